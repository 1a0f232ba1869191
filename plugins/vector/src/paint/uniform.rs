//! The uniform that every shader of a layer reads.

use bevy::math::DVec3;
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::{Lens, View};
use drape_style::Style;

use crate::mesh::Lattice;
use crate::style::StrokePass;

/// Matches `Layer` in `layer.wgsl`, where the fields are described.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LayerUniform {
    pub eye_on_lattice: [i32; 2],
    pub eye_remainder_m: [f32; 2],
    pub lod_eye: [f32; 3],
    pub far_m: f32,
    pub lens: [f32; 3],
    pub lattice_step_m: f32,
    pub uv_from_metres: [[f32; 2]; 2],
    pub height_range_m: [f32; 2],
    pub texel_m: f32,
    pub opacity: f32,
    pub first_style: u32,
    pub first_paint: u32,
    pub tint: u32,
    pub near_m: f32,
    pub unlit: f32,
    pub min_pyramid_distance_m: f32,
    pub largest_class_m: f32,
    pub class_octaves: f32,
}

const _: () = assert!(size_of::<LayerUniform>() == 112);

impl LayerUniform {
    /// The value of `tint` that leaves the style's colours alone.
    const NO_TINT: u32 = 3;

    /// The uniform of an opaque, lit layer that has no far threshold.
    pub fn new(lattice: Lattice, view: &View, lens: Option<Lens>) -> Self {
        let eye_on_lattice = lattice.snap(view.eye.xy());
        let lens = match lens {
            Some(lens) => (lens.centre - view.eye.xy()).extend(lens.radius_m),
            // With this radius, every point is very far outside the lens.
            None => DVec3::new(0.0, 0.0, -1e30),
        };
        Self {
            eye_on_lattice: eye_on_lattice.into(),
            eye_remainder_m: (view.eye.xy() - lattice.to_metres(eye_on_lattice)).as_vec2().into(),
            lod_eye: (view.lod_eye - view.eye).as_vec3().into(),
            far_m: f32::MAX,
            lens: lens.as_vec3().into(),
            lattice_step_m: lattice.step_m as f32,
            opacity: 1.0,
            tint: Self::NO_TINT,
            ..Zeroable::zeroed()
        }
    }

    /// Applies the keys of a style that take effect without a rebuild: `opacity` and `unlit`.
    pub fn with_style(self, style: &Style) -> Self {
        let opacity = match style.opacity {
            Some(opacity) if !opacity.is_nan() => opacity.clamp(0.0, 1.0),
            _ => 1.0,
        };
        Self { opacity: opacity as f32, unlit: f32::from(style.unlit == Some(true)), ..self }
    }

    /// Selects the styles and paints of one pass of strokes.
    pub fn with_stroke_pass(self, pass: StrokePass) -> Self {
        Self { first_style: pass.first_style, first_paint: pass.first_paint, ..self }
    }

    /// Whether the layer is drawn in the colours of its levels of detail.
    pub fn is_tinted(&self) -> bool {
        self.tint != Self::NO_TINT
    }

    /// Sets the area of the map that the layer's texture covers, and the size of its texels.
    pub fn set_texture_bounds(&mut self, view: &View, bounds: Bounds, texel_m: f64) {
        let offset = bounds.min - view.eye.xy();
        let scale = bounds.size().recip();
        self.uv_from_metres = [offset.as_vec2().into(), scale.as_vec2().into()];
        self.texel_m = texel_m as f32;
    }
}
