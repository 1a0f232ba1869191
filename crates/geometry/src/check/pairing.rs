//! Finds what became of each path of a map. Features are paired by their order, and their paths by their vertices.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, FaultKind};
use crate::paths::{Path, Paths};
use crate::plane::{key, orient};

/// Each path with what became of it, and the faults of those that came to nothing.
pub(super) fn pair_up<'a>(before: &'a Paths, after: &'a Paths) -> (Vec<(&'a Path, &'a Path)>, Vec<Fault>) {
    let by_feature = |map: &'a Paths| map.paths.chunk_by(|a, b| a.feature == b.feature);
    let simplified: FxHashMap<u32, &[Path]> = by_feature(after).map(|paths| (paths[0].feature, paths)).collect();
    let (mut pairs, mut lost) = (Vec::new(), Vec::new());
    for old in by_feature(before) {
        let new = simplified.get(&old[0].feature).copied().unwrap_or_default();
        // Some tools drop or reorder parts. A path then goes to the original that has most of its vertices.
        let mut homes: FxHashMap<[u64; 2], Vec<usize>> = FxHashMap::default();
        for (index, path) in old.iter().enumerate().filter(|_| old.len() > 1) {
            for &position in before.coords_of(path) {
                // A vertex votes once for a path, however often that passes it.
                let paths = homes.entry(key(position)).or_default();
                if paths.last() != Some(&index) {
                    paths.push(index);
                }
            }
        }
        let mut taken: Vec<Option<&Path>> = vec![None; old.len()];
        for (index, path) in new.iter().enumerate().filter(|(_, path)| !path.range().is_empty()) {
            let known = after.coords_of(path).iter().filter_map(|&p| homes.get(&key(p))).flatten().copied();
            let mut votes: Vec<_> = known.filter(|&home| taken[home].is_none()).collect();
            votes.sort_unstable();
            let most = votes.chunk_by(|a, b| a == b).max_by_key(|alike| (alike.len(), alike[0] == index));
            if let Some(place) = taken.get_mut(most.map_or(index, |alike| alike[0])) {
                place.get_or_insert(path);
            }
        }
        for (old, new) in old.iter().zip(taken).filter(|(old, _)| !old.range().is_empty()) {
            let is_flat =
                |ring: &[DVec2]| old.is_ring() && ring.array_windows().all(|&[a, b]| orient(ring[0], a, b) == 0.0);
            match new.filter(|new| !is_flat(after.coords_of(new)) || is_flat(before.coords_of(old))) {
                Some(new) => pairs.push((old, new)),
                None => lost.push(Fault::new(FaultKind::Lost, before.coords_of(old)[0], old.feature, old.feature)),
            }
        }
    }
    let kept: FxHashSet<u32> = after.points.iter().map(|&(_, feature)| feature).collect();
    let gone = before.points.iter().filter(|(_, feature)| !kept.contains(feature));
    lost.extend(gone.map(|&(at, feature)| Fault::new(FaultKind::Lost, at, feature, feature)));
    (pairs, lost)
}
