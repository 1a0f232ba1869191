//! Rasterises glyphs, and packs them into one image.

use bevy::math::{Rect, Vec2, vec2};
use epaint::{ImageDelta, TessellationOptions, Tessellator, TextOptions, TextureAtlas};
use rustc_hash::FxHashMap;
use skrifa::instance::{NormalizedCoord, Size};
use skrifa::outline::pen::PathElement;
use skrifa::outline::{DrawSettings, HintingInstance, OutlineGlyphCollection, SmoothMode, Target};
use skrifa::{FontRef, GlyphId, MetadataProvider};
use vello_cpu::color::palette::css::WHITE;
use vello_cpu::kurbo::{self, Affine, BezPath, Point, Shape};
use vello_cpu::{Pixmap, RenderContext, Resources};

use super::shaping::{GlyphRun, ShapedText};

/// A glyph is rasterised at this many horizontal offsets within a pixel, which keeps the spacing of small text even.
const SUBPIXEL_STEPS: u8 = 4;
/// The atlas starts this low, and doubles in height as it fills.
const INITIAL_HEIGHT: usize = 32;
/// An atlas that is fuller than this at the start of a frame is emptied.
const MAX_FILL_FRACTION: f32 = 0.8;
/// Outlines are fitted to the pixel grid vertically only, so that glyphs keep the advances that they were shaped with.
const HINTING: Target =
    Target::Smooth { mode: SmoothMode::Normal, symmetric_rendering: true, preserve_linear_metrics: true };

/// The image of one glyph, and where it is drawn.
#[derive(Clone, Copy, Debug)]
pub struct GlyphQuad {
    /// In logical pixels from the top left corner of the text.
    pub rect: Rect,
    /// The glyph's place in the atlas. It is in texels, so it stays valid when the atlas grows.
    pub texels: Rect,
}

/// Identifies one font at one size.
#[derive(PartialEq, Eq, Hash)]
struct FaceKey {
    file: u64,
    index_in_file: u32,
    variation: Vec<i16>,
    /// The bits of the font size in physical pixels.
    size: u32,
}

/// The glyphs that have been rasterised from one font at one size.
struct Face {
    /// `None` if the font's hinting program fails. Its glyphs are then drawn unhinted.
    hinting: Option<HintingInstance>,
    /// Keyed by glyph id and subpixel step. `None` for a glyph that draws nothing, such as a space.
    glyphs: FxHashMap<(u32, u8), Option<AtlasEntry>>,
}

#[derive(Clone, Copy)]
struct AtlasEntry {
    /// From the glyph's origin to the top left corner of its image, in physical pixels.
    offset: Vec2,
    texels: Rect,
}

/// The image that all cameras draw their text and shapes from.
pub struct GlyphAtlas {
    image: TextureAtlas,
    faces: FxHashMap<FaceKey, Face>,
}

impl GlyphAtlas {
    /// Creates an atlas that is `max_side` texels wide, and can grow to be as high.
    pub fn new(max_side: usize) -> Self {
        let options = TextOptions { max_texture_side: max_side, ..TextOptions::default() };
        Self { image: TextureAtlas::new([max_side, INITIAL_HEIGHT], options), faces: FxHashMap::default() }
    }

    /// Empties the atlas if it is nearly full. That invalidates all quads, so call it only at the start of a frame.
    pub fn clear_if_full(&mut self) {
        if self.image.fill_ratio() > MAX_FILL_FRACTION {
            *self = Self::new(self.image.options().max_texture_side);
        }
    }

    /// Returns a quad for each visible glyph of `text`, and rasterises those that are not in the atlas yet.
    pub fn quads(&mut self, text: &ShapedText) -> Vec<GlyphQuad> {
        let pixel_scale = text.format.pixel_scale;
        let size = text.format.font_size * pixel_scale;
        let mut quads = Vec::new();
        for run in &text.runs {
            let key = FaceKey {
                file: run.font.data.id(),
                index_in_file: run.font.index,
                variation: run.variation.clone(),
                size: size.to_bits(),
            };
            let face = self.faces.entry(key).or_insert_with(|| Face::new(run, size));
            for glyph in &run.glyphs {
                let steps = (glyph.origin.x * f32::from(SUBPIXEL_STEPS)).round() as i32;
                let pixel = vec2(steps.div_euclid(SUBPIXEL_STEPS.into()) as f32, glyph.origin.y.round());
                let step = steps.rem_euclid(SUBPIXEL_STEPS.into()) as u8;
                let entry = face.glyphs.entry((glyph.id, step)).or_insert_with(|| {
                    let outline = if glyph.is_missing() {
                        empty_box(size.into())
                    } else {
                        glyph_outline(run, size, face.hinting.as_ref(), glyph.id)?
                    };
                    let shift = Affine::translate((f64::from(step) / f64::from(SUBPIXEL_STEPS), 0.0));
                    rasterise(&(shift * outline), &mut self.image)
                });
                if let Some(AtlasEntry { offset, texels }) = *entry {
                    let min = pixel + offset;
                    let rect = Rect { min: min / pixel_scale, max: (min + texels.size()) / pixel_scale };
                    quads.push(GlyphQuad { rect, texels });
                }
            }
        }
        quads
    }

