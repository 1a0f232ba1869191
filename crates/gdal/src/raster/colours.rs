//! Reads the bands of an image as red, green, blue and alpha.

use std::sync::OnceLock;

use drape_data::{Grid, Texel};
use gdal::Metadata;
use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand, ResampleAlg};

use super::placement::Window;
use super::source::Raster;
use crate::error::Cause;

/// The values of deep bands that become 0 and 255. The first window that is read sets them for all others.
pub(super) type Stretch = OnceLock<[f32; 2]>;

/// The four channels of `window`, with premultiplied alpha. `alpha` fades all of it.
pub(super) fn read(raster: &Raster, window: &Window, alpha: u8, stretch: &Stretch) -> Result<Vec<Vec<u8>>, Cause> {
    if !raster.is_regridded() {
        return read_stored(raster, window, alpha, stretch);
    }
    let read_pixels = |window: &Window| {
        let channels = read_stored(raster, window, alpha, stretch)?;
        let values = (0..channels[0].len()).map(|pixel| [0, 1, 2, 3].map(|channel| channels[channel][pixel])).collect();
        Ok(Grid { size: window.placement.size, values })
    };
    let pixels = raster.read(window, read_pixels, Texel::sample, Texel::NONE)?;
    Ok((0..4).map(|channel| pixels.values.iter().map(|pixel: &[u8; 4]| pixel[channel]).collect()).collect())
}

/// The four channels of a window of the file's own cells.
fn read_stored(raster: &Raster, window: &Window, alpha: u8, stretch: &Stretch) -> Result<Vec<Vec<u8>>, Cause> {
    let bands = colour_bands(raster);
    let mut opacity = has_data(&bands, window)?;
    let mut fade =
        |by: &mut dyn Iterator<Item = u8>| opacity.iter_mut().zip(by).for_each(|(own, by)| *own = times(*own, by));
    fade(&mut raster.opacity(window)?.into_iter().flatten());
    fade(&mut std::iter::repeat(alpha));
    let mut channels = match palette(&bands[0]) {
        Some(palette) => {
            let indices: Vec<u16> = window.read(&bands[0], None)?;
            let channel = |which: usize| {
                let palette = &palette;
                indices.iter().map(move |&index| palette.get(usize::from(index)).map_or(0, |colour| colour[which]))
            };
            fade(&mut channel(3));
            (0..3).map(|which| channel(which).collect()).collect()
        }
        None => as_bytes(&bands, window, &opacity, stretch)?,
    };
    while channels.len() < 3 {
        channels.push(channels[0].clone());
    }
    for channel in &mut channels {
        channel.iter_mut().zip(&opacity).for_each(|(value, &opacity)| *value = times(*value, opacity));
    }
    channels.push(opacity);
    Ok(channels)
}

fn times(value: u8, share: u8) -> u8 {
    (u16::from(value) * u16::from(share) / 255) as u8
}

/// The bands that say they are red, green and blue; or else the first three; or else the first.
fn colour_bands(raster: &Raster) -> Vec<RasterBand<'_>> {
    use ColorInterpretation::{AlphaBand, BlueBand, GreenBand, RedBand};
    let by_name = ["red", "green", "blue"].map(|name| {
        raster.bands().find(|band| band.description().is_ok_and(|own| own.trim().eq_ignore_ascii_case(name)))
    });
    let by_role =
        [RedBand, GreenBand, BlueBand].map(|role| raster.bands().find(|band| band.color_interpretation() == role));
    // A TIFF calls its first three bands red, green and blue unless it is told otherwise, so names come first.
    let named = [by_name, by_role].into_iter().find_map(|bands| bands.into_iter().collect::<Option<Vec<_>>>());
    named.unwrap_or_else(|| {
        let is_colour = |(index, band): &(usize, RasterBand)| *index == 0 || band.color_interpretation() != AlphaBand;
        let mut bands: Vec<_> = raster.bands().enumerate().filter(is_colour).map(|(_, band)| band).collect();
        bands.truncate(if bands.len() >= 3 { 3 } else { 1 });
        bands
    })
}

/// A pixel is empty only if all its bands hold their no-data value: pure blue has no red.
fn has_data(bands: &[RasterBand], window: &Window) -> Result<Vec<u8>, Cause> {
    let all_can_be_empty = bands.iter().all(|band| band.mask_flags().is_ok_and(|flags| flags.is_nodata()));
    let mut has_data =
        vec![if all_can_be_empty { 0 } else { u8::MAX }; window.placement.size.element_product() as usize];
    for band in bands.iter().filter(|_| all_can_be_empty) {
        let mask: Vec<u8> = window.read(&band.open_mask_band()?, None)?;
        has_data.iter_mut().zip(mask).for_each(|(any, own)| *any |= own);
    }
    Ok(has_data)
}

pub(super) fn palette(band: &RasterBand) -> Option<Vec<[u8; 4]>> {
    let table = band.color_table().filter(|_| band.color_interpretation() == ColorInterpretation::PaletteIndex)?;
    let entry = |index| table.entry_as_rgb(index).map_or([0; 4], |c| [c.r, c.g, c.b, c.a].map(|value| value as u8));
    Some((0..table.entry_count()).map(entry).collect())
}

/// Deeper bands have the middle 96% of their values spread over a byte, as in GIS programs. All get the same stretch,
/// so that hues stay.
fn as_bytes(bands: &[RasterBand], window: &Window, opacity: &[u8], stretch: &Stretch) -> Result<Vec<Vec<u8>>, Cause> {
    if bands.iter().all(|band| band.band_type() == GdalDataType::UInt8) {
        return bands.iter().map(|band| window.read(band, Some(ResampleAlg::Average))).collect();
    }
    let read = |band| window.read::<f32>(band, Some(ResampleAlg::Average));
    let channels: Vec<Vec<f32>> = bands.iter().map(read).collect::<Result<_, _>>()?;
    let &[low, high] = stretch.get_or_init(|| middle_values(&channels, opacity));
    let as_byte = |value: f32| ((value - low) / (high - low).max(f32::MIN_POSITIVE) * 255.0).round() as u8;
    Ok(channels.into_iter().map(|values| values.into_iter().map(as_byte).collect()).collect())
}

fn middle_values(channels: &[Vec<f32>], opacity: &[u8]) -> [f32; 2] {
    const ENOUGH_SAMPLES: usize = 50_000;
    let sampled =
        channels.iter().flat_map(|values| values.iter().zip(opacity).step_by(values.len() / ENOUGH_SAMPLES + 1));
    let shown = sampled.filter(|&(value, &opacity)| value.is_finite() && opacity > 0);
    let mut sample: Vec<f32> = shown.map(|(&value, _)| value).collect();
    sample.sort_by(f32::total_cmp);
    let percentile =
        |percent: usize| sample.get(sample.len().saturating_sub(1) * percent / 100).copied().unwrap_or(0.0);
    let are_bytes_in_a_deeper_type =
        channels.len() == 3 && percentile(0) >= 0.0 && (2.0..=255.0).contains(&percentile(100));
    match [2, 98].map(percentile) {
        _ if are_bytes_in_a_deeper_type => [0.0, 255.0],
        [low, high] if low == high => [low.min(0.0), high],
        middle => middle,
    }
}
