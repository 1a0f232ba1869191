//! Tables as people and their programs save them.

use drape_data::{Features, Value};
use drape_gdal::{VectorOptions, read_layers};
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};

use crate::samples::*;

fn read(text: &str) -> Features {
    let samples = Samples::new();
    samples.put("a.csv", text);
    samples.layer("a.csv")
}

#[test]
fn thousands_are_grouped_as_in_any_country() {
    for (text, is_in_doubt) in [
        ("X,Y\n\"502,000\",\"5,202,000\"", false),
        ("X;Y\n502.000;5.202.000", false),
        ("X;Y\n502 000;5 202 000", false),
        ("X;Y\n502\u{a0}000,00;5\u{202f}202\u{202f}000,00", false),
        ("X,Y\n502'000,5'202'000", false),
        ("X,Y\n\"5,02,000\",\"52,02,000\"", false),
        ("X\tY\n502,000\t5,202,000", false),
        ("X,Y\n\"502,000\",\"202,000\"", true),
        ("X;Y\n502.000;202.500", true),
    ] {
        let layer = read(text);
        assert_eq!((layer.paths.points[0].0.x, layer.notes.len()), (502_000.0, is_in_doubt.into()), "{text}");
    }
}

#[test]
fn three_decimals_are_not_taken_for_thousands() {
    for text in [
        "lon;lat\n8,512;47,251",
        "lon,lat\n\"8,512\",\"47,251\"",
        "lon;lat\n8.512;47.251",
        "x,y\n8.512,47.251",
        "x;y\n8,512;147,25",
    ] {
        assert_eq!(read(text).paths.points[0].0.x, 8.512, "{text}");
    }
}

#[test]
fn codes_stay_text_and_amounts_become_numbers() {
    let layer =
        read("x,y,lot,section,host,people,share,\n1,1,12E3,1.1,192.168.100.200,\"1,200\",1.50,a\n2,2,7,1.10,,30,2,b\n");
    let first_row: Vec<Value> = layer.columns[2..].iter().map(|column| column.get(0).clone()).collect();
    assert_eq!(first_row, ["12E3".into(), "1.1".into(), "192.168.100.200".into(), 1200.into(), 1.5.into(), "a".into()]);
}

#[test]
fn rows_of_units_and_totals_are_not_points() {
    let layer = read("name,x,y\n,-,-\na,100,10\nb,200,20\nTotal,300,30\n");
    assert_eq!((layer.count, layer.paths.points.len()), (4, 2));
    assert_mentions(&layer.notes.join("\n"), &["row of totals", "no coordinates in 1 of its rows"]);
}

#[test]
fn the_crs_option_never_overrides_what_a_table_says() {
    let samples = Samples::new();
    let options = VectorOptions { crs: Some(crs("2056")), ..VectorOptions::default() };
    for (text, code) in [
        ("lon,lat\n9,47", "4326"),
        ("wkt\nSRID=32632;POINT(1 2)", "32632"),
        ("x,y\n9,47", "2056"),
        ("lon,lat\n2600000,1200000", "2056"),
    ] {
        let layers = read_layers(&samples.put("a.csv", text), &options).unwrap();
        assert_mentions(&layers[0].crs.as_ref().unwrap().name, &[code]);
    }
}

/// A workbook with a sheet of notes, and one of `rows`.
fn put_workbook(samples: &Samples, name: &str, rows: &[[&str; 3]]) {
    let format = if name.ends_with("ods") { "ODS" } else { "XLSX" };
    let mut book =
        gdal::DriverManager::get_driver_by_name(format).unwrap().create_vector_only(samples.path(name)).unwrap();
    for (name, rows) in [("Read me", &[["By", "the", "survey"]][..]), ("Sites", rows)] {
        let sheet =
            book.create_layer(LayerOptions { name, ty: OGRwkbGeometryType::wkbNone, ..Default::default() }).unwrap();
        sheet.create_defn_fields(&["Survey", "of", "2024"].map(|title| (title, OGRFieldType::OFTString))).unwrap();
        for cells in rows {
            let mut row = Feature::new(sheet.defn()).unwrap();
            for (column, cell) in cells.iter().enumerate() {
                row.set_field_string(column, cell).unwrap();
            }
            row.create(&sheet).unwrap();
        }
    }
}

#[test]
fn a_workbook_is_read_like_a_csv_and_edited_like_one() {
    let samples = Samples::new();
    for name in ["a.xlsx", "a.ods"] {
        put_workbook(&samples, name, &[["", "", ""], ["Name", "Longitude", "Latitude"], ["007", "9,5", "47.125"]]);
        let layer = samples.layer(name);
        assert_eq!((layer.paths.points[0].0.to_array(), texts(&layer, "name")), ([9.5, 47.125], vec!["007".into()]));

        let output = name.replace("a.", "out.");
        put_workbook(&samples, name, &[["Name", "WKT", "Lot"], ["a", "LINESTRING (0 0, 500 1, 1000 0)", "1.10"]]);
        assert_eq!(
            (samples.simplify(name, &output).as_str(), samples.vertex_counts(&output).as_str()),
            ("", "Sites 2")
        );
        assert_mentions(&samples.simplify(name, "out.gpkg"), &["the sheet `Read me`", "1.10 becomes 1.1"]);
    }
}

#[test]
fn an_ambiguous_column_follows_the_rest_of_its_table_with_a_note() {
    for (text, value, is_noted) in [
        ("x;y;h\n502000;5202000;1.250", Value::Real(1.25), true),
        ("x;y;h\n502000,5;5202000;1.250", Value::Integer(1250), true),
        ("x;y;h\n502000.5;5202000;1.250", Value::Real(1.25), false),
        ("x,y,h\n9.1,47.1,\"1,2\"", Value::from("1,2"), false),
    ] {
        let layer = read(text);
        assert_eq!((layer.columns[2].get(0), layer.notes.len()), (&value, is_noted.into()), "{text}");
    }
}

#[test]
fn coordinates_are_found_under_any_usual_heading_and_in_any_usual_notation() {
    let samples = Samples::new();
    for text in [
        "n,xcoord,ycoord\n12,-9.5,47.25",
        "UTM_X\tUTM_Y\n(m)\t(m)\n-9.5\t47.25",
        "lat;lon\n47.25 N;W 9,5",
        "lat;lon\n47°15'N;9° 30′ 0″ W",
    ] {
        for name in ["a.csv", "a.txt"] {
            samples.put(name, text);
            assert_eq!(samples.layer(name).paths.points, [([-9.5, 47.25].into(), 0)], "{text}");
        }
    }
}

#[test]
fn a_copy_of_a_shape_in_another_column_of_a_workbook_stays_as_it_is() {
    let samples = Samples::new();
    let line = "LINESTRING (0 0, 500 1, 1000 0)";
    for name in ["a.xlsx", "a.ods"] {
        put_workbook(&samples, name, &[["Name", "WKT", "Backup"], ["a", line, line]]);
        samples.simplify(name, name);
        assert_eq!(samples.vertex_counts(name), "Sites 2");
        assert_eq!(texts(&samples.layer(name), "Backup"), [line]);
    }
}
