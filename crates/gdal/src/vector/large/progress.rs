//! Lets other threads watch and cancel the tiling of a layer.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use drape_data::{Grid, Picture};
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::UVec2;
use parking_lot::Mutex;

/// The width and height of the preview, in texels.
const PREVIEW_SIZE: u32 = 512;

/// The progress of tiling one layer. It is shared between the worker and whoever waits for it.
pub struct Progress {
    /// The bits of the `f64` that [`Progress::fraction`] returns.
    fraction_bits: AtomicU64,
    is_cancelled: AtomicBool,
    /// The square that the preview covers.
    area: Bounds,
    /// For each texel, whether a vertex in it has been read.
    preview: Mutex<Grid<bool>>,
}

impl Progress {
    /// Starts at zero, for a layer that lies roughly within `bounds`.
    pub fn new(bounds: Bounds) -> Self {
        Self {
            fraction_bits: AtomicU64::new(0),
            is_cancelled: AtomicBool::new(false),
            area: Bounds::from_points([bounds.centre()]).grown(bounds.size().max_element().max(1.0) / 2.0),
            preview: Mutex::new(Grid::filled(UVec2::splat(PREVIEW_SIZE), false)),
        }
    }

    /// How much of the work is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.fraction_bits.load(Relaxed))
    }

    /// Makes the tiling stop with an error at its next step.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// A coarse picture of the vertices that have been read so far, drawn in a premultiplied `colour`.
    pub fn preview(&self, colour: [u8; 4]) -> Picture {
        let preview = self.preview.lock();
        let values = preview.values.iter().map(|&is_marked| if is_marked { colour } else { [0; 4] }).collect();
        Picture { source: None, bounds: self.area, pixels: Grid { size: preview.size, values }, notes: Vec::new() }
    }

    /// Sets the fraction that is done. Fails with [`io::ErrorKind::Interrupted`] if the work has been cancelled.
    pub(super) fn report(&self, fraction: f64) -> io::Result<()> {
        self.fraction_bits.store(fraction.clamp(0.0, 1.0).to_bits(), Relaxed);
        if self.is_cancelled.load(Relaxed) { Err(io::ErrorKind::Interrupted.into()) } else { Ok(()) }
    }

    pub(super) fn add_to_preview(&self, map: &Paths) {
        let mut preview = self.preview.lock();
        let texels_per_m = f64::from(PREVIEW_SIZE) / self.area.size().x;
        for position in map.positions().filter(|&position| self.area.contains(position)) {
            let texel = ((position - self.area.min) * texels_per_m).as_uvec2().min(UVec2::splat(PREVIEW_SIZE - 1));
            preview.values[(texel.y * PREVIEW_SIZE + texel.x) as usize] = true;
        }
    }
}
