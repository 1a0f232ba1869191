//! Chooses the buildings that each camera draws, and those that cast shadows for it.

use std::sync::Arc;

use bevy::prelude::*;
use drape_render::{Gpu, Ground, View};
use drape_terrain::TerrainShadows;

use super::build::Buildings;
use super::draw::{BuildingDraws, LayerDraw, ViewBuildings};
use super::shadows::{ShadowCache, ViewBuildingShadows};
use crate::build::Built;
use crate::select::ViewLayers;

/// A building that is smaller than this on screen casts no shadow that could be seen.
const MIN_CASTER_PX: f64 = 2.0;

pub fn queue_buildings(
    mut cameras: Query<(&View, &ViewLayers, &mut ViewBuildings, &mut ViewBuildingShadows, &mut ShadowCache)>,
    layers: Query<&Built<Buildings>>,
    ground: Res<Ground>,
    terrain_shadows: Res<TerrainShadows>,
    gpu: Res<Gpu>,
) {
    for (view, visible, mut view_buildings, mut view_shadows, mut shadow_cache) in &mut cameras {
        let ground = match &ground.0 {
            Some(ground) if view.is_active && !view.is_ground_only => ground,
            // The cached shadow map is kept, since it will probably still be valid when the camera is used again.
            _ => {
                *view_buildings = default();
                view_shadows.0 = None;
                continue;
            }
        };
        let mut shown = Vec::new();
        let mut uniforms = Vec::new();
        for layer in visible.layers.iter().filter(|layer| layer.uniform.opacity > 0.0) {
            if let Some(buildings) = layers.get(layer.entity).ok().and_then(Built::get)
                && !buildings.batches.is_empty()
            {
                shown.push(buildings);
                uniforms.push(layer.uniform);
            }
        }

        let shadow_target = shadow_cache.update(&gpu, view, &***ground, &shown);
        view_shadows.0 = shadow_target.map(|target| target.map.clone());
        let undrawn_target = shadow_target.filter(|target| !target.is_drawn());
        let needs_casters = undrawn_target.is_some() || (view.is_lit && terrain_shadows.casts);

        let mut draws = BuildingDraws { shadow_target: undrawn_target.cloned(), ..default() };
        for (buildings, uniform) in shown.into_iter().zip(uniforms) {
            let in_view = buildings.select(view, buildings.min_size_px, |bounds| view.may_see(bounds, 2.0));
            draws.in_view.push(LayerDraw::new(buildings, uniform, in_view));
            if needs_casters {
                let min_size_px = buildings.min_size_px.max(MIN_CASTER_PX);
                let is_in_reach = |bounds| undrawn_target.is_none_or(|target| target.reaches(bounds));
                draws.casters.push(LayerDraw::new(
                    buildings,
                    uniform,
                    buildings.select(view, min_size_px, is_in_reach),
                ));
            }
        }
        *view_buildings = ViewBuildings(Arc::new(draws));
    }
}
