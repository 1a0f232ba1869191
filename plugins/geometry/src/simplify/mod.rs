//! Simplifies a whole map to a tolerance or to a vertex count.

mod bends;
mod chains;
mod geometries;
mod leaps;
mod orders;
mod refinement;
mod settings;
mod thinning;
mod window;

use rayon::prelude::*;

use self::chains::Chains;
pub use self::geometries::{Simplified, paths_of};
pub use self::refinement::{Branch, LENS_SLOPE, RefinementTrees, Viewpoint};
pub use self::settings::{Keep, Method, Simplifier};
use self::thinning::{Order, Thinning};
use crate::Error;
use crate::compliance::Compliance;
use crate::monotone;
use crate::network::{Kept, Network};
use crate::paths::Paths;
use crate::verdicts::Judge;

/// Leaps stop paying after a round or two.
const MOST_LEAP_ROUNDS: usize = 4;

/// Which vertices of a map remain.
pub struct Selection<'a> {
    map: &'a Paths,
    network: Network,
    kept_vertices: Vec<bool>,
    /// How many remain, as a file counts them.
    pub vertices: usize,
    /// The count that was asked for, if one was and it could not be reached.
    pub missed_target: Option<usize>,
    /// The largest distance from an original vertex to the result.
    pub deviation_m: f64,
}

impl Selection<'_> {
    /// Fills `into` with what remains of one path.
    pub fn trace(&self, path: usize, into: &mut Vec<Kept>) {
        self.network.trace(self.map, path, &self.kept_vertices, into);
    }
}

/// Simplifies `map`. Only [`Method::Voronoi`] uses `compliance`.
pub fn select<'a>(map: &'a Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection<'a>, Error> {
    settings.validate(map)?;
    let network = Network::new(map, &settings.control, settings.metric);
    let (mut tolerances_m, mut weights) = (vec![f64::INFINITY; network.arcs.count()], vec![0; network.arcs.count()]);
    for (index, path) in map.paths.iter().enumerate() {
        for arc in network.arcs.of_path(index).iter().map(|used| used.arc as usize) {
            tolerances_m[arc] = tolerances_m[arc].min(settings.tolerance_m(path.feature));
            weights[arc] += 1;
        }
    }
    let mut kept = vec![true; network.pinned.len()];
    let target = settings.keep.map(|keep| keep.of(map.vertex_count()));
    let excess = |kept: &[bool]| match target {
        Some(target) => count(map, &network, &network.kept_vertices(kept)).saturating_sub(target),
        None => usize::MAX,
    };

    let is_voronoi = settings.method == Method::Voronoi;
    if is_voronoi || settings.method == Method::DouglasPeucker {
        let pieces = if is_voronoi { monotone::pieces(&network, usize::MAX) } else { network.spans().collect() };
        let judge = Judge::new(&network, &pieces, is_voronoi.then_some(compliance));
        kept = match target {
            Some(_) => cut_by_rank(&network, &judge.ranks()?, &tolerances_m, &weights, excess(&kept)),
            None => judge.cut(&tolerances_m)?,
        };
    }
    // At a tolerance, the engine's method is its cut and nothing more. A count may lie below any cut.
    if !is_voronoi || target.is_some() {
        let chains = Chains::new(&network, &tolerances_m, &weights, &kept);
        thin(&chains, settings.method, excess(&kept), target == Some(0));
        kept.fill(false);
        chains.kept().for_each(|point| kept[point as usize] = true);
    }

    let kept_vertices = network.kept_vertices(&kept);
    let vertices = count(map, &network, &kept_vertices);
    let (missed_target, deviation_m) = (target.filter(|&target| vertices > target), deviation_m(&network, &kept));
    Ok(Selection { map, network, kept_vertices, vertices, missed_target, deviation_m })
}

fn thin(chains: &Chains, method: Method, quota: usize, takes_all: bool) {
    let by = |order: Order, quota: usize| {
        if quota == 0 { 0 } else { Thinning::new(chains, order).everywhere(quota) }
    };
    let mut removed = match method {
        Method::Voronoi | Method::DouglasPeucker => by(Order::Error, quota),
        Method::Visvalingam => by(Order::Area, quota),
        // The paper's sweep uses up one line before the next. Short of taking all, passes must thin evenly.
        Method::Grid => by(if takes_all { Order::Listed } else { Order::Passes }, quota),
        Method::Window => window::sweep(chains, quota),
        Method::WangMuller => bends::remove(chains, quota),
    };
    if quota == usize::MAX {
        return;
    }
    if method == Method::WangMuller {
        removed += by(Order::Area, quota - removed);
    }
    for _ in 0..MOST_LEAP_ROUNDS {
        let leapt = if removed < quota { leaps::take(chains, quota - removed) } else { 0 };
        if leapt == 0 {
            break;
        }
        removed += leapt;
        removed += by(Order::Area, quota.saturating_sub(removed));
    }
}

/// The highest cut that removes no more than `quota` vertices, within each arc's tolerance.
fn cut_by_rank(
    network: &Network,
    ranks: &[[f32; 2]],
    tolerances_m: &[f64],
    weights: &[u32],
    quota: usize,
) -> Vec<bool> {
    let arcs =
        || (0..network.arcs.count()).flat_map(|arc| network.arcs.range(arc).map(move |point| (arc, ranks[point][0])));
    let may_go = |arc: usize, rank: f32| rank.is_finite() && f64::from(rank) <= tolerances_m[arc];
    let mut order: Vec<_> =
        arcs().filter(|&(arc, rank)| may_go(arc, rank)).map(|(arc, rank)| (rank, weights[arc])).collect();
    order.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // Where close neighbours hold each other up, the last ranks are far larger than giving way
    // together needs. So the cut stops early, and leaves the last quarter to the sequential loop.
    let available: usize = order.iter().map(|item| item.1 as usize).sum();
    let mut left = quota.min(available - available / 4);
    let beyond = order.iter().find(|item| left.checked_sub(item.1 as usize).map(|rest| left = rest).is_none());
    let lowest_kept = beyond.map_or(f32::INFINITY, |item| item.0);
    arcs().map(|(arc, rank)| !may_go(arc, rank) || rank >= lowest_kept).collect()
}

fn count(map: &Paths, network: &Network, kept_vertices: &[bool]) -> usize {
    let counts = (0..map.paths.len()).into_par_iter().map_init(Vec::new, |traced, path| {
        network.trace(map, path, kept_vertices, traced);
        traced.len()
    });
    counts.sum::<usize>() + map.points.len()
}

fn deviation_m(network: &Network, kept: &[bool]) -> f64 {
    let of_arc = |arc| network.cut_at(arc, kept).map(|stretch| stretch.deviation_m(network)).fold(0.0, f64::max);
    (0..network.arcs.count()).into_par_iter().map(of_arc).reduce(|| 0.0, f64::max)
}
