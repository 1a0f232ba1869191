//! The placement of labels, and their fading as the camera moves.

use bevy::prelude::*;
use bevy_drape::geo::{Geometry, Point};
use bevy_drape::{Filter, Layer, Pose, Rule, Rules, Style};
use drape_labels::{PlacedLabel, ViewAnnotations};

use crate::rig::*;

/// Replaces the rig's layers with `layer`, labelled by its field `name`.
fn show_labelled(rig: &mut Rig, layer: Layer) -> Entity {
    let mut style = Style::default();
    style.label = Some("name".into());
    rig.settings().plain = false;
    rig.show_only(layer, style)
}

/// Returns the labels of the last frame, in the order in which they were placed.
fn placed_labels(rig: &Rig) -> Vec<PlacedLabel> {
    rig.camera_component::<ViewAnnotations>().unwrap().labels.clone()
}

fn overlaps(label: &PlacedLabel, rect: Rect) -> bool {
    label.boxes.iter().any(|label_box| !label_box.intersect(rect).is_empty())
}

/// Returns a pose that looks down on the terrain from `height_m`.
fn above(x: f64, height_m: f64) -> Pose {
    pose([x, 1999., height_m], [x, 2000., 0.])
}

/// Returns eighty scattered points, and a layer of them. The population of `Place n` is `n`.
fn places() -> (Vec<Point>, Layer) {
    let points: Vec<_> =
        (0..80).map(|n| Point::new(f64::from(600 + n * 1237 % 2800), f64::from(1000 + n * 751 % 2000))).collect();
    let names: Vec<String> = (0..80).map(|n| format!("Place {n}")).collect();
    let layer = Layer::new(points.clone()).with_attribute("name", names.iter().map(String::as_str));
    (points, layer.with_attribute("population", 0..80_i64))
}

#[test]
fn labels_are_placed_by_priority_and_overlap_neither_labels_nor_markers() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let (points, layer) = places();
    let layer = show_labelled(&mut rig, layer);
    let view = rig.render(DrawMode::Hybrid, above(2000., 2500.)).view;
    let labels = placed_labels(&rig);
    let populations: Vec<u32> = labels.iter().map(|label| label.text["Place ".len()..].parse().unwrap()).collect();
    assert!(populations.len() > 8, "{populations:?}");
    assert!(populations.is_sorted_by(|a, b| a > b), "{populations:?}");
    assert!(populations[0] > 70, "{populations:?}");
    let marker_box = |point: &Point| {
        let centre = view.project([point.x(), point.y(), 0.].into()).unwrap();
        Rect::from_center_size(centre.as_vec2(), Vec2::splat(7.0))
    };
    for (index, label) in labels.iter().enumerate() {
        let earlier_boxes = labels[..index].iter().flat_map(|other| other.boxes.clone());
        let mut obstacles = earlier_boxes.chain(points.iter().map(marker_box));
        assert!(!obstacles.any(|obstacle| overlaps(label, obstacle)), "{}", label.text);
    }

    // An explicit priority takes precedence over the population, so a place with a one-digit number comes first.
    let mut urgent = Style::default();
    urgent.label_priority = Some(1);
    rig.world_mut().entity_mut(layer).insert(Rules(vec![Rule::new(Filter::new("population < 10").unwrap(), urgent)]));
    rig.render(DrawMode::Hybrid, above(2000., 2500.));
    assert_eq!(placed_labels(&rig)[0].text.len(), "Place 0".len());
}

#[test]
fn a_line_label_spans_short_features_and_repeats_along_the_line() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    // A straight line of 200 short features, every second one of which is reversed.
    let vertex = |step: i32| (f64::from(step) * 20.0, 1000.0 + f64::from(step) * 10.0);
    let parts: Vec<Geometry> =
        (0..200).map(|step| line(&[vertex(step + step % 2), vertex(step + 1 - step % 2)])).collect();
    show_labelled(&mut rig, Layer::new(parts).with_attribute("name", ["Mill Race"; 200]));
    for x in [500., 2000., 3300.] {
        let y = 1000.0 + x / 2.0;
        let view = rig.render(DrawMode::Hybrid, pose([x, y - 1.0, 500.], [x, y, 0.])).view;
        let labels = placed_labels(&rig);
        assert!((1..=2).contains(&labels.len()), "{labels:?}");
        assert!(labels[0].boxes.len() > 2);
        for label_box in &labels[0].boxes {
            let (origin, direction) = view.ray(label_box.center().as_dvec2());
            let ground = origin - direction * origin.z / direction.z;
            let above_line_px = (ground.y - 1000.0 - ground.x / 2.0) / view.pixel_m(ground);
            assert!((5.0..16.0).contains(&above_line_px), "{above_line_px}");
        }
    }
}

#[test]
fn labels_fade_in_flight_and_do_not_flicker() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    show_labelled(&mut rig, places().1);
    rig.render(DrawMode::Hybrid, above(2000., 2500.));
    let mut frames = vec![placed_labels(&rig)];
    for frame in 0..60 {
        // The camera climbs steadily, and also jitters up and down on alternate frames.
        rig.look(above(2000., 2500. + 25.0 * f64::from(frame) + 40.0 * f64::from(frame % 2)));
        rig.draw().unwrap();
        frames.push(placed_labels(&rig));
    }
    let mut faded_labels = 0;
    for name in (0..80).map(|n| format!("Place {n}")) {
        let opacity =
            |labels: &[PlacedLabel]| labels.iter().find(|label| label.text == name).map_or(0.0, |label| label.opacity);
        let changes: Vec<f32> = frames
            .windows(2)
            .map(|pair| opacity(&pair[1]) - opacity(&pair[0]))
            .filter(|&change| change != 0.0)
            .collect();
        assert!(changes.iter().all(|change| change.abs() < 0.2), "{name} jumps: {changes:?}");
        let reversals = changes.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
        assert!(reversals <= 3, "{name} flickers: {changes:?}");
        if !changes.is_empty() {
            faded_labels += 1;
        }
    }
    assert!(faded_labels > 3);
}

#[test]
fn the_first_picture_waits_for_the_font_of_its_labels() {
    // Without their font, these two names would be the same three empty boxes, or the same gap.
    let [first, second] = ["कटक", "नगर"].map(|name| {
        let mut rig = Rig::new(terrain(|_, _| 0.0));
        show_labelled(&mut rig, Layer::new([Point::new(2000.0, 2000.0)]).with_attribute("name", [name]));
        rig.render(DrawMode::Hybrid, above(2000., 2500.)).pixels
    });
    let changed_pixels = count_differing(&first, &second, 0);
    assert!(changed_pixels > 50, "{changed_pixels}");
}
