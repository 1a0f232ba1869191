//! `--scale`, tiles, a clear sky, and what goes in the margins.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::capture::{Poster, PosterImage, PosterOptions};
use bevy_drape::geo::Point;
use bevy_drape::{DrapePlugins, Extrusion, Layer, Style, TopDown, Width, without_pbr};
use drape_labels::Decorations;

use crate::folder::*;
use crate::rig::*;

/// Shadows, fills, dashes, markers, buildings, labels and a title, on an adapter whose textures have a limit.
fn print(most_side_px: u32, is_top_down: bool) -> PosterImage {
    let options = PosterOptions { size: UVec2::new(1150, 200), scale: 2.0, is_transparent: false, allows_tiles: true };
    let mut poster =
        Poster::new(options, DrapePlugins, without_pbr, |limits| limits.max_texture_dimension_2d = most_side_px)
            .unwrap();
    let (camera, world) = (poster.camera(), poster.world_mut());
    world.spawn(terrain(|x, y| 3.0 * hills(x, y)));
    let mut style = Style::default().with_fill(Srgba::BLUE).with_stroke(Srgba::RED, Width::Pixels(3.0));
    (style.dash, style.label, style.extrude) = (Some([8.0, 5.0]), Some("name".into()), Some(Extrusion::Metres(60.0)));
    let features = [
        line(&[(0.0, 1900.0), (4000.0, 2100.0)]),
        polygon(&[&square(1900.0, 2150.0, 200.0)]),
        Point::new(1990.0, 1850.0).into(),
    ];
    world.spawn((
        Layer::new(features).with_attribute("name", ["The long road", "A tall block", "A place on the seam"]),
        style,
    ));
    world.entity_mut(camera).insert(Decorations {
        title: Some("Wide ".repeat(14)),
        has_scale_bar: true,
        has_north_arrow: true,
    });
    if is_top_down {
        world.entity_mut(camera).insert(TopDown);
    }
    poster.look(pose([2000.0, 1500.0, 7000.0], [2000.0, 2000.0, 6000.0]));
    poster.render(true, |_| {}).unwrap()
}

#[test]
fn tiles_give_the_picture_that_one_frame_does() {
    for is_top_down in [false, true] {
        let [whole, tiled] = [4096, 2048].map(|most_side_px| print(most_side_px, is_top_down));
        assert_eq!((tiled.picture.size, whole.picture.size), (UVec2::new(2300, 400), tiled.picture.size));
        let pixels = whole.picture.pixels.iter().zip(&tiled.picture.pixels);
        let differing = pixels.filter(|(a, b)| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > 40)).count();
        assert!(differing < 60, "{differing} pixels differ");
        let [whole, tiled] = [whole, tiled].map(|image| image.ground_positions.unwrap().values);
        assert!(whole.iter().zip(tiled).filter(|&(&a, b)| DVec3::from(a).distance(b.into()) > 1.0).count() < 60);
    }
}

#[test]
fn a_scale_enlarges_lines_and_labels_and_the_ground_follows() {
    let folder = Folder::with_scene();
    let draw = |scale: u32| {
        let flags = format!("--style label=name --top-down --size 200x150 --scale {scale} --ground ground.tif");
        let answer = folder.json(&format!("render dem.tif halves.geojson -o view.png --overwrite {flags}"));
        let size = gdal::Dataset::open(folder.path("ground.tif")).unwrap().raster_size();
        assert_eq!(
            (size, folder.pixels("view.png").len()),
            ((200 * scale as usize, 150 * scale as usize), size.0 * size.1)
        );
        numbers::<4>(&answer["labels"][0]["boxes"][0]).map(|side| side / f64::from(scale))
    };
    assert_near(draw(3), draw(1), 2.0);
    folder.refused("render dem.tif -o no.png --size 8000x100 --scale 5", &["32768"]);
}

#[test]
fn the_sky_can_be_clear_and_margins_get_only_what_is_asked_for() {
    let folder = Folder::with_scene();
    let opaque_corners = |flags: &str| {
        folder.json(&format!("render dem.tif -o view.png --overwrite --size 900x300 --transparent {flags}"));
        let picture = image::open(folder.path("view.png")).unwrap().to_rgba8();
        let is_blended = |pixel: &&image::Rgba<u8>| (60..200).contains(&pixel[3]);
        assert!(picture[(450, 150)][3] == 255 && picture.pixels().filter(is_blended).count() > 100);
        [(30, 30), (30, 272), (860, 40)].map(|place| picture[place][3] > 200)
    };
    assert_eq!(opaque_corners(""), [false; 3]);
    assert_eq!(opaque_corners("--title <b>Hills --plain"), [true, false, false]);
    assert_eq!(opaque_corners("--scale-bar --north-arrow"), [false, true, true]);
}
