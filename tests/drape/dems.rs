//! DEMs and images with the quirks of real data: voids, odd units, rotated cells, and other CRSs.

use bevy::math::{DMat2, DVec2};
use drape_data::Crs;
use drape_gdal::{DemOptions, Proj, read_dem};
use drape_geometry::plane::Bounds;
use gdal::Metadata;
use serde_json::json;

use crate::folder::*;
use crate::rig::{red_if, square};

#[test]
fn voids_make_no_pit_and_no_wall() {
    let folder = Folder::new();
    // Common no-data values are recognised even if the file does not declare them.
    for (void, is_declared) in [(-9999.0, false), (-32768.0, false), (-3.4e38, false), (f32::NAN, false), (777.0, true)]
    {
        // The ground rises by 1% to the east. It has a round void in the middle, and another along its western edge.
        let is_void = |x: f64, y: f64| (x - 502_000.0).hypot(y - 5_502_000.0) < 700.0 || x < 500_200.0;
        let file = folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |x, y| {
            if is_void(x, y) { void } else { 500.0 + (x - ORIGIN[0]) as f32 / 100.0 }
        });
        file.rasterband(1).unwrap().set_no_data_value(is_declared.then_some(void.into())).unwrap();
        drop(file);
        for error_px in [0.5, 100.0] {
            let ground = folder.render_ground(&format!("dem.tif --terrain-error {error_px}"));
            assert!(ground.len() > 20_000, "{void}");
            let is_on_slope = |[x, _, z]: [f64; 3]| (z - 500.0 - (x - ORIGIN[0]) / 100.0).abs() < 8.0;
            assert!(ground.iter().all(|&(_, position)| is_on_slope(position)), "{void}");
        }
    }
    folder.write_dem("void.tif", 32632, DEM_TRANSFORM, 100, |_, _| -9999.0);
    folder.assert_refused("render void.tif -o void.png", &["void.tif", "every cell is void"]);
}

#[test]
fn a_margin_of_zeros_is_void_but_a_sea_is_not() {
    let folder = Folder::new();
    // Land that drops from 500 m straight to zero has a margin. Land that slopes down to zero has a coast.
    for (rise, lowest) in [(0.0, 500.0), (2.0, 0.0)] {
        // The land is a slightly rotated square, as after reprojection.
        let distance_inland = |x: f64, y: f64| {
            let from_centre = DVec2::new(x, y) - DVec2::from(ORIGIN) - 2000.0;
            1900.0 - DVec2::from_angle(0.05).rotate(from_centre).abs().max_element()
        };
        folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |x, y| {
            let inland_m = distance_inland(x, y);
            if inland_m <= 0.0 { 0.0 } else { (lowest + inland_m * rise / 10.0) as f32 }
        });
        assert_eq!(folder.run_json("info dem.tif")["inputs"][0]["heights"][0], lowest);
    }
}

#[test]
fn a_cone_at_sixty_degrees_north_is_round_in_degrees_and_in_web_mercator() {
    let folder = Folder::new();
    // The last element of each case is the length on the ground of one unit of the CRS, along x and along y.
    for (epsg, centre, metres_per_unit) in
        [(4326, [10.0, 60.0], [55_800.0, 111_412.0]), (3857, [1e6, 8_399_738.0], [0.5013, 0.5004])]
    {
        let cell = metres_per_unit.map(|metres_per_unit| 20.0 / metres_per_unit);
        let transform = [centre[0] - 75.0 * cell[0], cell[0], 0.0, centre[1] + 75.0 * cell[1], 0.0, -cell[1]];
        folder.write_dem("cone.tif", epsg, transform, 150, |x, y| {
            (1000.0 - ((x - centre[0]) * metres_per_unit[0]).hypot((y - centre[1]) * metres_per_unit[1])).max(0.0)
                as f32
        });
        // The 500 m contour has a radius of 500 m and is 4 km below the camera, so it encloses about 4,100 pixels.
        let view = format!("--eye {0},{1},4500 --target {0},{1},0", centre[0], centre[1]);
        let ground = folder.render_ground(&format!("cone.tif {view}"));
        let pixels_above_contour = ground.iter().filter(|(_, [_, _, z])| *z > 500.0).count();
        assert_eq!(pixels_above_contour / 200, 20, "{epsg}");
        assert_near(numbers(&folder.run_json("info cone.tif")["inputs"][0]["cell_m"]), [20.0; 2], 0.05);
    }
}

