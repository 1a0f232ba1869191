//! Exporting only some rows of a file, as the viewer does with the features that are shown.

use drape_data::FileError;
use drape_gdal::{Excerpt, create_output, write_excerpts};

use crate::samples::*;

/// A GeoPackage with a secret row between two others, and a secret table. Each line has a needless vertex and a summit.
fn samples_with_roads() -> Samples {
    let samples = Samples::new();
    samples.put_map("roads.gpkg", "POINT (0 0)", "32632", "secret");
    let open_flags = gdal::GdalOpenFlags::GDAL_OF_UPDATE | gdal::GdalOpenFlags::GDAL_OF_VECTOR;
    let options = gdal::DatasetOptions { open_flags, ..Default::default() };
    let mut file = gdal::Dataset::open_ex(samples.path("roads.gpkg"), options).unwrap();
    let reference = gdal::spatial_ref::SpatialRef::from_epsg(32632).unwrap();
    let ty = gdal::vector::OGRwkbGeometryType::wkbLineStringZM;
    file.create_layer(gdal::vector::LayerOptions { name: "ways", srs: Some(&reference), ty, options: None }).unwrap();
    drop(file);
    for column in ["name TEXT", "opened DATE", "is_paved BOOLEAN", "code INTEGER"] {
        samples.sql("roads.gpkg", &format!("ALTER TABLE ways ADD COLUMN {column}"));
    }
    for (id, name) in [(70, "first"), (80, "secret"), (90, "last")] {
        let line = format!("LINESTRING ZM (500000 {id} 0 1, 500500 {id} 250 2, 501000 {id} 500 3, 502000 {id} 0 4)");
        let values =
            format!("{id}, AsGPB(ST_GeomFromText('{line}', 32632)), '{name}', '2024-06-01', 1, 9007199254740993");
        samples.sql("roads.gpkg", &format!("INSERT INTO ways VALUES ({values})"));
    }
    samples
}

fn export(samples: &Samples, name: &str, is_chosen: &[bool]) -> Result<Vec<String>, FileError> {
    let excerpt = Excerpt {
        path: samples.path("roads.gpkg"),
        options: only_layer("ways"),
        name: "shown".into(),
        is_chosen: is_chosen.to_vec(),
    };
    write_excerpts(create_output(&samples.path(name), true)?, &[excerpt], 10.0)
}

#[test]
fn chosen_rows_keep_their_ids_types_z_and_m() {
    let samples = samples_with_roads();
    export(&samples, "out.gpkg", &[true, false, true]).unwrap();
    let rows = samples.sql("out.gpkg", "SELECT fid + 0, name, code, ST_AsText(geom) FROM shown");
    let row = |id, name| {
        format!("{id}|{name}|9007199254740993|LINESTRING ZM(500000 {id} 0 1, 501000 {id} 500 3, 502000 {id} 0 4)")
    };
    assert_eq!(rows, [row(70, "first"), row(90, "last")]);
    let types =
        samples.sql("out.gpkg", "SELECT type FROM pragma_table_info('shown') WHERE name IN ('opened', 'is_paved')");
    assert_eq!(types, ["DATE", "BOOLEAN"]);
}

#[test]
fn no_format_holds_a_trace_of_the_other_rows() {
    let samples = samples_with_roads();
    for name in ["out.gpkg", "out.geojson", "out.csv", "out.fgb", "out.kml"] {
        export(&samples, name, &[true, false, true]).unwrap();
        let text = String::from_utf8_lossy(&samples.bytes(name)).into_owned();
        assert!(text.contains("last") && !text.contains("secret"), "{name}");
    }
}

#[test]
fn a_choice_for_another_number_of_rows_is_refused() {
    let samples = samples_with_roads();
    assert_mentions(&export(&samples, "out.gpkg", &[true, false]).unwrap_err().cause, &["changed"]);
    assert!(!samples.path("out.gpkg").exists());
}

#[test]
fn an_export_over_a_fuller_one_leaves_no_trace_of_that() {
    let samples = samples_with_roads();
    export(&samples, "out.gpkg", &[true, true, true]).unwrap();
    export(&samples, "out.gpkg", &[true, false, false]).unwrap();
    assert!(!String::from_utf8_lossy(&samples.bytes("out.gpkg")).contains("secret"));
}

#[test]
fn ids_from_a_text_file_stay_with_their_rows() {
    let samples = Samples::new();
    let geojson = |ids: [&str; 2]| {
        let geometry = r#""geometry": { "type": "Point", "coordinates": [9, 47] }"#;
        let features = ids.map(|id| format!(r#"{{ "type": "Feature", "id": {id}, "properties": {{}}, {geometry} }}"#));
        format!(r#"{{ "type": "FeatureCollection", "features": [{}] }}"#, features.join(","))
    };
    let placemark = |id| format!("<Placemark id='{id}'><Point><coordinates>9,47</coordinates></Point></Placemark>");
    for (name, text) in [
        ("numbers.geojson", geojson(["1234", "5678"])),
        ("texts.geojson", geojson(["\"a1234\"", "\"a5678\""])),
        ("places.kml", format!("<kml><Document>{}{}</Document></kml>", placemark("a1234"), placemark("a5678"))),
    ] {
        let path = samples.put(name, text);
        let excerpts =
            [Excerpt { path, options: Default::default(), name: "shown".into(), is_chosen: vec![false, true] }];
        for output in ["out.geojson", "out.csv"] {
            write_excerpts(create_output(&samples.path(output), true).unwrap(), &excerpts, 10.0).unwrap();
            let written = samples.text(output);
            assert!(written.contains("5678") && !written.contains("1234"), "{name}: {written}");
        }
    }
}
