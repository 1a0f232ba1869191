//! DEMs and images as people have them.

use bevy::math::DVec2;
use drape_data::Crs;
use drape_gdal::{DemOptions, Proj, read_dem};
use gdal::Metadata;
use serde_json::json;

use crate::folder::*;
use crate::rig::{BLACK, RED, square};

const UTM: [f64; 6] = [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0];

#[test]
fn voids_make_no_pit_and_no_wall() {
    let folder = Folder::new();
    for (void, is_declared) in [(-9999.0, false), (-32768.0, false), (-3.4e38, false), (f32::NAN, false), (777.0, true)]
    {
        let is_void = |x: f64, y: f64| (x - 502_000.0).hypot(y - 5_502_000.0) < 700.0 || x < 500_200.0;
        let file = folder.dem("dem.tif", 32632, UTM, 100, |x, y| {
            if is_void(x, y) { void } else { 500.0 + (x - ORIGIN[0]) as f32 / 100.0 }
        });
        file.rasterband(1).unwrap().set_no_data_value(is_declared.then_some(void.into())).unwrap();
        drop(file);
        for error_px in [0.5, 100.0] {
            let ground = folder.render(&format!("dem.tif --terrain-error {error_px}"));
            assert!(
                ground.len() > 20_000
                    && ground.iter().all(|(_, [x, _, z])| (z - 500.0 - (x - ORIGIN[0]) / 100.0).abs() < 8.0),
                "{void}"
            );
        }
    }
    folder.dem("void.tif", 32632, UTM, 100, |_, _| -9999.0);
    folder.refused("render void.tif -o void.png", &["void.tif", "every cell is void"]);
}

#[test]
fn a_margin_of_zeros_is_void_but_a_sea_is_not() {
    let folder = Folder::new();
    for (rise, lowest) in [(0.0, 500.0), (2.0, 0.0)] {
        let inland = |x: f64, y: f64| {
            1900.0 - DVec2::from_angle(0.05).rotate(DVec2::new(x, y) - DVec2::from(ORIGIN) - 2000.0).abs().max_element()
        };
        folder.dem("dem.tif", 32632, UTM, 100, |x, y| match inland(x, y) {
            ..=0.0 => 0.0,
            inland => (lowest + inland * rise / 10.0) as f32,
        });
        assert_eq!(folder.json("info dem.tif")["inputs"][0]["heights"][0], lowest);
    }
}

#[test]
fn a_cone_at_sixty_degrees_north_is_round_in_degrees_and_in_web_mercator() {
    let folder = Folder::new();
    for (epsg, centre, metres) in
        [(4326, [10.0, 60.0], [55_800.0, 111_412.0]), (3857, [1e6, 8_399_738.0], [0.5013, 0.5004])]
    {
        let cell = metres.map(|metres| 20.0 / metres);
        let t = [centre[0] - 75.0 * cell[0], cell[0], 0.0, centre[1] + 75.0 * cell[1], 0.0, -cell[1]];
        folder.dem("cone.tif", epsg, t, 150, |x, y| {
            (1000.0 - ((x - centre[0]) * metres[0]).hypot((y - centre[1]) * metres[1])).max(0.0) as f32
        });
        // From straight above, ground at 500 m is a circle of 500 m, and 4 km away.
        let view = format!("--eye {0},{1},4500 --target {0},{1},0", centre[0], centre[1]);
        assert_eq!(
            folder.render(&format!("cone.tif {view}")).iter().filter(|(_, p)| p[2] > 500.0).count() / 200,
            20,
            "{epsg}"
        );
        assert_near(numbers(&folder.json("info cone.tif")["inputs"][0]["cell_m"]), [20.0; 2], 0.05);
    }
}

