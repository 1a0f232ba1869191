//! A georeferenced image.

use drape_geometry::internal::Bounds;

use crate::Grid;

/// An image that is square to the frame.
pub struct Picture {
    /// What it covers.
    pub bounds: Bounds,
    /// sRGB with premultiplied alpha, from the southern row up.
    pub pixels: Grid<[u8; 4]>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
}
