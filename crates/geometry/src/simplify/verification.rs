//! Checks a result where the map is dirty, and finds the vertices that must stay for it to pass.
//!
//! The certificate rules out new crossings, and bundles keep slivers from growing. But a gap or an overlap can have any
//! shape, and how much it grows depends on all the shortcuts round it together. So the polygons near one are put to
//! `check` itself. Where that finds a fault, they keep their vertices there, and the map is simplified again.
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
use crate::segment_index::RunIndex;

/// A polygon whose box meets those of more larger ones than this is not checked. A stack has too many pairs.
const MAX_LARGER_NEIGHBOURS: usize = 64;
/// How far from a fault a feature keeps its vertices, as fractions of its size, each time that the fault comes back.
const REACHES: [f64; 4] = [0.0, 1.0 / 16.0, 0.25, 1.0];
/// How many of the nearest features a gap is put down to. More are tried if those have no vertex left to keep.
const FEATURES_ROUND_A_GAP: [usize; 3] = [3, 8, 32];

/// The coordinates that the faults of earlier attempts have shown must stay.
pub(super) struct Verification<'a> {
    /// The map that results are compared with.
    original: &'a Paths,
    /// The map that each attempt starts from. It has the same paths.
    source: &'a Paths,
    scale: &'a GroundScale,
    /// Indices of the coordinates of `source`.
    required: FxHashSet<u32>,
    /// How many of [`REACHES`] have been tried for each set of features.
    attempts: FxHashMap<Vec<u32>, usize>,
}

impl<'a> Verification<'a> {
    pub fn new(original: &'a Paths, source: &'a Paths, scale: &'a GroundScale) -> Self {
        Self { original, source, scale, required: FxHashSet::default(), attempts: FxHashMap::default() }
    }

    /// The indices of further coordinates of the source that must stay. There are none if the result has no fault near the
    /// features that are `suspects`. `result` gives the vertices of the path with an index.
    pub fn more_to_keep(&mut self, suspects: &[u32], result: impl Fn(usize) -> Vec<DVec2>) -> Vec<u32> {
        let mut more = Vec::new();
        if suspects.is_empty() {
            return more;
        }
        let suspects: FxHashSet<u32> = suspects.iter().copied().collect();
        let mut first = 0;
        for layer in self.original.paths.chunk_by(|a, b| a.layer == b.layer) {
            let features = with_neighbours(self.original, layer, &suspects);
            let mut before = Paths::default();
            let mut after = Paths::default();
            for (path, index) in layer.iter().zip(first..).filter(|(path, _)| features.contains(&path.feature)) {
                before.push(path.kind, path.feature, self.original.coords_of(path).iter().copied());
                after.push(path.kind, path.feature, result(index));
            }
            first += layer.len();
            if !features.is_empty() {
                more.extend(
                    self.keep_near_faults(&before, &find_changes(&before, &after, &[], self.scale, None).faults),
                );
            }
        }
        more
    }

    fn keep_near_faults(&mut self, map: &Paths, faults: &[Fault]) -> Vec<u32> {
        let mut more = Vec::new();
        for count in FEATURES_ROUND_A_GAP {
            for (features, places) in by_features(map, faults, count) {
                more.extend(self.keep_near(features, &places));
            }
            if !more.is_empty() {
                break;
            }
        }
        more
    }

    /// Requires the coordinates of `features` near `places`, or further off if those stay already. Returns the new ones.
    fn keep_near(&mut self, features: Vec<u32>, places: &[DVec2]) -> Vec<u32> {
        let attempts = self.attempts.entry(features.clone()).or_default();
        let mut more = Vec::new();
        while more.is_empty()
            && let Some(&reach) = REACHES.get(*attempts)
        {
            *attempts += 1;
            for &feature in &features {
                for &place in places {
                    more.extend(coordinates_near(self.source, feature, place, reach));
                }
            }
            more.retain(|&index| self.required.insert(index));
        }
        more
    }
}

