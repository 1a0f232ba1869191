//! Paints a square of a tiled map into a *page* of texels, for the texture that stands in for far features.
//!
//! Each texel is the mean colour of what covers it. A page has all fills, but only those strokes that are too small to
//! be drawn as lines at the distance where a texel is one pixel. The outline of a small polygon becomes a tint over the
//! whole polygon. Drawn outlines fade as they get denser, so the amount of their colour is the same either way.

use std::cmp::Reverse;

use drape_geometry::paths::PathKind;
use drape_geometry::plane::{Bounds, segment_distance, signed_area};
use glam::{DVec2, UVec2, Vec4};
use rayon::prelude::*;

use super::coverage::{Coverage, TexelRect};
use super::map::TiledMap;
use super::shapes::{GridPoint, PathHeader, is_same_part};
use super::sizes::{LAST_CLASS, MIN_DRAWN_PX};
use super::tile::Tile;

/// A tile is read at a level whose error is less than this.
const MAX_ERROR_TEXELS: f64 = 0.35;
/// An outline of this width tints two thirds of its polygon. That follows from the size at which outlines start to fade.
const HEAVY_OUTLINE_WIDTH_PX: f32 = 6.0;
/// Wider lines are painted as if they had this half width.
const MAX_HALF_WIDTH_TEXELS: f32 = 16.0;

/// How the inside of a polygon is painted into a [`Page`].
#[derive(Clone, Copy, Debug)]
pub struct PageFill {
    /// The colour, in sRGB with premultiplied alpha.
    pub colour: [u8; 4],
    /// Where polygons overlap, only the one with the highest rank shows.
    pub rank: u16,
}

/// How a line or an outline is painted into a [`Page`].
#[derive(Clone, Copy, Debug)]
pub struct PageStroke {
    /// The colour, in sRGB with premultiplied alpha.
    pub colour: [u8; 4],
    /// Half the width of the stroke, in texels.
    pub half_width: f32,
}

/// Tells how the features of a map look in a [`Page`] whose texels are `texel_m` wide.
pub trait PageStyle: Sync {
    /// Returns whether any feature has a fill.
    fn has_fills(&self) -> bool;
    /// Returns the half width of the widest stroke, in texels.
    fn max_half_width(&self, texel_m: f64) -> f32;
    /// Returns the fill of `feature`.
    fn fill(&self, feature: u32, texel_m: f64) -> Option<PageFill>;
    /// Returns the casing of `feature`, and the stroke that goes over it.
    fn strokes(&self, feature: u32, texel_m: f64) -> [Option<PageStroke>; 2];
}

/// A square grid of texels on the map.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// The south-western corner, in map coordinates.
    pub corner: DVec2,
    /// The width of one texel.
    pub texel_m: f64,
    /// The number of texels along each side.
    pub side: u32,
}

impl TiledMap {
    /// Paints `page`, and returns its texels from the southern row up, in sRGB with premultiplied alpha.
    ///
    /// Returns `None` if no tile has anything to paint there. The same is then true of the page's four quarters.
    pub fn paint(&self, page: Page, style: &impl PageStyle) -> Option<Vec<[u8; 4]>> {
        let stroke_opacities = std::array::from_fn(|class| {
            let size_texels = self.classes().size_m(class as u8) / page.texel_m;
            (2.0 - size_texels / MIN_DRAWN_PX).clamp(0.0, 1.0) as f32
        });
        let painter = Painter { map: self, page, style, stroke_opacities };
        let tiles: Vec<&Tile> = self.tiles().iter().filter(|tile| painter.needs(tile)).collect();
        if tiles.is_empty() {
            return None;
        }
        let patches: Vec<Patch> = tiles.par_iter().map(|tile| painter.paint_tile(tile)).collect();
        let mut whole_page = Patch::new(TexelRect::square(page.side));
        for patch in patches {
            whole_page.merge(patch);
        }
        Some(whole_page.texels.iter().map(Texel::resolve).collect())
    }
}

fn unpack(colour: [u8; 4]) -> Vec4 {
    Vec4::from(colour.map(f32::from)) / 255.0
}

/// Blends the premultiplied colour `top` over `bottom`.
fn blend(bottom: Vec4, top: Vec4) -> Vec4 {
    top + bottom * (1.0 - top.w)
}

