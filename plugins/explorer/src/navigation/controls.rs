//! Turns mouse and keyboard input into camera movements, with the conventions of QGIS and Google Earth.
//!
//! A [`Pose`] holds true heights, but the user sees and drags exaggerated ones. So each movement multiplies the pose by
//! the view's scale, works in that exaggerated space, and divides the result again. All private functions here take and
//! return exaggerated positions.

use bevy::math::{DQuat, DVec2, DVec3};
use bevy_egui::egui::{self, InputState, Key, PointerButton, Pos2};
use drape_render::Pose;

use crate::canvas::Canvas;

/// How close the camera may come to the ground.
pub const MIN_CLEARANCE_M: f64 = 0.5;
/// How far the camera orbits for each point that the mouse is dragged.
const RADIANS_PER_POINT: f64 = 0.005;
/// The natural logarithm of the zoom factor for each point that the wheel scrolls.
const ZOOM_PER_POINT: f64 = 0.004;
/// The steepest that the camera looks up or down, in radians. Straight down, it would have no heading.
const MAX_PITCH: f64 = 1.565;
/// The fraction of its distance from the ground that the camera keeps after a double click.
const DOUBLE_CLICK_ZOOM: f64 = 0.4;

/// What a drag does. It is decided when the drag starts.
#[derive(Clone, Copy)]
enum Drag {
    /// Moves the camera sideways, so that this point stays under the pointer.
    Pan { grabbed: DVec3 },
    /// Turns the camera about this point.
    Orbit { pivot: DVec3 },
    /// Turns the camera about its own position.
    LookAround,
}

/// The state of the mouse controls between frames.
#[derive(Default)]
pub struct Controls {
    drag: Option<Drag>,
}

impl Controls {
    /// Returns `pose` after this frame's input, or `None` if the input does not move it.
    ///
    /// `delta_s` is the duration of the frame. Without `accepts_keys`, only the mouse counts.
    pub fn apply_input(&mut self, canvas: &Canvas, pose: Pose, delta_s: f64, accepts_keys: bool) -> Option<Pose> {
        let context = &canvas.response.ctx;
        let input = context.input(Clone::clone);
        let pointer = input.pointer.latest_pos().unwrap_or(canvas.area().center());
        let start = scale(pose, canvas.view.scale());

        let mut pose = self.apply_drag(canvas, &input, pointer, start);

        // The wheel and a pinch on a touchpad both zoom.
        let zoom_in = f64::from(input.smooth_scroll_delta.y) * ZOOM_PER_POINT + f64::from(input.zoom_delta()).ln();
        if canvas.response.hovered() && zoom_in != 0.0 {
            pose = zoom(pose, point_under(canvas, pointer, start), (-zoom_in.clamp(-1.0, 1.0)).exp());
        }

        let widget_has_focus = context.memory(|memory| memory.focused().is_some());
        let direction = key_direction(&input);
        if accepts_keys && !widget_has_focus && !input.modifiers.command && direction != DVec3::ZERO {
            let speed = if input.modifiers.shift { 3.0 } else { 1.0 };
            pose = fly(canvas, pose, direction * delta_s * speed);
        }

        (pose != start).then(|| scale(pose, canvas.view.scale().recip()))
    }

    fn apply_drag(&mut self, canvas: &Canvas, input: &InputState, pointer: Pos2, pose: Pose) -> Pose {
        let response = &canvas.response;
        let mut delta = response.drag_delta();
        if response.drag_started() {
            // egui reports a drag only once the pointer has moved a little. That distance counts too.
            let press_origin = input.pointer.press_origin().unwrap_or(pointer);
            delta = pointer - press_origin;
            self.drag = Some(Drag::start(canvas, input, point_under(canvas, press_origin, pose)));
        }
        if !response.dragged() {
            self.drag = None;
        }
        if delta == egui::Vec2::ZERO {
            return pose;
        }
        let angles = DVec2::new(delta.x.into(), delta.y.into()) * RADIANS_PER_POINT;
        match self.drag {
            Some(Drag::Pan { grabbed }) => pan(canvas, pose, grabbed, pointer),
            Some(Drag::Orbit { pivot }) => rotate(pose, pivot, angles),
            Some(Drag::LookAround) => rotate(pose, pose.eye, -angles / 3.0),
            None => pose,
        }
    }
}

impl Drag {
    /// Chooses the kind of a drag that starts on `point`, by the mouse button and the modifiers.
    fn start(canvas: &Canvas, input: &InputState, point: DVec3) -> Self {
        let is_primary = canvas.response.dragged_by(PointerButton::Primary);
        if canvas.view.is_top_down {
            Self::Pan { grabbed: point }
        } else if is_primary && input.modifiers.command {
            Self::LookAround
        } else if is_primary && !input.modifiers.shift {
            Self::Pan { grabbed: point }
        } else {
            Self::Orbit { pivot: point }
        }
    }
}

/// Returns the pose to fly to if the map was double-clicked in this frame: closer, and looking at the clicked point.
pub fn double_click_destination(canvas: &Canvas, pose: Pose) -> Option<Pose> {
    if !canvas.response.double_clicked() {
        return None;
    }
    let pointer = canvas.response.interact_pointer_pos()?;
    let view_scale = canvas.view.scale();
    let target = point_under(canvas, pointer, scale(pose, view_scale)) / view_scale;
    Some(Pose { eye: target + (pose.eye - pose.target) * DOUBLE_CLICK_ZOOM, target })
}

