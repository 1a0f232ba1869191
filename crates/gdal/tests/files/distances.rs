//! A metre is a metre on the ground, in any CRS.

use drape_data::Crs;
use drape_data::Frame;
use drape_gdal::{MapFile, Proj, VectorOptions};
use drape_geometry::Simplifier;
use drape_geometry::check::find_changes;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::Ellipsoid;
use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::simplify::select_vertices;
use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::samples::*;

const WGS84: Ellipsoid = Ellipsoid { equatorial_radius_m: 6_378_137.0, polar_radius_m: 6_356_752.314_245 };
/// Equal-area, conformal, sheared and compromise projections, one in feet, and angles.
const WORLD_CRSS: &[&str] = &[
    "EPSG:4326",
    "EPSG:3857",
    "EPSG:3395",
    "EPSG:6933",
    "EPSG:8857",
    "EPSG:3413",
    "+proj=sinu +datum=WGS84",
    "+proj=moll +datum=WGS84",
    "+proj=eqc +datum=WGS84 +units=us-ft",
];

/// A plane that is true to the ground round `centre`.
fn local_crs(centre: DVec2) -> Crs {
    crs(&format!("+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84", centre.x, centre.y))
}

fn reprojected(points: &[DVec2], from: &Crs, to: &Crs) -> Vec<DVec2> {
    let mut points = points.to_vec();
    from.transform(to, &mut points).unwrap();
    points
}

fn line(points: &[DVec2]) -> Paths {
    let mut map = Paths::default();
    map.push(PathKind::Line, 0, points.iter().copied());
    map
}

/// What is left of the line through `points` at this tolerance, and the deviation that is reported.
fn simplified(points: &[DVec2], crs: &Crs, epsilon_m: f64) -> (Vec<DVec2>, f64) {
    let map = line(points);
    let simplifier = Simplifier::new().epsilon(epsilon_m).ground_scale(crs.scale_of(&map));
    let selection = select_vertices(&map, &simplifier, &CpuCompliance).unwrap();
    let position = |kept: &Kept| match *kept {
        Kept::Original(index) => points[index],
        Kept::Inserted { at, .. } => at,
    };
    (selection.kept[0].iter().map(position).collect(), selection.deviation_m)
}

/// How far the furthest of `local_points` is from `result`, whose edges are straight in `crs`.
fn true_deviation_m(local_points: &[DVec2], local: &Crs, result: &[DVec2], crs: &Crs) -> f64 {
    let fine = result.windows(2).flat_map(|edge| (0..=20).map(|step| edge[0].lerp(edge[1], f64::from(step) / 20.0)));
    let on_ground = line(&reprojected(&fine.collect::<Vec<_>>(), crs, local));
    find_changes(&line(local_points), &on_ground, &[], &Default::default(), None).deviation_m
}

/// A line of 10 km that sways by up to 300 m.
fn shore(heading: f64, phase: f64) -> Vec<DVec2> {
    let vertex = |step: i32| {
        let along = f64::from(step);
        DVec2::from_angle(heading)
            .rotate(DVec2::new(50.0 * along, 300.0 * (along / 9.0 + phase).sin() * (along / 31.0).cos()))
    };
    (-100..=100).map(vertex).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn one_place_gives_the_same_result_in_any_crs(
        lon in -170.0..170.0, lat in -30.0..80.0, heading in 0.0..6.0, phase in 0.0..6.0,
    ) {
        let local = local_crs(DVec2::new(lon, lat));
        let shore = shore(heading, phase);
        let expected_count = simplified(&shore, &local, 60.0).0.len();
        for name in WORLD_CRSS {
            let crs = crs(name);
            let points = reprojected(&shore, &local, &crs);
            let (result, reported_m) = simplified(&points, &crs, 60.0);
            let true_m = true_deviation_m(&shore, &local, &result, &crs);
            prop_assert!(true_m <= 60.7 && (reported_m / true_m - 1.0).abs() < 0.012, "{name}: {true_m}, said {reported_m}");
            prop_assert!(result.len().abs_diff(expected_count) <= 2, "{name}: {}, not {expected_count}", result.len());
            let map = line(&points);
            prop_assert_eq!(find_changes(&map, &line(&result), &[], &crs.scale_of(&map), Some(60.0)).faults, []);
        }
    }
}

#[test]
fn a_line_goes_the_short_way_across_180_in_every_cylindrical_projection() {
    let local = local_crs(DVec2::new(180.0, -17.0));
    let shore = shore(0.3, 1.0);
    let expected_count = simplified(&shore, &local, 60.0).0.len();
    for name in ["EPSG:4326", "EPSG:3857", "EPSG:3395", "EPSG:6933"] {
        let (result, _) = simplified(&reprojected(&shore, &local, &crs(name)), &crs(name), 60.0);
        assert!(result.len().abs_diff(expected_count) <= 1, "{name}");
        let on_ground = line(&reprojected(&result, &crs(name), &local));
        assert!(find_changes(&line(&shore), &on_ground, &[], &Default::default(), None).deviation_m < 61.0, "{name}");
    }
}

#[test]
fn a_cut_along_the_curved_edge_of_a_world_map_stays() {
    let coast =
        [[-179.0, 60.0], [0.0, 60.0], [179.9, 60.0], [180.0, 60.001], [180.0, 60.1], [180.0, 60.2], [179.9, 60.3]];
    let equal_earth = crs("EPSG:8857");
    let points = reprojected(&coast.map(DVec2::from), &crs("4326"), &equal_earth);
    let (result, _) = simplified(&points, &equal_earth, 50_000.0);
    assert!(points[3..6].iter().all(|on_edge| result.contains(on_edge)));
}

