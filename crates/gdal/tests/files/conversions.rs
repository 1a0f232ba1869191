//! Between formats, what a format has no place for is named in a note.

use drape_data::Features;
use drape_gdal::{Proj, VectorOptions};
use gdal::vector::{Geometry, LayerAccess};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::samples::*;

const FORMATS: [&str; 11] = ["gpkg", "sqlite", "shp", "zip", "geojson", "geojsonl", "fgb", "csv", "kml", "kmz", "gpx"];

#[derive(Clone, Debug)]
struct Map {
    crs: &'static str,
    /// What follows the geometry type in WKT: `Z`, `M`, `ZM` or nothing.
    axes: &'static str,
    are_rings: bool,
    rows: Vec<Row>,
}

#[derive(Clone, Debug)]
struct Row {
    /// A random offset for each vertex, or `None` for a row with no geometry.
    noise: Option<Vec<f64>>,
    label: String,
    count: i64,
    ratio: f64,
}

fn maps() -> impl Strategy<Value = Map> {
    let noise = proptest::option::weighted(0.8, proptest::collection::vec(0.0..1.0, 9));
    let label = prop_oneof!["[a-zé東][a-z<&\"', ]{0,8}z", "=[a-z]", "é{120}"];
    let row = (noise, label, any::<i64>(), -1e3..1e3).prop_map(|(noise, label, count, ratio)| Row {
        noise,
        label,
        count,
        ratio,
    });
    let crs = proptest::sample::select(&["4326", "32632", "+proj=tmerc +lat_0=47 +lon_0=9.5 +ellps=GRS80"][..]);
    let axes = proptest::sample::select(&["", "Z", "M", "ZM"][..]);
    (crs, axes, any::<bool>(), proptest::collection::vec(row, 2..5)).prop_map(|(crs, axes, are_rings, mut rows)| {
        rows[0].noise.get_or_insert(vec![0.5; 9]);
        Map { crs, axes, are_rings, rows }
    })
}

impl Map {
    /// Each row's path goes round three sides of a diamond, with a needless vertex on each.
    fn wkt(&self, index: usize, noise: &[f64]) -> String {
        let kilometre = if self.crs == "4326" { 0.01 } else { 1000.0 };
        let corners = [(0.0, 0.0), (-0.4, 0.5), (-0.8, 1.0), (-0.4, 1.5), (0.0, 2.0), (0.4, 1.5), (0.8, 1.0)];
        let vertex = |(&(x, y), noise): (&(f64, f64), &f64)| {
            let z_and_m = format!(" {}", noise * 900.0).repeat(self.axes.len());
            format!(
                "{} {}{z_and_m}",
                (5.0 * index as f64 + x + noise / 100.0) * kilometre,
                (y + noise / 90.0) * kilometre
            )
        };
        let vertices: Vec<String> = corners.iter().zip(noise).map(vertex).collect();
        if self.are_rings {
            format!("POLYGON {} (({},{}))", self.axes, vertices.join(","), vertices[0])
        } else {
            format!("LINESTRING {} ({})", self.axes, vertices.join(","))
        }
    }

    fn to_csv(&self) -> String {
        let line = |(index, row): (usize, &Row)| {
            let wkt = row.noise.as_ref().map_or(String::new(), |noise| self.wkt(index, noise));
            format!("\"{wkt}\",\"{}\",{},{:?}\n", row.label.replace('"', "\"\""), row.count, row.ratio)
        };
        self.rows
            .iter()
            .enumerate()
            .map(line)
            .fold("WKT,label,inhabitants 2024,ratio\n".to_owned(), |all, line| all + &line)
    }
}

/// X and Y, and Z and M if the geometry has them.
type Vertex = (f64, f64, Option<f64>, Option<f64>);

