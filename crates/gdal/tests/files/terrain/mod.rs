//! Tests that a DEM's ground is in the right position and at the right height, and helpers for them.

mod blends;
mod mosaics;
mod sea;
mod uneven;
mod units;

use drape_data::{Dem, Grid};
use drape_gdal::Proj;
use gdal::raster::Buffer;
use gdal::{Dataset, DriverManager};
use glam::{DVec2, UVec2};

use crate::samples::{Samples, crs};

impl Samples {
    /// Writes `heights` as a GeoTIFF in the CRS with an EPSG `code`. The first row is the northern one.
    fn write_grid(&self, name: &str, code: &str, [west, south, east, north]: [f64; 4], heights: &Grid<f32>) -> Dataset {
        let size = (heights.size.x as usize, heights.size.y as usize);
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut file = driver.create_with_band_type::<f32, _>(self.path(name), size.0, size.1, 1).unwrap();
        let cell = DVec2::new(east - west, south - north) / heights.size.as_dvec2();
        file.set_geo_transform(&[west, cell.x, 0.0, north, 0.0, cell.y]).unwrap();
        file.set_spatial_ref(&crs(code).spatial_ref().unwrap()).unwrap();
        file.rasterband(1).unwrap().write((0, 0), size, &mut Buffer::new(size, heights.values.clone())).unwrap();
        file
    }

    /// Writes a GeoTIFF of `side` by `side` cells. `height_m` gets the centre of each cell in the CRS.
    fn write_surface(
        &self,
        name: &str,
        code: &str,
        bounds: [f64; 4],
        side: u32,
        height_m: impl Fn(DVec2) -> f64 + Sync,
    ) {
        let [west, south, east, north] = bounds;
        let cell = DVec2::new(east - west, south - north) / f64::from(side);
        let centre = |x: i32, y: i32| DVec2::new(west, north) + (DVec2::new(x.into(), y.into()) + 0.5) * cell;
        self.write_grid(name, code, bounds, &Grid::from_fn(UVec2::splat(side), |x, y| height_m(centre(x, y)) as f32));
    }
}

/// Converts a position in a DEM's CRS to coordinates on its lattice.
fn on_lattice(dem: &Dem, position: DVec2) -> DVec2 {
    dem.frame_from_lattice.inverse().transform_point2(dem.frame.place(position))
}

/// Interpolates a DEM's finest cells at a position in its CRS.
fn height_at(dem: &Dem, position: DVec2) -> f64 {
    let point = on_lattice(dem, position);
    dem.read(point.as_uvec2(), 1, UVec2::splat(2)).unwrap().bilinear(point.fract())
}
