//! Simplifies a whole map to a tolerance or to a vertex count.

mod bends;
mod geometries;
mod leaps;
mod linked_arcs;
mod orders;
mod refinement;
mod settings;
mod suspects;
mod sweep;
mod thinning;
mod verification;

use glam::DVec2;
use rayon::prelude::*;

pub use self::geometries::Simplified;
use self::linked_arcs::Chains;
pub use self::refinement::{Branch, LENS_SLOPE, RefinementTrees, Viewpoint};
pub use self::settings::{Keep, Method, Simplifier};
use self::thinning::{Order, Thinning};
use self::verification::Verification;
use crate::antimeridian::{self, Unrolled, Window};
use crate::compliance::Compliance;
use crate::ground::GroundScale;
use crate::monotone;
use crate::network::{Kept, KeptVertices, Network};
use crate::paths::{Path, Paths};
use crate::plane::key;
use crate::ranking::{Rank, Ranker};
use crate::rounding::round_on_globe;
use crate::{Error, solids};

/// Leaps stop paying after a round or two.
const MOST_LEAP_ROUNDS: usize = 4;
/// A bundle's feet count as vertices when they go, although few were in the file. So it takes rounds to meet a count.
const MOST_COUNTING_ROUNDS: usize = 40;
/// A dirty map is simplified again while `check` finds faults, which seldom takes more than two further attempts.
const MAX_ATTEMPTS: usize = 16;

/// Which vertices of a map remain.
pub struct Selection {
    /// What remains of each path.
    pub kept: Vec<Vec<Kept>>,
    /// How many remain, as a file counts them.
    pub vertices: usize,
    /// The count that was asked for, if one was and it could not be reached.
    pub missed_target: Option<usize>,
    /// The largest distance from an original vertex to the result.
    pub deviation_m: f64,
    /// How many stretches of borders went in step. The ends of each stay.
    pub slivers: usize,
    /// The features round which a gap or an overlap may have grown.
    suspects: Vec<u32>,
}

impl Selection {
    /// What remains of the path of `map` that has this index.
    fn positions(&self, map: &Paths, path: usize) -> Vec<DVec2> {
        let position = |vertex: &Kept| match *vertex {
            Kept::Original(index) => map.coords_of(&map.paths[path])[index],
            Kept::Inserted { at, .. } => at,
        };
        self.kept[path].iter().map(position).collect()
    }

    /// Rounds `simplified`, which is what this selection left of `original`, so that it still passes `check`. The `control`
    /// points keep their side. Returns how many vertices need more than `decimals`.
    pub fn round(
        &self,
        original: &Paths,
        simplified: &mut Paths,
        control: &[DVec2],
        decimals: i32,
        scale: &GroundScale,
    ) -> usize {
        let source = simplified.clone();
        let mut verification = Verification::new(original, &source, scale);
        let mut finer = round_on_globe(simplified, control, decimals, scale);
        let mut unrounded = Vec::new();
        for _ in 1..MAX_ATTEMPTS {
            let more = verification
                .more_to_keep(&self.suspects, |path| simplified.coords_of(&simplified.paths[path]).to_vec());
            if more.is_empty() {
                break;
            }
            // A vertex at a control point stays where it is.
            unrounded.extend(more.into_iter().map(|index| source.coords[index as usize]));
            unrounded.sort_unstable_by_key(|&position| key(position));
            unrounded.dedup();
            simplified.clone_from(&source);
            finer = unrounded.len() + round_on_globe(simplified, &[control, &unrounded].concat(), decimals, scale);
        }
        finer
    }
}

/// Simplifies `map`. Only [`Method::Voronoi`] uses `compliance`.
pub fn select_vertices(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    settings.validate(map)?;
    let map = solids::with_solids_fixed(map, &settings.scale);
    let mut verification = Verification::new(&map, &map, &settings.scale);
    let mut settings = settings.clone();
    let mut selection = select_once(&map, &settings, compliance)?;
    for _ in 1..MAX_ATTEMPTS {
        let more = verification.more_to_keep(&selection.suspects, |path| selection.positions(&map, path));
        if more.is_empty() {
            break;
        }
        settings.required.extend(more);
        selection = select_once(&map, &settings, compliance)?;
    }
    Ok(selection)
}

