//! Every command edits GeoJSON, KML, GPX and CSV as text. Everything other than the coordinates is therefore preserved,
//! and whatever is derived from the coordinates is kept up to date.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::process::Command;

use serde_json::{Value, json};

const SIMPLIFY: &str = "simplify --epsilon 100m";
const ROUND: &str = "simplify --epsilon 100m --decimals 3";

/// Runs `command` on a file called `from` that holds `text`, and returns the text of its output, called `to`.
fn convert(command: &str, from: &str, text: &str, to: &str) -> String {
    String::from_utf8(convert_bytes(command, from, text.as_bytes(), to)).unwrap()
}

fn convert_bytes(command: &str, from: &str, bytes: &[u8], to: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(from), bytes).unwrap();
    let mut program = Command::new(env!("CARGO_BIN_EXE_drape-lite"));
    let output = program.current_dir(&folder).args(command.split(' ')).args([from, "-o", to]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read(folder.path().join(to)).unwrap()
}

/// Runs `command` on `text`, with the same format for its input and its output.
fn edit(command: &str, extension: &str, text: &str) -> String {
    convert(command, &format!("in.{extension}"), text, &format!("out.{extension}"))
}

/// Asserts that `command` makes exactly the edits that are marked in `text`: it must delete `«…»`, and insert `‹…›`.
#[track_caller]
fn assert_edit(command: &str, extension: &str, text: &str) {
    let without = |marks: [char; 2]| text.split(marks).step_by(2).collect::<String>().replace(['«', '»', '‹', '›'], "");
    assert_eq!(edit(command, extension, &without(['‹', '›'])), without(['«', '»']));
}

fn edit_json(command: &str, value: &Value) -> Value {
    serde_json::from_str(&edit(command, "geojson", &value.to_string())).unwrap()
}

fn feature(kind: &str, coordinates: Value, properties: Value) -> Value {
    json!({ "type": "Feature", "properties": properties, "geometry": { "type": kind, "coordinates": coordinates } })
}

fn collection(features: impl IntoIterator<Item = Value>) -> Value {
    json!({ "type": "FeatureCollection", "features": Vec::from_iter(features) })
}

/// The coordinates of a straight line of `count` vertices. Simplifying it leaves only its ends.
fn straight_line(latitude: f64, count: usize) -> Value {
    (0..count).map(|index| json!([9.0 + index as f64 / 64.0, latitude])).collect()
}

/// The list of the numbers from 0 to `count − 1`, which shows the indices of the vertices that stay.
fn index_list(count: usize) -> Value {
    (0..count).collect()
}

#[test]
fn rounding_kml_changes_only_its_coordinates() {
    let text = r##"<kml><Document><Style id="s"><IconStyle/></Style><Folder id="f"><!-- mine -->
      <Placemark id="p"><styleUrl>#s</styleUrl><MultiGeometry>
        <Point><altitudeMode>absolute</altitudeMode><coordinates>8.1«001»,46.2«001»,1.250</coordinates></Point>
        <LineString id="l"><coordinates>9«.0001»,47 «9.01,47.0001 »9.02«01»,47</coordinates></LineString></MultiGeometry></Placemark>
      <Placemark><gx:Track><when>2024-05-01T10:00:00Z</when>«<when>2024-05-01T10:01:00Z</when>»<when>2024-05-01T10:02:00Z</when>
        <gx:coord>1«.0001» 1 5</gx:coord>«<gx:coord>2 1 5</gx:coord>»<gx:coord>3 1 5</gx:coord>
        <gx:angles>1 0 0</gx:angles>«<gx:angles>2 0 0</gx:angles>»<gx:angles>3 0 0</gx:angles></gx:Track></Placemark>
      </Folder></Document></kml>"##;
    assert_edit(ROUND, "kml", text);
}

