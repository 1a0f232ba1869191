//! Finds the value that stands for a void in a DEM that does not say so.
//!
//! Real ground passes through every height between its lowest and its highest. A marker stands alone, with a wide gap
//! between it and all other values. The more a value looks like a marker, the less of a gap it takes.

use super::heights::Scaling;

/// Values that mean a void wherever they are.
pub(super) const USUAL_VOIDS: [f32; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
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
