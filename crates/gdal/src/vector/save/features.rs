//! Writes layers that were made in memory, in the format that the output's extension names.

use drape_data::output::Output;
use drape_data::{Crs, FileError};
use drape_geometry::paths::{PathKind, Paths};
use gdal::Dataset;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use crate::error::{Cause, in_file};
use crate::vector::convert::Table;
use crate::vector::ogr::row::Row;
use crate::vector::save::other_layers;
use crate::vector::{Features, Value, convert};

/// Writes layers whose coordinates are in `crs`. Returns notes of what the format could not hold.
pub fn write_layers(mut output: Output, layers: &[Features], crs: Option<&Crs>) -> Result<Vec<String>, FileError> {
    let target = output.target().to_owned();
    let notes = in_file(&target, || {
        let mut dataset = crate::dataset::in_memory()?;
        let rows: Vec<Vec<Row>> =
            layers.iter().map(|layer| add_layer(&mut dataset, layer)).collect::<Result<_, _>>()?;
        let tables = layers.iter().zip(dataset.layers()).zip(&rows);
        let tables = tables.map(|((features, layer), rows)| Table::new(&features.name, layer, rows, crs));
        let mut notes = convert::write(tables.collect(), &output.draft())?;
        notes.extend(other_layers::keep(&mut output)?);
        Ok(notes)
    })?;
    output.finish().map(|()| notes)
}

/// Adds an empty layer with the fields of `features`, and returns those of its rows that have geometry.
fn add_layer(dataset: &mut Dataset, features: &Features) -> Result<Vec<Row>, Cause> {
    let layer = dataset.create_layer(LayerOptions { name: &features.name, ..LayerOptions::default() })?;
    for column in &features.columns {
        let kind = match column.is_numeric() {
            true if column.value_types().has_reals => OGRFieldType::OFTReal,
            true => OGRFieldType::OFTInteger64,
            false => OGRFieldType::OFTString,
        };
        layer.create_defn_fields(&[(&column.name, kind)])?;
    }
    let mut rows = Vec::new();
    for (id, geometry) in geometries(&features.paths, features.count)?.into_iter().enumerate() {
        let Some(geometry) = geometry else { continue };
        let mut feature = Feature::new(layer.defn())?;
        feature.set_geometry(geometry)?;
        for (field, column) in features.columns.iter().enumerate() {
            match column.get(id) {
                Value::Integer(integer) => feature.set_field_integer64(field, *integer)?,
                Value::Real(real) => feature.set_field_double(field, *real)?,
                Value::Text(text) => feature.set_field_string(field, text)?,
                _ => {}
            }
        }
        rows.push(feature.into());
    }
    Ok(rows)
}

/// A polygon of rings, or a collection of members.
pub(crate) fn assembled(kind: Wkb::Type, parts: Vec<Geometry>) -> Result<Geometry, Cause> {
    let mut whole = Geometry::empty(kind)?;
    parts.into_iter().try_for_each(|part| whole.add_geometry(part))?;
    Ok(whole)
}

/// The narrowest type that can hold all of `parts`.
pub(crate) fn collection_type(parts: &[Geometry]) -> Wkb::Type {
    let flat_type = |part: &Geometry| gdal::vector::geometry_type_flatten(part.geometry_type());
    let common = parts.first().map(flat_type).filter(|&first| parts.iter().all(|part| flat_type(part) == first));
    match common {
        Some(Wkb::wkbPoint) => Wkb::wkbMultiPoint,
        Some(Wkb::wkbLineString) => Wkb::wkbMultiLineString,
        Some(Wkb::wkbPolygon) => Wkb::wkbMultiPolygon,
        _ => Wkb::wkbGeometryCollection,
    }
}

fn geometries(map: &Paths, count: usize) -> Result<Vec<Option<Geometry>>, Cause> {
    let simple = |kind: Wkb::Type, points: &[DVec2]| {
        let mut geometry = Geometry::empty(kind)?;
        points.iter().for_each(|p| geometry.add_point_2d((p.x, p.y)));
        Ok::<_, Cause>(geometry)
    };
    let mut parts: Vec<Vec<Geometry>> = (0..count).map(|_| Vec::new()).collect();
    for part in map.parts() {
        parts[part[0].feature as usize].push(if part[0].kind == PathKind::Line {
            simple(Wkb::wkbLineString, map.coords_of(&part[0]))?
        } else {
            let rings = part.iter().map(|ring| simple(Wkb::wkbLinearRing, map.coords_of(ring)));
            assembled(Wkb::wkbPolygon, rings.collect::<Result<_, _>>()?)?
        });
    }
    for &(point, feature) in &map.points {
        parts[feature as usize].push(simple(Wkb::wkbPoint, &[point])?);
    }
    let collect = |mut parts: Vec<Geometry>| {
        if parts.len() < 2 {
            return Ok(parts.pop());
        }
        assembled(collection_type(&parts), parts).map(Some)
    };
    parts.into_iter().map(collect).collect()
}