#[test]
fn a_kml_polygon_that_falls_into_parts_keeps_its_settings_in_each() {
    let polygon = r#"<Polygon id="shape"><extrude>1</extrude><altitudeMode>absolute</altitudeMode><outerBoundaryIs>
        <LinearRing><coordinates>0,0,10 2,2,30 2,0,30 0,2,10 0,0,10</coordinates></LinearRing></outerBoundaryIs></Polygon>"#;
    let beside = r#"<LineString><tessellate>1</tessellate><coordinates>5.50,5 6,6</coordinates></LineString>"#;
    for geometry in [polygon.to_owned(), format!("<MultiGeometry>{beside}{polygon}</MultiGeometry>")] {
        let start = r##"<kml><Document><Style id="s"/><Placemark id="z17"><styleUrl>#s</styleUrl><MultiGeometry>"##;
        let text = format!("{}{geometry}</Placemark></Document></kml>", start.trim_end_matches("<MultiGeometry>"));
        let cleaned = edit("clean", "kml", &text);
        assert!(cleaned.starts_with(start), "{cleaned}");
        let count = |part: &str| cleaned.matches(part).count();
        assert_eq!(count("<extrude>1</extrude><altitudeMode>absolute</altitudeMode>"), 2, "{cleaned}");
        assert_eq!([count("id=\"shape\""), count("<MultiGeometry>")], [1, 1], "{cleaned}");
        assert_eq!(count(beside), geometry.matches(beside).count());
        assert!(count("1,1,20") >= 2, "{cleaned}");
        assert_eq!(edit("clean", "kml", &cleaned), cleaned);
    }
}

#[test]
fn rounding_gpx_keeps_times_and_extensions_and_its_bounds_follow() {
    let text = r#"<gpx version="1.1" xmlns:x="urn:x"><metadata><name>Tour</name>
      <bounds minlat="46«.0004»" minlon="8«.0004»" maxlat="47«.0001»" maxlon="«9.0206»‹9.021›"/></metadata>
      <wpt lat='46«.0004»' lon="8«.0004»"><ele>1.50</ele><sym>Flag</sym></wpt><trk><trkseg>
      <trkpt lat="47" lon="9«.0001»"><ele>0</ele><time>2024-05-01T10:00:00Z</time><extensions><x:hr>99</x:hr></extensions></trkpt>«
      <trkpt lat="47.0001" lon="9.01"><ele>0</ele><time>2024-05-01T10:01:00Z</time></trkpt>»
      <trkpt lat="47" lon="«9.0206»‹9.021›"><ele>0</ele><time>2024-05-01T10:02:00Z</time></trkpt></trkseg></trk></gpx>"#;
    assert_edit(ROUND, "gpx", text);
}

#[test]
fn an_inserted_vertex_gets_the_time_and_the_readings_of_its_place() {
    let gpx = r#"<gpx version="1.1"><rte><rtept lat="0" lon="0"><time>2024-05-01T23:59:00+02:00</time></rtept>‹<rtept lat="0" lon="1"><time>2024-05-02T00:00:00+02:00</time></rtept>›<rtept lat="0" lon="4"><time>2024-05-02T00:03:00+02:00</time></rtept></rte>
      <rte><rtept lat="0" lon="1"/><rtept lat="1" lon="1"/></rte></gpx>"#;
    assert_edit(SIMPLIFY, "gpx", gpx);
    let geojson = r#"{"type":"Feature","properties":{"coordinateProperties":{
      "times":[["2024-05-01T10:00:00Z",‹"2024-05-01T10:00:00.250Z",›"2024-05-01T10:00:01Z"],null],
      "heart":[[100,‹103,›111],[1,2]],"courses":[[350,‹350,›10],[0,0]],"surface":[["tar",‹"tar",›"mud"],[]]}},
      "geometry":{"type":"MultiLineString","coordinates":[[[0,0,0,8],‹[1,0,0,9],›[4,0,0,12]],[[1,0,0,0],[1,1,0,0]]]}}"#;
    assert_edit(SIMPLIFY, "geojson", geojson);
}

