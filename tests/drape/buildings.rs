//! Extruded polygons: their shape, their shadows, their detail, and picking them.

use bevy::ecs::system::RunSystemOnce;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::{DrapeQuery, Extrusion, Layer, Style};

use crate::folder::*;
use crate::rig::*;

fn extruded(colour: [u8; 3], extrusion: Extrusion) -> Style {
    let mut style = filled(colour);
    style.extrude = Some(extrusion);
    style
}

/// The feature that the rig's camera shows at a position.
pub fn picked(rig: &mut Rig, shot: &Shot, position: [f64; 3]) -> Option<u32> {
    let (camera, pixel) = (rig.camera(), shot.view.project(position.into()).unwrap().as_vec2());
    rig.world_mut().run_system_once(move |query: DrapeQuery| query.pick(camera, pixel).map(|hit| hit.index)).unwrap()
}

#[test]
fn a_roof_is_flat_and_walls_reach_the_ground_on_a_slope() {
    let mut rig = Rig::new(terrain(|x, _| 0.2 * x));
    let blocks = Layer::new([polygon(&[&square(1800.0, 2000.0, 400.0)]), polygon(&[&square(2400.0, 2000.0, 200.0)])]);
    rig.show(blocks.with_attribute("height", ["0.3 km", "unknown"]), extruded(RED, Extrusion::Field("height".into())));
    for way in EVERY_WAY {
        let shot = rig.shoot(way, pose([2000.0, 500.0, 650.0], [2000.0, 2000.0, 500.0]));
        for x in [1820.0, 2180.0] {
            let heights_m = [0.2 * x + 12.0, 685.0, 715.0];
            assert_eq!(heights_m.map(|z| shot.at([x, 2000.0, z])), [RED, RED, BLACK], "{}", shot.what);
        }
        assert_eq!(shot.at([2500.0, 2000.0, 600.0]), BLACK);
    }
}

#[test]
fn a_building_has_its_courtyard_hides_what_is_behind_it_and_is_not_painted() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let outline =
        [(1600.0, 1600.0), (1600.0, 2400.0), (2000.0, 2400.0), (2000.0, 2200.0), (2400.0, 2200.0), (2400.0, 1600.0)];
    let block = Layer::new([polygon(&[&outline, &square(1800.0, 1750.0, 300.0)])]);
    rig.show(block, extruded(RED, Extrusion::Metres(100.0)));
    rig.world_mut().spawn((Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]).with_order(1), filled(BLUE)));
    for way in NEAR_WAYS {
        let shot = rig.shoot(way, pose([2000.0, 900.0, 1800.0], [2000.0, 2000.0, 0.0]));
        let on_block = [[1700.0, 2300.0, 100.0], [2000.0, 1600.0, 50.0], [1950.0, 2050.0, 50.0], [1800.0, 2430.0, 0.0]];
        assert_eq!(on_block.map(|at| shot.at(at)), [RED; 4], "{}", shot.what);
        assert_eq!([[1950.0, 1930.0, 0.0], [2250.0, 2400.0, 0.0]].map(|at| shot.at(at)), [BLUE; 2], "{}", shot.what);
        // `--ground` has the ground behind it.
        assert!(shot.ground[shot.index(DVec3::from(on_block[0]))].unwrap().z.abs() < 1.0);
    }
}

#[test]
fn buildings_shade_the_ground_and_each_other_and_are_shaded_by_hills() {
    let mut rig = Rig::lit(terrain(|x, y| if (500.0..600.0).contains(&x) && y > 2200.0 { 1000.0 } else { 1.0 }));
    let blocks = [(1800.0, 1900.0, 100.0), (1950.0, 1930.0, 40.0), (1950.0, 1700.0, 40.0), (1950.0, 2400.0, 40.0)];
    let layer = Layer::new(blocks.map(|(x, y, side)| polygon(&[&square(x, y, side)])))
        .with_attribute("h", [150.0, 20.0, 20.0, 20.0]);
    rig.show(layer, extruded([220; 3], Extrusion::Field("h".into())));
    rig.sun(270.0, 30.0);
    for eye in [[2000.0, 2000.0, 1300.0], [2500.0, 1300.0, 700.0]] {
        let shot = rig.shoot(Way::Hybrid, pose(eye, [2000.0, 2050.0, 0.0]));
        // The tower's shadow ends 260 m behind it.
        let [inside, beyond, beside] =
            [[2130.0, 1950.0], [2195.0, 1950.0], [2130.0, 1870.0]].map(|[x, y]| shot.brightness([x, y, 1.0]));
        assert!(inside < 0.8 * beyond.min(beside), "{inside}, {beyond}, {beside}");
        let [behind_tower, sunny, behind_hill] = [1950.0, 1720.0, 2420.0].map(|y| shot.brightness([1970.0, y, 21.0]));
        assert!(behind_tower.max(behind_hill) < 0.8 * sunny, "{behind_tower}, {sunny}, {behind_hill}");
    }
}

