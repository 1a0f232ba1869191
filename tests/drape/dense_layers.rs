//! The level of detail of dense layers, which have many small polygons or points.

use bevy::prelude::*;
use bevy_drape::geo::{Geometry, Point};
use bevy_drape::{Layer, Pose, Width};
use drape_vector::ViewPaint;

use crate::rig::*;

/// Returns a layer with a square that is `side` metres wide on each of the [`lots`].
fn town(side: f64) -> Layer {
    Layer::new(lots().map(|(x, y)| polygon(&[&square(x, y, side)])))
}

/// Returns a grid of 100 × 100 positions, 10 m apart, over the central square kilometre of the terrain.
fn lots() -> impl Iterator<Item = (f64, f64)> {
    (0..10_000).map(|i| (1500.0 + 10.0 * f64::from(i % 100), 1500.0 + 10.0 * f64::from(i / 100)))
}

/// Returns a pose that looks down on the terrain from `height_m`.
fn above(height_m: f64) -> Pose {
    pose([2000., 2000. - 0.3 * height_m, height_m], [2000., 2000., 0.])
}

/// Returns the mean and the standard deviation of the red channel, over the pixels that are well inside the town.
fn red_statistics(shot: &Shot) -> (f64, f64) {
    let mut reds = Vec::new();
    for (pixel, ground) in shot.pixels.iter().zip(&shot.ground) {
        if ground.is_some_and(|position| in_square(position.truncate(), 1600., 1600., 800.)) {
            reds.push(f64::from(pixel[0]));
        }
    }
    let count = reds.len() as f64;
    let mean = reds.iter().sum::<f64>() / count;
    let variance = reds.iter().map(|red| (red - mean).powi(2)).sum::<f64>() / count;
    (mean, variance.sqrt())
}

/// Returns the number of vertices that the camera drew in the last frame.
fn drawn_vertices(rig: &Rig) -> usize {
    rig.camera_component::<ViewPaint>().unwrap().vertices()
}

#[test]
fn a_town_has_the_same_mean_colour_at_every_distance_and_is_uniform_from_afar() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(town(5.0), filled(RED));
    for mode in [DrawMode::Hybrid, DrawMode::Deferred] {
        for step in 0..14 {
            let height_m = 8000.0 * 0.72_f64.powi(step);
            let (mean, deviation) = red_statistics(&rig.render(mode, above(height_m)));
            // The squares cover a quarter of the ground, and a quarter of 255 is 64.
            assert!((mean - 64.0).abs() < 5.0, "{mode:?} from {height_m}: {mean}");
            if height_m >= 4000.0 {
                assert!(deviation < 12.0, "{mode:?} from {height_m}: ± {deviation}");
                assert_eq!(drawn_vertices(&rig), 0, "{mode:?} from {height_m}");
            }
        }
        let is_built = |p: bevy::math::DVec2| p.x % 10.0 < 5.0 && p.y % 10.0 < 5.0;
        assert!(rig.render(mode, above(60.0)).assert_colours(|p| red_if(is_built(p))) > 5000);
    }
    // The volumes method has no level of detail, so it draws all four corners of every square.
    rig.render(DrawMode::Volumes, above(8000.0));
    assert!(drawn_vertices(&rig) >= 40_000);
}

#[test]
fn outlines_fade_with_their_polygons_and_never_jump() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(town(10.0), filled(BLUE).with_stroke(Srgba::RED, Width::Pixels(1.0)));
    for mode in [DrawMode::Hybrid, DrawMode::Deferred] {
        for step in 0..16 {
            let shot = rig.render(mode, above(3000.0 * 0.82_f64.powi(step)));
            // The outlines form a grid of lines that are one pixel wide. The fraction of the image that they cover
            // stops growing once the cells of the grid are smaller than 12 pixels.
            let cell_px = (10.0 / shot.view.pixel_m([2000., 2000., 0.].into())).max(12.0);
            let expected = 255.0 * (1.0 - (1.0 - 1.0 / cell_px).powi(2));
            let (red, _) = red_statistics(&shot);
            assert!((red - expected).abs() < 0.25 * expected, "{}: got {red}, expected {expected}", shot.description);
        }
        assert!(rig.render(mode, above(60.0)).pixels.iter().any(|pixel| pixel[0] > 240));
    }
}

#[test]
fn dense_points_are_thinned_and_culled_but_an_isolated_point_is_kept() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let points = lots().chain([(300.0, 300.0)]).map(|(x, y)| Geometry::from(Point::new(x, y)));
    rig.show_only(Layer::new(points), filled(RED));

    let far = rig.render(DrawMode::Hybrid, above(8000.0));
    let (mean_red, _) = red_statistics(&far);
    assert!(drawn_vertices(&rig) < 1000, "{} vertices", drawn_vertices(&rig));
    assert!(mean_red > 150.0, "{mean_red}");
    assert_eq!(far.colour_at([300., 300., 0.]), RED);

    let near = rig.render(DrawMode::Hybrid, above(150.0));
    assert!(drawn_vertices(&rig) < 5000);
    for (x, y) in lots().filter(|&(x, y)| in_square((x, y).into(), 1960., 1960., 80.)) {
        assert_eq!(near.colour_at([x, y, 0.]), RED);
    }
}

#[test]
fn dense_markers_leave_the_ground_visible_unless_thinning_is_off() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.settings().plain = false;
    for (thin, expected_fraction) in [(None, 0.05..0.5), (Some(false), 0.9..1.1)] {
        let mut style = filled(RED);
        style.thin = thin;
        style.marker_outline = Some(Srgba::RED.into());
        rig.show_only(Layer::new(lots().map(Point::from)), style);
        let pixels = rig.render(DrawMode::Hybrid, above(600.0)).pixels;
        let red_fraction =
            pixels.iter().filter(|pixel| pixel[0] > 200 && pixel[1] < 100).count() as f64 / pixels.len() as f64;
        assert!(expected_fraction.contains(&red_fraction), "{thin:?}: {red_fraction}");
    }
}
