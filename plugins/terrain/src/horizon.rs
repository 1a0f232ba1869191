//! How high the ground rises round each sample, in one direction.
//!
//! The grid is swept along parallel lines that run away from the sun. What can hide the sun from the rest of a line is
//! the upper convex hull of its profile so far, and each sample is pushed on that hull and popped once. So the work is
//! linear, however long the shadows are. Marching a ray from every sample would cost their length as well.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::packed_horizon;
use rayon::prelude::*;

/// Outside the grid, a ridge may be missed if it is thinner than this share of its distance.
const THINNEST_RIDGE: f64 = 0.015;

/// The ground beyond a grid, by that grid's samples.
pub struct Beyond<'a> {
    pub height_m: &'a (dyn Fn(DVec2) -> Option<f64> + Sync),
    /// How many samples apart its own are.
    pub spacing: f64,
}

/// One direction over one grid.
pub struct Sweep<'a> {
    pub heights: &'a Grid<f32>,
    /// The step over the samples that goes one metre towards the horizon.
    pub per_metre: DVec2,
    pub beyond: Option<Beyond<'a>>,
}

/// The highest points of a profile so far, each as its steps along the line and its height.
#[derive(Default)]
struct Hull(Vec<Vec2>);

impl Hull {
    /// Adds the next point, and returns how much its horizon rises for each step back.
    #[inline]
    fn push(&mut self, point: Vec2) -> f32 {
        while let [.., before, last] = self.0[..]
            && (last - point).perp_dot(before - point) <= 0.0
        {
            self.0.pop();
        }
        let rise = self.0.last().map_or(0.0, |top| (top.y - point.y) / (point.x - top.x));
        self.0.push(point);
        rise
    }
}

/// The parallel lines of a sweep. Each takes one step a sample along the major axis.
struct Lines {
    major: usize,
    size: IVec2,
    /// Away from the horizon.
    step: DVec2,
    /// Where line 0 starts. The others start at each whole step from there along the minor axis.
    start: DVec2,
    count: usize,
}

impl Lines {
    fn new(size: UVec2, towards: DVec2) -> Self {
        let major = usize::from(towards.y.abs() > towards.x.abs());
        let (step, last) = (-towards / towards[major].abs(), (size - 1).as_dvec2());
        let drift = step[1 - major] * last[major];
        let mut start = DVec2::ZERO;
        start[major] = if step[major] > 0.0 { 0.0 } else { last[major] };
        start[1 - major] = -drift.max(0.0).ceil();
        Self { major, size: size.as_ivec2(), step, start, count: (last[1 - major] + drift.abs()) as usize + 3 }
    }

    fn length(&self) -> usize {
        self.size[self.major] as usize
    }

    #[inline]
    fn at(&self, line: usize, steps: f64) -> DVec2 {
        self.start + DVec2::AXES[1 - self.major] * line as f64 + self.step * steps
    }

    /// One for each step.
    fn crossings(&self) -> Vec<Crossing> {
        let strides = [1, self.size.x as usize];
        let crossing = |steps: usize| {
            let place = self.at(0, steps as f64);
            let minor = place[1 - self.major];
            let first_index = place[self.major] as usize * strides[self.major];
            Crossing { first_index, before: minor.floor() as i32, share: (minor - minor.floor()) as f32 }
        };
        (0..self.length()).map(crossing).collect()
    }
}

/// Where line 0 crosses one row or column of samples. Each other line crosses it so many samples further on.
#[derive(Clone, Copy)]
struct Crossing {
    /// Of that row's or column's first sample.
    first_index: usize,
    /// The sample of it that the line has just passed, and how far the line is towards the next.
    before: i32,
    share: f32,
}

