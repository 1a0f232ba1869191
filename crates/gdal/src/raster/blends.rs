//! Finds untagged voids that resampling has blended into the ground around them.
//!
//! A program that does not know that −9999 means a void averages it with its neighbours. The result is a funnel of
//! arbitrary values, and with a cubic or Lanczos kernel there are ripples beyond that. No test of single values can find
//! those, so the search looks at shapes:
//!
//! 1. A [`Wall`] is a connected region of cells that are much steeper than the rest of the DEM.
//! 2. A real cliff or trench joins two stretches of ground. A blend instead leads from the ground to a marker value, or
//!    to a tip that is far beyond all the ground around it. That part of the wall is a [`Funnel`].
//! 3. The void is grown from the funnel through the cells that are rougher than the ground nearby. It grows no further
//!    than a kernel reaches, so that a real cliff beside it survives.
//!
//! The thresholds are empirical. The tests in `tests/files/terrain/blends.rs` cover each kernel, and the real landforms
//! that must not be taken for blends.

use drape_data::Grid;
use glam::IVec2;
use rustc_hash::FxHashSet;

use super::heights::Scaling;
use super::markers::{HIGHEST_PEAK_M, MAX_MARKER_M};
use super::placement::cells_of;

/// The furthest that a void is grown, in cells.
pub(super) const MAX_REACH: u32 = 128;

/// The stored values that programs write for a void. Zero comes last, since it is the most likely to be real.
#[rustfmt::skip]
const MARKERS: [f32; 17] = [
    -9999.0, -9998.0, -9999.9, -32767.0, -32768.0, -99999.0, f32::MIN, -8888.0,
    9999.0, 32767.0, 65535.0, 99999.0, f32::MAX,
    -999.0, -999.9, -99.0, 0.0,
];

/// A wall with less relief than this is never taken for a blend.
const MIN_RELIEF_M: f32 = 50.0;

/// Real ground rarely has a steeper gradient. It is about 72°.
const MAX_SLOPE: f32 = 3.0;

/// No real ground is steeper than [`MAX_SLOPE`] over this much height.
const IMPOSSIBLE_WALL_M: f32 = 3500.0;

const DEEPEST_TRENCH_M: f32 = 11_000.0;

/// The offsets of a cell's four neighbours.
const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// The cells that one void has spoilt.
pub(super) struct Blend {
    pub cells: Vec<IVec2>,
    /// True for a pit, whose marker is below the ground, and false for a spike.
    pub is_pit: bool,
    /// False if it could be real ground. Then it is a void only if the file has a certain blend in the same direction.
    pub is_certain: bool,
}

/// A block of a DEM in which to look for blends.
pub(super) struct BlendSearch<'a> {
    /// The heights with all markers still in place, clamped to ±[`MAX_MARKER_M`].
    pub heights: &'a Grid<f32>,
    /// The side of a cell.
    pub cell_m: f32,
    /// Converts the markers to heights.
    pub scaling: &'a Scaling,
    /// Whether the file tags its voids. If so, stronger evidence is needed for an untagged one.
    pub tags_voids: bool,
}

/// A connected region of steep cells.
struct Wall {
    cells: Vec<IVec2>,
    /// The gentler cells that touch the wall. A cell is listed once for each side on which it does.
    border: Vec<IVec2>,
    low_m: f32,
    high_m: f32,
    /// The largest difference in height between two neighbours.
    max_step_m: f32,
    /// Whether the wall reaches the edge of the block.
    touches_edge: bool,
}

impl Wall {
    /// How many cells the wall takes to rise by `rise_m` at its steepest. For a blend, this is about the width of a cell
    /// of the original DEM.
    fn run(&self, rise_m: f32) -> f32 {
        (rise_m.abs() / self.max_step_m).max(1.0)
    }

    /// How many cells from the edge of a void the widest kernel may reach, if the void is `rise_m` from the ground.
    fn kernel_reach(&self, rise_m: f32) -> u32 {
        // The steepest step includes the kernel's overshoot, so the height that it is compared with must too.
        let with_ripples_m = (self.high_m - self.low_m).min(2.0 * rise_m.abs());
        (3.0 * self.run(with_ripples_m) + 2.0).min(MAX_REACH as f32) as u32
    }

