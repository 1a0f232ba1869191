//! A styling, applied to the features of a layer.

use drape_data::Features;
use drape_data::tiles::GeometryKinds;

use crate::fields::Field;
use crate::looks::{Look, Looks, Simplestyle};
use crate::rule_matching::{Band, Choices};
use crate::scales::{Sizing, Subset, Theme};
use crate::symbol::{Symbol, SymbolInputs};
use crate::{Legend, Style, Styling};

const USUAL_WIDTHS_PX: [f64; 2] = [1.0, 8.0];
const USUAL_MARKER_SIZES_PX: [f64; 2] = [4.0, 24.0];

/// The symbols of every feature.
#[derive(Debug, Default)]
pub struct Symbology {
    /// For each look, a symbol for each band of distances. In the order in which features first have them.
    pub looks: Vec<Vec<Symbol>>,
    /// The look of each feature.
    pub look_of_feature: Vec<u32>,
    /// The key to them.
    pub legend: Legend,
}

/// What an attribute decides.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Channel {
    Colour,
    Width,
    MarkerSize,
}

pub(crate) enum Scale {
    Colours(Theme),
    Sizes(Sizing),
}

/// One attribute, as it styles the features of some rules.
pub(crate) struct Classification {
    pub channel: Channel,
    pub field: String,
    pub rules: Vec<usize>,
    pub scale: Scale,
}

impl Channel {
    /// The keys of a style that say how it goes by an attribute.
    fn keys(self, style: &Style) -> Style {
        let Style { colour_by, scheme, ramp, ramp_reversed, classes, breaks, .. } = style.clone();
        let Style { width_by, width_range, marker_size_by, marker_size_range, .. } = style.clone();
        match self {
            Self::Colour => Style { colour_by, scheme, ramp, ramp_reversed, classes, breaks, ..Default::default() },
            Self::Width => Style { width_by, width_range, ..Default::default() },
            Self::MarkerSize => Style { marker_size_by, marker_size_range, ..Default::default() },
        }
    }

    fn scale(self, subset: Subset, keys: &Style) -> Option<Scale> {
        let sizes =
            |set: Option<[f64; 2]>, usual, power| Sizing::new(subset, set.unwrap_or(usual), power).map(Scale::Sizes);
        match self {
            Self::Colour => Some(Scale::Colours(Theme::new(subset, keys))),
            Self::Width => sizes(keys.width_range, USUAL_WIDTHS_PX, 1.0),
            Self::MarkerSize => sizes(keys.marker_size_range, USUAL_MARKER_SIZES_PX, 2.0),
        }
    }

    /// Whether a rule spells out what the layer's style would take from an attribute.
    fn is_overruled(self, rule: &Style, kinds: GeometryKinds) -> bool {
        let own_colour = if kinds.has_line() && !kinds.has_polygon() { rule.stroke } else { rule.fill };
        match self {
            Self::Colour => rule.colour_by.is_none() && own_colour.or(rule.colour).is_some(),
            Self::Width => rule.width_by.is_none() && rule.width.is_some(),
            Self::MarkerSize => rule.marker_size_by.is_none() && rule.marker_size.is_some(),
        }
    }
}

/// A symbology in the making.
pub(crate) struct Resolver<'a> {
    pub styling: &'a Styling,
    /// Those of the rules over the layer's, and then that.
    pub styles: Vec<Style>,
    pub choices: Choices,
    pub looks: Looks,
    pub classifications: Vec<Classification>,
    has_z: bool,
}

impl<'a> Resolver<'a> {
    fn new(styling: &'a Styling, features: &Features) -> Self {
        let of_rules = styling.rules.iter().map(|rule| rule.style.over(&styling.style));
        let styles: Vec<Style> = of_rules.chain([styling.style.clone()]).collect();
        let kinds = features.kinds();
        let choices = Choices::new(styling, &styles, features, &kinds);
        Self {
            styling,
            styles,
            looks: Looks::new(features, kinds, &choices.of_feature),
            choices,
            classifications: Vec::new(),
            has_z: features.has_z(),
        }
    }

    pub fn bands(&self, look: &Look) -> &[Band] {
        &self.choices.all[look.choice as usize]
    }

    fn applies(&self, channel: Channel, rules: &[usize], rule: usize, kinds: GeometryKinds) -> bool {
        rules.contains(&rule) && self.styling.rules.get(rule).is_none_or(|own| !channel.is_overruled(&own.style, kinds))
    }