/// The features of `layer` with a polygon whose box meets that of a suspect's.
fn with_neighbours(map: &Paths, layer: &[Path], suspects: &FxHashSet<u32>) -> FxHashSet<u32> {
    let shells = layer.par_iter().filter(|path| path.kind == PathKind::Shell && !path.range().is_empty());
    let mut boxes: Vec<(Bounds, u32)> =
        shells.map(|shell| (Bounds::from_points(map.coords_of(shell).iter().copied()), shell.feature)).collect();
    pack(&mut boxes, &|(bounds, _)| bounds.centre());
    let tree = BoxTree::new(boxes.iter().map(|&(bounds, _)| bounds));
    let is_deep_in_a_stack = |bounds: Bounds| {
        let mut larger = 0;
        let one_too_many = tree.find(&bounds.into(), |leaf| {
            larger += usize::from(boxes[leaf].0.size().length() >= bounds.size().length());
            (larger > MAX_LARGER_NEIGHBOURS).then_some(leaf)
        });
        one_too_many.is_some()
    };
    let mut is_near = vec![false; boxes.len()];
    for &(bounds, feature) in &boxes {
        if suspects.contains(&feature) && !is_deep_in_a_stack(bounds) {
            tree.for_each(&bounds.into(), |leaf| is_near[leaf] = true);
        }
    }
    let near = boxes.iter().zip(is_near).filter(|&(&(bounds, _), is_near)| is_near && !is_deep_in_a_stack(bounds));
    near.map(|(&(_, feature), _)| feature).collect()
}

/// The places of `faults`, by the features that they concern. Those of a gap are the `count` that are nearest to it.
fn by_features(map: &Paths, faults: &[Fault], count: usize) -> FxHashMap<Vec<u32>, Vec<DVec2>> {
    let mut places: FxHashMap<Vec<u32>, Vec<DVec2>> = FxHashMap::default();
    let mut segments = None;
    for fault in faults {
        let mut features: Vec<u32> = fault.features.into_iter().flatten().collect();
        if features.is_empty() {
            let index = || RunIndex::of_chains(&map.coords, map.paths.iter().map(Path::range));
            features = features_round(map, segments.get_or_insert_with(index), fault.at, count);
        }
        places.entry(features).or_default().push(fault.at);
    }
    places
}

/// The features within the least distance of `place` at which there are `count` of them.
fn features_round(map: &Paths, segments: &RunIndex, place: DVec2, count: usize) -> Vec<u32> {
    let bounds = segments.tree.bounds();
    let mut features = Vec::new();
    let mut reach = weld::tolerance(&map.coords);
    while features.len() < count && reach < bounds.size().length() {
        reach *= 2.0;
        segments.for_each_segment(&Bounds::from_points([place]).grown(reach).into(), |segment| {
            if segment_distance(place, map.coords[segment], map.coords[segment + 1]) <= reach {
                features.push(map.paths[map.paths.partition_point(|path| path.range().end <= segment)].feature);
            }
        });
        features.sort_unstable();
        features.dedup();
    }
    features
}

/// The ends of the segments of `feature` that are about the nearest to `place`, or `reach` times its size further away.
fn coordinates_near(map: &Paths, feature: u32, place: DVec2, reach: f64) -> impl Iterator<Item = u32> {
    let paths = &map.paths[map.range_of_feature(feature)];
    let ends = || paths.iter().flat_map(|path| path.range().skip(1));
    let distance = move |end: usize| segment_distance(place, map.coords[end - 1], map.coords[end]);
    let size = Bounds::from_points(ends().map(|end| map.coords[end])).size().length();
    let max_distance = 2.0 * ends().map(distance).fold(f64::INFINITY, f64::min) + reach * size;
    ends().filter(move |&end| distance(end) <= max_distance).flat_map(|end| [end as u32 - 1, end as u32])
}
