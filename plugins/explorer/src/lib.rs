//! The user interface of drape's window: a frame of panels round the map, and the tools in them.
//!
//! The interface is drawn with egui, from ordinary Bevy systems. Each tool is a plugin with its own state:
//!
//! - It draws in one of the `UiSystems`, which divide up the window in a fixed order.
//! - It receives menu choices and keyboard shortcuts as [`Action`] messages.
//! - It changes the scene by editing the `Document` resource. The engine follows that by change detection.
//!
//! This crate knows no file format and opens no window. Scenes are read and written by the `Loader` that the app has
//! plugged in, and whatever needs a local file system is in a separate `DesktopPlugin`. So it also builds for a
//! browser.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod actions;
mod canvas;
#[cfg(not(target_family = "wasm"))]
mod desktop;
mod edits;
mod files;
mod form;
mod history;
mod input;
mod layout;
mod menu;
mod navigation;
mod notices;
mod status_bar;
mod still_frames;
mod theme;
mod tools;
mod widgets;

use bevy::prelude::*;
use drape_scene::InputOptions;

pub use self::actions::{Action, FilePurpose};
#[cfg(not(target_family = "wasm"))]
pub use self::desktop::DesktopPlugin;

/// Adds the cameras, their controls, the panels and the tools.
///
/// The app needs drape's plugins, a primary window, and a `Document` resource before it starts. It also needs a plugin
/// that answers [`Action::ChooseFile`] and [`Action::Screenshot`], such as `DesktopPlugin`.
pub struct ExplorerPlugin {
    /// The options for files that the user opens while the window runs.
    pub input_options: InputOptions,
}

impl Plugin for ExplorerPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins((layout::plugin, input::plugin, theme::plugin, actions::plugin, edits::plugin, canvas::plugin))
            .add_plugins((menu::plugin, status_bar::plugin, notices::plugin))
            .add_plugins((navigation::plugin, history::plugin, still_frames::plugin))
            .add_plugins((files::FilesPlugin { input_options: self.input_options.clone() }, tools::plugin));
    }
}
