//! Finds the value that stands for a void in a DEM that does not say so.
//!
//! Real ground passes through every height between its lowest and its highest. A marker stands alone, with a wide gap
//! between it and all other values. The more a value looks like a marker, the less of a gap it takes.

use std::ops::Range;

use drape_data::Grid;
use glam::UVec2;

use super::heights::Scaling;

/// Values that mean a void wherever they are.
pub(crate) const USUAL_VOIDS: [f32; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// No surface in the solar system is further from its datum.
pub(crate) const MAX_HEIGHT_M: f32 = 30_000.0;
/// How many different values may stand for voids in one DEM.
const MAX_UNTAGGED_VOIDS: usize = 3;
/// Enough distinct heights at each end to remove those and a collar's zero, and still measure a gap.
const EXTREMES_KEPT: usize = MAX_UNTAGGED_VOIDS + 2;
/// No cliff of this height runs all the way round a shore or a pit.
const CLIFF_M: f32 = 100.0;

/// A height that is far from all others.
pub(super) struct Outlier {
    pub metres: f32,
    pub is_void: bool,
    pub note: String,
}

/// Such as −99, −999.9, −8888, 9999 or 65535.
fn looks_like_a_marker(value: f64) -> bool {
    let spelling = format!("{:.2}", value.abs());
    let digits = spelling.trim_end_matches('0').replace('.', "");
    let repeats_one_digit = ['9', '8', '7'].iter().any(|&own| digits.chars().all(|digit| digit == own));
    let is_an_ordinary_height = (-98.0..9000.0).contains(&value);
    !is_an_ordinary_height && (repeats_one_digit || [32_767.0, 32_768.0, 65_535.0].contains(&value.abs().round()))
}

/// The few lowest and highest distinct heights of a DEM.
#[derive(Default)]
pub(super) struct Extremes {
    /// In ascending order, each with the number of cells that have it.
    heights: Vec<(f32, u64)>,
    /// The number of cells that have any height.
    count: u64,
}

impl Extremes {
    /// Counts one cell, unless it is a void.
    #[inline]
    pub fn add(&mut self, height_m: f32) {
        if !height_m.is_nan() {
            self.count += 1;
            self.insert(height_m, 1);
        }
    }

    /// Counts the cells of another tile too.
    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        for &(height_m, cells) in &other.heights {
            self.insert(height_m, cells);
        }
    }

    #[inline]
    fn insert(&mut self, height_m: f32, cells: u64) {
        let is_full = self.heights.len() == 2 * EXTREMES_KEPT;
        if is_full && height_m > self.heights[EXTREMES_KEPT - 1].0 && height_m < self.heights[EXTREMES_KEPT].0 {
            return;
        }
        let index = self.heights.partition_point(|&(known_m, _)| known_m < height_m);
        match self.heights.get_mut(index) {
            Some((known_m, known_cells)) if *known_m == height_m => *known_cells += cells,
            _ => self.heights.insert(index, (height_m, cells)),
        }
        if self.heights.len() > 2 * EXTREMES_KEPT {
            self.heights.remove(EXTREMES_KEPT);
        }
    }

    /// Forgets up to so many cells of a height, which have turned out to be voids. No more may be added after that.
    pub fn remove(&mut self, height_m: f32, cells: u64) {
        if let Some((_, known_cells)) = self.heights.iter_mut().find(|(known_m, _)| *known_m == height_m) {
            let removed = cells.min(*known_cells);
            *known_cells -= removed;
            self.count -= removed;
        }
        self.heights.retain(|&(_, cells)| cells > 0);
    }

    /// The heights that stand alone, from the outside in. Only the last can be real ground.
    pub fn outliers(mut self, scaling: &Scaling, marks_voids: bool) -> Vec<Outlier> {
        let mut outliers = Vec::new();
        while outliers.len() < MAX_UNTAGGED_VOIDS && outliers.last().is_none_or(|last: &Outlier| last.is_void) {
            let mut ends = [true, false].into_iter();
            let Some(outlier) = ends.find_map(|is_low| self.outlier(is_low, scaling, marks_voids)) else { break };
            self.remove(outlier.metres, u64::MAX);
            outliers.push(outlier);
        }
        outliers
    }

    /// The lowest or the highest height, if it stands alone. A file that marks voids itself is trusted for any value
    /// that could be a height.
    fn outlier(&self, is_low: bool, scaling: &Scaling, marks_voids: bool) -> Option<Outlier> {
        let (&(extreme, cells), others) =
            if is_low { self.heights.split_first()? } else { self.heights.split_last()? };
        let value = scaling.value(extreme);
        let is_marker = looks_like_a_marker(value);
        if !is_marker && (marks_voids || !is_low || extreme > 0.0) {
            return None;
        }
        let (low, high) = (others.first()?.0, others.last()?.0);
        let count = self.count - cells;
        let (gap, relief) = (if is_low { low - extreme } else { extreme - high }, high - low);
        let stands_alone = match is_marker {
            true => gap > CLIFF_M,
            // A tower on a plain is no ground with holes.
            false if relief == 0.0 && 2 * count < self.count => false,
            false if extreme == 0.0 => gap > CLIFF_M,
            false => {
                gap > (2.0 * relief).max(5.0 * CLIFF_M) || ([-500.0, -1000.0].contains(&value) && gap > 4.0 * CLIFF_M)
            }
        };
        // Nor need a mesa in a sea be.
        let is_void = is_marker || (relief > 0.0 && 2 * count >= self.count);
        let reading = match is_void {
            true if is_marker => "voids",
            true => "voids; to keep them, give the file another no-data value with gdal_edit -a_nodata",
            false => "ground; if they are voids, say so with gdal_edit -a_nodata",
        };
        let (value, gap) = ((value * 100.0).round() / 100.0 + 0.0, drape_data::format_length(gap.into()));
        let note = format!("has cells of {value}, {gap} from all others, which are read as {reading}");
        stands_alone.then_some(Outlier { metres: extreme, is_void, note })
    }
}

