//! The camera, in double precision.
//!
//! The map has x east, y north and z up. In Bevy's world that is +X, −Z and +Y.

use bevy::camera::Camera3dDepthTextureUsage;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::extract_resource::ExtractResource;
use drape_geometry::internal::Bounds;
use wgpu::TextureUsages;

use crate::{DrapeSettings, Ground, Heights, Inspection};

/// The vertical field of view of the program's camera, which is also Bevy's default.
pub const FIELD_OF_VIEW: f64 = std::f64::consts::FRAC_PI_4;

/// Marks the one camera that drape draws for. It needs a perspective projection.
///
/// Adding it turns MSAA off, as the overlay reads the depth buffer.
#[derive(Component, Clone, Copy, Debug, Default, ExtractComponent)]
#[require(Camera3d, bevy::core_pipeline::tonemapping::Tonemapping::None)]
pub struct DrapeCamera;

/// Places a [`DrapeCamera`] in map coordinates: metres east, north and up, before exaggeration.
///
/// It overwrites the camera's `Transform`, and is steady where that is not: millimetres from the
/// ground, hundreds of kilometres from the origin. Without it, the `Transform` is used.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// Where the camera is.
    pub eye: DVec3,
    /// What it looks at. Up is up; looking straight down, north is up.
    pub target: DVec3,
}

impl Pose {
    /// The view from the south that just holds `area`, in a picture of this width over height.
    #[doc(hidden)]
    pub fn framing(heights: &(dyn Heights + 'static), area: Bounds, aspect: f64, exaggeration: f64) -> Self {
        let scale = DVec3::new(1.0, 1.0, exaggeration);
        let whole = heights.enclose(area.grown((10.0 - area.size().max_element()).max(0.0)));
        let level = whole.min.z + 0.25 * (whole.max.z - whole.min.z);
        let (forward, up) = (DVec3::new(0.0, 0.72, -0.694), DVec3::new(0.0, 0.694, 0.72));
        let slope = 0.94 * (FIELD_OF_VIEW / 2.0).tan();
        // The eye is where the planes that touch the scene from above and below meet, or further back for its width.
        let corners = whole
            .footprint()
            .corners()
            .map(|corner| corner.extend(heights.height_m(corner.lerp(area.centre(), 1e-6)).unwrap_or(level)));
        let points = || {
            corners
                .into_iter()
                .chain([area.centre().extend(whole.max.z)])
                .map(|p| (p - area.centre().extend(0.0)) * scale)
        };
        let support =
            |axis: DVec3, slope: f64| points().map(|p| p.dot(axis) - slope * p.dot(forward)).fold(f64::MIN, f64::max);
        let (top, bottom) = (support(up, slope), support(-up, slope));
        let back = ((top + bottom) / (2.0 * slope)).max(support(DVec3::X, slope * aspect) / (slope * aspect));
        let eye = up * (top - bottom) / 2.0 - forward * back;
        let target = eye + forward * ((level * exaggeration - eye.z) / forward.z).max(1.0);
        Self { eye: eye / scale + area.centre().extend(0.0), target: target / scale + area.centre().extend(0.0) }
    }

    /// Right, up and forward, with heights exaggerated.
    fn axes(self, exaggeration: f64) -> [DVec3; 3] {
        let forward = ((self.target - self.eye) * DVec3::new(1.0, 1.0, exaggeration)).normalize_or(DVec3::NEG_Z);
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
        [right, right.cross(forward), forward]
    }
}

/// A box in the map, before exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Box3 {
    /// The lowest corner.
    pub min: DVec3,
    /// The highest corner.
    pub max: DVec3,
}

impl Box3 {
    /// Holds nothing.
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// The smallest box round both.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Its outline on the map.
    pub fn footprint(self) -> Bounds {
        Bounds { min: self.min.xy(), max: self.max.xy() }
    }

    /// Its eight corners; bit 0 of the index picks x, bit 1 y, and bit 2 z.
    pub fn corners(self) -> [DVec3; 8] {
        std::array::from_fn(|i| DVec3::select(BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0), self.max, self.min))
    }
}

