//! The deferred overlay (LOOPS): continuous levels of detail, found by a search for each pixel.
//!
//! The paper's grid lists every triangle in every cell that it touches, so a dense cell costs all its vertices from any
//! distance. Here the index is a quadtree, and each pixel takes the cell that is a few pixels wide at its own distance.
//! That cell lists only the segments that are certain to be active from so near. Finer segments are reached through
//! the refinement trees, and only as far as they are active and come near the pixel. So the work depends on what is on
//! screen, rather than on what is in the file.
//!
//! # Layout
//!
//! A layer's whole index is one texture of four-word texels, because a texture can hold more than a storage binding.
//! An *address* is the index of a texel. The nodes come first, then the lengths for dashes, and then a quadtree each
//! for plain fills, patterns and strokes.
//!
//! | Texel | Word 0 | Word 1 | Word 2 | Word 3 |
//! |---|---|---|---|---|
//! | Node | x | y | Radius | Links and error |
//! | Cell | Address of its children | Address of its list | Length of its list | Background fill |
//! | List entry | x of its first node | y of its first node | Address of that node | Length, splitter and tag |

mod build;
mod cell;
mod draw;
mod lists;
mod nodes;
mod quadtree;
mod queue;

use bevy::prelude::*;

use crate::build::LayerFeatureApp;
use crate::paint::QueueSystems;

/// Draws the fills and lines of each layer under the `deferred` overlay.
pub struct DeferredPlugin;

impl Plugin for DeferredPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<build::DeferredIndex>()
            .add_systems(PostUpdate, queue::queue_searches.in_set(QueueSystems::Draws));
    }
}
