//! The pages that have been painted, in one texture that grows up to a budget.

use bevy::prelude::*;
use drape_render::{Binding, Bindings, Gpu};
use rustc_hash::FxHashMap;
use wgpu::TextureUsages;

use super::layout::{PAGE_SIDE, PageKey};

/// Must match `pyramid.wgsl`.
const SLOTS_PER_ROW: u32 = 16;
const INITIAL_ROWS: u32 = 2;
/// This many rows take 268 MB.
const MAX_ROWS: u32 = 64;
/// Up to this many rows, the atlas grows rather than evict a page. Beyond it, it grows only for pages in view.
const CACHE_ROWS: u32 = 8;
/// This slot is never written, and stands in for every transparent page.
const TRANSPARENT_SLOT: u32 = 0;
/// A page is not evicted until it has been out of view for this long, since the render thread may still be drawing it.
const FRAMES_IN_FLIGHT: u64 = 3;
/// Transparent pages take no slot, and are forgotten after this many frames out of view.
const TRANSPARENT_PAGE_FRAMES: u64 = 600;

/// The result of painting a page.
pub enum PageContent {
    Texels(Vec<[u8; 4]>),
    /// The page is transparent, but finer pages may not be.
    Transparent,
    /// The page is transparent, and so is every finer page under it.
    Void,
}

impl PageContent {
    /// `None` stands for a page whose area holds no data.
    pub fn new(texels: Option<Vec<[u8; 4]>>) -> Self {
        match texels {
            Some(texels) if texels.iter().any(|&texel| texel != [0; 4]) => Self::Texels(texels),
            Some(_) => Self::Transparent,
            None => Self::Void,
        }
    }
}

struct ResidentPage {
    slot: u32,
    is_void: bool,
    /// False if the style has changed since it was painted. It is still shown until it has been painted again.
    is_current: bool,
    last_wanted_frame: u64,
}

pub struct Atlas {
    view: wgpu::TextureView,
    sampler: wgpu::Sampler,
    pages: FxHashMap<PageKey, ResidentPage>,
    free_slots: Vec<u32>,
    max_rows: u32,
    frame: u64,
}

fn create_texture(gpu: &Gpu, rows: u32) -> wgpu::TextureView {
    let size = UVec2::new(SLOTS_PER_ROW, rows) * PAGE_SIDE;
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
    gpu.texture(size, wgpu::TextureFormat::Rgba8Unorm, usage, 1).create_view(&default())
}

