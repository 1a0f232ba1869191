//! Cuts the layers into pieces and simplifies them, so that they can be drawn at any level of detail.
//!
//! The result for each layer is a [`LayerGeometry`], which points into a [`LodMap`]. A layer gets its map in one of
//! three ways:
//!
//! | Layer | Map | Module |
//! |---|---|---|
//! | In memory | One for all such layers, so that a river stays on its side of a road | `simplification` |
//! | Small, made in code, and changing | Its own, which is not simplified | `membership` |
//! | Streamed from tiles | Its own, of the part that the cameras need | `streaming` |
//!
//! Each stage is a system that keeps a background job. Its last result stays in use until the next one is ready.

mod compliance;
mod focus;
mod geometry;
mod map;
mod membership;
mod refinement;
mod simplification;
mod streaming;
mod thresholds;
mod topology;

use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeSystems};

pub use self::compliance::ChosenBackend;
#[cfg(not(target_arch = "wasm32"))]
pub use self::compliance::GpuCompliance;
pub(crate) use self::focus::FocusedArcs;
pub use self::geometry::{LatestGeometry, LayerGeometry, WorkingSet};
pub use self::map::{Block, LodMap, Ranks};
pub(crate) use self::refinement::{Radii, RadiiSource, Refinements};
pub use self::simplification::Simplification;
pub(crate) use self::streaming::{MIN_DENSE_LINES, MIN_DENSE_POLYGONS, StreamedStyle, TileNeeds};
pub use self::thresholds::Thresholds;
pub(crate) use self::thresholds::{COARSE_LOD_COUNT, FAR_TEXELS, MeshLod, Tolerance, coarse_tolerance_m};
pub use self::topology::Topology;
use crate::layer::{Focus, Layer};

/// Simplifies every [`Layer`] in the background, and keeps its [`LatestGeometry`] up to date.
pub struct LodPlugin;

impl Plugin for LodPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<Layer>()
            .register_type::<Focus>()
            .init_resource::<Thresholds>()
            .init_resource::<Simplification>()
            .init_resource::<FocusedArcs>()
            .init_resource::<Refinements>()
            .derive_component::<Layer, LatestGeometry>()
            .derive_component::<Layer, membership::Membership>()
            .derive_component::<Layer, StreamedStyle>()
            .derive_component::<Layer, streaming::TileStream>();

        let stages = (
            thresholds::update_thresholds,
            membership::choose_members,
            simplification::build_topology,
            simplification::rank_vertices,
            simplification::index_blocks,
            membership::assign_maps,
            streaming::resolve_streamed_styles,
            streaming::stream_tiles,
            focus::gather_focused_arcs,
            refinement::update_refinements,
        );
        app.add_systems(PostUpdate, stages.chain().in_set(DrapeSystems::Simplify));
    }
}
