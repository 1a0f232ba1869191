//! Lays a map out in a window of longitudes, so that whatever crosses the window's edge appears on both sides.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::turn;
use super::window::{LongitudeWindow, without_jumps};
use crate::network::Kept;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, PositionKey, position_key};

/// A ring that spirals round the globe more often than this gets only this many copies.
const MAX_RING_COPIES: usize = 8;

/// A vertex of the unrolled map.
#[derive(Clone, Copy)]
struct UnrolledVertex {
    position: DVec2,
    /// The index of the original coordinate that this is a copy of. A vertex that was added to close a ring has none.
    source: Option<u32>,
}

/// A vertex that remains of an original path, with what is needed to sort it along that path.
struct RestoredVertex {
    vertex: Kept,
    /// The index within the path of the coordinate that the vertex is, or comes after.
    after: usize,
    /// The distance from that coordinate.
    distance: f64,
}

/// A copy of a map in which every place on the globe has one position inside a window. Within the window, its topology
/// in the plane is that of the original on the globe.
///
/// A line is cut into parts that each reach one vertex beyond the window. A ring is repeated whole.
pub(crate) struct UnrolledMap<'a> {
    pub map: Paths,
    original: &'a Paths,
    window: LongitudeWindow,
    /// For each coordinate of `map`, the index of the original coordinate that it is a copy of, if any.
    source_coords: Vec<Option<u32>>,
    /// For each path of `map`, the index of the original path.
    source_paths: Vec<usize>,
}

impl<'a> UnrolledMap<'a> {
    pub fn new(original: &'a Paths, window: LongitudeWindow) -> Self {
        let mut unrolled =
            Self { map: Paths::default(), original, window, source_coords: Vec::new(), source_paths: Vec::new() };
        let mut first_path = 0;
        for part in original.parts() {
            if part[0].is_ring() {
                unrolled.add_polygon(first_path, part);
            } else {
                for vertices in unrolled.parts_of_line(&part[0]) {
                    unrolled.add_path(first_path, &vertices);
                }
            }
            first_path += part.len();
        }
        let points = original.points.iter();
        unrolled.map.points = points.map(|&(point, feature)| (window.move_inside(point), feature)).collect();
        unrolled
    }

    /// The vertices of `path` with its jumps removed, and whether it had any.
    fn unwrapped(&self, path: &Path) -> (Vec<UnrolledVertex>, bool) {
        let (chain, has_jumps) = without_jumps(self.original, path, self.window.wrap);
        let sources = path.range().map(|index| Some(index as u32)).chain([None]);
        let vertices = chain.into_iter().zip(sources).map(|(position, source)| UnrolledVertex { position, source });
        (vertices.collect(), has_jumps)
    }

    /// Cuts `line` where it leaves the window, and shifts each part back into the window.
    fn parts_of_line(&self, line: &Path) -> Vec<Vec<UnrolledVertex>> {
        let (vertices, _) = self.unwrapped(line);
        let shift_of = |vertex: &UnrolledVertex| self.window.shift_into(vertex.position.x);
        let mut parts = Vec::new();
        let mut first = 0_usize;
        for run in vertices.chunk_by(|a, b| shift_of(a) == shift_of(b)) {
            let with_neighbours = first.saturating_sub(1)..(first + run.len() + 1).min(vertices.len());
            parts.push(shifted(&vertices[with_neighbours], shift_of(&run[0])));
            first += run.len();
        }
        parts
    }

