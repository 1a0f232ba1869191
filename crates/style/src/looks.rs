//! Groups the features of a layer into *looks*: sets of features that agree in everything that their symbols depend on.
//!
//! The groups start coarse, and are split by one attribute at a time. Each split is one pass over one column, which
//! suits columns that are stored in pages on disk. Millions of features usually come down to a few looks.

use std::hash::Hash;

use drape_data::tiles::GeometryKinds;
use drape_data::{Features, Value};
use rustc_hash::FxHashMap;

use crate::fields::{Field, ValueKey};
use crate::simplestyle::{Simplestyle, style_columns};

/// What the features of one look have in common.
#[derive(Clone)]
pub struct Look {
    pub kinds: GeometryKinds,
    /// Which rules style the features, and at which distances from the camera. It is an index into
    /// [`RuleMatches::band_lists`](crate::rule_matching::RuleMatches::band_lists).
    pub band_list: u32,
    /// The class of the features in each classified attribute, as `(classification index, class)`. An attribute for
    /// which they have no value is left out.
    pub classes: Vec<(usize, usize)>,
    /// The attributes with which the features style themselves, such as `fill` and `stroke`.
    pub simplestyle: Simplestyle,
}

impl Look {
    /// Returns the look's class in the classification with this index.
    pub fn class_in(&self, classification: usize) -> Option<usize> {
        self.classes.iter().find(|&&(index, _)| index == classification).map(|&(_, class)| class)
    }
}

/// The looks of one layer.
pub struct Looks {
    /// Sorted by the first feature of each look.
    pub all: Vec<Look>,
    /// For each feature, its index in `all`.
    pub look_of_feature: Vec<u32>,
}

impl Looks {
    /// Groups features by their kinds of geometry, the rules that they match, and their simplestyle attributes.
    pub fn new(features: &Features, kinds: Vec<GeometryKinds>, band_list_of_feature: &[u32]) -> Self {
        let mut all = Vec::new();
        let mut indices = FxHashMap::default();
        let look_index = |(kinds, &band_list): (GeometryKinds, &u32)| {
            *indices.entry((kinds, band_list)).or_insert_with(|| {
                all.push(Look { kinds, band_list, classes: Vec::new(), simplestyle: Simplestyle::default() });
                all.len() as u32 - 1
            })
        };
        let look_of_feature = kinds.into_iter().zip(band_list_of_feature).map(look_index).collect();

        let mut looks = Self { all, look_of_feature };
        for (name, property_of) in style_columns(features) {
            let Some(field) = Field::find(features, name) else { continue };
            let store =
                |look: &mut Look, _: &ValueKey, value: &Value| *property_of(&mut look.simplestyle) = value.clone();
            looks.split(field, |value| ValueKey::from(value), store);
        }
        looks
    }

    /// Splits each look into one for each distinct `key` of its features' values in `field`.
    ///
    /// `init` is called once for each new look, with its key and the value of its first feature.
    pub fn split<K: Hash + Eq>(
        &mut self,
        field: Field,
        key: impl Fn(&Value) -> K,
        init: impl Fn(&mut Look, &K, &Value),
    ) {
        let old_looks = std::mem::take(&mut self.all);
        let mut new_indices = FxHashMap::default();
        let mut reassign = |index: &mut u32, value: &Value| {
            let old_look = &old_looks[*index as usize];
            *index = *new_indices.entry((*index, key(value))).or_insert_with_key(|(_, key)| {
                init(self.all.push_mut(old_look.clone()), key, value);
                self.all.len() as u32 - 1
            });
        };

        let mut remaining = self.look_of_feature.iter_mut();
        field.for_each(|value| {
            if let Some(index) = remaining.next() {
                reassign(index, value);
            }
        });
        // A column may be shorter than its layer.
        for index in remaining {
            reassign(index, &Value::Null);
        }
    }
}
