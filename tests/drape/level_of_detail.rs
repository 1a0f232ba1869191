//! Levels of detail, and the tools that override or inspect them: the lens, focus and the frozen camera.

use bevy::math::{DVec2, DVec3};
use bevy_drape::{Focus, Layer, Refinement, Width};
use drape_render::{Inspection, Lens};
use drape_vector::ViewLevels;

use crate::rig::*;

/// Returns the x of a zigzag border at `y`. Its teeth are 40 m deep, so a tolerance of 60 m removes them.
fn zigzag_x(y: f64) -> f64 {
    2000.0 + 40.0 * ((y / 100.0).rem_euclid(2.0) - 1.0).abs()
}

/// Returns a layer with one polygon, which covers the terrain west of the zigzag border.
fn zigzag_layer() -> Layer {
    let border = (0..=40).map(|i| f64::from(100 * i)).map(|y| (zigzag_x(y), y));
    let ring: Vec<_> = border.chain([(0., 4000.), (0., 0.)]).collect();
    Layer::new([polygon(&[&ring])])
}

/// Returns the largest distance between the drawn border and the true one, from `min_y` to `max_y`.
fn border_error_m(shot: &Shot, min_y: f64, max_y: f64) -> f64 {
    let mut max_error_m = 0.0_f64;
    for (pixel, ground) in shot.pixels.iter().zip(&shot.ground) {
        let Some(DVec3 { x, y, .. }) = *ground else { continue };
        let is_painted = pixel[0] > 127;
        let is_inside = x < zigzag_x(y);
        if (min_y..max_y).contains(&y) && is_painted != is_inside {
            max_error_m = max_error_m.max((x - zigzag_x(y)).abs());
        }
    }
    max_error_m
}

#[test]
fn crossing_the_thresholds_changes_neither_width_nor_colour() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let points: Vec<_> = (0..=4000).map(|y| (2000.0, f64::from(y))).collect();
    rig.show_only(Layer::new([line(&points)]), stroked(Width::Pixels(3.0)));
    let mut style = filled(BLUE);
    style.opacity = Some(0.5);
    rig.world_mut().spawn((Layer::new([polygon(&[&square(0., 0., 4000.)])]).with_order(-1), style));
    rig.settings().near_m = Some(700.0);
    rig.settings().far_m = Some(1300.0);
    for y in [0.0, 130.0, 260.0, 390.0, 260.0, 130.0] {
        let shot = rig.render(DrawMode::Hybrid, pose([2000., y, 400.], [2000., y + 700., 0.]));
        // All three levels of detail are in view.
        assert!(rig.camera_component::<ViewLevels>().unwrap().counts.0[..3].iter().all(|&count| count > 0));
        let middle_column = (160..shot.pixels.len()).step_by(SIZE.x as usize);
        for index in middle_column.filter(|&index| shot.ground[index].is_some_and(|position| position.y < 3500.0)) {
            let width_px = shot.red_width_px(index);
            assert!((width_px - 3.0).abs() < 0.2, "{width_px} wide at {:?}", shot.ground[index]);
            let beside_line = shot.pixels[index + 20];
            assert!(beside_line[2].abs_diff(128) <= 1, "{beside_line:?} at {:?}", shot.ground[index]);
        }
    }
}

