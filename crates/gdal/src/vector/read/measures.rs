//! Reads the fourth number of GeoJSON's positions as M. GDAL passes over it.

use std::collections::{HashMap, VecDeque};

use crate::error::Cause;
use crate::json;
use crate::vector::ogr::row::Row;
use crate::vector::ogr::shape::Shape;
use crate::vector::read::source::Source;

/// The M values of each line, ring and point that has any, by the bits of its X and Y. Identical ones are in file order.
type Measures = HashMap<Vec<[u64; 2]>, VecDeque<Vec<f64>>>;

/// Gives `rows`, which are as they were read from `source`, the M values that its text has.
pub(crate) fn add_measures(rows: &mut [Row], source: &Source) -> Result<(), Cause> {
    if !source.is_read_as_geojson() || !rows.iter().flat_map(Row::shapes).any(Shape::has_z) {
        return Ok(());
    }
    let mut measures = measures_in(&source.json_text()?);
    if measures.is_empty() {
        return Ok(());
    }
    for shape in rows.iter().flat_map(Row::shapes) {
        let lists = shape.lists();
        let take = |vertices: &Vec<[f64; 4]>| {
            measures.get_mut(&vertices.iter().map(|vertex| key(vertex)).collect::<Vec<_>>())?.pop_front()
        };
        let found: Vec<Option<Vec<f64>>> = lists.iter().map(take).collect();
        if found.iter().any(Option::is_some) {
            shape.add_m_axis();
            set_measures(shape, &mut found.into_iter());
        }
    }
    Ok(())
}

fn key(position: &[f64]) -> [u64; 2] {
    // Adding zero makes 0 of −0.
    [0, 1].map(|axis| position.get(axis).map_or(0, |number| (number + 0.0).to_bits()))
}

fn measures_in(text: &str) -> Measures {
    let mut measures = Measures::new();
    // What is yet to be looked at, last first. An array of coordinates has whether it is that of points.
    let mut pending: Vec<(&str, Option<bool>)> = json::values(text).map(|value| (value, None)).collect();
    pending.reverse();
    while let Some((value, are_points)) = pending.pop() {
        let first_new = pending.len();
        let is_position = |array: &str| json::items(array).next().is_some_and(|item| !item.starts_with('['));
        match are_points {
            Some(_) if is_position(value) => add_list([value].into_iter(), &mut measures),
            Some(false) if json::items(value).next().is_some_and(is_position) => {
                add_list(json::items(value), &mut measures);
            }
            Some(_) => pending.extend(json::items(value).map(|item| (item, are_points))),
            None => {
                let members: Vec<_> = json::members(value).collect();
                let has_points = members.iter().any(|&(name, value)| name == "type" && value.ends_with("Point\""));
                for (name, member) in members {
                    match name {
                        "features" | "geometries" => pending.extend(json::items(member).map(|item| (item, None))),
                        "geometry" => pending.push((member, None)),
                        "coordinates" => pending.push((member, Some(has_points))),
                        _ => {}
                    }
                }
            }
        }
        pending[first_new..].reverse();
    }
    measures
}

fn add_list<'a>(positions: impl Iterator<Item = &'a str>, measures: &mut Measures) {
    let numbers = |position| json::items(position).map(|number| number.parse().unwrap_or(f64::NAN)).collect();
    let positions: Vec<Vec<f64>> = positions.map(numbers).collect();
    if positions.iter().any(|position| position.len() > 3) {
        let values = positions.iter().map(|position| position.get(3).copied().unwrap_or(f64::NAN)).collect();
        measures.entry(positions.iter().map(|position| key(position)).collect()).or_default().push_back(values);
    }
}

/// Gives each line, ring and point of `shape` the next of `lists` as its M values.
fn set_measures(shape: Shape, lists: &mut impl Iterator<Item = Option<Vec<f64>>>) {
    for part in shape.parts() {
        set_measures(part, lists);
    }
    if shape.is_leaf() && !shape.is_empty() {
        let values = lists.next().flatten().unwrap_or_default();
        let mut vertices = Vec::new();
        shape.read(&mut vertices);
        for (index, vertex) in vertices.iter_mut().enumerate() {
            vertex[3] = values.get(index).copied().unwrap_or(f64::NAN);
        }
        shape.write(&vertices);
    }
}
