//! From a format to the same one, only the simplified coordinates differ.

use crate::samples::*;

/// Checks the bytes that simplifying `text` gives. In it, `«…»` marks what must be removed, and `‹…›` what must be
/// added.
#[track_caller]
fn assert_edit(name: &str, text: &str, encode: impl Fn(&str) -> Vec<u8>) {
    let without = |open: char, close: char| {
        let kept: String = text.split([open, close]).step_by(2).collect();
        encode(&kept.replace(['«', '»', '‹', '›'], ""))
    };
    let samples = Samples::new();
    let output = format!("out.{name}");
    samples.put(name, without('‹', '›'));
    samples.simplify(name, &output);
    assert_eq!(samples.bytes(&output).escape_ascii().to_string(), without('«', '»').escape_ascii().to_string());
}

fn utf8(text: &str) -> Vec<u8> {
    text.into()
}

#[test]
fn geojson_keeps_ids_members_spelling_and_layout() {
    let text = r#"{"licence": "CC0", "type": "FeatureCollection", "features": [
      {"id": 17, "title": "x", "type": "Feature", "properties": {"day": "2020/01/02", "n": 1.10, "coordinates": [[9, 47], [9.01, 47.0001], [9.02, 47]]},
       "geometry": {"coordinates": [ [9, 47], «[9.01, 47.0001], »[9.020, 4.7e1] ], "type": "LineString"}},
      {"id": 17, "type": "Feature", "properties": {"n": "one"}, "geometry": {"type": "GeometryCollection", "geometries": [
        {"type": "MultiPolygon", "coordinates": [[[[0.0012345678901234567,0,5],«[0.5,0.0000001,6],»[1,0,7],[1,1,8],[0.0012345678901234567,0,5]]]]}]}},
      {"type": "Feature", "properties": null, "geometry": null}]}"#;
    assert_edit("a.geojson", text, utf8);
    let line = r#"{"type":"Feature","id":"a","properties":{},"geometry":{"type":"LineString","coordinates":[[9,47],«[9.01,47.0001],»[9.02,47]]}}"#;
    assert_edit("a.geojsonl", &format!("{line}\n{line}\n"), utf8);
}

#[test]
fn a_neighbours_vertex_is_inserted_with_its_height_interpolated() {
    let text = r#"{"type":"MultiLineString","coordinates":[[[0,0,10],‹[1,0,20],›[4,0,50]],[[1,0,0],[1,1,0]]]}"#;
    assert_edit("a.geojson", text, utf8);
}

#[test]
fn gpx_keeps_all_that_a_kept_point_holds() {
    let point = |lon: &str, lat: &str| {
        format!(
            "\n <trkpt lat='{lat}' lon=\"{lon}\"><ele>5{lon}</ele><time>2024-05-01T10:00:00Z</time><extensions><x:hr>99</x:hr></extensions></trkpt>"
        )
    };
    let points = format!("{}«{}»{}", point("9", "47"), point("9.01", "47.0001"), point("9.02", "47"));
    let text = format!(
        r#"<?xml version="1.0"?><gpx version="1.1" xmlns:x="urn:x"><metadata><name>Tür</name></metadata><!-- mine -->
        <rte><rtept lon="1" lat="1"/>«<rtept lon="2" lat="1"/>»<rtept lon="3" lat="1"/></rte><trk><trkseg>{points}</trkseg></trk></gpx>"#
    );
    assert_edit("a.gpx", &text, utf8);
}

#[test]
fn kml_keeps_its_styles_and_a_tracks_lists_stay_in_step() {
    let text = r##"<kml><Document><Style id="s"><LineStyle><color>ff00ff00</color></LineStyle></Style>
      <Placemark><name>Genève</name><styleUrl>#s</styleUrl><LineString><coordinates>
        9,47,0 «9.01,47.0001,0 »9.02,47,0
      </coordinates></LineString></Placemark>
      <Folder><Placemark><gx:Track><when>1</when><gx:coord>1 1 5</gx:coord>«<when>2</when><gx:coord>2 1 5</gx:coord>»<when>3</when><gx:coord>3 1 5</gx:coord>
        <ExtendedData><gx:SimpleArrayData><gx:value>a</gx:value>«<gx:value>b</gx:value>»<gx:value>c</gx:value></gx:SimpleArrayData></ExtendedData>
      </gx:Track></Placemark></Folder></Document></kml>"##;
    assert_edit("a.kml", text, utf8);
    assert_edit("a.kml", text, |text| encoding_rs::WINDOWS_1252.encode(text).0.into_owned());
}

