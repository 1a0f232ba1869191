//! Writes layers that were made in memory, and so have no source file.

use drape_data::output::Output;
use drape_data::{Crs, Features, FileError, Value};
use drape_geometry::paths::{PathKind, Paths};
use gdal::Dataset;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use super::other_layers::preserve_other_layers;
use crate::dataset;
use crate::error::{Cause, in_file};
use crate::vector::convert::{self, OutputTable};
use crate::vector::ogr::{Row, assemble, collection_type};

/// Writes `layers`, whose coordinates are in `crs`, in the format that the output's extension names. Returns notes on
/// what that format has no place for.
pub fn write_layers(mut output: Output, layers: &[Features], crs: Option<&Crs>) -> Result<Vec<String>, FileError> {
    let target = output.target().to_owned();
    let notes = in_file(&target, || {
        let mut dataset = dataset::in_memory()?;
        let mut rows_by_layer = Vec::new();
        for features in layers {
            rows_by_layer.push(add_layer(&mut dataset, features)?);
        }
        let tables = layers.iter().zip(dataset.layers()).zip(&rows_by_layer);
        let tables = tables.map(|((features, layer), rows)| OutputTable::new(&features.name, layer, rows, crs));
        let mut notes = convert::write(tables.collect(), &output.draft())?;
        notes.extend(preserve_other_layers(&mut output)?);
        Ok(notes)
    })?;
    output.finish()?;
    Ok(notes)
}

/// Adds an empty layer with the fields of `features` to `dataset`. Returns a row for each feature that has geometry.
fn add_layer(dataset: &mut Dataset, features: &Features) -> Result<Vec<Row>, Cause> {
    let layer = dataset.create_layer(LayerOptions { name: &features.name, ..LayerOptions::default() })?;
    for column in &features.columns {
        let field_type = if !column.is_numeric() {
            OGRFieldType::OFTString
        } else if column.value_types().has_reals {
            OGRFieldType::OFTReal
        } else {
            OGRFieldType::OFTInteger64
        };
        layer.create_defn_fields(&[(&column.name, field_type)])?;
    }
    let mut rows = Vec::new();
    for (index, mut parts) in parts_by_feature(&features.paths, features.count)?.into_iter().enumerate() {
        let geometry = match parts.len() {
            0 => continue,
            1 => parts.remove(0),
            _ => assemble(collection_type(&parts), parts)?,
        };
        let mut feature = Feature::new(layer.defn())?;
        feature.set_geometry(geometry)?;
        for (field, column) in features.columns.iter().enumerate() {
            match column.get(index) {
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

/// The lines, polygons and points of each feature of `map`.
fn parts_by_feature(map: &Paths, feature_count: usize) -> Result<Vec<Vec<Geometry>>, Cause> {
    let mut parts: Vec<Vec<Geometry>> = vec![Vec::new(); feature_count];
    for part in map.parts() {
        let geometry = if part[0].kind == PathKind::Line {
            build_leaf(Wkb::wkbLineString, map.coords_of(&part[0]))?
        } else {
            let rings = part.iter().map(|ring| build_leaf(Wkb::wkbLinearRing, map.coords_of(ring)));
            assemble(Wkb::wkbPolygon, rings.collect::<Result<_, _>>()?)?
        };
        parts[part[0].feature as usize].push(geometry);
    }
    for &(point, feature) in &map.points {
        parts[feature as usize].push(build_leaf(Wkb::wkbPoint, &[point])?);
    }
    Ok(parts)
}

fn build_leaf(geometry_type: Wkb::Type, positions: &[DVec2]) -> Result<Geometry, Cause> {
    let mut geometry = Geometry::empty(geometry_type)?;
    for &position in positions {
        geometry.add_point_2d(position.into());
    }
    Ok(geometry)
}
