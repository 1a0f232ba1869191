//! A layer's symbols, sorted into one palette for each kind of draw.

use std::sync::Arc;

use bevy::color::Alpha;
use bytemuck::Zeroable;
use drape_data::Features;
use drape_render::{DataTexture, Gpu, Shared};
use drape_style::{DistanceRange, FieldNames, FilterError, Styling, Symbol, Symbology, Width};

use super::paint::Paint;
use super::palette::{Palette, PaletteEntry};

/// How many stroke paints the stroke mask can tell apart in one pass. Must match `layer.wgsl`.
pub const STYLES_PER_PASS: u32 = 1024;
/// The width of the line that joins an elevated point to the ground.
const STEM_WIDTH_PX: f64 = 1.5;

/// A style, its filter and its rules, applied to the features of one layer.
pub struct ResolvedStyle {
    /// The symbols of each feature, and the legend.
    pub symbology: Arc<Symbology>,
    features: Shared<Features>,
    styling: Styling,
    /// Why the filter or a rule does not fit the layer's fields.
    pub(crate) filter_error: Option<FilterError>,
    /// Polygons that have one colour at all distances.
    pub(crate) fills: Palette,
    /// Polygons that are hatched or change with distance. No texture can hold these, so they are shaded per pixel at
    /// any distance. They are drawn over the plain fills.
    pub(crate) patterns: Palette,
    /// Lines and outlines on the ground.
    pub(crate) strokes: Palette,
    /// The casing of each stroke. Empty if no stroke has one.
    pub(crate) casings: Vec<Paint>,
    pub(crate) markers: Palette,
    /// Polygons that are extruded or elevated.
    pub(crate) buildings: Palette,
    /// Lines and outlines at their own Z, and the stems of elevated points. Each entry includes a casing.
    pub(crate) elevated_lines: Palette,
    /// Whether any stroke on the ground is dashed.
    pub(crate) is_dashed: bool,
}

/// How far strokes reach to each side of their centre lines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StrokeReach {
    /// The largest half width on screen.
    pub pixels: f64,
    /// The largest half width on the ground.
    pub metres: f64,
}

impl StrokeReach {
    pub fn max(self, other: Self) -> Self {
        Self { pixels: self.pixels.max(other.pixels), metres: self.metres.max(other.metres) }
    }
}

/// Up to [`STYLES_PER_PASS`] of a layer's strokes, or of their casings, that are drawn together.
#[derive(Clone, Copy)]
pub struct StrokePass {
    /// The first index in the palette of strokes.
    pub first_style: u32,
    /// The index in [`ResolvedStyle::stroke_table`] of the paint that `first_style` is drawn with.
    pub first_paint: u32,
    pub is_dashed: bool,
}

/// The value that meshes and indexes store in place of a colour for the pattern at `index`. See `patterns.wgsl`.
pub fn pattern_id(index: u16) -> [u8; 4] {
    (u32::from(index) + 1).to_le_bytes()
}

impl ResolvedStyle {
    pub(crate) fn new(features: Shared<Features>, styling: Styling) -> Self {
        let symbology = Arc::new(Symbology::new(&styling, &features));
        let per_symbol = |entry_of: fn(&Symbol) -> Option<PaletteEntry>| {
            Palette::new(&symbology, |symbols| symbols.iter().filter_map(entry_of).collect())
        };

        let strokes = per_symbol(ground_stroke_entry);
        let mut casings = strokes.extra_paints.concat();
        if casings.iter().all(Paint::is_transparent) {
            casings.clear();
        }
        Self {
            filter_error: styling.check(&FieldNames::new(&features)).err(),
            fills: Palette::new(&symbology, |symbols| fill_entries(symbols, false)),
            patterns: Palette::new(&symbology, |symbols| fill_entries(symbols, true)),
            markers: per_symbol(marker_entry),
            buildings: per_symbol(building_entry),
            elevated_lines: per_symbol(elevated_line_entry),
            is_dashed: strokes.paints.iter().any(Paint::is_dashed),
            strokes,
            casings,
            symbology,
            features,
            styling,
        }
    }

    /// The features that it was resolved for.
    pub(crate) fn features(&self) -> &Shared<Features> {
        &self.features
    }

    /// The style, filter and rules that it was resolved from.
    pub(crate) fn styling(&self) -> &Styling {
        &self.styling
    }

    /// Whether any feature is drawn at its own Z.
    pub(crate) fn has_elevated_symbols(&self) -> bool {
        self.symbology.looks.iter().flatten().any(|symbol| symbol.elevation.is_elevated())
    }

    /// The position of a feature's fill in the drawing order. Where polygons overlap, the highest rank is visible.
    pub(crate) fn fill_rank(&self, feature: u32) -> Option<u16> {
        let pattern_rank = || Some(self.patterns.first_index(feature)? + self.fills.paints.len() as u16);
        self.fills.first_index(feature).or_else(pattern_rank)
    }

    /// The paints of all strokes, followed by those of their casings.
    fn stroke_paints(&self) -> impl Iterator<Item = &Paint> {
        self.strokes.paints.iter().chain(&self.casings)
    }

