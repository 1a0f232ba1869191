//! Images for print: `--scale`, tiled rendering, a transparent sky, and the title, scale bar and north arrow.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::capture::{Poster, PosterImage, PosterOptions};
use bevy_drape::geo::Point;
use bevy_drape::{DrapePlugins, Extrusion, Layer, Style, TopDown, Width, without_pbr};
use drape_labels::Decorations;

use crate::folder::*;
use crate::rig::*;

/// Renders a poster with shadows, fills, dashes, markers, buildings, labels and a title.
///
/// It is 2,300 pixels wide, so it is rendered in tiles if the adapter's texture limit, `max_side_px`, is less.
fn render_poster(max_side_px: u32, is_top_down: bool) -> PosterImage {
    let options = PosterOptions { size: UVec2::new(1150, 200), scale: 2.0, is_transparent: false, allows_tiles: true };
    let limit_textures = |limits: &mut wgpu::Limits| limits.max_texture_dimension_2d = max_side_px;
    let mut poster = Poster::new(options, DrapePlugins, without_pbr, limit_textures).unwrap();
    let camera = poster.camera();
    let world = poster.world_mut();
    world.spawn(terrain(|x, y| 3.0 * hills(x, y)));
    let mut style = Style::default().with_fill(Srgba::BLUE).with_stroke(Srgba::RED, Width::Pixels(3.0));
    style.dash = Some([8.0, 5.0]);
    style.label = Some("name".into());
    style.extrude = Some(Extrusion::Metres(60.0));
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
fn a_tiled_poster_matches_one_rendered_in_a_single_frame() {
    for is_top_down in [false, true] {
        let [whole, tiled] = [4096, 2048].map(|max_side_px| render_poster(max_side_px, is_top_down));
        assert_eq!(tiled.picture.size, UVec2::new(2300, 400));
        assert_eq!(whole.picture.size, tiled.picture.size);
        let differing = count_differing(&whole.picture.pixels, &tiled.picture.pixels, 40);
        assert!(differing < 60, "{differing} pixels differ");
        let [whole, tiled] = [whole, tiled].map(|image| image.ground_positions.unwrap().values);
        assert!(whole.iter().zip(tiled).filter(|&(&a, b)| DVec3::from(a).distance(b.into()) > 1.0).count() < 60);
    }
}

#[test]
fn scale_enlarges_the_image_its_labels_and_the_ground_raster_alike() {
    let folder = Folder::with_scene();
    // Returns the box of the first label, in unscaled pixels.
    let draw = |scale: u32| {
        let flags = format!("--style label=name --top-down --size 200x150 --scale {scale} --ground ground.tif");
        let report = folder.run_json(&format!("render dem.tif halves.geojson -o view.png --overwrite {flags}"));
        let (width, height) = gdal::Dataset::open(folder.path("ground.tif")).unwrap().raster_size();
        assert_eq!((width, height), (200 * scale as usize, 150 * scale as usize));
        assert_eq!(folder.read_pixels("view.png").len(), width * height);
        numbers::<4>(&report["labels"][0]["boxes"][0]).map(|side| side / f64::from(scale))
    };
    assert_near(draw(3), draw(1), 2.0);
    folder.assert_refused("render dem.tif -o no.png --size 8000x100 --scale 5", &["32768"]);
}

#[test]
fn the_sky_can_be_transparent_and_only_requested_decorations_are_drawn() {
    let folder = Folder::with_scene();
    // Returns whether something is drawn in the places of the title, the scale bar and the north arrow.
    let opaque_corners = |flags: &str| {
        folder.run_json(&format!("render dem.tif -o view.png --overwrite --size 900x300 --transparent {flags}"));
        let picture = image::open(folder.path("view.png")).unwrap().to_rgba8();
        let is_blended = |pixel: &&image::Rgba<u8>| (60..200).contains(&pixel[3]);
        assert_eq!(picture[(450, 150)][3], 255);
        assert!(picture.pixels().filter(is_blended).count() > 100, "the skyline should be anti-aliased");
        [(30, 30), (30, 272), (860, 40)].map(|place| picture[place][3] > 200)
    };
    assert_eq!(opaque_corners(""), [false; 3]);
    assert_eq!(opaque_corners("--title <b>Hills --plain"), [true, false, false]);
    assert_eq!(opaque_corners("--scale-bar --north-arrow"), [false, true, true]);
}
