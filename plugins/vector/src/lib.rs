//! Draws vector layers over the terrain: levels of detail, fills, lines, markers, buildings and picking.
//!
//! This crate is a part of `bevy_drape`. Only what that crate re-exports is a stable interface.
//!
//! # From a layer to the screen
//!
//! Data flows one way through four of the `DrapeSystems`, and then into the render world.
//!
//! | Step | Makes | On the entity of | Plugin |
//! |---|---|---|---|
//! | `Simplify` | A [`LayerGeometry`](lod::LayerGeometry): arcs and pieces, ready for any tolerance | The layer | [`LodPlugin`](lod::LodPlugin) |
//! | `Build` | A [`LayerSnapshot`]: that geometry, with its style resolved | The layer | [`LayerBuildPlugin`] |
//! | `Build` | The GPU data of each feature, such as [`Markers`] or [`Buildings`] | The layer | That feature's |
//! | `Select` | [`ViewLevels`]: the level of detail of each block | The camera | [`LevelSelectionPlugin`] |
//! | `Queue` | [`ViewPaint`]: the sorted draws of all the features | The camera | Each feature's, and [`PaintPlugin`] |
//!
//! The first three run in the background. A layer's previous picture stays up until all its features have been rebuilt,
//! and then they change in the same frame.
//!
//! # Features
//!
//! [`FillsPlugin`], [`LinesPlugin`], [`DeferredPlugin`], [`ElevatedLinesPlugin`], [`MarkersPlugin`] and
//! [`BuildingsPlugin`] each draw one part of a layer, and all have the same shape:
//!
//! | File | Job |
//! |---|---|
//! | `mod.rs` | The design, and the plugin |
//! | `build.rs` | The feature's state, which is a component of the layer, and the job that builds it |
//! | `queue.rs` | Chooses what each camera draws of that state in this frame |
//! | `draw.rs` | Records those draws |

mod base_heights;
mod build;
mod buildings;
mod cover;
mod deferred;
mod drawn;
mod elevated;
mod fills;
mod highlight;
mod hybrid;
mod imagery;
mod inspection;
mod layer;
mod lines;
pub mod lod;
mod markers;
mod mesh;
mod paint;
pub mod picking;
mod pyramid;
mod select;
mod smoothing;
mod style;

use bevy::app::{PluginGroup, PluginGroupBuilder};

pub use self::base_heights::{BaseHeights, BaseHeightsPlugin};
pub use self::build::{IndexTuning, LayerBuildPlugin, LayerSnapshot, OverlayMemory};
pub use self::buildings::{Buildings, BuildingsPlugin, ViewBuildingShadows, ViewBuildings};
pub use self::cover::{ThematicCover, ThematicCoverPlugin};
pub use self::deferred::DeferredPlugin;
pub use self::drawn::{DrawnLayer, DrawnLayerQuery};
pub use self::elevated::{ElevatedLine, ElevatedLines, ElevatedLinesPlugin};
pub use self::fills::FillsPlugin;
pub use self::highlight::{Highlight, HighlightPlugin};
pub use self::imagery::{GridLayer, Imagery, ImageryPlugin};
pub use self::inspection::InspectionPlugin;
pub use self::layer::{Focus, Layer};
pub use self::lines::LinesPlugin;
pub use self::markers::{Markers, MarkersPlugin, PlacedMarker};
pub use self::paint::{MarkedDepth, OverlayPasses, PaintPlugin, ViewPaint};
pub use self::pyramid::PyramidPlugin;
pub use self::select::{BlockDetail, Level, LevelSelectionPlugin, MapLevels, PieceCounts, ViewLevels};
pub use self::smoothing::SmoothingPlugin;
pub use self::style::ResolvedStyle;

/// All the plugins of this crate. Add them after those of `drape_render` and `drape_terrain`.
#[derive(Clone, Copy, Debug, Default)]
pub struct VectorPlugins;

impl PluginGroup for VectorPlugins {
    fn build(self) -> PluginGroupBuilder {
        PluginGroupBuilder::start::<Self>()
            .add(lod::LodPlugin)
            .add(BaseHeightsPlugin)
            .add(LayerBuildPlugin)
            .add(LevelSelectionPlugin)
            .add(PaintPlugin)
            .add(PyramidPlugin)
            .add(FillsPlugin)
            .add(LinesPlugin)
            .add(DeferredPlugin)
            .add(ElevatedLinesPlugin)
            .add(MarkersPlugin)
            .add(BuildingsPlugin)
            .add(ImageryPlugin)
            .add(HighlightPlugin)
            .add(InspectionPlugin)
            .add(SmoothingPlugin)
            .add(ThematicCoverPlugin)
            .add(picking::FeaturePickingPlugin)
    }
}
