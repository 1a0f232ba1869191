//! Tests that draped images have the right colours in the right places.

use drape_data::Dem;
use gdal::raster::ColorInterpretation::{BlueBand, GreenBand, RedBand};
use gdal::{DriverManager, Gcp};

use crate::rasters::*;
use crate::samples::*;

const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const TRANSPARENT: [u8; 4] = [0; 4];

/// A DEM to drape images over.
fn ground(samples: &Samples, crs: &str, bounds: [f64; 4]) -> Dem {
    samples.dem("dem.tif", crs, bounds, slope);
    samples.open_dem(&["dem.tif"])
}

/// The pixels of an image whose left half is red and whose right half is green.
fn red_then_green(column: usize, _: usize) -> [u8; 3] {
    if column < SIDE / 2 { [255, 0, 0] } else { [0, 255, 0] }
}

#[test]
fn a_pixel_is_empty_only_if_all_its_bands_are() {
    let samples = Samples::new();
    let file = samples.raster("map.tif", UTM, GROUND, |column, _| [0_u8, 0, if column < SIDE / 2 { 255 } else { 0 }]);
    for band in file.rasterbands() {
        band.unwrap().set_no_data_value(Some(0.0)).unwrap();
    }
    drop(file);
    let picture = samples.open_image("map.tif", &ground(&samples, UTM, GROUND));
    assert_eq!([-1000.0, 1000.0].map(|east| colour_at(&picture, east, 0.0)), [BLUE, TRANSPARENT]);
}

#[test]
fn bands_have_their_declared_colours_and_16_bit_bands_keep_their_hue() {
    let samples = Samples::new();
    let dem = ground(&samples, UTM, GROUND);
    let file = samples.raster("bgr.tif", UTM, GROUND, |_, _| [4000_u16, 2000, 0]);
    for (band, role) in file.rasterbands().zip([BlueBand, GreenBand, RedBand]) {
        band.unwrap().set_color_interpretation(role).unwrap();
    }
    drop(file);
    assert_eq!(colour_at(&samples.open_image("bgr.tif", &dem), 0.0, 0.0), [0, 128, 255, 255]);
}

#[test]
fn an_image_of_the_world_lies_on_any_ground_wherever_its_seam_is() {
    let samples = Samples::new();
    // These grounds are centred on 0° and on 180°.
    let greenwich = ("32631", [230_000.0, 5_500_000.0, 342_000.0, 5_600_000.0]);
    let fiji = ("32760", [770_000.0, 8_050_000.0, 870_000.0, 8_150_000.0]);
    for (west, crs) in [(-180.0, "4326"), (0.0, "4326"), (-180.0, ""), (0.0, "")] {
        samples.raster("world.tif", crs, [west, -90.0, west + 360.0, 90.0], red_then_green);
        for ((ground_crs, bounds), centre_longitude) in
            [(greenwich, 0.0), (fiji, 180.0), (("4326", [179.0, 0.0, 181.0, 1.0]), 180.0)]
        {
            let picture = samples.open_image("world.tif", &ground(&samples, ground_crs, bounds));
            let [left, right] = [-45_000.0, 45_000.0].map(|east| colour_at(&picture, east, 0.0));
            let starts_red = west + 180.0 == centre_longitude;
            assert_eq!(
                [left[3], right[3], u8::from(left[0] > right[0])],
                [255, 255, starts_red.into()],
                "{west} {ground_crs}"
            );
        }
    }
}

#[test]
fn control_points_place_a_scan_even_if_it_is_bent() {
    let samples = Samples::new();
    let dem = ground(&samples, UTM, GROUND);
    let picture = samples.raster("plain.tif", "", GROUND, red_then_green);
    for top_half_width in [1000.0, 300.0] {
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let scan = picture.create_copy(&driver, samples.path("scan.tif"), &Default::default()).unwrap();
        let corners = [
            (0, 0, -top_half_width, 1000.0),
            (1, 0, top_half_width, 1000.0),
            (0, 1, -1000.0, -1000.0),
            (1, 1, 1000.0, -1000.0),
        ];
        let point = |(column, row, east, north): (usize, usize, f64, f64)| {
            let pixel = (column * SIDE) as f64;
            let line = (row * SIDE) as f64;
            Gcp {
                id: String::new(),
                info: String::new(),
                pixel,
                line,
                x: 502_000.0 + east,
                y: 5_202_000.0 + north,
                z: 0.0,
            }
        };
        scan.set_gcps(corners.map(point).into(), &gdal::spatial_ref::SpatialRef::from_epsg(32632).unwrap()).unwrap();
        drop(scan);
        let scan = samples.open_image("scan.tif", &dem);
        let corner = if top_half_width > 900.0 { GREEN } else { TRANSPARENT };
        let places = [(-200.0, 0.0), (200.0, 0.0), (850.0, 850.0), (1500.0, 0.0)];
        assert_eq!(places.map(|(east, north)| colour_at(&scan, east, north)), [RED, GREEN, corner, TRANSPARENT]);
    }
}

#[test]
fn a_ground_overlay_in_a_kmz_has_its_rotation_and_opacity() {
    let samples = Samples::new();
    let dem = ground(&samples, "4326", [8.9, 46.9, 9.1, 47.1]);
    samples.raster("sheet.tif", "", GROUND, red_then_green);
    let sides = "<north>47.02</north><south>46.98</south><east>9.03</east><west>8.97</west>";
    let quad = "<gx:LatLonQuad><coordinates>8.97,46.98 9.03,46.98 9.02,47.02 8.98,47.02</coordinates></gx:LatLonQuad>";
    for (place, north_west, north_east) in [
        (format!("<LatLonBox>{sides}</LatLonBox>"), RED, GREEN),
        (
            format!("<color>80ffffff</color><LatLonBox>{sides}<rotation>90</rotation></LatLonBox>"),
            [0, 128, 0, 128],
            [0, 128, 0, 128],
        ),
        (quad.to_owned(), RED, GREEN),
    ] {
        samples.put(
            "doc.kml",
            format!("<kml><GroundOverlay><Icon><href>files/my%20sheet.tif</href></Icon>{place}</GroundOverlay></kml>"),
        );
        samples.put_zip("sheet.kmz", &[("doc.kml", "doc.kml"), ("files/my sheet.tif", "sheet.tif")]);
        let picture = samples.open_image("sheet.kmz", &dem);
        assert_eq!(
            [-900.0, 900.0, 3000.0].map(|east| colour_at(&picture, east, 900.0)),
            [north_west, north_east, TRANSPARENT]
        );
    }
}
