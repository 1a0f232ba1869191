//! Where each vertex of a changed geometry came from.
//!
//! A file may hold much for a vertex that GDAL's geometry has no place for: a time, a heart rate, a fourth number, the
//! spelling of its coordinates. To carry that over, the vertices of a row are numbered through all its lines, rings and
//! points, and each new vertex names the former one that it is, or the two that it lies between. Rounding moves
//! vertices, and leaves their lineage as it is.

use std::collections::VecDeque;
use std::ops::Range;

use drape_geometry::vertices::{OriginalRings, Vertex, VertexSource, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::vector::ogr::row::Row;
use crate::vector::ogr::shape::Shape;

/// A hash of a sequence of positions, by which a geometry is recognised in its file.
pub(crate) fn fingerprint(positions: impl Iterator<Item = DVec2>) -> u128 {
    // Parsers differ in the sign of zero, and in which NaN they give.
    let bits = |number: f64| if number.is_finite() { (number + 0.0).to_bits() } else { u64::MAX };
    let all: Vec<[u64; 2]> = positions.map(|position| position.to_array().map(bits)).collect();
    xxh3_128(bytemuck::cast_slice(&all))
}

/// One line, ring or point of a row.
pub(crate) struct VertexList {
    /// Never empty.
    pub vertices: Vec<Vertex>,
    /// For a ring, the index of the first ring of its polygon.
    pub polygon: Option<usize>,
}

impl VertexList {
    /// All the lists of a row, in order.
    pub fn all_of(row: &Row) -> Vec<Self> {
        fn add(shape: Shape, lists: &mut Vec<VertexList>) {
            let is_polygon = matches!(shape.flat_type(), Wkb::wkbPolygon | Wkb::wkbCurvePolygon);
            if is_polygon || shape.is_leaf() {
                let polygon = is_polygon.then_some(lists.len());
                lists.extend(shape.lists().into_iter().map(|vertices| VertexList { vertices, polygon }));
            } else {
                for part in shape.parts() {
                    add(part, lists);
                }
            }
        }
        let mut lists = Vec::new();
        for shape in row.shapes() {
            add(shape, &mut lists);
        }
        lists
    }

    /// Whether it has exactly these vertices, even if some are NaN.
    pub fn has_vertices(&self, vertices: &[Vertex]) -> bool {
        bytemuck::cast_slice::<Vertex, u64>(&self.vertices) == bytemuck::cast_slice::<Vertex, u64>(vertices)
    }

    /// The numbers that the vertices of each of `lists` have, counted through them all.
    pub fn ranges(lists: &[Self]) -> Vec<Range<usize>> {
        let mut end = 0;
        let range = |list: &Self| {
            end += list.vertices.len();
            end - list.vertices.len()..end
        };
        lists.iter().map(range).collect()
    }
}

/// A place on a former geometry: `fraction` of the way between the vertices with two numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Origin {
    pub from: usize,
    /// The same as `from`, if the place is that vertex.
    pub to: usize,
    pub fraction: f64,
}

impl Origin {
    fn vertex(number: usize) -> Self {
        Self { from: number, to: number, fraction: 0.0 }
    }

    /// `number` gives the number of the vertex that the step means by an index.
    fn of_step(step: VertexSource, number: impl Fn(usize) -> usize) -> Self {
        match step {
            VertexSource::Original(index) => Self::vertex(number(index)),
            VertexSource::Between { from, to, fraction, .. } => Self { from: number(from), to: number(to), fraction },
        }
    }

    /// Whether it is a former vertex, and not a place between two.
    pub fn is_vertex(self) -> bool {
        self.from == self.to
    }

    /// The number of the nearer of its vertices.
    pub fn nearest(self) -> usize {
        if self.fraction <= 0.5 { self.from } else { self.to }
    }

