//! The elevation profile of a line, and its lengths and climbs.
//!
//! A DEM that is held in memory is sampled at once, wherever the line crosses its grid. A streamed DEM has only an
//! overview in memory. That gives a first profile, while a background job reads the heights at full resolution.

use bevy::math::{DVec2, DVec3};
use drape_geometry::plane::line_length;
use drape_render::{Activity, Heights, Job, JobSpec, Shared};

/// The most heights that are read from a streamed DEM for one line, apart from those at its vertices.
const MAX_STREAMED_SAMPLES: f64 = 4000.0;

/// The ground along a line.
#[derive(Default)]
pub struct Profile {
    /// Map positions on the ground, in order.
    pub points: Vec<DVec3>,
    /// For each point, the true horizontal distance along the line from its start.
    pub distances_m: Vec<f64>,
}

/// The lengths and climbs of a [`Profile`].
#[derive(Debug, Default, PartialEq)]
pub struct Totals {
    /// The length on the map.
    pub horizontal_length_m: f64,
    /// The length in three dimensions, following the ground.
    pub surface_length_m: f64,
    pub ascent_m: f64,
    pub descent_m: f64,
}

impl Profile {
    /// `distance_m` returns the true distance between two map positions, which a projection may have stretched.
    fn new(points: Vec<DVec3>, distance_m: impl Fn(DVec2, DVec2) -> f64) -> Self {
        let mut distances_m = vec![0.0; points.len()];
        for index in 1..points.len() {
            let step_m = distance_m(points[index - 1].truncate(), points[index].truncate());
            distances_m[index] = distances_m[index - 1] + step_m;
        }
        Self { points, distances_m }
    }

    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for index in 1..self.points.len() {
            let run_m = self.distances_m[index] - self.distances_m[index - 1];
            let rise_m = self.points[index].z - self.points[index - 1].z;
            totals.horizontal_length_m += run_m;
            totals.surface_length_m += run_m.hypot(rise_m);
            totals.ascent_m += rise_m.max(0.0);
            totals.descent_m -= rise_m.min(0.0);
        }
        totals
    }
}

/// The samples that the background job read, and the line that they belong to.
#[derive(Default)]
struct StreamedSamples {
    line: Vec<DVec2>,
    points: Vec<DVec3>,
}

/// Keeps the profile of the measured line between frames.
#[derive(Default)]
pub struct ProfileCache {
    job: Job<(Vec<DVec2>, Shared<dyn Heights>), StreamedSamples>,
    streamed: StreamedSamples,
    /// The latest profile. Its distances may be measured on the ellipsoid, which is too slow to repeat in every frame.
    profile: Profile,
}

impl ProfileCache {
    /// Returns the best profile of `line` that is ready. Call it in every frame.
    pub fn get(&mut self, line: &[DVec2], ground: &Shared<dyn Heights>, activity: &mut Activity) -> &Profile {
        let points = self.poll_streamed(line, ground, activity).unwrap_or_else(|| sample_in_memory(line, &***ground));
        if points != self.profile.points {
            self.profile = Profile::new(points, |from, to| ground.distance_m(from, to));
        }
        &self.profile
    }

    /// Returns the samples at full resolution if the DEM is streamed, once they have been read for this `line`.
    fn poll_streamed(
        &mut self,
        line: &[DVec2],
        ground: &Shared<dyn Heights>,
        activity: &mut Activity,
    ) -> Option<Vec<DVec3>> {
        let cell_size_m = ground.finest_spacing_m()?;
        let read = move |(line, ground): (Vec<DVec2>, Shared<dyn Heights>)| StreamedSamples {
            points: sample_streamed(&line, &**ground, cell_size_m),
            line,
        };
        let input = (line.to_vec(), ground.clone());
        if let Some(samples) = self.job.run(activity, JobSpec::io("Reading the profile"), input, read) {
            self.streamed = samples;
        }
        let is_current = self.streamed.line == line && !self.job.is_running();
        is_current.then(|| self.streamed.points.clone())
    }
}

/// Samples the heights that are in memory, wherever `line` crosses a line of the DEM's grid.
fn sample_in_memory(line: &[DVec2], ground: &dyn Heights) -> Vec<DVec3> {
    let mut points = Vec::new();
    let mut samples = Vec::new();
    for &[from, to] in line.array_windows() {
        ground.profile(from, to, &mut samples);
        points.extend(samples.iter().map(|sample| from.lerp(to, sample.fraction).extend(sample.height_m)));
    }
    // Each segment starts where the previous one ended.
    points.dedup();
    points
}

/// Samples a streamed DEM at full resolution, at even steps along each segment. This may wait for the disk or a server.
fn sample_streamed(line: &[DVec2], ground: &dyn Heights, cell_size_m: f64) -> Vec<DVec3> {
    let step_m = cell_size_m.max(line_length(line) / MAX_STREAMED_SAMPLES);
    let mut positions = Vec::new();
    for &[from, to] in line.array_windows() {
        let steps = (from.distance(to) / step_m).ceil();
        positions.extend((0..steps as u32).map(|step| from.lerp(to, f64::from(step) / steps)));
    }
    positions.extend(line.last());

    let heights_m = ground.finest_heights_m(&positions);
    positions.iter().zip(heights_m).filter_map(|(position, height_m)| Some(position.extend(height_m?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ridge_is_longer_over_the_ground_than_on_the_map() {
        let ridge = [[0.0, 0.0, 10.0], [400.0, 0.0, 310.0], [400.0, 120.0, 260.0]].map(Into::into);
        assert_eq!(
            Profile::new(ridge.into(), DVec2::distance).totals(),
            Totals { horizontal_length_m: 520.0, surface_length_m: 630.0, ascent_m: 300.0, descent_m: 50.0 }
        );
    }

    #[test]
    fn lengths_are_true_where_the_projection_stretches_the_map() {
        let slope = [[0.0, 0.0, 0.0], [800.0, 0.0, 300.0]].map(Into::into);
        let totals = Profile::new(slope.into(), |from, to| from.distance(to) / 2.0).totals();
        assert_eq!([totals.horizontal_length_m, totals.surface_length_m], [400.0, 500.0]);
    }
}
