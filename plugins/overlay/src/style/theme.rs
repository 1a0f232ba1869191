//! Turns the values of an attribute into colours.

use std::collections::BTreeMap;

use bevy::prelude::*;
use drape_data::{Column, Value};
use rustc_hash::FxHashMap;

use super::colours::{CATEGORIES, UNKNOWN, ramp};
use super::component::Scheme;
use super::looks::ValueKey;

const RAMP_CLASSES: usize = 32;

/// What the colours of [`Style::colour_by`](crate::Style::colour_by) mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Legend {
    /// Each value with its colour, and how many more there are, whose colours repeat these.
    Categories(Vec<(String, Srgba)>, usize),
    /// The least and the greatest value, and the colours from one to the other.
    Ramp([f64; 2], Vec<Srgba>),
}

/// An attribute's values, in classes that each have a colour.
pub(super) struct Theme<'a> {
    pub column: &'a Column,
    pub legend: Legend,
    colours: Vec<Srgba>,
    /// The class of each value, unless it is a ramp.
    categories: FxHashMap<ValueKey, usize>,
}

/// The distinct values of `column`, or `most` of them.
fn distinct(column: &Column, most: usize) -> FxHashMap<ValueKey, Value> {
    let mut values = FxHashMap::default();
    column.for_each(|_, value| {
        if values.len() < most && *value != Value::Null {
            values.entry(value.into()).or_insert_with(|| value.clone());
        }
    });
    values
}

fn range(column: &Column) -> Option<[f64; 2]> {
    let [mut low, mut high] = [f64::MAX, f64::MIN];
    column.for_each(|_, value| {
        value.number().into_iter().for_each(|number| [low, high] = [low.min(number), high.max(number)])
    });
    (low <= high).then_some([low, high])
}

impl<'a> Theme<'a> {
    pub fn new(column: &'a Column, scheme: Option<Scheme>) -> Self {
        let has_many_numbers =
            || column.is_numeric() && distinct(column, CATEGORIES.len() + 1).len() > CATEGORIES.len();
        let is_ramp = scheme.map_or_else(has_many_numbers, |set| set == Scheme::Ramp);
        let Some(range) = is_ramp.then(|| range(column)).flatten() else { return Self::of_categories(column) };
        let colours: Vec<_> =
            (0..RAMP_CLASSES).map(|class| ramp((class as f64 / (RAMP_CLASSES - 1) as f64) as f32)).collect();
        Self { column, legend: Legend::Ramp(range, colours.clone()), colours, categories: default() }
    }

    fn of_categories(column: &'a Column) -> Self {
        // Numbers sort by their value, and before any text.
        let order = |value: &Value| {
            let bits = value.number().map(|number| number.to_bits() ^ if number < 0.0 { u64::MAX } else { 1 << 63 });
            (bits.unwrap_or(u64::MAX), value.to_string())
        };
        let mut sorted = BTreeMap::<_, Vec<ValueKey>>::new();
        for (key, value) in distinct(column, usize::MAX) {
            sorted.entry(order(&value)).or_default().push(key);
        }
        let listed = sorted.keys().zip(CATEGORIES).map(|((_, name), colour)| (name.clone(), colour)).collect();
        let legend = Legend::Categories(listed, sorted.len().saturating_sub(CATEGORIES.len()));
        let classes = sorted.into_values().zip((0..CATEGORIES.len()).cycle());
        let categories = classes.flat_map(|(keys, class)| keys.into_iter().map(move |key| (key, class))).collect();
        Self { column, legend, colours: CATEGORIES.into(), categories }
    }

    pub fn class_of(&self, value: &Value) -> Option<usize> {
        match self.legend {
            Legend::Categories(..) => self.categories.get(&value.into()).copied(),
            Legend::Ramp([low, high], _) => {
                let share = (value.number()? - low) / (high - low).max(f64::MIN_POSITIVE);
                Some(((share * (RAMP_CLASSES - 1) as f64).round() as usize).min(RAMP_CLASSES - 1))
            }
        }
    }

    pub fn colour_of(&self, value: &Value) -> Srgba {
        self.class_of(value).map_or(UNKNOWN, |class| self.colours[class])
    }
}
