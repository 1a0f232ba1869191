//! Where the pages lie, which of them a camera wants, and its table of them. `pyramid.wgsl` has the same numbers.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::tiles::{Page, TiledMap};
use drape_geometry::plane::Bounds;
use drape_render::{DataTexture, Gpu, Heights, View};

use crate::pyramid::atlas::Atlas;

/// A page's side in texels, of which the outermost repeat its neighbours'.
pub const PAGE_SIDE: u32 = 256;
const INNER_SIDE: f64 = (PAGE_SIDE - 2) as f64;
const LAST_LEVEL: u32 = 13;

/// Each level has a square of the table with this side, round which its pages wrap.
const TABLE_SIDE: u32 = 32;

/// Where the parts of a table's entry start. The first is the slot in the atlas.
const LEVEL_SHIFT: u32 = 12;
const COLUMN_LAP_SHIFT: u32 = 16;
const ROW_LAP_SHIFT: u32 = 24;

/// Coarser pages sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageKey {
    level: u32,
    row: u32,
    column: u32,
}

impl PageKey {
    pub const TOP: Self = Self { level: 0, row: 0, column: 0 };

    fn quarters(self) -> [Self; 4] {
        std::array::from_fn(|i| Self {
            level: self.level + 1,
            row: 2 * self.row + i as u32 / 2,
            column: 2 * self.column + i as u32 % 2,
        })
    }

    /// It, and the pages above it.
    fn lineage(self) -> impl Iterator<Item = Self> {
        (0..=self.level).map(move |up| Self { level: self.level - up, row: self.row >> up, column: self.column >> up })
    }

    fn place_in_table(self) -> usize {
        ((self.level * TABLE_SIDE + self.row % TABLE_SIDE) * TABLE_SIDE + self.column % TABLE_SIDE) as usize
    }
}

/// The place of the pyramid on the map.
#[derive(Clone, Copy, PartialEq)]
pub struct Layout {
    /// The layer's part of the ground, with room for its strokes. The top page starts at its lowest corner.
    held: Bounds,
    /// That of the top page.
    side_m: f64,
}

impl Layout {
    /// The top page is larger than the layer if its texels would otherwise show single features, which shimmer from afar.
    pub fn over(tiles: &TiledMap, ground: Bounds) -> Self {
        const FEATURES_PER_TEXEL: f64 = 6.0;
        const MOST_ENLARGEMENT: f64 = 32.0;
        let layer = tiles.bounds();
        let [min, max] = [layer.min, layer.max].map(|corner| corner.clamp(ground.min, ground.max));
        let own = Bounds { min, max };
        let held = own.grown(own.size().max_element().max(1.0) / 100.0);
        let (least_m, wanted_m) =
            (held.size().max_element(), FEATURES_PER_TEXEL * tiles.classes().lower_quartile_m * INNER_SIDE);
        Self { held, side_m: wanted_m.min(MOST_ENLARGEMENT * least_m).max(least_m) }
    }

    /// For an image.
    pub fn just_holding(held: Bounds) -> Self {
        Self { held, side_m: held.size().max_element() }
    }

    /// What the top page covers.
    pub fn square(self) -> Bounds {
        Bounds { min: self.held.min, max: self.held.min + self.side_m }
    }

    pub fn texel_m(self, level: u32) -> f64 {
        self.side_m / INNER_SIDE / f64::from(1 << level)
    }

    fn bounds(self, key: PageKey) -> Bounds {
        let side_m = self.texel_m(key.level) * INNER_SIDE;
        let min = self.held.min + DVec2::new(key.column.into(), key.row.into()) * side_m;
        Bounds { min, max: min + side_m }
    }

    pub fn page(self, key: PageKey) -> Page {
        let texel_m = self.texel_m(key.level);
        Page { corner: self.bounds(key).min - texel_m, texel_m, side: PAGE_SIDE }
    }
}

/// The pages that one camera samples, and all above them.
pub struct Wanted {
    pub keys: Vec<PageKey>,
    /// How many pixels a texel may be. It is one, unless that would take too many pages.
    pub coarseness: f64,
}

const TABLE_ENTRIES: usize = ((LAST_LEVEL + 1) * TABLE_SIDE * TABLE_SIDE) as usize;

impl Wanted {
    pub fn new(
        layout: Layout,
        atlas: &Atlas,
        ground: &(dyn Heights + 'static),
        view: &View,
        least_distance_m: f64,
        most_pages: usize,
    ) -> Self {
        // A pixel's samples lie a little way off, and the drawn ground a little off the true one.
        const SPREAD_TEXELS: f64 = 4.0;
        const NEARER: f64 = 0.97;
        let within_budget = |coarseness: f64| {
            let (mut keys, mut open, mut is_taken) = (Vec::new(), vec![PageKey::TOP], vec![false; TABLE_ENTRIES]);
            while let Some(key) = open.pop() {
                let (texel_m, own) = (layout.texel_m(key.level), layout.bounds(key).intersection(layout.held));
                if own.is_empty() {
                    continue;
                }
                let bounds = ground.bounding_box(own.grown(SPREAD_TEXELS * texel_m));
                if !view.may_see(bounds, view.ground_error_px + 2.0) {
                    continue;
                }
                if std::mem::replace(&mut is_taken[key.place_in_table()], true) || keys.len() >= most_pages.max(1) {
                    return None;
                }
                keys.push(key);
                let pixel_m = (NEARER * view.distance_m(view.eye, bounds)).max(least_distance_m) / view.focal_px;
                if key.level < LAST_LEVEL && pixel_m * coarseness < texel_m && !atlas.is_void(key) {
                    open.extend(key.quarters());
                }
            }
            Some(Self { keys, coarseness })
        };
        let mut coarsenesses = (0..64).map(|step| (f64::from(step) / 2.0).exp2());
        coarsenesses.find_map(within_budget).unwrap_or(Self { keys: Vec::new(), coarseness: 1.0 })
    }
}

/// For each wanted page, the best that the atlas has.
pub struct PageTable {
    entries: Vec<u32>,
    pub on_gpu: DataTexture,
}

impl PageTable {
    /// A change makes a new texture, since the last frame may still be drawing with the old one.
    pub fn new(gpu: &Gpu, wanted: &Wanted, atlas: &Atlas, last: Option<Self>) -> Self {
        let mut entries = vec![0; TABLE_ENTRIES];
        for key in &wanted.keys {
            if let Some((slot, level)) = key.lineage().find_map(|own| Some((atlas.slot_of(own)?, own.level))) {
                let laps = (key.column / TABLE_SIDE) << COLUMN_LAP_SHIFT | (key.row / TABLE_SIDE) << ROW_LAP_SHIFT;
                entries[key.place_in_table()] = slot | level << LEVEL_SHIFT | laps;
            }
        }
        if let Some(last) = last.filter(|last| last.entries == entries) {
            return last;
        }
        Self { on_gpu: DataTexture::in_rows(gpu, &entries, TABLE_SIDE as usize), entries }
    }
}
