//! Anti-aliasing. An edge pixel matches its exact coverage roughly in a single frame, and closely in a still image.

use bevy::math::DVec2;
use bevy_drape::{Layer, Pose, Quality, Width};

use crate::rig::*;

/// Returns the mean difference between the red channel and the exact coverage, over the pixels on an edge.
///
/// `is_red` says whether a position in the image, in pixels, lies inside the shape.
fn mean_coverage_error(pixels: &[[u8; 3]], is_red: impl Fn(DVec2) -> bool) -> f64 {
    // Samples a pixel on a grid of `side` × `side` positions.
    let coverage = |index: usize, side: u32| {
        let corner = pixel_coords(index).as_dvec2();
        let sample = |i: u32| corner + (DVec2::new((i % side).into(), (i / side).into()) + 0.5) / f64::from(side);
        let covered = (0..side * side).filter(|&i| is_red(sample(i))).count();
        covered as f64 / f64::from(side * side)
    };
    let on_edge: Vec<usize> = (0..pixels.len()).filter(|&index| coverage(index, 4).fract() > 0.0).collect();
    assert!(on_edge.len() > 200);
    let errors = on_edge.iter().map(|&index| (f64::from(pixels[index][0]) / 255.0 - coverage(index, 12)).abs());
    errors.sum::<f64>() / on_edge.len() as f64
}

/// Returns the [`mean_coverage_error`] of a red polygon on level ground: without anti-aliasing, in a single frame, in a
/// still image, and in a still image at the best quality.
fn errors_by_quality(
    mode: DrawMode,
    corners: &[(f64, f64)],
    is_inside: impl Fn(DVec2) -> bool,
    view: Pose,
) -> [f64; 4] {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(Layer::new([polygon(&[corners])]), filled(RED));
    let aliased = rig.render(mode, view);
    let is_red = |pixel: DVec2| {
        let (origin, direction) = aliased.view.ray(pixel);
        direction.z < 0.0 && is_inside((origin - direction * origin.z / direction.z).truncate())
    };
    rig.settings().quality = Quality::Normal;
    let still = rig.render(mode, view).pixels;
    rig.draw().unwrap();
    let moving = rig.last_picture().unwrap().pixels;
    rig.settings().quality = Quality::Best;
    let best = rig.render(mode, view).pixels;
    [&aliased.pixels, &moving, &still, &best].map(|pixels| mean_coverage_error(pixels, is_red))
}

fn assert_converges(mode: DrawMode, [aliased, moving, still, best]: [f64; 4]) {
    let message = format!("{mode:?}: {aliased}, {moving}, {still}, {best}");
    assert!(moving < 0.5 * aliased, "{message}");
    // A still image averages five frames, so its coverage is in fifths. That rounding alone has a mean error of 0.05.
    assert!(still < 0.065, "{message}");
    assert!(best < 0.05, "{message}");
}

#[test]
fn near_fills_are_smooth() {
    let corners = [(1940.0, 1950.0), (2060.0, 1975.0), (2020.0, 2055.0)];
    let is_inside = |point: DVec2| {
        (0..3).all(|i| {
            let start = DVec2::from(corners[i]);
            let end = DVec2::from(corners[(i + 1) % 3]);
            (end - start).perp_dot(point - start) > 0.0
        })
    };
    for mode in [DrawMode::Hybrid, DrawMode::Volumes] {
        assert_converges(
            mode,
            errors_by_quality(mode, &corners, is_inside, pose([2000.0, 1980.0, 160.0], [2000.0, 2000.0, 0.0])),
        );
    }
}

#[test]
fn skylines_are_smooth_under_every_overlay() {
    for mode in NEAR_MODES {
        let view = pose([1000.0, -3000.0, 3000.0], [2000.0, 2000.0, 0.0]);
        // The polygon is larger than the terrain, so the only edges in the image are those of the terrain.
        let is_on_terrain = |point| in_square(point, 0.0, 0.0, 4000.0);
        assert_converges(mode, errors_by_quality(mode, &square(-500.0, -500.0, 5000.0), is_on_terrain, view));
    }
}

#[test]
fn anti_aliasing_keeps_the_width_and_the_brightness_of_a_line() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(Layer::new([line(&[(1900.0, 0.0), (2100.0, 4000.0)])]), stroked(Width::Pixels(2.0)));
    rig.settings().quality = Quality::Normal;
    let shot = rig.render(DrawMode::Hybrid, pose([2000.0, 1990.0, 900.0], [2000.0, 2000.0, 0.0]));
    for (row, pixels) in shot.pixels.chunks(SIZE.x as usize).enumerate() {
        let width_px = shot.red_width_px(row * SIZE.x as usize);
        let brightest = pixels.iter().map(|pixel| pixel[0]).max().unwrap();
        assert!((width_px - 2.0).abs() < 0.15, "row {row}: {width_px} px");
        assert!(brightest > 235, "row {row}: up to {brightest}");
    }
}
