//! Records where each vertex of a changed geometry came from.
//!
//! A file may hold much for a vertex that GDAL's geometry has no place for: a time, a heart rate, or the exact text of
//! its coordinates. To carry that over, the *old* vertices of a row are numbered through all its lines, rings and
//! points. Each new vertex then names the old vertex that it is, or the two that it lies between.
//!
//! For example, a line with the old vertices 0 to 4 that keeps its ends and its middle has the origins 0, 2 and 4.
//! Rounding moves vertices, but does not change their origins.

use std::collections::VecDeque;
use std::ops::Range;

use drape_geometry::vertices::{OriginalRings, Vertex, VertexSource, position};
use glam::DVec2;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::vector::ogr::{Row, Shape};

/// Hashes a sequence of positions, so that a geometry can be recognised in its file.
pub(crate) fn fingerprint(positions: impl Iterator<Item = DVec2>) -> u128 {
    // Parsers differ in the sign of zero, and in which NaN they give.
    let to_bits = |number: f64| if number.is_finite() { (number + 0.0).to_bits() } else { u64::MAX };
    let bits: Vec<[u64; 2]> = positions.map(|position| position.to_array().map(to_bits)).collect();
    xxh3_128(bytemuck::cast_slice(&bits))
}

/// The vertices of one line, ring or point of a row.
pub(crate) struct VertexList {
    /// Never empty.
    pub vertices: Vec<Vertex>,
    /// If this is a ring, the index of the list that is the outer ring of its polygon.
    pub polygon: Option<usize>,
}

impl VertexList {
    /// All vertex lists of `row`, in order.
    pub fn all_of(row: &Row) -> Vec<Self> {
        fn collect(shape: Shape, lists: &mut Vec<VertexList>) {
            if shape.is_polygon() || shape.is_leaf() {
                let polygon = shape.is_polygon().then_some(lists.len());
                lists.extend(shape.vertex_lists().into_iter().map(|vertices| VertexList { vertices, polygon }));
            } else {
                for part in shape.parts() {
                    collect(part, lists);
                }
            }
        }
        let mut lists = Vec::new();
        for shape in row.shapes() {
            collect(shape, &mut lists);
        }
        lists
    }

    /// Whether this list has exactly `vertices`. It compares bits, so NaN equals NaN.
    pub fn equals(&self, vertices: &[Vertex]) -> bool {
        bytemuck::cast_slice::<Vertex, u64>(&self.vertices) == bytemuck::cast_slice::<Vertex, u64>(vertices)
    }

    /// Numbers the vertices through all of `lists`, and returns the range of each list.
    pub(super) fn ranges(lists: &[Self]) -> Vec<Range<usize>> {
        let mut ranges = Vec::with_capacity(lists.len());
        let mut start = 0;
        for list in lists {
            ranges.push(start..start + list.vertices.len());
            start += list.vertices.len();
        }
        ranges
    }
}

/// A position on the old geometry: `fraction` of the way from the old vertex `from` to the old vertex `to`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Origin {
    pub from: usize,
    /// Equal to `from` if the position is that vertex.
    pub to: usize,
    pub fraction: f64,
}

impl Origin {
    fn vertex(number: usize) -> Self {
        Self { from: number, to: number, fraction: 0.0 }
    }

    /// `to_number` converts the indices in `source` to the numbers of old vertices.
    fn from_source(source: VertexSource, to_number: impl Fn(usize) -> usize) -> Self {
        match source {
            VertexSource::Original(index) => Self::vertex(to_number(index)),
            VertexSource::Between { from, to, fraction, .. } => {
                Self { from: to_number(from), to: to_number(to), fraction }
            }
        }
    }

    /// Whether this is an old vertex, rather than a position between two.
    pub fn is_vertex(self) -> bool {
        self.from == self.to
    }

    /// The number of the nearer of the two old vertices.
    pub fn nearest(self) -> usize {
        if self.fraction <= 0.5 { self.from } else { self.to }
    }

