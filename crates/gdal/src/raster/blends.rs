//! Finds untagged voids that resampling has blended into the ground around them.
//!
//! A program that does not know that −9999 means a void averages it with its neighbours. The result is a funnel of
//! arbitrary values, and under a cubic or Lanczos kernel a ripple beyond that. No test of a single value finds those.
//!
//! So we look at *walls*: connected cells that are much steeper than the rest of the DEM. A real cliff or trench joins
//! two stretches of ground. A blend leads from the ground to a marker value, or to a tip that is far beyond all the
//! ground around it. From there the void is grown through the cells that are rougher than the ground nearby, but no
//! further than a kernel reaches, so that a real cliff beside it survives.

use drape_data::Grid;
use glam::IVec2;
use rustc_hash::FxHashSet;

use super::heights::Scaling;

/// The furthest, in cells, that a void is grown.
pub(super) const MAX_REACH: u32 = 128;
/// Heights are clamped to this, so that sums of markers such as −3.4e38 stay finite.
pub(super) const MAX_MARKER_M: f32 = 200_000.0;
/// Values that programs write for a void. Zero comes last, since it is the likeliest to be real.
const MARKERS: [f32; 17] = [
    -9999.0,
    -9998.0,
    -9999.9,
    -32767.0,
    -32768.0,
    -99999.0,
    f32::MIN,
    -8888.0,
    9999.0,
    32767.0,
    65535.0,
    99999.0,
    f32::MAX,
    -999.0,
    -999.9,
    -99.0,
    0.0,
];
/// A wall with less relief is never taken for a blend.
const MIN_RELIEF_M: f32 = 50.0;
/// Real ground is rarely steeper, and never over a height of [`IMPOSSIBLE_WALL_M`].
const MAX_SLOPE: f32 = 3.0;
const IMPOSSIBLE_WALL_M: f32 = 3500.0;
pub(super) const HIGHEST_PEAK_M: f32 = 8850.0;
const DEEPEST_TRENCH_M: f32 = 11_000.0;
const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// The cells that one void has spoilt.
pub(super) struct Blend {
    pub cells: Vec<IVec2>,
    /// Whether the marker is below the ground.
    pub is_pit: bool,
    /// If false, it could be real, and is a void only if the file has a certain blend in the same direction.
    pub is_certain: bool,
}

/// A block of a DEM in which to look for blends.
pub(super) struct BlendSearch<'a> {
    /// With all markers still in place, and clamped to ±[`MAX_MARKER_M`].
    pub heights: &'a Grid<f32>,
    pub cell_m: f32,
    pub scaling: &'a Scaling,
    /// Whether the file tags its voids, and so deserves more trust.
    pub marks_voids: bool,
}

/// Connected steep cells.
struct Wall {
    cells: Vec<IVec2>,
    /// The gentler cells that touch it.
    border: Vec<IVec2>,
    range_m: [f32; 2],
    /// The largest difference between two neighbours.
    step_m: f32,
    touches_edge: bool,
}

/// The part of a wall that is surely spoilt.
struct Funnel {
    cells: Vec<IVec2>,
    /// From the ground to the marker or the tip. It is negative for a pit.
    rise_m: f32,
    /// The marker, if the void may have a floor of that value.
    marker_m: Option<f32>,
    is_certain: bool,
}

/// The value at a fraction of the way through `values`, in ascending order.
fn quantile(values: &mut [f32], fraction: f32) -> Option<f32> {
    let index = (values.len().checked_sub(1)? as f32 * fraction).round() as usize;
    Some(*values.select_nth_unstable_by(index.min(values.len() - 1), f32::total_cmp).1)
}

