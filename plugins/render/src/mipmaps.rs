//! Uploads 8-bit textures together with their mip levels.
//!
//! A texture is made one band of rows at a time. A band stays in the CPU's cache while it is filled, downsampled and
//! sent, and no copy of the whole texture is ever held.

use bevy::prelude::*;
use rayon::prelude::*;
use wgpu::TextureFormat;

use crate::gpu::{Gpu, MAX_STAGED_BYTES};

/// The most mip levels below the first.
const MAX_EXTRA_LEVELS: u32 = 6;

impl Gpu {
    /// Creates a texture from pixels of one, two or four channels.
    ///
    /// It gets a further mip level for each time that both sides halve evenly, up to six. If it is too large for the
    /// device, it is first halved until it fits.
    pub fn mipmapped_texture<const N: usize>(&self, size: UVec2, pixels: &[[u8; N]]) -> wgpu::TextureView {
        self.mipmapped_texture_from_rows(size, |first_row, band| {
            band.copy_from_slice(&pixels[first_row * size.x as usize..][..band.len()]);
        })
    }

    /// Like [`Gpu::mipmapped_texture`], but the pixels come from `fill_rows`, which is called in parallel. It gets the
    /// index of a row, and a zeroed band of whole rows that starts there.
    pub fn mipmapped_texture_from_rows<const N: usize>(
        &self,
        size: UVec2,
        fill_rows: impl Fn(usize, &mut [[u8; N]]) + Sync,
    ) -> wgpu::TextureView {
        let format = match N {
            1 => TextureFormat::R8Unorm,
            2 => TextureFormat::Rg8Unorm,
            _ => TextureFormat::Rgba8Unorm,
        };
        let mut texture_size = size;
        let mut skipped_levels = 0;
        while texture_size.max_element() > self.device.limits().max_texture_dimension_2d {
            texture_size = (texture_size + 1) / 2;
            skipped_levels += 1;
        }
        let level_count = 1 + (texture_size.x | texture_size.y).trailing_zeros().min(MAX_EXTRA_LEVELS);
        let texture = self.writable_texture(texture_size, format, level_count);

        // A band is high enough to have at least one row left at the last level.
        let rows_per_band = 1 << (skipped_levels + MAX_EXTRA_LEVELS);
        let upload_band = |&first_row: &u32| {
            let mut band_size = size.with_y((size.y - first_row).min(rows_per_band));
            let mut pixels = vec![[0; N]; band_size.element_product() as usize];
            fill_rows(first_row as usize, &mut pixels);
            for halvings in 0..skipped_levels + level_count {
                if halvings > 0 {
                    (band_size, pixels) = downsample(band_size, &pixels);
                }
                if let Some(level) = halvings.checked_sub(skipped_levels) {
                    self.write_rows(&texture, level, first_row >> halvings, pixels.as_flattened());
                }
            }
        };
        let first_rows: Vec<u32> = (0..size.y).step_by(rows_per_band as usize).collect();
        let bands_per_batch = MAX_STAGED_BYTES.div_ceil((size.x * rows_per_band) as usize * N);
        self.write_in_batches(first_rows.chunks(bands_per_batch), |_, batch| batch.par_iter().for_each(upload_band));
        texture.create_view(&default())
    }
}

/// Halves an image with a box filter, and returns its new size and pixels. An odd last row or column counts twice.
fn downsample<const N: usize>(size: UVec2, pixels: &[[u8; N]]) -> (UVec2, Vec<[u8; N]>) {
    let half_size = (size + 1) / 2;
    let width = size.x as usize;
    let mut halved = Vec::with_capacity(half_size.element_product() as usize);
    for row_pair in pixels.chunks(2 * width) {
        let top_row = &row_pair[..width];
        let bottom_row = &row_pair[row_pair.len() - width..];
        halved.extend(top_row.chunks(2).zip(bottom_row.chunks(2)).map(|(top, bottom)| {
            let block = [top[0], top[top.len() - 1], bottom[0], bottom[bottom.len() - 1]];
            std::array::from_fn(|channel| {
                let sum: u16 = block.iter().map(|pixel| u16::from(pixel[channel])).sum();
                ((sum + 2) / 4) as u8
            })
        }));
    }
    (half_size, halved)
}
