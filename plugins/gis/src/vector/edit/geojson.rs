//! The lists of vertices in GeoJSON.

use encoding_rs::UTF_8;

use super::Cuts;
use super::splice::Splices;
use crate::error::Cause;
use crate::vector::source::Source;
use crate::{address, encoding, json};

/// Beyond what GDAL reads.
const MOST_DEPTH: usize = 64;
/// Properties in which converters from GPX put a value for each vertex.
const VALUES_BY_VERTEX: [&str; 2] = ["coordTimes", "coordinateProperties"];

/// The edited file. It is UTF-8 whatever the source was, since no other GeoJSON is valid.
pub(super) fn edited(source: &Source, cuts: &Cuts, notes: &mut Vec<String>) -> Result<String, Cause> {
    let bytes = address::read(&source.address)?;
    let is_utf8 = encoding::marked(&bytes).is_none_or(|marked| marked == UTF_8) && std::str::from_utf8(&bytes).is_ok();
    notes.extend((!is_utf8).then(|| "is in UTF-8, as GeoJSON must be, although its source is not".into()));
    let text = encoding::decode(&bytes, source.named_encoding, &mut Vec::new());
    let mut splices = Splices::new(&text);
    json::values(&text).for_each(|value| cut_object(value, cuts, &mut splices, 0));
    for name in VALUES_BY_VERTEX.iter().filter(|name| !cuts.is_empty() && text.contains(&format!("\"{name}\""))) {
        notes.push(format!("has `{name}` unchanged, so that still has a value for each vertex of the original"));
    }
    Ok(splices.finish())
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
