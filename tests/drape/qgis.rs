//! Styles that QGIS keeps beside a file, or in it.

use serde_json::json;

use crate::folder::*;
use crate::style_flags::{plots_seen, with_plots};

const RED: [u8; 3] = [255, 0, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const NONE: [u8; 3] = [0; 3];

/// The first is red, as old versions write it. The second is blue, as new ones do.
const SYMBOLS: &str = r#"<symbols>
    <symbol type="fill" name="0" alpha="1"><layer class="SimpleFill"><prop k="color" v="255,0,0,255"/></layer></symbol>
    <symbol type="fill" name="1"><layer class="SimpleFill"><Option type="Map">
        <Option name="color" value="0,0,255,255,rgb:0,0,1,1"/><Option name="outline_style" value="no"/>
    </Option></layer><layer class="ShapeburstFill"/></symbol></symbols>"#;

fn qml(attributes: &str, classes: &str) -> String {
    format!("<!DOCTYPE qgis><qgis><renderer-v2 {attributes}>{classes}{SYMBOLS}</renderer-v2></qgis>")
}

fn plots() -> Folder {
    with_plots([("it's", 1), ("b", 2), ("c", 3)].map(|(kind, n)| json!({ "land use": kind, "n": n })))
}

#[test]
fn every_renderer_colours_as_qgis_would() {
    let folder = plots();
    let categories = r#"<categories><category value="" symbol="1"/><category value="it's" symbol="0"/>
        <category value="c" symbol="0" render="false"/></categories>"#;
    let ranges = r#"<ranges><range lower="1" upper="2" symbol="0"/><range lower="2" upper="2.5" symbol="1"/></ranges>"#;
    let nested = r#"<rules><rule filter="ELSE" symbol="1"/><rule filter="&quot;n&quot; &lt; 3" symbol="0">
        <rule filter="n = 2" symbol="1"/><rule filter="n = 1" symbol="1" scalemaxdenom="1000"/></rule></rules>"#;
    let overlapping = r#"<rules><rule filter="n &lt; 3" symbol="0"/><rule filter="n = 2" symbol="1"/>
        <rule filter="$area > 1" symbol="0" label="Large"/><rule symbol="0" checkstate="0"/></rules>"#;
    let unticked = r#"<rules><rule filter="n = 1" symbol="0" checkstate="0"/><rule filter="n > 1" symbol="0"/>
        <rule filter="n = 3" symbol="1" scalemaxdenom="900000"/><rule filter="ELSE" symbol="1"/></rules>"#;
    for (attributes, classes, right, said) in [
        (r#"type="RuleRenderer""#, unticked, [NONE, RED, BLUE], "several rules"),
        (r#"type="singleSymbol""#, "", [RED; 3], "has the QGIS style in plots.qml"),
        (r#"type="categorizedSymbol" attr="land use""#, categories, [RED, BLUE, NONE], "ShapeburstFill"),
        (r#"type="graduatedSymbol" attr="n * 1""#, ranges, [RED, RED, NONE], "plots.qml"),
        (r#"type="RuleRenderer""#, nested, [RED, BLUE, BLUE], "plots.qml"),
        (r#"type="RuleRenderer""#, overlapping, [RED, BLUE, NONE], "the rule `Large`"),
    ] {
        folder.write("plots.qml", qml(attributes, classes));
        let (colours, report) = plots_seen(&folder, "dem.tif plots.geojson", &["--plain"]);
        assert_eq!(colours, right, "{classes}");
        assert!(report["notes"].to_string().contains(said), "{}", report["notes"]);
    }
    assert_eq!(
        plots_seen(&folder, "dem.tif plots.geojson", &["--plain", "--style", "fill=blue"]).0,
        [BLUE, BLUE, NONE]
    );
}

#[test]
fn a_style_that_cannot_be_used_gets_a_note_and_the_map_still_shows() {
    let folder = plots();
    for (text, said) in [
        ("<qgis><renderer-v2".to_owned(), "cut short"),
        ("<html/>".to_owned(), "no QGIS style"),
        (qml(r#"type="heatmapRenderer""#, ""), "heatmapRenderer"),
        (qml(r#"type="categorizedSymbol" attr="land_us""#, ""), "`land use`"),
        (qml(r#"type="singleSymbol""#, "").replace("\"fill\"", "\"line\""), "another kind of geometry"),
    ] {
        folder.write("plots.qml", text);
        let (colours, report) = plots_seen(&folder, "dem.tif plots.geojson", &["--plain"]);
        assert!(!colours.contains(&NONE) && report["notes"].to_string().contains(said), "{}", report["notes"]);
    }
}

#[test]
fn a_geopackage_gives_its_default_style_with_labels() {
    let folder = plots();
    folder.json("simplify plots.geojson -o plots.gpkg --epsilon 1");
    let labels =
        r#"<labeling type="simple"><settings><text-style fieldName="n" fontSize="9"/></settings></labeling></qgis>"#;
    let style = qml(r#"type="singleSymbol""#, "").replace("</qgis>", labels);
    let options = gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
    let file = gdal::Dataset::open_ex(folder.path("plots.gpkg"), options).unwrap();
    for statement in [
        "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY, f_table_name TEXT, styleQML TEXT, useAsDefault BOOLEAN)",
        &format!("INSERT INTO layer_styles VALUES (1, 'plots', '{style}', 1), (2, 'plots', '<qgis/>', 0)"),
    ] {
        file.execute_sql(statement, None, gdal::vector::sql::Dialect::DEFAULT).unwrap();
    }
    drop(file);
    folder.write("plots.qml", "<qgis/>");
    assert_eq!(plots_seen(&folder, "dem.tif plots.gpkg", &["--plain"]).0, [RED; 3]);
    assert_eq!(
        folder.json("render dem.tif plots.gpkg -o named.png --size 400x300")["labels"].as_array().unwrap().len(),
        3
    );
}
