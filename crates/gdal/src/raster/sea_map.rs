//! A coarse map of where the sea is, and the positions of a DEM's cells on it.

use std::io::Read;
use std::sync::LazyLock;

use drape_data::{Crs, Dem, Grid};
use glam::{DVec2, DVec3, UVec2};

use crate::crs::Proj;
use crate::error::Cause;
use crate::library::quietly;

/// A gzipped bitmap with one bit for each cell, which is set if any of the cell is sea. `assets/README.md` gives its
/// layout and its source.
const COMPRESSED_MAP: &[u8] = include_bytes!("../../assets/sea.pbm.gz");
const CELLS_PER_DEGREE: f64 = 20.0;
const COLUMNS: i32 = 7200;
const ROWS: i32 = 3600;

/// The basins that the map would misjudge. Each has its bounds as west, south, east and north, and the level of its water
/// in metres. Ground above that level is dry. Where bounds overlap, the first entry applies.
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

/// The level of the water at a longitude and latitude, if that is in one of the [`KNOWN_BASINS`].
pub(super) fn known_water_level_m(degrees: DVec2) -> Option<f32> {
    let contains =
        |[west, south, east, north]: [f64; 4]| (west..east).contains(&degrees.x) && (south..north).contains(&degrees.y);
    KNOWN_BASINS.into_iter().find(|&(bounds, _)| contains(bounds)).map(|(_, level_m)| level_m)
}

/// The oceans and all the seas that are connected to them, in cells of about 5 km.
pub(super) struct SeaMap {
    /// Rows from north to south, with the most significant bit of each byte first.
    bits: Vec<u8>,
}

impl SeaMap {
    /// Returns the map, and decompresses it on first use.
    pub fn get() -> Result<&'static Self, Cause> {
        static MAP: LazyLock<std::io::Result<SeaMap>> = LazyLock::new(|| {
            let mut file = Vec::new();
            flate2::read::GzDecoder::new(COMPRESSED_MAP).read_to_end(&mut file)?;
            let header_length = file.len() - (COLUMNS * ROWS / 8) as usize;
            Ok(SeaMap { bits: file.split_off(header_length) })
        });
        MAP.as_ref().map_err(|error| error.to_string().into())
    }

    /// Whether there is sea within `reach` cells of a longitude and latitude. It is true for a position that is not finite.
    pub fn has_sea_near(&self, degrees: DVec2, reach: i32) -> bool {
        if !degrees.is_finite() {
            return true;
        }
        let cell = (DVec2::new(degrees.x + 180.0, 90.0 - degrees.y) * CELLS_PER_DEGREE).as_ivec2();
        // The cells get narrower towards the poles.
        let reach_x = (f64::from(reach) / degrees.y.to_radians().cos().max(0.1)).round() as i32;
        (-reach..=reach).any(|y| (-reach_x..=reach_x).any(|x| self.is_sea(cell.x + x, cell.y + y)))
    }

    fn is_sea(&self, column: i32, row: i32) -> bool {
        let index = (row.clamp(0, ROWS - 1) * COLUMNS + column.rem_euclid(COLUMNS)) as usize;
        self.bits[index / 8] & (0x80 >> (index % 8)) != 0
    }
}

/// The longitude and latitude of each sample of a DEM's overview, interpolated between a few that are projected exactly.
pub(super) struct OverviewPositions {
    /// Unit vectors from the Earth's centre. Unlike degrees, they can be interpolated across 180° and over the poles.
    nodes: Grid<DVec3>,
    samples_per_node: u32,
    overview_width: u32,
}

impl OverviewPositions {
    /// Returns `None` if the DEM's position on the Earth is unknown.
    pub fn of(dem: &Dem) -> Option<Self> {
        const MAX_STEPS: u32 = 128;
        let crs = dem.frame.crs.as_ref()?;
        let samples_per_node = dem.overview.size.max_element().div_ceil(MAX_STEPS);
        let size = (dem.overview.size - 1) / samples_per_node + 2;
        let lattice_points_per_node = f64::from(samples_per_node) * f64::from(dem.stride);
        let node_in_crs = |x: i32, y: i32| {
            let lattice_point = DVec2::new(x.into(), y.into()) * lattice_points_per_node;
            dem.frame.to_crs(dem.frame_from_lattice.transform_point2(lattice_point))
        };
        let mut positions = Grid::from_fn(size, node_in_crs).values;
        quietly(|| crs.transform(&Crs::wgs84().ok()?, &mut positions).ok())?;

        let unit_vector = |degrees: DVec2| {
            let (sine, cosine) = degrees.y.to_radians().sin_cos();
            (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine)
        };
        let nodes = Grid { size, values: positions.into_iter().map(unit_vector).collect() };
        Some(Self { nodes, samples_per_node, overview_width: dem.overview.size.x })
    }

    /// The longitude and latitude of the sample at `index` in the overview's values.
    pub fn degrees(&self, index: u32) -> DVec2 {
        let sample = UVec2::new(index % self.overview_width, index / self.overview_width);
        let node = (sample / self.samples_per_node).as_ivec2();
        let fraction = (sample % self.samples_per_node).as_dvec2() / f64::from(self.samples_per_node);
        let [top_left, top_right, bottom_left, bottom_right] = self.nodes.square(node.x, node.y);
        let top = top_left.lerp(top_right, fraction.x);
        let bottom = bottom_left.lerp(bottom_right, fraction.x);
        let direction = top.lerp(bottom, fraction.y);
        let longitude = direction.y.atan2(direction.x);
        let latitude = direction.z.atan2(direction.truncate().length());
        DVec2::new(longitude.to_degrees(), latitude.to_degrees())
    }
}
