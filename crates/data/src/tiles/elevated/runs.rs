//! Geometry with Z as it is stored, and how it is divided among tiles.

use bytemuck::{Pod, Zeroable};
use drape_geometry::paths::{Path, PathKind};
use glam::DVec3;

use crate::tiles::Altitudes;
use crate::tiles::partition::Partition;
use crate::tiles::shapes::{Fixed, PathHead, Quantiser, join, split};
use crate::tiles::sorting::TileContent;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vertex {
    pub at: Fixed,
    pub z: f32,
}

impl Vertex {
    fn new(position: DVec3, quantiser: Quantiser) -> Self {
        Self { at: quantiser.fix(position.truncate()), z: position.z as f32 }
    }

    pub fn metres(self, quantiser: Quantiser) -> DVec3 {
        quantiser.metres(self.at).extend(self.z.into())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Point {
    pub vertex: Vertex,
    pub feature: u32,
}

/// A whole ring, or a run of a line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RunHead {
    pub path: PathHead,
    /// The indices of its first and last vertex in the batch that held its feature. The next run of a line starts at
    /// the last vertex of this one.
    pub first: u32,
    pub last: u32,
    /// The mean Z of a ring's vertices in the exact cut.
    pub mean_z: f32,
}

/// Runs, rings and points. A ring repeats its start if it did so in the file.
#[derive(Clone, Default)]
pub(crate) struct Runs {
    pub heads: Vec<RunHead>,
    pub vertices: Vec<Vertex>,
    pub points: Vec<Point>,
}

impl Runs {
    pub fn push(&mut self, mut head: RunHead, vertices: impl IntoIterator<Item = Vertex>) {
        let before = self.vertices.len();
        self.vertices.extend(vertices);
        head.path.vertices = (self.vertices.len() - before) as u32;
        self.heads.push(head);
    }

    /// Each run or ring with its vertices.
    pub fn paths(&self) -> impl Iterator<Item = (RunHead, &[Vertex])> {
        let take =
            |rest: &mut _, &head: &RunHead| Some((head, <[Vertex]>::split_off(rest, ..head.path.vertices as usize)?));
        self.heads.iter().scan(&self.vertices[..], take)
    }
}

impl TileContent for Runs {
    fn append(&mut self, other: &Self) {
        self.heads.extend(&other.heads);
        self.vertices.extend(&other.vertices);
        self.points.extend(&other.points);
    }

    fn vertex_count(&self) -> usize {
        self.vertices.len() + self.points.len()
    }

    fn to_bytes(&self) -> Vec<u8> {
        use bytemuck::cast_slice;
        join([cast_slice(&self.heads), cast_slice(&self.vertices), cast_slice(&self.points)])
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        use bytemuck::pod_collect_to_vec as collect;
        let [heads, vertices, points] = split(bytes);
        Self { heads: collect(heads), vertices: collect(vertices), points: collect(points) }
    }
}

/// What each tile gets of a batch. An edge of a line goes where it starts, and so does a whole polygon.
pub(crate) fn sort_into_tiles(batch: &Altitudes, partition: &Partition, quantiser: Quantiser) -> Vec<Runs> {
    let mut by_tile = vec![Runs::default(); partition.tiles.len()];
    let stored = |path: &Path| batch.vertices(path).map(|position| Vertex::new(position, quantiser));
    let head = |path: &Path, first: usize, last: usize| RunHead {
        path: PathHead::new(path.kind, path.feature, 0),
        first: (path.range().start + first) as u32,
        last: (path.range().start + last) as u32,
        mean_z: if path.is_ring() { batch.mean_z(path) as f32 } else { 0.0 },
    };
    for part in batch.paths.parts() {
        let Some(start) = stored(&part[0]).next() else { continue };
        if part[0].kind != PathKind::Line {
            let tile = &mut by_tile[partition.tile_at(start.at)];
            for ring in part.iter().filter(|ring| !ring.range().is_empty()) {
                tile.push(head(ring, 0, ring.range().len() - 1), stored(ring));
            }
            continue;
        }
        let line: Vec<Vertex> = stored(&part[0]).collect();
        let tile_of_edge: Vec<usize> = line.windows(2).map(|edge| partition.tile_at(edge[0].at)).collect();
        let mut first = 0;
        for edges in tile_of_edge.chunk_by(|a, b| a == b) {
            let last = first + edges.len();
            by_tile[edges[0]].push(head(&part[0], first, last), line[first..=last].iter().copied());
            first = last;
        }
    }
    for (position, feature) in batch.points() {
        let vertex = Vertex::new(position, quantiser);
        by_tile[partition.tile_at(vertex.at)].points.push(Point { vertex, feature });
    }
    by_tile
}
