//! Terrain and layers that are loaded through Bevy's `AssetServer`.

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, LayerFile, Studio, StudioError, TerrainFile, without_pbr};

use crate::folder::Folder;
use crate::rig::*;

#[test]
fn assets_load_and_reload_and_errors_name_the_asset() {
    let folder = Folder::with_scene();
    let assets = AssetPlugin { file_path: folder.path("").display().to_string(), ..default() };
    let mut studio =
        Studio::with_options(SIZE, DrapePlugins, |engine| without_pbr(engine.set(assets)), |_| {}).unwrap();
    let server = studio.world().resource::<AssetServer>().clone();
    let write_square = |side: u32| {
        let east = 500_500 + side;
        let north = 5_500_500 + side;
        let ring = format!("500500 5500500,{east} 5500500,{east} {north},500500 {north},500500 5500500");
        folder.write("field.csv", format!("WKT\n\"POLYGON (({ring}))\"\n"));
    };
    write_square(1000);
    studio.world_mut().spawn(TerrainFile::from_asset(server.load("dem.tif")));
    studio.world_mut().spawn((LayerFile::from_asset(server.load("field.csv")), filled(RED)));
    let small_square_pixels = count_red_pixels(&mut studio);
    assert!(small_square_pixels > 500);

    // Bevy's file watcher calls `reload` when a file changes. The new square has nine times the area.
    write_square(3000);
    server.reload("field.csv");
    assert!((0..500).any(|_| count_red_pixels(&mut studio) > 4 * small_square_pixels));
    let network = studio.world().resource::<drape_vector::lod::Simplification>().map.clone().unwrap();
    assert!(
        network.topology.layers[0].paths.bounds().size().x > 2000.0,
        "the reloaded layer should be in the shared network"
    );

    folder.write("broken.geojson", "{");
    for name in ["missing.shp", "broken.geojson"] {
        let entity = studio.world_mut().spawn(LayerFile::from_asset(server.load(name))).id();
        let result = studio.picture().map(|_| ());
        assert!(matches!(&result, Err(StudioError::Scene(text)) if text.starts_with(name)), "{result:?}");
        studio.world_mut().despawn(entity);
    }
}
