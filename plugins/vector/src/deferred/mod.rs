//! LOOPS: continuous detail, found by a search for each pixel.
//!
//! The paper's grid lists every triangle in every cell that it touches, so a dense cell costs all its
//! vertices from any distance. Here the index is a quadtree, and a pixel takes the cell that is a few
//! pixels wide *for it*. That cell lists only the segments that are sure to be active from so near.
//! Whatever lies under them is reached through the refinement trees, and only while it is active and
//! comes near the pixel. So the work follows what is on screen, and not what is in the file.
//!
//! A layer is one texture of four-word texels: nodes, then cells and their lists. A texture holds
//! more than a storage binding may.

pub(crate) mod build;
pub(crate) mod cell;
pub(crate) mod draw;
pub(crate) mod lists;
pub(crate) mod nodes;
pub(crate) mod quadtree;
