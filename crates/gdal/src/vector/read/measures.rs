//! Reads the fourth number of GeoJSON positions as M, which GDAL ignores.
//!
//! GDAL does not say where in the text a geometry came from, so lines, rings and points are matched by their X and Y.

use std::collections::{HashMap, VecDeque};

use super::source::Source;
use crate::error::Cause;
use crate::json;
use crate::vector::ogr::{Row, Shape};

/// The M values of each line, ring or point that has any, keyed by the bits of all its X and Y. If several have the
/// same coordinates, they are queued in file order.
type Measures = HashMap<Vec<[u64; 2]>, VecDeque<Vec<f64>>>;

/// Gives `rows` the M values that the text of `source` has. The rows must be as they were read.
pub(crate) fn add_measures(rows: &mut [Row], source: &Source) -> Result<(), Cause> {
    if !source.is_read_as_geojson() || !rows.iter().flat_map(Row::shapes).any(Shape::has_z) {
        return Ok(());
    }
    let mut measures = find_measures(&source.json_text()?);
    if measures.is_empty() {
        return Ok(());
    }
    for shape in rows.iter().flat_map(Row::shapes) {
        let mut lists = Vec::new();
        for vertices in shape.vertex_lists() {
            let key: Vec<[u64; 2]> = vertices.iter().map(|vertex| position_bits(vertex)).collect();
            lists.push(measures.get_mut(&key).and_then(VecDeque::pop_front));
        }
        if lists.iter().any(Option::is_some) {
            shape.add_m_axis();
            set_measures(shape, &mut lists.into_iter());
        }
    }
    Ok(())
}

fn position_bits(position: &[f64]) -> [u64; 2] {
    // Adding zero turns −0 into 0.
    [0, 1].map(|axis| position.get(axis).map_or(0, |number| (number + 0.0).to_bits()))
}

/// A piece of GeoJSON that has yet to be searched.
enum Node<'a> {
    /// A feature collection, a feature or a geometry.
    Object(&'a str),
    /// An array in the coordinates of a `Point` or a `MultiPoint`.
    Points(&'a str),
    /// An array in the coordinates of any other geometry.
    Lines(&'a str),
}

fn find_measures(text: &str) -> Measures {
    let is_position = |array: &str| json::items(array).next().is_some_and(|item| !item.starts_with('['));
    let mut measures = Measures::new();
    // A stack in place of recursion, since the file decides how deep it is nested.
    let mut stack: Vec<Node> = json::values(text).map(Node::Object).collect();
    stack.reverse();
    while let Some(node) = stack.pop() {
        let first_child = stack.len();
        match node {
            Node::Points(array) | Node::Lines(array) if is_position(array) => {
                add_list([array].into_iter(), &mut measures);
            }
            Node::Lines(array) if json::items(array).next().is_some_and(is_position) => {
                add_list(json::items(array), &mut measures);
            }
            Node::Points(array) => stack.extend(json::items(array).map(Node::Points)),
            Node::Lines(array) => stack.extend(json::items(array).map(Node::Lines)),
            Node::Object(object) => {
                let members: Vec<_> = json::members(object).collect();
                let has_points = members.iter().any(|&(name, value)| name == "type" && value.ends_with("Point\""));
                for (name, value) in members {
                    match name {
                        "features" | "geometries" => stack.extend(json::items(value).map(Node::Object)),
                        "geometry" => stack.push(Node::Object(value)),
                        "coordinates" if has_points => stack.push(Node::Points(value)),
                        "coordinates" => stack.push(Node::Lines(value)),
                        _ => {}
                    }
                }
            }
        }
        // This keeps the search in file order.
        stack[first_child..].reverse();
    }
    measures
}

/// Records the M values of one line, ring or point, if it has any.
fn add_list<'a>(positions: impl Iterator<Item = &'a str>, measures: &mut Measures) {
    let parse = |position| json::items(position).map(|number| number.parse().unwrap_or(f64::NAN)).collect();
    let positions: Vec<Vec<f64>> = positions.map(parse).collect();
    if positions.iter().any(|position| position.len() > 3) {
        let key = positions.iter().map(|position| position_bits(position)).collect();
        let values = positions.iter().map(|position| position.get(3).copied().unwrap_or(f64::NAN)).collect();
        measures.entry(key).or_default().push_back(values);
    }
}

/// Gives each line, ring and point of `shape` the next of `lists` as its M values. A missing value becomes NaN.
fn set_measures(shape: Shape, lists: &mut impl Iterator<Item = Option<Vec<f64>>>) {
    for part in shape.parts() {
        set_measures(part, lists);
    }
    if shape.is_leaf() && !shape.is_empty() {
        let values = lists.next().flatten().unwrap_or_default();
        let mut vertices = Vec::new();
        shape.read_vertices(&mut vertices);
        for (index, vertex) in vertices.iter_mut().enumerate() {
            vertex[3] = values.get(index).copied().unwrap_or(f64::NAN);
        }
        shape.set_vertices(&vertices);
    }
}
