//! Colours a raster of measurements, such as snow depth or land cover, by the keys of a style.

use bevy_color::{ColorToPacked, Srgba};
use drape_data::{Column, Features, Grid, Measurements, Picture, Value};
use rustc_hash::FxHashMap;

use crate::breaks::round_to_two_digits;
use crate::colours::{MAX_CATEGORIES, premultiplied};
use crate::fields::Field;
use crate::legend::{Legend, LegendPart, LegendRow};
use crate::scales::{Classes, ColourScale, FieldSubset, number_label};
use crate::style::Style;
use crate::values::Scheme;

/// Classes and ranges are computed from about this many cells.
const SAMPLE_COUNT: usize = 100_000;
/// This fraction of the cells may lie beyond each end of a continuous ramp, so that a few outliers do not flatten it.
const OUTLIER_FRACTION: f64 = 0.002;
/// An end of a continuous ramp is rounded only if that moves it by less than this fraction of the range.
const MAX_ROUNDING_FRACTION: f64 = 0.05;
/// A continuous ramp is tabulated at this many points, since evaluating it for each cell would be slow.
const RAMP_TABLE_SIZE: usize = 1024;

enum Colouring {
    /// The colour of each value, from the file's own palette.
    Palette(FxHashMap<i64, Srgba>),
    Classified(ColourScale),
    /// A ramp over a range of values, as a table of its colours.
    Continuous {
        range: [f64; 2],
        table: Vec<Srgba>,
    },
}

/// The colours that a style gives to the cells of a raster.
pub struct GridColours<'a> {
    grid: &'a Measurements,
    style: &'a Style,
    colouring: Colouring,
}

impl<'a> GridColours<'a> {
    /// Chooses how to colour `grid`. The file's palette is used unless `style` has a scheme, a ramp, classes or breaks.
    pub fn new(grid: &'a Measurements, style: &'a Style) -> Self {
        Self { grid, style, colouring: choose_colouring(grid, style) }
    }

    /// Returns whether each cell has one of a few colours. Such colours must not be blended between cells.
    pub fn has_classes(&self) -> bool {
        !matches!(self.colouring, Colouring::Continuous { .. })
    }

    /// Returns the whole grid as an image. Cells with no data are transparent.
    pub fn picture(&self) -> Picture {
        let values = &self.grid.values;
        let pixels = Grid::from_fn(values.size, |x, y| premultiplied(self.colour_of(values.at(x, y))));
        Picture { bounds: self.grid.bounds, pixels, source: None, notes: Vec::new() }
    }

    /// Returns the legend for the colours of [`GridColours::picture`].
    pub fn legend(&self) -> Legend {
        if self.style.legend == Some(false) {
            return Legend::default();
        }
        let part = match &self.colouring {
            &Colouring::Continuous { range: [low, high], .. } if low == high => {
                self.legend_part(vec![LegendRow::from_colour(number_label(low), ramp_colour(self.style, 0.0))], 0)
            }
            Colouring::Continuous { range, .. } => {
                let colour_at = |fraction| ramp_colour(self.style, fraction);
                LegendPart::from_ramp(self.grid.unit.clone(), range.map(number_label), colour_at)
            }
            Colouring::Classified(ColourScale { classes: Classes::Categories(_), .. })
                if !self.grid.classes.is_empty() =>
            {
                self.file_classes_legend()
            }
            Colouring::Classified(scale) => {
                let classes = scale.labels.iter().zip(&scale.colours);
                let rows = classes.map(|(label, &colour)| LegendRow::from_colour(label.clone(), colour));
                self.legend_part(rows.collect(), scale.unlisted)
            }
            Colouring::Palette(_) => self.file_classes_legend(),
        };
        Legend(vec![part])
    }

    /// Lists the visible classes of the file, by the names that it gives them.
    fn file_classes_legend(&self) -> LegendPart {
        let mut rows = Vec::new();
        for (&value, class) in &self.grid.classes {
            let colour = self.colour_of(value as f32);
            if colour.alpha > 0.0 {
                rows.push(LegendRow::from_colour(class.name.clone().unwrap_or(value.to_string()), colour));
            }
        }
        let unlisted = rows.len().saturating_sub(MAX_CATEGORIES);
        rows.truncate(MAX_CATEGORIES);
        self.legend_part(rows, unlisted)
    }