    /// How far the widest strokes and casings reach. It is at least half a pixel.
    pub(crate) fn stroke_reach(&self) -> StrokeReach {
        let reach_of = |paint: &Paint| StrokeReach {
            pixels: paint.far_half_width_px().into(),
            metres: (-paint.half_width).into(),
        };
        self.stroke_paints().map(reach_of).fold(StrokeReach { pixels: 0.5, metres: 0.0 }, StrokeReach::max)
    }

    /// The size of a pixel from which on every width in metres has shrunk to its minimum on screen.
    /// It is infinite if such a width has no minimum.
    pub(crate) fn min_width_pixel_size_m(&self) -> f64 {
        let on_ground = self.stroke_paints().filter(|paint| paint.has_ground_width());
        on_ground.map(|paint| f64::from(-paint.half_width / paint.min_half_width_px)).fold(0.0, f64::max)
    }

    /// Whether any stroke is limited to a range of distances.
    pub(crate) fn has_stroke_distances(&self) -> bool {
        self.strokes.paints.iter().any(|paint| paint.distances() != DistanceRange::ALL)
    }

    /// The passes that draw the strokes. All casings come before all strokes, so that lines join up where they meet.
    pub(crate) fn stroke_passes(&self) -> impl Iterator<Item = StrokePass> {
        let count = self.strokes.paints.len() as u32;
        let passes = move |style_count: u32, table_offset: u32, is_dashed: bool| {
            let first_styles = (0..style_count).step_by(STYLES_PER_PASS as usize);
            first_styles.map(move |first_style| StrokePass {
                first_style,
                first_paint: table_offset + first_style,
                is_dashed,
            })
        };
        passes(self.casings.len() as u32, count, false).chain(passes(count, 0, self.is_dashed))
    }

    /// Uploads the paints of all strokes, followed by those of their casings.
    pub(crate) fn stroke_table(&self, gpu: &Gpu) -> DataTexture {
        padded_table(gpu, self.stroke_paints().copied().collect())
    }

    /// Uploads the first paint of each pattern, followed by the paints that those link to with [`Paint::next`].
    pub(crate) fn pattern_table(&self, gpu: &Gpu) -> DataTexture {
        let mut paints = self.patterns.paints.clone();
        for (index, extra_paints) in self.patterns.extra_paints.iter().enumerate() {
            let mut previous = index;
            for &paint in extra_paints {
                paints[previous].next = paints.len() as u32;
                previous = paints.len();
                paints.push(paint);
            }
        }
        padded_table(gpu, paints)
    }
}

/// Uploads `paints` with a blank one at the end, because shaders read a paint even if the layer has none.
fn padded_table(gpu: &Gpu, mut paints: Vec<Paint>) -> DataTexture {
    paints.push(Paint::zeroed());
    DataTexture::new(gpu, &paints)
}

/// One entry with all the fills that a look has on the ground, if they are of the wanted kind. Otherwise none.
fn fill_entries(symbols: &[Symbol], wants_patterns: bool) -> Vec<PaletteEntry> {
    let on_ground = symbols.iter().filter(|symbol| !symbol.elevation.is_elevated());
    let fills = on_ground.filter_map(|symbol| Some((symbol, symbol.fill?)));
    let is_pattern = fills.clone().any(|(symbol, fill)| symbol.distances != DistanceRange::ALL || fill.hatch.is_some());
    match fills.clone().next() {
        Some((first, _)) if is_pattern == wants_patterns => {
            let paints = fills.map(|(symbol, fill)| Paint::from_fill(fill).with_distances(symbol.distances));
            vec![PaletteEntry { rule: first.rule, paints: paints.collect() }]
        }
        _ => Vec::new(),
    }
}

fn stroke_entry(symbol: &Symbol) -> Option<PaletteEntry> {
    let paints = Paint::from_stroke(symbol.stroke?).map(|paint| paint.with_distances(symbol.distances));
    Some(PaletteEntry { rule: symbol.rule, paints: paints.into() })
}

fn ground_stroke_entry(symbol: &Symbol) -> Option<PaletteEntry> {
    if symbol.elevation.is_elevated() { None } else { stroke_entry(symbol) }
}

fn marker_entry(symbol: &Symbol) -> Option<PaletteEntry> {
    let paint = Paint::from_marker(symbol.marker?).with_distances(symbol.distances);
    Some(PaletteEntry { rule: symbol.rule, paints: vec![paint] })
}

fn building_entry(symbol: &Symbol) -> Option<PaletteEntry> {
    if symbol.elevation.extrusion.is_none() && !symbol.elevation.is_elevated() {
        return None;
    }
    // A building is opaque, however translucent its fill is.
    let colour = symbol.fill?.colour.with_alpha(1.0);
    let paint = Paint::new(colour, Width::Pixels(0.0)).with_distances(symbol.distances);
    Some(PaletteEntry { rule: symbol.rule, paints: vec![paint] })
}

fn elevated_line_entry(symbol: &Symbol) -> Option<PaletteEntry> {
    if !symbol.elevation.is_elevated() {
        return None;
    }
    if symbol.stroke.is_some() || !symbol.elevation.has_curtain {
        return stroke_entry(symbol);
    }
    // The curtain of a point is a stem, which has no casing.
    let stem = Paint::new(symbol.marker?.colour, Width::Pixels(STEM_WIDTH_PX)).with_distances(symbol.distances);
    Some(PaletteEntry { rule: symbol.rule, paints: vec![stem, Paint::zeroed()] })
}
