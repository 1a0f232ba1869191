//! Finds the value that stands for a void in a DEM that does not say so.
//!
//! Real ground passes through every height between its lowest and its highest. A marker stands alone, with a wide gap
//! between it and all other values. The more a value looks like a marker, the less of a gap it takes.

use super::heights::Scaling;
use crate::Grid;

/// Values that mean a void wherever they are.
pub(super) const USUAL_VOIDS: [f32; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// Each costs another read of the whole DEM.
pub(super) const MOST_UNTAGGED_VOIDS: usize = 3;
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

/// `range` is the lowest and highest height of the DEM, and `heights` all or an even sample of them.
/// A file that marks voids itself is trusted for any value that could be a height.
pub(super) fn find(heights: &[f32], range: [f32; 2], scaling: Scaling, marks_voids: bool) -> Option<Outlier> {
    let [lowest, highest] = range;
    [lowest, highest].into_iter().find_map(|extreme| {
        let (value, is_low) = (scaling.value(extreme), extreme == lowest);
        let is_marker = looks_like_a_marker(value);
        if !is_marker && (marks_voids || !is_low || extreme > 0.0) {
            return None;
        }
        let others = heights.iter().filter(|&&height| height != extreme && !height.is_nan());
        let (count, low, high) = others.fold((0, f32::MAX, f32::MIN), |(count, low, high), &height| {
            (count + 1, low.min(height), high.max(height))
        });
        let (gap, relief) = (if is_low { low - extreme } else { extreme - high }, high - low);
        let stands_alone = match is_marker {
            _ if count == 0 => false,
            true => gap > CLIFF_M,
            // A tower on a plain is no ground with holes.
            false if relief == 0.0 && 2 * count < heights.len() => false,
            false if extreme == 0.0 => gap > CLIFF_M,
            false => {
                gap > (2.0 * relief).max(5.0 * CLIFF_M) || ([-500.0, -1000.0].contains(&value) && gap > 4.0 * CLIFF_M)
            }
        };
        // Nor need a mesa in a sea be.
        let is_void = is_marker || (relief > 0.0 && 2 * count >= heights.len());
        let reading = match is_void {
            true if is_marker => "voids",
            true => "voids; to keep them, give the file another no-data value with gdal_edit -a_nodata",
            false => "ground; if they are voids, say so with gdal_edit -a_nodata",
        };
        let (value, gap) = ((value * 100.0).round() / 100.0 + 0.0, crate::format_length(gap.into()));
        let note = format!("has cells of {value}, {gap} from all others, which are read as {reading}");
        stands_alone.then_some(Outlier { metres: extreme, is_void, note })
    })
}

/// Reprojecting a DEM that names no void value leaves wedges of zeros along all four of its sides.
/// Unlike a sea, they meet the ground in a cliff. Makes them NaN, and says whether there were any.
pub(super) fn void_collar(heights: &mut Grid<f32>) -> bool {
    const CLIFF_M: f32 = 20.0;
    let (width, last) = (heights.size.x as usize, heights.size.as_ivec2() - 1);
    let margin = |row: &[f32]| {
        let zeros = |cells: &mut dyn Iterator<Item = &f32>| cells.take_while(|&&height| height == 0.0).count();
        [zeros(&mut row.iter()), row.len() - zeros(&mut row.iter().rev())]
    };
    let (mut zeros, mut shores, mut cliffs) = (0, 0, 0);
    for row in heights.values.chunks(width) {
        let [first, end] = margin(row);
        zeros += width - end.saturating_sub(first);
        for shore in [(first > 0).then_some(first), (end < width).then(|| end.wrapping_sub(1))]
            .into_iter()
            .flatten()
            .filter_map(|at| row.get(at))
        {
            (shores, cliffs) = (shores + 1, cliffs + usize::from(*shore > CLIFF_M));
        }
    }
    let has_corners =
        [(0, 0), (last.x, 0), (0, last.y), (last.x, last.y)].iter().all(|&(x, y)| heights.at(x, y) == 0.0);
    let is_collar =
        has_corners && zeros * 5 < heights.values.len() && shores > heights.size.y as usize && cliffs * 10 > shores * 9;
    for row in heights.values.chunks_mut(width).filter(|_| is_collar) {
        let [first, end] = margin(row);
        row[..first].fill(f32::NAN);
        row[end..].fill(f32::NAN);
    }
    is_collar
}
