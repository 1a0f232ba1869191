//! Recognises a layer of contour lines, and draws it as a topographic map would: thin lines, with stronger and
//! labelled index contours among them.

use bevy_color::Alpha;
use drape_data::{Column, Features};
use drape_style::{Filter, Rule, Style, Width, quote_name};

use super::outcome::AutoStyle;
use super::palette::{CONTOUR_COLOUR, CONTOUR_LABEL_COLOUR};
use super::title::LayerTitle;

/// A field whose name contains one of these may hold the heights of contours.
const HEIGHT_WORDS: [&str; 6] = ["elev", "contour", "altitud", "hoehe", "höhe", "cota"];
/// Pipes and cables have fields like these too, so they only count in a layer that is named like contours.
const AMBIGUOUS_HEIGHT_WORDS: [&str; 6] = ["ele", "alt", "z", "level", "height", "depth"];
/// Words that suggest a layer of contours.
const CONTOUR_WORDS: [&str; 5] = ["contour", "isohyps", "isobath", "courbe", "curvas"];

/// The smallest number of distinct heights that can show an even spacing.
const MIN_LEVELS: usize = 3;
/// Some levels between the lowest and the highest contour may have no line. There may be at most this many levels for
/// each height that occurs.
const MAX_LEVELS_PER_HEIGHT: f64 = 3.0;

/// Returns a style for contours, if the layer has lines and a field of evenly spaced heights.
///
/// The field is looked for in `sample`, which has some of the rows of `features`.
pub fn style(features: &Features, sample: &Features, title: &LayerTitle) -> Option<AutoStyle> {
    if features.counts().lines == 0 {
        return None;
    }
    let mut height_columns = sample.columns.iter().filter(|column| is_height_field(&column.name, title));
    let (field, levels) = height_columns.find_map(|column| Some((&column.name, Levels::detect(column)?)))?;

    let ordinary_style =
        Style::default().with_stroke(CONTOUR_COLOUR.with_alpha(0.5), Width::Pixels(0.7)).with_legend(false);
    let index_style = Style::default()
        .with_stroke(CONTOUR_COLOUR.with_alpha(0.8), Width::Pixels(1.3))
        .with_label(field)
        .with_label_size(10.0)
        .with_label_colour(CONTOUR_LABEL_COLOUR)
        .with_label_priority(-10);

    let mut auto_style = AutoStyle::from(ordinary_style);
    auto_style.styling.rules.push(Rule::new(levels.index_filter(field)?, index_style).with_name("Index contours"));
    auto_style.notes.push(format!("`{}` is drawn as contours of `{field}`, {} apart", features.name, levels.interval));
    Some(auto_style)
}

fn is_height_field(field: &str, title: &LayerTitle) -> bool {
    let field = field.to_lowercase();
    HEIGHT_WORDS.iter().any(|word| field.contains(word))
        || (title.contains_any(&CONTOUR_WORDS) && field.split('_').any(|word| AMBIGUOUS_HEIGHT_WORDS.contains(&word)))
}

/// Evenly spaced heights: each is `offset` plus a multiple of `interval`.
struct Levels {
    interval: f64,
    offset: f64,
}

impl Levels {
    /// Returns the spacing of the numbers in `column`, if it is even.
    fn detect(column: &Column) -> Option<Self> {
        let mut heights: Vec<f64> = column.to_vec().iter().filter_map(|value| value.number()).map(round_off).collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup();
        if heights.len() < MIN_LEVELS {
            return None;
        }
        let lowest = heights[0];
        let highest = heights[heights.len() - 1];
        let interval = round_off(heights.windows(2).map(|pair| pair[1] - pair[0]).min_by(f64::total_cmp)?);
        let offset = round_off(lowest - (lowest / interval).round() * interval);

        let is_on_a_level = |height: &f64| {
            let steps = (height - offset) / interval;
            (steps - steps.round()).abs() < 1e-3
        };
        // Arbitrary whole numbers are all multiples of one, but they leave most of those multiples unused.
        let uses_most_levels = (highest - lowest) / interval < MAX_LEVELS_PER_HEIGHT * heights.len() as f64;
        (uses_most_levels && heights.iter().all(is_on_a_level)).then_some(Self { interval, offset })
    }

    /// Selects every fifth level, or every fourth if that gives rounder numbers, as 100 is for an interval of 25.
    fn index_filter(&self, field: &str) -> Option<Filter> {
        let Self { interval, offset } = self;
        let mantissa = interval / 10_f64.powf(interval.log10().floor());
        let period = if [2.5, 5.0].contains(&round_off(mantissa)) { 4 } else { 5 };
        let field = quote_name(field);
        let height = if *offset == 0.0 { field } else { format!("({field} - {offset})") };
        Filter::new(&format!("round({height} / {interval}) % {period} = 0")).ok()
    }
}

/// Rounds to four decimals, to remove floating-point noise. Adding zero turns −0 into 0.
fn round_off(number: f64) -> f64 {
    (number * 1e4).round() / 1e4 + 0.0
}
