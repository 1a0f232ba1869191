//! Presents a layer's style to the CPU rasteriser in `drape_data` that paints its pages.

use drape_data::tiles::{PageFill, PageStroke, PageStyle};
use drape_render::Shared;

use crate::style::{Paint, ResolvedStyle, StrokeReach};

/// The colours and widths of a layer's features, for pages of any texel size.
#[derive(Clone, PartialEq)]
pub struct LayerPageStyle {
    style: Shared<ResolvedStyle>,
    /// Texels per logical pixel.
    pixel_scale: f64,
    /// Converts a page's texel size into the distance at which its texels are as large as pixels.
    focal_px: f64,
    reach: StrokeReach,
}

impl LayerPageStyle {
    pub fn new(style: Shared<ResolvedStyle>, pixel_scale: f64, focal_px: f64) -> Self {
        // Where the focal length makes no difference it is left out, so that resizing the window repaints nothing.
        let depends_on_distance = style.has_stroke_distances() || !style.patterns.is_empty();
        let focal_px = if depends_on_distance { focal_px } else { 1.0 };
        Self { reach: style.stroke_reach(), style, pixel_scale, focal_px }
    }

    fn is_visible(&self, paint: &Paint, texel_m: f64) -> bool {
        paint.distances().contains(texel_m * self.focal_px)
    }

    fn page_stroke(&self, paint: &Paint, texel_m: f64) -> Option<PageStroke> {
        if paint.is_transparent() {
            return None;
        }
        let on_screen = paint.far_half_width_px() * self.pixel_scale as f32;
        let on_ground = -paint.half_width / texel_m as f32;
        Some(PageStroke { colour: paint.mean_colour(), half_width: on_screen.max(on_ground) })
    }
}

impl PageStyle for LayerPageStyle {
    fn has_fills(&self) -> bool {
        !self.style.fills.is_empty() || !self.style.patterns.is_empty()
    }

    fn max_half_width(&self, texel_m: f64) -> f32 {
        (self.reach.pixels * self.pixel_scale).max(self.reach.metres / texel_m) as f32
    }

    fn fill(&self, feature: u32, texel_m: f64) -> Option<PageFill> {
        let ResolvedStyle { fills, patterns, .. } = &**self.style;
        let rank = self.style.fill_rank(feature)?;
        if let Some(plain) = fills.paints.get(usize::from(rank)) {
            return Some(PageFill { colour: plain.colour, rank });
        }
        let index = usize::from(rank) - fills.paints.len();
        let mut paints = std::iter::once(&patterns.paints[index]).chain(&patterns.extra_paints[index]);
        let paint = paints.find(|paint| self.is_visible(paint, texel_m))?;
        Some(PageFill { colour: paint.mean_colour(), rank })
    }

    fn strokes(&self, feature: u32, texel_m: f64) -> [Option<PageStroke>; 2] {
        let ResolvedStyle { strokes, casings, .. } = &**self.style;
        let mut indices = strokes.indices(feature).iter().map(|&index| usize::from(index));
        let Some(index) = indices.find(|&index| self.is_visible(&strokes.paints[index], texel_m)) else {
            return [None; 2];
        };
        [casings, &strokes.paints].map(|paints| self.page_stroke(paints.get(index)?, texel_m))
    }
}
