//! Reads heights in metres from one DEM file.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

use drape_data::{Crs, Texel};
use gdal_sys::GDALResampleAlg::{GRA_Bilinear, GRA_NearestNeighbour};

use super::blends::MAX_MARKER_M;
use super::heights::Scaling;
use super::placement::Window;
use super::source::Raster;
use super::void_survey::UntaggedVoids;
use super::voids::{MAX_HEIGHT_M, USUAL_VOIDS};
use super::warp::warp_values;
use super::{DemOptions, Grid, Placement};
use crate::Part;
use crate::crs::{Proj, fits_degrees};
use crate::error::Cause;

pub(super) struct Tile {
    pub address: PathBuf,
    raster: Mutex<Raster>,
    pub placement: Placement,
    /// The file's own cells, which differ from those of `placement` if they are uneven.
    pub stored: Placement,
    pub scaling: Scaling,
    no_data: Option<f32>,
    /// Whether it has a no-data value, an alpha band or a mask.
    pub marks_voids: bool,
    pub untagged_voids: UntaggedVoids,
}

impl Tile {
    pub fn open(part: &Part, options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let mut raster = Raster::open(part)?;
        notes.extend(part.notes.iter().cloned());
        if raster.placement.crs.is_none() {
            let is_angular = options.crs.is_none() && (raster.looks_angular() || is_too_steep_for_metres(&raster)?);
            raster.assume(if is_angular { Some(Crs::wgs84()?) } else { options.crs.clone() }, notes);
        }
        if raster.dataset.raster_count() > 1 + usize::from(raster.has_mask()?) {
            notes.push("has several bands, and the first is read; gdal_translate -b takes out another".into());
        }
        let no_data = raster.dataset.rasterband(1)?.no_data_value().map(|value| value as f32);
        Ok(Self {
            address: part.address.clone(),
            placement: raster.placement.clone(),
            stored: raster.stored(),
            scaling: Scaling::of(&raster, options.height_unit, notes)?,
            no_data,
            marks_voids: no_data.is_some() || raster.has_mask()?,
            untagged_voids: UntaggedVoids::default(),
            raster: Mutex::new(raster),
        })
    }

    /// Refuses a file whose unit is no known length.
    pub fn checked_for_heights(self) -> Result<Self, Cause> {
        match &self.scaling.unknown_unit {
            Some(unit) => Err(format!(
                "is in `{unit}`, which is no known unit of height; name one with --height-unit, or drape it over a DEM"
            )
            .into()),
            None => Ok(self),
        }
    }

    /// About the longer side of the file's cells.
    pub fn stored_cell_m(&self) -> f32 {
        let axes = self.stored.in_own_frame().1.matrix2;
        axes.x_axis.length().max(axes.y_axis.length()) as f32
    }

    fn raster(&self) -> Result<MutexGuard<'_, Raster>, Cause> {
        self.raster.lock().map_err(|_| "an earlier read failed".into())
    }

    /// The heights of `window`, with NaN for voids. Those that [`UntaggedVoids`] knows by place are found only if it is
    /// read at its full size.
    pub fn read(&self, window: &Window) -> Result<Grid<f32>, Cause> {
        let raster = self.raster()?;
        let read_stored = |window: &Window| {
            let mut heights = self.read_stored(&raster, window)?;
            self.erase_markers(&mut heights);
            if window.span == heights.size {
                self.untagged_voids.erase(&mut heights, window.corner);
            }
            Ok(heights)
        };
        raster.read(window, read_stored, f32::sample, f32::NAN)
    }

    /// The heights of a window of the file's own cells, in which values such as −9999 are still in place.
    pub fn read_with_markers(&self, window: &Window) -> Result<Grid<f32>, Cause> {
        self.read_stored(&*self.raster()?, window)
    }

    fn read_stored(&self, raster: &Raster, window: &Window) -> Result<Grid<f32>, Cause> {
        let mut values: Vec<f32> = window.read(&raster.dataset.rasterband(1)?, None)?;
        let no_data = self.no_data.unwrap_or(f32::NAN);
        for value in &mut values {
            let metres = self.scaling.metres(*value).clamp(-MAX_MARKER_M, MAX_MARKER_M);
            *value = if *value == no_data { f32::NAN } else { metres };
        }
        for (height, opacity) in values.iter_mut().zip(raster.opacity(window)?.unwrap_or_default()) {
            *height = if opacity == 0 { f32::NAN } else { *height };
        }
        Ok(Grid { size: window.placement.size, values })
    }

    /// Sets to NaN the values that mean a void in any DEM.
    pub fn erase_markers(&self, heights: &mut Grid<f32>) {
        let markers_m = USUAL_VOIDS.map(|value| self.scaling.metres(value));
        for height_m in &mut heights.values {
            let is_void =
                markers_m.iter().fold(height_m.abs() >= MAX_HEIGHT_M, |found, marker_m| found | (height_m == marker_m));
            *height_m = if is_void { f32::NAN } else { *height_m };
        }
    }

    /// Its heights on the cells of `target`, with NaN where it has none.
    pub fn resample(&self, target: &Placement) -> Result<Grid<f32>, Cause> {
        // A blend could mix an untagged void into its neighbours, and hide it.
        let method = if self.marks_voids { GRA_Bilinear } else { GRA_NearestNeighbour };
        let windows = self.placement.windows_under(target, 2 * target.size.max_element() + 8)?;
        warp_values(&windows, |window| Ok(self.read(window)?.values), target, method)
    }
}

/// Whether a grid with no CRS, whose corners could be degrees, would be a needle in metres.
fn is_too_steep_for_metres(raster: &Raster) -> Result<bool, Cause> {
    const MOST_RELIEF_PER_WIDTH: f64 = 10.0;
    let (placement, band) = (&raster.placement, raster.dataset.rasterband(1)?);
    if !fits_degrees(placement.bounds()) {
        return Ok(false);
    }
    let values = raster.sorted_sample()?;
    // Untagged voids are no relief.
    let [low, high] = [5, 99].map(|percent| values.get(values.len() * percent / 100).copied().unwrap_or(0.0));
    Ok(f64::from(high - low) * band.scale().unwrap_or(1.0)
        > MOST_RELIEF_PER_WIDTH * placement.bounds().size().max_element())
}
