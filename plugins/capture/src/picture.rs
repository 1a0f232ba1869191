//! A finished picture, and its PNG.

use std::path::Path;

use bevy::prelude::*;
use drape_gis::{FileError, Output};
use image::ImageEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};

/// What a [`Studio`](crate::Studio) has drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Its width and height.
    pub size: UVec2,
    /// sRGB, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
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
        let mut png = Vec::new();
        PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Adaptive)
            .write_image(self.pixels.as_flattened(), self.size.x, self.size.y, image::ExtendedColorType::Rgb8)
            .map_err(std::io::Error::other)?;
        Ok(png)
    }
}