impl Sweep<'_> {
    /// The hull of what lies before a line's first step on the grid.
    fn hull_before(&self, lines: &Lines, line: usize, first: usize) -> Hull {
        let mut hull = Hull::default();
        let Some(Beyond { height_m, spacing }) = &self.beyond else { return hull };
        let entry = lines.at(line, first as f64);
        // The two differ at the edge, and that step must cast no shadow.
        let offset_m = height_m(entry).map_or(0.0, |coarse_m| self.heights.bilinear(entry) - coarse_m);
        let look = |back: f64| {
            let (steps, fading) = (first as f64 - back, (spacing / back).min(1.0));
            Some(DVec2::new(steps, height_m(lines.at(line, steps))? + offset_m * fading).as_vec2())
        };
        let further = |back: &f64| Some(back + spacing.max(back * THINNEST_RIDGE));
        let looks: Vec<Vec2> = std::iter::successors(Some(*spacing), further).map_while(look).collect();
        looks.into_iter().rev().for_each(|point| _ = hull.push(point));
        hull
    }

    /// The [`packed_horizon`] of each sample, in eight bits.
    pub fn horizons(&self) -> Grid<u8> {
        let lines = Lines::new(self.heights.size, self.per_metre);
        let steps_per_metre = self.per_metre[lines.major].abs() as f32;
        let (crossings, minor) = (lines.crossings(), 1 - lines.major);
        let (last, stride) = (lines.size[minor] - 1, [1, lines.size.x as usize][minor]);
        let mut on_lines = vec![0_u8; lines.count * lines.length()];
        on_lines.par_chunks_mut(lines.length()).enumerate().for_each(|(line, horizons)| {
            // Those on the grid, or so near that a sample is blended from them.
            let is_near = |crossing: &Crossing| (-1..=last).contains(&(crossing.before + line as i32));
            let Some(first) = crossings.iter().position(is_near) else { return };
            let mut hull = self.hull_before(&lines, line, first);
            for (steps, crossing) in crossings.iter().enumerate().skip(first).take_while(|(_, own)| is_near(own)) {
                let height_m =
                    |sample: i32| self.heights.values[crossing.first_index + sample.clamp(0, last) as usize * stride];
                let before = crossing.before + line as i32;
                let rise_m = hull.push(vec2(steps as f32, height_m(before).lerp(height_m(before + 1), crossing.share)));
                horizons[steps] = (packed_horizon(rise_m * steps_per_metre) * 255.0 + 0.5) as u8;
            }
        });
        let start = lines.start[lines.major] as i32;
        Grid::from_fn(self.heights.size, |x, y| {
            let (along, across) = if lines.major == 0 { (x, y) } else { (y, x) };
            let steps = along.abs_diff(start) as usize;
            let Crossing { before, share, .. } = crossings[steps];
            let on_line = |line: i32| {
                f32::from(on_lines[line.clamp(0, lines.count as i32 - 1) as usize * lines.length() + steps])
            };
            (on_line(across - before).lerp(on_line(across - before - 1), share) + 0.5) as u8
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CELL_M: f64 = 10.0;

    fn hills(place: DVec2) -> f64 {
        120.0 * (place.x / 17.0).sin() * (place.y / 23.0).cos()
    }

    /// By looking at all the ground along a ray, from 0 to 127 each way.
    fn marched(from: DVec2, towards: DVec2) -> f32 {
        let ray = (1..400).map(|step| f64::from(step) / 2.0).map(|cells| (cells, from + towards * cells));
        let on_ground = ray.filter(|(_, place)| place.min_element() >= 0.0 && place.max_element() <= 127.0);
        let slopes = on_ground.map(|(cells, place)| (hills(place) - hills(from)) / (cells * CELL_M));
        packed_horizon(slopes.fold(0.0, f64::max) as f32) * 255.0
    }

    #[test]
    fn a_sweep_finds_what_rays_do_in_every_direction_and_on_part_of_the_ground() {
        for (corner, side) in [(0.0, 128), (48.0, 40)] {
            let heights = Grid::from_fn(UVec2::splat(side), |x, y| hills(IVec2::new(x, y).as_dvec2() + corner) as f32);
            let whole = |place: DVec2| {
                Some(place + corner).filter(|own| own.min_element() >= 0.0 && own.max_element() <= 127.0).map(hills)
            };
            for degrees in [0.0, 20.0, 45.0, 90.0, 111.0, 180.0, 200.0, 270.0, 333.0_f64] {
                let towards = DVec2::from_angle(degrees.to_radians());
                let beyond = (corner > 0.0).then_some(Beyond { height_m: &whole, spacing: 2.0 });
                let found = Sweep { heights: &heights, per_metre: towards / CELL_M, beyond }.horizons();
                let errors = Grid::from_fn(found.size, |x, y| {
                    (f32::from(found.at(x, y)) - marched(IVec2::new(x, y).as_dvec2() + corner, towards)).abs()
                });
                let mean = errors.values.iter().sum::<f32>() / errors.values.len() as f32;
                assert!(mean < 4.0, "{degrees}° from {corner}: off by {mean} of 255");
            }
        }
    }
}
