//! Writes SVG: a group for each layer, and a path for each feature with its fields as `data-` attributes.

use std::collections::HashSet;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use drape_geometry::paths::Paths;
use drape_geometry::rounding::round;
use glam::DVec2;

use crate::error::Cause;
use crate::vector::convert::Table;
use crate::vector::convert::flat::{FlatMap, Parts};
use crate::vector::convert::vertex_losses::Extra;

/// The longer side of the map.
const SIZE_PX: f64 = 1000.0;
const MARGIN_PX: f64 = 10.0;
const DECIMALS: i32 = 2;
const DOT_RADIUS_PX: f64 = 2.0;
/// The fill and the stroke of each layer in turn.
const COLOURS: [[&str; 2]; 4] =
    [["#e8e4d8", "#55524a"], ["#bcd9ea", "#2b6f9c"], ["#f2c9b4", "#b04a22"], ["#cfe3bd", "#4a7a2c"]];

/// Returns notes of what the file lacks.
pub(crate) fn write(tables: &[Table], path: &Path) -> Result<Vec<String>, Cause> {
    let mut flat = FlatMap::new(tables)?;
    flat.notes.extend(Extra::Z.note(tables.iter().flat_map(|table| table.rows.iter())));
    let scale = flat.crs.map_or(DVec2::ONE, |crs| match crs.is_geographic() {
        true => crs.metric.scale_at(flat.map.bounds().centre().y),
        false => DVec2::ONE,
    });
    let [width, height] = put_on_page(&mut flat.map, scale).to_array();
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(file, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
    writeln!(
        file,
        r#"viewBox="0 0 {width} {height}" fill-rule="evenodd" stroke-width="0.5" stroke-linejoin="round">"#
    )?;
    let (mut features, mut ids, mut has_lost_letters) = (0.., HashSet::new(), false);
    for (index, table) in tables.iter().enumerate() {
        let ([fill, stroke], opacity) = (COLOURS[index % COLOURS.len()], if index == 0 { 1.0 } else { 0.6 });
        let id = free_name(table.name, &mut ids);
        let id = if id.starts_with(|first: char| first.is_alphabetic()) { id } else { format!("layer-{id}") };
        writeln!(file, r#"<g id="{id}" fill="{fill}" fill-opacity="{opacity}" stroke="{stroke}">"#)?;
        let mut taken = HashSet::new();
        let names: Vec<String> = table.columns.iter().map(|field| free_name(&field.name, &mut taken)).collect();
        let renamed = table.columns.iter().zip(&names).filter(|(field, name)| field.name.to_lowercase() != **name);
        flat.notes.extend(renamed.map(|(field, name)| format!("calls the field `{}` `data-{name}`", field.name)));
        for ((row_index, row), feature) in table.rows.iter().enumerate().zip(&mut features) {
            let mut data = String::new();
            for (name, text) in
                names.iter().zip(&table.columns).filter_map(|(name, column)| Some((name, column.text(row_index, row)?)))
            {
                has_lost_letters |= !text.chars().all(is_allowed);
                write!(data, r#" data-{name}="{}""#, escaped(&text)).ok();
            }
            writeln!(file, "{}", element(&flat.map, &flat.parts(feature), &data))?;
        }
        writeln!(file, "</g>")?;
    }
    writeln!(file, "</svg>")?;
    file.flush()?;
    flat.notes.extend(has_lost_letters.then(|| "has \u{fffd} for the control characters that XML cannot hold".into()));
    Ok(flat.notes)
}

/// Moves `map` into pixels from the top left, and returns the size of the page.
fn put_on_page(map: &mut Paths, scale: DVec2) -> DVec2 {
    let bounds = map.bounds();
    let size = (bounds.size() * scale).max(DVec2::ZERO);
    let per_unit = if size == DVec2::ZERO { DVec2::ZERO } else { scale * SIZE_PX / size.max_element() };
    for p in map.coords.iter_mut().chain(map.points.iter_mut().map(|(point, _)| point)) {
        *p = DVec2::new(p.x - bounds.min.x, bounds.max.y - p.y) * per_unit + MARGIN_PX;
    }
    map.paths.iter_mut().for_each(|path| path.fixed = false);
    round(map, &[], DECIMALS);
    (size / scale * per_unit + 2.0 * MARGIN_PX).round()
}

fn element(map: &Paths, Parts { polygons, lines, points }: &Parts, data: &str) -> String {
    let outline = |index: usize| {
        let (path, mut text) = (&map.paths[index], String::new());
        let chain = map.coords_of(path);
        let is_closed = path.is_ring() && chain.len() > 1 && chain.first() == chain.last();
        for (step, p) in chain[..chain.len() - usize::from(is_closed)].iter().enumerate() {
            write!(text, "{}{} {}", if step == 0 { 'M' } else { ' ' }, p.x, p.y).ok();
        }
        text + if path.is_ring() && !chain.is_empty() { "Z" } else { "" }
    };
    let areas: String = polygons.iter().cloned().flatten().map(outline).collect();
    let strokes: String = lines.iter().copied().map(outline).collect();
    let mut shapes = Vec::from_iter((!areas.is_empty()).then(|| format!(r#"<path d="{areas}""#)));
    shapes.extend((!strokes.is_empty()).then(|| format!(r#"<path fill="none" d="{strokes}""#)));
    shapes.extend(points.iter().map(|p| format!(r#"<circle cx="{}" cy="{}" r="{DOT_RADIUS_PX}""#, p.x, p.y)));
    match &shapes[..] {
        [only] => format!("{only}{data}/>"),
        _ => format!("<g{data}>{}</g>", shapes.iter().flat_map(|shape| [shape, "/>"]).collect::<String>()),
    }
}

/// `name` in the letters that XML allows in one, and unlike all that are `taken`.
fn free_name(name: &str, taken: &mut HashSet<String>) -> String {
    let is_letter = |own: char| own.is_alphabetic() && matches!(own, '\u{c0}'..='\u{1fff}' | '\u{2c00}'..);
    let spell = |own: char| if own.is_ascii_alphanumeric() || own == '_' || is_letter(own) { own } else { '-' };
    let plain: String = name.to_lowercase().chars().map(spell).collect();
    let mut candidates = [plain.clone()].into_iter().chain((2..).map(|number| format!("{plain}-{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
}

fn is_allowed(letter: char) -> bool {
    matches!(letter, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// `text` as the value of an attribute. A parser would turn bare line breaks into spaces.
fn escaped(text: &str) -> String {
    let allowed: String = text.chars().map(|letter| if is_allowed(letter) { letter } else { '\u{fffd}' }).collect();
    quick_xml::escape::escape(allowed).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}
