//! *Welds* coordinates: finds those that are the same vertex, although their last bits may differ.
//!
//! Coordinates are hashed by their cell in a grid, into a table with open addressing. The map is first cut into
//! vertical strips, which are welded in parallel. No coordinate lies near the edge of a strip, so the strips do not
//! affect each other, and the result does not depend on how many there are.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::{DVec2, I64Vec2};
use rayon::prelude::*;

use crate::plane::Bounds;

/// A grid cell is this many tolerances wide, so that few coordinates have to look in a second cell.
const TOLERANCES_PER_CELL: f64 = 256.0;
/// The table's entries are fetched into the cache for this many coordinates at a time.
const PREFETCH_BATCH: usize = 128;
const MIN_COORDS_PER_STRIP: usize = 1 << 15;
/// Each strip scans all coordinates to find its own, so many strips would not pay.
const MAX_STRIPS: usize = 8;
/// The number of coordinates that medians and quantiles are estimated from.
const SAMPLE_SIZE: usize = 1024;
/// The edge of a strip is this many tolerances east of a sampled coordinate.
const EDGE_OFFSET_TOLERANCES: f64 = 5.0;
/// A coordinate that is this many times as large as the median one is an outlier.
const OUTLIER_FACTOR: f64 = 100.0;
const VACANT: u32 = u32::MAX;

fn sample(coords: &[DVec2]) -> impl Iterator<Item = DVec2> {
    coords.iter().copied().step_by(coords.len() / SAMPLE_SIZE + 1)
}

/// How far apart two copies of a vertex may be, in map units. It is about 20 µm for a country in metres.
///
/// Outliers are left out, since a single one could otherwise merge vertices that are metres apart.
pub(crate) fn tolerance(coords: &[DVec2]) -> f64 {
    let magnitude = |position: DVec2| position.abs().max_element();
    let mut bounds = Bounds::from_large_slice(coords);
    let mut magnitudes: Vec<f64> = sample(coords).map(magnitude).filter(|magnitude| magnitude.is_normal()).collect();
    if !magnitudes.is_empty() {
        let middle = magnitudes.len() / 2;
        let (_, median, _) = magnitudes.select_nth_unstable_by(middle, f64::total_cmp);
        let limit = OUTLIER_FACTOR * *median;
        if magnitude(bounds.min).max(magnitude(bounds.max)) > limit {
            bounds = Bounds::from_points(coords.iter().copied().filter(|&coord| magnitude(coord) <= limit));
        }
    }
    let largest = magnitude(bounds.min).max(magnitude(bounds.max));
    (2e-12 * largest + 1e-11 * bounds.size().max_element()).max(1e-300)
}

/// For each coordinate, the index of the first coordinate within `tolerance` of it. That index names the welded vertex.
pub(crate) fn weld(coords: &[DVec2], tolerance: f64) -> Vec<u32> {
    let vertex_of: Vec<AtomicU32> = coords.iter().map(|_| AtomicU32::new(VACANT)).collect();
    let edges = strip_edges(coords, tolerance);
    let strip_count = edges.len() - 1;
    edges.par_windows(2).for_each(|edges| {
        let strip = edges[0]..edges[1];
        let mut members = Vec::with_capacity(coords.len() * 5 / 4 / strip_count);
        members.extend((0..).zip(coords).filter(|(_, coord)| strip.contains(&coord.x)).map(|(index, _)| index));
        weld_strip(coords, &members, tolerance, &vertex_of);
    });
    // A coordinate that is not a number is in no strip, and becomes a vertex of its own.
    vertex_of.into_iter().zip(0..).map(|(vertex, index)| vertex.into_inner().min(index)).collect()
}

