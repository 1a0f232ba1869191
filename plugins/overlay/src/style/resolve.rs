//! Settles the look of every feature, as an index into a short table.

use std::sync::Arc;

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_data::{Features, Value};
use drape_lod::Reach;
use rustc_hash::FxHashMap;

use super::colours::{LAYER_COLOURS, parse_colour};
use super::component::{Style, Width};
use super::looks::{Look, Looks};
use super::theme::{Legend, Theme};

/// How many stroke paints one pass can tell apart. `layer.wgsl` has it too.
pub const STYLES_PER_PASS: u32 = 1024;
/// A layer with more distinct looks has them rounded until they are this few.
const MOST_PAINTS: usize = 4096;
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
    /// One for the outline of a polygon, which fades as that gets small. Else zero.
    is_outline: f32,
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
        Self { colour, half_width: half_width as f32, dash_px: 1e6, period_px: 1.0, is_outline: 0.0 }
    }

    /// How much of a line's length its dashes take.
    pub fn inked_share(&self) -> f32 {
        (self.dash_px / self.period_px).min(1.0)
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
    fn new(looks: &Looks, paint_of: impl Fn(&Look) -> Option<Paint>) -> Self {
        let shows = |paint: &Paint| paint.colour[3] > 0 && paint.half_width.abs() > 0.0;
        let wanted: Vec<_> = looks.all.iter().map(|look| paint_of(look).filter(shows)).collect();
        let attempt = |bits: u32| {
            let (mut known, mut paints) = (FxHashMap::<[u32; 5], u16>::default(), Vec::new());
            let index = |paint: &Option<Paint>| {
                let Some(paint) = paint.map(|paint| paint.rounded(bits)) else { return Some(u16::MAX) };
                let index = *known.entry(bytemuck::cast(paint)).or_insert_with(|| {
                    paints.push(paint);
                    paints.len() as u16 - 1
                });
                (paints.len() <= MOST_PAINTS).then_some(index)
            };
            let of_look: Vec<u16> = wanted.iter().map(index).collect::<Option<_>>()?;
            Some(Self { of_feature: looks.of_feature.iter().map(|&look| of_look[look as usize]).collect(), paints })
        };
        (0..=8).find_map(attempt).unwrap_or_default()
    }

    /// The paint of one feature, if it shows.
    pub fn index(&self, feature: u32) -> Option<u16> {
        self.of_feature.get(feature as usize).copied().filter(|&index| index != u16::MAX)
    }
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
        let themed = style.colour_by.as_ref().and_then(|name| features.column(name));
        let theme = themed.map(|column| Theme::new(column, style.scheme));
        let looks = Looks::new(features, theme.as_ref());
        let colour = |value: &Value| if let Value::Text(text) = value { parse_colour(text) } else { None };
        let faded = |colour: Srgba, opacity: &Value| opacity.number().map_or(colour, |a| colour.with_alpha(a as f32));
        let own = style.colour.map_or(LAYER_COLOURS[0], Srgba::from);
        let dash =
            style.dash.filter(|[dash, gap]| *dash > 0.0 && *gap > 0.0).map(|lengths| lengths.map(|px| px as f32));

        let fill_of = |look: &Look| {
            let set = style.fill.map(Srgba::from);
            let themed = look.themed.map(|themed| themed.with_alpha(set.map_or(0.75, |set| set.alpha)));
            let usual = || faded(colour(&look.fill).unwrap_or(own.with_alpha(0.2 * own.alpha)), &look.fill_opacity);
            Paint::new(themed.or(set).unwrap_or_else(usual), Width::Pixels(2.0))
        };
        let stroke_of = |look: &Look| {
            let has_ring = look.kinds.has_ring();
            let width = style.width.or_else(|| match &look.stroke_width {
                Value::Text(text) => text.parse().ok(),
                other => other.number().map(Width::Pixels),
            });
            let set = look.themed.filter(|_| !has_ring).or(style.stroke.map(Srgba::from));
            // A polygon that is given a fill and nothing else has no outline.
            let is_bare = has_ring && width.is_none() && (style.fill.is_some() || colour(&look.fill).is_some());
            let outline =
                if look.themed.is_some() { Srgba::new(0.1, 0.1, 0.1, 0.5) } else { own.mix(&Srgba::BLACK, 0.25) };
            let usual = colour(&look.stroke).or((!is_bare).then_some(if has_ring { outline } else { own }));
            let colour = set.or(usual.map(|usual| faded(usual, &look.stroke_opacity)))?;
            let width = width.unwrap_or(Width::Pixels(if has_ring { 1.0 } else { 1.5 }));
            let solid = Paint { is_outline: has_ring.into(), ..Paint::new(colour, width) };
            Some(dash.map_or(solid, |[dash_px, gap_px]| Paint { dash_px, period_px: dash_px + gap_px, ..solid }))
        };
        let marker_of = |look: &Look| {
            let found =
                look.themed.or(style.fill.map(Srgba::from)).or(colour(&look.marker_colour)).or(colour(&look.fill));
            Paint::new(found.or(colour(&look.stroke)).unwrap_or(own), Width::Pixels(style.marker_size.unwrap_or(7.0)))
        };

        let strokes = Palette::new(&looks, |look| look.kinds.has_path().then(|| stroke_of(look)).flatten());
        let cased = |casing: Color| {
            strokes.paints.iter().map(move |paint| {
                let half_width = if paint.half_width < 0.0 { paint.half_width * 1.4 } else { paint.half_width + 1.25 };
                Paint { half_width, is_outline: paint.is_outline, ..Paint::new(casing.into(), Width::Pixels(0.0)) }
            })
        };
        Self {
            fills: Palette::new(&looks, |look| look.kinds.has_ring().then(|| fill_of(look))),
            casings: style.casing.into_iter().flat_map(cased).collect(),
            markers: Palette::new(&looks, |look| look.kinds.has_point().then(|| marker_of(look))),
            is_dashed: dash.is_some(),
            strokes,
            legend: theme.map(|theme| theme.legend),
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