#[test]
fn rounding_a_csv_keeps_its_other_cells_and_its_decimal_mark() {
    assert_edit(
        ROUND,
        "csv",
        "Wells;;\r\nlot;lon;lat\r\n\"a;\"\"b\"; 9,012«34» ;\"46,5«001»\"\r\n\r\n007;9,5;-\r\n1.10;8;47,1«001»",
    );
    assert_edit(ROUND, "csv", "lon,lat,n\n«9°30'1E»‹\"9,5\"›,\"47,25«01»\",1\n");
    let in_metres = "simplify --epsilon 1m --decimals 3 --crs EPSG:2056";
    assert_edit(in_metres, "csv", "x;y\n502.123«4»‹0›;202.456«1»‹0›\n");
    assert_edit(in_metres, "csv", "WKT;lot\nLINESTRING M (0«.0001» 0 1.50, «500 0.1 2, »1000 0 3);12E3\n");
}

#[test]
fn cleaning_a_csv_changes_only_the_cell_that_needs_it() {
    let rest = ",1.10\n\"POLYGON ((5.0 5, 6 5, 6 6, 5.0 5))\",007\n";
    let cleaned =
        edit("clean", "csv", &format!("Plots\nWKT,lot\n\"SRID=2056;POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))\"{rest}"));
    assert!(
        cleaned.starts_with("Plots\nWKT,lot\n\"SRID=2056;MULTIPOLYGON (((") && cleaned.ends_with(rest),
        "{cleaned}"
    );
}

#[test]
fn values_of_vertices_stay_in_step_under_any_usual_name_and_nesting() {
    let line = |name: &str| feature("LineString", straight_line(47.0, 5), json!({ name: index_list(5) }));
    for command in [SIMPLIFY, ROUND] {
        for name in ["coordTimes", "heartRates", "times", "speeds"] {
            assert_eq!(edit_json(command, &line(name))["properties"][name], json!([0, 4]), "{name}");
        }
        let properties = json!({ "coordTimes": [index_list(3), index_list(4)], "elevations": index_list(7) });
        let parts = feature("MultiLineString", json!([straight_line(47.0, 3), straight_line(48.0, 4)]), properties);
        let expected = json!({ "coordTimes": [[0, 2], [0, 3]], "elevations": [0, 2, 3, 6] });
        assert_eq!(edit_json(command, &parts)["properties"], expected);

        let members = json!([
            { "type": "Point", "coordinates": [1, 1] },
            { "type": "LineString", "coordinates": straight_line(47.0, 3), "times": ["a", "b", "c"] },
            { "type": "LineString", "coordinates": straight_line(48.0, 4) },
        ]);
        let mixed = json!({
            "type": "Feature",
            "properties": { "coordinateProperties": { "colours": [[[1, 1], [2, 2], [3, 3]], index_list(4)] } },
            "geometry": { "type": "GeometryCollection", "geometries": members },
        });
        let edited = edit_json(command, &mixed);
        assert_eq!(edited["properties"]["coordinateProperties"]["colours"], json!([[[1, 1], [3, 3]], [0, 3]]));
        assert_eq!(edited["geometry"]["geometries"][1]["times"], json!(["a", "c"]));
    }
}

#[test]
fn a_list_of_any_other_name_is_cut_only_if_its_layer_shows_that_it_belongs_to_the_vertices() {
    // Each row is given as its number of vertices and the length of its list.
    let lengths_after = |rows: &[(usize, usize)]| {
        let row = |(&(vertices, items), latitude): (&(usize, usize), u8)| {
            feature("LineString", straight_line(latitude.into(), vertices), json!({ "rain": index_list(items) }))
        };
        let edited = edit_json(SIMPLIFY, &collection(rows.iter().zip(40..).map(row)));
        let features = edited["features"].as_array().unwrap();
        features.iter().map(|row| row["properties"]["rain"].as_array().unwrap().len()).collect::<Vec<_>>()
    };
    assert_eq!(lengths_after(&[(12, 12)]), [12]);
    assert_eq!(lengths_after(&[(12, 12), (12, 12), (12, 12)]), [12, 12, 12]);
    assert_eq!(lengths_after(&[(12, 12), (20, 12)]), [12, 12]);
    assert_eq!(lengths_after(&[(12, 12), (20, 20)]), [2, 2]);
}

