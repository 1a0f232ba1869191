//! Pictures that are streamed: tiles, and images too large for one texture.

use bevy::math::DVec2;
use gdal::DriverManager;

use super::hill::{self, PEAK, USUAL};
use super::server::{Reply, Server};
use crate::folder::{Folder, ORIGIN};

fn quarters(degrees: DVec2) -> [u8; 3] {
    [if degrees.x < PEAK.x { 250 } else { 10 }, if degrees.y < PEAK.y { 250 } else { 10 }, 90]
}

#[test]
fn tiles_of_pictures_lie_where_they_belong_as_png_and_as_jpeg() {
    let folder = Folder::new();
    folder.write("hill.pmtiles", hill::pmtiles(&USUAL.all(), "{}"));
    for (tile @ [zoom, x, y], _) in USUAL.all() {
        let (png, jpeg) = (format!("png/{zoom}/{x}/{y}.png"), format!("jpeg/{zoom}/{x}/{y}.jpg"));
        folder.write(&png, USUAL.paint(tile, quarters));
        folder.write(&jpeg, "");
        let (picture, driver) =
            (gdal::Dataset::open(folder.path(&png)).unwrap(), DriverManager::get_driver_by_name("JPEG"));
        picture.create_copy(&driver.unwrap(), folder.path(&jpeg), &Default::default()).unwrap();
    }
    let server = Server::new(|request| Reply::new(200, USUAL.paint(request.tile().unwrap(), quarters)));
    for imagery in ["png".into(), "--imagery jpeg".into(), format!("--imagery {} --allow-network", server.template())] {
        let ground = folder.render_tiles(&format!("hill.pmtiles {imagery} --top-down"));
        let is_clear = |offset: DVec2| offset.x > 0.008 && offset.y > 0.004 && offset.x < 0.07 && offset.y < 0.035;
        for (colour, degrees, _) in ground.into_iter().filter(|(_, degrees, _)| is_clear((*degrees - PEAK).abs())) {
            let is_right = colour.iter().zip(quarters(degrees)).all(|(found, right)| found.abs_diff(right) < 6);
            assert!(is_right, "{imagery}: {colour:?} at {degrees}");
        }
    }
}

#[test]
fn a_large_image_shows_its_own_pixels_from_close_by() {
    // Stripes of two pixels, which are 20 cm wide. At 8,192 pixels a side they would be an even grey.
    let folder = Folder::with_scene();
    image::RgbImage::from_fn(20_000, 200, |x, _| image::Rgb([if x / 2 % 2 == 0 { 255 } else { 0 }, 0, 90]))
        .save(folder.path("photo.png"))
        .unwrap();
    folder.write("photo.pgw", format!("0.2\n0\n0\n-0.2\n{}\n{}\n", ORIGIN[0] + 0.1, ORIGIN[1] + 2019.9));
    let [x, y] = ORIGIN.map(|origin| origin + 2000.0);
    let z = crate::rig::hills(x, y);
    let ground = folder.render(&format!("dem.tif photo.png --eye {x},{},{} --target {x},{y},{z}", y - 1.0, z + 12.0));
    let phase = |place: &[f64; 3]| (place[0] - ORIGIN[0]) / 0.4 % 2.0;
    let mid_stripe: Vec<_> = ground.iter().filter(|(_, place)| (phase(place).fract() - 0.5).abs() < 0.1).collect();
    assert!(mid_stripe.len() > 5000);
    for (colour, place) in mid_stripe {
        assert!(if phase(place) < 1.0 { colour[0] > 190 } else { colour[0] < 130 }, "{colour:?} at {place:?}");
    }
}

#[test]
fn imagery_goes_under_the_layers_of_a_scene_and_fills_its_bounds() {
    let server = Server::new(|request| Reply::new(200, USUAL.paint(request.tile().unwrap(), |_| [0, 0, 200])));
    let folder = Folder::with_walk();
    folder
        .write("scene.toml", "version = 1\n[[layer]]\nsource = 'walk.geojson'\nstyle = { stroke = 'red', width = 5 }");
    let flags = "--allow-network --bounds 8.5,59.8,9.5,60.2 --top-down";
    let ground = folder.render(&format!("scene.toml --imagery {} {flags}", server.template()));
    assert!(ground.iter().any(|(colour, _)| *colour == [255, 0, 0]));
    assert!(ground.iter().any(|(colour, [longitude, ..])| *colour == [0, 0, 200] && *longitude > 9.4));
}
