//! Computes the order in which a method would remove the points of each line, if that line were alone on the map.
//!
//! The order is expressed as a *cost* for each point. Cheaper points are removed first.

use glam::DVec2;
use rayon::prelude::*;

use super::bends::bends_of;
use crate::network::Network;
use crate::plane::{farthest_from_chord, farthest_inner_vertex, signed_area};

/// The cost of the points at the ends of each part of a line, which are removed last.
const END_COST: f32 = f32::MAX;
/// Points are sorted in blocks of about 2¹² consecutive ones.
const BLOCK_BITS: u32 = 12;

/// A function that sets the cost of each inner vertex of a chain. The slice of costs has no entry for the last vertex.
type AssignCosts = fn(&[DVec2], &mut [f32]);

/// The cost of each point of `network`. Spans are cut into parts of at most `max_segments` segments, and `assign_costs`
/// is called for each part.
pub(super) fn costs(network: &Network, max_segments: usize, assign_costs: AssignCosts) -> Vec<f32> {
    let mut costs = vec![END_COST; network.arcs.points.len()];
    // Hand out a separate slice of `costs` to each part, so that the parts can run in parallel.
    let mut parts = Vec::new();
    let mut remaining_costs = &mut costs[..];
    let mut first_remaining = 0;
    for mut span in network.spans() {
        while span.first < span.last {
            let chain = span.positions(network);
            let mut segments = chain.len() - 1;
            if segments > max_segments {
                (segments, _) =
                    farthest_from_chord(&chain[..=max_segments], max_segments / 2..max_segments, DVec2::ONE);
            }
            let (part_costs, rest) = remaining_costs[span.first as usize - first_remaining..].split_at_mut(segments);
            parts.push((&chain[..=segments], part_costs));
            span.first += segments as u32;
            remaining_costs = rest;
            first_remaining = span.first as usize;
        }
    }
    parts.into_par_iter().for_each(|(chain, costs)| assign_costs(chain, costs));
    costs
}

/// The points that are not pinned, from the cheapest to the most costly.
///
/// Points whose costs are within a factor of four are listed block by block. That keeps the work in the CPU's cache.
/// Blocks begin only at the ends of parts, so the order within each part is unchanged.
pub(super) fn removal_order(network: &Network, costs: &[f32]) -> Vec<u32> {
    let mut keys: Vec<(u32, u32, u32, u32)> = Vec::new();
    let mut block = 0;
    for (point, &cost) in (0..).zip(costs) {
        if cost == END_COST {
            block = point >> BLOCK_BITS;
        }
        if !network.pinned[point as usize] {
            // The top eight bits are the sign and all but the last bit of the exponent.
            let cost_class = cost.to_bits() >> 24;
            keys.push((cost_class, block, cost.to_bits(), point));
        }
    }
    keys.par_sort_unstable();
    keys.into_iter().map(|(.., point)| point).collect()
}

/// Douglas-Peucker costs. A vertex costs its distance from its chord, but always less than the vertex whose split
/// created that chord.
pub(super) fn douglas_peucker(chain: &[DVec2], costs: &mut [f32]) {
    douglas_peucker_below(chain, costs, END_COST);
}

fn douglas_peucker_below(chain: &[DVec2], costs: &mut [f32], parent_cost: f32) {
    if chain.len() <= 2 {
        return;
    }
    let (farthest, distance) = farthest_inner_vertex(chain);
    // Splitting a straight line in the middle keeps the tree balanced.
    let split = if distance == 0.0 { chain.len() / 2 } else { farthest };
    let cost = (distance as f32).max(1e-30).min(parent_cost.next_down());
    costs[split] = cost;
    douglas_peucker_below(&chain[..=split], &mut costs[..split], cost);
    douglas_peucker_below(&chain[split..], &mut costs[split..], cost);
}

/// Wang-Müller costs. The bend with the smallest area goes first, and its vertices go in Douglas-Peucker order.
pub(super) fn wang_muller(chain: &[DVec2], costs: &mut [f32]) {
    let mut original_indices: Vec<usize> = (0..chain.len()).collect();
    let mut chain = chain.to_vec();
    let mut cost = 0.0_f32;
    let mut costs_in_bend = Vec::new();
    let mut order_in_bend = Vec::new();
    loop {
        let bends = bends_of(&chain).map(|[first, last]| (signed_area(&chain[first..=last]).abs(), first, last));
        let Some((area, first, last)) = bends.min_by(|(one, ..), (other, ..)| one.total_cmp(other)) else { return };
        costs_in_bend.resize(last - first, 0.0);
        douglas_peucker(&chain[first..=last], &mut costs_in_bend);
        order_in_bend.clear();
        order_in_bend.extend(1..last - first);
        order_in_bend.sort_by(|&a, &b| costs_in_bend[a].total_cmp(&costs_in_bend[b]));
        for &offset in &order_in_bend {
            cost = cost.next_up().max(area as f32);
            costs[original_indices[first + offset]] = cost;
        }
        chain.drain(first + 1..last);
        original_indices.drain(first + 1..last);
    }
}
