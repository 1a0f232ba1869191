//! Finds the faults of a map, or the faults that simplifying it has added.
//!
//! [`Checker`] does both for `geo` geometries. [`find_faults`] and [`find_changes`] do the same work on flat arrays.

mod changes;
mod checker;
mod coverage;
mod fault;
mod growth;
mod lines;
mod one_map;
mod pairing;
mod side_changes;
mod survey;

pub use self::changes::{Changes, find_changes};
pub use self::checker::Checker;
pub use self::fault::{Fault, FaultKind};
pub(crate) use self::lines::features_with_invalid_rings;
pub use self::one_map::find_faults;
