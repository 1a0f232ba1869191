//! Gives the rings of a coverage common vertices wherever they touch or cross, so that they form a planar graph.

use std::cmp::Ordering;

use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::Error;
use crate::network::Arcs;
use crate::network::contacts::{self, Contact};
use crate::paths::{PathKind, Paths};
use crate::plane::{crossing_point, nearest_fraction};
use crate::segment_index::SegmentIndex;

/// The position of a crossing is rounded, which bends its segments and can cause another crossing. That nearly always
/// dies out within a round or two.
const MAX_JOINING_ROUNDS: usize = 32;
/// A vertex that touches a segment within this many tolerances of its end is merged with that end.
const MERGE_TOLERANCES: f64 = 4.0;
/// The feature index of a bridge.
const BRIDGE: u32 = u32::MAX;

/// The rings of a coverage, and the arcs that they are made of.
pub(super) struct Linework {
    /// An edit never adds or removes a path, although it may leave one empty.
    pub rings: Paths,
    pub arcs: Arcs,
    pub segments: SegmentIndex,
    /// Coordinates that are no further apart than this are one vertex.
    tolerance: f64,
}

/// Changes to the arcs, which apply to all the rings that run along them.
#[derive(Default)]
struct Edits {
    /// The new position of each welded vertex that moves.
    moves: FxHashMap<u32, DVec2>,
    /// The vertices to insert into each segment, which is named by its first point.
    insertions: FxHashMap<usize, Vec<DVec2>>,
}

impl Edits {
    fn is_empty(&self) -> bool {
        self.moves.is_empty() && self.insertions.is_empty()
    }

    fn insert(&mut self, segment: u32, position: DVec2) {
        self.insertions.entry(segment as usize).or_default().push(position);
    }
}

impl Linework {
    pub fn new(rings: Paths, tolerance: f64) -> Self {
        let (arcs, _) = Arcs::welded(&rings, tolerance);
        Self { segments: arcs.segment_index(), rings, arcs, tolerance }
    }

    /// Adds each of `bridges` as a ring that goes there and back. Such a ring separates faces, but covers none.
    pub fn with_bridges(self, bridges: &[[DVec2; 2]]) -> Self {
        let Self { mut rings, tolerance, .. } = self;
        for &[start, end] in bridges {
            rings.push(PathKind::Shell, BRIDGE, [start, end, start]);
        }
        Self::new(rings, tolerance)
    }

    /// For each arc, whether a bridge runs along it.
    pub fn bridge_flags(&self) -> Vec<bool> {
        let mut is_bridge = vec![false; self.arcs.count()];
        for (index, _) in self.rings.paths.iter().enumerate().filter(|(_, path)| path.feature == BRIDGE) {
            for arc_use in self.arcs.of_path(index) {
                is_bridge[arc_use.arc as usize] = true;
            }
        }
        is_bridge
    }

    /// Inserts each vertex that lies on a segment into that segment.
    pub fn with_touches_joined(self) -> Self {
        let edits = self.edits_for_contacts(|contact| matches!(contact, Contact::Touch { .. }));
        if edits.is_empty() { self } else { self.with_edits(edits) }
    }

    /// Gives a common vertex to all segments that touch or cross, so that arcs meet only at their ends.
    ///
    /// Fails with [`Error::Tangled`] if each round of that keeps causing new contacts.
    pub fn with_all_contacts_joined(mut self) -> Result<Self, Error> {
        for _ in 0..MAX_JOINING_ROUNDS {
            let edits = self.edits_for_contacts(|_| true);
            if edits.is_empty() {
                return Ok(self);
            }
            self = self.with_edits(edits);
        }
        Err(Error::Tangled)
    }

    /// The edits that turn the contacts that `is_wanted` accepts into common vertices.
    fn edits_for_contacts(&self, is_wanted: impl Fn(Contact) -> bool + Sync) -> Edits {
        let arcs = &self.arcs;
        let mut contacts = contacts::find(&arcs.points, &self.segments, self.tolerance, is_wanted);
        // The order must not depend on the threads.
        contacts.sort_unstable();
        let mut edits = Edits::default();
        for contact in contacts {
            match contact {
                Contact::Crossing([one, other]) => {
                    let position = crossing_point(arcs.segment(one as usize), arcs.segment(other as usize));
                    edits.insert(one, position);
                    edits.insert(other, position);
                }
                Contact::Touch { segment, point } => {
                    let point = point as usize;
                    let position = arcs.points[point];
                    let is_close =
                        |&end: &usize| arcs.points[end].distance(position) < MERGE_TOLERANCES * self.tolerance;
                    let Some(end) = [segment as usize, segment as usize + 1].into_iter().find(is_close) else {
                        edits.insert(segment, position);
                        continue;
                    };
                    // Vertices this close would be inserted into each other's segments for ever. The later one moves
                    // instead.
                    let [staying, moving] =
                        if arcs.vertices[end] < arcs.vertices[point] { [end, point] } else { [point, end] };
                    edits.moves.insert(arcs.vertices[moving], arcs.points[staying]);
                }
            }
        }
        edits
    }

    /// Applies `edits` to the rings, and builds their arcs again.
    fn with_edits(self, edits: Edits) -> Self {
        let Edits { moves, mut insertions } = edits;
        let Self { rings: old_rings, arcs, tolerance, .. } = self;
        for (&segment, positions) in &mut insertions {
            let [start, end] = arcs.segment(segment);
            let sort_key = |position: &DVec2| (nearest_fraction(*position, start, end), position.x, position.y);
            positions.sort_by(|a, b| sort_key(a).partial_cmp(&sort_key(b)).unwrap_or(Ordering::Equal));
        }

        let mut rings = Paths::default();
        let mut ring = Vec::new();
        for (index, path) in old_rings.paths.iter().enumerate() {
            for &arc_use in arcs.of_path(index) {
                for point in arcs.points_after_start(arc_use) {
                    // First add whatever is inserted into the segment by which the ring arrives at this point.
                    if arc_use.reversed {
                        ring.extend(insertions.get(&point).into_iter().flatten().rev());
                    } else {
                        ring.extend(insertions.get(&(point - 1)).into_iter().flatten());
                    }
                    ring.push(moves.get(&arcs.vertices[point]).copied().unwrap_or(arcs.points[point]));
                }
            }
            ring.extend(ring.first().copied());
            rings.push(path.kind, path.feature, ring.drain(..));
        }
        // Free the old arcs before building the new ones, to lower the peak of memory.
        drop((old_rings, arcs));
        Self::new(rings, tolerance)
    }
}
