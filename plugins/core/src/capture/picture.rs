//! A rendered image in memory, and its encoding as PNG.

use std::io;
use std::path::Path;

use bevy::prelude::*;
use drape_data::FileError;
use drape_data::output::Output;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};

/// An image that a [`Studio`](super::Studio) has drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// The width and height in pixels.
    pub size: UVec2,
    /// The sRGB colours, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
    /// The opacity of each pixel, if the background is transparent. The colours are not premultiplied by it.
    pub(super) alpha: Option<Vec<u8>>,
}

impl Picture {
    /// Creates a picture from texels with premultiplied alpha. The alpha is kept only if `is_transparent`.
    pub(super) fn from_texels(size: UVec2, texels: &[[u8; 4]], is_transparent: bool) -> Self {
        if is_transparent {
            let alpha = texels.iter().map(|&[.., alpha]| alpha).collect();
            Self { size, pixels: texels.iter().copied().map(unpremultiply).collect(), alpha: Some(alpha) }
        } else {
            Self { size, pixels: texels.iter().map(|&[r, g, b, _]| [r, g, b]).collect(), alpha: None }
        }
    }

    /// Writes the picture as a PNG, and replaces any file at `path`. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let path = path.as_ref();
        let output = Output::new(path, true)?;
        let png = self.to_png().map_err(|error| FileError::new(path, error))?;
        output.write(&png)
    }

    /// Encodes the picture as a PNG. It has an alpha channel if the background is transparent.
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        let Some(alpha) = &self.alpha else {
            return encode_png(self.pixels.as_flattened(), self.size, ExtendedColorType::Rgb8);
        };
        let rgba: Vec<[u8; 4]> = self.pixels.iter().zip(alpha).map(|(&[r, g, b], &a)| [r, g, b, a]).collect();
        encode_png(rgba.as_flattened(), self.size, ExtendedColorType::Rgba8)
    }
}

fn unpremultiply([r, g, b, alpha]: [u8; 4]) -> [u8; 3] {
    if alpha == 0 {
        return [r, g, b];
    }
    [r, g, b].map(|channel| (f32::from(channel) * 255.0 / f32::from(alpha)).round() as u8)
}

fn encode_png(bytes: &[u8], size: UVec2, colour_type: ExtendedColorType) -> io::Result<Vec<u8>> {
    let mut png = Vec::new();
    PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Adaptive)
        .write_image(bytes, size.x, size.y, colour_type)
        .map_err(io::Error::other)?;
    Ok(png)
}
