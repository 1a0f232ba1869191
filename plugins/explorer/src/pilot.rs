//! Moves the camera, with the mouse habits of QGIS and Google Earth. It works on exaggerated heights.

use bevy::math::{DQuat, DVec2, DVec3};
use bevy_egui::egui::{self, Key, PointerButton};
use drape_scene::{Flight, ease, lifted};
use drape_view::{Heights, Pose, View};

const RADIANS_PER_POINT: f64 = 0.005;
const ZOOM_PER_POINT: f64 = 0.004;
const STEEPEST: f64 = 1.565;
const LEAST_CLEARANCE_M: f64 = 0.5;
/// The eye stays within so many times the ground's span.
const MOST_SPANS: f64 = 12.0;

/// What a drag does, with the point that it began on.
#[derive(Clone, Copy)]
enum Grip {
    Pan(DVec3),
    Orbit(DVec3),
    Look,
}

enum Course {
    Hop(Pose, Pose),
    Flight(Flight),
}

#[derive(Default)]
pub struct CameraController {
    grip: Option<Grip>,
    /// With its length in seconds, and the share of it that is done.
    course: Option<(Course, f64, f64)>,
    is_moving: bool,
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

impl CameraController {
    pub fn fly_to(&mut self, from: Pose, to: Option<Pose>) {
        self.course = to.map(|to| (Course::Hop(from, to), 0.9, 0.0));
    }

    pub fn play(&mut self, flight: Flight, seconds: f64) {
        self.course = Some((Course::Flight(flight), seconds, 0.0));
    }

    /// Whether the last frame moved the camera, and asked for another at once.
    pub fn is_moving(&self) -> bool {
        self.is_moving
    }

