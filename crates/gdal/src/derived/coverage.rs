//! Traces a raster of classes into polygons that share smooth borders.

use drape_data::{Column, Features, Grid};
use drape_geometry::paths::{PathKind, Paths};
use glam::{DAffine2, DVec2, IVec2};
use rayon::prelude::*;

use super::smoothing::{Knot, relax, spline};

/// Cells of this class get no polygon.
pub(super) const NOTHING: u8 = u8::MAX;
const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// The name, colour and opacity of a class.
pub(super) type Class = (&'static str, &'static str, f64);

struct Ring {
    kind: PathKind,
    feature: u32,
    knots: Vec<Knot>,
}

/// A layer with one feature for each connected region of at least `least_cells` cells, and about
/// `vertices` vertices where that is more than the raster gives.
pub(super) fn coverage(
    mut classes: Grid<u8>,
    frame_from_cell: DAffine2,
    least_cells: usize,
    vertices: usize,
    legend: &[Class],
) -> Features {
    remove_pinches(&mut classes);
    remove_specks(&mut classes, least_cells);
    remove_pinches(&mut classes);
    let (mut rings, mut region_classes) = (Vec::new(), Vec::new());
    let mut walked = vec![false; classes.values.len()];
    for_each_region(&classes, |cells| {
        let class = classes.at(cells[0].x, cells[0].y);
        if class == NOTHING {
            return;
        }
        // The first cell of a region is in its top row, so the first ring is its shell.
        let mut kind = PathKind::Shell;
        for &cell in cells {
            if class_at(&classes, cell - IVec2::Y) != Some(class) && !walked[index_of(&classes, cell)] {
                rings.push(Ring {
                    kind,
                    feature: region_classes.len() as u32,
                    knots: walk(&classes, cell, &mut walked),
                });
                kind = PathKind::Hole;
            }
        }
        region_classes.push(legend[usize::from(class)]);
    });
    rings.par_iter_mut().for_each(|ring| relax(&mut ring.knots, 8));
    let density = vertices as f64 / rings.iter().map(|ring| ring.knots.len()).sum::<usize>().max(1) as f64;
    let mut paths = Paths::default();
    for Ring { kind, feature, knots } in &rings {
        let closed = spline(knots, density).chain(spline(knots, density).take(1));
        paths.push(*kind, *feature, closed.map(|corner| frame_from_cell.transform_point2(corner - 0.5)));
    }
    let columns = vec![
        Column::new("class", region_classes.iter().map(|&(name, _, _)| name)),
        Column::new("fill", region_classes.iter().map(|&(_, colour, _)| colour)),
        Column::new("fill-opacity", region_classes.iter().map(|&(_, _, opacity)| opacity)),
    ];
    Features { paths, count: region_classes.len(), columns, ..Features::default() }
}

fn index_of(classes: &Grid<u8>, cell: IVec2) -> usize {
    (cell.y * classes.size.x as i32 + cell.x) as usize
}

fn class_at(classes: &Grid<u8>, cell: IVec2) -> Option<u8> {
    (cell.cmpge(IVec2::ZERO) & cell.cmplt(classes.size.as_ivec2())).all().then(|| classes.at(cell.x, cell.y))
}

/// A region of fewer than `least_cells` joins the one before its first cell, which has already been settled.
fn remove_specks(classes: &mut Grid<u8>, least_cells: usize) {
    let original = classes.clone();
    for_each_region(&original, |cells| {
        let before = [cells[0] - IVec2::X, cells[0] - IVec2::Y].into_iter().find(|cell| cell.min_element() >= 0);
        if let Some(before) = before.filter(|_| cells.len() < least_cells) {
            let class = classes.at(before.x, before.y);
            cells.iter().for_each(|&cell| classes.values[index_of(&original, cell)] = class);
        }
    });
}

/// Widens every place where a class meets itself only at a corner: a ring would touch itself there.
fn remove_pinches(classes: &mut Grid<u8>) {
    let (width, mut changed) = (classes.size.x as usize, true);
    // A cell only ever takes a lower class, so this ends.
    while std::mem::take(&mut changed) {
        for corner in (0..classes.values.len() - width).filter(|corner| corner % width + 1 < width) {
            let four = [corner, corner + 1, corner + width + 1, corner + width];
            let [a, b, c, d] = four.map(|cell| classes.values[cell]);
            if (a == c && b != a && d != a) || (b == d && a != b && c != b) {
                let highest = four.into_iter().max_by_key(|&cell| classes.values[cell]).unwrap_or(corner);
                classes.values[highest] = a.min(b).min(c).min(d);
                changed = true;
            }
        }
    }
}

/// Visits the cells of each region, in the order of their first cells.
fn for_each_region(classes: &Grid<u8>, mut visit: impl FnMut(&[IVec2])) {
    let width = classes.size.x as i32;
    let (mut seen, mut cells) = (vec![false; classes.values.len()], Vec::new());
    for first in 0..classes.values.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        cells.clear();
        cells.push(IVec2::new(first as i32 % width, first as i32 / width));
        let mut next = 0;
        while let Some(&cell) = cells.get(next) {
            let alike = SIDES
                .iter()
                .map(|&side| cell + side)
                .filter(|&beside| class_at(classes, beside) == Some(classes.values[first]));
            cells.extend(
                alike.filter(|beside| !std::mem::replace(&mut seen[(beside.y * width + beside.x) as usize], true)),
            );
            next += 1;
        }
        visit(&cells);
    }
}

/// Follows the border that starts along the top of `start`, and marks the tops that it passes.
fn walk(classes: &Grid<u8>, start: IVec2, walked: &mut [bool]) -> Vec<Knot> {
    let class = class_at(classes, start);
    let (mut cell, mut heading, mut ring) = (start, IVec2::X, Vec::new());
    loop {
        let outward = -heading.perp();
        if heading == IVec2::X {
            walked[index_of(classes, cell)] = true;
        }
        let round =
            [cell, cell + heading, cell + heading + outward, cell + outward].map(|cell| class_at(classes, cell));
        let borders = (0..4).filter(|&i| round[i] != round[(i + 1) % 4]).count();
        let corner: DVec2 = cell.as_dvec2() + 0.5 + (heading + outward).as_dvec2() / 2.0;
        ring.push(Knot { at: corner, is_fixed: borders > 2 || round.contains(&None) });
        if round[1] != class {
            heading = -outward;
        } else if round[2] == class {
            (cell, heading) = (cell + heading + outward, outward);
        } else {
            cell += heading;
        }
        if cell == start && heading == IVec2::X {
            return ring;
        }
    }
}
