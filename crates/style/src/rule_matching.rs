//! Chooses each feature's rules.

use drape_data::tiles::GeometryKinds;
use drape_data::{Features, ROWS_PER_PAGE};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::fields::ValueKey;
use crate::filter::{BoundFilters, Rows};
use crate::{Style, Styling};

/// Distances from the camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistanceRange {
    /// From here.
    pub nearest_m: f32,
    /// To here.
    pub furthest_m: f32,
}

impl DistanceRange {
    /// Further than anything is seen.
    pub const ALL: Self = Self { nearest_m: 0.0, furthest_m: 1e30 };

    fn of(style: &Style) -> Self {
        let [nearest_m, furthest_m] =
            [(style.min_distance, Self::ALL.nearest_m), (style.max_distance, Self::ALL.furthest_m)]
                .map(|(set, usual)| set.map_or(usual, |metres| (metres as f32).clamp(0.0, Self::ALL.furthest_m)));
        Self { nearest_m, furthest_m }
    }

    /// Whether a distance is among them.
    pub fn contains(self, distance_m: f64) -> bool {
        (self.nearest_m..self.furthest_m).contains(&(distance_m as f32))
    }

    fn is_empty(self) -> bool {
        self.nearest_m >= self.furthest_m
    }

    fn shared_with(self, other: Self) -> Self {
        Self { nearest_m: self.nearest_m.max(other.nearest_m), furthest_m: self.furthest_m.min(other.furthest_m) }
    }

    fn without(self, other: Self) -> [Self; 2] {
        [
            Self { furthest_m: self.furthest_m.min(other.nearest_m), ..self },
            Self { nearest_m: self.nearest_m.max(other.furthest_m), ..self },
        ]
    }
}

/// A rule, where it holds for some features. The layer's own style counts as the one after the last.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    pub rule: usize,
    pub distances: DistanceRange,
}

/// The bands that each feature has.
pub(crate) struct Choices {
    /// One that is empty is not drawn.
    pub all: Vec<Vec<Band>>,
    pub of_feature: Vec<u32>,
}

struct Chooser<'a> {
    styling: &'a Styling,
    /// Of each rule, and then of the layer's style.
    distances: Vec<DistanceRange>,
}

impl Chooser<'_> {
    /// The rules that fit a row, up to the first that holds at every distance.
    fn fitting(&self, rows: &Rows, row: usize, kinds: GeometryKinds, found: &mut Vec<usize>) {
        let own = self.styling.rules.len();
        found.clear();
        if !rows.fits(own, row) {
            return;
        }
        let has_geometry = |rule: usize| self.styling.rules[rule].geometry.is_none_or(|kind| kind.is_among(kinds));
        for rule in (0..own).filter(|&rule| has_geometry(rule) && rows.fits(rule, row)) {
            found.push(rule);
            if self.distances[rule] == DistanceRange::ALL {
                return;
            }
        }
        if found.is_empty() {
            found.push(own);
        }
    }

    /// The lists of fitting rules on one page, and which each row has.
    fn of_page(&self, rows: &Rows, kinds: &[GeometryKinds]) -> (Vec<Vec<usize>>, Vec<u32>) {
        let (mut lists, mut known, mut found) = (Vec::new(), FxHashMap::<Vec<usize>, u32>::default(), Vec::new());
        let mut choose = |row: usize| {
            self.fitting(rows, row, kinds[row], &mut found);
            known.get(&found).copied().unwrap_or_else(|| {
                known.insert(found.clone(), lists.len() as u32);
                lists.push(found.clone());
                lists.len() as u32 - 1
            })
        };
        // Hundreds of categories are hundreds of rules on one field.
        let mut by_value = FxHashMap::default();
        let of_row = |row: usize| match rows.sole_value(row) {
            Some(value) => *by_value.entry((ValueKey::from(value), kinds[row])).or_insert_with(|| choose(row)),
            None => choose(row),
        };
        let of_rows = (0..rows.count).map(of_row).collect();
        (lists, of_rows)
    }

    /// Gives each of `rules` the distances that those before it have left.
    fn bands(&self, rules: &[usize]) -> Vec<Band> {
        let (mut bands, mut free) = (Vec::new(), vec![DistanceRange::ALL]);
        for &rule in rules.iter().filter(|&&rule| !self.distances[rule].is_empty()) {
            let own = self.distances[rule];
            if self.styling.rules.get(rule).is_none_or(|rule| !rule.hidden) {
                let taken = free.iter().map(|part| part.shared_with(own)).filter(|part| !part.is_empty());
                bands.extend(taken.map(|distances| Band { rule, distances }));
            }
            free = free.iter().flat_map(|part| part.without(own)).filter(|part| !part.is_empty()).collect();
        }
        bands
    }
}

impl Choices {
    /// `styles` are those of the rules over the layer's, and then that.
    pub fn new(styling: &Styling, styles: &[Style], features: &Features, kinds: &[GeometryKinds]) -> Self {
        let chooser = Chooser { styling, distances: styles.iter().map(DistanceRange::of).collect() };
        let filters = styling.rules.iter().map(|rule| rule.filter.as_ref()).chain([styling.filter.as_ref()]);
        let bound = BoundFilters::new(filters, features);
        let pages: Vec<_> = kinds
            .par_chunks(ROWS_PER_PAGE)
            .enumerate()
            .map(|(page, kinds)| chooser.of_page(&bound.page(page), kinds))
            .collect();

        let mut all = Vec::new();
        let mut known = FxHashMap::default();
        let mut of_feature = Vec::with_capacity(features.count);
        for (lists, of_rows) in pages {
            let index = |rules: Vec<usize>| {
                *known.entry(rules).or_insert_with_key(|rules| {
                    all.push(chooser.bands(rules));
                    all.len() as u32 - 1
                })
            };
            let indices: Vec<u32> = lists.into_iter().map(index).collect();
            of_feature.extend(of_rows.into_iter().map(|list| indices[list as usize]));
        }
        Self { all, of_feature }
    }
}
