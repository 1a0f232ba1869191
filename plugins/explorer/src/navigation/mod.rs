//! Moves the camera: by hand, to a place, or along a flight.

mod controls;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape_core::scene::{Document, Flight, above_ground, pose_of, smoothstep};
use drape_geometry::plane::Bounds;
use drape_render::{Heights, Pose};

use self::controls::{Controls, LEAST_CLEARANCE_M};
use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::{Edits, Opened};
use crate::layout::{Layout, UiSystems};

const HOP_S: f64 = 0.9;
/// The eye stays within so many times the ground's span.
const MOST_SPANS: f64 = 12.0;
/// The view's size and projection follow the document by this many frames, and the framing needs them.
const FRAMES_TO_SETTLE: u32 = 2;

enum Destination {
    Pose(Pose),
    Places(Vec<DVec2>),
    FacingNorth,
}

enum Route {
    Hop { from: Pose, to: Pose },
    Flight(Flight),
}

struct Course {
    route: Route,
    seconds: f64,
    share_done: f64,
}

impl Course {
    fn advance(&mut self, step_s: f64) -> Pose {
        self.share_done = (self.share_done + step_s / self.seconds).min(1.0);
        let eased = smoothstep(self.share_done);
        match &self.route {
            Route::Hop { from, to } => {
                Pose { eye: from.eye.lerp(to.eye, eased), target: from.target.lerp(to.target, eased) }
            }
            Route::Flight(flight) => flight.pose(eased),
        }
    }
}

/// Where the camera is going. Any move by hand takes over.
#[derive(Resource, Default)]
pub struct Navigator {
    controls: Controls,
    destination: Option<Destination>,
    course: Option<Course>,
    /// The frames until the camera is put where the document says.
    placing_in: Option<u32>,
    is_moving: bool,
}

impl Navigator {
    fn placing() -> Self {
        Self { placing_in: Some(FRAMES_TO_SETTLE), ..default() }
    }

    pub fn fly_to(&mut self, pose: Pose) {
        self.destination = Some(Destination::Pose(pose));
    }

    /// Flies to the view that holds `area`.
    pub fn show(&mut self, area: Bounds) {
        self.show_places(area.corners().into());
    }

    /// Flies to the view that holds some places.
    pub fn show_places(&mut self, places: Vec<DVec2>) {
        self.destination = Some(Destination::Places(places));
    }

    pub fn play(&mut self, flight: Flight, seconds: f64) {
        self.course = Some(Course { route: Route::Flight(flight), seconds, share_done: 0.0 });
    }

    /// Whether the last frame moved the camera, and asked for another at once.
    pub fn is_moving(&self) -> bool {
        self.is_moving
    }
}

pub fn plugin(app: &mut App) {
    app.insert_resource(Navigator::placing())
        .add_systems(Update, ((place, steer).chain().in_set(UiSystems::Navigation), act.in_set(UiSystems::Actions)));
}

fn act(mut actions: MessageReader<Action>, mut navigator: ResMut<Navigator>, mut document: Edits) {
    for action in actions.read() {
        match action {
            Action::WholeScene => navigator.show(document.dem.extent()),
            Action::FaceNorth => navigator.destination = Some(Destination::FacingNorth),
            Action::TopDown => document.settings.top_down = (document.settings.top_down != Some(true)).then_some(true),
            Action::Cancel => navigator.course = None,
            _ => {}
        }
    }
}

fn place(
    canvas: If<Res<Canvas>>,
    document: Res<Document>,
    mut opened: MessageReader<Opened>,
    mut navigator: ResMut<Navigator>,
    mut pose: Single<&mut Pose>,
) {
    if opened.read().filter(|opened| opened.is_new_scene || opened.has_new_frame).count() > 0 {
        *navigator = Navigator::placing();
    }
    let Some(frames) = navigator.placing_in else { return };
    navigator.placing_in = frames.checked_sub(1);
    canvas.response.ctx.request_repaint();
    if frames == 0 {
        let saved = document.camera.map(|camera| pose_of(camera, &document.dem.frame));
        **pose = saved.unwrap_or_else(|| canvas.view.framing(&**canvas.ground, &document.first_places()));
    }
}

fn facing_north(pose: Pose, ground: &(dyn Heights + 'static)) -> Pose {
    let back = pose.eye - pose.target;
    let southward = -ground.north_at(pose.target.truncate()) * back.truncate().length();
    Pose { eye: pose.target + southward.extend(back.z), ..pose }
}

/// `wanted`, unless that is lost in space.
fn within_reach(wanted: Pose, before: Pose, ground: &(dyn Heights + 'static)) -> Pose {
    let from_centre_m = |pose: Pose| pose.eye.distance(ground.extent().centre().extend(0.0));
    let most_m = from_centre_m(before).max(MOST_SPANS * ground.span_m() + 1e4);
    if wanted.target.is_finite() && from_centre_m(wanted) <= most_m { wanted } else { before }
}

fn steer(
    If(mut canvas): If<ResMut<Canvas>>,
    layout: Res<Layout>,
    time: Res<Time<Real>>,
    mut navigator: ResMut<Navigator>,
    mut pose: Single<&mut Pose>,
) {
    if navigator.placing_in.is_some() {
        return;
    }
    // After a rest, the time since the last frame says nothing.
    let step_s = if navigator.is_moving { time.delta_secs_f64().min(0.5) } else { 1.0 / 60.0 };
    let (before, ground) = (**pose, &**canvas.ground);
    if let Some(closer) = controls::double_click(&canvas, before) {
        navigator.fly_to(closer);
    }
    if let Some(destination) = navigator.destination.take() {
        let to = match destination {
            Destination::Pose(pose) => pose,
            Destination::Places(mut places) => {
                places.iter_mut().for_each(|place| *place = place.clamp(ground.extent().min, ground.extent().max));
                canvas.view.framing(ground, &places)
            }
            Destination::FacingNorth => facing_north(before, ground),
        };
        navigator.course = Some(Course { route: Route::Hop { from: before, to }, seconds: HOP_S, share_done: 0.0 });
    }
    let by_hand = navigator.controls.moved(&canvas, before, step_s, !layout.is_blocked());
    navigator.course.take_if(|course| by_hand.is_some() || course.share_done >= 1.0);
    let wanted = by_hand.or_else(|| Some(navigator.course.as_mut()?.advance(step_s)));

    let mut after = within_reach(wanted.unwrap_or(before), before, ground);
    // A map has no eye to keep above the ground.
    if !canvas.view.is_top_down {
        let clearance_m = (after.eye.distance(after.target) / 500.0).clamp(LEAST_CLEARANCE_M, 50.0);
        after = above_ground(after, ground, if after == before { LEAST_CLEARANCE_M } else { clearance_m });
    }
    navigator.is_moving = pose.set_if_neq(after) || navigator.course.is_some();
    if navigator.is_moving {
        layout.context().request_repaint();
    }
    canvas.view = canvas.view.moved_to(after);
}
