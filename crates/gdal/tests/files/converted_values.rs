//! Between formats, ids and values come through whole, as text if need be, or the conversion is refused.

use drape_gdal::VectorOptions;
use serde_json::{Value, json};

use crate::samples::*;

const FORMATS_WITH_FIELDS: [&str; 12] =
    ["gpkg", "sqlite", "shp", "fgb", "gdb", "tab", "mif", "gml", "kml", "gpx", "geojsonl", "topojson"];

/// A GeoJSON collection of short lines. Each of `features` is the JSON text of a feature's members, other than its type
/// and its geometry.
fn collection(features: &[&str]) -> String {
    let feature = |(index, members): (usize, &&str)| {
        let geometry = json!({ "type": "LineString", "coordinates": [[9 + index, 47], [9 + index, 48]] });
        format!(r#"{{"type":"Feature",{members},"geometry":{geometry}}}"#)
    };
    let features: Vec<String> = features.iter().enumerate().map(feature).collect();
    format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","))
}

/// Converts the file `name` to GeoJSON, and returns the values of `field` there. GPX gives fields the prefix `ogr_`.
fn values(samples: &Samples, name: &str, field: &str) -> Vec<String> {
    samples.simplify(name, "read.geojson");
    let map: Value = serde_json::from_str(&samples.text("read.geojson")).unwrap();
    let value = |feature: &Value| {
        let places = [&feature["properties"][field], &feature["properties"][format!("ogr_{field}")], &feature[field]];
        let value = places.into_iter().find(|value| !value.is_null());
        value.map_or(String::new(), |value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
    };
    map["features"].as_array().map_or(std::slice::from_ref(&map), Vec::as_slice).iter().map(value).collect()
}

#[test]
fn every_format_keeps_every_value() {
    let samples = Samples::new();
    let rows = [
        r#""id":48201,"properties":{"cell":1234567890123456789,"tiny":3.2e-17,"long":0.30000000000000004,"huge":1.5e300,
            "code":"01057","wide":18446744073709551615,"visibility":"poor","count":null,"list":[1,"a"]}"#,
        r#""id":7,"properties":{"cell":-5,"tiny":1.5,"long":1234.567890123457,"huge":2.5,
            "code":"12E3","wide":1,"visibility":"good","count":3,"list":[2]}"#,
    ];
    samples.put("in.geojson", collection(&rows));
    for format in FORMATS_WITH_FIELDS {
        let name = format!("out.{format}");
        samples.simplify("in.geojson", &name);
        let read = |field: &str| values(&samples, &name, field);
        assert_eq!(read("id"), ["48201", "7"], "{format}");
        assert_eq!(read("cell"), ["1234567890123456789", "-5"], "{format}");
        assert_eq!(read("code"), ["01057", "12E3"], "{format}");
        assert_eq!(read("wide"), ["18446744073709551615", "1"], "{format}");
        assert_eq!(read("count"), ["", "3"], "{format}");
        assert_eq!(read("list").join(";").replace(' ', ""), r#"[1,"a"];[2]"#, "{format}");
        assert_mentions(&samples.text("read.geojson"), &["\"poor\"", "\"good\""]);
        let text = samples.text("read.geojson");
        for digits in ["3.2e-17", "0.30000000000000004", "1234.567890123457"] {
            assert!(text.contains(digits), "{format} lacks {digits}: {text}");
        }
        assert_eq!(read("huge")[0].parse(), Ok(1.5e300), "{format}");
    }
}

