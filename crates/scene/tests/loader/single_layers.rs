//! Loading one entry as one layer, which is what a `LayerFile` does.

use drape_data::source::MemorySource;
use drape_data::{Grid, Value};
use drape_scene::{Content, InputOptions, LayerEntry, LoadedLayer, Loader, TargetFrame, TerrainEntry};
use glam::{DVec2, UVec2};

use crate::fixtures::*;

fn load_on_hill(source: MemorySource, entry: &LayerEntry) -> LoadedLayer {
    let loader = Loader::new().with_source(source);
    let options = InputOptions::default();
    let dem = loader.load_terrain(&TerrainEntry { source: vec!["hill".into()], ..TerrainEntry::default() }, &options);
    loader.load_layer(entry, Some(&TargetFrame::from(&dem.unwrap())), &options).unwrap()
}

#[test]
fn vector_layers_are_merged_and_all_that_is_left_out_is_reported() {
    let source = source()
        .with_features("town", fields())
        .with_features("town", line_layer("ferry", [9000.0, 0.0]))
        .with_features("town", line_layer("lane", [0.0, 0.0]))
        .with_image("town", Grid::filled(UVec2::ONE, [255; 4]), AREA);
    let layer = load_on_hill(source, &LayerEntry::new("town"));

    let features = layer.item.features().unwrap();
    assert_eq!(features.count, 3);
    assert_eq!(features.column("lanes").unwrap().to_vec(), [Value::Null, Value::Null, Value::Integer(2)]);
    let [missed, image] = &layer.skipped[..] else { panic!("two should be skipped: {:?}", layer.skipped) };
    assert!(missed.cause.contains("`ferry` misses the DEM"), "{missed}");
    assert!(image.cause.contains("image `town` is left out"), "{image}");
}

#[test]
fn an_image_loads_as_a_layer() {
    let layer = load_on_hill(source(), &LayerEntry::new("photo"));
    assert!(matches!(layer.item.content, Content::Picture(_)) && layer.skipped.is_empty());
}

#[test]
fn a_layer_with_no_target_gets_a_frame_that_is_centred_on_it() {
    let loader = Loader::new().with_source(source());
    let layer = loader.load_layer(&LayerEntry::new("roads"), None, &InputOptions::default()).unwrap();
    assert_eq!(layer.item.content.bounds().centre(), DVec2::ZERO);
    assert_eq!(layer.frame.to_crs(DVec2::ZERO), AREA.min + DVec2::new(250.0, 300.0));
}
