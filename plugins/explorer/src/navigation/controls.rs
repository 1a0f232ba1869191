//! The mouse and the keys, with the habits of QGIS and Google Earth. Moves are worked out on exaggerated heights.

use bevy::math::{DQuat, DVec2, DVec3};
use bevy_egui::egui::{self, InputState, Key, PointerButton};
use drape_render::Pose;

use crate::canvas::Canvas;

pub const LEAST_CLEARANCE_M: f64 = 0.5;
const RADIANS_PER_POINT: f64 = 0.005;
const ZOOM_PER_POINT: f64 = 0.004;
const STEEPEST: f64 = 1.565;

/// What a drag does, with the point that it began on.
#[derive(Clone, Copy)]
enum DragMode {
    Pan(DVec3),
    Orbit(DVec3),
    Look,
}

#[derive(Default)]
pub struct Controls {
    drag_mode: Option<DragMode>,
}

fn turned(pose: Pose, pivot: DVec3, by: DVec2) -> Pose {
    let forward = (pose.target - pose.eye).normalize_or(DVec3::NEG_Z);
    let pitch = forward.z.clamp(-1.0, 1.0).asin();
    let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
    let turn = DQuat::from_rotation_z(-by.x)
        * DQuat::from_axis_angle(right, (pitch - by.y).clamp(-STEEPEST, STEEPEST) - pitch);
    Pose { eye: pivot + turn * (pose.eye - pivot), target: pivot + turn * (pose.target - pivot) }
}

fn shifted(pose: Pose, by: DVec3) -> Pose {
    Pose { eye: pose.eye + by, target: pose.target + by }
}

fn scaled(pose: Pose, by: DVec3) -> Pose {
    Pose { eye: pose.eye * by, target: pose.target * by }
}

/// `pose`, with its distance from `aim` multiplied by `factor`.
fn zoomed(pose: Pose, aim: DVec3, factor: f64) -> Pose {
    let factor = factor.max(2.0 * LEAST_CLEARANCE_M / aim.distance(pose.eye));
    Pose { eye: aim.lerp(pose.eye, factor), target: aim.lerp(pose.target, factor) }
}

/// The start and the step of the sight line through a point of the window.
fn exaggerated_ray(canvas: &Canvas, at: egui::Pos2) -> (DVec3, DVec3) {
    let (start, step) = canvas.view.ray(canvas.pixel(at));
    (start * canvas.view.scale(), step * canvas.view.scale())
}

/// The point that a move holds on to. Off the ground, one at about the target's distance serves.
fn anchor(canvas: &Canvas, at: egui::Pos2, pose: Pose) -> DVec3 {
    let (start, step) = exaggerated_ray(canvas, at);
    let depth_m = if canvas.view.is_top_down { start.z - pose.target.z } else { pose.eye.distance(pose.target) };
    canvas.ground_at(at).map_or(start + step * depth_m, |ground| ground * canvas.view.scale())
}

/// The ground stays under the pointer, but not so far as to fly off towards the horizon.
fn panned(canvas: &Canvas, pose: Pose, held: DVec3, pointer: egui::Pos2) -> Pose {
    let (start, step) = exaggerated_ray(canvas, pointer);
    let (depth, most) = ((held.z - start.z) / step.z, 3.0 * held.distance(start) / step.length());
    let reached = start + step * if depth > 0.0 { depth.min(most) } else { most };
    shifted(pose, (held - reached).with_z(0.0))
}

/// Right, ahead and up. A key that was tapped within one slow frame counts too.
fn direction_of_keys(input: &InputState) -> DVec3 {
    let is_tapped = |wanted: Key| {
        input.events.iter().any(|event| match event {
            egui::Event::Key { key, pressed, modifiers, .. } => *pressed && *key == wanted && !modifiers.command,
            _ => false,
        })
    };
    let held = |keys: [Key; 2]| f64::from(keys.into_iter().any(|key| input.key_down(key) || is_tapped(key)));
    DVec3::new(
        held([Key::D, Key::ArrowRight]) - held([Key::A, Key::ArrowLeft]),
        held([Key::W, Key::ArrowUp]) - held([Key::S, Key::ArrowDown]),
        held([Key::E, Key::PageUp]) - held([Key::Q, Key::PageDown]),
    )
}

