//! Refinement trees, as in the LOOPS paper: detail that varies continuously over a map and never changes its topology.
//!
//! The paper builds each line's tree alone and then looks for collisions, whose dependencies can form cycles. Here the
//! whole map is thinned once, in the method's order as far as the topology allows. A point *depends* on the points that
//! were in its triangle, all of which were removed before it. So any set of removals that is closed under children and
//! dependencies can be replayed in that order, with each step on an empty triangle, and is therefore free of crossings.
//!
//! The paper's saturated error and saturated distance are combined into one number for each point: the radius within
//! which the viewer makes it appear. *Saturation* enlarges these balls until each contains those of all the points that
//! need it.

use glam::DVec2;
use rayon::prelude::*;

use super::linked_arcs::{ArcLimits, LinkedArcs};
use super::thinning::{Order, Thinning};
use super::{Method, orders};
use crate::box_tree::SearchRegion;
use crate::network::Network;
use crate::shortcut::Stretch;
use crate::swept_region::SweptRegion;

/// Outside a lens, detail falls off this many times as fast with distance as it does round the eye.
pub const LENS_SLOPE: f64 = 8.0;
/// No segment replaces more original segments than this, so that the offsets in a [`Branch`] fit a byte.
const MAX_SEGMENTS: usize = u8::MAX as usize;
const POINTS_PER_TASK: usize = 4096;

/// A point's place in its refinement tree. When the point appears, it splits the segment between two other points of
/// its arc, which is its *base*.
#[derive(Clone, Copy, Debug, Default)]
pub struct Branch {
    /// How many points before this one its base starts. It is zero for a point that always stays.
    pub back: u8,
    /// How many points after this one its base ends. It is zero for a point that always stays.
    pub ahead: u8,
    /// The largest distance in metres from the original line to the base.
    pub error_m: f32,
}

impl Branch {
    /// The first and last point of the base of `point`, whose branch this is.
    fn base(self, point: u32) -> [u32; 2] {
        [point - u32::from(self.back), point + u32::from(self.ahead)]
    }

    fn always_stays(self) -> bool {
        self.back == 0
    }
}

/// The view for which detail is chosen.
#[derive(Clone, Copy, Debug)]
pub struct Viewpoint {
    /// The position of the eye on the map.
    pub eye: DVec2,
    /// How far the eye is above the highest ground, in metres, or zero if it is below that.
    pub clearance_m: f64,
    /// The centre and radius of a disc that is shown in full detail.
    pub lens: Option<(DVec2, f64)>,
}

impl Viewpoint {
    /// The effective distance to `position`. A point is drawn if this is less than its
    /// [radius](RefinementTrees::radii_m).
    ///
    /// `deferred.wgsl` applies the same rule.
    pub fn distance_m(&self, position: DVec2) -> f64 {
        let from_eye_m = position.distance(self.eye).hypot(self.clearance_m);
        match self.lens {
            Some((centre, radius_m)) => {
                // The radii allow for the full slope. Staying just below it leaves room for rounding.
                from_eye_m.min((position.distance(centre) - radius_m).max(0.0) * 0.99 * LENS_SLOPE)
            }
            None => from_eye_m,
        }
    }
}

/// One step of thinning the whole map.
#[derive(Clone, Copy)]
struct Removal {
    point: u32,
    /// How many entries of [`RefinementTrees::dependencies`] belong to this removal.
    dependency_count: u32,
}

/// The refinement trees of all the arcs of a network, and the dependencies between them.
///
/// ```
/// use drape_geometry::geo::wkt;
/// use drape_geometry::glam::DVec2;
/// use drape_geometry::network::Network;
/// use drape_geometry::paths::Paths;
/// use drape_geometry::simplify::{RefinementTrees, Viewpoint};
/// use drape_geometry::{Method, Metric};
///
/// let map = Paths::from_geometries(&[wkt!(LINESTRING(0. 0., 50. 8., 100. 0.)).into()]);
/// let network = Network::new(&map, &[], Metric::default());
/// // An error of one metre shows from up to 1 km away.
/// let radii_m = RefinementTrees::new(&network, Method::DouglasPeucker).radii_m(&network, |_| 1000.0);
///
/// let bend_shows_from = |clearance_m: f64| {
///     let view = Viewpoint { eye: DVec2::ZERO, clearance_m, lens: None };
///     view.distance_m(network.arcs.points[1]) < f64::from(radii_m[1])
/// };
/// assert!(bend_shows_from(7_000.0) && !bend_shows_from(9_000.0));
/// ```
pub struct RefinementTrees {
    /// The branch of each point of the network.
    pub branches: Vec<Branch>,
    /// The points that can be removed, in the order in which they were.
    removals: Vec<Removal>,
    /// The points that each removal depends on, one removal after another.
    dependencies: Vec<u32>,
}

impl RefinementTrees {
    /// Builds the trees in the order of `method`, if that is Visvalingam or Wang-Müller. Any other method gives the
    /// Douglas-Peucker order.
    pub fn new(network: &Network, method: Method) -> Self {
        let (mut branches, removed_points) = thin_completely(network, method);
        branches.par_iter_mut().enumerate().for_each(|(point, branch)| {
            if !branch.always_stays() {
                let [first, last] = branch.base(point as u32);
                let base = Stretch { arc: network.arcs.arc_of(first) as u32, first, last };
                branch.error_m = (base.deviation_m(network) as f32).next_up();
            }
        });

        let find_dependencies = |points: &[u32]| {
            let mut removals = Vec::with_capacity(points.len());
            let mut dependencies = Vec::new();
            for &point in points {
                let earlier_count = dependencies.len();
                add_dependencies(network, &branches, point, &mut dependencies);
                removals.push(Removal { point, dependency_count: (dependencies.len() - earlier_count) as u32 });
            }
            (removals, dependencies)
        };
        let (removals, dependencies): (Vec<_>, Vec<_>) =
            removed_points.par_chunks(POINTS_PER_TASK).map(find_dependencies).unzip();
        Self { removals: removals.concat(), dependencies: dependencies.concat(), branches }
    }