/// The camera of this frame. Its methods take map positions, and exaggerate them.
#[derive(Resource, Clone, Debug, PartialEq, ExtractResource)]
pub struct View {
    /// The eye, with its height exaggerated.
    pub eye: DVec3,
    /// The eye that detail is chosen for, with its height exaggerated.
    pub lod_eye: DVec3,
    /// Right, up and forward.
    pub axes: [DVec3; 3],
    /// The size of the picture, in physical pixels.
    pub size_px: DVec2,
    /// How many pixels one metre covers, one metre away.
    pub focal_px: f64,
    /// Physical pixels for one pixel of a style.
    pub pixel_scale: f64,
    /// The vertical scale.
    pub exaggeration: f64,
    /// How far the drawn ground may be from the true one.
    pub ground_error_px: f64,
    pub(crate) near_m: f64,
    pub(crate) haze_per_m: f64,
    pub(crate) plain: bool,
}

impl Default for View {
    fn default() -> Self {
        Self::new(Pose { eye: DVec3::Z, target: DVec3::ZERO }, DVec2::new(1280.0, 720.0), 1.0)
    }
}

impl View {
    /// The view from `pose`, with the program's field of view.
    pub fn new(pose: Pose, size_px: DVec2, exaggeration: f64) -> Self {
        let eye = pose.eye * DVec3::new(1.0, 1.0, exaggeration);
        let (axes, focal_px) = (pose.axes(exaggeration), size_px.y / 2.0 / (FIELD_OF_VIEW / 2.0).tan());
        Self {
            eye,
            lod_eye: eye,
            axes,
            size_px,
            focal_px,
            pixel_scale: 1.0,
            exaggeration,
            ground_error_px: 0.0,
            near_m: 0.1,
            haze_per_m: 0.0,
            plain: false,
        }
    }

    /// What a map position is multiplied by.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(1.0, 1.0, self.exaggeration)
    }

    /// The least distance from `eye`, which is one of the view's two, to a box.
    #[inline]
    pub fn distance_m(&self, eye: DVec3, to: Box3) -> f64 {
        (to.min * self.scale() - eye).max(eye - to.max * self.scale()).max(DVec3::ZERO).length()
    }

    /// Whether a box may come within `margin_px` of the picture.
    #[inline]
    pub fn sees(&self, what: Box3, margin_px: f64) -> bool {
        let [right, up, forward] = self.axes;
        let centre = (what.min + what.max) * 0.5 * self.scale() - self.eye;
        let half = (what.max - what.min) * 0.5 * self.scale();
        let slopes = (self.size_px / 2.0 + margin_px) / self.focal_px;
        let inward = [
            forward * slopes.x + right,
            forward * slopes.x - right,
            forward * slopes.y + up,
            forward * slopes.y - up,
            forward,
        ];
        inward.into_iter().all(|normal| normal.dot(centre) + normal.abs().dot(half) >= 0.0)
    }

    /// The pixel at which a position appears, if it is in front.
    pub fn project(&self, position: DVec3) -> Option<DVec2> {
        let [x, y, depth] = self.axes.map(|axis| axis.dot(position * self.scale() - self.eye));
        (depth > self.near_m).then(|| self.size_px / 2.0 + DVec2::new(x, -y) * self.focal_px / depth)
    }

    /// The pixels that a box may come within `margin_px` of.
    pub fn cover(&self, what: Box3, margin_px: f64) -> URect {
        let corners = what
            .corners()
            .map(|corner| self.axes.map(|axis| axis.dot(corner * self.scale() - self.eye)))
            .map(DVec3::from);
        // What is behind the eye is cut off along the box's edges.
        let edges = (0..8).flat_map(|i| [1, 2, 4].map(|axis| (corners[i], corners[i ^ axis])));
        let front = edges
            .filter(|(a, b)| a.z.max(b.z) > 1e-3)
            .map(|(a, b)| if a.z < 1e-3 { a.lerp(b, (1e-3 - a.z) / (b.z - a.z)) } else { a });
        let seen =
            Bounds::of(front.map(|p| self.size_px / 2.0 + DVec2::new(p.x, -p.y) * self.focal_px / p.z.max(1e-3)));
        let [min, max] = [seen.min - margin_px, seen.max + margin_px + 1.0].map(|p| p.min(self.size_px).as_uvec2());
        URect { min, max: max.max(min) }
    }

    /// The eye, and the step from it that is one metre deep through a pixel, as map positions.
    pub fn ray(&self, pixel: DVec2) -> (DVec3, DVec3) {
        let ([right, up, forward], across) = (self.axes, (pixel - self.size_px / 2.0) / self.focal_px);
        (self.eye / self.scale(), (forward + right * across.x - up * across.y) / self.scale())
    }

    /// The position at a pixel, from the value of the depth buffer there.
    pub fn unproject(&self, pixel: DVec2, depth: f32) -> DVec3 {
        let (eye, step) = self.ray(pixel);
        eye + step * self.near_m / f64::from(depth)
    }

    /// The size of a pixel at a position.
    pub fn pixel_m(&self, position: DVec3) -> f64 {
        (position * self.scale()).distance(self.eye) / self.focal_px
    }
}

