//! `drape clean`, and slivers in the picture.

use gdal::Dataset;
use gdal::vector::{LayerAccess, OGRwkbGeometryType};
use serde_json::{Value, json};

use crate::folder::*;

/// Two plots with a winding border, whose copies weave across each other by 20 cm.
fn plots() -> Vec<(Value, Value)> {
    let plot = |far: f64, weave: f64, fill: &str| {
        let along = |step: f64| (2000.0 + 60.0 * (step * 0.095).sin() + weave * step.sin(), 1000.0 + 10.0 * step);
        let border: Vec<_> = (0..=200).map(f64::from).map(along).chain([(far, 3000.0), (far, 1000.0)]).collect();
        (ring(&border), json!({ "fill": fill }))
    };
    vec![plot(1000.0, 0.0, "#ff0000"), plot(3000.0, 0.2, "#0000ff")]
}

/// The plots, and a figure of eight.
fn dirty() -> Folder {
    let (folder, mut features) = (Folder::new(), plots());
    features.push((ring(&[(0., 0.), (10., 10.), (10., 0.), (0., 10.)]), json!({ "fill": "=none" })));
    folder.write("dirty.geojson", collection(32632, &features).replace("\"Feature\"", "\"Feature\",\"own\":1.50"));
    folder
}

#[test]
fn a_coverage_is_repaired_in_its_own_format_and_only_once() {
    let folder = dirty();
    for format in ["geojson", "shp", "gpkg", "sqlite", "fgb", "zip"] {
        if format != "geojson" {
            folder.json(&format!("simplify dirty.geojson -o dirty.{format} --keep 100%"));
        }
        assert_eq!(folder.run(&format!("check dirty.{format}")).status.code(), Some(1));
        let report = folder.json(&format!("clean dirty.{format} -o clean.{format} --snap 1m"));
        // One plot takes over the other's copy of the border, and the figure of eight is split.
        assert_eq!(["rows_changed", "made_valid", "gaps_left", "overlaps_left"].map(|key| &report[key]), [2, 1, 0, 0]);
        assert!(report["furthest"].as_f64().unwrap() <= 0.2, "{report}");
        assert_eq!(folder.json(&format!("check clean.{format}"))["faults"], json!([]));
        let again = folder.json(&format!("clean clean.{format} -o again.{format} --snap 1m"));
        assert_eq!((&again["rows_changed"], &again["notes"]), (&json!(0), &json!([])), "{format}");
    }
    assert_eq!(folder.text("clean.geojson").matches("\"own\":1.50").count(), 3);
    assert_eq!(std::fs::read(folder.path("clean.dbf")).unwrap(), std::fs::read(folder.path("dirty.dbf")).unwrap());
}

#[test]
fn a_table_of_polygons_becomes_one_of_multipolygons_if_it_must() {
    let folder = dirty();
    folder.json("simplify dirty.geojson -o map.gpkg --keep 100%");
    let report = folder.json("clean map.gpkg -o map.gpkg --overwrite");
    assert!(report["notes"][0].as_str().unwrap().contains("multipolygons"), "{report}");
    let file = Dataset::open(folder.path("map.gpkg")).unwrap();
    let mut layer = file.layer(0).unwrap();
    assert_eq!(layer.defn().geometry_type(), OGRwkbGeometryType::wkbMultiPolygon);
    assert_eq!(layer.features().map(|row| row.geometry().unwrap().geometry_count()).last(), Some(2));
}

#[test]
fn simplify_cleans_first_if_it_is_told_to() {
    let folder = dirty();
    let report = folder.json("simplify dirty.geojson -o out.geojson --epsilon 20 --snap 1");
    assert!(report["vertices_out"].as_u64().unwrap() < 50 && report["cleaning"]["made_valid"] == 1, "{report}");
    assert_eq!(folder.json("check out.geojson")["faults"], json!([]));
}

#[test]
fn no_crack_opens_in_the_picture_however_coarse_it_is() {
    let folder = Folder::with_scene();
    folder.write("plots.geojson", collection(32632, &plots()));
    for way in ["--epsilon 100m --near 0", "--overlay deferred --tolerance 20"] {
        let view = "--top-down --eye 502000,5502000,3000 --target 502000,5502000,0 --style stroke=none";
        let ground = folder.render(&format!("dem.tif plots.geojson {view} {way}"));
        let is_within = |position: &[f64; 3]| (0..2).all(|axis| (position[axis] - ORIGIN[axis] - 2000.0).abs() < 900.0);
        let within: Vec<[u8; 3]> = ground.iter().filter(|(_, at)| is_within(at)).map(|&(colour, _)| colour).collect();
        // The slivers as they are take up about two pixels.
        let bare = within.iter().filter(|&&colour| colour == [0; 3]).count();
        assert!(within.len() > 10_000 && bare <= 6, "{way}: {bare} of {} pixels are bare", within.len());
    }
}
