//! The faults that the checker reports.

use geo::Point;
use glam::DVec2;
use strum::{Display, IntoStaticStr, VariantArray};

use crate::antimeridian::LongitudeWindow;
use crate::geo_types::to_coord;
use crate::plane::Bounds;

/// What is wrong at a [`Fault`]. A single map can have the first four kinds. The others arise only in a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum FaultKind {
    /// Two segments cross without having a vertex in common.
    Crossing,
    /// Two polygons cover the same ground.
    Overlap,
    /// Polygons enclose ground that none of them covers. A hole that borders on no other polygon is not a gap.
    Gap,
    /// A ring is open, has no area, touches itself or crosses its own polygon, or is a hole outside its shell.
    InvalidRing,
    /// A ring, line or point of the original is missing or has collapsed.
    Lost,
    /// Paths that met in the original no longer do.
    LostJunction,
    /// Paths meet where they did not in the original.
    NewJunction,
    /// A vertex or a control point is now on the other side of a path.
    SideChanged,
    /// A path is further from its original than the tolerance allows.
    TooFar,
    /// A gap or an overlap is about ten times as large as it was, or more.
    Grown,
}

impl FaultKind {
    /// All kinds, in the order in which faults are reported.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The kinds that a single map can have.
    pub const OF_ONE_MAP: &[Self] = &[Self::Crossing, Self::Overlap, Self::Gap, Self::InvalidRing];

    /// The kind's name in reports, such as `invalid_ring`.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// One problem that the [`Checker`](super::Checker) has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    /// What is wrong.
    pub kind: FaultKind,
    /// Where the fault is, in the map's coordinates. For a gap or an overlap, this is a point inside it.
    pub at: DVec2,
    /// The indices of up to two geometries that are involved, with the lower first. A gap has none.
    pub features: [Option<u32>; 2],
}

impl Fault {
    /// A fault that involves two features, which may be the same one.
    pub(super) fn between(kind: FaultKind, at: DVec2, one: u32, other: u32) -> Self {
        Self { kind, at, features: [Some(one.min(other)), (one != other).then_some(one.max(other))] }
    }

    pub(super) fn of_feature(kind: FaultKind, at: DVec2, feature: u32) -> Self {
        Self { kind, at, features: [Some(feature), None] }
    }

    /// Where the fault is, as a `geo` point.
    pub fn point(&self) -> Point {
        Point(to_coord(self.at))
    }
}

/// A fault, with the size of the ground that it takes up in map units.
#[derive(Clone, Copy)]
pub(super) struct FaultRegion {
    pub fault: Fault,
    pub bounds: Bounds,
    pub area: f64,
    pub perimeter: f64,
}

impl FaultRegion {
    /// The region of a fault that takes up no ground, such as a crossing.
    pub fn at_point(fault: Fault) -> Self {
        Self { fault, bounds: Bounds::from_points([fault.at]), area: 0.0, perimeter: 0.0 }
    }
}

/// Sorts `faults` by kind, features and position, and removes duplicates.
pub(super) fn sort_faults(faults: &mut Vec<Fault>) {
    faults.sort_by(|a, b| {
        (a.kind, a.features).cmp(&(b.kind, b.features)).then(a.at.x.total_cmp(&b.at.x)).then(a.at.y.total_cmp(&b.at.y))
    });
    faults.dedup();
}

/// Keeps those `faults` of an unrolled map that lie in its `window`, and gives them the longitudes that the file uses.
pub(super) fn restore_longitudes(mut faults: Vec<Fault>, window: LongitudeWindow) -> Vec<Fault> {
    faults.retain(|fault| window.contains(fault.at));
    for fault in &mut faults {
        fault.at = window.move_to_file_range(fault.at);
    }
    sort_faults(&mut faults);
    faults
}
