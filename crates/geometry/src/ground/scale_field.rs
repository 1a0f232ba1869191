//! A projection's scale, sampled once so that it can be looked up quickly and on any thread.
//!
//! The samples are the corners of a quadtree's cells. A cell that holds vertices is split until interpolation within it
//! is accurate, so the tree is deep only near poles and the projection's edge. Its root is the same for every map,
//! which makes the scale at a place independent of the rest of the map.

use glam::DVec2;

use super::{LocalScale, Projection};
use crate::paths::Paths;
use crate::plane::Bounds;

/// Half the side of the root cell. Every projection of the Earth fits, except for the far reaches of infinite ones.
const ROOT_REACH_M: f64 = 67_108_864.0;
/// Cells at this depth are about 1,000 km wide. A larger one could pass the test of accuracy by chance.
const MIN_DEPTH: u32 = 7;
/// Cells at this depth are 512 m wide.
const MAX_DEPTH: u32 = 18;
/// The largest relative error of interpolation in a cell that is not split.
const MAX_ERROR: f64 = 0.002;

/// The scale at a cell's corners, row by row from the lowest. A corner outside the projection has none.
type Corners = [Option<LocalScale>; 4];

#[derive(Debug)]
enum Cell {
    Leaf(Corners),
    /// The cell's four quarters, in the same order as [`Corners`].
    Split(Box<[Cell; 4]>),
}

/// A quadtree of the scale of a projection, which is accurate wherever one map has vertices.
#[derive(Debug)]
pub(super) struct ScaleField {
    /// The bounds of the root cell.
    bounds: Bounds,
    root: Cell,
    /// The scale to use at positions that are outside the projection.
    nominal: LocalScale,
}

impl ScaleField {
    pub fn new(map: &Paths, projection: &Projection) -> Self {
        let bounds = Bounds::around(DVec2::ZERO, ROOT_REACH_M / projection.unit_m);
        let mut vertices: Vec<DVec2> = map.positions().filter(|&position| bounds.contains(position)).collect();
        let root = build_cell(projection, bounds, &mut vertices, 0);
        Self { bounds, root, nominal: LocalScale::along_axes(DVec2::splat(projection.unit_m)) }
    }

    pub fn at(&self, position: DVec2) -> LocalScale {
        let mut within = ((position - self.bounds.min) / self.bounds.size()).clamp(DVec2::ZERO, DVec2::ONE);
        let mut cell = &self.root;
        loop {
            match cell {
                Cell::Leaf(corners) => return interpolate(corners, within).unwrap_or(self.nominal),
                Cell::Split(quarters) => {
                    let quarter = (2.0 * within).floor().min(DVec2::ONE);
                    cell = &quarters[quarter.x as usize + 2 * quarter.y as usize];
                    within = 2.0 * within - quarter;
                }
            }
        }
    }
}

/// Interpolates the scale at `within`, whose coordinates run from 0 to 1 across the cell.
fn interpolate(corners: &Corners, within: DVec2) -> Option<LocalScale> {
    let DVec2 { x, y } = within;
    let weights = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
    LocalScale::weighted_mean(corners.iter().zip(weights).filter_map(|(scale, weight)| Some(((*scale)?, weight))))
}

/// Builds the cell that has these `bounds` and contains `vertices`, splitting it if interpolation is not accurate
/// enough.
fn build_cell(projection: &Projection, bounds: Bounds, vertices: &mut [DVec2], depth: u32) -> Cell {
    // A lattice of 3 × 3 samples, row by row, covers the corners of the cell and those of its quarters.
    let fractions: [DVec2; 9] = std::array::from_fn(|index| DVec2::new((index % 3) as f64, (index / 3) as f64) / 2.0);
    let lattice = fractions.map(|fraction| bounds.min + bounds.size() * fraction);
    let scales = projection.scales_at(&lattice);
    let corners = [0, 2, 6, 8].map(|index| scales[index]);
    let is_predicted = |(scale, &fraction): (&Option<LocalScale>, &DVec2)| {
        scale
            .zip(interpolate(&corners, fraction))
            .is_some_and(|(exact, estimate)| exact.relative_difference(estimate) <= MAX_ERROR)
    };
    let is_outside = scales.iter().all(Option::is_none);
    let is_settled = is_outside || scales.iter().zip(&fractions).all(is_predicted);
    if depth == MAX_DEPTH || (depth >= MIN_DEPTH && is_settled) {
        return Cell::Leaf(corners);
    }

    let centre = bounds.centre();
    let (south, north) = partition(vertices, |vertex| vertex.y < centre.y);
    let (south_west, south_east) = partition(south, |vertex| vertex.x < centre.x);
    let (north_west, north_east) = partition(north, |vertex| vertex.x < centre.x);
    // Each quarter comes with the index of its lowest corner in the lattice.
    let quarters = [(0, south_west), (1, south_east), (3, north_west), (4, north_east)].map(|(first, vertices)| {
        if vertices.is_empty() {
            Cell::Leaf([0, 1, 3, 4].map(|corner| scales[first + corner]))
        } else {
            build_cell(projection, Bounds { min: lattice[first], max: lattice[first + 4] }, vertices, depth + 1)
        }
    });
    Cell::Split(Box::new(quarters))
}

/// Reorders `points` and splits them into those that pass `test` and those that do not.
fn partition(points: &mut [DVec2], test: impl Fn(DVec2) -> bool) -> (&mut [DVec2], &mut [DVec2]) {
    let mut passed = 0;
    for index in 0..points.len() {
        if test(points[index]) {
            points.swap(passed, index);
            passed += 1;
        }
    }
    points.split_at_mut(passed)
}
