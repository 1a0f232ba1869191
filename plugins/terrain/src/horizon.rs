//! Finds the horizon of every sample of a grid, in one direction.
//!
//! The grid is swept along parallel lines that run away from the sun. All that can hide the sun from the rest of a line
//! is the upper convex hull of its profile so far, and each sample is pushed onto that hull and popped at most once. So
//! the work is linear in the number of samples, however long the shadows are. Marching a ray from every sample would
//! multiply it by their length.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::packed_horizon;
use rayon::prelude::*;

/// Outside the grid, a ridge may be missed if its width is less than this fraction of its distance.
const MIN_RIDGE_WIDTH: f64 = 0.015;

/// The coarser ground that surrounds a grid.
pub struct OutsideGround<'a> {
    /// The height at a position in the grid's samples, or `None` beyond the end of the ground.
    pub height_m: &'a (dyn Fn(DVec2) -> Option<f64> + Sync),
    /// The resolution of that ground, in the grid's samples.
    pub spacing: f64,
}

/// One grid, and the direction in which its horizons are wanted.
pub struct HorizonSweep<'a> {
    pub heights: &'a Grid<f32>,
    /// One metre towards the horizon, as a vector in samples.
    pub samples_per_metre: DVec2,
    pub outside: Option<OutsideGround<'a>>,
}

/// The upper convex hull of a profile. Each point has its steps along the line in x, and its height in y.
#[derive(Default)]
struct UpperHull(Vec<Vec2>);

impl UpperHull {
    /// Adds the next point of the profile, and returns the slope from it back to its horizon, in metres per step.
    #[inline]
    fn push(&mut self, point: Vec2) -> f32 {
        while let [.., before_last, last] = self.0[..]
            && (last - point).perp_dot(before_last - point) <= 0.0
        {
            self.0.pop();
        }
        let slope = self.0.last().map_or(0.0, |horizon| (horizon.y - point.y) / (point.x - horizon.x));
        self.0.push(point);
        slope
    }
}

/// The parallel lines of a sweep. Each step advances by one sample along the major axis, and the lines are one sample
/// apart along the minor axis.
struct SweepLines {
    /// The axis that the lines run closest to: 0 for x, or 1 for y.
    major: usize,
    minor: usize,
    grid_size: IVec2,
    /// One step away from the horizon, in samples.
    step: DVec2,
    /// Where line 0 starts.
    start: DVec2,
    count: usize,
}

/// Where line 0 crosses one row or column of samples. Line `n` crosses it `n` samples further on.
#[derive(Clone, Copy)]
struct Crossing {
    /// The index in the grid of the first sample of that row or column.
    first_index: usize,
    /// The line passes between this sample of the row or column and the next one.
    sample: i32,
    /// How far the line is towards the next sample, from 0 to 1.
    fraction: f32,
}

impl SweepLines {
    fn new(grid_size: UVec2, towards_horizon: DVec2) -> Self {
        let major = usize::from(towards_horizon.y.abs() > towards_horizon.x.abs());
        let minor = 1 - major;
        let step = -towards_horizon / towards_horizon[major].abs();
        let last = (grid_size - 1).as_dvec2();
        // Slanted lines drift along the minor axis, so some must start outside the grid to cover all of it.
        let drift = step[minor] * last[major];
        let mut start = DVec2::ZERO;
        start[major] = if step[major] > 0.0 { 0.0 } else { last[major] };
        start[minor] = -drift.max(0.0).ceil();
        let count = (last[minor] + drift.abs()) as usize + 3;
        Self { major, minor, grid_size: grid_size.as_ivec2(), step, start, count }
    }

    /// The number of steps on each line.
    fn length(&self) -> usize {
        self.grid_size[self.major] as usize
    }

    /// The distance in the grid's values between two neighbouring samples along an axis.
    fn index_stride(&self, axis: usize) -> usize {
        if axis == 0 { 1 } else { self.grid_size.x as usize }
    }

    #[inline]
    fn position(&self, line: usize, steps: f64) -> DVec2 {
        self.start + DVec2::AXES[self.minor] * line as f64 + self.step * steps
    }

    /// The crossing at each step.
    fn crossings(&self) -> Vec<Crossing> {
        let crossing = |steps: usize| {
            let position = self.position(0, steps as f64);
            let across = position[self.minor];
            Crossing {
                first_index: position[self.major] as usize * self.index_stride(self.major),
                sample: across.floor() as i32,
                fraction: (across - across.floor()) as f32,
            }
        };
        (0..self.length()).map(crossing).collect()
    }
}