/// `pose`, moved by `altitudes` times its height above the ground.
fn flown(canvas: &Canvas, pose: Pose, altitudes: DVec3) -> Pose {
    let (ground, right) = (&canvas.ground, canvas.view.axes[0]);
    let level = right * altitudes.x + DVec3::Z.cross(right) * altitudes.y;
    if let Some(range_m) = canvas.view.orthographic_range_m {
        return shifted(zoomed(pose, pose.target, altitudes.z.exp()), level * range_m);
    }
    let below = pose.eye.truncate().clamp(ground.extent().min, ground.extent().max);
    let altitude_m = pose.eye.distance(below.extend(ground.height_m(below).unwrap_or(0.0) * canvas.view.exaggeration));
    shifted(pose, (level + DVec3::Z * altitudes.z) * altitude_m.max(10.0))
}

/// Where a double click asks to fly to.
pub fn double_click(canvas: &Canvas, pose: Pose) -> Option<Pose> {
    let at = canvas.response.interact_pointer_pos().filter(|_| canvas.response.double_clicked())?;
    let target = anchor(canvas, at, scaled(pose, canvas.view.scale())) / canvas.view.scale();
    Some(Pose { eye: target + (pose.eye - pose.target) * 0.4, target })
}

impl Controls {
    /// The pose after this frame's input, if that moves it.
    pub fn moved(&mut self, canvas: &Canvas, pose: Pose, step_s: f64, takes_keys: bool) -> Option<Pose> {
        let (context, scale) = (&canvas.response.ctx, canvas.view.scale());
        let (input, before) = (context.input(Clone::clone), scaled(pose, scale));
        let pointer = input.pointer.latest_pos().unwrap_or(canvas.area().center());
        let mut pose = self.dragged(canvas, &input, pointer, before);

        let zoom = f64::from(input.smooth_scroll_delta.y) * ZOOM_PER_POINT + f64::from(input.zoom_delta()).ln();
        if canvas.response.hovered() && zoom != 0.0 {
            pose = zoomed(pose, anchor(canvas, pointer, before), (-zoom.clamp(-1.0, 1.0)).exp());
        }
        let has_keys = takes_keys && !input.modifiers.command && context.memory(|memory| memory.focused().is_none());
        let direction = direction_of_keys(&input);
        if has_keys && direction != DVec3::ZERO {
            pose = flown(canvas, pose, direction * step_s * if input.modifiers.shift { 3.0 } else { 1.0 });
        }
        (pose != before).then(|| scaled(pose, scale.recip()))
    }

    fn dragged(&mut self, canvas: &Canvas, input: &InputState, pointer: egui::Pos2, pose: Pose) -> Pose {
        let response = &canvas.response;
        let mut drag = response.drag_delta();
        if response.drag_started() {
            let origin = input.pointer.press_origin().unwrap_or(pointer);
            let held = anchor(canvas, origin, pose);
            drag = pointer - origin;
            self.drag_mode = Some(match response.dragged_by(PointerButton::Primary) {
                _ if canvas.view.is_top_down => DragMode::Pan(held),
                true if input.modifiers.command => DragMode::Look,
                true if !input.modifiers.shift => DragMode::Pan(held),
                _ => DragMode::Orbit(held),
            });
        }
        self.drag_mode = self.drag_mode.filter(|_| response.dragged());
        let turn = DVec2::new(drag.x.into(), drag.y.into()) * RADIANS_PER_POINT;
        match self.drag_mode.filter(|_| turn != DVec2::ZERO) {
            Some(DragMode::Orbit(pivot)) => turned(pose, pivot, turn),
            Some(DragMode::Look) => turned(pose, pose.eye, -turn / 3.0),
            Some(DragMode::Pan(held)) => panned(canvas, pose, held, pointer),
            None => pose,
        }
    }
}
