//! Compares features with what they were.

use glam::DVec2;
use rayon::prelude::*;

use super::Cleaner;
use crate::paths::{Path, Paths};
use crate::plane::{key, segment_distance};
use crate::segment_index::RunIndex;

/// The rings of one feature.
pub(super) fn rings_of(map: &Paths, feature: u32) -> &[Path] {
    &map.paths[map.range_of_feature(feature)]
}

/// The features of `before` that differ in `after`, in order. It is no difference where a ring starts or which way it runs.
pub(super) fn changed_features(before: &Paths, after: &Paths) -> Vec<u32> {
    let features = before.paths.par_chunk_by(|a, b| a.feature == b.feature).map(|rings| rings[0].feature);
    features.filter(|&feature| canonical(before, feature) != canonical(after, feature)).collect()
}

/// A ring as its sorted segments.
type Segments = Vec<[[u64; 2]; 2]>;

/// The polygons of a feature, in a form that is the same however they are written.
fn canonical(map: &Paths, feature: u32) -> Vec<Vec<Segments>> {
    let segments = |ring: &Path| {
        let ends = map.coords_of(ring).array_windows().map(|&[a, b]| [key(a).min(key(b)), key(a).max(key(b))]);
        let mut segments: Segments = ends.filter(|[a, b]| a != b).collect();
        segments.sort_unstable();
        segments
    };
    let polygon = |rings: &[Path]| {
        let mut rings: Vec<Segments> = rings.iter().map(segments).collect();
        rings[1..].sort_unstable();
        rings
    };
    let mut polygons: Vec<_> = rings_of(map, feature).chunk_by(|_, next| next.is_hole()).map(polygon).collect();
    polygons.sort_unstable();
    polygons
}

/// How far in metres each vertex of the `features` of `map` is from the same feature's border in `other`, if that is more
/// than `rounding` and within the snapping distance.
pub(super) fn shifts_m(cleaner: &Cleaner, [map, other]: [&Paths; 2], features: &[u32], rounding: f64) -> Vec<f64> {
    let of_feature = |&feature: &u32| {
        let border = RunIndex::of_chains(&other.coords, rings_of(other, feature).iter().map(Path::range));
        let shift_m = move |&vertex: &DVec2| {
            let scale = cleaner.scale.at(vertex);
            let segment = border.nearest(&other.coords, vertex, cleaner.snap_m / scale.smallest(), |_| true)?;
            let [a, b] = [segment, segment + 1].map(|end| other.coords[end] - vertex);
            let shift_m = segment_distance(DVec2::ZERO, a * scale, b * scale);
            (segment_distance(DVec2::ZERO, a, b) > rounding && shift_m <= cleaner.snap_m).then_some(shift_m)
        };
        rings_of(map, feature).iter().flat_map(|ring| &map.coords_of(ring)[1..]).filter_map(shift_m)
    };
    features.par_iter().flat_map_iter(of_feature).collect()
}
