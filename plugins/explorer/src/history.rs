//! Undo and redo, of all that a scene file holds but its camera.
//!
//! A step is a copy of the document, which shares its data with the others. One drag, or one spell of typing, is one step.

use bevy::prelude::*;
use drape_scene::Document;

use crate::actions::Action;
use crate::edits::{Edits, Opened};
use crate::layout::{Layout, UiSystems};

const MOST_STEPS: usize = 200;

#[derive(Resource, Default)]
pub struct History {
    before: Vec<Document>,
    /// As of the end of the last step.
    current: Option<Document>,
    undone: Vec<Document>,
}

fn is_same_step(a: &Document, b: &Document) -> bool {
    let has_same_layers = a.items.iter().map(|item| &item.entry).eq(b.items.iter().map(|item| &item.entry));
    has_same_layers && (&a.terrain, &a.settings, &a.bookmarks) == (&b.terrain, &b.settings, &b.bookmarks)
}

impl History {
    pub fn can_undo(&self) -> bool {
        !self.before.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    fn record(&mut self, document: &Document) {
        let Some(last) = &self.current else {
            self.current = Some(document.clone());
            return;
        };
        // A large layer takes its first style once it is prepared, which is none of the user's doing.
        let has_been_prepared =
            last.preparing().is_some() && document.preparing().is_none() && last.items.len() == document.items.len();
        if has_been_prepared {
            self.current = Some(document.clone());
        } else if !is_same_step(last, document) {
            self.before.extend(self.current.replace(document.clone()));
            self.before.drain(..self.before.len().saturating_sub(MOST_STEPS));
            self.undone.clear();
        }
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<History>()
        .add_systems(Update, (act.in_set(UiSystems::Actions), record.in_set(UiSystems::Finish)));
}

fn record(
    layout: Res<Layout>,
    document: Res<Document>,
    mut opened: MessageReader<Opened>,
    mut history: ResMut<History>,
) {
    if opened.read().any(|opened| opened.is_new_scene || opened.has_new_frame) {
        *history = default();
    }
    let context = layout.context();
    if history.current.is_none() || !(context.input(|input| input.pointer.any_down()) || context.text_edit_focused()) {
        history.record(&document);
    }
}

fn act(mut actions: MessageReader<Action>, mut history: ResMut<History>, mut document: Edits) {
    for action in actions.read().filter(|action| matches!(action, Action::Undo | Action::Redo)) {
        history.record(&document);
        let History { before, current, undone } = &mut *history;
        let (from, to) = if *action == Action::Undo { (before, undone) } else { (undone, before) };
        if let Some(step) = from.pop() {
            to.extend(current.replace(step.clone()));
            *document = Document { path: document.path.take(), camera: document.camera, ..step };
        }
    }
}