    /// Whether no real ground could be like this wall, given that it is sheer and rises by `rise_m` to about `marker_m`.
    ///
    /// `floor_m` holds the heights of the border cells on the marker's side.
    fn is_impossible(&self, marker_m: f32, rise_m: f32, floor_m: &mut [f32]) -> bool {
        const BELOW_ALL_LAND_M: f32 = -900.0;
        let has_floor = 10 * floor_m.len() > self.border.len();
        let [lower_m, median_m, upper_m] =
            [0.25, 0.5, 0.75].map(|fraction| quantile(floor_m, fraction).unwrap_or(marker_m));
        // A floor is real if it is well away from the marker, or perfectly level at another height.
        let differs_from_marker =
            (median_m - marker_m).abs() > 0.05 * rise_m.abs() || (lower_m == upper_m && median_m != marker_m);
        let has_real_floor = has_floor && differs_from_marker && median_m.abs() < DEEPEST_TRENCH_M;

        let ground_m = marker_m - rise_m;
        let exceeds_earths_relief = marker_m.abs() > HIGHEST_PEAK_M && rise_m.abs() > IMPOSSIBLE_WALL_M;
        let is_deep_hole_in_land = marker_m < BELOW_ALL_LAND_M
            && self.low_m < BELOW_ALL_LAND_M
            && ground_m > 0.0
            && (has_floor || !self.touches_edge);
        ground_m.abs() < HIGHEST_PEAK_M && !has_real_floor && (exceeds_earths_relief || is_deep_hole_in_land)
    }
}

/// The part of a wall that is spoilt, if the wall is a blend.
struct Funnel {
    cells: Vec<IVec2>,
    /// The height of the marker or the tip above the ground. It is negative for a pit.
    rise_m: f32,
    /// The marker that the funnel leads to. `None` if it ends in a tip.
    marker_m: Option<f32>,
    /// Becomes [`Blend::is_certain`].
    is_certain: bool,
}

/// The result of [`BlendSearch::grow`].
struct Growth {
    /// The seeds and all the cells that were added.
    cells: FxHashSet<IVec2>,
    /// The cells that the last step added.
    last_ring: Vec<IVec2>,
}

