//! Seeded maps for property tests.

use drape_geometry::geo::{Coord, Geometry, LineString, Polygon, coord};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn line(points: &[(f64, f64)]) -> Geometry {
    LineString::from(points.to_vec()).into()
}

pub fn polygon(rings: &[&[(f64, f64)]]) -> Geometry {
    Polygon::new(rings[0].to_vec().into(), rings[1..].iter().map(|ring| ring.to_vec().into()).collect()).into()
}

pub fn square(x: f64, y: f64, side: f64) -> [(f64, f64); 4] {
    [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
}

pub fn points(side: i32, most: usize) -> impl Strategy<Value = Vec<Coord>> {
    prop::collection::vec((0..side, 0..side).prop_map(|(x, y)| coord! { x: x.into(), y: y.into() }), 0..most)
}

/// Lines and rings on a small grid, so that they cross, touch, overlap and double back in every way.
pub fn tangle() -> impl Strategy<Value = Vec<Geometry>> {
    let walk = ((0..24, 0..24), prop::collection::vec((-4..=4, -4..=4), 1..14), any::<bool>());
    let geometry = walk.prop_map(|(start, steps, is_ring): ((i32, i32), Vec<(i32, i32)>, bool)| {
        let points = steps.into_iter().scan(start, |at, step| {
            *at = (at.0 + step.0, at.1 + step.1);
            Some((f64::from(at.0), f64::from(at.1)))
        });
        let points: Vec<_> = points.collect();
        if is_ring { polygon(&[&points]) } else { line(&points) }
    });
    prop::collection::vec(geometry, 1..7)
}

/// Squares of 200 m with ragged shared borders. Each has a hole that an island fills, and close lines that do not cross.
pub fn coverage() -> impl Strategy<Value = Vec<Geometry>> {
    const CELLS: usize = 2;
    prop::collection::vec(-1.0..1.0_f64, 512).prop_map(|noise| {
        let noise = |key: usize, size: f64| (noise[key % 512] * size).round();
        let border = |x: usize, y: usize, is_north: bool| -> Vec<(f64, f64)> {
            let point = |i: usize| {
                let room = (10.0 * i.min(20 - i) as f64 - 2.0).clamp(0.0, 28.0);
                let (along, off) = (10.0 * i as f64, noise(((x * 3 + y) * 2 + usize::from(is_north)) * 21 + i, room));
                let (east, north) = if is_north { (off, along) } else { (along, off) };
                (200.0 * x as f64 + east, 200.0 * y as f64 + north)
            };
            (0..=20).map(point).collect()
        };
        let mut map = Vec::new();
        for (x, y) in (0..CELLS).flat_map(|x| (0..CELLS).map(move |y| (x, y))) {
            let mut shell = [border(x, y, false), border(x + 1, y, true)].concat();
            shell.extend([border(x, y, true), border(x, y + 1, false)].concat().into_iter().rev());
            shell.dedup();
            let (east, north, key) = (200.0 * x as f64, 200.0 * y as f64, 380 + 31 * (x * CELLS + y));
            let spoke = |i: usize| {
                let ((sin, cos), radius) =
                    ((i as f64 * std::f64::consts::TAU / 12.0).sin_cos(), 20.0 + noise(key + i, 12.0));
                (east + 100.0 + (cos * radius).round(), north + 130.0 + (sin * radius).round())
            };
            let island: Vec<_> = (0..12).map(spoke).collect();
            map.extend([polygon(&[&shell, &island.iter().rev().copied().collect::<Vec<_>>()]), polygon(&[&island])]);
            for lane in 0..3 {
                let point = |i: usize| {
                    (
                        east + 40.0 + 8.0 * i as f64,
                        north + 55.0 + 3.0 * lane as f64 + noise(key + i, 20.0) + noise(key + i + lane, 1.0),
                    )
                };
                map.push(line(&(0..15).map(point).collect::<Vec<_>>()));
            }
        }
        map
    })
}
