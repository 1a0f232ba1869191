//! The scale bar and the north arrow are true on the ground, where the scene's own metres and axes are not.

use crate::folder::*;

#[test]
fn the_scale_bar_is_true_far_from_the_centre_of_a_dem_in_degrees() {
    let folder = Folder::new();
    folder.dem("dem.tif", 4326, [0.0, 0.1, 0.0, 60.0, 0.0, -0.1], 100, |x, _| 100.0 + x as f32);
    let flags = "--top-down --scale-bar --eye 5,58.5,100000 --target 5,58.51,0 --size 480x360 --ground ground.tif";
    folder.json(&format!("render dem.tif -o view.png {flags}"));

    let picture = image::open(folder.path("view.png")).unwrap().to_rgb8();
    let dark_run = |row: u32| (21..200).take_while(|&column| picture[(column, row)].0.iter().all(|&c| c < 140)).count();
    let bar_px = (336..344).map(dark_run).max().unwrap() as f64;
    let ground = gdal::Dataset::open(folder.path("ground.tif")).unwrap();
    let longitudes = ground.rasterband(1).unwrap().read_band_as::<f64>().unwrap();
    let metres_per_degree = 58_310.0;
    let bar_m = (longitudes[(180, 241)] - longitudes[(180, 240)]) * metres_per_degree * bar_px;
    assert!([10_000.0, 20_000.0].iter().any(|round_m| (bar_m / round_m - 1.0).abs() < 0.025), "{bar_m} m");
}

#[test]
fn the_north_arrow_points_away_from_the_south_pole() {
    let folder = Folder::new();
    // At 90° east, the Antarctic grid has north to the right.
    folder.dem("dem.tif", 3031, [1_000_000.0, 100.0, 0.0, 5000.0, 0.0, -100.0], 100, |_, y| 500.0 + y as f32 / 100.0);
    folder.json("render dem.tif -o view.png --top-down --north-arrow --size 480x360");

    let picture = image::open(folder.path("view.png")).unwrap().to_rgb8();
    let is_needle = |pixel: &image::Rgb<u8>| pixel.0.iter().zip([205, 60, 40]).all(|(c, red)| c.abs_diff(red) < 30);
    let needle: Vec<_> = picture.enumerate_pixels().filter(|(.., pixel)| is_needle(pixel)).collect();
    let mean = |of: fn(u32, u32) -> u32| {
        needle.iter().map(|&(x, y, _)| f64::from(of(x, y)) + 0.5).sum::<f64>() / needle.len() as f64
    };
    assert_near([mean(|x, _| x), mean(|_, y| y)], [444.0, 40.0], 1.0);
}
