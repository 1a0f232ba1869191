//! One frame of the window: what its parts may see and change, and the order in which they run.

use std::collections::VecDeque;
use std::sync::Arc;

use bevy::camera::Viewport;
use bevy::ecs::system::SystemParam;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::tasks::Task;
use bevy::window::{PrimaryWindow, RequestRedraw, WindowCloseRequested};
use bevy_egui::{EguiContext, egui};
use drape_lod::{LodMap, PieceCounts, Simplification, Thresholds};
use drape_overlay::{IndexTuning, OverlayFrame};
use drape_scene::{Document, Embedded, InputOptions, ItemId, Scene};
use drape_terrain::TerrainFrame;
use drape_view::{Activity, DrapeCamera, DrapeSettings, Ground, Heights, Inspection, Pose, Shared, View};

use crate::actions::{Action, Outcome};
use crate::annotations::SystemFonts;
use crate::dialog::FileDialog;
use crate::panels::{self, Tab};
use crate::picking::{Pickable, Picker};
use crate::pilot::CameraController;
use crate::{actions, canvas};

const FRAMES_PLOTTED: usize = 120;
/// Bevy loads its own shaders in the background, and cannot draw until then.
const FRAMES_TO_START: u64 = 12;

/// A feature of the item with an id.
#[derive(Clone, Copy, PartialEq)]
pub struct Selection {
    pub item: u64,
    pub feature: u32,
}

/// All that the window remembers and a scene file does not.
#[derive(Resource, Default)]
pub struct Session {
    pub options: InputOptions,
    /// The scene as it was last opened or saved.
    pub saved: Option<Scene>,
    /// Whether the camera is yet to be put where the document says.
    pub needs_camera: bool,
    pub pilot: CameraController,
    pub tab: Tab,
    /// The item whose style is shown.
    pub chosen: Option<u64>,
    pub selection: Option<Selection>,
    pub search: panels::Search,
    pub is_measuring: bool,
    /// The line whose profile is shown.
    pub measured: Vec<DVec2>,
    /// The place on that line that the pointer is at, in the profile.
    pub probed: Option<DVec3>,
    pub has_lens: bool,
    pub shows_blocks: bool,
    pub shows_shortcuts: bool,
    pub draws_always: bool,
    pub under_cursor: Option<DVec3>,
    pub frames_ms: VecDeque<f32>,
    pub actions: Vec<Action>,
    pub dialog: Option<FileDialog>,
    /// What waits for the user to save or discard the changes.
    pub held: Option<Action>,
    pub tasks: Vec<(&'static str, Task<Result<Outcome, String>>)>,
    pub errors: Vec<String>,
    /// What a file that was written lacks.
    pub notes: Vec<String>,
    pub status: String,
    frame: u64,
    was_moving: bool,
    fonts: usize,
}

impl Session {
    pub fn new(options: InputOptions) -> Self {
        Self { options, needs_camera: true, ..default() }
    }
}

/// What the rest of drape reports.
#[derive(SystemParam)]
pub struct Gauges<'w> {
    pub view: Res<'w, View>,
    pub settings: Res<'w, DrapeSettings>,
    pub thresholds: Res<'w, Thresholds>,
    pub pieces: Res<'w, PieceCounts>,
    pub overlay: Res<'w, OverlayFrame>,
    pub terrain: Res<'w, TerrainFrame>,
    pub embedded: Res<'w, Embedded>,
    simplification: Res<'w, Simplification>,
    ground: Res<'w, Ground>,
    time: Res<'w, Time<Real>>,
    fonts: Res<'w, SystemFonts>,
}

pub struct Desk<'a> {
    pub document: &'a mut Document,
    pub session: &'a mut Session,
    pub pose: &'a mut Pose,
    pub inspection: &'a mut Inspection,
    pub tuning: &'a mut IndexTuning,
    pub gauges: &'a Gauges<'a>,
    pub ground: Option<Shared<dyn Heights>>,
    pub map: Option<Shared<LodMap>>,
    /// By the id of their item.
    pub pickers: Vec<(u64, Arc<Picker>, &'a drape_overlay::PreparedLayer)>,
    /// What is being done in the background.
    pub doing: Option<&'static str>,
    /// The time since the last frame, if that asked for this one.
    pub step_s: f64,
}

impl Desk<'_> {
    /// The scene, less the camera: looking round is no change.
    pub fn scene(&self) -> Scene {
        let mut scene = self.document.scene();
        scene.camera = None;
        scene
    }

    pub fn has_changes(&self) -> bool {
        self.session.saved.as_ref().is_some_and(|saved| *saved != self.scene())
    }

    /// The view that holds `area`.
    pub fn framing(&self, area: drape_geometry::internal::Bounds) -> Option<Pose> {
        let (ground, view) = (self.ground.as_ref()?, &self.gauges.view);
        Some(Pose::framing(
            &*ground.0,
            area.intersection(ground.extent()),
            view.size_px.x / view.size_px.y,
            view.exaggeration,
        ))
    }

    fn place_camera(&mut self) {
        let dem = &self.document.dem;
        let whole = self.framing(dem.extent());
        if let Some(pose) = self.document.camera.map(|camera| camera.pose(&dem.frame)).or(whole) {
            (*self.pose, self.session.pilot, self.session.needs_camera) = (pose, default(), false);
        }
    }
}

