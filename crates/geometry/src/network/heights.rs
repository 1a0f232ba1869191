//! The Z of the paths along each arc, so that the tolerance holds in three dimensions.
//!
//! Arcs are found in plan. Paths that share one may still differ in height, so an arc has a *profile* for each.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::walks::Walks;
use super::{Arcs, Kept};
use crate::paths::{Path, Paths};
use crate::plane::nearest_fraction;

/// With no tolerance, a line keeps the vertical steps that are taller than this. A resting GPS logger wanders less.
const MIN_STEP_WITHOUT_TOLERANCE_M: f64 = 2.0;

/// The height of a path at one point of an arc.
#[derive(Clone, Copy)]
pub(crate) struct Height {
    /// NaN where the file has none.
    pub z_m: f64,
    /// How far above or below `z_m` the path's other vertices at the same X and Y are. They never stay.
    pub spread_m: f64,
}

/// The vertical edges that stay, and the vertices that must stay with them.
#[derive(Default)]
pub(super) struct VerticalEdges {
    /// For the first of a run of coordinates with one X and Y, how many follow it.
    runs: FxHashMap<usize, usize>,
    /// Indices of coordinates.
    pub pinned: Vec<u32>,
}

/// The coordinates after `first`, up to the end of `path`, that are at the same vertex.
fn repeats(walks: &Walks, path: &Path, first: usize) -> impl Iterator<Item = usize> {
    (first + 1..path.range().end).take_while(move |&next| walks.vertex_of[next] == walks.vertex_of[first])
}

fn spread_m(map: &Paths, walks: &Walks, path: &Path, first: usize) -> f64 {
    repeats(walks, path, first).map(|next| (map.height(next) - map.height(first)).abs()).fold(0.0, f64::max)
}

/// Whether the coordinates of `path` have different heights. Otherwise its distances are those in plan.
fn has_relief(map: &Paths, path: &Path) -> bool {
    let first = map.height(path.range().start);
    path.range().map(|index| map.height(index)).any(|z| z != first && !(z.is_nan() && first.is_nan()))
}

impl VerticalEdges {
    /// A vertical edge stays with the vertices on either side, so that no shortcut begins or ends at one. So does the
    /// place where a path's heights begin or end.
    pub fn new(map: &Paths, walks: &Walks, tolerance_m: impl Fn(&Path) -> f64) -> Self {
        let mut edges = Self::default();
        for (index, path) in map.paths.iter().enumerate() {
            if walks.is_frozen(index, path) || !has_relief(map, path) {
                continue;
            }
            let min_step_m = match tolerance_m(path) {
                _ if path.is_ring() => 0.0,
                tolerance_m if tolerance_m.is_finite() => tolerance_m / 2.0,
                _ => MIN_STEP_WITHOUT_TOLERANCE_M,
            };
            let range = path.range();
            let steps = walks.steps(index);
            let mut pin_with_neighbours = |position: usize| {
                let around = [position + steps.len() - 1, position, position + 1];
                edges.pinned.extend(around.map(|position| steps[position % steps.len()]));
            };
            let mut runs = Vec::new();
            for (position, &step) in steps.iter().enumerate() {
                let step = step as usize;
                if !range.contains(&step) {
                    continue;
                }
                let last = repeats(walks, path, step).last().unwrap_or(step);
                let next = if last + 1 < range.end { last + 1 } else { last };
                if spread_m(map, walks, path, step) > min_step_m {
                    pin_with_neighbours(position);
                    runs.push((step, last - step));
                } else if map.height(step).is_nan() != map.height(next).is_nan() {
                    pin_with_neighbours(position);
                }
            }
            // A ring's walk leaves out the coordinates that return to its start.
            let is_at_start = |&index: &usize| walks.vertex_of[index] == walks.vertex_of[range.start];
            let closing = range.clone().rev().take_while(is_at_start).last().filter(|_| path.is_ring());
            if let Some(closing) = closing
                && (closing..range.end).any(|index| (map.height(index) - map.height(range.start)).abs() > 0.0)
            {
                pin_with_neighbours(0);
                runs.push((closing, range.end - 1 - closing));
            }
            edges.runs.extend(runs);
        }
        edges
    }

    /// Puts the vertical edges of `path` back into what is `kept` of it.
    pub fn restore(&self, walks: &Walks, path: &Path, kept: &mut Vec<Kept>) {
        if self.runs.is_empty() {
            return;
        }
        let range = path.range();
        let repeats_of = |index: usize| self.runs.get(&(range.start + index)).copied().unwrap_or(0);
        let closing = if path.is_ring() { kept.pop() } else { None };
        let mut restored = Vec::with_capacity(kept.len() + 1);
        for &vertex in &*kept {
            match vertex {
                Kept::Original(index) => restored.extend((index..=index + repeats_of(index)).map(Kept::Original)),
                Kept::Inserted { after, at } => restored.push(Kept::Inserted { after: after + repeats_of(after), at }),
            }
        }
        if let Some(closing) = closing {
            let is_at_start = |&index: &usize| walks.vertex_of[index] == walks.vertex_of[range.start];
            if let Some(first) = range.clone().rev().take_while(is_at_start).last() {
                let first = first - range.start;
                restored.extend((first..first + repeats_of(first)).map(Kept::Original));
            }
            restored.push(closing);
        }
        *kept = restored;
    }
}

