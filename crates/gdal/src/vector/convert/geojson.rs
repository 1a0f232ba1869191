//! Writes GeoJSON whose numbers read back exactly.

use std::fs::File;
use std::io::{BufWriter, Result as IoResult, Write};
use std::path::Path;

use drape_data::Crs;
use drape_data::option_names::CRS;
use drape_geometry::antimeridian::Wrap;
use drape_geometry::paths::Paths;
use drape_geometry::vertices::{Vertex, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use serde_json::{Value, json};

use super::column::Column;
use super::table::OutputTable;
use super::vertex_losses::Capability;
use super::winding::is_backwards;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::ogr::{Row, Shape};

/// Writes features and their geometry as JSON.
struct Writer<W> {
    file: W,
    /// Whether whole numbers are written without `.0`.
    omits_zero_fraction: bool,
    /// Whether M is written as a fourth number. RFC 7946 advises against that, so it is only for GeoJSON that had one.
    writes_m: bool,
    /// How X repeats round the globe, if it does.
    wrap: Option<Wrap>,
}

/// Writes `table` as a feature collection, or as a sequence of features with `separator` before each. Returns notes on
/// what the file lacks.
pub(crate) fn write(table: &OutputTable, separator: Option<&str>, path: &Path) -> Result<Vec<String>, Cause> {
    table.ensure_one_geometry_per_row()?;
    let mut writer = Writer {
        file: BufWriter::new(File::create(path)?),
        omits_zero_fraction: table.decimals.is_some(),
        writes_m: table.has_geojson_measures,
        wrap: table.crs.as_ref().and_then(|crs| Wrap::for_metric(crs.metric)),
    };
    if separator.is_none() {
        write!(writer.file, "{{\n\"type\": \"FeatureCollection\",\n\"name\": {},\n", json!(table.name))?;
        if let Some(name) = table.crs.as_ref().and_then(crs_name) {
            writeln!(writer.file, "{},", crs_member(&name))?;
        }
        writeln!(writer.file, "\"features\": [")?;
    }
    for (index, row) in table.rows.iter().enumerate() {
        writer.text(separator.unwrap_or_default())?;
        writer.feature(row, &format_values(table, index, &[]))?;
        writer.text(if separator.is_none() && index + 1 < table.rows.len() { ",\n" } else { "\n" })?;
    }
    writer.text(if separator.is_none() { "]\n}\n" } else { "" })?;
    writer.file.flush()?;
    let left_out: &[Capability] =
        if writer.writes_m { &[Capability::Curves] } else { &[Capability::M, Capability::Curves] };
    Ok(left_out.iter().filter_map(|capability| capability.loss_note(table.rows.iter())).collect())
}

/// Formats the `id`, the foreign members and the `properties` of the row with this `index`, as members of a JSON
/// object. A foreign member whose name is `reserved` gets an underscore after it.
pub(super) fn format_values(table: &OutputTable, index: usize, reserved: &[&str]) -> String {
    let row = &table.rows[index];
    let mut text = String::new();
    for member in &table.members {
        if let Some(value) = member.json(index, row) {
            let suffix = if reserved.contains(&member.name.as_str()) { "_" } else { "" };
            text += &format!("{}: {value}, ", json!(member.name.clone() + suffix));
        }
    }
    let property =
        |column: &Column| format!("{}: {}", json!(column.name), column.json(index, row).unwrap_or("null".into()));
    text + &format!("\"properties\": {{{}}}", table.columns.iter().map(property).collect::<Vec<_>>().join(", "))
}

/// The URN of `crs`. GeoJSON can name a CRS only by a code, or by those of its horizontal and vertical parts.
pub(super) fn crs_name(crs: &Crs) -> Option<String> {
    let urn_of_parts = || {
        let definition: Value = serde_json::from_str(&crs.spatial_ref().ok()?.to_projjson().ok()?).ok()?;
        let part = |part: &Value| {
            Some(format!(",crs:{}::{}", part["id"]["authority"].as_str()?, part["id"]["code"].as_u64()?))
        };
        let parts: Option<String> = definition["components"].as_array()?.iter().map(part).collect();
        Some(format!("urn:ogc:def:crs{}", parts?))
    };
    let Some(code) = crs.code() else { return crate::library::quietly(urn_of_parts) };
    let name = format!("urn:ogc:def:crs:{}", code.replace(':', "::"));
    Some(name.replace("EPSG::4326", "OGC::CRS84").replace("OGC::", "OGC:1.3:"))
}

/// Formats the `crs` member for the URN `name`.
pub(super) fn crs_member(name: &str) -> String {
    format!("\"crs\": {{\"type\": \"name\", \"properties\": {{\"name\": {}}}}}", json!(name))
}

/// A note if the file will not be able to say where `table` is, so that readers will assume WGS 84.
pub(super) fn crs_note(table: &OutputTable) -> Option<String> {
    match &table.crs {
        None => Some(format!("names no CRS, so most programs will take it for degrees; {CRS} sets one")),
        Some(crs) if !crs.is_on_earth() && crs.code().is_none() => {
            Some(format!("cannot name {}, so most programs will take it for the Earth's degrees", crs.name))
        }
        Some(_) => None,
    }
}

impl<W: Write> Writer<W> {
    fn text(&mut self, text: &str) -> IoResult<()> {
        self.file.write_all(text.as_bytes())
    }

    /// Writes a JSON array, with `write` for each item.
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

    fn feature(&mut self, row: &Row, values_json: &str) -> IoResult<()> {
        write!(self.file, "{{\"type\": \"Feature\", {values_json}, \"geometry\": ")?;
        match row.shapes().next() {
            Some(shape) if shape.is_empty() && shape.flat_type() == Wkb::wkbPoint => self.text("null")?,
            Some(shape) if shape.has_curves() => shape.with_linearized(|lines| self.geometry(lines))?,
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
        let parts = shape.parts().filter(|part| !part.is_empty());
        let vertices_of = |leaf: Shape| {
            let mut vertices = Vec::new();
            leaf.read_vertices(&mut vertices);
            vertices.retain(|vertex| Paths::is_valid_position(position(vertex)));
            vertices
        };
        match shape.flat_type() {
            // RFC 7946 has outer rings run anticlockwise, and holes clockwise.
            Wkb::wkbPolygon => self.list(parts.enumerate(), |writer, (index, ring)| {
                let mut vertices = vertices_of(ring);
                if is_backwards(vertices.iter().map(position), writer.wrap, index == 0) {
                    vertices.reverse();
                }
                writer.list(vertices, |writer, vertex| writer.position(vertex, shape))
            }),
            _ if !shape.is_leaf() => self.list(parts, Self::coordinates),
            Wkb::wkbPoint => match vertices_of(shape)[..] {
                [vertex] => self.position(vertex, shape),
                _ => self.text("[]"),
            },
            _ => self.list(vertices_of(shape), |writer, vertex| writer.position(vertex, shape)),
        }
    }

    /// Writes one vertex, with the axes that `shape` has.
    fn position(&mut self, vertex: Vertex, shape: Shape) -> IoResult<()> {
        let has_z = shape.has_z() && vertex[2].is_finite();
        let has_m = has_z && self.writes_m && shape.has_m() && vertex[3].is_finite();
        let axes = 2 + usize::from(has_z) + usize::from(has_m);
        self.list(&vertex[..axes], |writer, &number| {
            let is_whole = writer.omits_zero_fraction && number.fract() == 0.0 && number.abs() < 1e15;
            let number = if is_whole { json!(number as i64) } else { json!(number) };
            Ok(serde_json::to_writer(&mut writer.file, &number)?)
        })
    }
}
