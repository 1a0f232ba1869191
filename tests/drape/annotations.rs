//! Labels, the legend and feature picking.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Layer, Style, Width};
use drape_render::Ground;
use drape_vector::picking::Picker;

use crate::fills::{halves, view_from_heading};
use crate::rig::*;

/// Renders a point at each `(x, y, text)`, and returns the indices of the pixels that labelling them changes.
fn label_pixels(rig: &mut Rig, points: &[(f64, f64, &str)]) -> Vec<usize> {
    let layer = Layer::new(points.iter().map(|&(x, y, _)| Point::new(x, y)))
        .with_attribute("name", points.iter().map(|&(_, _, text)| text));
    rig.settings().plain = false;
    let [unlabelled, labelled] = [None, Some("name".to_owned())].map(|label| {
        let mut style = Style::default();
        style.label = label;
        rig.show_only(layer.clone(), style);
        rig.render(DrawMode::Hybrid, pose([2000., -500., 600.], [2000., 2000., 200.])).pixels
    });
    (0..labelled.len()).filter(|&index| labelled[index] != unlabelled[index]).collect()
}

#[test]
fn labels_show_accents_and_cyrillic_and_neither_collide_nor_show_through_a_ridge() {
    let mut rig = Rig::new(terrain(|_, y| (500.0 - (y - 2010.0).abs()).max(0.0)));
    let [e, accented_e, zhe, ya] = ["e", "é", "Ж", "Я"].map(|text| label_pixels(&mut rig, &[(1800., 1700., text)]));
    assert!(e.len() > 30);
    assert!(accented_e.len() > e.len());
    // If the font lacked Cyrillic, both letters would be the same placeholder glyph.
    assert_ne!(zhe, ya);
    assert!(label_pixels(&mut rig, &[(1800., 2400., "Behind")]).is_empty());

    // Only a few of these twelve labels fit. If none overlap, they cover a whole multiple of the pixels of one.
    let dense_row: Vec<_> = (0..12).map(|i| (1500.0 + f64::from(i) * 80.0, 1700.0, "Wwwwwwww")).collect();
    let pixels_of_one = label_pixels(&mut rig, &dense_row[..1]).len();
    let pixels_of_all = label_pixels(&mut rig, &dense_row).len();
    let labels = pixels_of_all as f64 / pixels_of_one as f64;
    assert!((1.9..7.0).contains(&labels), "{labels} labels are shown");
    assert!((labels - labels.round()).abs() < 0.15, "{labels} labels are shown");
}

#[test]
fn the_legend_has_the_colours_of_the_map() {
    let mut rig = Rig::new(terrain(hills));
    let mut style = filled(RED);
    style.colour_by = Some("kind".into());
    rig.show_only(halves().with_attribute("kind", ["wood", "field"]), style);
    let plain = rig.render(DrawMode::Hybrid, view_from_heading(6));
    let colours = [[2600., 1400.], [1400., 2600.]].map(|[x, y]| plain.colour_at([x, y, hills(x, y)]));
    assert_ne!(colours[0], colours[1]);
    rig.settings().plain = false;
    for (has_legend, expected_pixels) in [(true, 150..400), (false, 0..20)] {
        rig.settings().legend = has_legend;
        // The camera looks at the sky, so only the legend can have the map's colours.
        let sky = rig.render(DrawMode::Hybrid, pose([2000., 2000., 5000.], [2000., 3000., 9000.])).pixels;
        for colour in colours {
            let count = sky.iter().filter(|&&pixel| pixel == colour).count();
            assert!(expected_pixels.contains(&count), "{count} pixels of {colour:?}");
        }
    }
}

#[test]
fn a_pick_gives_the_feature_that_is_drawn_there_from_every_heading() {
    let mut rig = Rig::new(terrain(hills));
    let layer = halves();
    let picker = Picker::new(layer.features().clone());
    rig.show_only(layer, Style::default());
    for octant in 0..8 {
        let shot = rig.render(DrawMode::Volumes, view_from_heading(octant));
        let ground = rig.world().resource::<Ground>().0.clone().unwrap();
        for index in (0..shot.pixels.len()).step_by(37) {
            let colour = shot.pixels[index];
            let is_near_edge = neighbourhood(index, 2).any(|other| shot.pixels[other] != colour);
            if is_near_edge {
                continue;
            }
            let (origin, direction) = shot.view.ray(pixel_coords(index).as_dvec2() + 0.5);
            let hit = ground.intersect(origin, direction);
            let picked = hit.and_then(|position| picker.pick(position, &shot.view, &*ground.0, None));
            let drawn = [RED, BLUE].iter().position(|&half| half == colour).map(|feature| feature as u32);
            assert_eq!(picked, drawn, "{}", shot.description);
        }
    }
}

#[test]
fn picking_uses_the_unsimplified_geometry_and_prefers_points_to_lines_to_polygons() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let ring = polygon(&[&square(1000., 1000., 2000.), &square(1200., 1200., 300.)]);
    let layer =
        Layer::new([ring, line(&[(1600., 2000.), (2000., 2300.), (2400., 2000.)]), Point::new(2400., 2010.).into()]);
    let picker = Picker::new(layer.features().clone());
    rig.show_only(layer, stroked(Width::Pixels(2.0)));
    // This tolerance is large enough to straighten the line's 300 m bend.
    rig.settings().epsilon_m = Some(500.0);
    rig.settings().near_m = Some(0.0);
    let shot = rig.render(DrawMode::Hybrid, pose([2000., 2000., 3000.], [2000., 2000., 0.]));
    let ground = rig.world().resource::<Ground>().0.clone().unwrap();
    // The positions are on the straightened line, at the original bend, beside the point, and in the polygon's hole.
    let picks = [[2000., 2000.], [2000., 2280.], [2390., 2000.], [1350., 1350.]]
        .map(|[x, y]| picker.pick(DVec3::new(x, y, 0.0), &shot.view, &*ground.0, None));
    assert_eq!(picks, [Some(0), Some(1), Some(2), None]);
}
