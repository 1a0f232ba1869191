//! Answers the layers' and the camera's questions about the height of a DEM.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use bevy::math::{DVec2, UVec2, Vec4};
use bevy::tasks::{TaskPool, TaskPoolBuilder};
use drape_data::FileError;
use drape_geometry::plane::Bounds;
use drape_render::{Heights, ProfileSample};

use crate::envelope::Envelope;
use crate::page::PAGE_CELLS;
use crate::paged_dem::PagedDem;
use crate::quadtree::PageKey;

/// A query for more positions than this is answered from memory.
const MAX_POSITIONS_READ: usize = 20_000;
/// A query uses a resolution that is coarse enough to fetch at most this many tiles from a server.
const MAX_TILES_FETCHED: usize = 64;
/// The side of a typical tile, in samples.
const TILE_SAMPLES: u32 = 256;
/// The number of parts of a query that are read at once.
const READERS: usize = 4;

/// The threads on which one job reads the parts of its query. Waiting on rayon's threads would hold up computation, and
/// a job that waited for other jobs could deadlock the queue.
static READER_POOL: LazyLock<TaskPool> =
    LazyLock::new(|| TaskPoolBuilder::new().num_threads(READERS).thread_name("drape heights".into()).build());

/// A DEM with the bounds that are known for it so far. Layers are built for one of these, and rebuilt for the next.
pub struct DemHeights {
    pub terrain: Arc<PagedDem>,
    pub envelope: Envelope,
}

/// The key of the page that holds a lattice position, among the pages of one stride.
fn page_at(lattice: DVec2, stride: u32) -> PageKey {
    let side = PAGE_CELLS * stride;
    PageKey { origin: lattice.as_uvec2() / side * side, stride }
}

impl PagedDem {
    fn to_lattice(&self, position: DVec2) -> DVec2 {
        self.lattice_from_map.transform_point2(position)
    }

    /// Converts a map position to overview samples.
    fn to_overview(&self, position: DVec2) -> DVec2 {
        self.to_lattice(position) / f64::from(self.dem.stride)
    }

    /// The strides of the streamed pages, finest first.
    fn page_strides(&self) -> impl Iterator<Item = u32> {
        (0..self.dem.stride.ilog2()).map(|level| 1 << level)
    }

    /// The height at a map position, from the finest page that is in memory.
    fn loaded_height_m(&self, position: DVec2) -> Option<f64> {
        let lattice = self.to_lattice(position);
        if !self.dem.footprint().grown(1e-6).contains(lattice) || self.is_cut(self.to_overview(position)) {
            return None;
        }
        for stride in self.page_strides() {
            let key = page_at(lattice, stride);
            if let Some(page) = self.pages.read().get(&key) {
                return Some(page.quadtree.heights.bilinear((lattice - key.origin.as_dvec2()) / f64::from(stride)));
            }
        }
        Some(self.dem.overview.bilinear(self.to_overview(position)))
    }

    /// Reads the height at a map position from the source, at the given stride. A void takes the loaded height.
    fn read_height_m(&self, position: DVec2, stride: u32) -> Result<Option<f64>, FileError> {
        let Some(loaded_m) = self.loaded_height_m(position) else { return Ok(None) };
        let sample = self.to_lattice(position) / f64::from(stride);
        let cell = self.dem.read(sample.as_uvec2() * stride, stride, UVec2::splat(2))?;
        let read_m = cell.bilinear(sample.fract());
        Ok(Some(if read_m.is_nan() { loaded_m } else { read_m }))
    }

    /// Keeps an error for the next frame to report, and falls back on the loaded height.
    fn height_after_error_m(&self, position: DVec2, error: FileError) -> Option<f64> {
        self.query_error.lock().get_or_insert(error);
        self.loaded_height_m(position)
    }

    /// The finest stride at which these positions may be read. `None` if they should be answered from memory.
    fn query_stride(&self, positions: &[DVec2]) -> Option<u32> {
        let source = self.dem.source.as_ref()?;
        if positions.is_empty() || positions.len() > MAX_POSITIONS_READ {
            return None;
        }
        let tile_count = |stride: u32| {
            let tile = |&position: &DVec2| (self.to_lattice(position) / f64::from(TILE_SAMPLES * stride)).as_uvec2();
            positions.iter().map(tile).collect::<HashSet<_>>().len()
        };
        self.page_strides().find(|&stride| !source.is_remote() || tile_count(stride) <= MAX_TILES_FETCHED)
    }

