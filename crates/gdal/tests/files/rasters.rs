//! Helpers that write small rasters into a [`Samples`] folder, and read them back.

use drape_data::source::PartKind;
use drape_data::{Dem, Picture};
use drape_gdal::{Contents, DemOptions, TerrainChoice, read_dem, read_image};
use gdal::raster::{Buffer, GdalType};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DriverManager};
use glam::DVec2;

use crate::samples::Samples;

/// The number of cells along each side of a test raster.
pub const SIDE: usize = 40;
/// The EPSG code of UTM zone 32N.
pub const UTM: &str = "32632";
/// West, south, east and north of the square of 4 km in [`UTM`] that most test rasters cover.
pub const GROUND: [f64; 4] = [500_000.0, 5_200_000.0, 504_000.0, 5_204_000.0];

/// The heights of a plane that rises from 900 m in the first cell to 1,290 m in the last.
pub fn slope(column: usize, row: usize) -> f32 {
    900.0 + 5.0 * (column + row) as f32
}

impl Samples {
    /// Writes a GeoTIFF whose bands hold `values(column, row)`. `crs` is an EPSG code or a PROJ string, or empty for none.
    ///
    /// Drop the returned dataset before reading the file.
    pub fn raster<T: GdalType + Copy, const BANDS: usize>(
        &self,
        name: &str,
        crs: &str,
        [west, south, east, north]: [f64; 4],
        values: impl Fn(usize, usize) -> [T; BANDS],
    ) -> Dataset {
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut file = driver.create_with_band_type::<T, _>(self.path(name), SIDE, SIDE, BANDS).unwrap();
        file.set_geo_transform(&[west, (east - west) / SIDE as f64, 0.0, north, 0.0, (south - north) / SIDE as f64])
            .unwrap();
        if !crs.is_empty() {
            let definition = if crs.starts_with('+') { crs.to_owned() } else { format!("EPSG:{crs}") };
            file.set_spatial_ref(&SpatialRef::from_definition(&definition).unwrap()).unwrap();
        }
        for band in 0..BANDS {
            let cells = (0..SIDE * SIDE).map(|cell| values(cell % SIDE, cell / SIDE)[band]).collect();
            file.rasterband(band + 1)
                .unwrap()
                .write((0, 0), (SIDE, SIDE), &mut Buffer::new((SIDE, SIDE), cells))
                .unwrap();
        }
        file
    }

    /// Like [`Samples::raster`], with one band of heights.
    pub fn dem(&self, name: &str, crs: &str, bounds: [f64; 4], height: impl Fn(usize, usize) -> f32) -> Dataset {
        self.raster(name, crs, bounds, |column, row| [height(column, row)])
    }

    /// Decides which of the grids in some files are the terrain.
    pub fn choose_terrain(&self, names: &[&str]) -> TerrainChoice {
        let grids = names.iter().flat_map(|name| Contents::of(&self.path(name)).unwrap().parts).collect();
        TerrainChoice::among(grids, &DemOptions::default()).unwrap()
    }

    /// Reads some files as one DEM, with default options.
    pub fn open_dem(&self, names: &[&str]) -> Dem {
        read_dem(&names.iter().map(|name| self.path(name)).collect::<Vec<_>>(), &DemOptions::default()).unwrap()
    }

    /// Reads the first image in a file, draped over `dem`.
    pub fn open_image(&self, name: &str, dem: &Dem) -> Picture {
        let contents = Contents::of(&self.path(name)).unwrap();
        read_image(contents.of_kind(PartKind::Image).next().unwrap(), None, &dem.frame, Some(dem.extent())).unwrap()
    }
}

/// The colour at a position in metres from the scene's centre. It is transparent outside the picture.
pub fn colour_at(picture: &Picture, east: f64, north: f64) -> [u8; 4] {
    let position = DVec2::new(east, north);
    if !picture.bounds.contains(position) {
        return [0; 4];
    }
    let fraction = (position - picture.bounds.min) / picture.bounds.size();
    let pixel = (fraction * picture.pixels.size.as_dvec2()).as_ivec2();
    picture.pixels.at(pixel.x, pixel.y)
}
