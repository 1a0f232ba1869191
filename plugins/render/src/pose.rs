//! A camera's position and direction in double precision, and poses that frame an area.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::Bounds;

use crate::ground::Heights;

/// The vertical field of view of the program's camera, in radians. It is also Bevy's default.
pub const FIELD_OF_VIEW: f64 = std::f64::consts::FRAC_PI_4;

/// An area that is smaller than this, such as a single point, is framed as if it had this size.
const MIN_FRAMED_SIZE_M: f64 = 10.0;

/// Places a `DrapeCamera` in map coordinates: metres east, north and up, before exaggeration.
///
/// It overwrites the camera's `Transform`, and stays steady where single precision does not: millimetres from the
/// ground, hundreds of kilometres from the origin. A camera without a `Pose` is placed by its `Transform`.
///
/// ```
/// use bevy::math::DVec3;
/// use bevy::prelude::*;
/// use drape_render::{DrapeCamera, Pose, TopDown};
///
/// // Looking north at the origin, from 9 km away and 6 km up.
/// let pose = Pose { eye: DVec3::new(0.0, -9000.0, 6000.0), target: DVec3::ZERO };
///
/// let mut world = World::new();
/// world.spawn((DrapeCamera, pose));
/// // A second camera that shows the same place as a map.
/// world.spawn((DrapeCamera, pose, TopDown, Camera { order: 1, ..default() }));
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component)]
pub struct Pose {
    /// Where the camera is.
    pub eye: DVec3,
    /// What the camera looks at. The horizon stays level; when looking straight down, north is up.
    pub target: DVec3,
}

/// Half the height of the view, one metre ahead.
pub(crate) fn half_height_per_m() -> f64 {
    (FIELD_OF_VIEW / 2.0).tan()
}

impl Pose {
    /// The oblique view from the south that just fits some places on the ground. `aspect` is width over height.
    pub(crate) fn framing(ground: &(dyn Heights + 'static), places: &[DVec2], aspect: f64, exaggeration: f64) -> Self {
        // The camera looks north and 44° down, and the places may fill 94% of the picture.
        const FORWARD: DVec3 = DVec3::new(0.0, 0.72, -0.694);
        const UP: DVec3 = DVec3::new(0.0, 0.694, 0.72);
        let half_height = 0.94 * half_height_per_m();
        let half_width = half_height * aspect;

        let area = Bounds::from_points(places.iter().copied());
        let size_m = area.size().max_element();
        let bounds = ground.bounding_box(area.grown((MIN_FRAMED_SIZE_M - size_m).max(0.0)));
        let target_height_m = bounds.min.z + 0.25 * (bounds.max.z - bounds.min.z);
        let corners = bounds.footprint().corners();
        let places = if size_m < MIN_FRAMED_SIZE_M { &corners } else { places };

        // A place on the very edge of the ground is nudged inwards to find its height.
        let height_m = |place: DVec2| ground.height_m(place.lerp(area.centre(), 1e-6)).unwrap_or(target_height_m);
        let mut points: Vec<DVec3> = places.iter().map(|&place| place.extend(height_m(place))).collect();
        // The corners of a box say nothing about the heights inside it.
        if places.len() <= corners.len() {
            points.push(area.centre().extend(bounds.max.z));
        }
        let origin = area.centre().extend(0.0);
        let scale = DVec3::new(1.0, 1.0, exaggeration);
        for point in &mut points {
            *point = (*point - origin) * scale;
        }

        // Each side plane of the frustum is pushed in until it touches a point. The eye is where the top and bottom
        // planes meet, or further back if the left and right ones need that.
        let plane_offset = |outward: DVec3, slope: f64| {
            points.iter().map(|point| point.dot(outward) - slope * point.dot(FORWARD)).fold(f64::MIN, f64::max)
        };
        let [top, bottom] = [UP, -UP].map(|outward| plane_offset(outward, half_height));
        let [right, left] = [DVec3::X, -DVec3::X].map(|outward| plane_offset(outward, half_width));
        let distance_m = ((top + bottom) / (2.0 * half_height)).max((right + left) / (2.0 * half_width));
        let eye = UP * (top - bottom) / 2.0 + DVec3::X * (right - left) / 2.0 - FORWARD * distance_m;
        let target = eye + FORWARD * ((target_height_m * exaggeration - eye.z) / FORWARD.z).max(1.0);
        Self { eye: eye / scale + origin, target: target / scale + origin }
    }

    /// The pose from which a `TopDown` camera just fits `area`. `aspect` is the picture's width over its height.
    pub fn above(ground: &(dyn Heights + 'static), area: Bounds, aspect: f64) -> Self {
        const MARGIN: f64 = 1.06;
        let view_height_m = MARGIN * area.size().y.max(area.size().x / aspect).max(MIN_FRAMED_SIZE_M);
        let ground_m = ground.height_m(area.centre()).unwrap_or(ground.range_m(area)[0]);
        let target = area.centre().extend(ground_m);
        Self { eye: target + DVec3::Z * view_height_m / 2.0 / half_height_per_m(), target }
    }

    /// The pose that a `TopDown` camera really takes: straight above the same target, and as far from it as this one.
    ///
    /// The height is divided by `exaggeration`, so that exaggerating the ground leaves a map's scale alone.
    pub fn top_down(self, exaggeration: f64) -> Self {
        Self { eye: self.target + DVec3::Z * self.eye.distance(self.target).max(0.1) / exaggeration, ..self }
    }

    /// The distance from the eye to the target, with heights exaggerated.
    pub(crate) fn range_m(self, exaggeration: f64) -> f64 {
        self.to_target(exaggeration).length()
    }

    /// The unit vectors right, up and forward, with heights exaggerated.
    pub(crate) fn axes(self, exaggeration: f64) -> [DVec3; 3] {
        let forward = self.to_target(exaggeration).normalize_or(DVec3::NEG_Z);
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
        [right, right.cross(forward), forward]
    }

    fn to_target(self, exaggeration: f64) -> DVec3 {
        (self.target - self.eye) * DVec3::new(1.0, 1.0, exaggeration)
    }
}
