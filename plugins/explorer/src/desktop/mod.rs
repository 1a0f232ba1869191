//! The parts of the interface that need a local file system.

mod file_dialog;
mod screenshot;

use bevy::prelude::*;

/// Answers [`Action::ChooseFile`](crate::Action::ChooseFile) with a dialog that browses the local disks, and
/// [`Action::Screenshot`](crate::Action::Screenshot) with a PNG in the working folder.
///
/// Add it together with [`ExplorerPlugin`](crate::ExplorerPlugin).
pub struct DesktopPlugin;

impl Plugin for DesktopPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins((file_dialog::plugin, screenshot::plugin));
    }
}
