//! Keeps the list of KML altitude modes in step with the parts of a repaired row.

use super::lineage::{Lineage, VertexList};
use crate::vector::ogr::{Field, OwnedShape, Row, Shape};
use crate::vector::read::part_modes::single_parts;

/// Rewrites `field`, which lists a mode for each part, after a repair has split or removed polygons of `row`.
///
/// Each new part takes the mode of the old part that it came from, and the parts are sorted into the old order.
pub(super) fn update_part_modes(row: &mut Row, field: &Field, old_lists: &[VertexList]) {
    let old_text = row.text(field);
    let old_modes: Vec<&str> = old_text.split(',').collect();
    let old_parts = first_list_of_each_part(old_lists);
    let Some(shape) = row.shapes().next() else { return };
    if old_modes.len() < 2 || old_modes.len() != old_parts.len() {
        return;
    }
    let new_lists = VertexList::all_of(row);
    let lineage = Lineage::of_repair(old_lists, &new_lists);
    let old_vertices =
        first_list_of_each_part(&new_lists).into_iter().map(|list| lineage.lists[list].median_old_vertex());
    let mut parts: Vec<(usize, Shape)> = old_vertices.zip(single_parts(shape)).collect();
    // The editors of KML and GeoJSON write the parts in this order too.
    parts.sort_by_key(|&(old_vertex, _)| old_vertex);

    let mode_at = |old_vertex: usize| {
        old_modes[old_parts.partition_point(|&list| lineage.old_lists[list].start <= old_vertex) - 1]
    };
    let modes: Vec<&str> = parts.iter().map(|&(old_vertex, _)| mode_at(old_vertex)).collect();
    let members = parts.iter().map(|&(_, part)| OwnedShape::copy_of(part));
    let sorted = OwnedShape::empty(shape.flat_type(), shape).with_parts(members);
    row.set_shape(sorted);
    row.set_text(field.index as i32, &modes.join(","));
}

/// The indices of the lists that start a point, a line or a polygon: all but the holes.
fn first_list_of_each_part(lists: &[VertexList]) -> Vec<usize> {
    (0..lists.len()).filter(|&index| lists[index].polygon.is_none_or(|first_ring| first_ring == index)).collect()
}
