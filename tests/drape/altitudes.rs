//! Lines, points and polygons at their own Z.

use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Altitude, Layer, Style, Width};

use crate::buildings::picked;
use crate::folder::*;
use crate::rig::*;

fn at(altitude: Altitude, has_curtain: bool) -> Style {
    let mut style = stroked(Width::Pixels(4.0)).with_fill(Srgba::RED);
    (style.altitude, style.curtain) = (Some(altitude), Some(has_curtain));
    style
}

fn from_the_south(rig: &mut Rig, way: Way) -> Shot {
    rig.shoot(way, pose([2000.0, -500.0, 1500.0], [2000.0, 2000.0, 700.0]))
}

#[test]
fn lines_and_points_hang_at_their_z_or_above_the_ground() {
    let mut rig = Rig::new(terrain(|_, _| 300.0));
    let features = || {
        Layer::new([line(&[(1200.0, 2000.0), (2200.0, 2000.0)]), Point::new(2700.0, 2000.0).into()])
            .with_z(|_, _| 800.0)
    };
    for (altitude, right_m) in [(Altitude::Ground, 300.0), (Altitude::Absolute, 800.0), (Altitude::Relative, 1100.0)] {
        rig.show(features(), at(altitude, false));
        for way in EVERY_WAY {
            let shot = from_the_south(&mut rig, way);
            for (x, height_m) in
                [1700.0, 2700.0].into_iter().flat_map(|x| [300.0, 550.0, 800.0, 1100.0].map(|z| (x, z)))
            {
                let is_there = height_m == right_m;
                assert_eq!(
                    shot.at([x, 2000.0, height_m])[0] > 200,
                    is_there,
                    "{altitude:?} at {x}, {height_m}: {}",
                    shot.what
                );
                assert_eq!(picked(&mut rig, &shot, [x, 2000.0, height_m]), is_there.then_some(u32::from(x > 2500.0)));
            }
        }
    }
    rig.show(features(), at(Altitude::Absolute, true));
    let shot = from_the_south(&mut rig, Way::Hybrid);
    let stem = around(shot.index([2700.0, 2000.0, 550.0].into()), 1).map(|index| shot.pixels[index][0]).max().unwrap();
    assert!((50..100).contains(&shot.at([1700.0, 2000.0, 550.0])[0]) && stem > 150);
    assert_eq!([[1700.0, 2000.0, 900.0], [1700.0, 1800.0, 300.0]].map(|place| shot.at(place)), [BLACK; 2]);
}

#[test]
fn a_hill_hides_a_line_behind_it_but_a_borehole_shows_through() {
    let mut rig = Rig::new(terrain(|x, y| if x < 2000.0 && (1400.0..1600.0).contains(&y) { 1100.0 } else { 600.0 }));
    let lines = Layer::new([line(&[(1200.0, 2000.0), (2400.0, 2000.0)]), line(&[(2700.0, 2000.0), (2700.0, 2000.0)])]);
    rig.show(
        lines.with_z(|feature, vertex| [[700.0, 700.0], [800.0, 100.0]][feature][vertex]),
        at(Altitude::Absolute, false),
    );
    let shot = from_the_south(&mut rig, Way::Hybrid);
    let reds =
        [[1600.0, 700.0], [2300.0, 700.0], [2700.0, 700.0], [2700.0, 300.0]].map(|[x, z]| shot.at([x, 2000.0, z])[0]);
    assert!(reds[..3] == [0, 255, 255] && (100..180).contains(&reds[3]), "{reds:?}");
}

#[test]
fn crowded_points_above_each_other_are_not_thinned_to_one() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let column = Layer::new([Point::new(2000.0, 2000.0); 1000]).with_z(|feature, _| 200.0 + feature as f64);
    rig.show(column, at(Altitude::Absolute, false));
    let shot = from_the_south(&mut rig, Way::Hybrid);
    for height_m in [250.0, 700.0, 1150.0] {
        let mut pixels = around(shot.index([2000.0, 2000.0, height_m].into()), 3);
        assert!(pixels.any(|index| shot.pixels[index] != BLACK), "at {height_m} m");
    }
}

#[test]
fn a_line_that_passes_the_camera_is_cut_and_not_lost() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    rig.show(
        Layer::new([line(&[(2020.0, 100.0), (2020.0, 3900.0)])]).with_z(|_, _| 480.0),
        at(Altitude::Absolute, false),
    );
    let shot = rig.shoot(Way::Hybrid, pose([2000.0, 2000.0, 500.0], [2000.0, 3000.0, 500.0]));
    assert_eq!([2060.0, 2200.0, 3500.0].map(|y| shot.at([2020.0, y, 480.0])), [RED; 3]);
    assert!(shot.pixels.iter().filter(|&&pixel| pixel != BLACK).count() < 1500);
}

#[test]
fn kml_is_obeyed_and_a_gpx_stays_on_the_ground_unless_asked() {
    let folder = Folder::new();
    folder.dem("dem.tif", 4326, [9.0, 0.0005, 0.0, 49.05, 0.0, -0.0005], 100, |_, _| 200.0);
    // How far up the first and the last painted row of the middle column are. A pixel is 10 m, and the eye is at 700 m.
    let span_m = |args: &str| {
        folder.render(&format!("dem.tif {args} --eye 9.025,48.99895,700 --target 9.025,49.025,700"));
        let pixels = folder.pixels("view.png");
        let rows: Vec<usize> =
            (0..240).filter(|row| pixels[row * 320 + 160].iter().any(|&channel| channel > 25)).collect();
        [rows[rows.len() - 1], rows[0]].map(|row| 700.0 + 10.0 * (120.0 - row as f64))
    };
    let kml = |geometry: String| folder.write("a.kml", format!("<kml><Placemark>{geometry}</Placemark></kml>"));
    // Its one edge is long enough to be bent and cut in placing it.
    let path =
        |keys: &str| format!("<LineString>{keys}<coordinates>8.5,49.025,900 9.5,49.025,900</coordinates></LineString>");
    let (absolute, relative) =
        ("<altitudeMode>absolute</altitudeMode>", "<altitudeMode>relativeToGround</altitudeMode>");
    let ring = "9.02,49.025,500 9.03,49.025,500 9.03,49.0251,500 9.02,49.0251,500 9.02,49.025,500";
    let boundary =
        format!("<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>");
    for (geometry, right_m) in [
        (path(""), [200.0, 200.0]),
        (path(absolute), [900.0, 900.0]),
        (format!("<MultiGeometry>{}</MultiGeometry>", path(relative)), [1100.0, 1100.0]),
        (path(&format!("<extrude>1</extrude>{absolute}")), [200.0, 900.0]),
        (format!("<MultiGeometry>{}{}</MultiGeometry>", path(absolute), path(relative)), [900.0, 1100.0]),
        (format!("<MultiGeometry>{}{}</MultiGeometry>", path(absolute), path("")), [200.0, 900.0]),
        (format!("<Polygon><extrude>1</extrude>{relative}{boundary}</Polygon>"), [200.0, 700.0]),
        (format!("<Polygon>{absolute}{boundary}</Polygon>"), [500.0, 500.0]),
    ] {
        kml(geometry);
        assert_near(span_m("a.kml"), right_m, 35.0);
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
    let answer = folder.json("render dem.tif flat.csv --style altitude=absolute -o flat.png --size 64x48");
    assert!(answer["notes"].to_string().contains("has no Z"));
}