#[test]
fn a_wall_or_a_roof_picks_its_building_and_not_what_is_behind() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let blocks =
        Layer::new([2400.0, 1900.0].map(|y| polygon(&[&square(1900.0, y, 200.0)]))).with_attribute("h", [0.0, 400.0]);
    rig.show(blocks, extruded(RED, Extrusion::Field("h".into())));
    let shot = rig.shoot(Way::Hybrid, pose([2000.0, 500.0, 900.0], [2000.0, 2000.0, 200.0]));
    let places = [[2000.0, 2500.0, 0.0], [2000.0, 2000.0, 400.0], [2300.0, 1900.0, 200.0]];
    assert_eq!(places.map(|at| picked(&mut rig, &shot, at)), [Some(1), Some(1), None]);
    let level = Ray3d::new(vec3(0.0, 300.0, -2000.0), Dir3::X);
    let hit =
        rig.world_mut().run_system_once(move |query: DrapeQuery| query.feature_under(level, 0.0)).unwrap().unwrap();
    assert!(hit.index == 1 && hit.ground.position.distance(DVec3::new(1900.0, 2000.0, 0.0)) < 0.01);
}

#[test]
fn a_streamed_layer_stands_near_by_and_is_flat_from_afar() {
    let folder = Folder::new();
    folder.dem("dem.tif", 32632, [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0], 100, |_, _| 10.0);
    folder.parcels("parcels.shp", ORIGIN);
    let picture = |flags: &str, back_m: f64| {
        let [x, y] = [ORIGIN[0] + 2000.0, ORIGIN[1]];
        folder.render(&format!(
            "dem.tif parcels.shp {flags} --eye {x},{},{} --target {x},{y},10",
            y - back_m,
            10.0 + back_m / 2.0
        ));
        folder.pixels("view.png")
    };
    let opaque = |pixels: &[[u8; 3]]| pixels.iter().filter(|&&pixel| pixel == RED || pixel == BLUE).count();
    assert!(opaque(&picture("", 200.0)) == 0 && opaque(&picture("--style extrude=30m", 200.0)) > 20_000);
    assert_eq!(opaque(&picture("--style extrude=30m", 9000.0)), 0);
}

#[test]
fn openstreetmap_buildings_rise_by_their_height_or_their_storeys() {
    let folder = Folder::new();
    folder.dem("dem.tif", 32632, [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0], 100, |_, _| 10.0);
    let tags = [r#""height"=>"60 m","building:levels"=>"2""#, r#""building:levels"=>"10""#, ""];
    let block = |(tags, east_m): (&str, f64)| {
        (ring(&square(east_m, 2000.0, 40.0)), serde_json::json!({ "osm_id": 1, "building": "yes", "other_tags": tags }))
    };
    folder.write(
        "town.geojson",
        collection(32632, &tags.into_iter().zip([1920.0, 1980.0, 2040.0]).map(block).collect::<Vec<_>>()),
    );
    let [x, y] = [ORIGIN[0] + 2000.0, ORIGIN[1] + 2000.0];
    folder.render(&format!("dem.tif town.geojson --eye {x},{},19 --target {x},{y},19", y - 290.0));
    // A pixel is a metre there.
    let pixels = folder.pixels("view.png");
    let heights_m = [100, 160, 220]
        .map(|column| pixels.iter().skip(column).step_by(320).filter(|pixel| pixel[0] > 128).count() as f64);
    assert_near(heights_m, [60.0, 30.0, 9.0], 3.5);
    folder.refused("render dem.tif town.geojson -o no.png --style extrude=hieght", &["hieght", "height"]);
    folder.refused("render dem.tif town.geojson -o no.png --style extrude=-3m", &["-3m", "12m"]);
}

#[test]
fn keys_that_can_raise_nothing_get_a_note() {
    let folder = crate::folder::Folder::with_scene();
    let run = folder
        .run("render dem.tif halves.geojson --style extrude=name --style curtain=true --size 160x120 -o view.png");
    let notes = String::from_utf8_lossy(&run.stderr);
    assert!(notes.contains("no height in `name` for 2") && notes.contains("no use for `curtain`"), "{notes}");
}
