pub(crate) mod arcs;
pub(crate) mod footprint;
pub(crate) mod lattice;
pub(crate) mod lod_mesh;
pub(crate) mod vertices;
