//! Builders for small maps, and strategies that generate random ones.

use std::f64::consts::TAU;

use drape_geometry::geo::{Coord, Geometry, LineString, Polygon, coord};
use proptest::prelude::*;

pub type Position = (f64, f64);

pub fn line(positions: &[Position]) -> Geometry {
    LineString::from(positions.to_vec()).into()
}

/// A polygon whose shell is the first of `rings`. The rings need not be closed.
pub fn polygon(rings: &[&[Position]]) -> Geometry {
    let holes = rings[1..].iter().map(|ring| ring.to_vec().into()).collect();
    Polygon::new(rings[0].to_vec().into(), holes).into()
}

/// The ring of a square whose lowest corner is at `x` and `y`.
pub fn square(x: f64, y: f64, side: f64) -> [Position; 4] {
    [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
}

/// Fewer than `max_count` points with whole coordinates, in a square of this `side`.
pub fn grid_points(side: i32, max_count: usize) -> impl Strategy<Value = Vec<Coord>> {
    let point = (0..side, 0..side).prop_map(|(x, y)| coord! { x: x.into(), y: y.into() });
    prop::collection::vec(point, 0..max_count)
}

/// Lines and rings that walk over a small grid, so that they cross, touch, overlap and double back in every way.
pub fn tangle() -> impl Strategy<Value = Vec<Geometry>> {
    let walk = ((0..24, 0..24), prop::collection::vec((-4..=4, -4..=4), 1..14), any::<bool>());
    let geometry = walk.prop_map(|((mut x, mut y), steps, is_ring): ((i32, i32), Vec<(i32, i32)>, bool)| {
        let mut positions = Vec::new();
        for (east, north) in steps {
            x += east;
            y += north;
            positions.push((f64::from(x), f64::from(y)));
        }
        if is_ring { polygon(&[&positions]) } else { line(&positions) }
    });
    prop::collection::vec(geometry, 1..7)
}

/// The polygons of a [`tangle`].
pub fn tangled_polygons() -> impl Strategy<Value = Vec<Geometry>> {
    tangle().prop_map(|map| map.into_iter().filter(|geometry| matches!(geometry, Geometry::Polygon(_))).collect())
}

/// A table of random numbers from −1 to 1. Two cells that look up the same key get the same number.
struct Noise(Vec<f64>);

impl Noise {
    const SIZE: usize = 512;

    /// A whole number from `-amplitude` to `amplitude`.
    fn at(&self, key: usize, amplitude: f64) -> f64 {
        (self.0[key % Self::SIZE] * amplitude).round()
    }
}

/// A sound coverage of four cells of 200 m with ragged shared borders, on whole coordinates.
///
/// Each cell has a hole that an island fills, and three lines that run close together without crossing.
pub fn coverage() -> impl Strategy<Value = Vec<Geometry>> {
    const CELLS_PER_SIDE: usize = 2;
    prop::collection::vec(-1.0..1.0_f64, Noise::SIZE).prop_map(|values| {
        let noise = Noise(values);
        let mut map = Vec::new();
        for column in 0..CELLS_PER_SIDE {
            for row in 0..CELLS_PER_SIDE {
                let origin = (200.0 * column as f64, 200.0 * row as f64);
                let first_key = 380 + 31 * (column * CELLS_PER_SIDE + row);
                let island = island_ring(&noise, origin, first_key);
                let hole: Vec<Position> = island.iter().rev().copied().collect();
                map.push(polygon(&[&cell_shell(&noise, column, row), &hole]));
                map.push(polygon(&[&island]));
                map.extend((0..3).map(|lane| lane_line(&noise, origin, first_key, lane)));
            }
        }
        map
    })
}

/// The ragged border that leaves the lowest corner of a cell, to the north or to the east.
fn cell_border(noise: &Noise, column: usize, row: usize, runs_north: bool) -> Vec<Position> {
    let first_key = ((column * 3 + row) * 2 + usize::from(runs_north)) * 21;
    let vertex = |step: usize| {
        // The border is calmer near its ends, so that it cannot cross the others that meet there.
        let amplitude = (10.0 * step.min(20 - step) as f64 - 2.0).clamp(0.0, 28.0);
        let along = 10.0 * step as f64;
        let across = noise.at(first_key + step, amplitude);
        let [east, north] = if runs_north { [across, along] } else { [along, across] };
        (200.0 * column as f64 + east, 200.0 * row as f64 + north)
    };
    (0..=20).map(vertex).collect()
}

fn cell_shell(noise: &Noise, column: usize, row: usize) -> Vec<Position> {
    let mut shell = cell_border(noise, column, row, false);
    shell.extend(cell_border(noise, column + 1, row, true));
    shell.extend(cell_border(noise, column, row + 1, false).into_iter().rev());
    shell.extend(cell_border(noise, column, row, true).into_iter().rev());
    shell.dedup();
    shell
}

fn island_ring(noise: &Noise, (east, north): Position, first_key: usize) -> Vec<Position> {
    let vertex = |spoke: usize| {
        let (sin, cos) = (spoke as f64 * TAU / 12.0).sin_cos();
        let radius = 20.0 + noise.at(first_key + spoke, 12.0);
        (east + 100.0 + (cos * radius).round(), north + 130.0 + (sin * radius).round())
    };
    (0..12).map(vertex).collect()
}

/// One of several lines that follow the same rough course, about 3 m apart.
fn lane_line(noise: &Noise, (east, north): Position, first_key: usize, lane: usize) -> Geometry {
    let vertex = |step: usize| {
        let course = noise.at(first_key + step, 20.0);
        let jitter = noise.at(first_key + step + lane, 1.0);
        (east + 40.0 + 8.0 * step as f64, north + 55.0 + 3.0 * lane as f64 + course + jitter)
    };
    line(&(0..15).map(vertex).collect::<Vec<_>>())
}

/// Nine plots of 10 m in UTM, each of which was surveyed on its own, with errors of up to `max_error` along each axis.
pub fn survey(max_error: f64) -> impl Strategy<Value = Vec<Geometry>> {
    let errors = prop::collection::vec((-max_error..max_error, -max_error..max_error), 48);
    prop::collection::vec((3..=12_usize, errors), 9).prop_map(|plots| {
        (0..).zip(plots).map(|(index, (vertices_per_side, errors))| plot(index, vertices_per_side, errors)).collect()
    })
}

fn plot(index: u32, vertices_per_side: usize, errors: Vec<Position>) -> Geometry {
    let origin = coord! { x: 500_000.0 + f64::from(index % 3 * 10), y: 5_500_000.0 + f64::from(index / 3 * 10) };
    let corners = [(0., 0.), (10., 0.), (10., 10.), (0., 10.), (0., 0.)].map(Coord::from);
    let side = |&[from, to]: &[Coord; 2]| {
        (0..vertices_per_side).map(move |step| from + (to - from) * step as f64 / vertices_per_side as f64)
    };
    let vertices = corners.array_windows().flat_map(side).zip(errors);
    let ring: LineString = vertices.map(|(vertex, error)| origin + vertex + error.into()).collect();
    Polygon::new(ring, Vec::new()).into()
}

/// Surveys whose errors range from far below the spacing of their vertices to about as large.
pub fn surveys() -> impl Strategy<Value = Vec<Geometry>> {
    prop_oneof![survey(0.002), survey(0.03), survey(0.12), survey(0.5)]
}

/// Two surveys of the same plots, in one layer.
pub fn stacked_surveys() -> impl Strategy<Value = Vec<Geometry>> {
    (surveys(), surveys()).prop_map(|(lower, upper)| [lower, upper].concat())
}
