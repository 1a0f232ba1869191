//! `drape simplify` and `drape check`, from input files to output files.

use gdal::vector::{Feature, FieldValue, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use gdal::{Dataset, DriverManager};
use serde_json::{Value, json};

use crate::folder::*;

fn road(points: Value, properties: Value) -> (Value, Value) {
    (json!({ "type": "LineString", "coordinates": points }), properties)
}

/// Returns a road that is 1,000 m long, and whose middle vertex is 30 m from the straight line between its ends.
fn bend(properties: Value) -> (Value, Value) {
    road(json!([[0, 0], [500, 30], [1000, 0]]), properties)
}

#[test]
fn rows_types_values_crs_z_and_m_come_through_untouched() {
    let folder = Folder::new();
    let crs = gdal::spatial_ref::SpatialRef::from_epsg(2056).unwrap();
    let driver = DriverManager::get_driver_by_name("GPKG").unwrap();
    let mut file = driver.create_vector_only(folder.path("in.gpkg")).unwrap();
    let options =
        LayerOptions { name: "Straßen", srs: Some(&crs), ty: OGRwkbGeometryType::wkbLineStringZM, options: None };
    let layer = file.create_layer(options).unwrap();
    let fields =
        [("név", OGRFieldType::OFTString), ("big", OGRFieldType::OFTInteger64), ("day", OGRFieldType::OFTDate)];
    layer.create_defn_fields(&fields).unwrap();
    // The first row is entirely null. The second has values that a conversion to `f64` or to text could damage.
    Feature::new(layer.defn()).unwrap().create(&layer).unwrap();
    let mut full = Feature::new(layer.defn()).unwrap();
    let wkt = "LINESTRING ZM (0.1 0.30000000000000004 1 2, 50 1 3 4, 100 0.7 5.5 6.5)";
    full.set_geometry(Geometry::from_wkt(wkt).unwrap()).unwrap();
    full.set_field_string(0, "Żółć 東京").unwrap();
    full.set_field_integer64(1, (1 << 53) + 1).unwrap();
    full.set_field_string(2, "2024-02-29").unwrap();
    full.create(&layer).unwrap();
    drop(full);
    file.close().unwrap();

    let report = folder.run_json("simplify in.gpkg -o out.gpkg --epsilon 5");
    assert_eq!(report["vertices_in"], 3);
    assert_eq!(report["vertices_out"], 2);
    assert_eq!(report["method"], "douglas-peucker");
    assert!(["read", "simplify", "write"].iter().all(|step| report["seconds"][step].is_number()));
    assert!(report["backend"].is_string());
    let rows = |name: &str| {
        let file = Dataset::open(folder.path(name)).unwrap();
        let mut layer = file.layer_by_name("Straßen").unwrap();
        assert_eq!(layer.spatial_ref().unwrap().auth_code().unwrap(), 2056);
        let row = |row: Feature| {
            let points = row
                .geometry()
                .map(|line| (0..line.point_count()).map(|i| line.get_point_zm(i as i32)).collect::<Vec<_>>());
            (row.fid(), row.fields().collect::<Vec<(String, Option<FieldValue>)>>(), points)
        };
        layer.features().map(row).collect::<Vec<_>>()
    };
    // The only change is that the middle vertex of the line is gone.
    let mut expected = rows("in.gpkg");
    let (_, _, points) = &mut expected[1];
    points.as_mut().unwrap().remove(1);
    assert_eq!(rows("out.gpkg"), expected);
}

#[test]
fn tolerances_come_in_any_unit_and_from_a_field_on_either_back_end() {
    let folder = Folder::new();
    folder.write("road.geojson", feature_collection(32632, &[bend(json!({ "fine": 29, "coarse": "0.031km" }))]));
    for (goal, vertices) in [
        ("--epsilon 29", 3),
        ("--epsilon 31m --backend gpu", 2),
        ("--epsilon 95ft", 3),
        ("--epsilon 3.1%", 2),
        ("--epsilon 29permille", 3),
        ("--epsilon-field fine", 3),
        ("--epsilon-field coarse", 2),
        ("--keep 70%", 2),
        ("--keep 3 --method grid", 3),
    ] {
        let report = folder.run_json(&format!("simplify road.geojson -o out.fgb --overwrite {goal}"));
        assert_eq!(report["vertices_out"].as_u64(), Some(vertices), "{goal}");
        let expected_deviation = if vertices == 2 { 30.0 } else { 0.0 };
        assert_eq!(report["deviation"].as_f64(), Some(expected_deviation), "{goal}");
        if goal.contains("gpu") {
            assert_eq!(report["backend"], "gpu");
        }
    }
}

#[test]
fn control_points_and_other_layers_constrain_a_line_and_an_unreachable_count_gets_a_note() {
    let folder = Folder::new();
    folder.write("road.geojson", feature_collection(32632, &[bend(json!({}))]));
    folder.write("house.csv", "x,y\n500,10\n");
    let report = folder.run_json("simplify road.geojson -o out.geojson --keep 2 --points house.csv");
    assert_eq!(report["vertices_out"], 3);
    assert!(report["notes"][0].as_str().unwrap().contains("cannot get down to 2"));

    let layer = |name: &str, source: &str| {
        format!(r#"<OGRVRTLayer name="{name}"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource></OGRVRTLayer>"#)
    };
    folder.write("ditch.geojson", feature_collection(32632, &[road(json!([[490, 5], [510, 5]]), json!({}))]));
    let layers = layer("road", "road.geojson") + &layer("ditch", "ditch.geojson");
    folder.write("both.vrt", format!("<OGRVRTDataSource>{layers}</OGRVRTDataSource>"));
    assert_eq!(folder.run_json("simplify both.vrt -o both.gpkg --epsilon 50")["vertices_out"], 5);
    assert_eq!(folder.run_json("simplify both.gpkg -o one.gpkg --epsilon 50 --layer road")["vertices_out"], 2);
}

#[test]
fn text_that_looks_like_a_formula_is_escaped_in_csv() {
    let folder = Folder::new();
    let properties = json!({ "=name": "=1+1", "note": "@cmd, \"x\"", "depth": -3 });
    folder.write("road.geojson", feature_collection(32632, &[bend(properties)]));
    folder.run_json("simplify road.geojson -o out.csv --epsilon 1");
    let text = folder.read_text("out.csv");
    assert!(text.contains("'=name"), "{text}");
    assert!(text.contains("'=1+1"), "{text}");
    assert!(text.contains("\"'@cmd, \"\"x\"\"\""), "{text}");
    assert!(!text.contains("'-3"), "a negative number is not a formula: {text}");
}

#[test]
fn check_reports_faults_with_their_places_and_exits_with_one() {
    let folder = Folder::with_scene();
    assert_eq!(folder.run_json("check halves.geojson")["faults"], json!([]));
    let ditch = road(json!([[500, 10], [500, -10]]), json!({}));
    folder.write("before.geojson", feature_collection(32632, &[bend(json!({})), ditch.clone()]));
    folder.write("after.geojson", feature_collection(32632, &[road(json!([[0, 0], [1000, 0]]), json!({})), ditch]));
    let faults = |args: &str| {
        let output = folder.run(&format!("check {args} --json"));
        assert_eq!(output.status.code(), Some(1));
        serde_json::from_slice::<Value>(&output.stdout).unwrap()
    };
    assert_eq!(
        faults("after.geojson -o faults.gpkg")["faults"],
        json!([{ "kind": "crossing", "at": [500.0, 0.0], "layer": "after", "rows": [1, 2] }])
    );
    assert_near(numbers(&folder.run_json("info faults.gpkg")["inputs"][0]["extent"]), [500.0, 0.0], 1e-9);
    let changes = faults("before.geojson after.geojson --epsilon 20");
    assert_eq!(
        ["crossing", "side_changed", "too_far", "lost"].map(|kind| changes["counts"][kind].as_u64().unwrap()),
        [1, 1, 1, 0]
    );
    assert_eq!(changes["deviation"], 30.0);
}
