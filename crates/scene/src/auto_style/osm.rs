//! Fits the built-in style for OpenStreetMap to the fields that a layer has.
//!
//! OpenStreetMap's data arrives in many forms: a whole extract, a layer that was picked out of one with its tags as
//! fields, or a download that keeps one tag in a field such as `fclass`. The built-in rules are written in terms of
//! tags. They are adapted to the layer's fields, and are used if they then recognise enough of its features.

use std::path::Path;

use bevy_color::{Gray, Srgba};
use drape_data::Features;
use drape_style::{Extrusion, FieldNames, GeometryKind, Rule, Style, Styling, TAGS_COLUMN, Width, shown_features};
use serde::Deserialize;

use super::outcome::AutoStyle;
use super::palette::FAINT_LINE_COLOUR;

const BUILT_IN_STYLE: &str = include_str!("../../assets/openstreetmap.toml");
const CREDIT: &str = "© OpenStreetMap contributors";

/// Fields that only data from OpenStreetMap has.
const OSM_FIELDS: [&str; 4] = [TAGS_COLUMN, "osm_id", "osm_way_id", "osm_type"];
/// The names that GDAL gives the layers of an extract.
const EXTRACT_LAYERS: [&str; 5] = ["points", "lines", "multilinestrings", "multipolygons", "other_relations"];
/// The tags that say what a feature is.
const MAIN_TAGS: [&str; 6] = ["highway", "waterway", "railway", "landuse", "natural", "place"];
/// Fields in which downloads often keep the value of one of the [`MAIN_TAGS`].
const ALIAS_FIELDS: [&str; 3] = ["fclass", "type", "class"];

/// A layer that is not a whole extract takes the style if its rules recognise this fraction of the features.
const MIN_RECOGNISED_FRACTION: f64 = 0.6;
/// The smallest marker in a layer whose features must all stay visible.
const MIN_VISIBLE_MARKER_PX: f64 = 4.0;

/// The contents of [`BUILT_IN_STYLE`].
#[derive(Deserialize)]
struct StyleFile {
    /// The rules for polygons, for lines and for points.
    layer: [Styling; 3],
}

/// A field that is read as if it were a tag.
#[derive(Clone, Copy)]
struct TagAlias<'a> {
    field: &'a str,
    tag: &'a str,
}

/// The built-in rules as adapted to one layer.
struct FittedRules {
    rules: Vec<Rule>,
    /// The fraction of the sampled features that some rule shows.
    recognised_fraction: f64,
}

/// Returns the attribution for a layer that is certainly from OpenStreetMap.
pub fn osm_credit(features: &Features) -> Option<String> {
    has_any_field(features, &OSM_FIELDS).then(|| CREDIT.to_owned())
}

/// Returns the built-in style, if the layer looks like data from OpenStreetMap.
pub fn style(features: &Features, sample: &Features, address: &Path) -> Option<AutoStyle> {
    let has_osm_fields = has_any_field(features, &OSM_FIELDS);
    if !has_osm_fields && !has_any_field(features, &ALIAS_FIELDS) && !has_any_field(features, &MAIN_TAGS) {
        return None;
    }
    let FittedRules { mut rules, recognised_fraction } = best_fitting_rules(features, sample)?;
    let is_whole_extract = is_whole_extract(features, address);
    // Any map of land use has words like `forest`, and its own classes deserve a legend.
    // So polygons need more evidence.
    let is_plausible = has_osm_fields || features.counts().polygons == 0;
    if !(is_whole_extract || (is_plausible && recognised_fraction >= MIN_RECOGNISED_FRACTION)) {
        return None;
    }

    let mut auto_style = AutoStyle::default();
    let is_sampled_whole = sample.count == features.count;
    if recognised_fraction == 0.0 && is_sampled_whole {
        auto_style.is_hidden = true;
    } else {
        if is_whole_extract {
            rules.push(Rule::hide_remaining());
        } else {
            show_every_feature(&mut rules, features);
        }
        auto_style.styling.rules = rules;
        auto_style.styling.style = Style::default().with_legend(false).with_colour(Srgba::gray(0.4));
    }

    // Only OpenStreetMap describes roads with this field and these values.
    let has_highway_field = features.column("highway").is_some_and(|column| column.name == "highway");
    if has_highway_field && recognised_fraction > 0.0 {
        auto_style.credit = Some(CREDIT.to_owned());
    }

    auto_style.notes.push(if is_whole_extract {
        "has the built-in style for OpenStreetMap, which leaves out what it has no rule for".into()
    } else {
        format!("`{}` has the built-in style for OpenStreetMap's tags", features.name)
    });
    if auto_style.styling.rules.iter().any(|rule| matches!(rule.style.extrude, Some(Extrusion::Metres(_)))) {
        auto_style.notes.push("buildings with no `height` or `building:levels` are drawn three storeys high".into());
    }
    Some(auto_style)
}

