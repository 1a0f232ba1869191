//! Symbols as shaders read them, in short tables.

use std::cmp::Reverse;
use std::sync::Arc;

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_style::{
    DistanceRange, FillSymbol, Hatch, MarkerSymbol, StrokeSymbol, Symbol, Symbology, Width, premultiplied,
};
use rustc_hash::FxHashMap;

/// A layer with more distinct looks has them rounded until they are this few.
const MOST_PAINTS: usize = 4096;
const MOST_WIDTH_PX: f64 = 512.0;
const USUAL_CASING_PX: f64 = 1.25;
/// The casing of a line that has only a width on the ground is this many times as wide.
const GROUND_CASING: f32 = 1.4;
/// About how much of the ground one set of hatch lines takes. `patterns.wgsl` has it too.
const HATCHED_SHARE: f32 = 0.15;

/// `Paint` in `layer.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Paint {
    /// Premultiplied sRGB.
    pub colour: [u8; 4],
    /// In pixels, or in metres if negative.
    pub half_width: f32,
    /// What that never falls below, if it is in metres.
    pub least_half_width_px: f32,
    /// What is added to it, likewise.
    pub border_px: f32,
    dash_px: f32,
    period_px: f32,
    /// One for the outline of a polygon, which fades as that gets small. Else zero.
    is_outline: f32,
    nearest_m: f32,
    furthest_m: f32,
    /// That of a marker's rim, or of a fill's hatching.
    second_colour: [u8; 4],
    /// A marker's shape, or a bit for each direction of hatching.
    shape: u32,
    /// In a pattern, the paint for other distances. Zero for none.
    pub next: u32,
}

const _: () = assert!(size_of::<Paint>() == 48);

fn half_px(pixels: f64) -> f32 {
    pixels.clamp(0.0, MOST_WIDTH_PX) as f32 / 2.0
}

impl Paint {
    /// A solid paint, at all distances.
    pub fn new(colour: Srgba, width: Width) -> Self {
        let half_width = match width {
            Width::Metres(metres) => -metres.max(0.0) as f32 / 2.0,
            Width::Pixels(pixels) => half_px(pixels),
            _ => 0.0,
        };
        // A dash longer than its period has no gap.
        let solid = Self { colour: premultiplied(colour), half_width, dash_px: 1e6, period_px: 1.0, ..Self::zeroed() };
        solid.at(DistanceRange::ALL)
    }

    pub fn at(self, DistanceRange { nearest_m, furthest_m }: DistanceRange) -> Self {
        Self { nearest_m, furthest_m, ..self }
    }

    pub fn of_fill(FillSymbol { colour, hatch }: FillSymbol) -> Self {
        let (hatch, hatch_colour) = hatch.unwrap_or((Hatch::None, Srgba::NONE));
        let shape = match hatch {
            Hatch::Horizontal => 0b0001,
            Hatch::Vertical => 0b0010,
            Hatch::Cross => 0b0011,
            Hatch::Diagonal => 0b0100,
            Hatch::BackDiagonal => 0b1000,
            Hatch::DiagonalCross => 0b1100,
            _ => 0,
        };
        Self { second_colour: premultiplied(hatch_colour), shape, ..Self::new(colour, Width::Pixels(2.0)) }
    }

    /// The stroke, and its casing. That is clear if it has none.
    pub fn of_stroke(stroke: StrokeSymbol) -> [Self; 2] {
        let least_half_width_px = half_px(stroke.min_width_px);
        let solid = Self {
            least_half_width_px,
            is_outline: stroke.is_outline.into(),
            ..Self::new(stroke.colour, stroke.width)
        };
        let dashed = |[dash, gap]: [f64; 2]| Self { dash_px: dash as f32, period_px: (dash + gap) as f32, ..solid };
        let cased = |(colour, border_px): (Srgba, Option<f64>)| {
            let casing = Self { colour: premultiplied(colour), ..solid };
            let usual_px = (solid.half_width > 0.0 || least_half_width_px > 0.0).then_some(USUAL_CASING_PX);
            match border_px.or(usual_px).map(|pixels| 2.0 * half_px(pixels)) {
                Some(border_px) if solid.half_width < 0.0 => Self { border_px, ..casing },
                Some(border_px) => Self { half_width: solid.half_width + border_px, ..casing },
                None => Self { half_width: solid.half_width * GROUND_CASING, ..casing },
            }
        };
        [stroke.dash.map_or(solid, dashed), stroke.casing.map_or(Self::new(Srgba::NONE, Width::Pixels(0.0)), cased)]
    }

    pub fn of_marker(MarkerSymbol { colour, outline, size_px, shape, .. }: MarkerSymbol) -> Self {
        Self { second_colour: premultiplied(outline), shape: shape as u32, ..Self::new(colour, Width::Pixels(size_px)) }
    }

