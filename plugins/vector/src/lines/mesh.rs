//! Makes a mesh of a layer's stroked arcs, in batches that can be culled by distance and by size.

use drape_render::Shared;
use drape_style::DistanceRange;

use super::drape::{Draper, LineVertex};
use crate::lod::{LodMap, Tolerance, coarse_tolerance_m};
use crate::mesh::arcs::{StrokeTag, arc_lengths_m};
use crate::mesh::{Lattice, LodMesh, MeshBuilder, MeshPiece};
use crate::style::STYLES_PER_PASS;

/// Everything that a mesh of lines depends on, apart from its map. It holds no colours or widths.
#[derive(Clone, PartialEq)]
pub struct LineMeshInput {
    pub arcs: Vec<(u32, StrokeTag)>,
    /// The range of distances of each paint. Paints with different ranges go into different batches.
    pub distances: Vec<DistanceRange>,
    /// How many consecutive size classes share a batch.
    pub classes_per_batch: u8,
    pub is_dashed: bool,
    /// Whether each piece gets a different paint in place of its arc's, up to the number of paints in one pass.
    pub paints_by_piece: bool,
    /// The largest exaggeration that the heights must be accurate enough for.
    pub exaggeration: f64,
}

impl LineMeshInput {
    /// The size class of the largest features in a batch, and the range of distances in which the batch is visible.
    pub fn describe_batch(&self, batch: u32) -> (u8, DistanceRange) {
        (batch as u8, self.distances[(batch >> u8::BITS) as usize])
    }

    /// Lays out the mesh. It has no LODs yet.
    pub fn to_mesh(&self, map: &Shared<LodMap>, lattice: Lattice) -> LodMesh<LineVertex> {
        // A batch's number is the first paint that has its distances, followed by a byte for its first size class.
        let first_with_same = |distances: &DistanceRange| self.distances.iter().position(|other| other == distances);
        let first_paints: Vec<u32> =
            self.distances.iter().map(|distances| first_with_same(distances).unwrap_or(0) as u32).collect();
        let batch_of = |StrokeTag { paint, class }: StrokeTag| {
            let first_class = class - class.saturating_sub(1) % self.classes_per_batch;
            first_paints[usize::from(paint)] << u8::BITS | u32::from(first_class)
        };
        let arcs = self.arcs.iter().map(|&(arc, tag)| (arc, batch_of(tag), tag.to_bits().into()));

        let mesher = LineMesher {
            map: map.clone(),
            lattice,
            lengths_m: if self.is_dashed { arc_lengths_m(&map.topology) } else { Vec::new() },
            is_dashed: self.is_dashed,
            paints_by_piece: self.paints_by_piece,
            exaggeration: self.exaggeration,
        };
        LodMesh::new(map, arcs, move |pieces, tolerance, mesh| mesher.mesh_pieces(pieces, tolerance, mesh))
    }
}

struct LineMesher {
    map: Shared<LodMap>,
    lattice: Lattice,
    /// For dashed lines, the length of its arc before each point of the network. Otherwise empty.
    lengths_m: Vec<f32>,
    is_dashed: bool,
    paints_by_piece: bool,
    exaggeration: f64,
}

impl LineMesher {
    fn mesh_pieces(&self, pieces: &[MeshPiece], tolerance: Tolerance, mesh: &mut MeshBuilder<LineVertex>) {
        let ground = &self.map.ground;
        // A coarse LOD is only drawn from where its tolerance is a pixel, so its heights may be as far off as that.
        // The others may be drawn from any distance.
        let height_tolerance_m = match tolerance {
            Tolerance::Certified(metres) => metres,
            Tolerance::Zero | Tolerance::Compliant(_) => coarse_tolerance_m(ground.span_m(), 0),
        };
        let mut draper = Draper::new(&***ground, self.lattice, height_tolerance_m / self.exaggeration, self.is_dashed);
        for &MeshPiece { piece, value, .. } in pieces {
            let points = self.map.simplified_piece(piece, tolerance);
            let points = points.map(|(index, position)| (position, self.lengths_m.get(index).copied().unwrap_or(0.0)));
            let tag = if self.paints_by_piece { (piece % STYLES_PER_PASS) as u16 } else { value as u16 };
            let first_vertex = draper.add_line(points, tag, mesh);
            mesh.piece_starts.push(first_vertex as u32);
        }
    }
}
