//! Finds the faults of a map, and what changed between a map and its simplification.

mod changes;
mod coverage;
mod growth;
mod lines;
mod pairing;
mod side_changes;
mod survey;

use glam::DVec2;

pub use self::changes::{Changes, find_changes};
use crate::antimeridian::{Unrolled, Window};
use crate::footprints::Footprints;
use crate::ground::GroundScale;
use crate::network::Noded;
use crate::paths::Paths;
use crate::plane::Bounds;
use crate::solids;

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

/// The faults of one layer, by kind and feature. Solids take no part.
pub fn find_faults(map: &Paths, scale: &GroundScale) -> Vec<Fault> {
    let solids = solids::features(map, scale);
    if solids.is_empty() {
        return faults_on_globe(map, scale);
    }
    let mut flat = Paths::default();
    for path in map.paths.iter().filter(|path| !path.is_ring() || !solids.contains(&path.feature)) {
        flat.push_like(path, map.coords_of(path).iter().copied());
    }
    let footprints = Footprints::new(map, |feature| solids.contains(&feature));
    let is_under_a_solid = |at: DVec2| footprints.meet(&geo::Point::new(at.x, at.y), Bounds::from_points([at]));
    let mut faults = faults_on_globe(&flat, scale);
    faults.retain(|fault| fault.kind != FaultKind::Gap || !is_under_a_solid(fault.at));
    faults
}

fn faults_on_globe(map: &Paths, scale: &GroundScale) -> Vec<Fault> {
    match Window::if_needed(&[map], scale.wrap()) {
        Some(window) => within(window, faults_in_plane(&Unrolled::new(map, window).map)),
        None => faults_in_plane(map),
    }
}

/// Keeps the faults of an unrolled map that lie in its window, and gives them the coordinates that the file uses.
fn within(window: Window, mut faults: Vec<Fault>) -> Vec<Fault> {
    faults.retain(|fault| window.contains(fault.at));
    for fault in &mut faults {
        fault.at = window.place_in_file(fault.at);
    }
    sort(&mut faults);
    faults
}

fn faults_in_plane(map: &Paths) -> Vec<Fault> {
    let noded = Noded::new(map);
    let mut faults = lines::faults(map, &noded);
    faults.extend(coverage::faults(map, &noded).into_iter().map(|found| found.fault));
    sort(&mut faults);
    faults
}

/// A path as its arcs have it: welded, and with its T-junctions.
fn welded(noded: &Noded, path: usize) -> impl Iterator<Item = usize> {
    noded.arcs.of_path(path).iter().flat_map(|&used| noded.arcs.onward(used))
}

/// The features that have an invalid ring, in order.
pub(crate) fn with_invalid_rings(map: &Paths) -> Vec<u32> {
    let faults = lines::faults(map, &Noded::new(map)).into_iter();
    let mut features: Vec<u32> =
        faults.filter(|fault| fault.kind == FaultKind::InvalidRing).filter_map(|fault| fault.features[0]).collect();
    features.sort_unstable();
    features.dedup();
    features
}
