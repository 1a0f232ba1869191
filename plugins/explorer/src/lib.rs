//! The window: a frame of panels, and the tools in it.
//!
//! Each tool is a plugin with its own state. It draws in one of the [`layout::UiSystems`], edits the `Document` through
//! [`edits::Edits`], and hears of menus and keys as [`actions::Action`]s.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod actions;
mod canvas;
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

/// The camera's controls and the panels. It needs a `Document` from the start.
pub struct ExplorerPlugin {
    /// For the files that are opened while it runs.
    pub options: InputOptions,
}

impl Plugin for ExplorerPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins((layout::plugin, input::plugin, theme::plugin, actions::plugin, edits::plugin, canvas::plugin))
            .add_plugins((
                menu::plugin,
                status_bar::plugin,
                notices::plugin,
                navigation::plugin,
                history::plugin,
                still_frames::plugin,
            ))
            .add_plugins((files::FilesPlugin { options: self.options.clone() }, tools::plugin));
    }
}
