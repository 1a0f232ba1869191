//! What one camera sees in this frame, in double precision.
//!
//! An orthographic camera is treated as a perspective one for which everything is at the same distance. So under both
//! projections, sizes on screen, thresholds and levels of detail follow from a focal length and a distance.
//!
//! In this module, *view depth* is the distance in metres along the forward axis, and *depth* is the value in a depth
//! buffer.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryItem;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::sync_component::SyncComponent;
use drape_geometry::plane::Bounds;
use drape_style::Quality;

use crate::box3::Box3;
use crate::ground::Heights;
use crate::pose::{Pose, half_height_per_m};
use crate::poster::PosterTile;
use crate::sun::Sun;

/// How a depth buffer encodes distance. For a point `d` metres ahead it holds `(offset + scale * d) / w`, where `w` is
/// `d` under a perspective projection, and [`View::orthographic_range_m`] otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DepthMapping {
    /// The clip-space z at the eye.
    pub offset: f64,
    /// The change in clip-space z for each metre ahead.
    pub scale: f64,
}

/// One camera in this frame. Its methods take and return map positions, and apply the exaggeration themselves.
#[derive(Component, Clone, Debug, PartialEq)]
pub struct View {
    /// Whether anything has to be prepared for this camera. If not, the other fields are stale.
    pub is_active: bool,
    /// The position of the eye, with its height exaggerated.
    pub eye: DVec3,
    /// The position that detail is chosen for, with its height exaggerated. It is `eye` unless that is frozen.
    pub lod_eye: DVec3,
    /// The unit vectors right, up and forward.
    pub axes: [DVec3; 3],
    /// The size of the viewport, in physical pixels.
    pub size_px: DVec2,
    /// The part of a poster that this camera draws, if any.
    pub tile: Option<PosterTile>,
    /// The focal length: how many rows of pixels one metre covers, one metre away.
    pub focal_px: f64,
    /// Under an orthographic projection, the distance at which everything is taken to be. `None` under a perspective.
    pub orthographic_range_m: Option<f64>,
    /// The number of physical pixels for one pixel of a style.
    pub pixel_scale: f64,
    /// The factor that all heights are multiplied by.
    pub exaggeration: f64,
    /// How far the drawn ground may deviate from the true ground, on screen.
    pub ground_error_px: f64,
    /// How the camera's own depth buffer encodes distance.
    pub depth: DepthMapping,
    /// Whether the ground is lit by the app's lights, rather than by the built-in sun.
    pub is_lit: bool,
    /// Whether drape draws the sky, which it does only if the app has chosen no background.
    pub has_sky: bool,
    /// Whether only the layers are drawn, in their exact colours, on black.
    pub is_plain: bool,
    /// The built-in sun.
    pub sun: Sun,
    /// How much work goes into the look of the picture.
    pub quality: Quality,
    /// Whether the camera has the `TopDown` marker.
    pub is_top_down: bool,
    /// Whether the camera has the [`GroundOnly`] marker.
    pub is_ground_only: bool,
    /// A row of pixels above which there is no ground. It is always even.
    pub top_of_ground_px: u32,
    /// The principal point: the pixel that is straight ahead.
    pub(crate) centre_px: DVec2,
    /// A pixel's height over its width.
    pub(crate) pixel_aspect: f64,
    /// The optical depth of one metre of haze.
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
            focal_px: default_focal_px(size_px),
            orthographic_range_m: None,
            pixel_scale: 1.0,
            exaggeration: 1.0,
            ground_error_px: 0.0,
            depth: DepthMapping { offset: 0.1, scale: 0.0 },
            is_lit: false,
            has_sky: true,
            is_plain: false,
            sun: Sun::from_settings(&default()),
            quality: default(),
            is_top_down: false,
            is_ground_only: false,
            top_of_ground_px: 0,
            centre_px: size_px / 2.0,
            pixel_aspect: 1.0,
            haze_per_m: 0.0,
            render_layers: default(),
        }
    }
}

/// The focal length of a viewport under the default field of view.
pub(crate) fn default_focal_px(size_px: DVec2) -> f64 {
    size_px.y / 2.0 / half_height_per_m()
}

impl View {
    /// The same camera at another pose.
    pub fn moved_to(&self, mut pose: Pose) -> Self {
        let mut orthographic_range_m = self.orthographic_range_m;
        if self.is_top_down {
            pose = pose.top_down(self.exaggeration);
            orthographic_range_m = Some(pose.range_m(self.exaggeration));
        }
        Self { eye: pose.eye * self.scale(), axes: pose.axes(self.exaggeration), orthographic_range_m, ..self.clone() }
    }

