//! Resamples a raster to the cells of another, in any CRS.

use std::ptr::{null, null_mut};

use gdal::Dataset;

use super::Grid;
use super::placement::{Placement, Window};
use crate::error::Cause;
use crate::library;

/// Resamples what `read` gives for each of `windows` to the cells of `target`. NaN stands for no value in both.
pub(super) fn warp_values(
    windows: &[Window],
    read: impl Fn(&Window) -> Result<Vec<f32>, Cause>,
    target: &Placement,
    method: gdal_sys::GDALResampleAlg::Type,
) -> Result<Grid<f32>, Cause> {
    let resampled = target.blank::<f32>(1)?;
    let mut band = resampled.rasterband(1)?;
    band.set_no_data_value(Some(f64::NAN))?;
    band.fill(f64::NAN, None)?;
    for window in windows {
        let source = window.to_dataset(vec![read(window)?])?;
        source.rasterband(1)?.set_no_data_value(Some(f64::NAN))?;
        warp(&source, &resampled, method)?;
    }
    let (_, values) = band.read_band_as()?.into_shape_and_vec();
    Ok(Grid { size: target.size, values })
}

/// Resamples `source` into `target`.
pub(super) fn warp(source: &Dataset, target: &Dataset, method: gdal_sys::GDALResampleAlg::Type) -> Result<(), Cause> {
    const MOST_ERROR_PX: f64 = 0.05;
    // An error that was only logged in reading the source must not pass for one of those below.
    library::take_failure().map_or(Ok(()), Err)?;
    let (from, to) = (source.c_dataset(), target.c_dataset());
    // SAFETY: both datasets are open, and the other pointers are optional.
    let status = unsafe {
        gdal_sys::GDALReprojectImage(from, null(), to, null(), method, 0.0, MOST_ERROR_PX, None, null_mut(), null_mut())
    };
    // It also logs an error for each point that has no place in the other CRS.
    match (status, library::take_failure()) {
        (gdal_sys::CPLErr::CE_None, _) => Ok(()),
        (_, failure) => Err(failure.unwrap_or("cannot be reprojected".into()).into()),
    }
}
