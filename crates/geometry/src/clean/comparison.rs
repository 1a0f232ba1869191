//! Compares the features of a coverage before and after a repair. The maps hold only rings.

use glam::DVec2;
use rayon::prelude::*;

use super::Cleaner;
use crate::paths::{Path, Paths, parts_of};
use crate::plane::{PositionKey, segment_distance, segment_key};
use crate::segment_index::SegmentIndex;

/// The features of `before` that differ in `after`, in ascending order. Where a ring starts and which way it runs make
/// no difference.
pub(super) fn changed_features(before: &Paths, after: &Paths) -> Vec<u32> {
    let features = before.paths.par_chunk_by(|a, b| a.feature == b.feature).map(|rings| rings[0].feature);
    features.filter(|&feature| canonical_polygons(before, feature) != canonical_polygons(after, feature)).collect()
}

/// A ring as the sorted list of its undirected segments.
type CanonicalRing = Vec<[PositionKey; 2]>;

/// The polygons of a feature, in a form that is the same however they are written.
fn canonical_polygons(map: &Paths, feature: u32) -> Vec<Vec<CanonicalRing>> {
    let canonical_ring = |ring: &Path| {
        let segments = map.coords_of(ring).array_windows().map(|&[start, end]| segment_key(start, end));
        let mut segments: CanonicalRing = segments.filter(|[start, end]| start != end).collect();
        segments.sort_unstable();
        segments
    };
    let canonical_polygon = |rings: &[Path]| {
        let mut rings: Vec<CanonicalRing> = rings.iter().map(canonical_ring).collect();
        rings[1..].sort_unstable();
        rings
    };
    let mut polygons: Vec<_> = parts_of(map.paths_of_feature(feature)).map(canonical_polygon).collect();
    polygons.sort_unstable();
    polygons
}

/// The distance in metres from each vertex of the `features` in `from` to the border of the same feature in `to`.
///
/// Vertices within `rounding` map units of that border are left out, and so are those beyond the snapping distance.
pub(super) fn vertex_shifts_m(
    cleaner: &Cleaner,
    from: &Paths,
    to: &Paths,
    features: &[u32],
    rounding: f64,
) -> Vec<f64> {
    let shifts_of_feature = |&feature: &u32| {
        let border = SegmentIndex::from_chains(&to.coords, to.paths_of_feature(feature).iter().map(Path::range));
        let shift_m = move |&vertex: &DVec2| {
            let scale = cleaner.scale.at(vertex);
            let segment = border.nearest(&to.coords, vertex, cleaner.snap_m / scale.smallest(), |_| true)?;
            let [start, end] = [segment, segment + 1].map(|coord| to.coords[coord] - vertex);
            let has_moved = segment_distance(DVec2::ZERO, start, end) > rounding;
            let shift_m = segment_distance(DVec2::ZERO, start * scale, end * scale);
            (has_moved && shift_m <= cleaner.snap_m).then_some(shift_m)
        };
        // A ring's first vertex is skipped, since its last is the same.
        from.paths_of_feature(feature).iter().flat_map(|ring| &from.coords_of(ring)[1..]).filter_map(shift_m)
    };
    features.par_iter().flat_map_iter(shifts_of_feature).collect()
}
