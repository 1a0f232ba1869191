//! Finds the header of a table, and in it the columns that hold the geometry.

use csv::StringRecord;

const WKT_NAMES: [&str; 7] = ["wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt"];
/// Pairs of names for x and y. The first three are in degrees.
const AXIS_NAMES: [[&[&str]; 2]; 4] = [
    [&["longitude", "lon", "lng", "long", "longitud", "länge", "laenge"], &["latitude", "lat", "latitud", "breite"]],
    [&["decimallongitude", "londd", "longdd"], &["decimallatitude", "latdd"]],
    [&["stoplon", "gpslongitude"], &["stoplat", "gpslatitude"]],
    [
        &["x", "easting", "east", "e", "xcoord", "coordx", "pointx", "rechtswert"],
        &["y", "northing", "north", "n", "ycoord", "coordy", "pointy", "hochwert"],
    ],
];
const MOST_TITLE_ROWS: usize = 20;

/// Where the geometry is.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    Wkt(usize),
    Axes { x: usize, y: usize, in_degrees: bool },
}

pub(super) struct Header {
    pub names: StringRecord,
    pub layout: Layout,
    /// How many rows that are not empty come before it.
    pub title_rows: usize,
}

impl Header {
    /// The first of `rows` that names a geometry.
    pub fn find(rows: impl Iterator<Item = StringRecord>) -> Option<Self> {
        let mut rows = rows.take(MOST_TITLE_ROWS).enumerate();
        rows.find_map(|(title_rows, names)| Some(Self { layout: layout(&names)?, names, title_rows }))
    }
}

fn layout(header: &StringRecord) -> Option<Layout> {
    let plain = |name: &str| {
        name.split(['(', '[']).next().unwrap_or("").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
    };
    let find = |names: &[&str]| names.iter().find_map(|name| header.iter().position(|cell| plain(cell) == *name));
    let axes = || {
        let mut pairs = AXIS_NAMES.iter().enumerate();
        pairs.find_map(|(index, [x, y])| Some(Layout::Axes { x: find(x)?, y: find(y)?, in_degrees: index < 3 }))
    };
    find(&WKT_NAMES).map(Layout::Wkt).or_else(axes).or(find(&["shape"]).map(Layout::Wkt))
}
