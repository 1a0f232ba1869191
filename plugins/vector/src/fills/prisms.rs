//! Builds the outlines and slivers of a layer's polygons.

use std::ops::Range;
use std::sync::Arc;

use bevy::math::DVec2;
use drape_geometry::plane::Bounds;
use drape_render::{Gpu, Shared};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::clipper::Clipper;
use super::grid::{TileGrid, TileStep};
use super::posts::{end_posts, heights_under_piece};
use super::vertex::{Post, PrismVertex, add_caps};
use crate::lod::{LodMap, Tolerance};
use crate::mesh::arcs::FillBatch;
use crate::mesh::{GpuVertices, Lattice, LodMesh, MeshBuilder, MeshPiece};

/// A sliver that is no longer than this many tiles stays one prism, and is not clipped.
const MAX_TILES_PER_SLIVER: f64 = 3.0;

/// The outline of one batch of polygons.
pub struct Outline {
    pub paint: u16,
    /// The index of each tile that it has prisms in, in ascending order, with their range of vertices.
    pub tiles: Vec<(u32, Range<u32>)>,
}

/// The shadow volumes of some batches of polygons. Clones share their GPU data.
#[derive(Clone)]
pub struct Prisms {
    pub grid: Arc<TileGrid>,
    /// One for each batch.
    pub outlines: Arc<[Outline]>,
    pub outline_vertices: Arc<GpuVertices>,
    pub slivers: LodMesh<PrismVertex>,
}

impl Prisms {
    /// Builds the outlines on a grid over `area`. The slivers get no LODs yet.
    pub fn new(gpu: &Gpu, map: &Shared<LodMap>, area: Bounds, lattice: Lattice, batches: &[FillBatch]) -> Self {
        let pieces = || batches.iter().flat_map(|batch| &batch.arcs).flat_map(|&(arc, _)| map.topology.pieces_of(arc));
        // This aims for about four pieces per tile.
        let tiles_per_side = (pieces().count() / 4).isqrt().clamp(32, 128) as i32;
        let grid = Arc::new(TileGrid::new(&**map.ground, area, lattice, tiles_per_side));
        let mesher = PrismMesher { map: map.clone(), grid: grid.clone(), end_posts: end_posts(map, &grid, pieces()) };

        let meshed: Vec<_> = batches.par_iter().map(|batch| mesher.mesh_outline(batch)).collect();
        let mut vertices = Vec::new();
        let mut outlines = Vec::new();
        for (mut outline, outline_vertices) in meshed {
            let offset = vertices.len() as u32;
            for (_, range) in &mut outline.tiles {
                *range = range.start + offset..range.end + offset;
            }
            outlines.push(outline);
            vertices.extend(outline_vertices);
        }

        let arcs = (0..)
            .zip(batches)
            .flat_map(|(index, batch)| batch.arcs.iter().map(move |&(arc, weight)| (arc, index, weight)));
        let slivers =
            LodMesh::new(map, arcs, move |pieces, tolerance, mesh| mesher.mesh_slivers(pieces, tolerance, mesh));
        Self { grid, outlines: outlines.into(), outline_vertices: GpuVertices::new(gpu, &vertices, &[]), slivers }
    }

    pub fn gpu_bytes(&self) -> u64 {
        self.outline_vertices.gpu_bytes() + self.slivers.gpu_bytes()
    }
}

/// Makes the vertices of outlines and slivers. Both go through the same code for a piece's chord, so their walls along
/// it are identical and cancel exactly.
struct PrismMesher {
    map: Shared<LodMap>,
    grid: Arc<TileGrid>,
    /// The post at each end of a piece, keyed by the network's vertex there.
    end_posts: FxHashMap<u32, Post>,
}

impl PrismMesher {
    fn end_post(&self, point: u32) -> Post {
        self.end_posts[&self.map.topology.network.arcs.vertices[point as usize]]
    }

