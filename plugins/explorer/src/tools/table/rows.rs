//! Filters and sorts the rows of the attribute table.

use std::cmp::Ordering;

use drape_data::{Column, Features, Value};
use drape_render::Shared;
use drape_style::Filter;
use rayon::prelude::*;

/// The column that the table is sorted by, and the direction.
#[derive(Clone, Copy, PartialEq)]
pub struct SortOrder {
    /// An index into the layer's columns.
    pub column: usize,
    pub is_descending: bool,
}

/// Says which features the table lists, and in what order.
#[derive(Clone, PartialEq)]
pub struct RowQuery {
    pub features: Shared<Features>,
    pub filter: Option<Filter>,
    pub sort_order: Option<SortOrder>,
}

impl RowQuery {
    /// Returns the indices of the features to list.
    pub fn run(self) -> Vec<u32> {
        let mut rows = match self.filter {
            Some(filter) => filter.select(&self.features),
            None => (0..self.features.count as u32).collect(),
        };
        if let Some(order) = self.sort_order {
            sort_rows(&mut rows, &self.features.columns[order.column], order.is_descending);
        }
        rows
    }
}

/// What a value is sorted by. Numbers come before text.
#[derive(PartialEq, PartialOrd)]
enum SortKey {
    Number(f64),
    /// The text in lower case.
    Text(String),
}

impl SortKey {
    /// Returns `None` for an empty value.
    fn new(value: &Value) -> Option<Self> {
        if let Some(number) = value.number() {
            return Some(Self::Number(number));
        }
        let text = value.to_string().to_lowercase();
        (!text.is_empty()).then_some(Self::Text(text))
    }
}

/// Sorts `rows` by their values in `column`. Equal values keep their order, and empty ones come last in both
/// directions.
fn sort_rows(rows: &mut [u32], column: &Column, is_descending: bool) {
    let mut keys = Vec::new();
    column.for_each(|_, value| keys.push(SortKey::new(value)));
    let key_of = |row: u32| keys.get(row as usize).and_then(Option::as_ref);
    rows.par_sort_by(|&a, &b| match (key_of(a), key_of(b)) {
        (Some(a), Some(b)) => {
            let ordering = a.partial_cmp(b).unwrap_or(Ordering::Equal);
            if is_descending { ordering.reverse() } else { ordering }
        }
        (Some(_), None) => Ordering::Less,
        (None, Some(_)) => Ordering::Greater,
        (None, None) => Ordering::Equal,
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_filtered_and_sorted_with_empty_values_last() {
        let values = ["b".into(), Value::Null, "10".into(), "A".into(), Value::Integer(9), "c".into()];
        let features =
            Shared::from(Features { count: 6, columns: vec![Column::new("v", values)], ..Features::default() });
        let rows = |is_descending| {
            let filter = Filter::new("v IS NOT 'c'").ok();
            let sort_order = Some(SortOrder { column: 0, is_descending });
            RowQuery { features: features.clone(), filter, sort_order }.run()
        };
        assert_eq!(rows(false), [4, 2, 3, 0, 1]);
        assert_eq!(rows(true), [0, 3, 2, 4, 1]);
    }
}