fn range_of(values: impl Iterator<Item = f32>) -> [f32; 2] {
    values.fold([f32::MAX, f32::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// The first and last column and row of some cells.
fn box_of(cells: &[IVec2]) -> [IVec2; 2] {
    cells.iter().fold([IVec2::MAX, IVec2::MIN], |[low, high], &cell| [low.min(cell), high.max(cell)])
}

fn is_at_marker(height_m: f32, marker_m: f32) -> bool {
    (height_m - marker_m).abs() <= 4e-6 * marker_m.abs()
}

/// Whether no real ground is like a sheer wall that rises by `rise_m` to about `marker_m`. `floor_m` are the heights
/// of the gentler cells on that side of it.
fn is_impossible(wall: &Wall, marker_m: f32, rise_m: f32, floor_m: &mut [f32]) -> bool {
    const BELOW_ALL_LAND_M: f32 = -900.0;
    let ground_m = marker_m - rise_m;
    let has_floor = 10 * floor_m.len() > wall.border.len();
    let [low_m, middle_m, high_m] = [0.25, 0.5, 0.75].map(|fraction| quantile(floor_m, fraction).unwrap_or(marker_m));
    let is_off_marker = (middle_m - marker_m).abs() > 0.05 * rise_m.abs() || (low_m == high_m && middle_m != marker_m);
    let has_real_floor = has_floor && is_off_marker && middle_m.abs() < DEEPEST_TRENCH_M;
    let leaves_earth = marker_m.abs() > HIGHEST_PEAK_M && rise_m.abs() > IMPOSSIBLE_WALL_M;
    let sinks_into_land = marker_m < BELOW_ALL_LAND_M
        && wall.range_m[0] < BELOW_ALL_LAND_M
        && ground_m > 0.0
        && (has_floor || !wall.touches_edge);
    ground_m.abs() < HIGHEST_PEAK_M && !has_real_floor && (leaves_earth || sinks_into_land)
}

/// The height of the ground around a wall that is nearest to its tip. That is the first of two quantiles of `border_m`,
/// unless it is only the crest of a ripple inside the funnel. Unlike a real floor, that stops short of the tip.
fn ground_towards(tip_m: f32, border_m: &mut [f32], [extreme, robust]: [f32; 2]) -> Option<f32> {
    let extreme_m = quantile(border_m, extreme)?;
    let robust_m = quantile(border_m, robust)?;
    let is_ripple = (0.5..0.95).contains(&((extreme_m - robust_m) / (tip_m - robust_m)));
    Some(if is_ripple { robust_m } else { extreme_m })
}

impl Wall {
    /// Over how many cells it rises by `rise_m`. For a blend, that is about the width of a cell of the original DEM.
    fn run(&self, rise_m: f32) -> f32 {
        (rise_m.abs() / self.step_m).max(1.0)
    }

    /// How many cells from the edge of a void the widest kernel may reach.
    fn reach(&self, rise_m: f32) -> u32 {
        // Its steepest step includes the kernel's overshoot, so its height must too.
        let with_ripples_m = (self.range_m[1] - self.range_m[0]).min(2.0 * rise_m.abs());
        (3.0 * self.run(with_ripples_m) + 2.0).min(MAX_REACH as f32) as u32
    }
}

impl BlendSearch<'_> {
    pub fn find(&self) -> Vec<Blend> {
        let size = self.heights.size;
        let threshold_m = self.steep_step_m();
        let is_steep = Grid::from_fn(size, |x, y| self.step_m(IVec2::new(x, y)) > threshold_m);
        let markers_m = MARKERS.map(|value| self.scaling.metres(value).clamp(-MAX_MARKER_M, MAX_MARKER_M));
        let mut is_floor = Grid::filled(size, false);
        let mut blends = Vec::new();
        for region in is_steep.clone().regions() {
            let Some(wall) = self.wall(&region, &is_steep) else { continue };
            let to_marker = markers_m.iter().find_map(|&marker_m| self.funnel_to_marker(&wall, marker_m));
            let Some(funnel) = to_marker.or_else(|| self.funnel_to_tip(&wall, &markers_m)) else { continue };
            let mut cells = self.floor(&funnel, &mut is_floor);
            cells.extend(self.spoilt_around(&funnel.cells, wall.reach(funnel.rise_m), &is_floor));
            blends.push(Blend { cells, is_pit: funnel.rise_m < 0.0, is_certain: funnel.is_certain });
        }
        if blends.iter().any(|blend| blend.is_certain && blend.is_pit) {
            blends.push(Blend { cells: self.pinholes(), is_pit: true, is_certain: false });
        }
        blends
    }

    /// Single cells far below their neighbours in every direction. A small void leaves one in a coarser grid, where it may be
    /// no steeper than a mountain.
    fn pinholes(&self) -> Vec<IVec2> {
        let min_bend_m = (4.0 * self.usual(Self::bend_m)).max(4.0 * MIN_RELIEF_M);
        let is_pinhole = |cell: &IVec2| {
            let is_dip = |side: IVec2| {
                let below_m = [*cell + side, *cell - side].map(|next| self.height_m(next) - self.height_m(*cell));
                self.contains(*cell + side) && self.contains(*cell - side) && below_m[0] + below_m[1] > min_bend_m
            };
            [IVec2::X, IVec2::Y, IVec2::ONE, IVec2::new(1, -1)].into_iter().all(is_dip)
        };
        let size = self.heights.size.as_ivec2();
        (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y))).filter(is_pinhole).collect()
    }

    #[inline]
    fn height_m(&self, cell: IVec2) -> f32 {
        self.heights.at(cell.x, cell.y)
    }

    fn contains(&self, cell: IVec2) -> bool {
        cell.min_element() >= 0 && cell.cmplt(self.heights.size.as_ivec2()).all()
    }

    /// The largest difference between a cell and its four neighbours.
    #[inline]
    fn step_m(&self, cell: IVec2) -> f32 {
        let height_m = self.height_m(cell);
        SIDES.iter().fold(0.0, |largest, &side| largest.max((self.height_m(cell + side) - height_m).abs()))
    }

    /// The larger second difference at a cell.
    fn bend_m(&self, cell: IVec2) -> f32 {
        let bend = |side: IVec2| self.height_m(cell + side) + self.height_m(cell - side) - 2.0 * self.height_m(cell);
        bend(IVec2::X).abs().max(bend(IVec2::Y).abs())
    }

    /// The median of a measure of roughness, where the ground is not quite level.
    fn usual(&self, measure: fn(&Self, IVec2) -> f32) -> f32 {
        const SAMPLES: usize = 20_000;
        let width = self.heights.size.x as usize;
        let count = self.heights.values.len();
        let sampled = (0..count).step_by(count / SAMPLES * 2 + 1);
        let measured = sampled.map(|index| measure(self, IVec2::new((index % width) as i32, (index / width) as i32)));
        quantile(&mut measured.filter(|&value| value > 0.0).collect::<Vec<_>>(), 0.5).unwrap_or(0.0)
    }

    /// The step from which a cell belongs to a wall.
    fn steep_step_m(&self) -> f32 {
        const MIN_STEP_M: f32 = 10.0;
        // On level ground the only steps are those of the voids, so the slope sets a limit too.
        (8.0 * self.usual(Self::step_m)).min(MAX_SLOPE * self.cell_m).max(MIN_STEP_M)
    }

    /// None if it is too low to matter.
    fn wall(&self, region: &[u32], is_steep: &Grid<bool>) -> Option<Wall> {
        let range_m = range_of(region.iter().map(|&index| self.heights.values[index as usize]));
        if range_m[1] - range_m[0] < MIN_RELIEF_M {
            return None;
        }
        let width = self.heights.size.x;
        let cells: Vec<_> =
            region.iter().map(|index| IVec2::new((index % width) as i32, (index / width) as i32)).collect();
        let neighbours = cells.iter().flat_map(|&cell| SIDES.map(|side| cell + side));
        Some(Wall {
            border: neighbours.filter(|&cell| !is_steep.at(cell.x, cell.y) && !self.height_m(cell).is_nan()).collect(),
            range_m,
            step_m: cells.iter().map(|&cell| self.step_m(cell)).fold(0.0, f32::max),
            touches_edge: region.iter().any(|&index| self.heights.is_on_edge(index)),
            cells,
        })
    }

    /// Whether a wall is too steep for real ground. The wider it is, the steeper it must be.
    fn is_sheer(&self, wall: &Wall, rise_m: f32) -> bool {
        wall.step_m > MAX_SLOPE * self.cell_m * wall.run(rise_m).min(8.0)
    }

    /// The funnel of a wall that leads from the ground to `marker_m` through blended values.
    fn funnel_to_marker(&self, wall: &Wall, marker_m: f32) -> Option<Funnel> {
        // Lanczos overshoots the marker most in a small void.
        const MAX_OVERSHOOT: f32 = 0.6;
        const MAX_SHORTFALL: f32 = 0.25;
        const MAX_GENTLE_RUN: f32 = 16.0;
        let [low_m, high_m] = wall.range_m;
        let relief_m = high_m - low_m;
        if (low_m - marker_m).abs().min((high_m - marker_m).abs()) > MAX_OVERSHOOT * relief_m {
            return None;
        }
        let is_near_marker = |cell: &IVec2| (self.height_m(*cell) - marker_m).abs() < 0.3 * relief_m;
        let heights_of = |cells: &[IVec2]| cells.iter().map(|&cell| self.height_m(cell)).collect::<Vec<_>>();
        let (floor, ground): (Vec<_>, Vec<_>) = wall.border.iter().copied().partition(is_near_marker);
        let mut ground_m = heights_of(&ground);
        let [ground_low_m, ground_high_m] = [quantile(&mut ground_m, 0.1)?, quantile(&mut ground_m, 0.9)?];
        let rise_m = marker_m - marker_m.clamp(ground_low_m, ground_high_m);
        let tip_m = if rise_m < 0.0 { low_m } else { high_m };
        if rise_m.abs() < MIN_RELIEF_M || !(-MAX_SHORTFALL..MAX_OVERSHOOT).contains(&((tip_m - marker_m) / rise_m)) {
            return None;
        }

        let is_sheer = self.is_sheer(wall, rise_m);
        if !is_sheer && wall.run(rise_m) > MAX_GENTLE_RUN {
            return None;
        }

        // Ripples reach into the void too, and the marker's own value may begin only beyond them.
        let (inside, _) = self.grow(&floor, wall.reach(rise_m), |cell| is_near_marker(&cell));
        let near: Vec<IVec2> = wall.cells.iter().copied().filter(is_near_marker).chain(inside).collect();
        let exact = near.iter().filter(|&&cell| is_at_marker(self.height_m(cell), marker_m)).count();
        let has_plateau = exact >= 3 && exact * if is_sheer { 20 } else { 4 } >= near.len();
        let is_void = if marker_m == self.scaling.metres(0.0) {
            // Unlike a sea, a void of zeros has ground all round it.
            let [first, last] = box_of(&near);
            let [ground_first, ground_last] = box_of(&ground);
            let is_enclosed = !wall.touches_edge && first.cmpgt(ground_first).all() && last.cmplt(ground_last).all();
            has_plateau && is_enclosed && is_sheer && !self.marks_voids && rise_m < -2.0 * MIN_RELIEF_M
        } else {
            // Ripples may leave no cell at just the marker's value.
            has_plateau || (is_sheer && is_impossible(wall, marker_m, rise_m, &mut heights_of(&floor)))
        };

        let margin_m = (0.25 * rise_m.abs()).min(1000.0);
        let is_ground =
            |cell: &IVec2| (ground_low_m - margin_m..=ground_high_m + margin_m).contains(&self.height_m(*cell));
        let cells: Vec<IVec2> = wall.cells.iter().copied().filter(|cell| !is_ground(cell)).collect();
        // A void that was never resampled has one value, and its neighbours are sound.
        let [lowest_m, highest_m] = range_of(cells.iter().map(|&cell| self.height_m(cell)));
        let is_blended = highest_m - lowest_m > if has_plateau { 2.0 } else { 0.02 * rise_m.abs() };
        (is_void && is_blended).then_some(Funnel { cells, rise_m, marker_m: Some(marker_m), is_certain: true })
    }

    /// The funnel of a void that was too small to keep its marker's value. It is a pit with no floor, or a spike with
    /// no top.
    fn funnel_to_tip(&self, wall: &Wall, markers_m: &[f32]) -> Option<Funnel> {
        const MAX_NARROW_PIT_M: f32 = 500.0;
        const MAX_NARROW_TRENCH_M: f32 = 2000.0;
        let is_unmarked =
            |cell: &IVec2| !markers_m.iter().any(|&marker_m| is_at_marker(self.height_m(*cell), marker_m));
        let unmarked = || wall.cells.iter().copied().filter(is_unmarked);
        let [low_m, high_m] = range_of(unmarked().map(|cell| self.height_m(cell)));
        let mut border_m: Vec<f32> = wall.border.iter().map(|&cell| self.height_m(cell)).collect();
        let ground_low_m = ground_towards(low_m, &mut border_m, [0.0, 0.15])?;
        let ground_high_m = ground_towards(high_m, &mut border_m, [1.0, 0.85])?;
        let is_pit = ground_low_m - low_m > high_m - ground_high_m;
        let (ground_m, tip_m) = if is_pit { (ground_low_m, low_m) } else { (ground_high_m, high_m) };
        let rise_m = tip_m - ground_m;
        let size_m = if is_pit { -rise_m } else { rise_m };
        if size_m < 2.0 * MIN_RELIEF_M {
            return None;
        }

        let beyond = |fraction: f32| -> Vec<IVec2> {
            unmarked().filter(|&cell| (self.height_m(cell) - ground_m) / rise_m > fraction).collect()
        };
        let [first, last] = box_of(&beyond(0.5));
        let is_compact = ((last - first).max_element() as f32) < 4.0 * wall.run(rise_m);
        let is_sheer = self.is_sheer(wall, rise_m);
        let cells = beyond(0.1);
        // A narrow trench that was drawn with upright walls has no values between its rim and its floor.
        let is_ragged_gash = !wall.touches_edge && cells.len() > beyond(0.8).len();
        let is_trusted = self.marks_voids || !is_pit;
        let limit_m = match (is_trusted, is_compact) {
            (true, _) => IMPOSSIBLE_WALL_M,
            (false, true) => MAX_NARROW_PIT_M,
            (false, false) => MAX_NARROW_TRENCH_M,
        };
        let is_unearthly =
            size_m > IMPOSSIBLE_WALL_M && !(-5000.0..HIGHEST_PEAK_M).contains(&tip_m) && wall.run(rise_m) < 2.5;
        let is_certain = is_sheer && (is_unearthly || ((is_compact || is_ragged_gash) && size_m > limit_m));
        let is_suspect = if is_compact {
            is_sheer || (is_pit && wall.run(rise_m) < 2.5)
        } else {
            is_sheer && is_ragged_gash && size_m > MAX_NARROW_TRENCH_M / 2.0
        };
        (is_certain || is_suspect).then_some(Funnel { cells, rise_m, marker_m: None, is_certain })
    }

    /// The cells near the marker's value that a funnel leads to, but for those that `is_floor` has already.
    fn floor(&self, funnel: &Funnel, is_floor: &mut Grid<bool>) -> Vec<IVec2> {
        let Some(marker_m) = funnel.marker_m else { return Vec::new() };
        let mut floor = Vec::new();
        let mut open = funnel.cells.clone();
        while let Some(cell) = open.pop() {
            for next in SIDES.map(|side| cell + side).into_iter().filter(|&next| self.contains(next)) {
                let index = next.y as usize * is_floor.size.x as usize + next.x as usize;
                if !is_floor.values[index] && (self.height_m(next) - marker_m).abs() < 0.25 * funnel.rise_m.abs() {
                    is_floor.values[index] = true;
                    floor.push(next);
                    open.push(next);
                }
            }
        }
        floor
    }

    /// `seeds`, and the cells within `reach` of them that are rougher than the ground just beyond that.
    fn spoilt_around(&self, seeds: &[IVec2], reach: u32, is_floor: &Grid<bool>) -> FxHashSet<IVec2> {
        // Heights may be rounded to whole metres.
        const ROUNDING_M: f32 = 1.0;
        let is_open = |cell: IVec2| !is_floor.at(cell.x, cell.y) && !self.height_m(cell).is_nan();
        let (_, beyond) = self.grow(seeds, reach + 1, is_open);
        let median = |measure: fn(&Self, IVec2) -> f32| {
            quantile(&mut beyond.iter().map(|&cell| measure(self, cell)).collect::<Vec<_>>(), 0.5).unwrap_or(0.0)
        };
        let max_step_m = 3.0 * median(Self::step_m) + ROUNDING_M;
        let max_bend_m = 4.0 * median(Self::bend_m) + 2.0 * ROUNDING_M;
        let is_rough = |cell: IVec2| self.step_m(cell) > max_step_m || self.bend_m(cell) > max_bend_m;
        self.grow(seeds, reach, |cell| is_open(cell) && is_rough(cell)).0
    }

    /// Adds up to so many rings of accepted cells around `seeds`. Returns all the cells, and the last ring.
    fn grow(&self, seeds: &[IVec2], rings: u32, accepts: impl Fn(IVec2) -> bool) -> (FxHashSet<IVec2>, Vec<IVec2>) {
        let mut reached: FxHashSet<IVec2> = seeds.iter().copied().collect();
        let mut ring = seeds.to_vec();
        for _ in 0..rings {
            let around = ring.iter().flat_map(|&cell| (0..9).map(move |i| cell + IVec2::new(i % 3, i / 3) - 1));
            ring = around
                .filter(|&cell| {
                    self.contains(cell) && !reached.contains(&cell) && accepts(cell) && reached.insert(cell)
                })
                .collect();
        }
        (reached, ring)
    }
}
