//! Streamed imagery: image tiles, and single images that are too large for one texture.

use bevy::math::DVec2;
use gdal::DriverManager;

use super::hill::{self, PEAK, TERRARIUM_PNG};
use super::server::{Reply, Server};
use crate::folder::{Folder, ORIGIN};
use crate::rig::colour_difference;

/// Returns a different colour for each of the four quadrants around the summit.
fn quadrant_colour(degrees: DVec2) -> [u8; 3] {
    [if degrees.x < PEAK.x { 250 } else { 10 }, if degrees.y < PEAK.y { 250 } else { 10 }, 90]
}

#[test]
fn png_and_jpeg_tiles_are_draped_in_the_right_place() {
    let folder = Folder::new();
    folder.write("hill.pmtiles", hill::pmtiles(&TERRARIUM_PNG.hill_tiles(), "{}"));
    for (tile @ [zoom, x, y], _) in TERRARIUM_PNG.hill_tiles() {
        let png = format!("png/{zoom}/{x}/{y}.png");
        let jpeg = format!("jpeg/{zoom}/{x}/{y}.jpg");
        folder.write(&png, TERRARIUM_PNG.encode(tile, quadrant_colour));
        // This creates the parent directories, which GDAL does not do.
        folder.write(&jpeg, "");
        let source = gdal::Dataset::open(folder.path(&png)).unwrap();
        let driver = DriverManager::get_driver_by_name("JPEG").unwrap();
        source.create_copy(&driver, folder.path(&jpeg), &Default::default()).unwrap();
    }
    let server = Server::new(|request| Reply::new(200, TERRARIUM_PNG.encode(request.tile().unwrap(), quadrant_colour)));
    for imagery in
        ["png".into(), "--imagery jpeg".into(), format!("--imagery {} --allow-network", server.tile_template())]
    {
        let ground = folder.render_tiles(&format!("hill.pmtiles {imagery} --top-down"));
        let is_clear_of_edges =
            |offset: DVec2| offset.x > 0.008 && offset.y > 0.004 && offset.x < 0.07 && offset.y < 0.035;
        for (colour, degrees, _) in
            ground.into_iter().filter(|(_, degrees, _)| is_clear_of_edges((*degrees - PEAK).abs()))
        {
            assert!(colour_difference(colour, quadrant_colour(degrees)) < 6, "{imagery}: {colour:?} at {degrees}");
        }
    }
}

#[test]
fn a_large_image_is_drawn_at_full_resolution_near_the_camera() {
    // The stripes are two pixels wide, and a pixel is 20 cm. Reduced to 8,192 pixels, they would blur into one colour.
    let folder = Folder::with_scene();
    image::RgbImage::from_fn(20_000, 200, |x, _| image::Rgb([if x / 2 % 2 == 0 { 255 } else { 0 }, 0, 90]))
        .save(folder.path("photo.png"))
        .unwrap();
    folder.write("photo.pgw", format!("0.2\n0\n0\n-0.2\n{}\n{}\n", ORIGIN[0] + 0.1, ORIGIN[1] + 2019.9));
    let [x, y] = ORIGIN.map(|origin| origin + 2000.0);
    let z = crate::rig::hills(x, y);
    let ground =
        folder.render_ground(&format!("dem.tif photo.png --eye {x},{},{} --target {x},{y},{z}", y - 1.0, z + 12.0));
    let phase = |position: &[f64; 3]| (position[0] - ORIGIN[0]) / 0.4 % 2.0;
    let mid_stripe: Vec<_> =
        ground.iter().filter(|(_, position)| (phase(position).fract() - 0.5).abs() < 0.1).collect();
    assert!(mid_stripe.len() > 5000);
    for (colour, position) in mid_stripe {
        let is_red_stripe = phase(position) < 1.0;
        let has_stripe_colour = if is_red_stripe { colour[0] > 190 } else { colour[0] < 130 };
        assert!(has_stripe_colour, "{colour:?} at {position:?}");
    }
}

#[test]
fn imagery_goes_under_the_layers_of_a_scene_and_fills_its_bounds() {
    let server = Server::new(|request| Reply::new(200, TERRARIUM_PNG.encode(request.tile().unwrap(), |_| [0, 0, 200])));
    let folder = Folder::with_walk();
    let scene = "version = 1\n[[layer]]\nsource = 'walk.geojson'\nstyle = { stroke = 'red', width = 5 }";
    folder.write("scene.toml", scene);
    let flags = "--allow-network --bounds 8.5,59.8,9.5,60.2 --top-down";
    let ground = folder.render_ground(&format!("scene.toml --imagery {} {flags}", server.tile_template()));
    assert!(ground.iter().any(|(colour, _)| *colour == [255, 0, 0]));
    assert!(ground.iter().any(|(colour, [longitude, ..])| *colour == [0, 0, 200] && *longitude > 9.4));
}
