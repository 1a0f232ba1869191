//! The demo of a volcanic island, generated from noise and erosion. It is about the size of Hawaii.
//!
//! *Unit coordinates* run from −1 to 1 across the island's square, eastward and northward.

use std::path::Path;

use drape_data::source::Landscape;
use drape_data::{Dem, Features, FileError, Grid};
use glam::{DAffine2, DVec2, IVec2, UVec2};
use noise::{Fbm, MultiFractal, NoiseFn, Perlin};
use rayon::prelude::*;

use super::contours::contours;
use super::coverage::{Class, NO_CLASS, coverage};
use super::drainage::Drainage;
use super::surface::Surface;
use crate::error::{Cause, in_file};
use crate::raster::Placement;

/// The side of the island's square.
const WIDTH_M: f64 = 102_500.0;

/// The vertices of the default island: a million for the soils, and 100,000 for each other layer.
const DEFAULT_VERTICES: usize = 1_300_000;

/// The depth of the sea floor that the volcanoes stand on.
const SEA_DEPTH_M: f64 = 420.0;

/// A shield volcano. Its centre and radius are in unit coordinates.
struct Volcano {
    centre: DVec2,
    radius: f64,
    height_m: f64,
}

const VOLCANOES: [Volcano; 5] = [
    Volcano { centre: DVec2::new(-0.1, -0.18), radius: 0.74, height_m: 4300.0 },
    Volcano { centre: DVec2::new(0.17, 0.27), radius: 0.6, height_m: 4100.0 },
    Volcano { centre: DVec2::new(-0.42, 0.2), radius: 0.42, height_m: 2500.0 },
    Volcano { centre: DVec2::new(-0.17, 0.62), radius: 0.3, height_m: 1900.0 },
    Volcano { centre: DVec2::new(0.45, -0.28), radius: 0.42, height_m: 1500.0 },
];

impl Volcano {
    /// The volcano's height above the sea floor at a position in unit coordinates.
    fn rise_m(&self, position: DVec2) -> f64 {
        // The `hypot` rounds the summit off.
        let distance = position.distance(self.centre).hypot(0.02) / self.radius;
        (self.height_m + SEA_DEPTH_M) * (1.0 - distance / 1.22).max(0.0).powf(1.45)
    }
}

/// The classes of land cover. Each is an index into [`COVER_LEGEND`].
#[derive(Clone, Copy)]
enum Cover {
    Lagoon,
    Reef,
    Beach,
    Rainforest,
    Woodland,
    Grassland,
    Scrub,
    Heath,
    Lava,
    Snow,
}

const COVER_LEGEND: [Class; 10] = [
    Class::new("Lagoon", "#7fd0d2", 0.85),
    Class::new("Reef", "#55a9c4", 0.7),
    Class::new("Beach", "#efe2b8", 0.9),
    Class::new("Rainforest", "#3f8552", 0.85),
    Class::new("Woodland", "#7aa860", 0.85),
    Class::new("Grassland", "#b9c77c", 0.85),
    Class::new("Dry scrub", "#d9c58c", 0.85),
    Class::new("Heath", "#a69877", 0.85),
    Class::new("Lava field", "#8b7b76", 0.85),
    Class::new("Snow", "#f7fafd", 0.95),
];

const SOIL_LEGEND: [Class; 8] = [
    Class::new("Andisol", "#8c510a", 0.22),
    Class::new("Oxisol", "#bf5a2d", 0.22),
    Class::new("Ultisol", "#dfa24d", 0.22),
    Class::new("Mollisol", "#5a4632", 0.22),
    Class::new("Inceptisol", "#c7b37f", 0.22),
    Class::new("Histosol", "#35655e", 0.22),
    Class::new("Aridisol", "#f6e8c3", 0.22),
    Class::new("Entisol", "#9c9aa5", 0.22),
];

/// The parameters of a generated island. The same parameters always give the same island.
///
/// ```
/// let island = drape_gdal::Island { cells: 33, vertices: 1000, layers: vec!["streams"], ..Default::default() };
/// let landscape = island.generate()?;
/// assert_eq!((landscape.dem.cells.x, landscape.layers.len()), (33, 1));
/// # Ok::<(), drape_data::FileError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Island {
    /// The seed of the noise.
    pub seed: u32,
    /// The number of cells along each side of the DEM.
    pub cells: u32,
    /// The approximate number of vertices in all four layers together. More gives both more features and finer curves.
    pub vertices: usize,
    /// The layers to generate, which must be among [`Island::LAYERS`].
    pub layers: Vec<&'static str>,
}

impl Default for Island {
    fn default() -> Self {
        Self { seed: 7, cells: 1025, vertices: DEFAULT_VERTICES, layers: Self::LAYERS.into() }
    }
}

