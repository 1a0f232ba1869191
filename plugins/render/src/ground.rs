//! All that the layers know of the terrain, besides its depth buffer.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::Bounds;

use crate::{Box3, Shared, View};

/// One point of the ground's profile under a segment.
#[derive(Clone, Copy, Debug)]
pub struct ProfileSample {
    /// How far along the segment it is, from 0 to 1.
    pub fraction: f64,
    /// The height there.
    pub height_m: f64,
    /// How far the ground may be from the straight line between the last sample and this.
    pub slack_m: f64,
}

/// True heights, before exaggeration.
pub trait Heights: Send + Sync {
    /// The box round the ground.
    fn extent(&self) -> Bounds;

    /// The lowest and highest ground in `area`, or a wider range.
    fn range_m(&self, area: Bounds) -> [f64; 2];

    /// The height at `at`, if there is ground.
    fn height_m(&self, at: DVec2) -> Option<f64>;

    /// Fills `into` with the profile from `a` to `b`, as far as there is ground.
    fn profile(&self, a: DVec2, b: DVec2, into: &mut Vec<ProfileSample>);

    /// Where the ground is streamed, how far apart its finest heights are. The methods above go by what is in memory.
    fn finest_spacing_m(&self) -> Option<f64> {
        None
    }

    /// The heights at some places, from the finest level that it is fair to read for so many. It may wait for a server.
    fn finest_heights_m(&self, places: &[DVec2]) -> Vec<Option<f64>> {
        places.iter().map(|&at| self.height_m(at)).collect()
    }

    /// The height at a place from the finest level, but with no waiting: what has yet to come from a server is sent for.
    fn finest_height_nonblocking_m(&self, at: DVec2) -> Option<f64> {
        self.height_m(at)
    }

    /// Whether heights are known well enough to lay a 3D polyline on them.
    fn has_known_heights(&self) -> bool {
        true
    }

    /// The true horizontal distance between two places. A scene is flat, so on the globe its own metres drift away from
    /// its centre.
    fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        from.distance(to)
    }

    /// The direction of true north at a place, as a unit vector.
    fn north_at(&self, _at: DVec2) -> DVec2 {
        DVec2::Y
    }
}

impl dyn Heights {
    /// The longer side of the ground.
    pub fn span_m(&self) -> f64 {
        self.extent().size().max_element()
    }

    /// The ground in the middle of `view`. If there is none, the nearest below that, or else the terrain's centre.
    pub fn point_at_view_centre(&self, view: &View) -> DVec3 {
        let ground_at = |tenths: u8| {
            let (start, step) = view.ray(view.size_px * DVec2::new(0.5, f64::from(tenths) / 10.0));
            self.intersect(start, step)
        };
        let extent = self.extent();
        (5..10).find_map(ground_at).unwrap_or(extent.centre().extend(self.range_m(extent)[0]))
    }

    /// The box round the ground in `area`.
    pub fn bounding_box(&self, area: Bounds) -> Box3 {
        let [low, high] = self.range_m(area);
        Box3 { min: area.min.extend(low), max: area.max.extend(high) }
    }

    /// Where a ray first meets the ground from above.
    pub fn intersect(&self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        let Box3 { min, max } = self.bounding_box(self.extent());
        let (enter, leave) = ((min - DVec3::Z - origin) / direction, (max + DVec3::Z - origin) / direction);
        let (first, last) = (enter.min(leave).max_element().max(0.0), enter.max(leave).min_element());
        if !(first < last && last.is_finite()) {
            return None;
        }
        let (a, b) = (origin + direction * first, origin + direction * last);
        let mut profile = Vec::new();
        self.profile(a.xy(), b.xy(), &mut profile);
        let clearance =
            |fraction: f64| a.lerp(b, fraction).z - self.height_m(a.lerp(b, fraction).xy()).unwrap_or(min.z);
        let crossing = profile
            .windows(2)
            .map(|pair| (pair[0].fraction, pair[1].fraction))
            .find(|&(from, to)| clearance(from) > 0.0 && clearance(to) <= 0.0)?;
        let (above, _) = (0..40).fold(crossing, |(above, below), _| match above.midpoint(below) {
            middle if clearance(middle) > 0.0 => (middle, below),
            middle => (above, middle),
        });
        Some(a.lerp(b, above))
    }
}

/// The ground that layers are draped over, once there is one.
#[derive(Resource, Clone, Default, Deref)]
pub struct Ground(pub Option<Shared<dyn Heights>>);

/// Ground of which only a box is known, such as a mesh that someone else draws.
pub struct GroundBox(pub Box3);

impl Heights for GroundBox {
    fn extent(&self) -> Bounds {
        self.0.footprint()
    }

    fn range_m(&self, _: Bounds) -> [f64; 2] {
        [self.0.min.z, self.0.max.z]
    }

    fn height_m(&self, at: DVec2) -> Option<f64> {
        self.extent().contains(at).then(|| self.0.min.z.midpoint(self.0.max.z))
    }

    fn profile(&self, a: DVec2, b: DVec2, into: &mut Vec<ProfileSample>) {
        let (height_m, slack_m) = (self.0.min.z.midpoint(self.0.max.z), (self.0.max.z - self.0.min.z) / 2.0);
        into.clear();
        into.extend(self.extent().clip(a, b).into_iter().flatten().map(|fraction| ProfileSample {
            fraction,
            height_m,
            slack_m,
        }));
    }

    fn has_known_heights(&self) -> bool {
        false
    }
}