/// The profiles of the arcs that have any.
#[derive(Default)]
pub(crate) struct Profiles {
    /// Each has a height for every point of its arc.
    of_arc: Vec<Vec<Vec<Height>>>,
    /// The largest [`Height::spread_m`].
    pub max_spread_m: f64,
}

impl Profiles {
    pub(super) fn new(map: &Paths, walks: &Walks, arcs: &Arcs, edges: &VerticalEdges) -> Self {
        let mut profiles = Self::default();
        let mut known = FxHashSet::default();
        for (index, path) in map.paths.iter().enumerate() {
            if walks.is_frozen(index, path) || !has_relief(map, path) {
                continue;
            }
            profiles.of_arc.resize(arcs.count(), Vec::new());
            let mut heights = heights_of_steps(map, walks, index, edges);
            profiles.max_spread_m = heights.iter().map(|height| height.spread_m).fold(profiles.max_spread_m, f64::max);
            if let Some(first_use) = arcs.of_path(index).first().filter(|_| path.is_ring()) {
                // A ring's arcs begin at its first node.
                let node = arcs.ends(first_use.arc as usize)[usize::from(first_use.reversed)];
                let start = walks.steps(index).iter().position(|&step| walks.vertex_of[step as usize] == node);
                heights.rotate_left(start.unwrap_or(0));
                heights.push(heights[0]);
            }
            let mut first = 0;
            for used in arcs.of_path(index) {
                let range = arcs.range(used.arc as usize);
                let is_foot = |point: usize| arcs.vertices[point] as usize >= map.coords.len();
                let count = range.clone().filter(|&point| !is_foot(point)).count();
                let mut along_arc = heights[first..first + count].to_vec();
                first += count - 1;
                if used.reversed {
                    along_arc.reverse();
                }
                let mut along_arc = along_arc.into_iter();
                let sparse: Vec<_> = range.clone().map(|p| if is_foot(p) { None } else { along_arc.next() }).collect();
                let profile = interpolated(&arcs.points[range], &sparse);
                let bits: Vec<_> = profile.iter().map(|h| [h.z_m.to_bits(), h.spread_m.to_bits()]).collect();
                if known.insert((used.arc, bits)) {
                    profiles.of_arc[used.arc as usize].push(profile);
                }
            }
        }
        profiles
    }

    #[inline]
    pub fn of_arc(&self, arc: u32) -> &[Vec<Height>] {
        self.of_arc.get(arc as usize).map_or(&[], Vec::as_slice)
    }
}

/// The height at each step of the walk of path number `index`, as the result would have it.
fn heights_of_steps(map: &Paths, walks: &Walks, index: usize, edges: &VerticalEdges) -> Vec<Height> {
    let path = &map.paths[index];
    let range = path.range();
    let mut edge_start = range.start;
    let height = |&step: &u32| {
        let step = step as usize;
        if range.contains(&step) {
            let kept_repeats = edges.runs.get(&step);
            edge_start = step + kept_repeats.copied().unwrap_or(0);
            let spread_m = if kept_repeats.is_some() { 0.0 } else { spread_m(map, walks, path, step) };
            return Height { z_m: map.height(step), spread_m };
        }
        // A neighbour's vertex, which lies on the edge from `edge_start`.
        let next = repeats(walks, path, edge_start).last().unwrap_or(edge_start) + 1;
        let edge_end = if next < range.end { next } else { range.start };
        let fraction = nearest_fraction(map.coords[step], map.coords[edge_start], map.coords[edge_end]);
        let z_m = map.height(edge_start) + (map.height(edge_end) - map.height(edge_start)) * fraction;
        Height { z_m, spread_m: 0.0 }
    };
    walks.steps(index).iter().map(height).collect()
}

/// Fills the gaps in `heights`, whose first and last are known. The points in a gap lie on one straight edge.
fn interpolated(points: &[DVec2], heights: &[Option<Height>]) -> Vec<Height> {
    let mut all: Vec<Height> = Vec::with_capacity(heights.len());
    for (end, height) in heights.iter().enumerate() {
        let Some(height) = *height else { continue };
        if let Some(&Height { z_m: start_m, .. }) = all.last() {
            let start = all.len() - 1;
            for point in start + 1..end {
                let fraction = nearest_fraction(points[point], points[start], points[end]);
                all.push(Height { z_m: start_m + (height.z_m - start_m) * fraction, spread_m: 0.0 });
            }
        }
        all.push(height);
    }
    all
}
