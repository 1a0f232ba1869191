//! The level of detail of small features, and of points.

use bevy::prelude::*;
use bevy_drape::geo::{Geometry, Point};
use bevy_drape::{Layer, Pose, Width};
use drape_vector::ViewPaint;

use crate::rig::*;

/// A square of this side in each 10 m, over the middle kilometre.
fn town(side: f64) -> Layer {
    Layer::new(lots().map(|(x, y)| polygon(&[&square(x, y, side)])))
}

fn lots() -> impl Iterator<Item = (f64, f64)> {
    (0..10_000).map(|i| (1500.0 + 10.0 * f64::from(i % 100), 1500.0 + 10.0 * f64::from(i / 100)))
}

fn above(height_m: f64) -> Pose {
    pose([2000., 2000. - 0.3 * height_m, height_m], [2000., 2000., 0.])
}

/// The mean and the standard deviation of one channel, well inside the town.
fn tint(shot: &Shot, channel: usize) -> (f64, f64) {
    let inside = shot
        .pixels
        .iter()
        .zip(&shot.ground)
        .filter(|(_, p)| p.is_some_and(|p| in_square(p.truncate(), 1600., 1600., 800.)));
    let values: Vec<f64> = inside.map(|(pixel, _)| pixel[channel].into()).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

fn vertices(rig: &Rig) -> usize {
    rig.camera_component::<ViewPaint>().unwrap().vertices()
}

#[test]
fn a_town_keeps_its_tint_all_the_way_down_and_is_even_from_afar() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(town(5.0), filled(RED));
    for way in [Way::Hybrid, Way::Deferred] {
        for step in 0..14 {
            let height_m = 8000.0 * 0.72_f64.powi(step);
            let (mean, deviation) = tint(&rig.shoot(way, above(height_m)), 0);
            assert!((mean - 64.0).abs() < 5.0, "{way:?} from {height_m}: {mean}");
            assert!(
                height_m < 4000.0 || (deviation < 12.0 && vertices(&rig) == 0),
                "{way:?} from {height_m}: ± {deviation}"
            );
        }
        let is_built = |p: bevy::math::DVec2| p.x % 10.0 < 5.0 && p.y % 10.0 < 5.0;
        assert!(rig.shoot(way, above(60.0)).assert_colours(|p| if is_built(p) { RED } else { BLACK }) > 5000);
    }
    rig.shoot(Way::Volumes, above(8000.0));
    assert!(vertices(&rig) >= 40_000);
}

#[test]
fn outlines_fade_with_their_polygons_and_never_jump() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(town(10.0), filled(BLUE).with_stroke(Srgba::RED, Width::Pixels(1.0)));
    for way in [Way::Hybrid, Way::Deferred] {
        for step in 0..16 {
            let shot = rig.shoot(way, above(3000.0 * 0.82_f64.powi(step)));
            // Lines of one pixel take this much of a grid, and no more once its cells are under 12 pixels.
            let cell_px = (10.0 / shot.view.pixel_m([2000., 2000., 0.].into())).max(12.0);
            let (red, right) = (tint(&shot, 0).0, 255.0 * (1.0 - (1.0 - 1.0 / cell_px).powi(2)));
            assert!((red - right).abs() < 0.25 * right, "{}: {red} for {right}", shot.what);
        }
        assert!(rig.shoot(way, above(60.0)).pixels.iter().any(|pixel| pixel[0] > 240));
    }
}

#[test]
fn points_cost_what_can_be_seen_of_them() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let points = lots().chain([(300.0, 300.0)]).map(|(x, y)| Geometry::from(Point::new(x, y)));
    rig.show(Layer::new(points), filled(RED));

    let far = rig.shoot(Way::Hybrid, above(8000.0));
    assert!(vertices(&rig) < 1000 && tint(&far, 0).0 > 150.0, "{} and {:?}", vertices(&rig), tint(&far, 0));
    assert_eq!(far.pixels[far.index([300., 300., 0.].into())], RED);

    let near = rig.shoot(Way::Hybrid, above(150.0));
    assert!(vertices(&rig) < 5000);
    for (x, y) in lots().filter(|&(x, y)| in_square((x, y).into(), 1960., 1960., 80.)) {
        assert_eq!(near.pixels[near.index([x, y, 0.].into())], RED);
    }
}

#[test]
fn crowded_markers_leave_the_ground_in_sight_unless_their_style_says_otherwise() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.settings().plain = false;
    for (thin, shares) in [(None, 0.05..0.5), (Some(false), 0.9..1.1)] {
        let mut style = filled(RED);
        (style.thin, style.marker_outline) = (thin, Some(Srgba::RED.into()));
        rig.show(Layer::new(lots().map(Point::from)), style);
        let pixels = rig.shoot(Way::Hybrid, above(600.0)).pixels;
        let share = pixels.iter().filter(|pixel| pixel[0] > 200 && pixel[1] < 100).count() as f64 / pixels.len() as f64;
        assert!(shares.contains(&share), "{thin:?}: {share}");
    }
}
