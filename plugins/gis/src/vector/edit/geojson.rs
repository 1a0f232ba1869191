//! The lists of vertices, and the geometries, in GeoJSON.

use encoding_rs::UTF_8;
use glam::DVec2;
use rustc_hash::FxHashMap;

use super::Cuts;
use super::splice::{Splices, position};
use crate::error::Cause;
use crate::vector::convert::geojson::geometry_text;
use crate::vector::loaded_layer::LoadedLayer;
use crate::vector::source::Source;
use crate::{address, encoding, json};

/// Beyond what GDAL reads.
const MOST_DEPTH: usize = 64;
/// Properties in which converters from GPX put a value for each vertex.
const VALUES_BY_VERTEX: [&str; 2] = ["coordTimes", "coordinateProperties"];

/// The edited file. It is UTF-8 whatever the source was, since no other GeoJSON is valid.
pub(super) fn edited(source: &Source, layer: &LoadedLayer, notes: &mut Vec<String>) -> Result<String, Cause> {
    let bytes = address::read(&source.address)?;
    let is_utf8 = encoding::marked(&bytes).is_none_or(|marked| marked == UTF_8) && std::str::from_utf8(&bytes).is_ok();
    notes.extend((!is_utf8).then(|| "is in UTF-8, as GeoJSON must be, although its source is not".into()));
    let text = encoding::decode(&bytes, source.named_encoding, &mut Vec::new());
    let mut splices = Splices::new(&text);
    match &layer.former_starts {
        Some(starts) => replace_geometries(&text, layer, starts, &mut splices, notes)?,
        None => json::values(&text).for_each(|value| cut_object(value, &layer.cuts, &mut splices, 0)),
    }
    for name in VALUES_BY_VERTEX.iter().filter(|name| !layer.is_unchanged() && text.contains(&format!("\"{name}\""))) {
        notes.push(format!("has `{name}` unchanged, so that still has a value for each vertex of the original"));
    }
    Ok(splices.finish())
}

fn member<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    json::members(object).find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
}

/// The first position of a geometry, as it is written.
fn first_position(geometry: &str, depth: usize) -> Option<&str> {
    let is_position = json::items(geometry).next().is_some_and(|item| !item.starts_with(['[', '{']));
    if is_position || depth > MOST_DEPTH {
        return is_position.then_some(geometry);
    }
    let within = member(geometry, "coordinates").or_else(|| member(geometry, "geometries"));
    within.into_iter().chain(json::items(geometry)).find_map(|part| first_position(part, depth + 1))
}

/// Gives each feature that changed its row's geometry. `starts` prove that features and rows are in one order.
fn replace_geometries<'a>(
    text: &'a str,
    layer: &LoadedLayer,
    starts: &FxHashMap<usize, DVec2>,
    splices: &mut Splices<'a>,
    notes: &mut Vec<String>,
) -> Result<(), Cause> {
    const UNMATCHED: &str = "its source's features cannot be matched with their rows; write a .gpkg instead";
    let features_of = |value: &'a str| member(value, "features").map_or(vec![value], |all| json::items(all).collect());
    let features: Vec<&str> =
        json::values(text).flat_map(features_of).filter(|feature| feature.starts_with('{')).collect();
    if features.len() != layer.rows.len() {
        return Err(UNMATCHED.into());
    }
    let mut has_measures = false;
    for (index, feature) in features.into_iter().enumerate().filter(|&(index, _)| layer.is_changed[index]) {
        let old = member(feature, "geometry").unwrap_or(feature);
        let first =
            first_position(old, 0).filter(|&first| Some(&position(first)) == starts.get(&index)).ok_or(UNMATCHED)?;
        let new = geometry_text(layer.rows[index].shapes().next().ok_or(UNMATCHED)?)?;
        has_measures |= json::items(first).count() > json::items(first_position(&new, 0).unwrap_or(first)).count();
        for (name, value) in json::members(&new) {
            splices.replace(member(old, name).ok_or(UNMATCHED)?, value.to_owned());
        }
    }
    notes.extend(
        has_measures.then(|| "leaves out the numbers after Z in the geometries that changed, such as M".into()),
    );
    Ok(())
}

fn cut_object<'a>(object: &'a str, cuts: &Cuts, splices: &mut Splices<'a>, depth: usize) {
    let members: Vec<_> = json::members(object).filter(|_| depth < MOST_DEPTH).collect();
    let has_points = members.iter().any(|(name, value)| name.eq_ignore_ascii_case("type") && value.ends_with("oint\""));
    for (name, value) in members {
        match name.to_ascii_lowercase().as_str() {
            "features" | "geometries" => json::items(value).for_each(|item| cut_object(item, cuts, splices, depth + 1)),
            "geometry" => cut_object(value, cuts, splices, depth + 1),
            "coordinates" if !has_points => cut_array(value, cuts, splices, depth + 1),
            _ => {}
        }
    }
}

fn cut_array<'a>(array: &'a str, cuts: &Cuts, splices: &mut Splices<'a>, depth: usize) {
    let items: Vec<&str> = json::items(array).filter(|_| depth < MOST_DEPTH).collect();
    let is_position = |item: &&str| json::items(item).next().is_some_and(|number| !number.starts_with('['));
    if items.first().is_some_and(is_position) {
        splices.cut_vertices(&items, ",", cuts);
    } else {
        items.into_iter().for_each(|item| cut_array(item, cuts, splices, depth + 1));
    }
}
