//! `drape clean`, and the rendering of maps that have slivers between their polygons.

use gdal::Dataset;
use gdal::vector::{LayerAccess, OGRwkbGeometryType};
use serde_json::{Value, json};

use crate::folder::*;

/// Returns two plots with a winding common border. Their copies of it weave across each other by up to 20 cm.
fn plots() -> Vec<(Value, Value)> {
    let plot = |outer_x: f64, weave_m: f64, fill: &str| {
        let border_vertex =
            |step: f64| (2000.0 + 60.0 * (step * 0.095).sin() + weave_m * step.sin(), 1000.0 + 10.0 * step);
        let border = (0..=200).map(f64::from).map(border_vertex);
        let outline: Vec<_> = border.chain([(outer_x, 3000.0), (outer_x, 1000.0)]).collect();
        (geojson_polygon(&outline), json!({ "fill": fill }))
    };
    vec![plot(1000.0, 0.0, "#ff0000"), plot(3000.0, 0.2, "#0000ff")]
}

/// Creates a folder with `dirty.geojson`, which holds the [`plots`] and a ring that crosses itself.
///
/// Each feature has a foreign member, whose text cleaning must keep unchanged.
fn with_dirty_map() -> Folder {
    let folder = Folder::new();
    let mut features = plots();
    features.push((geojson_polygon(&[(0., 0.), (10., 10.), (10., 0.), (0., 10.)]), json!({ "fill": "=none" })));
    folder.write(
        "dirty.geojson",
        feature_collection(32632, &features).replace("\"Feature\"", "\"Feature\",\"own\":1.50"),
    );
    folder
}

#[test]
fn cleaning_repairs_a_coverage_in_every_format_and_is_idempotent() {
    let folder = with_dirty_map();
    // The second plot adopts the first one's copy of the border, and the ring that crosses itself is split in two. The first
    // plot changes too where it gains a vertex on that border (GeoJSON), or has to become a multipolygon (the databases).
    for (format, changed) in [("geojson", 3), ("shp", 2), ("gpkg", 3), ("sqlite", 3), ("fgb", 3), ("zip", 2)] {
        if format != "geojson" {
            folder.run_json(&format!("simplify dirty.geojson -o dirty.{format} --keep 100%"));
        }
        assert_eq!(folder.run(&format!("check dirty.{format}")).status.code(), Some(1));
        let report = folder.run_json(&format!("clean dirty.{format} -o clean.{format} --snap 1m"));
        assert_eq!(
            ["rows_changed", "made_valid", "gaps_left", "overlaps_left"].map(|key| &report[key]),
            [changed, 1, 0, 0]
        );
        assert!(report["furthest"].as_f64().unwrap() <= 0.2, "{report}");
        assert_eq!(folder.run_json(&format!("check clean.{format}"))["faults"], json!([]));
        let again = folder.run_json(&format!("clean clean.{format} -o again.{format} --snap 1m"));
        assert_eq!(again["rows_changed"], 0, "{format}");
        assert_eq!(again["notes"], json!([]), "{format}");
    }
    assert_eq!(folder.read_text("clean.geojson").matches("\"own\":1.50").count(), 3);
    assert_eq!(std::fs::read(folder.path("clean.dbf")).unwrap(), std::fs::read(folder.path("dirty.dbf")).unwrap());
}

#[test]
fn a_polygon_layer_becomes_a_multipolygon_layer_if_a_feature_is_split() {
    let folder = with_dirty_map();
    folder.run_json("simplify dirty.geojson -o map.gpkg --keep 100%");
    let report = folder.run_json("clean map.gpkg -o map.gpkg --overwrite");
    assert!(report["notes"][0].as_str().unwrap().contains("multipolygons"), "{report}");
    let file = Dataset::open(folder.path("map.gpkg")).unwrap();
    let mut layer = file.layer(0).unwrap();
    assert_eq!(layer.defn().geometry_type(), OGRwkbGeometryType::wkbMultiPolygon);
    assert_eq!(layer.features().map(|row| row.geometry().unwrap().geometry_count()).last(), Some(2));
}

#[test]
fn simplify_with_snap_cleans_the_map_first() {
    let folder = with_dirty_map();
    let report = folder.run_json("simplify dirty.geojson -o out.geojson --epsilon 20 --snap 1");
    assert!(report["vertices_out"].as_u64().unwrap() < 50, "{report}");
    assert_eq!(report["cleaning"]["made_valid"], 1, "{report}");
    assert_eq!(folder.run_json("check out.geojson")["faults"], json!([]));
}

#[test]
fn coarse_simplification_does_not_widen_slivers_into_cracks() {
    let folder = Folder::with_scene();
    folder.write("plots.geojson", feature_collection(32632, &plots()));
    for flags in ["--epsilon 100m --near 0", "--overlay deferred --tolerance 20"] {
        let view = "--top-down --eye 502000,5502000,3000 --target 502000,5502000,0 --style stroke=none";
        let ground = folder.render_ground(&format!("dem.tif plots.geojson {view} {flags}"));
        let is_inside = |position: &[f64; 3]| (0..2).all(|axis| (position[axis] - ORIGIN[axis] - 2000.0).abs() < 900.0);
        let colours: Vec<_> =
            ground.iter().filter(|(_, position)| is_inside(position)).map(|&(colour, _)| colour).collect();
        assert!(colours.len() > 10_000, "{flags}");
        // The original slivers already cover about two pixels.
        let bare = colours.iter().filter(|&&colour| colour == [0; 3]).count();
        assert!(bare <= 6, "{flags}: {bare} of {} pixels are bare", colours.len());
    }
}
