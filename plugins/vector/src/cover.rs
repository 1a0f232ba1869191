//! Tells the terrain when its own colours would falsify those of a legend.

use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::Ground;
use drape_style::Legend;

use crate::{GridLayer, PreparedLayer};

/// Whether a map that has a legend of colours covers much of the ground.
#[derive(Resource, Clone, Copy, Default, PartialEq)]
pub struct ThematicCover(pub bool);

/// A smaller map leaves the ground as it is.
const LEAST_SHARE: f64 = 0.02;

fn has_areas(legend: &Legend) -> bool {
    let rows = legend.0.iter().flat_map(|part| &part.rows);
    rows.filter(|row| row.symbol.fill.is_some_and(|fill| fill.colour.alpha > 0.0)).count() > 1
}

pub fn find_cover(
    layers: Query<(&PreparedLayer, &InheritedVisibility)>,
    grids: Query<(&GridLayer, &InheritedVisibility)>,
    ground: Res<Ground>,
    mut cover: ResMut<ThematicCover>,
) {
    let Some(ground) = ground.0.as_ref().map(|ground| ground.extent()) else { return };
    let is_large = |area: Bounds| {
        area.intersection(ground).size().element_product() >= LEAST_SHARE * ground.size().element_product()
    };
    let shown = layers.iter().filter(|(_, visibility)| visibility.get()).filter_map(|(layer, _)| layer.resources());
    let thematic =
        shown.filter(|layer| has_areas(&layer.styled.symbology.legend)).map(|layer| layer.bounds.footprint());
    let measured = grids.iter().filter(|(_, visibility)| visibility.get()).map(|(layer, _)| layer.grid.bounds);
    cover.set_if_neq(ThematicCover(thematic.chain(measured).any(is_large)));
}
