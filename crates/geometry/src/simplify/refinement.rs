//! Refinement trees, as in LOOPS: detail that varies continuously over a map and never changes its topology.
//!
//! The paper builds each line's tree alone and then looks for collisions, whose dependencies can form
//! cycles. Here the whole map is thinned once, in the method's order as far as topology allows. A point
//! *depends* on the points that were in its triangle, all of which went before it. So any set of removals
//! that is closed under children and dependencies can be replayed in that order, each step on an empty
//! triangle, and is free of crossings.
//!
//! The paper's saturated error and saturated distance fold into one number for each point: the radius
//! within which the viewer makes it appear. Saturation nests these balls.

use glam::DVec2;
use rayon::prelude::*;

use super::linked_arcs::Chains;
use super::thinning::{Order, Thinning};
use super::{Method, orders};
use crate::box_tree::Probe;
use crate::certificate::Swept;
use crate::network::Network;
use crate::shortcut::Stretch;

/// Outside a lens, detail falls off this many times as fast as it does round the eye.
pub const LENS_SLOPE: f64 = 8.0;

/// A point's place in its tree. It splits the segment from `back` points before it to `ahead` points after.
#[derive(Clone, Copy, Debug, Default)]
pub struct Branch {
    /// Zero for a point that always stays.
    pub back: u8,
    /// Zero likewise.
    pub ahead: u8,
    /// How far the original line strays from that segment.
    pub error_m: f32,
}

/// What detail is chosen for.
#[derive(Clone, Copy, Debug)]
pub struct Viewpoint {
    /// The eye, on the map.
    pub eye: DVec2,
    /// How far it is above the highest ground, or zero.
    pub clearance_m: f64,
    /// The centre and radius of a disc with full detail.
    pub lens: Option<(DVec2, f64)>,
}

impl Viewpoint {
    /// A point is included if this is less than its radius. `deferred.wgsl` has the same rule.
    pub fn distance_m(&self, p: DVec2) -> f64 {
        let from_lens =
            self.lens.map(|(centre, radius_m)| (p.distance(centre) - radius_m).max(0.0) * 0.99 * LENS_SLOPE);
        p.distance(self.eye).hypot(self.clearance_m).min(from_lens.unwrap_or(f64::INFINITY))
    }
}

/// The trees of all arcs, and the dependencies between them.
pub struct RefinementTrees {
    /// For each point.
    pub branches: Vec<Branch>,
    /// The points that can go, in the order in which they went, each with its number of dependencies.
    removals: Vec<(u32, u32)>,
    dependencies: Vec<u32>,
}

impl RefinementTrees {
    /// Follows Visvalingam's or Wang-Müller's order, and for any other method Douglas-Peucker's.
    pub fn new(network: &Network, method: Method) -> Self {
        let (arcs, points) = (network.arcs.count(), network.arcs.points.len());
        let longest = usize::from(u8::MAX);
        let costs = match method {
            Method::Visvalingam => None,
            Method::WangMuller => Some(orders::costs(network, longest, orders::wang_muller)),
            _ => Some(orders::costs(network, longest, orders::douglas_peucker)),
        };
        let (tolerances_m, weights, mut gone) = (vec![f64::INFINITY; arcs], vec![1; arcs], Vec::new());
        let chains = Chains::new(network, &tolerances_m, &weights, &vec![true; points]);
        let mut thinning = Thinning::new(&chains, if costs.is_some() { Order::Listed } else { Order::Area });
        thinning.longest = longest as u32;
        let mut branches = vec![Branch::default(); points];
        let listed = costs.map_or_else(|| (0..points as u32).collect(), |costs| orders::in_turn(network, &costs));
        thinning.run(
            listed.into_iter(),
            || chains.obstacles(),
            f64::NEG_INFINITY..f64::INFINITY,
            usize::MAX,
            |point, Stretch { first, last, .. }| {
                branches[point as usize] =
                    Branch { back: (point - first) as u8, ahead: (last - point) as u8, error_m: 0.0 };
                gone.push(point);
            },
        );
        branches.par_iter_mut().enumerate().for_each(|(point, branch)| {
            if branch.back > 0 {
                branch.error_m = (base(point as u32, *branch).deviation_m(network) as f32).next_up();
            }
        });
        drop(thinning);
        drop(chains);
        let search = |gone: &[u32]| {
            let mut found = Vec::new();
            let removals: Vec<_> =
                gone.iter().map(|&point| (point, dependencies(network, &branches, point, &mut found))).collect();
            (removals, found)
        };
        let (removals, dependencies): (Vec<_>, Vec<_>) = gone.par_chunks(4096).map(search).unzip();
        Self { removals: removals.concat(), dependencies: dependencies.concat(), branches }
    }

