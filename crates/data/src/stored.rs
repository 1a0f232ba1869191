//! Stores a column on disk, in pages that are read when they are needed.
//!
//! A page is a run of encoded values. Each starts with a tag byte:
//!
//! | Tag | Is followed by |
//! |---|---|
//! | [`NULL`] | Nothing |
//! | [`INTEGER`], [`REAL`] | Eight bytes, little-endian |
//! | [`TEXT`] | The length in eight bytes, and then the text in UTF-8 |
//! | [`NEXT_INTEGER`] | Nothing. The value is one more than the previous one on the page, as most keys are. |

use std::io;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::cache::{Blob, Store};
use crate::value::{Value, ValueTypes};

/// The number of rows in a page, which is the unit in which columns are stored and processed.
pub const ROWS_PER_PAGE: usize = 2048;

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const NEXT_INTEGER: u8 = 4;

/// Locates the pages of a column within a [`Store`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ColumnIndex {
    pub(crate) name: String,
    // Existing cache entries have this name for the field.
    #[serde(rename = "sorts")]
    value_types: ValueTypes,
    pages: Vec<Blob>,
}

/// Writes a column to a [`Store`], one row at a time.
pub struct ColumnWriter {
    index: ColumnIndex,
    /// The encoded values of the page that is not yet written.
    page: Vec<u8>,
    /// The value that [`NEXT_INTEGER`] would stand for in the next row.
    next_integer: Option<i64>,
    row_count: usize,
}

impl ColumnWriter {
    /// Starts a column for the field `name`.
    pub fn new(name: &str) -> Self {
        let index = ColumnIndex { name: name.to_owned(), value_types: ValueTypes::default(), pages: Vec::new() };
        Self { index, page: Vec::new(), next_integer: None, row_count: 0 }
    }

    /// Appends the value of the next row.
    pub fn push(&mut self, value: &Value, store: &Store) -> io::Result<()> {
        match value {
            Value::Null => self.page.push(NULL),
            Value::Integer(integer) if Some(*integer) == self.next_integer => self.page.push(NEXT_INTEGER),
            Value::Integer(integer) => self.push_tagged(INTEGER, integer.cast_unsigned()),
            Value::Real(real) => self.push_tagged(REAL, real.to_bits()),
            Value::Text(text) => {
                self.push_tagged(TEXT, text.len() as u64);
                self.page.extend_from_slice(text.as_bytes());
            }
        }
        self.next_integer = successor(value);
        self.index.value_types = self.index.value_types.including(value);
        self.row_count += 1;
        if self.row_count.is_multiple_of(ROWS_PER_PAGE) {
            self.write_page(store)?;
        }
        Ok(())
    }

    /// Writes the last page, and returns the index with which the column can be opened.
    pub fn finish(mut self, store: &Store) -> io::Result<ColumnIndex> {
        self.write_page(store)?;
        Ok(self.index)
    }

    fn push_tagged(&mut self, tag: u8, payload: u64) {
        self.page.push(tag);
        self.page.extend(payload.to_le_bytes());
    }

    fn write_page(&mut self, store: &Store) -> io::Result<()> {
        self.index.pages.push(store.put(&self.page)?);
        self.page.clear();
        self.next_integer = None;
        Ok(())
    }
}

/// Returns the integer that follows `value`, if that is an integer itself.
fn successor(value: &Value) -> Option<i64> {
    match value {
        Value::Integer(integer) => integer.checked_add(1),
        _ => None,
    }
}

/// Decodes the value at the start of `bytes`, and advances past it.
/// Returns `None` at the end, or if the page is corrupt.
fn decode_value(bytes: &mut &[u8], previous: Option<&Value>) -> Option<Value> {
    let tag = *bytes.split_off_first()?;
    let mut read_payload = || Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?));
    Some(match tag {
        INTEGER => Value::Integer(read_payload()?.cast_signed()),
        NEXT_INTEGER => Value::Integer(successor(previous?)?),
        REAL => Value::Real(f64::from_bits(read_payload()?)),
        TEXT => {
            let length = read_payload()? as usize;
            Value::Text(std::str::from_utf8(bytes.split_off(..length)?).ok()?.into())
        }
        _ => Value::Null,
    })
}

/// Reads the values of a column from a [`Store`].
#[derive(Debug)]
pub(crate) struct StoredValues {
    store: Arc<Store>,
    index: ColumnIndex,
    /// The pages that [`StoredValues::get`] has read.
    cached_pages: Vec<OnceLock<Vec<Value>>>,
}

impl StoredValues {
    pub fn new(index: ColumnIndex, store: Arc<Store>) -> Self {
        let cached_pages = index.pages.iter().map(|_| OnceLock::new()).collect();
        Self { store, index, cached_pages }
    }

    /// Reads one page. If that fails, the page is empty, and the store records the error.
    pub fn read_page(&self, page: usize) -> Vec<Value> {
        let bytes = self.index.pages.get(page).and_then(|&blob| self.store.get(blob).ok()).unwrap_or_default();
        let mut remaining = &bytes[..];
        let mut values = Vec::new();
        while let Some(value) = decode_value(&mut remaining, values.last()) {
            values.push(value);
        }
        values
    }

    /// Returns the value of one row, and keeps its page in memory.
    pub fn get(&self, row: usize) -> Option<&Value> {
        let page = row / ROWS_PER_PAGE;
        self.cached_pages.get(page)?.get_or_init(|| self.read_page(page)).get(row % ROWS_PER_PAGE)
    }

    /// Calls `visit` with the index and the value of each row.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &Value)) {
        for page in 0..self.index.pages.len() {
            for (offset, value) in self.read_page(page).iter().enumerate() {
                visit(page * ROWS_PER_PAGE + offset, value);
            }
        }
    }

    pub fn value_types(&self) -> ValueTypes {
        self.index.value_types
    }
}
