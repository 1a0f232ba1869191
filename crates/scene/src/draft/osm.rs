//! Fits the built-in style for OpenStreetMap to the fields that a layer has.

use std::path::Path;

use bevy::prelude::*;
use drape_data::Features;
use drape_style::{Extrusion, FieldNames, GeometryKind, Rule, Style, Styling, TAGS_COLUMN, Width, shown_features};
use serde::Deserialize;

use super::Draft;
use super::sample::Sample;

const CREDIT: &str = "© OpenStreetMap contributors";
/// Only OpenStreetMap's data has these.
const TELLING_FIELDS: [&str; 4] = [TAGS_COLUMN, "osm_id", "osm_way_id", "osm_type"];
/// What GDAL calls the layers of an extract.
const EXTRACT_LAYERS: [&str; 5] = ["points", "lines", "multilinestrings", "multipolygons", "other_relations"];
const FAINT_LINE: Srgba = Srgba::new(0.35, 0.33, 0.3, 0.6);
/// Extracts often keep one tag under such a name.
const STAND_INS: [&str; 3] = ["fclass", "type", "class"];
const MAIN_TAGS: [&str; 6] = ["highway", "waterway", "railway", "landuse", "natural", "place"];
/// A layer that is not all of an extract takes the style if that knows so many of its features.
const LEAST_KNOWN: f64 = 0.6;

/// `assets/styles/openstreetmap.toml`.
#[derive(Deserialize)]
struct Fragment {
    layer: [Styling; 3],
}

/// A field that has the values of a tag.
#[derive(Clone, Copy)]
struct StandIn<'a> {
    field: &'a str,
    tag: &'a str,
}

/// For a layer that is surely from OpenStreetMap.
pub fn credit_for(features: &Features) -> Option<String> {
    has_any(features, &TELLING_FIELDS).then(|| CREDIT.to_owned())
}

/// The rules for the kinds of geometry that a layer has.
fn rules_for(features: &Features, fragment: &str) -> Option<Vec<Rule>> {
    let Fragment { layer: sections } = toml::from_str(fragment).ok()?;
    let counts = features.counts();
    let kinds = [
        (GeometryKind::Polygon, counts.polygons),
        (GeometryKind::Line, counts.lines),
        (GeometryKind::Point, counts.points),
    ];
    let is_mixed = kinds.iter().filter(|&&(_, count)| count > 0).count() > 1;
    let mut rules = Vec::new();
    for (section, (kind, _)) in sections.into_iter().zip(kinds).rev().filter(|(_, (_, count))| *count > 0) {
        for mut rule in section.rules {
            rule.geometry = is_mixed.then_some(kind);
            rules.push(rule);
        }
    }
    Some(rules)
}

/// Those of `rules` that can fit, in the layer's own words.
fn adapted(rules: &[Rule], names: &FieldNames, stand_in: Option<StandIn>) -> Vec<Rule> {
    let rename = |name: &str| match stand_in {
        Some(StandIn { field, tag }) if tag == name => Some(field.to_owned()),
        _ => names.has(name).then(|| name.to_owned()),
    };
    let adapt = |rule: &Rule| {
        let mut rule = rule.clone();
        rule.filter = Some(rule.filter?.with_renamed_fields(rename)?);
        rule.style.label.take_if(|field| !names.has(field));
        Some(rule)
    };
    rules.iter().filter_map(adapt).collect()
}

/// The share of a layer that some rule shows.
fn known_share(rules: &[Rule], sample: &Sample) -> f64 {
    let mut rules = rules.to_vec();
    rules.iter_mut().for_each(|rule| rule.geometry = None);
    rules.push(Rule::hide_remaining());
    let shown = shown_features(&Styling { rules, ..default() }, sample);
    shown.iter().filter(|&&is_shown| is_shown).count() as f64 / shown.len().max(1) as f64
}

