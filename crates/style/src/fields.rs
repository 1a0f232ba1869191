//! The attributes that a style can name: a layer's columns, and the tags that GDAL packs into one for OpenStreetMap.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::OnceLock;

use drape_data::{Column, Features, ROWS_PER_PAGE, Value};

/// It has text like `"tunnel"=>"yes","lanes"=>"2"`.
pub const TAGS_COLUMN: &str = "other_tags";

/// The text between the next two quotes, as it is written.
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

/// The keys and values in one cell of the [`TAGS_COLUMN`].
pub fn tags(cell: &Value) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
    let mut rest = if let Value::Text(text) = cell { &**text } else { "" };
    std::iter::from_fn(move || {
        let (key, value) = (take_quoted(&mut rest)?, take_quoted(&mut rest)?);
        let unescaped = || value.replace("\\\"", "\"").replace("\\\\", "\\").into();
        Some((key, if value.contains('\\') { unescaped() } else { value.into() }))
    })
}

/// A column, or one tag in it.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    column: &'a Column,
    tag: Option<&'a str>,
}

fn tag_value(cell: &Value, wanted: &str) -> Value {
    tags(cell).find(|&(key, _)| key == wanted).map_or(Value::Null, |(_, value)| Value::from(&*value))
}

impl<'a> Field<'a> {
    /// The field of this name. In a layer that has tags, any name that is no column is a tag.
    pub fn find(features: &'a Features, name: &'a str) -> Option<Self> {
        let as_tag = || Some(Self { column: features.column(TAGS_COLUMN)?, tag: Some(name) });
        features.column(name).map(|column| Self { column, tag: None }).or_else(as_tag)
    }

    /// As [`Column::get`].
    pub fn get(self, feature: u32) -> Value {
        let cell = self.column.get(feature as usize);
        self.tag.map_or_else(|| cell.clone(), |tag| tag_value(cell, tag))
    }

    /// As [`Column::page`].
    pub fn page(self, page: usize) -> Cow<'a, [Value]> {
        let cells = self.column.page(page);
        match self.tag {
            Some(tag) => cells.iter().map(|cell| tag_value(cell, tag)).collect(),
            None => cells,
        }
    }

    /// Visits the value of each feature, as far as the column goes.
    pub fn for_each(self, mut visit: impl FnMut(&Value)) {
        self.column.for_each(|_, cell| match self.tag {
            Some(tag) => visit(&tag_value(cell, tag)),
            None => visit(cell),
        });
    }

    /// Whether it holds numbers and nothing else. A tag is text, and counts if it mostly spells them.
    pub fn is_numeric(self) -> bool {
        if self.tag.is_none() {
            return self.column.is_numeric();
        }
        let (mut numbers, mut values) = (0, 0);
        self.for_each(|value| {
            numbers += usize::from(value.number().is_some());
            values += usize::from(*value != Value::Null);
        });
        2 * numbers > values
    }
}

/// How many pages a layer's columns have.
pub fn page_count(features: &Features) -> usize {
    features.count.div_ceil(ROWS_PER_PAGE)
}

/// Tells which fields a layer really has. Its tags are only gone through if a name is no column.
pub struct FieldNames<'a> {
    layers: Vec<&'a Features>,
    tags: OnceLock<BTreeSet<String>>,
}

impl<'a> FieldNames<'a> {
    /// Those of `features`.
    pub fn new(features: &'a Features) -> Self {
        Self::from_layers([features])
    }

    /// Those that any of `layers` has.
    pub fn from_layers(layers: impl IntoIterator<Item = &'a Features>) -> Self {
        Self { layers: layers.into_iter().collect(), tags: OnceLock::new() }
    }

    fn tags(&self) -> &BTreeSet<String> {
        self.tags.get_or_init(|| {
            let mut keys = BTreeSet::new();
            for column in self.layers.iter().filter_map(|layer| layer.column(TAGS_COLUMN)) {
                column.for_each(|_, cell| {
                    for (key, _) in tags(cell) {
                        if !keys.contains(key) {
                            keys.insert(key.to_owned());
                        }
                    }
                });
            }
            keys
        })
    }

    /// Whether it is a column, or a tag of some feature.
    pub fn has(&self, name: &str) -> bool {
        self.layers.iter().any(|layer| layer.column(name).is_some()) || self.tags().contains(name)
    }

    /// The columns, and then the tags.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        let columns = self.layers.iter().flat_map(|layer| layer.columns_and_key()).map(|column| &column.name);
        columns.chain(self.tags()).map(String::as_str)
    }

    /// What to say of a name that it lacks.
    pub fn describe_missing(&self, wrong: &str) -> String {
        match nearest_name(wrong, self.all()) {
            Some(right) => format!("there is no field `{wrong}`; the nearest is `{right}`"),
            None => format!("there is no field `{wrong}`, and no other"),
        }
    }
}

/// The one of `names` that `wrong` is most like.
pub fn nearest_name<'a>(wrong: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let wrong: String = wrong.to_lowercase().chars().take(100).collect();
    let likeness = |name: &str| (strsim::jaro_winkler(&wrong, &name.to_lowercase()) * 1e6) as u32;
    names.min_by_key(|name| std::cmp::Reverse(likeness(name)))
}

/// A [`Value`] that can be hashed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ValueKey {
    /// No value.
    Null,
    /// A whole number.
    Integer(i64),
    /// The bits of any other.
    Real(u64),
    /// Text.
    Text(std::sync::Arc<str>),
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
