//! Combines a layer's rules and classified attributes. Both the symbols and the legend are read from the result.
//!
//! Rules are identified by their index. The layer's own style counts as one more rule, after the last.
//! Features are not resolved one by one, but as [`Look`]s: groups of features that are styled alike.

use drape_data::tiles::GeometryKinds;
use drape_data::{Features, Value};

use crate::fields::Field;
use crate::looks::{Look, Looks};
use crate::rule_matching::{Band, RuleMatches};
use crate::rules::Styling;
use crate::scales::{ColourScale, FieldSubset, SizeScale};
use crate::simplestyle::Simplestyle;
use crate::style::Style;
use crate::symbol::Symbol;
use crate::symbol_builder::SymbolBuilder;

const DEFAULT_WIDTH_RANGE_PX: [f64; 2] = [1.0, 8.0];
const DEFAULT_MARKER_SIZE_RANGE_PX: [f64; 2] = [4.0, 24.0];

/// A property of a symbol that an attribute can decide.
#[derive(Clone, Copy, PartialEq)]
pub enum Channel {
    Colour,
    Width,
    MarkerSize,
}

/// Maps the values of an attribute to the values of a [`Channel`].
pub enum Scale {
    Colours(ColourScale),
    Sizes(SizeScale),
}

/// One attribute that decides one channel, for the features of some rules.
pub struct Classification {
    pub channel: Channel,
    /// The name of the attribute.
    pub field: String,
    /// The rules whose settings for the channel are the same, and which therefore share the scale.
    rules: Vec<usize>,
    pub scale: Scale,
}

impl Channel {
    /// Returns only those settings of `style` that configure this channel's attribute and scale.
    fn settings(self, style: &Style) -> Style {
        let mut settings = Style::default();
        match self {
            Self::Colour => {
                settings.colour_by = style.colour_by.clone();
                settings.scheme = style.scheme;
                settings.ramp = style.ramp;
                settings.ramp_reversed = style.ramp_reversed;
                settings.classes = style.classes;
                settings.breaks = style.breaks.clone();
            }
            Self::Width => {
                settings.width_by = style.width_by.clone();
                settings.width_range = style.width_range;
            }
            Self::MarkerSize => {
                settings.marker_size_by = style.marker_size_by.clone();
                settings.marker_size_range = style.marker_size_range;
            }
        }
        settings
    }

    /// Returns `None` for a channel of sizes if `values` has no numbers.
    fn scale(self, values: FieldSubset, settings: &Style) -> Option<Scale> {
        match self {
            Self::Colour => Some(Scale::Colours(ColourScale::new(values, settings))),
            Self::Width => {
                SizeScale::for_widths(values, settings.width_range.unwrap_or(DEFAULT_WIDTH_RANGE_PX)).map(Scale::Sizes)
            }
            Self::MarkerSize => {
                let diameters_px = settings.marker_size_range.unwrap_or(DEFAULT_MARKER_SIZE_RANGE_PX);
                SizeScale::for_areas(values, diameters_px).map(Scale::Sizes)
            }
        }
    }

    /// Returns whether a rule's own settings give this channel a fixed value, which then beats the layer's attribute.
    fn is_fixed_by(self, rule: &Style, kinds: GeometryKinds) -> bool {
        match self {
            Self::Colour => {
                let main_colour = if kinds.has_line() && !kinds.has_polygon() { rule.stroke } else { rule.fill };
                rule.colour_by.is_none() && main_colour.or(rule.colour).is_some()
            }
            Self::Width => rule.width_by.is_none() && rule.width.is_some(),
            Self::MarkerSize => rule.marker_size_by.is_none() && rule.marker_size.is_some(),
        }
    }
}

impl Scale {
    fn class_of(&self, value: &Value) -> Option<usize> {
        match self {
            Self::Colours(scale) => scale.class_of(value),
            Self::Sizes(scale) => Some(scale.step_of(value)),
        }
    }
}

/// The intermediate state of applying a [`Styling`] to a layer.
pub struct Resolver<'a> {
    pub styling: &'a Styling,
    /// The style of each rule merged over the layer's, followed by the layer's own.
    pub styles: Vec<Style>,
    pub matches: RuleMatches,
    pub looks: Looks,
    /// Empty until [`Resolver::classify`] is called.
    pub classifications: Vec<Classification>,
    has_z: bool,
}

