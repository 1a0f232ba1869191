//! Compares the geometry of a converted file with what was written to it.

use drape_data::{Crs, format_count};
use drape_geometry::vertices::Vertex;

use super::grid::Grid;
use super::table::OutputTable;
use crate::error::Cause;
use crate::vector::ogr::{MIN_MEASURE, Row, Shape};

/// GDAL's text formats have 15 significant digits, which moves a vertex by nanometres.
const RELATIVE_ROUNDING: f64 = 1e-14;
/// The rounding of a number near zero, for which those formats have 15 decimals.
const ABSOLUTE_ROUNDING: f64 = 1e-12;

/// Something that geometry may use, and that some formats cannot store.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Capability {
    Z,
    M,
    Curves,
}

impl Capability {
    fn is_used_by(self, row: &Row) -> bool {
        let uses_capability = match self {
            Self::Z => Shape::has_z,
            Self::M => Shape::has_m,
            Self::Curves => Shape::has_curves,
        };
        row.shapes().any(|shape| !shape.is_empty() && uses_capability(shape))
    }

    fn is_used_by_any(self, rows: &[Row]) -> bool {
        rows.iter().any(|row| self.is_used_by(row))
    }

    /// The note for a format that lacks this capability, unless none of `rows` uses it.
    pub fn loss_note<'a>(self, rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
        let loss = match self {
            Self::Z => "leaves out the Z values of",
            Self::M => "leaves out the M values of",
            Self::Curves => "has short straight segments in place of the curves of",
        };
        let count = rows.into_iter().filter(|row| self.is_used_by(row)).count();
        (count > 0).then(|| format!("{loss} {}", format_row_count(count)))
    }
}

/// `1 row`, `2 rows` and so on.
pub(super) fn format_row_count(count: usize) -> String {
    if count == 1 { "1 row".into() } else { format!("{} rows", format_count(count)) }
}

/// Fails if a vertex has moved further than rounding and the `grid` account for. Returns notes on lost Z, M and curves.
///
/// Each of `groups` has some rows of `table`, and the rows that they are read back as.
pub(super) fn compare_vertices(
    groups: &[[&[Row]; 2]],
    table: &OutputTable,
    grid: Option<&Grid>,
) -> Result<Vec<String>, Cause> {
    let steps = grid.map_or([0.0; 4], Grid::steps);
    // KML and GPX bring longitudes into the range from −180° to 180°.
    let periods = [table.crs.as_ref().and_then(Crs::period), None, None, None];
    // A format may describe the same curve by other points.
    for group in groups.iter().filter(|[_, after]| !Capability::Curves.is_used_by_any(after)) {
        let [before, after] = group.map(all_vertices);
        let is_used_by_both = |capability: Capability| group.iter().all(|rows| capability.is_used_by_any(rows));
        let has_axis = [true, true, is_used_by_both(Capability::Z), is_used_by_both(Capability::M)];
        for axis in (0..4).filter(|&axis| has_axis[axis]) {
            if let Some(value) = find_changed_value(&before, &after, axis, steps[axis], periods[axis]) {
                let example = format!("{} {value}", ["X", "Y", "Z", "M"][axis]);
                let name = &table.name;
                return Err(format!(
                    "would change the vertices of `{name}`, such as one with {example}; write a .gpkg"
                )
                .into());
            }
        }
    }
    let note = |capability: Capability| {
        let groups_without = groups.iter().filter(|[_, after]| !capability.is_used_by_any(after));
        capability.loss_note(groups_without.flat_map(|&[before, _]| before))
    };
    Ok([Capability::Z, Capability::M, Capability::Curves].into_iter().filter_map(note).collect())
}

fn all_vertices(rows: &[Row]) -> Vec<Vertex> {
    rows.iter().flat_map(Row::shapes).flat_map(Shape::linearized_vertex_lists).flatten().collect()
}

/// A value of `axis` that occurs in only one of `before` and `after`, give or take a `step` of the grid.
///
/// The order of the vertices is ignored, since a format may reorder, reverse or close rings.
fn find_changed_value(before: &[Vertex], after: &[Vertex], axis: usize, step: f64, period: Option<f64>) -> Option<f64> {
    if before.iter().map(|vertex| vertex[axis]).eq(after.iter().map(|vertex| vertex[axis])) {
        return None;
    }
    let [before, after] = [before, after].map(|vertices| distinct_values(vertices, axis));
    if before == after {
        return None;
    }
    first_unmatched(&before, &after, step, period).or_else(|| first_unmatched(&after, &before, step, period))
}

/// The sorted, distinct values of one axis, without the markers for "no data".
fn distinct_values(vertices: &[Vertex], axis: usize) -> Vec<f64> {
    let mut values: Vec<f64> =
        vertices.iter().map(|vertex| vertex[axis]).filter(|value| value.abs() < -MIN_MEASURE).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// The first of `values` that is more than a `step` from all of the sorted `others`, even if shifted by a `period`.
fn first_unmatched(values: &[f64], others: &[f64], step: f64, period: Option<f64>) -> Option<f64> {
    let has_match = |value: f64, shift: f64| {
        let tolerance = step + ABSOLUTE_ROUNDING + RELATIVE_ROUNDING * (value.abs() + shift.abs());
        let next = others.partition_point(|&other| other < value + shift - tolerance);
        others.get(next).is_some_and(|&other| other <= value + shift + tolerance)
    };
    let period = period.unwrap_or(0.0);
    values.iter().copied().find(|&value| ![0.0, period, -period].into_iter().any(|shift| has_match(value, shift)))
}
