//! Rows in memory, and the record of their changes.

pub(crate) mod cuts;
pub(crate) mod input_file;
pub(crate) mod interpolate;
pub(crate) mod lineage;
pub(crate) mod repair;
pub(crate) mod splice;
pub(crate) mod vertex_values;
pub(crate) mod working_copy;
