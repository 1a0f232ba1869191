//! Where the output replaces its input, nothing but vertices is lost, or the file stays as it was.

use drape_gdal::VectorOptions;
use gdal::vector::{Geometry, LayerAccess, LayerOptions};

use crate::samples::*;

/// Asserts that simplifying `from` to `to` fails, and changes neither `watched_file` nor the list of files.
#[track_caller]
fn assert_refused(samples: &Samples, from: &str, to: &str, watched_file: &str) {
    let before = samples.bytes(watched_file);
    let listing = samples.listing();
    let refusal = samples.simplify_with(from, to, &VectorOptions::default()).unwrap_err();
    assert_mentions(&refusal.cause, &["another"]);
    assert!(samples.bytes(watched_file) == before, "{watched_file} has changed");
    assert_eq!(samples.listing(), listing);
}

fn put_dxf(samples: &Samples) {
    let vertices = [(0, 0), (5000, 1), (9000, 0)].map(|(x, y)| format!("0|VERTEX|8|0|10|{x}|20|{y}|")).concat();
    let entities = format!("0|POLYLINE|8|0|66|1|70|0|{vertices}0|SEQEND|0|CIRCLE|8|0|10|0|20|900|40|20|");
    samples.put("plan.dxf", format!("0|SECTION|2|ENTITIES|{entities}0|ENDSEC|0|EOF|").replace('|', "\n"));
}

#[test]
fn a_dxf_is_refused_however_its_path_is_spelt() {
    let samples = Samples::new();
    put_dxf(&samples);
    std::fs::create_dir(samples.path("sub")).unwrap();
    assert_refused(&samples, "plan.dxf", "plan.dxf", "plan.dxf");
    assert_refused(&samples, "sub/../plan.dxf", "./plan.dxf", "plan.dxf");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(samples.path("plan.dxf"), samples.path("link.dxf")).unwrap();
        assert_refused(&samples, "link.dxf", "plan.dxf", "plan.dxf");
        assert_refused(&samples, "plan.dxf", "link.dxf", "plan.dxf");
    }
    samples.put_zip("plans.zip", &[("plan.dxf", "plan.dxf")]);
    assert_refused(&samples, "plans.zip", "plans.zip", "plans.zip");
    assert_refused(&samples, "plans.zip/plan.dxf", "plans.zip", "plans.zip");
}

#[test]
fn a_geodatabase_is_refused() {
    let samples = Samples::new();
    samples.put_map("a.gdb", BEND, "4326", "a");
    assert_refused(&samples, "a.gdb", "a.gdb/", "a.gdb/a00000001.gdbtable");
    assert_eq!(samples.vertex_counts("a.gdb"), "a 3");
}

#[test]
fn a_file_with_only_rows_and_fields_is_rewritten_and_one_with_more_is_refused() {
    for (name, described_file, plain, described) in [
        ("a.mif", "a.mif", "Pen (1,2,0)", "Pen (3,2,255)\n    Smooth"),
        (
            "a.gml",
            "a.xsd",
            "</xs:schema>",
            "<xs:annotation><xs:documentation>x</xs:documentation></xs:annotation></xs:schema>",
        ),
    ] {
        let samples = Samples::new();
        samples.put_map("source.gpkg", BEND, "4326", "a");
        samples.simplify_at("source.gpkg", name, 0.0, &VectorOptions::default()).unwrap();
        samples.simplify(name, name);
        assert_eq!(samples.layer(name).paths.vertex_count(), 2, "{name}");

        let text = samples.text(described_file);
        assert_mentions(&text, &[plain]);
        samples.put(described_file, text.replace(plain, described));
        assert_refused(&samples, name, name, described_file);
    }
}

#[test]
fn a_gml_file_keeps_the_name_of_its_geometry() {
    let samples = Samples::new();
    samples.put_map("source.gpkg", BEND, "4326", "a");
    samples.simplify_at("source.gpkg", "a.gml", 0.0, &VectorOptions::default()).unwrap();
    samples.put("a.gml", samples.text("a.gml").replace("ogr:geom>", "ogr:axis>"));
    samples.put("a.xsd", samples.text("a.xsd").replace("\"geom\"", "\"axis\""));
    samples.simplify("a.gml", "a.gml");
    assert_eq!(samples.layer("a.gml").paths.vertex_count(), 2);
    assert_mentions(&samples.text("a.gml"), &["<ogr:axis>"]);
}