#[test]
fn values_of_vertices_stay_in_step_in_other_formats() {
    let properties =
        json!({ "coordTimes": ["a", "b", "é"], "coordinateProperties": { "heart": [1, 2, 3] }, "owners": [7, 8, 9] });
    let text = feature("LineString", straight_line(47.0, 3), properties).to_string();
    let whole_csv = convert("clean", "in.geojson", &text, "out.csv");
    let whole_kml = convert("clean", "in.geojson", &text, "out.kml");
    for (from, text) in [
        ("in.geojson", text),
        ("in.csv", edit("simplify --epsilon 100m --crs EPSG:4326", "csv", &whole_csv)),
        ("in.kml", edit(SIMPLIFY, "kml", &whole_kml)),
    ] {
        let row: Value =
            serde_json::from_str(&convert("simplify --epsilon 100m --crs EPSG:4326", from, &text, "out.geojsonl"))
                .unwrap();
        let value = |name: &str| match &row["properties"][name] {
            Value::String(json) => serde_json::from_str(json).unwrap(),
            other => other.clone(),
        };
        let expected = [json!(["a", "é"]), json!({ "heart": [1, 3] }), json!([7, 8, 9])];
        assert_eq!(["coordTimes", "coordinateProperties", "owners"].map(value), expected, "{from}");
    }
}

#[test]
fn values_of_vertices_stay_in_step_within_objects_and_strings() {
    let times: Vec<String> = (0..5).map(|minute| format!("2024-05-01T10:0{minute}:00Z")).collect();
    let properties = json!({
        "track": { "speeds": index_list(5) }, "coord_power": index_list(5), "coordTimes": "[0,1,2,3,4]", "zeiten": times,
    });
    let expected = json!({
        "track": { "speeds": [0, 4] }, "coord_power": [0, 4], "coordTimes": "[0,4]", "zeiten": [times[0], times[4]],
    });
    assert_eq!(edit_json(SIMPLIFY, &feature("LineString", straight_line(47.0, 5), properties))["properties"], expected);
    let long = feature("LineString", straight_line(0.0, 40), json!({ "puls": index_list(40) }));
    assert_eq!(edit_json(SIMPLIFY, &long)["properties"]["puls"], json!([0, 39]));
}

