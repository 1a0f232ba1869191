//! Checks a result where the map is dirty, and finds the vertices that must stay for it to pass.
//!
//! The certificate rules out new crossings, and bundles keep slivers from growing. But a gap or an overlap can have any
//! shape, and how much it grows depends on all the shortcuts round it together. So the polygons near one are given to
//! the checker itself. Wherever that finds a fault, the polygons keep their vertices, and the map is simplified again.
//!
//! Rounding is verified in the same way.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::box_tree::{BoxTree, pack};
use crate::check::{Fault, find_changes};
use crate::ground::GroundScale;
use crate::network::weld;
use crate::paths::{Path, PathKind, Paths};
use crate::plane::{Bounds, segment_distance};
use crate::segment_index::SegmentIndex;

/// The most times that a map is simplified or rounded. A dirty map seldom needs more than three attempts.
pub(super) const MAX_ATTEMPTS: usize = 16;
/// A polygon is not checked if its box intersects those of more than this many larger ones. Polygons that are piled up
/// like that have too many pairs to compare.
const MAX_LARGER_NEIGHBOURS: usize = 64;
/// How far from a fault a feature keeps its vertices, as a fraction of the feature's size. Each time that the fault
/// comes back, the next value is used.
const RADIUS_FRACTIONS: [f64; 4] = [0.0, 1.0 / 16.0, 0.25, 1.0];
/// A gap belongs to no feature, so this many of the nearest features keep their vertices. If those have none left to
/// keep, the next value is used.
const FEATURES_PER_GAP: [usize; 3] = [3, 8, 32];

/// Remembers, from attempt to attempt, which coordinates must stay to avoid the faults that were found.
pub(super) struct Verification<'a> {
    /// The map that each result is compared with.
    original: &'a Paths,
    /// The map that each attempt starts from. It has the same paths as `original`, but may have other coordinates.
    source: &'a Paths,
    scale: &'a GroundScale,
    /// The indices of the coordinates of `source` that are known to be needed.
    required: FxHashSet<u32>,
    /// How many of [`RADIUS_FRACTIONS`] have been tried for each set of features.
    radii_tried: FxHashMap<Vec<u32>, usize>,
}

impl<'a> Verification<'a> {
    pub fn new(original: &'a Paths, source: &'a Paths, scale: &'a GroundScale) -> Self {
        Self { original, source, scale, required: FxHashSet::default(), radii_tried: FxHashMap::default() }
    }

    /// Checks a result near the features that are `suspects`, and returns the indices of further coordinates of the
    /// source that must stay. The list is empty if the result has no fault there.
    ///
    /// `result` gives the vertices that remain of the path with an index.
    pub fn more_to_keep(&mut self, suspects: &[u32], result: impl Fn(usize) -> Vec<DVec2>) -> Vec<u32> {
        let mut to_keep = Vec::new();
        if suspects.is_empty() {
            return to_keep;
        }
        let suspects: FxHashSet<u32> = suspects.iter().copied().collect();
        let mut first_path = 0;
        for layer in self.original.paths.chunk_by(|a, b| a.layer == b.layer) {
            let paths = layer.iter().zip(first_path..);
            first_path += layer.len();
            let features = suspects_and_neighbours(self.original, layer, &suspects);
            if features.is_empty() {
                continue;
            }
            let mut before = Paths::default();
            let mut after = Paths::default();
            for (path, index) in paths.filter(|(path, _)| features.contains(&path.feature)) {
                before.push(path.kind, path.feature, self.original.coords_of(path).iter().copied());
                after.push(path.kind, path.feature, result(index));
            }
            let faults = find_changes(&before, &after, &[], self.scale, None).faults;
            to_keep.extend(self.require_near_faults(&before, &faults));
        }
        to_keep
    }

    /// Requires the coordinates near `faults`, which were found in `map`. Returns those that were not required before.
    fn require_near_faults(&mut self, map: &Paths, faults: &[Fault]) -> Vec<u32> {
        let mut added = Vec::new();
        for features_per_gap in FEATURES_PER_GAP {
            for (features, places) in group_by_features(map, faults, features_per_gap) {
                added.extend(self.require_near(features, &places));
            }
            if !added.is_empty() {
                break;
            }
        }
        added
    }