    pub fn distances(&self) -> DistanceRange {
        DistanceRange { nearest_m: self.nearest_m, furthest_m: self.furthest_m }
    }

    pub fn is_dashed(&self) -> bool {
        self.dash_px < self.period_px
    }

    /// Its half width on screen, from so far that a width on the ground is of no account.
    pub fn far_half_width_px(&self) -> f32 {
        if self.half_width < 0.0 { self.least_half_width_px + self.border_px } else { self.half_width }
    }

    /// Whether it covers the same pixels as another would.
    pub fn is_shaped_like(&self, other: &Self) -> bool {
        *self == Self { colour: self.colour, is_outline: self.is_outline, ..*other }
    }

    /// The colour that its dashes or its hatching blur into.
    pub fn mean_colour(&self) -> [u8; 4] {
        let [own, second] = [self.colour, self.second_colour].map(|colour| Vec4::from(colour.map(f32::from)));
        let hatching = second * HATCHED_SHARE * self.shape.count_ones() as f32;
        let mean = (hatching + own * (1.0 - hatching.w / 255.0)) * (self.dash_px / self.period_px).min(1.0);
        mean.round().to_array().map(|channel| channel as u8)
    }

    fn rounded(self, bits: u32) -> Self {
        let step = 1 << bits;
        let [colour, second_colour] = [self.colour, self.second_colour]
            .map(|colour| colour.map(|channel| ((u32::from(channel) + step / 2) / step * step).min(255) as u8));
        let mask = if bits == 0 { u32::MAX } else { u32::MAX << (16 + bits) };
        Self { colour, second_colour, half_width: f32::from_bits(self.half_width.to_bits() & mask), ..self }
    }
}

/// Paints that go together, such as a stroke and its casing.
pub struct Entry {
    pub rule: usize,
    pub paints: Vec<Paint>,
}

/// Distinct paints, from the bottom up: by their rules, and then in the order in which features first use them.
#[derive(Clone, Debug)]
pub struct Palette {
    /// The first paint of each entry.
    pub paints: Vec<Paint>,
    /// The others.
    pub companions: Vec<Vec<Paint>>,
    of_look: Vec<Vec<u16>>,
    symbology: Arc<Symbology>,
}

impl Palette {
    /// `entries_of` is given the symbols of each look.
    pub fn new(symbology: &Arc<Symbology>, entries_of: impl Fn(&[Symbol]) -> Vec<Entry>) -> Self {
        let of_look =
            |(look, symbols): (usize, &Vec<Symbol>)| entries_of(symbols).into_iter().map(move |own| (look, own));
        let mut wanted: Vec<_> = symbology.looks.iter().enumerate().flat_map(of_look).collect();
        wanted.sort_by_key(|(_, entry)| Reverse(entry.rule));
        let of_look = vec![Vec::new(); symbology.looks.len()];
        let empty = Self { paints: Vec::new(), companions: Vec::new(), of_look, symbology: symbology.clone() };
        let attempt = |bits: u32| {
            let (mut palette, mut known) = (empty.clone(), FxHashMap::default());
            for (look, Entry { rule, paints }) in &wanted {
                let rounded: Vec<Paint> = paints.iter().map(|paint| paint.rounded(bits)).collect();
                let (&first, others) = rounded.split_first()?;
                let key = (Some(rule).filter(|_| bits == 0), bytemuck::cast_slice::<_, u32>(&rounded).to_vec());
                let index = *known.entry(key).or_insert_with(|| {
                    palette.paints.push(first);
                    palette.companions.push(others.to_vec());
                    palette.paints.len() as u16 - 1
                });
                palette.of_look[*look].push(index);
                if palette.paints.len() > MOST_PAINTS {
                    return None;
                }
            }
            Some(palette)
        };
        (0..=8).find_map(attempt).unwrap_or(empty)
    }

    /// The paints of one feature, each for its own distances.
    pub fn indices(&self, feature: u32) -> &[u16] {
        self.symbology.look_of_feature.get(feature as usize).map_or(&[], |&look| &self.of_look[look as usize])
    }

    /// The same, each with the symbol that it is from.
    pub fn with_symbols(&self, feature: u32) -> impl Iterator<Item = (u16, &Symbol)> {
        self.indices(feature).iter().filter_map(move |&index| {
            let distances = self.paints[usize::from(index)].distances();
            Some((index, self.symbology.symbols(feature).iter().find(|symbol| symbol.distances == distances)?))
        })
    }

    /// The first of those.
    pub fn index(&self, feature: u32) -> Option<u16> {
        self.indices(feature).first().copied()
    }

    /// Whether each feature has the same indices in both.
    pub fn sorts_like(&self, other: &Self) -> bool {
        self.of_look == other.of_look && self.symbology.look_of_feature == other.symbology.look_of_feature
    }
}