#[test]
fn a_converted_track_that_returns_to_a_place_has_the_time_and_reading_of_the_right_visit() {
    let longitudes = [9.0, 9.01, 9.02, 9.03, 9.02];
    let time = |minute: usize| format!("2024-05-01T10:0{minute}:00Z");
    let mut gpx = String::new();
    let mut kml = String::new();
    let mut rates = String::new();
    for (index, longitude) in longitudes.into_iter().enumerate() {
        let time = time(index);
        gpx += &format!(r#"<trkpt lon="{longitude}" lat="47"><time>{time}</time><sat>{index}</sat></trkpt>"#);
        kml += &format!("<when>{time}</when><gx:coord>{longitude} 47 0</gx:coord>");
        rates += &format!("<gx:value>{index}</gx:value>");
    }
    let gpx = format!(r#"<gpx version="1.1"><trk><trkseg>{gpx}</trkseg></trk></gpx>"#);
    let data = format!(r#"<ExtendedData><gx:SimpleArrayData name="sat">{rates}</gx:SimpleArrayData></ExtendedData>"#);
    let kml =
        format!("<kml><Placemark><gx:MultiTrack><gx:Track>{kml}{data}</gx:Track></gx:MultiTrack></Placemark></kml>");
    for command in [SIMPLIFY, ROUND] {
        for (extension, text) in [("gpx", &gpx), ("kml", &kml)] {
            let edited = edit(command, extension, text);
            let kept: Vec<usize> = (0..5).filter(|&minute| edited.contains(&time(minute))).collect();
            assert!(kept.len() < 5 && kept.ends_with(&[3, 4]), "{edited}");
            let times: Vec<String> = kept.iter().copied().map(time).collect();
            let row: Value =
                serde_json::from_str(&convert(command, &format!("in.{extension}"), text, "out.geojsonl")).unwrap();
            assert_eq!(row["properties"]["coordTimes"], json!([times]), "{extension}");
            assert_eq!(row["properties"]["coord_sat"], json!([kept]), "{extension}");
        }
    }
}

#[test]
fn a_track_that_ends_standing_still_keeps_its_last_time() {
    let halt = json!([[9, 47], [9.01, 47], [9.02, 47], [9.02, 47], [9.02, 47]]);
    let track = feature("LineString", halt, json!({ "coordTimes": index_list(5) }));
    for command in [SIMPLIFY, ROUND] {
        assert_eq!(edit_json(command, &track)["properties"]["coordTimes"], json!([0, 4]));
    }
}

#[test]
fn bytes_whose_encoding_is_uncertain_are_preserved() {
    let geojson = r#"{"type":"Feature","properties":{"name":"NAME"},
        "geometry":{"type":"LineString","coordinates":[[9,47],«[9.5,47],»[10,47]]}}"#;
    let kml = "<kml><Placemark><name>NAME</name><LineString><coordinates>9,47 «9.5,47 »10,47</coordinates></LineString></Placemark></kml>";
    let csv = "name;WKT\nNAME;LINESTRING (9 47, «9.5 47, »10 47)\n";
    let bytes = |text: &str, name: &[u8]| text.split("NAME").map(str::as_bytes).collect::<Vec<_>>().join(name);
    let damaged = ["Δελφοί, Αθήνα".as_bytes(), b"\xff"].concat();
    let command = "simplify --epsilon 100m --crs EPSG:4326 --overwrite";
    for (extension, text) in [("geojson", geojson), ("kml", kml), ("csv", csv)] {
        let from = format!("in.{extension}");
        let new = format!("out.{extension}");
        let mut cases = vec![(&damaged[..], &from), (b"Z\xfcrich", &from)];
        // A new GeoJSON file has to be UTF-8.
        if extension != "geojson" {
            cases.push((&damaged, &new));
        }
        for (name, to) in cases {
            let before = bytes(&text.replace(['«', '»'], ""), name);
            let after = bytes(&text.split(['«', '»']).step_by(2).collect::<String>(), name);
            assert_eq!(convert_bytes(command, &from, &before, to), after, "{to}");
        }
    }
}

#[test]
fn a_new_geojson_file_is_utf8_whatever_its_source_was() {
    let start = r#"{"type":"Feature","properties":{"name":""#;
    let end = r#""},"geometry":{"type":"Point","coordinates":[9,47]}}"#;
    let legacy = [start.as_bytes(), b"Z\xfcrich", end.as_bytes()].concat();
    let written = convert_bytes(SIMPLIFY, "in.geojson", &legacy, "out.geojson");
    assert_eq!(String::from_utf8(written).unwrap(), format!("{start}Zürich{end}"));
}

#[test]
fn each_part_of_a_repaired_multigeometry_keeps_its_mode() {
    let polygon = |mode: &str, ring: &str| {
        let boundary =
            format!("<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>");
        format!("<Polygon><altitudeMode>{mode}</altitudeMode>{boundary}</Polygon>")
    };
    let parts = [
        "<LineString><coordinates>0,5 1,5</coordinates></LineString>".to_owned(),
        polygon("absolute", "10,0 12,2 12,0 10,2 10,0"),
        "<Point><coordinates>20,0</coordinates></Point>".to_owned(),
        polygon("relativeToGround", "5,0 6,0 6,1 5,0"),
    ];
    let kml = format!("<kml><Placemark><MultiGeometry>{}</MultiGeometry></Placemark></kml>", parts.concat());
    let uncleaned = convert(SIMPLIFY, "in.kml", &kml, "out.geojsonl");
    for cleaned in [convert("clean", "in.kml", &kml, "out.geojsonl"), edit("clean", "geojsonl", &uncleaned)] {
        let row: Value = serde_json::from_str(&cleaned).unwrap();
        let members = row["geometry"]["geometries"].as_array().unwrap();
        let mut types: Vec<String> =
            members.iter().map(|member| member["type"].as_str().unwrap().replace("Multi", "")).collect();
        types.dedup();
        let modes = row["properties"]["part_modes"].as_str().unwrap();
        assert_eq!(modes, "clampToGround,absolute,absolute,clampToGround,relativeToGround");
        assert_eq!(types, ["LineString", "Polygon", "Point", "Polygon"]);
    }
}

#[test]
fn a_repaired_polygon_keeps_the_numbers_and_the_values_of_its_vertices() {
    let ring = json!([[0, 0, 0, 10], [2, 2, 0, 30], [2, 0, 0, 30], [0, 2, 0, 10], [0, 0, 0, 10]]);
    let bow_tie = feature("Polygon", json!([ring]), json!({ "coordinateProperties": { "m": [[10, 30, 30, 10, 10]] } }));
    for command in ["clean", "simplify --snap 1m --epsilon 100m --decimals 3"] {
        let edited = edit_json(command, &bow_tie);
        assert_eq!(edited["geometry"]["type"], "MultiPolygon");
        for part in 0..2 {
            let vertices = edited["geometry"]["coordinates"][part][0].as_array().unwrap();
            let expected: Value = vertices.iter().map(|vertex| 10 + 10 * vertex[0].as_i64().unwrap()).collect();
            assert_eq!(vertices.iter().map(|vertex| vertex[3].clone()).collect::<Value>(), expected);
            assert_eq!(edited["properties"]["coordinateProperties"]["m"][part][0], expected);
        }
    }
}

#[test]
fn every_bbox_fits_the_new_coordinates() {
    let text = r#"{"type":"FeatureCollection","bbox":[1.0,1,«9.1006»‹9.101›,47.1«004»],"features":[
      {"type":"Feature","bbox":[9«.0004»,47,5,«9.1006»‹9.101›,47.1«004»,«7»‹6›],"properties":{},"geometry":{"type":"GeometryCollection","geometries":[
        {"type":"LineString","bbox":[9«.0004»,47,«9.1006»‹9.101›,47«.0001»],"coordinates":[[9«.0004»,47,5],«[9.05,47.0001,7],»[«9.1006»‹9.101›,47,5]]},
        {"type":"Point","coordinates":[9.05,47.1«004»,6]}]}},
      {"type":"Feature","bbox":[1.0,1,1.0,1],"properties":{},"geometry":{"type":"Point","coordinates":[1.0,1]}}]}"#;
    assert_edit(ROUND, "geojson", text);
    let across_180 = r#"{"type":"MultiPoint","bbox":[179«.0004»,0,-179«.0004»,1],"coordinates":[[179«.0004»,0],[179.9,0],[-179.9,1],[-179«.0004»,1]]}"#;
    assert_edit(ROUND, "geojson", across_180);
    let spike = json!({ "type": "Polygon", "bbox": [0, 0, 5, 1], "coordinates": [[[0, 0], [1, 0], [5, 0], [1, 0], [1, 1], [0, 0]]] });
    assert_eq!(edit_json("clean", &spike)["bbox"], json!([0, 0, 1, 1]));
}