#[test]
fn every_format_keeps_times_bytes_and_keys_of_a_database() {
    let samples = Samples::new();
    samples.put_map("in.gpkg", BEND, "4326", "road");
    for column in ["seen DATETIME", "fine DATETIME", "mark BLOB"] {
        samples.sql("in.gpkg", &format!("ALTER TABLE \"in\" ADD COLUMN {column}"));
    }
    let values_set = "seen = '2024-05-01T10:37:01.250+05:30', fine = '2024-05-01T10:37:01.123456Z', mark = x'00FF1A'";
    samples.sql("in.gpkg", &format!("UPDATE \"in\" SET fid = 70, {values_set}"));
    for format in FORMATS_WITH_FIELDS.into_iter().filter(|&format| format != "gpkg") {
        let name = format!("out.{format}");
        samples.simplify("in.gpkg", &name);
        assert_eq!(values(&samples, &name, "seen"), ["2024-05-01T10:37:01.250+05:30"], "{format}");
        assert_eq!(values(&samples, &name, "fine"), ["2024-05-01T10:37:01.123456Z"], "{format}");
        assert_eq!(values(&samples, &name, "mark"), ["00FF1A"], "{format}");
        assert!([": 70", ": \"70\""].iter().any(|id| samples.text("read.geojson").contains(id)), "{format}");
    }
}

#[test]
fn text_that_would_be_cut_is_refused() {
    let samples = Samples::new();
    samples.put_map("in.gpkg", BEND, "4326", &"é".repeat(300));
    for name in ["out.shp", "out.tab", "out.zip"] {
        let error = samples.simplify_with("in.gpkg", name, &VectorOptions::default()).unwrap_err();
        assert_mentions(&error.cause, &["`name`", ".gpkg"]);
    }
    assert_eq!(samples.listing(), "in.gpkg");
}

