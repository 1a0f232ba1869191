//! An output replaces all the files of its dataset, and no others.

mod concurrent;
mod in_place;
mod left_out;
mod merge;
mod specifications;

use drape_gdal::create_output;

use crate::samples::*;

#[test]
fn the_log_of_an_old_database_goes_with_it() {
    let samples = Samples::new();
    samples.put_map("in.shp", BEND, "4326", "new");
    samples.put_map("out.gpkg", BEND, "4326", "old");
    let old = gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
    let old = gdal::Dataset::open_ex(samples.path("out.gpkg"), old).unwrap();
    for statement in ["PRAGMA journal_mode=WAL", "UPDATE out SET name = 'logged'"] {
        old.execute_sql(statement, None, gdal::vector::sql::Dialect::DEFAULT).unwrap();
    }
    let crashed = ["out.gpkg", "out.gpkg-wal"].map(|name| (name, samples.bytes(name)));
    drop(old);
    for (name, bytes) in crashed {
        samples.put(name, bytes);
    }

    samples.simplify("in.shp", "out.gpkg");
    assert!(!samples.listing().contains("-wal"));
    assert_eq!(samples.layers("out.gpkg").iter().map(|layer| texts(layer, "name")).collect::<Vec<_>>(), [["new"]]);
}

#[test]
fn a_shapefile_in_another_case_is_the_same_output() {
    let samples = Samples::new();
    samples.put_map("in.gpkg", BEND, "4326", "new");
    samples.put_map("ROADS.SHP", BEND, "4326", "old");
    samples.put("ROADS.QIX", "an index of the old shapes");
    samples.put("ROADS.qml", "a style");
    assert_eq!(samples.listing(), "ROADS.CPG ROADS.DBF ROADS.PRJ ROADS.QIX ROADS.SHP ROADS.SHX ROADS.qml in.gpkg");
    let refusal = create_output(&samples.path("ROADS.shp"), false).err().unwrap();
    assert!(refusal.path.ends_with("ROADS.SHP") && refusal.cause.contains("`overwrite`"));

    samples.simplify("in.gpkg", "ROADS.shp");
    assert_eq!(samples.listing(), "ROADS.cpg ROADS.dbf ROADS.prj ROADS.qml ROADS.shp ROADS.shx in.gpkg");
    assert_eq!(texts(&samples.layer("ROADS.shp"), "name"), ["new"]);
}

#[test]
fn a_prj_that_another_dataset_reads_is_left_alone() {
    let samples = Samples::new();
    samples.put_map("in.gpkg", BEND, "4326", "new");
    samples.put("site.asc", "a grid");
    samples.put("site.prj", gdal::spatial_ref::SpatialRef::from_epsg(2056).unwrap().to_wkt().unwrap());
    let before = samples.bytes("site.prj");
    let refusal = samples.simplify_with("in.gpkg", "site.shp", &Default::default()).unwrap_err();
    assert!(refusal.cause.contains("site.asc"), "{refusal}");
    assert_eq!((samples.listing().as_str(), samples.bytes("site.prj")), ("in.gpkg site.asc site.prj", before));
}

#[test]
fn a_shared_prj_that_names_the_same_crs_in_other_words_stays() {
    let samples = Samples::new();
    samples.put_map("in.gpkg", "POINT (2600000 1200000)", "2056", "new");
    samples.put("site.asc", "a grid");
    let wkt = gdal::spatial_ref::SpatialRef::from_epsg(2056).unwrap().to_wkt().unwrap();
    samples.put("site.prj", &wkt);
    samples.simplify("in.gpkg", "site.shp");
    assert_eq!(samples.text("site.prj"), wkt);
    assert_eq!(texts(&samples.layer("site.shp"), "name"), ["new"]);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_permissions_and_the_links_to_it() {
    use std::os::unix::fs::PermissionsExt;

    let samples = Samples::new();
    let real = samples.put("real.toml", "old");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&real, samples.path("link.toml")).unwrap();
    create_output(&samples.path("link.toml"), true).unwrap().write(b"new").unwrap();
    assert_eq!(
        (samples.bytes("real.toml"), real.metadata().unwrap().permissions().mode() & 0o777),
        (b"new".into(), 0o640)
    );
}

/// Writes a GeoPackage with the raster `heights` and the layers `roads` and `rails`.
fn put_project(samples: &Samples, name: &str) {
    let heights = samples.dem("heights.tif", "4326", [9.0, 47.0, 9.1, 47.1], |_, _| 500.0);
    let options = ["RASTER_TABLE=heights"].into_iter().collect();
    let geopackage = gdal::DriverManager::get_driver_by_name("GPKG").unwrap();
    heights.create_copy(&geopackage, samples.path(name), &options).unwrap().close().unwrap();
    for layer in ["roads", "rails"] {
        samples.put_map(&format!("{layer}.fgb"), BEND, "4326", layer);
        let output = create_output(&samples.path(name), true).unwrap();
        drape_gdal::write_layers(output, &samples.layers(&format!("{layer}.fgb")), Some(&crs("4326"))).unwrap();
    }
}

