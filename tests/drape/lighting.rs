//! Terrain shadows and ambient occlusion, compared with the geometry that causes them.

use bevy_drape::{Layer, Quality};

use crate::folder::*;
use crate::rig::*;

/// The height of a plain with a wall that is 300 m high, and runs from south to north through the middle.
fn wall(x: f64, _: f64) -> f64 {
    if (x - 2000.0).abs() < 40.0 { 300.0 } else { 0.0 }
}

fn from_above(rig: &mut Rig) -> Shot {
    rig.render(DrawMode::Hybrid, pose([2000.0, 1900.0, 5000.0], [2000.0, 2000.0, 0.0]))
}

#[test]
fn shadow_length_follows_the_sun_and_the_exaggeration_on_bare_and_painted_ground() {
    let mut rig = Rig::lit(terrain(|x, y| 1.0 + wall(x, y)));
    rig.show_only(Layer::new([polygon(&[&square(0.0, -2200.0, 4000.0)])]), filled([200; 3]));
    for (azimuth_deg, altitude_deg, exaggeration) in [(270.0, 20.0, 1.0), (90.0, 35.0, 1.0), (240.0, 35.0, 2.0_f32)] {
        rig.set_sun(azimuth_deg, altitude_deg);
        rig.settings().exaggeration = exaggeration.into();
        // How far the shadow reaches from the wall, positive to the east.
        let length_m = -300.0 * exaggeration / altitude_deg.to_radians().tan() * azimuth_deg.to_radians().sin();
        let shot = from_above(&mut rig);
        // The layer covers the first of these rows, and the second is bare.
        for y in [1500.0, 2500.0] {
            let [sunward, inside, beyond] =
                [-0.8, 0.8, 1.3].map(|fraction| shot.brightness([2000.0 + fraction * f64::from(length_m), y, 1.0]));
            let message = format!("{azimuth_deg}° at {y}: {sunward}, {inside}, {beyond}");
            assert!(inside < 0.8 * sunward.min(beyond), "{message}");
            assert!(inside > 0.5 * beyond, "{message}");
        }
    }

    // The fast quality has no shadows.
    rig.set_sun(270.0, 20.0);
    rig.settings().quality = Quality::Fast;
    let shot = from_above(&mut rig);
    assert!((shot.brightness([2500.0, 2500.0, 1.0]) - shot.brightness([1500.0, 2500.0, 1.0])).abs() < 3.0);
}

#[test]
fn the_floor_of_a_gorge_sees_less_sky_than_a_plain() {
    let mut rig = Rig::lit(terrain(|x, _| if (900.0..1300.0).contains(&x) || x > 2000.0 { 1.0 } else { 600.0 }));
    rig.show_only(Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]), filled([200; 3]));
    rig.set_sun(0.0, 90.0);
    let mut darkening = |quality| {
        rig.settings().quality = quality;
        let shot = rig.render(DrawMode::Hybrid, pose([1500.0, 1900.0, 9000.0], [1500.0, 2000.0, 0.0]));
        shot.brightness([3700.0, 2000.0, 1.0]) - shot.brightness([1100.0, 2000.0, 1.0])
    };
    assert!(darkening(Quality::Normal) > darkening(Quality::Fast) + 12.0);
}

#[test]
fn a_far_ridge_shades_the_fine_pages_of_a_streamed_dem() {
    let folder = Folder::new();
    let ridge = |x: f64, _| if (x - ORIGIN[0] - 1000.0).abs() < 20.0 { 700.0 } else { 100.0 };
    folder.write_dem("dem.tif", 32632, [ORIGIN[0], 1.0, 0.0, ORIGIN[1] + 4200.0, 0.0, -1.0], 4200, ridge);
    // The shadow ends 1,648 m from the ridge, which is three pages away at the finest level. Returns the darkest and
    // the brightest value in a close view of the ground.
    let brightness_range = |east_m: f64| {
        let x = ORIGIN[0] + east_m;
        let y = ORIGIN[1] + 2000.0;
        let view = format!("--eye {x},{},160 --target {x},{y},100 --size 160x120", y - 10.0);
        folder.run_json(&format!("render dem.tif -o view.png --overwrite --sun-azimuth 270 --sun-altitude 20 {view}"));
        let greens: Vec<u8> = folder.read_pixels("view.png").iter().map(|pixel| pixel[1]).collect();
        [greens.iter().min(), greens.iter().max()].map(|green| f64::from(*green.unwrap()))
    };
    let [_, brightest_in_shade] = brightness_range(2400.0);
    let [darkest_in_sun, _] = brightness_range(2950.0);
    assert!(brightest_in_shade < 0.8 * darkest_in_sun, "{brightest_in_shade} and {darkest_in_sun}");
}

#[test]
fn the_sun_is_set_by_a_time_in_flags_and_scenes() {
    let folder = Folder::new();
    folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |x, y| 1.0 + wall(x - ORIGIN[0], y) as f32);
    // Returns the brightness just east of the wall divided by that just west of it, and the notes of the report.
    let east_to_west_ratio = |args: &str| {
        let report = folder.run_json(&format!("render {args} -o view.png --overwrite --top-down --size 200x200"));
        let pixels = folder.read_pixels("view.png");
        let [east, west] = [115, 85].map(|column| f64::from(pixels[100 * 200 + column][1]));
        (east / west, report["notes"].to_string())
    };
    let (ratio, _) = east_to_west_ratio("dem.tif --sun-time 2026-06-21T19:30+02:00");
    assert!(ratio < 0.8, "{ratio}");

    folder.write("dawn.toml", "version = 1\nterrain.source = 'dem.tif'\nsettings.sun-time = 2026-06-21T06:00:00");
    let (ratio, notes) = east_to_west_ratio("dawn.toml");
    assert!(ratio > 1.25, "{ratio}");
    assert!(notes.contains("solar time"), "{notes}");

    // Angles on the command line override the scene's time.
    let (ratio, _) = east_to_west_ratio("dawn.toml --sun-azimuth 270 --sun-altitude 20");
    assert!(ratio < 0.8, "{ratio}");

    let (_, notes) = east_to_west_ratio("dem.tif --sun-time 2026-12-21T23:00Z");
    assert!(notes.contains("night"), "{notes}");
    folder.assert_refused("render dem.tif -o no.png --sun-time noon", &["noon", "2026-06-21T18:30"]);
}