#[test]
fn each_vertex_keeps_its_own_value_whichever_vertices_are_removed_or_inserted() {
    let mut state: u64 = 24;
    let mut random = |limit: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % limit
    };
    // Walks on a small grid cross, touch and repeat each other. The value of each vertex is a linear function of its
    // position, so interpolating it for a new vertex must give the same function.
    let value = |x: f64, y: f64| 64.0 * (x + 100.0 * y) + 0.5;
    let mut walk = || {
        let mut x = random(20);
        let mut y = random(20);
        let mut step = |_| {
            x += random(4);
            y += random(2);
            [x as f64 / 64.0, y as f64 / 64.0]
        };
        let vertices: Vec<[f64; 2]> = (0..12).map(&mut step).collect();
        let values: Vec<f64> = vertices.iter().map(|&[x, y]| value(x, y)).collect();
        feature("LineString", json!(vertices), json!({ "coordinateProperties": { "value": values } }))
    };
    let map = collection((0..30).map(|_| walk()));
    for command in ["simplify --epsilon 3km", "simplify --epsilon 3km --decimals 6"] {
        let edited = edit_json(command, &map);
        assert_ne!(edited, map);
        for row in edited["features"].as_array().unwrap() {
            let vertices: Vec<[f64; 2]> = serde_json::from_value(row["geometry"]["coordinates"].clone()).unwrap();
            let values = row["properties"]["coordinateProperties"]["value"].as_array().unwrap();
            assert_eq!(values.len(), vertices.len());
            for ([x, y], found) in vertices.into_iter().zip(values) {
                assert!((found.as_f64().unwrap() - value(x, y)).abs() < 0.01, "{row}");
            }
        }
    }
}

