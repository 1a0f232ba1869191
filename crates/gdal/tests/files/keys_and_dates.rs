//! The keys and the dates of a table, as filters and styles get them.

use drape_data::cache::Cache;
use drape_data::{Frame, Value};
use drape_gdal::{Progress, Surveyed, VectorOptions, survey_layers};
use gdal::DriverManager;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType};

use crate::samples::*;

/// The keys run on across a page of stored values, with a gap.
fn keys() -> impl Iterator<Item = i64> {
    (1..=2100).filter(|&key| key != 5)
}

/// A GeoPackage of lines that climb to 100, whose key is `plot`. The first has `first_vertices` vertices.
fn write_table(samples: &Samples, first_vertices: u32) {
    let mut file =
        DriverManager::get_driver_by_name("GPKG").unwrap().create_vector_only(samples.path("a.gpkg")).unwrap();
    let mut transaction = file.start_transaction().unwrap();
    let layer = transaction
        .create_layer(LayerOptions { name: "plots", options: Some(&["FID=plot"]), ..Default::default() })
        .unwrap();
    layer.create_defn_fields(&[("day", OGRFieldType::OFTDate), ("seen", OGRFieldType::OFTDateTime)]).unwrap();
    for key in keys() {
        let mut line = Geometry::empty(gdal_sys::OGRwkbGeometryType::wkbLineString25D).unwrap();
        let count = if key == 1 { first_vertices } else { 2 };
        for index in 0..count {
            let along = f64::from(index) / f64::from(count - 1);
            line.add_point((1000.0 * along, key as f64, 100.0 * along));
        }
        let mut feature = Feature::new(layer.defn()).unwrap();
        feature.set_geometry(line).unwrap();
        feature.set_field_string(0, "2024/06/01").unwrap();
        feature.set_field_string(1, "2024/06/01 10:30:00+00").unwrap();
        feature.create(&layer).unwrap();
    }
    transaction.commit().unwrap();
    drop(file);
    samples.sql("a.gpkg", "UPDATE plots SET plot = 2100 WHERE plot = 5");
}

fn assert_key_and_dates(layer: &drape_data::Features) {
    let names: Vec<&str> = layer.columns.iter().map(|column| column.name.as_str()).collect();
    assert_eq!(names, ["day", "seen"]);
    assert_eq!(layer.column("PLOT").unwrap().to_vec(), keys().map(Value::Integer).collect::<Vec<_>>());
    assert_eq!(["day", "seen"].map(|field| texts(layer, field).remove(0)), ["2024-06-01", "2024-06-01T10:30:00Z"]);
}

#[test]
fn a_key_can_be_used_by_name_but_is_not_an_attribute() {
    let samples = Samples::new();
    write_table(&samples, 2);
    assert_key_and_dates(&samples.layer("a.gpkg"));
}

#[test]
fn a_streamed_layer_has_its_key_its_dates_and_its_z_from_the_cache_too() {
    let samples = Samples::new();
    write_table(&samples, 1_000_000);
    let cache = Cache { folder: samples.path("cache"), limit_bytes: 1 << 30 };
    let surveyed = survey_layers(&samples.path("a.gpkg"), &VectorOptions::default(), Some(&cache)).unwrap();
    let [Surveyed::Large(large)] = &surveyed[..] else { panic!("the layer is not streamed") };
    let placed = large.clone().place(&Frame::default(), None).unwrap();
    placed.prepare(Some(&cache), &Progress::new(placed.bounds)).unwrap();

    let layer = placed.find(&cache).unwrap();
    assert_key_and_dates(&layer);
    let overview = layer.tiles().unwrap().elevated().unwrap().overview();
    assert!(overview.coord_z.contains(&0.0) && overview.coord_z.contains(&100.0));
    for vertex in overview.paths.paths.iter().flat_map(|path| overview.vertices(path)) {
        assert_near([vertex.z], [vertex.x / 10.0], 1e-3);
    }
}