    /// One frame's move. `canvas` is the view's own widget, so a drag or a scroll on a panel is none of it.
    pub fn steer(
        &mut self,
        canvas: &egui::Response,
        view: &View,
        ground: &(dyn Heights + 'static),
        step_s: f64,
        pose: &mut Pose,
    ) {
        let (before, scale) = (*pose, view.scale());
        let moved = self.by_hand(canvas, view, ground, step_s, scaled(before, scale));
        if moved != scaled(before, scale) {
            (*pose, self.course) = (scaled(moved, scale.recip()), None);
        }
        if let Some((course, seconds, share)) = &mut self.course {
            *share = (*share + step_s / *seconds).min(1.0);
            let eased = ease(*share);
            *pose = match course {
                Course::Hop(from, to) => {
                    Pose { eye: from.eye.lerp(to.eye, eased), target: from.target.lerp(to.target, eased) }
                }
                Course::Flight(flight) => flight.pose(eased),
            };
            self.course.take_if(|course| course.2 >= 1.0);
        }
        let clearance_m = (pose.eye.distance(pose.target) / 500.0).clamp(LEAST_CLEARANCE_M, 50.0);
        let from_centre = |pose: Pose| (pose.eye - ground.extent().centre().extend(0.0)).length();
        if !(pose.eye.is_finite() && pose.target.is_finite())
            || from_centre(*pose) > from_centre(before).max(MOST_SPANS * ground.span_m() + 1e4)
        {
            *pose = before;
        }
        *pose = lifted(*pose, ground, if *pose == before { LEAST_CLEARANCE_M } else { clearance_m });
        self.is_moving = *pose != before || self.course.is_some();
        if self.is_moving {
            canvas.ctx.request_repaint();
        }
    }

    fn by_hand(
        &mut self,
        canvas: &egui::Response,
        view: &View,
        ground: &(dyn Heights + 'static),
        step_s: f64,
        mut pose: Pose,
    ) -> Pose {
        let (input, scale) = (canvas.ctx.input(Clone::clone), view.scale());
        let ray = |at: egui::Pos2| view.ray(crate::canvas::pixel(canvas, at));
        // Off the ground, a point at about the target's distance serves.
        let under = |at: egui::Pos2| {
            let (eye, step) = ray(at);
            ground.intersect(eye, step).unwrap_or(eye + step * pose.eye.distance(pose.target)) * scale
        };
        let pointer = input.pointer.latest_pos().unwrap_or(canvas.rect.center());
        let mut drag = canvas.drag_delta();
        if canvas.drag_started() {
            let origin = input.pointer.press_origin().unwrap_or(pointer);
            drag = pointer - origin;
            self.grip = Some(match canvas.dragged_by(PointerButton::Primary) {
                true if input.modifiers.command => Grip::Look,
                true if !input.modifiers.shift => Grip::Pan(under(origin)),
                _ => Grip::Orbit(under(origin)),
            });
        }
        let scroll = f64::from(input.smooth_scroll_delta.y) * ZOOM_PER_POINT + f64::from(input.zoom_delta()).ln();
        let (zoom, aim) = (if canvas.hovered() { scroll } else { 0.0 }, || under(pointer));
        if canvas.double_clicked() {
            let (aim, from) = (aim(), scaled(pose, scale.recip()));
            self.fly_to(
                from,
                Some(scaled(Pose { eye: aim + (pose.eye - pose.target) * 0.4, target: aim }, scale.recip())),
            );
        }
        let aim = (zoom != 0.0).then(aim);

        let turn = DVec2::new(drag.x.into(), drag.y.into()) * RADIANS_PER_POINT;
        self.grip = self.grip.filter(|_| canvas.dragged());
        match self.grip.filter(|_| turn != DVec2::ZERO) {
            Some(Grip::Orbit(pivot)) => pose = turned(pose, pivot, turn),
            Some(Grip::Look) => pose = turned(pose, pose.eye, -turn / 3.0),
            Some(Grip::Pan(held)) => {
                // The ground stays under the pointer, but not so far as to fly off towards the horizon.
                let step = ray(pointer).1 * scale;
                let (depth, most) = ((held.z - pose.eye.z) / step.z, 3.0 * held.distance(pose.eye) / step.length());
                let reached = pose.eye + step * if depth > 0.0 { depth.min(most) } else { most };
                pose = shifted(pose, (held - reached).with_z(0.0));
            }
            None => {}
        }
        if let Some(aim) = aim {
            let factor = (-zoom.clamp(-1.0, 1.0)).exp().max(2.0 * LEAST_CLEARANCE_M / aim.distance(pose.eye));
            pose = Pose { eye: aim.lerp(pose.eye, factor), target: aim.lerp(pose.target, factor) };
        }

        // A key that was tapped within one slow frame counts too.
        let is_free = canvas.ctx.memory(|memory| memory.focused().is_none() && memory.top_modal_layer().is_none())
            && !input.modifiers.command;
        let is_tapped = |own: Key| {
            input.events.iter().any(|event| matches!(event, egui::Event::Key { key, pressed: true, modifiers, .. } if *key == own && !modifiers.command))
        };
        let held = |keys: &[Key]| f64::from(is_free && keys.iter().any(|&key| input.key_down(key) || is_tapped(key)));
        let wish = DVec3::new(
            held(&[Key::D, Key::ArrowRight]) - held(&[Key::A, Key::ArrowLeft]),
            held(&[Key::W, Key::ArrowUp]) - held(&[Key::S, Key::ArrowDown]),
            held(&[Key::E, Key::PageUp]) - held(&[Key::Q, Key::PageDown]),
        );
        if wish != DVec3::ZERO {
            let below = pose.eye.truncate().clamp(ground.extent().min, ground.extent().max);
            let altitude_m = pose.eye.distance(below.extend(ground.height_m(below).unwrap_or(0.0) * scale.z));
            let speed = altitude_m.max(10.0) * if input.modifiers.shift { 3.0 } else { 1.0 };
            let right = view.axes[0];
            pose =
                shifted(pose, (right * wish.x + DVec3::Z.cross(right) * wish.y + DVec3::Z * wish.z) * speed * step_s);
        }
        pose
    }
}