impl Island {
    /// The names of the layers, from the bottom up.
    pub const LAYERS: [&str; 4] = ["landcover", "soils", "contours", "streams"];

    /// Generates the island's DEM and its layers.
    pub fn generate(&self) -> Result<Landscape, FileError> {
        in_file(Path::new("demo:island"), || {
            let heights = self.heights();
            let cell_m = WIDTH_M / f64::from(self.cells);
            let crs_from_cell =
                DAffine2::from_translation(DVec2::splat(-WIDTH_M / 2.0)) * DAffine2::from_scale(DVec2::splat(cell_m));
            let placement = Placement { size: heights.size, crs_from_cell, crs: None };

            // The layers need the sea floor for their reefs, whereas the DEM shows the surface of the sea.
            let with_sea_floor = placement.dem(&heights);
            let named_layer = |&name: &&str| Ok(Features { name: name.into(), ..self.layer(name, &with_sea_floor)? });
            let layers = self.layers.par_iter().map(named_layer).collect::<Result<_, Cause>>()?;
            let with_sea_surface = Grid::from_fn(heights.size, |x, y| heights.at(x, y).max(0.0));
            Ok(Landscape { dem: placement.dem(&with_sea_surface), layers })
        })
    }

    /// Fractal noise from about −1 to 1, as a function of unit coordinates. Each `salt` gives a different pattern.
    fn noise(&self, salt: u32, frequency: f64, octaves: usize) -> impl Fn(DVec2) -> f64 + Sync + use<> {
        // The shift leaves room for the `noise` crate to add each octave's number to the seed.
        let seed = self.seed.wrapping_mul(7919).wrapping_add(salt * 101) >> 1;
        let fbm = Fbm::<Perlin>::new(seed).set_frequency(frequency).set_octaves(octaves);
        // Rotating and shifting hides the axes of Perlin's lattice.
        move |position: DVec2| fbm.get((DVec2::from_angle(0.6).rotate(position) + 3.3).to_array())
    }

    /// Generates the heights: volcanoes that are eroded by rain, first on a coarse grid and then on ever finer ones.
    fn heights(&self) -> Grid<f32> {
        const COARSEST_SIDE: u32 = 257;
        /// Erosion is too slow for grids that are finer than this, and would hardly show.
        const MAX_ERODED_SIDE: u32 = 1025;

        let mut heights = self.volcanoes(self.cells.min(COARSEST_SIDE));
        let mut erosion_rounds = 7;
        loop {
            let side = heights.size.x;
            // The trade wind brings the rain from the north-east.
            let rain =
                |cell: IVec2| (0.018 + 0.014 * unit_position(cell.x, cell.y, side).element_sum()).max(0.004) as f32;
            for _ in 0..erosion_rounds {
                Drainage::new(&heights).erode(&mut heights, rain);
            }
            heights = blurred(&heights);
            if side == self.cells {
                return heights;
            }
            heights = self.refined(&heights);
            erosion_rounds = if heights.size.x > MAX_ERODED_SIDE { 0 } else { erosion_rounds / 2 };
        }
    }

    /// The island before erosion, on a grid of `side` by `side` cells.
    fn volcanoes(&self, side: u32) -> Grid<f32> {
        let warp_x = self.noise(1, 2.2, 5);
        let warp_y = self.noise(2, 2.2, 5);
        let hills = self.noise(3, 7.0, 4);
        Grid::from_fn(UVec2::splat(side), |x, y| {
            let position = unit_position(x, y, side);
            let warped = position + DVec2::new(warp_x(position), warp_y(position)) * 0.13;
            // This is a smooth maximum, which leaves saddles between the volcanoes.
            let rise_m = VOLCANOES.iter().map(|volcano| volcano.rise_m(warped).powi(3)).sum::<f64>().cbrt();
            let hills_m = hills(position) * (60.0 + 0.1 * rise_m);
            // The ground falls away near the square's edge, so that the island never touches that.
            let edge_drop_m = 6000.0 * (position.abs().max_element() - 0.9).max(0.0);
            (rise_m + hills_m - SEA_DEPTH_M - edge_drop_m) as f32
        })
    }

    /// Doubles the resolution of `heights`, up to that of the DEM, and adds noise at the new scale.
    fn refined(&self, heights: &Grid<f32>) -> Grid<f32> {
        let coarse_side = heights.size.x;
        let coarse_steps = f64::from(coarse_side - 1);
        let side = self.cells.min(coarse_side * 2 - 1);
        let detail = self.noise(coarse_side, coarse_steps / 7.0, 2);
        Grid::from_fn(UVec2::splat(side), |x, y| {
            let position = unit_position(x, y, side);
            let height_m = heights.bicubic((position + 1.0) / 2.0 * coarse_steps);
            // Low ground stays smoother.
            let roughness = (height_m / 900.0).clamp(0.08, 1.0);
            height_m + (detail(position) * 14_000.0 / coarse_steps) as f32 * roughness
        })
    }

