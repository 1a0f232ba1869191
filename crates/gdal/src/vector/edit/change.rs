//! Tells the editor of a text what became of each geometry that it finds.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use drape_geometry::vertices::{Vertex, position};
use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::error::Cause;
use crate::vector::changes::lineage::{Descent, Lineage, Origin, VertexList, fingerprint};
use crate::vector::changes::splice::Splices;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::ogr::row::{Row, exact};

fn not_editable(layer: &LoadedLayer) -> Cause {
    format!("some geometries of `{}` are written in a way that cannot be edited; write a .gpkg instead", layer.name)
        .into()
}

/// The rows of a layer that an editor has not yet found in the text.
///
/// GDAL does not say where a row came from, and may skip or reorder features. So rows are recognised by the vertices
/// that they were read with, and rows with the same vertices by their order.
pub(crate) struct PendingRows<'l> {
    layer: &'l LoadedLayer,
    by_fingerprint: FxHashMap<u128, VecDeque<usize>>,
}

impl<'l> PendingRows<'l> {
    pub fn new(layer: &'l LoadedLayer) -> Self {
        let mut by_fingerprint: FxHashMap<u128, VecDeque<usize>> = FxHashMap::default();
        for (index, lineage) in layer.lineages.iter().enumerate() {
            by_fingerprint.entry(lineage.fingerprint).or_default().push_back(index);
        }
        Self { layer, by_fingerprint }
    }

    /// What became of the next geometry that has all these `positions`, unless it is unchanged.
    pub fn claim(&mut self, positions: Vec<DVec2>) -> Result<Option<Change<'l>>, Cause> {
        let rows = self.by_fingerprint.get_mut(&fingerprint(positions.iter().copied()));
        match rows.and_then(VecDeque::pop_front) {
            Some(index) if self.layer.is_changed[index] => Change::new(self.layer, index, positions).map(Some),
            _ => Ok(None),
        }
    }

    /// Fails if a row that changed was not found, since that would leave a gap in a border.
    pub fn finish(self) -> Result<(), Cause> {
        let is_any_missed = self.by_fingerprint.values().flatten().any(|&index| self.layer.is_changed[index]);
        if is_any_missed { Err(not_editable(self.layer)) } else { Ok(()) }
    }
}

/// The present geometry of a changed row, in terms of the one in its file.
///
/// Most lists can be edited where they stand: see [`Change::lists_from`]. The rings of a repaired row cannot, so its
/// polygons are written anew: see [`Change::polygons_from`].
pub(crate) struct Change<'l> {
    pub row: &'l Row,
    pub lineage: &'l Lineage,
    lists: Vec<VertexList>,
    /// The positions of the vertices in the file.
    former_positions: Vec<DVec2>,
    /// The number of the first former vertex, and the index, of each list that can be edited where it stands. Sorted.
    standing_lists: Vec<(usize, usize)>,
    /// The number of a typical former vertex, and the indices of the rings, of each repaired polygon. Sorted.
    repaired_polygons: Vec<(usize, Range<usize>)>,
    is_rounded: bool,
}

impl<'l> Change<'l> {
    /// `former_positions` are those that the editor has found for the row.
    pub fn new(layer: &'l LoadedLayer, row_index: usize, former_positions: Vec<DVec2>) -> Result<Self, Cause> {
        let row = &layer.rows[row_index];
        let lists = VertexList::all_of(row);
        let lineage = layer.lineages.get(row_index).ok_or_else(|| not_editable(layer))?;
        let has_its_length = |(list, descent): (&VertexList, &Descent)| list.vertices.len() == descent.origins().len();
        if lineage.fingerprint != fingerprint(former_positions.iter().copied())
            || lists.len() != lineage.lists.len()
            || !lists.iter().zip(&lineage.lists).all(has_its_length)
        {
            return Err(not_editable(layer));
        }

        let mut standing_lists = Vec::new();
        let mut repaired_polygons: Vec<(usize, Range<usize>)> = Vec::new();
        for (index, (list, descent)) in lists.iter().zip(&lineage.lists).enumerate() {
            if !lineage.is_repaired || list.polygon.is_none() {
                standing_lists.push((descent.former().ok_or_else(|| not_editable(layer))?.start, index));
                continue;
            }
            match repaired_polygons.last_mut() {
                Some((_, rings)) if lists[rings.start].polygon == list.polygon => rings.end += 1,
                _ => repaired_polygons.push((descent.typical_former_vertex(), index..index + 1)),
            }
        }
        standing_lists.sort_unstable();
        repaired_polygons.sort_by_key(|(typical, _)| *typical);
        let is_rounded = layer.decimals.is_some();
        Ok(Self { row, lineage, lists, former_positions, standing_lists, repaired_polygons, is_rounded })
    }

