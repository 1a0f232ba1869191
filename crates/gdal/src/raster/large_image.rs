//! An image that is too large for one texture, and is read a square at a time as the camera nears.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use drape_data::{Frame, PixelSource, Texel};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::colours::Stretch;
use super::image::resampled;
use super::source::Raster;
use super::{Grid, Placement};
use crate::Part;
use crate::error::{Cause, FileError, in_file};

/// Coarse squares come from an overview of this side. A file with none of its own would be read whole for each.
const OVERVIEW_PX: f64 = 4096.0;
const THUMBNAIL_PX: u32 = 256;

pub(super) struct LargeImage {
    address: PathBuf,
    raster: Mutex<Raster>,
    frame: Frame,
    bounds: Bounds,
    pixel_m: f64,
    alpha: u8,
    stretch: Stretch,
    /// Each half as large as the last.
    overviews: Vec<Grid<[u8; 4]>>,
    /// The size of the first's pixels.
    overview_pixel_m: DVec2,
}

impl LargeImage {
    pub fn new(
        part: &Part,
        raster: Raster,
        frame: &Frame,
        bounds: Bounds,
        pixel_m: f64,
        alpha: u8,
    ) -> Result<Self, Cause> {
        let size = (bounds.size() / bounds.size().max_element() * OVERVIEW_PX).round().as_uvec2().max(UVec2::ONE);
        let (target, stretch) = (Placement::over(frame.bounds_in_crs(bounds), size, frame.crs.clone()), Stretch::new());
        let halved = |last: &Grid<[u8; 4]>| {
            (last.size.max_element() > THUMBNAIL_PX)
                .then(|| last.halved(|four| Texel::blend(four.map(|pixel| (pixel, 0.25)))))
        };
        Ok(Self {
            overviews: std::iter::successors(Some(resampled(&raster, &target, alpha, &stretch)?), halved).collect(),
            overview_pixel_m: bounds.size() / size.as_dvec2(),
            address: part.address.clone(),
            raster: Mutex::new(raster),
            frame: frame.clone(),
            bounds,
            pixel_m,
            alpha,
            stretch,
        })
    }

    pub fn thumbnail(&self) -> Grid<[u8; 4]> {
        self.overviews[self.overviews.len() - 1].clone()
    }

    fn sample_overview(&self, level: usize, place: DVec2) -> [u8; 4] {
        let within = (place - self.bounds.min) / self.overview_pixel_m / f64::from(1_u32 << level) - 0.5;
        if self.bounds.contains(place) { Texel::sample(&self.overviews[level], within) } else { [0; 4] }
    }
}

impl PixelSource for LargeImage {
    fn pixel_m(&self) -> f64 {
        self.pixel_m
    }

    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError> {
        let (size, texel_m) = (UVec2::splat(side), square.size().x / f64::from(side));
        let level = (texel_m / self.overview_pixel_m.max_element()).log2().round();
        if level >= 0.0 {
            let level = (level as usize).min(self.overviews.len() - 1);
            let centre = |x, y| square.min + (DVec2::new(f64::from(x), f64::from(y)) + 0.5) * texel_m;
            return Ok(Grid::from_fn(size, |x, y| self.sample_overview(level, centre(x, y))));
        }
        let target = Placement::over(self.frame.bounds_in_crs(square), size, self.frame.crs.clone());
        let raster = self.raster.lock().unwrap_or_else(PoisonError::into_inner);
        in_file(&self.address, || resampled(&raster, &target, self.alpha, &self.stretch))
    }
}
