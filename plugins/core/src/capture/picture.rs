//! A finished picture, and its PNG.

use std::path::Path;

use bevy::prelude::*;
use drape_data::FileError;
use drape_data::output::Output;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};

/// What a [`Studio`](super::Studio) has drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Its width and height.
    pub size: UVec2,
    /// sRGB, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
    /// How opaque each is, if the background is transparent.
    pub(crate) alpha: Option<Vec<u8>>,
}

impl Picture {
    /// From premultiplied texels.
    pub(crate) fn new(size: UVec2, texels: &[[u8; 4]], is_transparent: bool) -> Self {
        let straight = |&[r, g, b, a]: &[u8; 4]| match is_transparent && a > 0 {
            true => [r, g, b].map(|channel| (f32::from(channel) * 255.0 / f32::from(a)).round() as u8),
            false => [r, g, b],
        };
        let alpha = is_transparent.then(|| texels.iter().map(|&[.., a]| a).collect());
        Self { size, pixels: texels.iter().map(straight).collect(), alpha }
    }

    /// Writes a PNG, whole or not at all. It replaces any file at `path`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write(Output::new(path.as_ref(), true)?)
    }

    #[doc(hidden)]
    pub fn write(&self, output: Output) -> Result<(), FileError> {
        let png = self.png().map_err(|error| FileError::new(output.target(), error))?;
        output.write(&png)
    }

    #[doc(hidden)]
    pub fn png(&self) -> std::io::Result<Vec<u8>> {
        let with_alpha = |alpha: &Vec<u8>| self.pixels.iter().zip(alpha).map(|(&[r, g, b], &a)| [r, g, b, a]).collect();
        let rgba: Option<Vec<[u8; 4]>> = self.alpha.as_ref().map(with_alpha);
        let (bytes, kind) = match &rgba {
            Some(rgba) => (rgba.as_flattened(), ExtendedColorType::Rgba8),
            None => (self.pixels.as_flattened(), ExtendedColorType::Rgb8),
        };
        let mut png = Vec::new();
        PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Adaptive)
            .write_image(bytes, self.size.x, self.size.y, kind)
            .map_err(std::io::Error::other)?;
        Ok(png)
    }
}
