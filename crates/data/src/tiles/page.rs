//! Paints a square of a map into texels, each of which is the mean of what covers it.
//!
//! A page has all fills, but only the strokes that are too small to be drawn where a texel is a pixel. The outline of a
//! small polygon is a tint of it: as outlines crowd they fade by as much, so their share of the ink does not change.

use std::cmp::Reverse;

use drape_geometry::paths::PathKind;
use drape_geometry::plane::{Bounds, segment_distance, signed_area};
use glam::{DVec2, UVec2, Vec4};
use rayon::prelude::*;

use crate::tiles::coverage::{Coverage, Window};
use crate::tiles::map::TiledMap;
use crate::tiles::shapes::{Fixed, PathHead, is_same_part};
use crate::tiles::sizes::{LAST_CLASS, MIN_DRAWN_PX};
use crate::tiles::tile::Tile;

/// A tile is read at a cut that is within this share of a texel.
const MOST_ERROR: f64 = 0.35;
/// Outlines this wide take two thirds of their polygon. It follows from the size at which they start to fade.
const HEAVY_OUTLINE_PX: f32 = 6.0;
/// Wider lines are averaged as if they were this wide.
const MOST_HALF_WIDTH: f32 = 16.0;

/// The inside of a polygon.
#[derive(Clone, Copy, Debug)]
pub struct PageFill {
    /// Premultiplied sRGB.
    pub colour: [u8; 4],
    /// Where polygons overlap, the highest alone shows.
    pub rank: u16,
}

/// A line or an outline.
#[derive(Clone, Copy, Debug)]
pub struct PageStroke {
    /// Premultiplied sRGB.
    pub colour: [u8; 4],
    /// In texels.
    pub half_width: f32,
}

/// How the features of a map look.
pub trait PageStyle: Sync {
    /// Whether any has a fill.
    fn has_fills(&self) -> bool;
    /// The half width of the widest stroke, in texels of this size.
    fn max_half_width(&self, texel_m: f64) -> f32;
    /// The fill of one, for texels of this size.
    fn fill(&self, feature: u32, texel_m: f64) -> Option<PageFill>;
    /// Its casing and its stroke, for texels of this size.
    fn strokes(&self, feature: u32, texel_m: f64) -> [Option<PageStroke>; 2];
}

/// A square of texels on the map.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// Its lowest corner.
    pub corner: DVec2,
    /// The side of a texel.
    pub texel_m: f64,
    /// How many texels a side has.
    pub side: u32,
}

#[derive(Clone, Copy, Default)]
struct Texel {
    fill: Vec4,
    /// The share of it that polygons have taken.
    taken: f32,
    /// The casing and the line that cover it best.
    strokes: [Vec4; 2],
}

/// What one tile gives to a page.
struct Patch {
    window: Window,
    texels: Vec<Texel>,
}

fn unpacked(colour: [u8; 4]) -> Vec4 {
    Vec4::from(colour.map(f32::from)) / 255.0
}

fn over(under: Vec4, top: Vec4) -> Vec4 {
    top + under * (1.0 - top.w)
}

fn stronger(a: Vec4, b: Vec4) -> Vec4 {
    if b.w >= a.w { b } else { a }
}

impl Patch {
    fn new(window: Window) -> Self {
        Self { window, texels: vec![Texel::default(); window.count()] }
    }

    fn fill(&mut self, texel: UVec2, share: f32, colour: Vec4) {
        let texel = &mut self.texels[self.window.index(texel)];
        let share = share.min(1.0 - texel.taken);
        texel.fill += colour * share;
        texel.taken += share;
    }

    fn stroke(&mut self, line: &[DVec2], tier: usize, colour: Vec4, half_width: f32) {
        let reach = half_width.clamp(0.5, MOST_HALF_WIDTH) + 0.5;
        for edge in line.windows(2) {
            for texel in
                self.window.touched_by(Bounds::from_points([edge[0], edge[1]]).grown(f64::from(reach) - 0.5)).texels()
            {
                let distance = segment_distance(texel.as_dvec2() + 0.5, edge[0], edge[1]) as f32;
                let coverage = (reach - distance).clamp(0.0, 1.0) * (2.0 * half_width).min(1.0);
                let best = &mut self.texels[self.window.index(texel)].strokes[tier];
                *best = stronger(*best, colour * coverage);
            }
        }
    }
}

struct Painter<'a, I> {
    map: &'a TiledMap,
    page: Page,
    inks: &'a I,
    /// For each class, how much of its strokes the page has.
    averaged: [f32; LAST_CLASS as usize + 1],
}