impl<'a> Resolver<'a> {
    /// Matches `features` against the rules, and groups them into looks.
    pub fn new(styling: &'a Styling, features: &Features) -> Self {
        let mut styles: Vec<Style> = styling.rules.iter().map(|rule| rule.style.over(&styling.style)).collect();
        styles.push(styling.style.clone());
        let kinds = features.kinds();
        let matches = RuleMatches::new(styling, &styles, features, &kinds);
        let looks = Looks::new(features, kinds, &matches.list_of_feature);
        Self { styling, styles, matches, looks, classifications: Vec::new(), has_z: features.has_z() }
    }

    /// Builds a scale for each attribute that decides a channel, and splits the looks by its classes.
    pub fn classify(&mut self, features: &Features) {
        for channel in [Channel::Colour, Channel::Width, Channel::MarkerSize] {
            let settings_of_rule: Vec<Style> = self.styles.iter().map(|style| channel.settings(style)).collect();
            for (rule, settings) in settings_of_rule.iter().enumerate() {
                let Some((_, field_name)) = settings.attributes().next() else { continue };
                let is_classified = settings_of_rule[..rule].contains(settings);
                if !is_classified {
                    let rules =
                        (rule..settings_of_rule.len()).filter(|&other| settings_of_rule[other] == *settings).collect();
                    self.add_classification(features, channel, field_name, settings, rules);
                }
            }
        }
    }

    fn add_classification(
        &mut self,
        features: &Features,
        channel: Channel,
        field_name: &str,
        settings: &Style,
        rules: Vec<usize>,
    ) {
        let Some(field) = Field::find(features, field_name) else { return };
        // The scale is fitted only to the features that it will style.
        let uses_scale =
            |look: &Look| self.bands(look).iter().any(|band| self.applies(channel, &rules, band.rule, look.kinds));
        let look_uses_scale: Vec<bool> = self.looks.all.iter().map(uses_scale).collect();
        let includes = |feature: usize| {
            self.looks.look_of_feature.get(feature).is_some_and(|&look| look_uses_scale[look as usize])
        };
        let Some(scale) = channel.scale(FieldSubset { field, includes: &includes }, settings) else { return };

        let index = self.classifications.len();
        self.looks.split(
            field,
            |value| scale.class_of(value),
            |look, class, _| look.classes.extend(class.map(|class| (index, class))),
        );
        self.classifications.push(Classification { channel, field: field_name.to_owned(), rules, scale });
    }

    /// Returns the rules that style a look, each with the distances at which it does.
    pub fn bands(&self, look: &Look) -> &[Band] {
        &self.matches.band_lists[look.band_list as usize]
    }

    /// Returns whether a classification of `channel` that `rules` share styles the features of `rule`.
    fn applies(&self, channel: Channel, rules: &[usize], rule: usize, kinds: GeometryKinds) -> bool {
        rules.contains(&rule)
            && self.styling.rules.get(rule).is_none_or(|rule| !channel.is_fixed_by(&rule.style, kinds))
    }

    /// Returns the classifications that style features of these `kinds` under `rule`, each with its index.
    pub fn classifications_for(
        &self,
        rule: usize,
        kinds: GeometryKinds,
    ) -> impl Iterator<Item = (usize, &Classification)> {
        self.classifications
            .iter()
            .enumerate()
            .filter(move |(_, classification)| self.applies(classification.channel, &classification.rules, rule, kinds))
    }

    /// Returns a builder for a symbol of `rule`, in which no classification has set anything yet.
    pub fn symbol_builder<'r>(
        &'r self,
        rule: usize,
        kinds: GeometryKinds,
        simplestyle: &'r Simplestyle,
    ) -> SymbolBuilder<'r> {
        let rule_opacity = self.styling.rules.get(rule).and_then(|rule| rule.style.opacity).unwrap_or(1.0);
        SymbolBuilder {
            style: &self.styles[rule],
            kinds,
            simplestyle,
            class_colour: None,
            class_width_px: None,
            class_marker_size_px: None,
            rule_opacity: rule_opacity.clamp(0.0, 1.0) as f32,
            has_z: self.has_z,
        }
    }

    /// Returns the symbol of `look` in one of its bands.
    pub fn symbol(&self, look: &Look, Band { rule, distances }: Band) -> Symbol {
        let mut builder = self.symbol_builder(rule, look.kinds, &look.simplestyle);
        for (index, classification) in self.classifications_for(rule, look.kinds) {
            let class = look.class_in(index);
            match (&classification.scale, classification.channel) {
                (Scale::Colours(scale), _) => builder.class_colour = Some(scale.colour_of(class)),
                (Scale::Sizes(scale), Channel::Width) => builder.class_width_px = class.map(|step| scale.size_px(step)),
                (Scale::Sizes(scale), _) => builder.class_marker_size_px = class.map(|step| scale.size_px(step)),
            }
        }
        builder.build(rule, distances)
    }
}
