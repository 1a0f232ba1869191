//! Compares tiles, and the pages that are painted from them, with the map that they were made from.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::sync::Arc;

use drape_data::cache::Store;
use drape_data::tiles::{
    DetailRequest, Page, PageFill, PageStroke, PageStyle, Tile, TileBuilder, TileDetail, TiledMap, spacings_m,
};
use drape_geometry::check::find_faults;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::{cumulative_lengths, signed_area};
use glam::DVec2;

/// The test map has this many parcels along each side.
const SIDE: u32 = 50;

/// Returns a coverage of parcels that are about 100 m wide, with wavy borders of ten edges on each side.
fn parcels() -> Paths {
    let lattice_offset = |step: u32| {
        let along = step % 10;
        [[along, 0], [10, along], [10 - along, 10], [0, 10 - along]][step as usize / 10 % 4]
    };
    let mut map = Paths::default();
    for feature in 0..SIDE * SIDE {
        // A vertex depends only on its place in the lattice, so neighbours share their borders exactly.
        let vertex = |[column, row]: [u32; 2]| {
            let u = f64::from(feature % SIDE * 10 + column);
            let v = f64::from(feature / SIDE * 10 + row);
            let x = u + 0.9 * (0.23 * v).sin() + 0.2 * (1.7 * v).sin();
            let y = v + 0.9 * (0.19 * u).sin() + 0.2 * (1.9 * u).sin();
            DVec2::new(x, y) * 10.0
        };
        map.push(PathKind::Shell, feature, (0..=40).map(lattice_offset).map(vertex));
    }
    map
}

fn build_tiles(map: &Paths) -> TiledMap {
    let mut builder = TileBuilder::new(Store::in_memory());
    let store = Arc::new(Store::in_memory());
    builder.add(map, None).unwrap();
    let index = builder.finish(&store, |_| Ok(())).unwrap();
    TiledMap::new(store, index)
}

/// Reads the rings of each tile, within the error that `error_m` gives for the index of that tile.
fn rings_within(map: &TiledMap, error_m: impl Fn(usize) -> f64) -> Paths {
    let detail = |(index, tile): (usize, &Tile)| {
        tile.detail_for(DetailRequest { error_m: error_m(index), ..DetailRequest::default() }, map.classes())
    };
    let details: Vec<TileDetail> = map.tiles().iter().enumerate().map(detail).collect();
    let extracted = map.extract(&details, None).paths;
    let mut rings = Paths::default();
    for path in extracted.paths.iter().filter(|path| path.is_ring()) {
        rings.push(path.kind, path.feature, extracted.coords_of(path).iter().copied());
    }
    rings
}

/// Returns the total area of each feature.
fn areas(map: &Paths) -> Vec<f64> {
    let mut areas = vec![0.0; (SIDE * SIDE) as usize];
    for path in &map.paths {
        areas[path.feature as usize] += signed_area(map.coords_of(path));
    }
    areas
}

#[test]
fn the_exact_tiles_add_up_to_each_feature() {
    let map = parcels();
    let tiles = build_tiles(&map);
    assert!(tiles.tiles().len() >= 4);
    for (found, expected) in areas(&rings_within(&tiles, |_| 0.0)).into_iter().zip(areas(&map)) {
        assert!((found - expected).abs() < 0.01, "{found} for {expected}");
    }
    let divided: Vec<u32> = (0..SIDE * SIDE).filter(|&feature| tiles.tiles_of(feature).count() > 1).collect();
    assert!(divided.len() > SIDE as usize);
    for feature in divided {
        let outline = tiles.outline_of(feature);
        let length_m = |chain: &[DVec2]| cumulative_lengths(chain.iter().copied()).last().unwrap();
        assert_eq!(outline.paths.len(), 1);
        assert!((length_m(&outline.coords) - length_m(map.coords_of(&map.paths[feature as usize]))).abs() < 0.01);
    }
}

#[test]
fn any_mix_of_levels_has_no_crossing_overlap_or_gap() {
    use drape_geometry::check::FaultKind::{Crossing, Gap, Overlap};
    let map = parcels();
    let tiles = build_tiles(&map);
    for seed in 0..4 {
        let mixed = rings_within(&tiles, |tile| [0.0, 2.0, 5.0, 500.0][(tile * (2 * seed + 1) + seed) % 4]);
        assert!(mixed.coords.len() < map.coords.len() * 4 / 5);
        let found: Vec<_> = find_faults(&mixed, &GroundScale::default())
            .into_iter()
            .filter(|fault| [Crossing, Gap, Overlap].contains(&fault.kind))
            .collect();
        assert!(found.is_empty(), "{found:?}");
    }
}

/// Fills every polygon with opaque white, and has no strokes.
struct White;

impl PageStyle for White {
    fn has_fills(&self) -> bool {
        true
    }
    fn max_half_width(&self, _: f64) -> f32 {
        0.0
    }
    fn fill(&self, _: u32, _: f64) -> Option<PageFill> {
        Some(PageFill { colour: [255; 4], rank: 0 })
    }
    fn strokes(&self, _: u32, _: f64) -> [Option<PageStroke>; 2] {
        [None; 2]
    }
}

#[test]
fn a_coverage_paints_every_texel_opaque_at_any_level() {
    let tiles = build_tiles(&parcels());
    for texel_m in [7.0, 31.0, 400.0] {
        let page = Page { corner: DVec2::splat(100.0), texel_m, side: (4700.0 / texel_m) as u32 };
        assert!(tiles.paint(page, &White).unwrap().iter().all(|texel| texel[3] >= 254), "{texel_m}");
    }
    assert!(tiles.paint(Page { corner: DVec2::splat(9000.0), texel_m: 1.0, side: 8 }, &White).is_none());
}

#[test]
fn a_polygon_over_many_tiles_keeps_its_hole() {
    let mut map = Paths::default();
    let circle = |radius: f64| {
        (0..=40_000).map(move |i| DVec2::from_angle(f64::from(i % 40_000) * std::f64::consts::TAU / 40_000.0) * radius)
    };
    map.push(PathKind::Shell, 0, circle(1000.0));
    map.push(PathKind::Hole, 0, circle(600.0));
    let texels =
        build_tiles(&map).paint(Page { corner: DVec2::splat(-1100.0), texel_m: 10.0, side: 220 }, &White).unwrap();
    for (index, texel) in (0..).zip(texels) {
        let radius = (DVec2::new(f64::from(index % 220), f64::from(index / 220)) * 10.0 - 1095.0).length();
        if (radius - 600.0).abs().min((radius - 1000.0).abs()) > 15.0 {
            assert_eq!(texel[3], if (600.0..1000.0).contains(&radius) { 255 } else { 0 }, "at {radius}");
        }
    }
}

#[test]
fn thinning_keeps_an_isolated_point_and_few_of_a_dense_cluster() {
    let mut points: Vec<DVec2> = (0..10_000).map(|i| DVec2::new(f64::from(i % 100), f64::from(i / 100))).collect();
    points.insert(0, DVec2::splat(5000.0));
    let spacings = spacings_m(&points);
    let kept_count = |min_spacing_m: f32| spacings.iter().filter(|&&spacing_m| spacing_m >= min_spacing_m).count();
    assert!(spacings[0] > 4000.0);
    assert_eq!(kept_count(1.0), points.len());
    assert!((30..400).contains(&kept_count(10.0)), "{}", kept_count(10.0));
}