    /// The place that is `fraction` of the way to `other`.
    fn towards(self, other: Self, fraction: f64) -> Self {
        let Self { from, to, .. } = if self.is_vertex() { other } else { self };
        let along_segment = |place: Self| match (place.from, place.to) {
            ends if ends == (from, from) => Some(0.0),
            ends if ends == (to, to) => Some(1.0),
            ends => (ends == (from, to)).then_some(place.fraction),
        };
        match along_segment(self).zip(along_segment(other)) {
            Some((start, end)) => Self { from, to, fraction: start + (end - start) * fraction },
            None => Self { from: self.nearest(), to: other.nearest(), fraction },
        }
    }
}

/// Where the vertices of one list came from.
pub(crate) enum Descent {
    /// It has all the vertices of the former list with these numbers.
    Whole(Range<usize>),
    /// It is the former list with these numbers, but has lost or gained vertices.
    Cut(Range<usize>, Vec<Origin>),
    /// It is a ring that a repair has made.
    New(Vec<Origin>),
}

impl Descent {
    /// The numbers of the vertices of the former list that it is, if it is one.
    pub fn former(&self) -> Option<Range<usize>> {
        match self {
            Self::Whole(former) | Self::Cut(former, _) => Some(former.clone()),
            Self::New(_) => None,
        }
    }

    /// The origin of each of its vertices.
    pub fn origins(&self) -> Vec<Origin> {
        match self {
            Self::Whole(former) => former.clone().map(Origin::vertex).collect(),
            Self::Cut(_, origins) | Self::New(origins) => origins.clone(),
        }
    }

    /// The number of a former vertex that is in the line, ring or polygon from which most of the list came.
    pub fn typical_former_vertex(&self) -> usize {
        let mut numbers: Vec<usize> = self.origins().into_iter().map(Origin::nearest).collect();
        numbers.sort_unstable();
        numbers.get(numbers.len() / 2).copied().unwrap_or_default()
    }
}

/// How the geometry of one row descends from a former one.
pub(crate) struct Lineage {
    /// The [`fingerprint`] of all the former vertices.
    pub fingerprint: u128,
    /// The numbers of the vertices of each former list.
    pub former_lists: Vec<Range<usize>>,
    /// One for each present list. They are in the order of the former lists, unless it `is_repaired`.
    pub lists: Vec<Descent>,
    /// Whether its polygons were made anew, so that there may be other polygons and rings than before.
    pub is_repaired: bool,
}

impl Lineage {
    /// The lineage of a geometry that has not changed.
    pub fn new(lists: &[VertexList]) -> Self {
        let former_lists = VertexList::ranges(lists);
        Self {
            fingerprint: fingerprint(lists.iter().flat_map(|list| &list.vertices).map(position)),
            lists: former_lists.iter().cloned().map(Descent::Whole).collect(),
            former_lists,
            is_repaired: false,
        }
    }

    /// The lineage of a geometry some of whose lists were cut. Each of `cuts` has the index of its list in `before`.
    pub fn of_cut(before: &[VertexList], cuts: Vec<(usize, Vec<VertexSource>)>) -> Self {
        let mut lineage = Self::new(before);
        for (list, steps) in cuts {
            let former = lineage.former_lists[list].clone();
            let origins = steps.into_iter().map(|step| Origin::of_step(step, |index| former.start + index)).collect();
            lineage.lists[list] = Descent::Cut(former, origins);
        }
        lineage
    }