/// Returns the more opaque of two colours, or `b` if they are equally so.
fn more_opaque(a: Vec4, b: Vec4) -> Vec4 {
    if b.w >= a.w { b } else { a }
}

/// One texel while it is being painted. Colours have premultiplied alpha.
#[derive(Clone, Copy, Default)]
struct Texel {
    fill: Vec4,
    /// The fraction of the texel that polygons have covered so far.
    filled_fraction: f32,
    /// The most opaque casing, and the most opaque stroke. Overlapping strokes do not add up.
    strokes: [Vec4; 2],
}

impl Texel {
    /// Returns the final colour: the stroke over the casing over the fill.
    fn resolve(&self) -> [u8; 4] {
        let colour = self.strokes.into_iter().fold(self.fill, blend);
        (colour * 255.0 + 0.5).to_array().map(|channel| channel as u8)
    }
}

/// A rectangle of a page. Each tile is painted into a patch of its own, so that tiles can be painted in parallel.
struct Patch {
    rect: TexelRect,
    texels: Vec<Texel>,
}

impl Patch {
    fn new(rect: TexelRect) -> Self {
        Self { rect, texels: vec![Texel::default(); rect.texel_count()] }
    }

    /// Fills `fraction` of one texel, or as much of it as earlier polygons have left free.
    fn fill(&mut self, position: UVec2, fraction: f32, colour: Vec4) {
        let texel = &mut self.texels[self.rect.index(position)];
        let fraction = fraction.min(1.0 - texel.filled_fraction);
        texel.fill += colour * fraction;
        texel.filled_fraction += fraction;
    }

    /// Paints an anti-aliased line. `slot` is 0 for a casing and 1 for a stroke.
    fn stroke(&mut self, line: &[DVec2], slot: usize, colour: Vec4, half_width: f32) {
        // A line that is narrower than a texel is painted one texel wide, and fainter.
        let radius = half_width.clamp(0.5, MAX_HALF_WIDTH_TEXELS) + 0.5;
        let opacity = (2.0 * half_width).min(1.0);
        for edge in line.windows(2) {
            let bounds = Bounds::from_points([edge[0], edge[1]]).grown(f64::from(radius) - 0.5);
            for position in self.rect.touched_by(bounds).texels() {
                let distance = segment_distance(position.as_dvec2() + 0.5, edge[0], edge[1]) as f32;
                let coverage = (radius - distance).clamp(0.0, 1.0) * opacity;
                let stroke = &mut self.texels[self.rect.index(position)].strokes[slot];
                *stroke = more_opaque(*stroke, colour * coverage);
            }
        }
    }

    /// Adds the patch of one tile, which must lie within this one.
    fn merge(&mut self, other: Self) {
        for (position, other_texel) in other.rect.texels().zip(other.texels) {
            let texel = &mut self.texels[self.rect.index(position)];
            // Tiles do not overlap, so their fills cover different parts of a texel.
            texel.fill += other_texel.fill;
            texel.strokes = [0, 1].map(|slot| more_opaque(texel.strokes[slot], other_texel.strokes[slot]));
        }
    }
}

struct Painter<'a, S> {
    map: &'a TiledMap,
    page: Page,
    style: &'a S,
    /// For each size class, how strongly its strokes are painted into the page. The rest is drawn as lines.
    stroke_opacities: [f32; LAST_CLASS as usize + 1],
}

