//! The window, and the labels and legend that are part of every picture.
//!
//! Panels only edit the `Document` and the inspection settings. Other systems react to the change.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod actions;
mod annotations;
mod app;
mod canvas;
mod desk;
mod dialog;
mod export;
mod input;
mod panels;
mod picking;
mod pilot;

use bevy::prelude::*;
use bevy_egui::{EguiGlobalSettings, EguiPlugin, EguiPreUpdateSet};
use drape_scene::InputOptions;

pub use self::annotations::AnnotationsPlugin;
pub use self::app::{run, windowed_app};
pub use self::picking::Picker;

/// The camera's controls and the panels. It needs a `Document` from the start.
pub struct ExplorerPlugin {
    /// For the files that are opened while it runs.
    pub options: InputOptions,
}

impl Plugin for ExplorerPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins(EguiPlugin::default());
        app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context = false;
        app.insert_resource(desk::Session::new(self.options.clone()))
            .register_required_components::<drape_scene::ItemId, picking::Pickable>()
            .add_systems(Startup, app::spawn_cameras)
            .add_systems(
                PreUpdate,
                input::correct.after(EguiPreUpdateSet::ProcessInput).before(EguiPreUpdateSet::BeginPass),
            )
            .add_systems(Update, (picking::index, desk::work, canvas::sketch).chain());
    }
}