    /// The lineage of a geometry whose polygons were made anew. A list that came through unchanged is recognised,
    /// wherever it now is. The vertices of any other descend from the nearest place on the rings that are gone.
    pub fn of_repair(before: &[VertexList], after: &[VertexList]) -> Self {
        let lineage = Self::new(before);
        let key = |list: &VertexList| (list.polygon.is_some(), xxh3_128(bytemuck::cast_slice(&list.vertices)));
        let mut unmatched: FxHashMap<_, VecDeque<usize>> = FxHashMap::default();
        for (index, list) in before.iter().enumerate() {
            unmatched.entry(key(list)).or_default().push_back(index);
        }
        let twins: Vec<Option<usize>> = after.iter().map(|list| unmatched.get_mut(&key(list))?.pop_front()).collect();

        let mut gone: Vec<usize> = unmatched.into_values().flatten().collect();
        gone.sort_unstable();
        if gone.is_empty() {
            // A polygon that gains a gap beside it keeps all its rings.
            gone.extend((0..before.len()).filter(|&index| before[index].polygon.is_some()));
        }
        let rings = OriginalRings::new(gone.iter().map(|&index| before[index].vertices.as_slice()));
        let numbers: Vec<usize> = gone.iter().flat_map(|&index| lineage.former_lists[index].clone()).collect();
        // Vertices may differ only in Z, which the nearest place cannot tell.
        let gone_vertices = gone.iter().flat_map(|&index| &before[index].vertices);
        let mut same_vertex = FxHashMap::default();
        for (vertex, &number) in gone_vertices.zip(&numbers) {
            same_vertex.entry(vertex.map(f64::to_bits)).or_insert(number);
        }
        let origin = |vertex: &Vertex| match same_vertex.get(&vertex.map(f64::to_bits)) {
            Some(&number) => Origin::vertex(number),
            None => rings
                .nearest_step(position(vertex))
                .map_or(Origin::vertex(0), |step| Origin::of_step(step, |index| numbers[index])),
        };
        let descent = |(list, twin): (&VertexList, Option<usize>)| match twin {
            Some(index) => Descent::Whole(lineage.former_lists[index].clone()),
            None => Descent::New(list.vertices.iter().map(origin).collect()),
        };
        let lists = after.iter().zip(twins).map(descent).collect();
        Self { lists, is_repaired: true, ..lineage }
    }

    /// Follows the geometry through a further change, whose former geometry is the present one of this lineage.
    pub fn extend(&mut self, change: Self) {
        let is_first = !self.is_repaired && self.lists.iter().all(|list| matches!(list, Descent::Whole(_)));
        if is_first {
            *self = Self { fingerprint: self.fingerprint, ..change };
            return;
        }
        let earlier: Vec<Origin> = self.lists.iter().flat_map(Descent::origins).collect();
        let traced_back = |list: &Descent| {
            let origin = |origin: Origin| earlier[origin.from].towards(earlier[origin.to], origin.fraction);
            let origins = list.origins().into_iter().map(origin).collect();
            let index =
                list.former().map(|former| change.former_lists.partition_point(|list| list.end <= former.start));
            match index.and_then(|index| self.lists[index].former()) {
                Some(former) => Descent::Cut(former, origins),
                None => Descent::New(origins),
            }
        };
        self.lists = change.lists.iter().map(traced_back).collect();
        self.is_repaired |= change.is_repaired;
    }
}

/// How the lists of a geometry are nested in its polygons and collections, as the arrays of GeoJSON are.
pub(crate) enum Nesting {
    /// The list with this index.
    List(usize),
    Group(Vec<Nesting>),
}

impl Nesting {
    /// The nesting of a row's first geometry. Its indices are those of [`VertexList::all_of`].
    pub fn of(row: &Row) -> Self {
        fn nest(shape: Shape, next_list: &mut usize) -> Nesting {
            if shape.is_leaf() && !shape.is_empty() {
                *next_list += 1;
                return Nesting::List(*next_list - 1);
            }
            Nesting::Group(shape.parts().map(|part| nest(part, next_list)).collect())
        }
        row.shapes().next().map_or(Self::Group(Vec::new()), |shape| nest(shape, &mut 0))
    }

    /// A group of the lists with these indices.
    pub fn group(lists: impl Iterator<Item = usize>) -> Self {
        Self::Group(lists.map(Self::List).collect())
    }

    /// The indices of all its lists, in order.
    pub fn lists(&self) -> Vec<usize> {
        match self {
            Self::List(index) => vec![*index],
            Self::Group(parts) => parts.iter().flat_map(Self::lists).collect(),
        }
    }

    /// Arrays of JSON that are nested like it. `items` gives what is between the brackets of a list.
    pub fn to_json(&self, items: &impl Fn(usize) -> String) -> String {
        match self {
            Self::List(index) => format!("[{}]", items(*index)),
            Self::Group(parts) => {
                format!("[{}]", parts.iter().map(|part| part.to_json(items)).collect::<Vec<_>>().join(","))
            }
        }
    }
}
