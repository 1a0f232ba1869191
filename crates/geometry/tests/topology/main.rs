//! Judges the simplifiers, the levels of detail and the checker against an oracle of the tests' own.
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