#[test]
fn ids_stay_members_with_their_types_between_json_formats() {
    let samples = Samples::new();
    let rows = [r#""id":"7","title":"x","properties":{"id":1,"n":1}"#, r#""id":7,"properties":{"n":"1"}"#];
    samples.put("in.geojson", collection(&rows));
    samples.simplify("in.geojson", "a.topojson");
    samples.simplify("a.topojson", "b.topojson");
    let topology: Value = serde_json::from_str(&samples.text("b.topojson")).unwrap();
    let [first, second] = [0, 1].map(|row| &topology["objects"]["in"]["geometries"][row]);
    assert_eq!([&first["id"], &second["id"], &first["title"]], [&json!("7"), &json!(7), &json!("x")]);
    assert_eq!([&first["properties"], &second["properties"]], [&json!({"id":1,"n":1}), &json!({"id":null,"n":"1"})]);

    samples.simplify("in.geojson", "c.gpkg");
    assert_eq!(samples.sql("c.gpkg", "SELECT feature_id, id, title FROM \"in\""), ["7|1|x", "7||"]);
}

#[test]
fn a_csv_marks_only_formulas_as_text() {
    let samples = Samples::new();
    samples.put("in.geojson", collection(&[r#""properties":{"phone":"+41 (0)44 123","sum":"-SUM(A1)","none":"-"}"#]));
    assert_mentions(&samples.simplify("in.geojson", "out.csv"), &["formulas in `sum`"]);
    assert_mentions(&samples.text("out.csv"), &[",+41 (0)44 123,'-SUM(A1),-\n"]);
}

#[test]
fn the_times_of_a_track_go_with_the_points_that_stay() {
    let samples = Samples::new();
    let point = |(minute, (lon, lat)): (usize, (f64, f64))| {
        format!(r#"<trkpt lon="{lon}" lat="{lat}"><time>2024-05-01T10:0{minute}:00Z</time></trkpt>"#)
    };
    let points: String = [(9.0, 47.0), (9.01, 47.0001), (9.02, 47.0)].into_iter().enumerate().map(point).collect();
    samples.put("in.gpx", format!(r#"<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>"#));
    samples.simplify("in.gpx", "out.gpkg");
    assert_eq!(values(&samples, "out.gpkg", "coordTimes"), [r#"[["2024-05-01T10:00:00Z","2024-05-01T10:02:00Z"]]"#]);
}

#[test]
fn codes_stay_text_where_types_are_guessed() {
    let samples = Samples::new();
    let fields = "<t:district>01057</t:district><t:lot>12E3</t:lot><t:section>1.10</t:section>\
        <t:serial>123456789012345678901</t:serial><t:lanes>2</t:lanes><t:width>3.5</t:width>";
    samples.put(
        "roads.gml",
        format!(
            r#"<t:FeatureCollection xmlns:t="urn:t" xmlns:gml="http://www.opengis.net/gml"><gml:featureMember>
            <t:road gml:id="r1">{fields}<t:shape><gml:Point><gml:pos>9 47</gml:pos></gml:Point></t:shape></t:road>
            </gml:featureMember></t:FeatureCollection>"#
        ),
    );
    samples.put(
        "roads.gpx",
        format!(
            r#"<gpx version="1.1" xmlns:t="urn:t"><wpt lon="9" lat="47"><extensions>{fields}</extensions></wpt></gpx>"#
        ),
    );
    for (name, prefix) in [("roads.gml", ""), ("roads.gpx", "t_")] {
        let layer = samples.layer(name);
        let codes = ["district", "lot", "section", "serial"].map(|field| texts(&layer, &format!("{prefix}{field}")));
        assert_eq!(codes.concat(), ["01057", "12E3", "1.10", "123456789012345678901"], "{name}");
        for field in ["lanes", "width"] {
            assert!(layer.column(&format!("{prefix}{field}")).unwrap().is_numeric(), "{field} of {name}");
        }
    }
    assert_eq!(samples.listing(), "roads.gml roads.gpx");
}

#[test]
fn the_times_of_a_kml_track_go_with_the_points_that_stay() {
    let samples = Samples::new();
    let times: String = (0..3).map(|minute| format!("<when>2024-05-01T10:0{minute}:00Z</when>")).collect();
    let places = ["9 47", "9.01 47.0001", "9.02 47"].map(|place| format!("<gx:coord>{place} 0</gx:coord>")).concat();
    let namespaces = r#"xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2""#;
    samples
        .put("in.kml", format!("<kml {namespaces}><Placemark><gx:Track>{times}{places}</gx:Track></Placemark></kml>"));
    samples.simplify("in.kml", "out.gpkg");
    assert_eq!(values(&samples, "out.gpkg", "coordTimes"), [r#"["2024-05-01T10:00:00Z","2024-05-01T10:02:00Z"]"#]);
}

#[test]
fn the_fourth_number_of_a_geojson_position_is_m() {
    let samples = Samples::new();
    let line =
        json!({ "type": "LineString", "coordinates": [[9, 47, 5, 0.5], [9.01, 47.0001, 5, 1], [9.02, 47, 5, 7]] });
    samples.put("in.geojson", line.to_string());
    assert_eq!([samples.simplify("in.geojson", "out.csv"), samples.simplify("in.geojson", "out.geojsonl")], ["", ""]);
    assert_mentions(&samples.text("out.csv"), &["LINESTRING ZM (9 47 5 0.5,9.02 47 5 7)"]);
    assert_mentions(&samples.text("out.geojsonl"), &["[[9.0,47.0,5.0,0.5],[9.02,47.0,5.0,7.0]]"]);
}

#[test]
fn the_properties_of_a_feature_with_a_misspelt_type_are_kept() {
    let samples = Samples::new();
    samples.put("in.geojson", collection(&[r#""properties":{"road":"A1"}"#]).replace("\"Feature\"", "\"FEATURE\""));
    samples.simplify("in.geojson", "out.gpkg");
    assert_eq!(values(&samples, "out.gpkg", "road"), ["A1"]);
}

#[test]
fn blanks_round_a_text_are_kept_or_the_conversion_is_refused() {
    let samples = Samples::new();
    samples.put("in.geojson", collection(&[r#""properties":{"code":" 12 "}"#]));
    for format in FORMATS_WITH_FIELDS {
        let name = format!("out.{format}");
        match samples.simplify_with("in.geojson", &name, &VectorOptions::default()) {
            Ok(_) => assert_eq!(values(&samples, &name, "code"), [" 12 "], "{format}"),
            Err(refusal) => assert_mentions(&refusal.cause, &["` 12 `", ".gpkg"]),
        }
    }
    assert!(samples.path("out.gpkg").exists() && !samples.path("out.shp").exists());
}