fn select_once(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    let mut settings = settings.clone();
    let wrap = settings.scale.wrap();
    settings.required.extend(settings.scale.coordinates_on_edge(map));
    settings.required.extend(wrap.map_or_else(Vec::new, |wrap| antimeridian::coordinates_to_pin(map, wrap)));
    let Some(window) = Window::if_needed(&[map], wrap) else {
        antimeridian::bring_near(&mut settings.control, map, wrap);
        return select_in_plane(map, &settings, compliance);
    };

    let unrolled = Unrolled::new(map, window);
    let target = settings.keep.map(|keep| keep.vertex_count(map.vertex_count()));
    let copied_vertices = unrolled.map.vertex_count().saturating_sub(map.vertex_count());
    settings.keep = target.map(|target| Keep::Vertices(if target == 0 { 0 } else { target + copied_vertices }));
    settings.required = unrolled.coordinates_to_pin(&settings.required);
    for point in &mut settings.control {
        *point = window.place(*point);
    }
    let selection = select_in_plane(&unrolled.map, &settings, compliance)?;
    let kept = unrolled.restore(&selection.kept);
    let vertices = kept.iter().map(Vec::len).sum::<usize>() + map.points.len();
    Ok(Selection { kept, vertices, missed_target: target.filter(|&target| vertices > target), ..selection })
}

fn select_in_plane(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    let tolerance_m = |path: &Path| settings.tolerance_m(path.feature);
    let network =
        Network::for_tolerance(map, &settings.control, &settings.required, settings.scale.clone(), tolerance_m);
    let (tolerances_m, weights) = tolerances_and_weights(map, &network, settings);
    let mut kept = vec![true; network.pinned.len()];
    let target = settings.keep.map(|keep| keep.vertex_count(map.vertex_count()));
    let excess = |kept: &[bool]| match target {
        Some(target) => count(map, &network, &network.kept_vertices(kept)).saturating_sub(target),
        None => usize::MAX,
    };

    let is_voronoi = settings.method == Method::Voronoi;
    if is_voronoi || settings.method == Method::DouglasPeucker {
        let pieces =
            if is_voronoi { monotone::monotone_pieces(&network, usize::MAX) } else { network.spans().collect() };
        let judge = Ranker::new(&network, &pieces, is_voronoi.then_some(compliance));
        kept = match target {
            Some(_) => cut_by_rank(&network, &judge.ranks()?, &tolerances_m, &weights, excess(&kept)),
            None => judge.cut(&tolerances_m)?,
        };
    }
    // At a tolerance, the engine's method is its cut and nothing more. A count may lie below any cut.
    if !is_voronoi || target.is_some() {
        let chains = Chains::new(&network, &tolerances_m, &weights, &kept);
        for round in 0..MOST_COUNTING_ROUNDS {
            let quota = excess(&kept).saturating_mul(1 << (round / 2));
            let removed = thin(&chains, settings.method, quota, target == Some(0));
            kept.fill(false);
            chains.kept().for_each(|point| kept[point as usize] = true);
            if network.bundles.is_empty() || removed == 0 || removed < quota {
                break;
            }
        }
    }

    let (kept_vertices, deviation_m) = rayon::join(|| network.kept_vertices(&kept), || deviation_m(&network, &kept));
    let traced = |scratch: &mut Vec<Kept>, path: usize| {
        network.trace(map, path, &kept_vertices, scratch);
        scratch.clone()
    };
    let kept_points = kept;
    let kept: Vec<Vec<Kept>> = (0..map.paths.len()).into_par_iter().map_init(Vec::new, traced).collect();
    let suspects = suspects::features(map, &network, &kept_points, &kept);
    let vertices = kept.iter().map(Vec::len).sum::<usize>() + map.points.len();
    let missed_target = target.filter(|&target| vertices > target);
    Ok(Selection { kept, vertices, missed_target, deviation_m, slivers: network.bundles.count(), suspects })
}