    /// Visits the edges of a line from one end of a piece to the other, after cutting them at the grid's lines.
    fn visit_edges(
        &self,
        piece: usize,
        line: impl Iterator<Item = DVec2> + Clone,
        mut visit: impl FnMut(TileStep, [Post; 2]),
    ) {
        let stretch = self.map.topology.pieces[piece];
        let height_range = heights_under_piece(&self.map, &self.grid, piece);
        let last = self.end_post(stretch.last);
        let mut from = self.end_post(stretch.first);
        for (a, b) in line.clone().zip(line.skip(1)) {
            self.grid.clamp_segment(a, b, |corner| {
                self.grid.split_segment(from.position, corner, |position, step| {
                    let to = if position == last.position {
                        last
                    } else {
                        self.grid.post_at(position).extended(height_range)
                    };
                    visit(step, [from, to]);
                    from = to;
                });
            });
        }
    }

    /// Like [`PrismMesher::visit_edges`], for the straight line between the ends of a piece.
    fn visit_chord(&self, piece: usize, visit: impl FnMut(TileStep, [Post; 2])) {
        let stretch = self.map.topology.pieces[piece];
        let points = &self.map.topology.network.arcs.points;
        self.visit_edges(piece, [points[stretch.first as usize], points[stretch.last as usize]].into_iter(), visit);
    }

    fn mesh_outline(&self, batch: &FillBatch) -> (Outline, Vec<PrismVertex>) {
        let mut clipper = Clipper::new(&self.grid);
        for &(arc, weight) in &batch.arcs {
            for piece in self.map.topology.pieces_of(arc) {
                self.visit_chord(piece, |step, ends| clipper.add(step, ends, weight));
            }
        }
        let mut vertices = Vec::new();
        let tiles = clipper.finish(&mut vertices);
        (Outline { paint: batch.paint, tiles }, vertices)
    }

    fn mesh_slivers(&self, pieces: &[MeshPiece], tolerance: Tolerance, mesh: &mut MeshBuilder<PrismVertex>) {
        let max_unclipped_m = MAX_TILES_PER_SLIVER * self.grid.tile_side_m();
        let mut ring = Vec::new();
        for &MeshPiece { piece, value: weight, .. } in pieces {
            mesh.piece_starts.push(mesh.vertices.len() as u32);
            let line = self.map.simplified_piece(piece, tolerance).map(|(_, position)| position);
            // A piece that is simplified to its chord has no sliver.
            if line.clone().nth(2).is_none() {
                continue;
            }
            let piece = piece as usize;
            if self.map.piece_bounds[piece].size().max_element() > max_unclipped_m {
                let mut clipper = Clipper::new(&self.grid);
                self.visit_edges(piece, line, |step, ends| clipper.add(step, ends, weight));
                self.visit_chord(piece, |step, ends| clipper.add(step, ends, -weight));
                clipper.finish(&mut mesh.vertices);
            } else {
                self.trace_sliver(piece, line, &mut ring);
                add_ring(&mut ring, weight, &mut mesh.vertices);
            }
        }
    }

    /// Fills `ring` with a closed loop that follows `line` to the end of the piece, and returns along its chord.
    fn trace_sliver(&self, piece: usize, line: impl Iterator<Item = DVec2> + Clone, ring: &mut Vec<Post>) {
        let height_range = heights_under_piece(&self.map, &self.grid, piece);
        let first = self.end_post(self.map.topology.pieces[piece].first);
        ring.clear();
        ring.push(first);
        for (a, b) in line.clone().zip(line.skip(1)) {
            self.grid.clamp_segment(a, b, |position| ring.push(Post { position, height_range }));
        }
        // The chord brings its own post for the far end.
        ring.pop();

        let chord_start = ring.len();
        ring.push(first);
        self.visit_chord(piece, |_, [_, to]| ring.push(to));
        ring[chord_start..].reverse();
    }
}

/// Appends the prism of a closed ring `weight` times. A negative weight reverses it.
fn add_ring(ring: &mut [Post], weight: i32, vertices: &mut Vec<PrismVertex>) {
    if weight < 0 {
        ring.reverse();
    }
    let Some((last, others)) = ring.split_last() else { return };
    for _ in 0..weight.abs() {
        let first = vertices.len();
        vertices.extend(others.iter().map(|post| post.wall_start()));
        vertices.push(last.wall_end());
        add_caps(&mut vertices[first..]);
    }
}
