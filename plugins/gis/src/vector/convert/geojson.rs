//! Writes GeoJSON whose numbers read back exactly.

use std::fs::File;
use std::io::{BufWriter, Result as IoResult, Write};
use std::path::Path;

use drape_geometry::internal::position;
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;
use serde_json::{Value, json};

use super::{Table, ensure_one_geometry};
use crate::Crs;
use crate::crs::{Proj, Transform};
use crate::error::Cause;
use crate::vector::row::{Field, FieldKind, Row};
use crate::vector::shape::Shape;

struct Writer<W> {
    file: W,
    transform: Transform,
    /// Whether whole numbers go without ".0".
    is_terse: bool,
}

/// Writes a collection, or a sequence of features with `separator` before each. Returns the names of the fields.
pub(super) fn write(table: &Table, separator: Option<&str>, path: &Path) -> Result<Vec<String>, Cause> {
    // GeoJSON can name a CRS only by its code, and a sequence not at all. Any other becomes its default.
    let code = table.crs.and_then(Crs::code).filter(|_| separator.is_none());
    let degrees = table.crs.filter(|_| code.is_none()).map(Crs::usual_degrees).transpose()?;
    let transform = Transform::between(table.crs, degrees.as_ref())?;
    let mut writer =
        Writer { file: BufWriter::new(File::create(path)?), transform, is_terse: table.decimals.is_some() };
    if separator.is_none() {
        write!(writer.file, "{{\n\"type\": \"FeatureCollection\",\n\"name\": {},\n", json!(table.name))?;
        if let Some(code) = code {
            writeln!(writer.file, "{},", crs_member(&code))?;
        }
        writeln!(writer.file, "\"features\": [")?;
    }
    for (index, row) in table.rows.iter().enumerate() {
        ensure_one_geometry(row)?;
        writer.text(separator.unwrap_or_default())?;
        writer.feature(row, &table.fields)?;
        writer.text(if separator.is_none() && index + 1 < table.rows.len() { ",\n" } else { "\n" })?;
    }
    writer.text(if separator.is_none() { "]\n}\n" } else { "" })?;
    writer.file.flush()?;
    Ok(table.fields.iter().map(|field| field.name.clone()).collect())
}

/// The fields of a row, as a JSON object.
pub(super) fn properties(row: &Row, fields: &[Field]) -> String {
    let members: Vec<_> = fields.iter().map(|field| format!("{}: {}", json!(field.name), value(row, field))).collect();
    format!("{{{}}}", members.join(", "))
}

/// The member that names a CRS by its `code`.
pub(super) fn crs_member(code: &str) -> String {
    let name = format!("urn:ogc:def:crs:{}", code.replace(':', "::"));
    let name = name.replace("EPSG::4326", "OGC::CRS84").replace("OGC::", "OGC:1.3:");
    format!("\"crs\": {{\"type\": \"name\", \"properties\": {{\"name\": {}}}}}", json!(name))
}

/// A value as JSON.
fn value(row: &Row, field: &Field) -> String {
    let Some(text) = row.exact_text(field) else { return "null".into() };
    match field.kind {
        FieldKind::Boolean => json!(row.integer(field) != 0).to_string(),
        FieldKind::Real => json!(row.real(field)).to_string(),
        FieldKind::Integer | FieldKind::List => text,
        FieldKind::Json if serde_json::from_str::<Value>(&text).is_ok() => text.replace(['\r', '\n'], " "),
        _ => json!(text).to_string(),
    }
}

impl<W: Write> Writer<W> {
    fn text(&mut self, text: &str) -> IoResult<()> {
        self.file.write_all(text.as_bytes())
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> IoResult<()>,
    ) -> IoResult<()> {
        self.text("[")?;
        for (index, item) in items.into_iter().enumerate() {
            self.text(if index == 0 { "" } else { "," })?;
            write(self, item)?;
        }
        self.text("]")
    }

    fn feature(&mut self, row: &Row, fields: &[Field]) -> IoResult<()> {
        write!(self.file, "{{\"type\": \"Feature\", \"properties\": {}, \"geometry\": ", properties(row, fields))?;
        match row.shapes().next() {
            Some(shape) if shape.is_empty() && shape.flat_type() == Wkb::wkbPoint => self.text("null")?,
            Some(shape) if shape.has_curves() => shape.with_lines_for_curves(|lines| self.geometry(lines))?,
            Some(shape) => self.geometry(shape)?,
            None => self.text("null")?,
        }
        self.text("}")
    }

    fn geometry(&mut self, shape: Shape) -> IoResult<()> {
        let name = match shape.flat_type() {
            Wkb::wkbPoint => "Point",
            Wkb::wkbLineString => "LineString",
            Wkb::wkbPolygon | Wkb::wkbTriangle | Wkb::wkbCurvePolygon => "Polygon",
            Wkb::wkbMultiPoint => "MultiPoint",
            Wkb::wkbMultiLineString | Wkb::wkbMultiCurve => "MultiLineString",
            Wkb::wkbMultiPolygon | Wkb::wkbMultiSurface | Wkb::wkbTIN | Wkb::wkbPolyhedralSurface => "MultiPolygon",
            _ => {
                self.text("{\"type\": \"GeometryCollection\", \"geometries\": ")?;
                self.list(shape.parts().filter(|part| !part.is_empty()), Self::geometry)?;
                return self.text("}");
            }
        };
        write!(self.file, "{{\"type\": \"{name}\", \"coordinates\": ")?;
        self.coordinates(shape)?;
        self.text("}")
    }

    fn coordinates(&mut self, shape: Shape) -> IoResult<()> {
        if !shape.is_leaf() {
            return self.list(shape.parts().filter(|part| !part.is_empty()), Self::coordinates);
        }
        let mut vertices = Vec::new();
        shape.read(&mut vertices);
        let mut positions: Vec<DVec2> = vertices.iter().map(position).collect();
        self.transform.apply(&mut positions);
        let axes = if shape.has_z() { 3 } else { 2 };
        let mut moved = positions.into_iter().zip(vertices).map(|(p, [_, _, z, _])| [p.x, p.y, z]);
        let write = |writer: &mut Self, vertex: [f64; 3]| {
            let axes = if vertex[2].is_finite() { axes } else { 2 };
            let is_terse = writer.is_terse;
            let number = |own: f64| {
                if is_terse && own.fract() == 0.0 && own.abs() < 1e15 { json!(own as i64) } else { json!(own) }
            };
            writer.list(&vertex[..axes], |writer, &own| Ok(serde_json::to_writer(&mut writer.file, &number(own))?))
        };
        match shape.flat_type() {
            Wkb::wkbPoint => moved.try_for_each(|vertex| write(self, vertex)),
            _ => self.list(moved, write),
        }
    }
}