impl HorizonSweep<'_> {
    /// The [`packed_horizon`] of each sample, scaled to 0 to 255.
    pub fn horizons(&self) -> Grid<u8> {
        let lines = SweepLines::new(self.heights.size, self.samples_per_metre);
        let crossings = lines.crossings();
        let length = lines.length();
        let mut line_horizons = vec![0_u8; lines.count * length];
        line_horizons
            .par_chunks_mut(length)
            .enumerate()
            .for_each(|(line, horizons)| self.sweep_line(&lines, &crossings, line, horizons));

        // Each sample lies between two lines, and takes a blend of their horizons.
        let start = lines.start[lines.major] as i32;
        Grid::from_fn(self.heights.size, |x, y| {
            let (along, across) = if lines.major == 0 { (x, y) } else { (y, x) };
            let steps = along.abs_diff(start) as usize;
            let Crossing { sample, fraction, .. } = crossings[steps];
            let horizon_on =
                |line: i32| f32::from(line_horizons[line.clamp(0, lines.count as i32 - 1) as usize * length + steps]);
            (horizon_on(across - sample).lerp(horizon_on(across - sample - 1), fraction) + 0.5) as u8
        })
    }

    /// Fills in the horizon at each step of one line.
    fn sweep_line(&self, lines: &SweepLines, crossings: &[Crossing], line: usize, horizons: &mut [u8]) {
        let steps_per_metre = self.samples_per_metre[lines.major].abs() as f32;
        let last_sample = lines.grid_size[lines.minor] - 1;
        let index_stride = lines.index_stride(lines.minor);

        // Only the steps on the grid matter, and those so near it that a sample is blended from them.
        let is_needed = |crossing: &Crossing| (-1..=last_sample).contains(&(crossing.sample + line as i32));
        let Some(first_step) = crossings.iter().position(is_needed) else { return };
        let mut hull = self.outside_hull(lines, line, first_step);
        for (steps, crossing) in crossings.iter().enumerate().skip(first_step) {
            if !is_needed(crossing) {
                break;
            }
            let sample_m = |sample: i32| {
                self.heights.values[crossing.first_index + sample.clamp(0, last_sample) as usize * index_stride]
            };
            let sample = crossing.sample + line as i32;
            let height_m = sample_m(sample).lerp(sample_m(sample + 1), crossing.fraction);
            let rise_per_step_m = hull.push(vec2(steps as f32, height_m));
            horizons[steps] = (packed_horizon(rise_per_step_m * steps_per_metre) * 255.0 + 0.5) as u8;
        }
    }

    /// The hull of the ground that a line crosses before it enters the grid at `first_step`.
    fn outside_hull(&self, lines: &SweepLines, line: usize, first_step: usize) -> UpperHull {
        let mut hull = UpperHull::default();
        let Some(OutsideGround { height_m, spacing }) = self.outside else { return hull };

        // The coarse ground differs from the grid at its edge, and that step must cast no shadow. So the difference is
        // added to the coarse heights, and fades with distance.
        let entry = lines.position(line, first_step as f64);
        let edge_offset_m = height_m(entry).map_or(0.0, |coarse_m| self.heights.bilinear(entry) - coarse_m);

        let mut profile = Vec::new();
        let mut steps_back = spacing;
        while let Some(coarse_m) = height_m(lines.position(line, first_step as f64 - steps_back)) {
            let offset_m = edge_offset_m * (spacing / steps_back).min(1.0);
            profile.push(DVec2::new(first_step as f64 - steps_back, coarse_m + offset_m).as_vec2());
            steps_back += spacing.max(steps_back * MIN_RIDGE_WIDTH);
        }
        for point in profile.into_iter().rev() {
            hull.push(point);
        }
        hull
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CELL_M: f64 = 10.0;

    /// The height of a square of hills that runs from 0 to 127 along each axis.
    fn hills_m(position: DVec2) -> Option<f64> {
        let is_inside = position.min_element() >= 0.0 && position.max_element() <= 127.0;
        is_inside.then(|| 120.0 * (position.x / 17.0).sin() * (position.y / 23.0).cos())
    }

    /// The packed horizon from 0 to 255, found by looking at all the ground along a ray.
    fn ray_marched_horizon(from: DVec2, direction: DVec2) -> f32 {
        let mut max_slope = 0.0_f64;
        for half_cells in 1..400 {
            let cells = f64::from(half_cells) / 2.0;
            if let Some(height_m) = hills_m(from + direction * cells) {
                max_slope = max_slope.max((height_m - hills_m(from).unwrap()) / (cells * CELL_M));
            }
        }
        packed_horizon(max_slope as f32) * 255.0
    }

    #[test]
    fn a_sweep_matches_ray_marching_in_every_direction_on_the_whole_ground_and_on_a_part() {
        for (origin, side) in [(0.0, 128), (48.0, 40)] {
            let on_hills = |x: i32, y: i32| IVec2::new(x, y).as_dvec2() + origin;
            let heights = Grid::from_fn(UVec2::splat(side), |x, y| hills_m(on_hills(x, y)).unwrap() as f32);
            let outside_height_m = |position: DVec2| hills_m(position + origin);
            for degrees in [0.0, 20.0, 45.0, 90.0, 111.0, 180.0, 200.0, 270.0, 333.0_f64] {
                let direction = DVec2::from_angle(degrees.to_radians());
                let outside = (origin > 0.0).then_some(OutsideGround { height_m: &outside_height_m, spacing: 2.0 });
                let swept =
                    HorizonSweep { heights: &heights, samples_per_metre: direction / CELL_M, outside }.horizons();
                let errors = Grid::from_fn(swept.size, |x, y| {
                    (f32::from(swept.at(x, y)) - ray_marched_horizon(on_hills(x, y), direction)).abs()
                });
                let mean_error = errors.values.iter().sum::<f32>() / errors.values.len() as f32;
                assert!(mean_error < 4.0, "{degrees}° from {origin}: off by {mean_error} of 255");
            }
        }
    }
}
