//! Edits to the document. A widget borrows its value in every frame, so only a comparison tells of a change.

use std::ops::{Deref, DerefMut};

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_data::Dem;
use drape_render::Shared;
use drape_scene::{Document, Scene};

use crate::layout::{Layout, UiSystems};

/// The document, to be edited freely. It counts as changed if it differs at the end of the frame.
#[derive(SystemParam)]
pub struct Edits<'w>(ResMut<'w, Document>);

impl Deref for Edits<'_> {
    type Target = Document;

    fn deref(&self) -> &Document {
        &self.0
    }
}

impl DerefMut for Edits<'_> {
    fn deref_mut(&mut self) -> &mut Document {
        self.0.bypass_change_detection()
    }
}

/// Files have been opened, and the document is a new one.
#[derive(Message)]
pub struct Opened {
    /// Whether it took the last one's place, and did not only add to it.
    pub is_new_scene: bool,
    /// Whether positions mean something else than before.
    pub has_new_frame: bool,
}

#[derive(PartialEq)]
struct Snapshot {
    scene: Scene,
    item_ids: Vec<u64>,
    dem: Shared<Dem>,
}

pub fn plugin(app: &mut App) {
    app.add_message::<Opened>().add_systems(Update, publish.in_set(UiSystems::Finish));
}

fn publish(mut document: ResMut<Document>, layout: Res<Layout>, mut last: Local<Option<Snapshot>>) {
    let item_ids = document.items.iter().map(|item| item.id).collect();
    let now = Some(Snapshot { scene: document.scene(), item_ids, dem: Shared(document.dem.clone()) });
    if *last != now {
        *last = now;
        document.set_changed();
        layout.context().request_repaint();
    }
}
