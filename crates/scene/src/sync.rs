//! Keeps entities and settings in step with the document.

use std::sync::Arc;

use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_labels::Credit;
use drape_render::{DrapeCamera, DrapeSettings, Shared, TopDown};
use drape_style::{Filter, Rules};
use drape_terrain::Terrain;
use drape_vector::lod::{Focus, Layer};
use drape_vector::{GridLayer, Imagery};

use crate::preparing::Preview;
use crate::{Content, Document};

/// Marks the entity of the item with this id.
#[derive(Component, Clone, Copy, PartialEq)]
pub struct ItemId(pub u64);

/// The entity of an item, with whichever data it has.
#[derive(QueryData)]
pub struct Shown {
    entity: Entity,
    layer: Option<&'static Layer>,
    imagery: Option<&'static Imagery>,
    grid: Option<&'static GridLayer>,
    preview: Option<&'static Preview>,
}

impl ShownItem<'_, '_> {
    fn holds(&self, content: &Content) -> bool {
        match content {
            Content::Preparing(preparation) => {
                self.preview.is_some_and(|own| Arc::ptr_eq(&own.preparation, preparation))
            }
            Content::Features(features) => self.layer.is_some_and(|own| Arc::ptr_eq(own.features(), features)),
            Content::Picture(picture) => self.imagery.is_some_and(|own| Arc::ptr_eq(&own.picture, picture)),
            Content::Grid(grid) => self.grid.is_some_and(|own| Arc::ptr_eq(&own.grid, grid)),
        }
    }
}

pub fn sync_entities(
    document: Res<Document>,
    layers: Query<Shown, With<ItemId>>,
    terrains: Query<(Entity, &Terrain)>,
    cameras: Query<(Entity, Has<TopDown>), With<DrapeCamera>>,
    mut settings: ResMut<DrapeSettings>,
    mut commands: Commands,
) {
    let mut applied = document.settings.applied_to(&settings, document.dem.extent().size().x);
    if let Some(sun) = document.timed_sun() {
        applied.sun_azimuth_deg = sun.azimuth_deg;
        applied.sun_altitude_deg = sun.altitude_deg;
    }
    settings.set_if_neq(applied);
    for (camera, is_top_down) in &cameras {
        match (is_top_down, document.settings.top_down == Some(true)) {
            (false, true) => _ = commands.entity(camera).insert(TopDown),
            (true, false) => _ = commands.entity(camera).remove::<TopDown>(),
            _ => {}
        }
    }
    sync_terrain(&document, &terrains, &mut commands);
    sync_layers(&document, &layers, &mut commands);
}

fn sync_terrain(document: &Document, terrains: &Query<(Entity, &Terrain)>, commands: &mut Commands) {
    let terrain = Terrain::from_dem(document.dem.clone());
    let mut entity = match terrains.iter().find(|(_, own)| **own == terrain) {
        Some((entity, _)) => commands.entity(entity),
        None => {
            terrains.iter().for_each(|(entity, _)| commands.entity(entity).despawn());
            commands.spawn(terrain)
        }
    };
    let [lowest_m, highest_m] = document.dem.range_m;
    entity.insert(document.settings.terrain_style((highest_m - lowest_m).into()));
    if let Some(credit) = &document.dem.credit {
        entity.insert(Credit(credit.clone()));
    }
}

fn sync_layers(document: &Document, layers: &Query<Shown, With<ItemId>>, commands: &mut Commands) {
    let mut spare: Vec<_> = layers.iter().collect();
    for (order, item) in (0..).zip(&document.items) {
        // An entity that holds the same data is kept, so that it stays up while others are built.
        let mut entity = match spare.iter().position(|shown| shown.holds(&item.content)) {
            Some(at) => commands.entity(spare.remove(at).entity),
            None => commands.spawn_empty(),
        };
        let visibility = if item.entry.hidden { Visibility::Hidden } else { Visibility::Inherited };
        entity.insert((ItemId(item.id), Name::new(item.name()), item.entry.style.clone(), visibility));
        entity.insert(Rules(item.entry.rules.clone())).remove::<(Filter, Credit)>();
        if let Some(filter) = &item.entry.filter {
            entity.insert(filter.clone());
        }
        if let Some(credit) = &item.entry.credit {
            entity.insert(Credit(credit.clone()));
        }
        match &item.content {
            Content::Features(features) => entity
                .insert((Layer::from_features(features.clone()).with_order(order), Focus(item.entry.focus.clone()))),
            Content::Preparing(preparation) => {
                entity.insert(Preview { preparation: Shared(preparation.clone()), order, drawn_at: None })
            }
            Content::Picture(picture) => {
                entity.insert(Imagery { picture: Shared(picture.clone()), order, is_crisp: false })
            }
            Content::Grid(grid) => entity.insert(GridLayer { grid: Shared(grid.clone()), order }),
        };
    }
    spare.into_iter().for_each(|shown| commands.entity(shown.entity).despawn());
}
