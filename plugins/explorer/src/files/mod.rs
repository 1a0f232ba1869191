//! Opening, saving and exporting. The reading and writing itself is done by the scene's `Loader`.

mod export;
mod open;
mod save;
mod unsaved;
mod writes;

use bevy::prelude::*;
use drape_scene::InputOptions;

#[cfg(not(target_family = "wasm"))]
pub use self::writes::PendingWrites;

pub struct FilesPlugin {
    /// The options for every file that is opened.
    pub input_options: InputOptions,
}

impl Plugin for FilesPlugin {
    fn build(&self, app: &mut App) {
        let open = open::OpenPlugin { input_options: self.input_options.clone() };
        app.add_plugins((open, save::plugin, unsaved::plugin, writes::plugin, export::plugin));
    }
}
