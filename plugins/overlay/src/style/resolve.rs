//! Settles the look of every feature, as an index into a short table.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_data::{Column, Features, Value};
use drape_lod::Reach;
use rustc_hash::FxHashMap;

use super::colours::{CATEGORIES, LAYER_COLOURS, UNKNOWN, parse_colour, ramp};
use super::component::{Scheme, Style, Width};

/// How many stroke paints one pass can tell apart. `layer.wgsl` has it too.
pub const STYLES_PER_PASS: u32 = 1024;
/// A layer with more distinct looks has them rounded until they are this few.
const MOST_PAINTS: usize = 4096;
const RAMP_CLASSES: f64 = 32.0;
const MOST_WIDTH_PX: f64 = 512.0;

/// `Paint` in `layer.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Paint {
    /// Premultiplied sRGB.
    pub colour: [u8; 4],
    /// In pixels, or in metres if negative.
    pub half_width: f32,
    dash_px: f32,
    period_px: f32,
}

impl Paint {
    /// A solid paint.
    pub fn new(colour: Srgba, width: Width) -> Self {
        let alpha = colour.alpha.clamp(0.0, 1.0);
        let half_width = match width {
            Width::Pixels(pixels) => pixels.clamp(0.0, MOST_WIDTH_PX) / 2.0,
            Width::Metres(metres) => -metres.max(0.0) / 2.0,
        };
        let colour = (colour * alpha).with_alpha(alpha).to_u8_array();
        // A dash longer than its period has no gap.
        Self { colour, half_width: half_width as f32, dash_px: 1e6, period_px: 1.0 }
    }

    fn rounded(self, bits: u32) -> Self {
        let step = 1 << bits;
        let colour = self.colour.map(|channel| ((u32::from(channel) + step / 2) / step * step).min(255) as u8);
        let mask = if bits == 0 { u32::MAX } else { u32::MAX << (16 + bits) };
        Self { colour, half_width: f32::from_bits(self.half_width.to_bits() & mask), ..self }
    }
}

/// Distinct paints, in the order in which features first use them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Palette {
    /// The paints.
    pub paints: Vec<Paint>,
    /// Each feature's paint, or `u16::MAX`.
    pub of_feature: Arc<[u16]>,
}

impl Palette {
    fn new(paints: impl Iterator<Item = Option<Paint>>) -> Self {
        let shows = |paint: &Paint| paint.colour[3] > 0 && paint.half_width.abs() > 0.0;
        let wanted: Vec<_> = paints.map(|paint| paint.filter(shows)).collect();
        let attempt = |bits: u32| {
            let (mut known, mut paints) = (FxHashMap::<[u32; 4], u16>::default(), Vec::new());
            let index = |paint: &Option<Paint>| {
                let Some(paint) = paint.map(|paint| paint.rounded(bits)) else { return Some(u16::MAX) };
                let index = *known.entry(bytemuck::cast(paint)).or_insert_with(|| {
                    paints.push(paint);
                    paints.len() as u16 - 1
                });
                (paints.len() <= MOST_PAINTS).then_some(index)
            };
            Some(Self { of_feature: wanted.iter().map(index).collect::<Option<_>>()?, paints })
        };
        (0..=8).find_map(attempt).unwrap_or_default()
    }

    /// The paint of one feature, if it shows.
    pub fn index(&self, feature: u32) -> Option<u16> {
        self.of_feature.get(feature as usize).copied().filter(|&index| index != u16::MAX)
    }
}

/// What the colours of [`Style::colour_by`] mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Legend {
    /// Each value with its colour, and how many more there are, whose colours repeat these.
    Categories(Vec<(String, Srgba)>, usize),
    /// The least and the greatest value, and the colours from one to the other.
    Ramp([f64; 2], Vec<Srgba>),
}

