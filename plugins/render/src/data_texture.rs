//! Arrays that shaders read by index, stored in textures.
//!
//! A storage buffer would be the obvious choice, and on a hardware GPU the two perform much alike. But Mesa's software
//! Vulkan reads a buffer one lane and one word at a time, which made vertex shaders five times as slow as with a
//! texture.

use bevy::prelude::*;
use bytemuck::Pod;
use wgpu::TextureFormat;

use crate::binding::Binding;
use crate::gpu::{Gpu, MAX_STAGED_BYTES};

/// The default length of a row. `layer.wgsl` assumes the same.
const ROW_TEXELS: usize = 1024;

/// An array that is laid out row by row in a `texture_2d<u32>`.
///
/// An item of 4 bytes is one `R32Uint` texel. Other items must be a multiple of 16 bytes, and take `Rgba32Uint` texels.
#[derive(Clone)]
pub struct DataTexture(wgpu::TextureView);

impl DataTexture {
    /// The most texels that a data texture should have on this device.
    pub fn max_texels(gpu: &Gpu) -> usize {
        let max_rows = gpu.device.limits().max_texture_dimension_2d as usize;
        (ROW_TEXELS * max_rows).min(gpu.max_binding_bytes() / size_of::<UVec4>())
    }

    /// Uploads `items`. If there are none, the texture holds one zeroed item.
    pub fn new<T: Pod>(gpu: &Gpu, items: &[T]) -> Self {
        Self::in_rows(gpu, items, ROW_TEXELS)
    }

    /// Like [`DataTexture::new`], with another length of row, which the shader must know.
    pub fn in_rows<T: Pod>(gpu: &Gpu, items: &[T], row_texels: usize) -> Self {
        const { assert!(size_of::<T>() == 4 || size_of::<T>().is_multiple_of(16)) };
        let format = if size_of::<T>() == 4 { TextureFormat::R32Uint } else { TextureFormat::Rgba32Uint };
        let texel_bytes = size_of::<T>().min(16);
        let texel_count = items.len().max(1) * size_of::<T>() / texel_bytes;
        let size = UVec2::new(texel_count.min(row_texels) as u32, texel_count.div_ceil(row_texels) as u32);
        let texture = gpu.writable_texture(size, format, 1);

        let row_bytes = size.x as usize * texel_bytes;
        let rows_per_batch = MAX_STAGED_BYTES.div_ceil(row_bytes);
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let (full_rows, remainder) = bytes.split_at(bytes.len() / row_bytes * row_bytes);
        gpu.write_in_batches(full_rows.chunks(rows_per_batch * row_bytes), |batch, rows| {
            gpu.write_rows(&texture, 0, (batch * rows_per_batch) as u32, rows);
        });
        if !remainder.is_empty() {
            let mut last_row = remainder.to_vec();
            last_row.resize(row_bytes, 0);
            gpu.write_rows(&texture, 0, size.y - 1, &last_row);
        }
        Self(texture.create_view(&default()))
    }

    /// The binding for a `texture_2d<u32>`.
    pub fn binding(&self) -> Binding {
        Binding::Texture(self.0.clone())
    }

    /// The GPU memory that the texture holds.
    pub fn bytes(&self) -> u64 {
        let texture = self.0.texture();
        let texel_bytes = texture.format().block_copy_size(None).unwrap_or(0);
        u64::from(texture.width() * texture.height()) * u64::from(texel_bytes)
    }
}