impl<I: PageStyle> Painter<'_, I> {
    fn window_of(&self, tile: &Tile) -> Window {
        let Bounds { min, max } = tile.bounds();
        let reach = self.inks.max_half_width(self.page.texel_m).min(MOST_HALF_WIDTH) + 1.0;
        let bounds = Bounds::from_points([min, max].map(|corner| (corner - self.page.corner) / self.page.texel_m));
        Window { min: UVec2::ZERO, end: UVec2::splat(self.page.side) }.touched_by(bounds.grown(reach.into()))
    }

    fn is_needed(&self, tile: &Tile) -> bool {
        let smallest = tile.last_class_up_to(LAST_CLASS);
        let has_strokes = smallest > 0 && self.averaged[usize::from(smallest)] > 0.0;
        (has_strokes || (tile.has_rings && self.inks.has_fills())) && self.window_of(tile).count() > 0
    }

    fn place(&self, coords: &[Fixed], into: &mut Vec<DVec2>) {
        let texels_per_m = self.page.texel_m.recip();
        into.clear();
        into.extend(coords.iter().map(|&at| (self.map.index.quantiser.metres(at) - self.page.corner) * texels_per_m));
    }

    /// A polygon's fill, under the tint of its outline.
    fn colour_of(&self, shell: PathHead, fill: Option<PageFill>) -> Vec4 {
        let (fill, averaged) =
            (fill.map_or(Vec4::ZERO, |ink| unpacked(ink.colour)), self.averaged[usize::from(shell.class())]);
        let tint = |ink: PageStroke| {
            let widths = 2.0 * ink.half_width / HEAVY_OUTLINE_PX;
            unpacked(ink.colour) * (averaged * widths / (1.0 + 0.5 * widths)).min(averaged)
        };
        self.inks.strokes(shell.feature, self.page.texel_m).into_iter().flatten().map(tint).fold(fill, over)
    }

    fn paint_polygons(&self, paths: &[(PathHead, &[Fixed])], patch: &mut Patch) {
        let with_fill = paths.chunk_by(is_same_part).filter_map(|rings| {
            let (first, _) = rings[0];
            (first.kind() == PathKind::Shell).then(|| (self.inks.fill(first.feature, self.page.texel_m), rings))
        });
        let mut polygons: Vec<_> = with_fill.collect();
        polygons.sort_by_key(|(fill, _)| Reverse(fill.map(|ink| ink.rank)));
        let (mut coverage, mut ring) = (Coverage::default(), Vec::new());
        for (fill, rings) in polygons {
            let (shell, coords) = rings[0];
            self.place(coords, &mut ring);
            let bounds = Bounds::from_points(ring.iter().copied());
            let window = patch.window.touched_by(bounds);
            let colour = if window.count() > 0 { self.colour_of(shell, fill) } else { Vec4::ZERO };
            if colour.w == 0.0 {
                continue;
            }
            let (area, corner) = (signed_area(&ring), window.min.as_dvec2());
            if rings.len() == 1 && bounds.min.cmpge(corner).all() && bounds.max.cmple(corner + 1.0).all() {
                patch.fill(window.min, area.abs() as f32, colour);
                continue;
            }
            coverage.restart(window);
            coverage.add_ring(&ring, area.signum());
            for (_, hole) in &rings[1..] {
                self.place(hole, &mut ring);
                coverage.add_ring(&ring, -signed_area(&ring).signum());
            }
            coverage.for_each(|texel, share| patch.fill(texel, share, colour));
        }
    }

    fn paint_lines(&self, paths: &[(PathHead, &[Fixed])], patch: &mut Patch) {
        let mut line = Vec::new();
        for (head, coords) in paths.iter().filter(|(head, _)| head.kind() == PathKind::Line) {
            let averaged = self.averaged[usize::from(head.class())];
            if averaged > 0.0 {
                self.place(coords, &mut line);
                for (tier, ink) in self.inks.strokes(head.feature, self.page.texel_m).into_iter().enumerate() {
                    if let Some(ink) = ink {
                        patch.stroke(&line, tier, unpacked(ink.colour) * averaged, ink.half_width);
                    }
                }
            }
        }
    }

    fn patch_of(&self, tile: &Tile) -> Patch {
        let shapes = self.map.read_cut(tile, tile.cut_within(MOST_ERROR * self.page.texel_m));
        let (paths, mut patch): (Vec<_>, _) = (shapes.paths().collect(), Patch::new(self.window_of(tile)));
        self.paint_polygons(&paths, &mut patch);
        self.paint_lines(&paths, &mut patch);
        patch
    }
}

impl TiledMap {
    /// The texels of a page, in premultiplied sRGB from the southern row up. None if nothing lies on it,
    /// which then holds for its quarters too.
    pub fn paint(&self, page: Page, inks: &impl PageStyle) -> Option<Vec<[u8; 4]>> {
        let averaged = std::array::from_fn(|class| {
            let size = self.classes().size_m(class as u8) / page.texel_m;
            (2.0 - size / MIN_DRAWN_PX).clamp(0.0, 1.0) as f32
        });
        let painter = Painter { map: self, page, inks, averaged };
        let tiles: Vec<&Tile> = self.tiles().iter().filter(|tile| painter.is_needed(tile)).collect();
        let patches: Vec<Patch> = tiles.par_iter().map(|tile| painter.patch_of(tile)).collect();
        if patches.is_empty() {
            return None;
        }
        let mut whole = Patch::new(Window { min: UVec2::ZERO, end: UVec2::splat(page.side) });
        for patch in patches {
            for (place, own) in patch.window.texels().zip(patch.texels) {
                // Tiles do not overlap, so their shares of a texel add up.
                let texel = &mut whole.texels[whole.window.index(place)];
                texel.fill += own.fill;
                texel.strokes = [0, 1].map(|tier| stronger(texel.strokes[tier], own.strokes[tier]));
            }
        }
        let packed = |texel: &Texel| {
            (texel.strokes.into_iter().fold(texel.fill, over) * 255.0 + 0.5).to_array().map(|channel| channel as u8)
        };
        Some(whole.texels.iter().map(packed).collect())
    }
}
