//! Divides the window between the panels and the map, and orders the systems that draw them.
//!
//! Every frame starts with a root `Ui` that covers the window. Panels take their space from its edges, in the order of
//! the [`UiSystems`], and what is left becomes the viewport of the map's camera.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{CameraOutputMode, Viewport};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::render_resource::BlendState;
use bevy::window::PrimaryWindow;
use bevy_drape_core::scene::SceneCamera;
use bevy_egui::{EguiContext, EguiGlobalSettings, EguiPlugin, egui};
use drape_render::{DrapeCamera, Pose};

const SIDE_PANEL_WIDTH: f32 = 304.0;
/// The number of frames that are drawn at the start without any input. Bevy loads its own shaders in the background,
/// and the window would otherwise fall asleep before they are ready.
const STARTUP_FRAMES: u32 = 12;

/// The steps of the interface's frame, in order. They run in `Update`.
///
/// Only one modal dialog is shown at a time. [`Notices`](Self::Notices), [`Dialogs`](Self::Dialogs) and
/// [`Confirmations`](Self::Confirmations) ask for it in that order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UiSystems {
    /// Starts background jobs, and collects their results.
    Jobs,
    /// Shows errors, and notes on files that were written.
    Notices,
    /// Shows the file dialog, or the spinner while files are being opened.
    Dialogs,
    /// Asks about unsaved changes.
    Confirmations,
    /// Draws the menu bar and the status bar.
    Bars,
    /// Draws the open tab of the side panel, and the attribute table.
    Panels,
    /// Makes the remaining space the `Canvas`.
    Canvas,
    /// Moves the camera.
    Navigation,
    /// Lets tools take clicks on the map, and draw over it.
    CanvasTools,
    /// Turns the input that no widget has taken into `Action`s.
    Input,
    /// Carries out the `Action`s.
    Actions,
    /// Saves and exports the scene. One slow frame may hold both an edit and a Ctrl+S, so this comes after the edits.
    Save,
    /// Reacts to the changes of this frame.
    Finish,
}

/// A tab of the side panel. As a resource, it is the tab that is open.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    #[default]
    Layers,
    Identify,
    Tuning,
    Flights,
}

/// The window's space in this frame. The resource exists only during the [`UiSystems`].
#[derive(Resource)]
pub struct Layout {
    /// The `Ui` of the whole window, which panels take their space from.
    pub root: egui::Ui,
    /// The part of the side panel that is below the row of tabs.
    tab_area: egui::Rect,
    has_modal: bool,
}

impl Layout {
    pub fn context(&self) -> &egui::Context {
        self.root.ctx()
    }

    /// Returns the space that the panels drawn so far have left.
    pub fn free_area(&self) -> egui::Rect {
        self.root.available_rect_before_wrap()
    }

    /// Returns whether a modal dialog has the keyboard and the mouse.
    pub fn has_modal(&self) -> bool {
        self.has_modal
    }

    /// Returns the context to show a modal dialog in, or `None` if another has been shown in this frame.
    pub fn claim_modal(&mut self) -> Option<egui::Context> {
        if self.has_modal {
            return None;
        }
        self.has_modal = true;
        Some(self.context().clone())
    }

    /// Draws the contents of a tab in the side panel, with a scroll bar if they need one.
    pub fn show_tab<R>(&mut self, tab: Tab, add_contents: impl FnOnce(&mut egui::Ui) -> R) -> R {
        let mut ui = self.root.new_child(egui::UiBuilder::new().id_salt(tab).max_rect(self.tab_area));
        egui::ScrollArea::vertical().auto_shrink(false).show(&mut ui, add_contents).inner
    }
}

pub fn plugin(app: &mut App) {
    use UiSystems::*;

    app.add_plugins(EguiPlugin::default());
    // By default egui would draw with the map's camera, which does not cover the panels.
    app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context = false;
    let steps = (
        Jobs,
        Notices,
        Dialogs,
        Confirmations,
        Bars,
        Panels,
        Canvas,
        Navigation,
        CanvasTools,
        Input,
        Actions,
        Save,
        Finish,
    );
    app.init_resource::<Tab>().configure_sets(Update, steps.chain()).add_systems(Startup, spawn_cameras).add_systems(
        Update,
        (
            begin_frame.before(Jobs),
            show_side_panel.after(Bars).before(Panels),
            (fit_viewport, end_frame).chain().after(Finish),
        ),
    );
}

/// A system that makes the window draw another frame. Without input, it sleeps.
pub fn request_repaint(layout: Res<Layout>) {
    layout.context().request_repaint();
}

/// Spawns the map's camera, and a second one that draws the interface over the whole window.
fn spawn_cameras(mut commands: Commands) {
    commands.spawn((SceneCamera, CompositingSpace::Srgb, Pose { eye: DVec3::Z, target: DVec3::ZERO }));

    let output_mode = CameraOutputMode::Write {
        blend_state: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        clear_color: ClearColorConfig::None,
    };
    let camera = Camera { order: 1, output_mode, clear_color: Color::NONE.into(), ..default() };
    commands.spawn((EguiContext::default(), Camera2d, camera, Msaa::Off, Tonemapping::None, RenderLayers::none()));
}

fn begin_frame(mut context: Single<&mut EguiContext>, mut startup_frames: Local<u32>, mut commands: Commands) {
    let context = context.get_mut();
    if *startup_frames < STARTUP_FRAMES {
        *startup_frames += 1;
        context.request_repaint();
    }
    let builder = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    let root = egui::Ui::new(context.clone(), "root".into(), builder);
    commands.insert_resource(Layout { root, tab_area: egui::Rect::NOTHING, has_modal: false });
}

/// Draws the side panel with its row of tabs. The tool that owns the open tab fills in the rest.
fn show_side_panel(mut layout: ResMut<Layout>, mut open_tab: ResMut<Tab>) {
    const TABS: [(Tab, &str); 4] =
        [(Tab::Layers, "Layers"), (Tab::Identify, "Identify"), (Tab::Tuning, "Tuning"), (Tab::Flights, "Flights")];

    let panel = egui::Panel::left("side").exact_size(SIDE_PANEL_WIDTH).resizable(false);
    let response = panel.show(&mut layout.root, |ui| {
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            for (tab, label) in TABS {
                ui.selectable_value(&mut *open_tab, tab, label);
            }
        });
        ui.separator();
        ui.available_rect_before_wrap()
    });
    layout.tab_area = response.inner;
}

/// Gives the map's camera the space that the panels have left, or turns it off if there is none.
fn fit_viewport(
    layout: Res<Layout>,
    window: Single<&Window, With<PrimaryWindow>>,
    mut camera: Single<&mut Camera, With<DrapeCamera>>,
) {
    let scale = layout.context().pixels_per_point();
    let to_pixel = |point: egui::Pos2| (vec2(point.x, point.y) * scale).round().as_uvec2().min(window.physical_size());
    let area = layout.free_area();
    let min = to_pixel(area.min);
    let max = to_pixel(area.max);
    camera.is_active = max.cmpgt(min).all();
    camera.viewport =
        camera.is_active.then(|| Viewport { physical_position: min, physical_size: max - min, ..default() });
}

/// Drops the root `Ui`, which egui does not allow to outlive its frame.
fn end_frame(mut commands: Commands) {
    commands.remove_resource::<Layout>();
}
