//! Finds the vertices and control points that a path has passed over in being simplified.
//!
//! Going out along the old path and back along the new one forms a loop. A point has changed sides if that loop winds
//! round it.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pairing::PathPair;
use super::{Fault, FaultKind};
use crate::box_tree::SearchRegion;
use crate::paths::Paths;
use crate::plane::{PositionKey, position_key, segment_distance, signed_area};
use crate::point_index::{CONTROL_POINT, PointIndex};
use crate::swept_region::SweptRegion;

/// A position that must have stayed on its side of every path.
#[derive(Clone, Copy)]
struct Witness {
    position: DVec2,
    /// The feature that has a vertex there, or [`CONTROL_POINT`].
    owner: u32,
}

/// Tests paths against all the vertices of the simplified map, and against the control points.
pub(super) struct SideTest<'a> {
    before: &'a Paths,
    after: &'a Paths,
    /// Each distinct position appears once.
    witnesses: Vec<Witness>,
    /// A spatial index of `witnesses`, whose ids are indices into that list.
    witness_index: PointIndex,
    original_positions: FxHashSet<PositionKey>,
    /// A point within this distance of a path is on neither side of it.
    rounding: f64,
}

impl<'a> SideTest<'a> {
    pub fn new(before: &'a Paths, after: &'a Paths, control: &[DVec2], rounding: f64) -> Self {
        let mut witnesses = Vec::new();
        let mut seen = FxHashSet::default();
        let mut add_witness = |position: DVec2, owner: u32| {
            if seen.insert(position_key(position)) {
                witnesses.push(Witness { position, owner });
            }
        };
        for path in &after.paths {
            for &position in after.coords_of(path) {
                add_witness(position, path.feature);
            }
        }
        for &(position, feature) in &after.points {
            add_witness(position, feature);
        }
        for &position in control {
            add_witness(position, CONTROL_POINT);
        }

        let witness_index = PointIndex::new(witnesses.iter().map(|witness| witness.position).zip(0..).collect());
        let original_positions = before.coords.iter().map(|&position| position_key(position)).collect();
        Self { before, after, witnesses, witness_index, original_positions, rounding }
    }

    /// One fault for each feature, and one for each control point, that is on a different side of the pair's two paths.
    pub fn faults(&self, PathPair { old, new }: PathPair) -> Vec<Fault> {
        let passed_over = |points: &PointIndex| {
            points_passed_over(
                self.before.coords_of(old),
                self.after.coords_of(new),
                old.is_ring(),
                points,
                self.rounding,
            )
        };
        let mut witnesses: Vec<Witness> =
            passed_over(&self.witness_index).into_iter().map(|index| self.witnesses[index as usize]).collect();

        // A vertex that has itself moved, as by rounding, may have moved along with the path. It counts only if its old
        // position was passed over too.
        let was_passed_over = |position: DVec2| !passed_over(&PointIndex::new(vec![(position, 0)])).is_empty();
        witnesses.retain(|witness| {
            self.original_positions.contains(&position_key(witness.position))
                || nearest_vertex(self.before, witness.owner, witness.position).is_none_or(was_passed_over)
        });
        witnesses.sort_by_key(|witness| witness.owner);
        witnesses.dedup_by(|one, other| one.owner == other.owner && one.owner != CONTROL_POINT);

        let to_fault = |Witness { position, owner }| match owner {
            CONTROL_POINT => Fault::of_feature(FaultKind::SideChanged, position, old.feature),
            feature => Fault::between(FaultKind::SideChanged, position, old.feature, feature),
        };
        witnesses.into_iter().map(to_fault).collect()
    }
}

/// The vertex of `feature` that is nearest to `position`, if the feature has any.
fn nearest_vertex(map: &Paths, feature: u32, position: DVec2) -> Option<DVec2> {
    let path_vertices = map.paths_of_feature(feature).iter().flat_map(|path| map.coords_of(path));
    let from_feature = &map.points[map.points.partition_point(|&(_, owner)| owner < feature)..];
    let points = from_feature.iter().take_while(|&&(_, owner)| owner == feature).map(|(point, _)| point);
    let vertices = path_vertices.chain(points).copied();
    vertices.min_by(|a, b| a.distance_squared(position).total_cmp(&b.distance_squared(position)))
}

