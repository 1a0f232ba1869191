//! Answers the layers' and the camera's questions about the ground.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};

use bevy::math::{DVec2, UVec2, Vec4};
use drape_data::{FileError, side_by_side};
use drape_geometry::plane::Bounds;
use drape_render::{Heights, ProfileSample};

use crate::envelope::Envelope;
use crate::paged_dem::{PAGE_QUADS, Relief};
use crate::quadtree::Window;

/// One question may read no more places than this, and from a server no more tiles of about this side.
const MOST_PLACES_READ: usize = 20_000;
const MOST_TILES_FETCHED: usize = 64;
const TILE_SAMPLES: u32 = 256;

/// A relief, and the bounds that are known for it so far. Layers are built for one of these.
pub struct Surface {
    pub relief: Arc<Relief>,
    pub envelope: Envelope,
}

impl Relief {
    /// From the frame to the overview's samples.
    fn sample(&self, at: DVec2) -> DVec2 {
        self.lattice_from_frame.transform_point2(at) / f64::from(self.dem.stride)
    }

    /// From the finest page that is in memory.
    fn height_m(&self, at: DVec2) -> Option<f64> {
        let lattice = self.lattice_from_frame.transform_point2(at);
        if !self.dem.footprint().grown(1e-6).contains(lattice) || self.is_cut(self.sample(at)) {
            return None;
        }
        let finest = (0..self.dem.stride.ilog2()).find_map(|level| {
            let (stride, side) = (1 << level, PAGE_QUADS << level);
            let window = Window { first: lattice.as_uvec2() / side * side, stride };
            let pages = self.pages.read().ok()?;
            let page = pages.get(&window)?;
            Some(page.field.heights.bilinear((lattice - window.first.as_dvec2()) / f64::from(stride)))
        });
        Some(finest.unwrap_or_else(|| self.dem.overview.bilinear(self.sample(at))))
    }

    /// From the four samples round a place that are `stride` apart. In a void, from what is in memory.
    fn read_height_m(&self, at: DVec2, stride: u32) -> Result<Option<f64>, FileError> {
        let Some(known_m) = self.height_m(at) else { return Ok(None) };
        let place = self.lattice_from_frame.transform_point2(at) / f64::from(stride);
        let read_m = self.dem.read(place.as_uvec2() * stride, stride, UVec2::splat(2))?.bilinear(place.fract());
        Ok(Some(if read_m.is_nan() { known_m } else { read_m }))
    }

    /// Keeps an error for the next frame to report, and gives the height that is in memory meanwhile.
    fn height_after_error_m(&self, at: DVec2, error: FileError) -> Option<f64> {
        self.read_error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.height_m(at)
    }

    /// The finest stride at which some places may be read, if any is finer than the overview's.
    fn stride_for(&self, places: &[DVec2]) -> Option<u32> {
        let source = self.dem.source.as_ref().filter(|_| places.len() <= MOST_PLACES_READ)?;
        let tile_count = |stride: u32| {
            let tile = |&at: &DVec2| {
                (self.lattice_from_frame.transform_point2(at) / f64::from(TILE_SAMPLES * stride)).as_uvec2()
            };
            places.iter().map(tile).collect::<HashSet<_>>().len()
        };
        (0..self.dem.stride.ilog2())
            .map(|level| 1 << level)
            .find(|&stride| !source.is_remote() || tile_count(stride) <= MOST_TILES_FETCHED)
    }
}

impl Heights for Surface {
    fn finest_spacing_m(&self) -> Option<f64> {
        self.relief.dem.source.as_ref().map(|_| self.relief.dem.cell_m().min_element())
    }

