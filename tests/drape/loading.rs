//! The components that load files: `TerrainFile`, `LayerFile`, `SceneFile` and `FlightPlayer`.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::prelude::*;
use bevy_drape::scene::ItemId;
use bevy_drape::{ErrorKind, StudioError, without_pbr};
use serde_json::json;

use crate::folder::*;
use crate::rig::{RED, SIZE, count_red_pixels, filled, square};

/// The entities that have triggered `LoadFinished`, in order.
#[derive(Resource, Default)]
struct Finished(Vec<Entity>);

/// Creates a studio with no terrain, which records [`LoadFinished`] events in [`Finished`].
fn studio() -> Studio {
    let mut studio = Studio::with_options(SIZE, DrapePlugins, without_pbr, |_| {}).unwrap();
    let world = studio.world_mut();
    world.init_resource::<Finished>();
    world.add_observer(|event: On<LoadFinished>, mut finished: ResMut<Finished>| finished.0.push(event.entity));
    studio
}

fn spawn(studio: &mut Studio, bundle: impl Bundle) -> Entity {
    studio.world_mut().spawn(bundle).id()
}

fn status(studio: &Studio, entity: Entity) -> &LoadStatus {
    studio.world().get(entity).unwrap()
}

/// Returns the number of entities that have the component `C`.
fn count<C: Component>(studio: &mut Studio) -> usize {
    let world = studio.world_mut();
    world.query::<&C>().iter(world).count()
}

/// Returns the south-west corner of an entity's layer, in map coordinates.
fn corner(studio: &Studio, entity: Entity) -> [f64; 2] {
    studio.world().get::<Layer>(entity).unwrap().features().bounds().min.to_array()
}

#[test]
fn layer_files_share_flat_ground_until_there_is_a_terrain() {
    let folder = Folder::with_scene();
    folder.write("plot.geojson", feature_collection(32632, &[(geojson_polygon(&square(200., 300., 400.)), json!({}))]));
    let mut studio = studio();
    let plot = spawn(&mut studio, LayerFile::new(folder.path("plot.geojson")));
    let halves = spawn(&mut studio, (LayerFile::new(folder.path("halves.geojson")).with_order(1), filled(RED)));
    assert!(count_red_pixels(&mut studio) > 1000);
    // Both are in the frame that is centred on the lower one, and each was read once.
    assert_near(corner(&studio, plot), [-200.0, -200.0], 1e-6);
    assert_near(corner(&studio, halves), [600.0, 500.0], 1e-6);
    assert_eq!(studio.world().resource::<Finished>().0, [plot, halves]);

    // The frame stays the same when the layer that defined it is replaced, and when it is restored.
    for (name, expected_corner) in [("halves.geojson", [600.0, 500.0]), ("plot.geojson", [-200.0, -200.0])] {
        studio.world_mut().entity_mut(plot).insert(LayerFile::new(folder.path(name)));
        studio.picture().unwrap();
        assert_near(corner(&studio, plot), expected_corner, 1e-6);
    }

    let terrain = spawn(&mut studio, TerrainFile::new(folder.path("dem.tif")));
    studio.look(Pose { eye: DVec3::new(0.0, -1000.0, 7000.0), target: DVec3::new(0.0, 0.0, 2000.0) });
    assert!(count_red_pixels(&mut studio) > 1000);
    assert_near(corner(&studio, plot), [-1800.0, -1700.0], 1e-6);
    assert!(studio.world().entity(terrain).contains::<Terrain>());
    assert_eq!(count::<Terrain>(&mut studio), 1);
}

#[test]
fn a_failure_names_its_entity_once_and_the_other_layers_still_load() {
    let folder = Folder::with_scene();
    let mut studio = studio();
    let missing = spawn(&mut studio, LayerFile::new(folder.path("missing.shp")).with_order(-1));
    spawn(&mut studio, (LayerFile::new(folder.path("halves.geojson")), filled(RED)));
    assert!(matches!(studio.picture(), Err(StudioError::Scene(text)) if text.contains("missing.shp: no such file")));

    let errors: Vec<DrapeError> = studio.world_mut().resource_mut::<Messages<DrapeError>>().drain().collect();
    let [DrapeError { entity, kind: ErrorKind::File(error), .. }] = &errors[..] else { panic!("{errors:?}") };
    assert_eq!(*entity, Some(missing));
    assert!(count_red_pixels(&mut studio) > 1000);
    assert_eq!(status(&studio, missing).error(), Some(error));
}

#[test]
fn a_layer_file_reports_the_layers_that_it_leaves_out() {
    let folder = Folder::with_scene();
    std::fs::create_dir(folder.path("plots")).unwrap();
    for (name, east) in [("near", 1000.0), ("far", 90_000.0)] {
        folder.write(
            "plot.geojson",
            feature_collection(32632, &[(geojson_polygon(&square(east, 1000., 2000.)), json!({}))]),
        );
        folder.run_json(&format!("simplify plot.geojson -o plots/{name}.shp --epsilon 1"));
    }
    let mut studio = studio();
    spawn(&mut studio, TerrainFile::new(folder.path("dem.tif")));
    let plots = spawn(&mut studio, (LayerFile::new(folder.path("plots")), filled(RED)));
    assert!(count_red_pixels(&mut studio) > 1000);
    let LoadStatus::Loaded { skipped, .. } = status(&studio, plots) else { panic!("it should have loaded") };
    assert!(matches!(&skipped[..], [error] if error.cause.contains("`far` misses the DEM")), "{skipped:?}");
}