    /// Parts the looks by each attribute that decides `channel`.
    fn classify(&mut self, channel: Channel, features: &Features) {
        let keys: Vec<Style> = self.styles.iter().map(|style| channel.keys(style)).collect();
        for (first, own) in keys.iter().enumerate() {
            let Some((_, name)) = own.attributes().next().filter(|_| !keys[..first].contains(own)) else { continue };
            let Some(field) = Field::find(features, name) else { continue };
            let rules: Vec<usize> = (first..keys.len()).filter(|&rule| keys[rule] == *own).collect();
            let takes_part =
                |look: &Look| self.bands(look).iter().any(|band| self.applies(channel, &rules, band.rule, look.kinds));
            let members: Vec<bool> = self.looks.all.iter().map(takes_part).collect();
            let is_member =
                |feature: usize| self.looks.of_feature.get(feature).is_some_and(|&look| members[look as usize]);
            let Some(scale) = channel.scale(Subset { field, is_member: &is_member }, own) else { continue };

            let class_of = |value: &_| match &scale {
                Scale::Colours(theme) => theme.class_of(value),
                Scale::Sizes(sizing) => Some(sizing.step_of(value)),
            };
            let number = self.classifications.len();
            self.looks
                .divide(field, class_of, |look, class, _| look.classes.extend(class.map(|class| (number, class))));
            self.classifications.push(Classification { channel, field: name.to_owned(), rules, scale });
        }
    }

    /// The classifications that style a look under one rule, with their numbers.
    pub fn classifications_of(
        &self,
        rule: usize,
        kinds: GeometryKinds,
    ) -> impl Iterator<Item = (usize, &Classification)> {
        self.classifications
            .iter()
            .enumerate()
            .filter(move |(_, own)| self.applies(own.channel, &own.rules, rule, kinds))
    }

    /// With nothing from any attribute.
    pub fn plain_inputs<'r>(
        &'r self,
        rule: usize,
        kinds: GeometryKinds,
        simplestyle: &'r Simplestyle,
    ) -> SymbolInputs<'r> {
        let opacity = self.styling.rules.get(rule).and_then(|rule| rule.style.opacity).unwrap_or(1.0).clamp(0.0, 1.0);
        let style = &self.styles[rule];
        SymbolInputs {
            style,
            kinds,
            simplestyle,
            themed: None,
            width_px: None,
            size_px: None,
            opacity: opacity as f32,
            has_z: self.has_z,
        }
    }

    pub fn symbol(&self, look: &Look, Band { rule, distances }: Band) -> Symbol {
        let mut inputs = self.plain_inputs(rule, look.kinds, &look.simplestyle);
        for (number, classification) in self.classifications_of(rule, look.kinds) {
            let class = look.class_in(number);
            match (&classification.scale, classification.channel) {
                (Scale::Colours(theme), _) => inputs.themed = Some(theme.colour_of(class)),
                (Scale::Sizes(sizing), Channel::Width) => inputs.width_px = class.map(|step| sizing.size_px(step)),
                (Scale::Sizes(sizing), _) => inputs.size_px = class.map(|step| sizing.size_px(step)),
            }
        }
        inputs.symbol(rule, distances)
    }
}

impl Symbology {
    /// Applies `styling` to `features`. A field that they lack has no values.
    pub fn new(styling: &Styling, features: &Features) -> Self {
        let mut resolver = Resolver::new(styling, features);
        for channel in [Channel::Colour, Channel::Width, Channel::MarkerSize] {
            resolver.classify(channel, features);
        }
        let symbols = |look: &Look| resolver.bands(look).iter().map(|&band| resolver.symbol(look, band)).collect();
        let looks = resolver.looks.all.iter().map(symbols).collect();
        Self { looks, legend: Legend::new(&resolver), look_of_feature: resolver.looks.of_feature }
    }

    /// Those of one feature. One that is left out has none.
    pub fn symbols(&self, feature: u32) -> &[Symbol] {
        self.look_of_feature.get(feature as usize).map_or(&[], |&look| &self.looks[look as usize])
    }
}

/// Whether each feature is drawn, at some distance.
pub fn shown_features(styling: &Styling, features: &Features) -> Vec<bool> {
    if styling.filter.is_none() && styling.rules.iter().all(|rule| !rule.hidden) {
        return vec![true; features.count];
    }
    let Choices { all, of_feature } = Resolver::new(styling, features).choices;
    of_feature.into_iter().map(|choice| !all[choice as usize].is_empty()).collect()
}
