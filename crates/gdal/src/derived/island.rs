//! A volcanic island from noise and erosion, about the size of the paper's Hawaii.

use std::path::Path;

use drape_data::source::Landscape;
use drape_data::{Dem, Features, FileError, Grid};
use glam::{DAffine2, DVec2, UVec2};
use noise::{Fbm, MultiFractal, NoiseFn, Perlin};
use rayon::prelude::*;

use super::Surface;
use super::contours::contours;
use super::coverage::{Class, NOTHING, coverage};
use super::drainage::Drainage;
use crate::Placement;
use crate::error::{Cause, in_file};

const WIDTH_M: f64 = 102_500.0;
/// The vertices of the default island: a million of soils, and 100,000 for each other layer.
const USUAL_VERTICES: usize = 1_300_000;

/// Centre, radius and height of each volcano, where the island's square runs from −1 to 1.
const VOLCANOES: [([f64; 2], f64, f64); 5] = [
    ([-0.1, -0.18], 0.74, 4300.0),
    ([0.17, 0.27], 0.6, 4100.0),
    ([-0.42, 0.2], 0.42, 2500.0),
    ([-0.17, 0.62], 0.3, 1900.0),
    ([0.45, -0.28], 0.42, 1500.0),
];

const COVER: [Class; 10] = [
    ("Lagoon", "#7fd0d2", 0.85),
    ("Reef", "#55a9c4", 0.7),
    ("Beach", "#efe2b8", 0.9),
    ("Rainforest", "#3f8552", 0.85),
    ("Woodland", "#7aa860", 0.85),
    ("Grassland", "#b9c77c", 0.85),
    ("Dry scrub", "#d9c58c", 0.85),
    ("Heath", "#a69877", 0.85),
    ("Lava field", "#8b7b76", 0.85),
    ("Snow", "#f7fafd", 0.95),
];
const LAGOON: u8 = 0;
const REEF: u8 = 1;
const BEACH: u8 = 2;
const RAINFOREST: u8 = 3;
const WOODLAND: u8 = 4;
const GRASSLAND: u8 = 5;
const SCRUB: u8 = 6;
const HEATH: u8 = 7;
const LAVA: u8 = 8;
const SNOW: u8 = 9;

const SOILS: [Class; 8] = [
    ("Andisol", "#8c510a", 0.22),
    ("Oxisol", "#bf5a2d", 0.22),
    ("Ultisol", "#dfa24d", 0.22),
    ("Mollisol", "#5a4632", 0.22),
    ("Inceptisol", "#c7b37f", 0.22),
    ("Histosol", "#35655e", 0.22),
    ("Aridisol", "#f6e8c3", 0.22),
    ("Entisol", "#9c9aa5", 0.22),
];

/// The recipe for an island. The same recipe gives the same island.
#[derive(Clone, Debug, PartialEq)]
pub struct Island {
    /// Chooses the island.
    pub seed: u32,
    /// Cells along each side of the DEM.
    pub cells: u32,
    /// About how many vertices all four layers have together. More gives both more features and finer curves.
    pub vertices: usize,
    /// The layers to make, from [`Island::LAYERS`].
    pub layers: Vec<&'static str>,
}

impl Default for Island {
    fn default() -> Self {
        Self { seed: 7, cells: 1025, vertices: USUAL_VERTICES, layers: Self::LAYERS.into() }
    }
}

impl Island {
    /// The layers, from the bottom up.
    pub const LAYERS: [&str; 4] = ["landcover", "soils", "contours", "streams"];

    /// Makes the island.
    pub fn generate(&self) -> Result<Landscape, FileError> {
        in_file(Path::new("demo:island"), || {
            let relief = self.relief();
            let cell = WIDTH_M / f64::from(self.cells);
            let crs_from_cell =
                DAffine2::from_translation(DVec2::splat(-WIDTH_M / 2.0)) * DAffine2::from_scale(DVec2::splat(cell));
            let placement = Placement { size: relief.size, crs_from_cell, crs: None };
            // The layers see the sea floor. The DEM shows the sea's surface.
            let with_sea_floor = placement.dem(&relief);
            let layer =
                |name: &&str| Ok::<_, Cause>(Features { name: (*name).into(), ..self.layer(name, &with_sea_floor)? });
            let layers = self.layers.par_iter().map(layer).collect::<Result<_, _>>()?;
            Ok(Landscape { dem: placement.dem(&Grid::from_fn(relief.size, |x, y| relief.at(x, y).max(0.0))), layers })
        })
    }

    /// Noise from about −1 to 1, over positions from −1 to 1.
    fn noise(&self, salt: u32, frequency: f64, octaves: usize) -> impl Fn(DVec2) -> f64 + Sync + use<> {
        let seed = self.seed.wrapping_mul(7919).wrapping_add(salt * 101) >> 1;
        let fbm = Fbm::<Perlin>::new(seed).set_frequency(frequency).set_octaves(octaves);
        move |p: DVec2| fbm.get((DVec2::from_angle(0.6).rotate(p) + 3.3).to_array())
    }

