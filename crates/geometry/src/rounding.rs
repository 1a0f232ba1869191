//! Rounds coordinates without changing topology.
//!
//! Vertices are moved onto the grid one at a time. A move is refused if the vertex would cross a segment, or if its own
//! segments would sweep over another vertex. That vertex is then tried with one more decimal, and so on. Only the few
//! tight places of a map cost extra digits.

use glam::DVec2;

use crate::antimeridian::{LongitudeWindow, ShiftedMap, move_near_map};
use crate::box_tree::SearchRegion;
use crate::ground::GroundScale;
use crate::network::{Arcs, weld};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, nearest_fraction, segment_distance, segments_cross};
use crate::point_index::PointIndex;
use crate::segment_index::SegmentIndex;
use crate::swept_region::SweptRegion;

/// A vertex that cannot be rounded even to this many decimals stays as it is.
const MAX_DECIMALS: i32 = 15;
/// A vertex with more runs of segments than this around it is left to a finer grid. That keeps the time linear when the
/// grid is much coarser than the map.
const MAX_NEARBY_RUNS: usize = 64;
/// Whatever blocked a vertex may have moved away by the second attempt.
const ATTEMPTS_PER_GRID: usize = 2;

/// How far rounding to `decimals` can move a vertex along each axis, in map units.
pub fn rounding_reach(decimals: i32) -> f64 {
    0.5 / 10.0_f64.powi(decimals)
}

fn round_position(position: DVec2, decimals: i32) -> DVec2 {
    // Whole powers of ten are exact, so the result is the number that its printed digits parse to.
    // Adding zero turns −0 into 0.
    let power = 10.0_f64.powi(decimals.abs());
    if decimals < 0 {
        (position / power).round() * power + 0.0
    } else if (position.abs() * power).max_element() < 1e15 {
        (position * power).round() / power + 0.0
    } else {
        position
    }
}

/// Does the same as [`round`], for a map that may lie across 180°.
pub fn round_on_globe(map: &mut Paths, control: &[DVec2], decimals: i32, scale: &GroundScale) -> usize {
    let mut control = control.to_vec();
    let Some(window) = LongitudeWindow::if_needed(&[map], scale.wrap()) else {
        move_near_map(&mut control, map, scale.wrap());
        return round(map, &control, decimals);
    };
    for point in &mut control {
        *point = window.move_inside(*point);
    }
    let shifted = ShiftedMap::new(map, window).map;
    let mut rounded = shifted.clone();
    let finer_count = round(&mut rounded, &control, decimals);

    let shifted_positions: Vec<DVec2> = shifted.positions().collect();
    let max_noise = weld::tolerance(&shifted_positions) / 100.0;
    for (position, (from, to)) in map.positions_mut().zip(shifted_positions.into_iter().zip(rounded.positions())) {
        if from != to {
            // Undoing the shift leaves noise in the last bits, so find the grid that the vertex was rounded to.
            let noisy = *position + (to - from);
            let mut candidates = (decimals..=MAX_DECIMALS).map(|decimals| round_position(noisy, decimals));
            *position = candidates.find(|candidate| candidate.abs_diff_eq(noisy, max_noise)).unwrap_or(noisy);
        }
    }
    finer_count
}

