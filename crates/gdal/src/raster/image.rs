//! Reads georeferenced images and grids, resampled into the scene's frame.

use drape_data::{Crs, FileError, Frame, Measurements, Picture};
use drape_geometry::plane::Bounds;

use super::colours::ColourReader;
use super::large_image::LargeImage;
use super::located::LocatedRaster;
use super::measurements::{holds_measurements, read_measurements};
use super::placement::Placement;
use super::source::Raster;
use crate::crs::Proj;
use crate::error::{Cause, in_file};
use crate::part::Part;

/// A raster that is draped over the terrain.
pub enum Draped {
    /// A picture, which has only colours.
    Image(Picture),
    /// A grid that keeps its numbers, so that it can be styled and queried.
    Grid(Measurements),
}

/// Finds where an image lies, without reading its pixels. `crs` is for a file that declares none.
pub fn image_placement(part: &Part, crs: Option<&Crs>) -> Result<Placement, FileError> {
    in_file(&part.address, || {
        let raster = Raster::open(part)?;
        let mut crs = raster.placement.crs.as_ref().or(crs).cloned();
        if crs.is_none() && raster.looks_like_degrees() {
            crs = Some(Crs::wgs84()?);
        }
        Ok(Placement { crs, ..raster.placement })
    })
}

/// Reads the part of an image that lies within `extent` of `frame`, or all of it. `crs` is for a file that declares none.
///
/// An image that is too large for one texture keeps its file open, and is read on demand.
pub fn read_image(part: &Part, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Picture, FileError> {
    in_file(&part.address, || read_picture(LocatedRaster::open(part, crs, frame, extent)?, part, frame))
}

/// Like [`read_image`], but a raster that holds measurements or classes keeps its numbers.
pub fn read_draped(part: &Part, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Draped, FileError> {
    in_file(&part.address, || {
        let located = LocatedRaster::open(part, crs, frame, extent)?;
        if holds_measurements(part, &located.raster)? {
            read_measurements(located).map(Draped::Grid)
        } else {
            read_picture(located, part, frame).map(Draped::Image)
        }
    })
}

fn read_picture(located: LocatedRaster, part: &Part, frame: &Frame) -> Result<Picture, Cause> {
    let LocatedRaster { raster, bounds, target, finer_pixel_m, notes } = located;
    let opacity = part.overlay.as_ref().map_or(u8::MAX, |overlay| overlay.alpha);
    let reader = ColourReader::new(raster, opacity);
    match finer_pixel_m {
        None => Ok(Picture { bounds, pixels: reader.resample(&target)?, source: None, notes }),
        Some(pixel_m) => {
            let image = LargeImage::new(&part.address, reader, frame, bounds, pixel_m)?;
            Ok(Picture { bounds, pixels: image.thumbnail(), source: Some(Box::new(image)), notes })
        }
    }
}
