//! The topology of a map: welded vertices, shared arcs, and the points that must stay.
//!
//! Every proof in this crate assumes that arcs meet only at their ends. Real maps break that in
//! two ways, and both are settled here. A vertex on another path's segment is inserted into that
//! segment. Segments that cross are pinned at both ends, so the crossing stays exactly where it is.

mod arcs;
pub(crate) mod contacts;
mod walks;
pub(crate) mod weld;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use glam::DVec2;
use rustc_hash::FxHashMap;

pub use self::arcs::{ArcUse, Arcs};
use self::contacts::Contact;
use self::walks::{Insertions, Walks};
use crate::metric::Metric;
use crate::paths::Paths;
use crate::plane::{Bounds, nearest_share};
use crate::runs::RunIndex;
use crate::shortcut::{Stretch, farthest};

/// One vertex of a simplified path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kept {
    /// The path's own coordinate with this index.
    Own(usize),
    /// A neighbour's vertex, which lies on the path's first segment of any length after coordinate `after`.
    Inserted {
        /// An index into the path's own coordinates.
        after: usize,
        /// Where the vertex is.
        at: DVec2,
    },
}

/// A map cut into arcs.
pub struct Network {
    /// The arcs.
    pub arcs: Arcs,
    /// For each point, whether it must stay: it is a node, or ends a segment that crosses another.
    pub pinned: Vec<bool>,
    /// Points that must keep their side of every arc.
    pub control: Vec<DVec2>,
    pub(crate) metric: Metric,
    pub(crate) segments: RunIndex,
    /// For each arc, the flattest arc between the same two nodes. Only one of them may become straight.
    pub(crate) flattest_twin: Vec<u32>,
    pub(crate) weld_tolerance: f64,
    walks: Walks,
}

impl Network {
    /// Builds the topology of `map`, with its points and `control` as control points.
    pub fn new(map: &Paths, control: &[DVec2], metric: Metric) -> Self {
        let weld_tolerance = weld::tolerance(Bounds::of(map.coords.iter().copied()));
        let mut walks = Walks::new(map, weld::weld(&map.coords, weld_tolerance));
        let mut pinned = vec![false; map.coords.len()];
        let cut = |walks: &Walks, pinned: &mut [bool]| {
            let arcs = Arcs::new(map, walks, &walks.nodes(map, pinned));
            let (segments, twins) = rayon::join(
                || RunIndex::of_chains(&arcs.points, (0..arcs.count()).map(|arc| arcs.range(arc))),
                || flattest_twins(&arcs),
            );
            (arcs, segments, twins)
        };
        let (mut arcs, mut segments, mut flattest_twin) = cut(&walks, &mut pinned);
        let insertions = settle_contacts(&arcs, &segments, weld_tolerance, &mut pinned);
        if !insertions.is_empty() {
            // Where the two sides of a border had different vertices, the file has junctions that the network will not.
            let mut degrees = vec![0_u8; map.coords.len()];
            (0..arcs.count())
                .flat_map(|arc| arcs.ends(arc))
                .for_each(|end| degrees[end as usize] = degrees[end as usize].saturating_add(1));
            drop((arcs, segments));
            walks.insert(map, &insertions, &mut pinned);
            pinned.iter_mut().zip(degrees).for_each(|(pinned, degree)| *pinned |= degree > 2);
            (arcs, segments, flattest_twin) = cut(&walks, &mut pinned);
        }
        for vertex in (0..arcs.count()).flat_map(|arc| arcs.ends(arc)) {
            pinned[vertex as usize] = true;
        }
        let dots = (0..map.paths.len()).filter_map(|path| match walks.steps(path) {
            &[only] => Some(map.coords[only as usize]),
            _ => None,
        });
        Self {
            pinned: arcs.vertices.iter().map(|&vertex| pinned[vertex as usize]).collect(),
            control: control.iter().copied().chain(map.points.iter().map(|point| point.0)).chain(dots).collect(),
            flattest_twin,
            arcs,
            metric,
            segments,
            weld_tolerance,
            walks,
        }
    }

    /// How far a shortcut keeps from other vertices: more than would count as a touch.
    pub(crate) fn clearance(&self) -> f64 {
        1.5 * self.weld_tolerance
    }

    /// The arcs, cut at their pinned points.
    pub(crate) fn spans(&self) -> impl Iterator<Item = Stretch> {
        (0..self.arcs.count()).flat_map(|arc| self.cut_at(arc, &self.pinned))
    }

