//! Works out how the stored values of a DEM convert to heights in metres.

use drape_data::option_names::HEIGHT_UNIT;
use drape_data::{Crs, FOOT_M, is_one_body};
use gdal::Metadata;
use gdal::raster::RasterBand;

use super::name_hint::NameHint;
use super::source::Raster;
use crate::crs::Proj;
use crate::error::Cause;
use crate::height_unit::HeightUnit;

/// What some programs write as a band's unit when it has none.
const UNIT_PLACEHOLDERS: &str =
    "- 1 n/a none unknown undefined unspecified unitless dimensionless value z height elevation";

/// Converts a DEM's stored values to metres upwards: a height is `value * scale + offset`.
#[derive(Clone)]
pub(super) struct Scaling {
    scale: f64,
    offset: f64,
    /// Whether the stored values are depths.
    pub is_down: bool,
    /// The unit that the file names, if it is not a known length. Such a grid can be compared with others, but cannot be
    /// the terrain.
    pub unknown_unit: Option<String>,
}

impl Scaling {
    /// Finds the scaling of a raster's first band, and adds a note for everything that it has to assume.
    ///
    /// The unit is `user_unit`, or else the band's, or else that of the CRS's vertical axis.
    pub fn of(raster: &Raster, user_unit: Option<HeightUnit>, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let band = raster.dataset.rasterband(1)?;
        let crs = raster.placement.crs.as_ref();
        let label = unit_label(&band);
        let band_unit = label.as_deref().and_then(HeightUnit::from_label);
        let axis_unit = crs.and_then(Crs::vertical_axis);
        let (unit_m, unknown_unit) = match user_unit.or(band_unit).or(axis_unit) {
            Some(unit) => (unit.metres, None),
            None if label.is_some() => (1.0, label),
            None => (assume_unit_m(crs, notes), None),
        };

        let is_declared_down = [band_unit, axis_unit].iter().flatten().any(|unit| unit.is_down == Some(true));
        let is_down = match user_unit.and_then(|unit| unit.is_down) {
            Some(is_down) => is_down,
            None if is_declared_down || holds_depths(raster, &band)? => {
                let upwards = HEIGHT_UNIT.with_value("m-up");
                notes.push(format!("holds depths, which are drawn below zero; {upwards} takes them as heights"));
                true
            }
            None => false,
        };

        let signed_unit_m = if is_down { -unit_m } else { unit_m };
        let mut offset = band.offset().unwrap_or(0.0) * signed_unit_m;
        // Grids of the Moon and Mars often give the distance from the body's centre.
        if let Some(&Crs { radius_m, .. }) = crs
            && is_one_body(offset, radius_m)
        {
            notes.push(format!("holds distances from the centre, so its radius of {radius_m} m is subtracted"));
            offset -= radius_m;
        }
        Ok(Self { scale: band.scale().unwrap_or(1.0) * signed_unit_m, offset, is_down, unknown_unit })
    }

    /// Converts a stored value to a height in metres.
    #[inline]
    pub fn metres(&self, value: f32) -> f32 {
        (f64::from(value) * self.scale + self.offset) as f32
    }

    /// Converts a height in metres back to the stored value.
    pub fn stored_value(&self, height_m: f32) -> f64 {
        (f64::from(height_m) - self.offset) / self.scale
    }
}

/// The unit that a band names, either in its own field or in its metadata.
fn unit_label(band: &RasterBand) -> Option<String> {
    let is_placeholder = |label: &str| {
        let label = label.trim_matches([' ', '[', ']']);
        label.is_empty() || UNIT_PLACEHOLDERS.split(' ').any(|placeholder| placeholder.eq_ignore_ascii_case(label))
    };
    let in_metadata = ["units", "unit", "GRIB_UNIT"].into_iter().filter_map(|key| band.metadata_item(key, ""));
    std::iter::once(band.unit()).chain(in_metadata).find(|label| !is_placeholder(label))
}

/// The unit of a DEM that names none: feet if its CRS is in feet, and otherwise metres.
fn assume_unit_m(crs: Option<&Crs>, notes: &mut Vec<String>) -> f64 {
    let crs_unit_m = crs.map_or(1.0, Proj::metres_per_z);
    let is_in_feet = (crs_unit_m - FOOT_M).abs() < 1e-3;
    let name = if is_in_feet { "feet, like its CRS" } else { "metres" };
    notes.push(format!("names no unit of height, so it is read in {name}; {HEIGHT_UNIT} sets another"));
    if is_in_feet { crs_unit_m } else { 1.0 }
}

/// Whether a band's CF attributes say that it holds depths, or it is named for depths and is mostly positive.
fn holds_depths(raster: &Raster, band: &RasterBand) -> Result<bool, Cause> {
    let attribute = |key: &str| band.metadata_item(key, "").unwrap_or_default().to_lowercase();
    match attribute("positive").as_str() {
        "down" => return Ok(true),
        "up" => return Ok(false),
        _ if attribute("standard_name").starts_with("sea_floor_depth") => return Ok(true),
        _ => {}
    }

    let names = ["NETCDF_VARNAME", "long_name"].map(attribute).join(" ");
    let mentions = |words: &[&str]| words.iter().any(|word| names.contains(word));
    let is_named_for_depths = mentions(&["depth", "bathy"]) && !mentions(&["topo", "elev", "height"]);
    if !is_named_for_depths || NameHint::of(&names) == NameHint::Measurement {
        return Ok(false);
    }
    // Many bathymetries are already negative.
    let values = raster.sorted_sample()?;
    let scale = band.scale().unwrap_or(1.0);
    let offset = band.offset().unwrap_or(0.0);
    let negative_count = values.iter().filter(|&&value| f64::from(value) * scale + offset < 0.0).count();
    Ok(4 * negative_count < values.len())
}