/// Rounds the points and paths of `map` to `decimals`, except for its fixed paths. The `control` points stay on their
/// side of every path.
///
/// Returns the number of vertices that need more decimals to keep the map's topology.
///
/// ```
/// use drape_geometry::geo::wkt;
/// use drape_geometry::glam::DVec2;
/// use drape_geometry::paths::Paths;
/// use drape_geometry::rounding::round;
///
/// let mut map = Paths::from_geometries(&[wkt!(LINESTRING(0.04 0.04, 5.0 0.337, 10.04 0.04)).into()]);
/// // With no decimals, the middle vertex would jump over the control point.
/// assert_eq!(round(&mut map, &[DVec2::new(5.0, 0.2)], 0), 1);
/// assert_eq!(map.coords[..2], [DVec2::ZERO, DVec2::new(5.0, 0.3)]);
/// ```
pub fn round(map: &mut Paths, control: &[DVec2], decimals: i32) -> usize {
    // Points become paths of one vertex, so that they are welded with the rest.
    let mut combined = map.clone();
    for &(point, feature) in &map.points {
        combined.push(PathKind::Line, feature, [point]);
    }
    for &point in control {
        combined.push(PathKind::Line, 0, [point]).fixed = true;
    }
    let tolerance = weld::tolerance(&combined.coords[..map.vertex_count()]);
    let (mut arcs, vertex_of) = Arcs::welded(&combined, tolerance);
    let mut is_movable = movable_vertices(&combined, &vertex_of);
    let isolated = isolated_vertices(&arcs, &vertex_of);

    let mut positions = combined.coords;
    let mut unrounded = indices_of_true(&is_movable);
    let mut finer_count = None;
    for decimals in decimals..=MAX_DECIMALS {
        for (point, &vertex) in arcs.points.iter_mut().zip(&arcs.vertices) {
            *point = positions[vertex as usize];
        }
        let mut pass = GridPass {
            segments: arcs.segment_index(),
            isolated: PointIndex::new(isolated.iter().map(|&vertex| (positions[vertex as usize], vertex)).collect()),
            arcs: &arcs,
            positions: &mut positions,
            max_move: 1.5 * (rounding_reach(decimals) + tolerance),
            clearance: 1.5 * tolerance,
        };
        for _ in 0..ATTEMPTS_PER_GRID {
            unrounded.retain(|&vertex| !pass.try_round(vertex, decimals));
        }
        finer_count.get_or_insert(unrounded.len());
        if unrounded.is_empty() || rounding_reach(decimals) < tolerance {
            break;
        }
    }

    for vertex in unrounded {
        is_movable[vertex as usize] = false;
    }
    for (position, vertex) in map.positions_mut().zip(vertex_of) {
        if is_movable[vertex as usize] {
            *position = positions[vertex as usize];
        }
    }
    finer_count.unwrap_or(0)
}

fn indices_of_true(flags: &[bool]) -> Vec<u32> {
    (0..flags.len() as u32).filter(|&index| flags[index as usize]).collect()
}

/// For each coordinate, whether it is the one that names its welded vertex.
fn vertex_flags(vertex_of: &[u32]) -> Vec<bool> {
    let mut is_vertex = vec![false; vertex_of.len()];
    for &vertex in vertex_of {
        is_vertex[vertex as usize] = true;
    }
    is_vertex
}

/// For each coordinate, whether it names a welded vertex that may move.
fn movable_vertices(map: &Paths, vertex_of: &[u32]) -> Vec<bool> {
    let mut is_movable = vertex_flags(vertex_of);
    for path in &map.paths {
        // Coordinates that differ only in their last bits are one vertex. Rounding would collapse the edge between
        // them.
        let is_tiny_edge = |end: usize| map.coords[end] != map.coords[end - 1] && vertex_of[end] == vertex_of[end - 1];
        if path.fixed || path.range().skip(1).any(is_tiny_edge) {
            for &vertex in &vertex_of[path.range()] {
                is_movable[vertex as usize] = false;
            }
        }
    }
    is_movable
}

/// The welded vertices that are on no arc, such as points.
fn isolated_vertices(arcs: &Arcs, vertex_of: &[u32]) -> Vec<u32> {
    let mut is_isolated = vertex_flags(vertex_of);
    for &vertex in &arcs.vertices {
        is_isolated[vertex as usize] = false;
    }
    indices_of_true(&is_isolated)
}

/// Moves vertices onto one grid.
struct GridPass<'a> {
    arcs: &'a Arcs,
    /// The segments where they were before this pass.
    segments: SegmentIndex,
    /// The vertices that are on no arc, where they were before this pass.
    isolated: PointIndex,
    /// The current position of each welded vertex.
    positions: &'a mut [DVec2],
    /// An upper bound on how far this pass moves a vertex. Searches in the two indexes are widened by this.
    max_move: f64,
    /// A vertex that is nearer than this to a segment or another vertex touches it.
    clearance: f64,
}