    /// The lists that can be edited in the places of these `former` vertices: the index of each, and the numbers of
    /// the vertices that it replaces.
    pub fn lists_from(&self, former: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let lists = within(&self.standing_lists, former).iter();
        lists.filter_map(|&(_, index)| Some((index, self.lineage.lists[index].former()?)))
    }

    /// The repaired polygons that came mostly from these `former` vertices, each as the indices of its rings.
    pub fn polygons_from(&self, former: Range<usize>) -> Vec<Range<usize>> {
        within(&self.repaired_polygons, former).iter().map(|(_, rings)| rings.clone()).collect()
    }

    /// The vertices of a list.
    pub fn vertices(&self, list: usize) -> &[Vertex] {
        &self.lists[list].vertices
    }

    /// The origin of each vertex of a list, and its position if that is to be written anew.
    pub fn moves(&self, list: usize) -> impl Iterator<Item = (Origin, Option<DVec2>)> {
        self.lineage.lists[list].origins().into_iter().zip(self.vertices(list)).map(|(origin, vertex)| {
            let at = position(vertex);
            let stays = origin.is_vertex() && !self.is_rounded && at == self.former_positions[origin.from];
            (origin, (!stays && at.is_finite()).then_some(at))
        })
    }

    /// The text of each vertex of a list, given that of all `former` vertices, which are numbers with X and Y first.
    pub fn spelt<'a>(&self, list: usize, former: &[&'a str]) -> impl Iterator<Item = Cow<'a, str>> {
        self.moves(list).map(|(origin, new_position)| match new_position {
            Some(at) => respelt(former, origin, at).into(),
            None => former[origin.from].into(),
        })
    }

    /// Edits the lists that stand in the places of the `former` vertices with these `numbers`.
    pub fn edit_lists<'a>(
        &self,
        former: &[&'a str],
        numbers: Range<usize>,
        separator: &str,
        splices: &mut Splices<'a>,
    ) {
        for (list, replaced) in self.lists_from(numbers) {
            splices.replace_list(&former[replaced], self.spelt(list, former), separator);
        }
    }
}

/// Those of `sorted` whose number is among `numbers`.
fn within<T>(sorted: &[(usize, T)], numbers: Range<usize>) -> &[(usize, T)] {
    let first_from = |limit: usize| sorted.partition_point(|(number, _)| *number < limit);
    &sorted[first_from(numbers.start)..first_from(numbers.end)]
}

fn numbers(vertex: &str) -> impl Iterator<Item = &str> {
    vertex
        .split(|letter: char| letter.is_whitespace() || matches!(letter, ',' | '[' | ']'))
        .filter(|word| !word.is_empty())
}

/// The X and Y of each of some vertices that are written as numbers.
pub(crate) fn positions(vertices: &[&str]) -> Vec<DVec2> {
    let position = |vertex: &&str| {
        let mut numbers = numbers(vertex).map(|number| number.parse().unwrap_or(f64::NAN));
        DVec2::from([(); 2].map(|()| numbers.next().unwrap_or(f64::NAN)))
    };
    vertices.iter().map(position).collect()
}

/// A vertex at `at`, with the layout and the further numbers that the `former` vertices have at its `origin`.
fn respelt(former: &[&str], origin: Origin, at: DVec2) -> String {
    let mut vertex = Splices::new(former[origin.from]);
    let mut ends = numbers(former[origin.to]);
    for (axis, start) in numbers(former[origin.from]).enumerate() {
        let value = match (start.parse::<f64>(), ends.next().and_then(|end| end.parse::<f64>().ok())) {
            _ if axis < 2 => at[axis],
            (Ok(start), Some(end)) if start != end => start + (end - start) * origin.fraction,
            _ => continue,
        };
        vertex.replace(start, exact(value));
    }
    vertex.finish()
}
