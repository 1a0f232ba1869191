//! The pages that have been painted, in one texture that grows up to a budget.

use bevy::prelude::*;
use drape_render::{Binding, Bindings, Gpu};
use rustc_hash::FxHashMap;
use wgpu::TextureUsages;

use crate::pyramid::page_table::{PAGE_SIDE, PageKey, PageTable};

/// `pyramid.wgsl` has it too.
const SLOTS_PER_ROW: u32 = 16;
const FIRST_ROWS: u32 = 2;
/// That is 268 MB.
const MOST_ROWS: u32 = 64;
/// The atlas grows before it drops a page, up to this. Beyond that it grows only for pages in view.
const ROWS_FOR_SPARES: u32 = 8;

/// This slot stays clear.
const CLEAR_SLOT: u32 = 0;

/// The render thread may still be drawing the frames before this one.
const FRAMES_IN_FLIGHT: u64 = 3;
/// Pages with nothing on them take no slot, and are forgotten after so many frames out of view.
const FRAMES_CLEAR_PAGES_KEPT: u64 = 600;

pub enum Painted {
    Texels(Vec<[u8; 4]>),
    Clear,
    /// It is clear, and so are all pages under it.
    Void,
}

impl Painted {
    pub fn new(texels: Option<Vec<[u8; 4]>>) -> Self {
        match texels {
            Some(texels) if texels.iter().any(|&texel| texel != [0; 4]) => Self::Texels(texels),
            Some(_) => Self::Clear,
            None => Self::Void,
        }
    }
}

struct Held {
    slot: u32,
    is_void: bool,
    /// False once the style has changed. It still shows until it is painted again.
    is_current: bool,
    last_wanted: u64,
}

pub struct Atlas {
    view: wgpu::TextureView,
    sampler: wgpu::Sampler,
    pages: FxHashMap<PageKey, Held>,
    free_slots: Vec<u32>,
    most_rows: u32,
    frame: u64,
}

fn blank(gpu: &Gpu, rows: u32) -> wgpu::TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
    gpu.texture(UVec2::new(SLOTS_PER_ROW, rows) * PAGE_SIDE, wgpu::TextureFormat::Rgba8Unorm, usage, 1)
        .create_view(&default())
}

impl Atlas {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            view: blank(gpu, FIRST_ROWS),
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest),
            pages: default(),
            free_slots: (CLEAR_SLOT + 1..FIRST_ROWS * SLOTS_PER_ROW).rev().collect(),
            most_rows: MOST_ROWS.min(gpu.device.limits().max_texture_dimension_2d / PAGE_SIDE),
            frame: 0,
        }
    }

    fn rows(&self) -> u32 {
        self.view.texture().height() / PAGE_SIDE
    }

    /// How many pages all cameras may want at once. The rest of the room is for those that they have just left.
    pub fn most_wanted(&self) -> usize {
        (self.most_rows * SLOTS_PER_ROW * 3 / 4) as usize
    }

    pub fn slot_of(&self, key: PageKey) -> Option<u32> {
        self.pages.get(&key).map(|held| held.slot)
    }

    pub fn is_current(&self, key: PageKey) -> bool {
        self.pages.get(&key).is_some_and(|held| held.is_current)
    }

    pub fn is_void(&self, key: PageKey) -> bool {
        self.pages.get(&key).is_some_and(|held| held.is_void)
    }

    pub fn outdate(&mut self) {
        self.pages.values_mut().for_each(|held| held.is_current = false);
    }

    pub fn begin_frame(&mut self, wanted: impl Iterator<Item = PageKey>) {
        self.frame += 1;
        for key in wanted {
            self.pages.entry(key).and_modify(|held| held.last_wanted = self.frame);
        }
        self.pages.retain(|_, held| held.slot != CLEAR_SLOT || held.last_wanted + FRAMES_CLEAR_PAGES_KEPT > self.frame);
    }

    /// With no room for it, it is left out, and is asked for again.
    pub fn insert(&mut self, gpu: &Gpu, key: PageKey, painted: Painted) {
        let own_slot = self.slot_of(key).filter(|&slot| slot != CLEAR_SLOT);
        let slot = match &painted {
            Painted::Texels(texels) => {
                let Some(slot) = own_slot.or_else(|| self.find_slot(gpu)) else { return };
                self.write(gpu, slot, texels);
                slot
            }
            Painted::Clear | Painted::Void => {
                self.free_slots.extend(own_slot);
                CLEAR_SLOT
            }
        };
        let is_void = matches!(painted, Painted::Void);
        self.pages.insert(key, Held { slot, is_void, is_current: true, last_wanted: self.frame });
    }

    fn find_slot(&mut self, gpu: &Gpu) -> Option<u32> {
        if self.free_slots.is_empty() && (self.rows() < ROWS_FOR_SPARES || !self.evict()) {
            self.grow(gpu);
        }
        self.free_slots.pop()
    }

    /// Frees the slot of the page that has been out of view the longest, if any is.
    fn evict(&mut self) -> bool {
        let spares = self
            .pages
            .iter()
            .filter(|(_, held)| held.slot != CLEAR_SLOT && held.last_wanted + FRAMES_IN_FLIGHT <= self.frame);
        let oldest = spares.min_by_key(|(_, held)| held.last_wanted).map(|(&key, _)| key);
        self.free_slots.extend(oldest.and_then(|key| self.pages.remove(&key)).map(|held| held.slot));
        oldest.is_some()
    }

    fn grow(&mut self, gpu: &Gpu) {
        let (old_rows, rows) = (self.rows(), self.most_rows.min(2 * self.rows()));
        if rows > old_rows {
            let old = std::mem::replace(&mut self.view, blank(gpu, rows));
            let mut encoder = gpu.device.create_command_encoder(&default());
            encoder.copy_texture_to_texture(
                old.texture().as_image_copy(),
                self.view.texture().as_image_copy(),
                old.texture().size(),
            );
            gpu.queue.submit([encoder.finish()]);
            self.free_slots.extend((old_rows * SLOTS_PER_ROW..rows * SLOTS_PER_ROW).rev());
        }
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

    /// As `pyramid.wgsl` reads it.
    pub fn bindings(&self, table: &PageTable) -> Bindings {
        vec![
            (7, Binding::Texture(self.view.clone())),
            (8, Binding::Sampler(self.sampler.clone())),
            (9, table.on_gpu.binding()),
        ]
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.rows() * SLOTS_PER_ROW * PAGE_SIDE * PAGE_SIDE * 4)
    }
}
