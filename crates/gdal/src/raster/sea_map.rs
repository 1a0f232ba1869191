//! Where on the Earth the sea is.

use std::io::Read;
use std::sync::LazyLock;

use drape_data::{Crs, Dem, Grid};
use glam::{DVec2, DVec3, UVec2};

use crate::crs::Proj;
use crate::error::Cause;
use crate::library::quietly;

/// One bit for each cell, set if any of it is sea. `assets/README.md` has the layout and the source.
const PACKED_MAP: &[u8] = include_bytes!("../../assets/sea.pbm.gz");
const CELLS_PER_DEGREE: f64 = 20.0;
const COLUMNS: i32 = 7200;
const ROWS: i32 = 3600;

/// Basins that the map would misjudge: west, south, east, north, and the level of their water in metres. Ground above
/// that level is dry. The first that holds a place counts.
const KNOWN_BASINS: [([f64; 4], f32); 9] = [
    // The Karagiye and Kaundy depressions, beside the Caspian Sea.
    ([51.55, 43.25, 52.1, 43.8], -135.0),
    ([52.65, 42.85, 53.2, 43.2], -135.0),
    // The Caspian Sea and its lowland.
    ([44.5, 36.3, 55.5, 49.5], -28.5),
    // The Dead Sea.
    ([35.2, 30.6, 35.8, 33.0], -440.0),
    // Lake Assal, Sebkha Tah, Lake Enriquillo and the salt flats of the Valdés Peninsula are all close to a coast.
    ([42.25, 11.58, 42.49, 11.8], -157.0),
    ([-12.98, 27.55, -12.7, 27.78], -60.0),
    ([-71.95, 18.35, -71.35, 18.62], -47.0),
    ([-64.08, -42.72, -63.72, -42.55], -45.0),
    // The Saguenay Fjord is an arm of the sea that the map lacks.
    ([-71.1, 48.1, -69.7, 48.5], 0.0),
];

/// The level of the water in a basin at some longitude and latitude, if that is a known one.
pub(super) fn known_basin(degrees: DVec2) -> Option<f32> {
    let holds =
        |[west, south, east, north]: [f64; 4]| (west..east).contains(&degrees.x) && (south..north).contains(&degrees.y);
    KNOWN_BASINS.into_iter().find(|&(area, _)| holds(area)).map(|(_, level_m)| level_m)
}

/// The oceans and all that is joined to them, in cells of about 5 km.
pub(super) struct SeaMap {
    bits: Vec<u8>,
}

impl SeaMap {
    /// It is unpacked on first use.
    pub fn get() -> Result<&'static Self, Cause> {
        static MAP: LazyLock<std::io::Result<SeaMap>> = LazyLock::new(|| {
            let mut file = Vec::new();
            flate2::read::GzDecoder::new(PACKED_MAP).read_to_end(&mut file)?;
            Ok(SeaMap { bits: file.split_off(file.len() - (COLUMNS * ROWS / 8) as usize) })
        });
        MAP.as_ref().map_err(|error| error.to_string().into())
    }

    /// Whether there is sea within `reach` cells of a longitude and latitude. An unknown place may have some.
    pub fn has_sea_near(&self, degrees: DVec2, reach: i32) -> bool {
        if !degrees.is_finite() {
            return true;
        }
        let cell = (DVec2::new(degrees.x + 180.0, 90.0 - degrees.y) * CELLS_PER_DEGREE).as_ivec2();
        let is_sea = |column: i32, row: i32| {
            let index = (row.clamp(0, ROWS - 1) * COLUMNS + column.rem_euclid(COLUMNS)) as usize;
            self.bits[index / 8] & (0x80 >> (index % 8)) != 0
        };
        let across = (f64::from(reach) / degrees.y.to_radians().cos().max(0.1)).round() as i32;
        (-reach..=reach).any(|down| (-across..=across).any(|right| is_sea(cell.x + right, cell.y + down)))
    }
}

/// The longitudes and latitudes of the samples of a DEM's overview.
pub(super) struct Places {
    /// Directions from the Earth's centre, which unlike degrees can be interpolated across 180° and the poles.
    nodes: Grid<DVec3>,
    samples_per_node: u32,
    overview_width: u32,
}

impl Places {
    /// None if the DEM's place on the Earth is unknown.
    pub fn of(dem: &Dem) -> Option<Self> {
        const MAX_STEPS: u32 = 128;
        let crs = dem.frame.crs.as_ref()?;
        let samples_per_node = dem.overview.size.max_element().div_ceil(MAX_STEPS);
        let size = (dem.overview.size - 1) / samples_per_node + 2;
        let spacing = f64::from(samples_per_node) * f64::from(dem.stride);
        let in_crs = |x: i32, y: i32| {
            dem.frame.to_crs(dem.frame_from_lattice.transform_point2(DVec2::new(x.into(), y.into()) * spacing))
        };
        let mut places = Grid::from_fn(size, in_crs).values;
        quietly(|| crs.transform(&Crs::wgs84().ok()?, &mut places).ok())?;
        let direction = |degrees: DVec2| {
            let (sine, cosine) = degrees.y.to_radians().sin_cos();
            (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine)
        };
        let nodes = Grid { size, values: places.into_iter().map(direction).collect() };
        Some(Self { nodes, samples_per_node, overview_width: dem.overview.size.x })
    }

    /// Those of the sample at an index of the overview's values.
    pub fn degrees(&self, index: u32) -> DVec2 {
        let sample = UVec2::new(index % self.overview_width, index / self.overview_width);
        let node = (sample / self.samples_per_node).as_ivec2();
        let fraction = (sample % self.samples_per_node).as_dvec2() / f64::from(self.samples_per_node);
        let [a, b, c, d] = self.nodes.square(node.x, node.y);
        let direction = a.lerp(b, fraction.x).lerp(c.lerp(d, fraction.x), fraction.y);
        DVec2::new(
            direction.y.atan2(direction.x).to_degrees(),
            direction.z.atan2(direction.truncate().length()).to_degrees(),
        )
    }
}
