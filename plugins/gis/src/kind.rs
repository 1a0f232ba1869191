//! Tells a DEM from an image or a map.

use std::path::Path;

use gdal::GdalOpenFlags;
use gdal::raster::{ColorInterpretation, GdalDataType};

use crate::error::{FileError, in_file};

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Heights.
    Dem,
    /// Colours.
    Image,
    /// One band of bytes: an image beside a DEM, and otherwise the DEM.
    Grey,
    /// Lines, polygons or points.
    Vector,
}

impl FileKind {
    /// Looks into a file. Returns also the name of its format.
    pub fn of(path: &Path) -> Result<(Self, String), FileError> {
        in_file(path, || {
            if crate::vector::is_spreadsheet(path) {
                return Ok((Self::Vector, "CSV".into()));
            }
            let dataset =
                crate::library::open(path, GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VECTOR, &[])?;
            let kind = match dataset.raster_count() {
                0 if dataset.layer_count() == 0
                    && gdal::Metadata::metadata_domain(&dataset, "SUBDATASETS").is_some() =>
                {
                    Self::Dem
                }
                0 => Self::Vector,
                3.. => Self::Image,
                _ => match dataset.rasterband(1)? {
                    band if band.color_interpretation() == ColorInterpretation::PaletteIndex => Self::Image,
                    band if band.band_type() == GdalDataType::UInt8 => Self::Grey,
                    _ => Self::Dem,
                },
            };
            Ok((kind, dataset.driver().short_name()))
        })
    }
}
