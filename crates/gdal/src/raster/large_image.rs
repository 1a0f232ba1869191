//! Streams an image that is too large for one texture. It is read one square at a time as the camera comes near.

use std::path::{Path, PathBuf};

use drape_data::{FileError, Frame, Grid, PixelSource, Texel};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};
use parking_lot::Mutex;

use super::colours::ColourReader;
use super::located::cells_in_frame;
use crate::error::{Cause, in_file};

/// The longer side of the overview that is kept in memory. Without it, a file that has no overviews of its own would be
/// read in full for every coarse square.
const OVERVIEW_SIDE_PX: f64 = 4096.0;

/// The overview is halved until its longer side is no more than this.
const THUMBNAIL_SIDE_PX: u32 = 256;

/// A [`PixelSource`] that reads fine squares from a file, and coarse ones from overviews in memory.
pub(super) struct LargeImage {
    address: PathBuf,
    reader: Mutex<ColourReader>,
    frame: Frame,
    /// The part of the frame that the image covers.
    bounds: Bounds,
    /// The side of the file's own pixels.
    pixel_m: f64,
    /// A pyramid in which each level is half as large as the one before.
    overviews: Vec<Grid<[u8; 4]>>,
    /// The size of a pixel of the first overview.
    overview_pixel_m: DVec2,
}

impl LargeImage {
    /// Reads the whole image once, to make its overviews.
    pub fn new(
        address: &Path,
        reader: ColourReader,
        frame: &Frame,
        bounds: Bounds,
        pixel_m: f64,
    ) -> Result<Self, Cause> {
        let size = (bounds.size() / bounds.size().max_element() * OVERVIEW_SIDE_PX).round().as_uvec2().max(UVec2::ONE);
        let mut overviews = vec![reader.resample(&cells_in_frame(frame, bounds, size))?];
        while let Some(last) = overviews.last()
            && last.size.max_element() > THUMBNAIL_SIDE_PX
        {
            overviews.push(last.halved(|pixels| Texel::blend(pixels.map(|pixel| (pixel, 0.25)))));
        }
        Ok(Self {
            address: address.to_owned(),
            reader: Mutex::new(reader),
            frame: frame.clone(),
            bounds,
            pixel_m,
            overviews,
            overview_pixel_m: bounds.size() / size.as_dvec2(),
        })
    }

    /// The smallest overview.
    pub fn thumbnail(&self) -> Grid<[u8; 4]> {
        self.overviews[self.overviews.len() - 1].clone()
    }

    /// Interpolates one level of the overviews at a `position` in the frame.
    fn sample_overview(&self, level: usize, position: DVec2) -> [u8; 4] {
        if !self.bounds.contains(position) {
            return [0; 4];
        }
        let pixel = (position - self.bounds.min) / self.overview_pixel_m / f64::from(1_u32 << level) - 0.5;
        Texel::sample(&self.overviews[level], pixel)
    }
}

impl PixelSource for LargeImage {
    fn pixel_m(&self) -> f64 {
        self.pixel_m
    }

    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError> {
        let size = UVec2::splat(side);
        let texel_m = square.size().x / f64::from(side);
        let level = (texel_m / self.overview_pixel_m.max_element()).log2().round();
        if level >= 0.0 {
            let level = (level as usize).min(self.overviews.len() - 1);
            let centre = |x, y| square.min + (DVec2::new(f64::from(x), f64::from(y)) + 0.5) * texel_m;
            return Ok(Grid::from_fn(size, |x, y| self.sample_overview(level, centre(x, y))));
        }
        in_file(&self.address, || self.reader.lock().resample(&cells_in_frame(&self.frame, square, size)))
    }
}
