//! Turns the values of an attribute into colours, or into sizes.

use std::collections::BTreeMap;

use bevy_color::Srgba;
use drape_data::Value;
use glam::FloatExt;
use rustc_hash::FxHashMap;

use crate::breaks::{breaks, rounded};
use crate::colours::{MOST_CATEGORIES, UNKNOWN, categories};
use crate::fields::{Field, ValueKey};
use crate::key_formats::MAX_CLASSES;
use crate::{Scheme, Style};

/// A smooth ramp, or a range of sizes, has so many steps.
const STEPS: usize = 32;
/// Unless a style says otherwise, numbers with more values than this get a ramp.
const MOST_NUMBERED_CATEGORIES: usize = 12;
const USUAL_CLASSES: u32 = 5;

/// A field, for the features that it styles.
#[derive(Clone, Copy)]
pub(crate) struct Subset<'a, 's> {
    pub field: Field<'a>,
    pub is_member: &'s dyn Fn(usize) -> bool,
}

impl Subset<'_, '_> {
    fn for_each(self, mut visit: impl FnMut(&Value)) {
        let mut features = 0..;
        self.field.for_each(|value| {
            if features.next().is_some_and(self.is_member) && *value != Value::Null {
                visit(value);
            }
        });
    }

    /// The distinct values, or `most` of them.
    fn distinct(self, most: usize) -> FxHashMap<ValueKey, Value> {
        let mut values = FxHashMap::default();
        self.for_each(|value| {
            if values.len() < most {
                values.entry(value.into()).or_insert_with(|| value.clone());
            }
        });
        values
    }

    fn range(self) -> Option<[f64; 2]> {
        let [mut low, mut high] = [f64::MAX, f64::MIN];
        self.for_each(|value| {
            if let Some(number) = value.number() {
                [low, high] = [low.min(number), high.max(number)];
            }
        });
        (low <= high).then_some([low, high])
    }

    fn sorted_numbers(self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.for_each(|value| numbers.extend(value.number()));
        numbers.sort_unstable_by(f64::total_cmp);
        numbers
    }
}

/// A number for a legend.
pub fn number_label(number: f64) -> String {
    match number.abs() {
        size if size != 0.0 && !(1e-5..1e15).contains(&size) => format!("{:e}", number as f32),
        _ if number.fract() == 0.0 => number.to_string(),
        _ => (number as f32).to_string(),
    }
}

