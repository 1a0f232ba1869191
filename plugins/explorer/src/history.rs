//! Undo and redo, for everything in a scene file except the camera.
//!
//! Each step is a copy of the document, which is cheap because the copies share their data. A step ends only when no
//! mouse button is down and no text field has the focus, so a whole drag or a whole typed word is undone at once.

use bevy::prelude::*;
use drape_scene::Document;

use crate::actions::Action;
use crate::edits::FilesOpened;
use crate::layout::{Layout, UiSystems};

const MAX_UNDO_STEPS: usize = 200;

#[derive(Resource, Default)]
pub struct History {
    /// Earlier states, with the latest last.
    undo_stack: Vec<Document>,
    /// The document at the end of the last step. It is `None` until the first frame of a scene.
    current: Option<Document>,
    /// States that were undone, with the one to redo next last.
    redo_stack: Vec<Document>,
}

impl History {
    pub fn can_undo(&self) -> bool {
        !self.undo_stack.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo_stack.is_empty()
    }

    /// Ends the current step. If `document` has no change that can be undone, no step is added.
    fn end_step(&mut self, document: &Document) {
        let Some(previous) = self.current.replace(document.clone()) else {
            return;
        };
        // A large layer gets its automatic style once it is prepared, which is not an edit of the user's.
        let finished_preparing = previous.preparing().is_some()
            && document.preparing().is_none()
            && previous.items.len() == document.items.len();
        if finished_preparing || have_same_undoable_state(&previous, document) {
            return;
        }
        if self.undo_stack.len() == MAX_UNDO_STEPS {
            self.undo_stack.remove(0);
        }
        self.undo_stack.push(previous);
        self.redo_stack.clear();
    }

    /// Goes back one step, and returns the state to restore.
    fn undo(&mut self) -> Option<Document> {
        let state = self.undo_stack.pop()?;
        self.redo_stack.extend(self.current.replace(state.clone()));
        Some(state)
    }

    /// Goes forward one step, and returns the state to restore.
    fn redo(&mut self) -> Option<Document> {
        let state = self.redo_stack.pop()?;
        self.undo_stack.extend(self.current.replace(state.clone()));
        Some(state)
    }
}

fn have_same_undoable_state(a: &Document, b: &Document) -> bool {
    a.items.iter().map(|item| &item.entry).eq(b.items.iter().map(|item| &item.entry))
        && a.terrain == b.terrain
        && a.settings == b.settings
        && a.bookmarks == b.bookmarks
}

pub fn plugin(app: &mut App) {
    app.init_resource::<History>()
        .add_systems(Update, (undo_or_redo.in_set(UiSystems::Actions), record_edits.in_set(UiSystems::Finish)));
}

fn record_edits(
    layout: Res<Layout>,
    document: Res<Document>,
    mut opened: MessageReader<FilesOpened>,
    mut history: ResMut<History>,
    mut has_unrecorded_edit: Local<bool>,
) {
    for opened in opened.read() {
        if opened.starts_afresh() {
            *history = History::default();
        }
    }
    *has_unrecorded_edit |= document.is_changed();

    let context = layout.context();
    let is_mid_gesture = context.input(|input| input.pointer.any_down()) || context.text_edit_focused();
    if history.current.is_none() || (*has_unrecorded_edit && !is_mid_gesture) {
        history.end_step(&document);
        *has_unrecorded_edit = false;
    }
}

fn undo_or_redo(mut actions: MessageReader<Action>, mut history: ResMut<History>, mut document: ResMut<Document>) {
    for action in actions.read() {
        let step = match action {
            Action::Undo => History::undo,
            Action::Redo => History::redo,
            _ => continue,
        };
        // An edit that is still in progress is a step too.
        history.end_step(&document);
        if let Some(mut state) = step(&mut history) {
            state.path = document.path.take();
            state.camera = document.camera;
            *document = state;
        }
    }
}
