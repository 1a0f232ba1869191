//! Lays out a string as positioned glyphs.

use bevy::math::{Vec2, vec2};
use fontique::{Collection, CollectionOptions, FamilyId, GenericFamily, SourceCache};
use parley::{
    Alignment, AlignmentOptions, FontContext, FontData, Layout, LayoutContext, OverflowWrap, PositionedLayoutItem,
    StyleProperty,
};

use super::built_in;

/// The id of the glyph that every font gives for a character that it lacks.
const MISSING_GLYPH: u32 = 0;

/// How a string is laid out. Lengths are in logical pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextFormat {
    pub font_size: f32,
    /// Width at which lines wrap. With `None`, the text stays on one line.
    pub wrap_width: Option<f32>,
    /// Physical pixels per logical pixel.
    pub pixel_scale: f32,
}

/// One glyph of a [`GlyphRun`].
#[derive(Clone, Copy, Debug)]
pub struct PositionedGlyph {
    /// Index of the glyph in its font.
    pub id: u32,
    /// The glyph's origin on the baseline, in physical pixels from the top left corner of the text.
    pub origin: Vec2,
}

impl PositionedGlyph {
    /// Returns whether this glyph stands in for a character that no font has.
    pub fn is_missing(&self) -> bool {
        self.id == MISSING_GLYPH
    }
}

/// Consecutive glyphs from one font, from left to right.
pub struct GlyphRun {
    pub font: FontData,
    /// Position on each axis of a variable font, in OpenType's 2.14 fixed-point format. Empty for a static font.
    pub variation: Vec<i16>,
    pub glyphs: Vec<PositionedGlyph>,
}

/// A string that has been laid out.
pub struct ShapedText {
    pub format: TextFormat,
    /// Size of the box around all lines, in logical pixels.
    pub size: Vec2,
    /// The runs of each line in turn, from left to right.
    pub runs: Vec<GlyphRun>,
}

/// Lays out strings with a fixed list of fonts. Each cluster takes the first font that has all its characters.
pub struct Shaper {
    fonts: FontContext,
    context: LayoutContext<()>,
    /// Kept between calls to reuse its allocations.
    layout: Layout<()>,
}

impl Shaper {
    /// Creates a shaper that uses the built-in fonts and then `fallbacks`. It reads no files.
    pub fn new(fallbacks: &[FontData]) -> Self {
        Self::from_collection(Collection::new(CollectionOptions { shared: false, system_fonts: false }), fallbacks)
    }

    /// Creates a shaper that uses the built-in fonts and then the system's. Creating and using it can be slow.
    pub fn with_system_fonts() -> Self {
        Self::from_collection(Collection::new(CollectionOptions { shared: false, system_fonts: true }), &[])
    }

    fn from_collection(mut collection: Collection, fallbacks: &[FontData]) -> Self {
        let fonts = built_in::fonts().iter().chain(fallbacks);
        let families: Vec<FamilyId> = fonts.filter_map(|font| register(&mut collection, font)).collect();
        // These come before any sans-serif families of the system.
        collection.set_generic_families(GenericFamily::SansSerif, families.into_iter());
        Self {
            fonts: FontContext { collection, source_cache: SourceCache::default() },
            context: LayoutContext::new(),
            layout: Layout::new(),
        }
    }

    pub fn shape(&mut self, text: &str, format: TextFormat) -> ShapedText {
        self.lay_out(text, format);

        // Lines are spaced by the default font alone. Fallback fonts reserve up to twice its height for rare stacks of
        // marks, which would push their labels far from the features that they name.
        let font_size = format.font_size * format.pixel_scale;
        let line_height = (built_in::LINE_HEIGHT * font_size).round();
        let mut baseline = (built_in::ASCENT * font_size).round();

        let mut runs = Vec::new();
        for line in self.layout.lines() {
            for item in line.items() {
                let PositionedLayoutItem::GlyphRun(run) = item else { continue };
                let glyphs = run.positioned_glyphs().map(|glyph| PositionedGlyph {
                    id: glyph.id,
                    origin: vec2(glyph.x, baseline + glyph.y - run.baseline()),
                });
                runs.push(GlyphRun {
                    font: run.run().font().clone(),
                    variation: run.run().normalized_coords().iter().map(|coord| coord.to_bits()).collect(),
                    glyphs: glyphs.collect(),
                });
            }
            baseline += line_height;
        }
        let size = vec2(self.layout.width(), line_height * self.layout.len() as f32) / format.pixel_scale;
        ShapedText { format, size, runs }
    }

    /// Fills `self.layout`, in physical pixels.
    fn lay_out(&mut self, text: &str, format: TextFormat) {
        let mut builder = self.context.ranged_builder(&mut self.fonts, text, format.pixel_scale, false);
        builder.push_default(GenericFamily::SansSerif);
        builder.push_default(StyleProperty::FontSize(format.font_size));
        builder.push_default(StyleProperty::OverflowWrap(OverflowWrap::Anywhere));
        builder.build_into(&mut self.layout, text);

        self.layout.break_all_lines(format.wrap_width.map(|width| width * format.pixel_scale));
        if self.layout.is_rtl() && self.layout.len() > 1 {
            // Align the lines to the right edge of the longest one, rather than to the wrap width.
            self.layout.break_all_lines(Some(self.layout.width().ceil()));
            self.layout.align(Alignment::Start, AlignmentOptions::default());
        }
    }
}

/// Adds the file of `font` to `collection`. Returns the family of `font` itself, as a file may hold several.
fn register(collection: &mut Collection, font: &FontData) -> Option<FamilyId> {
    let families = collection.register_fonts(font.data.clone(), None);
    let (family, _) = families.into_iter().find(|(_, faces)| faces.iter().any(|face| face.index() == font.index))?;
    Some(family)
}
