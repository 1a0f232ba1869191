//! Between formats, the map stays in its place, Z is in the output's unit, and writers follow their specifications.

use drape_gdal::{MapFile, Proj, VectorOptions, create_output};
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::paths::Paths;
use drape_geometry::plane::{segment_distance, signed_area};
use drape_geometry::simplify::select_vertices;
use gdal::vector::LayerAccess;
use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::samples::*;

/// Writes `in.gpkg` with a row for each of `wkts`, in the CRS `code`. Their Z is kept.
fn put_rows(samples: &Samples, wkts: &[impl AsRef<str>], code: &str) {
    let rows: String = wkts.iter().enumerate().map(|(index, wkt)| format!("\"{}\",{index}\n", wkt.as_ref())).collect();
    samples.put("in.csv", format!("WKT,n\n{rows}"));
    let options = VectorOptions { crs: Some(crs(code)), ..VectorOptions::default() };
    samples.simplify_at("in.csv", "in.gpkg", 0.0, &options).unwrap();
}

/// Simplifies `in.gpkg` as the command does, in the CRS of the output.
fn simplify_in_output_crs(samples: &Samples, to: &str, epsilon_m: f64) {
    let mut output = create_output(&samples.path(to), true).unwrap();
    let (mut file, mut map) = MapFile::open(&samples.path("in.gpkg"), &VectorOptions::default()).unwrap();
    let shift = file.prepare_for(&[output.target()], &mut map).unwrap();
    let simplifier = Simplifier::new().epsilon(epsilon_m - shift.bend_m - shift.grid_m).ground_scale(file.scale(&map));
    file.cut(&map, select_vertices(&map, &simplifier, &CpuCompliance).unwrap().kept).unwrap();
    file.write(std::slice::from_mut(&mut output)).unwrap();
    drop(file);
    output.finish().unwrap();
}

/// The first path of a file, with its edges divided finely in its own CRS, in the CRS `code`.
fn densified_path(samples: &Samples, name: &str, code: &str) -> Vec<DVec2> {
    let layer = samples.layer(name);
    let chain = layer.paths.coords_of(&layer.paths.paths[0]);
    let steps = |edge: &[DVec2]| (0..=20).map(|step| edge[0].lerp(edge[1], f64::from(step) / 20.0)).collect::<Vec<_>>();
    let mut points: Vec<DVec2> = chain.windows(2).flat_map(steps).collect();
    layer.crs.unwrap().transform(&crs(code), &mut points).unwrap();
    points
}

fn first_z(samples: &Samples, name: &str) -> f64 {
    f64::from(samples.layer(name).altitudes.unwrap().coord_z[0])
}

proptest! {
    #![proptest_config(Config { cases: 8, rng_seed: RngSeed::Fixed(3), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn a_long_edge_stays_within_the_tolerance_in_degrees(
        code in proptest::sample::select(&["32632", "32660", "3413"][..]),
        format in proptest::sample::select(&["geojsonl", "geojsons"][..]),
        [start, end] in [[300e3..600e3, 1e6..1.2e6], [700e3..900e3, 1e6..1.2e6]],
    ) {
        let samples = Samples::new();
        let name = format!("out.{format}");
        put_rows(&samples, &[format!("LINESTRING ({} {},{} {})", start[0], start[1], end[0], end[1])], code);
        simplify_in_output_crs(&samples, &name, 5.0);
        let points = densified_path(&samples, &name, code);
        let error_m = points.iter().map(|&point| segment_distance(point, start.into(), end.into())).fold(0.0, f64::max);
        prop_assert!(error_m < 5.1, "{error_m} m");
        prop_assert!(samples.layer(&name).paths.vertex_count() < 200);
    }

    #[test]
    fn what_touches_or_nearly_touches_a_long_edge_still_does(along in 1e3..99e3_f64, gap in 1e-4..1e-3_f64) {
        let samples = Samples::new();
        let x = 450e3 + along.round();
        let wkts = [
            "LINESTRING (450000 5200000,550000 5200000)".to_owned(),
            format!("LINESTRING ({x} 5200000,{x} 5201000)"),
            format!("LINESTRING ({0} {1},{0} 5201000)", x + 100.0, 5.2e6 + gap),
            format!("LINESTRING ({0} {1},{0} 5199000)", x + 200.0, 5.2e6 - gap),
        ];
        put_rows(&samples, &wkts, "32632");
        samples.simplify("in.gpkg", "out.geojsonl");
        let map: Paths = samples.layer("out.geojsonl").paths;
        let border = map.coords_of(&map.paths[0]);
        let [on, above, below] = [1, 2, 3].map(|path| map.coords_of(&map.paths[path])[0]);
        let side = |point: DVec2| {
            let edge = border.windows(2).find(|edge| edge[1].x >= point.x).unwrap();
            (edge[1] - edge[0]).perp_dot(point - edge[0])
        };
        prop_assert!(border.contains(&on) && side(above) > 0.0 && side(below) < 0.0);
    }
}

