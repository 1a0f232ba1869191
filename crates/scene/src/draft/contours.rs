//! Contours: thin lines, of which every fifth is stronger and has its height.

use bevy::prelude::*;
use drape_data::{Column, Features};
use drape_style::{Filter, Rule, Width, quote_name, rgb};

use super::colour::CONTOUR_COLOUR;
use super::sample::Sample;
use super::{Draft, Title};

const HEIGHT_WORDS: [&str; 6] = ["elev", "contour", "altitud", "hoehe", "höhe", "cota"];
/// Pipes and cables have these too, so they count only in a layer that is named like contours.
const HEIGHT_NAMES: [&str; 6] = ["ele", "alt", "z", "level", "height", "depth"];
const TITLE_WORDS: [&str; 5] = ["contour", "isohyps", "isobath", "courbe", "curvas"];
const LEAST_LEVELS: usize = 3;
const LABEL_COLOUR: Srgba = rgb(0x5c3a1a);

/// Evenly spaced heights.
struct Levels {
    interval: f64,
    /// Of them all from a multiple of that.
    offset: f64,
}

fn tidy(number: f64) -> f64 {
    (number * 1e4).round() / 1e4 + 0.0
}

impl Levels {
    fn of(column: &Column) -> Option<Self> {
        let mut heights: Vec<f64> = column.to_vec().iter().filter_map(|value| value.number()).map(tidy).collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup();
        let interval = tidy(heights.windows(2).map(|pair| pair[1] - pair[0]).min_by(f64::total_cmp)?);
        let offset = tidy(heights[0] - (heights[0] / interval).round() * interval);
        let is_level = |height: &f64| {
            let steps = (height - offset) / interval;
            (steps - steps.round()).abs() < 1e-3
        };
        // Any whole numbers are multiples of one, but few of those multiples are there.
        let is_dense = (heights.last()? - heights[0]) / interval < 3.0 * heights.len() as f64;
        (heights.len() >= LEAST_LEVELS && is_dense && heights.iter().all(is_level)).then_some(Self { interval, offset })
    }

    /// Every fifth, or every fourth where that is the rounder number, as 100 is for 25.
    fn index_filter(&self, field: &str) -> Option<Filter> {
        let leading = self.interval / 10_f64.powf(self.interval.log10().floor());
        let every = if [2.5, 5.0].contains(&tidy(leading)) { 4 } else { 5 };
        let (name, Self { interval, offset }) = (quote_name(field), self);
        let height = if *offset == 0.0 { name } else { format!("({name} - {offset})") };
        Filter::new(&format!("round({height} / {interval}) % {every} = 0")).ok()
    }
}

pub fn draft(features: &Features, sample: &Sample, title: &Title) -> Option<Draft> {
    let names_height = |column: &&Column| {
        let name = column.name.to_lowercase();
        HEIGHT_WORDS.iter().any(|word| name.contains(word))
            || (title.has(&TITLE_WORDS) && name.split('_').any(|part| HEIGHT_NAMES.contains(&part)))
    };
    let mut columns = sample.columns.iter().filter(names_height).filter(|_| features.counts().lines > 0);
    let (field, levels) = columns.find_map(|column| Some((&column.name, Levels::of(column)?)))?;

    let mut draft = Draft::default();
    let mut index = Rule::new(levels.index_filter(field)?, default());
    let style = &mut draft.styling.style;
    style.stroke = Some(CONTOUR_COLOUR.with_alpha(0.5).into());
    style.width = Some(Width::Pixels(0.7));
    style.legend = Some(false);
    index.style.stroke = Some(CONTOUR_COLOUR.with_alpha(0.8).into());
    index.style.width = Some(Width::Pixels(1.3));
    (index.style.label, index.style.label_size) = (Some(field.clone()), Some(10.0));
    index.style.label_colour = Some(LABEL_COLOUR.into());
    index.style.label_priority = Some(-10);
    draft.styling.rules.push(index.with_name("Index contours"));
    draft.notes.push(format!("`{}` is drawn as contours of `{field}`, {} apart", features.name, levels.interval));
    Some(draft)
}