/// Whether most steps of `new` go forwards along `old`.
fn has_same_order(old: &[DVec2], new: &[DVec2]) -> bool {
    let old_index_at: FxHashMap<PositionKey, usize> = old.iter().map(|&vertex| position_key(vertex)).zip(0..).collect();
    let old_indices: Vec<usize> =
        new.iter().filter_map(|&vertex| old_index_at.get(&position_key(vertex)).copied()).collect();
    let forward_steps = old_indices.array_windows().filter(|[from, to]| from < to).count();
    2 * forward_steps >= old_indices.len().max(1)
}

/// Makes two versions of a closed ring run in the same direction, and start at the same vertex if they can.
fn align_rings(old: &mut Vec<DVec2>, new: &mut [DVec2]) {
    // The area of a figure of eight can change its sign although the ring keeps its direction.
    if signed_area(old) * signed_area(new) < 0.0 && new.len() > 4 && !has_same_order(old, new) {
        new.reverse();
    }
    old.pop();
    let start = old.iter().position(|&vertex| vertex == new[0]).unwrap_or(0);
    old.rotate_left(start);
    old.extend(old.first().copied());
}

/// The indices in `old` and in `new` of their two starts, of the vertices that they share in order, and of their two
/// ends.
fn common_vertices(old: &[DVec2], new: &[DVec2]) -> Vec<[usize; 2]> {
    let old_positions: FxHashSet<PositionKey> = old.iter().map(|&vertex| position_key(vertex)).collect();
    let mut common = vec![[0, 0]];
    let mut old_index = 0;
    for (new_index, vertex) in new.iter().enumerate().take(new.len() - 1).skip(1) {
        if old_positions.contains(&position_key(*vertex))
            && let Some(offset) = old[old_index..].iter().position(|old_vertex| old_vertex == vertex)
        {
            old_index += offset;
            common.push([old_index, new_index]);
        }
    }
    common.push([old.len() - 1, new.len() - 1]);
    common
}

/// The sorted ids of the `points` that the loop out along `old` and back along `new` winds round. A point within
/// `rounding` of the loop does not count.
fn points_passed_over(old: &[DVec2], new: &[DVec2], is_ring: bool, points: &PointIndex, rounding: f64) -> Vec<u32> {
    let mut old = old.to_vec();
    let mut new = new.to_vec();
    if is_ring {
        align_rings(&mut old, &mut new);
    }
    if old.is_empty() {
        return Vec::new();
    }

    // The loop is cut into small loops at the common vertices, so that each search is small. A point's total becomes
    // `None` if it lies on any of them.
    let mut total_windings: FxHashMap<u32, Option<i32>> = FxHashMap::default();
    for &[[old_first, new_first], [old_last, new_last]] in common_vertices(&old, &new).array_windows() {
        let way_back = new[new_first..=new_last].iter().rev();
        let mut small_loop: Vec<DVec2> = old[old_first..=old_last].iter().chain(way_back).copied().collect();
        small_loop.dedup();
        if small_loop.len() > 1 && small_loop.first() == small_loop.last() {
            small_loop.pop();
        }
        let is_clear_of_loop = |position: DVec2| {
            let mut edges = small_loop.iter().zip(small_loop.iter().cycle().skip(1));
            edges.all(|(&start, &end)| segment_distance(position, start, end) > rounding)
        };
        let mut swept = SweptRegion::new(&small_loop);
        points.search(&SearchRegion::around(&small_loop, rounding), |position, id| {
            let winding = swept.winding_number(position).filter(|&winding| winding == 0 || is_clear_of_loop(position));
            let total = total_windings.entry(id).or_insert(Some(0));
            *total = total.zip(winding).map(|(total, winding)| total + winding);
        });
    }

    let enclosed = total_windings.into_iter().filter(|(_, total)| total.is_some_and(|total| total != 0));
    let mut ids: Vec<u32> = enclosed.map(|(id, _)| id).collect();
    ids.sort_unstable();
    ids
}
