//! Tests of the scene loader on data in memory, with no GDAL and no engine.
#![expect(clippy::unwrap_used, clippy::expect_used, reason = "a test fails by panicking")]

mod fixtures;
mod large_layers;
mod scenes;
mod single_layers;