impl GridPass<'_> {
    /// Rounds `vertex` if that is safe, and returns whether it is now on the grid.
    fn try_round(&mut self, vertex: u32, decimals: i32) -> bool {
        let from = self.positions[vertex as usize];
        let to = round_position(from, decimals);
        let may_move = to == from || self.can_move(vertex, from, to);
        if may_move {
            self.positions[vertex as usize] = to;
        }
        may_move
    }

    fn is_too_dense(&self, region: &SearchRegion) -> bool {
        let mut run_count = 0;
        self.segments.tree.any(region, |_| {
            run_count += 1;
            run_count > MAX_NEARBY_RUNS
        })
    }

    fn can_move(&self, vertex: u32, from: DVec2, to: DVec2) -> bool {
        let surroundings = SearchRegion::from(Bounds::around(from, 2.0 * self.max_move));
        if self.is_too_dense(&surroundings) {
            return false;
        }

        let mut neighbours = Vec::new();
        let mut attached_segment = None;
        let mut other_segments = Vec::new();
        self.segments.search(&surroundings, |segment| {
            match [self.arcs.vertices[segment], self.arcs.vertices[segment + 1]] {
                [end, neighbour] | [neighbour, end] if end == vertex => {
                    attached_segment = Some(segment);
                    neighbours.push(neighbour);
                }
                ends => other_segments.push((segment, ends.map(|end| self.positions[end as usize]))),
            }
        });

        let arc_of = |segment: usize| self.arcs.arc_of(segment as u32);
        let blocks_move = |&(segment, [start, end]): &(usize, [DVec2; 2])| {
            // Moving further than the distance to another border would widen the sliver between them.
            let widens_sliver = segment_distance(from, start, end) < from.distance(to)
                && attached_segment.is_some_and(|attached| arc_of(attached) != arc_of(segment));
            let touches = |position: DVec2| segment_distance(position, start, end) < self.clearance;
            widens_sliver || touches(from) || touches(to) || segments_cross([from, to], [start, end])
        };
        !other_segments.iter().any(blocks_move)
            && !self.lands_on_isolated_vertex(vertex, to)
            && neighbours.into_iter().all(|neighbour| self.can_swing(neighbour, vertex, to))
    }

    fn lands_on_isolated_vertex(&self, vertex: u32, to: DVec2) -> bool {
        let is_hit = |_, other: u32| other != vertex && self.positions[other as usize].distance(to) < self.clearance;
        self.isolated.find(&Bounds::around(to, self.max_move).into(), is_hit).is_some()
    }

    /// Whether the segment from `pivot` to `vertex` can swing over to end at `to` without disturbing another vertex.
    fn can_swing(&self, pivot: u32, vertex: u32, to: DVec2) -> bool {
        let fixed_end = self.positions[pivot as usize];
        let from = self.positions[vertex as usize];
        let triangle = [fixed_end, from, to];
        let region = SearchRegion::around(&triangle, self.max_move);
        let mut swept = SweptRegion::new(&triangle).with_clearance(self.clearance);
        // The segment must not move away from a vertex by more than its distance from it, which would widen a sliver.
        let widens_sliver = |position: DVec2| {
            let swing = nearest_fraction(position, fixed_end, from) * from.distance(to);
            segment_distance(position, fixed_end, from) < swing.max(self.clearance)
        };

        let mut is_blocked = fixed_end.distance(to) <= 2.0 * self.clearance;
        let mut test_vertex = |other: u32| {
            let position = self.positions[other as usize];
            if other != pivot && other != vertex && region.contains(position) {
                is_blocked |= position == to || swept.contains(position) || widens_sliver(position);
            }
        };
        self.segments.search(&region, |segment| {
            test_vertex(self.arcs.vertices[segment]);
            test_vertex(self.arcs.vertices[segment + 1]);
        });
        self.isolated.search(&region, |_, other| test_vertex(other));
        !is_blocked
    }
}