#[test]
fn every_format_leaves_the_map_in_its_place() {
    let custom = "+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=500,70,400";
    for (code, x, y) in [("28992", 142e3, 468e3), ("3035", 4.2e6, 2.7e6), ("4807", 1.0, 52.0), (custom, 1e3, 5.2e6)] {
        let samples = Samples::new();
        put_rows(&samples, &[format!("LINESTRING ({x} {y},{} {y})", x + 0.01)], code);
        let expected = densified_path(&samples, "in.gpkg", "4326")[0].to_array();
        for format in ["tab", "mif", "shp", "gml", "gdb", "csv", "geojson", "topojson"] {
            let name = format!("out.{format}");
            samples.simplify("in.gpkg", &name);
            assert_near(densified_path(&samples, &name, "4326")[0].to_array(), expected, 2e-7);
        }
    }
}

#[test]
fn z_is_in_the_unit_of_the_output() {
    let us_foot_m = 1200.0 / 3937.0;
    for (code, metres_per_z) in
        [("EPSG:2232+6360", us_foot_m), ("EPSG:2232", us_foot_m), ("EPSG:2232+5703", 1.0), ("EPSG:2232+5715", -1.0)]
    {
        let samples = Samples::new();
        put_rows(&samples, &["LINESTRING Z (3100000 1700000 6000,3100100 1700100 6000)"], code);
        for format in ["gpx", "kml", "geojson", "geojsonl", "topojson", "shp", "gml", "gdb", "fgb", "csv"] {
            let name = format!("out.{format}");
            samples.simplify("in.gpkg", &name);
            let unit = samples.layer(&name).crs.unwrap().metres_per_z();
            assert!((first_z(&samples, &name) * unit - 6000.0 * metres_per_z).abs() < 0.01, "{code} to {format}");
            assert!(unit == 1.0 || !["gpx", "kml", "geojson", "geojsonl"].contains(&format), "{code} to {format}");
        }
    }
}

#[test]
fn geojson_names_a_vertical_crs_in_metres() {
    let samples = Samples::new();
    put_rows(&samples, &["LINESTRING Z (500000 5200000 60,500100 5200000 60)"], "EPSG:25832+7837");
    assert_eq!(samples.simplify("in.gpkg", "out.geojson"), "");
    assert!(samples.layer("out.geojson").crs.unwrap().vertical_axis().is_some());
}

#[test]
fn an_integer_grid_never_merges_close_lines_and_a_copy_keeps_the_grid() {
    let samples = Samples::new();
    let wkts = [
        "LINESTRING (502000.00001234 5202000,502000.00001234 5202050)",
        "LINESTRING (502009 5202010,502000.00023234 5202025,502009 5202040)",
    ];
    put_rows(&samples, &wkts, "32632");
    let coords = |name: &str| samples.layer(name).paths.coords;
    let copy = |from: &str, to: &str| samples.simplify_at(from, to, 0.0, &VectorOptions::default());
    copy("in.gpkg", "a.gdb").unwrap();
    assert_eq!(coords("a.gdb"), coords("in.gpkg"));
    assert_mentions(&copy("in.gpkg", "a.tab").unwrap(), &["on a grid"]);
    assert!(coords("a.tab").iter().zip(coords("in.gpkg")).all(|(after, before)| after.distance(before) < 1e-6));
    for format in ["tab", "gdb"] {
        let [from, to] = ["a", "b"].map(|stem| format!("{stem}.{format}"));
        assert_eq!(copy(&from, &to).unwrap(), "");
        assert_eq!(coords(&to), coords(&from));
    }

    put_rows(&samples, &[wkts[0], wkts[1], "LINESTRING (300000 4000000,300001 4000000)"], "32632");
    assert_mentions(&copy("in.gpkg", "c.tab").unwrap_err().cause, &["what touches what", ".gpkg"]);
}

