//! Takes enough of a layer's attributes to guess a style from.

use drape_data::{Column, Features};
use drape_style::page_count;

/// The largest number of pages of rows in a sample.
const MAX_PAGES: usize = 8;

/// Returns evenly spaced pages of the rows of `features`, without any geometry. A small layer is taken whole.
pub fn sample_rows(features: &Features) -> Features {
    let page_count = page_count(features);
    let step = page_count.div_ceil(MAX_PAGES).max(1);
    let mut sample = Features::default();
    for column in &features.columns {
        let values: Vec<_> = (0..page_count).step_by(step).flat_map(|page| column.page(page).into_owned()).collect();
        if sample.columns.is_empty() {
            sample.count = values.len();
        }
        sample.columns.push(Column::new(&column.name, values));
    }
    sample
}
