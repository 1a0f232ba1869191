//! Bounds on the ground at every level of detail, which the volumes of lines and fills must enclose.
//!
//! A file is surveyed when it is opened, so its bounds are true. Those of tiles begin as a guess, and are widened when a
//! finer page has a spire or a pit that the overview lacks. An envelope never changes: the layers get a new one, and
//! are built again.

use bevy::math::{DVec2, UVec2};
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;

use crate::quadtree::Field;

/// A range is read from the level at which its box spans no more squares than this.
const MAX_SQUARES: f64 = 4.0;
/// Bounds are widened by so much more than is needed, since the next zoom tends to go a little further still.
const HEADROOM: f32 = 1.5;

pub struct Envelope {
    /// How far a streamed DEM may be from its overview, in each square of that.
    strays_m: Option<Grid<f32>>,
    /// Level `k` has the lowest and highest ground in each square of 2^(k+1) overview samples.
    ranges_m: Vec<Grid<[f32; 2]>>,
}

fn union(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Envelope {
    pub fn new(dem: &Dem) -> Self {
        Self::with_strays(dem, dem.stray_m.clone())
    }

    fn with_strays(dem: &Dem, strays_m: Option<Grid<f32>>) -> Self {
        let finest = Grid::from_fn(dem.overview.size / 2, |x, y| {
            let samples = (0..9).map(|i| dem.overview.at(2 * x + i % 3, 2 * y + i / 3));
            let stray_m = match &strays_m {
                Some(strays) => strays.square(2 * x, 2 * y).into_iter().fold(0.0, f32::max),
                None => 0.0,
            };
            samples.map(|height| [height - stray_m, height + stray_m]).fold([f32::MAX, f32::MIN], union)
        });
        let halved = |level: &Grid<[f32; 2]>| {
            (level.size != UVec2::ONE).then(|| level.halved(|four| four.into_iter().fold(four[0], union)))
        };
        Self { strays_m, ranges_m: std::iter::successors(Some(finest), halved).collect() }
    }

    /// How far the ground may be from the overview in one square of that.
    pub fn stray_m(&self, column: i32, row: i32) -> f32 {
        self.strays_m.as_ref().map_or(0.0, |strays| strays.at(column, row))
    }

    /// The lowest and highest ground in an area of the overview's samples, or a wider range.
    pub fn range_m(&self, samples: Bounds) -> [f32; 2] {
        let level = ((samples.size().max_element() / 2.0 / MAX_SQUARES).ceil() as u32)
            .next_power_of_two()
            .ilog2()
            .min(self.ranges_m.len() as u32 - 1);
        let [first, last] = [samples.min, samples.max].map(|corner| (corner / 2.0).as_ivec2() >> level);
        let ranges =
            (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| self.ranges_m[level as usize].at(x, y)));
        ranges.fold([f32::MAX, f32::MIN], union)
    }

    /// A wider envelope that also holds the fields of some pages, unless this one does already.
    pub fn widened<'a>(&self, dem: &Dem, fields: impl Iterator<Item = &'a Field>) -> Option<Self> {
        // What rounding may add to a stray that was measured.
        const TOLERANCE_M: f32 = 0.01;
        let known_m = self.strays_m.as_ref()?;
        let mut wider_m: Option<Grid<f32>> = None;
        for field in fields {
            let last = field.footprint.max.ceil().as_ivec2();
            for (x, y) in (0..=last.y).flat_map(|y| (0..=last.x).map(move |x| (x, y))) {
                let sample = field.window.in_overview(dem, x, y);
                let stray_m = (field.heights.at(x, y) - dem.overview.bilinear(sample) as f32).abs();
                // A sample on a side or a corner belongs to all the squares that meet there.
                let touched = Bounds { min: (sample.ceil() - 1.0).max(DVec2::ZERO), max: sample.floor() };
                for square in touched.corners().map(|corner| corner.as_uvec2().min(known_m.size - 1)) {
                    let index = (square.y * known_m.size.x + square.x) as usize;
                    if stray_m > known_m.values[index] + TOLERANCE_M {
                        let wider_m = &mut wider_m.get_or_insert_with(|| known_m.clone()).values[index];
                        *wider_m = wider_m.max(HEADROOM * stray_m);
                    }
                }
            }
        }
        wider_m.map(|strays_m| Self::with_strays(dem, Some(strays_m)))
    }
}