#[test]
fn feet_scale_and_offset_give_true_heights_and_an_assumed_unit_is_shown() {
    let folder = Folder::new();
    let info = |args: &str| folder.json(&format!("info {args}"))["inputs"][0].clone();
    folder.dem("feet.tif", 2269, [7.6e6, 100.0, 0.0, 7e5, 0.0, -100.0], 20, |_, _| 1000.0);
    assert_near(numbers(&info("feet.tif")["cell_m"]), [30.48; 2], 1e-6);
    assert_near(numbers(&info("feet.tif")["heights"]), [304.8; 2], 1e-3);
    assert!(info("feet.tif")["notes"][0].as_str().unwrap().contains("--height-unit"));
    assert_near(numbers(&info("feet.tif --height-unit m")["heights"]), [1000.0; 2], 0.0);

    let file = folder.dem("scaled.tif", 32632, UTM, 20, |_, _| 1000.0);
    let mut band = file.rasterband(1).unwrap();
    band.set_scale(0.1).and(band.set_offset(50.0)).unwrap();
    drop(file);
    assert_near(numbers(&info("scaled.tif")["heights"]), [150.0; 2], 1e-3);
}

#[test]
fn a_peak_stands_at_its_cells_centre_whether_pixels_are_areas_or_points() {
    let folder = Folder::new();
    for convention in ["Area", "Point"] {
        let mut file =
            folder.dem("peak.tif", 32632, UTM, 9, |x, y| if [x, y] == [500_180.0, 5_503_820.0] { 100.0 } else { 0.0 });
        file.set_metadata_item("AREA_OR_POINT", convention, "").unwrap();
        drop(file);
        let highest = folder.render("peak.tif").into_iter().map(|pixel| pixel.1).max_by(|a, b| a[2].total_cmp(&b[2]));
        assert_near(highest.unwrap(), [500_180.0, 5_503_820.0, 100.0], 4.0);
    }
}

#[test]
fn oblong_south_up_and_rotated_cells_and_the_antimeridian_keep_their_footprint() {
    let folder = Folder::new();
    let [x, y] = ORIGIN;
    for (epsg, t, metres) in [
        (32632, [x, 10.0, 0.0, y, 0.0, -30.0], 1.0),
        (32632, [x, 20.0, 0.0, y, 0.0, 20.0], 1.0),
        (32632, [x, 16.0, 12.0, y, 12.0, -16.0], 1.0),
        (4326, [179.99, 0.0004, 0.0, -16.0, 0.0, -0.0004], 1e5),
    ] {
        let height = |east: f64, north: f64| ((east - t[0]) * 0.1 + (north - t[3]) * 0.05) * metres + 300.0;
        folder.dem("dem.tif", epsg, t, 50, |east, north| height(east, north) as f32);
        let (ground, cells) =
            (folder.render("dem.tif"), bevy::math::DMat2::from_cols_array(&[t[1], t[4], t[2], t[5]]).inverse());
        let reach = drape_geometry::plane::Bounds::from_points(
            ground.iter().map(|(_, p)| cells * DVec2::new(p[0] - t[0], p[1] - t[3])),
        );
        assert_near([reach.min.x, reach.min.y, reach.max.x, reach.max.y], [0.0, 0.0, 50.0, 50.0], 0.5);
        assert!(ground.iter().all(|(_, p)| (p[2] - height(p[0], p[1])).abs() < 8.0), "{t:?}");
    }
    let beyond = json!({ "type": "Polygon", "coordinates": [[[-180.0, -17.0], [-179.0, -17.0], [-179.0, -15.0], [-180.0, -15.0], [-180.0, -17.0]]] });
    folder.write("east.geojson", collection(4326, &[(beyond, json!({ "fill": "red" }))]));
    let sure = folder
        .render("dem.tif east.geojson")
        .into_iter()
        .filter(|(_, p)| (p[0] - 180.0).abs() > 0.0005 && p[0] < 180.009 && (-16.019..-16.001).contains(&p[1]));
    assert!(sure.into_iter().all(|(colour, p)| colour == if p[0] > 180.0 { RED } else { BLACK }));
}

#[test]
fn tiles_make_one_dem() {
    let folder = Folder::new();
    for (name, east) in [("west.tif", 0.0), ("east.tif", 2000.0)] {
        folder.dem(name, 32632, [ORIGIN[0] + east, 40.0, 0.0, ORIGIN[1], 0.0, -40.0], 50, |x, _| {
            (x - ORIGIN[0]) as f32 / 10.0
        });
    }
    let report = folder.json("render east.tif west.tif -o view.png --size 64x64");
    assert_near(numbers(&report["extent"]), [500_000.0, 5_498_000.0, 504_000.0, 5_500_000.0], 1e-6);
    assert!(folder.render("east.tif west.tif").iter().all(|(_, p)| (p[2] - (p[0] - ORIGIN[0]) / 10.0).abs() < 4.0));
}

