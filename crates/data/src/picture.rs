//! A georeferenced image.

use drape_geometry::plane::Bounds;

use crate::error::FileError;
use crate::grid::Grid;

/// Reads the pixels of an image that is too large to hold in memory.
pub trait PixelSource: Send + Sync {
    /// Returns the size on the ground of the image's finest pixels.
    fn pixel_m(&self) -> f64;

    /// Reads a `square` of the frame as `side` by `side` pixels, in the form of [`Picture::pixels`]. This may block.
    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError>;
}

/// An image that is aligned with the axes of the scene's frame.
pub struct Picture {
    /// The area that the image covers.
    pub bounds: Bounds,
    /// The pixels in sRGB with premultiplied alpha, starting with the southern row.
    pub pixels: Grid<[u8; 4]>,
    /// For a streamed image, the reader of its full detail. `pixels` is then only an overview.
    pub source: Option<Box<dyn PixelSource>>,
    /// Notes on what was assumed when the image was read.
    pub notes: Vec<String>,
}
