//! QGIS styles, read from a `.qml` sidecar or from a table in a GeoPackage.

use serde_json::json;

use crate::folder::*;
use crate::rig::{BLACK, BLUE, RED};
use crate::style_flags::{render_plots, with_plots};

/// Two fill symbols. Symbol 0 is red, in the format of old versions of QGIS. Symbol 1 is blue, in the current format.
const SYMBOLS: &str = r#"<symbols>
    <symbol type="fill" name="0" alpha="1"><layer class="SimpleFill"><prop k="color" v="255,0,0,255"/></layer></symbol>
    <symbol type="fill" name="1"><layer class="SimpleFill"><Option type="Map">
        <Option name="color" value="0,0,255,255,rgb:0,0,1,1"/><Option name="outline_style" value="no"/>
    </Option></layer><layer class="ShapeburstFill"/></symbol></symbols>"#;

/// Returns a QML document whose renderer has the given XML attributes and classes, and uses [`SYMBOLS`].
fn qml(attributes: &str, classes: &str) -> String {
    format!("<!DOCTYPE qgis><qgis><renderer-v2 {attributes}>{classes}{SYMBOLS}</renderer-v2></qgis>")
}

/// Creates three plots. The name of one field has a space, and one of its values has a quote.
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
    for (attributes, classes, expected, expected_note) in [
        (r#"type="RuleRenderer""#, unticked, [BLACK, RED, BLUE], "several rules"),
        (r#"type="singleSymbol""#, "", [RED; 3], "has the QGIS style in plots.qml"),
        (r#"type="categorizedSymbol" attr="land use""#, categories, [RED, BLUE, BLACK], "ShapeburstFill"),
        (r#"type="graduatedSymbol" attr="n * 1""#, ranges, [RED, RED, BLACK], "plots.qml"),
        (r#"type="RuleRenderer""#, nested, [RED, BLUE, BLUE], "plots.qml"),
        (r#"type="RuleRenderer""#, overlapping, [RED, BLUE, BLACK], "the rule `Large`"),
    ] {
        folder.write("plots.qml", qml(attributes, classes));
        let (colours, report) = render_plots(&folder, "dem.tif plots.geojson", &["--plain"]);
        assert_eq!(colours, expected, "{classes}");
        assert!(report["notes"].to_string().contains(expected_note), "{}", report["notes"]);
    }
    // A flag overrides the colours of the last style, whose rules still hide the third plot.
    let (colours, _) = render_plots(&folder, "dem.tif plots.geojson", &["--plain", "--style", "fill=blue"]);
    assert_eq!(colours, [BLUE, BLUE, BLACK]);
}

#[test]
fn a_style_that_cannot_be_used_gets_a_note_and_the_map_still_shows() {
    let folder = plots();
    for (text, expected_note) in [
        ("<qgis><renderer-v2".to_owned(), "cut short"),
        ("<html/>".to_owned(), "not a QGIS style"),
        (qml(r#"type="heatmapRenderer""#, ""), "heatmapRenderer"),
        (qml(r#"type="categorizedSymbol" attr="land_us""#, ""), "`land use`"),
        (qml(r#"type="singleSymbol""#, "").replace("\"fill\"", "\"line\""), "another kind of geometry"),
    ] {
        folder.write("plots.qml", text);
        let (colours, report) = render_plots(&folder, "dem.tif plots.geojson", &["--plain"]);
        assert!(!colours.contains(&BLACK), "{expected_note}");
        assert!(report["notes"].to_string().contains(expected_note), "{}", report["notes"]);
    }
}

#[test]
fn a_geopackage_gives_its_default_style_with_labels() {
    let folder = plots();
    folder.run_json("simplify plots.geojson -o plots.gpkg --epsilon 1");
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
    // The style in the GeoPackage takes precedence over a sidecar.
    folder.write("plots.qml", "<qgis/>");
    assert_eq!(render_plots(&folder, "dem.tif plots.gpkg", &["--plain"]).0, [RED; 3]);
    let report = folder.run_json("render dem.tif plots.gpkg -o named.png --size 400x300");
    assert_eq!(report["labels"].as_array().unwrap().len(), 3);
}
