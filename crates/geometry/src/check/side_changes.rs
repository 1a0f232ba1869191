//! Finds the vertices and control points that a simplified path has passed over.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, FaultKind};
use crate::box_tree::Probe;
use crate::certificate::{CONTROL, Obstacles, Swept};
use crate::paths::{Path, Paths};
use crate::plane::{key, segment_distance, signed_area};

/// All that must have kept its side.
pub(super) struct SideTest<'a> {
    before: &'a Paths,
    after: &'a Paths,
    /// Each position of the simplified map and of the control points once, with its feature or [`CONTROL`].
    vertices: Vec<(DVec2, u32)>,
    /// The same, by their indices there.
    obstacles: Obstacles,
    originals: FxHashSet<[u64; 2]>,
    rounding: f64,
}

impl<'a> SideTest<'a> {
    /// What is within `rounding` of a path is on neither side of it.
    pub fn new(before: &'a Paths, after: &'a Paths, control: &[DVec2], rounding: f64) -> Self {
        let of_paths = after.paths.iter().flat_map(|path| after.coords_of(path).iter().map(|&p| (p, path.feature)));
        let all = of_paths.chain(after.points.iter().copied()).chain(control.iter().map(|&p| (p, CONTROL)));
        let mut seen = FxHashSet::default();
        let vertices: Vec<_> = all.filter(|&(at, _)| seen.insert(key(at))).collect();
        let obstacles = Obstacles::new(vertices.iter().map(|&(at, _)| at).zip(0..).collect());
        let originals = before.coords.iter().map(|&p| key(p)).collect();
        Self { before, after, vertices, obstacles, originals, rounding }
    }

    /// One fault for each feature and each control point that is on the other side of `new` than of `old`.
    pub fn faults(&self, old: &Path, new: &Path) -> Vec<Fault> {
        let swept_among = |obstacles: &Obstacles| {
            swept_over(self.before.coords_of(old), self.after.coords_of(new), old.is_ring(), obstacles, self.rounding)
        };
        let mut swept: Vec<_> = swept_among(&self.obstacles).into_iter().map(|id| self.vertices[id as usize]).collect();
        // A vertex that has moved, as by rounding, may have gone along with the path.
        let is_swept = |p: DVec2| !swept_among(&Obstacles::new(vec![(p, 0)])).is_empty();
        swept.retain(|&(at, owner)| {
            self.originals.contains(&key(at)) || nearest_vertex(self.before, owner, at).is_none_or(is_swept)
        });
        swept.sort_by_key(|&(_, owner)| owner);
        swept.dedup_by(|(_, one), (_, other)| one == other && *one != CONTROL);
        let fault = |(at, owner)| {
            Fault::new(FaultKind::SideChanged, at, old.feature, if owner == CONTROL { old.feature } else { owner })
        };
        swept.into_iter().map(fault).collect()
    }
}

/// The vertex of a feature that is nearest to `p`.
fn nearest_vertex(map: &Paths, feature: u32, p: DVec2) -> Option<DVec2> {
    let paths = map.paths[map.range_of_feature(feature)].iter();
    let points = map.points[map.points.partition_point(|&(_, own)| own < feature)..].iter();
    let of_paths = paths.flat_map(|path| map.coords_of(path));
    let all = of_paths.chain(points.take_while(|&&(_, own)| own == feature).map(|(point, _)| point));
    all.copied().min_by(|a, b| a.distance_squared(p).total_cmp(&b.distance_squared(p)))
}

/// Whether most steps of `new` go forwards along `old`. A figure of eight that does so can still change the sign of its area.
fn keeps_order(old: &[DVec2], new: &[DVec2]) -> bool {
    let index_of: FxHashMap<[u64; 2], usize> = old.iter().map(|&p| key(p)).zip(0..).collect();
    let indices: Vec<usize> = new.iter().filter_map(|&p| index_of.get(&key(p)).copied()).collect();
    2 * indices.array_windows().filter(|[from, to]| from < to).count() >= indices.len().max(1)
}

/// The obstacles that the loop out along `old` and back along `new` winds round, and is more than `rounding` from.
fn swept_over(old: &[DVec2], new: &[DVec2], is_ring: bool, obstacles: &Obstacles, rounding: f64) -> Vec<u32> {
    let (mut old, mut new) = (old.to_vec(), new.to_vec());
    if is_ring {
        if signed_area(&old) * signed_area(&new) < 0.0 && new.len() > 4 && !keeps_order(&old, &new) {
            new.reverse();
        }
        old.pop();
        let start = old.iter().position(|&p| p == new[0]).unwrap_or(0);
        old.rotate_left(start);
        old.extend(old.first().copied());
    }
    // The loop is cut wherever the two share a vertex, so that each search is small.
    let (own, mut cuts): (FxHashSet<_>, _) = (old.iter().map(|&p| key(p)).collect(), vec![(0, 0)]);
    for (j, p) in new.iter().enumerate().take(new.len() - 1).skip(1).filter(|(_, p)| own.contains(&key(**p))) {
        let (from, _) = cuts[cuts.len() - 1];
        cuts.extend(old[from..].iter().position(|own| own == p).map(|i| (from + i, j)));
    }
    cuts.push((old.len().saturating_sub(1), new.len() - 1));
    let mut windings: FxHashMap<u32, Option<i32>> = FxHashMap::default();
    for &[(old_first, new_first), (old_last, new_last)] in cuts.array_windows().filter(|_| !old.is_empty()) {
        let back = new[new_first..=new_last].iter().rev();
        let mut ring: Vec<_> = old[old_first..=old_last].iter().chain(back).copied().collect();
        ring.dedup();
        if ring.len() > 1 && ring.first() == ring.last() {
            ring.pop();
        }
        let mut swept = Swept::new(&ring);
        obstacles.for_each(&Probe::around(&ring, rounding), |p, id| {
            let sum = windings.entry(id).or_insert(Some(0));
            let mut edges = ring.iter().zip(ring.iter().cycle().skip(1));
            let own =
                swept.winding(p).filter(|&own| own == 0 || edges.all(|(&a, &b)| segment_distance(p, a, b) > rounding));
            *sum = sum.zip(own).map(|(sum, own)| sum + own);
        });
    }
    let mut ids: Vec<_> =
        windings.into_iter().filter(|(_, sum)| sum.is_some_and(|sum| sum != 0)).map(|(id, _)| id).collect();
    ids.sort_unstable();
    ids
}
