//! The far texture of a crowd, and a streamed image: a pyramid of pages, of which only those in view are painted and kept.
//!
//! Pages share one atlas. Each camera has a small table that gives, for a place and a level, that page or the nearest
//! coarser one that is ready. So the picture is coarse first, and never has a hole.

pub(crate) mod atlas;
pub(crate) mod dense;
pub(crate) mod draw;
pub(crate) mod page_style;
pub(crate) mod page_table;
pub(crate) mod store;

use crate::lod::ViewLevels;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_render::{Activity, Gpu, View};

pub use self::draw::{FarCrowd, PyramidDraw, PyramidView};
pub use self::store::{PageStore, Painter, Viewer};
use crate::build::request::PreparedLayer;
use crate::pyramid::dense::{BLEND_START, Handover};
use crate::pyramid::page_style::LayerInks;
pub use crate::pyramid::page_table::Layout;

/// A layer's pyramid, if it is a crowd.
#[derive(Component, Default)]
pub struct Pyramid {
    store: Option<PageStore>,
    cameras: Vec<(Entity, FarCrowd)>,
}

impl Pyramid {
    /// What a camera draws of it in this frame.
    pub fn seen_by(&self, camera: Entity) -> Option<&FarCrowd> {
        self.cameras.iter().find(|(own, _)| *own == camera).map(|(_, far)| far)
    }

    pub fn bytes(&self) -> u64 {
        self.store.as_ref().map_or(0, PageStore::bytes)
    }
}

pub fn stream_pages(
    mut layers: Query<(Entity, &PreparedLayer, &InheritedVisibility, Option<&RenderLayers>, &mut Pyramid)>,
    cameras: Query<(Entity, &View, &ViewLevels)>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (entity, prepared, visibility, render_layers, mut pyramid) in &mut layers {
        let layer = prepared.built.as_ref().map(|built| &built.resources);
        let Some((layer, tiles)) = layer.and_then(|layer| Some((layer, layer.crowd.as_ref()?))) else {
            *pyramid = default();
            continue;
        };
        let showing: Vec<_> =
            cameras.iter().filter(|(_, view, _)| view.is_active && view.shows(visibility, render_layers)).collect();
        let pixel_scale = cameras.iter().map(|(_, view, _)| view.pixel_scale).fold(1.0, f64::max);
        let focal_px = cameras.iter().map(|(_, view, _)| view.focal_px).fold(1.0, f64::max);
        let layout = Layout::over(tiles, layer.area);
        let painter = Painter::Crowd(tiles.clone(), LayerInks::new(layer.styled.clone(), pixel_scale, focal_px));
        pyramid.store.take_if(|store| !store.is_for(layout, &painter));
        let store = pyramid.store.get_or_insert_with(|| PageStore::new(&gpu, entity, layout, painter.clone()));

        let (mapped, classes) = (&layer.source.mapped, *tiles.classes());
        // Nearer ground needs pages only until its geometry has come, and these will do.
        let least_distance_m = |levels: &ViewLevels| BLEND_START * levels.thresholds.pyramid_far_m(&classes);
        let viewers: Vec<_> = showing
            .iter()
            .map(|&(camera, view, levels)| Viewer { camera, view, least_distance_m: least_distance_m(levels) })
            .collect();
        let seen = store.stream(&gpu, &*mapped.map.ground.0, &viewers, painter, &mut activity);
        let far = |((camera, view, levels), pyramid): ((Entity, &View, &ViewLevels), PyramidView)| {
            (camera, FarCrowd { handover: Handover::new(mapped, classes, view, &levels.thresholds), pyramid })
        };
        pyramid.cameras = showing.into_iter().zip(seen).map(far).collect();
    }
}
