//! A column of values to write, which may hold more than a GDAL field can.

use serde_json::{Value, json};

use crate::json::unquoted;
use crate::vector::changes::{ChangedGeometry, Lineage, Nesting, VertexValues};
use crate::vector::ogr::{Field, FieldKind, Row};

/// A named value for each row of an output table.
pub(super) struct Column {
    pub name: String,
    pub kind: FieldKind,
    pub values: Values,
    pub storage: Storage,
}

/// Where the values of a column come from.
pub(super) enum Values {
    /// A field of the rows.
    Field(Field),
    /// The ids of the rows.
    Key,
    /// JSON text for each row, by its index.
    Json(Vec<Option<String>>),
}

/// How a column is given to a GDAL driver. Each way is tried in turn, until no value changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    /// With its own type.
    Typed,
    Text,
    /// As text under another name, in case the format reserves the name, as KML does with `visibility`.
    RenamedText,
}

impl Storage {
    /// The way to try if this one has changed a value.
    pub fn next(self) -> Option<Self> {
        match self {
            Self::Typed => Some(Self::Text),
            Self::Text => Some(Self::RenamedText),
            Self::RenamedText => None,
        }
    }
}

impl Column {
    pub fn from_field(field: Field) -> Self {
        Self { name: field.name.clone(), kind: field.kind, values: Values::Field(field), storage: Storage::Typed }
    }

    /// A column that holds the ids of the rows.
    pub fn from_key(name: String) -> Self {
        Self { name, kind: FieldKind::Integer, values: Values::Key, storage: Storage::Typed }
    }

    /// A column of JSON texts. Its kind is text or integer if all values are that.
    pub fn from_json(name: String, values: Vec<Option<String>>) -> Self {
        let kind = if values.iter().flatten().all(|value| value.starts_with('"')) {
            FieldKind::Text
        } else if values.iter().flatten().all(|value| value.parse::<i64>().is_ok()) {
            FieldKind::Integer
        } else {
            FieldKind::Json
        };
        Self { name, kind, values: Values::Json(values), storage: Storage::Typed }
    }

    /// The field that holds the values, if one does.
    pub fn field(&self) -> Option<&Field> {
        match &self.values {
            Values::Field(field) => Some(field),
            _ => None,
        }
    }

    /// Updates the value of `row` after a `change` to its geometry, if that value is JSON with an item for each vertex.
    pub fn follow_change(&mut self, index: usize, row: &Row, change: &Lineage, vertex_values: &VertexValues) {
        if let Values::Json(values) = &mut self.values
            && let Some(value) = &mut values[index]
            && value.starts_with(['[', '{'])
        {
            *value = vertex_values.updated_value(&self.name, value, &ChangedGeometry::whole(change, &Nesting::of(row)));
        }
    }

    /// The value for `row`, which has this `index` in its table, with nothing rounded or shortened.
    pub fn text(&self, index: usize, row: &Row) -> Option<String> {
        match &self.values {
            Values::Field(field) => row.exact_text(field),
            Values::Key => Some(row.id().to_string()),
            Values::Json(values) => values[index].as_deref().map(unquoted),
        }
    }

    /// The value for `row`, which has this `index` in its table, as JSON on one line.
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
