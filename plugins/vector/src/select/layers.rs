//! Lists the layers that each camera shows, with what every feature needs to queue its draws for them.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_render::{DrapeSettings, Ground, Inspection, Shared, View};
use drape_style::{OverlayMethod, Style};
use drape_terrain::ViewGround;

use super::levels::{MapLevels, ViewLevels};
use crate::build::{LayerBuild, LayerSnapshot};
use crate::layer::Layer;
use crate::lod::Thresholds;
use crate::paint::{LayerOrder, LayerUniform};

/// One layer, as one camera shows it in this frame.
pub struct VisibleLayer {
    pub entity: Entity,
    pub order: LayerOrder,
    pub snapshot: Shared<LayerSnapshot>,
    /// The camera's levels for the layer's map.
    pub levels: MapLevels,
    /// The camera's thresholds.
    pub thresholds: Thresholds,
    /// The uniform with the layer's position, opacity and lighting. Each feature adds its own fields.
    pub uniform: LayerUniform,
}

/// The layers that one camera shows.
#[derive(Component, Default)]
pub struct ViewLayers {
    /// Whether the camera drapes anything at all, which includes images and highlights.
    pub is_enabled: bool,
    /// From the bottom up. Empty unless `is_enabled`.
    pub layers: Vec<VisibleLayer>,
}

pub fn select_layers(
    mut cameras: Query<(&View, &ViewGround, &ViewLevels, &mut ViewLayers)>,
    layers: Query<(Entity, &Layer, &LayerBuild, &Style, &InheritedVisibility, Option<&RenderLayers>)>,
    ground: Res<Ground>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
) {
    let can_drape = ground.0.is_some() && settings.overlay != OverlayMethod::None;
    for (view, &view_ground, view_levels, mut visible) in &mut cameras {
        visible.layers.clear();
        visible.is_enabled = can_drape && view.is_active && view_ground != ViewGround::Hidden;
        if !visible.is_enabled {
            continue;
        }
        for (entity, layer, build, style, visibility, render_layers) in &layers {
            if view.shows(visibility, render_layers)
                && let Some(snapshot) = build.shown()
                && let Some(levels) = view_levels.of_map(&snapshot.map)
            {
                visible.layers.push(VisibleLayer {
                    entity,
                    order: LayerOrder::new(layer.order, entity),
                    snapshot: snapshot.clone(),
                    levels: levels.clone(),
                    thresholds: view_levels.thresholds,
                    uniform: LayerUniform::new(snapshot.lattice, view, inspection.lens).with_style(style),
                });
            }
        }
        visible.layers.sort_by_key(|layer| layer.order);
    }
}