/// A layer that was picked out of an extract is wanted whole. What the rules would leave out is drawn faintly.
fn keep_all_in_sight(rules: &mut Vec<Rule>, features: &Features) {
    for rule in rules.iter_mut() {
        rule.hidden = false;
        rule.style.marker_size = rule.style.marker_size.map(|size| size.max(4.0));
    }
    let rest = rules.push_mut(Rule::default());
    if features.counts().lines > 0 {
        rest.style = Style::default().with_stroke(FAINT_LINE, Width::Pixels(0.8));
    }
    rest.style.marker_size = features.has_points().then_some(4.0);
}

fn has_any(features: &Features, names: &[&str]) -> bool {
    names.iter().any(|name| features.column(name).is_some())
}

/// The rules that show most of a layer, by its tags or by a field that stands in for one, and the share that they show.
fn best_rules(features: &Features, sample: &Sample, fragment: &str) -> Option<(Vec<Rule>, f64)> {
    let all_rules = rules_for(features, fragment)?;
    let names = FieldNames::new(features);
    let mut stand_ins = Vec::new();
    if !has_any(features, &[TAGS_COLUMN]) {
        for column in STAND_INS.into_iter().filter_map(|name| features.column(name)) {
            let missing_tags = MAIN_TAGS.into_iter().filter(|tag| !names.has(tag));
            stand_ins.extend(missing_tags.map(|tag| StandIn { field: &column.name, tag }));
        }
    }
    let trial = |stand_in| {
        let rules = adapted(&all_rules, &names, stand_in);
        let share = known_share(&rules, sample);
        (rules, share)
    };
    // The last wins a tie, and that is the one with no stand-in.
    stand_ins.into_iter().map(Some).chain([None]).map(trial).max_by(|(_, a), (_, b)| a.total_cmp(b))
}

pub fn draft(features: &Features, sample: &Sample, source: &Path, fragment: &str) -> Option<Draft> {
    let has_any = |names: &[&str]| has_any(features, names);
    if !has_any(&TELLING_FIELDS) && !has_any(&STAND_INS) && !has_any(&MAIN_TAGS) {
        return None;
    }
    let (mut rules, share) = best_rules(features, sample, fragment)?;
    let is_extract =
        source.extension().is_some_and(|own| ["osm", "pbf"].iter().any(|kind| own.eq_ignore_ascii_case(kind)));
    // Land use has the same words in any map, and its own classes deserve a legend.
    let is_credible = has_any(&TELLING_FIELDS) || features.counts().polygons == 0;
    let is_whole_extract = is_extract || (has_any(&[TAGS_COLUMN]) && EXTRACT_LAYERS.contains(&features.name.as_str()));
    if !(is_whole_extract || (is_credible && share >= LEAST_KNOWN)) {
        return None;
    }
    let mut draft = Draft { is_hidden: share == 0.0 && sample.count == features.count, ..default() };
    if !draft.is_hidden {
        match is_whole_extract {
            true => rules.push(Rule::hide_remaining()),
            false => keep_all_in_sight(&mut rules, features),
        }
        draft.styling.rules = rules;
        draft.styling.style.legend = Some(false);
        draft.styling.style.colour = Some(Srgba::gray(0.4).into());
    }
    // Nobody else calls roads by this field and these values.
    draft.credit =
        (features.column("highway").is_some_and(|own| own.name == "highway") && share > 0.0).then(|| CREDIT.to_owned());
    let note = match is_whole_extract {
        true => "has the built-in style for OpenStreetMap, which leaves out what it has no rule for".into(),
        false => format!("`{}` has the built-in style for OpenStreetMap's tags", features.name),
    };
    draft.notes.push(note);
    let is_guessed = |rule: &Rule| matches!(rule.style.extrude, Some(Extrusion::Metres(_)));
    if draft.styling.rules.iter().any(is_guessed) {
        draft.notes.push("buildings with no `height` or `building:levels` are drawn three storeys high".into());
    }
    Some(draft)
}
