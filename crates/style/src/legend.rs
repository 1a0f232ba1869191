//! What a layer's symbols mean. Drawing that is left to others.

use bevy_color::Srgba;

use crate::DistanceRange;
use crate::colours::UNKNOWN;
use crate::looks::{Look, Simplestyle};
use crate::scales::{Classes, number_label};
use crate::symbol::{FillSymbol, Symbol, SymbolInputs};
use crate::symbology::{Channel, Classification, Resolver, Scale};

/// A symbol and its meaning.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendRow {
    /// Its meaning.
    pub label: String,
    /// A sample.
    pub symbol: Symbol,
}

impl LegendRow {
    /// For ground of one colour.
    pub fn from_colour(label: String, colour: Srgba) -> Self {
        Self { label, symbol: Symbol { fill: Some(FillSymbol { colour, hatch: None }), ..Symbol::blank() } }
    }

    /// The colour that tells it from the other rows.
    pub fn colour(&self) -> Srgba {
        self.symbol.colour().unwrap_or(Srgba::NONE)
    }
}

/// The rules of a layer, or what one attribute decides.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LegendPart {
    /// That attribute.
    pub field: Option<String>,
    /// For a smooth ramp, its colours. The first two rows are then its ends.
    pub ramp: Vec<Srgba>,
    /// In order.
    pub rows: Vec<LegendRow>,
    /// How many more categories there are, whose colours repeat these.
    pub unlisted: usize,
}

impl LegendPart {
    /// A smooth ramp of `colour` at each share from 0 to 1, with what its two ends stand for.
    pub fn from_ramp(field: Option<String>, ends: [String; 2], colour: impl Fn(f32) -> Srgba) -> Self {
        const STEPS: u8 = 64;
        let rows = ends.into_iter().zip([0.0, 1.0]).map(|(label, share)| LegendRow::from_colour(label, colour(share)));
        let ramp = (0..=STEPS).map(|step| colour(f32::from(step) / f32::from(STEPS))).collect();
        Self { field, ramp, rows: rows.collect(), unlisted: 0 }
    }
}

/// The key to a layer. As a component, that to a grid or to the terrain.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component))]
pub struct Legend(pub Vec<LegendPart>);

impl Resolver<'_> {
    fn is_listed(&self, rule: usize) -> bool {
        self.styles[rule].legend != Some(false)
    }

    /// The named rules that some feature has, and then what the others have.
    fn rule_rows(&self) -> Vec<LegendRow> {
        let mut samples = vec![None; self.styles.len()];
        for look in &self.looks.all {
            for &band in self.bands(look) {
                let is_themed =
                    self.classifications_of(band.rule, look.kinds).any(|(_, own)| own.channel == Channel::Colour);
                if !is_themed && (look.kinds.has_path() || look.kinds.has_point()) {
                    samples[band.rule].get_or_insert((look, band));
                }
            }
        }
        let mut rows: Vec<LegendRow> = Vec::new();
        for (look, band) in samples.into_iter().flatten().filter(|(_, band)| self.is_listed(band.rule)) {
            let label = match self.styling.rules.get(band.rule) {
                Some(rule) => rule.name.clone(),
                None => (!rows.is_empty()).then(|| "Other".to_owned()),
            };
            let symbol = self.symbol(look, band);
            let label = label.filter(|label| symbol.colour().is_some() && rows.iter().all(|row| row.label != *label));
            rows.extend(label.map(|label| LegendRow { label, symbol }));
        }
        rows
    }

    fn part_of(&self, number: usize, classification: &Classification) -> Option<LegendPart> {
        let rule_of = |look: &Look| {
            let mut rules = self.bands(look).iter().map(|band| band.rule).filter(|&rule| self.is_listed(rule));
            rules.find(|&rule| self.classifications_of(rule, look.kinds).any(|(own, _)| own == number))
        };
        let shows = |look: &&Look| match classification.channel {
            Channel::Colour => look.kinds.has_path() || look.kinds.has_point(),
            Channel::Width => look.kinds.has_path(),
            Channel::MarkerSize => look.kinds.has_point(),
        };
        let mut members =
            self.looks.all.iter().filter(shows).filter_map(|look| Some((look, rule_of(look)?))).peekable();
        let (&(look, rule), simplestyle) = (members.peek()?, Simplestyle::default());
        let plain = || self.plain_inputs(rule, look.kinds, &simplestyle);
        let row =
            |label: String, inputs: SymbolInputs| LegendRow { label, symbol: inputs.symbol(rule, DistanceRange::ALL) };
        let coloured = |label: String, colour: Srgba| row(label, SymbolInputs { themed: Some(colour), ..plain() });

        let mut part = LegendPart { field: Some(classification.field.clone()), ..Default::default() };
        match &classification.scale {
            Scale::Sizes(sizing) => {
                let is_themed =
                    self.classifications_of(rule, look.kinds).any(|(_, own)| own.channel == Channel::Colour);
                let sized = |(label, size_px): (String, f64)| {
                    let (width_px, size_px) = if classification.channel == Channel::Width {
                        (Some(size_px), None)
                    } else {
                        (None, Some(size_px))
                    };
                    row(label, SymbolInputs { width_px, size_px, themed: is_themed.then_some(UNKNOWN), ..plain() })
                };
                part.rows = sizing.examples().into_iter().map(sized).collect();
            }
            Scale::Colours(theme) => {
                if let Classes::Steps(range) = theme.classes {
                    let ends = [theme.colours.first()?, theme.colours.last()?];
                    part.rows =
                        range.iter().zip(ends).map(|(&end, &colour)| coloured(number_label(end), colour)).collect();
                    part.ramp = theme.colours.clone();
                }
                part.rows
                    .extend(theme.names.iter().zip(&theme.colours).map(|(name, &own)| coloured(name.clone(), own)));
                if members.any(|(look, _)| look.class_in(number).is_none()) {
                    part.rows.push(coloured("No value".into(), UNKNOWN));
                }
                part.unlisted = theme.unnamed;
            }
        }
        Some(part)
    }
}

impl Legend {
    pub(crate) fn new(resolver: &Resolver) -> Self {
        let of_rules = LegendPart { rows: resolver.rule_rows(), ..Default::default() };
        let of_fields =
            resolver.classifications.iter().enumerate().filter_map(|(number, own)| resolver.part_of(number, own));
        Self([of_rules].into_iter().chain(of_fields).filter(|part| !part.rows.is_empty()).collect())
    }
}