/// The vertices of each row that has any, as GDAL alone reads them.
fn vertices(samples: &Samples, name: &str) -> Vec<Vec<Vertex>> {
    fn add(geometry: &Geometry, into: &mut Vec<Vertex>) {
        let kind = geometry.geometry_type();
        let has_z = gdal::vector::geometry_type_has_z(kind);
        let has_m = gdal::vector::geometry_type_has_m(kind);
        for (x, y, z, m) in (0..geometry.point_count()).map(|index| geometry.get_point_zm(index as i32)) {
            into.push((x, y, has_z.then_some(z), has_m.then_some(m)));
        }
        for index in 0..geometry.geometry_count() {
            add(&geometry.get_geometry(index), into);
        }
    }
    let scheme = if name.ends_with(".zip") { "/vsizip/" } else { "" };
    gdal::config::set_thread_local_config_option("GPX_ELE_AS_25D", "YES").unwrap();
    let dataset = gdal::Dataset::open(format!("{scheme}{}", samples.path(name).display())).unwrap();
    let has_heights = !name.ends_with(".gpx") || samples.text(name).contains("<ele>");
    let mut rows = Vec::new();
    for mut layer in dataset.layers().filter(|layer| !layer.name().ends_with("_points")) {
        for feature in layer.features() {
            if let Some(geometry) = feature.geometry() {
                add(geometry, rows.push_mut(Vec::new()));
            }
        }
    }
    if !has_heights {
        for (_, _, z, _) in rows.iter_mut().flatten() {
            *z = None;
        }
    }
    rows.retain(|row| !row.is_empty());
    rows
}

/// For each way in which the file `to` differs from `from`, some phrases. The notes must contain one of them.
fn expected_note_phrases(samples: &Samples, from: &str, to: &str) -> Vec<Vec<String>> {
    let mut found: Vec<Vec<String>> = Vec::new();
    let mut expect = |differs: bool, words: &[&str]| {
        if differs {
            found.push(words.iter().map(|&word| word.into()).collect());
        }
    };
    let before = samples.layer(from);
    let after = samples.layer(to);
    expect(before.count != after.count, &["with no geometry"]);
    for column in &before.columns {
        let values_with_geometry = |layer: &Features, name: &str| {
            let column = layer.columns.iter().find(|column| column.name == name)?;
            Some(layer.paths.paths.iter().map(|path| column.get(path.feature as usize).to_string()).collect::<Vec<_>>())
        };
        expect(
            values_with_geometry(&before, &column.name) != values_with_geometry(&after, &column.name),
            &[&format!("`{}`", column.name)],
        );
    }
    let rows_before = vertices(samples, from);
    let rows_after = vertices(samples, to);
    assert_eq!(rows_before.len(), rows_after.len(), "{from} to {to}");
    assert!(rows_after.concat().len() < rows_before.concat().len(), "{from} to {to}");
    // GDAL's text formats have 15 significant digits.
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-14 * a.abs().max(1.0);
    let is_same = |a: &Option<f64>, b: &Option<f64>| a.zip(*b).is_some_and(|(a, b)| is_near(a, b));
    for (original, simplified) in rows_before.iter().zip(&rows_after) {
        for (x, y, z, m) in simplified {
            let matching = original.iter().find(|vertex| is_near(vertex.0, *x) && is_near(vertex.1, *y));
            let (_, _, original_z, original_m) = matching.unwrap_or(&original[0]);
            expect(matching.is_none(), &["reprojected"]);
            expect(
                original_z.is_some() && (z.is_none() || (matching.is_some() && !is_same(z, original_z))),
                &["Z values"],
            );
            expect(
                original_m.is_some() && (m.is_none() || (matching.is_some() && !is_same(m, original_m))),
                &["M values"],
            );
        }
    }
    let corner = |layer: &Features| {
        let mut paths = layer.paths.clone();
        layer.crs.as_ref().unwrap().transform_map(&crs("4326"), &mut paths).unwrap();
        paths.bounds().min.to_array()
    };
    assert_near(corner(&after), corner(&before), 2e-4);
    found
}

proptest! {
    #![proptest_config(Config { cases: 6, rng_seed: RngSeed::Fixed(10), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn each_pair_of_formats_loses_only_what_its_notes_name(map in maps()) {
        let samples = Samples::new();
        samples.put("seed.csv", map.to_csv());
        let options = VectorOptions { crs: Some(crs(map.crs)), ..VectorOptions::default() };
        samples.simplify_at("seed.csv", "seed.gpkg", 0.0, &options).unwrap();
        let formats = FORMATS.into_iter().filter(|&format| format != "gpx" || !map.are_rings);
        for source in formats.clone() {
            let from = format!("{source}.{source}");
            samples.simplify_at("seed.gpkg", &from, 0.0, &options).unwrap();
            for target in formats.clone() {
                let to = format!("from_{source}_to_{target}.{target}");
                let notes = samples.simplify(&from, &to);
                let differences = expected_note_phrases(&samples, &from, &to);
                prop_assert!(source != target || differences.is_empty(), "{to}: {differences:?}");
                for words in differences {
                    prop_assert!(words.iter().any(|word| notes.contains(word)), "{to}: {words:?} is not in: {notes}");
                }
            }
        }
    }
}

