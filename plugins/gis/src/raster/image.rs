//! Georeferenced images, resampled into the local frame.

use std::path::Path;

use drape_geometry::internal::Bounds;
use gdal::raster::{ColorInterpretation, GdalDataType, ResampleAlg};
use gdal::{Dataset, GdalOpenFlags};
use glam::{DAffine2, DVec2, UVec2};

use super::{Grid, Placement, warp};
use crate::error::{Cause, FileError, in_file};
use crate::{Crs, Frame};

/// The longest side that every GPU can take.
const MOST_PIXELS: f64 = 8192.0;

/// An image that is square to the frame.
pub struct Picture {
    /// What it covers.
    pub bounds: Bounds,
    /// sRGB with premultiplied alpha, from the southern row up.
    pub pixels: Grid<[u8; 4]>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
}

impl Picture {
    /// Where an image lies. `crs` is for a file that has none.
    pub fn placement(path: &Path, crs: Option<&Crs>) -> Result<Placement, FileError> {
        in_file(path, || {
            Placement::of(&crate::library::open(path, GdalOpenFlags::GDAL_OF_RASTER, &[])?, crs, &mut Vec::new())
        })
    }

    /// Reads the part of an image that lies in `extent` of `frame`, or all of it.
    pub fn open(path: &Path, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Self, FileError> {
        in_file(path, || {
            let (source, mut notes) = (crate::library::open(path, GdalOpenFlags::GDAL_OF_RASTER, &[])?, Vec::new());
            let placement = Placement::of(&source, crs.or(frame.crs.as_ref()), &mut notes)?;
            let whole =
                Bounds::of(placement.bounds_in(frame.crs.as_ref())?.corners().map(|corner| frame.place(corner)));
            let bounds = extent.map_or(whole, |extent| whole.intersection(extent));
            if !bounds.size().cmpgt(DVec2::ZERO).all() {
                return Err(format!(
                    "the image misses the DEM; if its CRS is not {}, set it with --crs",
                    placement.crs.map_or("plain metres".into(), |crs| crs.name)
                )
                .into());
            }
            let native_m = (whole.size().element_product() / placement.size.as_dvec2().element_product()).sqrt();
            let pixel_m = native_m.max(bounds.size().max_element() / MOST_PIXELS);
            if pixel_m > native_m {
                notes.push(format!(
                    "is shown at {} a pixel, as the limit is {MOST_PIXELS} pixels a side",
                    crate::format_length(pixel_m)
                ));
            }
            let size = (bounds.size() / pixel_m).round().as_uvec2().max(UVec2::ONE);
            let in_crs = frame.bounds_in_crs(bounds);
            let crs_from_cell =
                DAffine2::from_translation(in_crs.min) * DAffine2::from_scale(in_crs.size() / size.as_dvec2());
            let target = Placement { size, crs_from_cell, crs: frame.crs.clone() };

            let colours = read_colours(&source, &placement, &target)?;
            let warped = target.blank::<u8>(4)?;
            warp(
                &colours,
                placement.crs.as_ref().filter(|_| frame.crs.is_some()),
                &warped,
                gdal_sys::GDALResampleAlg::GRA_Bilinear,
            )?;
            let mut pixels = Grid::filled(size, [0; 4]);
            for channel in 0..4 {
                let band = warped.rasterband(channel + 1)?.read_band_as::<u8>()?;
                pixels.values.iter_mut().zip(band.data()).for_each(|(pixel, &value)| pixel[channel] = value);
            }
            Ok(Self { bounds, pixels, notes })
        })
    }
}

/// The part of `source` under `target`, at about its resolution, as four premultiplied bands.
fn read_colours(source: &Dataset, placement: &Placement, target: &Placement) -> Result<Dataset, Cause> {
    let cell_from_crs = placement.crs_from_cell.inverse();
    let under = Bounds::of(
        target.bounds_in(placement.crs.as_ref())?.corners().map(|corner| cell_from_crs.transform_point2(corner)),
    )
    .grown(1.0);
    let corner = under.min.floor().as_uvec2().min(placement.size - 1);
    let span = under.max.ceil().as_uvec2().clamp(corner + 1, placement.size) - corner;
    let size = span.min(UVec2::splat(target.size.max_element() + 2));
    let (at, window, shape) = (
        (corner.x as isize, corner.y as isize),
        (span.x as usize, span.y as usize),
        (size.x as usize, size.y as usize),
    );

    let first = source.rasterband(1)?;
    let mut alpha = first.open_mask_band()?.read_as::<u8>(at, window, shape, None)?.into_shape_and_vec().1;
    let mut channels: Vec<Vec<u8>> = Vec::new();
    if let Some(table) =
        first.color_table().filter(|_| first.color_interpretation() == ColorInterpretation::PaletteIndex)
    {
        let entry = |index| table.entry_as_rgb(index).map_or([0; 4], |c| [c.r, c.g, c.b, c.a].map(|value| value as u8));
        let palette: Vec<_> = (0..table.entry_count()).map(entry).collect();
        let indices = first.read_as::<u16>(at, window, shape, None)?;
        let colours =
            || indices.data().iter().map(|&index| palette.get(usize::from(index)).copied().unwrap_or_default());
        channels.extend((0..3).map(|channel| colours().map(|colour| colour[channel]).collect()));
        alpha.iter_mut().zip(colours()).for_each(|(alpha, colour)| *alpha = colour[3].min(*alpha));
    } else {
        for channel in 1..=3 {
            let band = source.rasterband(if source.raster_count() >= 3 { channel } else { 1 })?;
            channels.push(if band.band_type() == GdalDataType::UInt8 {
                band.read_as::<u8>(at, window, shape, Some(ResampleAlg::Average))?.into_shape_and_vec().1
            } else {
                stretched(band.read_as::<f32>(at, window, shape, Some(ResampleAlg::Average))?.data(), &alpha)
            });
        }
    }
    for channel in &mut channels {
        channel
            .iter_mut()
            .zip(&alpha)
            .for_each(|(value, &alpha)| *value = (u16::from(*value) * u16::from(alpha) / 255) as u8);
    }
    channels.push(alpha);

    let crs_from_cell = placement.crs_from_cell
        * DAffine2::from_translation(corner.as_dvec2())
        * DAffine2::from_scale(span.as_dvec2() / size.as_dvec2());
    let colours = Placement { size, crs_from_cell, crs: None }.blank::<u8>(4)?;
    for (index, channel) in channels.into_iter().enumerate() {
        colours.rasterband(index + 1)?.write((0, 0), shape, &mut gdal::raster::Buffer::new(shape, channel))?;
    }
    Ok(colours)
}

/// Spreads the middle 96% of `values` over a byte, as GIS programs do for deeper bands.
fn stretched(values: &[f32], alpha: &[u8]) -> Vec<u8> {
    let sampled = values.iter().zip(alpha).step_by(values.len() / 50_000 + 1);
    let mut sample: Vec<f32> =
        sampled.filter(|&(value, &alpha)| value.is_finite() && alpha > 0).map(|pair| *pair.0).collect();
    sample.sort_by(f32::total_cmp);
    let [low, high] = [2, 98].map(|percent| sample.get(sample.len() * percent / 100).copied().unwrap_or(0.0));
    values.iter().map(|value| ((value - low) / (high - low).max(f32::MIN_POSITIVE) * 255.0) as u8).collect()
}
