//! A layer's style, as the painter of pages asks for it.

use crate::lod::Reach;
use drape_data::tiles::{PageFill, PageStroke, PageStyle};
use drape_render::Shared;

use crate::style::paint::Paint;
use crate::style::resolved::Styled;

#[derive(Clone, PartialEq)]
pub struct LayerInks {
    styled: Shared<Styled>,
    /// Texels for one pixel of a style.
    pixel_scale: f64,
    /// A page is for the distance at which its texels are pixels.
    focal_px: f64,
    reach: Reach,
}

impl LayerInks {
    pub fn new(styled: Shared<Styled>, pixel_scale: f64, focal_px: f64) -> Self {
        // Other layers need not be painted again for a window of another size.
        let heeds_distance = styled.has_limited_strokes() || !styled.patterns.paints.is_empty();
        Self { reach: styled.reach(), styled, pixel_scale, focal_px: if heeds_distance { focal_px } else { 1.0 } }
    }

    fn shows(&self, paint: &Paint, texel_m: f64) -> bool {
        paint.distances().contains(texel_m * self.focal_px)
    }

    fn stroke(&self, paint: &Paint, texel_m: f64) -> PageStroke {
        let on_screen = paint.far_half_width_px() * self.pixel_scale as f32;
        PageStroke { colour: paint.mean_colour(), half_width: on_screen.max(-paint.half_width / texel_m as f32) }
    }
}

impl PageStyle for LayerInks {
    fn has_fills(&self) -> bool {
        !self.styled.fills.paints.is_empty() || !self.styled.patterns.paints.is_empty()
    }

    fn max_half_width(&self, texel_m: f64) -> f32 {
        (self.reach.pixels * self.pixel_scale).max(self.reach.metres / texel_m) as f32
    }

    fn fill(&self, feature: u32, texel_m: f64) -> Option<PageFill> {
        let (Styled { fills, patterns, .. }, rank) = (&**self.styled, self.styled.fill_rank(feature)?);
        let Some(index) = usize::from(rank).checked_sub(fills.paints.len()) else {
            return Some(PageFill { colour: fills.paints[usize::from(rank)].colour, rank });
        };
        let mut paints = [&patterns.paints[index]].into_iter().chain(&patterns.companions[index]);
        paints.find(|paint| self.shows(paint, texel_m)).map(|paint| PageFill { colour: paint.mean_colour(), rank })
    }

    fn strokes(&self, feature: u32, texel_m: f64) -> [Option<PageStroke>; 2] {
        let Styled { strokes, casings, .. } = &**self.styled;
        let mut indices = strokes.indices(feature).iter().map(|&index| usize::from(index));
        let Some(index) = indices.find(|&index| self.shows(&strokes.paints[index], texel_m)) else { return [None; 2] };
        let ink =
            |paints: &[Paint]| paints.get(index).filter(|own| own.colour[3] > 0).map(|own| self.stroke(own, texel_m));
        [ink(casings), ink(&strokes.paints)]
    }
}
