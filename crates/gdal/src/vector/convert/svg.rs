//! Writes SVG: a group for each layer, and a path for each feature with its fields as `data-` attributes.

use std::collections::HashSet;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use drape_geometry::paths::Paths;
use drape_geometry::rounding::round;
use glam::DVec2;

use super::flat::{FeatureParts, FlatMap};
use super::table::OutputTable;
use super::vertex_losses::Capability;
use crate::error::Cause;

/// The length of the longer side of the map.
const SIZE_PX: f64 = 1000.0;
const MARGIN_PX: f64 = 10.0;
/// How many decimals of a pixel are written.
const DECIMALS: i32 = 2;
const DOT_RADIUS_PX: f64 = 2.0;
/// The fill and the stroke of each layer in turn.
const COLOURS: [[&str; 2]; 4] =
    [["#e8e4d8", "#55524a"], ["#bcd9ea", "#2b6f9c"], ["#f2c9b4", "#b04a22"], ["#cfe3bd", "#4a7a2c"]];

/// Writes `tables` as one picture. Returns notes on what it lacks.
pub(super) fn write(tables: &[OutputTable], path: &Path) -> Result<Vec<String>, Cause> {
    let mut flat = FlatMap::new(tables)?;
    flat.notes.extend(Capability::Z.loss_note(tables.iter().flat_map(|table| table.rows.iter())));
    let scale = match flat.crs {
        Some(crs) if crs.is_geographic() => crs.metric.scale_at(flat.map.bounds().centre().y),
        _ => DVec2::ONE,
    };
    let [width, height] = fit_to_page(&mut flat.map, scale).to_array();
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(file, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
    writeln!(
        file,
        r#"viewBox="0 0 {width} {height}" fill-rule="evenodd" stroke-width="0.5" stroke-linejoin="round">"#
    )?;

    let mut features = 0..;
    let mut group_ids = HashSet::new();
    let mut has_invalid_characters = false;
    for (index, table) in tables.iter().enumerate() {
        let [fill, stroke] = COLOURS[index % COLOURS.len()];
        let opacity = if index == 0 { 1.0 } else { 0.6 };
        let mut id = unique_xml_name(&table.name, &mut group_ids);
        if !id.starts_with(char::is_alphabetic) {
            id.insert_str(0, "layer-");
        }
        writeln!(file, r#"<g id="{id}" fill="{fill}" fill-opacity="{opacity}" stroke="{stroke}">"#)?;
        let names = attribute_names(table, &mut flat.notes);
        for ((row_index, row), feature) in table.rows.iter().enumerate().zip(&mut features) {
            let mut attributes = String::new();
            for (name, column) in names.iter().zip(&table.columns) {
                if let Some(text) = column.text(row_index, row) {
                    has_invalid_characters |= !text.chars().all(is_valid_in_xml);
                    write!(attributes, r#" data-{name}="{}""#, escape_attribute(&text)).ok();
                }
            }
            writeln!(file, "{}", feature_element(&flat.map, &flat.parts(feature), &attributes))?;
        }
        writeln!(file, "</g>")?;
    }
    writeln!(file, "</svg>")?;
    file.flush()?;
    if has_invalid_characters {
        flat.notes.push("has \u{fffd} for the control characters that XML cannot hold".into());
    }
    Ok(flat.notes)
}

/// Converts `map` to pixels from the top left, and returns the size of the page. `scale` is the ground length of a unit
/// of X and of Y.
fn fit_to_page(map: &mut Paths, scale: DVec2) -> DVec2 {
    let bounds = map.bounds();
    let size = (bounds.size() * scale).max(DVec2::ZERO);
    let pixels_per_unit = if size == DVec2::ZERO { DVec2::ZERO } else { scale * SIZE_PX / size.max_element() };
    for position in map.coords.iter_mut().chain(map.points.iter_mut().map(|(point, _)| point)) {
        *position = DVec2::new(position.x - bounds.min.x, bounds.max.y - position.y) * pixels_per_unit + MARGIN_PX;
    }
    for path in &mut map.paths {
        path.fixed = false;
    }
    round(map, &[], DECIMALS);
    (size / scale * pixels_per_unit + 2.0 * MARGIN_PX).round()
}

/// What follows `data-` in the attribute for each column. A name that changes by more than its case gets a note.
fn attribute_names(table: &OutputTable, notes: &mut Vec<String>) -> Vec<String> {
    let mut taken = HashSet::new();
    let mut names = Vec::new();
    for column in &table.columns {
        let name = unique_xml_name(&column.name, &mut taken);
        if name != column.name.to_lowercase() {
            notes.push(format!("calls the field `{}` `data-{name}`", column.name));
        }
        names.push(name);
    }
    names
}

/// The element for one feature: a path or a circle, or a group if the feature needs several.
fn feature_element(map: &Paths, parts: &FeatureParts, attributes: &str) -> String {
    let areas: String = parts.polygons.iter().cloned().flatten().map(|ring| path_data(map, ring)).collect();
    let lines: String = parts.lines.iter().map(|&line| path_data(map, line)).collect();
    let mut open_tags = Vec::new();
    if !areas.is_empty() {
        open_tags.push(format!(r#"<path d="{areas}""#));
    }
    if !lines.is_empty() {
        open_tags.push(format!(r#"<path fill="none" d="{lines}""#));
    }
    for (point, _) in &map.points[parts.points.clone()] {
        open_tags.push(format!(r#"<circle cx="{}" cy="{}" r="{DOT_RADIUS_PX}""#, point.x, point.y));
    }
    match &open_tags[..] {
        [tag] => format!("{tag}{attributes}/>"),
        _ => format!("<g{attributes}>{}</g>", open_tags.iter().flat_map(|tag| [tag, "/>"]).collect::<String>()),
    }
}

/// The SVG path data for the line or ring with this index.
fn path_data(map: &Paths, index: usize) -> String {
    let path = &map.paths[index];
    let chain = map.coords_of(path);
    let repeats_start = path.is_ring() && chain.len() > 1 && chain.first() == chain.last();
    let mut data = String::new();
    for (step, position) in chain[..chain.len() - usize::from(repeats_start)].iter().enumerate() {
        write!(data, "{}{} {}", if step == 0 { 'M' } else { ' ' }, position.x, position.y).ok();
    }
    if path.is_ring() && !chain.is_empty() {
        data.push('Z');
    }
    data
}

/// Turns `name` into a valid XML name in lower case that is not yet `taken`, and takes it.
fn unique_xml_name(name: &str, taken: &mut HashSet<String>) -> String {
    let is_allowed = |character: char| {
        character.is_ascii_alphanumeric()
            || character == '_'
            || (character.is_alphabetic() && matches!(character, '\u{c0}'..='\u{1fff}' | '\u{2c00}'..))
    };
    let valid = name.to_lowercase().replace(|character| !is_allowed(character), "-");
    let mut candidates = [valid.clone()].into_iter().chain((2..).map(|number| format!("{valid}-{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
}

fn is_valid_in_xml(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Escapes `text` as the value of an attribute. That includes line breaks, which a parser would turn into spaces.
fn escape_attribute(text: &str) -> String {
    let valid = text.replace(|character| !is_valid_in_xml(character), "\u{fffd}");
    quick_xml::escape::escape(valid).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}
