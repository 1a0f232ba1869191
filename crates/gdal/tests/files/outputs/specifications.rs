//! In an edited database or Shapefile, the boxes, ranges and indexes match the new geometry.

use drape_data::output::Output;
use drape_gdal::{MapFile, VectorOptions, create_output};
use drape_geometry::clean::Cleaner;
use gdal::vector::{Geometry, LayerAccess, LayerOptions};

use crate::samples::*;

/// The middle vertex goes. It is the only one above Y = 0, and has the highest Z and M.
const LINE: &str = "LINESTRING ZM (0 0 10 1,4000 20 40 9,9000 0 20 2)";

/// Creates a layer `a` with one row for each of `shapes`.
fn create(samples: &Samples, name: &str, options: &[&str], layer_options: &[&str], shapes: &[&str]) {
    let path = samples.path(name);
    let driver = gdal::DriverManager::get_output_driver_for_dataset_name(&path, gdal::DriverType::Vector).unwrap();
    let options = options.iter().copied().collect();
    let mut dataset = driver.create_with_band_type_with_options::<u8, _>(&path, 0, 0, 0, &options).unwrap();
    let shapes: Vec<Geometry> = shapes.iter().map(|wkt| Geometry::from_wkt(wkt).unwrap()).collect();
    let srs = gdal::spatial_ref::SpatialRef::from_epsg(3857).unwrap();
    let ty = shapes[0].geometry_type();
    let mut layer =
        dataset.create_layer(LayerOptions { name: "a", srs: Some(&srs), ty, options: Some(layer_options) }).unwrap();
    for shape in shapes {
        layer.create_feature(shape).unwrap();
    }
}

fn geometries(samples: &Samples, name: &str) -> Vec<String> {
    let dataset = gdal::Dataset::open(samples.path(name)).unwrap();
    dataset.layer_by_name("a").unwrap().features().map(|row| row.geometry().unwrap().wkt().unwrap()).collect()
}

fn numbers<const N: usize>(bytes: &[u8]) -> [f64; N] {
    std::array::from_fn(|index| f64::from_le_bytes(bytes.as_chunks().0[index]))
}

#[test]
fn a_geopackage_has_correct_boxes_counts_and_times() {
    let samples = Samples::new();
    create(&samples, "a.gpkg", &[], &[], &[LINE]);
    samples.sql("a.gpkg", "UPDATE gpkg_contents SET last_change = '2001-01-01T00:00:00.000Z'");
    samples.sql("a.gpkg", "DELETE FROM rtree_a_geom");
    for (to, options) in [("all.gpkg", VectorOptions::default()), ("one.gpkg", only_layer("a"))] {
        samples.simplify_with("a.gpkg", to, &options).unwrap();
        let ask = |query| samples.sql(to, query);
        assert_eq!(ask("SELECT min_x, min_y, max_x, max_y, last_change > '2002' FROM gpkg_contents"), ["0|0|9000|0|1"]);
        assert_eq!(ask("SELECT id + 0, minx, maxx, miny, maxy FROM rtree_a_geom"), ["1|0|9000|0|0"]);
        assert_eq!(ask("SELECT feature_count FROM gpkg_ogr_contents"), ["1"]);
        let limits = [0.0, 9000.0, 0.0, 0.0, 10.0, 20.0].map(f64::to_le_bytes).into_iter().flatten();
        let header: String = limits.map(|byte| format!("{byte:02X}")).collect();
        assert_eq!(ask("SELECT hex(substr(geom, 9, 48)) FROM a"), [header]);
    }
}

#[test]
fn spatialite_has_a_correct_index_and_statistics() {
    let samples = Samples::new();
    let shape = "MULTILINESTRING ((0 0,4000 20,9000 0),(0 -500,9000 -500))";
    create(&samples, "a.sqlite", &["SPATIALITE=YES"], &["COMPRESS_GEOM=YES"], &[shape]);
    for (to, options) in [("all.sqlite", VectorOptions::default()), ("one.sqlite", only_layer("a"))] {
        samples.simplify_with("a.sqlite", to, &options).unwrap();
        assert_eq!(geometries(&samples, to), ["MULTILINESTRING ((0 0,9000 0),(0 -500,9000 -500))"]);
        let ask = |query| samples.sql(to, query);
        assert_eq!(ask("SELECT pkid + 0, xmin, xmax, ymin, ymax FROM idx_a_geometry"), ["1|0|9000|-500|0"]);
        assert_eq!(ask("SELECT row_count, extent_max_y FROM geometry_columns_statistics"), ["1|0"]);
        let schema = "SELECT sql FROM sqlite_master ORDER BY name";
        assert_eq!(ask(schema), samples.sql("a.sqlite", schema));
        // SpatiaLite's own tables are no reason to refuse replacing the file.
        samples.put_map("b.geojson", BEND, "4326", "b");
        samples.simplify("b.geojson", to);
    }
}

