//! A map as it appears in a window, with whatever crosses the window's edge shown on both sides.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::window::without_jumps;
use super::{Window, turn};
use crate::network::Kept;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, key};

/// A ring that spirals round the globe more often than this is shown only so far.
const MAX_RING_COPIES: usize = 8;

/// A vertex of the unrolled map, and the index of the original coordinate that it stands for.
type SourcedVertex = (DVec2, Option<u32>);

/// A map in which every place has one position in the window, where the topology is that of the globe.
///
/// A line is cut into pieces that each reach one vertex beyond the window. A ring is repeated whole.
pub(crate) struct Unrolled<'a> {
    pub map: Paths,
    original: &'a Paths,
    window: Window,
    /// For each coordinate, the index of the original one. The vertices that close a ring may have none.
    sources: Vec<Option<u32>>,
    /// For each path, the index of the original one.
    source_paths: Vec<usize>,
}

impl<'a> Unrolled<'a> {
    pub fn new(original: &'a Paths, window: Window) -> Self {
        let mut unrolled =
            Self { map: Paths::default(), original, window, sources: Vec::new(), source_paths: Vec::new() };
        let mut first = 0;
        for part in original.parts() {
            if part[0].is_ring() {
                unrolled.add_polygon(first, part);
            } else {
                for piece in unrolled.pieces_of_line(&part[0]) {
                    unrolled.push(first, &piece);
                }
            }
            first += part.len();
        }
        unrolled.map.points = original.points.iter().map(|&(point, feature)| (window.place(point), feature)).collect();
        unrolled
    }

    /// The vertices of `path` without jumps.
    fn vertices(&self, path: &Path) -> (Vec<SourcedVertex>, bool) {
        let (chain, has_jumps) = without_jumps(self.original, path, self.window.wrap);
        let sources = path.range().map(|index| Some(index as u32)).chain([None]);
        (chain.into_iter().zip(sources).collect(), has_jumps)
    }

    fn pieces_of_line(&self, line: &Path) -> Vec<Vec<SourcedVertex>> {
        let (vertices, _) = self.vertices(line);
        let turn_of = |vertex: &SourcedVertex| self.window.turn_into(vertex.0.x);
        let mut pieces = Vec::new();
        let mut first = 0_usize;
        for run in vertices.chunk_by(|a, b| turn_of(a) == turn_of(b)) {
            let with_neighbours = first.saturating_sub(1)..(first + run.len() + 1).min(vertices.len());
            pieces.push(shifted(&vertices[with_neighbours], turn_of(&run[0])));
            first += run.len();
        }
        pieces
    }

    /// The copies of `ring` that reach into the window.
    fn copies_of_ring(&self, ring: &Path) -> Vec<Vec<SourcedVertex>> {
        let (vertices, has_jumps) = self.vertices(ring);
        if vertices.is_empty() {
            return vec![vertices];
        }
        let wrap = self.window.wrap;
        let bounds = bounds_of(&vertices);
        let lap = vertices[vertices.len() - 1].0.x - vertices[0].0.x;
        if !has_jumps || lap == 0.0 {
            let turns = wrap.turns_into(bounds, self.window.bounds()).take(MAX_RING_COPIES);
            return turns.map(|turn| shifted(&vertices, turn)).collect();
        }

        // A ring round a pole becomes several laps, which are closed far outside the window.
        let laps = ((bounds.size().x / wrap.period) as i32 + 1).clamp(2, MAX_RING_COPIES as i32);
        let centred = self.window.turn_into(vertices[0].0.x);
        let mut long_ring = Vec::new();
        for index in -laps..laps {
            long_ring.extend(shifted(&vertices[..vertices.len() - 1], centred + f64::from(index) * lap));
        }
        let mut closed: Vec<DVec2> = long_ring.iter().map(|vertex| vertex.0).collect();
        wrap.close_over_pole(&mut closed);
        long_ring.extend(closed[long_ring.len()..].iter().map(|&position| (position, None)));
        vec![long_ring]
    }

    /// Adds the polygon whose `rings` begin at path number `first`. Each copy of a hole goes to the shell that is nearest.
    fn add_polygon(&mut self, first: usize, rings: &[Path]) {
        let shells = self.copies_of_ring(&rings[0]);
        let shell_bounds: Vec<Bounds> = shells.iter().map(|shell| bounds_of(shell)).collect();
        let mut holes_of_shell = vec![Vec::new(); shells.len()];
        for (index, hole) in rings.iter().enumerate().skip(1) {
            for copy in self.copies_of_ring(hole) {
                let centre = bounds_of(&copy).centre();
                let distances = shell_bounds.iter().map(|bounds| bounds.distance(centre)).enumerate();
                if let Some((nearest, _)) = distances.min_by(|a, b| a.1.total_cmp(&b.1)) {
                    holes_of_shell[nearest].push((first + index, copy));
                }
            }
        }
        for (shell, holes) in shells.iter().zip(holes_of_shell) {
            self.push(first, shell);
            for (index, hole) in holes {
                self.push(index, &hole);
            }
        }
    }

