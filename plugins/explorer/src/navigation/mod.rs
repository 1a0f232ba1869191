//! Moves the camera: by the mouse and the keys, smoothly to a destination, or along a flight.

mod controls;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape_core::scene::{Flight, above_ground, pose_of, smoothstep};
use drape_geometry::plane::Bounds;
use drape_render::{Heights, Pose};
use drape_scene::Document;

use self::controls::{Controls, MIN_CLEARANCE_M};
use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::FilesOpened;
use crate::layout::{Layout, UiSystems};

/// How long the camera takes to reach a destination, in seconds.
const TRANSITION_S: f64 = 0.9;
/// How far the camera may go from the centre of the terrain, as a multiple of the terrain's size.
const MAX_DISTANCE_IN_SPANS: f64 = 12.0;
/// The number of frames before the view's size and projection match a new document. Framing the scene needs both.
const PLACEMENT_DELAY_FRAMES: u32 = 2;

/// Where the camera has been asked to go. It becomes a pose once the view and the ground are at hand.
enum Destination {
    Pose(Pose),
    /// The view that contains all these map positions.
    Points(Vec<DVec2>),
    /// The current view, turned about its target to face north.
    FacingNorth,
}

impl Destination {
    fn into_pose(self, current: Pose, canvas: &Canvas) -> Pose {
        let ground = &**canvas.ground;
        match self {
            Self::Pose(pose) => pose,
            Self::Points(mut points) => {
                let extent = ground.extent();
                for point in &mut points {
                    *point = point.clamp(extent.min, extent.max);
                }
                canvas.view.framing(ground, &points)
            }
            Self::FacingNorth => {
                let offset = current.eye - current.target;
                let to_south = -ground.north_at(current.target.truncate()) * offset.truncate().length();
                Pose { eye: current.target + to_south.extend(offset.z), ..current }
            }
        }
    }
}

enum CameraPath {
    Straight { from: Pose, to: Pose },
    Flight(Flight),
}

/// A movement of the camera along a path, which starts and ends gently.
struct Animation {
    path: CameraPath,
    duration_s: f64,
    /// The fraction of the duration that has passed.
    progress: f64,
}

impl Animation {
    /// Moves on by `delta_s` seconds, and returns the new pose.
    fn advance(&mut self, delta_s: f64) -> Pose {
        self.progress = (self.progress + delta_s / self.duration_s).min(1.0);
        let fraction = smoothstep(self.progress);
        match &self.path {
            CameraPath::Straight { from, to } => {
                Pose { eye: from.eye.lerp(to.eye, fraction), target: from.target.lerp(to.target, fraction) }
            }
            CameraPath::Flight(flight) => flight.pose(fraction),
        }
    }
}

/// Lets tools send the camera somewhere. Any movement by the user's own hand cancels that.
#[derive(Resource)]
pub struct Navigator {
    controls: Controls,
    /// A destination that was asked for since the camera last moved.
    destination: Option<Destination>,
    animation: Option<Animation>,
    /// The number of frames until the camera jumps to the document's first view. It ignores all input until then.
    frames_until_placement: Option<u32>,
    is_moving: bool,
}

impl Default for Navigator {
    /// Returns the state for a scene that has just been opened.
    fn default() -> Self {
        Self {
            controls: Controls::default(),
            destination: None,
            animation: None,
            frames_until_placement: Some(PLACEMENT_DELAY_FRAMES),
            is_moving: false,
        }
    }
}

impl Navigator {
    /// Moves the camera smoothly to `pose`.
    pub fn fly_to(&mut self, pose: Pose) {
        self.destination = Some(Destination::Pose(pose));
    }

    /// Moves the camera smoothly to where it sees all of `bounds`.
    pub fn zoom_to_bounds(&mut self, bounds: Bounds) {
        self.zoom_to_points(bounds.corners().into());
    }

    /// Moves the camera smoothly to where it sees all these map positions.
    pub fn zoom_to_points(&mut self, points: Vec<DVec2>) {
        self.destination = Some(Destination::Points(points));
    }

    /// Flies the whole of `flight` in `duration_s` seconds.
    pub fn play(&mut self, flight: Flight, duration_s: f64) {
        self.animation = Some(Animation { path: CameraPath::Flight(flight), duration_s, progress: 0.0 });
    }

    /// Returns whether the camera moved in the last frame, which then asked for the next one at once.
    pub fn is_moving(&self) -> bool {
        self.is_moving
    }

