//! The colours of a grid of measurements.

use bevy_color::{ColorToPacked, Srgba};
use drape_data::{Column, Features, Grid, Measurements, Picture, Value};
use rustc_hash::FxHashMap;

use crate::breaks::rounded;
use crate::colours::{MOST_CATEGORIES, premultiplied};
use crate::fields::Field;
use crate::scales::{Classes, Subset, Theme, number_label};
use crate::{Legend, LegendPart, LegendRow, Scheme, Style};

const MOST_SAMPLES: usize = 100_000;
/// So many of the values at each end may lie beyond a smooth ramp, so that a few wild cells do not take it all.
const OUTLYING_SHARE: f64 = 0.002;

enum Colouring {
    /// The file's own.
    Palette(FxHashMap<i64, Srgba>),
    Classes(Theme),
    Smooth([f64; 2]),
}

/// A grid's values, as the keys of a style colour them.
pub struct GridColours<'a> {
    grid: &'a Measurements,
    style: &'a Style,
    colouring: Colouring,
}

fn sorted_sample(grid: &Measurements) -> Vec<f64> {
    let values = &grid.values.values;
    let sampled = values.iter().step_by((values.len() / MOST_SAMPLES) | 1).filter(|value| !value.is_nan());
    // A rare class may have been stepped over.
    let mut sample: Vec<f64> =
        sampled.map(|&value| value.into()).chain(grid.classes.keys().map(|&value| value as f64)).collect();
    sample.sort_by(f64::total_cmp);
    sample
}

/// The ends are round numbers, unless that would move them far.
fn smooth_range(sorted: &[f64]) -> [f64; 2] {
    let outlying = (sorted.len() as f64 * OUTLYING_SHARE) as usize;
    let [low, high] =
        [outlying, sorted.len().saturating_sub(outlying + 1)].map(|at| sorted.get(at).copied().unwrap_or(0.0));
    let [low, high] =
        if low < high { [low, high] } else { [sorted.first(), sorted.last()].map(|end| end.copied().unwrap_or(0.0)) };
    [low, high].map(|end| Some(rounded(end)).filter(|round| (round - end).abs() < 0.05 * (high - low)).unwrap_or(end))
}

impl<'a> GridColours<'a> {
    /// A palette in the file holds, unless the style says how to colour.
    pub fn new(grid: &'a Measurements, style: &'a Style) -> Self {
        let has_class_keys =
            style.scheme.is_some_and(|own| own != Scheme::Ramp) || style.classes.is_some() || style.breaks.is_some();
        let has_keys = has_class_keys || style.scheme.is_some() || style.ramp.is_some();
        let own: FxHashMap<_, _> = grid
            .classes
            .iter()
            .filter_map(|(&value, class)| Some((value, Srgba::from_u8_array(class.colour?))))
            .collect();
        // A ramp says that bare whole numbers are amounts.
        let are_amounts =
            style.ramp.is_some() && grid.classes.values().all(|class| class.name.is_none() && class.colour.is_none());
        let colouring = if !own.is_empty() && !has_keys {
            Colouring::Palette(own)
        } else if has_class_keys || (!grid.classes.is_empty() && style.scheme.is_none() && !are_amounts) {
            let sample = Features { columns: vec![Column::new("value", sorted_sample(grid))], ..Default::default() };
            let keys =
                Style { scheme: style.scheme.or((!has_class_keys).then_some(Scheme::Categories)), ..style.clone() };
            let theme =
                Field::find(&sample, "value").map(|field| Theme::new(Subset { field, is_member: &|_| true }, &keys));
            theme.map_or(Colouring::Smooth([0.0; 2]), Colouring::Classes)
        } else {
            Colouring::Smooth(smooth_range(&sorted_sample(grid)))
        };
        Self { grid, style, colouring }
    }

    fn along_ramp(&self, share: f32) -> Srgba {
        let share = if self.style.ramp_reversed == Some(true) { 1.0 - share } else { share };
        self.style.ramp.unwrap_or_default().colour(share)
    }

    fn colour_of(&self, value: f32) -> Srgba {
        match &self.colouring {
            _ if value.is_nan() => Srgba::NONE,
            Colouring::Palette(colours) => colours.get(&(value as i64)).copied().unwrap_or(Srgba::NONE),
            Colouring::Classes(theme) => theme.colour_of(theme.class_of(&Value::Real(value.into()))),
            Colouring::Smooth([low, high]) => {
                self.along_ramp(((f64::from(value) - low) / (high - low).max(1e-300)) as f32)
            }
        }
    }

    /// Whether each cell has one of a few colours, which must not be blended.
    pub fn has_classes(&self) -> bool {
        !matches!(self.colouring, Colouring::Smooth(_))
    }

    /// The whole grid in its colours.
    pub fn picture(&self) -> Picture {
        let pixels =
            Grid::from_fn(self.grid.values.size, |x, y| premultiplied(self.colour_of(self.grid.values.at(x, y))));
        Picture { bounds: self.grid.bounds, pixels, source: None, notes: Vec::new() }
    }

    /// The key to those.
    pub fn legend(&self) -> Legend {
        let listing = |rows: Vec<LegendRow>, unlisted| LegendPart {
            field: self.grid.unit.clone(),
            rows,
            unlisted,
            ..Default::default()
        };
        let part = match &self.colouring {
            _ if self.style.legend == Some(false) => return Legend::default(),
            &Colouring::Smooth([low, high]) if low == high => {
                listing(vec![LegendRow::from_colour(number_label(low), self.along_ramp(0.0))], 0)
            }
            Colouring::Smooth(range) => {
                LegendPart::from_ramp(self.grid.unit.clone(), range.map(number_label), |share| self.along_ramp(share))
            }
            Colouring::Classes(theme)
                if self.grid.classes.is_empty() || !matches!(theme.classes, Classes::Categories(_)) =>
            {
                let rows = theme
                    .names
                    .iter()
                    .zip(&theme.colours)
                    .map(|(name, &colour)| LegendRow::from_colour(name.clone(), colour));
                listing(rows.collect(), theme.unnamed)
            }
            _ => {
                let rows = self.grid.classes.iter().map(|(&value, class)| {
                    LegendRow::from_colour(
                        class.name.clone().unwrap_or(value.to_string()),
                        self.colour_of(value as f32),
                    )
                });
                let mut rows: Vec<_> = rows.filter(|row| row.colour().alpha > 0.0).collect();
                let unlisted = rows.drain(MOST_CATEGORIES.min(rows.len())..).count();
                listing(rows, unlisted)
            }
        };
        Legend(vec![part])
    }
}
