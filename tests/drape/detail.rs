//! Levels of detail, the lens, focus and the frozen camera.

use bevy::math::{DVec2, DVec3};
use bevy_drape::{Focus, Layer, Refinement, Width};
use drape_render::{Inspection, Lens};
use drape_vector::ViewLevels;

use crate::rig::*;

/// A border with teeth that are 40 m deep.
fn teeth(y: f64) -> f64 {
    2000.0 + 40.0 * ((y / 100.0).rem_euclid(2.0) - 1.0).abs()
}

fn toothed() -> Layer {
    let border = (0..=40).map(|i| (teeth(f64::from(100 * i)), f64::from(100 * i)));
    Layer::new([polygon(&[&border.chain([(0., 4000.), (0., 0.)]).collect::<Vec<_>>()])])
}

/// How far the drawn border is from the true one, at worst, between two northings.
fn error_m(shot: &Shot, from: f64, to: f64) -> f64 {
    let pixels = shot.pixels.iter().zip(&shot.ground).filter_map(|(pixel, p)| Some((pixel[0] > 127, (*p)?)));
    let wrong = pixels.filter(|(is_red, p)| (from..to).contains(&p.y) && *is_red != (p.x < teeth(p.y)));
    wrong.map(|(_, p)| (p.x - teeth(p.y)).abs()).fold(0.0, f64::max)
}

#[test]
fn crossing_the_thresholds_changes_neither_width_nor_colour() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(
        Layer::new([line(&(0..=4000).map(|y| (2000.0, f64::from(y))).collect::<Vec<_>>())]),
        stroked(Width::Pixels(3.0)),
    );
    let mut style = filled(BLUE);
    style.opacity = Some(0.5);
    rig.world_mut().spawn((Layer::new([polygon(&[&square(0., 0., 4000.)])]).with_order(-1), style));
    (rig.settings().near_m, rig.settings().far_m) = (Some(700.0), Some(1300.0));
    for y in [0.0, 130.0, 260.0, 390.0, 260.0, 130.0] {
        let shot = rig.shoot(Way::Hybrid, pose([2000., y, 400.], [2000., y + 700., 0.]));
        assert!(rig.camera_component::<ViewLevels>().unwrap().counts.0[..3].iter().all(|&count| count > 0));
        for i in
            (160..shot.pixels.len()).step_by(SIZE.x as usize).filter(|&i| shot.ground[i].is_some_and(|p| p.y < 3500.0))
        {
            assert!((shot.width_px(i) - 3.0).abs() < 0.2, "{} wide at {:?}", shot.width_px(i), shot.ground[i]);
            assert!(shot.pixels[i + 20][2].abs_diff(128) <= 1, "{:?} at {:?}", shot.pixels[i + 20], shot.ground[i]);
        }
    }
}

#[test]
fn the_lens_and_focus_bring_back_full_detail() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let (layer, view) = (rig.show(toothed(), filled(RED)), pose([2000., 2000., 1500.], [2000., 2000., 0.]));
    let mut settings = rig.settings();
    (settings.epsilon_m, settings.near_m, settings.tolerance_px) = (Some(60.0), Some(0.0), 60.0);
    for (way, far_m) in [(Way::Hybrid, 1e6), (Way::Hybrid, 0.0), (Way::Deferred, 0.0)] {
        rig.settings().far_m = Some(far_m);
        rig.world_mut().resource_mut::<Inspection>().frozen_eye =
            (way == Way::Deferred).then_some(DVec3::new(2000., 2000., 90_000.));
        assert!(error_m(&rig.shoot(way, view), 1400.0, 1600.0) > 15.0, "{way:?}");

        rig.world_mut().resource_mut::<Inspection>().lens =
            Some(Lens { centre: DVec2::new(2000., 1500.), radius_m: 150.0 });
        assert!(error_m(&rig.shoot(way, view), 1400.0, 1600.0) < 4.0, "{way:?}");
        rig.world_mut().resource_mut::<Inspection>().lens = None;

        rig.world_mut().entity_mut(layer).insert(Focus(vec![0]));
        assert!(error_m(&rig.shoot(way, view), 0.0, 4000.0) < 4.0, "{way:?}");
        rig.world_mut().entity_mut(layer).insert(Focus::default());
    }
}

#[test]
fn a_frozen_camera_keeps_the_detail_of_where_it_was() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(toothed(), filled(RED));
    let view = pose([2000., 2000., 1500.], [2000., 2000., 0.]);
    let mut settings = rig.settings();
    (settings.epsilon_m, settings.near_m, settings.far_m) = (Some(60.0), Some(5000.0), Some(1e6));
    for (way, order) in [(Way::Hybrid, Refinement::default())]
        .into_iter()
        .chain(Refinement::ALL.iter().map(|&order| (Way::Deferred, order)))
    {
        rig.settings().refinement = order;
        for (frozen, is_coarse) in [(None, false), (Some(DVec3::new(2000., 2000., 90_000.)), true)] {
            rig.world_mut().resource_mut::<Inspection>().frozen_eye = frozen;
            let error_m = error_m(&rig.shoot(way, view), 0.0, 4000.0);
            assert!(if is_coarse { error_m > 15.0 } else { error_m < 4.0 }, "{way:?}, {order:?}: {error_m}");
        }
    }
}

#[test]
fn a_layer_has_its_own_screen_error() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.world_mut().resource_mut::<Inspection>().frozen_eye = Some(DVec3::new(2000., 2000., 90_000.));
    for (tolerance, errors_m) in [(None, 15.0..41.0), (Some(0.01), 0.0..4.0)] {
        let mut style = filled(RED);
        style.tolerance = tolerance;
        rig.show(toothed(), style);
        assert!(errors_m.contains(&error_m(
            &rig.shoot(Way::Deferred, pose([2000., 2000., 1500.], [2000., 2000., 0.])),
            0.0,
            4000.0
        )));
    }
}

#[test]
fn every_aid_shows() {
    let mut rig = Rig::new(terrain(hills));
    rig.show(toothed(), filled(RED).with_stroke(bevy::color::Color::WHITE, Width::Pixels(2.0)));
    let mut settings = rig.settings();
    (settings.epsilon_m, settings.near_m, settings.far_m) = (Some(60.0), Some(0.0), Some(1e6));
    let (off, view) = (Inspection::default, pose([2000., 1000., 3000.], [2000., 2000., 2000.]));
    for (way, aids) in [
        (Way::Hybrid, Inspection { tint: true, ..off() }),
        (Way::Hybrid, Inspection { cells: true, ..off() }),
        (Way::Hybrid, Inspection { original: true, ..off() }),
        (Way::Hybrid, Inspection { wireframe: true, ..off() }),
        (Way::Deferred, Inspection { heatmap: true, ..off() }),
    ] {
        let [without, with] = [off(), aids.clone()].map(|aids| {
            rig.world_mut().insert_resource(aids);
            rig.shoot(way, view).pixels
        });
        assert!(with.iter().zip(without).filter(|(with, without)| *with != without).count() > 100, "{aids:?}");
    }
}
