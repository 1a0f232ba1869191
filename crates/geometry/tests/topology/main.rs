//! Tests of the simplifier, the levels of detail, the checker and the cleaner, mostly on seeded random maps.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod antimeridian;
mod cases;
mod check;
mod clean;
mod dirty;
mod heights;
mod levels;
mod maps;
mod oracle;
mod properties;
mod rounding;
mod slivers;
mod solids;
mod support;
