//! Shadows and the sky's occlusion, against the geometry that casts them.

use bevy_drape::{Layer, Quality};

use crate::folder::*;
use crate::rig::*;

const ABOVE: ([f64; 3], [f64; 3]) = ([2000.0, 1900.0, 5000.0], [2000.0, 2000.0, 0.0]);

/// 300 m high, from south to north through the middle.
fn wall(x: f64, _: f64) -> f64 {
    if (x - 2000.0).abs() < 40.0 { 300.0 } else { 0.0 }
}

fn from_above(rig: &mut Rig) -> Shot {
    rig.shoot(Way::Hybrid, pose(ABOVE.0, ABOVE.1))
}

#[test]
fn a_shadow_is_as_long_as_the_sun_and_the_exaggeration_make_it_on_ground_and_paint() {
    let mut rig = Rig::lit(terrain(|x, y| 1.0 + wall(x, y)));
    rig.show(Layer::new([polygon(&[&square(0.0, -2200.0, 4000.0)])]), filled([200; 3]));
    for (azimuth_deg, altitude_deg, exaggeration) in [(270.0, 20.0, 1.0), (90.0, 35.0, 1.0), (240.0, 35.0, 2.0_f32)] {
        rig.sun(azimuth_deg, altitude_deg);
        rig.settings().exaggeration = exaggeration.into();
        let length_m = -300.0 * exaggeration / altitude_deg.to_radians().tan() * azimuth_deg.to_radians().sin();
        let shot = from_above(&mut rig);
        for y in [1500.0, 2500.0] {
            let [before, inside, beyond] =
                [-0.8, 0.8, 1.3].map(|share| shot.brightness([2000.0 + share * f64::from(length_m), y, 1.0]));
            assert!(
                inside < 0.8 * before.min(beyond) && inside > 0.5 * beyond,
                "{azimuth_deg}° at {y}: {before}, {inside}, {beyond}"
            );
        }
    }
    rig.sun(270.0, 20.0);
    rig.settings().quality = Quality::Fast;
    let shot = from_above(&mut rig);
    assert!((shot.brightness([2500.0, 2500.0, 1.0]) - shot.brightness([1500.0, 2500.0, 1.0])).abs() < 3.0);
}

#[test]
fn the_floor_of_a_gorge_sees_less_sky_than_a_plain() {
    let mut rig = Rig::lit(terrain(|x, _| if (900.0..1300.0).contains(&x) || x > 2000.0 { 1.0 } else { 600.0 }));
    rig.show(Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]), filled([200; 3]));
    rig.sun(0.0, 90.0);
    let mut difference = |quality| {
        rig.settings().quality = quality;
        let shot = rig.shoot(Way::Hybrid, pose([1500.0, 1900.0, 9000.0], [1500.0, 2000.0, 0.0]));
        shot.brightness([3700.0, 2000.0, 1.0]) - shot.brightness([1100.0, 2000.0, 1.0])
    };
    assert!(difference(Quality::Normal) > difference(Quality::Fast) + 12.0);
}

#[test]
fn a_far_ridge_shades_the_fine_pages_of_a_streamed_dem() {
    let folder = Folder::new();
    let ridge = |x: f64, _| if (x - ORIGIN[0] - 1000.0).abs() < 20.0 { 700.0 } else { 100.0 };
    folder.dem("dem.tif", 32632, [ORIGIN[0], 1.0, 0.0, ORIGIN[1] + 4200.0, 0.0, -1.0], 4200, ridge);
    // The shadow ends 1,648 m from the ridge, which is three pages of the finest level away.
    let brightness_at = |east_m: f64| {
        let [x, y] = [ORIGIN[0] + east_m, ORIGIN[1] + 2000.0];
        let view = format!("--eye {x},{},160 --target {x},{y},100 --size 160x120", y - 10.0);
        folder.json(&format!("render dem.tif -o view.png --overwrite --sun-azimuth 270 --sun-altitude 20 {view}"));
        let greens: Vec<u8> = folder.pixels("view.png").iter().map(|pixel| pixel[1]).collect();
        [greens.iter().min(), greens.iter().max()].map(|green| f64::from(*green.unwrap()))
    };
    let (shaded, sunny) = (brightness_at(2400.0), brightness_at(2950.0));
    assert!(shaded[1] < 0.8 * sunny[0], "{shaded:?} and {sunny:?}");
}

#[test]
fn the_sun_is_set_by_a_time_in_flags_and_scenes() {
    let folder = Folder::new();
    folder.dem("dem.tif", 32632, [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0], 100, |x, y| {
        1.0 + wall(x - ORIGIN[0], y) as f32
    });
    let east_over_west = |args: &str| {
        let answer = folder.json(&format!("render {args} -o view.png --overwrite --top-down --size 200x200"));
        let pixels = folder.pixels("view.png");
        (f64::from(pixels[100 * 200 + 115][1]) / f64::from(pixels[100 * 200 + 85][1]), answer["notes"].to_string())
    };
    assert!(east_over_west("dem.tif --sun-time 2026-06-21T19:30+02:00").0 < 0.8);
    folder.write("dawn.toml", "version = 1\nterrain.source = 'dem.tif'\nsettings.sun-time = 2026-06-21T06:00:00");
    let (ratio, notes) = east_over_west("dawn.toml");
    assert!(ratio > 1.25 && notes.contains("solar time"), "{ratio}, {notes}");
    assert!(east_over_west("dawn.toml --sun-azimuth 270 --sun-altitude 20").0 < 0.8);
    assert!(east_over_west("dem.tif --sun-time 2026-12-21T23:00Z").1.contains("night"));
    folder.refused("render dem.tif -o no.png --sun-time noon", &["noon", "2026-06-21T18:30"]);
}