fn translate(pose: Pose, offset: DVec3) -> Pose {
    Pose { eye: pose.eye + offset, target: pose.target + offset }
}

fn scale(pose: Pose, factors: DVec3) -> Pose {
    Pose { eye: pose.eye * factors, target: pose.target * factors }
}

/// Turns the camera about `pivot`: clockwise by `angles.x`, and downwards by `angles.y`, in radians.
fn rotate(pose: Pose, pivot: DVec3, angles: DVec2) -> Pose {
    let forward = (pose.target - pose.eye).normalize_or(DVec3::NEG_Z);
    let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
    let pitch = forward.z.clamp(-1.0, 1.0).asin();
    let new_pitch = (pitch - angles.y).clamp(-MAX_PITCH, MAX_PITCH);
    let rotation = DQuat::from_rotation_z(-angles.x) * DQuat::from_axis_angle(right, new_pitch - pitch);
    Pose { eye: pivot + rotation * (pose.eye - pivot), target: pivot + rotation * (pose.target - pivot) }
}

/// Multiplies the camera's distance from `centre` by `factor`, but stops short of reaching it.
fn zoom(pose: Pose, centre: DVec3, factor: f64) -> Pose {
    let factor = factor.max(2.0 * MIN_CLEARANCE_M / centre.distance(pose.eye));
    Pose { eye: centre.lerp(pose.eye, factor), target: centre.lerp(pose.target, factor) }
}

/// Moves the camera horizontally, so that `grabbed` is under `pointer` again.
fn pan(canvas: &Canvas, pose: Pose, grabbed: DVec3, pointer: Pos2) -> Pose {
    let (origin, direction) = ray_through(canvas, pointer);
    // The ray meets the level of the grabbed point at this depth. Near the horizon that tends to infinity, and above
    // it the ray never does, so the depth is limited.
    let depth = (grabbed.z - origin.z) / direction.z;
    let max_depth = 3.0 * grabbed.distance(origin) / direction.length();
    let depth = if depth > 0.0 { depth.min(max_depth) } else { max_depth };
    let under_pointer = origin + direction * depth;
    translate(pose, (grabbed - under_pointer).with_z(0.0))
}

/// Moves the camera right, ahead and up by `steps`. A step is its height above the ground, so it is slower when low.
fn fly(canvas: &Canvas, pose: Pose, steps: DVec3) -> Pose {
    const MIN_STEP_M: f64 = 10.0;

    let right = canvas.view.axes[0];
    let ahead = DVec3::Z.cross(right);
    let horizontal = right * steps.x + ahead * steps.y;
    // In a top-down view, climbing and sinking zoom instead.
    if let Some(range_m) = canvas.view.orthographic_range_m {
        return translate(zoom(pose, pose.target, steps.z.exp()), horizontal * range_m);
    }
    let extent = canvas.ground.extent();
    let nearest = pose.eye.truncate().clamp(extent.min, extent.max);
    let ground_z = canvas.ground.height_m(nearest).unwrap_or(0.0) * canvas.view.exaggeration;
    let step_m = pose.eye.distance(nearest.extend(ground_z)).max(MIN_STEP_M);
    translate(pose, (horizontal + DVec3::Z * steps.z) * step_m)
}

/// Returns the origin and the direction of the line of sight through a point of the window.
fn ray_through(canvas: &Canvas, point: Pos2) -> (DVec3, DVec3) {
    let (origin, direction) = canvas.view.ray(canvas.to_viewport(point));
    (origin * canvas.view.scale(), direction * canvas.view.scale())
}

/// Returns the ground at a point of the window. Where there is none, it returns a position about as far as the target.
fn point_under(canvas: &Canvas, point: Pos2, pose: Pose) -> DVec3 {
    if let Some(ground) = canvas.ground_at(point) {
        return ground * canvas.view.scale();
    }
    let (origin, direction) = ray_through(canvas, point);
    let depth_m = if canvas.view.is_top_down { origin.z - pose.target.z } else { pose.eye.distance(pose.target) };
    origin + direction * depth_m
}

/// Returns the direction that the keys ask for: x is right, y ahead and z up, and each is -1, 0 or 1.
fn key_direction(input: &InputState) -> DVec3 {
    let pressed = |keys: [Key; 2]| f64::from(keys.into_iter().any(|key| input.key_down(key) || was_tapped(input, key)));
    DVec3::new(
        pressed([Key::D, Key::ArrowRight]) - pressed([Key::A, Key::ArrowLeft]),
        pressed([Key::W, Key::ArrowUp]) - pressed([Key::S, Key::ArrowDown]),
        pressed([Key::E, Key::PageUp]) - pressed([Key::Q, Key::PageDown]),
    )
}

/// Returns whether `wanted` went down in this frame, other than in a shortcut. In a slow frame it may be up again.
fn was_tapped(input: &InputState, wanted: Key) -> bool {
    input.events.iter().any(|event| match event {
        egui::Event::Key { key, pressed, modifiers, .. } => *pressed && *key == wanted && !modifiers.command,
        _ => false,
    })
}
