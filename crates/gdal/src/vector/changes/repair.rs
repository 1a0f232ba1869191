//! Cleans the polygons of a layer, and puts them back into its rows.

use drape_geometry::Error;
use drape_geometry::clean::{Cleaner, Repairs, Rings};
use drape_geometry::vertices::{OriginalRings, Vertex};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::ogr::row::Row;
use crate::vector::ogr::shape::{OwnedShape, Shape};

/// The features in the result are numbered from `first_feature`.
pub(crate) fn clean(layer: &mut LoadedLayer, cleaner: &Cleaner, first_feature: u32) -> Result<Repairs, Error> {
    let (mut paths, row_of) = (layer.paths(first_feature), |feature: u32| (feature - first_feature) as usize);
    paths.paths.iter_mut().for_each(|path| path.fixed |= !can_be_replaced(&layer.rows[row_of(path.feature)]));
    let cleaned = cleaner.clean_paths(&paths)?;
    for (feature, polygons) in cleaned.changed {
        let replacement = layer.rows[row_of(feature)].shapes().next().map(|old| with_polygons(old, &polygons));
        if let Some(shape) = replacement {
            layer.replace_shape(row_of(feature), shape);
        }
    }
    Ok(cleaned.repairs)
}

/// Makes a multipolygon of each polygon.
pub(crate) fn make_all_multiple(layer: &mut LoadedLayer) {
    for (row, is_changed) in layer.rows.iter_mut().zip(&mut layer.is_changed) {
        let Some(single) = row.shapes().next().filter(|shape| shape.flat_type() == Wkb::wkbPolygon) else { continue };
        let part = (!single.is_empty()).then(|| OwnedShape::copy_of(single));
        let multiple = OwnedShape::empty(Wkb::wkbMultiPolygon, single).with_parts(part);
        row.set_shape(multiple);
        *is_changed = true;
    }
}

/// The faces of a solid are no coverage, and a second geometry could not be told from the first.
fn can_be_replaced(row: &Row) -> bool {
    // SAFETY: the row is live.
    let columns = unsafe { gdal_sys::OGR_F_GetGeomFieldCount(row.handle()) };
    columns == 1 && row.shapes().all(|shape| shape.flat_type() != Wkb::wkbPolyhedralSurface)
}

fn is_polygon(shape: Shape) -> bool {
    matches!(shape.flat_type(), Wkb::wkbPolygon | Wkb::wkbCurvePolygon)
}

/// Its polygons, lines and points, however deep they are in collections.
fn members(shape: Shape) -> Vec<Shape> {
    let is_single = is_polygon(shape) || shape.is_leaf() || shape.flat_type() == Wkb::wkbCompoundCurve;
    if is_single { vec![shape] } else { shape.parts().flat_map(members).collect() }
}

/// `old`, with `polygons` in place of its own.
fn with_polygons(old: Shape, polygons: &[Rings]) -> OwnedShape {
    let (own, others): (Vec<Shape>, Vec<Shape>) = members(old).into_iter().partition(|&member| is_polygon(member));
    let former = (old.has_z() || old.has_m()).then(|| {
        let rings: Vec<Vec<Vertex>> = own.into_iter().flat_map(Shape::lists).collect();
        OriginalRings::new(rings.iter().map(Vec::as_slice))
    });
    let ring = |positions: &Vec<DVec2>| {
        let vertex = |&p: &DVec2| former.as_ref().map_or([p.x, p.y, 0.0, 0.0], |former| former.vertex(p));
        let ring = OwnedShape::empty(Wkb::wkbLinearRing, old);
        ring.shape().write(&positions.iter().map(vertex).collect::<Vec<_>>());
        ring
    };
    let polygon = |rings: &Rings| OwnedShape::empty(Wkb::wkbPolygon, old).with_parts(rings.iter().map(ring));
    match polygons {
        [] if is_polygon(old) => OwnedShape::empty(Wkb::wkbPolygon, old),
        [only] if is_polygon(old) => polygon(only),
        _ if old.flat_type() == Wkb::wkbGeometryCollection => OwnedShape::empty(Wkb::wkbGeometryCollection, old)
            .with_parts(polygons.iter().map(polygon).chain(others.into_iter().map(OwnedShape::copy_of))),
        _ => OwnedShape::empty(Wkb::wkbMultiPolygon, old).with_parts(polygons.iter().map(polygon)),
    }
}
