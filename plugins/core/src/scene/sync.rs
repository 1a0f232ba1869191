//! Keeps the entities of a scene in step with the [`Document`] resource.
//!
//! Data flows only from the document to the entities, and only in a frame in which the document has changed. An entity
//! is matched to an item by the data that it holds, and not by the item's id. So it stays on the screen, with all that
//! has been built for it, when files are added to the scene or an edit is undone.

use std::sync::Arc;

use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_labels::Credit;
use drape_render::{Activity, Shared};
use drape_scene::{Content, Document, Item};
use drape_style::{Filter, Rules};
use drape_terrain::Terrain;
use drape_vector::{Focus, GridLayer, Imagery, Layer};

use super::preview::Preview;
use super::settings::terrain_style;
use super::status::{LoadStatus, report_failed, report_loaded};

/// Marks the entity of one layer of the [`Document`]. The number is the [`Item::id`] of that layer.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct ItemId(pub u64);

/// Marks the entity of the [`Document`]'s terrain.
#[derive(Component)]
pub(super) struct SceneTerrain;

/// The entity of an item, with the one kind of data that it holds.
#[derive(QueryData)]
pub(super) struct LayerEntity {
    entity: Entity,
    layer: Option<&'static Layer>,
    imagery: Option<&'static Imagery>,
    grid: Option<&'static GridLayer>,
    preview: Option<&'static Preview>,
}

impl LayerEntityItem<'_, '_> {
    fn holds(&self, content: &Content) -> bool {
        match content {
            Content::Features(features) => self.layer.is_some_and(|layer| Arc::ptr_eq(layer.features(), features)),
            Content::Picture(picture) => self.imagery.is_some_and(|imagery| Arc::ptr_eq(&imagery.picture, picture)),
            Content::Grid(grid) => self.grid.is_some_and(|layer| Arc::ptr_eq(&layer.grid, grid)),
            Content::Preparing(work) => self.preview.is_some_and(|preview| Arc::ptr_eq(&preview.preparation, work)),
        }
    }
}

pub(super) fn sync_terrain(
    document: Res<Document>,
    terrains: Query<(Entity, &Terrain), With<SceneTerrain>>,
    mut commands: Commands,
) {
    let terrain = Terrain::from_dem(document.dem.clone());
    let mut current = None;
    for (entity, spawned) in &terrains {
        if *spawned == terrain {
            current = Some(entity);
        } else {
            commands.entity(entity).despawn();
        }
    }
    let mut entity = match current {
        Some(entity) => commands.entity(entity),
        None => commands.spawn((SceneTerrain, terrain)),
    };
    entity.insert(terrain_style(&document));
    if let Some(credit) = &document.dem.credit {
        entity.insert(Credit(credit.clone()));
    }
}

pub(super) fn sync_layers(document: Res<Document>, layers: Query<LayerEntity, With<ItemId>>, mut commands: Commands) {
    let mut unmatched: Vec<_> = layers.iter().collect();
    for (order, item) in (0..).zip(&document.items) {
        let existing = unmatched.iter().position(|layer| layer.holds(&item.content));
        let mut entity = match existing {
            Some(index) => commands.entity(unmatched.remove(index).entity),
            None => commands.spawn(LoadStatus::Loading),
        };
        insert_entry(&mut entity, item);
        insert_content(&mut entity, &item.content, order);
        if existing.is_none() && item.preparation().is_none() {
            report_loaded(&mut entity, item.notes().cloned().collect(), Vec::new());
        }
    }
    for layer in unmatched {
        commands.entity(layer.entity).despawn();
    }
}

/// Inserts the components for an item's name, style and visibility.
fn insert_entry(entity: &mut EntityCommands, item: &Item) {
    let entry = &item.entry;
    let visibility = if entry.hidden { Visibility::Hidden } else { Visibility::Inherited };
    entity.insert((
        ItemId(item.id),
        Name::new(item.name()),
        visibility,
        entry.style.clone(),
        Rules(entry.rules.clone()),
    ));
    if let Some(filter) = &entry.filter {
        entity.insert(filter.clone());
    } else {
        entity.remove::<Filter>();
    }
    if let Some(credit) = &entry.credit {
        entity.insert(Credit(credit.clone()));
    } else {
        entity.remove::<Credit>();
    }
    if item.features().is_some() {
        entity.insert(Focus(entry.focus.clone()));
    }
}

/// Inserts the component that draws `content`, and removes those for other kinds of content.
pub(super) fn insert_content(entity: &mut EntityCommands, content: &Content, order: i32) {
    match content {
        Content::Features(features) => {
            entity.remove::<(Imagery, GridLayer)>().insert(Layer::from_features(features.clone()).with_order(order));
        }
        Content::Picture(picture) => {
            let imagery = Imagery { picture: Shared(picture.clone()), order, is_crisp: false };
            entity.remove::<(Layer, GridLayer)>().insert(imagery);
        }
        // A grid is drawn through an `Imagery` that is derived from it, so that component is left in place.
        Content::Grid(grid) => {
            entity.remove::<Layer>().insert(GridLayer { grid: Shared(grid.clone()), order });
        }
        Content::Preparing(preparation) => {
            entity.insert(Preview::new(Shared(preparation.clone()), order));
        }
    }
}

pub(super) fn despawn_scene(entities: Query<Entity, Or<(With<ItemId>, With<SceneTerrain>)>>, mut commands: Commands) {
    for entity in &entities {
        commands.entity(entity).despawn();
    }
}

/// Takes the large layers that are ready into the document.
pub(super) fn collect_prepared_layers(
    mut document: ResMut<Document>,
    layers: Query<(Entity, &ItemId)>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    if document.preparing().is_some() {
        activity.report("Preparing a large layer");
    }
    // Collecting marks the document as changed, so it is only done when there is something to collect.
    if !document.has_prepared_layers() {
        return;
    }
    let skipped_before = document.skipped.len();
    for (id, error) in document.collect_prepared() {
        let entity = layers.iter().find(|(_, item_id)| item_id.0 == id).map(|(entity, _)| entity);
        // A layer whose only fault is in its style has loaded, and is still in the document.
        let has_failed_to_load = document.items.iter().all(|item| item.id != id);
        match entity {
            Some(entity) if has_failed_to_load => report_failed(&mut commands.entity(entity), error, &mut activity),
            _ => activity.fail(entity, error),
        }
    }
    for error in &document.skipped[skipped_before..] {
        warn!("{error}");
    }
}
