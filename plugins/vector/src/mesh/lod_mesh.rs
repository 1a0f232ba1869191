//! A mesh of pieces at every level of detail, laid out so that one block at one LOD is one range of vertices.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use drape_render::Gpu;
use rayon::prelude::*;

use super::vertices::GpuVertices;
use crate::lod::{COARSE_LOD_COUNT, LodMap, MeshLod, Tolerance, coarse_tolerance_m};

const PIECES_PER_TASK: usize = 2048;

/// One use of a piece in a mesh. The order of the fields is the order in which pieces are laid out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct MeshPiece {
    batch: u32,
    block: u32,
    /// The index of the piece in the topology.
    pub piece: u32,
    /// For a stroke, the bits of its tag. For a fill, its winding weight.
    pub value: i32,
}

/// The pieces of one batch that lie in one block. They are culled together.
pub struct PieceGroup {
    pub batch: u32,
    pub block: u32,
    pieces: Range<usize>,
}

/// Collects vertices on the CPU.
pub struct MeshBuilder<V> {
    pub vertices: Vec<V>,
    /// For dashed lines, the length of the line before each vertex. Otherwise empty.
    pub lengths_m: Vec<f32>,
    /// The index of the first vertex of each piece so far.
    pub piece_starts: Vec<u32>,
}

impl<V> Default for MeshBuilder<V> {
    fn default() -> Self {
        Self { vertices: Vec::new(), lengths_m: Vec::new(), piece_starts: Vec::new() }
    }
}

/// Appends the vertices of some pieces at a tolerance, with one entry of `piece_starts` for each piece.
type Mesher<V> = dyn Fn(&[MeshPiece], Tolerance, &mut MeshBuilder<V>) + Send + Sync;

/// All the pieces at one tolerance.
struct Lod {
    tolerance: Tolerance,
    vertices: Arc<GpuVertices>,
    /// The index of the first vertex of each piece, followed by the number of vertices.
    piece_starts: Vec<u32>,
}

impl Lod {
    fn vertex_range(&self, pieces: Range<usize>) -> Range<u32> {
        self.piece_starts[pieces.start]..self.piece_starts[pieces.end]
    }
}

/// A mesh with vertices of type `V`, in several levels of detail. Clones share their GPU data.
#[derive(Clone)]
pub struct LodMesh<V> {
    pieces: Arc<[MeshPiece]>,
    pub groups: Arc<[PieceGroup]>,
    mesher: Arc<Mesher<V>>,
    /// The longer side of the ground.
    span_m: f64,
    /// From fine to coarse, as indexed by [`lod_index`].
    lods: [Option<Arc<Lod>>; COARSE_LOD_COUNT + 2],
}

fn lod_index(lod: MeshLod) -> usize {
    match lod {
        MeshLod::Original => 0,
        MeshLod::Epsilon => 1,
        MeshLod::Coarse(index) => 2 + usize::from(index),
    }
}

impl<V: Pod + Send> LodMesh<V> {
    /// Lays out the pieces of `arcs`, each of which is given as `(arc, batch, value)`. No LOD is built yet.
    pub fn new(
        map: &LodMap,
        arcs: impl Iterator<Item = (u32, u32, i32)>,
        mesher: impl Fn(&[MeshPiece], Tolerance, &mut MeshBuilder<V>) + Send + Sync + 'static,
    ) -> Self {
        let mut pieces = Vec::new();
        for (arc, batch, value) in arcs {
            for piece in map.topology.pieces_of(arc) {
                let block = map.piece_blocks[piece];
                if block != LodMap::NO_BLOCK {
                    pieces.push(MeshPiece { batch, block, piece: piece as u32, value });
                }
            }
        }
        pieces.par_sort_unstable();

        let mut groups = Vec::new();
        let mut start = 0;
        for group in pieces.chunk_by(|a, b| a.batch == b.batch && a.block == b.block) {
            groups.push(PieceGroup {
                batch: group[0].batch,
                block: group[0].block,
                pieces: start..start + group.len(),
            });
            start += group.len();
        }
        Self {
            pieces: pieces.into(),
            groups: groups.into(),
            mesher: Arc::new(mesher),
            span_m: map.ground.span_m(),
            lods: Default::default(),
        }
    }