#[test]
fn outer_rings_run_anticlockwise_in_geojson_and_clockwise_in_topojson() {
    for wkt in [
        "POLYGON ((8 46,9 46,9 47,8 46),(8.7 46.1,8.9 46.1,8.9 46.5,8.7 46.1))",
        "POLYGON ((8 46,9 47,9 46,8 46),(8.7 46.1,8.9 46.5,8.9 46.1,8.7 46.1))",
    ] {
        let samples = Samples::new();
        put_rows(&samples, &[wkt], "4326");
        for (name, expected) in [("out.geojson", [true, false]), ("out.topojson", [false, true])] {
            samples.simplify("in.gpkg", name);
            let map = samples.layer(name).paths;
            assert_eq!([0, 1].map(|ring| signed_area(map.coords_of(&map.paths[ring])) > 0.0), expected, "{name}");
        }
    }
}

#[test]
fn topojson_keeps_empty_rows_collections_and_heights() {
    let samples = Samples::new();
    let mixed = [json!({ "type": "LineString", "arcs": [-1] }), json!({ "type": "Point", "coordinates": [5, 5] })];
    let rows = [json!({ "type": null, "id": "CD" }), json!({ "type": "GeometryCollection", "geometries": mixed })];
    let topology = json!({
        "type": "Topology",
        "transform": { "scale": [0.5, 0.25], "translate": [8, 46] },
        "objects": { "things": { "type": "GeometryCollection", "geometries": rows } },
        "arcs": [[[0, 0, 300], [2, 4, 400]]],
    });
    samples.put("in.json", topology.to_string());
    assert_eq!(samples.simplify("in.json", "out.topojson"), "");
    let written: Value = serde_json::from_str(&samples.text("out.topojson")).unwrap();
    assert_eq!(written["objects"]["things"]["geometries"][0], json!({ "type": null, "id": "CD", "properties": {} }));
    samples.simplify("out.topojson", "out.geojson");
    assert_mentions(&samples.text("out.geojson"), &["[[9.0,47.0,400.0],[8.0,46.0,300.0]]", "[10.5,47.25"]);
}

#[test]
fn flatgeobuf_has_an_index_and_all_its_rows_in_order() {
    let samples = Samples::new();
    let wkt =
        |index: usize| if index == 5 { String::new() } else { format!("POINT ({} {})", index * 37 % 300, index % 7) };
    put_rows(&samples, &(0..300).map(wkt).collect::<Vec<_>>(), "32632");
    assert_eq!(samples.simplify("in.gpkg", "out.fgb"), "");
    assert_eq!(texts(&samples.layer("out.fgb"), "n"), texts(&samples.layer("in.gpkg"), "n"));
    assert_eq!(samples.layer("out.fgb").paths.points, samples.layer("in.gpkg").paths.points);

    let within_box = |name: &str| {
        let dataset = gdal::Dataset::open(samples.path(name)).unwrap();
        let mut layer = dataset.layer(0).unwrap();
        assert!(layer.has_capability(gdal::vector::LayerCaps::OLCFastSpatialFilter));
        layer.set_spatial_filter_rect(99.5, -0.5, 200.5, 2.5);
        let mut found: Vec<_> = layer.features().map(|row| row.field_as_integer(0).unwrap()).collect();
        found.sort();
        found
    };
    assert!(within_box("out.fgb").len() > 30);
    assert_eq!(within_box("out.fgb"), within_box("in.gpkg"));
}

#[test]
fn the_times_of_vertices_stay_in_step_when_reprojection_adds_some() {
    let samples = Samples::new();
    let track = json!({
        "type": "Feature",
        "crs": { "type": "name", "properties": { "name": "EPSG:32632" } },
        "properties": { "coordTimes": ["2024-05-01T10:00:00Z", "2024-05-01T11:00:00Z"] },
        "geometry": { "type": "LineString", "coordinates": [[450_000, 5_200_000], [550_000, 5_200_000]] },
    });
    samples.put("track.geojson", track.to_string());
    samples.simplify("track.geojson", "in.gpkg");
    simplify_in_output_crs(&samples, "out.geojsonl", 5.0);
    let written: Value = serde_json::from_str(&samples.text("out.geojsonl")).unwrap();
    let times: Vec<String> = serde_json::from_str(written["properties"]["coordTimes"].as_str().unwrap()).unwrap();
    assert!(times.len() > 2 && times.is_sorted());
    assert_eq!(times.len(), written["geometry"]["coordinates"].as_array().unwrap().len());
}

