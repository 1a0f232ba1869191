//! Rasters of one band that hold amounts or classes, and not a picture.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::c_char;

use drape_data::source::PartKind;
use drape_data::{Grid, GridClass, Measurements};
use gdal::raster::RasterBand;
use gdal_sys::GDALResampleAlg::GRA_NearestNeighbour;
use gdal_sys::{GDALRATFieldType, GDALRATFieldUsage};
use glam::DVec2;

use super::colours::palette;
use super::image::Located;
use super::placement::Window;
use super::sounds_like_terrain;
use super::source::Raster;
use super::voids::USUAL_VOIDS;
use super::warp::warp_values;
use crate::error::Cause;
use crate::{Part, library};

/// Whole numbers with no more values than this are classes. With a palette or names, there may be more.
const MOST_BARE_CLASSES: usize = 24;
const MAX_CLASSES: usize = 64;
const SAMPLE_SIDE: u32 = 512;
/// Bytes that go no higher are per cent, or counts. No grey photograph is that dark.
const MOST_PER_CENT: i64 = 100;

/// The stored numbers of `window`, with NaN where there is none.
fn stored(raster: &Raster, window: &Window) -> Result<Vec<f32>, Cause> {
    let band = raster.dataset.rasterband(1)?;
    let (mut values, no_data) = (window.read::<f32>(&band, None)?, band.no_data_value().map(|value| value as f32));
    let opacity = raster.opacity(window)?.unwrap_or_default();
    for (index, value) in values.iter_mut().enumerate() {
        let is_void = Some(*value) == no_data || USUAL_VOIDS.contains(value) || opacity.get(index) == Some(&0);
        *value = if is_void || !value.is_finite() { f32::NAN } else { *value };
    }
    Ok(values)
}

/// The distinct values, if they are whole numbers and no more than `most`.
fn few_whole_numbers(values: &[f32], most: usize) -> Option<BTreeSet<i64>> {
    let mut distinct = BTreeSet::new();
    for run in values.chunk_by(|a, b| a == b).filter(|run| !run[0].is_nan()) {
        distinct.insert(run[0] as i64);
        if run[0].fract() != 0.0 || distinct.len() > most {
            return None;
        }
    }
    Some(distinct)
}

/// A scanned map has a palette too, and a hillshade one band of bytes. Those use more values than classes do.
pub(super) fn holds_any(part: &Part, raster: &Raster) -> Result<bool, Cause> {
    let has_palette = palette(&raster.dataset.rasterband(1)?).is_some();
    if part.overlay.is_some() || part.kind == PartKind::Dem || (part.kind == PartKind::Image && !has_palette) {
        return Ok(part.kind == PartKind::Dem);
    }
    let sample = stored(raster, &raster.thumbnail(SAMPLE_SIDE))?;
    let values = few_whole_numbers(&sample, if has_palette { MAX_CLASSES } else { 256 }).unwrap_or_default();
    let is_named_so = sounds_like_terrain(&part.name) < 0 && !part.name.to_lowercase().contains("shade");
    let is_black_and_white = values.iter().all(|value| [0, 255].contains(value));
    let are_few_or_low = values.len() <= MOST_BARE_CLASSES || values.last() <= Some(&MOST_PER_CENT);
    Ok(if has_palette {
        !values.is_empty()
    } else {
        is_named_so || (values.len() > 1 && are_few_or_low && !is_black_and_white)
    })
}

/// # Safety
/// `text` is null, or ends in a NUL byte.
unsafe fn name_at(text: *const c_char) -> Option<String> {
    // SAFETY: as the caller has promised.
    let name = unsafe { library::text(text) };
    (!name.trim().is_empty()).then(|| name.trim().to_owned())
}

/// What a band's category names, or else its attribute table, call a value.
fn class_name(band: &RasterBand, value: i64) -> Option<String> {
    // SAFETY: the band is live and owns the list, which ends in null, and the table. Both may be null.
    unsafe {
        let names = gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband());
        if !names.is_null() {
            let mut listed = (0..).map(|index| *names.add(index)).take_while(|name| !name.is_null());
            return name_at(listed.nth(usize::try_from(value).ok()?)?);
        }
        let table = Some(gdal_sys::GDALGetDefaultRAT(band.c_rasterband())).filter(|table| !table.is_null())?;
        let row = Some(gdal_sys::GDALRATGetRowOfValue(table, value as f64)).filter(|&row| row >= 0)?;
        let is_text = |&column: &i32| gdal_sys::GDALRATGetTypeOfCol(table, column) == GDALRATFieldType::GFT_String;
        let named =
            Some(gdal_sys::GDALRATGetColOfUsage(table, GDALRATFieldUsage::GFU_Name)).filter(|&column| column >= 0);
        let column = named.or_else(|| (0..gdal_sys::GDALRATGetColumnCount(table)).find(is_text))?;
        name_at(gdal_sys::GDALRATGetValueAsString(table, row, column))
    }
}

fn classes(band: &RasterBand, values: &[f32]) -> BTreeMap<i64, GridClass> {
    let colours = palette(band);
    let class = |value: i64| GridClass {
        name: class_name(band, value),
        colour: colours.as_ref().and_then(|colours| colours.get(usize::try_from(value).ok()?).copied()),
    };
    let distinct = few_whole_numbers(values, if colours.is_some() { usize::MAX } else { MAX_CLASSES });
    let classes: BTreeMap<_, _> = distinct.into_iter().flatten().map(|value| (value, class(value))).collect();
    let is_described = classes.values().any(|class| *class != GridClass::default());
    let may_be_bare = band.band_type().is_integer() && band.unit().is_empty() && classes.len() <= MOST_BARE_CLASSES;
    if is_described || may_be_bare { classes } else { BTreeMap::new() }
}

/// Each cell takes the nearest value, so that all are ones that the file has.
pub(super) fn read(
    Located { raster, bounds, target, mut notes, finer_pixel_m }: Located,
) -> Result<Measurements, Cause> {
    if finer_pixel_m.is_some() {
        let (cell, most) =
            (drape_data::format_length(bounds.size().x / f64::from(target.size.x)), target.size.max_element());
        notes.push(format!("is shown at {cell} a cell, as the limit for a grid is {most} cells a side"));
    }
    let windows = raster.placement.windows_under(&target, target.size.max_element() + 4)?;
    let read_stored = |window: &Window| Ok(Grid { size: window.placement.size, values: stored(&raster, window)? });
    let nearest = |values: &Grid<f32>, place: DVec2| values.at(place.x.round() as i32, place.y.round() as i32);
    let read = |window: &Window| Ok(raster.read(window, read_stored, nearest, f32::NAN)?.values);
    let mut grid = warp_values(&windows, read, &target, GRA_NearestNeighbour)?;
    let band = raster.dataset.rasterband(1)?;
    let (scale, offset) = (band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0));
    grid.values.iter_mut().for_each(|value| *value = (f64::from(*value) * scale + offset) as f32);
    let unit = Some(band.unit()).filter(|unit| !unit.trim().is_empty());
    Ok(Measurements { bounds, classes: classes(&band, &grid.values), values: grid, unit, notes })
}
