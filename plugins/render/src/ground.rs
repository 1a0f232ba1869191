//! The interface to the ground's heights. It is all that cameras and layers know of the terrain, besides its depth
//! buffer.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::Bounds;

use crate::box3::Box3;
use crate::shared::Shared;

/// The ground that layers are draped over, once there is one. Whichever plugin provides the ground sets this.
#[derive(Resource, Clone, Default, Deref)]
pub struct Ground(pub Option<Shared<dyn Heights>>);

/// One point of the ground's profile under a segment.
#[derive(Clone, Copy, Debug)]
pub struct ProfileSample {
    /// How far along the segment the point is, from 0 to 1.
    pub fraction: f64,
    /// The height of the ground there.
    pub height_m: f64,
    /// How far the ground may deviate from the straight line between the previous sample and this one.
    pub slack_m: f64,
}

/// The heights of some ground, before exaggeration. Positions are map coordinates.
///
/// If the ground is streamed, the methods go by what is in memory, except for those named `finest_*`.
pub trait Heights: Send + Sync {
    /// The bounding rectangle of the ground.
    fn extent(&self) -> Bounds;

    /// A range that holds the lowest and the highest ground in `area`. It may be wider than needed.
    fn range_m(&self, area: Bounds) -> [f64; 2];

    /// The height at a position, or `None` if there is no ground.
    fn height_m(&self, position: DVec2) -> Option<f64>;

    /// Replaces `samples` with the profile under a segment, clipped to the ground.
    fn profile(&self, from: DVec2, to: DVec2, samples: &mut Vec<ProfileSample>);

    /// The distance between the source's finest samples, or `None` if the ground is not streamed.
    fn finest_spacing_m(&self) -> Option<f64> {
        None
    }

    /// The heights at some positions, from the finest level that is affordable for so many.
    ///
    /// On streamed ground this may wait for a server, so call it from a `JobSpec::io` job.
    fn finest_heights_m(&self, positions: &[DVec2]) -> Vec<Option<f64>> {
        positions.iter().map(|&position| self.height_m(position)).collect()
    }

    /// The height at a position, from the finest level that needs no wait for a server. Finer data is requested, so a
    /// later call may give a better answer.
    fn finest_height_nonblocking_m(&self, position: DVec2) -> Option<f64> {
        self.height_m(position)
    }

    /// Whether the heights are known well enough to lay a 3D polyline on them. They are not for a game's own meshes.
    fn has_known_heights(&self) -> bool {
        true
    }

    /// The true horizontal distance between two positions. A scene is flat, so away from its centre its metres drift
    /// from those on the globe.
    fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        from.distance(to)
    }

    /// The direction of true north at a position, as a unit vector.
    fn north_at(&self, _position: DVec2) -> DVec2 {
        DVec2::Y
    }
}

impl dyn Heights {
    /// The length of the longer side of the ground's extent.
    pub fn span_m(&self) -> f64 {
        self.extent().size().max_element()
    }

    /// A box that holds all the ground in `area`.
    pub fn bounding_box(&self, area: Bounds) -> Box3 {
        let [low_m, high_m] = self.range_m(area);
        Box3 { min: area.min.extend(low_m), max: area.max.extend(high_m) }
    }

    /// The point at which a ray first enters the ground from above.
    pub fn intersect(&self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        const BISECTIONS: usize = 40;

        // Clip the ray to the ground's box, which gets a margin of one metre in case the ground is level.
        let Box3 { min, max } = self.bounding_box(self.extent());
        let to_min = (min - DVec3::Z - origin) / direction;
        let to_max = (max + DVec3::Z - origin) / direction;
        let entry = to_min.min(to_max).max_element().max(0.0);
        let exit = to_min.max(to_max).min_element();
        if !(entry < exit && exit.is_finite()) {
            return None;
        }
        let start = origin + direction * entry;
        let end = origin + direction * exit;

        let clearance_m = |fraction: f64| {
            let point = start.lerp(end, fraction);
            point.z - self.height_m(point.xy()).unwrap_or(min.z)
        };
        let mut profile = Vec::new();
        self.profile(start.xy(), end.xy(), &mut profile);
        let (mut above, mut below) = profile
            .windows(2)
            .map(|pair| (pair[0].fraction, pair[1].fraction))
            .find(|&(from, to)| clearance_m(from) > 0.0 && clearance_m(to) <= 0.0)?;
        for _ in 0..BISECTIONS {
            let middle = above.midpoint(below);
            if clearance_m(middle) > 0.0 {
                above = middle;
            } else {
                below = middle;
            }
        }
        Some(start.lerp(end, above))
    }
}

/// Ground of which only the bounding box is known, such as a mesh that a game draws. It is taken to be at half height.
pub struct GroundBox(pub Box3);

impl GroundBox {
    fn middle_m(&self) -> f64 {
        self.0.min.z.midpoint(self.0.max.z)
    }
}

impl Heights for GroundBox {
    fn extent(&self) -> Bounds {
        self.0.footprint()
    }

    fn range_m(&self, _area: Bounds) -> [f64; 2] {
        [self.0.min.z, self.0.max.z]
    }

    fn height_m(&self, position: DVec2) -> Option<f64> {
        self.extent().contains(position).then(|| self.middle_m())
    }

    fn profile(&self, from: DVec2, to: DVec2, samples: &mut Vec<ProfileSample>) {
        samples.clear();
        if let Some(ends) = self.extent().clip(from, to) {
            let slack_m = (self.0.max.z - self.0.min.z) / 2.0;
            samples.extend(ends.map(|fraction| ProfileSample { fraction, height_m: self.middle_m(), slack_m }));
        }
    }

    fn has_known_heights(&self) -> bool {
        false
    }
}