    /// Returns a tessellator for shapes that are drawn from this atlas. Its texture coordinates are in texels too.
    pub fn tessellator(&self, pixel_scale: f32) -> Tessellator {
        // Small circles are drawn from images of discs in the atlas.
        let [width, height] = self.image.size().map(|side| side as f32);
        let to_texels = |uv: epaint::Pos2| epaint::pos2(uv.x * width, uv.y * height);
        let mut discs = self.image.prepared_discs();
        for disc in &mut discs {
            disc.uv = epaint::Rect::from_min_max(to_texels(disc.uv.min), to_texels(disc.uv.max));
        }
        Tessellator::new(pixel_scale, TessellationOptions::default(), [1, 1], discs)
    }

    /// Returns the part of the image that has changed since the last call.
    pub fn take_changes(&mut self) -> Option<ImageDelta> {
        self.image.take_delta()
    }
}

impl Face {
    fn new(run: &GlyphRun, size: f32) -> Self {
        let hinting = font_outlines(run)
            .and_then(|outlines| HintingInstance::new(&outlines, Size::new(size), &*variation(run), HINTING).ok());
        Self { hinting, glyphs: FxHashMap::default() }
    }
}

fn font_outlines(run: &GlyphRun) -> Option<OutlineGlyphCollection<'_>> {
    Some(FontRef::from_index(run.font.data.data(), run.font.index).ok()?.outline_glyphs())
}

fn variation(run: &GlyphRun) -> Vec<NormalizedCoord> {
    run.variation.iter().copied().map(NormalizedCoord::from_bits).collect()
}

/// Returns the outline of a glyph of the font of `run`, in physical pixels with Y pointing down.
fn glyph_outline(run: &GlyphRun, size: f32, hinting: Option<&HintingInstance>, id: u32) -> Option<BezPath> {
    let variation = variation(run);
    let settings = match hinting {
        Some(hinting) => DrawSettings::hinted(hinting, false),
        None => DrawSettings::unhinted(Size::new(size), &*variation),
    };
    let mut elements: Vec<PathElement> = Vec::new();
    font_outlines(run)?.get(GlyphId::new(id))?.draw(settings, &mut elements).ok()?;

    let point = |x: f32, y: f32| Point::new(x.into(), (-y).into());
    let mut path = BezPath::new();
    for element in elements {
        match element {
            PathElement::MoveTo { x, y } => path.move_to(point(x, y)),
            PathElement::LineTo { x, y } => path.line_to(point(x, y)),
            PathElement::QuadTo { cx0, cy0, x, y } => path.quad_to(point(cx0, cy0), point(x, y)),
            PathElement::CurveTo { cx0, cy0, cx1, cy1, x, y } => {
                path.curve_to(point(cx0, cy0), point(cx1, cy1), point(x, y));
            }
            PathElement::Close => path.close_path(),
        }
    }
    Some(path)
}

/// Returns the outline that stands for a character that no font has. The default font's own glyph for that is blank.
fn empty_box(size: f64) -> BezPath {
    let outer = kurbo::Rect::new(0.05 * size, -0.65 * size, 0.45 * size, 0.0);
    let mut path = outer.to_path(0.0);
    // The inner rectangle winds the other way, which makes it a hole.
    path.extend(outer.inset(-0.05 * size).to_path(0.0).reverse_subpaths());
    path
}

/// Fills `outline` into a free place of `atlas`. Returns `None` if it is empty, or too large for the atlas.
fn rasterise(outline: &BezPath, atlas: &mut TextureAtlas) -> Option<AtlasEntry> {
    let bounds = outline.bounding_box().expand();
    let options = *atlas.options();
    let allowed_sides = 1.0..=(options.max_texture_side / 2) as f64;
    if !allowed_sides.contains(&bounds.width()) || !allowed_sides.contains(&bounds.height()) {
        return None;
    }
    let width = bounds.width() as u16;
    let height = bounds.height() as u16;

    let mut context = RenderContext::new(width, height);
    context.set_paint(WHITE);
    context.set_transform(Affine::translate(-bounds.origin().to_vec2()));
    context.fill_path(outline);
    let mut pixmap = Pixmap::new(width, height);
    context.render(&mut pixmap, &mut Resources::new());

    let ((left, top), image) = atlas.allocate((width.into(), height.into()));
    for (y, row) in pixmap.data().chunks(width.into()).enumerate() {
        for (x, pixel) in row.iter().enumerate() {
            let coverage = f32::from(pixel.a) / 255.0;
            image[(left + x, top + y)] = options.color_transfer_function.color_from_coverage(coverage);
        }
    }
    let corner = vec2(left as f32, top as f32);
    Some(AtlasEntry {
        offset: vec2(bounds.x0 as f32, bounds.y0 as f32),
        texels: Rect { min: corner, max: corner + vec2(width.into(), height.into()) },
    })
}
