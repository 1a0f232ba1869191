//! Layers of very many small features, and all that are streamed: *crowds*.
//!
//! Near the camera a crowd is drawn as any layer is. Further out its fills come from a pyramid of textures, and so do
//! the strokes that are too small to draw. The two are blended over the last part of the way, so nothing pops.

use drape_data::Features;
use drape_geometry::internal::{Path, PathKind};
use drape_lod::{MappedLayer, Thresholds};
use drape_tiles::{LEAST_DRAWN_PX, SizeClasses, TiledMap, size_m};
use drape_view::{Box3, Lens, Shared, View};

use crate::lattice::LayerUniform;

/// The blend into the pyramid starts at this share of its distance. `layer.wgsl` has it too.
pub const BLEND_START: f64 = 0.7;

/// A layer in memory is a crowd if it has so many polygons that are less than this share of the ground, or so many lines.
const LEAST_SMALL_POLYGONS: usize = 2000;
const SMALL_SHARE: f64 = 1.0 / 128.0;
const LEAST_LINES: usize = 50_000;

fn is_crowded(features: &Features, span_m: f64) -> bool {
    let map = &features.paths;
    let is_small_polygon = |path: &&Path| path.kind == PathKind::Shell && size_m(map.of(path)) < span_m * SMALL_SHARE;
    map.paths.iter().filter(is_small_polygon).count() >= LEAST_SMALL_POLYGONS || features.census().lines >= LEAST_LINES
}

/// The tiles that a layer's pyramid is painted from, if it is a crowd.
pub fn tiles_of(MappedLayer { map, features, .. }: &MappedLayer) -> Option<Shared<TiledMap>> {
    match features.tiles() {
        Some(tiles) => (tiles.census().polygons + tiles.census().lines > 0).then(|| Shared(tiles.clone())),
        None if is_crowded(features, map.ground.span_m()) => {
            TiledMap::in_memory(&features.paths).ok().map(Shared::from)
        }
        None => None,
    }
}

/// Where a crowd goes over into its pyramid, for one camera.
#[derive(Clone, Copy)]
pub struct Handover {
    /// Beyond this, fills come from the pyramid alone.
    pub far_m: f64,
    classes: SizeClasses,
}

impl Handover {
    /// It comes nearer while the camera sees what has yet to be loaded.
    pub fn new(mapped: &MappedLayer, classes: SizeClasses, view: &View, thresholds: &Thresholds) -> Self {
        let usual_m = thresholds.pyramid_far_m(&classes);
        Self { far_m: mapped.working_set.as_ref().map_or(usual_m, |set| set.whole_within_m(view, usual_m)), classes }
    }

    /// Whether the pyramid has all the strokes of a class in a box.
    pub fn has_taken(&self, class: u8, bounds: Box3, view: &View, lens: Option<Lens>) -> bool {
        let distance_m = view.distance_m(view.eye, bounds);
        distance_m > self.far_m
            && self.classes.size_m(class) * view.focal_px < LEAST_DRAWN_PX * distance_m
            && lens.is_none_or(|lens| bounds.footprint().distance(lens.centre) >= lens.radius_m)
    }

    pub fn place(&self, uniform: &mut LayerUniform) {
        uniform.far_m = self.far_m.max(1e-3) as f32;
        uniform.largest_size_m = self.classes.largest_m as f32;
        uniform.class_octaves = self.classes.octaves as f32;
    }
}
