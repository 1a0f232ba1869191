//! Textures of bytes, with their halvings.
//!
//! A picture is made a band of rows at a time. A band stays in the CPU's cache while it is painted, halved and sent, and
//! no copy of the whole is ever held.

use bevy::prelude::*;
use rayon::prelude::*;
use wgpu::TextureFormat;

use crate::Gpu;
use crate::gpu::MOST_STAGED_BYTES;

const MOST_HALVINGS: u32 = 6;

impl Gpu {
    /// A texture of `pixels`, and of as many halvings of them as come out even, up to six. Levels that are too
    /// large for the device are left out. A pixel has one, two or four channels.
    pub fn mipmapped_texture<const N: usize>(&self, size: UVec2, pixels: &[[u8; N]]) -> wgpu::TextureView {
        self.mipmapped_texture_from_rows(size, |first_row, band| {
            band.copy_from_slice(&pixels[first_row * size.x as usize..][..band.len()]);
        })
    }

    /// The same from `paint`, which gets the number of a row, and some whole rows of zeros from that one on.
    pub fn mipmapped_texture_from_rows<const N: usize>(
        &self,
        size: UVec2,
        paint: impl Fn(usize, &mut [[u8; N]]) + Sync,
    ) -> wgpu::TextureView {
        let format = match N {
            1 => TextureFormat::R8Unorm,
            2 => TextureFormat::Rg8Unorm,
            _ => TextureFormat::Rgba8Unorm,
        };
        let (mut kept_size, mut left_out) = (size, 0);
        while kept_size.max_element() > self.device.limits().max_texture_dimension_2d {
            (kept_size, left_out) = ((kept_size + 1) / 2, left_out + 1);
        }
        let levels = 1 + (kept_size.x | kept_size.y).trailing_zeros().min(MOST_HALVINGS);
        let texture = self.writable_texture(kept_size, format, levels);

        let band_rows = 1 << (left_out + MOST_HALVINGS);
        let send_band = |&first_row: &u32| {
            let mut band_size = size.with_y((size.y - first_row).min(band_rows));
            let mut pixels = vec![[0; N]; band_size.element_product() as usize];
            paint(first_row as usize, &mut pixels);
            for halvings in 0..left_out + levels {
                if halvings > 0 {
                    (band_size, pixels) = halve(band_size, &pixels);
                }
                if let Some(level) = halvings.checked_sub(left_out) {
                    self.write_rows(&texture, level, first_row >> halvings, pixels.as_flattened());
                }
            }
        };
        let first_rows: Vec<u32> = (0..size.y).step_by(band_rows as usize).collect();
        let bands_per_submit = MOST_STAGED_BYTES.div_ceil((size.x * band_rows) as usize * N);
        self.write_in_parts(first_rows.chunks(bands_per_submit), |_, some| some.par_iter().for_each(send_band));
        texture.create_view(&default())
    }
}

fn halve<const N: usize>(size: UVec2, pixels: &[[u8; N]]) -> (UVec2, Vec<[u8; N]>) {
    let (half, width) = ((size + 1) / 2, size.x as usize);
    let mut halved = Vec::with_capacity((half.x * half.y) as usize);
    for rows in pixels.chunks(2 * width) {
        halved.extend(rows[..width].chunks(2).zip(rows[rows.len() - width..].chunks(2)).map(|(top, bottom)| {
            let four = [top[0], top[top.len() - 1], bottom[0], bottom[bottom.len() - 1]];
            std::array::from_fn(|channel| {
                ((four.iter().map(|pixel| u16::from(pixel[channel])).sum::<u16>() + 2) / 4) as u8
            })
        }));
    }
    (half, halved)
}