    /// The copies of `ring` that reach into the window.
    fn copies_of_ring(&self, ring: &Path) -> Vec<Vec<UnrolledVertex>> {
        let (vertices, has_jumps) = self.unwrapped(ring);
        if vertices.is_empty() {
            return vec![vertices];
        }
        let wrap = self.window.wrap;
        let bounds = bounds_of(&vertices);
        // A ring round a pole ends a whole lap away from its start. Any other ring ends where it starts.
        let lap = vertices[vertices.len() - 1].position.x - vertices[0].position.x;
        if !has_jumps || lap == 0.0 {
            let shifts = wrap.turns_into(bounds, self.window.bounds()).take(MAX_RING_COPIES);
            return shifts.map(|shift| shifted(&vertices, shift)).collect();
        }

        // A ring round a pole is repeated end to end, and closed over the pole far outside the window.
        let laps_each_way = ((bounds.size().x / wrap.period) as i32 + 1).clamp(2, MAX_RING_COPIES as i32);
        let central_shift = self.window.shift_into(vertices[0].position.x);
        let mut long_ring = Vec::new();
        for index in -laps_each_way..laps_each_way {
            long_ring.extend(shifted(&vertices[..vertices.len() - 1], central_shift + f64::from(index) * lap));
        }
        let mut closed: Vec<DVec2> = long_ring.iter().map(|vertex| vertex.position).collect();
        wrap.close_over_pole(&mut closed);
        long_ring.extend(closed[long_ring.len()..].iter().map(|&position| UnrolledVertex { position, source: None }));
        vec![long_ring]
    }

    /// Adds the copies of a polygon whose `rings` begin at the original path `first_path`. Each copy of a hole goes to
    /// the nearest copy of the shell.
    fn add_polygon(&mut self, first_path: usize, rings: &[Path]) {
        let shells = self.copies_of_ring(&rings[0]);
        let shell_bounds: Vec<Bounds> = shells.iter().map(|shell| bounds_of(shell)).collect();
        let mut holes_of_shell = vec![Vec::new(); shells.len()];
        for (index, hole) in rings.iter().enumerate().skip(1) {
            for copy in self.copies_of_ring(hole) {
                let centre = bounds_of(&copy).centre();
                let distances = shell_bounds.iter().map(|bounds| bounds.distance(centre)).enumerate();
                if let Some((nearest, _)) = distances.min_by(|(_, a), (_, b)| a.total_cmp(b)) {
                    holes_of_shell[nearest].push((first_path + index, copy));
                }
            }
        }
        for (shell, holes) in shells.iter().zip(holes_of_shell) {
            self.add_path(first_path, shell);
            for (source_path, hole) in holes {
                self.add_path(source_path, &hole);
            }
        }
    }

    fn add_path(&mut self, source_path: usize, vertices: &[UnrolledVertex]) {
        let original = self.original;
        let period = self.window.wrap.period;
        let exact_position = |vertex: &UnrolledVertex| {
            let Some(source) = vertex.source else { return vertex.position };
            // A single addition gives a shared vertex the same bits in every path.
            let in_file = original.coords[source as usize];
            in_file.with_x(in_file.x + turn(in_file.x, vertex.position.x, period))
        };
        let first = self.map.coords.len();
        self.map.push_like(&original.paths[source_path], vertices.iter().map(exact_position));
        if original.has_heights() {
            let height =
                |vertex: &UnrolledVertex| vertex.source.map_or(f64::NAN, |source| original.height(source as usize));
            self.map.set_heights(first, vertices.iter().map(height));
        }
        self.source_coords.extend(vertices.iter().map(|vertex| vertex.source));
        self.source_paths.push(source_path);
    }

    /// The indices of the unrolled coordinates that must stay: the copies of the original coordinates that are
    /// `pinned`, and the ends of every edge that is not wholly inside the window.
    pub fn coordinates_to_pin(&self, pinned: &[u32]) -> Vec<u32> {
        let mut is_pinned = vec![false; self.original.coords.len()];
        for &index in pinned {
            is_pinned[index as usize] = true;
        }
        let mut indices = Vec::new();
        for path in &self.map.paths {
            let range = path.range();
            for index in range.clone() {
                let next = if index + 1 < range.end {
                    index + 1
                } else if path.is_ring() {
                    range.start
                } else {
                    index
                };
                if [index, next].iter().any(|&end| !self.window.contains(self.map.coords[end])) {
                    indices.extend([index as u32, next as u32]);
                } else if self.source_coords[index].is_some_and(|source| is_pinned[source as usize]) {
                    indices.push(index as u32);
                }
            }
        }
        indices
    }

