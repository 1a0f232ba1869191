//! Files that come through the `AssetServer`.

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, LayerFile, Studio, StudioError, TerrainFile, without_pbr};

use crate::folder::Folder;
use crate::rig::*;

fn red_pixels(studio: &mut Studio) -> usize {
    studio.picture().unwrap().pixels.iter().filter(|pixel| pixel[0] > 150 && pixel[1] < 30).count()
}

#[test]
fn assets_load_reload_and_fail_by_name() {
    let folder = Folder::with_scene();
    let assets = AssetPlugin { file_path: folder.path("").display().to_string(), ..default() };
    let mut studio =
        Studio::with_options(SIZE, DrapePlugins, |engine| without_pbr(engine.set(assets)), |_| {}).unwrap();
    let server = studio.world().resource::<AssetServer>().clone();
    let write_square = |side: u32| {
        let (east, north) = (500_500 + side, 5_500_500 + side);
        let ring = format!("500500 5500500,{east} 5500500,{east} {north},500500 {north},500500 5500500");
        folder.write("field.csv", format!("WKT\n\"POLYGON (({ring}))\"\n"));
    };
    write_square(1000);
    studio.world_mut().spawn(TerrainFile::from_asset(server.load("dem.tif")));
    studio.world_mut().spawn((LayerFile::from_asset(server.load("field.csv")), filled(RED)));
    let small = red_pixels(&mut studio);
    assert!(small > 500);

    // This is what Bevy's file watcher does.
    write_square(3000);
    server.reload("field.csv");
    assert!((0..500).any(|_| red_pixels(&mut studio) > 4 * small));
    let network = studio.world().resource::<drape_vector::lod::Simplification>().map.clone().unwrap();
    assert!(network.topology.layers[0].paths.bounds().size().x > 2000.0, "a file's layer stays in the network");

    folder.write("broken.geojson", "{");
    for name in ["missing.shp", "broken.geojson"] {
        let entity = studio.world_mut().spawn(LayerFile::from_asset(server.load(name))).id();
        let outcome = studio.picture().map(|_| ());
        assert!(matches!(&outcome, Err(StudioError::Scene(text)) if text.starts_with(name)), "{outcome:?}");
        studio.world_mut().despawn(entity);
    }
}
