//! Computes each camera's [`View`] from its components and the settings.

use bevy::camera::visibility::RenderLayers;
use bevy::core_pipeline::Skybox;
use bevy::ecs::query::QueryData;
use bevy::math::{DMat4, DVec2, DVec3};
use bevy::prelude::*;

use crate::app_lights::AppLights;
use crate::camera::{DrapeCamera, TopDown};
use crate::coordinates::map_from_world;
use crate::ground::{Ground, Heights};
use crate::pose::Pose;
use crate::poster::PosterTile;
use crate::settings::{DrapeSettings, Inspection};
use crate::sun::Sun;
use crate::view::{DepthMapping, GroundOnly, PreparedWhileInactive, View, default_focal_px};

/// [`View::ground_error_px`] is this multiple of the terrain's tolerance, to leave a safety margin.
const GROUND_ERROR_HEADROOM: f64 = 1.2;
/// The optical depth of the haze across the whole ground, for an eye at sea level.
const HAZE_ACROSS_GROUND: f64 = 0.55;

#[derive(QueryData)]
pub(crate) struct CameraState {
    camera: &'static Camera,
    transform: &'static GlobalTransform,
    pose: Option<&'static Pose>,
    render_layers: Option<&'static RenderLayers>,
    tile: Option<&'static PosterTile>,
    is_drape_camera: Has<DrapeCamera>,
    is_top_down: Has<TopDown>,
    is_prepared_while_inactive: Has<PreparedWhileInactive>,
    is_ground_only: Has<GroundOnly>,
    has_skybox: Has<Skybox>,
}

impl CameraStateItem<'_, '_> {
    /// The size of the viewport, or `None` if nothing has to be prepared for this camera.
    fn active_size_px(&self) -> Option<UVec2> {
        let is_active = self.is_drape_camera && (self.camera.is_active || self.is_prepared_while_inactive);
        let size_px = self.camera.physical_viewport_size()?;
        (is_active && size_px.min_element() > 0).then_some(size_px)
    }

    /// The eye and the axes, with heights exaggerated. A [`Pose`] is preferred to the transform for its precision.
    fn eye_and_axes(&self, scale: DVec3) -> (DVec3, [DVec3; 3]) {
        if let Some(&pose) = self.pose {
            let pose = if self.is_top_down { pose.top_down(scale.z) } else { pose };
            return (pose.eye * scale, pose.axes(scale.z));
        }
        let axes = [self.transform.right(), self.transform.up(), self.transform.forward()];
        (map_from_world(self.transform.translation()), axes.map(|axis| map_from_world(*axis)))
    }
}

pub(crate) fn update_views(
    mut cameras: Query<(CameraState, &mut View)>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    ground: Res<Ground>,
    lights: Res<AppLights>,
    clear_colour: Option<Res<ClearColor>>,
) {
    let scale = settings.scale();
    let is_lit = lights.has_lights && !settings.plain;
    let app_has_clear_colour = clear_colour.is_some_and(|colour| colour.0 != ClearColor::default().0);
    for (state, mut view) in &mut cameras {
        let Some(size_px) = state.active_size_px() else {
            view.is_active = false;
            continue;
        };
        let (eye, axes) = state.eye_and_axes(scale);
        let camera_has_clear_colour = !matches!(state.camera.clear_color, ClearColorConfig::Default);
        let has_background = state.has_skybox || app_has_clear_colour || camera_has_clear_colour;
        *view = View {
            is_active: true,
            eye,
            lod_eye: inspection.frozen_eye.map_or(eye, |frozen_eye| frozen_eye * scale),
            axes,
            size_px: size_px.as_dvec2(),
            pixel_scale: state.camera.target_scaling_factor().unwrap_or(1.0).into(),
            exaggeration: scale.z,
            ground_error_px: f64::from(settings.terrain_error_px.max(0.1)) * GROUND_ERROR_HEADROOM,
            is_lit,
            has_sky: settings.plain || !(is_lit || has_background),
            is_plain: settings.plain,
            sun: Sun::from_settings(&settings),
            quality: settings.quality,
            is_top_down: state.is_top_down,
            is_ground_only: state.is_ground_only,
            render_layers: state.render_layers.cloned().unwrap_or_default(),
            ..default()
        };
        view.set_projection(state.camera.clip_from_view().as_dmat4());
        if let Some(&tile) = state.tile {
            view.set_poster_tile(tile);
        }
        if let Some(ground) = &ground.0 {
            view.fit_to_ground(&***ground);
        }
    }
}

impl View {
    /// Reads the lens from the projection matrix, so that a sub-view or a custom projection needs no special case.
    fn set_projection(&mut self, clip_from_view: DMat4) {
        let DMat4 { x_axis, y_axis, z_axis, w_axis } = clip_from_view;
        let pixels_per_unit = DVec2::new(x_axis.x, y_axis.y) * self.size_px / 2.0;
        self.pixel_aspect = pixels_per_unit.x / pixels_per_unit.y;

        let is_orthographic = z_axis.w == 0.0;
        let clip_shift = if is_orthographic { w_axis.xy() } else { -z_axis.xy() };
        self.centre_px = (1.0 + clip_shift * DVec2::new(1.0, -1.0)) * self.size_px / 2.0;

        // An orthographic view gets the default focal length, and the range at which that gives the same scale.
        self.focal_px = if is_orthographic { default_focal_px(self.size_px) } else { pixels_per_unit.y };
        self.orthographic_range_m = is_orthographic.then(|| self.focal_px / pixels_per_unit.y);
        let clip_scale = self.orthographic_range_m.unwrap_or(1.0);
        self.depth = DepthMapping { offset: w_axis.z * clip_scale, scale: -z_axis.z * clip_scale };
    }

    /// Spreads the vertical field of view over the whole poster, and shifts the view to one tile of it.
    fn set_poster_tile(&mut self, tile: PosterTile) {
        self.focal_px = self.focal_px * f64::from(tile.poster_size_px.y) / self.size_px.y;
        self.centre_px = tile.poster_size_px.as_dvec2() / 2.0 - tile.corner_px.as_dvec2();
        self.pixel_scale = tile.pixel_scale;
        self.tile = Some(tile);
    }

    /// Sets the fields that depend on the extent of the ground.
    fn fit_to_ground(&mut self, ground: &(dyn Heights + 'static)) {
        const MARGIN_PX: f64 = 4.0;
        let ground_on_screen = self.screen_rect(ground.bounding_box(ground.extent()), MARGIN_PX);
        // An even row splits none of the 2×2 quads in which pixels are shaded.
        self.top_of_ground_px = ground_on_screen.min.y & !1;
        // Haze is scaled to the scene, so that a field and a country both get a little. A map has none.
        if !self.is_plain && self.orthographic_range_m.is_none() {
            // It thins as the eye rises, so that the ground stays clear from far above.
            self.haze_per_m = HAZE_ACROSS_GROUND / (ground.span_m() + 4.0 * self.eye.z.abs());
        }
    }
}