/// A style, applied to a layer.
#[derive(Debug, Default)]
pub struct Styled {
    /// Polygons.
    pub fills: Palette,
    /// Lines and outlines.
    pub strokes: Palette,
    /// One for each stroke paint, or none.
    pub casings: Vec<Paint>,
    /// Points.
    pub markers: Palette,
    /// Whether strokes have gaps.
    pub is_dashed: bool,
    /// The key to its colours.
    pub legend: Option<Legend>,
}

impl Styled {
    /// Applies `style` to `features`.
    pub fn new(style: &Style, features: &Features) -> Self {
        let (mut has_ring, mut has_path, mut has_point) = [0; 3].map(|_| vec![false; features.count]).into();
        for path in &features.paths.paths {
            has_ring[path.feature as usize] |= path.is_ring();
            has_path[path.feature as usize] = true;
        }
        features.paths.points.iter().for_each(|point| has_point[point.1 as usize] = true);

        let themed = style.colour_by.as_ref().and_then(|name| features.column(name));
        let (theme, legend) = themed.map(|column| classify(column, style.scheme)).unzip();
        let theme = |feature: usize| theme.as_ref().map(|colours| colours.get(feature).copied().unwrap_or(UNKNOWN));
        let [fill, fill_opacity, stroke, stroke_opacity, stroke_width, marker] =
            ["fill", "fill-opacity", "stroke", "stroke-opacity", "stroke-width", "marker-color"].map(|name| {
                let column = features.column(name);
                move |feature: usize| column.map_or(&Value::Null, |column| column.get(feature))
            });
        let colour = |value: &Value| if let Value::Text(text) = value { parse_colour(text) } else { None };
        let faded = |colour: Srgba, opacity: &Value| opacity.number().map_or(colour, |a| colour.with_alpha(a as f32));
        let own = style.colour.map_or(LAYER_COLOURS[0], Srgba::from);
        let dash =
            style.dash.filter(|[dash, gap]| *dash > 0.0 && *gap > 0.0).map(|lengths| lengths.map(|px| px as f32));

        let fill_of = |i: usize| {
            let set = style.fill.map(Srgba::from);
            let themed = theme(i).map(|themed| themed.with_alpha(set.map_or(0.75, |set| set.alpha)));
            let usual = || faded(colour(fill(i)).unwrap_or(own.with_alpha(0.2 * own.alpha)), fill_opacity(i));
            Paint::new(themed.or(set).unwrap_or_else(usual), Width::Pixels(2.0))
        };
        let stroke_of = |i: usize| {
            let width = style.width.or_else(|| match stroke_width(i) {
                Value::Text(text) => text.parse().ok(),
                other => other.number().map(Width::Pixels),
            });
            let set = theme(i).filter(|_| !has_ring[i]).or(style.stroke.map(Srgba::from));
            // A polygon that is given a fill and nothing else has no outline.
            let is_bare = has_ring[i] && width.is_none() && (style.fill.is_some() || colour(fill(i)).is_some());
            let outline =
                if theme(i).is_some() { Srgba::new(0.1, 0.1, 0.1, 0.5) } else { own.mix(&Srgba::BLACK, 0.25) };
            let usual = colour(stroke(i)).or((!is_bare).then_some(if has_ring[i] { outline } else { own }));
            let colour = set.or(usual.map(|usual| faded(usual, stroke_opacity(i))))?;
            let solid = Paint::new(colour, width.unwrap_or(Width::Pixels(if has_ring[i] { 1.0 } else { 1.5 })));
            Some(dash.map_or(solid, |[dash_px, gap_px]| Paint { dash_px, period_px: dash_px + gap_px, ..solid }))
        };
        let marker_of = |i: usize| {
            let found = theme(i).or(style.fill.map(Srgba::from)).or(colour(marker(i))).or(colour(fill(i)));
            Paint::new(found.or(colour(stroke(i))).unwrap_or(own), Width::Pixels(style.marker_size.unwrap_or(7.0)))
        };

        let all = || 0..features.count;
        let strokes = Palette::new(all().map(|i| has_path[i].then(|| stroke_of(i)).flatten()));
        let cased = |casing: Color| {
            strokes.paints.iter().map(move |paint| {
                let half_width = if paint.half_width < 0.0 { paint.half_width * 1.4 } else { paint.half_width + 1.25 };
                Paint { half_width, ..Paint::new(casing.into(), Width::Pixels(0.0)) }
            })
        };
        Self {
            fills: Palette::new(all().map(|i| has_ring[i].then(|| fill_of(i)))),
            casings: style.casing.into_iter().flat_map(cased).collect(),
            markers: Palette::new(all().map(|i| has_point[i].then(|| marker_of(i)))),
            is_dashed: dash.is_some(),
            strokes,
            legend,
        }
    }

