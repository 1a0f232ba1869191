//! An output that is made of one layer holds nothing of what was left out.

use std::io::{Cursor, Read};
use std::path::Path;

use drape_gdal::{VectorOptions, create_output, write_layers};
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::samples::*;

/// Marks all that must be left out. SpatiaLite spells names in lower case, so markers are in lower case too.
const SECRET: &str = "secret";
/// Marks the values of the chosen layer.
const WANTED: &str = "wanted";

/// Whether `marker` is in `bytes` as UTF-8 or UTF-16, or in a member if they are a zip.
fn contains(bytes: &[u8], marker: &str) -> bool {
    let wide: Vec<u8> = marker.encode_utf16().flat_map(u16::to_le_bytes).collect();
    if [marker.as_bytes(), &wide].iter().any(|word| bytes.windows(word.len()).any(|window| window == *word)) {
        return true;
    }
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return false };
    (0..archive.len()).any(|index| {
        let mut member = Vec::new();
        archive.by_index(index).unwrap().read_to_end(&mut member).unwrap();
        contains(&member, marker)
    })
}

/// Whether `marker` is in the file `path`, or in any file under it.
fn any_file_contains(path: &Path, marker: &str) -> bool {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().any(|entry| any_file_contains(&entry.path(), marker)),
        Err(_) => contains(&std::fs::read(path).unwrap(), marker),
    }
}

/// Writes the layer `roads`, at the given place among `count` layers whose names and values are secret.
fn write_source(samples: &Samples, name: &str, count: usize, chosen: usize) {
    let mut layers = Vec::new();
    for index in 0..count {
        let is_chosen = index == chosen % count;
        let file = if is_chosen { "roads.geojson".to_owned() } else { format!("{SECRET}{index}.geojson") };
        samples.put_map(&file, BEND, "4326", if is_chosen { WANTED } else { SECRET });
        layers.push(samples.layer(&file));
    }
    write_layers(create_output(&samples.path(name), true).unwrap(), &layers, Some(&crs("4326"))).unwrap();
}

/// Writes a workbook with the sheet `roads`, at the given place among `count` sheets whose names and cells are secret.
fn write_workbook(path: &Path, count: usize, chosen: usize) {
    let driver = gdal::DriverManager::get_output_driver_for_dataset_name(path, gdal::DriverType::Vector).unwrap();
    let mut workbook = driver.create_vector_only(path).unwrap();
    for index in 0..count {
        let is_chosen = index == chosen % count;
        let name = if is_chosen { "roads".to_owned() } else { format!("{SECRET}{index}") };
        let options = LayerOptions { name: &name, ty: OGRwkbGeometryType::wkbNone, ..LayerOptions::default() };
        let sheet = workbook.create_layer(options).unwrap();
        sheet.create_defn_fields(&[("WKT", OGRFieldType::OFTString), ("name", OGRFieldType::OFTString)]).unwrap();
        let mut row = Feature::new(sheet.defn()).unwrap();
        row.set_field_string(0, BEND).unwrap();
        row.set_field_string(1, if is_chosen { WANTED } else { SECRET }).unwrap();
        row.create(&sheet).unwrap();
    }
}

const GPX: &str = r#"<gpx version="1.1"><wpt lon="9" lat="47"><name>secret</name></wpt>
    <rte><name>secret</name><rtept lon="1" lat="1"/><rtept lon="2" lat="1"/></rte>
    <trk><name>wanted</name><trkseg><trkpt lon="9" lat="47"/><trkpt lon="9.1" lat="47"/></trkseg></trk></gpx>"#;

/// Ways in which a database can hold a secret. Each is a list of statements.
const DATABASE_SECRETS: [&[&str]; 7] = [
    &["CREATE TABLE unregistered AS SELECT CAST('secret' AS TEXT) AS name"],
    &["CREATE VIEW some_view AS SELECT name FROM roads WHERE name = 'secret'"],
    &[
        "CREATE TABLE freed AS SELECT CAST('secret' || hex(zeroblob(9000)) AS TEXT) AS name",
        "DROP TABLE IF EXISTS freed",
    ],
    &[
        "CREATE TABLE secret_log (what TEXT)",
        "CREATE TRIGGER audit AFTER UPDATE ON roads BEGIN INSERT INTO secret_log VALUES ('changed'); END",
    ],
    &[
        "CREATE TABLE secret_owners (id INTEGER PRIMARY KEY AUTOINCREMENT)",
        "INSERT INTO secret_owners VALUES (7)",
        "ALTER TABLE roads ADD COLUMN owner INTEGER REFERENCES secret_owners (id)",
    ],
    &[
        "CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT)",
        "INSERT INTO layer_styles VALUES ('other', 'secret'), ('roads', '<qgis/>')",
    ],
    &["CREATE TABLE counted (n INTEGER)", "CREATE INDEX secret_index ON counted (n)", "ANALYZE"],
];

