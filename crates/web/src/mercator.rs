//! Converts between degrees, world coordinates and tiles. The crate's documentation defines world coordinates.

use std::f64::consts::{PI, TAU};
use std::fmt;

use drape_data::EARTH_RADIUS_M;
use drape_geometry::plane::Bounds;
use glam::DVec2;

/// The distance from the centre of the world's square to its sides, in the metres of EPSG:3857.
pub const HALF_WORLD_M: f64 = PI * EARTH_RADIUS_M;

/// Converts west, south, east and north in degrees to world coordinates.
///
/// If east is less than west, the area crosses 180°. Latitudes beyond about 85° are clamped.
///
/// ```
/// let pacific = drape_web::world_from_degrees([90.0, 0.0, -90.0, 89.0]);
/// assert_eq!((pacific.min.to_array(), pacific.max.to_array()), ([0.75, 0.0], [1.25, 0.5]));
/// ```
pub fn world_from_degrees([west, south, east, north]: [f64; 4]) -> Bounds {
    let project = |longitude: f64, latitude: f64| {
        let y = 0.5 - latitude.clamp(-89.0, 89.0).to_radians().tan().asinh() / TAU;
        DVec2::new(longitude / 360.0 + 0.5, y.clamp(0.0, 1.0))
    };
    let east = if east < west { east + 360.0 } else { east.min(west + 360.0) };
    Bounds { min: project(west, north), max: project(east, south) }
}

/// Converts an area in world coordinates to west, south, east and north in degrees.
pub fn degrees_from_world(area: Bounds) -> [f64; 4] {
    let longitude = |x: f64| (x - 0.5) * 360.0;
    let latitude = |y: f64| ((0.5 - y) * TAU).sinh().atan().to_degrees();
    [longitude(area.min.x), latitude(area.max.y), longitude(area.max.x), latitude(area.min.y)]
}

/// The position of a tile in the pyramid. It displays as `zoom/x/y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileId {
    /// The zoom level. The world is `2^zoom` tiles wide and high.
    pub zoom: u8,
    /// The column, counted from the west.
    pub x: u32,
    /// The row, counted from the north.
    pub y: u32,
}

impl TileId {
    /// The tile at `zoom` that contains a position in world coordinates.
    pub fn at(position: DVec2, zoom: u8) -> Self {
        let count = 1_u32 << zoom;
        let index = |coordinate: f64| ((coordinate * f64::from(count)) as u32).min(count - 1);
        Self { zoom, x: index(position.x.rem_euclid(1.0)), y: index(position.y) }
    }

    /// The row counted from the south, as TMS and MBTiles number it.
    pub fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.y
    }

    /// The area that the tile covers, in world coordinates.
    pub fn area(self) -> Bounds {
        let corner = DVec2::new(self.x.into(), self.y.into());
        let count = f64::from(1_u32 << self.zoom);
        Bounds { min: corner / count, max: (corner + 1.0) / count }
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}/{}", self.zoom, self.x, self.y)
    }
}