#[test]
fn a_layer_file_can_be_a_grid_or_take_the_style_that_qgis_saved() {
    let folder = Folder::with_scene();
    let transform = [ORIGIN[0], 400.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -400.0];
    drop(folder.write_dem("snow.tif", 32632, transform, 10, |x, _| ((x - ORIGIN[0]) / 3000.0) as f32));
    folder.write(
        "plot.geojson",
        feature_collection(32632, &[(geojson_polygon(&square(1000., 1000., 2000.)), json!({}))]),
    );
    folder.write(
        "plot.qml",
        r#"<qgis><renderer-v2 type="singleSymbol"><symbols><symbol type="fill" name="0">
        <layer class="SimpleFill"><prop k="color" v="255,0,0,255"/></layer></symbol></symbols></renderer-v2></qgis>"#,
    );
    let mut studio = studio();
    spawn(&mut studio, TerrainFile::new(folder.path("dem.tif")));
    let bare = studio.picture().unwrap().pixels;

    let layer = spawn(&mut studio, LayerFile::new(folder.path("snow.tif")));
    let with_snow = studio.picture().unwrap().pixels;
    assert!(bare.iter().zip(&with_snow).filter(|(before, after)| before != after).count() > 5000);

    studio.world_mut().entity_mut(layer).insert(LayerFile::new(folder.path("plot.geojson")).with_automatic_style());
    assert!(count_red_pixels(&mut studio) > 1000);
    assert!(!studio.world().entity(layer).contains::<drape_vector::Imagery>());
    assert_eq!(studio.world().get::<Style>(layer).unwrap().fill, Some(Srgba::RED.into()));
}

#[test]
fn a_large_layer_file_is_prepared_and_streamed() {
    let folder = Folder::new();
    folder.write_parcels("parcels.shp", ORIGIN);
    let mut studio = studio();
    let parcels = spawn(&mut studio, (LayerFile::new(folder.path("parcels.shp")).without_cache(), filled(RED)));
    assert!(count_red_pixels(&mut studio) > 1000);
    assert!(studio.world().get::<Layer>(parcels).unwrap().features().streamed.is_some());
}

#[test]
fn a_scene_file_sets_up_the_app_follows_edits_and_closes() {
    let folder = Folder::with_scene();
    folder.write(
        "scene.toml",
        r#"version = 1
        terrain.source = "dem.tif"
        camera = { eye = [502000, 5501000, 7000], target = [502000, 5502000, 2000] }
        settings.exaggeration = 1.25
        layer = [{ source = "halves.geojson", style = { fill = "red" } }]"#,
    );
    let mut studio = studio();
    let scene = spawn(&mut studio, SceneFile::new(folder.path("scene.toml")));
    assert!(count_red_pixels(&mut studio) > 1000);
    assert_eq!(studio.world().resource::<DrapeSettings>().exaggeration, 1.25);
    assert_eq!(studio.world().get::<Pose>(studio.camera()).unwrap().eye, DVec3::new(0.0, -1000.0, 7000.0));
    let [first, layer] = studio.world().resource::<Finished>().0[..] else { panic!("two entities should have loaded") };
    assert_eq!(first, scene);
    assert!(studio.world().entity(layer).contains::<ItemId>());

    studio.world_mut().resource_mut::<Document>().items[0].entry.hidden = true;
    assert_eq!(count_red_pixels(&mut studio), 0);

    // Opening another scene moves the camera to that scene's initial view.
    folder.write("flat.toml", "version = 1\nlayer = [{ source = 'halves.geojson', style = { fill = 'red' } }]");
    studio.world_mut().entity_mut(scene).insert(SceneFile::new(folder.path("flat.toml")));
    assert!(count_red_pixels(&mut studio) > 1000);
    assert!(studio.world().get::<Pose>(studio.camera()).unwrap().target.z.abs() < 1.0);

    studio.world_mut().despawn(scene);
    studio.picture().unwrap();
    assert!(!studio.world().contains_resource::<Document>());
    assert_eq!([count::<Terrain>(&mut studio), count::<Layer>(&mut studio)], [0, 0]);
}

#[test]
fn a_flight_player_moves_its_camera_through_a_flight_file() {
    let folder = Folder::with_scene();
    folder.write(
        "flight.toml",
        "version = 1
        view = [
            { eye = [501000, 5500500, 6000], target = [502000, 5502000, 2000] },
            { eye = [503000, 5500500, 6000], target = [502000, 5502000, 2000] },
        ]",
    );
    let mut studio = studio();
    spawn(&mut studio, TerrainFile::new(folder.path("dem.tif")));
    let camera = studio.camera();
    // The flight is so slow that the running time of the test does not move the camera measurably.
    let duration_s = 1e12;
    studio.world_mut().entity_mut(camera).insert(FlightPlayer::new(folder.path("flight.toml"), duration_s));
    for (fraction, east_m) in [(0.0, -1000.0), (0.5, 0.0), (1.0, 1000.0)] {
        studio.world_mut().get_mut::<FlightPlayer>(camera).unwrap().elapsed_s = fraction * duration_s;
        studio.picture().unwrap();
        assert_near(studio.world().get::<Pose>(camera).unwrap().eye.to_array(), [east_m, -1500.0, 6000.0], 0.01);
    }
    assert!(studio.world().get::<FlightPlayer>(camera).unwrap().is_finished());
}