    /// Derives the layer that has one of the names in [`Island::LAYERS`].
    fn layer(&self, name: &str, dem: &Dem) -> Result<Features, Cause> {
        let scale = self.vertices as f64 / DEFAULT_VERTICES as f64;
        // Lines are this many times closer together than by default. The remaining vertices make the curves finer.
        let detail = if scale < 1.0 { scale.sqrt() } else { scale.powf(0.25) };
        let vertex_count = (100_000.0 * scale) as usize;
        let surface_with_side = |side: f64| Surface::resampled(dem, side.max(48.0) / f64::from(self.cells));
        Ok(match name {
            "landcover" => {
                let surface = surface_with_side(1150.0 * detail);
                let patches = self.noise(4, 6.0 * detail, 4);
                let class_at = |x, y| land_cover(&surface, x, y, &patches).map_or(NO_CLASS, |cover| cover as u8);
                coverage(
                    Grid::from_fn(surface.heights.size, class_at),
                    surface.frame_from_cell,
                    24,
                    vertex_count,
                    &COVER_LEGEND,
                )
            }
            "soils" => {
                let surface = surface_with_side(1500.0 * detail);
                let bedrock = self.noise(5, 11.0 * detail, 3);
                let classes = Grid::from_fn(surface.heights.size, |x, y| soil_class(&surface, x, y, &bedrock));
                coverage(classes, surface.frame_from_cell, 16, vertex_count * 10, &SOIL_LEGEND)
            }
            "contours" => {
                // By default the interval is 500 feet, rounded to 10 m.
                let interval_m = (152.4 / detail / 10.0).round() * 10.0;
                contours(&surface_with_side(900.0 * detail), interval_m, vertex_count)?
            }
            _ => {
                let surface = surface_with_side((1025.0 * detail).min(2049.0));
                let min_km2 = (2.0 / detail.powi(2)) as f32;
                Drainage::new(&surface.heights).streams(&surface, min_km2, vertex_count, |_| false)
            }
        })
    }
}

/// The unit coordinates of a cell in a grid of `side` by `side` cells.
fn unit_position(x: i32, y: i32, side: u32) -> DVec2 {
    DVec2::new(x.into(), y.into()) / f64::from(side - 1) * 2.0 - 1.0
}

/// Averages each height with the mean of its four neighbours.
fn blurred(heights: &Grid<f32>) -> Grid<f32> {
    Grid::from_fn(heights.size, |x, y| {
        let at = |dx: i32, dy: i32| heights.at(x + dx, y + dy);
        (4.0 * at(0, 0) + at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1)) / 8.0
    })
}

/// An index into [`SOIL_LEGEND`]. Soils lie in bands of height, which the `bedrock` noise distorts.
fn soil_class(surface: &Surface, x: i32, y: i32, bedrock: &impl Fn(DVec2) -> f64) -> u8 {
    let height_m = f64::from(surface.heights.at(x, y));
    if height_m <= 0.0 {
        return NO_CLASS;
    }
    let band = height_m / 520.0 + 3.0 * bedrock(surface.position(x, y) / (WIDTH_M / 2.0)) + 8.0;
    band as u8 % SOIL_LEGEND.len() as u8
}

/// The land cover of a cell, or `None` in the open sea. The `patches` noise makes the borders irregular.
fn land_cover(surface: &Surface, x: i32, y: i32, patches: &impl Fn(DVec2) -> f64) -> Option<Cover> {
    let height_m = f64::from(surface.heights.at(x, y));
    if height_m < -150.0 {
        return None;
    }
    let position = surface.position(x, y) / (WIDTH_M / 2.0);
    let patchiness = patches(position);
    let climate_height_m = height_m + 300.0 * patchiness;
    // It is wettest in the north-east, on slopes that face that way, and at about 900 m.
    let wetness = 0.75 * position.element_sum() + 0.6 * patchiness
        - 0.5 * f64::from(surface.gradient(x, y).element_sum())
        - (height_m - 900.0).abs() / 3000.0;
    Some(if height_m < -55.0 {
        Cover::Reef
    } else if height_m <= 0.0 {
        Cover::Lagoon
    } else if height_m < 7.0 && patchiness > 0.0 {
        Cover::Beach
    } else if climate_height_m >= 3250.0 {
        Cover::Snow
    } else if climate_height_m >= 2550.0 {
        Cover::Lava
    } else if climate_height_m >= 1950.0 {
        Cover::Heath
    } else if wetness > 0.05 {
        Cover::Rainforest
    } else if wetness > -0.3 {
        Cover::Woodland
    } else if wetness > -0.68 {
        Cover::Grassland
    } else {
        Cover::Scrub
    })
}