    /// Reads the heights at many map positions from the source, at the given stride.
    fn read_heights_m(&self, positions: &[DVec2], stride: u32) -> Vec<Option<f64>> {
        let mut heights_m = vec![None; positions.len()];

        // Neighbours are read one after another, while their tile is cached.
        let mut queries: Vec<_> = positions.iter().copied().zip(&mut heights_m).collect();
        queries.sort_by_cached_key(|&(position, _)| (self.to_lattice(position).as_uvec2() / TILE_SAMPLES).to_array());

        // Reading stops at the first error, since each read from a server that is down waits through all its retries.
        let has_failed = AtomicBool::new(false);
        let read = &|position: DVec2| {
            if has_failed.load(Ordering::Relaxed) {
                return self.loaded_height_m(position);
            }
            self.read_height_m(position, stride).unwrap_or_else(|error| {
                has_failed.store(true, Ordering::Relaxed);
                self.height_after_error_m(position, error)
            })
        };
        READER_POOL.scope(|scope| {
            for part in queries.chunks_mut(positions.len().div_ceil(READERS)) {
                scope.spawn(async move {
                    for (position, height_m) in part {
                        **height_m = read(*position);
                    }
                });
            }
        });
        heights_m
    }
}

impl Heights for DemHeights {
    fn extent(&self) -> Bounds {
        self.terrain.dem.extent()
    }

    fn range_m(&self, area: Bounds) -> [f64; 2] {
        let footprint = self.terrain.overview.quadtree.footprint;
        let corners = area.corners().map(|corner| self.terrain.to_overview(corner).clamp(footprint.min, footprint.max));
        self.envelope.range_m(Bounds::from_points(corners)).map(f64::from)
    }

    fn height_m(&self, position: DVec2) -> Option<f64> {
        self.terrain.loaded_height_m(position)
    }

    /// Takes one sample wherever the segment crosses a grid line of the overview. Between two samples, the bilinear
    /// surface follows a parabola.
    fn profile(&self, from: DVec2, to: DVec2, samples: &mut Vec<ProfileSample>) {
        samples.clear();
        let heights = &self.terrain.dem.overview;
        let from = self.terrain.to_overview(from);
        let to = self.terrain.to_overview(to);
        let Some([mut fraction, end_fraction]) = self.terrain.overview.quadtree.footprint.clip(from, to) else {
            return;
        };
        let delta = to - from;
        let start = from.lerp(to, fraction);

        // For each axis: the fraction of the segment between two grid lines, and at which it crosses the next one.
        let fraction_per_line = delta.abs().max(DVec2::splat(1e-300)).recip();
        let within_cell = start - start.as_ivec2().as_dvec2();
        let to_lower_line = DVec2::select(within_cell.cmpgt(DVec2::ZERO), within_cell, DVec2::ONE);
        let to_first_line = DVec2::select(delta.cmpgt(DVec2::ZERO), 1.0 - within_cell, to_lower_line);
        let mut next_crossings = to_first_line * fraction_per_line + fraction;

        samples.push(ProfileSample { fraction, height_m: heights.bilinear(start), slack_m: 0.0 });
        while fraction < end_fraction || samples.len() < 2 {
            let next_fraction = next_crossings.min_element().min(end_fraction);
            let cell = from.lerp(to, fraction.midpoint(next_fraction)).as_ivec2();
            let [h00, h10, h01, h11] = Vec4::from(heights.square(cell.x, cell.y)).as_dvec4().to_array();
            let twist = h00 - h10 - h01 + h11;
            let exit = from.lerp(to, next_fraction) - cell.as_dvec2();
            let parabola_sag_m = (twist * (delta * (next_fraction - fraction)).element_product()).abs() / 4.0;
            samples.push(ProfileSample {
                fraction: next_fraction,
                height_m: h00 + (h10 - h00) * exit.x + (h01 - h00 + twist * exit.x) * exit.y,
                slack_m: parabola_sag_m + f64::from(self.envelope.deviation_m(cell.x, cell.y)),
            });
            let is_crossed = next_crossings.cmple(DVec2::splat(next_fraction));
            next_crossings += DVec2::select(is_crossed, fraction_per_line, DVec2::ZERO);
            fraction = next_fraction;
        }
    }

    fn finest_spacing_m(&self) -> Option<f64> {
        let dem = &self.terrain.dem;
        dem.source.is_some().then(|| dem.cell_m().min_element())
    }

    fn finest_heights_m(&self, positions: &[DVec2]) -> Vec<Option<f64>> {
        match self.terrain.query_stride(positions) {
            Some(stride) => self.terrain.read_heights_m(positions, stride),
            None => positions.iter().map(|&position| self.height_m(position)).collect(),
        }
    }

    fn finest_height_nonblocking_m(&self, position: DVec2) -> Option<f64> {
        let terrain = &self.terrain;
        let loaded_m = self.height_m(position)?;
        let Some(source) = &terrain.dem.source else { return Some(loaded_m) };
        let finest_page = page_at(terrain.to_lattice(position), 1);
        if terrain.pages.read().contains_key(&finest_page) {
            Some(loaded_m)
        } else if source.is_remote() {
            *terrain.queried_page.lock() = Some(finest_page);
            Some(loaded_m)
        } else {
            terrain.read_height_m(position, 1).unwrap_or_else(|error| terrain.height_after_error_m(position, error))
        }
    }

    fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        self.terrain.dem.frame.distance_m(from, to)
    }

    fn north_at(&self, position: DVec2) -> DVec2 {
        self.terrain.dem.frame.north_at(position)
    }
}
