//! Places a raster by ground control points, which tie some of its pixels to positions on the ground.

use std::ptr::null_mut;

use drape_data::Crs;
use gdal::{Dataset, DriverManager, Gcp, GeoTransform};
use glam::DVec2;

use crate::crs::{Proj, unit_lattice};
use crate::error::Cause;
use crate::kml::GroundOverlay;
use crate::library::{Arguments, take_failure};

/// The ground control points of `dataset`.
pub(super) fn control_points(dataset: &Dataset) -> &[gdal_sys::GDAL_GCP] {
    // SAFETY: the dataset is open, and owns an array of that length.
    unsafe {
        match gdal_sys::GDALGetGCPCount(dataset.c_dataset()) {
            ..=0 => &[],
            count => std::slice::from_raw_parts(gdal_sys::GDALGetGCPs(dataset.c_dataset()), count as usize),
        }
    }
}

/// The affine transform that fits all control points to within a quarter of a pixel, if there is one.
pub(super) fn fitted_transform(dataset: &Dataset) -> Option<GeoTransform> {
    const EXACT_ONLY: i32 = 0;
    let points = control_points(dataset);
    let mut transform = [0.0; 6];
    // SAFETY: the count is the length of `points`, and GDAL writes six numbers.
    let fits = unsafe {
        gdal_sys::GDALGCPsToGeoTransform(points.len() as i32, points.as_ptr(), transform.as_mut_ptr(), EXACT_ONLY)
    };
    (fits != 0).then_some(transform)
}

/// A virtual raster that warps `dataset` through its control points. It must be closed before `dataset` is.
pub(super) fn rectified_view(dataset: &Dataset) -> Result<Dataset, Cause> {
    // The cost of a thin plate spline grows with the cube of the number of points.
    const MAX_SPLINE_POINTS: usize = 1000;
    let method =
        if control_points(dataset).len() <= MAX_SPLINE_POINTS { "METHOD=GCP_TPS" } else { "METHOD=GCP_POLYNOMIAL" };
    let mut arguments = Arguments::new(["-of", "VRT", "-dstalpha", "-to", method]);
    let mut source = dataset.c_dataset();
    // SAFETY: the dataset is open, the list of arguments ends in null, and the options are freed after their use.
    unsafe {
        let options = gdal_sys::GDALWarpAppOptionsNew(arguments.as_mut_ptr(), null_mut());
        let view = gdal_sys::GDALWarp(c"".as_ptr(), null_mut(), 1, &raw mut source, options, null_mut());
        gdal_sys::GDALWarpAppOptionsFree(options);
        if view.is_null() {
            return Err(format!("its control points give it no place: {}", take_failure().unwrap_or_default()).into());
        }
        Ok(Dataset::from_c_dataset(view))
    }
}

/// A virtual copy of `picture` with control points that stretch it between the corners of a KML `overlay`. It must be
/// closed before `picture` is.
pub(super) fn overlay_view(picture: &Dataset, overlay: &GroundOverlay) -> Result<Dataset, Cause> {
    const STEPS: u32 = 6;
    let view = picture.create_copy(&DriverManager::get_driver_by_name("VRT")?, "", &Default::default())?;
    let [lower_left, lower_right, upper_right, upper_left] =
        overlay.corners.ok_or("its GroundOverlay has no complete LatLonBox or LatLonQuad")?;
    let (width, height) = picture.raster_size();

    let mut points = Vec::new();
    for (index, fraction) in unit_lattice(STEPS).enumerate() {
        let top = upper_left.lerp(upper_right, fraction.x);
        let bottom = lower_left.lerp(lower_right, fraction.x);
        let DVec2 { x, y } = top.lerp(bottom, fraction.y);
        let pixel = fraction.x * width as f64;
        let line = fraction.y * height as f64;
        points.push(Gcp { id: index.to_string(), info: String::new(), pixel, line, x, y, z: 0.0 });
    }
    view.set_gcps(points, &Crs::wgs84()?.spatial_ref()?)?;
    Ok(view)
}
