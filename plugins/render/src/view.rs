//! What one camera sees in this frame, in double precision.
//!
//! An orthographic camera is treated as a perspective one that has everything at one range. So sizes on screen,
//! thresholds and levels of detail follow from a focal length and a distance under both projections.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryItem;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::sync_component::SyncComponent;
use drape_geometry::plane::Bounds;
use drape_style::Quality;

use crate::{Box3, FIELD_OF_VIEW, Pose, PosterTile, Sun};

/// The depth buffer holds `(offset + scale × d) / w` for what is `d` metres ahead, where `w` is `d` or the fixed range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DepthMapping {
    /// The clip-space depth at the eye.
    pub offset: f64,
    /// And its change for each metre.
    pub scale: f64,
}

/// One camera in this frame. Its methods take map positions, and exaggerate them.
#[derive(Component, Clone, Debug, PartialEq)]
pub struct View {
    /// Whether there is anything to prepare for it. If not, the rest is stale.
    pub is_active: bool,
    /// The eye, with its height exaggerated.
    pub eye: DVec3,
    /// The eye that detail is chosen for, with its height exaggerated.
    pub lod_eye: DVec3,
    /// Right, up and forward.
    pub axes: [DVec3; 3],
    /// The size of the picture, in physical pixels.
    pub size_px: DVec2,
    /// The poster that it is a tile of, if any.
    pub tile: Option<PosterTile>,
    /// How many rows of pixels one metre covers, one metre away.
    pub focal_px: f64,
    /// Under an orthographic projection: how far away everything counts as.
    pub orthographic_range_m: Option<f64>,
    /// Physical pixels for one pixel of a style.
    pub pixel_scale: f64,
    /// The vertical scale.
    pub exaggeration: f64,
    /// How far the drawn ground may be from the true one.
    pub ground_error_px: f64,
    /// How the camera's own depth buffer counts.
    pub depth: DepthMapping,
    /// Whether the ground takes the app's lights, and not drape's own sun.
    pub is_lit: bool,
    /// Whether drape draws the sky, which it does only where the app has chosen no background.
    pub has_sky: bool,
    /// Only the layers, in their exact colours, on black.
    pub is_plain: bool,
    /// Drape's own sun.
    pub sun: Sun,
    /// How much work goes into its look.
    pub quality: Quality,
    /// Whether it is a [`TopDown`](crate::TopDown) map.
    pub is_top_down: bool,
    /// Whether it is marked as [`GroundOnly`].
    pub is_ground_only: bool,
    /// An even row of pixels above which there is no ground.
    pub top_of_ground_px: u32,
    /// The pixel that is straight ahead.
    pub(crate) centre_px: DVec2,
    /// A pixel's height over its width.
    pub(crate) pixel_aspect: f64,
    pub(crate) haze_per_m: f64,
    pub(crate) render_layers: RenderLayers,
}

impl Default for View {
    fn default() -> Self {
        let size_px = DVec2::new(1280.0, 720.0);
        Self {
            is_active: false,
            eye: DVec3::Z,
            lod_eye: DVec3::Z,
            axes: [DVec3::X, DVec3::Y, DVec3::NEG_Z],
            size_px,
            tile: None,
            focal_px: usual_focal_px(size_px),
            orthographic_range_m: None,
            pixel_scale: 1.0,
            exaggeration: 1.0,
            ground_error_px: 0.0,
            depth: DepthMapping { offset: 0.1, scale: 0.0 },
            is_lit: false,
            has_sky: true,
            is_plain: false,
            sun: Sun::of(&default()),
            quality: default(),
            centre_px: size_px / 2.0,
            pixel_aspect: 1.0,
            haze_per_m: 0.0,
            is_top_down: false,
            top_of_ground_px: 0,
            is_ground_only: false,
            render_layers: default(),
        }
    }
}

pub(crate) fn usual_focal_px(size_px: DVec2) -> f64 {
    size_px.y / 2.0 / (FIELD_OF_VIEW / 2.0).tan()
}