impl BlendSearch<'_> {
    /// Finds all the blends in the block.
    pub fn find(&self) -> Vec<Blend> {
        let size = self.heights.size;
        let is_steep = self.steep_cells();
        let markers_m = MARKERS.map(|value| self.scaling.metres(value).clamp(-MAX_MARKER_M, MAX_MARKER_M));
        let mut is_floor = Grid::filled(size, false);

        let mut blends = Vec::new();
        for region in is_steep.clone().regions() {
            let Some(wall) = self.wall(&region, &is_steep) else { continue };
            let to_marker = markers_m.iter().find_map(|&marker_m| self.funnel_to_marker(&wall, marker_m));
            let Some(funnel) = to_marker.or_else(|| self.funnel_to_tip(&wall, &markers_m)) else { continue };
            let mut cells = self.flood_floor(&funnel, &mut is_floor);
            cells.extend(self.spoilt_cells(&funnel.cells, wall.kernel_reach(funnel.rise_m), &is_floor));
            blends.push(Blend { cells, is_pit: funnel.rise_m < 0.0, is_certain: funnel.is_certain });
        }
        if blends.iter().any(|blend| blend.is_certain && blend.is_pit) {
            blends.push(Blend { cells: self.pinholes(), is_pit: true, is_certain: false });
        }
        blends
    }

    /// Single cells that are far below their neighbours in every direction.
    ///
    /// A small void leaves one of these when it is resampled to a coarser grid, where it may be no steeper than a mountain.
    fn pinholes(&self) -> Vec<IVec2> {
        const DIRECTIONS: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::ONE, IVec2::new(1, -1)];
        let min_curvature_m = (4.0 * self.typical(Self::curvature_m)).max(4.0 * MIN_RELIEF_M);
        let is_dip = |cell: IVec2, direction: IVec2| {
            let neighbours = [cell + direction, cell - direction];
            let rises_m = neighbours.map(|neighbour| self.height_m(neighbour) - self.height_m(cell));
            neighbours.iter().all(|&neighbour| self.contains(neighbour)) && rises_m[0] + rises_m[1] > min_curvature_m
        };
        let cells = cells_of(self.heights.size).map(|cell| cell.as_ivec2());
        cells.filter(|&cell| DIRECTIONS.iter().all(|&direction| is_dip(cell, direction))).collect()
    }

    /// The height of a cell, or of the nearest one if it is outside the block.
    #[inline]
    fn height_m(&self, cell: IVec2) -> f32 {
        self.heights.at(cell.x, cell.y)
    }

    fn heights_m(&self, cells: &[IVec2]) -> Vec<f32> {
        cells.iter().map(|&cell| self.height_m(cell)).collect()
    }

    fn contains(&self, cell: IVec2) -> bool {
        cell.min_element() >= 0 && cell.cmplt(self.heights.size.as_ivec2()).all()
    }

    fn cell_at_index(&self, index: usize) -> IVec2 {
        let width = self.heights.size.x as usize;
        IVec2::new((index % width) as i32, (index / width) as i32)
    }

    /// The largest difference in height between a cell and its four neighbours.
    #[inline]
    fn step_m(&self, cell: IVec2) -> f32 {
        let height_m = self.height_m(cell);
        SIDES.iter().fold(0.0, |largest, &side| largest.max((self.height_m(cell + side) - height_m).abs()))
    }

    /// The larger of the absolute second differences at a cell, along its row and along its column.
    fn curvature_m(&self, cell: IVec2) -> f32 {
        let along = |side: IVec2| self.height_m(cell + side) + self.height_m(cell - side) - 2.0 * self.height_m(cell);
        along(IVec2::X).abs().max(along(IVec2::Y).abs())
    }

    /// The median of a measure of roughness over a sample of the block. Cells where it is zero do not count.
    fn typical(&self, measure: fn(&Self, IVec2) -> f32) -> f32 {
        const SAMPLES: usize = 20_000;
        let count = self.heights.values.len();
        // An odd stride does not keep hitting the same columns of a grid whose width is a power of two.
        let indices = (0..count).step_by(count / SAMPLES * 2 + 1);
        let measured = indices.map(|index| measure(self, self.cell_at_index(index)));
        let mut positive: Vec<f32> = measured.filter(|&value| value > 0.0).collect();
        quantile(&mut positive, 0.5).unwrap_or(0.0)
    }

    /// Marks the cells that belong to walls.
    fn steep_cells(&self) -> Grid<bool> {
        let min_step_m = self.min_wall_step_m();
        let has_step = Grid::from_fn(self.heights.size, |x, y| self.step_m(IVec2::new(x, y)) > min_step_m);
        // One gentle cell among steep ones is the rounded tip of a funnel. It must not pass for a floor.
        Grid::from_fn(has_step.size, |x, y| {
            has_step.at(x, y) || SIDES.iter().all(|side| has_step.at(x + side.x, y + side.y))
        })
    }

    /// A cell belongs to a wall if its [`BlendSearch::step_m`] is larger than this.
    fn min_wall_step_m(&self) -> f32 {
        const MIN_STEP_M: f32 = 10.0;
        // On level ground the only steps are those of the voids, so the typical step alone would be no guide.
        (8.0 * self.typical(Self::step_m)).min(MAX_SLOPE * self.cell_m).max(MIN_STEP_M)
    }

    /// Describes the steep cells with the indices in `region`. Returns `None` if they have too little relief to matter.
    fn wall(&self, region: &[u32], is_steep: &Grid<bool>) -> Option<Wall> {
        let [low_m, high_m] = range_of(region.iter().map(|&index| self.heights.values[index as usize]));
        if high_m - low_m < MIN_RELIEF_M {
            return None;
        }
        let cells: Vec<IVec2> = region.iter().map(|&index| self.cell_at_index(index as usize)).collect();
        let neighbours = cells.iter().flat_map(|&cell| SIDES.map(|side| cell + side));
        Some(Wall {
            border: neighbours.filter(|&cell| !is_steep.at(cell.x, cell.y) && !self.height_m(cell).is_nan()).collect(),
            low_m,
            high_m,
            max_step_m: cells.iter().map(|&cell| self.step_m(cell)).fold(0.0, f32::max),
            touches_edge: region.iter().any(|&index| self.heights.is_on_edge(index)),
            cells,
        })
    }

    /// Whether a wall that rises by `rise_m` is too steep for real ground. The wider it is, the steeper it must be.
    fn is_sheer(&self, wall: &Wall, rise_m: f32) -> bool {
        wall.max_step_m > MAX_SLOPE * self.cell_m * wall.run(rise_m).min(8.0)
    }

    /// Returns the funnel, if `wall` leads from the ground to `marker_m` through blended values.
    fn funnel_to_marker(&self, wall: &Wall, marker_m: f32) -> Option<Funnel> {
        /// How far the wall may go past the marker, as a fraction of its rise. Lanczos overshoots most in a small void.
        const MAX_OVERSHOOT: f32 = 0.6;
        /// How far the wall may stop short of the marker, as a fraction of its rise.
        const MAX_SHORTFALL: f32 = 0.25;
        /// A wall that is not sheer is a natural slope if it is wider than this many cells.
        const MAX_GENTLE_RUN: f32 = 16.0;

        // Does the wall lead from the ground to about the marker?
        let relief_m = wall.high_m - wall.low_m;
        if (wall.low_m - marker_m).abs().min((wall.high_m - marker_m).abs()) > MAX_OVERSHOOT * relief_m {
            return None;
        }
        let is_near_marker = |cell: &IVec2| (self.height_m(*cell) - marker_m).abs() < 0.3 * relief_m;
        let (floor, ground): (Vec<_>, Vec<_>) = wall.border.iter().copied().partition(is_near_marker);
        let mut ground_m = self.heights_m(&ground);
        let ground_low_m = quantile(&mut ground_m, 0.1)?;
        let ground_high_m = quantile(&mut ground_m, 0.9)?;
        let rise_m = marker_m - marker_m.clamp(ground_low_m, ground_high_m);
        let tip_m = if rise_m < 0.0 { wall.low_m } else { wall.high_m };
        let overshoot = (tip_m - marker_m) / rise_m;
        if rise_m.abs() < MIN_RELIEF_M || !(-MAX_SHORTFALL..MAX_OVERSHOOT).contains(&overshoot) {
            return None;
        }
        let is_sheer = self.is_sheer(wall, rise_m);
        if !is_sheer && wall.run(rise_m) > MAX_GENTLE_RUN {
            return None;
        }

        // Is there a plateau at exactly the marker's value? Ripples reach into the void too, so it may begin only
        // some way inside.
        let inside = self.grow(&floor, wall.kernel_reach(rise_m), |cell| is_near_marker(&cell)).cells;
        let near_marker: Vec<IVec2> = wall.cells.iter().copied().filter(is_near_marker).chain(inside).collect();
        let exact_count = near_marker.iter().filter(|&&cell| is_at_marker(self.height_m(cell), marker_m)).count();
        let max_cells_per_exact = if is_sheer { 20 } else { 4 };
        let has_plateau = exact_count >= 3 && exact_count * max_cells_per_exact >= near_marker.len();
        let is_void = if marker_m == self.scaling.metres(0.0) {
            // A sea is also a plateau of zeros. Unlike a sea, a void has ground all round it.
            let [first, last] = bounding_box(&near_marker);
            let [ground_first, ground_last] = bounding_box(&ground);
            let is_enclosed = !wall.touches_edge && first.cmpgt(ground_first).all() && last.cmplt(ground_last).all();
            has_plateau && is_enclosed && is_sheer && !self.tags_voids && rise_m < -2.0 * MIN_RELIEF_M
        } else {
            // In a small void, the ripples may leave no cell at exactly the marker's value.
            has_plateau || (is_sheer && wall.is_impossible(marker_m, rise_m, &mut self.heights_m(&floor)))
        };
        if !is_void {
            return None;
        }

        // Was the void resampled? If not, it has a single value and its neighbours are sound.
        let margin_m = (0.25 * rise_m.abs()).min(1000.0);
        let ground_range_m = ground_low_m - margin_m..=ground_high_m + margin_m;
        let cells: Vec<IVec2> =
            wall.cells.iter().copied().filter(|&cell| !ground_range_m.contains(&self.height_m(cell))).collect();
        let [lowest_m, highest_m] = range_of(cells.iter().map(|&cell| self.height_m(cell)));
        let min_spread_m = if has_plateau { 2.0 } else { 0.02 * rise_m.abs() };
        let is_blended = highest_m - lowest_m > min_spread_m;
        is_blended.then_some(Funnel { cells, rise_m, marker_m: Some(marker_m), is_certain: true })
    }

    /// Returns the funnel, if `wall` is a pit without a floor or a spike without a top. That is what remains of a void
    /// that was too small to keep its marker's value.
    fn funnel_to_tip(&self, wall: &Wall, markers_m: &[f32]) -> Option<Funnel> {
        /// The depth of the deepest real pit that is sheer and has no floor.
        const MAX_NARROW_PIT_M: f32 = 500.0;
        /// The depth of the deepest real trench that is sheer and has no floor.
        const MAX_NARROW_TRENCH_M: f32 = 2000.0;

        // A cell at a marker's exact value is a void that was not blended.
        let is_unmarked =
            |cell: &IVec2| !markers_m.iter().any(|&marker_m| is_at_marker(self.height_m(*cell), marker_m));
        let unmarked_cells = || wall.cells.iter().copied().filter(is_unmarked);
        let [low_m, high_m] = range_of(unmarked_cells().map(|cell| self.height_m(cell)));
        let mut border_m = self.heights_m(&wall.border);
        let ground_low_m = ground_nearest_to_tip(low_m, &mut border_m, 0.0, 0.15)?;
        let ground_high_m = ground_nearest_to_tip(high_m, &mut border_m, 1.0, 0.85)?;
        let is_pit = ground_low_m - low_m > high_m - ground_high_m;
        let (ground_m, tip_m) = if is_pit { (ground_low_m, low_m) } else { (ground_high_m, high_m) };
        let rise_m = tip_m - ground_m;
        let size_m = if is_pit { -rise_m } else { rise_m };
        if size_m < 2.0 * MIN_RELIEF_M {
            return None;
        }

        // The cells that are more than a fraction of the way from the ground to the tip.
        let cells_beyond = |fraction: f32| -> Vec<IVec2> {
            unmarked_cells().filter(|&cell| (self.height_m(cell) - ground_m) / rise_m > fraction).collect()
        };
        let cells = cells_beyond(0.1);
        let run = wall.run(rise_m);
        let [first, last] = bounding_box(&cells_beyond(0.5));
        let is_compact = ((last - first).max_element() as f32) < 4.0 * run;
        // A narrow trench that was modelled with upright walls has no values between its rim and its floor.
        let is_ragged_trench = !wall.touches_edge && cells.len() > cells_beyond(0.8).len();
        let is_sheer = self.is_sheer(wall, rise_m);
        let is_abrupt = run < 2.5;

        let max_real_size_m = if self.tags_voids || !is_pit {
            IMPOSSIBLE_WALL_M
        } else if is_compact {
            MAX_NARROW_PIT_M
        } else {
            MAX_NARROW_TRENCH_M
        };
        let is_too_large = (is_compact || is_ragged_trench) && size_m > max_real_size_m;
        let has_impossible_tip = is_abrupt && size_m > IMPOSSIBLE_WALL_M && !(-5000.0..HIGHEST_PEAK_M).contains(&tip_m);
        let is_certain = is_sheer && (is_too_large || has_impossible_tip);
        let is_suspect = if is_compact {
            is_sheer || (is_pit && is_abrupt)
        } else {
            is_sheer && is_ragged_trench && size_m > MAX_NARROW_TRENCH_M / 2.0
        };
        (is_certain || is_suspect).then_some(Funnel { cells, rise_m, marker_m: None, is_certain })
    }

    /// Flood-fills the floor of a funnel, which is the cells near its marker's value that it leads to.
    ///
    /// Marks them in `is_floor`, and returns those that were not marked already.
    fn flood_floor(&self, funnel: &Funnel, is_floor: &mut Grid<bool>) -> Vec<IVec2> {
        let Some(marker_m) = funnel.marker_m else { return Vec::new() };
        let mut floor = Vec::new();
        let mut stack = funnel.cells.clone();
        while let Some(cell) = stack.pop() {
            for neighbour in SIDES.map(|side| cell + side) {
                if !self.contains(neighbour) {
                    continue;
                }
                let index = neighbour.y as usize * is_floor.size.x as usize + neighbour.x as usize;
                if !is_floor.values[index] && (self.height_m(neighbour) - marker_m).abs() < 0.25 * funnel.rise_m.abs() {
                    is_floor.values[index] = true;
                    floor.push(neighbour);
                    stack.push(neighbour);
                }
            }
        }
        floor
    }

    /// `seeds`, and the cells within `reach` of them that are rougher than the ground just beyond that distance.
    fn spoilt_cells(&self, seeds: &[IVec2], reach: u32, is_floor: &Grid<bool>) -> FxHashSet<IVec2> {
        // Heights may be rounded to whole metres.
        const ROUNDING_M: f32 = 1.0;
        let is_ground = |cell: IVec2| !is_floor.at(cell.x, cell.y) && !self.height_m(cell).is_nan();
        let sound_cells = self.grow(seeds, reach + 1, is_ground).last_ring;
        let median = |measure: fn(&Self, IVec2) -> f32| {
            let mut values: Vec<f32> = sound_cells.iter().map(|&cell| measure(self, cell)).collect();
            quantile(&mut values, 0.5).unwrap_or(0.0)
        };
        let max_step_m = 3.0 * median(Self::step_m) + ROUNDING_M;
        let max_curvature_m = 4.0 * median(Self::curvature_m) + 2.0 * ROUNDING_M;
        let is_rough = |cell: IVec2| self.step_m(cell) > max_step_m || self.curvature_m(cell) > max_curvature_m;
        self.grow(seeds, reach, |cell| is_ground(cell) && is_rough(cell)).cells
    }

    /// Grows `seeds` by `ring_count` rings of cells, including diagonal neighbours, through the cells that `accepts`.
    fn grow(&self, seeds: &[IVec2], ring_count: u32, accepts: impl Fn(IVec2) -> bool) -> Growth {
        let mut cells: FxHashSet<IVec2> = seeds.iter().copied().collect();
        let mut last_ring = seeds.to_vec();
        for _ in 0..ring_count {
            for cell in std::mem::take(&mut last_ring) {
                for neighbour in (-1..=1).flat_map(|y| (-1..=1).map(move |x| cell + IVec2::new(x, y))) {
                    if self.contains(neighbour) && !cells.contains(&neighbour) && accepts(neighbour) {
                        cells.insert(neighbour);
                        last_ring.push(neighbour);
                    }
                }
            }
        }
        Growth { cells, last_ring }
    }
}