/// For each arc, the least tolerance of the paths that run along it, and how many those are.
fn tolerances_and_weights(map: &Paths, network: &Network, settings: &Simplifier) -> (Vec<f64>, Vec<u32>) {
    let (mut tolerances_m, mut weights) = (vec![f64::INFINITY; network.arcs.count()], vec![0; network.arcs.count()]);
    for (index, path) in map.paths.iter().enumerate() {
        for arc in network.arcs.of_path(index).iter().map(|used| used.arc as usize) {
            tolerances_m[arc] = tolerances_m[arc].min(settings.tolerance_m(path.feature));
            weights[arc] += 1;
        }
    }
    (tolerances_m, weights)
}

/// Returns how many vertices went.
fn thin(chains: &Chains, method: Method, quota: usize, takes_all: bool) -> usize {
    let by = |order: Order, quota: usize| {
        if quota == 0 { 0 } else { Thinning::new(chains, order).among(chains.kept(), quota) }
    };
    let mut removed = match method {
        Method::Voronoi | Method::DouglasPeucker => by(Order::Error, quota),
        Method::Visvalingam => by(Order::Area, quota),
        // The paper's sweep uses up one line before the next. Short of taking all, passes must thin evenly.
        Method::Grid => by(if takes_all { Order::Listed } else { Order::Passes }, quota),
        Method::Window => sweep::sweep(chains, quota),
        Method::WangMuller => bends::remove(chains, quota),
    };
    if method == Method::WangMuller && !chains.network.bundles.is_empty() {
        // Feet lie on straight lines, where they make bends of no size that hide the true ones.
        let on_strands = chains.kept().filter(|&point| chains.network.bundles.holds(point));
        removed += Thinning::new(chains, Order::Error).among(on_strands, quota.saturating_sub(removed));
    }
    if quota == usize::MAX {
        return removed;
    }
    if method == Method::WangMuller {
        removed += by(Order::Area, quota.saturating_sub(removed));
    }
    for _ in 0..MOST_LEAP_ROUNDS {
        let leapt = if removed < quota { leaps::take(chains, quota - removed) } else { 0 };
        if leapt == 0 {
            break;
        }
        removed += leapt;
        removed += by(Order::Area, quota.saturating_sub(removed));
    }
    removed
}

/// The highest cut that removes no more than `quota` vertices, within each arc's tolerance.
fn cut_by_rank(network: &Network, ranks: &[Rank], tolerances_m: &[f64], weights: &[u32], quota: usize) -> Vec<bool> {
    let mut may_go = vec![false; ranks.len()];
    let mut order = Vec::new();
    for span in network.spans() {
        let tolerance_m = network.min_over_bundle(span, tolerances_m);
        for point in span.interior() {
            let rank = ranks[point].compliant_m;
            may_go[point] = rank.is_finite() && f64::from(rank) <= tolerance_m;
            order.extend(may_go[point].then_some((rank, weights[span.arc as usize])));
        }
    }
    order.par_sort_unstable_by(|(one, _), (other, _)| one.total_cmp(other));
    // Where close neighbours hold each other up, the last ranks are far larger than giving way
    // together needs. So the cut stops early, and leaves the last quarter to the sequential loop.
    let available: usize = order.iter().map(|&(_, weight)| weight as usize).sum();
    let (most, mut removed) = (quota.min(available - available / 4), 0);
    let beyond = order.iter().find(|&&(_, weight)| {
        removed += weight as usize;
        removed > most
    });
    let lowest_kept = beyond.map_or(f32::INFINITY, |&(rank, _)| rank);
    may_go.into_iter().zip(ranks).map(|(may_go, rank)| !may_go || rank.compliant_m >= lowest_kept).collect()
}

fn count(map: &Paths, network: &Network, kept_vertices: &KeptVertices) -> usize {
    let counts = (0..map.paths.len()).into_par_iter().map_init(Vec::new, |traced, path| {
        network.trace(map, path, kept_vertices, traced);
        traced.len()
    });
    counts.sum::<usize>() + map.points.len()
}

fn deviation_m(network: &Network, kept: &[bool]) -> f64 {
    let of_arc = |arc| network.cut_at(arc, kept).map(|stretch| stretch.deviation_m(network)).fold(0.0, f64::max);
    (0..network.arcs.count()).into_par_iter().map(of_arc).reduce(|| network.profiles.max_spread_m, f64::max)
}