#[test]
fn a_dem_that_is_too_large_to_hold_is_drawn_at_full_resolution_from_close_by() {
    let folder = Folder::new();
    // Only every other cell is raised, so that the overview has none of them.
    let height =
        |x: f64, y: f64| if (x - ORIGIN[0]) as i64 % 2 == 0 && (ORIGIN[1] - y) as i64 % 2 == 0 { 101.0 } else { 100.0 };
    folder.dem("large.tif", 32632, [ORIGIN[0], 1.0, 0.0, ORIGIN[1], 0.0, -1.0], 4200, height);
    assert_eq!(read_dem(&[folder.path("large.tif")], &DemOptions::default()).unwrap().stride, 2);
    let ground = folder.render("large.tif --eye 503000,5496990,115 --target 503000,5497000,100");
    let near_peaks = ground
        .iter()
        .filter(|(_, [x, y, _])| (x.rem_euclid(2.0) - 0.5).abs() < 0.1 && (y.rem_euclid(2.0) - 1.5).abs() < 0.1);
    assert!(near_peaks.clone().count() > 100 && near_peaks.into_iter().all(|(_, p)| p[2] > 100.6));
}

#[test]
fn a_tiny_square_far_from_the_origin_is_square_and_steady() {
    let folder = Folder::new();
    folder.dem("dem.tif", 32632, [ORIGIN[0] - 10.0, 2000.0, 0.0, ORIGIN[1] + 199_990.0, 0.0, -2000.0], 100, |_, _| {
        1000.0
    });
    folder.write("tiny.geojson", collection(32632, &[(ring(&square(0., 0., 0.1)), json!({ "fill": "red" }))]));
    for (overlay, shift) in
        [("hybrid", 0.0), ("hybrid", 0.013), ("volumes", 0.007), ("deferred", 0.0), ("deferred", 0.013)]
    {
        let view =
            format!("--eye {0},5500000,1002 --target {0},5500000.05,1000 --overlay {overlay}", ORIGIN[0] + shift);
        let red =
            folder.render(&format!("dem.tif tiny.geojson {view}")).into_iter().filter(|(colour, _)| colour[0] > 127);
        let drawn =
            drape_geometry::plane::Bounds::from_points(red.map(|(_, p)| DVec2::new(p[0], p[1]) - DVec2::from(ORIGIN)));
        // A pixel is 7 mm.
        assert_near([drawn.min.x, drawn.min.y, drawn.max.x, drawn.max.y], [0.0035, 0.0035, 0.0965, 0.0965], 0.004);
    }
}

#[test]
fn an_image_in_another_crs_is_draped_where_it_belongs() {
    let folder = Folder::with_scene();
    let mut middle = [DVec2::from(ORIGIN) + 2000.0];
    Crs::parse("32632").unwrap().transform(&Crs::wgs84().unwrap(), &mut middle).unwrap();
    image::RgbImage::from_fn(200, 200, |x, y| {
        image::Rgb([if x < 100 { 255 } else { 0 }, if y < 100 { 255 } else { 0 }, 90])
    })
    .save(folder.path("scan.png"))
    .unwrap();
    folder.write("scan.pgw", format!("0.0005\n0\n0\n-0.0005\n{}\n{}\n", middle[0].x - 0.04975, middle[0].y + 0.04975));
    let ground = folder.render("scan.png dem.tif --crs EPSG:4326");
    let offsets = ground.iter().map(|(colour, p)| (colour, DVec2::new(p[0], p[1]) - DVec2::from(ORIGIN) - 2000.0));
    for (colour, offset) in
        offsets.filter(|(_, offset)| offset.abs().min_element() > 120.0 && offset.abs().max_element() < 1900.0)
    {
        assert_eq!(
            *colour,
            [if offset.x < 0.0 { 255 } else { 0 }, if offset.y > 0.0 { 255 } else { 0 }, 90],
            "{offset}"
        );
    }
}