    /// The origin that is `fraction` of the way to `other`. It is exact if both lie on the same old segment.
    fn lerp(self, other: Self, fraction: f64) -> Self {
        let Self { from, to, .. } = if self.is_vertex() { other } else { self };
        let fraction_on_segment = |origin: Self| match (origin.from, origin.to) {
            ends if ends == (from, from) => Some(0.0),
            ends if ends == (to, to) => Some(1.0),
            ends => (ends == (from, to)).then_some(origin.fraction),
        };
        match fraction_on_segment(self).zip(fraction_on_segment(other)) {
            Some((start, end)) => Self { from, to, fraction: start + (end - start) * fraction },
            None => Self { from: self.nearest(), to: other.nearest(), fraction },
        }
    }
}

/// Where the vertices of one current list came from. A range has the numbers of the vertices of an old list.
pub(crate) enum ListOrigin {
    /// The list has all the vertices of this old list.
    Unchanged(Range<usize>),
    /// The list is this old list, but has lost or gained vertices.
    Cut(Range<usize>, Vec<Origin>),
    /// The list is a ring that a repair has created.
    New(Vec<Origin>),
}

impl ListOrigin {
    /// The numbers of the vertices of the old list that this list replaces, unless it is new.
    pub fn old_range(&self) -> Option<Range<usize>> {
        match self {
            Self::Unchanged(range) | Self::Cut(range, _) => Some(range.clone()),
            Self::New(_) => None,
        }
    }

    /// The origin of each vertex of the list.
    pub fn origins(&self) -> Vec<Origin> {
        match self {
            Self::Unchanged(range) => range.clone().map(Origin::vertex).collect(),
            Self::Cut(_, origins) | Self::New(origins) => origins.clone(),
        }
    }

    /// The median of the numbers of the old vertices. It lies in the line, ring or polygon that most of the list came
    /// from.
    pub fn median_old_vertex(&self) -> usize {
        let mut numbers: Vec<usize> = self.origins().into_iter().map(Origin::nearest).collect();
        numbers.sort_unstable();
        numbers.get(numbers.len() / 2).copied().unwrap_or_default()
    }
}

/// How the current geometry of one row derives from an old one.
pub(crate) struct Lineage {
    /// The [`fingerprint`] of all the old vertices.
    pub fingerprint: u128,
    /// The numbers of the vertices of each old list.
    pub old_lists: Vec<Range<usize>>,
    /// One entry for each current list. Unless the row `is_repaired`, they correspond one to one to `old_lists`.
    pub lists: Vec<ListOrigin>,
    /// Whether the polygons were rebuilt, so that their number and the number of their rings may have changed.
    pub is_repaired: bool,
}

impl Lineage {
    /// The lineage of a geometry that still has these `lists`.
    pub fn unchanged(lists: &[VertexList]) -> Self {
        let old_lists = VertexList::ranges(lists);
        Self {
            fingerprint: fingerprint(lists.iter().flat_map(|list| &list.vertices).map(position)),
            lists: old_lists.iter().cloned().map(ListOrigin::Unchanged).collect(),
            old_lists,
            is_repaired: false,
        }
    }

    /// The lineage of a geometry in which some lists have lost or gained vertices. Each of `cuts` has the index of a
    /// list in `old`, and the sources of its new vertices.
    pub fn of_cut(old: &[VertexList], cuts: Vec<(usize, Vec<VertexSource>)>) -> Self {
        let mut lineage = Self::unchanged(old);
        for (list, sources) in cuts {
            let range = lineage.old_lists[list].clone();
            let origins = sources.into_iter().map(|source| Origin::from_source(source, |index| range.start + index));
            lineage.lists[list] = ListOrigin::Cut(range.clone(), origins.collect());
        }
        lineage
    }

