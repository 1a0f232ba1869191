//! Paths for the camera: built-in ones that fit any ground, along a line, and through saved views.

use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;

use bevy::math::{DVec2, DVec3, FloatExt};
use drape_data::{Dem, FileError};
use drape_gdal::{VectorOptions, place_layer, read_layers};
use drape_geometry::paths::PathKind;
use drape_geometry::plane::{cumulative_lengths, line_length};
use drape_render::{Heights, Pose};

use crate::{FlightFile, is_toml};

type Ground = Arc<dyn Heights>;

/// The pose, raised if its eye is less than `clearance_m` above the ground, or above its nearest edge.
pub fn lifted(pose: Pose, ground: &dyn Heights, clearance_m: f64) -> Pose {
    let floor_m = ground
        .height_m(pose.eye.truncate().clamp(ground.extent().min, ground.extent().max))
        .map_or(f64::MIN, |height_m| height_m + clearance_m);
    Pose { eye: pose.eye.with_z(pose.eye.z.max(floor_m)), ..pose }
}

/// A pose for each share of the way, from 0 to 1.
#[derive(Clone)]
pub struct Flight(Arc<dyn Fn(f64) -> Pose + Send + Sync>);

/// A camera that looks at the ground. Angles are in radians, and the heading is clockwise from north.
#[derive(Clone, Copy)]
struct Shot {
    at: DVec2,
    heading: f64,
    pitch: f64,
    distance_m: f64,
}

impl Shot {
    fn blend(self, other: Self, share: f64) -> Self {
        Self {
            at: self.at.lerp(other.at, share),
            heading: self.heading.lerp(other.heading, share),
            pitch: self.pitch.lerp(other.pitch, share),
            distance_m: self.distance_m * (other.distance_m / self.distance_m).powf(share),
        }
    }

    fn pose(self, ground: &dyn Heights) -> Pose {
        // The mean of the ground round about, so that the camera does not shake over rough ground.
        let extent = ground.extent();
        let around = (0..16).map(|i| DVec2::from_angle(2.4 * f64::from(i)) * f64::from(i) * self.distance_m / 64.0);
        let heights =
            around.map(|offset| ground.height_m((self.at + offset).clamp(extent.min, extent.max)).unwrap_or(0.0));
        let target = self.at.extend(heights.sum::<f64>() / 16.0);
        let back = DVec3::new(-self.heading.sin(), -self.heading.cos(), self.pitch.tan()).normalize();
        lifted(Pose { eye: target + back * self.distance_m, target }, ground, self.distance_m / 8.0)
    }
}

