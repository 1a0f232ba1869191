//! Reads the bands of an image as red, green, blue and premultiplied alpha.

use std::cell::OnceCell;

use drape_data::{Grid, Texel};
use gdal::Metadata;
use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand, ResampleAlg};
use gdal_sys::GDALResampleAlg::GRA_Bilinear;

use super::placement::{Placement, Window};
use super::source::Raster;
use super::warp::warp;
use crate::error::Cause;

/// The values of one channel in a window, row by row.
type Channel = Vec<u8>;

/// Reads an open raster as colours.
pub(super) struct ColourReader {
    raster: Raster,
    /// An opacity that applies to the whole image.
    opacity: u8,
    /// For bands that are deeper than a byte, the values that become 0 and 255. The first window that is read sets them,
    /// so that all later windows match it.
    stretch: OnceCell<[f32; 2]>,
}

impl ColourReader {
    pub fn new(raster: Raster, opacity: u8) -> Self {
        Self { raster, opacity, stretch: OnceCell::new() }
    }

    /// Resamples the image to the cells of `target`. Cells that it does not cover are transparent.
    pub fn resample(&self, target: &Placement) -> Result<Grid<[u8; 4]>, Cause> {
        let warped = target.empty_dataset::<u8>(4)?;
        for window in self.raster.placement.windows_under(target, target.size.max_element() + 4)? {
            warp(&window.to_dataset(self.read(&window)?)?, &warped, GRA_Bilinear)?;
        }
        let mut pixels = Grid::filled(target.size, [0; 4]);
        for channel in 0..4 {
            let band = warped.rasterband(channel + 1)?.read_band_as::<u8>()?;
            for (pixel, &value) in pixels.values.iter_mut().zip(band.data()) {
                pixel[channel] = value;
            }
        }
        Ok(pixels)
    }

    /// Reads the four channels in a window of the raster's placement.
    fn read(&self, window: &Window) -> Result<Vec<Channel>, Cause> {
        if !self.raster.is_regridded() {
            return self.read_stored(window);
        }
        // Regridding works on whole pixels, so the channels are interleaved and then separated again.
        let read_pixels = |window: &Window| {
            let channels = self.read_stored(window)?;
            let pixel_at = |index: usize| [0, 1, 2, 3].map(|channel| channels[channel][index]);
            Ok(Grid { size: window.placement.size, values: (0..channels[0].len()).map(pixel_at).collect() })
        };
        let pixels: Grid<[u8; 4]> = self.raster.read(window, read_pixels, Texel::sample, Texel::NONE)?;
        Ok((0..4).map(|channel| pixels.values.iter().map(|pixel| pixel[channel]).collect()).collect())
    }

    /// Reads the four channels in a window of the file's stored cells.
    fn read_stored(&self, window: &Window) -> Result<Vec<Channel>, Cause> {
        let bands = colour_bands(&self.raster);
        let mut alpha = no_data_mask(&bands, window)?;
        if let Some(opacity) = self.raster.opacity(window)? {
            multiply(&mut alpha, opacity);
        }
        multiply(&mut alpha, std::iter::repeat(self.opacity));

        let mut channels = match palette(&bands[0]) {
            Some(palette) => {
                let indices: Vec<u16> = window.read(&bands[0], None)?;
                let colours = || indices.iter().map(|&index| palette.get(usize::from(index)).unwrap_or(&[0; 4]));
                multiply(&mut alpha, colours().map(|colour| colour[3]));
                (0..3).map(|channel| colours().map(|colour| colour[channel]).collect()).collect()
            }
            None => self.read_as_bytes(&bands, window, &alpha)?,
        };
        // A single band is grey.
        while channels.len() < 3 {
            channels.push(channels[0].clone());
        }
        for channel in &mut channels {
            multiply(channel, alpha.iter().copied());
        }
        channels.push(alpha);
        Ok(channels)
    }

    /// Reads `bands` as bytes. Deeper bands all get the same stretch, so that hues are kept.
    fn read_as_bytes(&self, bands: &[RasterBand], window: &Window, alpha: &[u8]) -> Result<Vec<Channel>, Cause> {
        if bands.iter().all(|band| band.band_type() == GdalDataType::UInt8) {
            return bands.iter().map(|band| window.read(band, Some(ResampleAlg::Average))).collect();
        }
        let channels: Vec<Vec<f32>> =
            bands.iter().map(|band| window.read(band, Some(ResampleAlg::Average))).collect::<Result<_, _>>()?;
        let &[low, high] = self.stretch.get_or_init(|| choose_stretch(&channels, alpha));
        let to_byte = |value: f32| ((value - low) / (high - low).max(f32::MIN_POSITIVE) * 255.0).round() as u8;
        Ok(channels.into_iter().map(|values| values.into_iter().map(to_byte).collect()).collect())
    }
}