pub fn work(
    (mut context, mut window): (Single<&mut EguiContext>, Single<&mut Window, With<PrimaryWindow>>),
    camera: Single<(&mut Camera, &mut Pose), With<DrapeCamera>>,
    (mut document, mut session): (ResMut<Document>, ResMut<Session>),
    (mut inspection, mut tuning, mut activity): (ResMut<Inspection>, ResMut<IndexTuning>, ResMut<Activity>),
    gauges: Gauges,
    layers: Query<(&ItemId, &Pickable, &drape_overlay::PreparedLayer)>,
    (mut dropped, mut closing): (MessageReader<FileDragAndDrop>, MessageReader<WindowCloseRequested>),
    mut redraw: MessageWriter<RequestRedraw>,
    mut commands: Commands,
) {
    let (context, (mut camera, mut pose)) = (context.get_mut().clone(), camera.into_inner());
    if session.frame == 0 {
        panels::dress(&context);
        session.status = document.notes().pop().unwrap_or_default();
    }
    gauges.fonts.install(&context, &mut session.fonts);
    session.frame += 1;
    session.errors.extend(activity.take_errors());
    let files = dropped.read().filter_map(|event| match event {
        FileDragAndDrop::DroppedFile { path_buf, .. } => Some(path_buf.clone()),
        _ => None,
    });
    session.actions.extend(Some(files.collect::<Vec<_>>()).filter(|files| !files.is_empty()).map(Action::Open));
    session.actions.extend(closing.read().map(|_| Action::Quit));
    if session.was_moving {
        session.frames_ms.push_back(gauges.time.delta_secs() * 1e3);
        let excess = session.frames_ms.len().saturating_sub(FRAMES_PLOTTED);
        session.frames_ms.drain(..excess);
    }

    let (before, ids) =
        (document.scene(), |document: &Document| document.items.iter().map(|item| item.id).collect::<Vec<_>>());
    let (ids_before, dem_before) = (ids(&document), Shared(document.dem.clone()));
    let mut desk = Desk {
        step_s: if session.was_moving { gauges.time.delta_secs_f64().min(0.5) } else { 1.0 / 60.0 },
        document: document.bypass_change_detection(),
        session: &mut session,
        pose: &mut pose,
        inspection: &mut inspection,
        tuning: &mut tuning,
        gauges: &gauges,
        ground: gauges.ground.0.clone(),
        map: gauges.simplification.map.clone(),
        pickers: layers.iter().filter_map(|(id, own, draped)| Some((id.0, own.picker.clone()?, draped))).collect(),
        doing: activity.doing(),
    };
    if desk.session.saved.is_none() {
        desk.session.saved = Some(desk.scene());
    }
    // The first frames settle the size of the view, which the framing needs.
    if desk.session.needs_camera && desk.session.frame > 2 {
        desk.place_camera();
    }
    let builder = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    let mut ui = egui::Ui::new(context.clone(), "root".into(), builder);
    panels::show(&mut ui, &mut desk);
    let area = ui.available_rect_before_wrap();
    canvas::show(&mut ui, area, &mut desk);

    let scale = context.pixels_per_point();
    let [min, max] =
        [area.min, area.max].map(|p| (Vec2::new(p.x, p.y) * scale).round().as_uvec2().min(window.physical_size()));
    camera.is_active = max.cmpgt(min).all();
    camera.viewport =
        camera.is_active.then(|| Viewport { physical_position: min, physical_size: max - min, ..default() });
    actions::perform(&context, &mut desk, URect { min, max }, &mut commands);

    let name =
        desk.document.path.as_ref().and_then(|path| path.file_name()).map(|name| format!("{} – ", name.display()));
    let title = format!("{}{}drape", if desk.has_changes() { "*" } else { "" }, name.unwrap_or_default());
    if window.title != title {
        window.title = title;
    }
    if document.scene() != before || ids(&document) != ids_before || Shared(document.dem.clone()) != dem_before {
        document.set_changed();
        context.request_repaint();
    }
    let is_waiting = session.frame < FRAMES_TO_START || session.needs_camera || !session.tasks.is_empty();
    session.was_moving = is_waiting || session.draws_always || session.pilot.is_moving();
    if is_waiting || session.draws_always {
        redraw.write(RequestRedraw);
    }
}
