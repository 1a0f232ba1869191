//! Enough of a layer's attributes to guess from.

use bevy::prelude::*;
use drape_data::{Column, Features};
use drape_style::page_count;

const MOST_PAGES: usize = 8;

/// Rows from all through a layer, with no geometry.
#[derive(Deref)]
pub struct Sample(Features);

impl Sample {
    pub fn of(features: &Features) -> Self {
        let pages = || (0..page_count(features)).step_by(page_count(features).div_ceil(MOST_PAGES).max(1));
        let values = |column: &Column| pages().flat_map(|page| column.page(page).into_owned()).collect::<Vec<_>>();
        let rows: Vec<_> = features.columns.iter().map(values).collect();
        let count = rows.first().map_or(0, Vec::len);
        let columns = features.columns.iter().zip(rows).map(|(column, rows)| Column::new(&column.name, rows)).collect();
        Self(Features { count, columns, ..default() })
    }
}