#[test]
fn a_layer_that_leaves_its_cache_of_boxes_behind_claims_no_index() {
    let samples = Samples::new();
    create(&samples, "a.sqlite", &["SPATIALITE=YES"], &["SPATIAL_INDEX=NO"], &["LINESTRING (0 0,4000 20,9000 0)"]);
    assert_eq!(samples.sql("a.sqlite", "SELECT CreateMbrCache('a', 'geometry')"), ["1"]);
    samples.simplify_with("a.sqlite", "b.sqlite", &only_layer("a")).unwrap();
    assert_eq!(samples.sql("b.sqlite", "SELECT spatial_index_enabled FROM geometry_columns"), ["0"]);
}

#[test]
fn users_triggers_do_not_fire_and_survive_and_values_keep_their_spelling() {
    for (name, options, layer_options) in [
        ("a.gpkg", None, None),
        ("a.sqlite", Some("SPATIALITE=YES"), None),
        ("a.sqlite", None, Some("FORMAT=WKB")),
        ("a.sqlite", None, Some("FORMAT=WKT")),
    ] {
        let samples = Samples::new();
        create(&samples, name, options.as_slice(), layer_options.as_slice(), &["LINESTRING (0 0,4000 20,9000 0)"]);
        for statement in [
            "ALTER TABLE a ADD COLUMN seen TIMESTAMP",
            "UPDATE a SET seen = '2021-03-04 05:06:07.123456'",
            "CREATE TABLE idx_log (what TEXT)",
            "CREATE TRIGGER rtree_audit AFTER UPDATE ON a BEGIN INSERT INTO idx_log VALUES ('fired'); END",
            "CREATE TRIGGER frozen BEFORE UPDATE ON a BEGIN SELECT RAISE(ABORT, 'frozen'); END",
        ] {
            samples.sql(name, statement);
        }
        let questions =
            ["SELECT sql FROM sqlite_master ORDER BY name", "SELECT seen || '' FROM a", "SELECT * FROM idx_log"];
        let before = questions.map(|query| samples.sql(name, query));
        samples.simplify(name, name);
        assert_eq!(questions.map(|query| samples.sql(name, query)), before);
        assert_eq!(geometries(&samples, name), ["LINESTRING (0 0,9000 0)"]);
    }
}

#[test]
fn the_times_of_a_track_in_a_database_stay_in_step_with_its_vertices() {
    let samples = Samples::new();
    let geometry = r#"{"type":"LineString","coordinates":[[9,47],[9.01,47.0001],[9.02,47]]}"#;
    samples.put(
        "a.geojson",
        format!(r#"{{"type":"Feature","properties":{{"coordTimes":[1,2,3]}},"geometry":{geometry}}}"#),
    );
    for name in ["a.gpkg", "a.sqlite"] {
        samples.simplify_at("a.geojson", name, 0.0, &VectorOptions::default()).unwrap();
        samples.simplify(name, name);
        assert_eq!(samples.sql(name, "SELECT json(coordTimes) FROM a"), ["[1,3]"], "{name}");
    }
}

#[test]
fn a_spatialite_table_whose_polygon_falls_into_parts_declares_multipolygons() {
    let samples = Samples::new();
    create(&samples, "a.sqlite", &["SPATIALITE=YES"], &[], &["POLYGON ((0 0,90 90,90 0,0 90,0 0))"]);
    let mut outputs = [create_output(&samples.path("a.sqlite"), true).unwrap()];
    let (mut file, map) = MapFile::open(&samples.path("a.sqlite"), &VectorOptions::default()).unwrap();
    file.clean(Cleaner::new(0.0).ground_scale(file.scale(&map))).unwrap();
    file.write(&mut outputs).unwrap();
    drop(file);
    Output::finish_all(outputs.into()).unwrap();
    let query = "SELECT geometry_type, GeometryConstraints(geometry, geometry_type, srid) FROM geometry_columns, a";
    assert_eq!(samples.sql("a.sqlite", query), ["6|1"]);
}

#[test]
fn a_shapefile_has_correct_ranges_and_an_index_if_it_had_one() {
    let samples = Samples::new();
    // The first shape has the value for "no data" in place of measures.
    create(&samples, "a.shp", &[], &[], &["LINESTRING ZM (0 -900 15 -1e39,9000 -900 15 -1e39)", LINE]);
    samples.sql("a.shp", "CREATE SPATIAL INDEX ON a");
    samples.simplify("a.shp", "my b.shp");
    for file in ["my b.shp", "my b.shx"] {
        assert_eq!(numbers(&samples.bytes(file)[36..]), [0.0, -900.0, 9000.0, 0.0, 10.0, 20.0, 1.0, 2.0]);
    }
    let index = samples.bytes("my b.qix");
    samples.sql("my b.shp", "CREATE SPATIAL INDEX ON \"my b\"");
    assert_eq!(index, samples.bytes("my b.qix"));
    assert_ne!(index, samples.bytes("a.qix"));
}
