//! Copies the rows of a layer into flat geometry and columns of values, all at once or in batches.

use std::collections::HashSet;
use std::sync::Arc;

use drape_data::{Column, Features, Value, format_count};
use drape_geometry::paths::Paths;
use gdal::vector::LayerAccess;

use crate::error::Cause;
use crate::vector::ogr::{AltitudeReader, Field, FieldKind, Flattener, Row, declared_crs, ensure_complete, key_column};

/// The largest number of vertices in a file that is read whole.
pub const MAX_VERTICES: usize = 200_000_000;

/// How many distinct texts of a layer are shared between the rows that repeat them.
const MAX_INTERNED_TEXTS: usize = 4096;

/// Consecutive rows of a layer. Features keep the numbers that they have in the whole layer.
pub(crate) struct Batch {
    pub paths: Paths,
    pub altitudes: AltitudeReader,
    /// One list for each field, with a value for each row.
    pub values: Vec<Vec<Value>>,
    /// The key of each row. It is empty unless [`BatchReader::key_name`] is set.
    pub keys: Vec<Value>,
    pub row_count: usize,
}

/// Reads the rows of one layer into batches.
pub(crate) struct BatchReader {
    fields: Vec<Field>,
    /// The name of the layer's key column, such as `fid`, unless that is also one of its fields.
    pub key_name: Option<String>,
    flattener: Flattener,
    interned_texts: HashSet<Arc<str>>,
    /// The number of rows in all batches so far.
    pub rows_read: usize,
}

impl BatchReader {
    pub fn new(layer: &impl LayerAccess) -> Self {
        let fields = Field::all_of(layer);
        let key = key_column(layer);
        let has_separate_key = !key.is_empty() && !fields.iter().any(|field| field.name.eq_ignore_ascii_case(&key));
        Self {
            fields,
            key_name: has_separate_key.then_some(key),
            flattener: Flattener::default(),
            interned_texts: HashSet::new(),
            rows_read: 0,
        }
    }

    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| field.name.as_str())
    }

    /// How many vertices were left out so far because their coordinates are not finite.
    pub fn skipped(&self) -> usize {
        self.flattener.skipped
    }

    /// Takes from `rows` until they end or `is_full` accepts the batch.
    pub fn read(&mut self, rows: &mut impl Iterator<Item = Row>, is_full: impl Fn(&Batch) -> bool) -> Batch {
        let mut batch = Batch {
            paths: Paths::default(),
            altitudes: AltitudeReader::default(),
            values: vec![Vec::new(); self.fields.len()],
            keys: Vec::new(),
            row_count: 0,
        };
        while !is_full(&batch)
            && let Some(row) = rows.next()
        {
            self.flattener.add_with_altitudes(&row, self.rows_read as u32, &mut batch.paths, &mut batch.altitudes);
            for (field, values) in self.fields.iter().zip(&mut batch.values) {
                values.push(read_value(&row, field, &mut self.interned_texts));
            }
            if self.key_name.is_some() {
                batch.keys.push(Value::Integer(row.id()));
            }
            self.rows_read += 1;
            batch.row_count += 1;
        }
        batch
    }

    /// Reads all of `rows` as one batch. Fails if they have more than [`MAX_VERTICES`].
    pub fn read_all(&mut self, mut rows: impl Iterator<Item = Row>) -> Result<Batch, Cause> {
        let batch = self.read(&mut rows, |batch| batch.paths.vertex_count() > MAX_VERTICES);
        ensure_within_limit(&batch.paths)?;
        Ok(batch)
    }

    /// Builds the features of `layer` from a `batch` that has all its rows.
    pub fn into_features(self, layer: &impl LayerAccess, batch: Batch) -> Result<Features, Cause> {
        ensure_complete(layer, self.rows_read)?;
        Ok(Features {
            name: layer.name(),
            count: self.rows_read,
            columns: self.field_names().zip(batch.values).map(|(name, values)| Column::new(name, values)).collect(),
            key: self.key_name.as_ref().map(|name| Column::new(name, batch.keys)),
            crs: declared_crs(layer, batch.paths.bounds()),
            notes: skipped_note(self.skipped()).into_iter().collect(),
            altitudes: batch.altitudes.finish(&batch.paths),
            paths: batch.paths,
            streamed: None,
        })
    }
}

fn read_value(row: &Row, field: &Field, interned_texts: &mut HashSet<Arc<str>>) -> Value {
    if !row.has_value(field) {
        return Value::Null;
    }
    let text = match field.kind {
        FieldKind::Boolean | FieldKind::Integer => return Value::Integer(row.integer(field)),
        FieldKind::Real => return Value::Real(row.real(field)),
        FieldKind::Date | FieldKind::DateAndTime => row.exact_text(field).unwrap_or_default(),
        _ => row.text(field),
    };
    let text = interned_texts.get(text.as_str()).cloned().unwrap_or_else(|| text.into());
    if interned_texts.len() < MAX_INTERNED_TEXTS {
        interned_texts.insert(text.clone());
    }
    Value::Text(text)
}

/// Fails if `map` has more than [`MAX_VERTICES`].
pub(crate) fn ensure_within_limit(map: &Paths) -> Result<(), Cause> {
    if map.vertex_count() > MAX_VERTICES {
        return Err(format!("has more than the limit of {} vertices", format_count(MAX_VERTICES)).into());
    }
    Ok(())
}

/// The note for `count` vertices that were left out, unless there are none.
pub(crate) fn skipped_note(count: usize) -> Option<String> {
    (count > 0).then(|| format!("skipped {} coordinates that are not finite", format_count(count)))
}
