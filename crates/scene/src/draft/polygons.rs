//! What a layer of polygons is: classes that tile the ground, boundaries, water or buildings.

use std::hash::BuildHasher;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Column, Features, Value};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::{Bounds, signed_area};
use drape_style::{Scheme, ValueKey, Width, rgb};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::colour::{OUTLINE_COLOUR, WATER_WORDS};
use super::sample::Sample;
use super::{Draft, Title};

const BOUNDARY_WORDS: [&str; 8] = ["boundar", "border", "outline", "limit", "grenz", "extent", "watershed", "basin"];
const BUILDING_WORDS: [&str; 4] = ["building", "batiment", "bâtiment", "gebaeude"];
/// A field whose name has one of these is likelier to hold classes, or less likely.
const CLASS_WORDS: [&str; 17] = [
    "class", "cover", "use", "type", "kind", "categ", "zon", "soil", "veg", "habitat", "geol", "lith", "crop", "lulc",
    "clc", "gridcode", "legend",
];
const BOOKKEEPING_WORDS: [&str; 9] = ["id", "source", "date", "update", "creat", "edit", "version", "flag", "fid"];
const MAX_CLASSES: usize = 48;
/// A field tells too little below this. Two equal classes with no hint in their field's name come to 1.
const LEAST_SCORE: f64 = 0.5;

const WATER: Srgba = Srgba { alpha: 0.9, ..rgb(0x6fa8d6) };
const BUILDING: Srgba = rgb(0x9c5744);
/// Only its opacity counts.
const WASH: Srgba = Srgba::new(1.0, 1.0, 1.0, 0.4);
const CLASS_BORDER: Srgba = Srgba::new(0.1, 0.1, 0.1, 0.25);

/// Polygons tile the ground if so many of their vertices are shared, or if they fill so much of their box.
const LEAST_SHARED: f64 = 0.3;
const LEAST_FILLED: f64 = 0.85;
const MOST_VERTICES_COMPARED: usize = 100_000;
/// A few polygons that take so much of the ground are a boundary.
const LEAST_GROUND_SHARE: f64 = 0.2;
const MOST_BOUNDARIES: usize = 50;

fn area_m2(map: &Paths) -> f64 {
    let rings = map.paths.iter().filter(|path| path.is_ring());
    rings
        .map(|ring| signed_area(map.coords_of(ring)).abs() * if ring.kind == PathKind::Hole { -1.0 } else { 1.0 })
        .sum()
}

/// The share of the distinct vertices that two features have. Those of a large map are sampled by their hash.
fn shared_share(map: &Paths) -> f64 {
    let one_in = map.coords.len().div_ceil(MOST_VERTICES_COMPARED).max(1) as u64;
    let mut owners = FxHashMap::<[u64; 2], Option<u32>>::default();
    for ring in map.paths.iter().filter(|path| path.is_ring()) {
        let keys = map.coords_of(ring).iter().map(|at: &DVec2| at.to_array().map(f64::to_bits));
        for key in keys.filter(|key| (FxBuildHasher.hash_one(key) >> 32).is_multiple_of(one_in)) {
            owners.entry(key).or_insert(Some(ring.feature)).take_if(|owner| *owner != ring.feature);
        }
    }
    owners.values().filter(|owner| owner.is_none()).count() as f64 / owners.len().max(1) as f64
}

fn tiles_the_ground(map: &Paths) -> bool {
    let has_several = map.paths.iter().any(|path| path.feature != map.paths[0].feature);
    has_several
        && (area_m2(map) > LEAST_FILLED * map.bounds().size().element_product() || shared_share(map) > LEAST_SHARED)
}

fn names_classes(field: &str) -> bool {
    let name = field.to_lowercase();
    CLASS_WORDS.iter().any(|word| name.contains(word)) || ["dn", "value"].contains(&name.as_str())
}

/// How well a field would colour a map: the bits that it tells, weighed by its name and by how often it is there.
fn class_score(column: &Column, rows: usize) -> f64 {
    let (mut counts, mut has_fractions) = (FxHashMap::<ValueKey, usize>::default(), false);
    column.for_each(|_, value| {
        has_fractions |= matches!(value, Value::Real(real) if real.fract() != 0.0);
        if !value.to_string().trim().is_empty() {
            *counts.entry(value.into()).or_default() += 1;
        }
    });
    let (name, known) = (column.name.to_lowercase(), counts.values().sum::<usize>() as f64);
    let is_hinted = names_classes(&name);
    let is_bookkeeping = name.split(['_', ' ']).any(|part| {
        BOOKKEEPING_WORDS.iter().any(|word| part.starts_with(word) && (word.len() > 2 || part == *word))
            || part.ends_with("id")
    });
    // Without a hint, a value for nearly every row is a name or a number.
    let has_classes = counts.len() <= MAX_CLASSES && (is_hinted || 2 * counts.len() <= rows);
    if has_fractions || !has_classes || (is_bookkeeping && !is_hinted) {
        return 0.0;
    }
    let bits: f64 = counts.values().map(|&count| count as f64 / known).map(|share| -share * share.log2()).sum();
    let weight = if is_hinted { 3.0 } else { 1.0 } * if column.value_types().has_text { 1.0 } else { 0.8 };
    bits.min(3.0) * weight * (known / rows as f64).powi(2)
}

/// Of two that tell as much, the first.
fn class_field(sample: &Sample) -> Option<&str> {
    let scored = sample.columns.iter().rev().map(|column| (class_score(column, sample.count), &*column.name));
    scored.filter(|&(score, _)| score > LEAST_SCORE).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

pub fn draft(features: &Features, sample: &Sample, title: &Title, ground: Option<Bounds>) -> Option<Draft> {
    let middle_tile =
        features.tiles().and_then(|map| Some(map.around(map.tiles().get(map.tiles().len() / 2)?.bounds())));
    let map = middle_tile.as_ref().unwrap_or(&features.paths);
    let polygons = features.counts().polygons;
    let is_coverage = tiles_the_ground(map);
    let is_vast = |ground: Bounds| area_m2(map) > LEAST_GROUND_SHARE * ground.size().element_product();
    let is_boundary = title.has(&BOUNDARY_WORDS) || (polygons <= MOST_BOUNDARIES && ground.is_some_and(is_vast));

    let mut draft = Draft::default();
    let style = &mut draft.styling.style;
    if title.ends_with(&BUILDING_WORDS) {
        style.fill = Some(BUILDING.into());
    } else if let Some(field) = class_field(sample).filter(|_| is_coverage) {
        (style.colour_by, style.scheme) = (Some(field.to_owned()), Some(Scheme::Categories));
        (style.stroke, style.width) = (Some(CLASS_BORDER.into()), Some(Width::Pixels(0.6)));
        // A field that may only group them, as a district does, gets a lighter wash.
        style.fill = (!names_classes(field)).then_some(WASH.into());
        draft.notes.push(format!("`{}` is coloured by its field `{field}`", features.name));
    } else if title.ends_with(&WATER_WORDS) && !title.has(&BOUNDARY_WORDS) {
        style.fill = Some(WATER.into());
    } else if is_coverage || is_boundary {
        let width_px = if polygons <= MOST_BOUNDARIES { 2.0 } else { 1.0 };
        (style.fill, style.width) = (Some(Srgba::NONE.into()), Some(Width::Pixels(width_px)));
        (style.label_colour, style.label_size) = (Some(OUTLINE_COLOUR.into()), Some(12.0));
    } else {
        return None;
    }
    Some(draft)
}
