//! Resamples a raster to the cells of another, which may be in a different CRS.

use std::ptr::{null, null_mut};

use drape_data::Grid;
use gdal::Dataset;
use gdal_sys::GDALResampleAlg;

use super::placement::{Placement, Window};
use crate::error::Cause;
use crate::library::take_failure;

/// Reads each of `windows` with `read`, and resamples them all to the cells of `target`. NaN means no value in both.
pub(super) fn warp_values(
    windows: &[Window],
    read: impl Fn(&Window) -> Result<Vec<f32>, Cause>,
    target: &Placement,
    method: GDALResampleAlg::Type,
) -> Result<Grid<f32>, Cause> {
    let resampled = target.empty_dataset::<f32>(1)?;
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

/// Resamples `source` into `target`. Cells of `target` that `source` does not cover keep their values.
pub(super) fn warp(source: &Dataset, target: &Dataset, method: GDALResampleAlg::Type) -> Result<(), Cause> {
    const MAX_ERROR_PX: f64 = 0.05;
    // An error that was logged while the source was read must be reported before the harmless ones below hide it.
    if let Some(failure) = take_failure() {
        return Err(failure.into());
    }
    let from = source.c_dataset();
    let to = target.c_dataset();
    // SAFETY: both datasets are open, and the other pointers are optional.
    let status = unsafe {
        gdal_sys::GDALReprojectImage(from, null(), to, null(), method, 0.0, MAX_ERROR_PX, None, null_mut(), null_mut())
    };
    // Even a successful warp logs an error for each point that does not exist in the other CRS.
    let failure = take_failure();
    if status != gdal_sys::CPLErr::CE_None {
        return Err(failure.unwrap_or("cannot be reprojected".into()).into());
    }
    Ok(())
}
