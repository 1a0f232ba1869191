//! How the window is shared out, and the order in which its parts run.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{CameraOutputMode, Viewport};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_drape_core::SceneCamera;
use bevy_egui::{EguiContext, EguiGlobalSettings, EguiPlugin, egui};
use drape_render::{DrapeCamera, Pose};

const SIDE_WIDTH: f32 = 304.0;
/// Bevy loads its own shaders in the background, and cannot draw until then.
const FRAMES_TO_START: u32 = 12;

/// The steps of the window's frame, in order. They run in `Update`.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UiSystems {
    /// Background work is collected, or reported to the `Activity`.
    Work,
    /// Errors and notes. Of this step and the next two, the first with something to show blocks the window.
    Notices,
    Dialogs,
    Questions,
    /// The menu and the status bar take their room.
    Bars,
    /// The side panel's open tab is filled.
    Tabs,
    /// What is left becomes the canvas.
    Canvas,
    Navigation,
    /// Tools take clicks on the canvas, and draw over it.
    CanvasTools,
    /// The keys that no widget has taken become actions.
    Keys,
    Actions,
    /// The frame's edits are published.
    Finish,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    #[default]
    Layers,
    Identify,
    Tuning,
    Flights,
}

/// The tab that the side panel shows.
#[derive(Resource, Default, PartialEq)]
pub struct OpenTab(pub Tab);

/// The window in this frame.
#[derive(Resource)]
pub struct Layout {
    /// Panels take their room from its edges.
    pub root: egui::Ui,
    side: egui::Rect,
    is_blocked: bool,
}

impl Layout {
    pub fn context(&self) -> &egui::Context {
        self.root.ctx()
    }

    /// The room that the panels have left.
    pub fn free_area(&self) -> egui::Rect {
        self.root.available_rect_before_wrap()
    }

    /// Whether a dialog has the keyboard and the mouse.
    pub fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// Asks for the window, for a dialog. Only the first to ask in a frame gets it.
    pub fn block(&mut self) -> Option<egui::Context> {
        (!std::mem::replace(&mut self.is_blocked, true)).then(|| self.context().clone())
    }

    /// Fills the side panel, which scrolls.
    pub fn fill_tab(&mut self, tab: Tab, contents: impl FnOnce(&mut egui::Ui)) {
        let mut ui = self.root.new_child(egui::UiBuilder::new().id_salt(tab).max_rect(self.side));
        egui::ScrollArea::vertical().auto_shrink(false).show(&mut ui, contents);
    }
}

pub fn plugin(app: &mut App) {
    use UiSystems::*;
    app.add_plugins(EguiPlugin::default());
    app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context = false;
    let steps = (Work, Notices, Dialogs, Questions, Bars, Tabs, Canvas, Navigation, CanvasTools, Keys, Actions, Finish);
    app.init_resource::<OpenTab>()
        .configure_sets(Update, steps.chain())
        .add_systems(Startup, spawn_cameras)
        .add_systems(
            Update,
            (begin.before(Work), side_panel.after(Bars).before(Tabs), (fit_camera, end).chain().after(Finish)),
        );
}

/// The scene's camera has the room that the panels leave. They get one of their own, over the whole window.
fn spawn_cameras(mut commands: Commands) {
    commands.spawn((SceneCamera, CompositingSpace::Srgb, Pose { eye: DVec3::Z, target: DVec3::ZERO }));
    let blend_state = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
    let output_mode = CameraOutputMode::Write { blend_state, clear_color: ClearColorConfig::None };
    let camera = Camera { order: 1, output_mode, clear_color: Color::NONE.into(), ..default() };
    commands.spawn((EguiContext::default(), Camera2d, camera, Msaa::Off, Tonemapping::None, RenderLayers::none()));
}

fn begin(mut context: Single<&mut EguiContext>, mut frames: Local<u32>, mut commands: Commands) {
    let context = context.get_mut();
    if *frames < FRAMES_TO_START {
        *frames += 1;
        context.request_repaint();
    }
    let builder = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    let root = egui::Ui::new(context.clone(), "root".into(), builder);
    commands.insert_resource(Layout { root, side: egui::Rect::NOTHING, is_blocked: false });
}

fn side_panel(mut layout: ResMut<Layout>, mut open: ResMut<OpenTab>) {
    let tabs =
        [(Tab::Layers, "Layers"), (Tab::Identify, "Identify"), (Tab::Tuning, "Tuning"), (Tab::Flights, "Flights")];
    let panel = egui::Panel::left("side").exact_size(SIDE_WIDTH).resizable(false).show(&mut layout.root, |ui| {
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            for (tab, name) in tabs {
                ui.selectable_value(&mut open.0, tab, name);
            }
        });
        ui.separator();
        ui.available_rect_before_wrap()
    });
    layout.side = panel.inner;
}

fn fit_camera(
    layout: Res<Layout>,
    window: Single<&Window, With<PrimaryWindow>>,
    mut camera: Single<&mut Camera, With<DrapeCamera>>,
) {
    let (area, scale) = (layout.free_area(), layout.context().pixels_per_point());
    let pixel = |point: egui::Pos2| (vec2(point.x, point.y) * scale).round().as_uvec2().min(window.physical_size());
    let (min, max) = (pixel(area.min), pixel(area.max));
    camera.is_active = max.cmpgt(min).all();
    camera.viewport =
        camera.is_active.then(|| Viewport { physical_position: min, physical_size: max - min, ..default() });
}

/// A `Ui` must not outlive its frame.
fn end(mut commands: Commands) {
    commands.remove_resource::<Layout>();
}
