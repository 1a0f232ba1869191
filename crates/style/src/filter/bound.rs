//! Filters, bound to the fields of a layer, and applied a page at a time.

use std::borrow::Cow;

use drape_data::{Features, ROWS_PER_PAGE, Value};

use super::Filter;
use crate::fields::Field;

/// A filter, with the place among [`BoundFilters::fields`] of each field that it mentions.
struct BoundFilter<'a> {
    filter: &'a Filter,
    fields: Vec<usize>,
}

/// Some filters on one layer, which read each field once between them. A field that it lacks has no values.
pub struct BoundFilters<'a> {
    /// All features fit those that are none.
    filters: Vec<Option<BoundFilter<'a>>>,
    fields: Vec<Option<Field<'a>>>,
    feature_count: usize,
}

impl<'a> BoundFilters<'a> {
    pub fn new(filters: impl IntoIterator<Item = Option<&'a Filter>>, features: &'a Features) -> Self {
        let mut names: Vec<&str> = Vec::new();
        let mut index_of = |name: &'a str| {
            names.iter().position(|&known| known == name).unwrap_or_else(|| {
                names.push(name);
                names.len() - 1
            })
        };
        let mut bind = |filter: &'a Filter| BoundFilter {
            filter,
            fields: filter.0.mentions.iter().map(|mention| index_of(&mention.name)).collect(),
        };
        let filters = filters.into_iter().map(|filter| filter.map(&mut bind)).collect();
        let fields = names.into_iter().map(|name| Field::find(features, name)).collect();
        Self { filters, fields, feature_count: features.count }
    }

    pub fn page(&self, page: usize) -> Rows<'_> {
        let values = self.fields.iter().map(|field| field.map(|field| field.page(page)).unwrap_or_default()).collect();
        Rows { filters: &self.filters, values, count: ROWS_PER_PAGE.min(self.feature_count - page * ROWS_PER_PAGE) }
    }
}

/// One page of features, to be tested.
pub struct Rows<'a> {
    filters: &'a [Option<BoundFilter<'a>>],
    /// By field.
    values: Vec<Cow<'a, [Value]>>,
    pub count: usize,
}

impl Rows<'_> {
    /// All that the filters read of a row, if that is one value.
    pub fn sole_value(&self, row: usize) -> Option<&Value> {
        match &self.values[..] {
            [] => Some(&Value::Null),
            [values] => values.get(row),
            _ => None,
        }
    }

    pub fn fits(&self, filter: usize, row: usize) -> bool {
        self.filters[filter].as_ref().is_none_or(|BoundFilter { filter, fields }| {
            let value = |mention: usize| self.values[fields[mention]].get(row).unwrap_or(&Value::Null);
            filter.0.root.holds(&value) == Some(true)
        })
    }
}
