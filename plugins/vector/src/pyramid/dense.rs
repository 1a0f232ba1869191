//! Layers of very many small features, and streamed ones of which much is drawn: *crowds*.
//!
//! Near the camera a crowd is drawn as any layer is. Further out its fills come from a pyramid of textures, and so do
//! the strokes that are too small to draw. The two are blended over the last part of the way, so nothing pops.

use crate::lod::{Essentials, MappedLayer, Thresholds};
use drape_data::Features;
use drape_data::tiles::{MIN_DRAWN_PX, SizeClasses, TiledMap, size_m};
use drape_geometry::paths::{Path, PathKind};
use drape_render::{Box3, Lens, Shared, View};
use drape_style::Symbology;
use rustc_hash::FxHashMap;

use crate::mesh::lattice::LayerUniform;

/// The blend into the pyramid starts at this share of its distance. `layer.wgsl` has it too.
pub const BLEND_START: f64 = 0.7;

/// A layer in memory is a crowd if it has so many polygons that are less than this share of the ground, or so many lines.
const LEAST_SMALL_POLYGONS: usize = 2000;
const SMALL_SHARE: f64 = 1.0 / 128.0;
const LEAST_LINES: usize = 50_000;
/// A streamed layer is held whole if it draws no more than so many vertices.
const MOST_VERTICES_HELD: usize = 500_000;
/// Otherwise the points of a rule are, if it has no more than so many.
const MOST_POINTS_OF_RULE: usize = 20_000;

fn is_crowded(features: &Features, symbology: &Symbology, span_m: f64) -> bool {
    let map = &features.paths;
    let drawn = || map.paths.iter().filter(|path| !symbology.symbols(path.feature).is_empty());
    let is_small_polygon =
        |path: &&Path| path.kind == PathKind::Shell && size_m(map.coords_of(path)) < span_m * SMALL_SHARE;
    drawn().filter(is_small_polygon).count() >= LEAST_SMALL_POLYGONS
        || drawn().filter(|path| path.kind == PathKind::Line).count() >= LEAST_LINES
}

/// What a style needs of a streamed layer from any distance.
pub fn essentials(features: &Features, symbology: &Symbology) -> Option<Essentials> {
    let (tiles, mut counts) = (features.tiles()?, FxHashMap::<usize, usize>::default());
    let rule_of = |feature: u32| symbology.symbols(feature).first().map(|symbol| symbol.rule);
    (0..features.count as u32).filter_map(rule_of).for_each(|rule| *counts.entry(rule).or_default() += 1);
    let (geometry, drawn) = (tiles.counts(), counts.values().sum::<usize>());
    let is_few =
        (geometry.polygons == 0 || drawn < LEAST_SMALL_POLYGONS) && (geometry.lines == 0 || drawn < LEAST_LINES);
    if is_few && drawn * geometry.vertices <= MOST_VERTICES_HELD * features.count {
        return Some(Essentials::All(tiles.extract_features(|feature| rule_of(feature).is_some())));
    }
    counts.retain(|_, count| *count <= MOST_POINTS_OF_RULE);
    let is_rare = |feature: u32| rule_of(feature).is_some_and(|rule| counts.contains_key(&rule));
    let has_rare_points = geometry.points > 0 && (1..=MOST_VERTICES_HELD).contains(&counts.values().sum());
    has_rare_points.then(|| Essentials::Points(tiles.extract_features(is_rare)))
}

/// The tiles that a layer's pyramid is painted from, if it is a crowd. `known` are those that it had before.
pub fn tiles_of(
    MappedLayer { map, features, .. }: &MappedLayer,
    symbology: &Symbology,
    known: Option<Shared<TiledMap>>,
) -> Option<Shared<TiledMap>> {
    match features.tiles() {
        Some(tiles) => (tiles.counts().polygons + tiles.counts().lines > 0).then(|| Shared(tiles.clone())),
        None if is_crowded(features, symbology, map.ground.span_m()) => {
            known.or_else(|| TiledMap::in_memory(&features.paths).ok().map(Shared::from))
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
            && self.classes.size_m(class) * view.focal_px < MIN_DRAWN_PX * distance_m
            && lens.is_none_or(|lens| bounds.footprint().distance(lens.centre) >= lens.radius_m)
    }

    pub fn place(&self, uniform: &mut LayerUniform) {
        uniform.far_m = self.far_m.max(1e-3) as f32;
        uniform.largest_size_m = self.classes.largest_m as f32;
        uniform.class_octaves = self.classes.octaves as f32;
    }
}
