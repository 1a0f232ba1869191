//! Fields: the attributes that a style or a filter can name.
//!
//! A field is usually a column. For OpenStreetMap data it can also be a tag, as GDAL packs most tags into one column.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, OnceLock};

use drape_data::{Column, Features, ROWS_PER_PAGE, Value};

/// The column into which GDAL packs OpenStreetMap's tags, as text like `"tunnel"=>"yes","lanes"=>"2"`.
pub const TAGS_COLUMN: &str = "other_tags";

/// Returns the text between the next pair of double quotes, still escaped, and advances `rest` past it.
fn take_quoted<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let (_, inside) = rest.split_once('"')?;
    let mut is_escaped = false;
    let end = inside.bytes().position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    })?;
    *rest = &inside[end + 1..];
    Some(&inside[..end])
}

fn unescape(text: &str) -> Cow<'_, str> {
    if text.contains('\\') { text.replace("\\\"", "\"").replace("\\\\", "\\").into() } else { text.into() }
}

/// Returns the key and the value of each tag in one cell of the [`TAGS_COLUMN`].
pub fn tags(cell: &Value) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
    let mut rest = if let Value::Text(text) = cell { &**text } else { "" };
    std::iter::from_fn(move || {
        let key = take_quoted(&mut rest)?;
        let value = take_quoted(&mut rest)?;
        Some((key, unescape(value)))
    })
}

fn tag_value(cell: &Value, wanted_key: &str) -> Value {
    tags(cell).find(|&(key, _)| key == wanted_key).map_or(Value::Null, |(_, value)| Value::from(&*value))
}

/// One attribute of a layer: a column, or one tag within the [`TAGS_COLUMN`].
#[derive(Clone, Copy)]
pub struct Field<'a> {
    column: &'a Column,
    tag: Option<&'a str>,
}

impl<'a> Field<'a> {
    /// Finds the field called `name`. In a layer that has tags, any name that is not a column counts as a tag.
    pub fn find(features: &'a Features, name: &'a str) -> Option<Self> {
        match features.column(name) {
            Some(column) => Some(Self { column, tag: None }),
            None => Some(Self { column: features.column(TAGS_COLUMN)?, tag: Some(name) }),
        }
    }

    /// Returns the value of one feature, which is null if it has none.
    pub fn get(self, feature: u32) -> Value {
        let cell = self.column.get(feature as usize);
        match self.tag {
            Some(tag) => tag_value(cell, tag),
            None => cell.clone(),
        }
    }

    /// Returns the values of one page of [`ROWS_PER_PAGE`] features.
    pub fn page(self, page: usize) -> Cow<'a, [Value]> {
        let cells = self.column.page(page);
        match self.tag {
            Some(tag) => cells.iter().map(|cell| tag_value(cell, tag)).collect(),
            None => cells,
        }
    }

    /// Visits the value of each feature in order. It stops early if the column is shorter than the layer.
    pub fn for_each(self, mut visit: impl FnMut(&Value)) {
        self.column.for_each(|_, cell| match self.tag {
            Some(tag) => visit(&tag_value(cell, tag)),
            None => visit(cell),
        });
    }

    /// Returns whether the field has only numbers. A tag is always text, and counts if most values spell numbers.
    pub fn is_numeric(self) -> bool {
        if self.tag.is_none() {
            return self.column.is_numeric();
        }
        let mut number_count = 0;
        let mut value_count = 0;
        self.for_each(|value| {
            number_count += usize::from(value.number().is_some());
            value_count += usize::from(*value != Value::Null);
        });
        2 * number_count > value_count
    }
}

/// Returns how many pages of [`ROWS_PER_PAGE`] features a layer has.
pub fn page_count(features: &Features) -> usize {
    features.count.div_ceil(ROWS_PER_PAGE)
}

/// The names of the fields that really occur in one or more layers.
///
/// Collecting the tags takes a pass over all features, so it is done only when a name turns out not to be a column.
pub struct FieldNames<'a> {
    layers: Vec<&'a Features>,
    tag_keys: OnceLock<BTreeSet<String>>,
}

impl<'a> FieldNames<'a> {
    /// Returns the field names of one layer.
    pub fn new(features: &'a Features) -> Self {
        Self::from_layers([features])
    }

    /// Returns the field names that occur in any of `layers`.
    pub fn from_layers(layers: impl IntoIterator<Item = &'a Features>) -> Self {
        Self { layers: layers.into_iter().collect(), tag_keys: OnceLock::new() }
    }

    fn tag_keys(&self) -> &BTreeSet<String> {
        self.tag_keys.get_or_init(|| {
            let mut keys = BTreeSet::new();
            for column in self.layers.iter().filter_map(|layer| layer.column(TAGS_COLUMN)) {
                column.for_each(|_, cell| {
                    for (key, _) in tags(cell) {
                        // Checking first saves an allocation for each repeated key.
                        if !keys.contains(key) {
                            keys.insert(key.to_owned());
                        }
                    }
                });
            }
            keys
        })
    }

    /// Returns whether `name` is a column, or a tag that at least one feature has.
    pub fn has(&self, name: &str) -> bool {
        self.layers.iter().any(|layer| layer.column(name).is_some()) || self.tag_keys().contains(name)
    }

    /// Returns the names of all columns, followed by those of all tags.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        let columns = self.layers.iter().flat_map(|layer| layer.columns_and_key()).map(|column| &column.name);
        columns.chain(self.tag_keys()).map(String::as_str)
    }

    /// Returns the error for a `name` that is not among these. It suggests the most similar name that is.
    pub fn describe_missing(&self, name: &str) -> UnknownField {
        UnknownField { name: name.to_owned(), nearest: nearest_name(name, self.all()).map(str::to_owned) }
    }
}

/// The error for naming a field that a layer does not have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct UnknownField {
    /// The name that was asked for.
    pub name: String,
    /// The most similar name that the layer has. `None` if it has no fields at all.
    pub nearest: Option<String>,
}

impl fmt::Display for UnknownField {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.nearest {
            Some(nearest) => write!(f, "there is no field `{}`; the nearest is `{nearest}`", self.name),
            None => write!(f, "there is no field `{}`, as the layer has no fields", self.name),
        }
    }
}

/// Returns the one of `names` that is most similar to `misspelt`, ignoring case. The first wins a tie.
pub fn nearest_name<'a>(misspelt: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // The comparison takes quadratic time, so a huge name is cut short.
    let misspelt: String = misspelt.to_lowercase().chars().take(100).collect();
    let similarity = |name: &str| (strsim::jaro_winkler(&misspelt, &name.to_lowercase()) * 1e6) as u32;
    names.min_by_key(|name| Reverse(similarity(name)))
}

/// A [`Value`] in a form that can be the key of a hash map.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ValueKey {
    /// A missing value.
    Null,
    /// An integer.
    Integer(i64),
    /// The bits of a floating-point number.
    Real(u64),
    /// A string.
    Text(Arc<str>),
}

impl From<&Value> for ValueKey {
    fn from(value: &Value) -> Self {
        match value {
            Value::Integer(integer) => Self::Integer(*integer),
            Value::Real(real) => Self::Real(real.to_bits()),
            Value::Text(text) => Self::Text(text.clone()),
            _ => Self::Null,
        }
    }
}
