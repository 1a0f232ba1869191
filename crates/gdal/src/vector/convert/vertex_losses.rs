//! Compares the geometry of a converted file with what was written.

use drape_data::Crs;
use drape_geometry::vertices::Vertex;

use crate::error::Cause;
use crate::vector::convert::grid::Grid;
use crate::vector::convert::losses::{Pair, rows_in_words};
use crate::vector::convert::table::Table;
use crate::vector::ogr::row::Row;
use crate::vector::ogr::shape::Shape;

/// GDAL's text formats have 15 significant digits, which moves a vertex by nanometres.
const RELATIVE_ROUNDING: f64 = 1e-14;
/// The same for a number near zero, of which they write 15 decimals.
const ABSOLUTE_ROUNDING: f64 = 1e-12;

/// What a format may have no place for in a row's geometry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extra {
    Z,
    M,
    Curves,
}

impl Extra {
    fn is_in(self, row: &Row) -> bool {
        row.shapes().any(|shape| {
            !shape.is_empty()
                && match self {
                    Self::Z => shape.has_z(),
                    Self::M => shape.has_m(),
                    Self::Curves => shape.has_curves(),
                }
        })
    }

    /// A note that `rows` lose it, if any of them has it.
    pub fn note<'a>(self, rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
        let loss = match self {
            Self::Z => "leaves out the Z values of",
            Self::M => "leaves out the M values of",
            Self::Curves => "has fine lines for the curves of",
        };
        let count = rows.into_iter().filter(|row| self.is_in(row)).count();
        (count > 0).then(|| format!("{loss} {}", rows_in_words(count)))
    }
}

/// Fails if a vertex has moved further than rounding and the `grid` account for. Returns notes of what is left out.
pub(crate) fn find(pairs: &[Pair], table: &Table, grid: Option<&Grid>) -> Result<Vec<String>, Cause> {
    let steps = grid.map_or([0.0; 4], Grid::steps);
    // KML and GPX bring longitudes between −180° and 180°.
    let period = table.crs.as_ref().and_then(Crs::period);
    // A format may describe the same curve by other points.
    for pair in pairs.iter().filter(|pair| !Extra::Curves.is_in(pair.after)) {
        let [before, after] = [pair.before, pair.after].map(vertices);
        let is_in_both = |extra: Extra| extra.is_in(pair.before) && extra.is_in(pair.after);
        let axes = [true, true, is_in_both(Extra::Z), is_in_both(Extra::M)];
        for axis in (0..4).filter(|&axis| axes[axis]) {
            if before.iter().map(|vertex| vertex[axis]).eq(after.iter().map(|vertex| vertex[axis])) {
                continue;
            }
            let period = if axis == 0 { period } else { None };
            let [before, after] = [&before, &after].map(|vertices| sorted_values(vertices, axis));
            if before == after {
                continue;
            }
            let stray = |values, others| first_stray(values, others, steps[axis], period);
            if let Some(value) = stray(&before, &after).or_else(|| stray(&after, &before)) {
                let (axis, name) = (["X", "Y", "Z", "M"][axis], table.name);
                return Err(format!(
                    "would change the vertices of `{name}`, such as one with {axis} {value}; write a .gpkg"
                )
                .into());
            }
        }
    }
    let note = |extra: Extra| extra.note(pairs.iter().filter(|pair| !extra.is_in(pair.after)).map(|pair| pair.before));
    Ok([Extra::Z, Extra::M, Extra::Curves].into_iter().filter_map(note).collect())
}

/// All vertices of `row`, with fine lines for its curves.
fn vertices(row: &Row) -> Vec<Vertex> {
    let lists = |shape: Shape| {
        if shape.has_curves() { shape.with_lines_for_curves(|lines| lines.lists()) } else { shape.lists() }
    };
    row.shapes().flat_map(lists).flatten().collect()
}

/// The distinct values of one axis, which stay the same if a format reorders, reverses or closes rings.
fn sorted_values(vertices: &[Vertex], axis: usize) -> Vec<f64> {
    // A Shapefile marks a missing M by a number below −10³⁸.
    let mut values: Vec<f64> = vertices.iter().map(|vertex| vertex[axis]).filter(|value| value.abs() < 1e38).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// The first of `values` that is more than a `step` from all of `others`, which are sorted.
fn first_stray(values: &[f64], others: &[f64], step: f64, period: Option<f64>) -> Option<f64> {
    let is_matched = |value: f64, turn: f64| {
        let reach = step + ABSOLUTE_ROUNDING + RELATIVE_ROUNDING * (value.abs() + turn.abs());
        let next = others.partition_point(|&other| other < value + turn - reach);
        others.get(next).is_some_and(|&other| other <= value + turn + reach)
    };
    let period = period.unwrap_or(0.0);
    values.iter().copied().find(|&value| ![0.0, period, -period].into_iter().any(|turn| is_matched(value, turn)))
}
