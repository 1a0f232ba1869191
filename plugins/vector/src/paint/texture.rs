//! A texture that covers a rectangle of the map.

use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{Binding, Bindings, View};

use super::uniform::LayerUniform;

/// The sides of a [`GroundTexture`] are multiples of this, so that its first six mip levels halve them exactly.
pub const TEXTURE_SIZE_MULTIPLE: u32 = 64;

/// A mipmapped RGBA texture on the ground: an image, or a layer's distant fills.
#[derive(Clone)]
pub struct GroundTexture {
    pub view: wgpu::TextureView,
    pub sampler: wgpu::Sampler,
    /// The area of the map that it covers.
    pub bounds: Bounds,
    /// The size in texels that it was made with. The device may have limited it to less.
    pub size: UVec2,
}

impl GroundTexture {
    /// Sets the fields of a layer's uniform that say where the texture lies.
    pub fn apply_to(&self, uniform: &mut LayerUniform, view: &View) {
        let texel_m = self.bounds.size().x / f64::from(self.view.texture().width());
        uniform.set_texture_bounds(view, self.bounds, texel_m);
    }

    /// The bindings of `ground_texture` and `ground_sampler` in `fills.wgsl`.
    pub fn bindings(&self) -> Bindings {
        vec![(5, Binding::Texture(self.view.clone())), (6, Binding::Sampler(self.sampler.clone()))]
    }

    /// Four bytes per texel, and a third more for the mip levels.
    pub fn gpu_bytes(&self) -> u64 {
        u64::from(self.size.element_product()) * 16 / 3
    }
}
