//! How input files are assigned their roles in a scene, and in `simplify` and `check`.

use std::io::Write;

use drape_scene::{Document, InputOptions};
use serde_json::json;

use crate::folder::*;

fn open(folder: &Folder, names: &[&str]) -> Document {
    let inputs: Vec<_> = names.iter().map(|name| folder.path(name)).collect();
    bevy_drape::loader().open(&inputs, &InputOptions::default(), None).unwrap()
}

#[test]
fn a_zip_provides_terrain_images_and_maps_also_through_a_saved_scene() {
    let folder = Folder::with_scene();
    image::RgbImage::from_pixel(8, 8, image::Rgb([0, 255, 0])).save(folder.path("halves.png")).unwrap();
    folder.write("halves.pgw", "100\n0\n0\n-100\n501000\n5503000\n");
    // This image has no world file, so it cannot be placed.
    folder.write("logo.png", std::fs::read(folder.path("halves.png")).unwrap());
    let mut archive = zip::ZipWriter::new(std::fs::File::create(folder.path("all.zip")).unwrap());
    for name in ["dem.tif", "halves.geojson", "halves.png", "halves.pgw", "logo.png"] {
        archive.start_file(format!("data/{name}"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&std::fs::read(folder.path(name)).unwrap()).unwrap();
    }
    archive.finish().unwrap();

    let opened = open(&folder, &["all.zip"]);
    assert!(opened.notes().iter().any(|note| note.contains("logo.png") && note.contains("left out")));
    assert!(opened.reads(&folder.path("all.zip")));
    assert!(!opened.reads(&folder.path("dem.tif")));
    bevy_drape::loader().write_scene(opened.scene(), &folder.path("scene.toml")).unwrap();
    for document in [opened, open(&folder, &["scene.toml"])] {
        assert_eq!(document.items.iter().map(|item| item.name()).collect::<Vec<_>>(), ["halves.png", "halves"]);
        assert_eq!(document.dem.cells.to_array(), [100, 100]);
    }
}

#[test]
fn layers_with_the_same_source_keep_their_own_notes_when_a_file_is_added() {
    let folder = Folder::with_scene();
    let layer = |name, style| format!("[[layer]]\nname = '{name}'\nsource = 'halves.geojson'\nstyle = {{ {style} }}\n");
    let layers = layer("wrong", "label = 'nothing'") + &layer("right", "fill = 'red'");
    folder.write("scene.toml", format!("version = 1\nterrain.source = 'dem.tif'\n{layers}"));
    folder.write("more.geojson", folder.read_text("halves.geojson"));
    let base = open(&folder, &["scene.toml"]);
    let added = bevy_drape::loader().open(&[folder.path("more.geojson")], &InputOptions::default(), Some(&base));
    let items = added.unwrap().items;
    let has_label_note = |name: &str| {
        let item = items.iter().find(|item| item.name() == name).unwrap();
        item.notes().any(|note| note.contains("no use for `label`"))
    };
    assert!(has_label_note("wrong"));
    assert!(!has_label_note("right"));
}

#[test]
fn a_second_grid_is_left_out_of_the_terrain_and_of_the_saved_scene() {
    let folder = Folder::with_scene();
    folder
        .write_dem("snow.tif", 32632, [ORIGIN[0] - 500.0, 50.0, 0.0, ORIGIN[1] + 4500.0, 0.0, -50.0], 100, |_, _| 2.0);
    let [alone, both] =
        ["dem.tif", "snow.tif dem.tif"].map(|inputs| folder.run_json(&format!("info {inputs}"))["inputs"][0].clone());
    assert_eq!(both["heights"], alone["heights"]);
    assert_eq!(both["extent"], alone["extent"]);
    assert!(both["notes"].to_string().contains("dem.tif is the terrain"));
    assert_eq!(open(&folder, &["snow.tif", "dem.tif"]).terrain.source, [folder.path("dem.tif")]);
}

#[test]
fn the_file_of_a_subdataset_is_relative_to_its_scene() {
    let folder = Folder::new();
    let text = "version = 1\n\n[terrain]\nsource = ['NETCDF:\"data/a.nc\":height']\n";
    folder.write("scene.toml", text);
    let scene = bevy_drape::loader().read_scene(&folder.path("scene.toml")).unwrap();
    assert_eq!(drape_gdal::file_of(&scene.terrain.source[0]), folder.path("data/a.nc"));
    bevy_drape::loader().write_scene(scene, &folder.path("again.toml")).unwrap();
    assert!(folder.read_text("again.toml").contains("NETCDF:\"data/a.nc\":height"));
}

#[test]
fn a_scene_with_no_break_spaces_gets_an_error_that_names_them() {
    // Text that is copied from a web page often has them.
    let folder = Folder::with_scene();
    folder.write("scene.toml", "version\u{a0}=\u{a0}1\nterrain.source\u{a0}= \"dem.tif\"\n");
    folder.assert_refused("info scene.toml", &["scene.toml", "line 1", "no-break space"]);
}

#[test]
fn control_points_that_miss_the_map_get_a_note_or_are_refused_if_they_have_no_crs() {
    let folder = Folder::with_scene();
    let simplify = "simplify halves.geojson -o out.gpkg --epsilon 1 --points";
    folder.write("wells.csv", "x,y\n9,49.6\n");
    folder.assert_refused(&format!("{simplify} wells.csv"), &["wells.csv", "all miss the map", "--crs"]);

    folder.write("far.csv", "lon,lat\n9,45\n");
    let report = folder.run_json(&format!("{simplify} far.csv"));
    assert!(report["notes"].to_string().contains("far.csv: its control points all miss the map"), "{report}");
}

#[test]
fn check_finds_the_matching_layer_and_no_command_overwrites_an_input() {
    let folder = Folder::with_scene();
    let line = json!({ "type": "LineString", "coordinates": [[0, 0], [500, 1], [1000, 0]] });
    folder.write("road.geojson", feature_collection(32632, &[(line, json!({}))]));
    let layers = ["halves", "road"].map(|name| {
        format!(r#"<OGRVRTLayer name="{name}"><SrcDataSource>{name}.geojson</SrcDataSource></OGRVRTLayer>"#)
    });
    folder.write("both.vrt", format!("<OGRVRTDataSource>{}</OGRVRTDataSource>", layers.concat()));
    folder.run_json("simplify both.vrt -o both.gpkg --epsilon 0");
    folder.run_json("simplify road.geojson -o both.gpkg --epsilon 5 --overwrite");
    let deviations =
        ["road", "halves"].map(|name| folder.run_json(&format!("check {name}.geojson both.gpkg"))["deviation"].clone());
    assert_eq!(deviations, [1.0, 0.0]);
    folder.assert_refused("check both.gpkg -o both.gpkg --overwrite", &["both.gpkg", "is being checked"]);
    let onto_control_points = "simplify road.geojson --epsilon 1 --points both.gpkg -o both.gpkg --overwrite";
    folder.assert_refused(onto_control_points, &["control points"]);
    folder
        .assert_refused("render dem.tif -o view.png --size 32x32 --ground dem.tif --overwrite", &["one of the inputs"]);
}
