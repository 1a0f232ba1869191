//! Positions as 32-bit whole numbers, which the GPU subtracts exactly. So nothing trembles far from the origin.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::{Lens, View};
use drape_style::Style;

use crate::style::resolved::StrokePass;

/// The value of [`LayerUniform::tint`] that leaves styles alone.
pub const NO_TINT: u32 = 3;

/// `Layer` in `layer.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LayerUniform {
    pub eye_fixed: [i32; 2],
    pub eye_rest_m: [f32; 2],
    pub lod_eye: [f32; 3],
    pub far_m: f32,
    pub lens: [f32; 3],
    pub quantum_m: f32,
    pub uv_from_metres: [[f32; 2]; 2],
    pub heights_m: [f32; 2],
    pub texel_m: f32,
    pub opacity: f32,
    pub first_style: u32,
    pub first_paint: u32,
    pub tint: u32,
    pub full_m: f32,
    pub unlit: f32,
    pub least_pyramid_m: f32,
    pub largest_size_m: f32,
    pub class_octaves: f32,
}

const _: () = assert!(size_of::<LayerUniform>() == 112);

impl LayerUniform {
    /// With what a frame takes from a style.
    pub fn styled(self, style: &Style) -> Self {
        let opacity = style.opacity.filter(|opacity| !opacity.is_nan()).map_or(1.0, |opacity| opacity.clamp(0.0, 1.0));
        Self { opacity: opacity as f32, unlit: f32::from(style.unlit == Some(true)), ..self }
    }

    /// Says where a texture lies on the map, and how large its texels are.
    pub fn place_texture(&mut self, view: &View, bounds: Bounds, texel_m: f64) {
        self.uv_from_metres = [bounds.min - view.eye.xy(), bounds.size().recip()].map(|v| v.as_vec2().into());
        self.texel_m = texel_m as f32;
    }

    /// For one pass of strokes.
    pub fn for_strokes(self, StrokePass { first_style, first_paint, .. }: StrokePass) -> Self {
        Self { first_style, first_paint, ..self }
    }
}

/// Spreads 2³⁰ steps over an area: a fifth of a millimetre each, over 200 km.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    origin: DVec2,
    pub quantum_m: f64,
}

impl Lattice {
    const REACH: f64 = (1 << 29) as f64;

    pub fn over(area: Bounds) -> Self {
        Self { origin: area.centre(), quantum_m: (area.size().max_element() * 0.51 / Self::REACH).max(1e-12) }
    }

    /// Positions are odd, so that none lies on a line of a grid, which is even.
    #[inline]
    pub fn fix(self, p: DVec2) -> IVec2 {
        ((p - self.origin) / self.quantum_m).clamp(DVec2::splat(-Self::REACH), DVec2::splat(Self::REACH)).as_ivec2() | 1
    }

    pub fn metres(self, p: IVec2) -> DVec2 {
        p.as_dvec2() * self.quantum_m + self.origin
    }

    /// The uniform of an opaque layer that is near everywhere.
    pub fn uniform(self, view: &View, lens: Option<Lens>) -> LayerUniform {
        let eye_fixed = self.fix(view.eye.xy());
        let lens = lens.map_or(DVec3::new(0.0, 0.0, -1e30), |lens| (lens.centre - view.eye.xy()).extend(lens.radius_m));
        LayerUniform {
            eye_fixed: eye_fixed.into(),
            eye_rest_m: (view.eye.xy() - self.metres(eye_fixed)).as_vec2().into(),
            lod_eye: (view.lod_eye - view.eye).as_vec3().into(),
            far_m: f32::MAX,
            lens: lens.as_vec3().into(),
            quantum_m: self.quantum_m as f32,
            opacity: 1.0,
            tint: NO_TINT,
            ..Zeroable::zeroed()
        }
    }
}
