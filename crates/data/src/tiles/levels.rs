//! Simplifies one tile, at a ladder of tolerances.

use drape_geometry::Metric;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::{Bounds, line_length, signed_area};
use drape_geometry::ranking::{Rank, Ranker};
use glam::DVec2;

use crate::tiles::partition::Sides;
use crate::tiles::shapes::{Fixed, PathHead, Shapes, between_seams, steps};

const MOST_PIECE_POINTS: usize = 128;
/// A cut is stored if it has no more than this share of the vertices of the last. So all take 2.5 times the first.
const MOST_SHARE_KEPT: f64 = 0.6;
/// The tolerances double, from the first of these shares of the tile to the second.
const TOLERANCE_SHARES: [f64; 2] = [1.0 / 16384.0, 1.0 / 16.0];
/// No ring is moved by more than this share of its size, so that its area, and with it a town's tint, holds.
const MOST_SHARE_OF_RING: f64 = 1.0 / 16.0;
/// The size of a ring with no more vertices than this is its thickness. A coast's would be no measure of it.
const MOST_VERTICES_OF_SIMPLE_RING: usize = 64;
const MOST_VERTICES_OF_HOUSE: usize = 12;

/// A run of a stored path.
enum Run {
    /// A path of the network.
    Free(usize),
    Held(Fixed),
}

/// A vertex, with the least tolerance in steps at which it goes.
#[derive(Clone, Copy)]
struct Ranked {
    at: Fixed,
    rank: f32,
}

/// A tile's lines and rings, without their seams.
struct Chains {
    map: Paths,
    /// For each path of the map, the most that it may be moved.
    limits: Vec<f64>,
    runs_of_path: Vec<Vec<Run>>,
}

fn limit_of_ring(ring: &[Fixed], whole_size: f64) -> f64 {
    if ring.len() > MOST_VERTICES_OF_SIMPLE_RING {
        return whole_size * MOST_SHARE_OF_RING;
    }
    let closed: Vec<DVec2> = ring.iter().chain(ring.first()).copied().map(steps).collect();
    4.0 * signed_area(&closed).abs() / line_length(&closed).max(1.0) * MOST_SHARE_OF_RING
}

impl Chains {
    fn new(shapes: &Shapes, sides: Sides, size_of: impl Fn(&PathHead) -> f64) -> Self {
        let (mut map, mut limits) = (Paths::default(), Vec::new());
        let mut add = |kind: PathKind, chain: &[Fixed], limit: f64| match chain {
            &[only] => Run::Held(only),
            _ => {
                // Only polygons have a limit. Houses are too many to search for slivers, and too plain to gain by it.
                map.push(kind, 0, chain.iter().copied().map(steps)).is_border =
                    limit.is_finite() && (kind == PathKind::Line || chain.len() > MOST_VERTICES_OF_HOUSE);
                limits.push(limit);
                Run::Free(limits.len() - 1)
            }
        };
        let runs = |(head, coords): (PathHead, &[Fixed])| match (head.kind(), between_seams(coords)) {
            (PathKind::Line, _) => vec![add(PathKind::Line, coords, f64::INFINITY)],
            (_, None) => vec![add(PathKind::Shell, coords, limit_of_ring(coords, size_of(&head)))],
            (_, Some(stretches)) => {
                let limit = size_of(&head) * MOST_SHARE_OF_RING;
                stretches.iter().map(|stretch| add(PathKind::Line, stretch, limit)).collect()
            }
        };
        let runs_of_path = shapes.paths().map(runs).collect();
        // The tile's box keeps any stretch from falling flat on a side, where the neighbour's might too.
        let frame = map.push(PathKind::Shell, 0, Bounds::from_points(sides.map(steps)).corners());
        (frame.fixed, frame.is_border) = (true, false);
        map.points.extend(shapes.points.iter().map(|point| (steps(point.at), 0)));
        Self { map, limits, runs_of_path }
    }

    /// The certified rank of each point, or infinity where that would move a path by more than its limit.
    fn within_limits(&self, network: &Network, ranks: &[Rank]) -> Vec<f32> {
        let arcs = &network.arcs;
        let mut arc_limits = vec![f64::INFINITY; arcs.count()];
        for (path, &limit) in self.limits.iter().enumerate() {
            for used in arcs.of_path(path) {
                arc_limits[used.arc as usize] = limit.min(arc_limits[used.arc as usize]);
            }
        }
        let mut within_limits = vec![f32::INFINITY; ranks.len()];
        for span in network.spans() {
            let limit = network.min_over_bundle(span, &arc_limits);
            for point in span.interior() {
                let certified = ranks[point].certified_m;
                within_limits[point] = if f64::from(certified) <= limit { certified } else { f32::INFINITY };
            }
        }
        within_limits
    }

    /// The vertices of each stored path. None if they cannot be ranked.
    fn ranked(&self) -> Option<Vec<Vec<Ranked>>> {
        let network = Network::new(&self.map, &[], Metric::default());
        let ranks = Ranker::new(&network, &monotone_pieces(&network, MOST_PIECE_POINTS), None).ranks().ok()?;
        let arcs = &network.arcs;
        let within_limits = self.within_limits(&network, &ranks);
        let trace = |path: usize, into: &mut Vec<Ranked>| {
            for (index, used) in arcs.of_path(path).iter().enumerate() {
                // Each arc starts with the point that the one before ended with.
                if index > 0 {
                    into.pop();
                }
                let first = into.len();
                let ranked = |point: usize| Ranked {
                    at: arcs.points[point].round().as_ivec2().into(),
                    rank: within_limits[point],
                };
                into.extend(arcs.range(used.arc as usize).map(ranked));
                if used.reversed {
                    into[first..].reverse();
                }
            }
            if self.map.paths[path].is_ring() && !arcs.of_path(path).is_empty() {
                into.pop();
            }
        };
        let of_path = |runs: &Vec<Run>| {
            let mut vertices = Vec::new();
            for run in runs {
                match *run {
                    Run::Free(path) => trace(path, &mut vertices),
                    Run::Held(at) => vertices.push(Ranked { at, rank: f32::INFINITY }),
                }
            }
            vertices
        };
        Some(self.runs_of_path.iter().map(of_path).collect())
    }
}

/// Ever coarser cuts of a tile's lines and rings, each with its error. Errors and sizes are in steps.
pub(crate) fn coarser_cuts(shapes: &Shapes, sides: Sides, size_of: impl Fn(&PathHead) -> f64) -> Vec<(f64, Shapes)> {
    let Some(paths) = Chains::new(shapes, sides, size_of).ranked() else { return Vec::new() };
    let ranks = || paths.iter().flatten().map(|vertex| f64::from(vertex.rank));
    let size = Bounds::from_points(shapes.corners().map(steps)).size().max_element().max(1.0);
    let [least, most] = TOLERANCE_SHARES.map(|share| share * size);
    let (mut cuts, mut last_count) = (Vec::new(), shapes.coords.len());
    for tolerance in std::iter::successors(Some(least), |last| Some(2.0 * last)).take_while(|&next| next <= most) {
        let count = ranks().filter(|&rank| rank > tolerance).count();
        if count as f64 <= MOST_SHARE_KEPT * last_count as f64 && count < last_count {
            let mut cut = Shapes::default();
            for (&head, vertices) in shapes.heads.iter().zip(&paths) {
                cut.push(head, vertices.iter().filter(|own| f64::from(own.rank) > tolerance).map(|own| own.at));
            }
            cuts.push((ranks().filter(|&rank| rank <= tolerance).fold(0.0, f64::max), cut));
            last_count = count;
        }
    }
    cuts
}