    fn finest_heights_m(&self, places: &[DVec2]) -> Vec<Option<f64>> {
        const READERS: usize = 4;
        let Some(stride) = self.relief.stride_for(places).filter(|_| !places.is_empty()) else {
            return places.iter().map(|&at| self.height_m(at)).collect();
        };
        // Neighbours are read one after another, while their tile is at hand.
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_cached_key(|&index| {
            (self.relief.lattice_from_frame.transform_point2(places[index]).as_uvec2() / TILE_SAMPLES).to_array()
        });
        // Each further read from a server that is down would wait through all its tries.
        let has_failed = AtomicBool::new(false);
        let read_one = |at: DVec2| {
            if has_failed.load(Relaxed) {
                return self.height_m(at);
            }
            self.relief.read_height_m(at, stride).unwrap_or_else(|error| {
                has_failed.store(true, Relaxed);
                self.relief.height_after_error_m(at, error)
            })
        };
        let read = |some: &[usize]| some.iter().map(|&index| (index, read_one(places[index]))).collect::<Vec<_>>();
        let mut heights_m = vec![None; places.len()];
        for (index, height_m) in side_by_side(order.chunks(places.len().div_ceil(READERS)), read).concat() {
            heights_m[index] = height_m;
        }
        heights_m
    }

    fn finest_height_nonblocking_m(&self, at: DVec2) -> Option<f64> {
        let known_m = self.height_m(at)?;
        let Some(source) = &self.relief.dem.source else { return Some(known_m) };
        let window = Window {
            first: self.relief.lattice_from_frame.transform_point2(at).as_uvec2() / PAGE_QUADS * PAGE_QUADS,
            stride: 1,
        };
        match self.relief.pages.read().ok()?.contains_key(&window) {
            true => {}
            false if source.is_remote() => *self.relief.asked_for.lock().ok()? = Some(window),
            false => {
                let read = self.relief.read_height_m(at, 1);
                return read.unwrap_or_else(|error| self.relief.height_after_error_m(at, error));
            }
        }
        Some(known_m)
    }

    fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        self.relief.dem.frame.distance_m(from, to)
    }

    fn north_at(&self, at: DVec2) -> DVec2 {
        self.relief.dem.frame.north_at(at)
    }

    fn extent(&self) -> Bounds {
        self.relief.dem.extent()
    }

    fn range_m(&self, area: Bounds) -> [f64; 2] {
        let whole = self.relief.overview.field.footprint;
        let samples =
            Bounds::from_points(area.corners().map(|corner| self.relief.sample(corner).clamp(whole.min, whole.max)));
        self.envelope.range_m(samples).map(f64::from)
    }

    fn height_m(&self, at: DVec2) -> Option<f64> {
        self.relief.height_m(at)
    }

    /// One sample where the segment crosses each grid line. Between two, the surface is a parabola.
    fn profile(&self, a: DVec2, b: DVec2, into: &mut Vec<ProfileSample>) {
        into.clear();
        let (a, b, heights) = (self.relief.sample(a), self.relief.sample(b), &self.relief.dem.overview);
        let Some([mut fraction, last]) = self.relief.overview.field.footprint.clip(a, b) else { return };
        let (step, start) = (b - a, a.lerp(b, fraction));
        let between_lines = step.abs().max(DVec2::splat(1e-300)).recip();
        let within_cell = start - start.as_ivec2().as_dvec2();
        let to_last_line = DVec2::select(within_cell.cmpgt(DVec2::ZERO), within_cell, DVec2::ONE);
        let to_line = DVec2::select(step.cmpgt(DVec2::ZERO), 1.0 - within_cell, to_last_line);
        let mut next_lines = to_line * between_lines + fraction;
        into.push(ProfileSample { fraction, height_m: heights.bilinear(start), slack_m: 0.0 });
        while fraction < last || into.len() < 2 {
            let next = next_lines.min_element().min(last);
            let cell = a.lerp(b, fraction.midpoint(next)).as_ivec2();
            let [p, q, r, s] = Vec4::from(heights.square(cell.x, cell.y)).as_dvec4().to_array();
            let (end, twist) = (a.lerp(b, next) - cell.as_dvec2(), p - q - r + s);
            let stray_m = f64::from(self.envelope.stray_m(cell.x, cell.y));
            let slack_m = (twist * (step * (next - fraction)).element_product()).abs() / 4.0 + stray_m;
            into.push(ProfileSample {
                fraction: next,
                height_m: p + (q - p) * end.x + (r - p + twist * end.x) * end.y,
                slack_m,
            });
            next_lines += DVec2::select(next_lines.cmple(DVec2::splat(next)), between_lines, DVec2::ZERO);
            fraction = next;
        }
    }
}
