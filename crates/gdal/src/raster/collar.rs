//! Finds the collar of a DEM: the wedges of zeros that reprojection leaves along all four sides, if the original
//! declares no no-data value.
//!
//! A sea is also a margin of zeros. But a sea meets the land at sea level, whereas a collar meets it in a cliff.

use drape_data::Grid;
use glam::UVec2;

use super::untagged_voids::{Run, UntaggedVoids};

/// Ground next to the zeros counts as a cliff if it is higher than this.
const MIN_CLIFF_M: f32 = 20.0;

/// The first or last cell of a row that is not zero.
#[derive(Clone, Copy)]
struct Shore {
    column: u32,
    height_m: f32,
}

/// Collects the zeros at both ends of each row of a DEM.
pub(super) struct CollarSearch {
    width: u32,
    /// The left and right shore of each row. `None` for a row of zeros.
    shores: Vec<Option<[Shore; 2]>>,
}

impl CollarSearch {
    pub fn new(size: UVec2) -> Self {
        Self { width: size.x, shores: vec![None; size.y as usize] }
    }

    /// Adds part of a row, which begins at the cell `start`. The parts of each row must be added from left to right.
    pub fn add(&mut self, start: UVec2, heights_m: &[f32]) {
        let is_ground = |height_m: &f32| *height_m != 0.0;
        let (Some(first), Some(last)) = (heights_m.iter().position(is_ground), heights_m.iter().rposition(is_ground))
        else {
            return;
        };
        let shore_at = |index: usize| Shore { column: start.x + index as u32, height_m: heights_m[index] };
        let shores = &mut self.shores[start.y as usize];
        let left = shores.map_or(shore_at(first), |[earlier_left, _]| earlier_left);
        *shores = Some([left, shore_at(last)]);
    }

    /// Returns the runs of zeros and adds a note, if they are a collar. Otherwise it returns no runs.
    pub fn finish(&self, notes: &mut Vec<String>) -> Vec<Run> {
        let mut runs = Vec::new();
        let mut shore_count = 0;
        let mut cliff_count = 0;
        for (row, shores) in (0..).zip(&self.shores) {
            let Some([left, right]) = *shores else {
                runs.push(Run { row, columns: 0..self.width });
                continue;
            };
            for (columns, shore) in [(0..left.column, left), (right.column + 1..self.width, right)] {
                if !columns.is_empty() {
                    runs.push(Run { row, columns });
                    shore_count += 1;
                    cliff_count += usize::from(shore.height_m > MIN_CLIFF_M);
                }
            }
        }

        let has_zeros_at_both_ends = |shores: &Option<[Shore; 2]>| {
            shores.is_none_or(|[left, right]| left.column > 0 && right.column + 1 < self.width)
        };
        let fills_all_corners = self.shores.first().into_iter().chain(self.shores.last()).all(has_zeros_at_both_ends);
        let row_count = self.shores.len();
        let zero_count: usize = runs.iter().map(|run| run.columns.len()).sum();
        let is_narrow = 5 * zero_count < self.width as usize * row_count;
        let runs_along_both_sides = shore_count > row_count;
        let is_nearly_all_cliff = 10 * cliff_count > 9 * shore_count;
        if !(fills_all_corners && is_narrow && runs_along_both_sides && is_nearly_all_cliff) {
            return Vec::new();
        }
        notes.push("has a margin of zeros with a cliff all along it, which is read as void".into());
        runs
    }
}

/// Sets the collar of `heights` to NaN, if they have one.
pub(super) fn erase_collar(heights: &mut Grid<f32>, notes: &mut Vec<String>) {
    let mut search = CollarSearch::new(heights.size);
    for (row, heights_m) in (0..).zip(heights.values.chunks(heights.size.x as usize)) {
        search.add(UVec2::new(0, row), heights_m);
    }
    let mut voids = UntaggedVoids::default();
    voids.add_runs(search.finish(notes));
    voids.erase(heights, UVec2::ZERO);
}
