//! Finds the value that marks voids in a DEM that does not declare it.
//!
//! Real ground passes through every height between its lowest and its highest. A marker is isolated: there is a wide gap
//! between it and all other values. The more a value looks like a marker, the smaller the gap that is needed.

use drape_data::format_length;

use super::heights::Scaling;

/// The most distinct values that can mark voids in one DEM.
const MAX_MARKERS: usize = 3;

/// How many distinct heights are kept at each end. It is enough to remove the markers and a collar's zero, and still
/// measure a gap.
const KEPT_PER_END: usize = MAX_MARKERS + 2;

/// No cliff of this height runs all the way round a shore or a pit.
const MIN_GAP_M: f32 = 100.0;

/// A height that is far from all the others in a DEM.
pub(super) struct Outlier {
    pub height_m: f32,
    /// Whether its cells are read as voids. Otherwise they are read as ground.
    pub is_void: bool,
    /// Tells the user which of the two it is.
    pub note: String,
}

/// One distinct height, and the number of cells that have it.
#[derive(Clone, Copy)]
struct Level {
    height_m: f32,
    cell_count: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Lowest,
    Highest,
}

/// The few lowest and highest distinct heights of a DEM.
#[derive(Default)]
pub(super) struct Extremes {
    /// In ascending order.
    levels: Vec<Level>,
    /// The number of cells that are not voids, including those at heights in between.
    cell_count: u64,
}

impl Extremes {
    /// Counts one cell, unless it is NaN.
    #[inline]
    pub fn add(&mut self, height_m: f32) {
        if !height_m.is_nan() {
            self.cell_count += 1;
            self.insert(Level { height_m, cell_count: 1 });
        }
    }

    /// Adds the cells that `other` has counted.
    pub fn merge(&mut self, other: &Self) {
        self.cell_count += other.cell_count;
        for &level in &other.levels {
            self.insert(level);
        }
    }

    #[inline]
    fn insert(&mut self, new: Level) {
        let is_between_the_ends = self.levels.len() == 2 * KEPT_PER_END
            && new.height_m > self.levels[KEPT_PER_END - 1].height_m
            && new.height_m < self.levels[KEPT_PER_END].height_m;
        if is_between_the_ends {
            return;
        }
        let index = self.levels.partition_point(|level| level.height_m < new.height_m);
        match self.levels.get_mut(index) {
            Some(level) if level.height_m == new.height_m => level.cell_count += new.cell_count,
            _ => self.levels.insert(index, new),
        }
        if self.levels.len() > 2 * KEPT_PER_END {
            self.levels.remove(KEPT_PER_END);
        }
    }

    /// Forgets up to `cell_count` cells of a height, which have turned out to be voids. Add no cells afterwards.
    pub fn remove(&mut self, height_m: f32, cell_count: u64) {
        if let Some(level) = self.levels.iter_mut().find(|level| level.height_m == height_m) {
            let removed = cell_count.min(level.cell_count);
            level.cell_count -= removed;
            self.cell_count -= removed;
        }
        self.levels.retain(|level| level.cell_count > 0);
    }

    /// The isolated heights, from the outside in. All but the last are voids.
    ///
    /// If the file `tags_voids` itself, it is trusted for every value that could be a height.
    pub fn outliers(mut self, scaling: &Scaling, tags_voids: bool) -> Vec<Outlier> {
        let mut outliers = Vec::new();
        while outliers.len() < MAX_MARKERS {
            let mut ends = [End::Lowest, End::Highest].into_iter();
            let Some(outlier) = ends.find_map(|end| self.outlier_at(end, scaling, tags_voids)) else { break };
            self.remove(outlier.height_m, u64::MAX);
            let is_ground = !outlier.is_void;
            outliers.push(outlier);
            if is_ground {
                break;
            }
        }
        outliers
    }

    /// The lowest or the highest height, if it is isolated.
    fn outlier_at(&self, end: End, scaling: &Scaling, tags_voids: bool) -> Option<Outlier> {
        let (&Level { height_m, cell_count }, others) = match end {
            End::Lowest => self.levels.split_first()?,
            End::Highest => self.levels.split_last()?,
        };
        let value = scaling.stored_value(height_m);
        let is_marker = looks_like_a_marker(value);
        if !is_marker && (tags_voids || end == End::Highest || height_m > 0.0) {
            return None;
        }

        let others_low_m = others.first()?.height_m;
        let others_high_m = others.last()?.height_m;
        let relief_m = others_high_m - others_low_m;
        let gap_m = if end == End::Lowest { others_low_m - height_m } else { height_m - others_high_m };
        let has_most_cells = 2 * cell_count > self.cell_count;
        let is_isolated = if is_marker {
            gap_m > MIN_GAP_M
        } else if relief_m == 0.0 && has_most_cells {
            // This is a tower on a plain, not ground with holes in it.
            false
        } else if height_m == 0.0 {
            gap_m > MIN_GAP_M
        } else {
            let is_round = [-500.0, -1000.0].contains(&value);
            gap_m > (2.0 * relief_m).max(5.0 * MIN_GAP_M) || (is_round && gap_m > 4.0 * MIN_GAP_M)
        };
        if !is_isolated {
            return None;
        }

        // If most cells have this height, they may be the sea round a mesa.
        let is_void = is_marker || (relief_m > 0.0 && !has_most_cells);
        let reading = if is_marker {
            "voids"
        } else if is_void {
            "voids; to keep them, give the file another no-data value with gdal_edit -a_nodata"
        } else {
            "ground; if they are voids, say so with gdal_edit -a_nodata"
        };
        // Adding zero turns −0 into 0.
        let shown_value = (value * 100.0).round() / 100.0 + 0.0;
        let gap = format_length(gap_m.into());
        let note = format!("has cells of {shown_value}, {gap} from all others, which are read as {reading}");
        Some(Outlier { height_m, is_void, note })
    }
}

/// Whether a stored value is like −99, −999.9, −8888, 9999 or 65535.
fn looks_like_a_marker(value: f64) -> bool {
    let digits = format!("{:.2}", value.abs()).trim_end_matches('0').replace('.', "");
    let repeats_one_digit = ['9', '8', '7'].iter().any(|&repeated| digits.chars().all(|digit| digit == repeated));
    let is_integer_limit = [32_767.0, 32_768.0, 65_535.0].contains(&value.abs().round());
    !is_ordinary_height(value) && (repeats_one_digit || is_integer_limit)
}

/// Whether a stored value is too common as a height for its digits to suggest a marker.
pub(super) fn is_ordinary_height(value: f64) -> bool {
    (-98.0..9000.0).contains(&value)
}
