//! The order in which a method would drop the points of each line, were it alone on the map.

use glam::DVec2;
use rayon::prelude::*;

use super::bends::bends_of;
use crate::network::Network;
use crate::plane::signed_area;
use crate::shortcut::farthest;

/// A cost for each point. `rank` is given parts of no more than `longest` segments, whose ends go last.
pub(super) fn costs(network: &Network, longest: usize, rank: fn(&[DVec2], &mut [f32])) -> Vec<f32> {
    let mut costs = vec![f32::MAX; network.arcs.points.len()];
    let (mut parts, mut rest, mut taken) = (Vec::new(), &mut costs[..], 0);
    for mut span in network.spans() {
        while span.first < span.last {
            let chain = span.positions(network);
            let segments = match chain.len() - 1 {
                all if all <= longest => all,
                _ => farthest(&chain[..=longest], longest / 2..longest, DVec2::ONE).0,
            };
            let (own, after) = rest[span.first as usize - taken..].split_at_mut(segments);
            parts.push((&chain[..=segments], own));
            span.first += segments as u32;
            (rest, taken) = (after, span.first as usize);
        }
    }
    parts.into_par_iter().for_each(|(chain, costs)| rank(chain, costs));
    costs
}

/// The points that may go, the cheapest first. Costs within a factor of four are taken stretch by stretch
/// of the map, which changes no line's own order, and keeps the work in the cache.
pub(super) fn in_turn(network: &Network, costs: &[f32]) -> Vec<u32> {
    let mut stretch = 0;
    let keyed = (0..).zip(costs).filter_map(|(point, cost)| {
        if *cost == f32::MAX {
            stretch = point >> 12;
        }
        (!network.pinned[point as usize]).then_some((cost.to_bits() >> 24, stretch, cost.to_bits(), point))
    });
    let mut keyed: Vec<(u32, u32, u32, u32)> = keyed.collect();
    keyed.par_sort_unstable();
    keyed.into_iter().map(|key| key.3).collect()
}

/// A point costs its distance from its chord, and always less than the point that split that chord off.
pub(super) fn douglas_peucker(chain: &[DVec2], costs: &mut [f32]) {
    below(chain, costs, f32::MAX);
}

fn below(chain: &[DVec2], costs: &mut [f32], ceiling: f32) {
    if chain.len() > 2 {
        let (mut at, error) = farthest(chain, 1..chain.len() - 1, DVec2::ONE);
        if error == 0.0 {
            at = chain.len() / 2;
        }
        let cost = (error as f32).max(1e-30).min(ceiling.next_down());
        costs[at] = cost;
        below(&chain[..=at], &mut costs[..at], cost);
        below(&chain[at..], &mut costs[at..], cost);
    }
}

/// The bend of least area goes first, and its points in Douglas-Peucker's order.
pub(super) fn wang_muller(chain: &[DVec2], costs: &mut [f32]) {
    let (mut chain, mut points): (Vec<DVec2>, Vec<usize>) = chain.iter().copied().zip(0..).unzip();
    let (mut cost, mut within, mut order) = (0.0_f32, Vec::new(), Vec::new());
    loop {
        let weighed = bends_of(&chain).map(|[first, last]| (signed_area(&chain[first..=last]).abs(), first, last));
        let Some((area, first, last)) = weighed.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        within.resize(last - first, 0.0);
        douglas_peucker(&chain[first..=last], &mut within);
        order.clear();
        order.extend(1..last - first);
        order.sort_by(|&a, &b| within[a].total_cmp(&within[b]));
        for &i in &order {
            cost = cost.next_up().max(area as f32);
            costs[points[first + i]] = cost;
        }
        chain.drain(first + 1..last);
        points.drain(first + 1..last);
    }
}
