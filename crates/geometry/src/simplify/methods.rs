//! How each [`Method`] chooses the points of a network that stay.

use rayon::prelude::*;

use super::linked_arcs::{ArcLimits, LinkedArcs};
use super::thinning::{Order, Thinning};
use super::{Method, bends, leaps, sweep};
use crate::Error;
use crate::compliance::Compliance;
use crate::monotone::monotone_pieces;
use crate::network::Network;
use crate::paths::{Path, Paths};
use crate::ranking::{Rank, Ranker};

/// [`leaps`], which are shortcuts over several vertices, stop paying off after a round or two.
const MAX_LEAP_ROUNDS: usize = 4;
/// Borders that are simplified in step have had points inserted. Removing those uses up the quota, although the input
/// never had them. Reaching a vertex count can therefore take several rounds.
const MAX_COUNTING_ROUNDS: usize = 40;

/// A network, and how far it is to be simplified.
pub(super) struct Goal<'a> {
    map: &'a Paths,
    network: &'a Network,
    /// The number of vertices to get down to, as a file counts them.
    target: Option<usize>,
    limits: ArcLimits,
}

impl<'a> Goal<'a> {
    /// `network` must be that of `map`.
    pub fn new(
        map: &'a Paths,
        network: &'a Network,
        target: Option<usize>,
        tolerance_m: impl Fn(&Path) -> f64,
    ) -> Self {
        let arc_count = network.arcs.count();
        let mut limits = ArcLimits { tolerances_m: vec![f64::INFINITY; arc_count], path_counts: vec![0; arc_count] };
        for (index, path) in map.paths.iter().enumerate() {
            for arc in network.arcs.of_path(index).iter().map(|arc_use| arc_use.arc as usize) {
                limits.tolerances_m[arc] = limits.tolerances_m[arc].min(tolerance_m(path));
                limits.path_counts[arc] += 1;
            }
        }
        Self { map, network, target, limits }
    }

    /// How many more of the input's vertices must be removed to reach the target, or `usize::MAX` if there is no
    /// target.
    fn excess_vertices(&self, is_kept: &[bool]) -> usize {
        let Some(target) = self.target else { return usize::MAX };
        let kept_vertices = self.network.kept_vertices(is_kept);
        let path_lengths = (0..self.map.paths.len()).into_par_iter().map_init(Vec::new, |scratch, path| {
            self.network.trace(self.map, path, &kept_vertices, scratch);
            scratch.len()
        });
        (path_lengths.sum::<usize>() + self.map.points.len()).saturating_sub(target)
    }
}

/// For each point of the goal's network, whether `method` keeps it.
pub(super) fn choose_points(goal: &Goal, method: Method, compliance: &dyn Compliance) -> Result<Vec<bool>, Error> {
    let network = goal.network;
    let mut is_kept = match method {
        Method::Voronoi => {
            let pieces = monotone_pieces(network, usize::MAX);
            take_shortcuts(goal, &Ranker::new(network, &pieces, Some(compliance)))?
        }
        Method::DouglasPeucker => {
            let spans: Vec<_> = network.spans().collect();
            take_shortcuts(goal, &Ranker::new(network, &spans, None))?
        }
        _ => vec![true; network.arcs.points.len()],
    };
    // At a tolerance, the Voronoi method gives exactly what the renderer draws. A count may be lower than any set of
    // shortcuts can reach, so it still needs the next step.
    if method == Method::Voronoi && goal.target.is_none() {
        return Ok(is_kept);
    }

    let arcs = LinkedArcs::new(network, &goal.limits, &is_kept);
    for round in 0..MAX_COUNTING_ROUNDS {
        // The quota grows from round to round, so that a map with many inserted points needs few rounds.
        let quota = goal.excess_vertices(&is_kept).saturating_mul(1 << (round / 2));
        let removed = remove_vertices(&arcs, method, quota, goal.target == Some(0));
        is_kept.fill(false);
        for point in arcs.kept_points() {
            is_kept[point as usize] = true;
        }
        if network.bundles.is_empty() || removed == 0 || removed < quota {
            break;
        }
    }
    Ok(is_kept)
}

