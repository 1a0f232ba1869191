//! Scales, which map the values of an attribute to colours or to sizes.
//!
//! Even a continuous scale has a fixed number of steps, so that features fall into a few looks.

use std::collections::BTreeMap;

use bevy_color::Srgba;
use drape_data::Value;
use glam::FloatExt;
use rustc_hash::FxHashMap;

use crate::breaks::{MAX_CLASSES, breaks, round_to_two_digits};
use crate::colours::{MAX_CATEGORIES, NO_VALUE_COLOUR, category_colours};
use crate::fields::{Field, ValueKey};
use crate::style::Style;
use crate::values::Scheme;

/// How many steps a continuous ramp or a range of sizes has.
const STEPS: usize = 32;
/// By default, a numeric field with more distinct values than this gets a ramp rather than categories.
const MAX_NUMERIC_CATEGORIES: usize = 12;
const DEFAULT_CLASS_COUNT: u32 = 5;

/// The values of a field for some of a layer's features.
#[derive(Clone, Copy)]
pub struct FieldSubset<'a, 's> {
    pub field: Field<'a>,
    /// Returns whether the feature with this index is in the subset.
    pub includes: &'s dyn Fn(usize) -> bool,
}

impl FieldSubset<'_, '_> {
    /// Visits each value that is not null.
    fn visit(self, mut visitor: impl FnMut(&Value)) {
        let mut feature = 0;
        self.field.for_each(|value| {
            if (self.includes)(feature) && *value != Value::Null {
                visitor(value);
            }
            feature += 1;
        });
    }

    /// Returns the first `max_count` distinct values.
    fn distinct(self, max_count: usize) -> FxHashMap<ValueKey, Value> {
        let mut values = FxHashMap::default();
        self.visit(|value| {
            if values.len() < max_count {
                values.entry(value.into()).or_insert_with(|| value.clone());
            }
        });
        values
    }

    /// Returns the lowest and the highest number, if there are any numbers.
    fn range(self) -> Option<[f64; 2]> {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        self.visit(|value| {
            if let Some(number) = value.number() {
                low = low.min(number);
                high = high.max(number);
            }
        });
        (low <= high).then_some([low, high])
    }

    fn sorted_numbers(self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.visit(|value| numbers.extend(value.number()));
        numbers.sort_unstable_by(f64::total_cmp);
        numbers
    }
}

/// Formats a number for a legend, with no more digits than an `f32` has unless it is whole.
pub fn number_label(number: f64) -> String {
    if number != 0.0 && !(1e-5..1e15).contains(&number.abs()) {
        format!("{:e}", number as f32)
    } else if number.fract() == 0.0 {
        number.to_string()
    } else {
        (number as f32).to_string()
    }
}

