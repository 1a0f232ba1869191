//! Queues the images that each camera shows.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_render::{Ground, View};
use drape_style::Style;

use super::build::{ImageState, Imagery};
use super::draw::ImageDraw;
use crate::mesh::Lattice;
use crate::paint::{DrawOrder, LayerOrder, LayerPart, LayerUniform, ScreenTiles, ViewQueue};
use crate::pyramid::PyramidDraw;
use crate::select::ViewLayers;

pub fn queue_images(
    mut cameras: Query<(Entity, &View, &ViewLayers, &mut ViewQueue)>,
    images: Query<(Entity, &Imagery, &ImageState, &Style, &InheritedVisibility, Option<&RenderLayers>)>,
    ground: Res<Ground>,
) {
    let Some(ground) = &ground.0 else { return };
    for (camera, view, visible, mut queue) in &mut cameras {
        if !visible.is_enabled {
            continue;
        }
        for (entity, imagery, state, style, visibility, render_layers) in &images {
            if !view.shows(visibility, render_layers) {
                continue;
            }
            let area = imagery.picture.bounds;
            let mut uniform = LayerUniform::new(Lattice::over(area), view, None).with_style(style);
            let tiles = ScreenTiles::covering(view, &[ground.bounding_box(area)], 0.0);
            let list = queue.list_at(DrawOrder::Layer(LayerOrder::new(imagery.order, entity), LayerPart::Image));
            if let Some(texture) = &state.texture {
                texture.apply_to(&mut uniform, view);
                list.push(ImageDraw(texture.clone()), uniform, tiles);
            } else if let Some(pyramid) = state.pyramid_for(camera) {
                pyramid.apply_to(&mut uniform, view);
                // An image has no geometry to blend from, so its pyramid takes over right at the camera.
                uniform.far_m = 1e-6;
                PyramidDraw { bindings: pyramid.bindings.clone(), tiles }.queue(list, uniform);
            }
        }
    }
}
