//! Holds the rows of a file in memory while their geometry changes, and records those changes.
//!
//! An [`InputFile`] has a [`WorkingCopy`] of each layer. Simplifying, cleaning and rounding change the geometry of its
//! rows. The working copy records what happened in two forms, for the writers:
//!
//! - A [`Lineage`] for each row says where each of its vertices came from. With it, whatever belongs to a vertex can
//!   follow that vertex: the time of a GPX point, or an item of a list in a field ([`VertexValues`]).
//! - [`Cuts`] says what became of each path, looked up by its coordinates. It is cheaper, and is all that a Shapefile
//!   needs.

mod cuts;
mod input_file;
mod interpolate;
mod lineage;
mod nesting;
mod part_modes;
pub(super) mod repair;
mod splice;
mod vertex_values;
mod working_copy;

pub(super) use self::cuts::Cuts;
pub(super) use self::input_file::InputFile;
pub(super) use self::interpolate::interpolate;
pub(super) use self::lineage::{Lineage, ListOrigin, Origin, VertexList, fingerprint};
pub(super) use self::nesting::Nesting;
pub(super) use self::splice::Splices;
pub(super) use self::vertex_values::{ChangedGeometry, VertexValues};
pub(super) use self::working_copy::WorkingCopy;