#[test]
fn polygons_across_180_and_round_a_pole_keep_their_area_in_degrees() {
    let area_in_degrees = |wkt: &str, code: &str| {
        let samples = Samples::new();
        put_rows(&samples, &[wkt], code);
        simplify_in_output_crs(&samples, "out.geojsonl", 1000.0);
        let map = samples.layer("out.geojsonl").paths;
        signed_area(map.coords_of(&map.paths[0]))
    };
    let fiji = "POLYGON ((760000 8060000,866000 8060000,866000 8171000,760000 8171000,760000 8060000))";
    assert_near([area_in_degrees(fiji, "32760")], [1.0], 0.01);
    // Its sides are between 8.3° and 11.7° from the pole.
    let cap = "POLYGON ((900000 900000,-900000 900000,-900000 -900000,900000 -900000,900000 900000))";
    assert_near([area_in_degrees(cap, "3031") / 360.0], [9.3], 0.1);
    let band = "POLYGON ((-11131949 0,11131949 0,11131949 111325,-11131949 111325,-11131949 0))";
    assert_near([area_in_degrees(band, "3857")], [200.0], 0.1);
}

#[test]
fn a_dxf_takes_a_map_with_an_empty_row_and_a_row_of_two_parts() {
    let samples = Samples::new();
    put_rows(&samples, &["", "MULTILINESTRING ((0 0,900 0),(0 500,900 500))"], "32632");
    assert_mentions(&samples.simplify("in.gpkg", "out.dxf"), &["1 row with no geometry", "2 rows with geometry"]);
    assert_eq!(samples.layer("out.dxf").paths.coords, samples.layer("in.gpkg").paths.coords);
}

#[test]
fn the_vertices_of_rows_that_a_dxf_splits_are_checked_too() {
    let samples = Samples::new();
    // A polygon in DXF has a single height.
    put_rows(
        &samples,
        &["MULTIPOLYGON Z (((0 0 1,900 0 500,900 900 1,0 900 700,0 0 1)),((2000 0 1,2900 0 1,2900 900 1,2000 0 1)))"],
        "2056",
    );
    let refusal = samples.simplify_with("in.gpkg", "out.dxf", &VectorOptions::default()).unwrap_err();
    assert_mentions(&refusal.cause, &["would change the vertices", "Z "]);
}

/// Checks that the JSON arrays in `fields` of the file `name` have the Z of each vertex.
#[track_caller]
fn assert_values_are_heights(samples: &Samples, name: &str, fields: &[&str]) {
    let numbers =
        |text: &str| -> Vec<f64> { text.split(['[', ']', ',']).filter_map(|word| word.trim().parse().ok()).collect() };
    // A CSV has the rings as they are in the file, and has members as fields.
    samples.simplify_at(name, "read.csv", 0.0, &VectorOptions::default()).unwrap();
    let layer = samples.layer("read.csv");
    let heights: Vec<f64> = layer.altitudes.as_ref().unwrap().coord_z.iter().map(|&z| z.into()).collect();
    for field in fields {
        assert_eq!(numbers(&texts(&layer, field).join(",")), heights, "{field} of {name}");
    }
}

#[test]
fn values_for_each_vertex_follow_a_ring_that_is_cut_and_wound() {
    let samples = Samples::new();
    // One ring runs each way, and the second vertex of each goes.
    let feature = |x: f64, sign: f64| {
        let corners = [(0.0, 0.0), (0.05, 0.00001), (0.1, 0.0), (0.1, 0.1), (0.0, 0.1), (0.0, 0.0)];
        let heights = [1, 2, 3, 4, 5, 1];
        let ring: Vec<_> =
            corners.iter().zip(heights).map(|((dx, dy), z)| json!([x + dx, 47.0 + sign * dy, z])).collect();
        json!({ "type": "Feature", "coordTimes": [heights], "properties": { "heights": heights },
                "geometry": { "type": "Polygon", "coordinates": [ring] } })
    };
    samples.put(
        "in.geojson",
        json!({ "type": "FeatureCollection", "features": [feature(9.0, 1.0), feature(10.0, -1.0)] }).to_string(),
    );
    for name in ["out.geojsonl", "out.topojson", "out.shp", "out.gdb", "out.gpkg"] {
        samples.simplify("in.geojson", name);
        assert_eq!(samples.layer(name).paths.vertex_count(), 10, "{name}");
        assert_values_are_heights(&samples, name, &["heights", "coordTimes"]);
    }
}

#[test]
fn topojson_keeps_different_heights_at_one_position() {
    let samples = Samples::new();
    let wkts = [
        "LINESTRING Z (9 47 1,9.1 47 3,9.1 47.1 4)",
        "LINESTRING Z (9 47 900,9 47.2 3)",
        "LINESTRING (9 47,8 47)",
        "POINT Z (9 47 5)",
    ];
    put_rows(&samples, &wkts, "4326");
    assert_eq!(samples.simplify("in.gpkg", "out.topojson"), "");
    samples.simplify("out.topojson", "out.csv");
    assert_mentions(&samples.text("out.csv"), &wkts);
}
