//! Gets changed rows into their output, and protects whatever that output would replace.
//!
//! If the output has the input's format and that format has an editor, a copy of the input is edited, so that only
//! coordinates change. Otherwise the rows are converted. [`SavePlan`] makes that choice.

mod archives;
mod dataset;
mod descriptions;
mod features;
mod flatgeobuf;
mod in_place;
mod left_out;
mod other_layers;
mod plan;
mod prepare;

pub use self::features::write_layers;
pub(super) use self::plan::{SavePlan, combine};
pub use self::prepare::OutputShift;
pub(super) use self::prepare::{prepare, reproject_all};
