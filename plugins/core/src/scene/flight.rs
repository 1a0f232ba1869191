//! Paths for the camera: built-in ones that fit any terrain, one along a line, and one through saved views.

use std::f64::consts::{PI, TAU};
use std::path::Path;
use std::sync::Arc;

use bevy::math::{DVec2, DVec3, FloatExt};
use drape_data::{FileError, Frame};
use drape_geometry::paths::PathKind;
use drape_geometry::plane::{Bounds, cumulative_lengths, line_length};
use drape_render::{Heights, Pose};
use drape_scene::{LayerEntry, Loader, TargetFrame, is_toml};

use super::camera::pose_of;

/// A camera path, which has a [`Pose`] for each fraction of the way from 0 to 1.
///
/// [`FlightPlayer`](super::FlightPlayer) opens one and plays it. Use this type to step through a flight yourself.
#[derive(Clone)]
pub struct Flight(Arc<dyn Fn(f64) -> Pose + Send + Sync>);

impl Flight {
    /// The names of the built-in flights. `tour` joins the other four, and gives `valley` twice the time of the rest.
    pub const NAMES: [&str; 5] = ["tour", "zoom", "pan", "orbit", "valley"];

    /// Returns the pose at a fraction of the way, which is clamped to lie from 0 to 1.
    pub fn pose(&self, fraction: f64) -> Pose {
        self.0(fraction.clamp(0.0, 1.0))
    }

    /// Opens a built-in flight by its name, a flight file, or the longest line of a vector file. This may block.
    pub fn open(address: &Path, loader: &Loader, frame: &Frame, ground: Arc<dyn Heights>) -> Result<Self, FileError> {
        if let Some(index) = Self::NAMES.iter().position(|name| Path::new(name) == address) {
            let leg = index.checked_sub(1).map(|leg_index| Leg::IN_ORDER[leg_index]);
            return Ok(Self::built_in(leg, ground));
        }
        if is_toml(address) {
            let views = loader.read_flight(address)?.views;
            let poses: Vec<Pose> = views.iter().map(|view| pose_of(view.camera(), frame)).collect();
            return Ok(Self::through(&poses, ground));
        }
        let line = longest_line(address, loader, frame, ground.extent()).map_err(|error| {
            let looks_like_a_name = address.extension().is_none() && !address.exists();
            if !looks_like_a_name {
                return error;
            }
            FileError::new(address, format!("no such file, nor one of the flights {}", Self::NAMES.join(", ")))
        })?;
        let track = Track::along(&line, (line_length(&line) / 12.0).min(ground.span_m() / 20.0));
        Ok(Self(Arc::new(move |fraction| track.shot(fraction).pose(&*ground))))
    }

    /// Stays at `pose` for a benchmark of `frames` frames, but slides sideways so that no two in a row are the same.
    ///
    /// Each frame moves the eye by a thousandth of its distance to the target.
    pub fn hover(pose: Pose, frames: usize) -> Self {
        /// The camera turns back after this many frames, so that a long run still measures the same view.
        const FRAMES_PER_SWEEP: f64 = 20.0;
        let line_of_sight = pose.target - pose.eye;
        let step = line_of_sight.cross(DVec3::Z).normalize_or(DVec3::X) * line_of_sight.length() / 1000.0;
        Self(Arc::new(move |fraction| {
            let frame = fraction * frames.saturating_sub(1) as f64;
            let steps = FRAMES_PER_SWEEP - (frame % (2.0 * FRAMES_PER_SWEEP) - FRAMES_PER_SWEEP).abs();
            Pose { eye: pose.eye + step * steps, ..pose }
        }))
    }

    /// Makes a smooth path through `poses` that stays above the ground. With no poses, it is the built-in tour.
    pub fn through(poses: &[Pose], ground: Arc<dyn Heights>) -> Self {
        if poses.is_empty() {
            return Self::built_in(None, ground);
        }
        let eyes: Vec<DVec3> = poses.iter().map(|pose| pose.eye).collect();
        let targets: Vec<DVec3> = poses.iter().map(|pose| pose.target).collect();
        // The path may come as close to the ground as the lowest of its views does.
        let clearances_m = eyes.iter().filter_map(|eye| Some(eye.z - ground.height_m(eye.truncate())?));
        let clearance_m = clearances_m.fold(ground.span_m() / 200.0, f64::min).max(0.5);
        Self(Arc::new(move |fraction| {
            let pose = Pose { eye: catmull_rom(&eyes, fraction), target: catmull_rom(&targets, fraction) };
            above_ground(pose, &*ground, clearance_m)
        }))
    }

