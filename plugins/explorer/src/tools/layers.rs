//! The Layers tab: the list of layers, the style of the active one, and the settings of the whole scene.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_drape_core::scene::ItemId;
use bevy_egui::egui;
use drape_data::{FileError, format_count, without_secrets};
use drape_render::DrapeSettings;
use drape_scene::{Content, Document, Item};
use drape_style::{Symbol, Symbology};
use drape_vector::DrawnLayerQuery;

use super::{scene_settings, style};
use crate::actions::{Action, FilePurpose};
use crate::edits::{FilesOpened, edit_document};
use crate::layout::{Layout, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::widgets::{button, section_title, swatches, visibility_checkbox};

/// The layer that is selected in the list, as the id of its [`Item`]. The style editor and the table show it.
#[derive(Resource, Default)]
pub struct ActiveLayer(Option<u64>);

impl ActiveLayer {
    /// Returns the layer's index in the document. If none is selected, that is the top visible layer, or else the top
    /// one.
    pub fn index(&self, document: &Document) -> Option<usize> {
        let items = &document.items;
        items
            .iter()
            .position(|item| Some(item.id) == self.0)
            .or_else(|| items.iter().rposition(|item| !item.entry.hidden))
            .or_else(|| items.len().checked_sub(1))
    }
}

pub fn plugin(app: &mut App) {
    let systems = (reset_active_layer.run_if(on_message::<FilesOpened>), show_tab.run_if(resource_equals(Tab::Layers)));
    app.init_resource::<ActiveLayer>().add_systems(Update, systems.chain().in_set(UiSystems::Panels));
}

fn reset_active_layer(mut active: ResMut<ActiveLayer>) {
    active.0 = None;
}

/// Looks up the symbols that layers are drawn with. They lag behind an edit until the layer has been rebuilt.
#[derive(SystemParam)]
struct Symbologies<'w, 's>(Query<'w, 's, (&'static ItemId, DrawnLayerQuery)>);

impl Symbologies<'_, '_> {
    fn get(&self, item: &Item) -> Option<&Symbology> {
        let (_, layer) = self.0.iter().find(|(id, _)| id.0 == item.id)?;
        Some(&layer.style()?.symbology)
    }
}

fn show_tab(
    mut layout: ResMut<Layout>,
    mut document: ResMut<Document>,
    applied_settings: Res<DrapeSettings>,
    symbologies: Symbologies,
    mut active: ResMut<ActiveLayer>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    edit_document(&mut document, |document| {
        layout.show_tab(Tab::Layers, |ui| {
            let mut changed = layer_list(ui, document, &symbologies, &mut active, &mut navigator);
            ui.horizontal(|ui| {
                if button(ui, "Add…", "Open files. You can also drop them on the window.", true) {
                    actions.write(Action::ChooseFile(FilePurpose::Open));
                }
                if let Some(index) = active.index(document) {
                    changed |= layer_buttons(ui, document, index, &mut navigator);
                }
            });
            let tooltip = "The scene has no DEM. This downloads heights from the open Terrain Tiles on AWS.";
            if document.could_take_world() && button(ui, "Fetch the terrain", tooltip, true) {
                actions.write(Action::FetchTerrain);
            }

            if let Some(index) = active.index(document) {
                ui.separator();
                let item = &mut document.items[index];
                let symbology = symbologies.get(item);
                changed |= ui.push_id(item.id, |ui| style::show(ui, item, symbology)).inner;
            }

            ui.separator();
            section_title(ui, "Scene");
            changed |= scene_settings::show(ui, document, &applied_settings);
            changed
        })
    });
}

/// Draws a row for each layer, with the top one first. Returns whether a layer was shown or hidden.
fn layer_list(
    ui: &mut egui::Ui,
    document: &mut Document,
    symbologies: &Symbologies,
    active: &mut ActiveLayer,
    navigator: &mut Navigator,
) -> bool {
    // The default choice is made firm, so that it stays when that layer is hidden or moved.
    active.0 = active.index(document).map(|index| document.items[index].id);

    let mut changed = false;
    for index in (0..document.items.len()).rev() {
        ui.horizontal(|ui| {
            let item = &mut document.items[index];
            changed |= visibility_checkbox(ui, &mut item.entry.hidden);
            swatches(ui, &symbologies.get(item).map(sample_symbols).unwrap_or_default());
            let name = egui::Button::selectable(active.0 == Some(item.id), item.name()).truncate();
            let response = ui.add(name).on_hover_ui(|ui| {
                ui.label(tooltip(item));
            });
            if response.clicked() {
                active.0 = Some(item.id);
            }
            if response.double_clicked() {
                zoom_to_layer(document, index, navigator);
            }
        });
    }
    changed
}

/// Draws the buttons that act on the layer at `index`, and returns whether they changed the list.
fn layer_buttons(ui: &mut egui::Ui, document: &mut Document, index: usize, navigator: &mut Navigator) -> bool {
    let mut changed = false;
    if button(ui, "⬆", "Move the layer up", index + 1 < document.items.len()) {
        document.items.swap(index, index + 1);
        changed = true;
    }
    if button(ui, "⬇", "Move the layer down", index > 0) {
        document.items.swap(index, index - 1);
        changed = true;
    }
    if button(ui, "Zoom to", "Fly to the layer, leaving out stray features", true) {
        zoom_to_layer(document, index, navigator);
    }
    if button(ui, "Remove", "Remove the layer from the scene. Its file is not deleted.", true) {
        document.items.remove(index);
        changed = true;
    }
    changed
}

fn zoom_to_layer(document: &Document, index: usize, navigator: &mut Navigator) {
    navigator.zoom_to_points(document.places_of(document.items.get(index).into_iter()));
}

/// Returns a layer's source, size and notes, each on a line.
fn tooltip(item: &Item) -> String {
    let source = &item.entry.source;
    let size = match &item.content {
        Content::Features(features) => {
            format!("{} features, {} vertices", format_count(features.count), format_count(features.vertex_count()))
        }
        Content::Preparing(_) => "A large map that is being prepared".into(),
        Content::Picture(_) => "An image".into(),
        Content::Grid(_) => "A grid of measurements".into(),
    };
    let mut lines = vec![without_secrets(&source.to_string_lossy()), size];
    // A `FileError` hides the source's keys and passwords in its text.
    lines.extend(item.notes().map(|note| FileError::new(source, note).cause));
    lines.join("\n")
}

/// Returns the first few of a layer's symbols that differ in colour, for its swatch in the list.
fn sample_symbols(symbology: &Symbology) -> Vec<&Symbol> {
    const MAX_SAMPLES: usize = 3;
    /// A layer that is coloured by a field may have thousands of looks, and this runs in every frame.
    const MAX_LOOKS_SEARCHED: usize = 64;

    let mut samples: Vec<&Symbol> = Vec::new();
    for symbol in symbology.looks.iter().take(MAX_LOOKS_SEARCHED).flatten() {
        if symbol.colour().is_none() || samples.iter().any(|sample| sample.colour() == symbol.colour()) {
            continue;
        }
        samples.push(symbol);
        // A marker is too wide to leave room for more.
        if samples.len() == MAX_SAMPLES || symbol.marker.is_some() {
            break;
        }
    }
    samples
}