    /// Turns the vertices that are `kept` of each unrolled path into those that are kept of each original path.
    pub fn restore(&self, kept: &[Vec<Kept>]) -> Vec<Vec<Kept>> {
        let mut original_xs: FxHashMap<PositionKey, f64> = FxHashMap::default();
        for (&position, source) in self.map.coords.iter().zip(&self.source_coords) {
            if let &Some(source) = source {
                original_xs.insert(position_key(position), self.original.coords[source as usize].x);
            }
        }

        let mut restored: Vec<Vec<RestoredVertex>> = self.original.paths.iter().map(|_| Vec::new()).collect();
        for ((path, kept), &source_path) in self.map.paths.iter().zip(kept).zip(&self.source_paths) {
            let original_path = &self.original.paths[source_path];
            for &vertex in kept {
                let (Kept::Original(index) | Kept::Inserted { after: index, .. }) = vertex;
                let Some(source) = self.source_coords[path.range().start + index] else { continue };
                let after = source as usize - original_path.range().start;
                let edge_start = self.map.coords_of(path)[index];
                // Each vertex is inside the window in exactly one copy, which decides whether it stays.
                match vertex {
                    Kept::Original(_) if self.window.contains(edge_start) => {
                        restored[source_path].push(RestoredVertex {
                            vertex: Kept::Original(after),
                            after,
                            distance: 0.0,
                        });
                    }
                    Kept::Inserted { at, .. } if self.window.contains(at) => {
                        let x = original_xs.get(&position_key(at)).copied().unwrap_or(at.x);
                        let in_file = self.position_in_file(original_path, after, at.with_x(x), at.x - edge_start.x);
                        let vertex = Kept::Inserted { after, at: in_file };
                        restored[source_path].push(RestoredVertex { vertex, after, distance: at.distance(edge_start) });
                    }
                    _ => {}
                }
            }
        }
        restored.into_iter().zip(&self.original.paths).map(|(vertices, path)| self.assemble(path, vertices)).collect()
    }

    /// The coordinates that the file would give `position`, which lies on the edge after coordinate `after` of `path`,
    /// `offset` east of that coordinate.
    fn position_in_file(&self, path: &Path, after: usize, position: DVec2, offset: f64) -> DVec2 {
        let chain = self.original.coords_of(path);
        let period = self.window.wrap.period;
        let start = chain[after];
        let end = chain[after..].iter().find(|&&end| end != start).unwrap_or(&chain[0]);
        let edge_jumps = (end.x - start.x) * offset < 0.0 && (end.x - start.x).abs() > period / 2.0;
        if edge_jumps {
            self.window.move_to_file_range(position)
        } else {
            position.with_x(position.x + turn(position.x, start.x + offset, period))
        }
    }

    /// Sorts the `vertices` that remain of `path` along it, and closes it again if it is a ring.
    fn assemble(&self, path: &Path, mut vertices: Vec<RestoredVertex>) -> Vec<Kept> {
        vertices.sort_by(|a, b| a.after.cmp(&b.after).then(a.distance.total_cmp(&b.distance)));
        let mut kept: Vec<Kept> = vertices.into_iter().map(|restored| restored.vertex).collect();
        kept.dedup();
        let chain = self.original.coords_of(path);
        if path.is_ring() && chain.len() > 1 && !kept.is_empty() {
            let closing = Kept::Original(chain.len() - 1);
            let is_closed_in_file = chain.first() == chain.last();
            if is_closed_in_file && kept.last() == Some(&closing) {
                kept.pop();
            }
            let start = kept.first().copied().unwrap_or(closing);
            kept.push(if is_closed_in_file && start == Kept::Original(0) { closing } else { start });
        }
        kept
    }
}

fn shifted(vertices: &[UnrolledVertex], shift: f64) -> Vec<UnrolledVertex> {
    let shift_vertex = |&vertex: &UnrolledVertex| {
        let position = vertex.position.with_x(vertex.position.x + shift);
        UnrolledVertex { position, ..vertex }
    };
    vertices.iter().map(shift_vertex).collect()
}

fn bounds_of(vertices: &[UnrolledVertex]) -> Bounds {
    Bounds::from_points(vertices.iter().map(|vertex| vertex.position))
}
