//! Reads heights in metres from one DEM file.

use std::path::PathBuf;

use drape_data::option_names::HEIGHT_UNIT;
use drape_data::{Crs, Grid, Texel};
use gdal_sys::GDALResampleAlg::{GRA_Bilinear, GRA_NearestNeighbour};
use parking_lot::Mutex;

use super::dem_options::DemOptions;
use super::heights::Scaling;
use super::markers::{MAX_HEIGHT_M, MAX_MARKER_M, VOID_MARKERS};
use super::placement::{Placement, Window};
use super::source::Raster;
use super::untagged_voids::UntaggedVoids;
use super::warp::warp_values;
use crate::crs::{Proj, fits_degrees};
use crate::error::Cause;
use crate::part::Part;

/// One file of a DEM. It can be read from any thread.
pub(super) struct Tile {
    pub address: PathBuf,
    /// GDAL allows only one thread at a time to use a dataset.
    raster: Mutex<Raster>,
    /// The even grid that [`Tile::read`] reads.
    pub placement: Placement,
    /// The cells as the file stores them. They differ from `placement` only if they are uneven.
    pub stored_placement: Placement,
    pub scaling: Scaling,
    no_data: Option<f32>,
    /// Whether the file has a no-data value, an alpha band or a mask.
    pub tags_voids: bool,
    /// Empty until [`find_untagged_voids`](super::void_survey::find_untagged_voids) has run.
    pub untagged_voids: UntaggedVoids,
}

impl Tile {
    /// Opens a DEM file, and adds a note for everything that has to be assumed about it.
    pub fn open(part: &Part, options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let mut raster = Raster::open(part)?;
        notes.extend(part.notes.iter().cloned());
        if raster.placement.crs.is_none() {
            let mut crs = options.crs.clone();
            if crs.is_none() && (raster.looks_like_degrees() || is_too_steep_for_metres(&raster)?) {
                crs = Some(Crs::wgs84()?);
            }
            raster.assume_crs(crs, notes);
        }
        let has_mask = raster.has_mask()?;
        if raster.dataset.raster_count() > 1 + usize::from(has_mask) {
            notes.push("has several bands, and the first is read; gdal_translate -b extracts another".into());
        }
        let no_data = raster.dataset.rasterband(1)?.no_data_value().map(|value| value as f32);
        Ok(Self {
            address: part.address.clone(),
            placement: raster.placement.clone(),
            stored_placement: raster.stored_placement(),
            scaling: Scaling::of(&raster, options.height_unit, notes)?,
            no_data,
            tags_voids: no_data.is_some() || has_mask,
            untagged_voids: UntaggedVoids::default(),
            raster: Mutex::new(raster),
        })
    }

    /// Fails if the file's unit is not a known length.
    pub fn check_unit(&self) -> Result<(), Cause> {
        let Some(unit) = &self.scaling.unknown_unit else { return Ok(()) };
        let remedy = format!("name one with {HEIGHT_UNIT}, or drape it over a DEM");
        Err(format!("is in `{unit}`, which is not a known unit of height; {remedy}").into())
    }

    /// The approximate length of the longer side of a stored cell.
    pub fn stored_cell_m(&self) -> f32 {
        let (_, frame_from_cell) = self.stored_placement.frame_and_transform();
        frame_from_cell.matrix2.x_axis.length().max(frame_from_cell.matrix2.y_axis.length()) as f32
    }

    /// Reads the heights in a window of [`Tile::placement`], with NaN for voids.
    ///
    /// The untagged voids are removed only if the window is read at full resolution.
    pub fn read(&self, window: &Window) -> Result<Grid<f32>, Cause> {
        let raster = self.raster.lock();
        let read_without_voids = |window: &Window| {
            let mut heights = self.read_stored(&raster, window)?;
            self.erase_markers(&mut heights);
            if window.span == heights.size {
                self.untagged_voids.erase(&mut heights, window.corner);
            }
            Ok(heights)
        };
        raster.read(window, read_without_voids, f32::sample, f32::NAN)
    }

    /// Reads the heights in a window of [`Tile::stored_placement`]. Only tagged voids are NaN, so markers such as −9999
    /// are still in place.
    pub fn read_with_markers(&self, window: &Window) -> Result<Grid<f32>, Cause> {
        self.read_stored(&self.raster.lock(), window)
    }

    fn read_stored(&self, raster: &Raster, window: &Window) -> Result<Grid<f32>, Cause> {
        let mut values: Vec<f32> = window.read(&raster.dataset.rasterband(1)?, None)?;
        let no_data = self.no_data.unwrap_or(f32::NAN);
        for value in &mut values {
            let height_m = self.scaling.metres(*value).clamp(-MAX_MARKER_M, MAX_MARKER_M);
            *value = if *value == no_data { f32::NAN } else { height_m };
        }
        for (height_m, opacity) in values.iter_mut().zip(raster.opacity(window)?.unwrap_or_default()) {
            if opacity == 0 {
                *height_m = f32::NAN;
            }
        }
        Ok(Grid { size: window.placement.size, values })
    }

    /// Sets to NaN the heights that come from one of the [`VOID_MARKERS`], and those that are too large to be real.
    pub fn erase_markers(&self, heights: &mut Grid<f32>) {
        let markers_m = VOID_MARKERS.map(|value| self.scaling.metres(value));
        // This loop has no branches, so that the compiler can vectorise it.
        for height_m in &mut heights.values {
            let is_marker = markers_m.iter().fold(false, |is_marker, marker_m| is_marker | (height_m == marker_m));
            let is_void = is_marker | (height_m.abs() >= MAX_HEIGHT_M);
            *height_m = if is_void { f32::NAN } else { *height_m };
        }
    }

    /// Resamples the heights to the cells of `target`, with NaN where the file has none.
    pub fn resample(&self, target: &Placement) -> Result<Grid<f32>, Cause> {
        // Interpolation could blend an untagged void into its neighbours, and so hide it.
        let method = if self.tags_voids { GRA_Bilinear } else { GRA_NearestNeighbour };
        let windows = self.placement.windows_under(target, 2 * target.size.max_element() + 8)?;
        warp_values(&windows, |window| Ok(self.read(window)?.values), target, method)
    }
}

/// Whether a grid without a CRS could be in degrees, and would be absurdly steep in metres.
fn is_too_steep_for_metres(raster: &Raster) -> Result<bool, Cause> {
    const MAX_RELIEF_PER_WIDTH: f64 = 10.0;
    let bounds = raster.placement.bounds();
    if !fits_degrees(bounds) {
        return Ok(false);
    }
    // Percentiles keep untagged voids from counting as relief.
    let values = raster.sorted_sample()?;
    let [low, high] = [5, 99].map(|percent| values.get(values.len() * percent / 100).copied().unwrap_or(0.0));
    let relief = f64::from(high - low) * raster.dataset.rasterband(1)?.scale().unwrap_or(1.0);
    Ok(relief > MAX_RELIEF_PER_WIDTH * bounds.size().max_element())
}
