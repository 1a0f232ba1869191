//! Finds the coordinates that are one vertex, although their last bits may differ.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::{DVec2, I64Vec2};
use rayon::prelude::*;

use crate::plane::Bounds;

/// A hash cell is this many tolerances wide, so few coordinates need to look in a second one.
const CELL_TOLERANCES: f64 = 256.0;
const READ_AHEAD: usize = 128;
const LEAST_PER_STRIP: usize = 1 << 15;
/// Each strip reads all coordinates to find its own.
const MOST_STRIPS: usize = 8;
const SAMPLES: usize = 1024;
/// An edge is so far east of a sampled coordinate.
const EDGE_OFFSET_TOLERANCES: f64 = 5.0;
const VACANT: u32 = u32::MAX;

/// A coordinate that is this many times as large as the median one is a stray.
const STRAY_FACTOR: f64 = 100.0;

/// How far apart two copies of a vertex may be: about 20 µm for a country in metres.
///
/// Stray coordinates are left out, since a single one could otherwise merge vertices that are metres apart.
pub(crate) fn tolerance(coords: &[DVec2]) -> f64 {
    let magnitude = |position: &DVec2| position.abs().max_element();
    let mut bounds = Bounds::of_many(coords);
    let mut sample: Vec<f64> = coords.iter().step_by(coords.len() / SAMPLES + 1).map(magnitude).collect();
    sample.retain(|magnitude| magnitude.is_normal());
    if !sample.is_empty() {
        let middle = sample.len() / 2;
        let max_magnitude = STRAY_FACTOR * *sample.select_nth_unstable_by(middle, f64::total_cmp).1;
        if magnitude(&bounds.min).max(magnitude(&bounds.max)) > max_magnitude {
            bounds = Bounds::from_points(coords.iter().copied().filter(|coord| magnitude(coord) <= max_magnitude));
        }
    }
    let largest = magnitude(&bounds.min).max(magnitude(&bounds.max));
    (2e-12 * largest + 1e-11 * bounds.size().max_element()).max(1e-300)
}

/// For each coordinate, the first one that lies within `tolerance` of it. That index names the vertex.
pub(crate) fn weld(coords: &[DVec2], tolerance: f64) -> Vec<u32> {
    let vertex_of: Vec<AtomicU32> = coords.iter().map(|_| AtomicU32::new(VACANT)).collect();
    let edges = strip_edges(coords, tolerance);
    let strips = edges.len() - 1;
    edges.par_windows(2).for_each(|edges| {
        let mut members = Vec::with_capacity(coords.len() * 5 / 4 / strips);
        members.extend((0..).zip(coords).filter(|(_, p)| (edges[0]..edges[1]).contains(&p.x)).map(|(index, _)| index));
        weld_strip(coords, &members, tolerance, &vertex_of);
    });
    // What is no number is in no strip, and a vertex of its own.
    vertex_of.into_iter().zip(0..).map(|(vertex, own)| vertex.into_inner().min(own)).collect()
}

/// Eastings that cut the map into a strip for each thread. No coordinate is near one, so the strips do not affect each
/// other, and their number does not affect the result.
fn strip_edges(coords: &[DVec2], tolerance: f64) -> Vec<f64> {
    let strips = rayon::current_num_threads().min(coords.len() / LEAST_PER_STRIP).min(MOST_STRIPS);
    let mut sample: Vec<f64> = coords.iter().step_by(coords.len() / SAMPLES + 1).map(|p| p.x).collect();
    sample.sort_by(f64::total_cmp);
    let edges = (1..strips).map(|strip| sample[strip * sample.len() / strips] + EDGE_OFFSET_TOLERANCES * tolerance);
    let clear = edges
        .filter(|edge| coords.par_iter().with_min_len(LEAST_PER_STRIP).all(|p| (p.x - edge).abs() > 2.0 * tolerance));
    [f64::NEG_INFINITY].into_iter().chain(clear).chain([f64::INFINITY]).collect()
}

fn weld_strip(coords: &[DVec2], members: &[u32], tolerance: f64, vertex_of: &[AtomicU32]) {
    let mut table = vec![VACANT; members.len() * 2 + 1];
    let (slots, per_cell) = (table.len(), 1.0 / (tolerance * CELL_TOLERANCES));
    let cell = |p: DVec2| (p * per_cell).as_i64vec2();
    let slot = |cell: I64Vec2| {
        let mixed = (cell.x as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) ^ cell.y as u64;
        ((u128::from(mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93)) * slots as u128) >> 64) as usize
    };
    // The vertex at `p` among those hashed to `slot`, or else the first vacant slot.
    let search = |table: &[u32], mut slot: usize, p: DVec2| loop {
        match table[slot] {
            VACANT => return Err(slot),
            vertex if coords[vertex as usize].abs_diff_eq(p, tolerance) => return Ok(vertex),
            _ => slot = if slot + 1 == slots { 0 } else { slot + 1 },
        }
    };

    let (mut previous, mut own_slots) = (0_usize, Vec::with_capacity(READ_AHEAD));
    for batch in members.chunks(READ_AHEAD) {
        // A shared border repeats earlier coordinates in order, which spares the table.
        let twin_of = |index: u32, previous: usize| {
            let is_twin = |&other: &usize| other < index as usize && coords[other] == coords[index as usize];
            [previous.wrapping_sub(1), previous + 1].into_iter().find(is_twin)
        };
        // These reads do not wait for each other, as the searches would. They leave all in the cache.
        own_slots.clear();
        own_slots.extend(batch.iter().map(|&index| slot(cell(coords[index as usize]))));
        std::hint::black_box(own_slots.iter().fold(0, |all, &slot| all ^ table[slot]));
        for (&index, &own_slot) in batch.iter().zip(&own_slots) {
            let p = coords[index as usize];
            let twin = twin_of(index, previous);
            let known = twin.map_or_else(|| search(&table, own_slot, p), |twin| Ok(vertex_of[twin].load(Relaxed)));
            let vertex = known.unwrap_or_else(|vacant| {
                let (low, high) = (cell(p - tolerance), cell(p + tolerance));
                let cells = [low, high, low.with_x(high.x), high.with_x(low.x)];
                let nearby = (low != high).then(|| cells.into_iter().find_map(|c| search(&table, slot(c), p).ok()));
                nearby.flatten().unwrap_or_else(|| {
                    table[vacant] = index;
                    index
                })
            });
            vertex_of[index as usize].store(vertex, Relaxed);
            previous = vertex as usize;
        }
    }
}
