//! Connects each geometry that an editor finds in a text with the change that was made to its row.
//!
//! A *list* is the vertices of one point, line or ring. The *old* vertices are those in the file, indexed consecutively
//! through the whole row. A row's [`Lineage`] says which old vertices each current vertex came from.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use drape_geometry::vertices::{Vertex, position};
use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::error::Cause;
use crate::vector::changes::{Lineage, ListOrigin, Origin, Splices, VertexList, WorkingCopy, fingerprint};
use crate::vector::ogr::{Row, format_exact};

fn not_editable(layer: &WorkingCopy) -> Cause {
    format!("some geometries of `{}` are written in a way that cannot be edited; write a .gpkg instead", layer.name)
        .into()
}

/// The rows of a layer that an editor has not yet found in the text.
///
/// GDAL does not say where a row came from, and may skip or reorder features. So rows are recognised by the vertices
/// that they were read with, and rows with the same vertices by their order.
pub(super) struct PendingRows<'l> {
    layer: &'l WorkingCopy,
    by_fingerprint: FxHashMap<u128, VecDeque<usize>>,
}

impl<'l> PendingRows<'l> {
    pub fn new(layer: &'l WorkingCopy) -> Self {
        let mut by_fingerprint: FxHashMap<u128, VecDeque<usize>> = FxHashMap::default();
        for (index, lineage) in layer.lineages.iter().enumerate() {
            by_fingerprint.entry(lineage.fingerprint).or_default().push_back(index);
        }
        Self { layer, by_fingerprint }
    }

    /// Marks the next row that was read with these `positions` as found, and returns its change. Returns `None` if it
    /// is unchanged, or if there is no such row.
    pub fn claim(&mut self, positions: Vec<DVec2>) -> Result<Option<RowChange<'l>>, Cause> {
        let rows = self.by_fingerprint.get_mut(&fingerprint(positions.iter().copied()));
        match rows.and_then(VecDeque::pop_front) {
            Some(index) if self.layer.is_changed[index] => RowChange::new(self.layer, index, positions).map(Some),
            _ => Ok(None),
        }
    }

    /// Fails if a row that changed was not found, since that would leave a gap in a border.
    pub fn finish(self) -> Result<(), Cause> {
        let is_any_missed = self.by_fingerprint.values().flatten().any(|&index| self.layer.is_changed[index]);
        if is_any_missed { Err(not_editable(self.layer)) } else { Ok(()) }
    }
}

/// The current geometry of a changed row, in terms of the *old* one in its file.
///
/// Most vertex lists can be edited in place: see [`RowChange::lists_replacing`]. The rings of a repaired row cannot, so
/// its polygons are written anew: see [`RowChange::polygons_replacing`].
pub(super) struct RowChange<'l> {
    pub row: &'l Row,
    pub lineage: &'l Lineage,
    lists: Vec<VertexList>,
    /// The positions of the vertices in the file.
    old_positions: Vec<DVec2>,
    /// For each list that can be edited in place, the index of its first old vertex and the index of the list, sorted.
    editable_lists: Vec<(usize, usize)>,
    /// For each repaired polygon, the index of its median old vertex and the indices of its rings, sorted.
    repaired_polygons: Vec<(usize, Range<usize>)>,
    /// Whether the layer was rounded. The text of every vertex is then written anew.
    is_rounded: bool,
}

impl<'l> RowChange<'l> {
    /// Fails unless `old_positions`, which the editor has found in the text, are those that the row was read with.
    pub fn new(layer: &'l WorkingCopy, row_index: usize, old_positions: Vec<DVec2>) -> Result<Self, Cause> {
        let row = &layer.rows[row_index];
        let lists = VertexList::all_of(row);
        let lineage = layer.lineages.get(row_index).ok_or_else(|| not_editable(layer))?;
        let has_expected_length =
            |(list, origin): (&VertexList, &ListOrigin)| list.vertices.len() == origin.origins().len();
        if lineage.fingerprint != fingerprint(old_positions.iter().copied())
            || lists.len() != lineage.lists.len()
            || !lists.iter().zip(&lineage.lists).all(has_expected_length)
        {
            return Err(not_editable(layer));
        }

        let mut editable_lists = Vec::new();
        let mut repaired_polygons: Vec<(usize, Range<usize>)> = Vec::new();
        for (index, (list, origin)) in lists.iter().zip(&lineage.lists).enumerate() {
            if !lineage.is_repaired || list.polygon.is_none() {
                editable_lists.push((origin.old_range().ok_or_else(|| not_editable(layer))?.start, index));
                continue;
            }
            match repaired_polygons.last_mut() {
                Some((_, rings)) if lists[rings.start].polygon == list.polygon => rings.end += 1,
                _ => repaired_polygons.push((origin.median_old_vertex(), index..index + 1)),
            }
        }
        editable_lists.sort_unstable();
        repaired_polygons.sort_by_key(|(old_vertex, _)| *old_vertex);
        let is_rounded = layer.decimals.is_some();
        Ok(Self { row, lineage, lists, old_positions, editable_lists, repaired_polygons, is_rounded })
    }

