//! Whole scenes: the roles of inputs, scene files, automatic styles and exports.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use bevy_color::Srgba;
use drape_data::source::{ExportLayer, ExportRows, MemorySource, Sink};
use drape_data::{FileError, Grid};
use drape_scene::{InputOptions, LayerEntry, Loader, ParseError, Scene};
use glam::{DVec2, UVec2};

use crate::fixtures::*;

#[test]
fn inputs_in_any_order_become_a_terrain_and_a_stack_of_layers() {
    let document = open(source(), &["roads", "fields", "hill", "photo"]).unwrap();
    assert_eq!(document.terrain.source, [Path::new("hill")]);
    assert_eq!(names(&document), ["photo", "fields", "roads"]);
    assert_eq!(document.dem.range_m, [0.0, 9.0]);
    // The frame is centred on the terrain, and the layers are moved into it.
    assert_eq!(document.dem.extent().corners(), document.items[0].content.bounds().corners());
    assert_eq!(document.items[2].content.bounds().min, DVec2::new(-300.0, -200.0));
}

#[test]
fn layers_with_no_terrain_get_flat_ground_that_contains_them() {
    let document = open(source(), &["roads", "fields"]).unwrap();
    assert_eq!(document.dem.range_m, [0.0, 0.0]);
    for item in &document.items {
        assert!(item.content.bounds().corners().into_iter().all(|corner| document.dem.extent().contains(corner)));
    }
}

#[test]
fn a_layer_that_misses_the_terrain_is_noted_unless_it_is_all_that_its_source_has() {
    let far_away = || line_layer("ferry", [9000.0, 0.0]);
    let document = open(source().with_features("roads", far_away()), &["hill", "roads"]).unwrap();
    assert_eq!(names(&document), ["roads"]);
    assert_eq!(document.notes(), ["roads: layer `ferry` misses the DEM"]);

    let result = open(source().with_features("boats", far_away()), &["hill", "boats"]);
    assert_eq!(error_of(result), "boats: layer `ferry` misses the DEM");
}

#[test]
fn adding_inputs_to_a_document_keeps_its_data_and_its_edits() {
    let mut base = open(source(), &["hill", "roads"]).unwrap();
    base.set_styles(&["roads:opacity=0.25".into()]).unwrap();
    let extended = open_with(&base.loader, &["fields"], Some(&base)).unwrap();
    assert_eq!(names(&extended), ["fields", "roads"]);
    assert!(Arc::ptr_eq(&extended.dem, &base.dem));
    assert!(Arc::ptr_eq(extended.items[1].features().unwrap(), base.items[0].features().unwrap()));
    assert_eq!(extended.items[1].entry.style.opacity, Some(0.25));
}

#[test]
fn a_scene_file_keeps_its_order_and_names_data_that_is_not_a_path() {
    let text =
        "version = 1\nterrain.source = 'hill'\nlayer = [{ source = 'roads' }, { source = 'fields', name = 'Farm' }]";
    let document = open(source().with_text("maps/farm.toml", text), &["maps/farm.toml"]).unwrap();
    assert_eq!(names(&document), ["roads", "Farm"]);
    assert_eq!(document.path.as_deref(), Some(Path::new("maps/farm.toml")));

    let saved = Scene::from_toml(&document.scene().to_toml().unwrap()).unwrap();
    let reloaded = document.loader.load(saved, &InputOptions::default()).unwrap();
    assert_eq!(reloaded.scene(), document.scene());
}

#[test]
fn invalid_text_gives_a_typed_error_that_names_the_cause() {
    assert_eq!(Scene::from_toml(""), Err(ParseError::MissingVersion));
    assert_eq!(Scene::from_toml("version = 7\nnovelty = 1"), Err(ParseError::NewerVersion(7)));
    for (text, words) in
        [("version = 1\nsetings = {}", "`settings`"), ("version = 1\nlayer\u{a0}= []", "no-break space")]
    {
        let error = Scene::from_toml(text).unwrap_err();
        assert!(matches!(&error, ParseError::Invalid { line: 2, message } if message.contains(words)), "{error}");
    }
}

#[test]
fn a_filter_on_a_missing_field_is_an_error() {
    let mut scene = Scene::default();
    scene.layers.push(LayerEntry { filter: drape_style::Filter::new("lames > 1").ok(), ..LayerEntry::new("roads") });
    let message = error_of(Loader::new().with_source(source()).load(scene, &InputOptions::default()));
    assert!(message.starts_with("roads: ") && message.contains("`lanes`"), "{message}");
}

#[test]
fn a_saved_qgis_style_is_the_automatic_style() {
    let qml = r#"<qgis><renderer-v2 type="singleSymbol"><symbols><symbol type="fill" name="0">
        <layer class="SimpleFill"><prop k="color" v="255,0,0,255"/></layer></symbol></symbols></renderer-v2></qgis>"#;
    let document = open(source().with_qgis_style("fields", qml), &["hill", "fields"]).unwrap();
    assert_eq!(document.items[0].entry.style.fill, Some(Srgba::RED.into()));
    assert_eq!(document.notes(), ["fields: `fields` has the QGIS style in fields"]);
}

#[test]
fn the_source_that_was_added_last_reads_an_address_and_an_unknown_address_is_an_error() {
    let newer = MemorySource::new().with_features("roads", line_layer("bypass", [0.0, 0.0]));
    let loader = Loader::new().with_source(source()).with_source(newer);
    let document = open_with(&loader, &["hill", "roads"], None).unwrap();
    assert_eq!(document.items[0].features().unwrap().name, "bypass");
    assert!(error_of(open_with(&loader, &["rivers"], None)).starts_with("rivers: cannot be read"));
}

#[test]
fn malformed_arrays_are_errors() {
    let too_short = Grid { size: UVec2::splat(4), values: vec![0.0; 3] };
    let source = || {
        MemorySource::new()
            .with_terrain("short", too_short.clone(), AREA, None)
            .with_terrain("void", Grid::filled(UVec2::ONE, f32::NAN), AREA, None)
            .with_grid("inside out", Grid::filled(UVec2::ONE, 1.0), drape_geometry::plane::Bounds::EMPTY)
    };
    for (name, words) in [("short", "3 values"), ("void", "only voids"), ("inside out", "no area")] {
        let message = error_of(open(source(), &[name]));
        assert!(message.contains(words), "{message}");
    }
}

/// A sink that hands the layers back to the test.
struct ChannelSink(Sender<Vec<ExportLayer>>);

impl Sink for ChannelSink {
    fn export(&self, _path: &Path, layers: Vec<ExportLayer>, _epsilon_m: f64) -> Result<Vec<String>, FileError> {
        self.0.send(layers).unwrap();
        Ok(Vec::new())
    }
}

#[test]
fn an_export_has_the_visible_rows_in_their_original_coordinates() {
    let (sender, receiver) = channel();
    let loader = Loader::new().with_source(source()).with_sink(ChannelSink(sender));
    let mut document = open_with(&loader, &["hill", "fields", "photo"], None).unwrap();
    document.set_filters(&["crop = 'rye'".into()]).unwrap();
    let notes = document.export(Path::new("out.gpkg"), 1.0).unwrap();
    assert!(notes[0].contains("does not show: 1"), "{notes:?}");

    let [layer] = &receiver.try_recv().unwrap()[..] else { panic!("there should be one layer") };
    assert_eq!(layer.is_selected, [false, true]);
    let ExportRows::InMemory(features) = &layer.rows else { panic!("the rows should be in memory") };
    assert_eq!(features.paths.coords, fields().paths.coords);
}
