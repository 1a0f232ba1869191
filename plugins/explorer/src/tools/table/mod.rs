//! The attribute table of the active layer, in a panel below the map.
//!
//! The table has a filter of its own, which hides rows but not features until the user copies it to the layer.
//! Filtering and sorting run in the background.

mod grid;
mod rows;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::{Features, format_count};
use drape_render::{Activity, Job, Shared};
use drape_scene::{Document, Item};

use self::grid::{RowClick, TableGrid};
use self::rows::RowQuery;
use super::filter_field;
use super::layers::ActiveLayer;
use super::selection::{FeatureId, Selection};
use crate::actions::{Action, on_action};
use crate::layout::{Layout, UiSystems};
use crate::navigation::Navigator;
use crate::widgets::button;

#[derive(Resource, Default)]
pub struct AttributeTable {
    pub is_open: bool,
    /// The table of the layer that is shown. It starts afresh when another layer becomes active.
    layer: Option<LayerTable>,
}

/// The state of the table for one layer.
struct LayerTable {
    query: RowQuery,
    job: Job<RowQuery, Vec<u32>>,
    /// The result of the last query that finished: the index of each row's feature.
    rows: Vec<u32>,
    /// The scroll position, as an index into `rows`.
    top_row: f64,
    /// The feature that was selected in the previous frame. The table scrolls to a newly selected one.
    selected: Option<u32>,
}

/// The buttons of the table's toolbar that were clicked in this frame.
struct ToolbarClicks {
    apply_filter: bool,
    zoom_to_selection: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<AttributeTable>().add_systems(
        Update,
        (
            update_rows.in_set(UiSystems::Jobs),
            show_table.in_set(UiSystems::Panels),
            toggle.run_if(on_action(Action::ToggleTable)).in_set(UiSystems::Actions),
        ),
    );
}

fn toggle(mut table: ResMut<AttributeTable>) {
    table.is_open = !table.is_open;
    table.layer = None;
}

fn update_rows(mut table: ResMut<AttributeTable>, mut activity: ResMut<Activity>) {
    if let Some(layer) = &mut table.layer
        && let Some(rows) = layer.job.run(&mut activity, "Sorting", layer.query.clone(), RowQuery::run)
    {
        layer.rows = rows;
        layer.top_row = 0.0;
    }
}

fn show_table(
    mut layout: ResMut<Layout>,
    mut table: ResMut<AttributeTable>,
    mut document: ResMut<Document>,
    active: Res<ActiveLayer>,
    mut selection: ResMut<Selection>,
    mut navigator: ResMut<Navigator>,
) {
    if !table.is_open {
        return;
    }
    let panel = egui::Panel::bottom("table").resizable(true).default_size(250.0).min_size(130.0);
    panel.show(&mut layout.root, |ui| {
        ui.add_space(4.0);
        let Some((item_index, features)) = active_vector_layer(&active, &document) else {
            ui.weak("Select a vector layer in the Layers tab to see its attributes.");
            ui.take_available_space();
            return;
        };
        let item = &document.items[item_index];
        let item_id = item.id;
        table.layer.take_if(|layer| layer.query.features != features);
        let layer = table.layer.get_or_insert_with(|| LayerTable::new(features));

        let previous_query = layer.query.clone();
        let toolbar = layer.show_toolbar(ui, item);
        let selected = selection.0.filter(|selected| selected.item_id == item_id);
        let click = layer.show_grid(ui, selected.map(|selected| selected.index));
        // A new query starts in the next frame, and a new selection shows then.
        if click.is_some() || layer.job.is_new() || layer.query != previous_query {
            ui.ctx().request_repaint();
        }

        if toolbar.apply_filter {
            let item = &mut document.items[item_index];
            item.entry.filter = layer.query.filter.clone();
            item.style_changed();
        }
        if let Some(RowClick { feature_index, .. }) = click {
            selection.0 = Some(FeatureId { item_id, index: feature_index });
        }
        if (toolbar.zoom_to_selection || click.is_some_and(|click| click.is_double))
            && let Some(selected) = selection.0
        {
            selected.zoom_to(&document, &mut navigator);
        }
    });
}

/// Returns the index and the features of the active layer, unless it is a raster or is still being prepared.
fn active_vector_layer(active: &ActiveLayer, document: &Document) -> Option<(usize, Shared<Features>)> {
    let index = active.index(document)?;
    Some((index, Shared(document.items[index].features()?.clone())))
}

impl LayerTable {
    fn new(features: Shared<Features>) -> Self {
        let query = RowQuery { features, filter: None, sort_order: None };
        Self { query, job: Job::default(), rows: Vec::new(), top_row: 0.0, selected: None }
    }

    /// Draws the layer's name, the row count, the buttons and the filter's field.
    fn show_toolbar(&mut self, ui: &mut egui::Ui, item: &Item) -> ToolbarClicks {
        let RowQuery { features, filter, .. } = &mut self.query;
        let response = ui.horizontal(|ui| {
            ui.strong(item.name());
            ui.label(format!("{} of {} rows", format_count(self.rows.len()), format_count(features.count)));
            let filters_differ = *filter != item.entry.filter;
            ToolbarClicks {
                apply_filter: button(ui, "Draw only these", "Apply the table's filter to the layer", filters_differ),
                zoom_to_selection: button(
                    ui,
                    "Zoom to",
                    "Fly to the selected feature. You can also double-click a row.",
                    self.selected.is_some(),
                ),
            }
        });
        filter_field::show(ui, ui.id().with(item.id), filter, features);
        response.inner
    }

    fn show_grid(&mut self, ui: &mut egui::Ui, selected: Option<u32>) -> Option<RowClick> {
        // Until the first rows have arrived, there is nothing to scroll to.
        let mut scroll_to = None;
        if selected != self.selected && !self.rows.is_empty() {
            self.selected = selected;
            scroll_to = selected.and_then(|feature_index| self.rows.iter().position(|&row| row == feature_index));
        }
        let RowQuery { features, sort_order, .. } = &mut self.query;
        TableGrid { features, rows: &self.rows, selected, sort_order, top_row: &mut self.top_row }.show(ui, scroll_to)
    }
}