#[test]
fn extracting_one_layer_of_a_kml_keeps_only_what_that_layer_uses() {
    let text = r##"<?xml version="1.0"?>«<!-- secret -->»
<kml xmlns="http://www.opengis.net/kml/2.2"><Document« id="secret"»>«<name>secret</name><atom:author>secret</atom:author>
  <Style id="unused"/><Schema id="secret"/>»
  <StyleMap id="map"><Pair><styleUrl>#line</styleUrl></Pair></StyleMap><Schema id="fields"/>«
  <Folder><name>secret</name>»<Style id="line"/>«<Placemark><styleUrl>#unused</styleUrl><Point><coordinates>1,1</coordinates></Point></Placemark></Folder>»
  <Folder>«<name>secret</name>»<TimeStamp><when>2024</when></TimeStamp>«<Placemark><name>secret</name></Placemark>»
    <Folder id="r"><name>roads</name><description>Ours</description>«<GroundOverlay/><NetworkLink/><Folder><name>secret</name></Folder>»
      <Placemark><styleUrl>#map</styleUrl><ExtendedData><SchemaData schemaUrl="#fields"/></ExtendedData><Point><coordinates>9,47</coordinates></Point></Placemark>
    </Folder></Folder>«<gx:Tour/><ScreenOverlay/>»</Document></kml>"##;
    let without_space = |text: String| text.split_whitespace().collect::<String>();
    let edited = edit("simplify --epsilon 1m --layer roads", "kml", &text.replace(['«', '»'], ""));
    assert_eq!(without_space(edited), without_space(text.split(['«', '»']).step_by(2).collect()));
}

#[test]
fn extracting_one_layer_of_a_gpx_drops_the_metadata_of_the_file() {
    let text = r#"<gpx version="1.1">«<metadata><author><name>secret</name></author><bounds minlat="1" minlon="1" maxlat="47" maxlon="10"/></metadata>
      <!-- secret --><wpt lat="1" lon="1"><name>secret</name></wpt>»
      <trk><trkseg><trkpt lat="47" lon="9"/><trkpt lat="47" lon="10"/></trkseg></trk>«<extensions>secret</extensions>»</gpx>"#;
    assert_edit("simplify --epsilon 1m --layer tracks", "gpx", text);
}