/// The zeros at both ends of each row of a DEM.
///
/// Reprojecting a DEM that names no void value leaves wedges of zeros along all four of its sides. Unlike a sea, they
/// meet the ground in a cliff.
pub(super) struct Collar {
    width: u32,
    /// For each row, the column and the height of its first and of its last cell that is not zero.
    shores: Vec<Option<[(u32, f32); 2]>>,
}

impl Collar {
    pub fn new(size: UVec2) -> Self {
        Self { width: size.x, shores: vec![None; size.y as usize] }
    }

    /// Takes in the heights of a row from a cell on. The parts of a row must come from left to right.
    pub fn add(&mut self, start: UVec2, heights: &[f32]) {
        let is_ground = |height: &f32| *height != 0.0;
        if let Some((first, last)) = heights.iter().position(is_ground).zip(heights.iter().rposition(is_ground)) {
            let [first, last] = [first, last].map(|index| (start.x + index as u32, heights[index]));
            let shores = &mut self.shores[start.y as usize];
            *shores = Some([shores.map_or(first, |[earlier, _]| earlier), last]);
        }
    }

    /// Each run of zeros with its row, if they are a collar. Otherwise nothing.
    pub fn voids(&self, notes: &mut Vec<String>) -> Vec<(u32, Range<u32>)> {
        const CLIFF_M: f32 = 20.0;
        let mut runs = Vec::new();
        let mut shores_m = Vec::new();
        for (row, shores) in (0..).zip(&self.shores) {
            let Some([(first, first_m), (last, last_m)]) = *shores else {
                runs.push((row, 0..self.width));
                continue;
            };
            for (run, shore_m) in [(0..first, first_m), (last + 1..self.width, last_m)] {
                if !run.is_empty() {
                    runs.push((row, run));
                    shores_m.push(shore_m);
                }
            }
        }
        let has_zero_ends = |shores: &Option<[(u32, f32); 2]>| {
            shores.is_none_or(|[(first, _), (last, _)]| first > 0 && last + 1 < self.width)
        };
        let has_corners = self.shores.first().into_iter().chain(self.shores.last()).all(has_zero_ends);
        let zeros: usize = runs.iter().map(|(_, run)| run.len()).sum();
        let cliffs = shores_m.iter().filter(|&&shore_m| shore_m > CLIFF_M).count();
        let is_collar = has_corners
            && zeros * 5 < self.width as usize * self.shores.len()
            && shores_m.len() > self.shores.len()
            && cliffs * 10 > shores_m.len() * 9;
        if !is_collar {
            return Vec::new();
        }
        notes.push("has a margin of zeros with a cliff all along it, which is read as void".into());
        runs
    }

    /// Makes the collar of `heights` NaN, if they have one.
    pub fn remove_from(heights: &mut Grid<f32>, notes: &mut Vec<String>) {
        let width = heights.size.x as usize;
        let mut collar = Self::new(heights.size);
        for (row, values) in (0..).zip(heights.values.chunks(width)) {
            collar.add(UVec2::new(0, row), values);
        }
        for (row, run) in collar.voids(notes) {
            heights.values[row as usize * width..][run.start as usize..run.end as usize].fill(f32::NAN);
        }
    }
}
