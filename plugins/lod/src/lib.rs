//! Splits the layers into pieces, simplifies them, and gives each piece a level of detail.
//!
//! All layers form one network, so a river stays on its side of a road. Each stage is a system that
//! keeps a background job, and the last result stands until the next is ready.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod blocks;
mod compliance;
mod layer;
mod levels;
mod stages;
mod thresholds;

use bevy::prelude::*;
use drape_view::DrapeSystems;

pub use self::blocks::{Block, LodMap, Topology};
pub use self::compliance::{ChosenBackend, GpuCompliance};
pub use self::layer::{Focus, Layer};
pub use self::levels::{Detail, DrawnMap, Level, Levels, PieceCounts};
pub use self::stages::Simplification;
pub use self::thresholds::{FAR_TEXELS, RUNGS, Step, Thresholds, Tolerance, rung_m};

/// Simplifies the [`Layer`]s, and chooses their levels of detail.
pub struct LodPlugin;

impl Plugin for LodPlugin {
    fn build(&self, app: &mut App) {
        let simplify = (thresholds::resolve, stages::split, stages::judge, stages::index).chain();
        app.init_resource::<Simplification>().init_resource::<Thresholds>().init_resource::<PieceCounts>().add_systems(
            PostUpdate,
            (simplify.in_set(DrapeSystems::Simplify), levels::select.in_set(DrapeSystems::Select)),
        );
    }
}
