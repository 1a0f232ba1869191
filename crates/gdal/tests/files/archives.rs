//! Reading and simplifying zips, as they come from download portals.

use drape_data::source::PartKind;
use drape_gdal::{Contents, VectorOptions, read_layers};

use crate::rasters::*;
use crate::samples::*;

/// Writes `download.zip`, with maps in several formats and folders, a DEM, and files that are no data.
fn put_download(samples: &Samples) {
    samples.put_map("roads.shp", BEND, "4326", "a");
    samples.put_map("roads.gpkg", BEND, "4326", "b");
    samples.put_map("plots.geojson", BEND, "4326", "c");
    samples.dem("dem.tif", UTM, GROUND, slope);
    samples.put("codes.csv", "code,meaning\n1,road\n");
    samples.put_zip("inner.zip", &[("wells.geojson", "plots.geojson")]);
    let shapefile =
        ["shp", "shx", "dbf", "prj"].map(|extension| (format!("2023/roads.{extension}"), format!("roads.{extension}")));
    let mut members: Vec<(&str, &str)> =
        shapefile.iter().map(|(member, file)| (member.as_str(), file.as_str())).collect();
    members.extend([("2024/roads.gpkg", "roads.gpkg"), ("plots.geojson", "plots.geojson"), ("a/b/dem.tif", "dem.tif")]);
    members.extend([("codes.csv", "codes.csv"), ("README.txt", "codes.csv"), ("__MACOSX/._plots.geojson", "dem.tif")]);
    samples.put_zip("download.zip", &members);
}

#[test]
fn every_dataset_is_read_at_any_depth() {
    let samples = Samples::new();
    put_download(&samples);
    assert_eq!(samples.vertex_counts("download.zip"), "plots 3, 2023/roads 3, 2024/roads 3");
    assert_eq!(samples.vertex_counts("download.zip/2024/roads.gpkg"), "roads 3");
    assert_eq!(Contents::of(&samples.path("download.zip")).unwrap().of_kind(PartKind::Dem).count(), 1);
    assert_eq!(samples.open_dem(&["download.zip"]).range_m, [900.0, 1290.0]);
    samples.put_zip("outer.zip", &[("maps/inner.zip", "inner.zip"), ("roads.gpkg", "roads.gpkg")]);
    assert_eq!(samples.vertex_counts("outer.zip"), "roads 3, plots 3");
}

#[test]
fn a_damaged_member_is_named() {
    let samples = Samples::new();
    put_download(&samples);
    samples.put_zip("bad.zip", &[("plots.geojson", "plots.geojson"), ("roads.gpkg", "codes.csv")]);
    let refusal = read_layers(&samples.path("bad.zip"), &VectorOptions::default()).unwrap_err();
    assert_mentions(&refusal.to_string(), &["bad.zip", "roads.gpkg"]);
}

#[test]
fn a_zip_is_simplified_within_itself() {
    let samples = Samples::new();
    put_download(&samples);
    assert_eq!(samples.simplify_with("download.zip", "download.zip", &only_layer("2023/roads")).unwrap(), "");
    assert_eq!(samples.vertex_counts("download.zip"), "plots 3, 2023/roads 2, 2024/roads 3");
    put_download(&samples);
    assert_eq!(samples.simplify("download.zip", "out.zip"), "");
    assert_eq!(samples.vertex_counts("out.zip"), "plots 2, 2023/roads 2, 2024/roads 2");
    for (member, file) in [("a/b/dem.tif", "dem.tif"), ("README.txt", "codes.csv"), ("2023/roads.dbf", "roads.dbf")] {
        assert_eq!(samples.member("out.zip", member), samples.bytes(file));
    }
    assert_mentions(&samples.simplify("download.zip", "out.gpkg"), &["leaves out the raster `dem.tif`"]);
}

#[test]
fn a_member_is_edited_whatever_the_layers_of_the_others_are_called() {
    let samples = Samples::new();
    let points = r#"<trkpt lon="9" lat="46"/><trkpt lon="9.01" lat="46.0001"/><trkpt lon="9.02" lat="46"/>"#;
    samples.put("ride.gpx", format!(r#"<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>"#));
    samples.put_map("survey_points.gpkg", BEND, "4326", "a");
    samples.put_zip("a.zip", &["ride.gpx", "survey_points.gpkg"].map(|name| (name, name)));
    samples.simplify("a.zip", "b.zip");
    assert_eq!(samples.vertex_counts("b.zip"), "tracks 2, survey_points 2");
}

#[test]
fn a_zip_never_loses_a_member_that_was_not_meant() {
    let samples = Samples::new();
    put_download(&samples);
    samples.simplify("download.zip/2023/roads.shp", "download.zip");
    assert_eq!(samples.vertex_counts("download.zip"), "plots 3, 2023/roads 2, 2024/roads 3");

    samples.put_zip("small.zip", &[("plots.geojson", "plots.geojson"), ("README.txt", "codes.csv")]);
    let refusal = samples.simplify_with("roads.shp", "small.zip", &Default::default()).unwrap_err();
    assert_mentions(&refusal.cause, &["`README.txt`", "would be lost"]);

    samples.put_zip("twins.zip", &[("roads.geojson", "plots.geojson"), ("roads.gpkg", "roads.gpkg")]);
    samples.simplify_at("twins.zip", "one.zip", 0.0, &only_layer("plots")).unwrap();
    assert_eq!(samples.vertex_counts("one.zip"), "plots 3");
}

#[test]
fn tables_beside_a_map_neither_block_it_nor_take_its_crs() {
    let samples = Samples::new();
    samples.put_map("roads.gpkg", BEND, "4326", "a");
    samples.put("fields.csv", "Field,Type\nShape,Geometry\nname,Text\n");
    samples.put("counts.csv", "x,y\n9.5,47.5\n");
    samples.put_zip("a.zip", &["counts.csv", "fields.csv", "roads.gpkg"].map(|name| (name, name)));
    let notes = samples.simplify_at("a.zip", "out.gpkg", 0.5, &Default::default()).unwrap();
    assert_mentions(&notes, &["fields.csv is left out", "`counts` has no CRS, so it is read as WGS 84"]);
    assert_eq!(samples.vertex_counts("out.gpkg"), "counts 1, roads 3");
}