impl View {
    /// The same camera at another pose.
    pub fn moved_to(&self, pose: Pose) -> Self {
        let pose = if self.is_top_down { pose.top_down(self.exaggeration) } else { pose };
        let map_range_m = self.is_top_down.then(|| pose.range_m(self.exaggeration));
        let (eye, axes) = (pose.eye * self.scale(), pose.axes(self.exaggeration));
        Self { eye, axes, orthographic_range_m: map_range_m.or(self.orthographic_range_m), ..self.clone() }
    }

    /// The pose from which this camera just holds some places on the ground.
    pub fn framing(&self, ground: &(dyn crate::Heights + 'static), places: &[DVec2]) -> Pose {
        let size_px = self.whole_poster().size_px;
        let aspect = size_px.x / size_px.y;
        if self.is_top_down {
            Pose::above(ground, Bounds::from_points(places.iter().copied()), aspect)
        } else {
            Pose::framing(ground, places, aspect, self.exaggeration)
        }
    }

    /// The poster that it is a tile of, as one view.
    pub fn whole_poster(&self) -> Self {
        let Some(tile) = self.tile else { return self.clone() };
        let (size_px, centre_px) = (tile.poster_size_px.as_dvec2(), self.centre_px + tile.corner_px.as_dvec2());
        Self { size_px, centre_px, tile: None, ..self.clone() }
    }

    /// Whether it shows an entity that has these components.
    pub fn shows(&self, visibility: &InheritedVisibility, layers: Option<&RenderLayers>) -> bool {
        visibility.get() && self.render_layers.intersects(layers.unwrap_or_default())
    }

    /// Whether drape's own sun casts shadows in it.
    pub fn has_builtin_shadows(&self) -> bool {
        self.quality != Quality::Fast && !self.is_plain && !self.is_lit
    }

    /// What a map position is multiplied by.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(1.0, 1.0, self.exaggeration)
    }

    /// The focal lengths across and down.
    fn focals_px(&self) -> DVec2 {
        DVec2::new(self.pixel_aspect, 1.0) * self.focal_px
    }

    /// The least distance from `eye`, which is one of the view's two, to a box.
    #[inline]
    pub fn distance_m(&self, eye: DVec3, to: Box3) -> f64 {
        let from_eye = || (to.min * self.scale() - eye).max(eye - to.max * self.scale()).max(DVec3::ZERO).length();
        self.orthographic_range_m.unwrap_or_else(from_eye)
    }

    /// Whether a box may come within `margin_px` of the picture.
    #[inline]
    pub fn may_see(&self, what: Box3, margin_px: f64) -> bool {
        let [right, up, forward] = self.axes;
        let centre = (what.min + what.max) * 0.5 * self.scale() - self.eye;
        let half = (what.max - what.min) * 0.5 * self.scale();
        let reach_m = |direction: DVec3| direction.dot(centre) + direction.abs().dot(half);
        let before = (self.centre_px + margin_px) / self.focals_px();
        let after = (self.size_px - self.centre_px + margin_px) / self.focals_px();
        let mut edges = [(right, before.x), (-right, after.x), (-up, before.y), (up, after.y)].into_iter();
        match self.orthographic_range_m {
            Some(range_m) => edges.all(|(inward, slope)| reach_m(inward) + slope * range_m >= 0.0),
            None => edges.all(|(inward, slope)| reach_m(inward + forward * slope) >= 0.0) && reach_m(forward) >= 0.0,
        }
    }

    /// Metres right and down, and the distance that those are divided by.
    fn before_division(&self, position: DVec3) -> DVec3 {
        let [x, y, ahead_m] = self.axes.map(|axis| axis.dot(position * self.scale() - self.eye));
        DVec3::new(x, -y, self.orthographic_range_m.unwrap_or(ahead_m))
    }

    fn divided(&self, point: DVec3) -> DVec2 {
        self.centre_px + point.xy() * self.focals_px() / point.z
    }

    /// How far ahead the near plane of a perspective projection is. Zero for an orthographic one.
    pub(crate) fn near_m(&self) -> f64 {
        if self.orthographic_range_m.is_some() { 0.0 } else { self.depth.offset / (1.0 - self.depth.scale) }
    }

    /// The pixel at which a position appears, if it is in front.
    pub fn project(&self, position: DVec3) -> Option<DVec2> {
        let point = self.before_division(position);
        (point.z > self.near_m()).then(|| self.divided(point))
    }

