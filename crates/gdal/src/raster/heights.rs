//! How the values of a DEM become heights in metres.

use std::str::FromStr;

use drape_data::{FOOT_M, is_one_body, unit_in_metres};
use gdal::Metadata;
use gdal::raster::RasterBand;

use super::sounds_like_terrain;
use super::source::Raster;
use crate::crs::Proj;
use crate::error::Cause;

/// What the user says of a DEM's values, whatever its file does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightUnit {
    /// How long it is.
    pub metres: f64,
    /// Whether the values are depths, if the user says so either way.
    pub is_down: Option<bool>,
}

impl FromStr for HeightUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, is_down) = match text.trim().rsplit_once('-') {
            Some((name, "down")) => (name, Some(true)),
            Some((name, "up")) => (name, Some(false)),
            _ => (text, None),
        };
        let unknown = || format!("`{text}` is not a unit of height; try m, ft or us-ft, or m-down for depths");
        Ok(Self { metres: unit_in_metres(name).ok_or_else(unknown)?, is_down })
    }
}

impl HeightUnit {
    /// Reads a unit as files write it: `ftUS`, `0.1 m`, `metres above sea level` or `m2 s-2`.
    fn from_label(label: &str) -> Option<Self> {
        const STANDARD_GRAVITY: f64 = 9.806_65;
        const UPWARD: &str = "above asl amsl msl relative wrt navd ngvd cgvd egm wgs nap nn nhn ngf ahd aod odn üm ünn \
            über snm slm mllw mlw mhw ellipsoid geoid orthometric height elevation altitude";
        const DOWNWARD: &str = "below bsl bmsl depth";
        let label = label.trim().to_lowercase();
        let name = label.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
        let factor = match &label[..label.len() - name.len()] {
            "" => 1.0,
            digits => digits.parse().ok().filter(|&factor: &f64| factor > 0.0)?,
        };
        // Weather models give the ground as its potential energy.
        let metres = match name.replace(['*', '^', ' ', '.', '[', ']'], "").as_str() {
            "m2s-2" | "m2/s2" => Some(1.0 / STANDARD_GRAVITY),
            "gpm" => Some(1.0),
            _ => unit_in_metres(name),
        };
        if let Some(metres) = metres {
            return Some(Self { metres: factor * metres, is_down: None });
        }
        // Only a datum may follow the unit: `m s-1` and `mm per day` are no lengths.
        name.char_indices().rev().find_map(|(split, _)| {
            let metres = factor * unit_in_metres(&name[..split])?;
            let datum: String = name[split..].chars().filter(|letter| letter.is_alphanumeric()).collect();
            let is_among = |words: &str| words.split_whitespace().any(|word| datum.starts_with(word));
            let is_down = is_among(DOWNWARD);
            (is_down || is_among(UPWARD)).then_some(Self { metres, is_down: is_down.then_some(true) })
        })
    }
}

/// The unit that a band names, if it names one. Some programs write a placeholder where there is none.
fn unit_label(band: &RasterBand) -> Option<String> {
    const PLACEHOLDERS: [&str; 14] = [
        "",
        "-",
        "1",
        "n/a",
        "none",
        "unknown",
        "undefined",
        "unspecified",
        "unitless",
        "dimensionless",
        "value",
        "z",
        "height",
        "elevation",
    ];
    let in_metadata = ["units", "unit", "GRIB_UNIT"].into_iter().filter_map(|key| band.metadata_item(key, ""));
    let is_placeholder = |label: &str| PLACEHOLDERS.contains(&label.trim_matches([' ', '[', ']']));
    std::iter::once(band.unit()).chain(in_metadata).find(|label| !is_placeholder(&label.to_lowercase()))
}

/// Whether a band says that it holds depths, or is named for them and has few values below zero.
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
    if !mentions(&["depth", "bathy"]) || mentions(&["topo", "elev", "height"]) || sounds_like_terrain(&names) < 0 {
        return Ok(false);
    }
    let values = raster.sorted_sample()?;
    let scaled = |value: &f32| f64::from(*value) * band.scale().unwrap_or(1.0) + band.offset().unwrap_or(0.0);
    Ok(4 * values.iter().filter(|value| scaled(value) < 0.0).count() < values.len())
}

/// A height is a value times `scale`, plus `offset`.
#[derive(Clone)]
pub(super) struct Scaling {
    pub scale: f64,
    pub offset: f64,
    /// Whether the values are depths.
    pub is_down: bool,
    /// The unit that the file names, if that is no known length. Such values can be compared, but are no heights.
    pub unknown_unit: Option<String>,
}

impl Scaling {
    pub fn of(raster: &Raster, named: Option<HeightUnit>, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let (band, crs) = (raster.dataset.rasterband(1)?, raster.placement.crs.as_ref());
        let label = unit_label(&band);
        let declared =
            [label.as_deref().and_then(HeightUnit::from_label), crs.and_then(drape_data::Crs::vertical_axis)];
        let known = named.or(declared[0]).or(declared[1]);
        let unit_m = match known {
            Some(unit) => unit.metres,
            None if label.is_some() => 1.0,
            None => {
                let crs_unit_m = crs.map_or(1.0, Proj::metres_per_z);
                let is_in_feet = (crs_unit_m - FOOT_M).abs() < 1e-3;
                let (name, metres) = if is_in_feet { ("feet, like its CRS", crs_unit_m) } else { ("metres", 1.0) };
                notes.push(format!("names no unit of height, so it is read in {name}; --height-unit sets another"));
                metres
            }
        };
        let is_down = match named.and_then(|unit| unit.is_down) {
            Some(is_down) => is_down,
            None if declared.iter().flatten().any(|unit| unit.is_down == Some(true))
                || holds_depths(raster, &band)? =>
            {
                notes.push("holds depths, which are drawn below zero; --height-unit m-up takes them as heights".into());
                true
            }
            None => false,
        };
        let signed_m = if is_down { -unit_m } else { unit_m };
        let mut offset = band.offset().unwrap_or(0.0) * signed_m;
        // Grids of the Moon and Mars often give the distance from the centre.
        if let Some(radius_m) = crs.map(|crs| crs.radius_m).filter(|&radius_m| is_one_body(offset, radius_m)) {
            notes.push(format!("holds distances from the centre, so its radius of {radius_m} m is taken off"));
            offset -= radius_m;
        }
        let unknown_unit = if known.is_none() { label } else { None };
        Ok(Self { scale: band.scale().unwrap_or(1.0) * signed_m, offset, is_down, unknown_unit })
    }

    #[inline]
    pub fn metres(&self, value: f32) -> f32 {
        (f64::from(value) * self.scale + self.offset) as f32
    }

    /// The value that gives a height.
    pub fn value(&self, metres: f32) -> f64 {
        (f64::from(metres) - self.offset) / self.scale
    }
}
