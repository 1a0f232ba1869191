//! Turns the points that remain of the arcs back into the vertices that remain of each path.
//!
//! The [parent module](super) defines points, vertices, walks and the other terms.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::{Kept, Network};
use crate::paths::Paths;

/// What remains of a network, in terms of welded vertices instead of points.
///
/// A *foot* is a point that was inserted into a segment so that two borders can be simplified in step. It is not a
/// welded vertex, so the feet that remain are listed by the segment that they lie on.
pub(crate) struct KeptVertices {
    is_kept: Vec<bool>,
    /// Whether each vertex ends a segment that is in `feet`. The list is empty if there is no such segment.
    has_feet: Vec<bool>,
    /// The feet on the segment from the first vertex of the key to the second, in that direction.
    feet: FxHashMap<[u32; 2], Vec<DVec2>>,
}

impl KeptVertices {
    fn add_feet(&mut self, [start, end]: [u32; 2], feet: Vec<DVec2>) {
        self.has_feet.resize(self.is_kept.len(), false);
        self.has_feet[start as usize] = true;
        self.has_feet[end as usize] = true;
        self.feet.insert([end, start], feet.iter().rev().copied().collect());
        self.feet.insert([start, end], feet);
    }
}

impl Network {
    /// Converts `is_point_kept`, which has a flag for each point, into the form that [`Network::trace`] needs.
    pub(crate) fn kept_vertices(&self, is_point_kept: &[bool]) -> KeptVertices {
        let vertices = &self.arcs.vertices;
        let vertex_count = self.walks.vertex_of.len();
        let mut kept =
            KeptVertices { is_kept: vec![false; vertex_count], has_feet: Vec::new(), feet: FxHashMap::default() };
        // `start` and `end` are consecutive points that are not feet, so they are the ends of an original segment.
        let mut start = 0;
        for (end, &vertex) in vertices.iter().enumerate().filter(|&(_, &vertex)| (vertex as usize) < vertex_count) {
            kept.is_kept[vertex as usize] = is_point_kept[end];
            if end > start + 1 {
                // The points that stay on one segment are in line, so only the outermost two affect the shape.
                let mut staying = (start..=end).filter(|&point| is_point_kept[point]);
                let outermost = [staying.next(), staying.next_back()].into_iter().flatten();
                let feet = outermost.filter(|&point| point != start && point != end);
                let feet: Vec<DVec2> = feet.map(|foot| self.arcs.points[foot]).collect();
                if !feet.is_empty() {
                    kept.add_feet([vertices[start], vertex], feet);
                }
            }
            start = end;
        }
        kept
    }

    /// Replaces the contents of `result` with the vertices that remain of the path of `map` that has this `index`.
    ///
    /// A ring comes out closed, unless it is frozen.
    pub(crate) fn trace(&self, map: &Paths, index: usize, kept: &KeptVertices, result: &mut Vec<Kept>) {
        let path = &map.paths[index];
        let range = path.range();
        result.clear();
        if self.walks.is_frozen(index, path) {
            result.extend((0..range.len()).map(Kept::Original));
            return;
        }

        let steps = self.walks.steps(index);
        // The index within the path of the last of its own coordinates that the walk has passed.
        let mut after = 0;
        for (position, &step) in steps.iter().enumerate() {
            let coord = step as usize;
            let vertex = self.walks.vertex_of[coord];
            let is_original = range.contains(&coord);
            if is_original {
                after = coord - range.start;
            }
            if kept.is_kept[vertex as usize] {
                result.push(if is_original {
                    Kept::Original(after)
                } else {
                    Kept::Inserted { after, at: map.coords[coord] }
                });
            }
            if kept.has_feet.get(vertex as usize) == Some(&true) {
                let next_step = match steps.get(position + 1) {
                    Some(&next) => next,
                    None if path.is_ring() => steps[0],
                    None => continue,
                };
                if let Some(feet) = kept.feet.get(&[vertex, self.walks.vertex_of[next_step as usize]]) {
                    result.extend(feet.iter().map(|&at| Kept::Inserted { after, at }));
                }
            }
        }

        if path.is_ring() {
            // Prefer the file's own closing coordinate, whose M may differ from that of the start.
            let keeps_closing = result[0] == Kept::Original(0) && map.coords[range.start] == map.coords[range.end - 1];
            result.push(if keeps_closing { Kept::Original(range.len() - 1) } else { result[0] });
        }
        self.vertical_edges.restore(&self.walks, path, result);
    }
}
