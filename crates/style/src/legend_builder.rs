//! Builds the legend of a vector layer. It lists only what the layer's features really use.
//!
//! Features are visited as [`Look`]s, which are groups of features that are styled alike. Each *band* of a look is a
//! rule that styles it, together with the range of camera distances in which it does.

use bevy_color::Srgba;
use drape_data::tiles::GeometryKinds;

use crate::colours::NO_VALUE_COLOUR;
use crate::distances::DistanceRange;
use crate::legend::{Legend, LegendPart, LegendRow};
use crate::looks::Look;
use crate::resolver::{Channel, Classification, Resolver, Scale};
use crate::scales::{Classes, number_label};
use crate::simplestyle::Simplestyle;
use crate::symbol_builder::SymbolBuilder;

/// Returns a section for the named rules, followed by one for each classification.
pub fn build_legend(resolver: &Resolver) -> Legend {
    let mut parts = vec![LegendPart { rows: rule_rows(resolver), ..LegendPart::default() }];
    for (index, classification) in resolver.classifications.iter().enumerate() {
        parts.extend(classification_part(resolver, index, classification));
    }
    parts.retain(|part| !part.rows.is_empty());
    Legend(parts)
}

/// Returns whether the legend may show `rule`.
fn is_listed(resolver: &Resolver, rule: usize) -> bool {
    resolver.styles[rule].legend != Some(false)
}

fn is_coloured_by_attribute(resolver: &Resolver, rule: usize, kinds: GeometryKinds) -> bool {
    resolver.classifications_for(rule, kinds).any(|(_, classification)| classification.channel == Channel::Colour)
}

/// Returns whether `channel` has any effect on features of these `kinds`.
fn is_affected(channel: Channel, kinds: GeometryKinds) -> bool {
    match channel {
        Channel::Colour => kinds.has_path() || kinds.has_point(),
        Channel::Width => kinds.has_path(),
        Channel::MarkerSize => kinds.has_point(),
    }
}

/// Returns a row for each named rule that some feature has, and then an "Other" row for the layer's own style.
fn rule_rows(resolver: &Resolver) -> Vec<LegendRow> {
    // For each rule, the first look that has a fixed colour under it.
    let mut samples = vec![None; resolver.styles.len()];
    for look in resolver.looks.all.iter().filter(|look| is_affected(Channel::Colour, look.kinds)) {
        for &band in resolver.bands(look) {
            if !is_coloured_by_attribute(resolver, band.rule, look.kinds) {
                samples[band.rule].get_or_insert((look, band));
            }
        }
    }

    let mut rows: Vec<LegendRow> = Vec::new();
    for (look, band) in samples.into_iter().flatten().filter(|(_, band)| is_listed(resolver, band.rule)) {
        let label = match resolver.styling.rules.get(band.rule) {
            Some(rule) => rule.name.clone(),
            None if rows.is_empty() => None,
            None => Some("Other".to_owned()),
        };
        let Some(label) = label else { continue };
        let symbol = resolver.symbol(look, band);
        if symbol.colour().is_some() && rows.iter().all(|row| row.label != label) {
            rows.push(LegendRow { label, symbol });
        }
    }
    rows
}

/// Returns the first listed rule under which the classification with this index styles `look`.
fn first_rule_using(resolver: &Resolver, look: &Look, classification: usize) -> Option<usize> {
    resolver.bands(look).iter().map(|band| band.rule).find(|&rule| {
        is_listed(resolver, rule)
            && resolver.classifications_for(rule, look.kinds).any(|(index, _)| index == classification)
    })
}

/// Returns the section for the classification with this `index`, or `None` if no listed feature uses it.
fn classification_part(resolver: &Resolver, index: usize, classification: &Classification) -> Option<LegendPart> {
    let affected = resolver.looks.all.iter().filter(|look| is_affected(classification.channel, look.kinds));
    let mut users = affected.filter_map(|look| Some((look, first_rule_using(resolver, look, index)?))).peekable();

    // All rows show the symbol of the first look, and differ only in the classified channel.
    let &(sample, rule) = users.peek()?;
    let no_simplestyle = Simplestyle::default();
    let sample_builder = || resolver.symbol_builder(rule, sample.kinds, &no_simplestyle);
    let row =
        |label: String, builder: SymbolBuilder| LegendRow { label, symbol: builder.build(rule, DistanceRange::ALL) };
    let colour_row =
        |label: String, colour: Srgba| row(label, SymbolBuilder { class_colour: Some(colour), ..sample_builder() });

    let mut part = LegendPart { field: Some(classification.field.clone()), ..LegendPart::default() };
    match &classification.scale {
        Scale::Sizes(scale) => {
            for (label, size_px) in scale.examples() {
                let mut builder = sample_builder();
                if classification.channel == Channel::Width {
                    builder.class_width_px = Some(size_px);
                } else {
                    builder.class_marker_size_px = Some(size_px);
                }
                // Where another attribute decides the colour, the sizes are shown in a neutral one.
                if is_coloured_by_attribute(resolver, rule, sample.kinds) {
                    builder.class_colour = Some(NO_VALUE_COLOUR);
                }
                part.rows.push(row(label, builder));
            }
        }
        Scale::Colours(scale) => {
            if let Classes::Continuous([low, high]) = scale.classes {
                part.rows.push(colour_row(number_label(low), *scale.colours.first()?));
                part.rows.push(colour_row(number_label(high), *scale.colours.last()?));
                part.ramp = scale.colours.clone();
            }
            for (label, &colour) in scale.labels.iter().zip(&scale.colours) {
                part.rows.push(colour_row(label.clone(), colour));
            }
            if users.any(|(look, _)| look.class_in(index).is_none()) {
                part.rows.push(colour_row("No value".into(), NO_VALUE_COLOUR));
            }
            part.unlisted = scale.unlisted;
        }
    }
    Some(part)
}
