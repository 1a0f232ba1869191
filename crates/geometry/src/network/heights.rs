//! Records the heights of the paths along each arc, so that the tolerance holds in three dimensions.
//!
//! Arcs are found in plan. Paths that share an arc may still differ in height, so the arc has a *profile* for each of
//! them.
//!
//! Welding also merges consecutive coordinates that differ only in Z. If such a *vertical edge* is tall, it is kept
//! whole. Otherwise only its first coordinate can stay, and its height counts against the tolerance.
//!
//! The [parent module](super) defines walks, steps and the other terms.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::walks::Walks;
use super::{Arcs, Kept};
use crate::paths::{Path, Paths};
use crate::plane::nearest_fraction;

/// If there is no tolerance, a line keeps the vertical edges that are taller than this. The heights from a GPS
/// logger at rest vary by less.
const DEFAULT_MIN_VERTICAL_EDGE_M: f64 = 2.0;

/// The height of a path at one point of an arc.
#[derive(Clone, Copy)]
pub(crate) struct Height {
    /// The path's Z, or NaN where the file has none.
    pub z_m: f64,
    /// How far above or below `z_m` the path's further coordinates at the same X and Y are. Those are always removed.
    pub spread_m: f64,
}

/// The coordinates of `path` that come straight after the coordinate `first` and are at the same welded vertex.
fn repeats(walks: &Walks, path: &Path, first: usize) -> impl Iterator<Item = usize> {
    (first + 1..path.range().end).take_while(move |&next| walks.vertex_of[next] == walks.vertex_of[first])
}

/// The largest difference in height between the coordinate `first` and its repeats.
fn spread_m(map: &Paths, walks: &Walks, path: &Path, first: usize) -> f64 {
    repeats(walks, path, first).map(|next| (map.height(next) - map.height(first)).abs()).fold(0.0, f64::max)
}

/// The first of the coordinates at the end of `ring` that are back at its starting vertex. The ring's walk leaves them
/// out.
fn first_closing_coord(walks: &Walks, ring: &Path) -> Option<usize> {
    let start_vertex = walks.vertex_of[ring.range().start];
    ring.range().rev().take_while(|&coord| walks.vertex_of[coord] == start_vertex).last()
}

/// Whether the coordinates of `path` differ in height. If they do not, its distances are the same as in plan.
fn has_relief(map: &Paths, path: &Path) -> bool {
    let first = map.height(path.range().start);
    path.range().map(|coord| map.height(coord)).any(|z| z != first && !(z.is_nan() && first.is_nan()))
}

/// The vertical edges that stay, and the coordinates that must stay with them.
#[derive(Default)]
pub(super) struct VerticalEdges {
    /// For the first coordinate of each vertical edge that stays, the number of repeats that follow it.
    repeat_counts: FxHashMap<usize, usize>,
    pub pinned_coords: Vec<u32>,
}

impl VerticalEdges {
    /// Finds the vertical edges that are too tall for the `tolerance_m` of their paths.
    ///
    /// The vertices on either side of such an edge are pinned too, so that no shortcut begins or ends at it. So are the
    /// vertices round the place where a path's heights begin or end.
    pub fn new(map: &Paths, walks: &Walks, tolerance_m: impl Fn(&Path) -> f64) -> Self {
        let mut edges = Self::default();
        for (index, path) in map.paths.iter().enumerate() {
            if walks.is_frozen(index, path) || !has_relief(map, path) {
                continue;
            }
            let tolerance_m = tolerance_m(path);
            let min_height_m = if path.is_ring() {
                0.0
            } else if tolerance_m.is_finite() {
                tolerance_m / 2.0
            } else {
                DEFAULT_MIN_VERTICAL_EDGE_M
            };

            let range = path.range();
            let steps = walks.steps(index);
            for (position, &step) in steps.iter().enumerate() {
                let coord = step as usize;
                if !range.contains(&coord) {
                    continue;
                }
                let last_repeat = repeats(walks, path, coord).last().unwrap_or(coord);
                let next_coord = (last_repeat + 1).min(range.end - 1);
                if spread_m(map, walks, path, coord) > min_height_m {
                    edges.pin_with_neighbours(steps, position);
                    edges.repeat_counts.insert(coord, last_repeat - coord);
                } else if map.height(coord).is_nan() != map.height(next_coord).is_nan() {
                    edges.pin_with_neighbours(steps, position);
                }
            }

            let differs_from_start = |coord: usize| (map.height(coord) - map.height(range.start)).abs() > 0.0;
            if path.is_ring()
                && let Some(closing) = first_closing_coord(walks, path)
                && (closing..range.end).any(differs_from_start)
            {
                edges.pin_with_neighbours(steps, 0);
                edges.repeat_counts.insert(closing, range.end - 1 - closing);
            }
        }
        edges
    }

    fn pin_with_neighbours(&mut self, steps: &[u32], position: usize) {
        let positions = [position + steps.len() - 1, position, position + 1];
        self.pinned_coords.extend(positions.map(|position| steps[position % steps.len()]));
    }

