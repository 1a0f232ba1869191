//! The file dialog. It is inside the window: a desktop's own would need a portal or GTK, which servers lack.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::FileError;
use drape_data::output::Output;
use drape_scene::{Document, is_toml};
use egui_file_dialog::{DialogState, FileDialog, Filter};

use crate::actions::{Action, Purpose};
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;

/// Files that only serve the one beside them.
const SIDECARS: [&str; 11] = ["shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx", "qpj", "ovr", "tfw", "gfs"];

struct Choice {
    purpose: Purpose,
    dialog: FileDialog,
    /// What a typed name is relative to.
    folder: PathBuf,
    typed: String,
    is_new: bool,
}

/// The choice that is being made, if any.
#[derive(Resource, Default)]
pub struct FileChooser(Option<Choice>);

impl FileChooser {
    pub fn ask(&mut self, purpose: Purpose, document: &Document) {
        let folder = folder_of(document);
        let dialog = FileDialog::new()
            .initial_directory(folder.clone())
            .load_via_thread(false)
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
            .default_size([760.0, 420.0]);
        let to_save = |dialog: FileDialog, title, name| dialog.title(title).default_file_name(name);
        let mut dialog = match purpose {
            Purpose::Open => dialog
                .title("Open DEMs, maps, images or a scene")
                .add_file_filter("No sidecars", Filter::new(|path: &Path| !is_sidecar(path)))
                .default_file_filter("No sidecars"),
            Purpose::Scene => to_save(dialog, "Save the scene", "scene.toml"),
            Purpose::Flight => to_save(dialog, "Save the flight", "flight.toml"),
            Purpose::Export => to_save(dialog, "Export the simplified layers", "simplified.gpkg"),
        };
        if purpose == Purpose::Open {
            dialog.pick_multiple()
        } else {
            dialog.save_file()
        }
        self.0 = Some(Choice { purpose, dialog, folder, typed: String::new(), is_new: true });
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<FileChooser>()
        .add_systems(Update, (show.in_set(UiSystems::Dialogs), act.in_set(UiSystems::Actions)));
}

fn is_sidecar(path: &Path) -> bool {
    path.extension().is_some_and(|extension| SIDECARS.iter().any(|sidecar| extension.eq_ignore_ascii_case(sidecar)))
}

/// Where the scene's own files are.
fn folder_of(document: &Document) -> PathBuf {
    let sources = document.terrain.source.iter().chain(document.items.iter().map(|item| &item.entry.source));
    let first = document.path.iter().chain(sources).find(|source| source.exists());
    let beside = first.and_then(|path| Some(path.canonicalize().ok()?.parent()?.to_owned()));
    beside.or_else(|| std::env::current_dir().ok()).unwrap_or_default()
}

/// The dialog has asked before it replaces the very file that was `picked`, and no other.
fn to_write(purpose: Purpose, picked: &Path) -> Result<Action, FileError> {
    let needs_extension = purpose != Purpose::Export && !is_toml(picked);
    if needs_extension && picked.exists() {
        return Err(FileError::new(picked, "is left as it is; choose a name that ends in .toml"));
    }
    let path = if needs_extension { picked.with_added_extension("toml") } else { picked.to_owned() };
    let is_agreed = !needs_extension && path.exists();
    match Output::existing_file(&path) {
        Some(taken) if !is_agreed => {
            Err(FileError::new(&taken, "is in the way; choose it by that name, or another name"))
        }
        _ => Ok(Action::Write(purpose, path)),
    }
}

impl Choice {
    /// Shows the dialog, with a field for a path beside it. Returns the path that was entered there.
    fn show_with_path_field(&mut self, context: &egui::Context) -> Option<PathBuf> {
        let mut entered = None;
        self.dialog.update_with_right_panel_ui(context, &mut |ui, _| {
            ui.add_space(6.0);
            ui.label("Or type a path");
            let field = ui.add(egui::TextEdit::singleline(&mut self.typed).desired_width(150.0));
            ui.weak(format!("From {}", self.folder.display()));
            if !ui.is_sizing_pass() && std::mem::take(&mut self.is_new) {
                field.request_focus();
            }
            if field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter)) {
                entered =
                    Some(self.typed.trim()).filter(|typed| !typed.is_empty()).map(|typed| self.folder.join(typed));
            }
        });
        entered
    }
}

fn act(mut actions: MessageReader<Action>, document: Res<Document>, mut chooser: ResMut<FileChooser>) {
    for action in actions.read() {
        if let Action::Choose(purpose) = action {
            chooser.ask(*purpose, &document);
        }
    }
}

fn show(
    mut layout: ResMut<Layout>,
    mut chooser: ResMut<FileChooser>,
    mut notices: ResMut<Notices>,
    mut actions: MessageWriter<Action>,
) {
    let Some(choice) = &mut chooser.0 else { return };
    let Some(context) = layout.block() else { return };
    let typed = if choice.purpose == Purpose::Open {
        choice.show_with_path_field(&context)
    } else {
        choice.dialog.update(&context);
        None
    };
    let chosen = match (typed, choice.dialog.state()) {
        (Some(path), _) => Ok(Some(Action::Open(vec![path]))),
        // The dialog's own Escape would only leave the field that has the keys.
        (_, DialogState::Open) if context.input(|input| input.key_pressed(egui::Key::Escape)) => Ok(None),
        (_, DialogState::Open) => return,
        (_, DialogState::PickedMultiple(paths)) => Ok(Some(Action::Open(paths.clone()))),
        (_, DialogState::Picked(path)) => to_write(choice.purpose, path).map(Some),
        (_, DialogState::Closed | DialogState::Cancelled) => Ok(None),
    };
    chooser.0 = None;
    context.request_repaint();
    match chosen {
        Ok(action) => _ = actions.write_batch(action),
        Err(error) => notices.fail(error),
    }
}