/// For each point, whether it stays after taking shortcuts that are safe against the original map.
fn take_shortcuts(goal: &Goal, ranker: &Ranker) -> Result<Vec<bool>, Error> {
    if goal.target.is_none() {
        return ranker.kept_points(&goal.limits.tolerances_m);
    }
    let ranks = ranker.ranks()?;
    let quota = goal.excess_vertices(&vec![true; ranks.len()]);
    Ok(cut_by_rank(goal, &ranks, quota))
}

/// Removes the points of lowest rank, as far as each arc's tolerance allows, but no more than `quota` of the input's
/// vertices. Returns whether each point stays.
///
/// A point's rank is the smallest tolerance at which a safe shortcut removes it.
fn cut_by_rank(goal: &Goal, ranks: &[Rank], quota: usize) -> Vec<bool> {
    let mut is_removable = vec![false; ranks.len()];
    // The rank of each removable point, and how many of the input's vertices it stands for.
    let mut removable: Vec<(f32, u32)> = Vec::new();
    for span in goal.network.spans() {
        let tolerance_m = goal.network.min_over_bundle(span, &goal.limits.tolerances_m);
        for point in span.interior() {
            let rank = ranks[point].compliant_m;
            if rank.is_finite() && f64::from(rank) <= tolerance_m {
                is_removable[point] = true;
                removable.push((rank, goal.limits.path_counts[span.arc as usize]));
            }
        }
    }
    removable.par_sort_unstable_by(|(one, _), (other, _)| one.total_cmp(other));

    // Where close neighbours block each other, the highest ranks are far larger than the errors that removing vertices
    // from both in turn would cause. So the last quarter is left to the step that removes one vertex at a time.
    let available: usize = removable.iter().map(|&(_, vertices)| vertices as usize).sum();
    let max_removed = quota.min(available - available / 4);
    let mut removed = 0;
    let mut lowest_kept_rank = f32::INFINITY;
    for (rank, vertices) in removable {
        removed += vertices as usize;
        if removed > max_removed {
            lowest_kept_rank = rank;
            break;
        }
    }
    let points = is_removable.into_iter().zip(ranks);
    points.map(|(is_removable, rank)| !is_removable || rank.compliant_m >= lowest_kept_rank).collect()
}

/// Removes up to about `quota` of the input's vertices from the map as it stands, and returns how many it removed.
///
/// A quota of `usize::MAX` means that only the tolerance counts. `wants_fewest` is true if the target is zero.
fn remove_vertices(arcs: &LinkedArcs, method: Method, quota: usize, wants_fewest: bool) -> usize {
    let thin = |order: Order, quota: usize| {
        if quota == 0 { 0 } else { Thinning::new(arcs, order).run(arcs.kept_points(), quota) }
    };
    let mut removed = match method {
        Method::Voronoi | Method::DouglasPeucker => thin(Order::SmallestError, quota),
        Method::Visvalingam => thin(Order::SmallestArea, quota),
        // Grid-Gen as published exhausts one line before it starts on the next. If some vertices are to stay, the
        // passes must thin all lines evenly instead.
        Method::Grid => thin(if wants_fewest { Order::AsListed } else { Order::InPasses }, quota),
        Method::Window => sweep::remove_from_west_to_east(arcs, quota),
        Method::WangMuller => bends::remove(arcs, quota),
    };
    let bundles = &arcs.network.bundles;
    if method == Method::WangMuller && !bundles.is_empty() {
        // The points that were inserted for bundles lie on straight lines. They form bends of no area, which hide the
        // true ones.
        let on_strands = arcs.kept_points().filter(|&point| bundles.contains(point));
        removed += Thinning::new(arcs, Order::SmallestError).run(on_strands, quota.saturating_sub(removed));
    }
    if quota == usize::MAX {
        return removed;
    }

    // The method has stalled, or has stopped just short of the quota. Use any other means to reach it.
    if method == Method::WangMuller {
        removed += thin(Order::SmallestArea, quota.saturating_sub(removed));
    }
    for _ in 0..MAX_LEAP_ROUNDS {
        let removed_by_leaps = if removed < quota { leaps::remove(arcs, quota - removed) } else { 0 };
        if removed_by_leaps == 0 {
            break;
        }
        removed += removed_by_leaps;
        removed += thin(Order::SmallestArea, quota.saturating_sub(removed));
    }
    removed
}
