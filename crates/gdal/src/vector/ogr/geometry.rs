//! Builds polygons and collections from the `gdal` crate's geometries.

use gdal::vector::{Geometry, OGRwkbGeometryType as Wkb, geometry_type_flatten};

use crate::error::Cause;

/// Builds a polygon from its rings, or a collection from its members.
pub(crate) fn assemble(geometry_type: Wkb::Type, parts: Vec<Geometry>) -> Result<Geometry, Cause> {
    let mut whole = Geometry::empty(geometry_type)?;
    for part in parts {
        whole.add_geometry(part)?;
    }
    Ok(whole)
}

/// The most specific type of collection that can hold all of `parts`.
pub(crate) fn collection_type(parts: &[Geometry]) -> Wkb::Type {
    let mut types = parts.iter().map(|part| geometry_type_flatten(part.geometry_type()));
    let common_type = types.next().filter(|&first| types.all(|other| other == first));
    match common_type {
        Some(Wkb::wkbPoint) => Wkb::wkbMultiPoint,
        Some(Wkb::wkbLineString) => Wkb::wkbMultiLineString,
        Some(Wkb::wkbPolygon) => Wkb::wkbMultiPolygon,
        _ => Wkb::wkbGeometryCollection,
    }
}
