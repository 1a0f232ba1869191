//! The pages that one camera samples, and its table of where they are. The constants must match `pyramid.wgsl`.

use drape_render::{Binding, DataTexture, Gpu, Heights, View};

use super::atlas::Atlas;
use super::layout::{MAX_LEVEL, PageKey, PyramidLayout};

/// Each level has a square of the table with this side, in which page coordinates wrap.
const TABLE_SIDE: u32 = 32;
const TABLE_ENTRIES: usize = ((MAX_LEVEL + 1) * TABLE_SIDE * TABLE_SIDE) as usize;

// The fields of an entry. The lowest bits are the slot in the atlas.
const LEVEL_SHIFT: u32 = 12;
const COLUMN_WRAPS_SHIFT: u32 = 16;
const ROW_WRAPS_SHIFT: u32 = 24;

/// How far from its ground point a pixel samples the pyramid.
const SAMPLE_SPREAD_TEXELS: f64 = 4.0;
/// Distances are shortened by this factor, because the drawn ground may be a little nearer than the true ground.
const DISTANCE_MARGIN: f64 = 0.97;

fn table_index(key: PageKey) -> usize {
    ((key.level * TABLE_SIDE + key.row % TABLE_SIDE) * TABLE_SIDE + key.column % TABLE_SIDE) as usize
}

/// The pages that one camera samples, and all their ancestors.
pub struct WantedPages {
    pub keys: Vec<PageKey>,
    /// How many pixels a texel may cover. It is 1, unless that would take too many pages.
    pub coarseness: f64,
}

/// Finds the [`WantedPages`] of one camera.
pub struct PageSelector<'a> {
    pub layout: PyramidLayout,
    pub atlas: &'a Atlas,
    pub ground: &'a (dyn Heights + 'static),
    pub view: &'a View,
    /// Nearer ground uses the level of this distance.
    pub min_distance_m: f64,
    pub max_pages: usize,
}

impl PageSelector<'_> {
    /// The finest pages that fit. The coarseness goes up in half octaves until they do.
    pub fn select(&self) -> WantedPages {
        (0..64)
            .map(|half_octaves| (f64::from(half_octaves) / 2.0).exp2())
            .find_map(|coarseness| Some(WantedPages { keys: self.pages_at(coarseness)?, coarseness }))
            .unwrap_or(WantedPages { keys: Vec::new(), coarseness: 1.0 })
    }

    /// Returns `None` if the pages exceed the budget, or if two of them wrap to the same entry of the table.
    fn pages_at(&self, coarseness: f64) -> Option<Vec<PageKey>> {
        let Self { layout, view, .. } = *self;
        let mut keys = Vec::new();
        let mut is_entry_used = vec![false; TABLE_ENTRIES];
        let mut stack = vec![PageKey::ROOT];
        while let Some(key) = stack.pop() {
            let texel_m = layout.texel_m(key.level);
            let area = layout.page_bounds(key).intersection(layout.content);
            if area.is_empty() {
                continue;
            }
            let bounds = self.ground.bounding_box(area.grown(SAMPLE_SPREAD_TEXELS * texel_m));
            if !view.may_see(bounds, view.culling_margin_px()) {
                continue;
            }
            if is_entry_used[table_index(key)] || keys.len() >= self.max_pages.max(1) {
                return None;
            }
            is_entry_used[table_index(key)] = true;
            keys.push(key);

            let distance_m = (DISTANCE_MARGIN * view.distance_m(view.eye, bounds)).max(self.min_distance_m);
            let is_too_coarse = distance_m / view.focal_px * coarseness < texel_m;
            if is_too_coarse && key.level < MAX_LEVEL && !self.atlas.is_void(key) {
                stack.extend(key.children());
            }
        }
        Some(keys)
    }
}

/// For each wanted page, the slot of that page or of its nearest resident ancestor.
pub struct PageTable {
    entries: Vec<u32>,
    texture: DataTexture,
}

impl PageTable {
    /// Returns `previous` if nothing has changed. Otherwise it makes a new texture, because the previous frame may
    /// still be drawing with the old one.
    pub fn new(gpu: &Gpu, wanted: &WantedPages, atlas: &Atlas, previous: Option<Self>) -> Self {
        let mut entries = vec![0; TABLE_ENTRIES];
        for &key in &wanted.keys {
            let resident = key.ancestors().find_map(|ancestor| Some((atlas.slot_of(ancestor)?, ancestor.level)));
            if let Some((slot, level)) = resident {
                let wraps = (key.column / TABLE_SIDE) << COLUMN_WRAPS_SHIFT | (key.row / TABLE_SIDE) << ROW_WRAPS_SHIFT;
                entries[table_index(key)] = slot | level << LEVEL_SHIFT | wraps;
            }
        }
        match previous {
            Some(previous) if previous.entries == entries => previous,
            _ => Self { texture: DataTexture::in_rows(gpu, &entries, TABLE_SIDE as usize), entries },
        }
    }

    pub fn binding(&self) -> Binding {
        self.texture.binding()
    }
}
