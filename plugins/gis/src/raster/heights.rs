//! How the values of a DEM become heights in metres.

use std::str::FromStr;

use drape_data::{FOOT_M, is_one_body, unit_in_metres};
use drape_geometry::Metric;
use gdal::Metadata;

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

/// Weather models give the ground as its potential energy.
fn metres_in(unit: &str) -> Option<f64> {
    const STANDARD_GRAVITY: f64 = 9.806_65;
    let is_geopotential = ["m2s-2", "m2/s2"].contains(&unit.replace(['*', '^', ' '], "").as_str());
    unit_in_metres(unit).or(is_geopotential.then_some(1.0 / STANDARD_GRAVITY))
}

/// A height is a value times `scale`, plus `offset`.
#[derive(Clone, Copy)]
pub(super) struct Scaling {
    pub scale: f64,
    pub offset: f64,
}

impl Scaling {
    pub fn of(raster: &Raster, named: Option<HeightUnit>, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let (band, crs) = (raster.dataset.rasterband(1)?, raster.placement.crs.as_ref());
        let vertical = crs.and_then(crate::Crs::vertical_axis);
        let declared_m = metres_in(&band.unit()).or(vertical.map(|axis| axis.metres));
        let unit_m = named.map(|unit| unit.metres).or(declared_m).unwrap_or_else(|| {
            let is_in_feet =
                crs.is_some_and(|crs| matches!(crs.metric, Metric::Planar(unit) if (unit - FOOT_M).abs() < 1e-3));
            let (name, metres) = if is_in_feet { ("feet, like its CRS", FOOT_M) } else { ("metres", 1.0) };
            let unit = Some(band.unit()).filter(|unit| !unit.trim().is_empty());
            let problem = unit
                .map_or("names no unit of height".into(), |unit| format!("is in `{unit}`, which is no unit of height"));
            notes.push(format!("{problem}, so it is read in {name}; --height-unit sets another"));
            metres
        });
        let attribute = |key: &str| band.metadata_item(key, "").unwrap_or_default().to_lowercase();
        let says_down = vertical.is_some_and(|axis| axis.is_down == Some(true))
            || attribute("positive") == "down"
            || attribute("standard_name").starts_with("sea_floor_depth");
        let names = ["NETCDF_VARNAME", "long_name"].map(attribute).join(" ");
        let is_down = named.and_then(|unit| unit.is_down).unwrap_or_else(|| {
            if says_down {
                notes.push("holds depths, which are drawn below zero; --height-unit m-up takes them as heights".into());
            } else if attribute("positive") != "up" && (names.contains("depth") || names.contains("bathy")) {
                notes.push("is read as heights; if its values are depths, pass --height-unit m-down".into());
            }
            says_down
        });
        let signed_m = if is_down { -unit_m } else { unit_m };
        let mut offset = band.offset().unwrap_or(0.0) * signed_m;
        // Grids of the Moon and Mars often give the distance from the centre.
        if let Some(radius_m) = crs.map(|crs| crs.radius_m).filter(|&radius_m| is_one_body(offset, radius_m)) {
            notes.push(format!("holds distances from the centre, so its radius of {radius_m} m is taken off"));
            offset -= radius_m;
        }
        Ok(Self { scale: band.scale().unwrap_or(1.0) * signed_m, offset })
    }

    #[inline]
    pub fn metres(self, value: f32) -> f32 {
        (f64::from(value) * self.scale + self.offset) as f32
    }

    /// The value that gives a height.
    pub fn value(self, metres: f32) -> f64 {
        (f64::from(metres) - self.offset) / self.scale
    }
}
