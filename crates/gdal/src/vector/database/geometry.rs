//! The ways in which SQLite databases store a geometry.

use drape_geometry::plane::Bounds;
use gdal_sys::OGRwkbGeometryType as Wkb;

use super::copy::Database;
use super::query::{name_equals, query, quote_name, quote_text};
use crate::error::Cause;
use crate::vector::ogr::{Shape, to_wkt};

/// The byte order mark of WKB and SpatiaLite. It is also the bit for that order in GeoPackage's flags.
const LITTLE_ENDIAN: u8 = 1;
// The marker bytes in a SpatiaLite blob.
const SPATIALITE_START: u8 = 0x00;
const SPATIALITE_END_OF_BOX: u8 = 0x7c;
const SPATIALITE_MEMBER: u8 = 0x69;
const SPATIALITE_END: u8 = 0xfe;

/// Where the marker after the bounding box is. Before it come the start, the byte order, the SRID and four doubles.
const SPATIALITE_END_OF_BOX_OFFSET: usize = 38;

/// How one column stores its geometries.
#[derive(Clone, Copy)]
pub(crate) enum GeometryEncoding {
    GeoPackage { srs_id: i32 },
    SpatiaLite { srid: i32 },
    Wkb,
    Wkt,
}

impl GeometryEncoding {
    /// Finds the encoding of a geometry column. Outside GeoPackages no system table need describe it, so its first
    /// value is examined.
    pub fn detect(database: &Database, table: &str, column: &str) -> Result<Self, Cause> {
        let query_text = |statement: &str| query(&database.dataset, statement).map(|rows| rows.concat());
        if database.is_geopackage() {
            let is_of_table = name_equals("table_name", table);
            let srs_id =
                query_text(&format!("SELECT srs_id || '' FROM gpkg_geometry_columns WHERE {is_of_table} LIMIT 1"))?;
            return Ok(Self::GeoPackage { srs_id: srs_id.parse().unwrap_or(0) });
        }
        let value = quote_name(column);
        let first_value = format!("FROM {} WHERE {value} IS NOT NULL LIMIT 1", quote_name(table));
        if query_text(&format!("SELECT typeof({value}) {first_value}"))? == "text" {
            return Ok(Self::Wkt);
        }
        let hex = query_text(&format!("SELECT hex({value}) {first_value}"))?;
        let bytes: Vec<u8> = (0..hex.len())
            .step_by(2)
            .filter_map(|offset| u8::from_str_radix(hex.get(offset..offset + 2)?, 16).ok())
            .collect();
        match bytes[..] {
            // A byte order with the high bit set marks a "tiny point", which has no bounding box.
            [SPATIALITE_START, byte_order, a, b, c, d, .., SPATIALITE_END]
                if byte_order >= 0x80 || bytes.get(SPATIALITE_END_OF_BOX_OFFSET) == Some(&SPATIALITE_END_OF_BOX) =>
            {
                let decode = if byte_order & LITTLE_ENDIAN == 0 { i32::from_be_bytes } else { i32::from_le_bytes };
                Ok(Self::SpatiaLite { srid: decode([a, b, c, d]) })
            }
            // WKB starts with its byte order, and then a type that is not zero.
            [0 | LITTLE_ENDIAN, a, b, c, d, ..] if [a, b, c] != [0; 3] || (bytes[0] == 0 && d != 0) => Ok(Self::Wkb),
            _ => Err(format!("`{table}` stores its geometry in a way that cannot be edited; write a .gpkg").into()),
        }
    }

    /// Encodes `shape` as an SQL literal.
    pub fn to_sql(self, shape: Shape) -> Result<String, Cause> {
        Ok(match self {
            Self::GeoPackage { srs_id } => blob_literal(&geopackage_blob(shape, srs_id)),
            Self::SpatiaLite { .. } if shape.has_curves() => {
                return Err("SpatiaLite cannot hold curves; write a .gpkg".into());
            }
            // SpatiaLite has no empty geometries.
            Self::SpatiaLite { .. } if shape.is_empty() => "NULL".to_owned(),
            Self::SpatiaLite { srid } => blob_literal(&spatialite_blob(shape, srid)),
            Self::Wkb => blob_literal(&shape.to_wkb()),
            Self::Wkt => quote_text(&to_wkt(shape)),
        })
    }
}

fn blob_literal(bytes: &[u8]) -> String {
    let digits = |byte: &u8| [byte >> 4, byte & 15].map(|value| b"0123456789abcdef"[usize::from(value)]);
    let hex = bytes.iter().map(digits).collect::<Vec<_>>().into_flattened();
    format!("X'{}'", String::from_utf8_lossy(&hex))
}

/// Encodes GeoPackage's blob: a header with the bounding box, which includes the range of Z if there is one, and then
/// WKB.
fn geopackage_blob(shape: Shape, srs_id: i32) -> Vec<u8> {
    const XY_BOX: u8 = 1 << 1;
    const XYZ_BOX: u8 = 2 << 1;
    const EMPTY: u8 = 1 << 4;
    let Bounds { min, max } = shape.bounds();
    let (flags, limits) = if shape.is_empty() {
        (EMPTY, Vec::new())
    } else if shape.has_z() {
        let heights = shape.vertex_lists().into_iter().flatten().map(|vertex| vertex[2]);
        let [low, high] = heights.fold([f64::NAN; 2], |[low, high], z| [low.min(z), high.max(z)]);
        (XYZ_BOX, vec![min.x, max.x, min.y, max.y, low, high])
    } else {
        (XY_BOX, vec![min.x, max.x, min.y, max.y])
    };
    let mut bytes = vec![b'G', b'P', 0, flags | LITTLE_ENDIAN];
    bytes.extend(srs_id.to_le_bytes());
    bytes.extend(limits.into_iter().flat_map(f64::to_le_bytes));
    bytes.extend(shape.to_wkb());
    bytes
}

/// Encodes SpatiaLite's blob: a header with the bounding box, and then WKB with marker bytes in place of the byte
/// orders.
fn spatialite_blob(shape: Shape, srid: i32) -> Vec<u8> {
    /// The byte order, the type and the count of members.
    const COLLECTION_HEADER_BYTES: usize = 9;
    let mut wkb = shape.to_wkb();
    wkb[0] = SPATIALITE_END_OF_BOX;
    if (Wkb::wkbMultiPoint..=Wkb::wkbGeometryCollection).contains(&shape.flat_type()) {
        let mut member_start = COLLECTION_HEADER_BYTES;
        for member in shape.parts() {
            wkb[member_start] = SPATIALITE_MEMBER;
            member_start += member.to_wkb().len();
        }
    }
    let Bounds { min, max } = shape.bounds();
    let mut bytes = vec![SPATIALITE_START, LITTLE_ENDIAN];
    bytes.extend(srid.to_le_bytes());
    bytes.extend([min.x, min.y, max.x, max.y].into_iter().flat_map(f64::to_le_bytes));
    bytes.extend(wkb);
    bytes.push(SPATIALITE_END);
    bytes
}