/// A share of the way that starts and ends gently.
pub fn ease(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// A smooth curve through `points`, at a share of the way.
fn spline(points: &[DVec3], share: f64) -> DVec3 {
    let place = share.clamp(0.0, 1.0) * (points.len() - 1) as f64;
    let [a, b, c, d] =
        [-1.0, 0.0, 1.0, 2.0].map(|step| points[((place.floor() + step) as usize).min(points.len() - 1)]);
    let t = place.fract();
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

/// Low shots along `line`, at an even speed.
fn follow(line: &[DVec2], distance_m: f64) -> impl Fn(f64) -> Shot + use<> {
    let alongs_m: Vec<f64> = cumulative_lengths(line.iter().copied()).collect();
    let length_m = alongs_m[alongs_m.len() - 1];
    let at = |along_m: f64| {
        let next = alongs_m.partition_point(|&own| own < along_m).clamp(1, line.len() - 1);
        let share = (along_m - alongs_m[next - 1]) / (alongs_m[next] - alongs_m[next - 1]).max(1e-9);
        line[next - 1].lerp(line[next], share.clamp(0.0, 1.0))
    };
    let count = ((length_m / distance_m) as u32).clamp(2, 10_000);
    let mut heading = 0.0;
    let knot = |i: u32| {
        let along_m = length_m * f64::from(i) / f64::from(count);
        let ahead = at(along_m + distance_m) - at(along_m - distance_m);
        heading += (ahead.x.atan2(ahead.y) - heading + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0;
        at(along_m).extend(heading)
    };
    let knots: Vec<_> = (0..=count).map(knot).collect();
    move |share| {
        let knot = spline(&knots, share);
        Shot { at: knot.truncate(), heading: knot.z, pitch: 0.3, distance_m }
    }
}

/// A way from the middle of the ground that keeps to its low parts, and off the sea and the edge.
fn valley(ground: &dyn Heights) -> Vec<DVec2> {
    let extent = ground.extent();
    let step_m = extent.size().min_element() / 120.0;
    let mut heading = DVec2::Y;
    let mut line = vec![extent.centre()];
    for _ in 0..40 {
        let from = line[line.len() - 1];
        let cost = |turn: &DVec2| {
            let heights = (1..=5).map(|steps| ground.height_m(from + turn.rotate(heading) * step_m * f64::from(steps)));
            heights.map(|height_m| height_m.filter(|&height_m| height_m != 0.0).unwrap_or(1e4)).sum::<f64>()
        };
        let turns = [0.0, -0.15, 0.15, -0.3, 0.3].map(DVec2::from_angle);
        heading = turns.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(DVec2::X).rotate(heading);
        line.push(from + heading * step_m);
    }
    line
}

/// The longest line or shell of a map, as far as it is on the ground, and its length.
fn longest_line(source: &Path, dem: &Dem) -> Result<(Vec<DVec2>, f64), FileError> {
    let extent = dem.extent();
    let (mut longest, mut longest_m) = (Vec::new(), 0.0);
    let mut fault = "has no line to follow".to_owned();
    for layer in read_layers(source, &VectorOptions::default())? {
        let paths = match place_layer(layer, &dem.frame, Some(extent)) {
            Ok(placed) => placed.paths,
            Err(cause) => {
                fault = cause.to_string();
                continue;
            }
        };
        for path in paths.paths.iter().filter(|path| path.kind != PathKind::Hole) {
            let line: Vec<_> = paths.coords_of(path).iter().copied().filter(|&point| extent.contains(point)).collect();
            let length_m = line_length(&line);
            if length_m > longest_m {
                (longest, longest_m) = (line, length_m);
            }
        }
    }
    if longest.is_empty() { Err(FileError::new(source, fault)) } else { Ok((longest, longest_m)) }
}

/// A built-in flight, as a part of the tour.
#[derive(Clone, Copy)]
enum Leg {
    Zoom,
    Pan,
    Orbit,
    Valley,
}

impl Leg {
    /// As in [`Flight::NAMES`], after the tour.
    const ALL: [Self; 4] = [Self::Zoom, Self::Pan, Self::Orbit, Self::Valley];

    /// The one that the tour is in at a share of its way, and the share of that leg.
    fn of_tour(share: f64) -> (Self, f64) {
        let fifths = 5.0 * share;
        if fifths < 3.0 { (Self::ALL[fifths as usize], fifths.fract()) } else { (Self::Valley, (fifths - 3.0) / 2.0) }
    }
}

impl Flight {
    /// The built-in flights. The first joins the others, with twice as much time for the valley as for each of the rest.
    pub const NAMES: [&str; 5] = ["tour", "zoom", "pan", "orbit", "valley"];

    /// The pose at a share of the way.
    pub fn pose(&self, share: f64) -> Pose {
        self.0(share.clamp(0.0, 1.0))
    }

    /// A built-in flight, a saved one, or the longest line of a map.
    pub fn open(source: &Path, dem: &Dem, ground: Ground) -> Result<Self, FileError> {
        if let Some(index) = Self::NAMES.iter().position(|name| Path::new(name) == source) {
            let leg = index.checked_sub(1).map(|leg| Leg::ALL[leg]);
            return Ok(Self::built_in(leg, ground));
        }
        if is_toml(source) {
            let poses: Vec<_> = FlightFile::read(source)?.views.iter().map(|view| view.pose(&dem.frame)).collect();
            return Ok(Self::through(&poses, ground));
        }
        if !source.exists() {
            return Err(FileError::new(
                source,
                format!("no such file, nor one of the flights {}", Self::NAMES.join(", ")),
            ));
        }
        let (line, length_m) = longest_line(source, dem)?;
        let shot = follow(&line, (length_m / 12.0).min(ground.span_m() / 20.0));
        Ok(Self(Arc::new(move |share| shot(share).pose(&*ground))))
    }

    /// Stays at `pose`, sliding sideways by a thousandth of the distance to its target in each of `frames`.
    pub fn hover(pose: Pose, frames: usize) -> Self {
        let view = pose.target - pose.eye;
        let step = view.cross(DVec3::Z).normalize_or(DVec3::X) * view.length() / 1000.0;
        // It turns back every twenty frames, so that a long run still measures this view.
        let slid = move |share: f64| 20.0 - ((share * frames.saturating_sub(1) as f64) % 40.0 - 20.0).abs();
        Self(Arc::new(move |share| Pose { eye: pose.eye + step * slid(share), ..pose }))
    }

    /// A smooth path through `poses`, of which there is at least one, that stays above the ground.
    pub fn through(poses: &[Pose], ground: Ground) -> Self {
        let (eyes, targets): (Vec<_>, Vec<_>) = poses.iter().map(|pose| (pose.eye, pose.target)).unzip();
        let clearance = |eye: &DVec3| ground.height_m(eye.truncate()).map(|height_m| eye.z - height_m);
        let clearance_m = eyes.iter().filter_map(clearance).fold(ground.span_m() / 200.0, f64::min).max(0.5);
        Self(Arc::new(move |share| {
            lifted(Pose { eye: spline(&eyes, share), target: spline(&targets, share) }, &*ground, clearance_m)
        }))
    }

    /// One leg, or else the whole tour.
    fn built_in(leg: Option<Leg>, ground: Ground) -> Self {
        let (extent, span_m) = (ground.extent(), ground.span_m());
        let whole = Shot { at: extent.centre(), heading: 0.0, pitch: 0.77, distance_m: 1.25 * span_m };
        let middle = Shot { pitch: 0.55, distance_m: span_m / 7.0, ..whole };
        let aside = Shot { at: extent.centre() - extent.size() * DVec2::new(0.18, 0.14), ..middle };
        let low = follow(&valley(&*ground), span_m / 30.0);
        Self(Arc::new(move |share| {
            let (leg, share) = leg.map_or_else(|| Leg::of_tour(share), |leg| (leg, share));
            let shot = match leg {
                Leg::Zoom => whole.blend(aside, ease(share)),
                Leg::Pan => aside.blend(middle, ease(share)),
                Leg::Orbit => Shot { heading: TAU * ease(share), ..middle },
                Leg::Valley => middle.blend(low(share), ease(4.0 * share)),
            };
            shot.pose(&*ground)
        }))
    }
}