    /// Requires the coordinates of `features` that are near `places`, widening the radius until it finds any that were
    /// not required before. Returns those.
    fn require_near(&mut self, features: Vec<u32>, places: &[DVec2]) -> Vec<u32> {
        let radii_tried = self.radii_tried.entry(features.clone()).or_default();
        let mut added = Vec::new();
        while added.is_empty()
            && let Some(&radius_fraction) = RADIUS_FRACTIONS.get(*radii_tried)
        {
            *radii_tried += 1;
            for &feature in &features {
                for &place in places {
                    added.extend(coordinates_near(self.source, feature, place, radius_fraction));
                }
            }
            added.retain(|&coord| self.required.insert(coord));
        }
        added
    }
}

/// The features of `layer` that have a polygon whose box intersects that of a polygon of one of the `suspects`.
fn suspects_and_neighbours(map: &Paths, layer: &[Path], suspects: &FxHashSet<u32>) -> FxHashSet<u32> {
    let shells = layer.par_iter().filter(|path| path.kind == PathKind::Shell && !path.range().is_empty());
    let mut polygons: Vec<(Bounds, u32)> = shells.map(|shell| (map.bounds_of(shell), shell.feature)).collect();
    pack(&mut polygons, &|(bounds, _)| bounds.centre());
    let tree = BoxTree::new(polygons.iter().map(|&(bounds, _)| bounds));
    let is_deep_in_stack = |bounds: Bounds| {
        let mut larger_count = 0;
        tree.any(&bounds.into(), |leaf| {
            larger_count += usize::from(tree.leaf_bounds(leaf).size().length() >= bounds.size().length());
            larger_count > MAX_LARGER_NEIGHBOURS
        })
    };

    let mut is_near_suspect = vec![false; polygons.len()];
    for &(bounds, feature) in &polygons {
        if suspects.contains(&feature) && !is_deep_in_stack(bounds) {
            tree.search(&bounds.into(), |leaf| is_near_suspect[leaf] = true);
        }
    }
    let mut features = FxHashSet::default();
    for (&(bounds, feature), is_near) in polygons.iter().zip(is_near_suspect) {
        if is_near && !is_deep_in_stack(bounds) {
            features.insert(feature);
        }
    }
    features
}

/// Groups the places of `faults` by the features involved. For a gap, those are the `features_per_gap` nearest
/// features.
fn group_by_features(map: &Paths, faults: &[Fault], features_per_gap: usize) -> FxHashMap<Vec<u32>, Vec<DVec2>> {
    let mut places: FxHashMap<Vec<u32>, Vec<DVec2>> = FxHashMap::default();
    let mut segments = None;
    for fault in faults {
        let mut features: Vec<u32> = fault.features.into_iter().flatten().collect();
        if features.is_empty() {
            let build_index = || SegmentIndex::from_chains(&map.coords, map.paths.iter().map(Path::range));
            features = nearest_features(map, segments.get_or_insert_with(build_index), fault.at, features_per_gap);
        }
        places.entry(features).or_default().push(fault.at);
    }
    places
}

/// The features near `place`, found by doubling the search radius until there are at least `count` of them.
fn nearest_features(map: &Paths, segments: &SegmentIndex, place: DVec2, count: usize) -> Vec<u32> {
    let max_radius = segments.tree.bounds().size().length();
    let mut features = Vec::new();
    let mut radius = weld::tolerance(&map.coords);
    while features.len() < count && radius < max_radius {
        radius *= 2.0;
        segments.search(&Bounds::around(place, radius).into(), |segment| {
            if segment_distance(place, map.coords[segment], map.coords[segment + 1]) <= radius {
                let path = map.paths.partition_point(|path| path.range().end <= segment);
                features.push(map.paths[path].feature);
            }
        });
        features.sort_unstable();
        features.dedup();
    }
    features
}

/// The coordinates at the ends of the segments of `feature` that are near `place`. Near means within twice the distance
/// of the nearest segment, plus `radius_fraction` of the feature's size.
fn coordinates_near(map: &Paths, feature: u32, place: DVec2, radius_fraction: f64) -> impl Iterator<Item = u32> {
    let paths = map.paths_of_feature(feature);
    let segment_ends = || paths.iter().flat_map(|path| path.range().skip(1));
    let distance_to = move |end: usize| segment_distance(place, map.coords[end - 1], map.coords[end]);
    let size = Bounds::from_points(segment_ends().map(|end| map.coords[end])).size().length();
    let radius = 2.0 * segment_ends().map(distance_to).fold(f64::INFINITY, f64::min) + radius_fraction * size;
    segment_ends().filter(move |&end| distance_to(end) <= radius).flat_map(|end| [end as u32 - 1, end as u32])
}
