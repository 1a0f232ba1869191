//! Vector files with the quirks of real data: odd encodings, missing CRSs, curves and stale indices.

use drape_data::{Features, Value};
use drape_gdal::{VectorOptions, read_layers};
use serde_json::json;

use crate::folder::*;

/// Reads the first layer of a file.
fn read(folder: &Folder, name: &str) -> Features {
    read_layers(&folder.path(name), &VectorOptions::default()).unwrap().remove(0)
}

#[test]
fn the_same_point_coincides_in_every_format_and_crs() {
    let folder = Folder::new();
    // The central meridian of EPSG:3879 is 25° E, and the meridian arc from the equator to 60° N is 6,654,072.8 m.
    folder.write_dem("dem.tif", 3879, [25_499_000.0, 20.0, 0.0, 6_655_000.0, 0.0, -20.0], 100, |_, _| 0.0);
    let point = |x: f64, y: f64| json!({ "type": "Point", "coordinates": [x, y] });
    folder.write("plain.geojson", point(25.0, 60.0).to_string());
    folder.write("named.geojson", feature_collection(4326, &[(point(25.0, 60.0), json!({}))]));
    folder.write("grid.geojson", feature_collection(3879, &[(point(25_500_000.0, 6_654_072.8), json!({}))]));
    folder.write("place.kml", "<kml><Placemark><Point><coordinates>25,60</coordinates></Point></Placemark></kml>");
    folder.write("place.GPX", r#"<?xml version="1.0"?><gpx version="1.1"><wpt lat="60" lon="25"/></gpx>"#);
    folder.write(
        "place.topojson",
        r#"{"type":"Topology","arcs":[],"objects":{"a":{"type":"Point","coordinates":[25,60]}}}"#,
    );
    folder.write("bare.csv", "X,Y\n25500000,6654072.8\n");
    let report = folder
        .run_json("info dem.tif plain.geojson named.geojson grid.geojson place.kml place.GPX place.topojson bare.csv");
    let inputs = &report["inputs"];
    for layer in 1..8 {
        assert_near(numbers(&inputs[layer]["extent"]), [25_500_000.0, 6_654_072.8], 0.2);
    }
    assert!(inputs[7]["notes"][0].as_str().unwrap().contains("has no CRS, so it is read as ETRS89"));
    folder.write("elsewhere.csv", "X,Y\n2600000,1200000\n");
    folder.assert_refused("render dem.tif elsewhere.csv -o view.png", &["elsewhere.csv", "--crs"]);
}

#[test]
fn spreadsheets_are_read_however_they_were_saved() {
    let folder = Folder::new();
    let commas = "name,lon,lat\nZürich,8.5,47.25\nGenève,6,46\n";
    let semicolons = "name;Longitude;Latitude\r\nZürich;8,5;47,25\r\nGenève;6;46\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{}", commas.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        commas.into(),
        semicolons.into(),
        format!("\u{feff}{commas}").into(),
        format!("Our towns;;\r\n;;\r\n{semicolons};;\r\n\r\n").into(),
        format!("sep=;\n{semicolons}").into(),
        "name,WKT\nZürich,POINT (8.5 47.25)\nGenève,\"POINT (6 46)\"".into(),
        // Latin-1.
        semicolons.chars().map(|letter| letter as u8).collect(),
        utf16,
    ] {
        folder.write("towns.CSV", &bytes);
        let towns = read(&folder, "towns.CSV");
        assert_eq!(
            towns.paths.points,
            [([8.5, 47.25].into(), 0), ([6.0, 46.0].into(), 1)],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
        assert_eq!(towns.column("name").unwrap().to_vec(), ["Zürich", "Genève"].map(Value::from));
    }
}

#[test]
fn grouped_thousands_are_read_and_a_stray_byte_is_reported() {
    let folder = Folder::new();
    let valid_rows = "name;E;N\nMünchenbuchsee-Süd;600.000;1.200.000\nGenève-Cité;500 100,5;1.118.000,25\n";
    folder.write("towns.csv", valid_rows);
    let towns = read(&folder, "towns.csv");
    assert_eq!(towns.paths.points, [([600_000.0, 1_200_000.0].into(), 0), ([500_100.5, 1_118_000.25].into(), 1)]);
    assert_eq!(towns.columns[0].get(1), &Value::from("Genève-Cité"));

    folder.write("damaged.csv", [valid_rows.as_bytes(), b"\xff;1;1"].concat());
    assert!(read(&folder, "damaged.csv").notes[0].contains("names no encoding"));
    folder.assert_refused("info damaged.csv --encoding utf-8", &["damaged.csv", "not valid UTF-8 on line 4"]);

    // A last row that sums the columns is skipped. Any other latitude that is out of range is an error.
    folder.write("total.csv", "name,lon,lat\nA,8,47\nB,7,46\nTotal,15,93\n");
    assert_eq!(read(&folder, "total.csv").paths.points.len(), 2);
    folder.write("typo.csv", "name,lon,lat\nA,8,47\nB,7,46\nC,7.5,96\n");
    folder.assert_refused("info typo.csv", &["typo.csv", "line 4", "no longitude and latitude"]);
}

#[test]
fn curves_collections_and_empty_geometries_are_read_and_non_finite_coordinates_counted() {
    let folder = Folder::new();
    let rows = [
        "CIRCULARSTRING (0 0, 10 10, 20 0)",
        "GEOMETRYCOLLECTION (POINT (1 1), POLYGON ((0 0, 1 0, 1 1, 0 0)))",
        "POLYGON EMPTY",
        "",
        "LINESTRING (0 0, 1e999 1, 5 5)",
    ];
    let rows = rows.map(|wkt| format!("1,\"{wkt}\"\n")).concat();
    folder.write("shapes.csv", format!("id,WKT\n{rows}"));
    let layer = &folder.run_json("info shapes.csv")["inputs"][0];
    assert_eq!(["features", "lines", "polygons", "points"].map(|key| layer[key].as_u64().unwrap()), [5, 2, 1, 1]);
    assert_near(numbers(&layer["extent"]), [0.0, 0.0, 20.0, 10.0], 0.01);
    assert_eq!(layer["notes"][0], "skipped 1 coordinates that are not finite");
}

#[test]
fn a_shapefile_opens_zipped_in_upper_case_and_in_a_legacy_encoding() {
    let folder = Folder::new();
    folder.write("town.csv", "name,lon,lat\nxxxxxxxxxxxxxxx,44,56\n");
    folder.run_json("simplify town.csv -o town.shp.zip --epsilon 1");
    std::fs::rename(folder.path("town.shp.zip"), folder.path("TOWN.ZIP")).unwrap();
    assert_eq!(read(&folder, "TOWN.ZIP").paths.points.len(), 1);

    // Replace the placeholder name with one in Windows-1251, and leave out the `.cpg` file that would say so.
    folder.run_json("simplify town.csv -o town.shp --epsilon 1");
    for extension in ["shp", "shx", "dbf", "prj"] {
        let mut bytes = std::fs::read(folder.path(&format!("town.{extension}"))).unwrap();
        if let Some(offset) = bytes.windows(15).position(|window| window == [b'x'; 15]) {
            bytes[offset..offset + 15].copy_from_slice(b"\xcd\xe8\xe6\xed\xe8\xe9 \xcd\xee\xe2\xe3\xee\xf0\xee\xe4");
        }
        folder.write(&format!("OLD.{}", extension.to_uppercase()), bytes);
    }
    let town = read(&folder, "OLD.SHP");
    assert_eq!(town.columns[0].get(0), &Value::from("Нижний Новгород"));
    assert!(town.crs.is_some());
    assert!(town.notes[0].contains("windows-1251"));
}

#[test]
fn a_shapefile_with_a_stale_index_is_read_whole() {
    let folder = Folder::new();
    for (name, first) in [("old", "0 0, 9 9"), ("new", "0 0, 5 1, 9 9")] {
        folder.write("map.csv", format!("WKT\n\"LINESTRING ({first})\"\n\"LINESTRING (20 0, 29 9)\"\n"));
        folder.run_json(&format!("simplify map.csv -o {name}.shp --epsilon 0"));
    }
    // The first record of `new.shp` is longer, so the old index has the wrong offset for the second.
    std::fs::copy(folder.path("old.shx"), folder.path("new.shx")).unwrap();
    let layer = read(&folder, "new.shp");
    assert_eq!(layer.paths.coords.len(), 5);
    assert_eq!(layer.paths.coords[4], [29.0, 9.0].into());
    assert!(layer.notes[0].contains(".shx"));
}

#[test]
fn both_demos_show_every_layer_with_no_flags() {
    let folder = Folder::new();
    // With no input and no display, the program renders the default demo to a file.
    let output = folder.run("--size 320x240");
    assert!(output.status.success());
    assert!(stderr_of(&output).contains("no display"));
    assert!(folder.read_pixels("drape.png").iter().filter(|[r, g, b]| g > r && g > b).count() > 5000);
    let alps = folder.run_json("info demo:alps")["inputs"].clone();
    assert!((1..4).all(|layer| alps[layer]["layer"].as_str().unwrap().ends_with("(derived)")));
    assert_eq!(alps[4]["points"], 80);

    let island = folder.run_json("info demo:island")["inputs"].clone();
    let vertices = [1, 2, 3, 4].map(|layer| island[layer]["vertices"].as_f64().unwrap());
    assert_near(vertices.map(f64::log10), [5.0, 6.0, 5.0, 5.0], 0.05);
    let extent_for_seed = |seed: u32| {
        folder.run_json(&format!("info demo:island,seed={seed},cells=65,vertices=20k"))["inputs"][2]["extent"].clone()
    };
    assert_eq!(extent_for_seed(1), extent_for_seed(1));
    assert_ne!(extent_for_seed(1), extent_for_seed(2));
}
