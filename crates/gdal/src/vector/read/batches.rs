//! Reads the rows of a layer, all at once or some at a time.

use std::collections::HashSet;
use std::sync::Arc;

use drape_data::{Column, Features, Value};
use drape_geometry::paths::Paths;
use gdal::vector::LayerAccess;

use crate::error::Cause;
use crate::vector::database::column_names;
use crate::vector::ogr::flatten::Leaves;
use crate::vector::ogr::row::{Field, FieldKind, Row};
use crate::vector::place::altitudes::AltitudeReader;
use crate::vector::read::source::declared_crs;
use crate::vector::{MAX_VERTICES, is_whole, skipped_note, within_limit};

/// Some rows that follow each other. Features are numbered as in the whole layer.
pub(crate) struct Batch {
    pub paths: Paths,
    pub altitudes: AltitudeReader,
    /// For each field.
    pub values: Vec<Vec<Value>>,
    /// The key of each row, if the layer has a key column.
    pub keys: Vec<Value>,
    pub rows: usize,
}

pub(crate) struct LayerReader {
    fields: Vec<Field>,
    /// The name of the layer's key column, such as `fid`, unless that is also one of its fields.
    pub key_name: Option<String>,
    shapes: Leaves,
    texts: HashSet<Arc<str>>,
    /// How many rows it has read.
    pub count: usize,
}

impl LayerReader {
    pub fn new(layer: &impl LayerAccess) -> Self {
        let fields = Field::all_of(layer);
        let key = column_names(layer).key;
        let is_separate = !key.is_empty() && !fields.iter().any(|field| field.name.eq_ignore_ascii_case(&key));
        Self {
            fields,
            key_name: is_separate.then_some(key),
            shapes: Leaves::default(),
            texts: HashSet::new(),
            count: 0,
        }
    }

    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| field.name.as_str())
    }

    /// How many coordinates were not finite.
    pub fn skipped(&self) -> usize {
        self.shapes.skipped
    }

    /// Reads until the batch is full, or the rows end.
    pub fn read(&mut self, rows: &mut impl Iterator<Item = Row>, is_full: impl Fn(&Batch) -> bool) -> Batch {
        let mut batch = Batch {
            paths: Paths::default(),
            altitudes: AltitudeReader::default(),
            values: vec![Vec::new(); self.fields.len()],
            keys: Vec::new(),
            rows: 0,
        };
        while !is_full(&batch)
            && let Some(row) = rows.next()
        {
            self.shapes.add_with_z(&row, self.count as u32, &mut batch.paths, Some(&mut batch.altitudes));
            for (field, values) in self.fields.iter().zip(&mut batch.values) {
                values.push(value(&row, field, &mut self.texts));
            }
            if self.key_name.is_some() {
                batch.keys.push(Value::Integer(row.id()));
            }
            self.count += 1;
            batch.rows += 1;
        }
        batch
    }

    /// Reads all of `rows` as one batch. Fails if they have too many vertices.
    pub fn read_all(&mut self, mut rows: impl Iterator<Item = Row>) -> Result<Batch, Cause> {
        let all = self.read(&mut rows, |batch| batch.paths.vertex_count() > MAX_VERTICES);
        within_limit(&all.paths)?;
        Ok(all)
    }

    /// The layer, from a batch that has all its rows.
    pub fn finish(self, layer: &impl LayerAccess, all: Batch) -> Result<Features, Cause> {
        is_whole(layer, self.count)?;
        Ok(Features {
            name: layer.name(),
            count: self.count,
            columns: self.field_names().zip(all.values).map(|(name, values)| Column::new(name, values)).collect(),
            key: self.key_name.as_ref().map(|name| Column::new(name, all.keys)),
            crs: declared_crs(layer, all.paths.bounds()),
            notes: skipped_note(self.skipped()).into_iter().collect(),
            altitudes: all.altitudes.finish(&all.paths),
            paths: all.paths,
            streamed: None,
        })
    }
}

fn value(row: &Row, field: &Field, texts: &mut HashSet<Arc<str>>) -> Value {
    const MOST_SHARED_TEXTS: usize = 4096;
    match field.kind {
        _ if !row.has(field) => Value::Null,
        FieldKind::Boolean | FieldKind::Integer => Value::Integer(row.integer(field)),
        FieldKind::Real => Value::Real(row.real(field)),
        _ => {
            let text = match field.kind {
                FieldKind::Date | FieldKind::DateAndTime => row.exact_text(field).unwrap_or_default(),
                _ => row.text(field),
            };
            let shared = texts.get(text.as_str()).cloned().unwrap_or_else(|| text.into());
            if texts.len() < MOST_SHARED_TEXTS {
                texts.insert(shared.clone());
            }
            Value::Text(shared)
        }
    }
}