#[test]
fn a_csv_keeps_its_cells_titles_delimiter_and_encoding() {
    let text = "\u{feff}Straßen;;\r\nold;WKT;lot\r\nLINESTRING (0 0, 500 1, 1000 0);LINESTRING (0 0, «500 1, »1000 0);1.10\r\n;;\r\n\"a;b\";\"MULTIPOINT (0 9, 1 9, 2 9)\";12E3";
    assert_edit("a.csv", text, utf8);
    assert_edit("a.csv", text, |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect());
}

#[test]
fn a_shapefile_keeps_its_table_and_its_rings_with_z_and_m() {
    let samples = Samples::new();
    let rings = "((0 0 1 2,0 900 1 2,450 901 7 7,900 900 3 4,900 0 1 2,0 0 1 2),(300 300 5 6,600 300 5 6,450 600 5 6,300 300 5 6))";
    samples.put("a.csv", format!("WKT,name\n\"POLYGON ZM {rings}\",a\n,b\n"));
    samples.simplify_at("a.csv", "a.shp", 0.0, &Default::default()).unwrap();
    let options = drape_gdal::VectorOptions { crs: Some(crs("2056")), ..Default::default() };
    assert_eq!(samples.simplify_with("a.shp", "b.shp", &options).unwrap(), "");
    assert_eq!(samples.bytes("b.dbf"), samples.bytes("a.dbf"));
    assert_mentions(&samples.layer("b.shp").crs.unwrap().name, &["2056"]);
    samples.simplify_at("b.shp", "b.tsv", 0.0, &Default::default()).unwrap();
    assert_eq!(samples.text("b.tsv"), format!("WKT\tname\nPOLYGON ZM {}\ta\n\tb\n", rings.replace("450 901 7 7,", "")));
}

#[test]
fn a_geopackage_keeps_all_but_the_geometry_and_its_index_follows() {
    let samples = Samples::new();
    samples.put_map("a.gpkg", BEND, "4326", "x");
    for statement in [
        "ALTER TABLE a ADD COLUMN seen DATETIME",
        "UPDATE a SET fid = 70, seen = '2021-03-04T05:06:07.123456+02:00'",
        "CREATE TRIGGER stamp AFTER UPDATE OF geom ON a BEGIN UPDATE a SET name = 'edited'; END",
        "UPDATE gpkg_contents SET description = 'Survey'",
        "CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT)",
        "INSERT INTO layer_styles VALUES ('a', '<qgis/>')",
    ] {
        samples.sql("a.gpkg", statement);
    }
    samples.simplify("a.gpkg", "b.gpkg");
    assert_eq!(samples.vertex_counts("b.gpkg"), "a 2");
    for query in [
        "SELECT sql FROM sqlite_master ORDER BY name",
        "SELECT fid + 0, name, seen || '' FROM a",
        "SELECT description FROM gpkg_contents",
        "SELECT * FROM layer_styles",
    ] {
        assert_eq!(samples.sql("b.gpkg", query), samples.sql("a.gpkg", query));
    }
    assert_eq!(samples.sql("b.gpkg", "SELECT id + 0, maxy < 47.00005 FROM rtree_a_geom"), ["70|1"]);
    assert_mentions(&samples.simplify("a.gpkg", "b.geojson"), &["`layer_styles`", "`DESCRIPTION`"]);
    assert_mentions(&samples.text("b.geojson"), &[r#""fid": 70"#]);
}

#[test]
fn one_folder_of_a_kml_comes_alone_in_a_kmz_too() {
    let samples = Samples::new();
    let folder = |name: &str| {
        format!(
            "<Folder><name>{name}</name><Placemark><Point><coordinates>9,47</coordinates></Point></Placemark></Folder>"
        )
    };
    let file = |folders: String| format!("<kml><Document>{folders}</Document></kml>");
    samples.put("a.kml", file(folder("a") + &folder("b")));
    samples.put_zip("a.kmz", &[("doc.kml", "a.kml")]);
    samples.simplify_with("a.kmz", "b.kmz", &only_layer("b")).unwrap();
    assert_eq!(samples.member("b.kmz", "doc.kml"), file(folder("b")).as_bytes());
}
