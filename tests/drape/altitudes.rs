//! Lines, points and polygons that are drawn at the heights of their Z coordinates.

use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Altitude, Layer, Style, Width};

use crate::buildings::pick_at;
use crate::folder::*;
use crate::rig::*;

/// Returns a red style with the given altitude mode. A curtain joins an elevated feature to the ground.
fn elevated_style(altitude: Altitude, has_curtain: bool) -> Style {
    let mut style = stroked(Width::Pixels(4.0)).with_fill(Srgba::RED);
    style.altitude = Some(altitude);
    style.curtain = Some(has_curtain);
    style
}

fn render_from_south(rig: &mut Rig, mode: DrawMode) -> Shot {
    rig.render(mode, pose([2000.0, -500.0, 1500.0], [2000.0, 2000.0, 700.0]))
}

#[test]
fn lines_and_points_are_drawn_and_picked_at_the_height_of_their_altitude_mode() {
    let mut rig = Rig::new(terrain(|_, _| 300.0));
    // Feature 0 is a line and feature 1 is a point. Both have a Z of 800 m, over ground at 300 m.
    let features = || {
        Layer::new([line(&[(1200.0, 2000.0), (2200.0, 2000.0)]), Point::new(2700.0, 2000.0).into()])
            .with_z(|_, _| 800.0)
    };
    for (altitude, expected_m) in [(Altitude::Ground, 300.0), (Altitude::Absolute, 800.0), (Altitude::Relative, 1100.0)]
    {
        rig.show_only(features(), elevated_style(altitude, false));
        for mode in ALL_MODES {
            let shot = render_from_south(&mut rig, mode);
            for (x, feature) in [(1700.0, 0), (2700.0, 1)] {
                for height_m in [300.0, 550.0, 800.0, 1100.0] {
                    let position = [x, 2000.0, height_m];
                    let is_expected = height_m == expected_m;
                    let is_drawn = shot.colour_at(position)[0] > 200;
                    assert_eq!(is_drawn, is_expected, "{altitude:?} at {x}, {height_m}: {}", shot.description);
                    assert_eq!(pick_at(&mut rig, &shot, position), is_expected.then_some(feature));
                }
            }
        }
    }

    // With `curtain`, the line gets a translucent wall down to the ground, and the point gets a thin stem.
    rig.show_only(features(), elevated_style(Altitude::Absolute, true));
    let shot = render_from_south(&mut rig, DrawMode::Hybrid);
    let near_stem = neighbourhood(shot.pixel_index([2700.0, 2000.0, 550.0].into()), 1);
    let stem_red = near_stem.map(|index| shot.pixels[index][0]).max().unwrap();
    assert!((50..100).contains(&shot.colour_at([1700.0, 2000.0, 550.0])[0]));
    assert!(stem_red > 150);
    let above_and_in_front = [[1700.0, 2000.0, 900.0], [1700.0, 1800.0, 300.0]];
    assert_eq!(above_and_in_front.map(|position| shot.colour_at(position)), [BLACK; 2]);
}

#[test]
fn a_hill_hides_a_line_behind_it_but_a_borehole_shows_through() {
    let mut rig = Rig::new(terrain(|x, y| if x < 2000.0 && (1400.0..1600.0).contains(&y) { 1100.0 } else { 600.0 }));
    // The first line is level, and its western part is behind the hill. The second goes straight down into the ground.
    let lines = Layer::new([line(&[(1200.0, 2000.0), (2400.0, 2000.0)]), line(&[(2700.0, 2000.0), (2700.0, 2000.0)])]);
    rig.show_only(
        lines.with_z(|feature, vertex| [[700.0, 700.0], [800.0, 100.0]][feature][vertex]),
        elevated_style(Altitude::Absolute, false),
    );
    let shot = render_from_south(&mut rig, DrawMode::Hybrid);
    let reds = [[1600.0, 700.0], [2300.0, 700.0], [2700.0, 700.0], [2700.0, 300.0]]
        .map(|[x, z]| shot.colour_at([x, 2000.0, z])[0]);
    assert_eq!(reds[..3], [0, 255, 255]);
    assert!((100..180).contains(&reds[3]), "the part underground should be translucent: {reds:?}");
}

#[test]
fn dense_points_stacked_vertically_are_not_thinned_to_one() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let column = Layer::new([Point::new(2000.0, 2000.0); 1000]).with_z(|feature, _| 200.0 + feature as f64);
    rig.show_only(column, elevated_style(Altitude::Absolute, false));
    let shot = render_from_south(&mut rig, DrawMode::Hybrid);
    for height_m in [250.0, 700.0, 1150.0] {
        let mut pixels = neighbourhood(shot.pixel_index([2000.0, 2000.0, height_m].into()), 3);
        assert!(pixels.any(|index| shot.pixels[index] != BLACK), "at {height_m} m");
    }
}