    /// The pose from which this camera just fits some places on the ground.
    pub fn framing(&self, ground: &(dyn Heights + 'static), places: &[DVec2]) -> Pose {
        let size_px = self.whole_poster().size_px;
        let aspect = size_px.x / size_px.y;
        if self.is_top_down {
            Pose::above(ground, Bounds::from_points(places.iter().copied()), aspect)
        } else {
            Pose::framing(ground, places, aspect, self.exaggeration)
        }
    }

    /// The view of the whole poster that this is a tile of. Any other view is returned as it is.
    pub fn whole_poster(&self) -> Self {
        let Some(tile) = self.tile else { return self.clone() };
        Self {
            size_px: tile.poster_size_px.as_dvec2(),
            centre_px: self.centre_px + tile.corner_px.as_dvec2(),
            tile: None,
            ..self.clone()
        }
    }

    /// Whether the camera shows an entity that has these components.
    pub fn shows(&self, visibility: &InheritedVisibility, layers: Option<&RenderLayers>) -> bool {
        visibility.get() && self.render_layers.intersects(layers.unwrap_or_default())
    }

    /// Whether the built-in sun casts shadows in this view.
    pub fn has_builtin_shadows(&self) -> bool {
        self.quality != Quality::Fast && !self.is_plain && !self.is_lit
    }

    /// The factors that apply the exaggeration to a map position.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(1.0, 1.0, self.exaggeration)
    }

    /// The distance from `eye` to the nearest point of a box. `eye` is [`View::eye`] or [`View::lod_eye`].
    #[inline]
    pub fn distance_m(&self, eye: DVec3, bounds: Box3) -> f64 {
        if let Some(range_m) = self.orthographic_range_m {
            return range_m;
        }
        let Box3 { min, max } = bounds.scaled(self.scale());
        (min - eye).max(eye - max).max(DVec3::ZERO).length()
    }

    /// The size of one pixel at a position.
    pub fn pixel_m(&self, position: DVec3) -> f64 {
        let distance_m = self.orthographic_range_m.unwrap_or_else(|| (position * self.scale()).distance(self.eye));
        distance_m / self.focal_px
    }

    /// How far outside the viewport the true ground can be and still affect a pixel in it.
    #[inline]
    pub fn culling_margin_px(&self) -> f64 {
        const ANTIALIASING_PX: f64 = 2.0;
        self.ground_error_px + ANTIALIASING_PX
    }

    /// Whether a box may come within `margin_px` of the viewport. The test is conservative, and ignores the far plane.
    #[inline]
    pub fn may_see(&self, bounds: Box3, margin_px: f64) -> bool {
        let [right, up, forward] = self.axes;
        let centre = (bounds.min + bounds.max) * 0.5 * self.scale() - self.eye;
        let half_size = (bounds.max - bounds.min) * 0.5 * self.scale();
        let furthest_along_m = |direction: DVec3| direction.dot(centre) + direction.abs().dot(half_size);

        // Each side of the frustum has an inward direction, and a slope away from the forward axis.
        let top_left = (self.centre_px + margin_px) / self.focal_lengths_px();
        let bottom_right = (self.size_px - self.centre_px + margin_px) / self.focal_lengths_px();
        let mut sides =
            [(right, top_left.x), (-right, bottom_right.x), (-up, top_left.y), (up, bottom_right.y)].into_iter();
        match self.orthographic_range_m {
            Some(range_m) => sides.all(|(inward, slope)| furthest_along_m(inward) + slope * range_m >= 0.0),
            None => {
                sides.all(|(inward, slope)| furthest_along_m(inward + forward * slope) >= 0.0)
                    && furthest_along_m(forward) >= 0.0
            }
        }
    }

    /// The pixel at which a position appears, or `None` if it is behind the near plane.
    pub fn project(&self, position: DVec3) -> Option<DVec2> {
        let point = self.to_view_space(position);
        (point.z > self.near_m()).then(|| self.to_pixel(point))
    }

    /// The part of the viewport that a box may come within `margin_px` of.
    pub fn screen_rect(&self, bounds: Box3, margin_px: f64) -> URect {
        const CLIP_DEPTH_M: f64 = 1e-3;
        let corners = bounds.corners().map(|corner| self.to_view_space(corner));
        let covered = if corners.iter().all(|corner| corner.z > CLIP_DEPTH_M) {
            Bounds::from_points(corners.map(|corner| self.to_pixel(corner)))
        } else {
            // Each corner behind the eye is replaced by the points at which its edges come in front of it.
            let clipped_start = |(start, end): (DVec3, DVec3)| {
                if start.z >= CLIP_DEPTH_M {
                    return start;
                }
                start.lerp(end, (CLIP_DEPTH_M - start.z) / (end.z - start.z)).with_z(CLIP_DEPTH_M)
            };
            let edges = (0..8).flat_map(|index| [1, 2, 4].map(|axis_bit| (corners[index], corners[index ^ axis_bit])));
            let in_front = edges.filter(|(start, end)| start.z.max(end.z) > CLIP_DEPTH_M).map(clipped_start);
            Bounds::from_points(in_front.map(|point| self.to_pixel(point)))
        };
        let min = (covered.min - margin_px).min(self.size_px).as_uvec2();
        let max = (covered.max + margin_px + 1.0).min(self.size_px).as_uvec2();
        URect { min, max: max.max(min) }
    }