    /// The lineage of a geometry whose polygons were rebuilt.
    ///
    /// A list that came through unchanged is recognised, wherever it is now. The vertices of any other list are traced
    /// to the nearest position on any old ring, which is also where the repair took their Z and M from.
    pub(super) fn of_repair(old: &[VertexList], new: &[VertexList]) -> Self {
        let lineage = Self::unchanged(old);
        let key = |list: &VertexList| (list.polygon.is_some(), xxh3_128(bytemuck::cast_slice(&list.vertices)));
        let mut unmatched: FxHashMap<_, VecDeque<usize>> = FxHashMap::default();
        for (index, list) in old.iter().enumerate() {
            unmatched.entry(key(list)).or_default().push_back(index);
        }
        let matches: Vec<Option<usize>> = new.iter().map(|list| unmatched.get_mut(&key(list))?.pop_front()).collect();

        let old_rings = || (0..old.len()).filter(|&index| old[index].polygon.is_some());
        let rings = OriginalRings::new(old_rings().map(|index| old[index].vertices.as_slice()));
        let numbers: Vec<usize> = old_rings().flat_map(|index| lineage.old_lists[index].clone()).collect();
        // Two vertices may differ only in Z, which a search by position cannot tell. If several rings share a vertex,
        // it is taken to be that of a ring which the repair has changed.
        let mut changed_rings: Vec<usize> = unmatched.into_values().flatten().collect();
        changed_rings.sort_unstable();
        let mut number_of_vertex = FxHashMap::default();
        for index in changed_rings.into_iter().chain(old_rings()) {
            for (vertex, number) in old[index].vertices.iter().zip(lineage.old_lists[index].clone()) {
                number_of_vertex.entry(vertex.map(f64::to_bits)).or_insert(number);
            }
        }
        let find_origin = |vertex: &Vertex| match number_of_vertex.get(&vertex.map(f64::to_bits)) {
            Some(&number) => Origin::vertex(number),
            None => rings
                .nearest_step(position(vertex))
                .map_or(Origin::vertex(0), |source| Origin::from_source(source, |index| numbers[index])),
        };
        let lists = new.iter().zip(matches).map(|(list, matching)| match matching {
            Some(index) => ListOrigin::Unchanged(lineage.old_lists[index].clone()),
            None => ListOrigin::New(list.vertices.iter().map(find_origin).collect()),
        });
        Self { lists: lists.collect(), is_repaired: true, ..lineage }
    }

    /// Extends the lineage by a further `change`, whose old geometry is the current geometry of this lineage.
    pub fn append(&mut self, change: Self) {
        let is_first_change =
            !self.is_repaired && self.lists.iter().all(|list| matches!(list, ListOrigin::Unchanged(_)));
        if is_first_change {
            *self = Self { fingerprint: self.fingerprint, ..change };
            return;
        }
        let earlier: Vec<Origin> = self.lists.iter().flat_map(ListOrigin::origins).collect();
        let trace_back = |list: &ListOrigin| {
            let origins = list.origins().into_iter();
            let origins =
                origins.map(|origin| earlier[origin.from].lerp(earlier[origin.to], origin.fraction)).collect();
            let index = list.old_range().map(|range| change.old_lists.partition_point(|list| list.end <= range.start));
            match index.and_then(|index| self.lists[index].old_range()) {
                Some(range) => ListOrigin::Cut(range, origins),
                None => ListOrigin::New(origins),
            }
        };
        self.lists = change.lists.iter().map(trace_back).collect();
        self.is_repaired |= change.is_repaired;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A closed triangle with a corner at `x`, all at the height `z`.
    fn triangle(x: f64, z: f64, polygon: usize) -> VertexList {
        let vertices = [[x, 0.0], [x + 1.0, 0.0], [x, 1.0], [x, 0.0]].map(|[x, y]| [x, y, z, 0.0]).into();
        VertexList { vertices, polygon: Some(polygon) }
    }

    #[test]
    fn a_new_ring_comes_from_the_nearest_old_ring_even_if_that_is_unchanged() {
        let old = [triangle(0.0, 10.0, 0), triangle(100.0, 20.0, 1)];
        let new = [triangle(0.0, 10.0, 0), triangle(1.1, 10.0, 1), triangle(100.1, 20.0, 2)];
        let lineage = Lineage::of_repair(&old, &new);
        for (list, old_list) in [(0, 0), (1, 0), (2, 1)] {
            let origins = lineage.lists[list].origins();
            assert!(origins.iter().all(|origin| lineage.old_lists[old_list].contains(&origin.nearest())), "{list}");
        }
    }
}
