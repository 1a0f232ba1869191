//! The Layers tab: the list of layers, the style of one, and the settings of the whole scene.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_drape_core::scene::ItemId;
use bevy_egui::egui;
use drape_data::{FileError, format_count, without_secrets};
use drape_render::DrapeSettings;
use drape_scene::{Content, Document, Item};
use drape_style::{Symbol, Symbology};
use drape_vector::PreparedLayer;

use super::{scene_settings, style};
use crate::actions::{Action, Purpose};
use crate::edits::{Edits, Opened};
use crate::layout::{Layout, OpenTab, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::widgets::{button, section, swatches};

/// The item whose style is shown.
#[derive(Resource, Default)]
pub struct ChosenLayer(Option<u64>);

impl ChosenLayer {
    /// Its place among the items. Until the user chooses, it is the top one that shows.
    pub fn index(&self, document: &Document) -> Option<usize> {
        let items = &document.items;
        let topmost = || items.iter().rposition(|item| !item.entry.hidden).or(items.len().checked_sub(1));
        items.iter().position(|item| Some(item.id) == self.0).or_else(topmost)
    }
}

pub fn plugin(app: &mut App) {
    let forget = (|mut chosen: ResMut<ChosenLayer>| chosen.0 = None).run_if(on_message::<Opened>);
    let show = show.run_if(resource_equals(OpenTab(Tab::Layers)));
    app.init_resource::<ChosenLayer>().add_systems(Update, (forget, show).chain().in_set(UiSystems::Tabs));
}

fn summary(item: &Item) -> String {
    let unread = match item.content {
        Content::Picture(_) => "an image",
        Content::Grid(_) => "a grid of measurements",
        _ => "being prepared",
    };
    let size = item.features().map_or(unread.into(), |features| {
        format!("{} features, {} vertices", format_count(features.count), format_count(features.vertex_count()))
    });
    let notes: Vec<String> = item.notes().map(|note| FileError::new(&item.entry.source, note).cause).collect();
    format!("{}\n{size}\n{}", without_secrets(&item.entry.source.to_string_lossy()), notes.join("\n")).trim().to_owned()
}

/// The layers as they were last built.
#[derive(SystemParam)]
struct DrawnLayers<'w, 's>(Query<'w, 's, (&'static ItemId, &'static PreparedLayer)>);

impl DrawnLayers<'_, '_> {
    fn of(&self, item: &Item) -> Option<&Symbology> {
        let (_, prepared) = self.0.iter().find(|(id, _)| id.0 == item.id)?;
        Some(&prepared.styled()?.symbology)
    }
}

/// The first few of a layer's symbols that differ in colour.
fn samples(symbology: &Symbology) -> Vec<&Symbol> {
    const MOST_SAMPLES: usize = 3;
    const MOST_LOOKS_TRIED: usize = 64;
    let mut samples: Vec<&Symbol> = Vec::new();
    for symbol in symbology.looks.iter().take(MOST_LOOKS_TRIED).flatten().filter(|symbol| symbol.colour().is_some()) {
        let has_room = samples.len() < MOST_SAMPLES && samples.iter().all(|other| other.marker.is_none());
        if has_room && samples.iter().all(|other| other.colour() != symbol.colour()) {
            samples.push(symbol);
        }
    }
    samples
}

fn zoom_to(document: &Document, index: usize, navigator: &mut Navigator) {
    navigator.show_places(document.places_of(document.items.get(index).into_iter()));
}

fn list(
    ui: &mut egui::Ui,
    document: &mut Document,
    drawn: &DrawnLayers,
    chosen: &mut ChosenLayer,
    navigator: &mut Navigator,
) {
    chosen.0 = chosen.index(document).map(|index| document.items[index].id);
    for index in (0..document.items.len()).rev() {
        ui.horizontal(|ui| {
            let item = &mut document.items[index];
            let mut is_visible = !item.entry.hidden;
            ui.checkbox(&mut is_visible, "");
            item.entry.hidden = !is_visible;
            swatches(ui, &drawn.of(item).map(samples).unwrap_or_default());
            let name = ui.add(egui::Button::selectable(chosen.0 == Some(item.id), item.name()).truncate());
            let name = name.on_hover_ui(|ui| _ = ui.label(summary(item)));
            if name.clicked() {
                chosen.0 = Some(item.id);
            }
            if name.double_clicked() {
                zoom_to(document, index, navigator);
            }
        });
    }
}

fn layer_buttons(ui: &mut egui::Ui, document: &mut Document, index: usize, navigator: &mut Navigator) {
    let items = &mut document.items;
    if button(ui, "⬆", "Move it up", index + 1 < items.len()) {
        items.swap(index, index + 1);
    }
    if button(ui, "⬇", "Move it down", index > 0) {
        items.swap(index, index - 1);
    }
    if button(ui, "Zoom to", "Show the bulk of the layer", true) {
        zoom_to(document, index, navigator);
    }
    if button(ui, "Remove", "Its file stays", true) {
        document.items.remove(index);
    }
}

fn show(
    mut layout: ResMut<Layout>,
    mut document: Edits,
    applied: Res<DrapeSettings>,
    drawn: DrawnLayers,
    mut chosen: ResMut<ChosenLayer>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    layout.fill_tab(Tab::Layers, |ui| {
        list(ui, &mut document, &drawn, &mut chosen, &mut navigator);
        ui.horizontal(|ui| {
            if button(ui, "Add…", "Or drop files on the window", true) {
                actions.write(Action::Choose(Purpose::Open));
            }
            if let Some(index) = chosen.index(&document) {
                layer_buttons(ui, &mut document, index, &mut navigator);
            }
        });
        let hint = "The ground is flat. This fetches heights for it from the open Terrain Tiles on AWS";
        if document.could_take_world() && button(ui, "Fetch the terrain", hint, true) {
            actions.write(Action::FetchWorld);
        }
        if let Some(index) = chosen.index(&document) {
            ui.separator();
            let item = &mut document.items[index];
            let symbology = drawn.of(item);
            ui.push_id(item.id, |ui| style::show(ui, item, symbology));
        }
        ui.separator();
        section(ui, "Scene");
        scene_settings::show(ui, &mut document, &applied);
    });
}
