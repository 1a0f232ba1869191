//! Selects the feature under a click, reads the grids there, and highlights the selection on the map.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape_core::scene::ItemId;
use bevy_egui::egui::Color32;
use drape_geometry::paths::Paths;
use drape_scene::{Document, Item};
use drape_vector::Highlight;
use drape_vector::picking::DrapeQuery;

use super::measure::Measurement;
use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::FilesOpened;
use crate::layout::{Tab, UiSystems};
use crate::navigation::Navigator;

const SELECTION_COLOUR: Color32 = Color32::from_rgb(255, 225, 0);
/// Only this many points of a selected multipoint are marked.
const MAX_MARKED_POINTS: usize = 1000;

/// Identifies one feature in the scene.
#[derive(Clone, Copy, PartialEq)]
pub struct FeatureId {
    /// The id of the [`Item`] that the feature belongs to.
    pub item_id: u64,
    /// The row of the feature in its layer, counted from 0.
    pub index: u32,
}

impl FeatureId {
    /// Returns the feature's layer, unless that has been removed.
    pub fn item(self, document: &Document) -> Option<&Item> {
        document.items.iter().find(|item| item.id == self.item_id)
    }

    /// Returns the feature's lines, rings and points. For a streamed layer, they are read from the disk.
    fn geometry(self, document: &Document) -> Paths {
        match self.item(document).and_then(Item::features) {
            Some(features) => features.outline_of(self.index),
            None => Paths::default(),
        }
    }

    /// Flies to the feature, and leaves enough of a margin to show its surroundings.
    pub fn zoom_to(self, document: &Document, navigator: &mut Navigator) {
        let bounds = self.geometry(document).bounds();
        if bounds.is_empty() {
            return;
        }
        // A point has no size to take a fraction of.
        let min_margin_m = document.dem.extent().size().max_element() / 50.0;
        let margin_m = (0.3 * bounds.size().max_element()).max(min_margin_m);
        navigator.zoom_to_bounds(bounds.grown(margin_m));
    }
}

/// The selected feature, if there is one.
#[derive(Resource, Default, PartialEq)]
pub struct Selection(pub Option<FeatureId>);

impl Selection {
    /// Returns the selected feature together with its layer.
    pub fn resolve<'a>(&self, document: &'a Document) -> Option<(FeatureId, &'a Item)> {
        let selected = self.0?;
        Some((selected, selected.item(document)?))
    }
}

/// The geometry of the selected feature. It is empty if nothing is selected.
#[derive(Resource, Default)]
pub struct SelectedGeometry(Paths);

impl SelectedGeometry {
    /// Returns the vertices of each line and ring.
    pub fn lines(&self) -> impl Iterator<Item = &[DVec2]> {
        self.0.paths.iter().map(|path| self.0.coords_of(path))
    }
}

/// The values that the visible grids have at the last click, from the top layer down.
#[derive(Resource, Default)]
pub struct GridReadings(pub Vec<GridReading>);

pub struct GridReading {
    pub layer_name: String,
    /// The value with its unit, or the name of its class.
    pub value: String,
}

/// Marks the entity whose [`Highlight`] draws the selected lines and rings.
#[derive(Component)]
struct SelectionHighlight;

pub fn plugin(app: &mut App) {
    app.world_mut().spawn(SelectionHighlight);
    app.init_resource::<Selection>().init_resource::<GridReadings>().init_resource::<SelectedGeometry>().add_systems(
        Update,
        (
            (select_on_click, mark_selected_points).chain().in_set(UiSystems::CanvasTools),
            handle_actions.in_set(UiSystems::Actions),
            (clear_stale_selection, update_highlight.run_if(resource_changed::<Selection>))
                .chain()
                .in_set(UiSystems::Finish),
        ),
    );
}

fn select_on_click(
    canvas: If<Res<Canvas>>,
    measurement: Res<Measurement>,
    document: Res<Document>,
    query: DrapeQuery,
    item_ids: Query<&ItemId>,
    mut selection: ResMut<Selection>,
    mut readings: ResMut<GridReadings>,
    mut open_tab: ResMut<Tab>,
) {
    if measurement.is_drawing() {
        return;
    }
    let Some(click) = canvas.single_click() else {
        return;
    };
    let logical_pixel = canvas.to_viewport(click) / canvas.view.pixel_scale;
    selection.0 = query.pick(canvas.camera, logical_pixel.as_vec2()).and_then(|hit| {
        let &ItemId(item_id) = item_ids.get(hit.layer).ok()?;
        Some(FeatureId { item_id, index: hit.index })
    });
    readings.0 = match canvas.ground_at(click) {
        Some(position) => read_grids(&document, position.truncate()),
        None => Vec::new(),
    };
    if selection.0.is_some() || !readings.0.is_empty() {
        *open_tab = Tab::Identify;
    }
    canvas.response.ctx.request_repaint();
}

fn read_grids(document: &Document, position: DVec2) -> Vec<GridReading> {
    let read = |item: &Item| {
        let grid = item.grid()?;
        Some(GridReading { layer_name: item.name(), value: grid.describe(grid.value_at(position)?) })
    };
    document.items.iter().rev().filter(|item| !item.entry.hidden).filter_map(read).collect()
}

fn handle_actions(
    mut actions: MessageReader<Action>,
    mut selection: ResMut<Selection>,
    mut document: ResMut<Document>,
) {
    for action in actions.read() {
        match (action, selection.0) {
            (Action::ToggleFocus, Some(selected)) => toggle_focus(selected, &mut document),
            (Action::Cancel, _) => selection.0 = None,
            _ => {}
        }
    }
}

/// Adds a feature to those that its layer keeps at full detail, or removes it from them.
fn toggle_focus(feature: FeatureId, document: &mut Document) {
    let Some(item) = document.items.iter_mut().find(|item| item.id == feature.item_id) else {
        return;
    };
    let focus = &mut item.entry.focus;
    if focus.contains(&feature.index) {
        focus.retain(|&index| index != feature.index);
    } else {
        focus.push(feature.index);
    }
}

/// Clears the selection when files are opened, or when its layer is removed.
fn clear_stale_selection(
    mut opened: MessageReader<FilesOpened>,
    document: Res<Document>,
    mut selection: ResMut<Selection>,
    mut readings: ResMut<GridReadings>,
) {
    if opened.read().count() > 0 {
        selection.0 = None;
        readings.0.clear();
    }
    if selection.0.is_some_and(|selected| selected.item(&document).is_none()) {
        selection.0 = None;
    }
}

fn mark_selected_points(canvas: If<Res<Canvas>>, geometry: Res<SelectedGeometry>) {
    for &(position, _) in geometry.0.points.iter().take(MAX_MARKED_POINTS) {
        canvas.draw_dot(position, SELECTION_COLOUR);
    }
}

fn update_highlight(
    selection: Res<Selection>,
    document: Res<Document>,
    mut geometry: ResMut<SelectedGeometry>,
    entity: Single<Entity, With<SelectionHighlight>>,
    mut commands: Commands,
) {
    geometry.0 = selection.0.map(|selected| selected.geometry(&document)).unwrap_or_default();
    let lines: Vec<_> = geometry.lines().map(<[DVec2]>::to_vec).collect();
    let colour = Srgba::from_u8_array(SELECTION_COLOUR.to_array());
    commands.entity(*entity).insert(Highlight { chains: lines.into(), colour });
}