    /// The ray through a pixel, in map coordinates: its origin, and the step that advances one metre in view depth.
    pub fn ray(&self, pixel: DVec2) -> (DVec3, DVec3) {
        let [right, up, forward] = self.axes;
        let slopes = (pixel - self.centre_px) / self.focal_lengths_px();
        let sideways = right * slopes.x - up * slopes.y;
        let (origin, step) = match self.orthographic_range_m {
            Some(range_m) => (self.eye + sideways * range_m + forward * self.view_depth_m(1.0), forward),
            None => (self.eye, forward + sideways),
        };
        (origin / self.scale(), step / self.scale())
    }

    /// The position that a pixel shows, given the value of the camera's depth buffer there.
    pub fn unproject(&self, pixel: DVec2, depth: f32) -> DVec3 {
        let (origin, step) = self.ray(pixel);
        let origin_depth_m = if self.orthographic_range_m.is_some() { self.view_depth_m(1.0) } else { 0.0 };
        origin + step * (self.view_depth_m(depth.into()) - origin_depth_m)
    }

    /// The depth mapping under which layers are painted.
    ///
    /// A z-fail volume must not be cut by a far plane. So a perspective projection gets none, and an orthographic one
    /// gets a wide margin at both ends.
    pub fn paint_depth(&self) -> DepthMapping {
        let Some(range_m) = self.orthographic_range_m else {
            return DepthMapping { offset: self.near_m(), scale: 0.0 };
        };
        let near_m = self.view_depth_m(1.0);
        let far_m = self.view_depth_m(0.0);
        let margin_m = far_m - near_m + range_m;
        let scale = -range_m / (far_m - near_m + 2.0 * margin_m);
        DepthMapping { offset: -scale * (far_m + margin_m), scale }
    }

    /// The view depth of a perspective projection's near plane. Zero for an orthographic one.
    pub(crate) fn near_m(&self) -> f64 {
        if self.orthographic_range_m.is_some() { 0.0 } else { self.depth.offset / (1.0 - self.depth.scale) }
    }

    /// Converts a value of the camera's depth buffer to a view depth.
    fn view_depth_m(&self, depth: f64) -> f64 {
        let DepthMapping { offset, scale } = self.depth;
        match self.orthographic_range_m {
            Some(range_m) => (depth * range_m - offset) / scale,
            None => offset / (depth - scale),
        }
    }

    /// The horizontal and the vertical focal length.
    fn focal_lengths_px(&self) -> DVec2 {
        DVec2::new(self.pixel_aspect, 1.0) * self.focal_px
    }

    /// Converts a map position to metres right and down, and the distance that the projection divides those by.
    fn to_view_space(&self, position: DVec3) -> DVec3 {
        let [right_m, up_m, ahead_m] = self.axes.map(|axis| axis.dot(position * self.scale() - self.eye));
        DVec3::new(right_m, -up_m, self.orthographic_range_m.unwrap_or(ahead_m))
    }

    /// Projects a result of [`View::to_view_space`].
    fn to_pixel(&self, point: DVec3) -> DVec2 {
        self.centre_px + point.xy() * self.focal_lengths_px() / point.z
    }
}

impl dyn Heights {
    /// The ground at the centre of a view. If there is none, the first ground further down the picture, or else the
    /// centre of the terrain.
    pub fn point_at_view_centre(&self, view: &View) -> DVec3 {
        for tenths_down in 5..10 {
            let (origin, step) = view.ray(view.size_px * DVec2::new(0.5, f64::from(tenths_down) / 10.0));
            if let Some(point) = self.intersect(origin, step) {
                return point;
            }
        }
        let extent = self.extent();
        extent.centre().extend(self.range_m(extent)[0])
    }
}

impl SyncComponent for View {
    type Target = Self;
}

/// Only active views are extracted, so the passes skip all other cameras.
impl ExtractComponent for View {
    type QueryData = &'static Self;
    type QueryFilter = ();
    type Out = Self;

    fn extract_component(view: QueryItem<'_, '_, Self::QueryData>) -> Option<Self> {
        view.is_active.then(|| view.clone())
    }
}

/// Marks a camera whose detail is loaded even while it is inactive and draws nothing.
#[derive(Component, Default)]
pub struct PreparedWhileInactive;

/// Marks a camera that draws nothing which could hide the ground: no sides of the DEM, and no buildings.
#[derive(Component, Default)]
pub struct GroundOnly;

/// How far a camera's fades advance in this frame. Without this component, they follow the real time.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub enum FadeStep {
    /// They advance by this many seconds.
    Seconds(f32),
    /// The frame does not follow on from another, so every fade jumps to its end.
    Cut,
}
