//! Rounds coordinates without changing topology.
//!
//! Vertices move one at a time. A move is refused if the vertex would cross a segment, or its segments sweep over a
//! vertex. That vertex then gets one decimal more, and so on, so that the few close places cost digits and the rest none.

use glam::DVec2;

use crate::antimeridian::{Shifted, Window, bring_near};
use crate::box_tree::Probe;
use crate::certificate::{Obstacles, Swept};
use crate::ground::GroundScale;
use crate::network::{Arcs, weld};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, cross, nearest_fraction, segment_distance};
use crate::segment_index::RunIndex;

/// A vertex that cannot take so many decimals either stays as it is.
const MOST_DECIMALS: i32 = 15;
/// With more runs of segments than this around it, a vertex needs a finer grid. That keeps a coarse one linear.
const MOST_RUNS_AROUND: usize = 64;

/// How far rounding to `decimals` can move a vertex along each axis.
pub fn rounding_reach(decimals: i32) -> f64 {
    0.5 / 10.0_f64.powi(decimals)
}

fn rounded(p: DVec2, decimals: i32) -> DVec2 {
    // Whole powers of ten are exact, so the result is the number that its digits spell.
    let power = 10.0_f64.powi(decimals.abs());
    let on_grid = if decimals >= 0 { (p * power).round() / power } else { (p / power).round() * power };
    if (p.abs() * power).max_element() < 1e15 || decimals < 0 { on_grid + 0.0 } else { p }
}

/// The moves to one grid.
struct Pass<'a> {
    arcs: &'a Arcs,
    /// It has the positions from before the pass, as do `dots`.
    segments: RunIndex,
    /// The vertices that are on no arc.
    dots: Obstacles,
    positions: &'a mut [DVec2],
    slack: f64,
    clearance: f64,
}

/// As [`round`], for a map that may lie across 180°.
pub fn round_on_globe(map: &mut Paths, control: &[DVec2], decimals: i32, scale: &GroundScale) -> usize {
    let mut control = control.to_vec();
    let Some(window) = Window::if_needed(&[map], scale.wrap()) else {
        bring_near(&mut control, map, scale.wrap());
        return round(map, &control, decimals);
    };
    for point in &mut control {
        *point = window.place(*point);
    }
    let shifted = Shifted::new(map, window).map;
    let mut moved = shifted.clone();
    let finer = round(&mut moved, &control, decimals);
    let tolerance = weld::tolerance(&shifted.positions().collect::<Vec<_>>());
    let positions = map.coords.iter_mut().chain(map.points.iter_mut().map(|(point, _)| point));
    for (position, (from, to)) in positions.zip(shifted.positions().zip(moved.positions())) {
        if from != to {
            // Taking the period away again leaves noise in the last bits.
            let noisy = *position + (to - from);
            let mut grids = (decimals..=MOST_DECIMALS).map(|decimals| rounded(noisy, decimals));
            *position = grids.find(|on_grid| on_grid.abs_diff_eq(noisy, tolerance / 100.0)).unwrap_or(noisy);
        }
    }
    finer
}

/// Rounds all of `map` but its fixed paths. The `control` points keep their side. Returns how many vertices need more
/// than `decimals`.
pub fn round(map: &mut Paths, control: &[DVec2], decimals: i32) -> usize {
    let mut all = map.clone();
    map.points.iter().for_each(|&(point, feature)| _ = all.push(PathKind::Line, feature, [point]));
    control.iter().for_each(|&point| all.push(PathKind::Line, 0, [point]).fixed = true);
    let tolerance = weld::tolerance(&all.coords[..map.vertex_count()]);
    let (mut arcs, vertex_of) = Arcs::welded(&all, tolerance);
    let mut is_free = free_vertices(&all, &vertex_of);
    let dots = dots(&arcs, &vertex_of);

    let (mut positions, mut finer) = (all.coords, None);
    let mut waiting: Vec<u32> = flagged(&is_free);
    for decimals in decimals..=MOST_DECIMALS {
        arcs.points.iter_mut().zip(&arcs.vertices).for_each(|(point, &vertex)| *point = positions[vertex as usize]);
        let mut pass = Pass {
            segments: arcs.index(),
            dots: Obstacles::new(dots.iter().map(|&vertex| (positions[vertex as usize], vertex)).collect()),
            arcs: &arcs,
            positions: &mut positions,
            slack: 1.5 * (rounding_reach(decimals) + tolerance),
            clearance: 1.5 * tolerance,
        };
        // What was in the way of a vertex may have moved off by the second try.
        (0..2).for_each(|_| waiting.retain(|&vertex| !pass.try_round(vertex, decimals)));
        finer.get_or_insert(waiting.len());
        if waiting.is_empty() || rounding_reach(decimals) < tolerance {
            break;
        }
    }
    waiting.into_iter().for_each(|vertex| is_free[vertex as usize] = false);
    let own = map.coords.iter_mut().chain(map.points.iter_mut().map(|(point, _)| point));
    for (p, vertex) in own.zip(vertex_of).filter(|&(_, vertex)| is_free[vertex as usize]) {
        *p = positions[vertex as usize];
    }
    finer.unwrap_or(0)
}