    /// Puts the vertical edges of `path` back among the vertices that are `kept` of it.
    pub fn restore(&self, walks: &Walks, path: &Path, kept: &mut Vec<Kept>) {
        if self.repeat_counts.is_empty() {
            return;
        }
        let path_start = path.range().start;
        let repeat_count = |index: usize| self.repeat_counts.get(&(path_start + index)).copied().unwrap_or(0);
        let closing = if path.is_ring() { kept.pop() } else { None };
        let mut restored = Vec::with_capacity(kept.len() + 1);
        for &vertex in &*kept {
            match vertex {
                Kept::Original(index) => restored.extend((index..=index + repeat_count(index)).map(Kept::Original)),
                Kept::Inserted { after, at } => {
                    restored.push(Kept::Inserted { after: after + repeat_count(after), at })
                }
            }
        }
        if let Some(closing) = closing {
            if let Some(coord) = first_closing_coord(walks, path) {
                let index = coord - path_start;
                restored.extend((index..index + repeat_count(index)).map(Kept::Original));
            }
            restored.push(closing);
        }
        *kept = restored;
    }
}

/// The height of one path at each point of an arc.
type Profile = Vec<Height>;

/// The height profiles of all arcs.
#[derive(Default)]
pub(crate) struct Profiles {
    /// The distinct profiles of each arc. The list is empty if no path has any relief.
    by_arc: Vec<Vec<Profile>>,
    /// The largest [`Height::spread_m`] in any profile.
    pub max_spread_m: f64,
}

impl Profiles {
    pub(super) fn new(map: &Paths, walks: &Walks, arcs: &Arcs, edges: &VerticalEdges) -> Self {
        let mut profiles = Self::default();
        let mut seen = FxHashSet::default();
        // A foot is a point that was inserted into a segment for a bundle. No walk has a step for it.
        let is_foot = |point: usize| arcs.vertices[point] as usize >= map.coords.len();
        for (index, path) in map.paths.iter().enumerate() {
            if walks.is_frozen(index, path) || !has_relief(map, path) {
                continue;
            }
            profiles.by_arc.resize(arcs.count(), Vec::new());
            let mut heights = heights_of_steps(map, walks, index, edges);
            profiles.max_spread_m = heights.iter().map(|height| height.spread_m).fold(profiles.max_spread_m, f64::max);
            if path.is_ring()
                && let Some(&first_use) = arcs.of_path(index).first()
            {
                // A ring's arcs begin and end at its first node, rather than at its first step.
                let [node, _] = arcs.directed_ends(first_use);
                let start = walks.steps(index).iter().position(|&step| walks.vertex_of[step as usize] == node);
                heights.rotate_left(start.unwrap_or(0));
                heights.push(heights[0]);
            }

            let mut first_step = 0;
            for arc_use in arcs.of_path(index) {
                let points = arcs.range(arc_use.arc as usize);
                let step_count = points.clone().filter(|&point| !is_foot(point)).count();
                let mut along_arc = heights[first_step..first_step + step_count].to_vec();
                first_step += step_count - 1;
                if arc_use.reversed {
                    along_arc.reverse();
                }
                let mut along_arc = along_arc.into_iter();
                let known: Vec<_> = points.map(|point| if is_foot(point) { None } else { along_arc.next() }).collect();
                let profile = fill_gaps(arcs.positions(arc_use.arc as usize), &known);
                let bits: Vec<_> =
                    profile.iter().map(|height| [height.z_m, height.spread_m].map(f64::to_bits)).collect();
                if seen.insert((arc_use.arc, bits)) {
                    profiles.by_arc[arc_use.arc as usize].push(profile);
                }
            }
        }
        profiles
    }

    /// The profiles of one arc. It has none if all the paths along it are level.
    #[inline]
    pub fn of_arc(&self, arc: u32) -> &[Profile] {
        self.by_arc.get(arc as usize).map_or(&[], Vec::as_slice)
    }
}

/// The height that the simplified path would have at each step of the walk of the path with this `index`.
fn heights_of_steps(map: &Paths, walks: &Walks, index: usize, edges: &VerticalEdges) -> Vec<Height> {
    let path = &map.paths[index];
    let range = path.range();
    let mut edge_start = range.start;
    let height_at = |&step: &u32| {
        let coord = step as usize;
        if range.contains(&coord) {
            let kept_repeats = edges.repeat_counts.get(&coord);
            edge_start = coord + kept_repeats.copied().unwrap_or(0);
            let spread_m = if kept_repeats.is_some() { 0.0 } else { spread_m(map, walks, path, coord) };
            return Height { z_m: map.height(coord), spread_m };
        }
        // This step is a neighbour's vertex, which lies on the edge from `edge_start`.
        let next = repeats(walks, path, edge_start).last().unwrap_or(edge_start) + 1;
        let edge_end = if next < range.end { next } else { range.start };
        let fraction = nearest_fraction(map.coords[coord], map.coords[edge_start], map.coords[edge_end]);
        let z_m = map.height(edge_start) + (map.height(edge_end) - map.height(edge_start)) * fraction;
        Height { z_m, spread_m: 0.0 }
    };
    walks.steps(index).iter().map(height_at).collect()
}

/// Interpolates the missing `heights`. The first and last are known, and the points in each gap lie on one straight
/// edge.
fn fill_gaps(points: &[DVec2], heights: &[Option<Height>]) -> Profile {
    let mut profile: Profile = Vec::with_capacity(heights.len());
    for (end, height) in heights.iter().enumerate() {
        let Some(height) = *height else { continue };
        if let Some(&Height { z_m: start_m, .. }) = profile.last() {
            let start = profile.len() - 1;
            for point in start + 1..end {
                let fraction = nearest_fraction(points[point], points[start], points[end]);
                profile.push(Height { z_m: start_m + (height.z_m - start_m) * fraction, spread_m: 0.0 });
            }
        }
        profile.push(height);
    }
    profile
}
