//! `Document::export`, which is behind the window's Export command.

use drape_data::Features;
use drape_gdal::{VectorOptions, read_layers};
use drape_scene::{Document, InputOptions};
use serde_json::json;

use crate::folder::*;

fn open(folder: &Folder, scene: &str) -> Document {
    folder.write("scene.toml", format!("version = 1\n{scene}"));
    bevy_drape::loader().open(&[folder.path("scene.toml")], &InputOptions::default(), None).unwrap()
}

/// Exports `document` with a tolerance of 10 m, and reads the layers back.
fn export_and_read(folder: &Folder, document: &Document) -> Vec<Features> {
    document.export(&folder.path("out.gpkg"), 10.0).unwrap();
    read_layers(&folder.path("out.gpkg"), &VectorOptions::default()).unwrap()
}

#[test]
fn only_visible_features_are_exported() {
    let folder = Folder::with_scene();
    let track = |name: &str, east: f64| {
        let x = ORIGIN[0] + east;
        let y = ORIGIN[1];
        let line =
            json!({ "type": "LineString", "coordinates": [[x, y + 100.0, 5], [x, y + 200.0, 900], [x, y + 300.0, 5]] });
        (line, json!({ "name": name }))
    };
    let tracks = [track("filtered", 100.0), track("shown", 200.0), track("ruled out", 300.0), track("far", 90e3)];
    folder.write("tracks.geojson", feature_collection(32632, &tracks));
    let document = open(
        &folder,
        r#"terrain.source = "dem.tif"
        [[layer]]
        source = "halves.geojson"
        hidden = true
        [[layer]]
        source = "tracks.geojson"
        where = "name <> 'filtered'"
        rule = [{ where = "name = 'ruled out'", hidden = true }]"#,
    );
    let [layer] = &export_and_read(&folder, &document)[..] else { panic!("there should be one layer") };
    assert_eq!(layer.column("name").unwrap().to_vec(), ["shown".into()]);
    // The middle vertex is redundant in plan, but its Z keeps it.
    assert_eq!(layer.altitudes.as_ref().unwrap().coord_z, [5.0, 900.0, 5.0]);
    // An export never overwrites an input.
    assert!(document.export(&folder.path("tracks.geojson"), 10.0).is_err());
}

#[test]
fn a_demo_is_written_in_its_own_coordinates() {
    let folder = Folder::new();
    let demo = "demo:island,cells=65,vertices=5k,layers=landcover";
    let document = open(&folder, &format!("terrain.source = '{demo}'\n[[layer]]\nsource = '{demo}'"));
    let drawn = document.items[0].features().unwrap();
    let written = export_and_read(&folder, &document).remove(0);
    assert_eq!(written.count, drawn.count);
    let bounds = document.dem.frame.bounds_in_crs(drawn.bounds());
    assert!(written.bounds().min.distance(bounds.min) < 15.0);
    assert!(written.bounds().max.distance(bounds.max) < 15.0);
}
