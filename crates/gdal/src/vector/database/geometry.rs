//! The ways in which SQLite databases store a geometry.

use drape_geometry::plane::Bounds;
use gdal_sys::OGRwkbGeometryType as Wkb;

use crate::error::Cause;
use crate::vector::convert::csv::wkt;
use crate::vector::database::{Database, holds_name, identifier, literal, query};
use crate::vector::ogr::shape::Shape;

const LITTLE_ENDIAN: u8 = 1;
const SPATIALITE_START: u8 = 0x00;
const SPATIALITE_END_OF_BOX: u8 = 0x7c;
const SPATIALITE_MEMBER: u8 = 0x69;
const SPATIALITE_END: u8 = 0xfe;

/// How one column stores its geometries.
#[derive(Clone, Copy)]
pub(crate) enum GeometryEncoding {
    GeoPackage { srs_id: i32 },
    SpatiaLite { srid: i32 },
    Wkb,
    Wkt,
}

impl GeometryEncoding {
    /// Finds the encoding of a column that has geometries. Outside GeoPackages, no register need describe it.
    pub fn of(database: &Database, table: &str, column: &str) -> Result<Self, Cause> {
        let ask = |question: &str| query(&database.dataset, question).map(|answers| answers.concat());
        if database.is_geopackage() {
            let is_of_table = holds_name("table_name", table);
            let srs_id = ask(&format!("SELECT srs_id || '' FROM gpkg_geometry_columns WHERE {is_of_table} LIMIT 1"))?;
            return Ok(Self::GeoPackage { srs_id: srs_id.parse().unwrap_or(0) });
        }
        let value = identifier(column);
        let first_value = format!("FROM {} WHERE {value} IS NOT NULL LIMIT 1", identifier(table));
        if ask(&format!("SELECT typeof({value}) {first_value}"))? == "text" {
            return Ok(Self::Wkt);
        }
        let hex = ask(&format!("SELECT hex({value}) {first_value}"))?;
        let bytes: Vec<u8> =
            (0..hex.len()).step_by(2).filter_map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok()).collect();
        match bytes[..] {
            [SPATIALITE_START, order, a, b, c, d, .., SPATIALITE_END]
                if order >= 0x80 || bytes.get(38) == Some(&SPATIALITE_END_OF_BOX) =>
            {
                let decode = if order & LITTLE_ENDIAN == 0 { i32::from_be_bytes } else { i32::from_le_bytes };
                Ok(Self::SpatiaLite { srid: decode([a, b, c, d]) })
            }
            [0 | LITTLE_ENDIAN, a, b, c, d, ..] if [a, b, c] != [0; 3] || (bytes[0] == 0 && d != 0) => Ok(Self::Wkb),
            _ => Err(format!("`{table}` stores its geometry in a way that cannot be edited; write a .gpkg").into()),
        }
    }

    /// `shape` as an SQL value.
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
            Self::Wkt => literal(&wkt(shape)),
        })
    }
}

fn blob_literal(bytes: &[u8]) -> String {
    let digits = |byte: &u8| [byte >> 4, byte & 15].map(|value| b"0123456789abcdef"[usize::from(value)]);
    let hex = bytes.iter().map(digits).collect::<Vec<_>>().into_flattened();
    format!("X'{}'", String::from_utf8_lossy(&hex))
}

/// A header with the box, which includes the range of Z if there is one, and then WKB.
fn geopackage_blob(shape: Shape, srs_id: i32) -> Vec<u8> {
    const XY_BOX: u8 = 1 << 1;
    const XYZ_BOX: u8 = 2 << 1;
    const EMPTY: u8 = 1 << 4;
    let Bounds { min, max } = shape.bounds();
    let (flags, limits) = if shape.is_empty() {
        (EMPTY, Vec::new())
    } else if shape.has_z() {
        let heights = shape.lists().into_iter().flatten().map(|vertex| vertex[2]);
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

/// A header with the box, and then WKB in which markers take the place of the byte orders.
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
