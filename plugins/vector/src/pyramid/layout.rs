//! Where the pages of a pyramid lie on the map. The constants must match `pyramid.wgsl`.

use bevy::math::DVec2;
use drape_data::tiles::{Page, TiledMap};
use drape_geometry::plane::Bounds;

/// The side of a page in texels. The outermost texels repeat those of the neighbouring pages, for filtering.
pub const PAGE_SIDE: u32 = 256;
const INNER_SIDE: f64 = (PAGE_SIDE - 2) as f64;
/// The finest level. Level 0 is the root page, and each level has twice the resolution of the one before.
pub const MAX_LEVEL: u32 = 13;

/// Identifies a page. Coarser pages sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageKey {
    pub level: u32,
    pub row: u32,
    pub column: u32,
}

impl PageKey {
    pub const ROOT: Self = Self { level: 0, row: 0, column: 0 };

    pub fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|quadrant| Self {
            level: self.level + 1,
            row: 2 * self.row + quadrant / 2,
            column: 2 * self.column + quadrant % 2,
        })
    }

    /// This page, followed by each page above it up to the root.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        (0..=self.level).map(move |up| Self { level: self.level - up, row: self.row >> up, column: self.column >> up })
    }
}

/// The position and size of a pyramid on the map.
#[derive(Clone, Copy, PartialEq)]
pub struct PyramidLayout {
    /// The area that has anything to paint. The root page starts at its lowest corner.
    pub content: Bounds,
    root_side_m: f64,
}

impl PyramidLayout {
    /// The layout for the part of a dense layer that lies on `ground`.
    ///
    /// The root page is made larger than the layer if its texels would otherwise resolve single features, because those
    /// shimmer from far away.
    pub fn for_layer(tiles: &TiledMap, ground: Bounds) -> Self {
        const FEATURES_PER_TEXEL: f64 = 6.0;
        const MAX_ENLARGEMENT: f64 = 32.0;

        let layer = tiles.bounds();
        let [min, max] = [layer.min, layer.max].map(|corner| corner.clamp(ground.min, ground.max));
        let on_ground = Bounds { min, max };
        // The margin leaves room for strokes.
        let content = on_ground.grown(on_ground.size().max_element().max(1.0) / 100.0);
        let min_side_m = content.size().max_element();
        let smooth_side_m = FEATURES_PER_TEXEL * tiles.classes().lower_quartile_m * INNER_SIDE;
        Self { content, root_side_m: smooth_side_m.min(MAX_ENLARGEMENT * min_side_m).max(min_side_m) }
    }

    /// The layout whose root page just holds an image.
    pub fn for_image(bounds: Bounds) -> Self {
        Self { content: bounds, root_side_m: bounds.size().max_element() }
    }

    pub(super) fn root_bounds(self) -> Bounds {
        Bounds { min: self.content.min, max: self.content.min + self.root_side_m }
    }

    pub(super) fn texel_m(self, level: u32) -> f64 {
        self.root_side_m / INNER_SIDE / f64::from(1 << level)
    }

    /// The area of a page, without its border.
    pub(super) fn page_bounds(self, key: PageKey) -> Bounds {
        let side_m = self.texel_m(key.level) * INNER_SIDE;
        let min = self.content.min + DVec2::new(key.column.into(), key.row.into()) * side_m;
        Bounds { min, max: min + side_m }
    }

    /// The texels of a page, with its border.
    pub(super) fn page(self, key: PageKey) -> Page {
        let texel_m = self.texel_m(key.level);
        Page { corner: self.page_bounds(key).min - texel_m, texel_m, side: PAGE_SIDE }
    }
}