/// Adds a read-me file and a photograph to an archive.
fn add_loose_members(path: &Path) {
    let file = std::fs::File::options().read(true).write(true).open(path).unwrap();
    let mut archive = zip::ZipWriter::new_append(file).unwrap();
    for member in ["README.md", "files/photo.jpg"] {
        archive.start_file(member, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut archive, SECRET.as_bytes()).unwrap();
    }
    archive.set_raw_comment(SECRET.as_bytes().into()).unwrap();
    archive.finish().unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(24), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn no_marker_of_what_was_left_out_is_in_the_output(
        format in select(&["gpkg", "sqlite", "zip", "kml", "kmz", "gml", "gdb", "gpx", "xlsx", "ods"][..]),
        other_format in proptest::option::weighted(0.3, select(&["gpkg", "shp", "geojson", "kmz", "zip", "csv"][..])),
        count in 2_usize..4,
        chosen in 0_usize..3,
        secrets in proptest::sample::subsequence(&DATABASE_SECRETS[..], 0..=DATABASE_SECRETS.len()),
    ) {
        let samples = Samples::new();
        let source = format!("source.{format}");
        match format {
            "gpx" => drop(samples.put(&source, GPX)),
            "xlsx" | "ods" => write_workbook(&samples.path(&source), count, chosen),
            _ => write_source(&samples, &source, count, chosen),
        }
        for sidecar in ["source.qml".to_owned(), "source.qmd".to_owned(), format!("{source}.xml")] {
            samples.put(&sidecar, SECRET);
        }
        match format {
            "gpkg" | "sqlite" => {
                for statement in secrets.concat() {
                    samples.sql(&source, statement);
                }
            }
            "zip" | "kmz" => add_loose_members(&samples.path(&source)),
            _ => {}
        }
        std::fs::create_dir(samples.path("out")).unwrap();
        let output = format!("out/map.{}", other_format.unwrap_or(format));
        let layer = if format == "gpx" { "tracks" } else { "roads" };
        let options = VectorOptions { crs: Some(crs("4326")), ..only_layer(layer) };
        samples.simplify_with(&source, &output, &options).unwrap();
        prop_assert!(any_file_contains(&samples.path("out"), WANTED));
        prop_assert!(!any_file_contains(&samples.path("out"), SECRET));
    }
}

#[test]
fn a_layer_of_a_geopackage_comes_with_what_is_its_own_and_nothing_else() {
    let samples = Samples::new();
    write_source(&samples, "a.gpkg", 2, 0);
    for statement in [
        "CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT)",
        "INSERT INTO layer_styles VALUES ('secret1', 'secret'), ('roads', 'style')",
        "CREATE TABLE gpkg_metadata (id INTEGER PRIMARY KEY, md_scope, md_standard_uri, mime_type, metadata TEXT)",
        "INSERT INTO gpkg_metadata (id, metadata) VALUES (1, 'secret'), (2, 'secret'), (3, 'survey')",
        "CREATE TABLE gpkg_metadata_reference (reference_scope, table_name, column_name, row_id_value, timestamp, \
         md_file_id, md_parent_id)",
        "INSERT INTO gpkg_metadata_reference (table_name, md_file_id, md_parent_id) \
         VALUES (NULL, 1, NULL), ('secret1', 2, 1), ('roads', 3, 1)",
        "CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type, constraint_name)",
        "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) \
         VALUES ('roads', 'name', 'kinds'), ('secret1', 'name', 'secrets')",
        "CREATE TABLE gpkg_data_column_constraints (constraint_name TEXT, constraint_type, value, min, min_is_inclusive, \
         max, max_is_inclusive, description)",
        "INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value) \
         VALUES ('kinds', 'enum', 'wanted'), ('secrets', 'enum', 'secret')",
        "INSERT INTO gpkg_spatial_ref_sys VALUES ('secret site', 900000, 'NONE', 900000, 'undefined', '')",
        "CREATE INDEX by_name ON roads (name)",
        "CREATE TRIGGER stamp AFTER UPDATE OF geom ON roads BEGIN UPDATE roads SET name = 'edited'; END",
        "UPDATE sqlite_sequence SET seq = 50",
    ] {
        samples.sql("a.gpkg", statement);
    }
    samples.simplify_with("a.gpkg", "b.gpkg", &only_layer("roads")).unwrap();
    assert!(!any_file_contains(&samples.path("b.gpkg"), SECRET));
    let ask = |query| samples.sql("b.gpkg", query);
    assert_eq!(ask("SELECT name FROM roads"), [WANTED]);
    assert_eq!(ask("SELECT styleQML FROM layer_styles"), ["style"]);
    assert_eq!(ask("SELECT metadata, md_parent_id IS NULL FROM gpkg_metadata, gpkg_metadata_reference"), ["survey|1"]);
    assert_eq!(ask("SELECT constraint_name FROM gpkg_data_column_constraints"), ["kinds"]);
    assert_eq!(ask("SELECT seq + 0 FROM sqlite_sequence"), ["50"]);
    assert_eq!(ask("PRAGMA freelist_count"), ["0"]);
    let of_roads = "SELECT sql FROM sqlite_master WHERE tbl_name LIKE '%roads%' ORDER BY name";
    assert_eq!(ask(of_roads), samples.sql("a.gpkg", of_roads));
}