#[test]
fn the_lens_and_focus_bring_back_full_detail() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let layer = rig.show_only(zigzag_layer(), filled(RED));
    let view = pose([2000., 2000., 1500.], [2000., 2000., 0.]);
    let mut settings = rig.settings();
    settings.epsilon_m = Some(60.0);
    settings.near_m = Some(0.0);
    settings.tolerance_px = 60.0;
    for (mode, far_m) in [(DrawMode::Hybrid, 1e6), (DrawMode::Hybrid, 0.0), (DrawMode::Deferred, 0.0)] {
        rig.settings().far_m = Some(far_m);
        // The deferred method simplifies by screen error, so it needs a distant viewpoint to lose the teeth.
        rig.world_mut().resource_mut::<Inspection>().frozen_eye =
            (mode == DrawMode::Deferred).then_some(DVec3::new(2000., 2000., 90_000.));
        assert!(border_error_m(&rig.render(mode, view), 1400.0, 1600.0) > 15.0, "{mode:?}");

        rig.world_mut().resource_mut::<Inspection>().lens =
            Some(Lens { centre: DVec2::new(2000., 1500.), radius_m: 150.0 });
        assert!(border_error_m(&rig.render(mode, view), 1400.0, 1600.0) < 4.0, "{mode:?}");
        rig.world_mut().resource_mut::<Inspection>().lens = None;

        rig.world_mut().entity_mut(layer).insert(Focus(vec![0]));
        assert!(border_error_m(&rig.render(mode, view), 0.0, 4000.0) < 4.0, "{mode:?}");
        rig.world_mut().entity_mut(layer).insert(Focus::default());
    }
}

#[test]
fn a_frozen_camera_keeps_the_detail_of_where_it_was() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(zigzag_layer(), filled(RED));
    let view = pose([2000., 2000., 1500.], [2000., 2000., 0.]);
    let mut settings = rig.settings();
    settings.epsilon_m = Some(60.0);
    settings.near_m = Some(5000.0);
    settings.far_m = Some(1e6);
    let mut cases = vec![(DrawMode::Hybrid, Refinement::default())];
    cases.extend(Refinement::ALL.iter().map(|&order| (DrawMode::Deferred, order)));
    for (mode, order) in cases {
        rig.settings().refinement = order;
        for (frozen, is_coarse) in [(None, false), (Some(DVec3::new(2000., 2000., 90_000.)), true)] {
            rig.world_mut().resource_mut::<Inspection>().frozen_eye = frozen;
            let error = border_error_m(&rig.render(mode, view), 0.0, 4000.0);
            if is_coarse {
                assert!(error > 15.0, "{mode:?}, {order:?}: {error} m");
            } else {
                assert!(error < 4.0, "{mode:?}, {order:?}: {error} m");
            }
        }
    }
}

#[test]
fn a_style_can_override_the_screen_tolerance() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.world_mut().resource_mut::<Inspection>().frozen_eye = Some(DVec3::new(2000., 2000., 90_000.));
    for (tolerance, expected_error_m) in [(None, 15.0..41.0), (Some(0.01), 0.0..4.0)] {
        let mut style = filled(RED);
        style.tolerance = tolerance;
        rig.show_only(zigzag_layer(), style);
        let shot = rig.render(DrawMode::Deferred, pose([2000., 2000., 1500.], [2000., 2000., 0.]));
        assert!(expected_error_m.contains(&border_error_m(&shot, 0.0, 4000.0)));
    }
}

#[test]
fn every_inspection_aid_changes_the_image() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(zigzag_layer(), filled(RED).with_stroke(bevy::color::Color::WHITE, Width::Pixels(2.0)));
    let mut settings = rig.settings();
    settings.epsilon_m = Some(60.0);
    settings.near_m = Some(0.0);
    settings.far_m = Some(1e6);
    let view = pose([2000., 1000., 3000.], [2000., 2000., 2000.]);
    for (mode, aids) in [
        (DrawMode::Hybrid, Inspection { tint: true, ..Inspection::default() }),
        (DrawMode::Hybrid, Inspection { cells: true, ..Inspection::default() }),
        (DrawMode::Hybrid, Inspection { original: true, ..Inspection::default() }),
        (DrawMode::Hybrid, Inspection { wireframe: true, ..Inspection::default() }),
        (DrawMode::Deferred, Inspection { heatmap: true, ..Inspection::default() }),
    ] {
        let [without, with] = [Inspection::default(), aids.clone()].map(|aids| {
            rig.world_mut().insert_resource(aids);
            rig.render(mode, view).pixels
        });
        assert!(count_differing(&with, &without, 0) > 100, "{aids:?}");
    }
}
