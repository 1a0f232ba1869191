//! The fields of KML's placemarks: their types, their ids, and the altitude modes of their parts.

use drape_data::{Features, Value};
use drape_gdal::{VectorOptions, read_layers_to_draw};

use crate::samples::*;

const POINT: &str = "<Point><coordinates>9,47</coordinates></Point>";

fn put_kml(samples: &Samples, body: &str) {
    samples.put("a.kml", format!("<kml><Document>{body}</Document></kml>"));
}

fn schema(id: &str, field_type: &str) -> String {
    format!(r#"<Schema id="{id}"><SimpleField name="code" type="{field_type}"/></Schema>"#)
}

fn placemark_with_schema(schema: &str, value: &str) -> String {
    let data =
        format!(r##"<SchemaData schemaUrl="#{schema}"><SimpleData name="code">{value}</SimpleData></SchemaData>"##);
    format!("<Placemark><ExtendedData>{data}</ExtendedData>{POINT}</Placemark>")
}

fn untyped_data(values: &[(&str, &str)]) -> String {
    let data = values.iter().map(|(name, value)| format!(r#"<Data name="{name}"><value>{value}</value></Data>"#));
    format!("<ExtendedData>{}</ExtendedData>", data.collect::<String>())
}

fn values(layer: &Features, field: &str) -> Vec<Value> {
    layer.column(field).unwrap().to_vec()
}

#[test]
fn a_field_has_the_type_of_its_own_schema() {
    let samples = Samples::new();
    let plain = format!("<Placemark>{}{POINT}</Placemark>", untyped_data(&[("code", "1.50")]));
    let both = placemark_with_schema("woods", "7") + &placemark_with_schema("farms", "A12");
    let folders = [placemark_with_schema("farms", "12"), placemark_with_schema("woods", "12"), plain, both]
        .map(|body| format!("<Folder>{body}</Folder>"));
    put_kml(&samples, &[schema("farms", "string"), schema("woods", "int"), folders.concat()].concat());
    let found: Vec<_> = samples.layers("a.kml").iter().map(|layer| values(layer, "code")).collect();
    assert_eq!(
        found,
        [vec!["12".into()], vec![Value::Integer(12)], vec!["1.50".into()], vec!["7".into(), "A12".into()]]
    );
}

#[test]
fn a_declared_type_never_changes_a_value() {
    let samples = Samples::new();
    for (field_type, written, expected) in [
        ("int", ["-3", "9007199254740993"], [Value::Integer(-3), Value::Integer(9_007_199_254_740_993)]),
        ("int", ["0", ""], [Value::Integer(0), Value::Null]),
        ("int", ["7", "007"], ["7".into(), "007".into()]),
        ("int", ["7", "n/a"], ["7".into(), "n/a".into()]),
        ("int", ["7", "1.5"], [Value::Real(7.0), Value::Real(1.5)]),
        ("uint", ["7", "18446744073709551615"], ["7".into(), "18446744073709551615".into()]),
        ("double", ["0.10000000000000001", "2.50e3"], [Value::Real(0.1), Value::Real(2500.0)]),
        ("double", ["0.5", "9007199254740993"], ["0.5".into(), "9007199254740993".into()]),
        ("double", ["0.5", "1e-999"], ["0.5".into(), "1e-999".into()]),
        ("float", ["0.5", "1,5"], ["0.5".into(), "1,5".into()]),
    ] {
        put_kml(
            &samples,
            &(schema("s", field_type) + &written.map(|value| placemark_with_schema("s", value)).concat()),
        );
        assert_eq!(values(&samples.layer("a.kml"), "code"), expected, "{field_type} {written:?}");
    }
}

#[test]
fn data_overwrites_no_other_value_of_its_placemark() {
    let samples = Samples::new();
    let data = untyped_data(&[("Name", "Well 2"), ("visibility", "good"), ("tag", "a"), ("tag", "b"), ("tag", "c")]);
    put_kml(&samples, &format!("<Placemark><name>Well</name>{data}{POINT}</Placemark>"));
    let layer = samples.layer("a.kml");
    let found =
        ["Name", "Name_data", "visibility", "tag", "tag_data", "tag_data2"].map(|name| texts(&layer, name).concat());
    assert_eq!(found, ["Well", "Well 2", "good", "a", "b", "c"]);
}

#[test]
fn the_ids_of_placemarks_reach_other_formats() {
    let samples = Samples::new();
    for (data, field) in [(String::new(), "id"), (untyped_data(&[("ID", "4")]), "placemark_id")] {
        put_kml(&samples, &format!(r#"<Placemark id="007">{data}{POINT}</Placemark><Placemark>{POINT}</Placemark>"#));
        for output in ["a.gpkg", "a.geojson", "a.fgb"] {
            samples.simplify("a.kml", output);
            assert_eq!(values(&samples.layer(output), field), ["007".into(), Value::Null], "{output}");
        }
    }
}

#[test]
fn each_part_is_drawn_in_its_own_mode_and_the_placemark_stays_one_row() {
    let line =
        |z: u32, keys: &str| format!("<LineString>{keys}<coordinates>9,47,{z} 9.1,47,{z}</coordinates></LineString>");
    let absolute = "<altitudeMode>absolute</altitudeMode>";
    let sea_floor = "<gx:altitudeMode>relativeToSeaFloor</gx:altitudeMode><altitudeMode>absolute</altitudeMode>";
    let track = "<gx:Track><gx:coord>9 47 5</gx:coord><gx:coord>9.1 47 5</gx:coord></gx:Track>";
    let parts = [
        line(1, absolute),
        line(2, ""),
        format!(
            "<MultiGeometry>{}{}</MultiGeometry>",
            line(3, sea_floor),
            line(4, &format!("<extrude>1</extrude>{absolute}"))
        ),
        format!("<gx:MultiTrack>{absolute}{track}</gx:MultiTrack>"),
    ];
    let samples = Samples::new();
    put_kml(
        &samples,
        &format!("<Placemark><name>A</name><MultiGeometry>{}</MultiGeometry></Placemark>", parts.concat()),
    );
    samples.simplify("a.kml", "a.gpkg");
    for file in ["a.kml", "a.gpkg"] {
        assert_eq!(samples.layer(file).count, 1);
        let drawn = read_layers_to_draw(&samples.path(file), &VectorOptions::default()).unwrap().remove(0);
        let altitudes = drawn.altitudes.as_ref().unwrap();
        let describe = |path: &drape_geometry::paths::Path| {
            let [name, mode, extrude] =
                ["Name", "altitudeMode", "extrude"].map(|field| texts(&drawn, field).remove(path.feature as usize));
            format!("{name} {} {mode} {extrude}", altitudes.mean_z(path))
        };
        let mut found: Vec<String> = altitudes.paths.paths.iter().map(describe).collect();
        found.sort();
        let expected =
            ["A 1 absolute 0", "A 2 clampToGround 0", "A 3 relativeToSeaFloor 0", "A 4 absolute 1", "A 5 absolute 0"];
        assert_eq!(found, expected, "{file}");
    }
}

#[test]
fn the_parts_of_a_placemark_get_their_own_modes_back_from_another_format() {
    let samples = Samples::new();
    let line = "<LineString><extrude>1</extrude><altitudeMode>absolute</altitudeMode>\
        <coordinates>9,46,5 9.1,46,5</coordinates></LineString>";
    put_kml(&samples, &format!("<Placemark><MultiGeometry>{line}{POINT}</MultiGeometry></Placemark>"));
    samples.simplify("a.kml", "b.gpkg");
    samples.simplify("b.gpkg", "c.kml");
    let text = samples.text("c.kml");
    let root = drape_data::xml::parse(&text).unwrap();
    let settings = |geometry: &str| {
        let element = root.descendants().find(|element| element.name == geometry).unwrap();
        ["altitudeMode", "extrude"].map(|setting| element.text_at(&[setting]).unwrap())
    };
    assert_eq!([settings("LineString"), settings("Point")], [["absolute", "1"], ["clampToGround", "0"]]);

    samples.simplify("b.gpkg", "c.kmz");
    assert_mentions(&String::from_utf8(samples.member("c.kmz", "layers/a.kml")).unwrap(), &[">clampToGround<"]);
}
