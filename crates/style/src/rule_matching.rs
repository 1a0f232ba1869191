//! Finds the rules that each feature matches, and the distances from the camera at which each of them applies.
//!
//! Rules are identified by their index. The layer's own style counts as one more rule, after the last.

use drape_data::tiles::GeometryKinds;
use drape_data::{Features, ROWS_PER_PAGE};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::distances::DistanceRange;
use crate::fields::ValueKey;
use crate::filter::{BoundFilters, FilterPage};
use crate::rules::Styling;
use crate::style::Style;

/// A range of distances from the camera, and the rule that styles a feature within it.
#[derive(Clone, Copy)]
pub struct Band {
    pub rule: usize,
    pub distances: DistanceRange,
}

/// The bands of every feature of a layer. Features that match the same rules share one list.
pub struct RuleMatches {
    /// The distinct lists of bands. A feature with an empty list is not drawn.
    pub band_lists: Vec<Vec<Band>>,
    /// For each feature, its index in `band_lists`.
    pub list_of_feature: Vec<u32>,
}

impl RuleMatches {
    /// `styles` has the merged style of each rule, followed by the layer's own. `kinds` has an entry for each feature.
    pub fn new(styling: &Styling, styles: &[Style], features: &Features, kinds: &[GeometryKinds]) -> Self {
        let matcher = Matcher { styling, distances: styles.iter().map(DistanceRange::from_style).collect() };
        let filters = styling.rules.iter().map(|rule| &rule.filter).chain([&styling.filter]);
        let bound = BoundFilters::new(filters.map(|filter| Some(filter.as_ref()?.parsed())), features);
        let pages: Vec<PageMatches> = kinds
            .par_chunks(ROWS_PER_PAGE)
            .enumerate()
            .map(|(page, kinds)| matcher.match_page(&bound.page(page), kinds))
            .collect();

        // Each page has numbered its lists by itself. Renumber them for the whole layer.
        let mut band_lists = Vec::new();
        let mut list_indices = FxHashMap::default();
        let mut list_of_feature = Vec::with_capacity(features.count);
        for page in pages {
            let layer_index = |rules: Vec<usize>| {
                *list_indices.entry(rules).or_insert_with_key(|rules| {
                    band_lists.push(matcher.bands(rules));
                    band_lists.len() as u32 - 1
                })
            };
            let layer_indices: Vec<u32> = page.rule_lists.into_iter().map(layer_index).collect();
            list_of_feature.extend(page.list_of_row.into_iter().map(|list| layer_indices[list as usize]));
        }
        Self { band_lists, list_of_feature }
    }
}

/// The rules that the features of one page match.
struct PageMatches {
    /// The distinct lists of matching rules.
    rule_lists: Vec<Vec<usize>>,
    /// For each row, its index in `rule_lists`.
    list_of_row: Vec<u32>,
}

struct Matcher<'a> {
    styling: &'a Styling,
    /// The distances of each rule, followed by those of the layer's own style.
    distances: Vec<DistanceRange>,
}

impl Matcher<'_> {
    /// Fills `rules` with those that a row matches, up to the first that applies at every distance.
    fn match_row(&self, page: &FilterPage, row: usize, kinds: GeometryKinds, rules: &mut Vec<usize>) {
        // This is the index of both the layer's own filter and its own style.
        let layer = self.styling.rules.len();
        rules.clear();
        if !page.matches(layer, row) {
            return;
        }
        for (index, rule) in self.styling.rules.iter().enumerate() {
            if rule.geometry.is_none_or(|kind| kind.is_among(kinds)) && page.matches(index, row) {
                rules.push(index);
                if self.distances[index] == DistanceRange::ALL {
                    return;
                }
            }
        }
        if rules.is_empty() {
            rules.push(layer);
        }
    }

    fn match_page(&self, page: &FilterPage, kinds: &[GeometryKinds]) -> PageMatches {
        let mut rule_lists = Vec::new();
        let mut list_indices = FxHashMap::<Vec<usize>, u32>::default();
        let mut rules = Vec::new();
        let mut evaluate = |row: usize| {
            self.match_row(page, row, kinds[row], &mut rules);
            if let Some(&index) = list_indices.get(&rules) {
                return index;
            }
            let index = rule_lists.len() as u32;
            list_indices.insert(rules.clone(), index);
            rule_lists.push(rules.clone());
            index
        };

        // An imported style with hundreds of categories has hundreds of rules that all test one field. Those are
        // evaluated once for each distinct value, and not for each row.
        let mut list_by_value = FxHashMap::default();
        let list_of_row = (0..page.row_count).map(|row| match page.sole_value(row) {
            Some(value) => *list_by_value.entry((ValueKey::from(value), kinds[row])).or_insert_with(|| evaluate(row)),
            None => evaluate(row),
        });
        let list_of_row = list_of_row.collect();
        PageMatches { rule_lists, list_of_row }
    }

    /// Gives each of `rules` the part of its distances that earlier rules have not taken.
    fn bands(&self, rules: &[usize]) -> Vec<Band> {
        let mut bands = Vec::new();
        let mut free_ranges = vec![DistanceRange::ALL];
        for &rule in rules {
            let wanted = self.distances[rule];
            if wanted.is_empty() {
                continue;
            }
            // A hidden rule takes its distances from later rules, but draws nothing there.
            let is_hidden = self.styling.rules.get(rule).is_some_and(|rule| rule.hidden);
            if !is_hidden {
                let taken = free_ranges.iter().map(|free| free.intersection(wanted)).filter(|range| !range.is_empty());
                bands.extend(taken.map(|distances| Band { rule, distances }));
            }
            free_ranges =
                free_ranges.iter().flat_map(|free| free.difference(wanted)).filter(|range| !range.is_empty()).collect();
        }
        bands
    }
}