/// The value that is `fraction` of the way from the smallest of `values` to the largest, by rank. It reorders them.
fn quantile(values: &mut [f32], fraction: f32) -> Option<f32> {
    let last = values.len().checked_sub(1)?;
    let index = (last as f32 * fraction).round() as usize;
    Some(*values.select_nth_unstable_by(index.min(last), f32::total_cmp).1)
}

/// The smallest and the largest of `values`.
fn range_of(values: impl Iterator<Item = f32>) -> [f32; 2] {
    values.fold([f32::MAX, f32::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// The smallest column and row of `cells`, and the largest.
fn bounding_box(cells: &[IVec2]) -> [IVec2; 2] {
    cells.iter().fold([IVec2::MAX, IVec2::MIN], |[low, high], &cell| [low.min(cell), high.max(cell)])
}

/// Whether a height equals a marker, apart from the rounding of a kernel's weighted sum.
fn is_at_marker(height_m: f32, marker_m: f32) -> bool {
    (height_m - marker_m).abs() <= 4e-6 * marker_m.abs()
}

/// The height of the ground around a wall that is nearest to `tip_m`, given the heights of the wall's border.
///
/// It is normally the border's `extreme` quantile. But that may be just the crest of a ripple inside the funnel, which
/// lies most of the way to the tip without reaching it as a real floor would. Then it is the `robust` quantile.
fn ground_nearest_to_tip(tip_m: f32, border_m: &mut [f32], extreme: f32, robust: f32) -> Option<f32> {
    let extreme_m = quantile(border_m, extreme)?;
    let robust_m = quantile(border_m, robust)?;
    let is_ripple = (0.5..0.95).contains(&((extreme_m - robust_m) / (tip_m - robust_m)));
    Some(if is_ripple { robust_m } else { extreme_m })
}
