//! Finds the faults of a map, and what changed between a map and its simplification.

mod changes;
mod coverage;
mod growth;

use std::sync::{Mutex, PoisonError};

use glam::DVec2;
use rustc_hash::FxHashSet;

pub use self::changes::{Changes, changes};
use crate::certificate::Swept;
use crate::network::Network;
use crate::network::contacts::{self, Contact};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, crossing};

/// What is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultKind {
    /// Segments cross with no vertex in common.
    Crossing,
    /// Two polygons cover the same ground.
    Overlap,
    /// Polygons enclose ground that none covers, and that is no hole of their own.
    Gap,
    /// A ring is open, has no area, meets itself or crosses its polygon, or is a hole outside its shell.
    InvalidRing,
    /// A ring, line or point is gone.
    Lost,
    /// Paths that met no longer do.
    LostJunction,
    /// Paths meet where they did not.
    NewJunction,
    /// A vertex or a control point is on the other side of a path.
    SideChanged,
    /// A path is further from its original than the tolerance.
    TooFar,
    /// A gap or an overlap is much larger than it was.
    Grown,
}

impl FaultKind {
    /// The kinds that one map can have, and then those that only a change can.
    pub const ALL: [Self; 10] = [
        Self::Crossing,
        Self::Overlap,
        Self::Gap,
        Self::InvalidRing,
        Self::Lost,
        Self::LostJunction,
        Self::NewJunction,
        Self::SideChanged,
        Self::TooFar,
        Self::Grown,
    ];

    /// The kinds that one map can have.
    pub const OF_ONE_MAP: &[Self] = Self::ALL.split_at(4).0;

    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Crossing => "crossing",
            Self::Overlap => "overlap",
            Self::Gap => "gap",
            Self::InvalidRing => "invalid_ring",
            Self::Lost => "lost",
            Self::LostJunction => "lost_junction",
            Self::NewJunction => "new_junction",
            Self::SideChanged => "side_changed",
            Self::TooFar => "too_far",
            Self::Grown => "grown",
        }
    }
}

/// One thing that is wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    /// What.
    pub kind: FaultKind,
    /// Where.
    pub at: DVec2,
    /// The features that it concerns, the lower first.
    pub features: [Option<u32>; 2],
}

impl Fault {
    fn new(kind: FaultKind, at: DVec2, one: u32, other: u32) -> Self {
        Self { kind, at, features: [Some(one.min(other)), (one != other).then_some(one.max(other))] }
    }
}

/// A fault, with the ground that it takes up.
#[derive(Clone, Copy)]
struct Located {
    fault: Fault,
    bounds: Bounds,
    area: f64,
    perimeter: f64,
}

fn sort(faults: &mut Vec<Fault>) {
    faults.sort_by(|a, b| {
        (a.kind, a.features).cmp(&(b.kind, b.features)).then(a.at.x.total_cmp(&b.at.x)).then(a.at.y.total_cmp(&b.at.y))
    });
    faults.dedup();
}

/// The faults of one layer, by kind and feature.
pub fn faults(map: &Paths) -> Vec<Fault> {
    let network = Network::as_it_is(map);
    let mut faults = of_lines(map, &network);
    faults.extend(coverage::faults(map, &network).into_iter().map(|found| found.fault));
    sort(&mut faults);
    faults
}

/// A path as the network has it: welded, and with its T-junctions.
fn welded(network: &Network, path: usize) -> impl Iterator<Item = usize> {
    network.arcs.of_path(path).iter().flat_map(|&used| network.arcs.onward(used))
}

/// The features that have an invalid ring, in order.
pub(crate) fn with_invalid_rings(map: &Paths) -> Vec<u32> {
    let faults = of_lines(map, &Network::as_it_is(map)).into_iter();
    let mut features: Vec<u32> =
        faults.filter(|fault| fault.kind == FaultKind::InvalidRing).filter_map(|fault| fault.features[0]).collect();
    features.sort_unstable();
    features.dedup();
    features
}

/// Crossings and invalid rings.
fn of_lines(map: &Paths, network: &Network) -> Vec<Fault> {
    let arcs = &network.arcs;
    let uses =
        (0..map.paths.len()).flat_map(|path| arcs.of_path(path).iter().map(move |used| (used.arc as usize, path)));
    let mut uses: Vec<_> = uses.collect();
    uses.sort_unstable();
    let users = |segment: u32| {
        let arc = arcs.arc_of(segment);
        uses[uses.partition_point(|used| used.0 < arc)..]
            .iter()
            .take_while(move |used| used.0 == arc)
            .map(|used| &map.paths[used.1])
    };
    let found = Mutex::new(Vec::new());
    contacts::for_each(&arcs.points, &network.segments, network.weld_tolerance, |contact| {
        let ends = |segment: u32| [0, 1].map(|i| arcs.points[segment as usize + i]);
        let (pair, at) = match contact {
            Contact::Touch { segment, point } => ([segment, point], arcs.points[point as usize]),
            Contact::Crossing(pair) => (pair, crossing(ends(pair[0]), ends(pair[1]))),
        };
        for (one, other) in users(pair[0]).flat_map(|one| users(pair[1]).map(move |other| (one, other))) {
            let kind = match contact {
                Contact::Touch { .. } if !(one.is_ring() && std::ptr::eq(one, other)) => continue,
                _ if one.is_ring() && other.is_ring() && one.feature == other.feature => FaultKind::InvalidRing,
                _ => FaultKind::Crossing,
            };
            found.lock().unwrap_or_else(PoisonError::into_inner).push(Fault::new(kind, at, one.feature, other.feature));
        }
    });
    let mut found = found.into_inner().unwrap_or_else(PoisonError::into_inner);

    let (mut seen, mut shell) = (FxHashSet::default(), None);
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_ring() && !path.range().is_empty()) {
        let ring = map.of(path);
        seen.clear();
        let repeated =
            welded(network, index).find(|&point| !seen.insert(arcs.vertices[point])).map(|point| arcs.points[point]);
        let is_degenerate = ring.first() != ring.last() || (seen.len() < 3 && repeated.is_none());
        let mut outside = None;
        if path.kind == PathKind::Shell {
            shell = Some(Swept::new(ring));
        } else if let Some(shell) = &mut shell {
            outside = ring
                .iter()
                .find_map(|&p| Some((p, shell.winding(p)?)))
                .filter(|first| first.1 == 0)
                .map(|first| first.0);
        }
        let at = repeated.or(outside).or(is_degenerate.then_some(ring[0]));
        found.extend(at.map(|at| Fault::new(FaultKind::InvalidRing, at, path.feature, path.feature)));
    }
    found
}
