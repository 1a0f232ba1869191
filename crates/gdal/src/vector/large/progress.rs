//! What other threads can see of a layer while it is being prepared.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use drape_data::{Grid, Picture};
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::UVec2;

const PREVIEW_SIDE: u32 = 512;

/// How far the preparing of a layer has come, and the means to stop it.
pub struct Progress {
    share_bits: AtomicU64,
    is_cancelled: AtomicBool,
    /// A square round the layer.
    area: Bounds,
    /// Where vertices have been read.
    preview: Mutex<Grid<bool>>,
}

impl Progress {
    /// For a layer that lies within about these bounds.
    pub fn new(bounds: Bounds) -> Self {
        Self {
            share_bits: AtomicU64::new(0),
            is_cancelled: AtomicBool::new(false),
            area: Bounds::from_points([bounds.centre()]).grown(bounds.size().max_element().max(1.0) / 2.0),
            preview: Mutex::new(Grid::filled(UVec2::splat(PREVIEW_SIDE), false)),
        }
    }

    /// From 0 to 1.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.share_bits.load(Relaxed))
    }

    /// Makes the preparing fail at its next step.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// A coarse picture of what has been read, in a premultiplied colour.
    pub fn preview(&self, colour: [u8; 4]) -> Picture {
        let preview = self.preview.lock().unwrap_or_else(PoisonError::into_inner);
        let values = preview.values.iter().map(|&is_marked| if is_marked { colour } else { [0; 4] }).collect();
        Picture { source: None, bounds: self.area, pixels: Grid { size: preview.size, values }, notes: Vec::new() }
    }

    pub(crate) fn report(&self, share: f64) -> io::Result<()> {
        self.share_bits.store(share.clamp(0.0, 1.0).to_bits(), Relaxed);
        if self.is_cancelled.load(Relaxed) { Err(io::ErrorKind::Interrupted.into()) } else { Ok(()) }
    }

    pub(crate) fn add_to_preview(&self, map: &Paths) {
        let mut preview = self.preview.lock().unwrap_or_else(PoisonError::into_inner);
        let texels_per_m = f64::from(PREVIEW_SIDE) / self.area.size().x;
        let vertices = map.coords.iter().chain(map.points.iter().map(|(position, _)| position));
        for &vertex in vertices.filter(|&&vertex| self.area.contains(vertex)) {
            let texel = ((vertex - self.area.min) * texels_per_m).as_uvec2().min(UVec2::splat(PREVIEW_SIDE - 1));
            preview.values[(texel.y * PREVIEW_SIDE + texel.x) as usize] = true;
        }
    }
}
