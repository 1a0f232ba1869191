//! Reads a converted file back, and says how it differs from what was written.

use std::hash::BuildHasher;
use std::path::Path;

use gdal::vector::LayerAccess;
use rustc_hash::FxBuildHasher;

use super::Table;
use crate::crs::Proj;
use crate::error::{Cause, listed};
use crate::vector::row::{Field, FieldKind, Row};
use crate::vector::shape::Shape;
use crate::vector::source::{Source, VectorOptions};
use crate::{Crs, format_count, library};

/// A layer of the output.
struct Written {
    name: String,
    fields: Vec<Field>,
    rows: Vec<Row>,
    crs: Option<Crs>,
}

/// A note for each loss. `field_names` are what the writer called the fields of each table.
pub(super) fn find(tables: &[Table], field_names: &[Vec<String>], path: &Path) -> Vec<String> {
    if tables.iter().all(|table| table.rows.is_empty()) {
        return Vec::new();
    }
    let compare_all = || {
        let sources = Source::open_all(path, &VectorOptions::default())?;
        let mut written = read_back(&sources, path)?;
        let mut notes = Vec::new();
        for (table, names) in tables.iter().zip(field_names).filter(|(table, _)| !table.rows.is_empty()) {
            // GPX has its own names and order for layers, and a format of one layer names it after the file.
            let by_name = written.iter().position(|layer| layer.name.eq_ignore_ascii_case(table.name));
            let by_size = || written.iter().position(|layer| layer.rows.len() == table.rows.len());
            let own = match by_name.or_else(by_size).or((tables.len() == 1 && !written.is_empty()).then_some(0)) {
                Some(index) => compare(table, names, &written.remove(index)),
                None => vec!["does not keep the layer apart from the others".into()],
            };
            let layer = if tables.len() > 1 { format!("in `{}`, ", table.name) } else { String::new() };
            notes.extend(own.into_iter().map(|note| format!("{layer}{note}")));
        }
        Ok::<_, Cause>(notes)
    };
    library::quietly(compare_all)
        .unwrap_or_else(|cause| vec![format!("cannot be read back to see what it lacks: {cause}")])
}

fn read_back(sources: &[Source], path: &Path) -> Result<Vec<Written>, Cause> {
    let mut layers = Vec::new();
    for found in Source::layers(sources, path) {
        let mut layer = sources[found.source].dataset.layer(found.index)?;
        let (fields, crs) = (Field::all_of(&layer), layer.spatial_ref().as_ref().and_then(Crs::of));
        layers.push(Written { name: found.name, fields, crs, rows: layer.features().map(Row::from).collect() });
    }
    layers.retain(|layer| !layer.rows.is_empty());
    Ok(layers)
}

pub(super) fn rows_in_words(count: usize) -> String {
    if count == 1 { "1 row".into() } else { format!("{} rows", format_count(count)) }
}

fn compare(table: &Table, field_names: &[String], written: &Written) -> Vec<String> {
    let mut notes = Vec::new();
    let mut rows: Vec<&Row> = table.rows.iter().collect();
    if rows.len() != written.rows.len() {
        rows.retain(|row| row.shapes().any(|shape| !shape.is_empty()));
        notes.push(match rows.len() == written.rows.len() {
            true => format!("leaves out {} with no geometry", rows_in_words(table.rows.len() - rows.len())),
            false => format!("has {} instead of {}", rows_in_words(written.rows.len()), format_count(table.rows.len())),
        });
    }
    // Rows that cannot be paired still show which fields there are.
    let pairs: Vec<Pair> = match rows.len() == written.rows.len() {
        true => rows.into_iter().zip(&written.rows).map(|(before, after)| Pair { before, after }).collect(),
        false => Vec::new(),
    };
    let has_same_crs = table.crs.is_none_or(|crs| written.crs.as_ref().is_some_and(|own| own.is_same(crs)));
    notes.extend(geometry_losses(&pairs, written.crs.as_ref(), has_same_crs));
    let mut missing = Vec::new();
    for (field, name) in table.fields.iter().zip(field_names) {
        match find_field(name, &written.fields) {
            Some(own) => notes.extend(field_losses(field, own, &pairs)),
            None => missing.push(&field.name),
        }
    }
    let plural = if missing.len() > 1 { "s" } else { "" };
    notes.extend((!missing.is_empty()).then(|| format!("leaves out the field{plural} {}", listed(&missing))));
    notes
}

struct Pair<'a> {
    before: &'a Row,
    after: &'a Row,
}

/// The field that was created as `name`. XML formats respell names once more as they write them.
fn find_field<'a>(name: &str, fields: &'a [Field]) -> Option<&'a Field> {
    let plain = |name: &str| name.trim_start_matches("ogr_").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let alike = || fields.iter().find(|field| !name.is_empty() && plain(&field.name) == plain(name));
    fields.iter().find(|field| field.name == name).or_else(alike)
}

