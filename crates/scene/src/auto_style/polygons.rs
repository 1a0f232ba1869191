//! Guesses what a layer of polygons shows: buildings, classes that tile the ground, water, or boundaries.

use std::hash::BuildHasher;

use bevy_color::Srgba;
use drape_data::{Column, Features, Value};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::{Bounds, signed_area};
use drape_style::{Scheme, Style, ValueKey, Width};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::outcome::AutoStyle;
use super::palette::{BUILDING_COLOUR, CLASS_BORDER_COLOUR, OUTLINE_COLOUR, WATER_COLOUR};
use super::title::{LayerTitle, WATER_WORDS};

/// The words that identify the note on the choice of a field. That note is removed when the user sets the colours.
pub const COLOURED_BY_NOTE: &str = "is coloured by";

const BOUNDARY_WORDS: [&str; 8] = ["boundar", "border", "outline", "limit", "grenz", "extent", "watershed", "basin"];
const BUILDING_WORDS: [&str; 4] = ["building", "batiment", "bâtiment", "gebaeude"];
/// A field whose name contains one of these is likely to hold classes.
const CLASS_WORDS: [&str; 17] = [
    "class", "cover", "use", "type", "kind", "categ", "zon", "soil", "veg", "habitat", "geol", "lith", "crop", "lulc",
    "clc", "gridcode", "legend",
];
/// A field whose name has a word that starts with one of these is about the record, and not about the ground.
const BOOKKEEPING_PREFIXES: [&str; 7] = ["source", "date", "update", "creat", "edit", "version", "flag"];

/// The largest number of distinct values in a field of classes.
const MAX_CLASSES: usize = 48;
/// The [`class_score`] that a field needs. Two equally common classes in a field with a neutral name score 1.
const MIN_CLASS_SCORE: f64 = 0.5;
/// More information than this, in bits, does not make a field better. It is that of eight equally common classes.
const MAX_USEFUL_BITS: f64 = 3.0;

/// Polygons tile the ground if they share this fraction of their vertices.
const MIN_SHARED_VERTEX_FRACTION: f64 = 0.3;
/// Polygons also tile the ground if they fill this fraction of their bounding box.
const MIN_FILLED_FRACTION: f64 = 0.85;
/// About how many vertices are sampled to find the fraction that is shared.
const MAX_SAMPLED_VERTICES: usize = 100_000;

/// A few polygons that cover this fraction of the terrain are boundaries. A fill would hide too much.
const MIN_BOUNDARY_GROUND_FRACTION: f64 = 0.2;
/// How many polygons count as a few.
const MAX_BOUNDARY_POLYGONS: usize = 50;

/// Returns a style for a layer that has polygons, or `None` if the default one will do.
pub fn style(features: &Features, sample: &Features, title: &LayerTitle, ground: Option<Bounds>) -> Option<AutoStyle> {
    if title.last_word_contains_any(&BUILDING_WORDS) {
        return Some(Style::default().with_fill(BUILDING_COLOUR).into());
    }

    // A streamed layer is judged by one of its tiles.
    let middle_tile =
        features.tiles().and_then(|map| Some(map.around(map.tiles().get(map.tiles().len() / 2)?.bounds())));
    let paths = middle_tile.as_ref().unwrap_or(&features.paths);
    let is_coverage = tiles_the_ground(paths);
    if is_coverage && let Some(field) = best_class_field(sample) {
        return Some(class_style(&features.name, field));
    }

    let is_named_boundary = title.contains_any(&BOUNDARY_WORDS);
    if title.last_word_contains_any(&WATER_WORDS) && !is_named_boundary {
        return Some(Style::default().with_fill(WATER_COLOUR).into());
    }

    let has_few_polygons = features.counts().polygons <= MAX_BOUNDARY_POLYGONS;
    let covers_much_of =
        |ground: Bounds| area_m2(paths) > MIN_BOUNDARY_GROUND_FRACTION * ground.size().element_product();
    if is_coverage || is_named_boundary || (has_few_polygons && ground.is_some_and(covers_much_of)) {
        let outline = Style::default()
            .with_fill(Srgba::NONE)
            .with_width(Width::Pixels(if has_few_polygons { 2.0 } else { 1.0 }))
            .with_label_colour(OUTLINE_COLOUR)
            .with_label_size(12.0);
        return Some(outline.into());
    }
    None
}

fn class_style(layer_name: &str, field: &str) -> AutoStyle {
    let mut style = Style::default()
        .with_colour_by(field)
        .with_scheme(Scheme::Categories)
        .with_stroke(CLASS_BORDER_COLOUR, Width::Pixels(0.6));
    // Any other field may only group the polygons, as a district does, so its colours are fainter. With `colour_by`,
    // only the opacity of the fill is used.
    if !is_named_like_classes(field) {
        style = style.with_fill(Srgba::new(1.0, 1.0, 1.0, 0.4));
    }
    let mut auto_style = AutoStyle::from(style);
    auto_style.notes.push(format!("`{layer_name}` {COLOURED_BY_NOTE} its field `{field}`"));
    auto_style
}

