//! Arrays that shaders read by index.
//!
//! A storage buffer would be the obvious thing, and on a hardware GPU the two are much alike. But Mesa's software Vulkan
//! reads a buffer one lane and one word at a time, which made vertex shaders five times as slow as they are with a texture.

use bevy::prelude::*;
use bytemuck::Pod;
use wgpu::TextureFormat;

use crate::gpu::MOST_STAGED_BYTES;
use crate::{Binding, Gpu};

/// `table_texel` in `layer.wgsl` has it too.
const ROW_TEXELS: usize = 1024;

/// An array in the rows of a texture of words. An item is a texel of one word, or takes some texels of four.
#[derive(Clone)]
pub struct DataTexture(wgpu::TextureView);

impl DataTexture {
    /// The most texels that one should have on a device.
    pub fn max_texels(gpu: &Gpu) -> usize {
        let rows = gpu.device.limits().max_texture_dimension_2d as usize;
        (ROW_TEXELS * rows).min(gpu.max_binding_bytes() / size_of::<UVec4>())
    }

    /// Zeros stand in for no items.
    pub fn new<T: Pod>(gpu: &Gpu, items: &[T]) -> Self {
        Self::in_rows(gpu, items, ROW_TEXELS)
    }

    /// A table with rows of another length, which its shader must be told.
    pub fn in_rows<T: Pod>(gpu: &Gpu, items: &[T], row_texels: usize) -> Self {
        const { assert!(size_of::<T>() == 4 || size_of::<T>().is_multiple_of(16)) };
        let format = if size_of::<T>() == 4 { TextureFormat::R32Uint } else { TextureFormat::Rgba32Uint };
        let texel_bytes = size_of::<T>().min(16);
        let texels = items.len().max(1) * size_of::<T>() / texel_bytes;
        let size = UVec2::new(texels.min(row_texels) as u32, texels.div_ceil(row_texels) as u32);
        let texture = gpu.writable_texture(size, format, 1);

        let row_bytes = size.x as usize * texel_bytes;
        let rows_per_write = MOST_STAGED_BYTES.div_ceil(row_bytes);
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let (whole_rows, rest) = bytes.split_at(bytes.len() / row_bytes * row_bytes);
        gpu.write_in_parts(whole_rows.chunks(rows_per_write * row_bytes), |index, rows| {
            gpu.write_rows(&texture, 0, (index * rows_per_write) as u32, rows);
        });
        if !rest.is_empty() {
            let mut last_row = rest.to_vec();
            last_row.resize(row_bytes, 0);
            gpu.write_rows(&texture, 0, size.y - 1, &last_row);
        }
        Self(texture.create_view(&default()))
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
