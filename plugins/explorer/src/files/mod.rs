//! The tools that read and write files.

mod export;
mod file_dialog;
mod open;
mod save;
mod screenshot;
mod unsaved;
mod writes;

use bevy::prelude::*;
use drape_scene::InputOptions;

pub struct FilesPlugin {
    pub options: InputOptions,
}

impl Plugin for FilesPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins((file_dialog::plugin, open::OpenPlugin(self.options.clone()), save::plugin, unsaved::plugin))
            .add_plugins((writes::plugin, export::plugin, screenshot::plugin));
    }
}
