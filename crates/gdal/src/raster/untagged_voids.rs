//! The record of the voids that a DEM file does not tag.

use std::collections::BTreeMap;
use std::ops::Range;

use drape_data::Grid;
use glam::UVec2;

/// Consecutive cells in one row of a grid.
pub(super) struct Run {
    pub row: u32,
    pub columns: Range<u32>,
}

impl Run {
    /// Groups cells into runs. The cells may be in any order, and may repeat.
    pub fn from_cells(mut cells: Vec<UVec2>) -> Vec<Self> {
        cells.sort_unstable_by_key(|cell| (cell.y, cell.x));
        let runs = cells.chunk_by(|a, b| a.y == b.y && b.x <= a.x + 1);
        runs.map(|run| Self { row: run[0].y, columns: run[0].x..run[run.len() - 1].x + 1 }).collect()
    }
}

/// The untagged voids of one file, some known by their height and some by their position.
#[derive(Default)]
pub(super) struct UntaggedVoids {
    /// Heights that mean a void wherever they occur.
    heights_m: Vec<f32>,
    /// For each row, the columns that are voids whatever they hold.
    columns_by_row: BTreeMap<u32, Vec<Range<u32>>>,
}

impl UntaggedVoids {
    pub fn is_empty(&self) -> bool {
        self.heights_m.is_empty() && self.columns_by_row.is_empty()
    }

    /// Makes every cell of exactly this height a void.
    pub fn add_height(&mut self, height_m: f32) {
        self.heights_m.push(height_m);
    }

    /// Makes the cells of `runs` voids.
    pub fn add_runs(&mut self, runs: Vec<Run>) {
        for Run { row, columns } in runs {
            self.columns_by_row.entry(row).or_default().push(columns);
        }
    }

    /// Sets the voids to NaN in `heights`, which is the block of the file's cells that starts at `corner`.
    pub fn erase(&self, heights: &mut Grid<f32>, corner: UVec2) {
        for &void_m in &self.heights_m {
            for height_m in heights.values.iter_mut().filter(|height_m| **height_m == void_m) {
                *height_m = f32::NAN;
            }
        }
        let end = corner + heights.size;
        let column_in_block = |column: u32| (column.clamp(corner.x, end.x) - corner.x) as usize;
        for (row, runs) in self.columns_by_row.range(corner.y..end.y) {
            let row_values = &mut heights.values[(row - corner.y) as usize * heights.size.x as usize..];
            for columns in runs {
                row_values[column_in_block(columns.start)..column_in_block(columns.end)].fill(f32::NAN);
            }
        }
    }
}
