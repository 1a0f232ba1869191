//! Extruded polygons: their shape, shadows, level of detail and picking.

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

/// Returns the index of the feature that is picked at the pixel that `position` projects to in `shot`.
pub fn pick_at(rig: &mut Rig, shot: &Shot, position: [f64; 3]) -> Option<u32> {
    let camera = rig.camera();
    let pixel = shot.view.project(position.into()).unwrap().as_vec2();
    rig.world_mut().run_system_once(move |query: DrapeQuery| query.pick(camera, pixel).map(|hit| hit.index)).unwrap()
}

#[test]
fn a_roof_is_flat_and_walls_reach_the_ground_on_a_slope() {
    let mut rig = Rig::new(terrain(|x, _| 0.2 * x));
    let blocks = Layer::new([polygon(&[&square(1800.0, 2000.0, 400.0)]), polygon(&[&square(2400.0, 2000.0, 200.0)])]);
    rig.show_only(
        blocks.with_attribute("height", ["0.3 km", "unknown"]),
        extruded(RED, Extrusion::Field("height".into())),
    );
    for mode in ALL_MODES {
        let shot = rig.render(mode, pose([2000.0, 500.0, 650.0], [2000.0, 2000.0, 500.0]));
        for x in [1820.0, 2180.0] {
            // The roof is at 700 m: the ground under the block's centre is at 400 m, and the block is 300 m high.
            let heights_m = [0.2 * x + 12.0, 685.0, 715.0];
            assert_eq!(heights_m.map(|z| shot.colour_at([x, 2000.0, z])), [RED, RED, BLACK], "{}", shot.description);
        }
        // The second block has no valid height, so it is not extruded.
        assert_eq!(shot.colour_at([2500.0, 2000.0, 600.0]), BLACK);
    }
}

#[test]
fn a_building_has_its_courtyard_hides_what_is_behind_it_and_is_not_painted() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    // An L-shaped block with a courtyard stands on ground that a higher layer paints blue.
    let outline =
        [(1600.0, 1600.0), (1600.0, 2400.0), (2000.0, 2400.0), (2000.0, 2200.0), (2400.0, 2200.0), (2400.0, 1600.0)];
    let block = Layer::new([polygon(&[&outline, &square(1800.0, 1750.0, 300.0)])]);
    rig.show_only(block, extruded(RED, Extrusion::Metres(100.0)));
    rig.world_mut().spawn((Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]).with_order(1), filled(BLUE)));
    for mode in NEAR_MODES {
        let shot = rig.render(mode, pose([2000.0, 900.0, 1800.0], [2000.0, 2000.0, 0.0]));
        // The roof, an outer wall, a courtyard wall, and ground that the block hides.
        let on_block = [[1700.0, 2300.0, 100.0], [2000.0, 1600.0, 50.0], [1950.0, 2050.0, 50.0], [1800.0, 2430.0, 0.0]];
        assert_eq!(on_block.map(|position| shot.colour_at(position)), [RED; 4], "{}", shot.description);
        // The floor of the courtyard, and the ground in the corner of the L.
        assert_eq!(
            [[1950.0, 1930.0, 0.0], [2250.0, 2400.0, 0.0]].map(|position| shot.colour_at(position)),
            [BLUE; 2],
            "{}",
            shot.description
        );
        // The ground positions ignore buildings, and give the terrain behind them.
        assert!(shot.ground[shot.pixel_index(DVec3::from(on_block[0]))].unwrap().z.abs() < 1.0);
    }
}

