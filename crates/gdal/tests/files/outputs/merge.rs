//! A layer that is added to an existing GeoPackage is the same as it would be in a new file.

use crate::samples::*;

/// Writes `project.gpkg` with two layers in `crs`, so that new ones are added to it.
fn put_project(samples: &Samples, crs: &str) {
    samples.put_map("project.gpkg", BEND, crs, "old");
    samples.sql("project.gpkg", "CREATE TABLE notes (note TEXT)");
    samples.sql("project.gpkg", "CREATE INDEX by_name ON project (name)");
}

#[test]
fn values_constraints_indexes_and_triggers_stay() {
    let samples = Samples::new();
    put_project(&samples, "4326");
    samples.put_map("roads.gpkg", BEND, "4326", "new");
    for statement in [
        "ALTER TABLE roads ADD COLUMN seen DATETIME",
        "ALTER TABLE roads ADD COLUMN traffic MEDIUMINT CHECK (traffic > 0)",
        "ALTER TABLE roads ADD COLUMN width REAL",
        "UPDATE roads SET fid = 7, seen = '2021-03-04T05:06:07.123456Z', traffic = 5000000000, width = 'n/a'",
        "CREATE UNIQUE INDEX by_name ON roads (name)",
        "CREATE TRIGGER stamp AFTER INSERT ON roads BEGIN UPDATE roads SET name = 'stamped'; END",
        "CREATE TABLE codes (code TEXT PRIMARY KEY, meaning TEXT) WITHOUT ROWID",
        "INSERT INTO codes VALUES ('a', 'asphalt')",
        "CREATE VIEW busy AS SELECT fid, geom FROM roads WHERE traffic > 9",
        "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('busy', 'features', 4326)",
        "INSERT INTO gpkg_geometry_columns VALUES ('busy', 'geom', 'LINESTRING', 4326, 0, 0)",
    ] {
        samples.sql("roads.gpkg", statement);
    }
    samples.simplify("roads.gpkg", "alone.gpkg");
    // The second run replaces the tables of the first.
    for _ in 0..2 {
        samples.simplify("roads.gpkg", "project.gpkg");
        for query in [
            "SELECT fid + 0, hex(geom), name, quote(seen), quote(traffic), quote(width) FROM roads",
            "SELECT * FROM codes",
            "SELECT sql FROM sqlite_master WHERE name IN ('roads', 'stamp', 'codes', 'busy') ORDER BY name",
            "SELECT id + 0, minx, maxx, miny, maxy FROM rtree_roads_geom",
            "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name IN ('roads', 'busy')",
            "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = 'roads'",
        ] {
            assert_eq!(samples.sql("project.gpkg", query), samples.sql("alone.gpkg", query), "{query}");
        }
        let indexes = "SELECT name, tbl_name FROM sqlite_master WHERE name LIKE '%by_name' ORDER BY name";
        assert_eq!(samples.sql("project.gpkg", indexes), ["by_name|project", "roads_by_name|roads"]);
    }
}

#[test]
fn a_crs_whose_number_is_taken_gets_another_in_every_geometry() {
    let samples = Samples::new();
    put_project(&samples, "+proj=tmerc +lon_0=3.5 +datum=WGS84");
    samples.put_map("roads.gpkg", "LINESTRING (0 0,9000 0)", "+proj=tmerc +lon_0=9.5 +datum=WGS84", "new");
    samples.simplify("roads.gpkg", "project.gpkg");
    let query = "SELECT definition FROM gpkg_spatial_ref_sys, roads WHERE srs_id = ST_SRID(geom) \
                    AND srs_id IN (SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = 'roads')";
    assert_mentions(&samples.sql("project.gpkg", query).concat(), &["9.5"]);
}

#[test]
fn a_database_in_write_ahead_mode_stays_in_it() {
    let samples = Samples::new();
    put_project(&samples, "4326");
    samples.sql("project.gpkg", "PRAGMA journal_mode = WAL");
    samples.put_map("roads.geojson", BEND, "4326", "new");
    for input in ["project.gpkg", "roads.geojson"] {
        samples.simplify(input, "project.gpkg");
        assert_eq!(samples.sql("project.gpkg", "PRAGMA journal_mode"), ["wal"], "{input}");
    }
    assert_eq!(samples.vertex_counts("project.gpkg"), "project 2, roads 2");
}

#[test]
fn an_empty_table_of_another_database_is_not_lost() {
    let samples = Samples::new();
    samples.put_map("roads.geojson", BEND, "4326", "new");
    samples.put_map("a.sqlite", BEND, "4326", "old");
    samples.sql("a.sqlite", "CREATE TABLE survey (name TEXT)");
    let refusal = samples.simplify_with("roads.geojson", "a.sqlite", &Default::default()).unwrap_err();
    assert_mentions(&refusal.cause, &["`survey`", "would be lost"]);
}

#[test]
fn a_table_that_gdal_cannot_read_blocks_only_a_conversion_that_should_hold_it() {
    let samples = Samples::new();
    samples.put_map("roads.gpkg", BEND, "4326", "new");
    samples.sql("roads.gpkg", "CREATE TABLE codes (code TEXT PRIMARY KEY, meaning TEXT) WITHOUT ROWID");
    samples.sql("roads.gpkg", "INSERT INTO codes VALUES ('a', 'asphalt')");
    assert_eq!(samples.vertex_counts("roads.gpkg"), "roads 3");
    assert_mentions(&samples.simplify("roads.gpkg", "a.geojson"), &["leaves out `codes`"]);
    // A newer GDAL can read the table.
    match samples.simplify_with("roads.gpkg", "a.sqlite", &Default::default()) {
        Ok(_) => assert_eq!(samples.sql("a.sqlite", "SELECT meaning FROM codes"), ["asphalt"]),
        Err(refusal) => assert_mentions(&refusal.cause, &["would lose the rows of `codes`"]),
    }
}
