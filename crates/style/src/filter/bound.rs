//! Binds filters to the fields of a layer, and evaluates them one page of features at a time.

use std::borrow::Cow;

use drape_data::{Features, ROWS_PER_PAGE, Value};

use super::expression::Expression;
use super::parser::ParsedFilter;
use crate::fields::Field;

struct BoundFilter<'a> {
    root: &'a Expression,
    /// For each of the filter's references to a field, the index of that field in [`BoundFilters::fields`].
    field_indices: Vec<usize>,
}

/// Several filters that are bound to one layer. Each field is read once, however many filters name it.
pub struct BoundFilters<'a> {
    /// `None` matches every feature.
    filters: Vec<Option<BoundFilter<'a>>>,
    /// `None` for a field that the layer lacks, which is null for every feature.
    fields: Vec<Option<Field<'a>>>,
    feature_count: usize,
}

impl<'a> BoundFilters<'a> {
    pub fn new(filters: impl IntoIterator<Item = Option<&'a ParsedFilter>>, features: &'a Features) -> Self {
        let mut names: Vec<&str> = Vec::new();
        let mut index_of = |name: &'a str| {
            names.iter().position(|&known| known == name).unwrap_or_else(|| {
                names.push(name);
                names.len() - 1
            })
        };
        let mut bind = |filter: &'a ParsedFilter| BoundFilter {
            root: &filter.root,
            field_indices: filter.field_refs.iter().map(|field| index_of(&field.name)).collect(),
        };
        let filters = filters.into_iter().map(|filter| filter.map(&mut bind)).collect();
        let fields = names.into_iter().map(|name| Field::find(features, name)).collect();
        Self { filters, fields, feature_count: features.count }
    }

    /// Reads the values that the filters need from one page of features.
    pub fn page(&self, page: usize) -> FilterPage<'_> {
        let values = self.fields.iter().map(|field| field.map(|field| field.page(page)).unwrap_or_default()).collect();
        let row_count = ROWS_PER_PAGE.min(self.feature_count - page * ROWS_PER_PAGE);
        FilterPage { filters: &self.filters, values, row_count }
    }
}

/// One page of features, ready to be tested against the filters of a [`BoundFilters`].
pub struct FilterPage<'a> {
    filters: &'a [Option<BoundFilter<'a>>],
    /// Indexed by field, and then by row.
    values: Vec<Cow<'a, [Value]>>,
    pub row_count: usize,
}

impl FilterPage<'_> {
    /// Returns the one value that decides all the filters for `row`. `None` if they read several fields.
    pub fn sole_value(&self, row: usize) -> Option<&Value> {
        match &self.values[..] {
            [] => Some(&Value::Null),
            [values] => values.get(row),
            _ => None,
        }
    }

    /// Returns whether `row` matches the filter with this index.
    pub fn matches(&self, filter: usize, row: usize) -> bool {
        let Some(BoundFilter { root, field_indices }) = &self.filters[filter] else { return true };
        let value = |field_ref: usize| self.values[field_indices[field_ref]].get(row).unwrap_or(&Value::Null);
        root.test(&value) == Some(true)
    }
}
