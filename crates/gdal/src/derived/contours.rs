//! Traces contour lines with GDAL, and smooths them.

use std::ptr::null_mut;

use drape_data::{Column, Features};
use drape_geometry::paths::{PathKind, Paths};
use gdal::raster::Buffer;
use gdal::vector::{LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use glam::{DAffine2, DVec2};

use super::smoothing::{spline, with_fixed_ends};
use super::surface::Surface;
use crate::dataset;
use crate::error::Cause;
use crate::raster::Placement;
use crate::vector::read_layer;

/// A line with fewer vertices is a speck round a single cell, and is dropped.
const MIN_VERTICES: usize = 12;

/// A styled layer with a line at every multiple of `interval_m` above sea level. Every fifth line is bolder.
///
/// The lines are smoothed to about `vertex_count` vertices in all, if that is more than tracing gives.
pub(super) fn contours(surface: &Surface, interval_m: f64, vertex_count: usize) -> Result<Features, Cause> {
    let traced = trace(surface, interval_m)?;
    let density = vertex_count as f64 / traced.paths.coords.len().max(1) as f64;
    let mut paths = Paths::default();
    let mut elevations_m = Vec::new();
    for line in traced.paths.paths.iter().filter(|line| line.range().len() >= MIN_VERTICES) {
        let knots = with_fixed_ends(traced.paths.coords_of(line));
        paths.push(PathKind::Line, elevations_m.len() as u32, spline(&knots, density));
        elevations_m.push(traced.columns[0].get(line.feature as usize).number().unwrap_or(0.0));
    }

    let is_bold = |elevation_m: f64| (elevation_m / interval_m).round() % 5.0 == 0.0;
    let bold_or_plain = |bold: f64, plain: f64| {
        elevations_m.iter().map(move |&elevation_m| if is_bold(elevation_m) { bold } else { plain })
    };
    let columns = vec![
        Column::new("elevation", elevations_m.iter().copied()),
        Column::new("stroke", elevations_m.iter().map(|_| "#6b4a2b")),
        Column::new("stroke-width", bold_or_plain(1.3, 0.8)),
        Column::new("stroke-opacity", bold_or_plain(0.55, 0.36)),
    ];
    Ok(Features { name: "contours (derived)".into(), paths, count: elevations_m.len(), columns, ..Features::default() })
}

/// GDAL's unsmoothed contours, in the surface's frame. The only column is their elevation.
fn trace(surface: &Surface, interval_m: f64) -> Result<Features, Cause> {
    const NO_ID_FIELD: i32 = -1;
    const ELEVATION_FIELD: i32 = 0;

    let size = surface.heights.size;
    let crs_from_cell = surface.frame_from_cell * DAffine2::from_translation(DVec2::splat(-0.5));
    let raster = Placement { size, crs_from_cell, crs: None }.empty_dataset::<f32>(1)?;
    let mut band = raster.rasterband(1)?;
    let shape = (size.x as usize, size.y as usize);
    band.write((0, 0), shape, &mut Buffer::new(shape, surface.heights.values.clone()))?;

    let mut output = dataset::in_memory()?;
    let mut layer =
        output.create_layer(LayerOptions { ty: OGRwkbGeometryType::wkbLineString, ..Default::default() })?;
    layer.create_defn_fields(&[("elevation", OGRFieldType::OFTReal)])?;

    let [_, highest_m] = surface.heights.range();
    let level_count = (f64::from(highest_m) / interval_m) as u32;
    let mut levels_m: Vec<f64> = (1..=level_count).map(|level| f64::from(level) * interval_m).collect();
    // SAFETY: the band and the layer are alive, the count is that of the levels, and the elevation field exists.
    unsafe {
        gdal_sys::GDALContourGenerate(
            band.c_rasterband(),
            interval_m,
            0.0,
            levels_m.len() as i32,
            levels_m.as_mut_ptr(),
            0,
            0.0,
            layer.c_layer().cast(),
            NO_ID_FIELD,
            ELEVATION_FIELD,
            None,
            null_mut(),
        );
    }
    read_layer(&mut layer)
}