#[test]
fn a_national_grid_keeps_its_own_metres() {
    // At its central meridian, UTM's scale is 0.9996.
    let bend = [[500_000.0, 5_200_000.0], [500_010.0, 5_200_500.0], [500_000.0, 5_201_000.0]].map(DVec2::from);
    assert_eq!(simplified(&bend, &crs("32632"), 10.0), (vec![bend[0], bend[2]], 10.0));
    assert_eq!(crs("32632").distance_m(bend[0], bend[2]), 1000.0);
}

#[test]
fn a_frame_measures_true_distances_far_from_its_centre() {
    let ends = [DVec2::new(2.0, 59.0), DVec2::new(3.0, 59.5)];
    for name in WORLD_CRSS {
        let positions = reprojected(&[DVec2::new(5.0, 50.0), ends[0], ends[1]], &crs("4326"), &crs(name));
        let frame = Frame::centred_on(Some(crs(name)), positions[0]);
        let distance_m = frame.distance_m(frame.to_local(positions[1]), frame.to_local(positions[2]));
        assert!((distance_m / WGS84.distance_m(ends[0], ends[1]) - 1.0).abs() < 0.011, "{name}: {distance_m}");
    }
}

#[test]
fn north_is_along_the_meridian_in_any_crs() {
    for (name, place) in [
        ("3031", [167.0, -77.5]),
        ("3413", [100.0, 89.9]),
        ("32632", [12.0, 60.0]),
        ("8857", [150.0, 60.0]),
        ("4326", [9.0, 47.0]),
    ] {
        let place = DVec2::from(place);
        let positions = reprojected(&[place, place + DVec2::Y * 1e-3], &crs("4326"), &crs(name));
        let frame = Frame::centred_on(Some(crs(name)), positions[0]);
        let off = frame.north_at(DVec2::ZERO).angle_to(frame.to_local(positions[1])).to_degrees();
        assert!(off.abs() < 0.5, "{name}: {off}°");
    }
    assert_eq!(Frame::centred_on(Some(crs("3031")), DVec2::ZERO).north_at(DVec2::ZERO), DVec2::Y);
}

#[test]
fn heights_count_in_their_own_unit() {
    let samples = Samples::new();
    samples.put("hill.csv", "WKT\n\"LINESTRING Z (500000 5200000 0,501000 5200000 200,502000 5200000 0)\"\n");
    // 200 ft are within the tolerance of 100 m.
    for (name, vertices) in [("EPSG:32632", "out 3"), ("EPSG:32632+6360", "out 2")] {
        samples
            .simplify_with("hill.csv", "out.csv", &VectorOptions { crs: Some(crs(name)), ..Default::default() })
            .unwrap();
        assert_eq!(samples.vertex_counts("out.csv"), vertices);
    }
}

#[test]
fn shortcuts_stay_short_in_a_layer_that_is_written_in_another_crs() {
    let samples = Samples::new();
    let parallel: Vec<String> = (0..=1000).map(|step| format!("{} 47", 8.0 + f64::from(step) / 500.0)).collect();
    samples.put_map("first.gpkg", "POINT (9 46)", "4326", "a");
    samples.put_map("second.gpkg", &format!("LINESTRING ({})", parallel.join(",")), "4326", "b");
    let in_utm = reprojected(&samples.layer("second.gpkg").paths.coords, &crs("4326"), &crs("32632"));
    let wkt: Vec<String> = in_utm.iter().map(|p| format!("{} {}", p.x, p.y)).collect();
    samples.put_map("second.gpkg", &format!("LINESTRING ({})", wkt.join(",")), "32632", "b");

    let inputs = ["first.gpkg", "second.gpkg"].map(|name| samples.path(name));
    let (file, map) = MapFile::open_all(&inputs, &VectorOptions::default()).unwrap();
    let required = file.coordinates_against_bending(&map, 1.0).unwrap();
    let simplifier = Simplifier::new().epsilon(1.0).ground_scale(file.scale(&map)).required_coordinates(required);
    let kept = select_vertices(&map, &simplifier, &CpuCompliance).unwrap().kept.remove(0);
    let result: Vec<DVec2> =
        (0..in_utm.len()).filter(|&index| kept.contains(&Kept::Original(index))).map(|index| in_utm[index]).collect();
    assert!(
        result.len() < 100
            && find_changes(&line(&in_utm), &line(&result), &[], &Default::default(), None).deviation_m <= 1.0
    );
}

#[test]
fn a_hole_stays_one_in_a_shapefile_of_a_polygon_across_180() {
    let samples = Samples::new();
    let island = "POLYGON ((179.6 -17,179.7 -17.5,179.9 -17.4,-179.8 -17.1,-179.8 -16.9,179.9 -16.8,179.6 -17),\
        (179.7 -17,179.8 -17,179.8 -17.1,179.7 -17))";
    samples.put_map("island.gpkg", island, "4326", "a");
    samples.simplify("island.gpkg", "island.shp");
    let kinds: Vec<PathKind> = samples.layer("island.shp").paths.paths.iter().map(|path| path.kind).collect();
    assert_eq!(kinds, [PathKind::Shell, PathKind::Hole]);
}