    fn legend_part(&self, rows: Vec<LegendRow>, unlisted: usize) -> LegendPart {
        LegendPart { field: self.grid.unit.clone(), ramp: Vec::new(), rows, unlisted }
    }

    fn colour_of(&self, value: f32) -> Srgba {
        if value.is_nan() {
            return Srgba::NONE;
        }
        match &self.colouring {
            Colouring::Palette(colours) => colours.get(&(value as i64)).copied().unwrap_or(Srgba::NONE),
            Colouring::Classified(scale) => scale.colour_of(scale.class_of(&Value::Real(value.into()))),
            Colouring::Continuous { range: [low, high], table } => {
                let fraction = (f64::from(value) - low) / (high - low).max(1e-300);
                table[(fraction.clamp(0.0, 1.0) * (RAMP_TABLE_SIZE - 1) as f64 + 0.5) as usize]
            }
        }
    }
}

fn choose_colouring(grid: &Measurements, style: &Style) -> Colouring {
    let asks_for_classes =
        style.scheme.is_some_and(|scheme| scheme != Scheme::Ramp) || style.classes.is_some() || style.breaks.is_some();
    if asks_for_classes {
        return classified(grid, style);
    }
    // The only scheme that is left is `Ramp`.
    if style.scheme.is_some() || grid.classes.is_empty() {
        return continuous(grid, style);
    }
    if style.ramp.is_none() {
        let palette =
            grid.classes.iter().filter_map(|(&value, class)| Some((value, Srgba::from_u8_array(class.colour?))));
        let palette: FxHashMap<i64, Srgba> = palette.collect();
        if !palette.is_empty() {
            return Colouring::Palette(palette);
        }
    } else if grid.classes.values().all(|class| class.name.is_none() && class.colour.is_none()) {
        // The file has a few whole numbers and says nothing about them. Asking for a ramp means that they are amounts.
        return continuous(grid, style);
    }
    classified(grid, &style.clone().with_scheme(Scheme::Categories))
}

fn classified(grid: &Measurements, style: &Style) -> Colouring {
    // A sample of the cells stands in for the features of a layer.
    let sample = Features { columns: vec![Column::new("value", sorted_sample(grid))], ..Features::default() };
    match Field::find(&sample, "value") {
        Some(field) => Colouring::Classified(ColourScale::new(FieldSubset { field, includes: &|_| true }, style)),
        None => continuous(grid, style),
    }
}

fn continuous(grid: &Measurements, style: &Style) -> Colouring {
    let table = (0..RAMP_TABLE_SIZE).map(|index| ramp_colour(style, index as f32 / (RAMP_TABLE_SIZE - 1) as f32));
    Colouring::Continuous { range: ramp_range(&sorted_sample(grid)), table: table.collect() }
}

fn ramp_colour(style: &Style, fraction: f32) -> Srgba {
    let fraction = if style.ramp_reversed == Some(true) { 1.0 - fraction } else { fraction };
    style.ramp.unwrap_or_default().colour(fraction)
}

fn sorted_sample(grid: &Measurements) -> Vec<f64> {
    let values = &grid.values.values;
    // An odd stride is never zero, and is less likely to keep hitting the same few columns.
    let stride = (values.len() / SAMPLE_COUNT) | 1;
    let mut sample: Vec<f64> =
        values.iter().step_by(stride).filter(|value| !value.is_nan()).map(|&value| value.into()).collect();
    // The stride may have missed a rare class.
    sample.extend(grid.classes.keys().map(|&value| value as f64));
    sample.sort_by(f64::total_cmp);
    sample
}

/// Returns the values at the two ends of a continuous ramp: the range of `sorted` without its outliers, rounded.
fn ramp_range(sorted: &[f64]) -> [f64; 2] {
    let range_without = |outliers: usize| {
        [outliers, sorted.len().saturating_sub(outliers + 1)].map(|index| sorted.get(index).copied().unwrap_or(0.0))
    };
    let [low, high] = match range_without((sorted.len() as f64 * OUTLIER_FRACTION) as usize) {
        [low, high] if low < high => [low, high],
        // Nearly all cells have one value, so the outliers are all that there is to see.
        _ => range_without(0),
    };
    [low, high].map(|end| {
        let rounded = round_to_two_digits(end);
        if (rounded - end).abs() < MAX_ROUNDING_FRACTION * (high - low) { rounded } else { end }
    })
}
