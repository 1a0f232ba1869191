//! Tests the units and directions of heights, as files spell them.

use drape_gdal::{DemOptions, read_dem};
use gdal::Metadata;

use crate::rasters::*;
use crate::samples::*;

const US_FOOT_M: f64 = 1200.0 / 3937.0;

impl Samples {
    /// Writes a level DEM whose values are all 10, and whose band names `unit`.
    fn write_dem_with_unit(&self, name: &str, code: &str, unit: &str) {
        let file = self.dem(name, code, GROUND, |_, _| 10.0);
        file.rasterband(1).unwrap().set_metadata_item("units", unit, "").unwrap();
    }
}

#[test]
fn a_unit_is_recognised_in_all_its_usual_spellings() {
    let samples = Samples::new();
    for (spellings, metres) in [
        (
            "US survey feet|US Survey Foot|ftUS|Foot_US|us-ft|US_survey_foot|feet (US survey)|usft|ftUS NAVD88",
            US_FOOT_M,
        ),
        ("ft|Feet|international feet|Foot_Intl|feet above sea level|ft (NGVD29)", 0.3048),
        ("m|Meters|mètres|[m]|gpm|masl|m a.s.l.|m ü. M.|metres above mean sea level", 1.0),
        ("cm|centimetres|Centimeter", 0.01),
        ("dm|decimeters|0.1 m", 0.1),
        ("mm|millimetres", 0.001),
        ("km|kilometers", 1000.0),
        ("fathoms|fathom|ftm", 1.8288),
        ("yards|yd", 0.9144),
        ("meters below sea level", -1.0),
    ] {
        for unit in spellings.split('|') {
            samples.write_dem_with_unit("dem.tif", UTM, unit);
            let height_m = f64::from(samples.open_dem(&["dem.tif"]).range_m[0]);
            assert!((height_m / (10.0 * metres) - 1.0).abs() < 2e-7, "{unit}: {height_m}");
        }
    }
}

#[test]
fn an_unknown_unit_is_refused_unless_the_user_or_a_vertical_crs_names_another() {
    let samples = Samples::new();
    let read = |height_unit: &str| {
        read_dem(&[samples.path("dem.tif")], &DemOptions { height_unit: height_unit.parse().ok(), crs: None })
    };
    for unit in ["cubits", "K", "m s-1", "mm per day", "ms"] {
        samples.write_dem_with_unit("dem.tif", UTM, unit);
        assert_mentions(&read("").err().unwrap().cause, &[unit, "`height-unit`"]);
        assert_eq!(read("dm").unwrap().range_m, [1.0; 2]);
    }
    samples.write_dem_with_unit("dem.tif", "26915+6360", "cubits");
    assert_near([read("").unwrap().range_m[0].into()], [10.0 * US_FOOT_M], 1e-6);
    samples.write_dem_with_unit("dem.tif", UTM, "unspecified");
    assert_mentions(&read("").unwrap().notes.concat(), &["names no unit"]);
}

#[test]
fn a_grid_whose_unit_is_not_a_length_is_never_the_terrain() {
    let samples = Samples::new();
    samples.write_dem_with_unit("a.tif", UTM, "degC");
    samples.write_dem_with_unit("b.tif", UTM, "m");
    let choice = samples.choose_terrain(&["a.tif", "b.tif"]);
    assert_eq!(choice.tiles.iter().map(|tile| tile.name.as_str()).collect::<Vec<_>>(), ["b"]);
}

#[test]
fn a_bathymetry_is_below_zero_whichever_sign_it_has() {
    let samples = Samples::new();
    for (name, value, height_m) in [("bathymetry", 40.0, -40.0), ("bathymetry", -40.0, -40.0), ("snow depth", 2.0, 2.0)]
    {
        let file = samples.dem("dem.tif", UTM, GROUND, |_, _| value);
        file.rasterband(1).unwrap().set_metadata_item("long_name", name, "").unwrap();
        drop(file);
        assert_eq!(samples.open_dem(&["dem.tif"]).range_m, [height_m; 2], "{name}");
    }
}
