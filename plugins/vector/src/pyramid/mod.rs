//! A virtual texture: a pyramid of pages, of which only those in view are painted and kept.
//!
//! It draws streamed images, and the distant parts of *dense* layers, which have very many small features. Near the
//! camera a dense layer is drawn like any other. Further out its fills come from the pyramid, and so do the strokes
//! that are too small to be worth drawing. The two are blended over the last part of the way, so nothing pops.
//!
//! The pages of one pyramid share an atlas. Each camera has a small page table that gives, for a position and a level,
//! that page or the nearest coarser one that is ready. So the picture starts coarse, and never has a hole.

mod atlas;
mod dense;
mod draw;
mod layout;
mod page_style;
mod page_table;
mod store;

use bevy::prelude::*;
use drape_render::DerivedComponents;

pub use self::dense::{DensePyramid, DenseView};
pub use self::draw::{PyramidDraw, PyramidView};
pub use self::layout::PyramidLayout;
pub use self::store::{PageSource, PageStore, PyramidCamera};
use crate::layer::Layer;
use crate::paint::QueueSystems;

/// Paints the pages of the textures from which dense layers are drawn at a distance.
pub struct PyramidPlugin;

impl Plugin for PyramidPlugin {
    fn build(&self, app: &mut App) {
        app.derive_component::<Layer, DensePyramid>()
            .add_systems(PostUpdate, dense::stream_dense_pages.in_set(QueueSystems::StreamPages));
    }
}