fn flagged(flags: &[bool]) -> Vec<u32> {
    (0..flags.len() as u32).filter(|&vertex| flags[vertex as usize]).collect()
}

/// For each coordinate, whether it is a welded vertex that may move.
fn free_vertices(map: &Paths, vertex_of: &[u32]) -> Vec<bool> {
    let mut is_free = vec![false; vertex_of.len()];
    vertex_of.iter().for_each(|&vertex| is_free[vertex as usize] = true);
    for path in &map.paths {
        // Vertices that differ only in their last bits are one, and a path that has such must not lose them.
        let mut steps = path.range().skip(1).filter(|&index| map.coords[index] != map.coords[index - 1]);
        let is_too_fine = steps.any(|index| vertex_of[index] == vertex_of[index - 1]);
        if path.fixed || is_too_fine {
            vertex_of[path.range()].iter().for_each(|&vertex| is_free[vertex as usize] = false);
        }
    }
    is_free
}

/// The vertices that are on no arc.
fn dots(arcs: &Arcs, vertex_of: &[u32]) -> Vec<u32> {
    let mut is_dot = vec![false; vertex_of.len()];
    vertex_of.iter().for_each(|&vertex| is_dot[vertex as usize] = true);
    arcs.vertices.iter().for_each(|&vertex| is_dot[vertex as usize] = false);
    flagged(&is_dot)
}

impl Pass<'_> {
    fn try_round(&mut self, vertex: u32, decimals: i32) -> bool {
        let from = self.positions[vertex as usize];
        let to = rounded(from, decimals);
        let may_move = to == from || self.is_clear(vertex, from, to);
        if may_move {
            self.positions[vertex as usize] = to;
        }
        may_move
    }

    fn is_crowded(&self, around: &Probe) -> bool {
        let mut runs = 0;
        let one_too_many = self.segments.tree.find(around, |leaf| {
            runs += 1;
            (runs > MOST_RUNS_AROUND).then_some(leaf)
        });
        one_too_many.is_some()
    }

    fn is_clear(&self, vertex: u32, from: DVec2, to: DVec2) -> bool {
        let (mut neighbours, mut own_segment, mut others) = (Vec::new(), None, Vec::new());
        let around = Probe::from(Bounds::from_points([from]).grown(2.0 * self.slack));
        if self.is_crowded(&around) {
            return false;
        }
        self.segments.for_each_segment(&around, |segment| {
            match [self.arcs.vertices[segment], self.arcs.vertices[segment + 1]] {
                [end, other] | [other, end] if end == vertex => {
                    own_segment = Some(segment);
                    neighbours.push(other);
                }
                ends => others.push((segment, ends.map(|end| self.positions[end as usize]))),
            }
        });
        let arc_of = |segment: usize| self.arcs.arc_of(segment as u32);
        let is_in_the_way = |&(segment, [a, b]): &(usize, [DVec2; 2])| {
            // To move further than another border is away would widen a sliver.
            let is_near = segment_distance(from, a, b) < from.distance(to)
                && own_segment.is_some_and(|own| arc_of(own) != arc_of(segment));
            let touches = |p: DVec2| segment_distance(p, a, b) < self.clearance;
            is_near || touches(from) || touches(to) || cross([from, to], [a, b])
        };
        let lands_on_dot =
            |dot: u32| (dot != vertex && self.positions[dot as usize].distance(to) < self.clearance).then_some(());
        !others.iter().any(is_in_the_way)
            && self.dots.find(&Bounds::from_points([to]).grown(self.slack).into(), |_, dot| lands_on_dot(dot)).is_none()
            && neighbours.into_iter().all(|neighbour| self.sweeps_nothing([neighbour, vertex], to))
    }

    /// Whether the segment from `pivot` to `vertex` can swing over to `to`.
    fn sweeps_nothing(&self, [pivot, vertex]: [u32; 2], to: DVec2) -> bool {
        let triangle = [self.positions[pivot as usize], self.positions[vertex as usize], to];
        let (probe, mut swept) =
            (Probe::around(&triangle, self.slack), Swept::new(&triangle).with_clearance(self.clearance));
        let mut is_clear = triangle[0].distance(to) > 2.0 * self.clearance;
        // Nor may it leave a vertex by more than it was away, which would widen a sliver.
        let is_close = |p: DVec2| {
            let swing = nearest_fraction(p, triangle[0], triangle[1]) * triangle[1].distance(to);
            segment_distance(p, triangle[0], triangle[1]) < swing.max(self.clearance)
        };
        let mut pass = |other: u32| {
            let p = self.positions[other as usize];
            is_clear &=
                other == pivot || other == vertex || !(probe.holds(p) && (p == to || swept.holds(p) || is_close(p)));
        };
        self.segments.for_each_segment(&probe, |segment| {
            self.arcs.vertices[segment..=segment + 1].iter().copied().for_each(&mut pass)
        });
        self.dots.for_each(&probe, |_, dot| pass(dot));
        is_clear
    }
}
