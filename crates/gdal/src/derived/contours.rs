//! Contour lines, by GDAL.

use std::ptr::null_mut;

use drape_data::{Column, Features};
use drape_geometry::paths::{PathKind, Paths};
use gdal::raster::Buffer;
use gdal::vector::{LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use glam::DAffine2;

use super::Surface;
use super::smoothing::{spline, with_fixed_ends};
use crate::Placement;
use crate::error::Cause;
use crate::vector::read_layer;

/// Shorter lines are specks round one cell.
const LEAST_VERTICES: usize = 12;

/// Lines every `interval_m` above sea level, each fifth one bolder, smoothed to at least `vertices` vertices.
pub(super) fn contours(surface: &Surface, interval_m: f64, vertices: usize) -> Result<Features, Cause> {
    let size = surface.heights.size;
    let raster = Placement {
        size,
        crs_from_cell: surface.frame_from_cell * DAffine2::from_translation(glam::DVec2::splat(-0.5)),
        crs: None,
    }
    .empty_dataset::<f32>(1)?;
    let (mut band, shape) = (raster.rasterband(1)?, (size.x as usize, size.y as usize));
    band.write((0, 0), shape, &mut Buffer::new(shape, surface.heights.values.clone()))?;
    let mut dataset = crate::dataset::in_memory()?;
    let mut layer =
        dataset.create_layer(LayerOptions { ty: OGRwkbGeometryType::wkbLineString, ..Default::default() })?;
    layer.create_defn_fields(&[("elevation", OGRFieldType::OFTReal)])?;
    let mut levels: Vec<f64> = (1..=(f64::from(surface.heights.range()[1]) / interval_m) as u32)
        .map(|step| f64::from(step) * interval_m)
        .collect();
    // SAFETY: the band and the layer are live, and field 0 exists.
    unsafe {
        gdal_sys::GDALContourGenerate(
            band.c_rasterband(),
            interval_m,
            0.0,
            levels.len() as i32,
            levels.as_mut_ptr(),
            0,
            0.0,
            layer.c_layer().cast(),
            -1,
            0,
            None,
            null_mut(),
        );
    }
    let raw = read_layer(&mut layer)?;

    let density = vertices as f64 / raw.paths.coords.len().max(1) as f64;
    let (mut paths, mut elevations) = (Paths::default(), Vec::new());
    for line in raw.paths.paths.iter().filter(|line| line.range().len() >= LEAST_VERTICES) {
        let knots = with_fixed_ends(raw.paths.coords_of(line));
        paths.push(PathKind::Line, elevations.len() as u32, spline(&knots, density));
        elevations.push(raw.columns[0].get(line.feature as usize).number().unwrap_or(0.0));
    }
    let by_rank = |bold: f64, plain: f64| {
        elevations.iter().map(move |height| if (height / interval_m).round() % 5.0 == 0.0 { bold } else { plain })
    };
    let columns = vec![
        Column::new("elevation", elevations.iter().copied()),
        Column::new("stroke", elevations.iter().map(|_| "#6b4a2b")),
        Column::new("stroke-width", by_rank(1.3, 0.8)),
        Column::new("stroke-opacity", by_rank(0.55, 0.36)),
    ];
    Ok(Features { name: "contours (derived)".into(), paths, count: elevations.len(), columns, ..Features::default() })
}