    /// Makes the flight for one leg, or for the whole tour. Each leg starts where the one before it ends.
    fn built_in(leg: Option<Leg>, ground: Arc<dyn Heights>) -> Self {
        let extent = ground.extent();
        let span_m = ground.span_m();
        let overview = Shot { centre: extent.centre(), heading: 0.0, pitch: 0.77, distance_m: 1.25 * span_m };
        let close_up = Shot { pitch: 0.55, distance_m: span_m / 7.0, ..overview };
        let off_centre = Shot { centre: extent.centre() - extent.size() * DVec2::new(0.18, 0.14), ..close_up };
        let valley = Track::along(&valley_line(&*ground), span_m / 30.0);
        Self(Arc::new(move |fraction| {
            let (leg, fraction) = match leg {
                Some(leg) => (leg, fraction),
                None => Leg::within_tour(fraction),
            };
            let shot = match leg {
                Leg::Zoom => overview.lerp(off_centre, smoothstep(fraction)),
                Leg::Pan => off_centre.lerp(close_up, smoothstep(fraction)),
                Leg::Orbit => Shot { heading: TAU * smoothstep(fraction), ..close_up },
                Leg::Valley => close_up.lerp(valley.shot(fraction), smoothstep(4.0 * fraction)),
            };
            shot.pose(&*ground)
        }))
    }
}

/// Raises the eye of `pose` to at least `clearance_m` above the ground. Beyond the ground, its nearest edge counts.
pub fn above_ground(pose: Pose, ground: &dyn Heights, clearance_m: f64) -> Pose {
    let extent = ground.extent();
    match ground.height_m(pose.eye.truncate().clamp(extent.min, extent.max)) {
        Some(height_m) => Pose { eye: pose.eye.with_z(pose.eye.z.max(height_m + clearance_m)), ..pose },
        None => pose,
    }
}

