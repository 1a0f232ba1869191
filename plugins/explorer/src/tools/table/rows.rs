//! Which features the table lists, and in what order.

use std::cmp::Ordering;

use drape_data::{Features, Value};
use drape_render::Shared;
use drape_style::Filter;
use rayon::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct Sorting {
    pub column: usize,
    pub is_descending: bool,
}

#[derive(Clone, PartialEq)]
pub struct Listing {
    pub features: Shared<Features>,
    pub filter: Option<Filter>,
    pub sorting: Option<Sorting>,
}

/// Numbers come before text, and text goes by its letters in any case.
#[derive(PartialEq, PartialOrd)]
enum SortKey {
    Number(f64),
    Text(String),
}

fn sort_key(value: &Value) -> Option<SortKey> {
    let as_text = || Some(value.to_string().to_lowercase()).filter(|text| !text.is_empty()).map(SortKey::Text);
    value.number().map(SortKey::Number).or_else(as_text)
}

impl Listing {
    /// Equal values keep the order of the file, and empty ones come last either way.
    pub fn rows(self) -> Vec<u32> {
        let features = &self.features;
        let mut rows =
            self.filter.map_or_else(|| (0..features.count as u32).collect(), |filter| filter.select(features));
        if let Some(Sorting { column, is_descending }) = self.sorting {
            let mut keys = Vec::with_capacity(features.count);
            features.columns[column].for_each(|_, value| keys.push(sort_key(value)));
            let key = |row: u32| keys.get(row as usize).and_then(Option::as_ref);
            rows.par_sort_by(|&a, &b| match (key(a), key(b)) {
                (Some(a), Some(b)) => {
                    if is_descending { b.partial_cmp(a) } else { a.partial_cmp(b) }.unwrap_or(Ordering::Equal)
                }
                (a, b) => a.is_none().cmp(&b.is_none()),
            });
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use drape_data::Column;

    use super::*;

    #[test]
    fn rows_are_filtered_and_sorted_with_the_empty_last() {
        let values = ["b".into(), Value::Null, "10".into(), "A".into(), Value::Integer(9), "c".into()];
        let features =
            Shared::from(Features { count: 6, columns: vec![Column::new("v", values)], ..Features::default() });
        let rows = |is_descending| {
            let (filter, sorting) = (Filter::new("v IS NOT 'c'").ok(), Some(Sorting { column: 0, is_descending }));
            Listing { features: features.clone(), filter, sorting }.rows()
        };
        assert_eq!([rows(false), rows(true)], [[4, 2, 3, 0, 1], [0, 3, 2, 4, 1]]);
    }
}
