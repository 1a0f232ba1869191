//! Columns on disk, in pages that are read when they are asked for.
//!
//! A value is a tag and then its bytes, which for text start with their count. A whole number that is one more than
//! the value before it on its page, as most keys are, is only a tag.

use std::io;
use std::sync::{Arc, OnceLock};

use crate::cache::{Blob, Store};
use serde::{Deserialize, Serialize};

use crate::table::{Column, ROWS_PER_PAGE, Value, ValueTypes, Values};

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const NEXT_INTEGER: u8 = 4;

/// Where a column is in its store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ColumnIndex {
    name: String,
    #[serde(rename = "sorts")]
    value_types: ValueTypes,
    pages: Vec<Blob>,
}

impl ColumnIndex {
    /// The column that was written to `store`.
    pub fn open(self, store: &Arc<Store>) -> Column {
        let name = self.name.clone();
        let read = self.pages.iter().map(|_| OnceLock::new()).collect();
        Column { name, values: Values::Stored(Arc::new(StoredValues { store: store.clone(), index: self, read })) }
    }
}

/// Writes a column, row by row.
pub struct ColumnWriter {
    index: ColumnIndex,
    page: Vec<u8>,
    /// The value that [`NEXT_INTEGER`] would stand for in the next row.
    next_integer: Option<i64>,
    rows: usize,
}

impl ColumnWriter {
    /// One with no rows yet.
    pub fn new(name: &str) -> Self {
        let index = ColumnIndex { name: name.to_owned(), value_types: ValueTypes::default(), pages: Vec::new() };
        Self { index, page: Vec::new(), next_integer: None, rows: 0 }
    }

    /// Adds the next row.
    pub fn push(&mut self, value: &Value, store: &Store) -> io::Result<()> {
        let (tag, word, text) = match value {
            Value::Null => (NULL, None, ""),
            Value::Integer(integer) if Some(*integer) == self.next_integer => (NEXT_INTEGER, None, ""),
            Value::Integer(integer) => (INTEGER, Some(integer.cast_unsigned()), ""),
            Value::Real(real) => (REAL, Some(real.to_bits()), ""),
            Value::Text(text) => (TEXT, Some(text.len() as u64), &**text),
        };
        self.next_integer = integer_after(value);
        self.page.push(tag);
        self.page.extend(word.into_iter().flat_map(u64::to_le_bytes));
        self.page.extend_from_slice(text.as_bytes());
        (self.index.value_types, self.rows) = (self.index.value_types.with(value), self.rows + 1);
        if self.rows.is_multiple_of(ROWS_PER_PAGE) { self.end_page(store) } else { Ok(()) }
    }

    fn end_page(&mut self, store: &Store) -> io::Result<()> {
        self.index.pages.push(store.put(&self.page)?);
        self.page.clear();
        self.next_integer = None;
        Ok(())
    }

    /// Writes the last rows.
    pub fn finish(mut self, store: &Store) -> io::Result<ColumnIndex> {
        self.end_page(store).map(|()| self.index)
    }
}

fn integer_after(value: &Value) -> Option<i64> {
    if let Value::Integer(integer) = value { integer.checked_add(1) } else { None }
}

fn take_value(bytes: &mut &[u8], previous: Option<&Value>) -> Option<Value> {
    let tag = *bytes.split_off_first()?;
    let mut word = || Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?));
    Some(match tag {
        INTEGER => Value::Integer(word()?.cast_signed()),
        NEXT_INTEGER => Value::Integer(integer_after(previous?)?),
        REAL => Value::Real(f64::from_bits(word()?)),
        TEXT => {
            let length = word()? as usize;
            Value::Text(std::str::from_utf8(bytes.split_off(..length)?).ok()?.into())
        }
        _ => Value::Null,
    })
}

#[derive(Debug)]
pub(crate) struct StoredValues {
    store: Arc<Store>,
    index: ColumnIndex,
    read: Vec<OnceLock<Vec<Value>>>,
}

impl StoredValues {
    /// A page that cannot be read has no rows. The store keeps that fault.
    pub fn read_page(&self, page: usize) -> Vec<Value> {
        let bytes = self.index.pages.get(page).and_then(|&blob| self.store.get(blob).ok()).unwrap_or_default();
        let mut rest = &bytes[..];
        let mut values = Vec::new();
        while let Some(value) = take_value(&mut rest, values.last()) {
            values.push(value);
        }
        values
    }

    pub fn get(&self, row: usize) -> Option<&Value> {
        let page = row / ROWS_PER_PAGE;
        self.read.get(page)?.get_or_init(|| self.read_page(page)).get(row % ROWS_PER_PAGE)
    }

    pub fn for_each(&self, mut visit: impl FnMut(usize, &Value)) {
        for page in 0..self.index.pages.len() {
            (page * ROWS_PER_PAGE..).zip(&self.read_page(page)).for_each(|(row, value)| visit(row, value));
        }
    }

    pub fn value_types(&self) -> ValueTypes {
        self.index.value_types
    }
}