#[test]
fn feet_scale_and_offset_give_true_heights_and_an_assumed_unit_is_shown() {
    let folder = Folder::new();
    let info = |args: &str| folder.run_json(&format!("info {args}"))["inputs"][0].clone();
    // EPSG:2269 is in feet, so the heights are assumed to be in feet too.
    folder.write_dem("feet.tif", 2269, [7.6e6, 100.0, 0.0, 7e5, 0.0, -100.0], 20, |_, _| 1000.0);
    assert_near(numbers(&info("feet.tif")["cell_m"]), [30.48; 2], 1e-6);
    assert_near(numbers(&info("feet.tif")["heights"]), [304.8; 2], 1e-3);
    assert!(info("feet.tif")["notes"][0].as_str().unwrap().contains("--height-unit"));
    assert_near(numbers(&info("feet.tif --height-unit m")["heights"]), [1000.0; 2], 0.0);

    let file = folder.write_dem("scaled.tif", 32632, DEM_TRANSFORM, 20, |_, _| 1000.0);
    let mut band = file.rasterband(1).unwrap();
    band.set_scale(0.1).unwrap();
    band.set_offset(50.0).unwrap();
    drop(file);
    assert_near(numbers(&info("scaled.tif")["heights"]), [150.0; 2], 1e-3);
}

#[test]
fn a_peak_stands_at_its_cells_centre_whether_pixels_are_areas_or_points() {
    let folder = Folder::new();
    for convention in ["Area", "Point"] {
        let mut file = folder.write_dem("peak.tif", 32632, DEM_TRANSFORM, 9, |x, y| {
            if [x, y] == [500_180.0, 5_503_820.0] { 100.0 } else { 0.0 }
        });
        file.set_metadata_item("AREA_OR_POINT", convention, "").unwrap();
        drop(file);
        let positions = folder.render_ground("peak.tif").into_iter().map(|(_, position)| position);
        let highest = positions.max_by(|a, b| a[2].total_cmp(&b[2])).unwrap();
        assert_near(highest, [500_180.0, 5_503_820.0, 100.0], 4.0);
    }
}

#[test]
fn oblong_south_up_and_rotated_cells_and_the_antimeridian_keep_their_footprint() {
    let folder = Folder::new();
    let [x, y] = ORIGIN;
    for (epsg, transform, metres_per_unit) in [
        (32632, [x, 10.0, 0.0, y, 0.0, -30.0], 1.0),
        (32632, [x, 20.0, 0.0, y, 0.0, 20.0], 1.0),
        (32632, [x, 16.0, 12.0, y, 12.0, -16.0], 1.0),
        (4326, [179.99, 0.0004, 0.0, -16.0, 0.0, -0.0004], 1e5),
    ] {
        let height = |east: f64, north: f64| {
            ((east - transform[0]) * 0.1 + (north - transform[3]) * 0.05) * metres_per_unit + 300.0
        };
        folder.write_dem("dem.tif", epsg, transform, 50, |east, north| height(east, north) as f32);
        let ground = folder.render_ground("dem.tif");
        // Converted back to columns and rows, the visible ground must span all 50 × 50 cells.
        let to_cells = DMat2::from_cols_array(&[transform[1], transform[4], transform[2], transform[5]]).inverse();
        let cells = ground.iter().map(|&(_, [x, y, _])| to_cells * DVec2::new(x - transform[0], y - transform[3]));
        let Bounds { min, max } = Bounds::from_points(cells);
        assert_near([min.x, min.y, max.x, max.y], [0.0, 0.0, 50.0, 50.0], 0.5);
        assert!(ground.iter().all(|&(_, [x, y, z])| (z - height(x, y)).abs() < 8.0), "{transform:?}");
    }

    // The last DEM runs past 180° east. A polygon at negative longitudes must be drawn on that part of it.
    let beyond = json!({ "type": "Polygon", "coordinates": [[[-180.0, -17.0], [-179.0, -17.0], [-179.0, -15.0], [-180.0, -15.0], [-180.0, -17.0]]] });
    folder.write("east.geojson", feature_collection(4326, &[(beyond, json!({ "fill": "red" }))]));
    for (colour, [longitude, latitude, _]) in folder.render_ground("dem.tif east.geojson") {
        let is_clear_of_edges =
            (longitude - 180.0).abs() > 0.0005 && longitude < 180.009 && (-16.019..-16.001).contains(&latitude);
        if is_clear_of_edges {
            assert_eq!(colour, red_if(longitude > 180.0));
        }
    }
}

#[test]
fn adjacent_files_are_merged_into_one_dem() {
    let folder = Folder::new();
    for (name, east) in [("west.tif", 0.0), ("east.tif", 2000.0)] {
        folder.write_dem(name, 32632, [ORIGIN[0] + east, 40.0, 0.0, ORIGIN[1], 0.0, -40.0], 50, |x, _| {
            (x - ORIGIN[0]) as f32 / 10.0
        });
    }
    let report = folder.run_json("render east.tif west.tif -o view.png --size 64x64");
    assert_near(numbers(&report["extent"]), [500_000.0, 5_498_000.0, 504_000.0, 5_500_000.0], 1e-6);
    for (_, [x, _, z]) in folder.render_ground("east.tif west.tif") {
        assert!((z - (x - ORIGIN[0]) / 10.0).abs() < 4.0);
    }
}

