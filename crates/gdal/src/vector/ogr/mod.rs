//! Safe wrappers round OGR's features and geometries.

pub(crate) mod flatten;
pub(crate) mod row;
pub(crate) mod shape;
