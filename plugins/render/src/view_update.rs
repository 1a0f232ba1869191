//! Works out each camera's [`View`] from its components and the settings.

use bevy::camera::visibility::RenderLayers;
use bevy::core_pipeline::Skybox;
use bevy::ecs::query::QueryData;
use bevy::math::{DMat4, DVec2};
use bevy::prelude::*;

use crate::view::{DepthMapping, GroundOnly, PreparedWhileInactive, View, usual_focal_px};
use crate::{
    AppLights, DrapeCamera, DrapeSettings, Ground, Inspection, Pose, PosterTile, Sun, TopDown, map_from_world,
};

impl View {
    /// Takes the lens from the matrix, so that a sub-view or a custom projection needs no case of its own.
    fn with_projection(self, clip_from_view: DMat4) -> Self {
        let DMat4 { x_axis, y_axis, z_axis, w_axis } = clip_from_view;
        let pixels_per_unit = DVec2::new(x_axis.x, y_axis.y) * self.size_px / 2.0;
        let is_orthographic = z_axis.w == 0.0;
        let focal_px = if is_orthographic { usual_focal_px(self.size_px) } else { pixels_per_unit.y };
        let orthographic_range_m = is_orthographic.then(|| focal_px / pixels_per_unit.y);
        let (shift, w) = orthographic_range_m.map_or((-z_axis.xy(), 1.0), |range_m| (w_axis.xy(), range_m));
        Self {
            focal_px,
            orthographic_range_m,
            pixel_aspect: pixels_per_unit.x / pixels_per_unit.y,
            centre_px: (1.0 + shift * DVec2::new(1.0, -1.0)) * self.size_px / 2.0,
            depth: DepthMapping { offset: w_axis.z * w, scale: -z_axis.z * w },
            ..self
        }
    }

    /// Keeps the field of view from top to bottom, but spreads it over the poster.
    fn into_tile(self, tile: PosterTile) -> Self {
        Self {
            focal_px: self.focal_px * f64::from(tile.poster_size_px.y) / self.size_px.y,
            centre_px: tile.poster_size_px.as_dvec2() / 2.0 - tile.corner_px.as_dvec2(),
            pixel_scale: tile.pixel_scale,
            tile: Some(tile),
            ..self
        }
    }
}

#[derive(QueryData)]
pub(crate) struct CameraState {
    camera: &'static Camera,
    transform: &'static GlobalTransform,
    pose: Option<&'static Pose>,
    render_layers: Option<&'static RenderLayers>,
    tile: Option<&'static PosterTile>,
    is_drapes: Has<DrapeCamera>,
    is_top_down: Has<TopDown>,
    is_always_prepared: Has<PreparedWhileInactive>,
    has_skybox: Has<Skybox>,
    is_ground_only: Has<GroundOnly>,
}

pub(crate) fn update_views(
    mut cameras: Query<(CameraState, &mut View)>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    ground: Res<Ground>,
    lighting: Res<AppLights>,
    clear_colour: Option<Res<ClearColor>>,
) {
    let scale = settings.scale();
    let is_lit = lighting.has_lights && !settings.plain;
    let has_clear_colour = clear_colour.is_some_and(|colour| colour.0 != ClearColor::default().0);
    for (state, mut view) in &mut cameras {
        let is_wanted = state.is_drapes && (state.camera.is_active || state.is_always_prepared);
        let Some(size_px) = state.camera.physical_viewport_size().filter(|size| is_wanted && size.min_element() > 0)
        else {
            view.is_active = false;
            continue;
        };
        let (eye, axes) = match state.pose.map(|&pose| if state.is_top_down { pose.top_down(scale.z) } else { pose }) {
            Some(pose) => (pose.eye * scale, pose.axes(scale.z)),
            None => {
                let axes = [state.transform.right(), state.transform.up(), state.transform.forward()];
                (map_from_world(state.transform.translation()), axes.map(|axis| map_from_world(*axis)))
            }
        };
        let has_background =
            state.has_skybox || has_clear_colour || !matches!(state.camera.clear_color, ClearColorConfig::Default);
        let placed = View {
            is_active: true,
            eye,
            lod_eye: inspection.frozen_eye.map_or(eye, |frozen| frozen * scale),
            axes,
            size_px: size_px.as_dvec2(),
            pixel_scale: state.camera.target_scaling_factor().unwrap_or(1.0).into(),
            exaggeration: scale.z,
            ground_error_px: f64::from(settings.terrain_error_px.max(0.1)) * 1.2,
            is_lit,
            has_sky: settings.plain || !(is_lit || has_background),
            is_plain: settings.plain,
            sun: Sun::of(&settings),
            quality: settings.quality,
            is_top_down: state.is_top_down,
            is_ground_only: state.is_ground_only,
            render_layers: state.render_layers.cloned().unwrap_or_default(),
            ..default()
        };
        *view = placed.with_projection(state.camera.clip_from_view().as_dmat4());
        if let Some(&tile) = state.tile {
            *view = view.clone().into_tile(tile);
        }
        if let Some(ground) = &ground.0 {
            view.top_of_ground_px = view.screen_rect(ground.bounding_box(ground.extent()), 4.0).min.y & !1;
        }
        // Haze is scaled to the scene, so that a field and a country both get a little. A map has none.
        if let Some(ground) = ground.0.as_ref().filter(|_| !settings.plain && view.orthographic_range_m.is_none()) {
            view.haze_per_m = 0.55 / (ground.span_m() + 4.0 * eye.z.abs());
        }
    }
}