/// A FlatGeobuf file of one line whose header has only a geometry type, a count, an index size of 0 and `metadata`.
fn flatgeobuf(samples: &Samples, metadata: &[u8]) -> Vec<u8> {
    let driver = gdal::DriverManager::get_driver_by_name("FlatGeobuf").unwrap();
    std::fs::remove_file(samples.path("b.fgb")).ok();
    let mut dataset = driver.create_vector_only(samples.path("b.fgb")).unwrap();
    let line = Geometry::from_wkt("LINESTRING (0 0,5000 1,9000 0)").unwrap();
    let options = LayerOptions { ty: line.geometry_type(), options: Some(&["SPATIAL_INDEX=NO"]), ..Default::default() };
    dataset.create_layer(options).unwrap().create_feature(line).unwrap();
    dataset.close().unwrap();
    let written = samples.bytes("b.fgb");
    let features = &written[12 + u32::from_le_bytes(written[8..12].try_into().unwrap()) as usize..];

    // The FlatBuffers vtable: its size, the table's size, and the offset of each field, or 0 if that is absent.
    let slots: [u16; 16] = [32, 20, 0, 0, 18, 0, 0, 0, 0, 0, 4, 16, 0, 0, 0, 12];
    let mut header = 40_u32.to_le_bytes().to_vec();
    header.extend([0; 4]);
    header.extend(slots.into_iter().flat_map(u16::to_le_bytes));
    header.extend(32_i32.to_le_bytes());
    header.extend(1_u64.to_le_bytes());
    header.extend(8_u32.to_le_bytes());
    header.extend([0, 0, 2, 0]);
    header.extend((metadata.len() as u32).to_le_bytes());
    header.extend(metadata.iter().chain(&[0; 8]));
    [&written[..8], &(header.len() as u32).to_le_bytes(), &header, features].concat()
}

#[test]
fn a_flatgeobuf_is_rewritten_unless_its_header_has_metadata() {
    let samples = Samples::new();
    samples.put("a.fgb", flatgeobuf(&samples, b""));
    samples.simplify("a.fgb", "a.fgb");
    assert_eq!(samples.layer("a.fgb").paths.vertex_count(), 2);
    samples.put("a.fgb", flatgeobuf(&samples, b"a licence"));
    assert_refused(&samples, "a.fgb", "a.fgb", "a.fgb");
}

#[test]
fn a_file_is_not_replaced_by_what_a_vrt_shows_of_it() {
    let samples = Samples::new();
    samples.put_map("a.shp", BEND, "4326", "a");
    let source = r#"<SrcDataSource relativeToVRT="1">a.shp</SrcDataSource>"#;
    samples
        .put("a.vrt", format!(r#"<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>"#));
    assert_refused(&samples, "a.vrt", "a.shp", "a.shp");
}

#[test]
fn a_shapefile_keeps_the_indexes_of_its_table() {
    let samples = Samples::new();
    samples.put_map("a.shp", BEND, "4326", "a");
    samples.put("a.ain", "an index of a field");
    samples.put("a.sbn", "an index of the old shapes");
    samples.simplify("a.shp", "a.shp");
    assert_eq!(samples.listing(), "a.ain a.cpg a.dbf a.prj a.qix a.shp a.shx");
}

#[test]
fn an_unregistered_table_is_not_replaced_along_with_a_layer() {
    let samples = Samples::new();
    samples.put_map("new.geojson", BEND, "4326", "new");
    for name in ["a.gpkg", "a.sqlite"] {
        samples.put_map(name, BEND, "4326", "old");
        samples.sql(name, "CREATE TABLE owners AS SELECT CAST('Ada' AS TEXT) AS name");
    }
    assert_refused(&samples, "new.geojson", "a.sqlite", "a.sqlite");
    samples.simplify("new.geojson", "a.gpkg");
    assert_eq!(samples.sql("a.gpkg", "SELECT name FROM owners"), ["Ada"]);
}