/// Eases a fraction of the way, so that a movement starts and ends gently. The input is clamped to lie from 0 to 1.
pub fn smoothstep(fraction: f64) -> f64 {
    let t = fraction.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Evaluates a Catmull-Rom spline through `points`, which must not be empty, at a fraction of the way.
fn catmull_rom(points: &[DVec3], fraction: f64) -> DVec3 {
    let last = points.len() - 1;
    let position = fraction.clamp(0.0, 1.0) * last as f64;
    // The cast saturates at zero, so both ends repeat their last point.
    let [a, b, c, d] = [-1.0, 0.0, 1.0, 2.0].map(|offset| points[((position.floor() + offset) as usize).min(last)]);
    let t = position.fract();
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

/// One of the built-in flights that make up the tour.
#[derive(Clone, Copy)]
enum Leg {
    Zoom,
    Pan,
    Orbit,
    Valley,
}

impl Leg {
    /// The legs in the order of the tour, which is also their order in [`Flight::NAMES`].
    const IN_ORDER: [Self; 4] = [Self::Zoom, Self::Pan, Self::Orbit, Self::Valley];

    /// Returns the leg that the tour is in at a fraction of its way, and the fraction of that leg.
    fn within_tour(fraction: f64) -> (Self, f64) {
        let fifths = 5.0 * fraction;
        if fifths < 3.0 {
            (Self::IN_ORDER[fifths as usize], fifths.fract())
        } else {
            (Self::Valley, (fifths - 3.0) / 2.0)
        }
    }
}

/// A view of a point on the ground, in a form that interpolates well.
#[derive(Clone, Copy)]
struct Shot {
    /// The point that the camera looks at.
    centre: DVec2,
    /// The direction of the view, in radians clockwise from north.
    heading: f64,
    /// How far the view is tilted down, in radians.
    pitch: f64,
    distance_m: f64,
}

impl Shot {
    /// Interpolates towards `other`. The distance changes by a constant factor, which looks like a steady zoom.
    fn lerp(self, other: Self, fraction: f64) -> Self {
        Self {
            centre: self.centre.lerp(other.centre, fraction),
            heading: self.heading.lerp(other.heading, fraction),
            pitch: self.pitch.lerp(other.pitch, fraction),
            distance_m: self.distance_m * (other.distance_m / self.distance_m).powf(fraction),
        }
    }

    fn pose(self, ground: &dyn Heights) -> Pose {
        let target = self.centre.extend(self.mean_height_m(ground));
        let backwards = DVec3::new(-self.heading.sin(), -self.heading.cos(), self.pitch.tan()).normalize();
        above_ground(Pose { eye: target + backwards * self.distance_m, target }, ground, self.distance_m / 8.0)
    }

    /// Averages the ground on a spiral around the centre, so that the camera does not shake over rough terrain.
    fn mean_height_m(self, ground: &dyn Heights) -> f64 {
        const SAMPLES: u32 = 16;
        const GOLDEN_ANGLE: f64 = 2.4;
        let extent = ground.extent();
        let mut sum_m = 0.0;
        for index in (0..SAMPLES).map(f64::from) {
            let offset = DVec2::from_angle(GOLDEN_ANGLE * index) * index * self.distance_m / 64.0;
            sum_m += ground.height_m((self.centre + offset).clamp(extent.min, extent.max)).unwrap_or(0.0);
        }
        sum_m / f64::from(SAMPLES)
    }
}

/// Low shots that follow a line at an even speed.
struct Track {
    /// Evenly spaced positions on the line, each with the heading there as its Z.
    knots: Vec<DVec3>,
    /// The distance of the camera from the line, which is also about the spacing of the knots.
    distance_m: f64,
}

impl Track {
    const PITCH: f64 = 0.3;
    const MAX_SEGMENTS: u32 = 10_000;

    /// `line` has at least two points.
    fn along(line: &[DVec2], distance_m: f64) -> Self {
        let stations_m: Vec<f64> = cumulative_lengths(line.iter().copied()).collect();
        let length_m = stations_m[stations_m.len() - 1];
        let point_at = |station_m: f64| {
            let end = stations_m.partition_point(|&other_m| other_m < station_m).clamp(1, line.len() - 1);
            let segment_m = (stations_m[end] - stations_m[end - 1]).max(1e-9);
            line[end - 1].lerp(line[end], ((station_m - stations_m[end - 1]) / segment_m).clamp(0.0, 1.0))
        };

        let segments = ((length_m / distance_m) as u32).clamp(2, Self::MAX_SEGMENTS);
        let mut knots = Vec::new();
        let mut heading = 0.0;
        for index in 0..=segments {
            let station_m = length_m * f64::from(index) / f64::from(segments);
            let direction = point_at(station_m + distance_m) - point_at(station_m - distance_m);
            // The heading changes by the shorter way round, so that interpolating it never spins the camera.
            heading += (direction.x.atan2(direction.y) - heading + PI).rem_euclid(TAU) - PI;
            knots.push(point_at(station_m).extend(heading));
        }
        Self { knots, distance_m }
    }

    fn shot(&self, fraction: f64) -> Shot {
        let knot = catmull_rom(&self.knots, fraction);
        Shot { centre: knot.truncate(), heading: knot.z, pitch: Self::PITCH, distance_m: self.distance_m }
    }
}

/// Walks from the middle of the ground towards whatever is lowest ahead, but keeps off the sea and the edge.
fn valley_line(ground: &dyn Heights) -> Vec<DVec2> {
    const STEPS: u32 = 40;
    const STEPS_LOOKED_AHEAD: u32 = 5;
    const TURNS: [f64; 5] = [0.0, -0.15, 0.15, -0.3, 0.3];
    /// The height that the sea, and what lies beyond the edge, are taken to have.
    const OBSTACLE_M: f64 = 1e4;

    let extent = ground.extent();
    let step_m = extent.size().min_element() / 120.0;
    let mut position = extent.centre();
    let mut direction = DVec2::Y;
    let mut line = vec![position];
    for _ in 0..STEPS {
        let cost = |direction: &DVec2| -> f64 {
            let ahead = (1..=STEPS_LOOKED_AHEAD).map(|steps| position + *direction * step_m * f64::from(steps));
            ahead.map(|point| ground.height_m(point).filter(|&height_m| height_m != 0.0).unwrap_or(OBSTACLE_M)).sum()
        };
        let choices = TURNS.map(|angle| DVec2::from_angle(angle).rotate(direction));
        direction = choices.into_iter().min_by(|left, right| cost(left).total_cmp(&cost(right))).unwrap_or(direction);
        position += direction * step_m;
        line.push(position);
    }
    line
}

/// Returns the part within `ground` of the longest line, or outer ring, in a vector file.
fn longest_line(address: &Path, loader: &Loader, frame: &Frame, ground: Bounds) -> Result<Vec<DVec2>, FileError> {
    let target = TargetFrame { frame: frame.clone(), ground: Some(ground) };
    let mut longest = Vec::new();
    let mut longest_m = 0.0;
    for features in loader.load_features(&LayerEntry::new(address), &target)? {
        let paths = &features.paths;
        for path in paths.paths.iter().filter(|path| path.kind != PathKind::Hole) {
            let line: Vec<DVec2> =
                paths.coords_of(path).iter().copied().filter(|&point| ground.contains(point)).collect();
            let length_m = line_length(&line);
            if length_m > longest_m {
                longest = line;
                longest_m = length_m;
            }
        }
    }
    if longest.is_empty() {
        return Err(FileError::new(address, "has no line to follow"));
    }
    Ok(longest)
}
