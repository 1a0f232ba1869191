//! Splits the layers into pieces, simplifies them, and gives each piece a level of detail.
//!
//! All layers that are in memory form one network, so a river stays on its side of a road. Each stage is a system that
//! keeps a background job, and the last result stands until the next is ready.

pub(crate) mod compliance;
pub(crate) mod focus;
pub(crate) mod map;
pub(crate) mod membership;
pub(crate) mod refinement;
pub(crate) mod simplification;
pub(crate) mod streaming;
pub(crate) mod thresholds;
pub(crate) mod topology;

use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeCamera, DrapeSystems};

pub use self::compliance::{ChosenBackend, GpuCompliance};
pub use self::focus::FocusedArcs;
pub use self::membership::{LayerMap, MappedLayer};
pub use self::streaming::{Essentials, WorkingSet};
pub use self::thresholds::{FAR_TEXELS, RUNGS, Step, Thresholds, Tolerance, rung_m};
pub use self::topology::Topology;
pub use crate::layer::{Focus, Layer};
pub use crate::lod::map::{Block, LodMap, Ranks};
pub use crate::lod::simplification::Simplification;
pub use crate::select::levels::{Detail, DrawnMap, Level, Levels, PieceCounts, Reach, ViewLevels};

/// Simplifies the [`Layer`]s, and chooses their levels of detail.
pub struct LodPlugin;

impl Plugin for LodPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<Simplification>()
            .init_resource::<Thresholds>()
            .init_resource::<FocusedArcs>()
            .register_type::<Layer>()
            .register_type::<Focus>()
            .derive_component::<Layer, LayerMap>()
            .derive_component::<Layer, DrawnMap>()
            .derive_component::<Layer, streaming::Stream>()
            .register_required_components::<DrapeCamera, ViewLevels>();
        let common = (
            membership::sort_layers,
            crate::lod::simplification::split,
            crate::lod::simplification::judge,
            crate::lod::simplification::index,
        )
            .chain();
        let simplify = (thresholds::resolve, common, membership::assign_maps, streaming::stream, focus::gather).chain();
        app.add_systems(
            PostUpdate,
            (simplify.in_set(DrapeSystems::Simplify), crate::select::levels::select.in_set(DrapeSystems::Select)),
        );
    }
}