    /// The stretches of one arc between its marked points, which include its ends.
    pub(crate) fn cut_at(&self, arc: usize, marked: &[bool]) -> impl Iterator<Item = Stretch> {
        let range = self.arcs.range(arc);
        let mut first = range.start as u32;
        range.skip(1).filter(move |&point| marked[point]).map(move |last| Stretch {
            arc: arc as u32,
            first: std::mem::replace(&mut first, last as u32),
            last: last as u32,
        })
    }

    /// Turns a flag for each point into a flag for each welded vertex.
    pub(crate) fn kept_vertices(&self, kept: &[bool]) -> Vec<bool> {
        let mut by_vertex = vec![false; self.walks.vertex_of.len()];
        for (&vertex, &kept) in self.arcs.vertices.iter().zip(kept) {
            by_vertex[vertex as usize] = kept;
        }
        by_vertex
    }

    /// Fills `into` with what remains of one path of `map`. A ring comes out closed.
    pub(crate) fn trace(&self, map: &Paths, index: usize, kept_vertices: &[bool], into: &mut Vec<Kept>) {
        let path = &map.paths[index];
        let range = path.range();
        into.clear();
        if self.walks.is_frozen(index, path) {
            into.extend((0..range.len()).map(Kept::Own));
            return;
        }
        let mut after = 0;
        for &step in self.walks.steps(index) {
            let step = step as usize;
            let is_own = range.contains(&step);
            if is_own {
                after = step - range.start;
            }
            if kept_vertices[self.walks.vertex_of[step] as usize] {
                into.push(if is_own { Kept::Own(after) } else { Kept::Inserted { after, at: map.coords[step] } });
            }
        }
        if path.is_ring() {
            // The file's own closing coordinate may have another M than its start.
            let closes = into[0] == Kept::Own(0) && map.coords[range.start] == map.coords[range.end - 1];
            into.push(if closes { Kept::Own(range.len() - 1) } else { into[0] });
        }
    }
}

/// Pins the vertices of segments that cross, and returns the T-junctions to insert.
fn settle_contacts(arcs: &Arcs, segments: &RunIndex, tolerance: f64, pinned: &mut [bool]) -> Insertions {
    let frozen: Vec<_> = arcs.points.iter().map(|_| AtomicBool::new(false)).collect();
    let freeze = |segment: u32| (segment..segment + 2).for_each(|point| frozen[point as usize].store(true, Relaxed));
    let junctions = Mutex::new(Vec::new());
    contacts::for_each(&arcs.points, segments, tolerance, |contact| match contact {
        Contact::Crossing(pair) => pair.into_iter().for_each(freeze),
        Contact::Touch { segment, point } => {
            let [mut a, mut b] = [segment as usize, segment as usize + 1];
            if arcs.vertices[a] > arcs.vertices[b] {
                (a, b) = (b, a);
            }
            let share = nearest_share(arcs.points[point as usize], arcs.points[a], arcs.points[b]);
            if let (true, Ok(mut junctions)) = (share > 0.0 && share < 1.0, junctions.lock()) {
                let ends = (arcs.vertices[a], arcs.vertices[b]);
                junctions.push((ends, share.to_bits(), arcs.vertices[point as usize]));
            } else {
                freeze(segment);
                frozen[point as usize].store(true, Relaxed);
            }
        }
    });
    for (&vertex, frozen) in arcs.vertices.iter().zip(frozen) {
        pinned[vertex as usize] |= frozen.into_inner();
    }
    let mut junctions = junctions.into_inner().unwrap_or_default();
    junctions.sort_unstable();
    junctions.dedup_by_key(|&mut (ends, _, vertex)| (ends, vertex));
    junctions.chunk_by(|a, b| a.0 == b.0).map(|on_one| (on_one[0].0, on_one.iter().map(|j| j.2).collect())).collect()
}

fn flattest_twins(arcs: &Arcs) -> Vec<u32> {
    let key = |arc: usize| {
        let [a, b] = arcs.ends(arc);
        (a.min(b), a.max(b))
    };
    let bulge = |arc: u32| {
        let chain = &arcs.points[arcs.range(arc as usize)];
        if chain.len() == 2 { -1.0 } else { farthest(chain, 1..chain.len() - 1, DVec2::ONE).1 }
    };
    let mut flattest: FxHashMap<(u32, u32), u32> = FxHashMap::default();
    flattest.reserve(arcs.count());
    for arc in 0..arcs.count() as u32 {
        let best = flattest.entry(key(arc as usize)).or_insert(arc);
        if *best != arc && bulge(arc) < bulge(*best) {
            *best = arc;
        }
    }
    (0..arcs.count()).map(|arc| flattest[&key(arc)]).collect()
}
