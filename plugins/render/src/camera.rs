//! The camera, in double precision.
//!
//! The map has x east, y north and z up. In Bevy's world that is +X, −Z and +Y.

use bevy::camera::{Camera3dDepthTextureUsage, CameraMainTextureUsages, ScalingMode};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use drape_geometry::plane::Bounds;
use wgpu::TextureUsages;

use crate::{DrapeSettings, Ground, Heights};

/// The vertical field of view of the program's camera, which is also Bevy's default.
pub const FIELD_OF_VIEW: f64 = std::f64::consts::FRAC_PI_4;

/// Marks a camera that drape draws for. Each has its own levels of detail, and shows the layers and the terrain
/// that share one of its `RenderLayers`.
///
/// Any projection, `Msaa`, `Hdr` and `Tonemapping` will do, and may change at any time. On its own it starts with
/// no MSAA and no tonemapping; after a `Camera3d` in the same bundle, with Bevy's defaults.
#[derive(Component, Clone, Copy, Debug, Default, Reflect, ExtractComponent)]
#[reflect(Component, Default)]
#[require(Camera3d, Tonemapping::None, Msaa::Off)]
pub struct DrapeCamera;

/// Makes a map of a camera with a [`Pose`]: orthographic, looking straight down on the target with north up, at the
/// scale that the target has under a field of view of 45°. Removing it brings the camera's own projection back.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct TopDown;

/// Places a [`DrapeCamera`] in map coordinates: metres east, north and up, before exaggeration.
///
/// It overwrites the camera's `Transform`, and is steady where that is not: millimetres from the
/// ground, hundreds of kilometres from the origin. Without it, the `Transform` is used.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component)]
pub struct Pose {
    /// Where the camera is.
    pub eye: DVec3,
    /// What it looks at. Up is up; looking straight down, north is up.
    pub target: DVec3,
}

