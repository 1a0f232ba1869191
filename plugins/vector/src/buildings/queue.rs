//! Chooses the buildings of each camera, and those that cast its shadows.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_render::{Gpu, Ground, View};
use drape_style::Style;
use drape_terrain::{TerrainShadows, ViewGround};

use super::shadows::{BuildingShadows, ViewBuildingShadows, casters};
use crate::PreparedLayer;
use crate::buildings::draw::{BuildingList, LayerDraw, ViewBuildings};

pub fn queue_buildings(
    mut cameras: Query<(&View, &ViewGround, &mut ViewBuildings, &mut ViewBuildingShadows, &mut BuildingShadows)>,
    layers: Query<(&PreparedLayer, &Style, &InheritedVisibility, Option<&RenderLayers>)>,
    ground: Res<Ground>,
    lighting: Res<TerrainShadows>,
    gpu: Res<Gpu>,
) {
    for (view, view_ground, mut buildings, mut shadows, mut own_map) in &mut cameras {
        let Some(ground) = ground.0.as_ref().filter(|_| *view_ground != ViewGround::Hidden && !view.is_ground_only)
        else {
            (*buildings, shadows.0) = default();
            continue;
        };
        let shown = layers.iter().filter(|&(.., visibility, render_layers)| view.shows(visibility, render_layers));
        let standing = shown.filter_map(|(prepared, style, ..)| {
            let layer = prepared.resources().filter(|layer| !layer.buildings.is_empty())?;
            let uniform = layer.lattice.uniform(view, None).styled(style);
            (uniform.opacity > 0.0).then_some((layer, uniform))
        });
        let standing: Vec<_> = standing.collect();
        shadows.0 = own_map.update(&gpu, view, &***ground, standing.iter().map(|(layer, _)| layer.clone()).collect());
        let casting = own_map.casting();
        let casts = casting.is_some() || (view.is_lit && lighting.casts);
        *buildings = ViewBuildings(Arc::new(BuildingList {
            seen: standing.iter().map(|(layer, uniform)| LayerDraw::seen(layer, *uniform, view)).collect(),
            casters: standing
                .iter()
                .filter(|_| casts)
                .map(|(layer, uniform)| casters(layer, *uniform, view, casting.as_ref()))
                .collect(),
            casting,
        }));
    }
}
