//! Bounds on the ground at every level of detail, which the volumes of lines and fills must enclose.
//!
//! A file is scanned when it is opened, so its bounds are exact. For tiles from a server they start as a guess, and are
//! widened when a finer page has a spire or a pit that the overview lacks. An envelope never changes: the layers get a
//! new one, and are rebuilt.

use bevy::math::{DVec2, UVec2};
use bevy::platform::collections::HashMap;
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;

use crate::quadtree::Quadtree;

/// A range is read from the finest level at which the area spans at most this many squares.
const MAX_SQUARES: f64 = 4.0;
/// Bounds are widened by this factor more than is needed, since the next zoom level tends to go further still.
const HEADROOM: f32 = 1.5;
/// What rounding may add to a deviation that has already been measured.
const ROUNDING_TOLERANCE_M: f32 = 0.01;

const EMPTY_RANGE: [f32; 2] = [f32::MAX, f32::MIN];

/// A min-max pyramid over the overview, widened by how far the finer pages may deviate from it.
pub struct Envelope {
    /// For each cell of the overview, how far the full-resolution DEM may deviate from it. `None` if the overview is
    /// the whole DEM.
    deviations_m: Option<Grid<f32>>,
    /// Level `k` has the lowest and the highest ground in each square of 2^(k+1) overview samples.
    ranges_m: Vec<Grid<[f32; 2]>>,
}

/// Where a page leaves an [`Envelope`]: the page's greatest deviation from the overview, by the index of the cell.
#[derive(Default)]
pub struct Overshoot(HashMap<usize, f32>);

impl Overshoot {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn union(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Envelope {
    pub fn new(dem: &Dem) -> Self {
        Self::with_deviations(dem, dem.stray_m.clone())
    }

    fn with_deviations(dem: &Dem, deviations_m: Option<Grid<f32>>) -> Self {
        let finest = Grid::from_fn(dem.overview.size / 2, |x, y| {
            let deviation_m = match &deviations_m {
                Some(deviations_m) => deviations_m.square(2 * x, 2 * y).into_iter().fold(0.0, f32::max),
                None => 0.0,
            };
            // A square of 2 × 2 cells has 3 × 3 samples.
            let heights_m = (0..9).map(|i| dem.overview.at(2 * x + i % 3, 2 * y + i / 3));
            heights_m.map(|height_m| [height_m - deviation_m, height_m + deviation_m]).fold(EMPTY_RANGE, union)
        });
        let next_level = |level: &Grid<[f32; 2]>| {
            (level.size != UVec2::ONE).then(|| level.halved(|four| four.into_iter().fold(four[0], union)))
        };
        Self { deviations_m, ranges_m: std::iter::successors(Some(finest), next_level).collect() }
    }

    /// How far the ground may deviate from the overview, within one cell of the overview.
    pub fn deviation_m(&self, column: i32, row: i32) -> f32 {
        self.deviations_m.as_ref().map_or(0.0, |deviations_m| deviations_m.at(column, row))
    }

    /// A range that holds all the ground in an area of overview samples. It may be wider than needed.
    pub fn range_m(&self, area: Bounds) -> [f32; 2] {
        let square_size = (area.size().max_element() / 2.0 / MAX_SQUARES).ceil() as u32;
        let level = square_size.next_power_of_two().ilog2().min(self.ranges_m.len() as u32 - 1);
        let first = (area.min / 2.0).as_ivec2() >> level;
        let last = (area.max / 2.0).as_ivec2() >> level;
        let mut range_m = EMPTY_RANGE;
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                range_m = union(range_m, self.ranges_m[level as usize].at(x, y));
            }
        }
        range_m
    }

    /// Finds the cells in which a page deviates further from the overview than this envelope allows.
    pub fn overshoot(&self, dem: &Dem, page: &Quadtree) -> Overshoot {
        let mut overshoot = Overshoot::default();
        let Some(allowed_m) = &self.deviations_m else { return overshoot };
        let last = page.footprint.max.ceil().as_ivec2();
        for y in 0..=last.y {
            for x in 0..=last.x {
                let position = page.key.overview_position(dem, x, y);
                let deviation_m = (page.heights.at(x, y) - dem.overview.bilinear(position) as f32).abs();
                // A sample on a side or a corner belongs to all the cells that meet there.
                let cells = Bounds { min: (position.ceil() - 1.0).max(DVec2::ZERO), max: position.floor() };
                for corner in cells.corners() {
                    let cell = corner.as_uvec2().min(allowed_m.size - 1);
                    let index = (cell.y * allowed_m.size.x + cell.x) as usize;
                    if deviation_m > allowed_m.values[index] + ROUNDING_TOLERANCE_M {
                        let greatest_m = overshoot.0.entry(index).or_default();
                        *greatest_m = greatest_m.max(deviation_m);
                    }
                }
            }
        }
        overshoot
    }

    /// A wider envelope that also holds the pages that these overshoots were found in.
    pub fn widened(&self, dem: &Dem, overshoots: &[Overshoot]) -> Self {
        let mut deviations_m = self.deviations_m.clone();
        if let Some(grid) = &mut deviations_m {
            for (&index, &deviation_m) in overshoots.iter().flat_map(|overshoot| &overshoot.0) {
                grid.values[index] = grid.values[index].max(HEADROOM * deviation_m);
            }
        }
        Self::with_deviations(dem, deviations_m)
    }
}
