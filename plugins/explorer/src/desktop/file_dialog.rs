//! The dialog for choosing files to open or to write.
//!
//! It is drawn inside the window. The desktop's own dialog would need a portal or GTK, which servers often lack.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::FileError;
use drape_data::output::Output;
use drape_data::sidecars::is_sidecar;
use drape_scene::{Document, is_toml};
use egui_file_dialog::{DialogState, FileDialog, Filter};

use crate::actions::{Action, FilePurpose};
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;
use crate::widgets::was_submitted;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, (open_dialog, show_dialog).chain().in_set(UiSystems::Dialogs));
}

/// The file dialog. The resource exists only while the dialog is open.
#[derive(Resource)]
struct OpenDialog {
    purpose: FilePurpose,
    dialog: FileDialog,
    /// The folder that the dialog started in. A typed path is relative to it.
    start_folder: PathBuf,
    /// The text of the field for typing a path, which only [`FilePurpose::Open`] has.
    typed_path: String,
    /// Whether that field has yet to be given the keyboard's focus.
    needs_focus: bool,
}

/// The state of the dialog after a frame.
enum Outcome {
    StillOpen,
    Cancelled,
    Open(Vec<PathBuf>),
    Write(PathBuf),
}

impl OpenDialog {
    fn new(purpose: FilePurpose, start_folder: PathBuf) -> Self {
        const FILTER_NAME: &str = "Hide sidecar files";

        let dialog = FileDialog::new()
            .initial_directory(start_folder.clone())
            .load_via_thread(false)
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
            .default_size([760.0, 420.0]);
        let mut dialog = match purpose {
            FilePurpose::Open => dialog
                .title("Open DEMs, maps, images or a scene")
                .add_file_filter(FILTER_NAME, Filter::new(|path: &Path| !is_sidecar(path)))
                .default_file_filter(FILTER_NAME),
            FilePurpose::SaveScene => dialog.title("Save the scene").default_file_name("scene.toml"),
            FilePurpose::SaveFlight => dialog.title("Save the flight").default_file_name("flight.toml"),
            FilePurpose::Export => dialog.title("Export the simplified layers").default_file_name("simplified.gpkg"),
        };
        if purpose == FilePurpose::Open {
            dialog.pick_multiple();
        } else {
            dialog.save_file();
        }
        Self { purpose, dialog, start_folder, typed_path: String::new(), needs_focus: true }
    }

    fn show(&mut self, context: &egui::Context) -> Outcome {
        if self.purpose != FilePurpose::Open {
            self.dialog.update(context);
        } else if let Some(path) = self.show_with_path_field(context) {
            return Outcome::Open(vec![path]);
        }
        match self.dialog.state() {
            // Left to the dialog, Escape would only take the focus from its text field.
            DialogState::Open if context.input(|input| input.key_pressed(egui::Key::Escape)) => Outcome::Cancelled,
            DialogState::Open => Outcome::StillOpen,
            DialogState::PickedMultiple(paths) => Outcome::Open(paths.clone()),
            DialogState::Picked(path) => Outcome::Write(path.clone()),
            DialogState::Closed | DialogState::Cancelled => Outcome::Cancelled,
        }
    }

    /// Shows the dialog with a field for typing a path beside it. Returns the path once the user presses Enter there.
    fn show_with_path_field(&mut self, context: &egui::Context) -> Option<PathBuf> {
        let mut is_submitted = false;
        self.dialog.update_with_right_panel_ui(context, &mut |ui, _| {
            ui.add_space(6.0);
            ui.label("Or type a path");
            let field = ui.add(egui::TextEdit::singleline(&mut self.typed_path).desired_width(150.0));
            ui.weak(format!("Relative to {}", self.start_folder.display()));
            // egui measures a new window in an invisible pass, whose widgets cannot keep the focus.
            if self.needs_focus && !ui.is_sizing_pass() {
                field.request_focus();
                self.needs_focus = false;
            }
            is_submitted = was_submitted(&field);
        });
        let typed_path = self.typed_path.trim();
        (is_submitted && !typed_path.is_empty()).then(|| self.start_folder.join(typed_path))
    }
}

fn open_dialog(mut actions: MessageReader<Action>, document: Res<Document>, mut commands: Commands) {
    for action in actions.read() {
        if let Action::ChooseFile(purpose) = *action {
            commands.insert_resource(OpenDialog::new(purpose, start_folder(&document)));
        }
    }
}

fn show_dialog(
    If(mut dialog): If<ResMut<OpenDialog>>,
    mut layout: ResMut<Layout>,
    mut notices: ResMut<Notices>,
    mut actions: MessageWriter<Action>,
    mut commands: Commands,
) {
    let Some(context) = layout.claim_modal() else {
        return;
    };
    match dialog.show(&context) {
        Outcome::StillOpen => return,
        Outcome::Cancelled => {}
        Outcome::Open(paths) => {
            actions.write(Action::Open(paths));
        }
        Outcome::Write(picked) => match path_to_write(dialog.purpose, &picked) {
            Ok(path) => {
                actions.write(Action::Write(dialog.purpose, path));
            }
            Err(error) => notices.report_error(error),
        },
    }
    commands.remove_resource::<OpenDialog>();
    context.request_repaint();
}

/// Returns the folder of the scene file, or else of the scene's first local source, or else the working folder.
fn start_folder(document: &Document) -> PathBuf {
    let layer_sources = document.items.iter().map(|item| &item.entry.source);
    let mut paths = document.path.iter().chain(&document.terrain.source).chain(layer_sources);
    if let Some(path) = paths.find_map(|path| path.canonicalize().ok())
        && let Some(folder) = path.parent()
    {
        return folder.to_owned();
    }
    std::env::current_dir().unwrap_or_default()
}

/// Returns the path to write for the one that the user `picked`, with `.toml` added if it needs that.
///
/// The dialog asks before it returns a file that exists, but the user has agreed to replace only that very file. So
/// this fails if the write would replace any other: one with the added extension, or the sidecars of another dataset.
fn path_to_write(purpose: FilePurpose, picked: &Path) -> Result<PathBuf, FileError> {
    let needs_extension = purpose != FilePurpose::Export && !is_toml(picked);
    if picked.exists() {
        if needs_extension {
            return Err(FileError::new(picked, "was not replaced; choose a name that ends in .toml"));
        }
        return Ok(picked.to_owned());
    }
    let path = if needs_extension { picked.with_added_extension("toml") } else { picked.to_owned() };
    match Output::existing_file(&path) {
        Some(existing) => Err(FileError::new(&existing, "already exists; choose that exact file, or another name")),
        None => Ok(path),
    }
}