    /// How far its strokes reach from their lines.
    pub fn reach(&self) -> Reach {
        let half_widths = self.strokes.paints.iter().chain(&self.casings).map(|paint| f64::from(paint.half_width));
        let reaches = half_widths.map(|half_width| Reach { pixels: half_width, metres: -half_width });
        reaches.fold(Reach { pixels: 0.5, metres: 0.0 }, Reach::max)
    }

    /// The passes that its strokes take: all casings, and then all strokes, so that lines which meet join up.
    pub(crate) fn stroke_passes(&self) -> impl Iterator<Item = StrokePass> {
        let count = self.strokes.paints.len() as u32;
        let casings = (!self.casings.is_empty()).then_some((count, false));
        casings.into_iter().chain([(0, self.is_dashed)]).flat_map(move |(tier, is_dashed)| {
            let first_styles = (0..count).step_by(STYLES_PER_PASS as usize);
            first_styles.map(move |first_style| StrokePass { first_style, first_paint: tier + first_style, is_dashed })
        })
    }
}

/// As many of a layer's strokes, or of their casings, as one pass can tell apart.
#[derive(Clone, Copy)]
pub(crate) struct StrokePass {
    pub first_style: u32,
    pub first_paint: u32,
    pub is_dashed: bool,
}

/// A colour for each value of `column`.
fn classify(column: &Column, scheme: Option<Scheme>) -> (Vec<Srgba>, Legend) {
    // Numbers sort by their value, and before any text.
    let key = |value: &Value| {
        let bits = value.number().map(|number| number.to_bits() ^ if number < 0.0 { u64::MAX } else { 1 << 63 });
        (bits.unwrap_or(u64::MAX), value.to_string())
    };
    let known = || column.values.iter().filter(|value| **value != Value::Null);
    let mut categories: BTreeMap<_, _> = known().map(|value| (key(value), UNKNOWN)).collect();
    let is_ramp = scheme.map_or(column.is_numeric() && categories.len() > CATEGORIES.len(), |set| set == Scheme::Ramp);
    let [low, high] = known().filter_map(Value::number).fold([f64::MAX, f64::MIN], |[a, b], n| [a.min(n), b.max(n)]);
    if is_ramp && low <= high {
        let class = |share: f64| ramp(((share * (RAMP_CLASSES - 1.0)).round() / (RAMP_CLASSES - 1.0)) as f32);
        let colour = |number: f64| class((number - low) / (high - low).max(f64::MIN_POSITIVE));
        let colours = column.values.iter().map(|value| value.number().map_or(UNKNOWN, colour)).collect();
        let classes = (0..RAMP_CLASSES as u32).map(|i| class(f64::from(i) / (RAMP_CLASSES - 1.0))).collect();
        return (colours, Legend::Ramp([low, high], classes));
    }
    categories.values_mut().zip(CATEGORIES.iter().cycle()).for_each(|(colour, next)| *colour = *next);
    let colours = column.values.iter().map(|value| categories.get(&key(value)).copied().unwrap_or(UNKNOWN)).collect();
    let more = categories.len().saturating_sub(CATEGORIES.len());
    let listed = categories.into_iter().take(CATEGORIES.len()).map(|(key, colour)| (key.1, colour));
    (colours, Legend::Categories(listed.collect(), more))
}
