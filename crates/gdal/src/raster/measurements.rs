//! Reads a raster of one band that holds amounts or classes rather than a picture.

use std::collections::{BTreeMap, BTreeSet};

use drape_data::source::PartKind;
use drape_data::{Grid, GridClass, Measurements, format_length};
use gdal::raster::RasterBand;
use gdal_sys::GDALResampleAlg::GRA_NearestNeighbour;
use gdal_sys::{GDALRATFieldType, GDALRATFieldUsage};
use glam::DVec2;

use super::colours::palette;
use super::located::LocatedRaster;
use super::markers::VOID_MARKERS;
use super::name_hint::NameHint;
use super::placement::Window;
use super::source::Raster;
use super::warp::warp_values;
use crate::error::Cause;
use crate::library;
use crate::part::Part;

/// Integers with at most this many distinct values are classes, even if they have no names or colours.
const MAX_UNDESCRIBED_CLASSES: usize = 24;

/// A raster with a palette or with named values can have this many classes.
const MAX_CLASSES: usize = 64;

/// The side of the thumbnail that decides what a raster holds.
const SAMPLE_SIDE: u32 = 512;

/// Bytes that go no higher than this are percentages or counts. No grey photograph is that dark.
const MAX_PERCENTAGE: i64 = 100;

/// Whether a draped raster holds measurements or classes.
///
/// A palette or a single band of bytes is not enough: a scanned map has the former and a hillshade the latter. But those
/// use more distinct values than classes do.
pub(super) fn holds_measurements(part: &Part, raster: &Raster) -> Result<bool, Cause> {
    if part.kind == PartKind::Dem {
        return Ok(true);
    }
    let has_palette = palette(&raster.dataset.rasterband(1)?).is_some();
    if part.overlay.is_some() || (part.kind == PartKind::Image && !has_palette) {
        return Ok(false);
    }
    let sample = read_stored(raster, &raster.thumbnail_window(SAMPLE_SIDE))?.values;
    if has_palette {
        return Ok(distinct_integers(&sample, MAX_CLASSES).is_some_and(|values| !values.is_empty()));
    }
    if NameHint::of(&part.name) == NameHint::Measurement && !part.name.to_lowercase().contains("shade") {
        return Ok(true);
    }
    let values = distinct_integers(&sample, 256).unwrap_or_default();
    let is_black_and_white = values.iter().all(|value| [0, 255].contains(value));
    let are_few_or_low = values.len() <= MAX_UNDESCRIBED_CLASSES || values.last() <= Some(&MAX_PERCENTAGE);
    Ok(values.len() > 1 && are_few_or_low && !is_black_and_white)
}

/// Resamples a grid into the frame. Each cell takes the nearest value, so that no value appears that the file lacks.
pub(super) fn read_measurements(located: LocatedRaster) -> Result<Measurements, Cause> {
    let LocatedRaster { raster, bounds, target, finer_pixel_m, mut notes } = located;
    let longest_side = target.size.max_element();
    if finer_pixel_m.is_some() {
        let cell = format_length(bounds.size().x / f64::from(target.size.x));
        notes.push(format!("is shown at {cell} a cell, as the limit for a grid is {longest_side} cells a side"));
    }

    let windows = raster.placement.windows_under(&target, longest_side + 4)?;
    let nearest = |values: &Grid<f32>, point: DVec2| values.at(point.x.round() as i32, point.y.round() as i32);
    let read =
        |window: &Window| Ok(raster.read(window, |stored| read_stored(&raster, stored), nearest, f32::NAN)?.values);
    let mut values = warp_values(&windows, read, &target, GRA_NearestNeighbour)?;

    let band = raster.dataset.rasterband(1)?;
    let scale = band.scale().unwrap_or(1.0);
    let offset = band.offset().unwrap_or(0.0);
    for value in &mut values.values {
        *value = (f64::from(*value) * scale + offset) as f32;
    }
    let unit = Some(band.unit()).filter(|unit| !unit.trim().is_empty());
    Ok(Measurements { bounds, classes: classes(&band, &values.values), values, unit, notes })
}

