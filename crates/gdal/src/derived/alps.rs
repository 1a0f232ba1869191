//! The demo of the Bernese Alps. Its DEM and towns are real, and its other layers are derived from the heights.

use std::path::Path;

use drape_data::source::Landscape;
use drape_data::{Dem, Features, FileError, Grid};
use glam::{DAffine2, DVec2, IVec2};

use super::contours::contours;
use super::coverage::{Class, coverage};
use super::drainage::Drainage;
use super::surface::Surface;
use crate::error::in_file;
use crate::memory_folder::MemoryFolder;
use crate::raster::{DemOptions, Placement, read_dem};
use crate::vector::{VectorOptions, place_layer, read_layers};

/// The classes of land cover. Each is an index into [`COVER_LEGEND`].
#[derive(Clone, Copy)]
enum Cover {
    Lake,
    ValleyFloor,
    Forest,
    Meadow,
    Scree,
    Rock,
    Ice,
}

const COVER_LEGEND: [Class; 7] = [
    Class::new("Lake", "#5b9fd0", 1.0),
    Class::new("Valley floor", "#cfdc9c", 0.85),
    Class::new("Forest", "#6f9e68", 0.85),
    Class::new("Alpine meadow", "#b4c487", 0.85),
    Class::new("Scree", "#cdc4ab", 0.85),
    Class::new("Rock", "#a9a39b", 0.85),
    Class::new("Snow and ice", "#f6fafe", 0.95),
];

const CONTOUR_INTERVAL_M: f64 = 200.0;
const MIN_STREAM_CATCHMENT_KM2: f32 = 2.5;
const MIN_COVER_CELLS: usize = 90;

/// Builds the demo from the bytes of its DEM, which is a GeoTIFF, and of its towns, which are GeoJSON.
pub fn alps(dem: &[u8], towns: &[u8]) -> Result<Landscape, FileError> {
    let dem_options = DemOptions { height_unit: "m".parse().ok(), crs: None };
    let original = read_from_memory("alps.tif", dem, |path| read_dem(&[path.to_owned()], &dem_options))?;
    let town_layers = read_from_memory("alps.geojson", towns, |path| read_layers(path, &VectorOptions::default()))?;
    in_file(Path::new("demo:alps"), || {
        // The original's cells of 200 m look faceted up close, so the ground is a smooth interpolation of them.
        let surface = Surface::resampled(&original, 4.0);
        let dem = dem_of_surface(&surface, &original);

        let classes = Grid::from_fn(surface.heights.size, |x, y| guess_cover(&surface, x, y) as u8);
        let is_lake_or_ice = |cell: IVec2| [Cover::Lake as u8, Cover::Ice as u8].contains(&classes.at(cell.x, cell.y));
        let (streams, contours) = rayon::join(
            || Drainage::new(&surface.heights).streams(&surface, MIN_STREAM_CATCHMENT_KM2, 0, is_lake_or_ice),
            || contours(&Surface::resampled(&original, 3.0), CONTOUR_INTERVAL_M, 0),
        );
        let land_cover = Features {
            name: "land cover (derived)".into(),
            ..coverage(classes, surface.frame_from_cell, MIN_COVER_CELLS, 0, &COVER_LEGEND)
        };

        let mut layers = vec![land_cover, contours?, streams];
        for towns in town_layers {
            layers.push(place_layer(towns, &dem.frame, None)?);
        }
        Ok(Landscape { dem, layers })
    })
}

/// Puts `bytes` into a temporary file in GDAL's memory, and calls `read` with its address.
fn read_from_memory<T>(
    file_name: &str,
    bytes: &[u8],
    read: impl FnOnce(&Path) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let folder = MemoryFolder::new();
    let address = in_file(Path::new(file_name), || folder.put(file_name, bytes))?;
    read(&address)
}

/// Makes a DEM of `surface`, in the CRS of the `original` that it was resampled from.
fn dem_of_surface(surface: &Surface, original: &Dem) -> Dem {
    let corner_in_crs = |corner: DVec2| original.frame.to_crs(surface.frame_from_cell.transform_point2(corner - 0.5));
    let origin = corner_in_crs(DVec2::ZERO);
    let crs_from_cell = DAffine2::from_cols(corner_in_crs(DVec2::X) - origin, corner_in_crs(DVec2::Y) - origin, origin);
    Placement { size: surface.heights.size, crs_from_cell, crs: original.frame.crs.clone() }.dem(&surface.heights)
}

/// Guesses the land cover of a cell from its height, slope and aspect. The thresholds are chosen to look plausible.
fn guess_cover(surface: &Surface, x: i32, y: i32) -> Cover {
    let height_m = surface.heights.at(x, y);
    let gradient = surface.gradient(x, y);
    let slope = gradient.length();
    // Rows run south, so ground that rises with them faces north. That is as cold as higher ground elsewhere.
    let climate_height_m = height_m + 260.0 * gradient.y.clamp(-0.8, 0.8);
    if is_lake(surface, x, y) {
        Cover::Lake
    } else if climate_height_m - 520.0 * slope > 2560.0 && (slope < 0.95 || height_m > 3500.0) {
        Cover::Ice
    } else if slope > 0.95 || (climate_height_m > 2350.0 && slope > 0.62) {
        Cover::Rock
    } else if climate_height_m > 2380.0 {
        Cover::Scree
    } else if climate_height_m > 1800.0 {
        Cover::Meadow
    } else if slope > 0.24 || height_m > 1500.0 {
        Cover::Forest
    } else {
        Cover::ValleyFloor
    }
}

/// Whether a cell is on Lake Thun or Lake Brienz. They are level, at 558 m and 564 m, and north of the main ridge.
fn is_lake(surface: &Surface, x: i32, y: i32) -> bool {
    // Resampling tilts the water near the shore, so it is enough that a cell nearby is level.
    const NEARBY: [(i32, i32); 9] = [(0, 0), (5, 0), (-5, 0), (0, 5), (0, -5), (4, 4), (-4, 4), (4, -4), (-4, -4)];
    (556.5..566.0).contains(&surface.heights.at(x, y))
        && surface.position(x, y).y > 14_000.0
        && NEARBY.into_iter().any(|(dx, dy)| surface.gradient(x + dx, y + dy).length() < 1e-4)
}