impl<S: PageStyle> Painter<'_, S> {
    /// Returns the texels of the page that `tile` can affect.
    fn rect_of(&self, tile: &Tile) -> TexelRect {
        let Bounds { min, max } = tile.bounds();
        let bounds = Bounds::from_points([min, max].map(|corner| (corner - self.page.corner) / self.page.texel_m));
        let margin = self.style.max_half_width(self.page.texel_m).min(MAX_HALF_WIDTH_TEXELS) + 1.0;
        TexelRect::square(self.page.side).touched_by(bounds.grown(margin.into()))
    }

    /// Returns whether `tile` may have anything to paint into the page.
    fn needs(&self, tile: &Tile) -> bool {
        let smallest_class = tile.last_used_class(LAST_CLASS);
        let has_strokes = smallest_class > 0 && self.stroke_opacities[usize::from(smallest_class)] > 0.0;
        let has_fills = tile.has_polygons && self.style.has_fills();
        (has_strokes || has_fills) && self.rect_of(tile).texel_count() > 0
    }

    fn paint_tile(&self, tile: &Tile) -> Patch {
        let shapes = self.map.read_level(tile, tile.level_within(MAX_ERROR_TEXELS * self.page.texel_m));
        let paths: Vec<_> = shapes.paths().collect();
        let mut patch = Patch::new(self.rect_of(tile));
        self.paint_polygons(&paths, &mut patch);
        self.paint_lines(&paths, &mut patch);
        patch
    }

    /// Replaces the contents of `texel_coords` with `coords`, measured in texels from the page's corner.
    fn convert_to_texels(&self, coords: &[GridPoint], texel_coords: &mut Vec<DVec2>) {
        let quantiser = self.map.index.quantiser;
        let texels_per_m = self.page.texel_m.recip();
        texel_coords.clear();
        texel_coords.extend(coords.iter().map(|&point| (quantiser.to_metres(point) - self.page.corner) * texels_per_m));
    }

    /// Returns the colour of a polygon: its fill, tinted by its casing and its outline.
    fn polygon_colour(&self, shell: PathHeader, fill: Option<PageFill>) -> Vec4 {
        let opacity = self.stroke_opacities[usize::from(shell.class())];
        let mut colour = fill.map_or(Vec4::ZERO, |fill| unpack(fill.colour));
        for stroke in self.style.strokes(shell.feature, self.page.texel_m).into_iter().flatten() {
            let relative_width = 2.0 * stroke.half_width / HEAVY_OUTLINE_WIDTH_PX;
            let tint = (opacity * relative_width / (1.0 + 0.5 * relative_width)).min(opacity);
            colour = blend(colour, unpack(stroke.colour) * tint);
        }
        colour
    }

    /// Paints the polygons from the top down. Each takes only the part of a texel that those above it have left.
    fn paint_polygons(&self, paths: &[(PathHeader, &[GridPoint])], patch: &mut Patch) {
        let mut polygons = Vec::new();
        for rings in paths.chunk_by(is_same_part) {
            let (shell, _) = rings[0];
            if shell.kind() == PathKind::Shell {
                polygons.push((self.style.fill(shell.feature, self.page.texel_m), rings));
            }
        }
        polygons.sort_by_key(|(fill, _)| Reverse(fill.map(|fill| fill.rank)));

        let mut coverage = Coverage::default();
        let mut ring = Vec::new();
        for (fill, rings) in polygons {
            let (shell, coords) = rings[0];
            self.convert_to_texels(coords, &mut ring);
            let bounds = Bounds::from_points(ring.iter().copied());
            let rect = patch.rect.touched_by(bounds);
            if rect.texel_count() == 0 {
                continue;
            }
            let colour = self.polygon_colour(shell, fill);
            if colour.w == 0.0 {
                continue;
            }

            // From far away most polygons lie within one texel, and their area is all that matters.
            let area = signed_area(&ring);
            let corner = rect.min.as_dvec2();
            if rings.len() == 1 && bounds.min.cmpge(corner).all() && bounds.max.cmple(corner + 1.0).all() {
                patch.fill(rect.min, area.abs() as f32, colour);
                continue;
            }
            coverage.reset(rect);
            coverage.add_ring(&ring, area.signum());
            for (_, hole) in &rings[1..] {
                self.convert_to_texels(hole, &mut ring);
                coverage.add_ring(&ring, -signed_area(&ring).signum());
            }
            coverage.visit_covered(|position, fraction| patch.fill(position, fraction, colour));
        }
    }

    fn paint_lines(&self, paths: &[(PathHeader, &[GridPoint])], patch: &mut Patch) {
        let mut line = Vec::new();
        for (header, coords) in paths.iter().filter(|(header, _)| header.kind() == PathKind::Line) {
            let opacity = self.stroke_opacities[usize::from(header.class())];
            if opacity > 0.0 {
                self.convert_to_texels(coords, &mut line);
                for (slot, stroke) in self.style.strokes(header.feature, self.page.texel_m).into_iter().enumerate() {
                    if let Some(stroke) = stroke {
                        patch.stroke(&line, slot, unpack(stroke.colour) * opacity, stroke.half_width);
                    }
                }
            }
        }
    }
}