#[test]
fn buildings_shade_the_ground_and_each_other_and_are_shaded_by_hills() {
    let mut rig = Rig::lit(terrain(|x, y| if (500.0..600.0).contains(&x) && y > 2200.0 { 1000.0 } else { 1.0 }));
    // A tower and three low blocks: one in the tower's shadow, one in the sun, and one in the shadow of the ridge.
    let blocks = [(1800.0, 1900.0, 100.0), (1950.0, 1930.0, 40.0), (1950.0, 1700.0, 40.0), (1950.0, 2400.0, 40.0)];
    let layer = Layer::new(blocks.map(|(x, y, side)| polygon(&[&square(x, y, side)])))
        .with_attribute("h", [150.0, 20.0, 20.0, 20.0]);
    rig.show_only(layer, extruded([220; 3], Extrusion::Field("h".into())));
    rig.set_sun(270.0, 30.0);
    for eye in [[2000.0, 2000.0, 1300.0], [2500.0, 1300.0, 700.0]] {
        let shot = rig.render(DrawMode::Hybrid, pose(eye, [2000.0, 2050.0, 0.0]));
        // With the sun 30° high in the west, the shadow of the 150 m tower ends 260 m east of it.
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
    rig.show_only(blocks, extruded(RED, Extrusion::Field("h".into())));
    let shot = rig.render(DrawMode::Hybrid, pose([2000.0, 500.0, 900.0], [2000.0, 2000.0, 200.0]));
    // The flat polygon, which the tower's wall hides; the tower's roof; and a point beside the tower.
    let places = [[2000.0, 2500.0, 0.0], [2000.0, 2000.0, 400.0], [2300.0, 1900.0, 200.0]];
    assert_eq!(places.map(|position| pick_at(&mut rig, &shot, position)), [Some(1), Some(1), None]);
    let horizontal_ray = Ray3d::new(vec3(0.0, 300.0, -2000.0), Dir3::X);
    let cast = move |query: DrapeQuery| query.feature_under(horizontal_ray, 0.0);
    let hit = rig.world_mut().run_system_once(cast).unwrap().unwrap();
    assert_eq!(hit.index, 1);
    assert!(hit.ground.position.distance(DVec3::new(1900.0, 2000.0, 0.0)) < 0.01);
}

#[test]
fn a_streamed_layer_is_extruded_near_the_camera_and_flat_from_afar() {
    let folder = Folder::new();
    folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |_, _| 10.0);
    folder.write_parcels("parcels.shp", ORIGIN);
    // Draped parcels are translucent and extruded ones are opaque, so this counts the pixels of extruded parcels.
    let opaque_pixels = |flags: &str, distance_m: f64| {
        let x = ORIGIN[0] + 2000.0;
        let y = ORIGIN[1];
        let view = format!("--eye {x},{},{} --target {x},{y},10", y - distance_m, 10.0 + distance_m / 2.0);
        folder.render_ground(&format!("dem.tif parcels.shp {flags} {view}"));
        folder.read_pixels("view.png").into_iter().filter(|&pixel| pixel == RED || pixel == BLUE).count()
    };
    assert_eq!(opaque_pixels("", 200.0), 0);
    assert!(opaque_pixels("--style extrude=30m", 200.0) > 20_000);
    assert_eq!(opaque_pixels("--style extrude=30m", 9000.0), 0);
}

#[test]
fn openstreetmap_buildings_are_extruded_by_their_height_or_their_storeys() {
    let folder = Folder::new();
    folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |_, _| 10.0);
    // A height takes precedence over storeys. A storey is 3 m high, and a building with neither tag is 9 m high.
    let tags = [r#""height"=>"60 m","building:levels"=>"2""#, r#""building:levels"=>"10""#, ""];
    let block = |(tags, east_m): (&str, f64)| {
        (
            geojson_polygon(&square(east_m, 2000.0, 40.0)),
            serde_json::json!({ "osm_id": 1, "building": "yes", "other_tags": tags }),
        )
    };
    let blocks: Vec<_> = tags.into_iter().zip([1920.0, 1980.0, 2040.0]).map(block).collect();
    folder.write("town.geojson", feature_collection(32632, &blocks));
    let [x, y] = ORIGIN.map(|origin| origin + 2000.0);
    folder.render_ground(&format!("dem.tif town.geojson --eye {x},{},19 --target {x},{y},19", y - 290.0));
    // At a distance of 290 m, a pixel is 1 m high.
    let pixels = folder.read_pixels("view.png");
    let heights_m = [100, 160, 220]
        .map(|column| pixels.iter().skip(column).step_by(320).filter(|pixel| pixel[0] > 128).count() as f64);
    assert_near(heights_m, [60.0, 30.0, 9.0], 3.5);
    folder.assert_refused("render dem.tif town.geojson -o no.png --style extrude=hieght", &["hieght", "height"]);
    folder.assert_refused("render dem.tif town.geojson -o no.png --style extrude=-3m", &["-3m", "12m"]);
}

#[test]
fn height_style_keys_that_have_no_effect_get_a_note() {
    let folder = Folder::with_scene();
    let flags = "--style extrude=name --style curtain=true --size 160x120 -o view.png";
    let notes = stderr_of(&folder.run(&format!("render dem.tif halves.geojson {flags}")));
    assert!(notes.contains("no height in `name` for 2"), "{notes}");
    assert!(notes.contains("no use for `curtain`"), "{notes}");
}
