//! Cleans the polygons of a layer, and puts the results back into its rows.

use drape_geometry::Error;
use drape_geometry::clean::{Cleaner, Repairs, Rings};
use drape_geometry::vertices::{OriginalRings, Vertex};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use super::working_copy::WorkingCopy;
use crate::vector::ogr::{OwnedShape, Row, Shape};

/// Cleans `layer` as one coverage. The features in the returned report are numbered from `first_feature`.
pub(crate) fn clean(layer: &mut WorkingCopy, cleaner: &Cleaner, first_feature: u32) -> Result<Repairs, Error> {
    let row_of = |feature: u32| (feature - first_feature) as usize;
    let mut map = layer.paths(first_feature);
    for path in &mut map.paths {
        path.fixed |= !is_repairable(&layer.rows[row_of(path.feature)]);
    }
    let cleaned = cleaner.clean_paths(&map)?;
    for (feature, polygons) in cleaned.changed {
        let repaired = layer.rows[row_of(feature)].shapes().next().map(|old| replace_polygons(old, &polygons));
        if let Some(shape) = repaired {
            layer.set_repaired_shape(row_of(feature), shape);
        }
    }
    Ok(cleaned.repairs)
}

/// Turns every polygon of `layer` into a multipolygon of one part.
pub(crate) fn promote_to_multipolygons(layer: &mut WorkingCopy) {
    for (row, is_changed) in layer.rows.iter_mut().zip(&mut layer.is_changed) {
        let Some(polygon) = row.shapes().next().filter(|shape| shape.flat_type() == Wkb::wkbPolygon) else { continue };
        let part = (!polygon.is_empty()).then(|| OwnedShape::copy_of(polygon));
        let multipolygon = OwnedShape::empty(Wkb::wkbMultiPolygon, polygon).with_parts(part);
        row.set_shape(multipolygon);
        *is_changed = true;
    }
}

/// Whether the cleaner may change `row`. The faces of a solid are not a coverage. In a row with several geometry
/// columns, it would not be known which of them a repaired polygon belongs to.
fn is_repairable(row: &Row) -> bool {
    row.geometry_column_count() == 1 && row.shapes().all(|shape| shape.flat_type() != Wkb::wkbPolyhedralSurface)
}

/// The polygons, lines and points of `shape`, however deeply they are nested in collections.
fn members(shape: Shape) -> Vec<Shape> {
    let is_single = shape.is_polygon() || shape.is_leaf() || shape.flat_type() == Wkb::wkbCompoundCurve;
    if is_single { vec![shape] } else { shape.parts().flat_map(members).collect() }
}

/// A copy of `old` whose polygons are replaced by `polygons`. New vertices take Z and M from the nearest old ring.
fn replace_polygons(old: Shape, polygons: &[Rings]) -> OwnedShape {
    let (old_polygons, others): (Vec<Shape>, Vec<Shape>) =
        members(old).into_iter().partition(|shape| shape.is_polygon());
    let old_rings = (old.has_z() || old.has_m()).then(|| {
        let rings: Vec<Vec<Vertex>> = old_polygons.into_iter().flat_map(Shape::vertex_lists).collect();
        OriginalRings::new(rings.iter().map(Vec::as_slice))
    });
    let build_vertex = |&position: &DVec2| match &old_rings {
        Some(rings) => rings.vertex(position),
        None => [position.x, position.y, 0.0, 0.0],
    };
    let build_ring = |positions: &Vec<DVec2>| {
        let ring = OwnedShape::empty(Wkb::wkbLinearRing, old);
        ring.shape().set_vertices(&positions.iter().map(build_vertex).collect::<Vec<_>>());
        ring
    };
    let build_polygon =
        |rings: &Rings| OwnedShape::empty(Wkb::wkbPolygon, old).with_parts(rings.iter().map(build_ring));
    match polygons {
        [] if old.is_polygon() => OwnedShape::empty(Wkb::wkbPolygon, old),
        [polygon] if old.is_polygon() => build_polygon(polygon),
        _ if old.flat_type() == Wkb::wkbGeometryCollection => OwnedShape::empty(Wkb::wkbGeometryCollection, old)
            .with_parts(polygons.iter().map(build_polygon).chain(others.into_iter().map(OwnedShape::copy_of))),
        _ => OwnedShape::empty(Wkb::wkbMultiPolygon, old).with_parts(polygons.iter().map(build_polygon)),
    }
}
