//! A layer's style, as the painter of pages asks for it.

use drape_lod::Reach;
use drape_tiles::{FillInk, Inks, StrokeInk};
use drape_view::Shared;

use crate::style::resolve::{Paint, Styled};

#[derive(Clone, PartialEq)]
pub struct LayerInks {
    styled: Shared<Styled>,
    /// Texels for one pixel of a style.
    pixel_scale: f64,
    reach: Reach,
}

impl LayerInks {
    pub fn new(styled: Shared<Styled>, pixel_scale: f64) -> Self {
        Self { reach: styled.reach(), styled, pixel_scale }
    }

    fn stroke(&self, paint: &Paint, texel_m: f64) -> StrokeInk {
        let texels_per_unit = if paint.half_width < 0.0 { -texel_m.recip() } else { self.pixel_scale };
        // Dashes are averaged too.
        let colour = paint.colour.map(|channel| (f32::from(channel) * paint.inked_share()).round() as u8);
        StrokeInk { colour, half_width: paint.half_width * texels_per_unit as f32 }
    }
}

impl Inks for LayerInks {
    fn has_fills(&self) -> bool {
        !self.styled.fills.paints.is_empty()
    }

    fn reach(&self, texel_m: f64) -> f32 {
        (self.reach.pixels * self.pixel_scale).max(self.reach.metres / texel_m) as f32
    }

    fn fill(&self, feature: u32) -> Option<FillInk> {
        let fills = &self.styled.fills;
        fills.index(feature).map(|rank| FillInk { colour: fills.paints[usize::from(rank)].colour, rank })
    }

    fn strokes(&self, feature: u32, texel_m: f64) -> [Option<StrokeInk>; 2] {
        let Some(index) = self.styled.strokes.index(feature) else { return [None; 2] };
        let tiers = [&self.styled.casings, &self.styled.strokes.paints];
        tiers.map(|paints| Some(self.stroke(paints.get(usize::from(index))?, texel_m)))
    }
}