#[test]
fn one_layer_is_simplified_in_place_and_alone_in_a_new_file() {
    let samples = Samples::new();
    put_project(&samples, "all.gpkg");
    let tables = |name| samples.sql(name, "SELECT table_name FROM gpkg_contents ORDER BY 1");
    assert_eq!(samples.simplify_with("all.gpkg", "one.gpkg", &only_layer("roads")).unwrap(), "");
    assert_eq!((tables("one.gpkg"), samples.vertex_counts("one.gpkg").as_str()), (vec!["roads".into()], "roads 2"));

    assert_eq!(samples.simplify_with("all.gpkg", "all.gpkg", &only_layer("roads")).unwrap(), "");
    assert_eq!(tables("all.gpkg"), ["heights", "rails", "roads"]);
    assert_eq!(samples.vertex_counts("all.gpkg"), "roads 2, rails 3");
    assert_eq!(samples.open_dem(&["all.gpkg"]).range_m, [500.0; 2]);
}

#[test]
fn a_layer_is_added_to_a_geopackage_that_has_others() {
    let samples = Samples::new();
    put_project(&samples, "all.gpkg");
    samples.put_map("roads.shp", BEND, "4326", "new");
    assert_mentions(&samples.simplify("roads.shp", "all.gpkg"), &["keeps", "`rails` and `heights`"]);
    let layers = samples.layers("all.gpkg");
    assert_eq!(layers.iter().flat_map(|layer| texts(layer, "name")).collect::<Vec<_>>(), ["rails", "new"]);
}

#[test]
fn any_other_container_that_would_lose_a_layer_is_refused() {
    let samples = Samples::new();
    put_project(&samples, "all.gpkg");
    samples.put_map("paths.shp", BEND, "4326", "new");
    for name in ["two.kml", "two.kmz", "two.sqlite", "two.zip", "two.gml"] {
        samples.simplify("all.gpkg", name);
        let before = samples.bytes(name);
        let refusal = samples.simplify_with("paths.shp", name, &Default::default()).unwrap_err();
        assert_mentions(&refusal.cause, &["`roads", "would be lost"]);
        assert_eq!(samples.bytes(name), before, "{name}");
    }
    assert!(samples.simplify_with("paths.shp", "paths.dbf", &Default::default()).is_err());
}

#[test]
fn a_file_that_would_become_another_format_is_not_simplified_in_place() {
    let samples = Samples::new();
    let topology = r#"{"type":"Topology","arcs":[[[9,47],[9.1,47]]],"objects":{"a":{"type":"LineString","arcs":[0]}}}"#;
    samples.put("a.json", topology);
    samples.put("a.gpx", r#"<gpx version="1.1"><trk><trkseg><trkpt lon="9" lat="47"/></trkseg></trk></gpx>"#);
    for (name, options) in [("a.json", Default::default()), ("a.gpx", only_layer("track_points"))] {
        assert_mentions(&samples.simplify_with(name, name, &options).unwrap_err().cause, &["in place"]);
    }
}

#[test]
fn a_layer_is_replaced_whatever_triggers_its_index_has() {
    let samples = Samples::new();
    put_project(&samples, "all.gpkg");
    // GeoPackage 1.4 has other triggers in place of this one.
    samples.sql("all.gpkg", "DROP TRIGGER IF EXISTS rtree_roads_geom_update1");
    samples.simplify_with("all.gpkg", "one.gpkg", &only_layer("rails")).unwrap();
    assert_eq!(samples.sql("one.gpkg", "SELECT name FROM sqlite_master WHERE name LIKE '%roads%'"), [""; 0]);
    samples.simplify("roads.fgb", "all.gpkg");
    assert_eq!(samples.vertex_counts("all.gpkg"), "rails 3, roads 2");
}

#[test]
fn a_copy_takes_its_style_along_and_a_new_picture_drops_the_old_world_file() {
    let samples = Samples::new();
    samples.put_map("a.gpkg", BEND, "4326", "");
    samples.put("a.qml", "a style");
    samples.simplify("a.gpkg", "b.gpkg");
    samples.put("c.pgw", "the old place");
    create_output(&samples.path("c.png"), true).unwrap().write(b"new").unwrap();
    assert_eq!(samples.listing(), "a.gpkg a.qml b.gpkg b.qml c.png");
}