    /// The pixels that a box may come within `margin_px` of.
    pub fn screen_rect(&self, what: Box3, margin_px: f64) -> URect {
        const NEAREST_M: f64 = 1e-3;
        let corners = what.corners().map(|corner| self.before_division(corner));
        let seen = if corners.iter().all(|corner| corner.z > NEAREST_M) {
            Bounds::from_points(corners.map(|corner| self.divided(corner)))
        } else {
            // What is behind the eye is cut off along the box's edges.
            let edges = (0..8).flat_map(|i| [1, 2, 4].map(|axis| (corners[i], corners[i ^ axis])));
            let front = edges.filter(|(a, b)| a.z.max(b.z) > NEAREST_M).map(|(a, b)| {
                if a.z < NEAREST_M { a.lerp(b, (NEAREST_M - a.z) / (b.z - a.z)).with_z(NEAREST_M) } else { a }
            });
            Bounds::from_points(front.map(|point| self.divided(point)))
        };
        let [min, max] = [seen.min - margin_px, seen.max + margin_px + 1.0].map(|p| p.min(self.size_px).as_uvec2());
        URect { min, max: max.max(min) }
    }

    /// Where the sight line through a pixel starts, and the step along it that is one metre deep, as map positions.
    pub fn ray(&self, pixel: DVec2) -> (DVec3, DVec3) {
        let [right, up, forward] = self.axes;
        let slopes = (pixel - self.centre_px) / self.focals_px();
        let across = right * slopes.x - up * slopes.y;
        let (start, step) = match self.orthographic_range_m {
            Some(range_m) => (self.eye + across * range_m + forward * self.ahead_m(1.0), forward),
            None => (self.eye, forward + across),
        };
        (start / self.scale(), step / self.scale())
    }

    /// How far ahead something is, from the value of the depth buffer.
    fn ahead_m(&self, depth: f64) -> f64 {
        let DepthMapping { offset, scale } = self.depth;
        self.orthographic_range_m.map_or(offset / (depth - scale), |range_m| (depth * range_m - offset) / scale)
    }

    /// The position at a pixel, from the value of the depth buffer there.
    pub fn unproject(&self, pixel: DVec2, depth: f32) -> DVec3 {
        let (start, step) = self.ray(pixel);
        let start_ahead_m = if self.orthographic_range_m.is_some() { self.ahead_m(1.0) } else { 0.0 };
        start + step * (self.ahead_m(depth.into()) - start_ahead_m)
    }

    /// The size of a pixel at a position.
    pub fn pixel_m(&self, position: DVec3) -> f64 {
        self.orthographic_range_m.unwrap_or_else(|| (position * self.scale()).distance(self.eye)) / self.focal_px
    }

    /// How depth counts where layers are painted. A z-fail volume must not be cut by a far plane, so a perspective
    /// has none, and an orthographic one has room to spare at both ends.
    pub fn paint_depth(&self) -> DepthMapping {
        let Some(range_m) = self.orthographic_range_m else {
            return DepthMapping { offset: self.near_m(), scale: 0.0 };
        };
        let (near_m, far_m) = (self.ahead_m(1.0), self.ahead_m(0.0));
        let spare_m = far_m - near_m + range_m;
        let scale = -range_m / (far_m - near_m + 2.0 * spare_m);
        DepthMapping { offset: -scale * (far_m + spare_m), scale }
    }
}

impl SyncComponent for View {
    type Target = Self;
}

impl ExtractComponent for View {
    type QueryData = &'static Self;
    type QueryFilter = ();
    type Out = Self;

    fn extract_component(view: QueryItem<'_, '_, Self::QueryData>) -> Option<Self> {
        view.is_active.then(|| view.clone())
    }
}

/// Marks a camera whose detail is loaded even while it draws nothing.
#[derive(Component, Default)]
pub struct PreparedWhileInactive;

/// Marks a camera that draws nothing which could hide the ground: no sides of the DEM, and no buildings.
#[derive(Component, Default)]
pub struct GroundOnly;

/// How a camera's fades go on in this frame. Without it they follow the real time.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub enum FadeStep {
    /// By so many seconds.
    Seconds(f32),
    /// The frame follows no other, and all is as it would end.
    Cut,
}
