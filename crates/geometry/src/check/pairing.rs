//! Finds what became of each path of a map. Features are paired by their indices, and their paths by their vertices.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, FaultKind};
use crate::paths::{Path, Paths};
use crate::plane::{PositionKey, orient, position_key};

/// An original path and its simplified form. Neither is empty.
#[derive(Clone, Copy)]
pub(super) struct PathPair<'a> {
    pub old: &'a Path,
    pub new: &'a Path,
}

/// Pairs each path of `before` with a path of `after`. Also returns a fault for each path or point that has been lost.
pub(super) fn pair_paths<'a>(before: &'a Paths, after: &'a Paths) -> (Vec<PathPair<'a>>, Vec<Fault>) {
    let by_feature = |map: &'a Paths| map.paths.chunk_by(|a, b| a.feature == b.feature);
    let new_features: FxHashMap<u32, &[Path]> = by_feature(after).map(|paths| (paths[0].feature, paths)).collect();
    let mut pairs = Vec::new();
    let mut lost = Vec::new();
    for old_paths in by_feature(before) {
        let new_paths = new_features.get(&old_paths[0].feature).copied().unwrap_or_default();
        for (old, new) in old_paths.iter().zip(match_paths(before, old_paths, after, new_paths)) {
            let old_coords = before.coords_of(old);
            let Some(&start) = old_coords.first() else { continue };
            let has_collapsed = |new: &Path| old.is_ring() && is_flat(after.coords_of(new)) && !is_flat(old_coords);
            match new {
                Some(new) if !has_collapsed(new) => pairs.push(PathPair { old, new }),
                _ => lost.push(Fault::of_feature(FaultKind::Lost, start, old.feature)),
            }
        }
    }

    let features_with_points: FxHashSet<u32> = after.points.iter().map(|&(_, feature)| feature).collect();
    for &(position, feature) in &before.points {
        if !features_with_points.contains(&feature) {
            lost.push(Fault::of_feature(FaultKind::Lost, position, feature));
        }
    }
    (pairs, lost)
}

/// For each of one feature's `old_paths`, the one of its `new_paths` that it has become, if any.
///
/// Some tools drop or reorder parts. So each new path goes to the unmatched old path that has most of its vertices, or
/// else to the one with the same index.
fn match_paths<'a>(before: &Paths, old_paths: &[Path], after: &Paths, new_paths: &'a [Path]) -> Vec<Option<&'a Path>> {
    let mut old_paths_at: FxHashMap<PositionKey, Vec<usize>> = FxHashMap::default();
    if old_paths.len() > 1 {
        for (index, path) in old_paths.iter().enumerate() {
            for &position in before.coords_of(path) {
                // A vertex votes once for a path, however often the path passes through it.
                let indices = old_paths_at.entry(position_key(position)).or_default();
                if indices.last() != Some(&index) {
                    indices.push(index);
                }
            }
        }
    }

    let mut matches: Vec<Option<&Path>> = vec![None; old_paths.len()];
    for (index, path) in new_paths.iter().enumerate().filter(|(_, path)| !path.range().is_empty()) {
        let candidates = after.coords_of(path).iter().filter_map(|&position| old_paths_at.get(&position_key(position)));
        let mut votes: Vec<usize> = candidates.flatten().copied().filter(|&old| matches[old].is_none()).collect();
        votes.sort_unstable();
        let winner = votes.chunk_by(usize::eq).max_by_key(|votes| (votes.len(), votes[0] == index));
        if let Some(slot) = matches.get_mut(winner.map_or(index, |votes| votes[0])) {
            slot.get_or_insert(path);
        }
    }
    matches
}

/// Whether all the vertices of `ring` lie on one line.
fn is_flat(ring: &[DVec2]) -> bool {
    ring.array_windows().all(|&[start, end]| orient(ring[0], start, end) == 0.0)
}
