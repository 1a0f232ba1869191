//! Finds the header of a table, and in it the columns that hold the geometry.

use csv::StringRecord;

const WKT_NAMES: [&str; 7] = ["wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt"];
const LONGITUDES: [&str; 12] = [
    "longitude",
    "lon",
    "lng",
    "long",
    "longitud",
    "länge",
    "laenge",
    "decimallongitude",
    "londd",
    "longdd",
    "stoplon",
    "gpslongitude",
];
const LATITUDES: [&str; 8] =
    ["latitude", "lat", "latitud", "breite", "decimallatitude", "latdd", "stoplat", "gpslatitude"];
/// The names of x and y that go together. A lone `n` is more often a count.
const AXES: [[&str; 2]; 9] = [
    ["x", "y"],
    ["easting", "northing"],
    ["east", "north"],
    ["xcoord", "ycoord"],
    ["coordx", "coordy"],
    ["pointx", "pointy"],
    ["utmx", "utmy"],
    ["rechtswert", "hochwert"],
    ["e", "n"],
];
const MOST_TITLE_ROWS: usize = 20;

/// Where the geometry is.
#[derive(Clone, Copy)]
pub(crate) enum Layout {
    Wkt(usize),
    Axes { x: usize, y: usize, in_degrees: bool },
}

pub(crate) struct Header {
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

    /// Those of `rows` that hold data: not the titles, a row of units, or the header again on a new page.
    pub fn rows_below(&self, rows: impl Iterator<Item = StringRecord>) -> Vec<StringRecord> {
        const UNITS: [&str; 12] =
            ["m", "km", "ft", "feet", "metres", "meters", "°", "deg", "degree", "degrees", "degrees_east", "dd"];
        let gives_units = |row: &StringRecord| {
            let Layout::Axes { x, .. } = self.layout else { return false };
            row.get(x)
                .is_some_and(|cell| UNITS.contains(&cell.trim_matches(['(', ')', '[', ']']).to_lowercase().as_str()))
        };
        let mut rows = rows.skip(self.title_rows + 1).peekable();
        rows.next_if(gives_units);
        rows.filter(|row| *row != self.names).collect()
    }
}

fn layout(header: &StringRecord) -> Option<Layout> {
    let plain = |name: &str| {
        name.split(['(', '[']).next().unwrap_or("").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
    };
    let find = |names: &[&str]| names.iter().find_map(|name| header.iter().position(|cell| plain(cell) == *name));
    let pair = |x: &[&str], y: &[&str], in_degrees| Some(Layout::Axes { x: find(x)?, y: find(y)?, in_degrees });
    let matching = || AXES.iter().find_map(|&[x, y]| pair(&[x], &[y], false));
    let mixed = || pair(&AXES.map(|[x, _]| x), &AXES.map(|[_, y]| y), false);
    let axes = || pair(&LONGITUDES, &LATITUDES, true).or_else(matching).or_else(mixed);
    find(&WKT_NAMES).map(Layout::Wkt).or_else(axes).or(find(&["shape"]).map(Layout::Wkt))
}
