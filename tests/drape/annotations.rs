//! Labels, the legend and picking.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Layer, Style, Width};
use drape_render::Ground;
use drape_vector::picking::Picker;

use crate::fills::{from_heading, halves};
use crate::rig::*;

/// The pixels that labels change.
fn ink(rig: &mut Rig, points: &[(f64, f64, &str)]) -> Vec<usize> {
    let layer = Layer::new(points.iter().map(|own| Point::new(own.0, own.1)))
        .with_attribute("name", points.iter().map(|own| own.2));
    rig.settings().plain = false;
    let [without, with] = [None, Some("name".to_owned())].map(|label| {
        let mut style = Style::default();
        style.label = label;
        rig.show(layer.clone(), style);
        rig.shoot(Way::Hybrid, pose([2000., -500., 600.], [2000., 2000., 200.])).pixels
    });
    (0..with.len()).filter(|&i| with[i] != without[i]).collect()
}

#[test]
fn labels_show_accents_and_cyrillic_and_neither_collide_nor_show_through_a_ridge() {
    let mut rig = Rig::new(terrain(|_, y| (500.0 - (y - 2010.0).abs()).max(0.0)));
    let [e, accent, zhe, ya] = ["e", "é", "Ж", "Я"].map(|text| ink(&mut rig, &[(1800., 1700., text)]));
    assert!(e.len() > 30 && accent.len() > e.len() && zhe != ya);
    assert!(ink(&mut rig, &[(1800., 2400., "Behind")]).is_empty());

    let crowd: Vec<_> = (0..12).map(|i| (1500.0 + f64::from(i) * 80.0, 1700.0, "Wwwwwwww")).collect();
    let (one, all) = (ink(&mut rig, &crowd[..1]).len(), ink(&mut rig, &crowd).len());
    let labels = all as f64 / one as f64;
    assert!((1.9..7.0).contains(&labels) && (labels - labels.round()).abs() < 0.15, "{labels} labels' worth of ink");
}

#[test]
fn the_legend_has_the_colours_of_the_map() {
    let mut rig = Rig::new(terrain(hills));
    let mut style = filled(RED);
    style.colour_by = Some("kind".into());
    rig.show(halves().with_attribute("kind", ["wood", "field"]), style);
    let plain = rig.shoot(Way::Hybrid, from_heading(6));
    let colours =
        [[2600., 1400.], [1400., 2600.]].map(|[x, y]| plain.pixels[plain.index(DVec3::new(x, y, hills(x, y)))]);
    assert_ne!(colours[0], colours[1]);
    rig.settings().plain = false;
    for (legend, least, most) in [(true, 150, 400), (false, 0, 20)] {
        rig.settings().legend = legend;
        let sky = rig.shoot(Way::Hybrid, pose([2000., 2000., 5000.], [2000., 3000., 9000.])).pixels;
        assert!(
            colours.iter().all(|colour| (least..most).contains(&sky.iter().filter(|&pixel| pixel == colour).count()))
        );
    }
}

#[test]
fn a_pick_gives_the_feature_that_is_drawn_there_from_every_heading() {
    let (mut rig, layer) = (Rig::new(terrain(hills)), halves());
    let picker = Picker::new(layer.features().clone());
    rig.show(layer, Style::default());
    for eighth in 0..8 {
        let (shot, ground) =
            (rig.shoot(Way::Volumes, from_heading(eighth)), rig.world().resource::<Ground>().0.clone().unwrap());
        for i in (0..shot.pixels.len()).step_by(37).filter(|&i| around(i, 2).all(|j| shot.pixels[j] == shot.pixels[i]))
        {
            let (eye, step) = shot.view.ray(UVec2::new(i as u32 % SIZE.x, i as u32 / SIZE.x).as_dvec2() + 0.5);
            let picked = ground.intersect(eye, step).and_then(|at| picker.pick(at, &shot.view, &*ground.0, None));
            assert_eq!(
                picked,
                [RED, BLUE].iter().position(|&colour| colour == shot.pixels[i]).map(|half| half as u32),
                "{}",
                shot.what
            );
        }
    }
}

#[test]
fn a_pick_is_judged_on_the_original_and_prefers_points_to_lines_to_polygons() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let ring = polygon(&[&square(1000., 1000., 2000.), &square(1200., 1200., 300.)]);
    let layer =
        Layer::new([ring, line(&[(1600., 2000.), (2000., 2300.), (2400., 2000.)]), Point::new(2400., 2010.).into()]);
    let picker = Picker::new(layer.features().clone());
    rig.show(layer, stroked(Width::Pixels(2.0)));
    (rig.settings().epsilon_m, rig.settings().near_m) = (Some(500.0), Some(0.0));
    let (shot, ground) = (
        rig.shoot(Way::Hybrid, pose([2000., 2000., 3000.], [2000., 2000., 0.])),
        rig.world().resource::<Ground>().0.clone().unwrap(),
    );
    let picks = [[2000., 2000.], [2000., 2280.], [2390., 2000.], [1350., 1350.]]
        .map(|[x, y]| picker.pick(DVec3::new(x, y, 0.0), &shot.view, &*ground.0, None));
    assert_eq!(picks, [Some(0), Some(1), Some(2), None]);
}