fn has_any_field(features: &Features, names: &[&str]) -> bool {
    names.iter().any(|name| features.column(name).is_some())
}

/// Returns whether the layer has everything in its area: it is from an `.osm` or `.pbf` file, or
/// was converted from one.
fn is_whole_extract(features: &Features, address: &Path) -> bool {
    let extension = address.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("osm")
        || extension.eq_ignore_ascii_case("pbf")
        || (has_any_field(features, &[TAGS_COLUMN]) && EXTRACT_LAYERS.contains(&features.name.as_str()))
}

/// Tries the built-in rules as they are, and with each possible [`TagAlias`]. Returns those that recognise the most.
fn best_fitting_rules(features: &Features, sample: &Features) -> Option<FittedRules> {
    let built_in_rules = built_in_rules_for(features)?;
    let fields = FieldNames::new(features);
    let mut aliases = Vec::new();
    if !has_any_field(features, &[TAGS_COLUMN]) {
        for column in ALIAS_FIELDS.into_iter().filter_map(|name| features.column(name)) {
            let missing_tags = MAIN_TAGS.into_iter().filter(|tag| !fields.has(tag));
            aliases.extend(missing_tags.map(|tag| Some(TagAlias { field: &column.name, tag })));
        }
    }
    // `max_by` takes the last of equals, so the rules with no alias win a tie.
    aliases.push(None);
    let candidates = aliases.into_iter().map(|alias| {
        let rules = adapt_rules(&built_in_rules, &fields, alias);
        FittedRules { recognised_fraction: recognised_fraction(&rules, sample), rules }
    });
    candidates.max_by(|left, right| left.recognised_fraction.total_cmp(&right.recognised_fraction))
}

/// Returns the built-in rules for the kinds of geometry that the layer has: for points, then lines, then polygons.
fn built_in_rules_for(features: &Features) -> Option<Vec<Rule>> {
    let StyleFile { layer: [polygons, lines, points] } = toml::from_str(BUILT_IN_STYLE).ok()?;
    let counts = features.counts();
    let mut sections = vec![
        (GeometryKind::Point, points, counts.points),
        (GeometryKind::Line, lines, counts.lines),
        (GeometryKind::Polygon, polygons, counts.polygons),
    ];
    sections.retain(|&(_, _, count)| count > 0);
    let is_mixed = sections.len() > 1;

    let mut rules = Vec::new();
    for (kind, section, _) in sections {
        for mut rule in section.rules {
            rule.geometry = is_mixed.then_some(kind);
            rules.push(rule);
        }
    }
    Some(rules)
}

/// Rewrites `rules` in terms of the layer's fields, and drops those that could never match.
fn adapt_rules(rules: &[Rule], fields: &FieldNames, alias: Option<TagAlias>) -> Vec<Rule> {
    let field_for_tag = |tag: &str| match alias {
        Some(alias) if alias.tag == tag => Some(alias.field.to_owned()),
        _ => fields.has(tag).then(|| tag.to_owned()),
    };
    let mut adapted = Vec::new();
    for rule in rules {
        let Some(filter) = rule.filter.as_ref().and_then(|filter| filter.with_renamed_fields(field_for_tag)) else {
            continue;
        };
        let mut rule = rule.clone();
        rule.filter = Some(filter);
        rule.style.label.take_if(|field| !fields.has(field));
        adapted.push(rule);
    }
    adapted
}

fn recognised_fraction(rules: &[Rule], sample: &Features) -> f64 {
    let mut rules = rules.to_vec();
    // The sample has no geometry.
    for rule in &mut rules {
        rule.geometry = None;
    }
    rules.push(Rule::hide_remaining());
    let shown = shown_features(&Styling { rules, ..Styling::default() }, sample);
    shown.iter().filter(|&&is_shown| is_shown).count() as f64 / shown.len().max(1) as f64
}

/// Makes `rules` draw every feature, faintly if need be. The user has picked this layer out, and so wants all of it.
fn show_every_feature(rules: &mut Vec<Rule>, features: &Features) {
    for rule in rules.iter_mut() {
        rule.hidden = false;
        rule.style.marker_size = rule.style.marker_size.map(|size| size.max(MIN_VISIBLE_MARKER_PX));
    }
    let mut fallback = Rule::default();
    if features.counts().lines > 0 {
        fallback.style = Style::default().with_stroke(FAINT_LINE_COLOUR, Width::Pixels(0.8));
    }
    if features.has_points() {
        fallback.style.marker_size = Some(MIN_VISIBLE_MARKER_PX);
    }
    rules.push(fallback);
}