#[test]
fn a_streamed_dem_is_drawn_at_full_resolution_near_the_camera() {
    let folder = Folder::new();
    // Every second cell of every second row is raised by 1 m. The overview, with its stride of 2, skips them all.
    let height =
        |x: f64, y: f64| if (x - ORIGIN[0]) as i64 % 2 == 0 && (ORIGIN[1] - y) as i64 % 2 == 0 { 101.0 } else { 100.0 };
    folder.write_dem("large.tif", 32632, [ORIGIN[0], 1.0, 0.0, ORIGIN[1], 0.0, -1.0], 4200, height);
    assert_eq!(read_dem(&[folder.path("large.tif")], &DemOptions::default()).unwrap().stride, 2);
    let ground = folder.render_ground("large.tif --eye 503000,5496990,115 --target 503000,5497000,100");
    let is_on_peak =
        |[x, y, _]: [f64; 3]| (x.rem_euclid(2.0) - 0.5).abs() < 0.1 && (y.rem_euclid(2.0) - 1.5).abs() < 0.1;
    let peaks: Vec<_> =
        ground.into_iter().map(|(_, position)| position).filter(|&position| is_on_peak(position)).collect();
    assert!(peaks.len() > 100);
    assert!(peaks.iter().all(|&[_, _, z]| z > 100.6));
}

#[test]
fn a_tiny_square_far_from_the_origin_keeps_its_shape_as_the_camera_moves() {
    let folder = Folder::new();
    // The square is 10 cm wide and lies in a corner of a 200 km DEM, where `f32` has steps of 8 mm.
    folder.write_dem(
        "dem.tif",
        32632,
        [ORIGIN[0] - 10.0, 2000.0, 0.0, ORIGIN[1] + 199_990.0, 0.0, -2000.0],
        100,
        |_, _| 1000.0,
    );
    folder.write(
        "tiny.geojson",
        feature_collection(32632, &[(geojson_polygon(&square(0., 0., 0.1)), json!({ "fill": "red" }))]),
    );
    for (overlay, shift) in
        [("hybrid", 0.0), ("hybrid", 0.013), ("volumes", 0.007), ("deferred", 0.0), ("deferred", 0.013)]
    {
        let view =
            format!("--eye {0},5500000,1002 --target {0},5500000.05,1000 --overlay {overlay}", ORIGIN[0] + shift);
        let ground = folder.render_ground(&format!("dem.tif tiny.geojson {view}"));
        let red = ground.into_iter().filter(|(colour, _)| colour[0] > 127);
        let drawn = Bounds::from_points(red.map(|(_, [x, y, _])| DVec2::new(x, y) - DVec2::from(ORIGIN)));
        // A pixel is 7 mm wide, so the centres of the outermost red pixels are about 3.5 mm inside the square.
        assert_near([drawn.min.x, drawn.min.y, drawn.max.x, drawn.max.y], [0.0035, 0.0035, 0.0965, 0.0965], 0.004);
    }
}

#[test]
fn an_image_in_another_crs_is_draped_where_it_belongs() {
    let folder = Folder::with_scene();
    let mut middle = [DVec2::from(ORIGIN) + 2000.0];
    Crs::parse("32632").unwrap().transform(&Crs::wgs84().unwrap(), &mut middle).unwrap();
    // The image is in degrees. Its four quadrants have different colours, and meet in the middle of the DEM.
    let quadrant_colour =
        |is_west: bool, is_north: bool| [if is_west { 255 } else { 0 }, if is_north { 255 } else { 0 }, 90];
    let scan = image::RgbImage::from_fn(200, 200, |x, y| image::Rgb(quadrant_colour(x < 100, y < 100)));
    scan.save(folder.path("scan.png")).unwrap();
    folder.write("scan.pgw", format!("0.0005\n0\n0\n-0.0005\n{}\n{}\n", middle[0].x - 0.04975, middle[0].y + 0.04975));
    for (colour, [x, y, _]) in folder.render_ground("scan.png dem.tif --crs EPSG:4326") {
        let offset = DVec2::new(x, y) - DVec2::from(ORIGIN) - 2000.0;
        let is_clear_of_edges = offset.abs().min_element() > 120.0 && offset.abs().max_element() < 1900.0;
        if is_clear_of_edges {
            assert_eq!(colour, quadrant_colour(offset.x < 0.0, offset.y > 0.0), "{offset}");
        }
    }
}