    /// The saturated radius of each point. An error of one metre on `arc` shows from `range_per_m(arc)`
    /// metres away; infinity holds an arc at full detail.
    pub fn radii_m(&self, network: &Network, range_per_m: impl Fn(usize) -> f64) -> Vec<f32> {
        let (points, mut radii) = (&network.arcs.points, Vec::with_capacity(self.branches.len()));
        for arc in 0..network.arcs.count() {
            let range = range_per_m(arc) as f32;
            radii.extend(self.branches[network.arcs.range(arc)].iter().map(|branch| match branch.back {
                0 => f32::INFINITY,
                _ => branch.error_m * range,
            }));
        }
        let apart = |a: u32, b: u32| (points[a as usize].distance(points[b as usize]) * LENS_SLOPE) as f32;
        let mut dependencies = self.dependencies.iter();
        // The points of a bundle that went together come back together.
        for together in self.removals.chunk_by(|_, &(next, _)| network.bundles.follows(next)) {
            let mut radius = 0.0_f32;
            for &(point, count) in together {
                let branch = self.branches[point as usize];
                let Stretch { first, last, .. } = base(point, branch);
                // The error may lie anywhere along the segment, and so nearer to the eye than the point is.
                let reach = apart(point, first).max(apart(point, last)) / LENS_SLOPE as f32 + branch.error_m;
                let over = |radius: f32, &other: &u32| radius.max(radii[other as usize] + apart(point, other));
                let own = dependencies.by_ref().take(count as usize).fold(radii[point as usize] + reach, over);
                radius = radius.max(own.next_up());
            }
            for &(point, _) in together {
                radii[point as usize] = radius;
                let Stretch { first, last, .. } = base(point, self.branches[point as usize]);
                for end in [first, last] {
                    radii[end as usize] = radii[end as usize].max(radius + apart(point, end));
                }
            }
        }
        radii
    }
}

/// The segment that a point splits. Its arc is left unset.
fn base(point: u32, branch: Branch) -> Stretch {
    Stretch { arc: 0, first: point - u32::from(branch.back), last: point + u32::from(branch.ahead) }
}

/// Adds the other points in a point's triangle, less those that an ancestor in it already stands for, and counts them.
fn dependencies(network: &Network, branches: &[Branch], point: u32, found: &mut Vec<u32>) -> u32 {
    let (own, points, before) = (base(point, branches[point as usize]), &network.arcs.points, found.len());
    let triangle = [own.first, point, own.last].map(|point| points[point as usize]);
    let (probe, mut swept) = (Probe::around(&triangle, 0.0), Swept::new(&triangle));
    let goes_too = |other: u32| network.bundles.opposite_points(point).any(|own| own == other);
    let mut holds = |other: u32| {
        let p = points[other as usize];
        !(own.first..=own.last).contains(&other) && probe.holds(p) && !goes_too(other) && swept.holds(p)
    };
    network.segments.tree.for_each(&probe, |leaf| {
        let run = network.segments.runs[leaf];
        found.extend((run.first..run.last).filter(|&other| {
            holds(other) && {
                let ancestors = base(other, branches[other as usize]);
                !holds(ancestors.first) && !holds(ancestors.last)
            }
        }));
    });
    (found.len() - before) as u32
}
