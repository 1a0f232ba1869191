//! The heights along a line, and what they add up to.

use bevy::math::{DVec2, DVec3};
use drape_geometry::plane::line_length;
use drape_render::{Activity, Heights, Job, Shared};

/// About so many heights are read along a line on a streamed DEM, besides those of its vertices.
const MOST_HEIGHTS_READ: f64 = 4000.0;

#[derive(Debug, Default, PartialEq)]
pub struct Totals {
    pub on_map_m: f64,
    pub over_ground_m: f64,
    pub up_m: f64,
    pub down_m: f64,
}

/// The ground along a line.
#[derive(Default)]
pub struct Profile {
    pub points: Vec<DVec3>,
    /// The true horizontal distance from the start to each point.
    pub alongs_m: Vec<f64>,
}

impl Profile {
    fn new(points: Vec<DVec3>, distance_m: impl Fn(DVec2, DVec2) -> f64) -> Self {
        let mut alongs_m = vec![0.0; points.len()];
        for end in 1..points.len() {
            alongs_m[end] = alongs_m[end - 1] + distance_m(points[end - 1].truncate(), points[end].truncate());
        }
        Self { points, alongs_m }
    }

    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for (ends, alongs_m) in self.points.windows(2).zip(self.alongs_m.windows(2)) {
            let run_m = alongs_m[1] - alongs_m[0];
            let rise_m = ends[1].z - ends[0].z;
            totals.on_map_m += run_m;
            totals.over_ground_m += run_m.hypot(rise_m);
            totals.up_m += rise_m.max(0.0);
            totals.down_m -= rise_m.min(0.0);
        }
        totals
    }
}

/// The ground under a line, wherever it crosses a line of the DEM's grid.
fn over_ground(line: &[DVec2], ground: &dyn Heights) -> Vec<DVec3> {
    let (mut points, mut samples) = (Vec::new(), Vec::new());
    for edge in line.windows(2) {
        ground.profile(edge[0], edge[1], &mut samples);
        points.extend(samples.iter().map(|sample| edge[0].lerp(edge[1], sample.fraction).extend(sample.height_m)));
    }
    points.dedup();
    points
}

/// The same from the finest level of a streamed DEM, which may take a while.
fn over_finest_ground(line: &[DVec2], ground: &dyn Heights, spacing_m: f64) -> Vec<DVec3> {
    let length_m = line_length(line);
    let step_m = spacing_m.max(length_m / MOST_HEIGHTS_READ);
    let along = |edge: &[DVec2]| {
        let (from, to, steps) = (edge[0], edge[1], (edge[0].distance(edge[1]) / step_m).ceil());
        (0..steps as u32).map(move |step| from.lerp(to, f64::from(step) / steps))
    };
    let places: Vec<DVec2> = line.windows(2).flat_map(along).chain(line.last().copied()).collect();
    places
        .iter()
        .zip(ground.finest_heights_m(&places))
        .filter_map(|(at, height_m)| Some(at.extend(height_m?)))
        .collect()
}

/// Reads the finest profile of a line in the background, and keeps it.
#[derive(Default)]
pub struct ProfileReader {
    job: Job<(Vec<DVec2>, Shared<dyn Heights>), (Vec<DVec2>, Vec<DVec3>)>,
    line: Vec<DVec2>,
    points: Vec<DVec3>,
    /// The last result. Measuring on the ellipsoid is too slow to repeat in every frame.
    profile: Profile,
}

impl ProfileReader {
    /// The profile of `line`. That of the overview stands in until the finest has been read.
    pub fn profile(&mut self, line: &[DVec2], ground: &Shared<dyn Heights>, activity: &mut Activity) -> &Profile {
        let points = self.points_along(line, ground, activity);
        if points != self.profile.points {
            self.profile = Profile::new(points, |from, to| ground.distance_m(from, to));
        }
        &self.profile
    }

    fn points_along(&mut self, line: &[DVec2], ground: &Shared<dyn Heights>, activity: &mut Activity) -> Vec<DVec3> {
        if let Some(spacing_m) = ground.finest_spacing_m() {
            let work = move |(line, ground): (Vec<DVec2>, Shared<dyn Heights>)| {
                let points = over_finest_ground(&line, &**ground, spacing_m);
                (line, points)
            };
            if let Some(found) = self.job.run(activity, "Reading the profile", (line.to_vec(), ground.clone()), work) {
                (self.line, self.points) = found;
            }
            if self.line == line && !self.job.is_running() {
                return self.points.clone();
            }
        }
        over_ground(line, &***ground)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ridge_is_longer_over_the_ground_than_on_the_map() {
        let ridge = [[0.0, 0.0, 10.0], [400.0, 0.0, 310.0], [400.0, 120.0, 260.0]].map(Into::into);
        assert_eq!(
            Profile::new(ridge.into(), DVec2::distance).totals(),
            Totals { on_map_m: 520.0, over_ground_m: 630.0, up_m: 300.0, down_m: 50.0 }
        );
    }

    #[test]
    fn lengths_are_those_on_the_ground_where_the_scene_is_stretched() {
        let slope = [[0.0, 0.0, 0.0], [800.0, 0.0, 300.0]].map(Into::into);
        let totals = Profile::new(slope.into(), |from, to| from.distance(to) / 2.0).totals();
        assert_eq!([totals.on_map_m, totals.over_ground_m], [400.0, 500.0]);
    }
}
