//! The selected feature: how a click chooses it, and how it shows.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape_core::scene::ItemId;
use bevy_egui::egui::Color32;
use drape_geometry::paths::Paths;
use drape_scene::{Document, Item};
use drape_vector::Highlight;
use drape_vector::picking::DrapeQuery;

use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::{Edits, Opened};
use crate::layout::{OpenTab, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::tools::measure::Measure;

const COLOUR: Color32 = Color32::from_rgb(255, 225, 0);
const MOST_DOTS: usize = 1000;

/// A feature of the item with an id.
#[derive(Clone, Copy, PartialEq)]
pub struct FeatureId {
    pub item: u64,
    pub feature: u32,
}

impl FeatureId {
    pub fn item(self, document: &Document) -> Option<&Item> {
        document.items.iter().find(|item| item.id == self.item)
    }

    /// Its lines, rings and points. Those of a streamed layer are read from disk.
    pub fn outline(self, document: &Document) -> Paths {
        self.item(document)
            .and_then(Item::features)
            .map(|features| features.outline_of(self.feature))
            .unwrap_or_default()
    }

    /// Flies to it and its surroundings.
    pub fn visit(self, document: &Document, navigator: &mut Navigator) {
        let bounds = self.outline(document).bounds();
        let margin_m = (0.3 * bounds.size().max_element()).max(document.dem.extent().size().max_element() / 50.0);
        if !bounds.is_empty() {
            navigator.show(bounds.grown(margin_m));
        }
    }
}

#[derive(Resource, Default, PartialEq)]
pub struct Selection(pub Option<FeatureId>);

/// What the grids that show have at the last click, from the top down.
#[derive(Resource, Default)]
pub struct GridReadings(pub Vec<GridReading>);

pub struct GridReading {
    pub layer: String,
    pub value: String,
}

fn readings_at(document: &Document, place: DVec2) -> Vec<GridReading> {
    let reading = |item: &Item| {
        let grid = item.grid().filter(|_| !item.entry.hidden)?;
        Some(GridReading { layer: item.name(), value: grid.describe(grid.value_at(place)?) })
    };
    document.items.iter().rev().filter_map(reading).collect()
}

/// The geometry of the selected feature.
#[derive(Resource, Default, Deref)]
pub struct SelectedOutline(Paths);

#[derive(Component)]
struct SelectedLines;

pub fn plugin(app: &mut App) {
    app.world_mut().spawn(SelectedLines);
    app.init_resource::<Selection>().init_resource::<GridReadings>().init_resource::<SelectedOutline>().add_systems(
        Update,
        (
            (select, mark_points).chain().in_set(UiSystems::CanvasTools),
            act.in_set(UiSystems::Actions),
            (forget, highlight.run_if(resource_changed::<Selection>)).chain().in_set(UiSystems::Finish),
        ),
    );
}

fn select(
    canvas: If<Res<Canvas>>,
    measure: Res<Measure>,
    query: DrapeQuery,
    items: Query<&ItemId>,
    mut selection: ResMut<Selection>,
    mut tab: ResMut<OpenTab>,
    document: Res<Document>,
    mut readings: ResMut<GridReadings>,
) {
    let Some(click) = canvas.click().filter(|_| !measure.is_drawing()) else { return };
    let hit = query.pick(canvas.camera, (canvas.pixel(click) / canvas.view.pixel_scale).as_vec2());
    selection.0 = hit.and_then(|hit| Some(FeatureId { item: items.get(hit.layer).ok()?.0, feature: hit.index }));
    readings.0 = canvas.ground_at(click).map(|ground| readings_at(&document, ground.truncate())).unwrap_or_default();
    if selection.0.is_some() || !readings.0.is_empty() {
        tab.0 = Tab::Identify;
    }
    canvas.response.ctx.request_repaint();
}

fn toggle_focus(selected: FeatureId, document: &mut Document) {
    let Some(item) = document.items.iter_mut().find(|item| item.id == selected.item) else { return };
    let focus = &mut item.entry.focus;
    if focus.contains(&selected.feature) {
        focus.retain(|&feature| feature != selected.feature);
    } else {
        focus.push(selected.feature);
    }
}

fn act(mut actions: MessageReader<Action>, mut selection: ResMut<Selection>, mut document: Edits) {
    for action in actions.read() {
        match (action, selection.0) {
            (Action::Focus, Some(selected)) => toggle_focus(selected, &mut document),
            (Action::Cancel, _) => selection.0 = None,
            _ => {}
        }
    }
}

/// A selection goes with its layer.
fn forget(
    mut opened: MessageReader<Opened>,
    document: Res<Document>,
    mut selection: ResMut<Selection>,
    mut readings: ResMut<GridReadings>,
) {
    let is_new = opened.read().count() > 0;
    if is_new {
        readings.0.clear();
    }
    if is_new || selection.0.is_some_and(|selected| selected.item(&document).is_none()) {
        selection.0 = None;
    }
}

fn mark_points(canvas: If<Res<Canvas>>, outline: Res<SelectedOutline>) {
    for &(point, _) in outline.points.iter().take(MOST_DOTS) {
        canvas.dot(point, COLOUR);
    }
}

fn highlight(
    selection: Res<Selection>,
    document: Res<Document>,
    mut outline: ResMut<SelectedOutline>,
    entity: Single<Entity, With<SelectedLines>>,
    mut commands: Commands,
) {
    outline.0 = selection.0.map(|selected| selected.outline(&document)).unwrap_or_default();
    let chains: Vec<_> = outline.paths.iter().map(|path| outline.coords_of(path).to_vec()).collect();
    commands
        .entity(*entity)
        .insert(Highlight { chains: chains.into(), colour: Srgba::from_u8_array(COLOUR.to_array()) });
}