/// Returns where `number` lies in a range, from 0 to 1.
fn fraction_of(number: f64, [low, high]: [f64; 2]) -> f64 {
    // Halving first keeps the differences of huge numbers finite.
    ((number / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

fn nearest_step(fraction: f64) -> usize {
    (fraction * (STEPS - 1) as f64).round() as usize
}

/// How a [`ColourScale`] finds the class of a value.
pub enum Classes {
    /// Each distinct value is looked up.
    Categories(FxHashMap<ValueKey, usize>),
    /// Numbers are divided at these rising boundaries.
    Breaks(Vec<f64>),
    /// This range of numbers is divided into [`STEPS`] even steps.
    Continuous([f64; 2]),
}

/// Puts the values of an attribute into classes, each of which has a colour.
pub struct ColourScale {
    pub classes: Classes,
    /// The colour of each class.
    pub colours: Vec<Srgba>,
    /// The legend's label for each class. Empty for a continuous ramp.
    pub labels: Vec<String>,
    /// How many more categories there are than classes. They reuse the classes in turn.
    pub unlisted: usize,
}

impl ColourScale {
    pub fn new(values: FieldSubset, style: &Style) -> Self {
        let scheme = choose_scheme(values, style);
        if scheme == Scheme::Categories {
            return Self::categorical(values, style);
        }
        let Some(range) = values.range() else { return Self::categorical(values, style) };
        if scheme == Scheme::Ramp {
            let colours = ramp_colours(style, STEPS);
            return Self { classes: Classes::Continuous(range), colours, labels: Vec::new(), unlisted: 0 };
        }

        let class_count = style.classes.unwrap_or(DEFAULT_CLASS_COUNT).min(MAX_CLASSES) as usize;
        let breaks = style.breaks.clone().unwrap_or_else(|| breaks(&values.sorted_numbers(), scheme, class_count));
        let label = |class: usize| {
            let lower = class.checked_sub(1).map(|below| number_label(breaks[below]));
            let upper = breaks.get(class).copied().map(number_label);
            match (lower, upper) {
                (Some(lower), Some(upper)) => format!("{lower} to {upper}"),
                (None, Some(upper)) => format!("under {upper}"),
                (Some(lower), None) => format!("{lower} and over"),
                // There are no breaks if all numbers are the same.
                (None, None) => number_label(range[0]),
            }
        };
        let labels: Vec<String> = (0..=breaks.len()).map(label).collect();
        Self { classes: Classes::Breaks(breaks), colours: ramp_colours(style, labels.len()), labels, unlisted: 0 }
    }

    fn categorical(values: FieldSubset, style: &Style) -> Self {
        // Values that read the same, such as 1 and 1.0, are one category.
        let mut categories = BTreeMap::<(u64, String), Vec<ValueKey>>::new();
        for (key, value) in values.distinct(usize::MAX) {
            categories.entry(category_order(&value)).or_default().push(key);
        }
        let labels: Vec<String> = categories.keys().take(MAX_CATEGORIES).map(|(_, label)| label.clone()).collect();
        let colours = match style.ramp {
            Some(_) => ramp_colours(style, labels.len()),
            None => category_colours()[..labels.len()].to_vec(),
        };
        let unlisted = categories.len() - labels.len();

        let mut classes = FxHashMap::default();
        for (index, keys) in categories.into_values().enumerate() {
            classes.extend(keys.into_iter().map(|key| (key, index % MAX_CATEGORIES)));
        }
        Self { classes: Classes::Categories(classes), colours, labels, unlisted }
    }

    /// Returns `None` for a value that is null, or that is text on a scale of numbers.
    pub fn class_of(&self, value: &Value) -> Option<usize> {
        match &self.classes {
            Classes::Categories(classes) => classes.get(&value.into()).copied(),
            Classes::Breaks(breaks) => value.number().map(|number| breaks.partition_point(|&lower| lower <= number)),
            Classes::Continuous(range) => value.number().map(|number| nearest_step(fraction_of(number, *range))),
        }
    }

    pub fn colour_of(&self, class: Option<usize>) -> Srgba {
        class.map_or(NO_VALUE_COLOUR, |class| self.colours[class])
    }
}

/// Returns the scheme that `style` names, or else the one that its other keys and the values suggest.
fn choose_scheme(values: FieldSubset, style: &Style) -> Scheme {
    // With explicit breaks, any scheme that has classes would do.
    if style.breaks.is_some() {
        return Scheme::Quantiles;
    }
    if let Some(scheme) = style.scheme {
        return scheme;
    }
    if style.classes.is_some() {
        return Scheme::Quantiles;
    }
    let has_many_values = || values.distinct(MAX_NUMERIC_CATEGORIES + 1).len() > MAX_NUMERIC_CATEGORIES;
    if values.field.is_numeric() && (style.ramp.is_some() || has_many_values()) {
        Scheme::Ramp
    } else {
        Scheme::Categories
    }
}

/// Returns a key that sorts numbers by their value, and all text after them. Its second part is the value's label.
fn category_order(value: &Value) -> (u64, String) {
    // Flipping these bits makes floats sort like unsigned integers.
    let sortable_bits = |number: f64| number.to_bits() ^ if number < 0.0 { u64::MAX } else { 1 << 63 };
    (value.number().map_or(u64::MAX, sortable_bits), value.to_string())
}

/// Returns `count` colours that are evenly spread over the ramp of `style`.
fn ramp_colours(style: &Style, count: usize) -> Vec<Srgba> {
    let ramp = style.ramp.unwrap_or_default();
    let fraction = |class: usize| if count > 1 { class as f32 / (count - 1) as f32 } else { 0.5 };
    let mut colours: Vec<Srgba> = (0..count).map(|class| ramp.colour(fraction(class))).collect();
    if style.ramp_reversed == Some(true) {
        colours.reverse();
    }
    colours
}

/// Maps the numbers of an attribute to the widths of lines or the diameters of markers, in [`STEPS`] steps.
pub struct SizeScale {
    /// The lowest and the highest number.
    range: [f64; 2],
    /// The sizes for those two numbers.
    sizes_px: [f64; 2],
    /// Numbers are linear in this power of the size: 1 for a width, and 2 for the area of a marker.
    exponent: f64,
}

impl SizeScale {
    /// Creates a scale that is linear in the width. Returns `None` if `values` has no numbers.
    pub fn for_widths(values: FieldSubset, widths_px: [f64; 2]) -> Option<Self> {
        Some(Self { range: values.range()?, sizes_px: widths_px, exponent: 1.0 })
    }

    /// Creates a scale that is linear in the area. Returns `None` if `values` has no numbers.
    pub fn for_areas(values: FieldSubset, diameters_px: [f64; 2]) -> Option<Self> {
        Some(Self { range: values.range()?, sizes_px: diameters_px, exponent: 2.0 })
    }

    /// Returns the step whose size is nearest to that of `value`. A value that is no number gets the first step.
    pub fn step_of(&self, value: &Value) -> usize {
        let [first_px, last_px] = self.sizes_px;
        if first_px == last_px {
            return 0;
        }
        let fraction = value.number().map_or(0.0, |number| fraction_of(number, self.range));
        let [first, last] = self.sizes_px.map(|size_px| size_px.powf(self.exponent));
        let size_px = first.lerp(last, fraction).powf(self.exponent.recip());
        nearest_step((size_px - first_px) / (last_px - first_px))
    }

    pub fn size_px(&self, step: usize) -> f64 {
        self.sizes_px[0].lerp(self.sizes_px[1], step as f64 / (STEPS - 1) as f64)
    }

    /// Returns a label and a size for the lowest, the middle and the highest number, rounded for a legend.
    pub fn examples(&self) -> Vec<(String, f64)> {
        let [low, high] = self.range;
        let mut numbers = [low, low.midpoint(high), high].map(round_to_two_digits).to_vec();
        numbers.dedup();
        numbers.into_iter().map(|number| (number_label(number), self.size_px(self.step_of(&number.into())))).collect()
    }
}
