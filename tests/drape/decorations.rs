//! The scale bar and the north arrow show true distance and true north, even where the scene's CRS distorts them.

use crate::folder::*;
use crate::rig::colour_difference;

#[test]
fn the_scale_bar_is_true_far_from_the_centre_of_a_dem_in_degrees() {
    let folder = Folder::new();
    folder.write_dem("dem.tif", 4326, [0.0, 0.1, 0.0, 60.0, 0.0, -0.1], 100, |x, _| 100.0 + x as f32);
    let flags = "--top-down --scale-bar --eye 5,58.5,100000 --target 5,58.51,0 --size 480x360 --ground ground.tif";
    folder.run_json(&format!("render dem.tif -o view.png {flags}"));

    let picture = image::open(folder.path("view.png")).unwrap().to_rgb8();
    // The bar starts at column 21, in one of the rows near the bottom of the image.
    let is_dark = |pixel: image::Rgb<u8>| pixel.0.iter().all(|&channel| channel < 140);
    let dark_run = |row: u32| (21..200).take_while(|&column| is_dark(picture[(column, row)])).count();
    let bar_px = (336..344).map(dark_run).max().unwrap() as f64;
    let ground = gdal::Dataset::open(folder.path("ground.tif")).unwrap();
    let longitudes = ground.rasterband(1).unwrap().read_band_as::<f64>().unwrap();
    // The length of a degree of longitude at 58.5° N.
    let metres_per_degree = 58_310.0;
    let bar_m = (longitudes[(180, 241)] - longitudes[(180, 240)]) * metres_per_degree * bar_px;
    assert!([10_000.0, 20_000.0].iter().any(|round_m| (bar_m / round_m - 1.0).abs() < 0.025), "{bar_m} m");
}

#[test]
fn the_north_arrow_points_away_from_the_south_pole() {
    let folder = Folder::new();
    // At 90° east, the Antarctic grid has north to the right.
    folder.write_dem("dem.tif", 3031, [1_000_000.0, 100.0, 0.0, 5000.0, 0.0, -100.0], 100, |_, y| {
        500.0 + y as f32 / 100.0
    });
    folder.run_json("render dem.tif -o view.png --top-down --north-arrow --size 480x360");

    let picture = image::open(folder.path("view.png")).unwrap().to_rgb8();
    let is_needle = |pixel: &image::Rgb<u8>| colour_difference(pixel.0, [205, 60, 40]) < 30;
    let needle: Vec<_> = picture.enumerate_pixels().filter(|(.., pixel)| is_needle(pixel)).collect();
    // The red half of the needle must lie to the right of the arrow's centre.
    let mean_x = needle.iter().map(|&(x, _, _)| f64::from(x) + 0.5).sum::<f64>() / needle.len() as f64;
    let mean_y = needle.iter().map(|&(_, y, _)| f64::from(y) + 0.5).sum::<f64>() / needle.len() as f64;
    assert_near([mean_x, mean_y], [444.0, 40.0], 1.0);
}