/// The x values that cut the map into about one strip for each thread, from −∞ to ∞. No coordinate is near any of them.
fn strip_edges(coords: &[DVec2], tolerance: f64) -> Vec<f64> {
    let strip_count = rayon::current_num_threads().min(coords.len() / MIN_COORDS_PER_STRIP).min(MAX_STRIPS);
    let mut xs: Vec<f64> = sample(coords).map(|coord| coord.x).collect();
    xs.sort_by(f64::total_cmp);
    let mut edges = vec![f64::NEG_INFINITY];
    for strip in 1..strip_count {
        let edge = xs[strip * xs.len() / strip_count] + EDGE_OFFSET_TOLERANCES * tolerance;
        if coords.par_iter().with_min_len(MIN_COORDS_PER_STRIP).all(|coord| (coord.x - edge).abs() > 2.0 * tolerance) {
            edges.push(edge);
        }
    }
    edges.push(f64::INFINITY);
    edges
}

/// A hash table of the vertices that have been found so far, keyed by their grid cell.
struct VertexTable<'a> {
    coords: &'a [DVec2],
    /// Each slot holds a vertex, or [`VACANT`].
    slots: Vec<u32>,
    tolerance: f64,
    cells_per_unit: f64,
}

impl VertexTable<'_> {
    #[inline]
    fn cell(&self, position: DVec2) -> I64Vec2 {
        (position * self.cells_per_unit).as_i64vec2()
    }

    /// The slot at which the search for a cell's vertices starts.
    #[inline]
    fn home_slot(&self, cell: I64Vec2) -> usize {
        let mixed = (cell.x as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) ^ cell.y as u64;
        ((u128::from(mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93)) * self.slots.len() as u128) >> 64) as usize
    }

    /// Searches from `slot` on for a vertex at `position`. If there is none, the error is the first vacant slot.
    #[inline]
    fn search(&self, mut slot: usize, position: DVec2) -> Result<u32, usize> {
        loop {
            match self.slots[slot] {
                VACANT => return Err(slot),
                vertex if self.coords[vertex as usize].abs_diff_eq(position, self.tolerance) => return Ok(vertex),
                _ => slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 },
            }
        }
    }

    /// The vertex of the coordinate at `index`, whose cell starts at `home_slot`. It becomes a new vertex if it has
    /// none.
    #[inline]
    fn find_or_insert(&mut self, index: u32, home_slot: usize) -> u32 {
        let position = self.coords[index as usize];
        let vacant_slot = match self.search(home_slot, position) {
            Ok(vertex) => return vertex,
            Err(slot) => slot,
        };
        let low = self.cell(position - self.tolerance);
        let high = self.cell(position + self.tolerance);
        if low != high {
            for cell in [low, high, low.with_x(high.x), high.with_x(low.x)] {
                if let Ok(vertex) = self.search(self.home_slot(cell), position) {
                    return vertex;
                }
            }
        }
        self.slots[vacant_slot] = index;
        index
    }
}

/// Sets `vertex_of` for the coordinates whose indices are `members`.
fn weld_strip(coords: &[DVec2], members: &[u32], tolerance: f64, vertex_of: &[AtomicU32]) {
    let mut table = VertexTable {
        coords,
        slots: vec![VACANT; members.len() * 2 + 1],
        tolerance,
        cells_per_unit: 1.0 / (tolerance * TOLERANCES_PER_CELL),
    };
    let mut previous_vertex = 0_usize;
    let mut home_slots = Vec::with_capacity(PREFETCH_BATCH);
    for batch in members.chunks(PREFETCH_BATCH) {
        home_slots.clear();
        home_slots.extend(batch.iter().map(|&index| table.home_slot(table.cell(coords[index as usize]))));
        // Unlike the searches, these reads do not depend on each other, so their cache misses overlap.
        std::hint::black_box(home_slots.iter().fold(0, |checksum, &slot| checksum ^ table.slots[slot]));

        for (&index, &home_slot) in batch.iter().zip(&home_slots) {
            // A shared border repeats earlier coordinates in order, forwards or backwards, which saves the search.
            let is_copy = |&other: &usize| other < index as usize && coords[other] == coords[index as usize];
            let vertex = match [previous_vertex.wrapping_sub(1), previous_vertex + 1].into_iter().find(is_copy) {
                Some(copy) => vertex_of[copy].load(Relaxed),
                None => table.find_or_insert(index, home_slot),
            };
            vertex_of[index as usize].store(vertex, Relaxed);
            previous_vertex = vertex as usize;
        }
    }
}
