//! Keeps the vertices of recently drawn patches on the GPU, so that a frame uploads only what is new.

use bevy::platform::collections::HashMap;
use drape_render::Gpu;
use wgpu::BufferUsages;

use crate::quadtree::{Field, PATCH_VERTICES, Patch, Window};

const SLOT_BYTES: usize = PATCH_VERTICES * 8;
const FIRST_SLOTS: usize = 4096;
/// The render thread may still be drawing a frame this old.
const FRAMES_IN_FLIGHT: u64 = 3;

struct Slot {
    index: u32,
    /// The frame that last drew its patch.
    last_used: u64,
}

pub struct Slots {
    pub buffer: wgpu::Buffer,
    held: HashMap<(Window, Patch), Slot>,
    free: Vec<u32>,
    frame: u64,
}

impl Slots {
    pub fn new(gpu: &Gpu) -> Self {
        Self::with_room(gpu, FIRST_SLOTS)
    }

    fn with_room(gpu: &Gpu, slots: usize) -> Self {
        let slots = slots.min(Self::most(gpu));
        let buffer = gpu.zeroed_buffer(BufferUsages::STORAGE | BufferUsages::COPY_DST, slots * SLOT_BYTES);
        Self { buffer, held: HashMap::new(), free: (0..slots as u32).rev().collect(), frame: 0 }
    }

    /// The most patches that one frame can draw.
    pub fn most(gpu: &Gpu) -> usize {
        gpu.max_binding_bytes().min(128 << 20) / SLOT_BYTES
    }

    /// Starts a frame, with room for all of `patches`.
    pub fn reserve(&mut self, gpu: &Gpu, patches: impl Iterator<Item = (Window, Patch)>) {
        self.frame += 1;
        let (mut total, mut missing) = (0, 0);
        for key in patches {
            total += 1;
            match self.held.get_mut(&key) {
                Some(slot) => slot.last_used = self.frame,
                None => missing += 1,
            }
        }
        if missing > self.free.len() {
            let stale = self.held.extract_if(|_, slot| slot.last_used + FRAMES_IN_FLIGHT < self.frame);
            self.free.extend(stale.map(|(_, slot)| slot.index));
        }
        if missing > self.free.len() {
            *self = Self::with_room(gpu, (4 * total).max(FIRST_SLOTS));
        }
    }

    /// The slot of a patch that was reserved for this frame.
    pub fn slot(&mut self, gpu: &Gpu, field: &Field, patch: Patch) -> u32 {
        let upload = || {
            let index = self.free.pop().unwrap_or(0);
            let offset = u64::from(index) * SLOT_BYTES as u64;
            gpu.queue.write_buffer(&self.buffer, offset, bytemuck::cast_slice(&field.vertices(patch)));
            Slot { index, last_used: self.frame }
        };
        self.held.entry((field.window, patch)).or_insert_with(upload).index
    }
}