/// Reads the unscaled values in a window of the stored cells, with NaN where there is none.
fn read_stored(raster: &Raster, window: &Window) -> Result<Grid<f32>, Cause> {
    let band = raster.dataset.rasterband(1)?;
    let no_data = band.no_data_value().map(|value| value as f32);
    let opacity = raster.opacity(window)?.unwrap_or_default();
    let mut values = window.read::<f32>(&band, None)?;
    for (index, value) in values.iter_mut().enumerate() {
        let is_masked = opacity.get(index) == Some(&0);
        if is_masked || Some(*value) == no_data || VOID_MARKERS.contains(value) || !value.is_finite() {
            *value = f32::NAN;
        }
    }
    Ok(Grid { size: window.placement.size, values })
}

/// The distinct values other than NaN, if they are all integers and there are at most `max_count`.
fn distinct_integers(values: &[f32], max_count: usize) -> Option<BTreeSet<i64>> {
    let mut distinct = BTreeSet::new();
    // Classes come in long runs, and each run needs only one look-up.
    for value in values.chunk_by(|a, b| a == b).map(|run| run[0]).filter(|value| !value.is_nan()) {
        distinct.insert(value as i64);
        if value.fract() != 0.0 || distinct.len() > max_count {
            return None;
        }
    }
    Some(distinct)
}

/// The name and colour of each of `values`. The result is empty if the values are amounts rather than classes.
fn classes(band: &RasterBand, values: &[f32]) -> BTreeMap<i64, GridClass> {
    let palette = palette(band);
    let max_count = if palette.is_some() { usize::MAX } else { MAX_CLASSES };
    let mut classes = BTreeMap::new();
    for value in distinct_integers(values, max_count).unwrap_or_default() {
        let colour = palette.as_ref().and_then(|palette| palette.get(usize::try_from(value).ok()?).copied());
        classes.insert(value, GridClass { name: class_name(band, value), colour });
    }
    let is_described = classes.values().any(|class| *class != GridClass::default());
    let looks_like_codes =
        band.band_type().is_integer() && band.unit().is_empty() && classes.len() <= MAX_UNDESCRIBED_CLASSES;
    if is_described || looks_like_codes { classes } else { BTreeMap::new() }
}

/// The name of a value in the band's list of categories, or in its attribute table if it has no such list.
fn class_name(band: &RasterBand, value: i64) -> Option<String> {
    // SAFETY: the band is open. It owns the list, which is null or ends in null, and the strings in it.
    let name = unsafe {
        let categories = gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband());
        if categories.is_null() {
            name_in_attribute_table(band, value)?
        } else {
            let mut names = (0..).map(|index| *categories.add(index)).take_while(|name| !name.is_null());
            library::text(names.nth(usize::try_from(value).ok()?)?)
        }
    };
    let name = name.trim();
    if name.is_empty() { None } else { Some(name.to_owned()) }
}

/// The text for `value` in the attribute table's column of names, or else in its first column of text.
fn name_in_attribute_table(band: &RasterBand, value: i64) -> Option<String> {
    // SAFETY: the band is open and owns the table. The row and the column are ones that GDAL has reported.
    unsafe {
        let table = gdal_sys::GDALGetDefaultRAT(band.c_rasterband());
        if table.is_null() {
            return None;
        }
        let row = gdal_sys::GDALRATGetRowOfValue(table, value as f64);
        if row < 0 {
            return None;
        }
        let mut column = gdal_sys::GDALRATGetColOfUsage(table, GDALRATFieldUsage::GFU_Name);
        if column < 0 {
            let is_text = |&column: &i32| gdal_sys::GDALRATGetTypeOfCol(table, column) == GDALRATFieldType::GFT_String;
            column = (0..gdal_sys::GDALRATGetColumnCount(table)).find(is_text)?;
        }
        Some(library::text(gdal_sys::GDALRATGetValueAsString(table, row, column)))
    }
}