#[test]
fn a_conversion_that_loses_nothing_has_no_note() {
    let samples = Samples::new();
    samples.put_map("a.gpkg", BEND, "4326", "Zürich");
    for name in ["b.shp", "b.geojson", "b.fgb", "b.csv", "b.sqlite"] {
        assert_eq!([samples.simplify("a.gpkg", name), samples.simplify(name, "c.gpkg")], ["", ""], "{name}");
    }
}

#[test]
fn notes_also_name_losses_other_than_rows_and_fields() {
    let samples = Samples::new();
    let feature = |id: u8, value: &str| {
        format!(
            r#"{{"type":"Feature","id":{id},"title":"x","properties":{{"n":{value},"l":[1,2]}},"geometry":{{"type":"Point","coordinates":[9,47]}}}}"#
        )
    };
    samples.put(
        "a.geojson",
        format!(
            r#"{{"type":"FeatureCollection","licence":"CC0","features":[{},{}]}}"#,
            feature(7, "1"),
            feature(9, "\"a\"")
        ),
    );
    assert_mentions(&samples.simplify("a.geojson", "a.gpkg"), &["members `licence`", "`n` as text", "not as lists"]);

    let point =
        |lon: u8| format!(r#"<trkpt lon="{lon}" lat="47"><ele>{lon}00</ele><time>2024-05-01T10:00:00Z</time></trkpt>"#);
    samples
        .put("ride.gpx", format!(r#"<gpx version="1.1"><trk><trkseg>{}{}</trkseg></trk></gpx>"#, point(8), point(9)));
    assert_mentions(&samples.simplify("ride.gpx", "ride.shp"), &["each vertex", "`coordTimes`"]);
    samples.simplify("ride.gpx", "ride.geojson");
    assert_mentions(&samples.text("ride.geojson"), &["[[[8.0,47.0,800.0],[9.0,47.0,900.0]]]"]);
}

#[test]
fn curves_come_through_wkt_and_are_named_where_they_become_lines() {
    let samples = Samples::new();
    let curve = "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0,500 500,1000 0),(1000 0,0 0)))";
    samples.put("a.csv", format!("WKT\n\"{curve}\"\n"));
    assert_eq!((samples.simplify("a.csv", "a.tsv").as_str(), samples.text("a.tsv")), ("", format!("WKT\n{curve}\n")));
    assert_mentions(&samples.simplify("a.csv", "a.geojson"), &["curves of 1 row"]);
}

#[test]
fn lists_become_json_where_a_format_has_none() {
    let samples = Samples::new();
    samples.put(
        "a.geojson",
        r#"{"type":"Feature","properties":{"l":["a,b","c"]},"geometry":{"type":"Point","coordinates":[9,47,1,2]}}"#,
    );
    for name in ["b.gpkg", "b.fgb", "b.shp", "b.kml", "b.csv"] {
        samples.simplify("a.geojson", name);
        assert_eq!(texts(&samples.layer(name), "l"), [r#"["a,b","c"]"#], "{name}");
    }
    assert_mentions(&samples.simplify("a.geojson", "b.kml"), &["M values"]);
}

#[test]
fn metres_with_no_crs_are_never_passed_off_as_degrees() {
    let samples = Samples::new();
    samples.put("a.csv", "x,y\n502000,5202000\n");
    assert_mentions(&samples.simplify_with("a.csv", "a.kml", &Default::default()).unwrap_err().cause, &["`crs`"]);
    assert_mentions(&samples.simplify("a.csv", "a.geojson"), &["names no CRS"]);
}

#[test]
fn formats_that_are_always_in_wgs_84_get_the_same_place_from_any_crs() {
    let samples = Samples::new();
    for (crs, wkt, expected) in
        [("EPSG:32632", "POINT (500000 0)", [9.0, 0.0]), ("EPSG:4807", "POINT (0 50)", [2.337, 45.0])]
    {
        samples.put_map("a.gpkg", wkt, crs, "here");
        for name in ["b.gpx", "b.kml", "b.geojsonl"] {
            assert_mentions(&samples.simplify("a.gpkg", name), &["reprojected to WGS 84"]);
            assert_near(samples.layer(name).paths.points[0].0.to_array(), expected, 0.002);
        }
    }
}
