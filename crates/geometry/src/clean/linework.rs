//! The rings of a coverage as arcs, while they are being changed.

use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::network::Arcs;
use crate::network::contacts::{self, Contact};
use crate::paths::{PathKind, Paths};
use crate::plane::{crossing, nearest_fraction};
use crate::segment_index::RunIndex;

/// A crossing's place is rounded, which bends its segments and can make another. That dies out in a round or two.
const MOST_NODING_ROUNDS: usize = 32;
/// Stands in for the feature of a bridge.
const BRIDGE: u32 = u32::MAX;

pub(super) struct Linework {
    /// It has the same paths after every edit, although some may be empty.
    pub rings: Paths,
    pub arcs: Arcs,
    pub segments: RunIndex,
    tolerance: f64,
}

/// Changes to arcs, and so to all rings that run along them.
#[derive(Default)]
struct Edits {
    /// Where vertices go.
    moves: FxHashMap<u32, DVec2>,
    /// What is put into the segment from each point.
    insertions: FxHashMap<usize, Vec<DVec2>>,
}

impl Edits {
    fn is_empty(&self) -> bool {
        self.moves.is_empty() && self.insertions.is_empty()
    }
}

impl Linework {
    /// Coordinates within `tolerance` of each other are one vertex.
    pub fn new(rings: Paths, tolerance: f64) -> Self {
        let (arcs, _) = Arcs::welded(&rings, tolerance);
        Self { segments: arcs.index(), rings, arcs, tolerance }
    }

    /// Adds each of `bridges` as a ring that goes there and back, and so parts faces but holds none.
    pub fn with_bridges(self, bridges: &[[DVec2; 2]]) -> Self {
        let Self { mut rings, tolerance, .. } = self;
        for &[start, end] in bridges {
            rings.push(PathKind::Shell, BRIDGE, [start, end, start]);
        }
        Self::new(rings, tolerance)
    }

    /// For each arc, whether a bridge runs along it.
    pub fn bridge_flags(&self) -> Vec<bool> {
        let mut flags = vec![false; self.arcs.count()];
        for (bridge, _) in self.rings.paths.iter().enumerate().filter(|(_, path)| path.feature == BRIDGE) {
            for used in self.arcs.of_path(bridge) {
                flags[used.arc as usize] = true;
            }
        }
        flags
    }

    fn edited(self, Edits { moves, mut insertions }: Edits) -> Self {
        let Self { rings: old, arcs, tolerance, .. } = self;
        for (&segment, places) in &mut insertions {
            let [a, b] = arcs.segment(segment);
            let order = |p: &DVec2| (nearest_fraction(*p, a, b), p.x, p.y);
            places.sort_by(|p, q| order(p).partial_cmp(&order(q)).unwrap_or(std::cmp::Ordering::Equal));
        }
        let (mut rings, mut ring) = (Paths::default(), Vec::new());
        for (index, path) in old.paths.iter().enumerate() {
            for &used in arcs.of_path(index) {
                for point in arcs.onward(used) {
                    match used.reversed {
                        true => ring.extend(insertions.get(&point).into_iter().flatten().rev()),
                        false => ring.extend(insertions.get(&(point - 1)).into_iter().flatten()),
                    }
                    ring.push(moves.get(&arcs.vertices[point]).copied().unwrap_or(arcs.points[point]));
                }
            }
            ring.extend(ring.first().copied());
            rings.push(path.kind, path.feature, ring.drain(..));
        }
        drop((old, arcs));
        Self::new(rings, tolerance)
    }

    /// Puts each vertex that lies on a segment into it.
    pub fn with_touches_joined(self) -> Self {
        let edits = self.edits_for_contacts(|contact| matches!(contact, Contact::Touch { .. }));
        if edits.is_empty() { self } else { self.edited(edits) }
    }

    /// Also gives segments that cross a vertex in common, so that arcs meet only at their ends. None if that does not
    /// come to an end.
    pub fn noded(mut self) -> Option<Self> {
        for _ in 0..MOST_NODING_ROUNDS {
            let edits = self.edits_for_contacts(|_| true);
            if edits.is_empty() {
                return Some(self);
            }
            self = self.edited(edits);
        }
        None
    }

    fn edits_for_contacts(&self, counts: impl Fn(Contact) -> bool + Sync) -> Edits {
        let arcs = &self.arcs;
        let mut found = contacts::find(&arcs.points, &self.segments, self.tolerance, counts);
        found.sort_unstable();
        let Edits { mut moves, mut insertions } = Edits::default();
        let mut insert = |segment: u32, at: DVec2| insertions.entry(segment as usize).or_default().push(at);
        for contact in found {
            match contact {
                Contact::Crossing(pair) => {
                    let at = crossing(arcs.segment(pair[0] as usize), arcs.segment(pair[1] as usize));
                    pair.into_iter().for_each(|segment| insert(segment, at));
                }
                Contact::Touch { segment, point } => {
                    let (p, vertex) = (arcs.points[point as usize], arcs.vertices[point as usize]);
                    let is_beside = |&end: &usize| arcs.points[end].distance(p) < 4.0 * self.tolerance;
                    // Vertices this close would be put into each other's segments for ever.
                    match [segment as usize, segment as usize + 1].into_iter().find(is_beside) {
                        Some(end) if arcs.vertices[end] < vertex => _ = moves.insert(vertex, arcs.points[end]),
                        Some(end) => _ = moves.insert(arcs.vertices[end], p),
                        None => insert(segment, p),
                    }
                }
            }
        }
        Edits { moves, insertions }
    }
}
