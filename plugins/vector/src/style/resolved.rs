//! A layer's symbols, sorted by the passes that draw them.

use std::sync::Arc;

use crate::lod::Reach;
use bevy::color::Alpha;
use bytemuck::Zeroable;
use drape_style::{DistanceRange, Symbol, Symbology, Width};

use crate::style::paint::{Entry, Paint, Palette};

/// How many stroke paints one pass can tell apart. `layer.wgsl` has it too.
pub const STYLES_PER_PASS: u32 = 1024;

const STEM_PX: f64 = 1.5;

/// A symbology, as paints.
#[derive(Debug)]
pub struct Styled {
    /// What it was made from.
    pub symbology: Arc<Symbology>,
    /// Polygons that have one colour everywhere.
    pub(crate) fills: Palette,
    /// Polygons that are hatched, or change with distance. No texture can hold those, so they are painted pixel by
    /// pixel at any distance, and over the others.
    pub(crate) patterns: Palette,
    /// Lines and outlines.
    pub(crate) strokes: Palette,
    /// One for each stroke paint, or none.
    pub(crate) casings: Vec<Paint>,
    pub(crate) markers: Palette,
    /// Polygons that are raised.
    pub(crate) solids: Palette,
    /// Lines and outlines that hang at their Z, and the stems of such points, each with its casing.
    pub(crate) aloft: Palette,
    /// Whether any stroke has gaps.
    pub(crate) is_dashed: bool,
}

fn fill_entry(symbols: &[Symbol], is_pattern: bool) -> Option<Entry> {
    let filled = || {
        symbols
            .iter()
            .filter(|symbol| !symbol.elevation.is_elevated())
            .filter_map(|symbol| Some((symbol, symbol.fill?)))
    };
    let is_plain = filled().all(|(symbol, fill)| symbol.distances == DistanceRange::ALL && fill.hatch.is_none());
    let paints = filled().map(|(symbol, fill)| Paint::of_fill(fill).at(symbol.distances)).collect();
    filled().next().filter(|_| is_plain != is_pattern).map(|(first, _)| Entry { rule: first.rule, paints })
}

fn stroke_entry(symbol: &Symbol) -> Option<Entry> {
    Some(Entry {
        rule: symbol.rule,
        paints: Paint::of_stroke(symbol.stroke?).map(|own| own.at(symbol.distances)).into(),
    })
}

fn marker_entry(symbol: &Symbol) -> Option<Entry> {
    Some(Entry { rule: symbol.rule, paints: vec![Paint::of_marker(symbol.marker?).at(symbol.distances)] })
}

/// A block is opaque, however faint its fill.
fn solid_entry(symbol: &Symbol) -> Option<Entry> {
    let colour = symbol.fill.filter(|_| symbol.elevation.extrusion.is_some() || symbol.elevation.is_elevated())?.colour;
    let paint = Paint::new(colour.with_alpha(1.0), Width::Pixels(0.0)).at(symbol.distances);
    Some(Entry { rule: symbol.rule, paints: vec![paint] })
}

fn aloft_entry(symbol: &Symbol) -> Option<Entry> {
    let stem = || {
        let stem = Paint::new(symbol.marker.filter(|_| symbol.elevation.has_curtain)?.colour, Width::Pixels(STEM_PX));
        Some(Entry { rule: symbol.rule, paints: vec![stem.at(symbol.distances), Paint::zeroed()] })
    };
    symbol.elevation.is_elevated().then(|| stroke_entry(symbol).or_else(stem))?
}

impl Styled {
    pub(crate) fn new(symbology: Symbology) -> Self {
        let symbology = Arc::new(symbology);
        let strokes = Palette::new(&symbology, |symbols| {
            symbols.iter().filter(|symbol| !symbol.elevation.is_elevated()).filter_map(stroke_entry).collect()
        });
        let casings: Vec<Paint> = strokes.companions.concat();
        Self {
            fills: Palette::new(&symbology, |symbols| fill_entry(symbols, false).into_iter().collect()),
            patterns: Palette::new(&symbology, |symbols| fill_entry(symbols, true).into_iter().collect()),
            markers: Palette::new(&symbology, |symbols| symbols.iter().filter_map(marker_entry).collect()),
            solids: Palette::new(&symbology, |symbols| symbols.iter().filter_map(solid_entry).collect()),
            aloft: Palette::new(&symbology, |symbols| symbols.iter().filter_map(aloft_entry).collect()),
            casings: if casings.iter().any(|casing| casing.colour[3] > 0) { casings } else { Vec::new() },
            is_dashed: strokes.paints.iter().any(Paint::is_dashed),
            strokes,
            symbology,
        }
    }

    /// Where a feature's polygons overlap others, the highest of these shows.
    pub fn fill_rank(&self, feature: u32) -> Option<u16> {
        let as_pattern = || Some(self.patterns.index(feature)? + self.fills.paints.len() as u16);
        self.fills.index(feature).or_else(as_pattern)
    }

    /// How far its strokes reach from their lines.
    pub fn reach(&self) -> Reach {
        let reach =
            |paint: &Paint| Reach { pixels: paint.far_half_width_px().into(), metres: (-paint.half_width).into() };
        self.stroke_paints().map(reach).fold(Reach { pixels: 0.5, metres: 0.0 }, Reach::max)
    }

    /// From this size of a pixel on, no stroke is wider than its least width in pixels.
    pub(crate) fn pixel_widths_from_m(&self) -> f64 {
        let on_ground = self.stroke_paints().filter(|paint| paint.half_width < 0.0);
        on_ground.map(|paint| f64::from(-paint.half_width / paint.least_half_width_px)).fold(0.0, f64::max)
    }

    /// Whether any stroke shows only at some distances.
    pub(crate) fn has_limited_strokes(&self) -> bool {
        self.strokes.paints.iter().any(|paint| paint.distances() != DistanceRange::ALL)
    }

    /// The paints of the strokes, and then those of their casings.
    pub(crate) fn stroke_paints(&self) -> impl Iterator<Item = &Paint> {
        self.strokes.paints.iter().chain(&self.casings)
    }

    /// The first paint of each pattern, and then those that they lead on to.
    pub(crate) fn pattern_paints(&self) -> Vec<Paint> {
        let mut all = self.patterns.paints.clone();
        for (mut last, others) in self.patterns.companions.iter().enumerate() {
            for &paint in others {
                all[last].next = all.len() as u32;
                last = all.len();
                all.push(paint);
            }
        }
        all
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

/// What stands in for the colour of a pattern. `patterns.wgsl` reads it.
pub fn pattern_word(index: u16) -> [u8; 4] {
    (u32::from(index) + 1).to_le_bytes()
}
