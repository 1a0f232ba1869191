//! Detects a thematic map that covers much of the ground, under which the terrain's own colours would mislead.

use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{DrapeSystems, Ground};
use drape_style::Legend;

use crate::build::LayerBuild;
use crate::imagery::GridLayer;

/// A map whose bounds cover less than this fraction of the ground does not count.
const MIN_COVERED_FRACTION: f64 = 0.02;

/// Keeps [`ThematicCover`] up to date.
pub struct ThematicCoverPlugin;

impl Plugin for ThematicCoverPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<ThematicCover>().add_systems(PostUpdate, update_cover.in_set(DrapeSystems::Queue));
    }
}

/// Whether a visible grid, or a visible layer with a legend of several fill colours, covers much of the ground.
#[derive(Resource, Clone, Copy, Default, PartialEq)]
pub struct ThematicCover(pub bool);

fn has_several_fills(legend: &Legend) -> bool {
    let rows = legend.0.iter().flat_map(|part| &part.rows);
    rows.filter(|row| row.symbol.fill.is_some_and(|fill| fill.colour.alpha > 0.0)).count() > 1
}

fn update_cover(
    layers: Query<(&LayerBuild, &InheritedVisibility)>,
    grids: Query<(&GridLayer, &InheritedVisibility)>,
    ground: Res<Ground>,
    mut cover: ResMut<ThematicCover>,
) {
    let Some(extent) = ground.0.as_ref().map(|ground| ground.extent()) else { return };
    let is_large = |area: Bounds| {
        area.intersection(extent).size().element_product() >= MIN_COVERED_FRACTION * extent.size().element_product()
    };
    let has_large_layer = layers
        .iter()
        .filter(|(_, visibility)| visibility.get())
        .filter_map(|(build, _)| build.shown())
        .any(|layer| has_several_fills(&layer.style.symbology.legend) && is_large(layer.bounds.footprint()));
    let has_large_grid = grids.iter().any(|(layer, visibility)| visibility.get() && is_large(layer.grid.bounds));
    cover.set_if_neq(ThematicCover(has_large_layer || has_large_grid));
}
