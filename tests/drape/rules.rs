//! Filters, style rules and symbols, checked in rendered images.

use bevy::ecs::system::RunSystemOnce;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{DrapeQuery, Filter, Hatch, Layer, Marker, Pose, Rule, Rules, Style, Width};

use crate::rig::*;

fn rule(filter: &str, style: Style) -> Rule {
    Rule::new(Filter::new(filter).unwrap(), style)
}

/// Returns a pose that looks down on the terrain from `height_m`.
fn above(height_m: f64) -> Pose {
    pose([2000., 1999., height_m], [2000., 2000., 0.])
}

/// Returns the colour of level ground at `x`, `y`.
fn colour_at(shot: &Shot, x: f64, y: f64) -> [u8; 3] {
    shot.colour_at([x, y, 0.0])
}

#[test]
fn the_first_rule_is_drawn_on_top_and_filtered_features_are_neither_drawn_nor_picked() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let squares = [1000., 1400., 2400.].map(|x| polygon(&[&square(x, 1600., 800.)]));
    let layer = rig.show_only(Layer::new(squares).with_attribute("n", 1..=3_i64), filled(RED));
    rig.world_mut().entity_mut(layer).insert((Filter::new("n < 3").unwrap(), Rules(vec![rule("n = 1", filled(BLUE))])));
    let colour = |p: DVec2| match [1000., 1400.].map(|x| in_square(p, x, 1600., 800.)) {
        [true, _] => BLUE,
        [_, true] => RED,
        _ => BLACK,
    };
    for mode in ALL_MODES {
        assert!(rig.render(mode, above(3000.0)).assert_colours(colour) > 5000);
    }
    let pick = |query: DrapeQuery| {
        [1600., 2800.]
            .map(|x| query.feature_under(Ray3d::new(vec3(x, 99., -2000.), Dir3::NEG_Y), 0.0).map(|hit| hit.index))
    };
    assert_eq!(rig.world_mut().run_system_once(pick).unwrap(), [Some(0), None]);

    rig.world_mut().entity_mut(layer).insert(Filter::new("m < 3").unwrap());
    assert!(rig.picture().unwrap_err().to_string().contains("the nearest is `n`"));
}

#[test]
fn fills_lines_and_markers_change_with_distance() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let shapes = [
        polygon(&[&square(1750., 1900., 200.)]),
        line(&[(2000., 1800.), (2000., 2200.)]),
        Point::new(2150., 2000.).into(),
        polygon(&[&square(1700., 1850., 290.)]),
    ];
    let layer = rig.show_only(Layer::new(shapes).with_attribute("n", 0..4_i64), filled([0, 255, 0]));
    let rule_within = |colour: [u8; 3], max_distance_m: f64| {
        let mut style = filled(colour).with_stroke(Srgba::from_u8_array_no_alpha(colour), Width::Pixels(4.0));
        style.max_distance = Some(max_distance_m);
        rule("n < 3", style)
    };
    rig.world_mut().entity_mut(layer).insert(Rules(vec![rule_within(RED, 1200.0), rule_within(BLUE, 3000.0)]));
    // Beyond the range of both rules, only the fourth feature remains, which no rule matches.
    for mode in ALL_MODES {
        for (height_m, expected) in [(700.0, [RED; 3]), (2000.0, [BLUE; 3]), (4000.0, [[0, 255, 0], BLACK, BLACK])] {
            let shot = rig.render(mode, above(height_m));
            assert_eq!([1850., 2000., 2150.].map(|x| colour_at(&shot, x, 2000.)), expected, "{}", shot.description);
        }
    }
}

#[test]
fn a_width_in_metres_respects_its_minimum_in_pixels_and_casings_merge_at_a_junction() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let roads = [line(&[(2000., 500.), (2000., 3500.)]), line(&[(500., 2000.), (3500., 2000.)])];
    let mut style = stroked(Width::Metres(10.0));
    style.min_width = Some(3.0);
    style.casing = Some(Srgba::BLUE.into());
    style.casing_width = Some(2.0);
    let layer = rig.show_only(Layer::new(roads).with_attribute("n", 0..2_i64), style);
    rig.world_mut().entity_mut(layer).insert(Rules(vec![rule("n = 1", stroked(Width::Metres(6.0)))]));
    for mode in ALL_MODES {
        for height_m in [200.0, 3000.0] {
            let shot = rig.render(mode, above(height_m));
            let pixel_m = shot.view.pixel_m([2000., 2000., 0.].into());
            let width_px = shot.red_width_px(shot.pixel_index([2000., 2000. + 40.0 * pixel_m, 0.].into()));
            assert!((width_px - (10.0 / pixel_m).max(3.0)).abs() < 0.5, "{}: {width_px}", shot.description);
            // The casing of the other road must not cut across this one.
            for step in -20..20 {
                assert_eq!(colour_at(&shot, 2000., 2000. + f64::from(step) * pixel_m), RED, "{}", shot.description);
            }
            assert!(shot.pixels.iter().filter(|&&pixel| pixel == BLUE).count() > 500, "{}", shot.description);
        }
    }
}

#[test]
fn hatching_keeps_its_direction_and_spacing_at_any_distance_and_is_see_through() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let layer = Layer::new([1000., 1010.].map(|corner| polygon(&[&square(corner, corner, 2000.)])));
    let layer = rig.show_only(layer.with_attribute("n", 0..2_i64), filled(BLUE));
    let mut hatched = Style::default().with_fill(Srgba::NONE);
    hatched.hatch = Some(Hatch::Vertical);
    hatched.hatch_colour = Some(Srgba::RED.into());
    rig.world_mut().entity_mut(layer).insert(Rules(vec![rule("n = 0", hatched)]));
    for (mode, height_m) in ALL_MODES.into_iter().flat_map(|mode| [(mode, 50.0), (mode, 4000.0)]) {
        let shot = rig.render(mode, pose([2000., 2000., height_m], [2000., 2000., 0.]));
        let row = |y: usize| &shot.pixels[y * SIZE.x as usize..][110..210];
        let lines = row(120).windows(2).filter(|pair| pair[0][0] < 60 && pair[1][0] >= 60).count();
        assert!((7..=16).contains(&lines), "{}: {lines}", shot.description);
        assert!(row(120).contains(&BLUE), "{}", shot.description);
        // Vertical lines cross every row at the same columns.
        assert!(row(90).iter().zip(row(150)).all(|(a, b)| a[0].abs_diff(b[0]) < 25), "{}", shot.description);
    }
}

#[test]
fn markers_have_their_shapes_and_stand_upright() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    // For each shape: whether it covers a pixel towards its top right corner, and one towards its bottom right corner.
    let shapes = [
        (Marker::Square, [true, true]),
        (Marker::Circle, [false, false]),
        (Marker::Diamond, [false, false]),
        (Marker::Cross, [false, false]),
        (Marker::Triangle, [false, true]),
    ];
    for (shape, corners) in shapes {
        let mut style = filled(RED);
        style.marker = Some(shape);
        style.marker_size = Some(60.0);
        rig.show_only(Layer::new([Point::new(2000., 2000.)]), style);
        let pixels = rig.render(DrawMode::Hybrid, above(1000.0)).pixels;
        assert_eq!([120 - 24, 120 + 18].map(|y| pixels[y * 320 + 160 + 25] == RED), corners, "{shape:?}");
        assert!((1900..3100).contains(&pixels.iter().filter(|&&pixel| pixel == RED).count()), "{shape:?}");
    }
}