fn field_losses(field: &Field, written: &Field, pairs: &[Pair]) -> Vec<String> {
    let name = &field.name;

    let mut notes = Vec::new();
    if written.name != *name {
        notes.push(format!("calls the field `{name}` `{}`", written.name));
    }
    if written.kind != field.kind && pairs.iter().any(|pair| pair.before.has(field)) {
        notes.push(format!("holds `{name}` as {}, not as {}", written.kind.name(), field.kind.name()));
    }
    let is_same = |before: &str, after: &str| {
        let as_json = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
        before == after
            || (matches!(field.kind, FieldKind::Json | FieldKind::List)
                && as_json(before).is_some_and(|own| Some(own) == as_json(after)))
    };
    let values = pairs.iter().map(|pair| [pair.before.exact_text(field), pair.after.exact_text(written)]);
    let mut changed = values.filter(|values| match values {
        [Some(before), Some(after)] => !is_same(before, after),
        [before, after] => before != after,
    });
    if let Some(first) = changed.next() {
        let [before, after] = first.map(|value| value.map_or("nothing".into(), |text| shortened(&text)));
        notes.push(format!("changes `{name}` in {}, such as {before} to {after}", rows_in_words(1 + changed.count())));
    }
    notes
}

fn shortened(text: &str) -> String {
    const MOST_LETTERS: usize = 40;
    let shown: String =
        text.chars().take(MOST_LETTERS).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    match text.chars().count() {
        0 => "an empty text".into(),
        1..=MOST_LETTERS => format!("`{shown}`"),
        count => format!("`{shown}…` ({count} letters)"),
    }
}

/// Sums of hashes of a row's vertices, which stay the same if a format reorders or reverses its rings.
#[derive(Default)]
struct Digest {
    places: u64,
    z: Option<u64>,
    m: Option<u64>,
    has_curves: bool,
}

impl Digest {
    fn of(row: &Row) -> Self {
        let mut digest = Self::default();
        row.shapes().for_each(|shape| digest.add(shape));
        digest
    }

    fn add(&mut self, shape: Shape) {
        if shape.has_curves() {
            self.has_curves = true;
            return shape.with_lines_for_curves(|lines| self.add(lines));
        }
        if !shape.is_leaf() {
            return shape.parts().for_each(|part| self.add(part));
        }
        let mut vertices = Vec::new();
        shape.read(&mut vertices);
        let sum = |axes: std::ops::Range<usize>| {
            let bits = |number: &f64| (number + 0.0).to_bits();
            let hashes = vertices
                .iter()
                .map(|vertex| FxBuildHasher.hash_one([axes.start, axes.end - 1].map(|axis| bits(&vertex[axis]))));
            hashes.fold(0, u64::wrapping_add)
        };
        self.places = self.places.wrapping_add(sum(0..2));
        self.z = if shape.has_z() { Some(self.z.unwrap_or(0).wrapping_add(sum(2..3))) } else { self.z };
        self.m = if shape.has_m() { Some(self.m.unwrap_or(0).wrapping_add(sum(3..4))) } else { self.m };
    }
}

fn geometry_losses(pairs: &[Pair], crs: Option<&Crs>, has_same_crs: bool) -> Vec<String> {
    let digests: Vec<[Digest; 2]> = pairs.iter().map(|pair| [pair.before, pair.after].map(Digest::of)).collect();
    let rows_where = |holds: &dyn Fn(&Digest, &Digest) -> bool| {
        let count = digests.iter().filter(|[before, after]| holds(before, after)).count();
        (count > 0).then(|| rows_in_words(count))
    };
    let moved = rows_where(&|before, after| before.places != after.places);
    let mut notes = Vec::from_iter(match (has_same_crs, crs) {
        (true, _) => None,
        (false, None) => Some("has no CRS".to_owned()),
        (false, Some(crs)) if moved.is_some() => {
            Some(format!("is reprojected to {}, as it cannot name the map's CRS", crs.name))
        }
        (false, Some(crs)) => Some(format!("cannot name the map's CRS, so it will be read as {}", crs.name)),
    });
    notes.extend(
        moved
            .filter(|_| has_same_crs || crs.is_none())
            .map(|rows| format!("rounds or changes the coordinates of {rows}")),
    );
    let axes: [(&str, fn(&Digest) -> Option<u64>); 2] = [("Z", |digest| digest.z), ("M", |digest| digest.m)];
    for (name, axis) in axes {
        let dropped = rows_where(&|before, after| axis(before).is_some() && axis(after).is_none());
        let changed = rows_where(&|before, after| axis(before).zip(axis(after)).is_some_and(|(a, b)| a != b));
        notes.extend(dropped.map(|rows| format!("leaves out the {name} values of {rows}")));
        notes.extend(changed.map(|rows| format!("rounds or changes the {name} values of {rows}")));
    }
    let straightened = rows_where(&|before, after| before.has_curves && !after.has_curves);
    notes.extend(straightened.map(|rows| format!("has fine lines for the curves of {rows}")));
    notes
}
