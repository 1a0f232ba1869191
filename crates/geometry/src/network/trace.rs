//! Follows each path through what is kept of its arcs.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::Network;
use crate::paths::Paths;

/// One vertex of a simplified path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kept {
    /// The path's own coordinate with this index.
    Original(usize),
    /// A neighbour's vertex, or a point opposite one. It lies on the path's first segment of any length after coordinate `after`.
    Inserted {
        /// An index into the path's own coordinates.
        after: usize,
        /// Where the vertex is.
        at: DVec2,
    },
}

/// What remains of a network.
pub(crate) struct KeptVertices {
    is_kept: Vec<bool>,
    /// Whether each vertex ends a segment that has feet. It is empty if none has.
    has_feet: Vec<bool>,
    /// The feet that a segment needs, from the first of these vertices to the second.
    feet: FxHashMap<[u32; 2], Vec<DVec2>>,
}

impl Network {
    /// Turns a flag for each point into a flag for each welded vertex.
    pub(crate) fn kept_vertices(&self, kept: &[bool]) -> KeptVertices {
        let (vertices, count) = (&self.arcs.vertices, self.walks.vertex_of.len());
        let mut all = KeptVertices { is_kept: vec![false; count], has_feet: Vec::new(), feet: FxHashMap::default() };
        let mut start = 0;
        for (end, &vertex) in vertices.iter().enumerate().filter(|(_, vertex)| (**vertex as usize) < count) {
            all.is_kept[vertex as usize] = kept[end];
            if end > start + 1 {
                // Of the points that stay on one segment, only the outermost give it its shape.
                let mut staying = (start..=end).filter(|&point| kept[point]);
                let outermost = [staying.next(), staying.next_back()].into_iter().flatten();
                let feet: Vec<DVec2> = outermost
                    .filter(|&point| point != start && point != end)
                    .map(|foot| self.arcs.points[foot])
                    .collect();
                if !feet.is_empty() {
                    all.has_feet.resize(count, false);
                    (all.has_feet[vertices[start] as usize], all.has_feet[vertex as usize]) = (true, true);
                    all.feet.insert([vertex, vertices[start]], feet.iter().rev().copied().collect());
                    all.feet.insert([vertices[start], vertex], feet);
                }
            }
            start = end;
        }
        all
    }

    /// Fills `into` with what remains of one path of `map`. A ring comes out closed.
    pub(crate) fn trace(&self, map: &Paths, index: usize, kept: &KeptVertices, into: &mut Vec<Kept>) {
        let path = &map.paths[index];
        let range = path.range();
        into.clear();
        if self.walks.is_frozen(index, path) {
            into.extend((0..range.len()).map(Kept::Original));
            return;
        }
        let (steps, mut after) = (self.walks.steps(index), 0);
        for (position, &step) in steps.iter().enumerate() {
            let (step, vertex) = (step as usize, self.walks.vertex_of[step as usize]);
            let is_own = range.contains(&step);
            if is_own {
                after = step - range.start;
            }
            if kept.is_kept[vertex as usize] {
                into.push(if is_own { Kept::Original(after) } else { Kept::Inserted { after, at: map.coords[step] } });
            }
            if kept.has_feet.get(vertex as usize) == Some(&true) {
                let next = steps.get(position + 1).or(steps.first().filter(|_| path.is_ring()));
                let feet = next.and_then(|&next| kept.feet.get(&[vertex, self.walks.vertex_of[next as usize]]));
                into.extend(feet.into_iter().flatten().map(|&at| Kept::Inserted { after, at }));
            }
        }
        if path.is_ring() {
            // The file's own closing coordinate may have another M than its start.
            let closes = into[0] == Kept::Original(0) && map.coords[range.start] == map.coords[range.end - 1];
            into.push(if closes { Kept::Original(range.len() - 1) } else { into[0] });
        }
        self.vertical_edges.restore(&self.walks, path, into);
    }
}
