//! A camera as the shaders see it.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

use crate::view::{DepthMapping, View};

/// Averaging the frames of a still picture already softens the edges of lines, so each frame draws them this many times
/// sharper.
const STILL_SHARPNESS: f32 = 2.5;
/// Below this altitude, the sun gets redder.
const WARM_SUN_DEG: f32 = 40.0;

/// `View` in `view.wgsl`, which documents the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ViewUniform {
    right: [f32; 3],
    focal_px: f32,
    up: [f32; 3],
    near_m: f32,
    forward: [f32; 3],
    exaggeration: f32,
    column_step: [f32; 3],
    range_m: f32,
    size_px: [f32; 2],
    corner_px: [f32; 2],
    centre_px: [f32; 2],
    clip_shift: [f32; 2],
    depth_offset: f32,
    depth_scale: f32,
    eye_height_m: f32,
    haze_per_m: f32,
    pixel_scale: f32,
    ground_error_px: f32,
    is_plain: u32,
    sharpness: f32,
    sun: [f32; 3],
    warmth: f32,
    penumbra: [f32; 2],
    jitter_px: [f32; 2],
}

const _: () = assert!(size_of::<ViewUniform>() == 160);

impl ViewUniform {
    /// `corner_px` is the position of the camera's viewport in its target.
    pub fn new(view: &View, depth: DepthMapping, corner_px: Vec2, jitter_px: Vec2) -> Self {
        let [right, up, forward] = view.axes;
        let size_px = view.size_px.as_vec2();
        let centre_px = view.centre_px.as_vec2() - jitter_px;
        Self {
            right: (right * view.pixel_aspect).as_vec3().into(),
            focal_px: view.focal_px as f32,
            up: up.as_vec3().into(),
            near_m: view.near_m() as f32,
            forward: forward.as_vec3().into(),
            exaggeration: view.exaggeration as f32,
            column_step: (right / view.pixel_aspect).as_vec3().into(),
            range_m: view.orthographic_range_m.unwrap_or(0.0) as f32,
            size_px: size_px.into(),
            corner_px: corner_px.into(),
            centre_px: (corner_px + centre_px).into(),
            clip_shift: ((2.0 * centre_px / size_px - 1.0) * Vec2::new(1.0, -1.0)).into(),
            depth_offset: depth.offset as f32,
            depth_scale: depth.scale as f32,
            eye_height_m: view.eye.z as f32,
            haze_per_m: view.haze_per_m as f32,
            pixel_scale: view.pixel_scale as f32,
            ground_error_px: view.ground_error_px as f32,
            is_plain: view.is_plain.into(),
            sharpness: 1.0,
            sun: view.sun.direction().into(),
            warmth: (1.0 - view.sun.altitude_deg / WARM_SUN_DEG).clamp(0.0, 1.0),
            penumbra: view.sun.penumbra(view.exaggeration),
            jitter_px: jitter_px.into(),
        }
    }

    /// Adapts the uniform to a frame that will be averaged with others.
    pub fn for_still_frame(self) -> Self {
        Self { sharpness: STILL_SHARPNESS, ..self }
    }
}
