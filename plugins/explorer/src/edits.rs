//! How the interface changes the [`Document`], and how tools learn that another one has been opened.
//!
//! The engine, the undo history and the window's title all follow the document through Bevy's change detection. An
//! immediate-mode widget borrows its value mutably in every frame, though, and Bevy would count each borrow as a
//! change. So panels draw inside [`edit_document`], and return whether a widget really changed something.

use bevy::prelude::*;
use drape_scene::Document;

use crate::layout::{UiSystems, request_repaint};

/// Runs `edit` on the document, and marks the document as changed only if `edit` returns `true`.
pub fn edit_document(document: &mut ResMut<Document>, edit: impl FnOnce(&mut Document) -> bool) {
    if edit(document.bypass_change_detection()) {
        document.set_changed();
    }
}

/// Sent when files have been opened, and the document has been replaced by the result.
#[derive(Message)]
pub struct FilesOpened {
    /// Whether the files replaced the previous scene, rather than being added to it.
    pub is_new_scene: bool,
    /// Whether the scene has another CRS or origin, so that map positions mean something else than before.
    pub has_new_frame: bool,
}

impl FilesOpened {
    /// Returns whether state that refers to the previous scene, such as the camera's pose, is now meaningless.
    pub fn starts_afresh(&self) -> bool {
        self.is_new_scene || self.has_new_frame
    }
}

pub fn plugin(app: &mut App) {
    app.add_message::<FilesOpened>()
        .add_systems(Update, request_repaint.run_if(resource_changed::<Document>).in_set(UiSystems::Finish));
}
