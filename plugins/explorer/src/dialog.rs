//! A file dialog inside the window. A desktop's own would need a portal or GTK, which servers lack.

use std::path::{Path, PathBuf};

use bevy_egui::egui;
use drape_gis::Output;
use drape_scene::{Document, is_demo};

use crate::actions::Action;

/// Files that only serve the one beside them.
const SIDECARS: [&str; 11] = ["shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx", "qpj", "ovr", "tfw", "gfs"];
const ROW_HEIGHT: f32 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    Scene,
    Flight,
    Export,
}

pub struct FileDialog {
    purpose: Purpose,
    folder: PathBuf,
    /// Folders first, each with whether it is one.
    entries: Vec<(bool, PathBuf)>,
    typed: String,
    picked: Vec<PathBuf>,
    /// The file that the user has been warned would be replaced.
    warned: Option<PathBuf>,
    is_new: bool,
}

impl FileDialog {
    /// It starts beside the scene's own files.
    pub fn new(purpose: Purpose, document: &Document) -> Self {
        let sources = document.terrain.source.iter().chain(document.items.iter().map(|item| &item.entry.source));
        let beside = document
            .path
            .iter()
            .chain(sources)
            .find(|source| !is_demo(source))
            .and_then(|path| path.canonicalize().ok());
        let folder = beside.map(|path| path.with_file_name("")).or(std::env::current_dir().ok()).unwrap_or_default();
        let typed = ["", "scene.toml", "flight.toml", "simplified.gpkg"][purpose as usize].into();
        let mut dialog = Self {
            purpose,
            folder: PathBuf::new(),
            entries: Vec::new(),
            typed,
            picked: Vec::new(),
            warned: None,
            is_new: true,
        };
        dialog.enter(&folder);
        dialog
    }

    fn enter(&mut self, folder: &Path) {
        let is_listed = |path: &PathBuf| {
            let is_sidecar =
                path.extension().is_some_and(|own| SIDECARS.iter().any(|sidecar| own.eq_ignore_ascii_case(sidecar)));
            !is_sidecar && !path.file_name().unwrap_or_default().to_string_lossy().starts_with('.')
        };
        self.folder = folder.canonicalize().unwrap_or(folder.to_owned());
        let paths = std::fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        self.entries = paths.filter(is_listed).map(|path| (path.is_dir(), path)).collect();
        self.entries.sort_by_key(|(is_folder, path)| (!is_folder, path.to_string_lossy().to_lowercase()));
        self.picked.clear();
    }

    fn confirm(&mut self) -> Option<Action> {
        let mut path = self.folder.join(self.typed.trim());
        if self.typed.trim().is_empty() {
            return (!self.picked.is_empty()).then(|| Action::Open(self.picked.clone()));
        }
        if path.is_dir() {
            self.enter(&path);
            self.typed.clear();
            return None;
        }
        match self.purpose {
            Purpose::Open => return Some(Action::Open(vec![path])),
            Purpose::Scene | Purpose::Flight if !drape_scene::is_toml(&path) => _ = path.add_extension("toml"),
            _ => {}
        }
        let is_agreed =
            Output::taken(&path).is_none() || self.warned.replace(path.clone()).is_some_and(|warned| warned == path);
        is_agreed.then_some(Action::Write(self.purpose, path))
    }

    /// Returns whether a file was double-clicked.
    fn list(&mut self, ui: &mut egui::Ui) -> bool {
        let (mut entered, mut is_chosen) = (None, false);
        let area = egui::ScrollArea::vertical().max_height(280.0).min_scrolled_height(280.0).auto_shrink(false);
        area.show_rows(ui, ROW_HEIGHT, self.entries.len(), |ui, rows| {
            for (is_folder, path) in &self.entries[rows] {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let row = ui.selectable_label(
                    self.picked.contains(path),
                    format!("{} {name}", if *is_folder { "🗀" } else { "🗋" }),
                );
                is_chosen |= row.double_clicked() && !is_folder;
                match (row.clicked(), is_folder, self.purpose) {
                    (false, ..) => {}
                    (_, true, _) => entered = Some(path.clone()),
                    (.., Purpose::Open) => {
                        let adds = ui.input(|input| input.modifiers.command || input.modifiers.shift);
                        self.picked.retain(|other| adds && other != path);
                        self.picked.push(path.clone());
                        self.typed.clear();
                    }
                    _ => self.typed = name.into(),
                }
            }
        });
        entered.iter().for_each(|folder| self.enter(folder));
        is_chosen
    }

    /// Returns, once the dialog is over, what the user chose to do.
    pub fn show(&mut self, context: &egui::Context) -> Option<Option<Action>> {
        let modal = egui::Modal::new("files".into()).show(context, |ui| {
            ui.set_width(560.0);
            ui.heading(
                [
                    "Open DEMs, maps, images or a scene",
                    "Save the scene",
                    "Save the flight",
                    "Export the simplified layers",
                ][self.purpose as usize],
            );
            ui.horizontal(|ui| {
                if ui.button("⬆ Up").clicked() {
                    self.enter(&self.folder.join(".."));
                }
                ui.add(egui::Label::new(self.folder.to_string_lossy()).truncate());
            });
            ui.separator();
            let mut confirms = self.list(ui);
            ui.separator();
            let hint = "A name or a path; Ctrl-click picks several files";
            let mut name =
                egui::TextEdit::singleline(&mut self.typed).hint_text(hint).desired_width(f32::INFINITY).show(ui);
            confirms |= name.response.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
            if std::mem::take(&mut self.is_new) || confirms {
                let ends = [0, self.typed.chars().count()].map(egui::text::CCursor::new);
                name.state.cursor.set_char_range(Some(egui::text::CCursorRange::two(ends[0], ends[1])));
                name.state.store(ui.ctx(), name.response.id);
                name.response.request_focus();
            }
            if let Some(path) = &self.warned {
                ui.colored_label(
                    ui.visuals().warn_fg_color,
                    format!("{} exists. Save again to replace it.", path.display()),
                );
            }
            let buttons = |ui: &mut egui::Ui| {
                confirms |= ui.button(if self.purpose == Purpose::Open { "Open" } else { "Save" }).clicked();
                if ui.button("Cancel").clicked() {
                    Some(None)
                } else {
                    confirms.then(|| self.confirm()).flatten().map(Some)
                }
            };
            ui.horizontal(buttons).inner
        });
        if modal.should_close() { Some(None) } else { modal.inner }
    }
}