    /// Builds the LODs that are missing: the original and, given ε, that and all the coarser ones.
    pub fn with_lods(mut self, gpu: &Gpu, epsilon_m: Option<f64>) -> Self {
        self.ensure_lod(gpu, MeshLod::Original, Tolerance::Zero);
        let Some(epsilon_m) = epsilon_m else { return self };
        self.ensure_lod(gpu, MeshLod::Epsilon, Tolerance::Compliant(epsilon_m));
        for index in 0..COARSE_LOD_COUNT {
            let tolerance_m = coarse_tolerance_m(self.span_m, index);
            if tolerance_m > epsilon_m {
                self.ensure_lod(gpu, MeshLod::Coarse(index as u8), Tolerance::Certified(tolerance_m));
            }
        }
        self
    }

    fn ensure_lod(&mut self, gpu: &Gpu, lod: MeshLod, tolerance: Tolerance) {
        let index = lod_index(lod);
        if self.lods[index].as_ref().is_none_or(|built| built.tolerance != tolerance) {
            self.lods[index] = Some(Arc::new(self.build_lod(gpu, tolerance)));
        }
    }

    fn build_lod(&self, gpu: &Gpu, tolerance: Tolerance) -> Lod {
        let build_part = |pieces: &[MeshPiece]| {
            let mut part = MeshBuilder { piece_starts: Vec::with_capacity(pieces.len()), ..Default::default() };
            (self.mesher)(pieces, tolerance, &mut part);
            part
        };
        let parts: Vec<_> = self.pieces.par_chunks(PIECES_PER_TASK).map(build_part).collect();

        let mut vertices = Vec::with_capacity(parts.iter().map(|part| part.vertices.len()).sum());
        let mut lengths_m = Vec::new();
        let mut piece_starts = Vec::with_capacity(self.pieces.len() + 1);
        for part in parts {
            piece_starts.extend(part.piece_starts.iter().map(|start| start + vertices.len() as u32));
            vertices.extend(part.vertices);
            lengths_m.extend(part.lengths_m);
        }
        piece_starts.push(vertices.len() as u32);
        Lod { tolerance, vertices: GpuVertices::new(gpu, &vertices, &lengths_m), piece_starts }
    }

    /// The requested LOD, or the next finer one if that has yet to be built.
    fn lod_or_finer(&self, lod: MeshLod) -> Option<&Lod> {
        self.lods[..=lod_index(lod)].iter().rev().find_map(Option::as_deref)
    }

    /// Calls `visit` with the ranges of vertices that draw a group at `lod`.
    ///
    /// The pieces in `refined`, which is in ascending order, keep their original vertices instead. The last argument of
    /// `visit` says whether a range is one of those.
    #[inline]
    pub fn visit_ranges(
        &self,
        group: &PieceGroup,
        lod: MeshLod,
        refined: &[u32],
        mut visit: impl FnMut(&Arc<GpuVertices>, Range<u32>, bool),
    ) {
        let Some(simplified) = self.lod_or_finer(lod) else { return };
        if refined.is_empty() {
            visit(&simplified.vertices, simplified.vertex_range(group.pieces.clone()), false);
            return;
        }
        let Some(original) = self.lod_or_finer(MeshLod::Original) else { return };
        for index in group.pieces.clone() {
            let is_refined = refined.binary_search(&self.pieces[index].piece).is_ok();
            let source = if is_refined { original } else { simplified };
            visit(&source.vertices, source.vertex_range(index..index + 1), is_refined);
        }
    }

    pub fn gpu_bytes(&self) -> u64 {
        self.lods.iter().flatten().map(|lod| lod.vertices.gpu_bytes()).sum()
    }
}
