//! Where labels go, and how they come and go.

use bevy::prelude::*;
use bevy_drape::geo::{Geometry, Point};
use bevy_drape::{Filter, Layer, Pose, Rule, Rules, Style};
use drape_labels::{PlacedLabel, ViewAnnotations};

use crate::rig::*;

fn labelled(rig: &mut Rig, layer: Layer) -> Entity {
    let mut style = Style::default();
    style.label = Some("name".into());
    rig.settings().plain = false;
    rig.show(layer, style)
}

fn placed(rig: &Rig) -> Vec<PlacedLabel> {
    rig.camera_component::<ViewAnnotations>().unwrap().labels.clone()
}

fn overlap(a: &PlacedLabel, b: Rect) -> bool {
    a.boxes.iter().any(|own| !own.intersect(b).is_empty())
}

fn above(x: f64, height_m: f64) -> Pose {
    pose([x, 1999., height_m], [x, 2000., 0.])
}

/// Eighty places, of which the later have more people.
fn places() -> (Vec<Point>, Layer) {
    let points: Vec<_> =
        (0..80).map(|n| Point::new(f64::from(600 + n * 1237 % 2800), f64::from(1000 + n * 751 % 2000))).collect();
    let names: Vec<String> = (0..80).map(|n| format!("Place {n}")).collect();
    let layer = Layer::new(points.clone()).with_attribute("name", names.iter().map(String::as_str));
    (points, layer.with_attribute("population", 0..80_i64))
}

#[test]
fn the_important_win_and_none_covers_another_or_a_marker() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let (points, layer) = places();
    let layer = labelled(&mut rig, layer);
    let (view, labels) = (rig.shoot(Way::Hybrid, above(2000., 2500.)).view, placed(&rig));
    let numbers: Vec<u32> = labels.iter().map(|label| label.text[6..].parse().unwrap()).collect();
    assert!(numbers.len() > 8 && numbers.is_sorted_by(|a, b| a > b) && numbers[0] > 70, "{numbers:?}");
    for (index, label) in labels.iter().enumerate() {
        let marker = |point: &Point| {
            Rect::from_center_size(view.project([point.x(), point.y(), 0.].into()).unwrap().as_vec2(), Vec2::splat(7.0))
        };
        let mut others = labels[..index].iter().flat_map(|other| other.boxes.clone()).chain(points.iter().map(marker));
        assert!(!others.any(|other| overlap(label, other)), "{}", label.text);
    }

    let mut urgent = Style::default();
    urgent.label_priority = Some(1);
    rig.world_mut().entity_mut(layer).insert(Rules(vec![Rule::new(Filter::new("population < 10").unwrap(), urgent)]));
    rig.shoot(Way::Hybrid, above(2000., 2500.));
    assert_eq!(placed(&rig)[0].text.len(), "Place 0".len());
}

#[test]
fn a_name_follows_its_line_over_short_parts_and_comes_again() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let at = |step: i32| (f64::from(step) * 20.0, 1000.0 + f64::from(step) * 10.0);
    let parts: Vec<Geometry> = (0..200).map(|step| line(&[at(step + step % 2), at(step + 1 - step % 2)])).collect();
    labelled(&mut rig, Layer::new(parts).with_attribute("name", ["Mill Race"; 200]));
    for x in [500., 2000., 3300.] {
        let y = 1000.0 + x / 2.0;
        let view = rig.shoot(Way::Hybrid, pose([x, y - 1.0, 500.], [x, y, 0.])).view;
        let labels = placed(&rig);
        assert!((1..=2).contains(&labels.len()), "{labels:?}");
        for own in &labels[0].boxes {
            let (eye, step) = view.ray(own.center().as_dvec2());
            let ground = eye - step * eye.z / step.z;
            let above_px = (ground.y - 1000.0 - ground.x / 2.0) / view.pixel_m(ground);
            assert!((5.0..16.0).contains(&above_px) && labels[0].boxes.len() > 2, "{above_px}");
        }
    }
}

#[test]
fn labels_fade_in_flight_and_do_not_flicker() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    labelled(&mut rig, places().1);
    rig.shoot(Way::Hybrid, above(2000., 2500.));
    let mut frames = vec![placed(&rig)];
    for frame in 0..60 {
        // It climbs, and trembles.
        rig.look(above(2000., 2500. + 25.0 * f64::from(frame) + 40.0 * f64::from(frame % 2)));
        rig.draw().unwrap();
        frames.push(placed(&rig));
    }
    let mut fades = 0;
    for name in (0..80).map(|n| format!("Place {n}")) {
        let opacity =
            |labels: &Vec<PlacedLabel>| labels.iter().find(|own| own.text == name).map_or(0.0, |own| own.opacity);
        let changes: Vec<f32> =
            frames.windows(2).map(|pair| opacity(&pair[1]) - opacity(&pair[0])).filter(|&own| own != 0.0).collect();
        let turns = changes.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
        assert!(changes.iter().all(|change| change.abs() < 0.2) && turns <= 3, "{name}: {changes:?}");
        fades += usize::from(!changes.is_empty());
    }
    assert!(fades > 3);
}

#[test]
fn the_first_picture_waits_for_the_font_of_its_labels() {
    // Without their font, these two names would be the same three empty boxes, or the same gap.
    let [first, second] = ["कटक", "नगर"].map(|name| {
        let mut rig = Rig::new(terrain(|_, _| 0.0));
        labelled(&mut rig, Layer::new([Point::new(2000.0, 2000.0)]).with_attribute("name", [name]));
        rig.shoot(Way::Hybrid, above(2000., 2500.)).pixels
    });
    let changed_pixels = first.iter().zip(&second).filter(|(a, b)| a != b).count();
    assert!(changed_pixels > 50, "{changed_pixels}");
}