fn area_m2(paths: &Paths) -> f64 {
    let mut total_m2 = 0.0;
    for ring in paths.paths.iter().filter(|path| path.is_ring()) {
        let ring_m2 = signed_area(paths.coords_of(ring)).abs();
        total_m2 += if ring.kind == PathKind::Hole { -ring_m2 } else { ring_m2 };
    }
    total_m2
}

/// Returns whether there are several polygons, and they lie side by side as land cover or districts do.
fn tiles_the_ground(paths: &Paths) -> bool {
    let has_several_features = paths.paths.iter().any(|path| path.feature != paths.paths[0].feature);
    has_several_features
        && (area_m2(paths) > MIN_FILLED_FRACTION * paths.bounds().size().element_product()
            || shared_vertex_fraction(paths) > MIN_SHARED_VERTEX_FRACTION)
}

/// Returns the fraction of the distinct vertices that belong to more than one feature.
///
/// The vertices of a large layer are sampled by their hash, so that every copy of a sampled vertex is seen.
fn shared_vertex_fraction(paths: &Paths) -> f64 {
    let sampling_period = paths.coords.len().div_ceil(MAX_SAMPLED_VERTICES).max(1) as u64;
    // For each vertex, the only feature that has it, or `None` once a second feature has been seen.
    let mut sole_owners = FxHashMap::<[u64; 2], Option<u32>>::default();
    for ring in paths.paths.iter().filter(|path| path.is_ring()) {
        for vertex in paths.coords_of(ring) {
            let key = vertex.to_array().map(f64::to_bits);
            if (FxBuildHasher.hash_one(key) >> 32).is_multiple_of(sampling_period) {
                sole_owners.entry(key).or_insert(Some(ring.feature)).take_if(|owner| *owner != ring.feature);
            }
        }
    }
    let shared_count = sole_owners.values().filter(|owner| owner.is_none()).count();
    shared_count as f64 / sole_owners.len().max(1) as f64
}

/// Returns the field that would colour the layer best. Of two that are equally good, it is the first.
fn best_class_field(sample: &Features) -> Option<&str> {
    let mut best_field = None;
    let mut best_score = MIN_CLASS_SCORE;
    for column in &sample.columns {
        let score = class_score(column, sample.count);
        if score > best_score {
            best_field = Some(column.name.as_str());
            best_score = score;
        }
    }
    best_field
}

fn is_named_like_classes(field: &str) -> bool {
    let field = field.to_lowercase();
    // `DN` and `value` are what GIS programs call the cell value when they turn a raster into polygons.
    CLASS_WORDS.iter().any(|word| field.contains(word)) || ["dn", "value"].contains(&field.as_str())
}

fn is_named_like_bookkeeping(field: &str) -> bool {
    field.to_lowercase().split(['_', ' ']).any(|word| {
        word.ends_with("id")
            || word.starts_with("fid")
            || BOOKKEEPING_PREFIXES.iter().any(|prefix| word.starts_with(prefix))
    })
}

/// Rates how well a field would colour a layer: its entropy, weighted by its name, its type, and how often it is set.
fn class_score(column: &Column, row_count: usize) -> f64 {
    let mut counts = FxHashMap::<ValueKey, usize>::default();
    let mut has_fractions = false;
    column.for_each(|_, value| {
        has_fractions |= matches!(value, Value::Real(real) if real.fract() != 0.0);
        if !value.to_string().trim().is_empty() {
            *counts.entry(value.into()).or_default() += 1;
        }
    });
    if has_fractions || counts.len() > MAX_CLASSES {
        return 0.0;
    }
    let has_class_name = is_named_like_classes(&column.name);
    // A field with another value in most rows holds names or serial numbers.
    let is_mostly_unique = 2 * counts.len() > row_count;
    if !has_class_name && (is_mostly_unique || is_named_like_bookkeeping(&column.name)) {
        return 0.0;
    }

    let set_count = counts.values().sum::<usize>() as f64;
    let fractions = counts.values().map(|&count| count as f64 / set_count);
    let entropy_bits: f64 = fractions.map(|fraction| -fraction * fraction.log2()).sum();
    let name_weight = if has_class_name { 3.0 } else { 1.0 };
    let type_weight = if column.value_types().has_text { 1.0 } else { 0.8 };
    entropy_bits.min(MAX_USEFUL_BITS) * (name_weight * type_weight) * (set_count / row_count as f64).powi(2)
}
