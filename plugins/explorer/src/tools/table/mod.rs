//! The attribute table of the chosen layer, under the map.

mod grid;
mod rows;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::format_count;
use drape_render::{Activity, Job, Shared};
use drape_scene::Item;

use self::grid::Grid;
use self::rows::Listing;
use super::filter_field;
use super::layers::ChosenLayer;
use super::selection::{FeatureId, Selection};
use crate::actions::{Action, on};
use crate::edits::Edits;
use crate::layout::{Layout, UiSystems};
use crate::navigation::Navigator;
use crate::widgets::button;

#[derive(Resource, Default)]
pub struct Table {
    pub is_open: bool,
    shown: Option<LayerTable>,
}

/// The table of one layer.
struct LayerTable {
    listing: Listing,
    job: Job<Listing, Vec<u32>>,
    rows: Vec<u32>,
    top: f64,
    /// As of the last frame. A new selection is scrolled to.
    selected: Option<u32>,
}

pub fn plugin(app: &mut App) {
    let toggle = (|mut table: ResMut<Table>| table.is_open = !table.is_open).run_if(on(Action::Table));
    let systems = (sort.in_set(UiSystems::Work), show.in_set(UiSystems::Tabs), toggle.in_set(UiSystems::Actions));
    app.init_resource::<Table>().add_systems(Update, systems);
}

fn sort(mut table: ResMut<Table>, mut activity: ResMut<Activity>) {
    let Some(shown) = &mut table.shown else { return };
    if let Some(rows) = shown.job.run(&mut activity, "Sorting", shown.listing.clone(), Listing::rows) {
        (shown.rows, shown.top) = (rows, 0.0);
    }
}

impl LayerTable {
    fn new(listing: Listing) -> Self {
        Self { listing, job: default(), rows: Vec::new(), top: 0.0, selected: None }
    }

    /// Returns the feature to fly to, if that is asked for.
    fn heading(&mut self, ui: &mut egui::Ui, item: &mut Item) -> Option<u32> {
        let Listing { features, filter, .. } = &mut self.listing;
        let buttons = ui.horizontal(|ui| {
            ui.strong(item.name());
            ui.label(format!("{} of {} rows", format_count(self.rows.len()), format_count(features.count)));
            if button(ui, "Draw only these", "Gives the layer this filter", *filter != item.entry.filter) {
                item.entry.filter = filter.clone();
            }
            button(ui, "Fly there", "To the selected feature, as a double click does", self.selected.is_some())
        });
        filter_field::show(ui, ui.id().with(item.id), filter, features);
        self.selected.filter(|_| buttons.inner)
    }

    fn grid(&mut self, ui: &mut egui::Ui, selected: Option<u32>) -> Option<grid::Click> {
        let is_new = !self.rows.is_empty() && std::mem::replace(&mut self.selected, selected) != selected;
        let reveal = selected.filter(|_| is_new).and_then(|feature| self.rows.iter().position(|&row| row == feature));
        let Listing { features, sorting, .. } = &mut self.listing;
        Grid { features, rows: &self.rows, selected, sorting, top: &mut self.top }.show(ui, reveal)
    }
}

fn show(
    mut layout: ResMut<Layout>,
    mut table: ResMut<Table>,
    mut document: Edits,
    chosen: Res<ChosenLayer>,
    mut selection: ResMut<Selection>,
    mut navigator: ResMut<Navigator>,
) {
    if !table.is_open {
        table.shown = None;
        return;
    }
    let panel = egui::Panel::bottom("table").resizable(true).default_size(250.0).min_size(130.0);
    panel.show(&mut layout.root, |ui| {
        ui.add_space(4.0);
        let item = chosen.index(&document).map(|index| &mut document.items[index]);
        let Some((features, item)) = item.and_then(|item| Some((Shared(item.features()?.clone()), item))) else {
            ui.weak("Choose a map in the list of layers.");
            return ui.take_available_space();
        };
        table.shown.take_if(|shown| shown.listing.features != features);
        let shown =
            table.shown.get_or_insert_with(|| LayerTable::new(Listing { features, filter: None, sorting: None }));
        let before = shown.listing.clone();
        let visit = shown.heading(ui, item).map(|feature| grid::Click { feature, wants_visit: true });
        let click = shown.grid(ui, selection.0.filter(|selected| selected.item == item.id).map(|own| own.feature));
        if click.is_some() || shown.job.is_new() || shown.listing != before {
            ui.ctx().request_repaint();
        }
        if let Some(click) = click.or(visit) {
            let clicked = *selection.0.insert(FeatureId { item: item.id, feature: click.feature });
            if click.wants_visit {
                clicked.visit(&document, &mut navigator);
            }
        }
    });
}