#[test]
fn a_shapefile_from_a_zip_comes_with_its_style_and_metadata() {
    let samples = Samples::new();
    samples.put_map("roads.shp", BEND, "4326", WANTED);
    samples.put_map("homes.geojson", BEND, "4326", SECRET);
    samples.put("description.txt", "about roads");
    let parts = ["roads.shp", "roads.shx", "roads.dbf", "roads.prj", "homes.geojson"].map(|name| (name, name));
    let descriptions =
        [("roads.qml", "description.txt"), ("roads.shp.xml", "description.txt"), ("homes.qml", "homes.geojson")];
    samples.put_zip("a.zip", &[&parts[..], &descriptions].concat());
    samples.simplify_with("a.zip", "b.zip", &only_layer("roads")).unwrap();
    assert!(!any_file_contains(&samples.path("b.zip"), SECRET));
    for member in ["roads.qml", "roads.shp.xml"] {
        assert_eq!(samples.member("b.zip", member), b"about roads");
    }
}

#[test]
fn a_folder_of_a_kmz_comes_with_its_own_pictures_only() {
    let samples = Samples::new();
    let folder = |name: &str| {
        let description = format!("<description><![CDATA[<img src='files/{name}.jpg'>]]></description>");
        let point = "<Point><coordinates>9,47</coordinates></Point>";
        format!("<Folder><name>{name}</name><Placemark>{description}{point}</Placemark></Folder>")
    };
    samples.put("doc.kml", format!("<kml><Document>{}{}</Document></kml>", folder(SECRET), folder(WANTED)));
    samples.put("photo", "a photograph");
    samples.put_zip("a.kmz", &[("doc.kml", "doc.kml"), ("files/secret.jpg", "photo"), ("files/wanted.jpg", "photo")]);
    samples.simplify_with("a.kmz", "b.kmz", &only_layer(WANTED)).unwrap();
    assert!(!any_file_contains(&samples.path("b.kmz"), SECRET));
    assert_eq!(samples.member("b.kmz", "files/wanted.jpg"), b"a photograph");
}

#[test]
fn a_layer_that_joins_a_geopackage_brings_its_style() {
    let samples = Samples::new();
    write_source(&samples, "a.gpkg", 2, 0);
    samples.put_map("project.gpkg", BEND, "4326", "old");
    for (name, styles) in
        [("a.gpkg", "('secret1', 'secret'), ('roads', 'new')"), ("project.gpkg", "('project', 'old')")]
    {
        samples.sql(name, "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY, f_table_name TEXT, styleQML TEXT)");
        samples.sql(name, &format!("INSERT INTO layer_styles (f_table_name, styleQML) VALUES {styles}"));
    }
    samples.simplify_with("a.gpkg", "project.gpkg", &only_layer("roads")).unwrap();
    assert_eq!(samples.sql("project.gpkg", "SELECT styleQML FROM layer_styles"), ["old", "new"]);
    assert!(!any_file_contains(&samples.path("project.gpkg"), SECRET));
}

#[test]
fn a_deleted_row_of_a_shapefile_is_in_no_new_file_and_stays_in_place() {
    let samples = Samples::new();
    samples.put("a.csv", format!("WKT,name\n\"LINESTRING (50 50,51 51)\",{SECRET}\n\"{BEND}\",{WANTED}\n"));
    let options = VectorOptions { crs: Some(crs("4326")), ..VectorOptions::default() };
    samples.simplify_at("a.csv", "a.shp", 0.0, &options).unwrap();
    let mut table = samples.bytes("a.dbf");
    let first_row = usize::from(u16::from_le_bytes([table[8], table[9]]));
    table[first_row] = b'*';
    samples.put("a.dbf", &table);

    samples.simplify("a.shp", "b.shp");
    assert_eq!(texts(&samples.layer("b.shp"), "name"), [WANTED]);
    assert!(!any_file_contains(&samples.path("b.dbf"), SECRET));
    assert!(!samples.bytes("b.shp").windows(8).any(|bytes| bytes == 51_f64.to_le_bytes()));
    samples.simplify("a.shp", "a.shp");
    assert_eq!(samples.bytes("a.dbf"), table);
}

#[test]
fn a_shapefile_takes_its_style_into_a_new_zip() {
    let samples = Samples::new();
    samples.put_map("roads.shp", BEND, "4326", WANTED);
    samples.put("roads.qml", "<qgis/>");
    samples.simplify("roads.shp", "b.zip");
    assert_eq!(samples.member("b.zip", "b.qml"), b"<qgis/>");
}
