//! Arrays that shaders read by index.
//!
//! A storage buffer would be the obvious thing, and on a hardware GPU the two are much alike. But Mesa's software Vulkan
//! reads a buffer one lane and one word at a time, which made vertex shaders five times as slow as they are with a texture.

use bevy::prelude::*;
use bytemuck::Pod;
use wgpu::TextureFormat;

use crate::{Binding, Gpu};

/// `table_texel` in `layer.wgsl` has it too.
const ROW_TEXELS: usize = 1024;

/// An array in the rows of a texture of words. An item is a texel of one word, or takes some texels of four.
#[derive(Clone)]
pub struct Table(wgpu::TextureView);

impl Table {
    /// The most texels that one should have on a device.
    pub fn most_texels(gpu: &Gpu) -> usize {
        let rows = gpu.device.limits().max_texture_dimension_2d as usize;
        (ROW_TEXELS * rows).min(gpu.most_binding_bytes() / size_of::<UVec4>())
    }

    /// Zeros stand in for no items.
    pub fn new<T: Pod>(gpu: &Gpu, items: &[T]) -> Self {
        const { assert!(size_of::<T>() == 4 || size_of::<T>().is_multiple_of(16)) };
        let format = if size_of::<T>() == 4 { TextureFormat::R32Uint } else { TextureFormat::Rgba32Uint };
        let texel_bytes = size_of::<T>().min(16);
        let texels = items.len().max(1) * size_of::<T>() / texel_bytes;
        let (width, height) = (texels.min(ROW_TEXELS), texels.div_ceil(ROW_TEXELS));
        let mut bytes = Vec::with_capacity(width * height * texel_bytes);
        bytes.extend_from_slice(bytemuck::cast_slice(items));
        bytes.resize(width * height * texel_bytes, 0);
        Self(gpu.texture_of(UVec2::new(width as u32, height as u32), format, &bytes))
    }

    /// For a `texture_2d<u32>`.
    pub fn binding(&self) -> Binding {
        Binding::Texture(self.0.clone())
    }

    /// The GPU memory that it holds.
    pub fn bytes(&self) -> u64 {
        let texture = self.0.texture();
        u64::from(texture.width() * texture.height()) * u64::from(texture.format().block_copy_size(None).unwrap_or(0))
    }
}