fn world_from_map(v: DVec3) -> Vec3 {
    DVec3::new(v.x, v.z, -v.y).as_vec3()
}

fn map_from_world(v: Vec3) -> DVec3 {
    Vec3::new(v.x, -v.z, v.y).as_dvec3()
}

pub(crate) fn configure(mut cameras: Query<(&mut Camera3d, &mut Msaa), Added<DrapeCamera>>) {
    for (mut camera, mut msaa) in &mut cameras {
        let usages =
            TextureUsages::from(camera.depth_texture_usages) | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
        camera.depth_texture_usages = Camera3dDepthTextureUsage::from(usages);
        *msaa = Msaa::Off;
    }
}

pub(crate) fn follow_pose(
    settings: Res<DrapeSettings>,
    mut cameras: Query<(&Pose, &mut Transform), With<DrapeCamera>>,
) {
    for (pose, mut transform) in &mut cameras {
        let [_, up, forward] = pose.axes(settings.exaggeration).map(world_from_map);
        let eye = world_from_map(pose.eye * DVec3::new(1.0, 1.0, settings.exaggeration));
        transform.set_if_neq(Transform::from_translation(eye).looking_to(forward, up));
    }
}

pub(crate) fn update_view(
    camera: Single<(&Camera, &GlobalTransform, &Projection, Option<&Pose>), With<DrapeCamera>>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    ground: Res<Ground>,
    mut view: ResMut<View>,
) {
    let (camera, transform, projection, pose) = *camera;
    let (Some(size_px), Projection::Perspective(perspective)) = (camera.physical_viewport_size(), projection) else {
        return;
    };
    let (size_px, exaggeration) = (size_px.as_dvec2().max(DVec2::ONE), settings.exaggeration.max(1e-6));
    let scale = DVec3::new(1.0, 1.0, exaggeration);
    let (eye, axes) = match pose {
        Some(pose) => (pose.eye * scale, pose.axes(exaggeration)),
        None => (
            map_from_world(transform.translation()),
            [transform.right(), transform.up(), transform.forward()].map(|axis| map_from_world(*axis)),
        ),
    };
    // Haze is scaled to the scene, so that a field and a country both get a little.
    let hazy = ground.as_ref().as_ref().filter(|ground| !settings.plain && ground.is_surveyed());
    view.set_if_neq(View {
        eye,
        lod_eye: inspection.frozen_eye.map_or(eye, |frozen| frozen * scale),
        axes,
        size_px,
        focal_px: size_px.y / 2.0 / (f64::from(perspective.fov) / 2.0).tan(),
        pixel_scale: camera.target_scaling_factor().unwrap_or(1.0).into(),
        exaggeration,
        ground_error_px: f64::from(settings.terrain_error_px.max(0.1)) * 1.2,
        near_m: perspective.near.into(),
        haze_per_m: hazy.map_or(0.0, |ground| 0.55 / (ground.span_m() + 4.0 * eye.z.abs())),
        plain: settings.plain,
    });
}
