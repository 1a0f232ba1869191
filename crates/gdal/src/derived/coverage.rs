//! Traces a raster of classes into a coverage: polygons that share smooth borders, without gaps or overlaps.

use drape_data::{Column, Features, Grid};
use drape_geometry::paths::{PathKind, Paths};
use glam::{DAffine2, IVec2};
use rayon::prelude::*;

use super::smoothing::{Knot, relax, spline};

/// Cells of this class get no polygon.
pub(super) const NO_CLASS: u8 = u8::MAX;

const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];
const RELAXATION_PASSES: usize = 8;

/// The name and the fill of a class.
#[derive(Clone, Copy)]
pub(super) struct Class {
    name: &'static str,
    colour: &'static str,
    opacity: f64,
}

impl Class {
    pub const fn new(name: &'static str, colour: &'static str, opacity: f64) -> Self {
        Self { name, colour, opacity }
    }
}

/// A traced ring. Its knots are in coordinates that have the corners of the cells at whole numbers.
struct Ring {
    kind: PathKind,
    feature: u32,
    knots: Vec<Knot>,
}

/// A styled layer with a polygon for each connected region of `classes`, whose values are indices into `legend`.
///
/// Regions of fewer than `min_cells` cells are merged into a neighbour. The rings are smoothed to about `vertex_count`
/// vertices in all, if that is more than tracing gives.
pub(super) fn coverage(
    mut classes: Grid<u8>,
    frame_from_cell: DAffine2,
    min_cells: usize,
    vertex_count: usize,
    legend: &[Class],
) -> Features {
    remove_pinches(&mut classes);
    remove_specks(&mut classes, min_cells);
    remove_pinches(&mut classes);

    let mut rings = Vec::new();
    let mut feature_classes = Vec::new();
    let mut is_top_traced = vec![false; classes.values.len()];
    for_each_region(&classes, |class, cells| {
        if class == NO_CLASS {
            return;
        }
        // A region's first cell is in its top row, so its first ring is the shell.
        let mut kind = PathKind::Shell;
        for &cell in cells {
            let has_border_on_top = class_at(&classes, cell - IVec2::Y) != Some(class);
            if has_border_on_top && !is_top_traced[index_of(&classes, cell)] {
                let knots = trace_ring(&classes, cell, &mut is_top_traced);
                rings.push(Ring { kind, feature: feature_classes.len() as u32, knots });
                kind = PathKind::Hole;
            }
        }
        feature_classes.push(legend[usize::from(class)]);
    });
    rings.par_iter_mut().for_each(|ring| relax(&mut ring.knots, RELAXATION_PASSES));

    let knot_count: usize = rings.iter().map(|ring| ring.knots.len()).sum();
    let density = vertex_count as f64 / knot_count.max(1) as f64;
    let mut paths = Paths::default();
    for Ring { kind, feature, knots } in &rings {
        let closed = spline(knots, density).chain(spline(knots, density).take(1));
        paths.push(*kind, *feature, closed.map(|vertex| frame_from_cell.transform_point2(vertex - 0.5)));
    }
    let columns = vec![
        Column::new("class", feature_classes.iter().map(|class| class.name)),
        Column::new("fill", feature_classes.iter().map(|class| class.colour)),
        Column::new("fill-opacity", feature_classes.iter().map(|class| class.opacity)),
    ];
    Features { paths, count: feature_classes.len(), columns, ..Features::default() }
}

fn index_of(classes: &Grid<u8>, cell: IVec2) -> usize {
    (cell.y * classes.size.x as i32 + cell.x) as usize
}

/// The class of a cell, or `None` if it is outside the raster.
fn class_at(classes: &Grid<u8>, cell: IVec2) -> Option<u8> {
    let is_inside = (cell.cmpge(IVec2::ZERO) & cell.cmplt(classes.size.as_ivec2())).all();
    is_inside.then(|| classes.at(cell.x, cell.y))
}