    /// The lists that replace the `old` vertices in this range. Each is given by its index, and the indices of the old
    /// vertices that it replaces.
    pub fn lists_replacing(&self, old: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let lists = entries_in(&self.editable_lists, old).iter();
        lists.filter_map(|&(_, index)| Some((index, self.lineage.lists[index].old_range()?)))
    }

    /// The repaired polygons that came mostly from the `old` vertices in this range, each as the indices of its rings.
    pub fn polygons_replacing(&self, old: Range<usize>) -> Vec<Range<usize>> {
        entries_in(&self.repaired_polygons, old).iter().map(|(_, rings)| rings.clone()).collect()
    }

    /// The current vertices of the list with this index.
    pub fn vertices(&self, list: usize) -> &[Vertex] {
        &self.lists[list].vertices
    }

    /// The origin of each vertex of a list. It comes with a position if the old text of the vertex cannot be reused.
    pub fn vertex_origins(&self, list: usize) -> impl Iterator<Item = (Origin, Option<DVec2>)> {
        self.lineage.lists[list].origins().into_iter().zip(self.vertices(list)).map(|(origin, vertex)| {
            let new_position = position(vertex);
            let is_unmoved = origin.is_vertex() && !self.is_rounded && new_position == self.old_positions[origin.from];
            (origin, (!is_unmoved && new_position.is_finite()).then_some(new_position))
        })
    }

    /// The text for each vertex of a list. `old` has the text of every old vertex of the row, as numbers with X and Y
    /// first.
    pub fn vertex_texts<'a>(&self, list: usize, old: &[&'a str]) -> impl Iterator<Item = Cow<'a, str>> {
        self.vertex_origins(list).map(|(origin, new_position)| match new_position {
            Some(position) => rewrite_vertex(old, origin, position).into(),
            None => old[origin.from].into(),
        })
    }

    /// Replaces the text of the `old` vertices that have these `indices` with that of the current ones.
    pub fn edit_lists<'a>(&self, old: &[&'a str], indices: Range<usize>, separator: &str, splices: &mut Splices<'a>) {
        for (list, replaced) in self.lists_replacing(indices) {
            splices.replace_list(&old[replaced], self.vertex_texts(list, old), separator);
        }
    }
}

/// The entries of `sorted` whose first item is in `numbers`.
fn entries_in<T>(sorted: &[(usize, T)], numbers: Range<usize>) -> &[(usize, T)] {
    let first_from = |limit: usize| sorted.partition_point(|(number, _)| *number < limit);
    &sorted[first_from(numbers.start)..first_from(numbers.end)]
}

/// Splits the text of a vertex into its numbers, in the notation of GeoJSON, KML or WKT.
fn numbers(vertex: &str) -> impl Iterator<Item = &str> {
    vertex
        .split(|character: char| character.is_whitespace() || matches!(character, ',' | '[' | ']'))
        .filter(|word| !word.is_empty())
}

/// Parses the X and Y from the text of each vertex. Anything that is not a number gives NaN.
pub(super) fn parse_positions(vertices: &[&str]) -> Vec<DVec2> {
    let position = |vertex: &&str| {
        let mut numbers = numbers(vertex).map(|number| number.parse().unwrap_or(f64::NAN));
        let x = numbers.next().unwrap_or(f64::NAN);
        let y = numbers.next().unwrap_or(f64::NAN);
        DVec2::new(x, y)
    };
    vertices.iter().map(position).collect()
}

/// The text for a vertex at `new_position`. It has the layout of the `old` vertex at its `origin`, and the numbers
/// after Y are interpolated.
fn rewrite_vertex(old: &[&str], origin: Origin, new_position: DVec2) -> String {
    let mut vertex = Splices::new(old[origin.from]);
    let mut ends = numbers(old[origin.to]);
    for (axis, start) in numbers(old[origin.from]).enumerate() {
        let value = match (start.parse::<f64>(), ends.next().and_then(|end| end.parse::<f64>().ok())) {
            _ if axis < 2 => new_position[axis],
            (Ok(start), Some(end)) if start != end => start + (end - start) * origin.fraction,
            _ => continue,
        };
        vertex.replace(start, format_exact(value));
    }
    vertex.finish()
}