    /// For each point, the saturated radius in metres within which a [`Viewpoint`] makes it appear.
    ///
    /// `range_per_m` gives, for the index of an arc, the distance from which an error of one metre on that arc is
    /// visible. Infinity keeps an arc at full detail.
    pub fn radii_m(&self, network: &Network, range_per_m: impl Fn(usize) -> f64) -> Vec<f32> {
        let mut radii = Vec::with_capacity(self.branches.len());
        for arc in 0..network.arcs.count() {
            let range = range_per_m(arc) as f32;
            let unsaturated =
                |branch: &Branch| if branch.always_stays() { f32::INFINITY } else { branch.error_m * range };
            radii.extend(self.branches[network.arcs.range(arc)].iter().map(unsaturated));
        }

        // An upper bound on how much the effective distance can differ between two points, even at the edge of a lens.
        let points = &network.arcs.points;
        let separation = |a: u32, b: u32| (points[a as usize].distance(points[b as usize]) * LENS_SLOPE) as f32;
        let mut dependencies = self.dependencies.iter();
        // The points of a bundle that were removed together must appear together.
        for group in self.removals.chunk_by(|_, next| network.bundles.follows(next.point)) {
            let mut group_radius = 0.0_f32;
            for &Removal { point, dependency_count } in group {
                let branch = self.branches[point as usize];
                let [first, last] = branch.base(point);
                // The error may lie anywhere along the base, and so be nearer to the eye than the point is.
                let reach = separation(point, first).max(separation(point, last)) / LENS_SLOPE as f32 + branch.error_m;
                let mut radius = radii[point as usize] + reach;
                for &dependency in dependencies.by_ref().take(dependency_count as usize) {
                    radius = radius.max(radii[dependency as usize] + separation(point, dependency));
                }
                group_radius = group_radius.max(radius.next_up());
            }
            for &Removal { point, .. } in group {
                radii[point as usize] = group_radius;
                for end in self.branches[point as usize].base(point) {
                    radii[end as usize] = radii[end as usize].max(group_radius + separation(point, end));
                }
            }
        }
        radii
    }
}

/// Removes every point that the topology allows. Returns the branch of each point, still without its error, and the
/// removed points in order.
fn thin_completely(network: &Network, method: Method) -> (Vec<Branch>, Vec<u32>) {
    let point_count = network.arcs.points.len();
    let listed_by = |assign_costs| orders::removal_order(network, &orders::costs(network, MAX_SEGMENTS, assign_costs));
    let (order, candidates) = match method {
        Method::Visvalingam => (Order::SmallestArea, (0..point_count as u32).collect()),
        Method::WangMuller => (Order::AsListed, listed_by(orders::wang_muller)),
        _ => (Order::AsListed, listed_by(orders::douglas_peucker)),
    };
    let arc_count = network.arcs.count();
    let no_limits = ArcLimits { tolerances_m: vec![f64::INFINITY; arc_count], path_counts: vec![1; arc_count] };
    let arcs = LinkedArcs::new(network, &no_limits, &vec![true; point_count]);
    let mut thinning = Thinning::new(&arcs, order);
    thinning.max_segments = MAX_SEGMENTS as u32;

    let mut branches = vec![Branch::default(); point_count];
    let mut removed_points = Vec::new();
    let record_removal = |point: u32, base: Stretch| {
        branches[point as usize] =
            Branch { back: (point - base.first) as u8, ahead: (base.last - point) as u8, error_m: 0.0 };
        removed_points.push(point);
    };
    let whole_map = f64::NEG_INFINITY..f64::INFINITY;
    thinning.run_in_slice(candidates.into_iter(), || arcs.obstacle_index(), whole_map, usize::MAX, record_removal);
    (branches, removed_points)
}

/// Adds the points in the triangle of `point` and its base to `dependencies`.
///
/// A point is left out if an end of its own base is in the triangle too, since that end appears whenever the point
/// does.
fn add_dependencies(network: &Network, branches: &[Branch], point: u32, dependencies: &mut Vec<u32>) {
    let points = &network.arcs.points;
    let [first, last] = branches[point as usize].base(point);
    let triangle = [first, point, last].map(|corner| points[corner as usize]);
    let region = SearchRegion::around(&triangle, 0.0);
    let mut swept = SweptRegion::new(&triangle);
    let is_removed_together = |other: u32| network.bundles.opposite_points(point).any(|opposite| opposite == other);
    let mut is_in_triangle = |other: u32| {
        let position = points[other as usize];
        !(first..=last).contains(&other)
            && region.contains(position)
            && !is_removed_together(other)
            && swept.contains(position)
    };
    network.segments.search(&region, |other| {
        let other = other as u32;
        if is_in_triangle(other) && !branches[other as usize].base(other).into_iter().any(&mut is_in_triangle) {
            dependencies.push(other);
        }
    });
}
