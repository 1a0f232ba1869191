//! The Bernese Alps: a real DEM and real towns, with the other layers derived from the heights.

use std::path::Path;

use drape_data::source::Landscape;
use drape_data::{Features, FileError, Grid};

use super::Surface;
use super::contours::contours;
use super::coverage::{Class, coverage};
use super::drainage::Drainage;
use crate::error::in_file;
use crate::memory_folder::MemoryFolder;
use crate::{DemOptions, Placement, VectorOptions, place_layer, read_dem, read_layers};

const COVER: [Class; 7] = [
    ("Lake", "#5b9fd0", 1.0),
    ("Valley floor", "#cfdc9c", 0.85),
    ("Forest", "#6f9e68", 0.85),
    ("Alpine meadow", "#b4c487", 0.85),
    ("Scree", "#cdc4ab", 0.85),
    ("Rock", "#a9a39b", 0.85),
    ("Snow and ice", "#f6fafe", 0.95),
];
const LAKE: u8 = 0;
const VALLEY: u8 = 1;
const FOREST: u8 = 2;
const MEADOW: u8 = 3;
const SCREE: u8 = 4;
const ROCK: u8 = 5;
const ICE: u8 = 6;

/// Builds the scene from the bytes of its GeoTIFF and its GeoJSON.
pub fn alps(dem: &[u8], towns: &[u8]) -> Result<Landscape, FileError> {
    let coarse = from_memory("tif", dem, |path| {
        read_dem(&[path.to_owned()], &DemOptions { height_unit: "m".parse().ok(), crs: None })
    })?;
    let towns = from_memory("geojson", towns, |path| read_layers(path, &VectorOptions::default()))?;
    in_file(Path::new("demo:alps"), || {
        // Cells of 200 m look faceted up close, so the ground is their smooth interpolation.
        let surface = Surface::of(&coarse, 4.0);
        let corner = |x: f64, y: f64| {
            coarse.frame.to_crs(surface.frame_from_cell.transform_point2(glam::DVec2::new(x, y) - 0.5))
        };
        let origin = corner(0.0, 0.0);
        let crs_from_cell = glam::DAffine2::from_cols(corner(1.0, 0.0) - origin, corner(0.0, 1.0) - origin, origin);
        let placement = Placement { size: surface.heights.size, crs_from_cell, crs: coarse.frame.crs.clone() };
        let dem = placement.dem(&surface.heights);

        let classes = Grid::from_fn(surface.heights.size, |x, y| cover(&surface, x, y));
        let (streams, contours) = rayon::join(
            || {
                let is_dry = |cell: glam::IVec2| [LAKE, ICE].contains(&classes.at(cell.x, cell.y));
                Drainage::new(&surface.heights).streams(&surface, 2.5, 0, is_dry)
            },
            || contours(&Surface::of(&coarse, 3.0), 200.0, 0),
        );
        let land_cover = Features {
            name: "land cover (derived)".into(),
            ..coverage(classes, surface.frame_from_cell, 90, 0, &COVER)
        };
        let mut layers = vec![land_cover, contours?, streams];
        for towns in towns {
            layers.push(place_layer(towns, &dem.frame, None)?);
        }
        Ok(Landscape { dem, layers })
    })
}

/// A guess at the cover from height, slope and aspect. It is no survey.
fn cover(surface: &Surface, x: i32, y: i32) -> u8 {
    let (height, gradient) = (surface.heights.at(x, y), surface.gradient(x, y));
    // Rows run south, so a slope that rises with them faces north and is colder.
    let (slope, cold) = (gradient.length(), height + 260.0 * gradient.y.clamp(-0.8, 0.8));
    // Lakes Thun and Brienz lie at 558 and 564 m, north of the main ridge.
    let is_lake = (556.5..566.0).contains(&height) && surface.position(x, y).y > 14_000.0 && {
        let is_level = |(i, j): (i32, i32)| surface.gradient(x + i, y + j).length() < 1e-4;
        [(0, 0), (5, 0), (-5, 0), (0, 5), (0, -5), (4, 4), (-4, 4), (4, -4), (-4, -4)].into_iter().any(is_level)
    };
    match () {
        () if is_lake => LAKE,
        () if cold - 520.0 * slope > 2560.0 && (slope < 0.95 || height > 3500.0) => ICE,
        () if slope > 0.95 || (cold > 2350.0 && slope > 0.62) => ROCK,
        () if cold > 2380.0 => SCREE,
        () if cold > 1800.0 => MEADOW,
        () if slope > 0.24 || height > 1500.0 => FOREST,
        () => VALLEY,
    }
}

fn from_memory<T>(
    extension: &str,
    bytes: &[u8],
    read: impl FnOnce(&Path) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let (folder, name) = (MemoryFolder::new(), format!("alps.{extension}"));
    read(&in_file(Path::new(&name), || folder.put(&name, bytes))?)
}
