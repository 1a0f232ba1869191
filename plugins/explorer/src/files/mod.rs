//! The tools that read and write files.

mod chooser;
mod export;
mod open;
mod save;
mod screenshot;
mod unsaved;
mod writing;

use bevy::prelude::*;
use drape_scene::InputOptions;

pub struct FilesPlugin {
    pub options: InputOptions,
}

impl Plugin for FilesPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins((chooser::plugin, open::OpenPlugin(self.options.clone()), save::plugin, unsaved::plugin))
            .add_plugins((writing::plugin, export::plugin, screenshot::plugin));
    }
}
