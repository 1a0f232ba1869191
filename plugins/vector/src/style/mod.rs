pub(crate) mod extrusion;
pub(crate) mod paint;
pub(crate) mod resolved;
