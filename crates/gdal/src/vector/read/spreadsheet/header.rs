//! Finds the header row of a table, and the columns that hold the geometry.

use csv::StringRecord;

/// The error for a table in which no header is found.
pub(crate) const NO_GEOMETRY_COLUMNS: &str =
    "has no geometry: it needs a WKT column, or two such as X and Y or lon and lat";

// Column names are listed as `normalize` returns them, the likeliest first.
const WKT_NAMES: [&str; 7] = ["wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt"];
const LONGITUDE_NAMES: [&str; 12] = [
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
const LATITUDE_NAMES: [&str; 8] =
    ["latitude", "lat", "latitud", "breite", "decimallatitude", "latdd", "stoplat", "gpslatitude"];
/// Pairs of names for X and Y. A matching pair is preferred, since a column `n` without an `e` is more often a count.
const XY_NAMES: [[&str; 2]; 9] = [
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
/// What the X column holds in a row of units below the header.
const UNIT_NAMES: [&str; 12] =
    ["m", "km", "ft", "feet", "metres", "meters", "°", "deg", "degree", "degrees", "degrees_east", "dd"];
/// How many rows are searched for the header.
const MAX_HEADER_ROW: usize = 20;

/// The indices of the columns that hold the geometry.
#[derive(Clone, Copy)]
pub(crate) enum GeometryColumns {
    Wkt(usize),
    Xy {
        x: usize,
        y: usize,
        /// Whether the columns are named as longitude and latitude.
        is_lon_lat: bool,
    },
}

impl GeometryColumns {
    fn find(names: &StringRecord) -> Option<Self> {
        let names: Vec<String> = names.iter().map(normalize).collect();
        let find = |wanted: &[&str]| wanted.iter().find_map(|wanted| names.iter().position(|name| name == wanted));
        let find_pair = |x: &[&str], y: &[&str], is_lon_lat| Some(Self::Xy { x: find(x)?, y: find(y)?, is_lon_lat });
        find(&WKT_NAMES)
            .map(Self::Wkt)
            .or_else(|| find_pair(&LONGITUDE_NAMES, &LATITUDE_NAMES, true))
            .or_else(|| XY_NAMES.iter().find_map(|&[x, y]| find_pair(&[x], &[y], false)))
            .or_else(|| find_pair(&XY_NAMES.map(|[x, _]| x), &XY_NAMES.map(|[_, y]| y), false))
            .or_else(|| find(&["shape"]).map(Self::Wkt))
    }

    pub fn is_lon_lat(self) -> bool {
        matches!(self, Self::Xy { is_lon_lat: true, .. })
    }
}

/// A column name in lower case, without punctuation or a unit in brackets: `X_Coord (m)` becomes `xcoord`.
fn normalize(name: &str) -> String {
    let without_unit = name.split(['(', '[']).next().unwrap_or_default();
    without_unit.to_lowercase().replace(|character: char| !character.is_alphanumeric(), "")
}

/// The row that names the columns.
pub(crate) struct Header {
    pub names: StringRecord,
    pub geometry: GeometryColumns,
    /// How many non-empty rows come before the header.
    pub title_rows: usize,
}

impl Header {
    /// Finds the first of `rows` that names geometry columns.
    pub(super) fn find(rows: impl Iterator<Item = StringRecord>) -> Option<Self> {
        let mut rows = rows.take(MAX_HEADER_ROW).enumerate();
        rows.find_map(|(title_rows, names)| Some(Self { geometry: GeometryColumns::find(&names)?, names, title_rows }))
    }

    /// Picks the rows that hold data from all `rows` of the table. It drops the titles, the header, a row of units, and
    /// repeats of the header on later pages.
    pub(super) fn data_rows(&self, rows: impl Iterator<Item = StringRecord>) -> Vec<StringRecord> {
        let mut rows = rows.skip(self.title_rows + 1).peekable();
        if let GeometryColumns::Xy { x, .. } = self.geometry {
            let is_unit =
                |cell: &str| UNIT_NAMES.contains(&cell.trim_matches(['(', ')', '[', ']']).to_lowercase().as_str());
            rows.next_if(|row| row.get(x).is_some_and(is_unit));
        }
        rows.filter(|row| *row != self.names).collect()
    }
}