    /// Shield volcanoes, cut by rain on a coarse grid and then on ever finer ones.
    fn relief(&self) -> Grid<f32> {
        let place = |x: i32, y: i32, cells: u32| DVec2::new(x.into(), y.into()) / f64::from(cells - 1) * 2.0 - 1.0;
        let (warp_x, warp_y, hills) = (self.noise(1, 2.2, 5), self.noise(2, 2.2, 5), self.noise(3, 7.0, 4));
        let mut cells = self.cells.min(257);
        let mut heights = Grid::from_fn(UVec2::splat(cells), |x, y| {
            let p = place(x, y, cells);
            let warped = p + DVec2::new(warp_x(p), warp_y(p)) * 0.13;
            let cones = VOLCANOES.map(|(centre, radius, height)| {
                let distance = warped.distance(centre.into()).hypot(0.02) / radius;
                ((height + 420.0) * (1.0 - distance / 1.22).max(0.0).powf(1.45)).powi(3)
            });
            let land = cones.iter().sum::<f64>().cbrt();
            (land + hills(p) * (60.0 + 0.1 * land) - 420.0 - 6000.0 * (p.abs().max_element() - 0.9).max(0.0)) as f32
        });
        let mut rounds = 7;
        loop {
            for _ in 0..rounds {
                // The trade wind comes from the north-east, and so does the rain.
                let rain =
                    |cell: glam::IVec2| (0.018 + 0.014 * place(cell.x, cell.y, cells).element_sum()).max(0.004) as f32;
                Drainage::new(&heights).erode(&mut heights, rain);
            }
            heights = Grid::from_fn(heights.size, |x, y| {
                (4.0 * heights.at(x, y)
                    + heights.at(x - 1, y)
                    + heights.at(x + 1, y)
                    + heights.at(x, y - 1)
                    + heights.at(x, y + 1))
                    / 8.0
            });
            if cells == self.cells {
                return heights;
            }
            let (finer, coarser) = (self.cells.min(cells * 2 - 1), f64::from(cells - 1));
            let detail = self.noise(cells, coarser / 7.0, 2);
            heights = Grid::from_fn(UVec2::splat(finer), |x, y| {
                let p = place(x, y, finer);
                let height = heights.bicubic((p + 1.0) / 2.0 * coarser);
                height + (detail(p) * 14_000.0 / coarser) as f32 * (height / 900.0).clamp(0.08, 1.0)
            });
            (cells, rounds) = (finer, if finer > 1025 { 0 } else { rounds / 2 });
        }
    }

    fn layer(&self, name: &str, dem: &Dem) -> Result<Features, Cause> {
        let scale = self.vertices as f64 / USUAL_VERTICES as f64;
        // Lines lie closer by this factor, and the rest of the vertices go into finer curves.
        let closeness = if scale < 1.0 { scale.sqrt() } else { scale.powf(0.25) };
        let surface = |cells: f64| Surface::of(dem, (cells * closeness).max(48.0) / f64::from(self.cells));
        let budget = (100_000.0 * scale) as usize;
        Ok(match name {
            "landcover" => {
                let (surface, damp) = (surface(1150.0), self.noise(4, 6.0 * closeness, 4));
                let classes = Grid::from_fn(surface.heights.size, |x, y| cover(&surface, x, y, &damp));
                coverage(classes, surface.frame_from_cell, 24, budget, &COVER)
            }
            "soils" => {
                let (surface, parent) = (surface(1500.0), self.noise(5, 11.0 * closeness, 3));
                let classes = Grid::from_fn(surface.heights.size, |x, y| match f64::from(surface.heights.at(x, y)) {
                    ..=0.0 => NOTHING,
                    height => {
                        (height / 520.0 + 3.0 * parent(surface.position(x, y) / (WIDTH_M / 2.0)) + 8.0) as u8
                            % SOILS.len() as u8
                    }
                });
                coverage(classes, surface.frame_from_cell, 16, budget * 10, &SOILS)
            }
            "contours" => contours(&surface(900.0), (152.4 / closeness / 10.0).round() * 10.0, budget)?,
            _ => {
                let surface = Surface::of(dem, (1025.0 * closeness).clamp(48.0, 2049.0) / f64::from(self.cells));
                Drainage::new(&surface.heights).streams(&surface, (2.0 / closeness.powi(2)) as f32, budget, |_| false)
            }
        })
    }
}

fn cover(surface: &Surface, x: i32, y: i32, damp: &impl Fn(DVec2) -> f64) -> u8 {
    let (height, p) = (f64::from(surface.heights.at(x, y)), surface.position(x, y) / (WIDTH_M / 2.0));
    if height < -150.0 {
        return NOTHING;
    }
    let (patchy, gradient) = (damp(p), surface.gradient(x, y));
    let wet = 0.75 * p.element_sum() + 0.6 * patchy
        - 0.5 * f64::from(gradient.element_sum())
        - (height - 900.0).abs() / 3000.0;
    match height + 300.0 * patchy {
        _ if height < -55.0 => REEF,
        _ if height <= 0.0 => LAGOON,
        _ if height < 7.0 && patchy > 0.0 => BEACH,
        3250.0.. => SNOW,
        2550.0.. => LAVA,
        1950.0.. => HEATH,
        _ if wet > 0.05 => RAINFOREST,
        _ if wet > -0.3 => WOODLAND,
        _ if wet > -0.68 => GRASSLAND,
        _ => SCRUB,
    }
}
