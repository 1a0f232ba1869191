//! The result of applying a [`Styling`] to the features of a layer.

use drape_data::Features;

use crate::legend::Legend;
use crate::legend_builder::build_legend;
use crate::looks::Look;
use crate::resolver::Resolver;
use crate::rules::Styling;
use crate::symbol::Symbol;

/// The symbols of every feature of a layer. Features that are drawn alike share one *look*.
#[derive(Debug, Default)]
pub struct Symbology {
    /// The symbols of each look, one for each of its ranges of distances. Looks are sorted by their first feature.
    pub looks: Vec<Vec<Symbol>>,
    /// For each feature, its index in [`Symbology::looks`].
    pub look_of_feature: Vec<u32>,
    /// The legend that explains the symbols.
    pub legend: Legend,
}

impl Symbology {
    /// Applies `styling` to `features`. A field that the layer lacks counts as null for every feature.
    pub fn new(styling: &Styling, features: &Features) -> Self {
        let mut resolver = Resolver::new(styling, features);
        resolver.classify(features);
        let symbols = |look: &Look| resolver.bands(look).iter().map(|&band| resolver.symbol(look, band)).collect();
        let looks = resolver.looks.all.iter().map(symbols).collect();
        Self { looks, legend: build_legend(&resolver), look_of_feature: resolver.looks.look_of_feature }
    }

    /// Returns the symbols of one feature. There are none if it is filtered out or hidden.
    pub fn symbols(&self, feature: u32) -> &[Symbol] {
        self.look_of_feature.get(feature as usize).map_or(&[], |&look| &self.looks[look as usize])
    }
}

/// Returns, for each feature, whether `styling` draws it at any distance.
pub fn shown_features(styling: &Styling, features: &Features) -> Vec<bool> {
    if styling.filter.is_none() && styling.rules.iter().all(|rule| !rule.hidden) {
        return vec![true; features.count];
    }
    let matches = Resolver::new(styling, features).matches;
    matches.list_of_feature.iter().map(|&list| !matches.band_lists[list as usize].is_empty()).collect()
}
