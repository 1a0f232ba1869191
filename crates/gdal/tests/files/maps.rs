//! Reading text encodings, and the styles of KML.

use drape_gdal::{VectorOptions, read_layers};
use encoding_rs::{WINDOWS_1251, WINDOWS_1252};

use crate::samples::*;

fn with_encoding(name: &str) -> VectorOptions {
    VectorOptions { encoding: Some(name.into()), ..VectorOptions::default() }
}

#[test]
fn text_formats_open_in_any_encoding_and_the_option_never_overrides_a_file() {
    const NAME: &str = "Rue de l'Église, Genève";
    let samples = Samples::new();
    for (file, text) in [
        (
            "a.geojson",
            format!(
                r#"{{"type":"Feature","properties":{{"name":"{NAME}"}},"geometry":{{"type":"Point","coordinates":[6,46]}}}}"#
            ),
        ),
        (
            "a.json",
            format!(
                r#"{{"type":"Feature","properties":{{"name":"{NAME}"}},"geometry":{{"type":"Point","coordinates":[6,46]}}}}"#
            ),
        ),
        (
            "a.kml",
            format!(
                "<kml><Placemark><name>{NAME}</name><Point><coordinates>6,46</coordinates></Point></Placemark></kml>"
            ),
        ),
        ("a.gpx", format!(r#"<gpx version="1.1"><wpt lon="6" lat="46"><name>{NAME}</name></wpt></gpx>"#)),
        ("a.csv", format!("lon;lat;name\n6;46;{NAME}")),
    ] {
        let with_bom = format!("\u{feff}{text}");
        let mut encoded_files = vec![
            (text.clone().into_bytes(), "utf-8"),
            (with_bom.clone().into_bytes(), "cp1251"),
            (with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect(), "cp1251"),
            (with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect(), "cp1251"),
            (WINDOWS_1252.encode(&text).0.into_owned(), "cp1252"),
        ];
        if text.starts_with('<') {
            encoded_files.push((
                WINDOWS_1252.encode(&format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}")).0.into_owned(),
                "cp1251",
            ));
        }
        for (bytes, encoding) in encoded_files {
            for options in [VectorOptions::default(), with_encoding(encoding)] {
                assert_eq!(
                    texts(&read_layers(&samples.put(file, &bytes), &options).unwrap()[0], "name"),
                    [NAME],
                    "{file}"
                );
            }
        }
    }
}

#[test]
fn text_that_cannot_be_decoded_is_refused_with_the_cause() {
    let samples = Samples::new();
    let cause = |file: &str, bytes: &[u8]| {
        read_layers(&samples.put(file, bytes), &VectorOptions::default()).err().unwrap().cause
    };
    assert_mentions(&cause("a.csv", b"\xEF\xBB\xBFlon,lat,name\n6,46,Z\xFCrich"), &["not valid UTF-8 on line 2"]);

    let point = r#"{"type":"Point","coordinates":[6,46]}"#;
    for (file, text) in [("a.csv", "lon,lat\n6,46"), ("a.geojson", point)] {
        let unmarked: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_mentions(&cause(file, &unmarked), &["UTF-16", "`encoding`"]);
        assert_eq!(read_layers(&samples.path(file), &with_encoding("utf-16le")).unwrap()[0].count, 1);
    }
}

#[test]
fn a_shapefile_uses_the_encoding_option_only_if_it_declares_none() {
    let samples = Samples::new();
    samples.put_map("a.shp", BEND, "4326", "Zürich");
    let name = || texts(&read_layers(&samples.path("a.shp"), &with_encoding("cp1251")).unwrap()[0], "name");
    assert_eq!(name(), ["Zürich"]);

    std::fs::remove_file(samples.path("a.cpg")).unwrap();
    let mut table = samples.bytes("a.dbf");
    let offset = table.iter().rposition(|&byte| byte == b'Z').unwrap();
    table[offset..offset + 7].copy_from_slice(&WINDOWS_1251.encode("Иваново").0);
    samples.put("a.dbf", table);
    assert_eq!(name(), ["Иваново"]);
    samples.simplify_with("a.shp", "b.shp", &with_encoding("cp1251")).unwrap();
    assert_eq!((samples.bytes("b.dbf"), samples.text("b.cpg").as_str()), (samples.bytes("a.dbf"), "windows-1251"));
}

#[test]
fn kml_styles_are_resolved_through_maps_and_overridden_in_place() {
    let samples = Samples::new();
    let line = "<LineString><coordinates>9,47 9.1,47</coordinates></LineString>";
    let polygon = "<Polygon><outerBoundaryIs><LinearRing><coordinates>9,47 9.1,47 9,47.1 9,47</coordinates></LinearRing></outerBoundaryIs></Polygon>";
    samples.put("a.kml", format!(r##"<kml><Document><name>Plan</name>
        <StyleMap id="map"><Pair><key>highlight</key><styleUrl>#loop</styleUrl></Pair><Pair><key>normal</key><styleUrl>#red</styleUrl></Pair></StyleMap>
        <StyleMap id="loop"><Pair><key>normal</key><styleUrl>#loop</styleUrl></Pair></StyleMap>
        <Style id="red"><LineStyle><color>ff0000ff</color><width>4</width></LineStyle><PolyStyle><color>80ff0000</color></PolyStyle></Style>
        <Placemark><name>R & D&nbsp;&lt;1&gt;</name><styleUrl>#map</styleUrl>{line}</Placemark>
        <Placemark><styleUrl>#map</styleUrl><Style><PolyStyle><outline>0</outline></PolyStyle></Style>{polygon}</Placemark>
        <Placemark><styleUrl>#loop</styleUrl><ExtendedData><Data name="lot"><value>1.10</value></Data></ExtendedData>{line}</Placemark>
        <Folder><Placemark>{line}</Placemark></Folder></Document></kml>"##));
    assert_eq!(samples.vertex_counts("a.kml"), "Plan 8, Layer3 2");
    let layer = samples.layer("a.kml");
    let fields =
        ["Name", "stroke", "stroke-width", "fill", "fill-opacity", "lot"].map(|field| texts(&layer, field).join("|"));
    assert_eq!(fields, ["R & D&nbsp;<1>||", "#ff0000|none|", "4||", "|#0000ff|", "|0.502|", "||1.10"]);
}

#[test]
fn kml_that_is_nested_too_deeply_is_refused() {
    let samples = Samples::new();
    let refusal =
        read_layers(&samples.put("a.kml", "<Folder>".repeat(100_000)), &VectorOptions::default()).unwrap_err();
    assert_mentions(&refusal.cause, &["limit"]);
}

#[test]
fn a_kmz_names_its_layers_and_finds_its_styles_and_one_bad_vertex_is_only_skipped() {
    let samples = Samples::new();
    let placemark = |coordinates: &str| {
        format!(
            "<Placemark><styleUrl>Looks.kml#red</styleUrl><LineString><coordinates>{coordinates}</coordinates></LineString></Placemark>"
        )
    };
    let good = placemark("9,47 10,47");
    let bad = placemark("9,48 ,,0 10,48");
    let folders = format!("<Folder><name>A</name><Folder><name>A</name>{good}</Folder></Folder>");
    samples.put("doc.kml", format!("<kml><Document>{bad}{folders}<GroundOverlay><Icon><href>a.png</href></Icon></GroundOverlay></Document></kml>"));
    samples.put("looks.kml", "<kml><Style id='red'><LineStyle><color>ff0000ff</color></LineStyle></Style></kml>");
    samples.put_zip("trip.kmz", &[("doc.kml", "doc.kml"), ("looks.kml", "looks.kml")]);
    assert_eq!(samples.vertex_counts("trip.kmz"), "trip 2, A (#2) 2");
    let layer = samples.layer("trip.kmz");
    assert_eq!(
        (texts(&layer, "stroke"), layer.notes),
        (vec!["#ff0000".into()], vec!["skipped 1 coordinates that are not finite".into()])
    );
}
