//! A layer as the writers see it: rows, and columns that may hold more than GDAL's fields do.

use std::borrow::Cow;

use drape_data::Crs;
use drape_geometry::plane::Bounds;
use gdal::vector::{Layer, LayerAccess};
use serde_json::{Value, json};

use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::convert::grid::Grid;
use crate::vector::convert::{recovered, track_points};
use crate::vector::ogr::row::{Field, FieldKind, Row};
use crate::vector::ogr::shape::Shape;
use crate::vector::read::source::Source;

/// A layer to write.
pub(crate) struct Table<'a> {
    pub(crate) name: &'a str,
    /// Describes the rows.
    pub(crate) layer: Layer<'a>,
    pub(crate) columns: Vec<Column>,
    /// What a GeoJSON feature has beside its properties, such as its `id`.
    pub(crate) members: Vec<Column>,
    /// Lists with an item for each vertex, which GDAL gives as another layer.
    pub(crate) vertex_lists: Vec<Column>,
    pub(crate) rows: Cow<'a, [Row]>,
    pub(crate) crs: Option<Crs>,
    /// What its coordinates were rounded to.
    pub(crate) decimals: Option<i32>,
    /// Whether its M values were the fourth numbers of GeoJSON's positions, and so may be again.
    pub(crate) has_geojson_measures: bool,
    /// The grid that its source stores coordinates on.
    pub(crate) source_grid: Option<Grid>,
}

impl<'a> Table<'a> {
    /// A table of just the fields of `layer`.
    pub fn new(name: &'a str, layer: Layer<'a>, rows: &'a [Row], crs: Option<&Crs>) -> Self {
        let columns = Field::all_of(&layer).into_iter().map(Column::of_field).collect();
        let rows = Cow::Borrowed(rows);
        Self {
            name,
            layer,
            columns,
            members: Vec::new(),
            vertex_lists: Vec::new(),
            rows,
            crs: crs.cloned(),
            decimals: None,
            has_geojson_measures: false,
            source_grid: None,
        }
    }

    /// A layer of `source`, with the ids and values that GDAL's fields lack.
    pub fn of_layer(name: &'a str, layer: &'a LoadedLayer, source: &'a Source) -> Result<Self, Cause> {
        let mut table = Self::new(name, source.dataset.layer(layer.index)?, &layer.rows, layer.crs.as_ref());
        table.decimals = layer.decimals;
        table.has_geojson_measures = source.is_read_as_geojson();
        table.source_grid = Grid::of_source(source, layer);
        recovered::add_columns(&mut table, source)?;
        table.vertex_lists = track_points::columns(&table, layer, source)?;
        Ok(table)
    }

    pub(crate) fn has_column(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn has_geometry(&self) -> bool {
        self.shapes().next().is_some()
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = Shape<'_>> {
        self.rows.iter().flat_map(Row::shapes)
    }

    pub(crate) fn bounds(&self) -> Bounds {
        bounds_of(&self.rows)
    }

    /// The value of `column` in each row, as [`Column::text`] gives it.
    pub(crate) fn texts(&self, column: &Column) -> impl Iterator<Item = Option<String>> {
        self.rows.iter().enumerate().map(|(index, row)| column.text(index, row))
    }

    /// Makes columns of its members, for a format that has only fields. One that only repeats a field is dropped.
    pub(crate) fn store_members_as_columns(&mut self) {
        let mut position = 0;
        for mut member in std::mem::take(&mut self.members) {
            let repeats = |column: &Column| column.name == member.name && self.texts(column).eq(self.texts(&member));
            if self.columns.iter().any(repeats) {
                continue;
            }
            while self.has_column(&member.name) {
                member.name.insert_str(0, "feature_");
            }
            self.columns.insert(position, member);
            position += 1;
        }
    }

    /// Whether its layer's own definition of the CRS is the one to write.
    pub(crate) fn has_declared_crs(&self) -> bool {
        self.layer.spatial_ref().as_ref().and_then(Crs::of) == self.crs
    }
}

pub(crate) fn bounds_of(rows: &[Row]) -> Bounds {
    let shapes = rows.iter().flat_map(Row::shapes).filter(|shape| !shape.is_empty());
    shapes.map(Shape::bounds).fold(Bounds::EMPTY, Bounds::union)
}

/// One value for each row of a table.
pub(crate) struct Column {
    pub name: String,
    pub kind: FieldKind,
    pub values: Values,
    pub storage: Storage,
}

/// Where the values of a column are.
pub(crate) enum Values {
    Field(Field),
    /// They are the ids of the rows.
    Key,
    /// The JSON text of each.
    Json(Vec<Option<String>>),
}

/// How a column is given to one of GDAL's drivers. Each way is tried if the one before changes a value.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Storage {
    Typed,
    Text,
    /// As text under another name, since the format gives its name a meaning, as KML does `visibility`.
    RenamedText,
}

impl Storage {
    pub fn next(self) -> Option<Self> {
        match self {
            Self::Typed => Some(Self::Text),
            Self::Text => Some(Self::RenamedText),
            Self::RenamedText => None,
        }
    }
}

impl Column {
    fn of_field(field: Field) -> Self {
        Self { name: field.name.clone(), kind: field.kind, values: Values::Field(field), storage: Storage::Typed }
    }

    pub fn of_key(name: String) -> Self {
        Self { name, kind: FieldKind::Integer, values: Values::Key, storage: Storage::Typed }
    }

    /// `values` are JSON text.
    pub fn of_json(name: String, values: Vec<Option<String>>) -> Self {
        let kind = if values.iter().flatten().all(|value| value.starts_with('"')) {
            FieldKind::Text
        } else if values.iter().flatten().all(|value| value.parse::<i64>().is_ok()) {
            FieldKind::Integer
        } else {
            FieldKind::Json
        };
        Self { name, kind, values: Values::Json(values), storage: Storage::Typed }
    }

    pub fn field(&self) -> Option<&Field> {
        match &self.values {
            Values::Field(field) => Some(field),
            _ => None,
        }
    }

    /// Its value in `row`, which has this `index`, with nothing rounded or cut.
    pub fn text(&self, index: usize, row: &Row) -> Option<String> {
        match &self.values {
            Values::Field(field) => row.exact_text(field),
            Values::Key => Some(row.id().to_string()),
            Values::Json(values) => values[index].as_deref().map(unquoted),
        }
    }

    /// Its value in `row`, which has this `index`, as JSON on one line.
    pub fn json(&self, index: usize, row: &Row) -> Option<String> {
        let on_one_line = |text: &str| text.replace(['\r', '\n'], " ");
        if let Values::Json(values) = &self.values {
            return values[index].as_deref().map(on_one_line);
        }
        let text = self.text(index, row)?;
        Some(match self.kind {
            FieldKind::Boolean => (text != "0").to_string(),
            FieldKind::Integer | FieldKind::List => text,
            FieldKind::Real => match text.parse::<f64>() {
                Ok(number) if number.is_finite() => json!(number).to_string(),
                // JSON has no number for infinity or NaN.
                _ => json!(text).to_string(),
            },
            FieldKind::Json if serde_json::from_str::<Value>(&text).is_ok() => on_one_line(&text),
            _ => json!(text).to_string(),
        })
    }
}

/// The content of a JSON string, or any other JSON value as it is.
pub(crate) fn unquoted(value: &str) -> String {
    match value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(content) if content.contains('\\') => serde_json::from_str(value).unwrap_or_else(|_| content.to_owned()),
        Some(content) => content.to_owned(),
        None => value.to_owned(),
    }
}
