//! Edges are blended as much as they cover each pixel: roughly in one frame, and closely in a still.

use bevy::math::DVec2;
use bevy_drape::{Layer, Quality};

use crate::rig::*;

/// How far the red along an edge is from the share of each pixel that `is_red`, at the mean.
fn error(pixels: &[[u8; 3]], is_red: impl Fn(DVec2) -> bool) -> f64 {
    let share = |index: usize, side: u32| {
        let corner = DVec2::new((index as u32 % SIZE.x).into(), (index as u32 / SIZE.x).into());
        let places = (0..side * side)
            .map(|i| corner + (DVec2::new((i % side).into(), (i / side).into()) + 0.5) / f64::from(side));
        places.filter(|&place| is_red(place)).count() as f64 / f64::from(side * side)
    };
    let on_edge: Vec<usize> = (0..pixels.len()).filter(|&index| share(index, 4).fract() > 0.0).collect();
    assert!(on_edge.len() > 200);
    on_edge.iter().map(|&index| (f64::from(pixels[index][0]) / 255.0 - share(index, 12)).abs()).sum::<f64>()
        / on_edge.len() as f64
}

/// For a red polygon on level ground: with no smoothing, in motion, at rest, and at the best quality.
fn errors(way: Way, corners: &[(f64, f64)], is_inside: impl Fn(DVec2) -> bool, view: bevy_drape::Pose) -> [f64; 4] {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(Layer::new([polygon(&[corners])]), filled(RED));
    let stepped = rig.shoot(way, view);
    let is_red = |pixel: DVec2| {
        let (start, step) = stepped.view.ray(pixel);
        step.z < 0.0 && is_inside((start - step * start.z / step.z).truncate())
    };
    rig.settings().quality = Quality::Normal;
    let still = rig.shoot(way, view).pixels;
    rig.draw().unwrap();
    let moving = rig.last_picture().unwrap().pixels;
    rig.settings().quality = Quality::Best;
    [&stepped.pixels, &moving, &still, &rig.shoot(way, view).pixels].map(|pixels| error(pixels, is_red))
}

fn assert_converges(way: Way, [stepped, moving, still, best]: [f64; 4]) {
    // Five frames tell a pixel's share in fifths, and that rounding alone is off by 0.05 at the mean.
    let is_good = moving < 0.5 * stepped && still < 0.065 && best < 0.05;
    assert!(is_good, "{way:?}: {stepped}, {moving}, {still}, {best}");
}

#[test]
fn near_fills_are_smooth() {
    let corners = [(1940.0, 1950.0), (2060.0, 1975.0), (2020.0, 2055.0)];
    let is_inside = |place: DVec2| {
        (0..3).all(|i| {
            (DVec2::from(corners[(i + 1) % 3]) - DVec2::from(corners[i])).perp_dot(place - DVec2::from(corners[i]))
                > 0.0
        })
    };
    for way in [Way::Hybrid, Way::Volumes] {
        assert_converges(way, errors(way, &corners, is_inside, pose([2000.0, 1980.0, 160.0], [2000.0, 2000.0, 0.0])));
    }
}

#[test]
fn skylines_are_smooth_under_every_overlay() {
    for way in NEAR_WAYS {
        let view = pose([1000.0, -3000.0, 3000.0], [2000.0, 2000.0, 0.0]);
        assert_converges(
            way,
            errors(way, &square(-500.0, -500.0, 5000.0), |place| in_square(place, 0.0, 0.0, 4000.0), view),
        );
    }
}

#[test]
fn smoothing_keeps_a_line_as_sharp_and_as_wide() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(Layer::new([line(&[(1900.0, 0.0), (2100.0, 4000.0)])]), stroked(bevy_drape::Width::Pixels(2.0)));
    rig.settings().quality = Quality::Normal;
    let shot = rig.shoot(Way::Hybrid, pose([2000.0, 1990.0, 900.0], [2000.0, 2000.0, 0.0]));
    for (row, pixels) in shot.pixels.chunks(SIZE.x as usize).enumerate() {
        let (width_px, brightest) =
            (shot.width_px(row * SIZE.x as usize), pixels.iter().map(|pixel| pixel[0]).max().unwrap());
        assert!((width_px - 2.0).abs() < 0.15 && brightest > 235, "row {row}: {width_px} px, up to {brightest}");
    }
}
