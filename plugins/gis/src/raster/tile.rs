//! Reads heights in metres from one DEM file.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

use gdal_sys::GDALResampleAlg::{GRA_Bilinear, GRA_NearestNeighbour};
use glam::UVec2;

use super::heights::Scaling;
use super::placement::Window;
use super::source::Raster;
use super::voids::USUAL_VOIDS;
use super::warp::warp_values;
use super::{DemOptions, Grid, Placement};
use crate::crs::{Proj, fits_degrees};
use crate::error::Cause;
use crate::library::take_warnings;
use crate::{Crs, Part};

/// No surface in the solar system is further from its datum.
const MOST_HEIGHT_M: f32 = 30_000.0;

pub(super) struct Tile {
    pub address: PathBuf,
    raster: Mutex<Raster>,
    pub placement: Placement,
    pub scaling: Scaling,
    no_data: Option<f32>,
    /// Whether it has a no-data value, an alpha band or a mask.
    pub marks_voids: bool,
    /// Heights that were found to stand for voids.
    pub untagged_voids_m: Vec<f32>,
}

impl Tile {
    pub fn open(part: &Part, options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, Cause> {
        take_warnings();
        let mut raster = Raster::open(part)?;
        // Most warnings are of tags that do not concern us.
        let is_uneven = take_warnings().iter().any(|warning| warning.contains("not spaced evenly"));
        notes.extend(
            is_uneven.then(|| "has uneven rows, which are drawn as even; gdalwarp -geoloc resamples it".into()),
        );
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
            scaling: Scaling::of(&raster, options.height_unit, notes)?,
            no_data,
            marks_voids: no_data.is_some() || raster.has_mask()?,
            untagged_voids_m: Vec::new(),
            raster: Mutex::new(raster),
        })
    }

    fn raster(&self) -> Result<MutexGuard<'_, Raster>, Cause> {
        self.raster.lock().map_err(|_| "an earlier read failed".into())
    }

    /// The heights of `window`, with NaN for voids.
    pub fn read(&self, window: &Window) -> Result<Grid<f32>, Cause> {
        let raster = self.raster()?;
        let mut values: Vec<f32> = window.read(&raster.dataset.rasterband(1)?, None)?;
        let no_data = self.no_data.unwrap_or(f32::NAN);
        for value in &mut values {
            let metres = self.scaling.metres(*value);
            let is_void = USUAL_VOIDS.iter().fold(*value == no_data, |void, usual| void | (value == usual));
            *value = if !is_void && metres.abs() < MOST_HEIGHT_M { metres } else { f32::NAN };
        }
        for void_m in &self.untagged_voids_m {
            values.iter_mut().filter(|height| **height == *void_m).for_each(|height| *height = f32::NAN);
        }
        for (height, opacity) in values.iter_mut().zip(raster.opacity(window)?.unwrap_or_default()) {
            *height = if opacity == 0 { f32::NAN } else { *height };
        }
        Ok(Grid { size: window.placement.size, values })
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
    let sample = placement.window(UVec2::ZERO, placement.size, placement.size.min(UVec2::splat(64)));
    let no_data = band.no_data_value().map(|value| value as f32);
    let mut values: Vec<f32> = sample.read(&band, None)?;
    values.retain(|value| value.abs() < MOST_HEIGHT_M && Some(*value) != no_data && !USUAL_VOIDS.contains(value));
    values.sort_by(f32::total_cmp);
    // Untagged voids are no relief.
    let [low, high] = [5, 99].map(|percent| values.get(values.len() * percent / 100).copied().unwrap_or(0.0));
    Ok(f64::from(high - low) * band.scale().unwrap_or(1.0)
        > MOST_RELIEF_PER_WIDTH * placement.bounds().size().max_element())
}