    fn push(&mut self, source_path: usize, vertices: &[SourcedVertex]) {
        let original = self.original;
        let period = self.window.wrap.period;
        // One addition gives a shared vertex the same bits in every path.
        let position = |&(unwrapped, source): &SourcedVertex| {
            let Some(source) = source else { return unwrapped };
            let written = original.coords[source as usize];
            written.with_x(written.x + turn(written.x, unwrapped.x, period))
        };
        let first = self.map.coords.len();
        self.map.push_like(&original.paths[source_path], vertices.iter().map(position));
        if original.has_heights() {
            let height = |vertex: &SourcedVertex| vertex.1.map_or(f64::NAN, |index| original.height(index as usize));
            self.map.set_heights(first, vertices.iter().map(height));
        }
        self.sources.extend(vertices.iter().map(|vertex| vertex.1));
        self.source_paths.push(source_path);
    }

    /// The coordinates that must stay: the copies of the `pinned` original ones, and the ends of edges that are not
    /// wholly in the window.
    pub fn coordinates_to_pin(&self, pinned: &[u32]) -> Vec<u32> {
        let mut is_pinned = vec![false; self.original.coords.len()];
        for &index in pinned {
            is_pinned[index as usize] = true;
        }
        let mut indices = Vec::new();
        for path in &self.map.paths {
            let range = path.range();
            for index in range.clone() {
                let next =
                    if index + 1 < range.end || !path.is_ring() { (index + 1).min(range.end - 1) } else { range.start };
                if [index, next].iter().any(|&end| !self.window.contains(self.map.coords[end])) {
                    indices.extend([index as u32, next as u32]);
                } else if self.sources[index].is_some_and(|source| is_pinned[source as usize]) {
                    indices.push(index as u32);
                }
            }
        }
        indices
    }

    /// Turns what is `kept` of each unrolled path into what is kept of each original path.
    pub fn restore(&self, kept: &[Vec<Kept>]) -> Vec<Vec<Kept>> {
        let sourced = self.map.coords.iter().zip(&self.sources);
        let original_xs: FxHashMap<[u64; 2], f64> =
            sourced.filter_map(|(&p, &source)| Some((key(p), self.original.coords[source? as usize].x))).collect();
        // Each vertex, after the index of the coordinate that it follows and its distance from that.
        let mut ordered: Vec<Vec<(usize, f64, Kept)>> = vec![Vec::new(); self.original.paths.len()];
        for ((path, kept), &source_path) in self.map.paths.iter().zip(kept).zip(&self.source_paths) {
            let original_path = &self.original.paths[source_path];
            for &vertex in kept {
                let (Kept::Original(index) | Kept::Inserted { after: index, .. }) = vertex;
                let Some(source) = self.sources[path.range().start + index] else { continue };
                let after = source as usize - original_path.range().start;
                let start = self.map.coords_of(path)[index];
                match vertex {
                    Kept::Original(_) if self.window.contains(start) => {
                        ordered[source_path].push((after, 0.0, Kept::Original(after)));
                    }
                    Kept::Inserted { at, .. } if self.window.contains(at) => {
                        let x = original_xs.get(&key(at)).copied().unwrap_or(at.x);
                        let restored = self.on_edge(original_path, after, at.with_x(x), at.x - start.x);
                        ordered[source_path].push((after, at.distance(start), Kept::Inserted { after, at: restored }));
                    }
                    _ => {}
                }
            }
        }
        ordered.into_iter().zip(&self.original.paths).map(|(vertices, path)| self.in_order(path, vertices)).collect()
    }

    /// Where the file would have `position`, which lies `offset` east of coordinate `after` of `path`, on its next edge.
    fn on_edge(&self, path: &Path, after: usize, position: DVec2, offset: f64) -> DVec2 {
        let chain = self.original.coords_of(path);
        let period = self.window.wrap.period;
        let x = position.x + turn(position.x, chain[after].x + offset, period);
        let end = chain[after..].iter().find(|&&end| end != chain[after]).unwrap_or(&chain[0]);
        let is_jump = (end.x - chain[after].x) * offset < 0.0 && (end.x - chain[after].x).abs() > period / 2.0;
        if is_jump { self.window.place_in_file(position) } else { position.with_x(x) }
    }

    fn in_order(&self, path: &Path, mut vertices: Vec<(usize, f64, Kept)>) -> Vec<Kept> {
        vertices.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut kept: Vec<Kept> = vertices.into_iter().map(|vertex| vertex.2).collect();
        kept.dedup();
        let chain = self.original.coords_of(path);
        if path.is_ring() && chain.len() > 1 && !kept.is_empty() {
            let closing = Kept::Original(chain.len() - 1);
            let is_closed = chain.first() == chain.last();
            if is_closed && kept.last() == Some(&closing) {
                kept.pop();
            }
            let start = kept.first().copied().unwrap_or(closing);
            kept.push(if is_closed && start == Kept::Original(0) { closing } else { start });
        }
        kept
    }
}

fn shifted(vertices: &[SourcedVertex], turn: f64) -> Vec<SourcedVertex> {
    vertices.iter().map(|&(position, source)| (position.with_x(position.x + turn), source)).collect()
}

fn bounds_of(vertices: &[SourcedVertex]) -> Bounds {
    Bounds::from_points(vertices.iter().map(|vertex| vertex.0))
}