#[test]
fn a_line_that_passes_behind_the_camera_is_clipped_and_still_drawn() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show_only(
        Layer::new([line(&[(2020.0, 100.0), (2020.0, 3900.0)])]).with_z(|_, _| 480.0),
        elevated_style(Altitude::Absolute, false),
    );
    let shot = rig.render(DrawMode::Hybrid, pose([2000.0, 2000.0, 500.0], [2000.0, 3000.0, 500.0]));
    assert_eq!([2060.0, 2200.0, 3500.0].map(|y| shot.colour_at([2020.0, y, 480.0])), [RED; 3]);
    assert!(shot.pixels.iter().filter(|&&pixel| pixel != BLACK).count() < 1500);
}

#[test]
fn kml_altitude_modes_are_followed_and_gpx_stays_on_the_ground_by_default() {
    let folder = Folder::new();
    folder.write_dem("dem.tif", 4326, [9.0, 0.0005, 0.0, 49.05, 0.0, -0.0005], 100, |_, _| 200.0);
    // Returns the heights of the lowest and the highest painted pixel in the middle column of the image. The camera
    // looks horizontally from a height of 700 m, and a pixel is 10 m high at the distance of the features.
    let span_m = |args: &str| {
        folder.render_ground(&format!("dem.tif {args} --eye 9.025,48.99895,700 --target 9.025,49.025,700"));
        let pixels = folder.read_pixels("view.png");
        let rows: Vec<usize> =
            (0..240).filter(|row| pixels[row * 320 + 160].iter().any(|&channel| channel > 25)).collect();
        [rows[rows.len() - 1], rows[0]].map(|row| 700.0 + 10.0 * (120.0 - row as f64))
    };
    let write_kml = |geometry: String| folder.write("a.kml", format!("<kml><Placemark>{geometry}</Placemark></kml>"));
    // The line's only edge is long enough to be subdivided and clipped when it is reprojected.
    let path =
        |tags: &str| format!("<LineString>{tags}<coordinates>8.5,49.025,900 9.5,49.025,900</coordinates></LineString>");
    let absolute = "<altitudeMode>absolute</altitudeMode>";
    let relative = "<altitudeMode>relativeToGround</altitudeMode>";
    let ring = "9.02,49.025,500 9.03,49.025,500 9.03,49.0251,500 9.02,49.0251,500 9.02,49.025,500";
    let boundary =
        format!("<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>");
    for (geometry, expected_m) in [
        (path(""), [200.0, 200.0]),
        (path(absolute), [900.0, 900.0]),
        (format!("<MultiGeometry>{}</MultiGeometry>", path(relative)), [1100.0, 1100.0]),
        (path(&format!("<extrude>1</extrude>{absolute}")), [200.0, 900.0]),
        (format!("<MultiGeometry>{}{}</MultiGeometry>", path(absolute), path(relative)), [900.0, 1100.0]),
        (format!("<MultiGeometry>{}{}</MultiGeometry>", path(absolute), path("")), [200.0, 900.0]),
        (format!("<Polygon><extrude>1</extrude>{relative}{boundary}</Polygon>"), [200.0, 700.0]),
        (format!("<Polygon>{absolute}{boundary}</Polygon>"), [500.0, 500.0]),
    ] {
        write_kml(geometry);
        assert_near(span_m("a.kml"), expected_m, 35.0);
    }
    assert_near(span_m("a.kml --style altitude=ground"), [200.0, 200.0], 35.0);

    let points = [9.01, 9.04].map(|lon| format!(r#"<trkpt lon="{lon}" lat="49.025"><ele>900</ele></trkpt>"#)).concat();
    folder.write(
        "a.gpx",
        format!(r#"<?xml version="1.0"?><gpx version="1.1" creator="a"><trk><trkseg>{points}</trkseg></trk></gpx>"#),
    );
    assert_near(span_m("a.gpx"), [200.0, 200.0], 35.0);
    assert_near(span_m("a.gpx --style altitude=absolute"), [900.0, 900.0], 35.0);

    folder.write("flat.csv", "lon,lat\n9.02,49.02\n");
    let report = folder.run_json("render dem.tif flat.csv --style altitude=absolute -o flat.png --size 64x48");
    assert!(report["notes"].to_string().contains("has no Z"));
}
