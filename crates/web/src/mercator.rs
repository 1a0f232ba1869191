//! Places on the square world of web maps: from 0 to 1, eastward and southward. Beyond 180°, x runs on past 1.

use std::f64::consts::{PI, TAU};
use std::fmt;

use drape_data::EARTH_RADIUS_M;
use drape_geometry::plane::Bounds;
use glam::DVec2;

/// From the middle of that square to its side, in the metres of EPSG:3857.
pub const HALF_WORLD_M: f64 = PI * EARTH_RADIUS_M;

/// From west, south, east and north. A box whose east is less than its west crosses 180°.
pub fn world_from_degrees([west, south, east, north]: [f64; 4]) -> Bounds {
    let place = |longitude: f64, latitude: f64| {
        let southward = 0.5 - latitude.clamp(-89.0, 89.0).to_radians().tan().asinh() / TAU;
        DVec2::new(longitude / 360.0 + 0.5, southward.clamp(0.0, 1.0))
    };
    let east = if east < west { east + 360.0 } else { east.min(west + 360.0) };
    Bounds { min: place(west, north), max: place(east, south) }
}

/// The other way.
pub fn degrees_from_world(area: Bounds) -> [f64; 4] {
    let longitude = |x: f64| (x - 0.5) * 360.0;
    let latitude = |y: f64| ((0.5 - y) * TAU).sinh().atan().to_degrees();
    [longitude(area.min.x), latitude(area.max.y), longitude(area.max.x), latitude(area.min.y)]
}

/// One tile. Rows count from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileId {
    /// There are two to this power each way.
    pub zoom: u8,
    /// Its column.
    pub x: u32,
    /// Its row.
    pub y: u32,
}

impl TileId {
    /// The one that holds a place.
    pub fn at(place: DVec2, zoom: u8) -> Self {
        let (count, last) = (f64::from(1_u32 << zoom), (1 << zoom) - 1);
        Self { zoom, x: ((place.x.rem_euclid(1.0) * count) as u32).min(last), y: ((place.y * count) as u32).min(last) }
    }

    /// Its row from the south, as TMS and MBTiles count.
    pub fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.y
    }

    /// What it covers.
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
