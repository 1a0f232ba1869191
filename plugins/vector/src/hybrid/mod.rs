//! The three-level method: volumes near the camera, and raised polylines and a texture far from it.
//! With every block at full detail, it is also the baseline.

pub mod build;
mod caps;
pub mod fill_draw;
pub mod fills;
pub mod ladder;
mod posts;
pub mod queue;
pub mod stroke_draw;
pub mod strokes;
mod thin_strokes;
mod tile_groups;
pub mod tiles;
