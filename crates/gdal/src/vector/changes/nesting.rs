//! The tree structure of a geometry, for writing values that are nested like its coordinates.

use crate::vector::ogr::{Row, Shape};

/// How the vertex lists of a geometry are nested in its polygons and collections, like the arrays of GeoJSON.
pub(crate) enum Nesting {
    /// A line, ring or point, by its index in [`VertexList::all_of`](super::lineage::VertexList::all_of).
    List(usize),
    Group(Vec<Nesting>),
}

impl Nesting {
    /// The nesting of the first geometry of `row`.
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

    /// A flat group of the lists with these indices.
    pub fn group(lists: impl Iterator<Item = usize>) -> Self {
        Self::Group(lists.map(Self::List).collect())
    }

    /// The indices of all lists in the tree, in order.
    pub fn lists(&self) -> Vec<usize> {
        match self {
            Self::List(index) => vec![*index],
            Self::Group(parts) => parts.iter().flat_map(Self::lists).collect(),
        }
    }

    /// Writes JSON arrays with this nesting. `items` returns the text between the brackets of the list with an index.
    pub fn to_json(&self, items: &impl Fn(usize) -> String) -> String {
        let content = match self {
            Self::List(index) => items(*index),
            Self::Group(parts) => parts.iter().map(|part| part.to_json(items)).collect::<Vec<_>>().join(","),
        };
        format!("[{content}]")
    }
}