impl Atlas {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            view: create_texture(gpu, INITIAL_ROWS),
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest),
            pages: default(),
            free_slots: (TRANSPARENT_SLOT + 1..INITIAL_ROWS * SLOTS_PER_ROW).rev().collect(),
            max_rows: MAX_ROWS.min(gpu.device.limits().max_texture_dimension_2d / PAGE_SIDE),
            frame: 0,
        }
    }

    fn rows(&self) -> u32 {
        self.view.texture().height() / PAGE_SIDE
    }

    /// How many pages all the cameras together may want at once. The remaining room is for pages that they just left.
    pub fn page_budget(&self) -> usize {
        (self.max_rows * SLOTS_PER_ROW * 3 / 4) as usize
    }

    pub fn slot_of(&self, key: PageKey) -> Option<u32> {
        self.pages.get(&key).map(|page| page.slot)
    }

    /// Whether the page is resident, and was painted in the current style.
    pub fn is_current(&self, key: PageKey) -> bool {
        self.pages.get(&key).is_some_and(|page| page.is_current)
    }

    /// Whether the page is known to be [`PageContent::Void`].
    pub fn is_void(&self, key: PageKey) -> bool {
        self.pages.get(&key).is_some_and(|page| page.is_void)
    }

    /// Marks every page as painted in an old style.
    pub fn invalidate(&mut self) {
        for page in self.pages.values_mut() {
            page.is_current = false;
        }
    }

    /// Starts a frame in which these pages must not be evicted.
    pub fn begin_frame(&mut self, wanted: &[PageKey]) {
        self.frame += 1;
        for key in wanted {
            if let Some(page) = self.pages.get_mut(key) {
                page.last_wanted_frame = self.frame;
            }
        }
        self.pages.retain(|_, page| {
            page.slot != TRANSPARENT_SLOT || page.last_wanted_frame + TRANSPARENT_PAGE_FRAMES > self.frame
        });
    }

    /// Adds or replaces a page. If there is no room for it, it is left out, and will be requested again.
    pub fn insert(&mut self, gpu: &Gpu, key: PageKey, content: PageContent, is_current: bool) {
        let previous_slot = self.slot_of(key).filter(|&slot| slot != TRANSPARENT_SLOT);
        let slot = match &content {
            PageContent::Texels(texels) => {
                let Some(slot) = previous_slot.or_else(|| self.allocate_slot(gpu)) else { return };
                self.write(gpu, slot, texels);
                slot
            }
            PageContent::Transparent | PageContent::Void => {
                self.free_slots.extend(previous_slot);
                TRANSPARENT_SLOT
            }
        };
        let is_void = matches!(content, PageContent::Void);
        self.pages.insert(key, ResidentPage { slot, is_void, is_current, last_wanted_frame: self.frame });
    }

    fn allocate_slot(&mut self, gpu: &Gpu) -> Option<u32> {
        if self.free_slots.is_empty() && self.rows() >= CACHE_ROWS {
            self.evict_oldest();
        }
        if self.free_slots.is_empty() {
            self.grow(gpu);
        }
        self.free_slots.pop()
    }

    /// Frees the slot of the page that has been out of view for longest, if any page is out of view.
    fn evict_oldest(&mut self) {
        let is_evictable = |page: &ResidentPage| {
            page.slot != TRANSPARENT_SLOT && page.last_wanted_frame + FRAMES_IN_FLIGHT <= self.frame
        };
        let evictable = self.pages.iter().filter(|(_, page)| is_evictable(page));
        if let Some((&key, page)) = evictable.min_by_key(|(_, page)| page.last_wanted_frame) {
            self.free_slots.push(page.slot);
            self.pages.remove(&key);
        }
    }

    /// Doubles the number of rows, as far as the budget allows.
    fn grow(&mut self, gpu: &Gpu) {
        let old_rows = self.rows();
        let rows = self.max_rows.min(2 * old_rows);
        if rows <= old_rows {
            return;
        }
        let old_view = std::mem::replace(&mut self.view, create_texture(gpu, rows));
        let old = old_view.texture();
        let mut encoder = gpu.device.create_command_encoder(&default());
        encoder.copy_texture_to_texture(old.as_image_copy(), self.view.texture().as_image_copy(), old.size());
        gpu.queue.submit([encoder.finish()]);
        self.free_slots.extend((old_rows * SLOTS_PER_ROW..rows * SLOTS_PER_ROW).rev());
    }

    fn write(&self, gpu: &Gpu, slot: u32, texels: &[[u8; 4]]) {
        let origin = wgpu::Origin3d { x: slot % SLOTS_PER_ROW * PAGE_SIDE, y: slot / SLOTS_PER_ROW * PAGE_SIDE, z: 0 };
        gpu.queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin, ..self.view.texture().as_image_copy() },
            texels.as_flattened(),
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(PAGE_SIDE * 4), rows_per_image: None },
            wgpu::Extent3d { width: PAGE_SIDE, height: PAGE_SIDE, depth_or_array_layers: 1 },
        );
    }

    /// All the bindings of `pyramid.wgsl`, with one camera's page table.
    pub fn bindings(&self, page_table: Binding) -> Bindings {
        vec![(7, Binding::Texture(self.view.clone())), (8, Binding::Sampler(self.sampler.clone())), (9, page_table)]
    }

    pub fn gpu_bytes(&self) -> u64 {
        u64::from(self.rows() * SLOTS_PER_ROW * PAGE_SIDE * PAGE_SIDE * 4)
    }
}
