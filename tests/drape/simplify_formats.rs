//! `drape simplify` in a tool chain: standard input and output, several files, TopoJSON, SVG and rounding.

use std::io::Write;
use std::process::{Output, Stdio};

use serde_json::{Value, json};

use crate::folder::*;

fn line(points: Value, properties: Value) -> (Value, Value) {
    (json!({ "type": "LineString", "coordinates": points }), properties)
}

/// Runs `drape` with `input` on its standard input.
fn run_piped(folder: &Folder, args: &str, input: &str) -> Output {
    let mut command = folder.command(args);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

/// Creates a folder with a river that bends round the end of a road. Straightening the river would cross the road.
fn river_and_road() -> Folder {
    let folder = Folder::new();
    folder.write("river.geojson", feature_collection(32632, &[line(json!([[0, 0], [80, 500], [0, 1000]]), json!({}))]));
    folder.write("road.csv", "WKT,name\n\"LINESTRING (-300 500,-100 501,40 500)\",high\n");
    folder
}

#[test]
fn a_dash_is_standard_input_and_output() {
    let folder = Folder::new();
    let feature = r#"{"type": "Feature", "id": 5, "geometry": {"type": "LineString", "coordinates": [[9, 47], MIDDLE[9, 47.010]]}}"#;
    let output = run_piped(&folder, "simplify - -o - --epsilon 50m", &feature.replace("MIDDLE", "[9.0001, 47.005], "));
    assert_eq!(String::from_utf8(output.stdout).unwrap(), feature.replace("MIDDLE", ""));

    let output = run_piped(
        &folder,
        "simplify - -o - --format csv --epsilon 5",
        "WKT,name\n\"LINESTRING (0 0,500 1,1000 0)\",a\n",
    );
    assert_eq!(String::from_utf8(output.stdout).unwrap(), "WKT,name\n\"LINESTRING (0 0,1000 0)\",a\n");
    for (args, input, words) in [
        ("simplify - -o - --epsilon 1", "", "stdin: the file is empty"),
        ("check - -", &feature.replace("MIDDLE", ""), "stdin: is named twice"),
    ] {
        let output = run_piped(&folder, args, input);
        assert_eq!(output.status.code(), Some(2), "{output:?}");
        assert!(stderr_of(&output).contains(words), "{output:?}");
    }
    assert_eq!(folder.file_names(), [""; 0]);
}

#[test]
fn files_that_are_named_together_are_simplified_together() {
    let folder = river_and_road();
    assert_eq!(folder.run_json("simplify river.geojson road.csv -o small/ --epsilon 100")["vertices_out"], 5);
    assert_eq!(folder.read_text("small/river.geojson"), folder.read_text("river.geojson"));
    assert_eq!(folder.read_text("small/road.csv"), folder.read_text("road.csv").replace("-100 501,", ""));

    folder.run_json("simplify river.geojson road.csv -o both.gpkg --epsilon 100");
    assert_eq!(folder.run_json("info both.gpkg")["inputs"].as_array().unwrap().len(), 2);
    folder.run_json("simplify river.geojson road.csv -o small --format fgb --epsilon 100");
    assert!(folder.path("small/road.fgb").exists());
}

#[test]
fn impossible_outputs_are_refused_before_anything_is_written() {
    let folder = river_and_road();
    folder.write("other/road.csv", folder.read_text("road.csv"));
    for (args, words) in [
        ("road.csv other/road.csv -o new/", "two inputs have the same name"),
        ("road.csv missing.shp -o new/", "missing.shp"),
        ("road.csv river.geojson -o river.geojson --overwrite", "is one of the inputs"),
        ("road.csv river.geojson -o both.shp", "holds one layer"),
        ("road.csv -o out.csv --decimals -1", "more than --epsilon"),
        ("road.csv -o - --json", "--json"),
        ("road.csv -o - --format shp", "several files"),
        ("road.csv -o out.gpkg --format svg", "is no .svg"),
    ] {
        folder.assert_refused(&format!("simplify {args} --epsilon 1"), &[words]);
    }
}

#[test]
fn topojson_has_each_border_once_and_reads_back() {
    let folder = Folder::with_scene();
    for (flags, is_quantised) in [("--epsilon 1", false), ("--decimals 1", true)] {
        folder.run_json(&format!("simplify halves.geojson -o out.topojson --overwrite {flags}"));
        let topology: Value = serde_json::from_str(&folder.read_text("out.topojson")).unwrap();
        assert_eq!(topology["arcs"].as_array().unwrap().len(), 3);
        assert_eq!(topology["transform"].is_object(), is_quantised);
        assert_eq!(topology["objects"]["halves"]["geometries"][1]["properties"]["name"], "north");
        let changes = folder.run_json("check halves.geojson out.topojson --crs EPSG:32632");
        assert_eq!(changes["faults"], json!([]));
        assert_eq!(changes["deviation"], json!(0.0));
    }
}

#[test]
fn attribute_names_and_values_are_escaped_in_svg() {
    let folder = Folder::new();
    let text = "\"/><script>alert('&')</script>\n";
    let fields = json!({ "name": text, "\" onload=\"x": "\u{1}", "Höhe": 3 });
    folder.write("a<b.geojson", feature_collection(32632, &[line(json!([[0, 0], [100, 50]]), fields)]));
    let notes = folder.run_json("simplify a<b.geojson -o out.svg --epsilon 1")["notes"].to_string();
    assert!(notes.contains("data---onload--x"), "{notes}");
    assert!(notes.contains("control characters"), "{notes}");
    let svg = folder.read_text("out.svg");
    let root = drape_data::xml::parse(&svg).unwrap();
    let element_names: Vec<_> = root.descendants().map(|element| element.name).filter(|&name| name != "svg").collect();
    assert_eq!(element_names, ["g", "path"]);
    let path = root.descendants().find(|element| element.name == "path").unwrap();
    let values = ["data-name", "data-höhe", "d"].map(|name| path.attribute(name).unwrap());
    assert_eq!(values, [text, "3", "M10 510 1010 10"]);
}

#[test]
fn decimals_round_lines_and_points_within_the_tolerance() {
    let folder = Folder::new();
    let point = (json!({ "type": "Point", "coordinates": [700.26, 300.04, 1.125] }), json!({}));
    let road = line(json!([[0.04, 0.01], [500.01, 9.99], [1000.26, 0.04]]), json!({}));
    folder.write("map.geojson", feature_collection(32632, &[road, point.clone()]));
    let report = folder.run_json("simplify map.geojson -o out.geojson --epsilon 10 --decimals 1");
    assert!(report["deviation"].as_f64().unwrap() <= 10.0);
    let text = folder.read_text("out.geojson");
    assert!(text.contains("[[0,0],[500,10],[1000.3,0]]"), "{text}");
    assert!(text.contains("[700.3,300,1.125]"), "{text}");

    folder.write("well.geojson", feature_collection(32632, &[point]));
    folder.run_json("simplify well.geojson -o well.shp --epsilon 0");
    folder.run_json("simplify well.shp -o rounded.shp --decimals -1");
    assert_near(numbers(&folder.run_json("info rounded.shp")["inputs"][0]["extent"]), [700.0, 300.0], 0.0);
}
