//! The form in which tiles store geometry with Z, and how that geometry is divided among them.

use bytemuck::{Pod, Zeroable, cast_slice, pod_collect_to_vec};
use drape_geometry::paths::{Path, PathKind};
use glam::DVec3;

use crate::tiles::altitudes::Altitudes;
use crate::tiles::partition::Partition;
use crate::tiles::shapes::{GridPoint, PathHeader, Quantiser, join_arrays, split_arrays};
use crate::tiles::sorting::TileContent;

/// A vertex whose X and Y are quantised. Its Z is kept as it is.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vertex {
    pub position: GridPoint,
    pub z: f32,
}

impl Vertex {
    fn new(position: DVec3, quantiser: Quantiser) -> Self {
        Self { position: quantiser.quantise(position.truncate()), z: position.z as f32 }
    }

    pub fn to_metres(self, quantiser: Quantiser) -> DVec3 {
        quantiser.to_metres(self.position).extend(self.z.into())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Point {
    pub vertex: Vertex,
    pub feature: u32,
}

/// Describes a whole ring, or one run of a line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RunHeader {
    pub path: PathHeader,
    /// The index of the run's first vertex, among the coordinates of the batch that held its feature.
    pub first: u32,
    /// The index of its last vertex. The next run of the same line starts with that vertex.
    pub last: u32,
    /// For a ring, the mean Z of its vertices in the exact level.
    pub mean_z: f32,
}

/// Runs, rings and points in their stored form. A ring repeats its start if it did so in the file.
#[derive(Clone, Default)]
pub(crate) struct Runs {
    pub headers: Vec<RunHeader>,
    /// The vertices of all runs and rings, in the order of their headers.
    pub vertices: Vec<Vertex>,
    pub points: Vec<Point>,
}

impl Runs {
    /// Adds a run or a ring, and sets the vertex count of its header.
    pub fn push(&mut self, mut header: RunHeader, vertices: impl IntoIterator<Item = Vertex>) {
        let start = self.vertices.len();
        self.vertices.extend(vertices);
        header.path.vertex_count = (self.vertices.len() - start) as u32;
        self.headers.push(header);
    }

    /// Returns each run or ring with its vertices.
    pub fn paths(&self) -> impl Iterator<Item = (RunHeader, &[Vertex])> {
        let mut rest = &self.vertices[..];
        self.headers
            .iter()
            .map_while(move |&header| Some((header, rest.split_off(..header.path.vertex_count as usize)?)))
    }
}

impl TileContent for Runs {
    fn append(&mut self, other: &Self) {
        self.headers.extend(&other.headers);
        self.vertices.extend(&other.vertices);
        self.points.extend(&other.points);
    }

    fn vertex_count(&self) -> usize {
        self.vertices.len() + self.points.len()
    }

    fn features(&self) -> impl Iterator<Item = u32> {
        self.headers.iter().map(|header| header.path.feature).chain(self.points.iter().map(|point| point.feature))
    }

    fn to_bytes(&self) -> Vec<u8> {
        join_arrays([cast_slice(&self.headers), cast_slice(&self.vertices), cast_slice(&self.points)])
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let [headers, vertices, points] = split_arrays(bytes);
        Self {
            headers: pod_collect_to_vec(headers),
            vertices: pod_collect_to_vec(vertices),
            points: pod_collect_to_vec(points),
        }
    }
}

/// Divides `batch` among the tiles of `partition`, and returns the part of each tile.
///
/// Each edge of a line goes to the tile in which it starts. A polygon goes whole to the tile of its first vertex.
pub(crate) fn sort_into_tiles(batch: &Altitudes, partition: &Partition, quantiser: Quantiser) -> Vec<Runs> {
    let mut by_tile = vec![Runs::default(); partition.tiles.len()];
    let vertices_of = |path: &Path| batch.vertices(path).map(|position| Vertex::new(position, quantiser));
    let header = |path: &Path, first: usize, last: usize| RunHeader {
        path: PathHeader::new(path.kind, path.feature, 0),
        first: (path.range().start + first) as u32,
        last: (path.range().start + last) as u32,
        mean_z: if path.is_ring() { batch.mean_z(path) as f32 } else { 0.0 },
    };

    for part in batch.paths.parts() {
        let path = &part[0];
        let Some(start) = vertices_of(path).next() else { continue };
        if path.kind == PathKind::Line {
            let line: Vec<Vertex> = vertices_of(path).collect();
            let tile_of_edge: Vec<usize> = line.windows(2).map(|edge| partition.tile_at(edge[0].position)).collect();
            let mut first = 0;
            for run_tiles in tile_of_edge.chunk_by(|a, b| a == b) {
                let last = first + run_tiles.len();
                by_tile[run_tiles[0]].push(header(path, first, last), line[first..=last].iter().copied());
                first = last;
            }
        } else {
            let tile = &mut by_tile[partition.tile_at(start.position)];
            for ring in part.iter().filter(|ring| !ring.range().is_empty()) {
                tile.push(header(ring, 0, ring.range().len() - 1), vertices_of(ring));
            }
        }
    }
    for (position, feature) in batch.points() {
        let vertex = Vertex::new(position, quantiser);
        by_tile[partition.tile_at(vertex.position)].points.push(Point { vertex, feature });
    }
    by_tile
}