/// Merges each region of fewer than `min_cells` cells into the region to the left of its first cell, or else above it.
/// That region was visited earlier, so its class is final.
fn remove_specks(classes: &mut Grid<u8>, min_cells: usize) {
    let original = classes.clone();
    for_each_region(&original, |_, cells| {
        if cells.len() >= min_cells {
            return;
        }
        let neighbours = [cells[0] - IVec2::X, cells[0] - IVec2::Y];
        let Some(new_class) = neighbours.into_iter().find_map(|cell| class_at(classes, cell)) else { return };
        for &cell in cells {
            classes.values[index_of(&original, cell)] = new_class;
        }
    });
}

/// Removes every place where a class touches itself only at a corner, since its ring would touch itself there.
fn remove_pinches(classes: &mut Grid<u8>) {
    let width = classes.size.x as usize;
    // A cell only ever changes to a lower class, so the loop ends.
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for top_left in (0..classes.values.len() - width).filter(|index| index % width + 1 < width) {
            let clockwise = [top_left, top_left + 1, top_left + width + 1, top_left + width];
            let [a, b, c, d] = clockwise.map(|index| classes.values[index]);
            if (a == c && b != a && d != a) || (b == d && a != b && c != b) {
                let highest = clockwise.into_iter().max_by_key(|&index| classes.values[index]).unwrap_or(top_left);
                classes.values[highest] = a.min(b).min(c).min(d);
                has_changed = true;
            }
        }
    }
}

/// Calls `visit` with the class and the cells of each connected region, in the row order of their first cells.
fn for_each_region(classes: &Grid<u8>, mut visit: impl FnMut(u8, &[IVec2])) {
    let width = classes.size.x as i32;
    let mut is_visited = vec![false; classes.values.len()];
    let mut cells = Vec::new();
    for (first, &class) in classes.values.iter().enumerate() {
        if is_visited[first] {
            continue;
        }
        is_visited[first] = true;
        cells.clear();
        cells.push(IVec2::new(first as i32 % width, first as i32 / width));
        // The list of cells is also the queue of a breadth-first search.
        let mut next = 0;
        while let Some(&cell) = cells.get(next) {
            for neighbour in SIDES.map(|side| cell + side) {
                if class_at(classes, neighbour) == Some(class) && !is_visited[index_of(classes, neighbour)] {
                    is_visited[index_of(classes, neighbour)] = true;
                    cells.push(neighbour);
                }
            }
            next += 1;
        }
        visit(class, &cells);
    }
}

/// Follows the border that runs along the top of the cell `start` until it closes. Marks each cell whose top it passes.
fn trace_ring(classes: &Grid<u8>, start: IVec2, is_top_traced: &mut [bool]) -> Vec<Knot> {
    let class = class_at(classes, start);
    let mut cell = start;
    let mut heading = IVec2::X;
    let mut ring = Vec::new();
    loop {
        if heading == IVec2::X {
            is_top_traced[index_of(classes, cell)] = true;
        }
        // Add the corner at the end of this edge. It is fixed if three regions meet there, or it is on the raster's edge.
        let outward = -heading.perp();
        let around_corner =
            [cell, cell + heading, cell + heading + outward, cell + outward].map(|cell| class_at(classes, cell));
        let border_count = (0..4).filter(|&index| around_corner[index] != around_corner[(index + 1) % 4]).count();
        ring.push(Knot {
            position: cell.as_dvec2() + 0.5 + (heading + outward).as_dvec2() / 2.0,
            is_fixed: border_count > 2 || around_corner.contains(&None),
        });

        let [_, ahead, diagonal, _] = around_corner;
        if ahead != class {
            heading = -outward;
        } else if diagonal == class {
            cell += heading + outward;
            heading = outward;
        } else {
            cell += heading;
        }
        if cell == start && heading == IVec2::X {
            return ring;
        }
    }
}
