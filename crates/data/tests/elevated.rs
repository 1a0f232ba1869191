//! Compares tiles with Z, and the loading of tall buildings, with the map that they were made from.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::sync::Arc;

use drape_data::cache::Store;
use drape_data::tiles::{
    Altitudes, DetailRequest, ElevatedExtract, ExtrusionHeights, TileBuilder, TileDetail, TiledMap,
};
use drape_geometry::paths::{Path, PathKind, Paths};
use glam::{DVec2, DVec3};
use rayon::prelude::*;

fn add_path(map: &mut Altitudes, kind: PathKind, feature: u32, vertices: &[DVec3]) {
    map.paths.push(kind, feature, vertices.iter().map(|vertex| vertex.truncate()));
    map.coord_z.extend(vertices.iter().map(|vertex| vertex.z as f32));
}

/// Builds a tiled map from batches of geometry, each with or without Z.
fn build_tiles(batches: &[(&Paths, Option<&Altitudes>)]) -> TiledMap {
    let mut builder = TileBuilder::new(Store::in_memory());
    for &(paths, altitudes) in batches {
        builder.add(paths, altitudes).unwrap();
    }
    let store = Arc::new(Store::in_memory());
    let index = builder.finish(&store, |_| Ok(())).unwrap();
    TiledMap::new(store, index)
}

/// Reads every elevated tile at the coarsest level that is within `error_m`.
fn extract_within(map: &TiledMap, error_m: f64) -> ElevatedExtract {
    let elevated = map.elevated().unwrap();
    let request = DetailRequest { error_m, ..DetailRequest::default() };
    elevated.extract(&elevated.tiles().iter().map(|tile| tile.detail_for(request)).collect::<Vec<_>>())
}

fn vertices(map: &Altitudes, path: &Path) -> Vec<DVec3> {
    map.vertices(path).collect()
}

fn distance_to(line: &[DVec3], point: DVec3) -> f64 {
    let to_edge = |edge: &[DVec3]| {
        let step = edge[1] - edge[0];
        point.distance(edge[0] + step * ((point - edge[0]).dot(step) / step.length_squared()).clamp(0.0, 1.0))
    };
    line.windows(2).map(to_edge).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_line_is_joined_again_from_its_tiles_and_keeps_its_summit() {
    // The line is straight on the map, and has a constant Z except for one spike.
    let position = |index: u32| DVec3::new(f64::from(index) / 10.0, 0.0, if index == 31_007 { 900.0 } else { 100.0 });
    let line: Vec<DVec3> = (0..50_000).map(position).collect();
    let mut map = Altitudes::default();
    add_path(&mut map, PathKind::Line, 0, &line);
    let tiles = build_tiles(&[(&map.paths, Some(&map))]);
    assert!(tiles.elevated().unwrap().tiles().len() > 2);

    for (error_m, counts) in [(0.0, 50_000..50_001), (2.0, 150..2000), (20.0, 15..200)] {
        let extracted = extract_within(&tiles, error_m).altitudes;
        let [path] = extracted.paths.paths[..] else { panic!("the line is in pieces at {error_m} m") };
        let extracted = vertices(&extracted, &path);
        assert!(counts.contains(&extracted.len()), "{} vertices at {error_m} m", extracted.len());
        for index in [0, 12_345, 31_006, 31_007, 31_008, 49_999] {
            assert!(distance_to(&extracted, line[index]) <= error_m + 1e-3, "vertex {index} at {error_m} m");
        }
        // With a relative altitude the line must follow the hills, so its edges must stay short.
        assert!(extracted.windows(2).all(|edge| edge[1].x - edge[0].x <= 16.0 * error_m + 0.11));
    }
}

#[test]
fn a_polygon_is_not_clipped_and_keeps_its_mean_z() {
    let corner = |index: u32, radius: f64| {
        let angle = f64::from(index % 40_000) / 40_000.0 * std::f64::consts::TAU;
        (DVec2::from_angle(angle) * radius).extend(if index < 10_000 { 200.0 } else { 100.0 })
    };
    let mut map = Altitudes::default();
    add_path(&mut map, PathKind::Shell, 0, &(0..=40_000).map(|index| corner(index, 1000.0)).collect::<Vec<_>>());
    add_path(&mut map, PathKind::Hole, 0, &(0..=4).map(|index| corner(10_000 * index, 300.0)).collect::<Vec<_>>());
    let tiles = build_tiles(&[(&map.paths, Some(&map))]);
    for error_m in [0.0, 50.0] {
        let extracted = extract_within(&tiles, error_m);
        let kinds: Vec<PathKind> = extracted.altitudes.paths.paths.iter().map(|path| path.kind).collect();
        assert_eq!(kinds, [PathKind::Shell, PathKind::Hole]);
        assert_eq!(extracted.altitudes.paths.paths[1].range().len(), 5);
        assert!((extracted.mean_z[0] - 125.0).abs() < 0.01);
    }
}

#[test]
fn points_are_thinned_in_3d_and_a_batch_without_z_lies_at_zero() {
    let place = |feature: u32| DVec2::new(f64::from(feature % 200), f64::from(feature / 200));
    let flat = Paths { points: (0..20_000).map(|feature| (place(feature), feature)).collect(), ..Paths::default() };
    assert!(build_tiles(&[(&flat, None)]).elevated().is_none());

    let mut elevated = Altitudes::default();
    elevated.push_point(place(7777).extend(60.0), 20_000);
    let tiles = build_tiles(&[(&flat, None), (&elevated.paths, Some(&elevated))]);
    assert_eq!(extract_within(&tiles, 0.0).altitudes.point_z, [vec![0.0; 20_000], vec![60.0]].concat());
    let thinned = extract_within(&tiles, 10.0).altitudes;
    assert!(thinned.point_z.len() < 4000 && thinned.point_z.contains(&60.0));
    for (position, _) in flat.points.iter().step_by(97) {
        assert!(thinned.points().any(|(kept, _)| kept.distance(position.extend(0.0)) < 20.0));
    }
    let chosen = tiles.extract_features(|feature| feature == 20_000).elevated.altitudes;
    assert_eq!(chosen.point_z, [60.0]);
}

#[test]
fn a_tall_building_is_read_even_when_its_footprint_is_too_small() {
    const COUNT: u32 = 10_000;
    let mut map = Paths::default();
    for feature in 0..COUNT {
        let origin = DVec2::new(f64::from(feature % 100), f64::from(feature / 100)) * 30.0;
        let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
        map.push(PathKind::Shell, feature, corners.map(|corner| origin + corner * 10.0));
    }
    let tiles = build_tiles(&[(&map, None)]);
    let heights_m = (0..COUNT).into_par_iter().map(|feature| Some(if feature == 4321 { 300.0 } else { 8.0 }));
    let heights = ExtrusionHeights::new(&tiles, heights_m);
    for (min_size_m, count) in [(5.0, COUNT as usize), (40.0, 1), (300.0, 1), (400.0, 0)] {
        let request = DetailRequest { min_size_m, ..DetailRequest::default() };
        let details: Vec<TileDetail> =
            (0..tiles.tiles().len()).map(|index| heights.detail_for(&tiles, index, request)).collect();
        let mut features: Vec<u32> =
            tiles.extract(&details, Some(&heights)).paths.paths.iter().map(|path| path.feature).collect();
        features.sort_unstable();
        features.dedup();
        assert_eq!((features.len(), features.contains(&4321)), (count, count > 0), "from {min_size_m} m");
    }
}
