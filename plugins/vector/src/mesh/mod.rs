//! The building blocks of the meshes that the features make from a layer.

pub mod arcs;
pub mod footprint;
mod lattice;
mod lod_mesh;
mod vertices;

pub use self::lattice::Lattice;
pub use self::lod_mesh::{LodMesh, MeshBuilder, MeshPiece};
pub use self::vertices::{END_OF_STRIP, GpuVertices, MAX_VERTEX_OFFSET, VERTICES_PER_DRAW, VertexRanges};