fn share_of(number: f64, [low, high]: [f64; 2]) -> f64 {
    ((number / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

fn nearest_step(share: f64) -> usize {
    (share * (STEPS - 1) as f64).round() as usize
}

pub(crate) enum Classes {
    /// The class of each value.
    Categories(FxHashMap<ValueKey, usize>),
    Breaks(Vec<f64>),
    /// A smooth ramp over this range.
    Steps([f64; 2]),
}

/// An attribute's values, in classes that each have a colour.
pub(crate) struct Theme {
    pub classes: Classes,
    pub colours: Vec<Srgba>,
    /// What each class is called, unless it is a step.
    pub names: Vec<String>,
    /// How many more categories there are, whose colours repeat these.
    pub unnamed: usize,
}

impl Theme {
    pub fn new(subset: Subset, style: &Style) -> Self {
        let has_many_numbers = || {
            subset.field.is_numeric() && subset.distinct(MOST_NUMBERED_CATEGORIES + 1).len() > MOST_NUMBERED_CATEGORIES
        };
        let scheme = match style.scheme {
            _ if style.breaks.is_some() => Scheme::Quantiles,
            Some(scheme) => scheme,
            None if style.classes.is_some() => Scheme::Quantiles,
            None if (style.ramp.is_some() && subset.field.is_numeric()) || has_many_numbers() => Scheme::Ramp,
            None => Scheme::Categories,
        };
        let Some(range) = (scheme != Scheme::Categories).then(|| subset.range()).flatten() else {
            return Self::of_categories(subset, style);
        };
        if scheme == Scheme::Ramp {
            let colours = ramp_colours(style, STEPS);
            return Self { classes: Classes::Steps(range), colours, names: Vec::new(), unnamed: 0 };
        }
        let count = style.classes.unwrap_or(USUAL_CLASSES).min(MAX_CLASSES) as usize;
        let breaks = style.breaks.clone().unwrap_or_else(|| breaks(&subset.sorted_numbers(), scheme, count));
        let labels: Vec<String> = breaks.iter().copied().map(number_label).collect();
        let name = |class: usize| match (class.checked_sub(1).map(|below| &labels[below]), labels.get(class)) {
            (Some(from), Some(to)) => format!("{from} to {to}"),
            (None, Some(to)) => format!("under {to}"),
            (Some(from), None) => format!("{from} and over"),
            (None, None) => number_label(range[0]),
        };
        let names: Vec<String> = (0..=breaks.len()).map(name).collect();
        Self { classes: Classes::Breaks(breaks), colours: ramp_colours(style, names.len()), names, unnamed: 0 }
    }

    fn of_categories(subset: Subset, style: &Style) -> Self {
        // Numbers sort by their value, and before any text.
        let order = |value: &Value| {
            let bits = value.number().map(|number| number.to_bits() ^ if number < 0.0 { u64::MAX } else { 1 << 63 });
            (bits.unwrap_or(u64::MAX), value.to_string())
        };
        let mut sorted = BTreeMap::<_, Vec<ValueKey>>::new();
        for (key, value) in subset.distinct(usize::MAX) {
            sorted.entry(order(&value)).or_default().push(key);
        }
        let names: Vec<String> = sorted.keys().take(MOST_CATEGORIES).map(|(_, name)| name.clone()).collect();
        let colours = match style.ramp {
            Some(_) => ramp_colours(style, names.len()),
            None => categories()[..names.len()].to_vec(),
        };
        let unnamed = sorted.len() - names.len();
        let classes = sorted.into_values().zip((0..MOST_CATEGORIES).cycle());
        let classes = classes.flat_map(|(keys, class)| keys.into_iter().map(move |key| (key, class))).collect();
        Self { classes: Classes::Categories(classes), colours, names, unnamed }
    }

    pub fn class_of(&self, value: &Value) -> Option<usize> {
        match &self.classes {
            Classes::Categories(classes) => classes.get(&value.into()).copied(),
            Classes::Breaks(breaks) => value.number().map(|number| breaks.partition_point(|&at| at <= number)),
            Classes::Steps(range) => value.number().map(|number| nearest_step(share_of(number, *range))),
        }
    }

    pub fn colour_of(&self, class: Option<usize>) -> Srgba {
        class.map_or(UNKNOWN, |class| self.colours[class])
    }
}

fn ramp_colours(style: &Style, count: usize) -> Vec<Srgba> {
    let share = |class: usize| if count > 1 { class as f32 / (count - 1) as f32 } else { 0.5 };
    let mut colours: Vec<_> = (0..count).map(|class| style.ramp.unwrap_or_default().colour(share(class))).collect();
    if style.ramp_reversed == Some(true) {
        colours.reverse();
    }
    colours
}

/// An attribute's numbers, as widths or as diameters.
pub(crate) struct Sizing {
    numbers: [f64; 2],
    sizes_px: [f64; 2],
    /// A number goes with this power of a size: 1 for a width, and 2 for the area of a marker.
    power: f64,
}

impl Sizing {
    pub fn new(subset: Subset, sizes_px: [f64; 2], power: f64) -> Option<Self> {
        Some(Self { numbers: subset.range()?, sizes_px, power })
    }

    /// A feature with no number takes the first.
    pub fn step_of(&self, value: &Value) -> usize {
        let [first, last] = self.sizes_px.map(|size| size.powf(self.power));
        let size_px =
            first.lerp(last, value.number().map_or(0.0, |own| share_of(own, self.numbers))).powf(self.power.recip());
        let [first_px, last_px] = self.sizes_px;
        nearest_step(if first_px == last_px { 0.0 } else { (size_px - first_px) / (last_px - first_px) })
    }

    pub fn size_px(&self, step: usize) -> f64 {
        self.sizes_px[0].lerp(self.sizes_px[1], step as f64 / (STEPS - 1) as f64)
    }

    /// A few round numbers with their sizes, for a legend.
    pub fn examples(&self) -> Vec<(String, f64)> {
        let [low, high] = self.numbers;
        let mut numbers = [low, low.midpoint(high), high].map(rounded).to_vec();
        numbers.dedup();
        numbers.into_iter().map(|number| (number_label(number), self.size_px(self.step_of(&number.into())))).collect()
    }
}
