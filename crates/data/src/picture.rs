//! A georeferenced image.

use drape_geometry::plane::Bounds;

use crate::{FileError, Grid};

/// Where the pixels of an image come from, if it is too large to hold whole.
pub trait PixelSource: Send + Sync {
    /// The side of its finest pixels.
    fn pixel_m(&self) -> f64;

    /// A square of the frame with so many pixels a side, as [`Picture::pixels`] has them.
    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError>;
}

/// An image that is square to the frame.
pub struct Picture {
    /// What it covers.
    pub bounds: Bounds,
    /// sRGB with premultiplied alpha, from the southern row up.
    pub pixels: Grid<[u8; 4]>,
    /// Where those are only an overview: all the others.
    pub source: Option<Box<dyn PixelSource>>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
}