/// Multiplies each of `values` by the corresponding factor, where 255 stands for one.
fn multiply(values: &mut [u8], factors: impl IntoIterator<Item = u8>) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value = (u16::from(*value) * u16::from(factor) / 255) as u8;
    }
}

/// The bands that say they are red, green and blue. Otherwise it is the first three bands, or just the first.
fn colour_bands(raster: &Raster) -> Vec<RasterBand<'_>> {
    use ColorInterpretation::{AlphaBand, BlueBand, GreenBand, RedBand};
    let is_named =
        |band: &RasterBand, name| band.description().is_ok_and(|text| text.trim().eq_ignore_ascii_case(name));
    let by_name = ["red", "green", "blue"].map(|name| raster.bands().find(|band| is_named(band, name)));
    let by_role =
        [RedBand, GreenBand, BlueBand].map(|role| raster.bands().find(|band| band.color_interpretation() == role));
    // Names come first, because a TIFF gives its first three bands those roles by default.
    for bands in [by_name, by_role] {
        if let [Some(red), Some(green), Some(blue)] = bands {
            return vec![red, green, blue];
        }
    }
    let later_bands = raster.bands().skip(1).filter(|band| band.color_interpretation() != AlphaBand);
    let mut bands: Vec<_> = raster.bands().take(1).chain(later_bands).collect();
    bands.truncate(if bands.len() >= 3 { 3 } else { 1 });
    bands
}

/// Zero for each pixel in which all `bands` hold their no-data value, and 255 for the others.
///
/// One band is not enough: if the no-data value is zero, pure blue has no data in its red band.
fn no_data_mask(bands: &[RasterBand], window: &Window) -> Result<Channel, Cause> {
    let pixel_count = window.placement.size.element_product() as usize;
    if !bands.iter().all(|band| band.mask_flags().is_ok_and(|flags| flags.is_nodata())) {
        return Ok(vec![u8::MAX; pixel_count]);
    }
    let mut mask = vec![0; pixel_count];
    for band in bands {
        let band_mask: Channel = window.read(&band.open_mask_band()?, None)?;
        for (has_data, band_has_data) in mask.iter_mut().zip(band_mask) {
            *has_data |= band_has_data;
        }
    }
    Ok(mask)
}

/// The colours of a band whose values are indices into a palette, with straight alpha.
pub(super) fn palette(band: &RasterBand) -> Option<Vec<[u8; 4]>> {
    if band.color_interpretation() != ColorInterpretation::PaletteIndex {
        return None;
    }
    let table = band.color_table()?;
    let colour = |index| match table.entry_as_rgb(index) {
        Some(entry) => [entry.r, entry.g, entry.b, entry.a].map(|value| value as u8),
        None => [0; 4],
    };
    Some((0..table.entry_count()).map(colour).collect())
}

/// The values of deep `channels` that become 0 and 255. As in GIS programs, they span the middle 96% of what is visible.
fn choose_stretch(channels: &[Vec<f32>], alpha: &[u8]) -> [f32; 2] {
    const SAMPLES_PER_CHANNEL: usize = 50_000;
    let sampled =
        channels.iter().flat_map(|values| values.iter().zip(alpha).step_by(values.len() / SAMPLES_PER_CHANNEL + 1));
    let visible = sampled.filter(|&(value, &alpha)| value.is_finite() && alpha > 0);
    let mut sample: Vec<f32> = visible.map(|(&value, _)| value).collect();
    sample.sort_by(f32::total_cmp);
    let percentile =
        |percent: usize| sample.get(sample.len().saturating_sub(1) * percent / 100).copied().unwrap_or(0.0);

    let holds_bytes = channels.len() == 3 && percentile(0) >= 0.0 && (2.0..=255.0).contains(&percentile(100));
    if holds_bytes {
        return [0.0, 255.0];
    }
    let low = percentile(2);
    let high = percentile(98);
    if low == high { [low.min(0.0), high] } else { [low, high] }
}