    /// Returns the pose that the user's input or the running animation asks for in this frame.
    fn next_pose(&mut self, current: Pose, canvas: &Canvas, delta_s: f64, accepts_keys: bool) -> Pose {
        if let Some(closer) = controls::double_click_destination(canvas, current) {
            self.fly_to(closer);
        }
        if let Some(destination) = self.destination.take() {
            let path = CameraPath::Straight { from: current, to: destination.into_pose(current, canvas) };
            self.animation = Some(Animation { path, duration_s: TRANSITION_S, progress: 0.0 });
        }
        if let Some(moved) = self.controls.apply_input(canvas, current, delta_s, accepts_keys) {
            self.animation = None;
            return moved;
        }
        self.animation.take_if(|animation| animation.progress >= 1.0);
        match &mut self.animation {
            Some(animation) => animation.advance(delta_s),
            None => current,
        }
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Navigator>().add_systems(
        Update,
        ((place_camera, move_camera).chain().in_set(UiSystems::Navigation), handle_actions.in_set(UiSystems::Actions)),
    );
}

fn handle_actions(
    mut actions: MessageReader<Action>,
    mut navigator: ResMut<Navigator>,
    mut document: ResMut<Document>,
) {
    for action in actions.read() {
        match action {
            Action::ShowWholeScene => navigator.zoom_to_bounds(document.dem.extent()),
            Action::FaceNorth => navigator.destination = Some(Destination::FacingNorth),
            Action::ToggleTopDown => {
                let top_down = &mut document.settings.top_down;
                // Off is the default, and so is left out of the scene file.
                *top_down = if *top_down == Some(true) { None } else { Some(true) };
            }
            Action::Cancel => navigator.animation = None,
            _ => {}
        }
    }
}

/// Gives the camera the first view of a scene that has just been opened.
fn place_camera(
    canvas: If<Res<Canvas>>,
    document: Res<Document>,
    mut opened: MessageReader<FilesOpened>,
    mut navigator: ResMut<Navigator>,
    mut pose: Single<&mut Pose>,
) {
    for opened in opened.read() {
        if opened.starts_afresh() {
            *navigator = Navigator::default();
        }
    }
    let Some(frames_left) = navigator.frames_until_placement else {
        return;
    };
    navigator.frames_until_placement = frames_left.checked_sub(1);
    canvas.response.ctx.request_repaint();
    if frames_left == 0 {
        **pose = match document.camera {
            Some(camera) => pose_of(camera, &document.dem.frame),
            None => canvas.view.framing(&**canvas.ground, &document.first_places()),
        };
    }
}

fn move_camera(
    If(mut canvas): If<ResMut<Canvas>>,
    layout: Res<Layout>,
    time: Res<Time<Real>>,
    mut navigator: ResMut<Navigator>,
    mut pose: Single<&mut Pose>,
) {
    if navigator.frames_until_placement.is_some() {
        return;
    }
    // If the window has been asleep, the time since the last frame is not that of a frame.
    let delta_s = if navigator.is_moving { time.delta_secs_f64().min(0.5) } else { 1.0 / 60.0 };
    let current = **pose;
    let ground = &**canvas.ground;

    let mut next = navigator.next_pose(current, &canvas, delta_s, !layout.has_modal());
    if is_out_of_range(next, current, ground) {
        next = current;
    }
    // A top-down view is orthographic, so the height of its eye does not matter.
    if !canvas.view.is_top_down {
        // A camera at rest is lifted only as far as it must be, so that a saved view stays as it was.
        let clearance_m = if next == current {
            MIN_CLEARANCE_M
        } else {
            (next.eye.distance(next.target) / 500.0).clamp(MIN_CLEARANCE_M, 50.0)
        };
        next = above_ground(next, ground, clearance_m);
    }

    let has_moved = pose.set_if_neq(next);
    navigator.is_moving = has_moved || navigator.animation.is_some();
    if navigator.is_moving {
        layout.context().request_repaint();
    }
    canvas.view = canvas.view.moved_to(next);
}

/// Returns whether moving to `next` would lose the camera in space. A camera that is too far already may come closer.
fn is_out_of_range(next: Pose, current: Pose, ground: &(dyn Heights + 'static)) -> bool {
    let centre = ground.extent().centre().extend(0.0);
    let max_distance_m = current.eye.distance(centre).max(MAX_DISTANCE_IN_SPANS * ground.span_m() + 1e4);
    !next.target.is_finite() || !next.eye.is_finite() || next.eye.distance(centre) > max_distance_m
}