impl Pose {
    /// The view from the south that just holds some places on the ground, in a picture of this width over height.
    pub(crate) fn framing(heights: &(dyn Heights + 'static), places: &[DVec2], aspect: f64, exaggeration: f64) -> Self {
        const LEAST_SIZE_M: f64 = 10.0;
        let (scale, area) = (DVec3::new(1.0, 1.0, exaggeration), Bounds::from_points(places.iter().copied()));
        let whole = heights.bounding_box(area.grown((LEAST_SIZE_M - area.size().max_element()).max(0.0)));
        let level = whole.min.z + 0.25 * (whole.max.z - whole.min.z);
        let (forward, up) = (DVec3::new(0.0, 0.72, -0.694), DVec3::new(0.0, 0.694, 0.72));
        let slope = 0.94 * (FIELD_OF_VIEW / 2.0).tan();
        // The eye is where the planes that touch the scene from above and below meet, or further back for its width.
        let corners = whole.footprint().corners();
        let places = if area.size().max_element() < LEAST_SIZE_M { &corners } else { places };
        let on_ground =
            |place: &DVec2| place.extend(heights.height_m(place.lerp(area.centre(), 1e-6)).unwrap_or(level));
        // The corners of a box say nothing of the heights inside it.
        let summit = (places.len() <= corners.len()).then(|| area.centre().extend(whole.max.z));
        let points: Vec<DVec3> =
            places.iter().map(on_ground).chain(summit).map(|p| (p - area.centre().extend(0.0)) * scale).collect();
        let support = |axis: DVec3, slope: f64| {
            points.iter().map(|p| p.dot(axis) - slope * p.dot(forward)).fold(f64::MIN, f64::max)
        };
        let (top, bottom) = (support(up, slope), support(-up, slope));
        let (right, left) = (support(DVec3::X, slope * aspect), support(-DVec3::X, slope * aspect));
        let back = ((top + bottom) / (2.0 * slope)).max((right + left) / (2.0 * slope * aspect));
        let eye = up * (top - bottom) / 2.0 + DVec3::X * (right - left) / 2.0 - forward * back;
        let target = eye + forward * ((level * exaggeration - eye.z) / forward.z).max(1.0);
        Self { eye: eye / scale + area.centre().extend(0.0), target: target / scale + area.centre().extend(0.0) }
    }

    /// The [`TopDown`] view that just holds `area`.
    #[doc(hidden)]
    pub fn above(heights: &(dyn Heights + 'static), area: Bounds, aspect: f64) -> Self {
        let height_m = 1.06 * area.size().y.max(area.size().x / aspect).max(10.0);
        let target = area.centre().extend(heights.height_m(area.centre()).unwrap_or(heights.range_m(area)[0]));
        Self { eye: target + DVec3::Z * height_m / 2.0 / (FIELD_OF_VIEW / 2.0).tan(), target }
    }

    /// How far the target is, with heights exaggerated.
    pub(crate) fn range_m(self, exaggeration: f64) -> f64 {
        ((self.target - self.eye) * DVec3::new(1.0, 1.0, exaggeration)).length()
    }

    /// Straight above the same target, and as far from it as with true heights: exaggeration leaves a map's scale alone.
    #[doc(hidden)]
    pub fn top_down(self, exaggeration: f64) -> Self {
        Self { eye: self.target + DVec3::Z * self.eye.distance(self.target).max(0.1) / exaggeration, ..self }
    }

    /// Right, up and forward, with heights exaggerated.
    pub(crate) fn axes(self, exaggeration: f64) -> [DVec3; 3] {
        let forward = ((self.target - self.eye) * DVec3::new(1.0, 1.0, exaggeration)).normalize_or(DVec3::NEG_Z);
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
        [right, right.cross(forward), forward]
    }
}

/// A vector of the map, in Bevy's world.
pub fn world_from_map(v: DVec3) -> DVec3 {
    DVec3::new(v.x, v.z, -v.y)
}

/// A vector of Bevy's world, in the map.
pub fn map_from_world(v: Vec3) -> DVec3 {
    Vec3::new(v.x, -v.z, v.y).as_dvec3()
}

/// The passes read and copy the depth buffer and the colours.
pub(crate) fn expose_textures(mut cameras: Query<(&mut Camera3d, &mut CameraMainTextureUsages), With<DrapeCamera>>) {
    let needed = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
    for (mut camera, mut colours) in &mut cameras {
        if !colours.0.contains(needed) {
            colours.0 |= needed;
        }
        let usages = TextureUsages::from(camera.depth_texture_usages);
        if !usages.contains(needed) {
            camera.depth_texture_usages = Camera3dDepthTextureUsage::from(usages | needed);
        }
    }
}

/// The projection that a [`TopDown`] camera had before.
#[derive(Component)]
pub(crate) struct OwnProjection(Projection);

pub(crate) fn keep_own_projection(
    newly_top_down: Query<(Entity, &Projection), (With<TopDown>, Without<OwnProjection>)>,
    no_longer_top_down: Query<(Entity, &OwnProjection), Without<TopDown>>,
    mut commands: Commands,
) {
    for (camera, projection) in &newly_top_down {
        commands.entity(camera).insert(OwnProjection(projection.clone()));
    }
    for (camera, OwnProjection(projection)) in &no_longer_top_down {
        commands.entity(camera).remove::<OwnProjection>().insert(projection.clone());
    }
}

pub(crate) fn follow_pose(
    settings: Res<DrapeSettings>,
    ground: Res<Ground>,
    mut cameras: Query<(&Pose, Has<TopDown>, &mut Transform, &mut Projection), With<DrapeCamera>>,
) {
    let scale = settings.scale();
    for (&pose, is_top_down, mut transform, mut projection) in &mut cameras {
        let pose = if is_top_down { pose.top_down(scale.z) } else { pose };
        let [_, up, forward] = pose.axes(scale.z).map(|axis| world_from_map(axis).as_vec3());
        let eye = world_from_map(pose.eye * scale).as_vec3();
        transform.set_if_neq(Transform::from_translation(eye).looking_to(forward, up));
        if is_top_down {
            let heights_m = ground.0.as_ref().map_or([pose.target.z; 2], |ground| ground.range_m(ground.extent()));
            *projection = map_projection(pose, heights_m, scale.z).into();
        }
    }
}

/// It holds all the ground, wherever the eye is, and leaves room for what stands on that.
fn map_projection(pose: Pose, [low_m, high_m]: [f64; 2], exaggeration: f64) -> OrthographicProjection {
    let range_m = pose.range_m(exaggeration);
    let room_m = range_m + 100.0;
    OrthographicProjection {
        near: ((pose.eye.z - high_m) * exaggeration - room_m) as f32,
        far: ((pose.eye.z - low_m) * exaggeration + room_m) as f32,
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: (2.0 * range_m * (FIELD_OF_VIEW / 2.0).tan()) as f32,
        },
        ..OrthographicProjection::default_3d()
    }
}
