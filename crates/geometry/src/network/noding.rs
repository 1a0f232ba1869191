//! Cuts a map into arcs that meet only at their ends, or else are pinned.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::contacts::{self, Contact};
use super::walks::{Insertions, Walks, pin_parts};
use super::{Arcs, weld};
use crate::paths::Paths;
use crate::plane::nearest_fraction;
use crate::segment_index::RunIndex;

/// A vertex that is put into a segment bends it a little, so that it may touch yet another.
const MAX_INSERTION_ROUNDS: usize = 8;

/// Why vertices must stay. Each list has a flag for each welded vertex.
pub(super) struct Pins {
    /// Its segments must stay as they are: they are fixed, or touch where no vertex can be put in.
    held: Vec<bool>,
    /// It ends a segment that crosses another.
    crossed: Vec<bool>,
    /// It is a node, the file has a junction there, or the caller requires it.
    joins: Vec<bool>,
}

/// Turns a flag for each vertex into one for each point. A foot has it if both ends of its segment do.
fn by_point(arcs: &Arcs, of_vertex: &[bool]) -> Vec<bool> {
    let mut flags: Vec<bool> =
        arcs.vertices.iter().map(|&vertex| of_vertex.get(vertex as usize) == Some(&true)).collect();
    let (is_foot, mut point) = (|point: usize| arcs.vertices[point] as usize >= of_vertex.len(), 0);
    while let Some(first) = (point..flags.len()).find(|&point| is_foot(point)) {
        point = (first..).find(|&point| !is_foot(point)).unwrap_or(first + 1);
        let on_both_ends = flags[first - 1] && flags[point];
        flags[first..point].fill(on_both_ends);
    }
    flags
}

impl Pins {
    /// Makes a welded vertex stay.
    pub fn require(&mut self, vertex: u32) {
        self.joins[vertex as usize] = true;
    }

    /// For each point, whether it stays whatever crosses.
    pub fn but_for_crossings(&self, arcs: &Arcs) -> Vec<bool> {
        let mut pinned = by_point(arcs, &self.held);
        for (pinned, &vertex) in pinned.iter_mut().zip(&arcs.vertices) {
            *pinned |= self.joins.get(vertex as usize) == Some(&true);
        }
        pinned
    }

    /// For each point, whether it is on a segment that crosses another.
    pub fn crossings(&self, arcs: &Arcs) -> Vec<bool> {
        by_point(arcs, &self.crossed)
    }
}

/// Arcs with their T-junctions put in. That is all the topology that a check needs.
pub(crate) struct Noded {
    pub(super) walks: Walks,
    pub arcs: Arcs,
    pub segments: RunIndex,
    pub(super) pins: Pins,
    pub weld_tolerance: f64,
    /// The layers in which borders of polygons cross each other.
    pub crossed_layers: Vec<u16>,
}

impl Noded {
    pub fn new(map: &Paths) -> Self {
        let weld_tolerance = weld::tolerance(&map.coords);
        let mut walks = Walks::new(map, weld::weld(&map.coords, weld_tolerance));
        let flags = || vec![false; map.coords.len()];
        let mut pins = Pins { held: flags(), crossed: flags(), joins: flags() };
        let mut arcs = Arcs::new(map, &walks, &walks.nodes(map, &mut pins.held));
        let mut segments = arcs.index();
        let ends = |arcs: &Arcs| (0..arcs.count()).flat_map(|arc| arcs.ends(arc)).collect::<Vec<u32>>();
        let mut crossed_layers = Vec::new();
        for _ in 0..MAX_INSERTION_ROUNDS {
            let insertions;
            (insertions, crossed_layers) = settle_contacts(map, &arcs, &segments, weld_tolerance, &mut pins);
            if insertions.is_empty() {
                break;
            }
            // Where the two sides of a border had different vertices, the file has junctions that the network will not.
            let mut ends = ends(&arcs);
            ends.sort_unstable();
            ends.chunk_by(u32::eq)
                .filter(|alike| alike.len() > 2)
                .for_each(|alike| pins.joins[alike[0] as usize] = true);
            drop((arcs, segments));
            let has_inserted = walks.insert(map, &insertions, &mut pins.held);
            pin_parts(&insertions, &mut pins.crossed);
            arcs = Arcs::new(map, &walks, &walks.nodes(map, &mut pins.held));
            segments = arcs.index();
            if !has_inserted {
                break;
            }
        }
        ends(&arcs).into_iter().for_each(|node| pins.joins[node as usize] = true);
        Self { walks, arcs, segments, pins, weld_tolerance, crossed_layers }
    }
}

impl Arcs {
    /// The arcs alone, of a map that is not to be simplified.
    pub fn of_map(map: &Paths) -> Self {
        Noded::new(map).arcs
    }
}

/// Pins the vertices of segments that cross, and returns the T-junctions to insert and [`Noded::crossed_layers`].
fn settle_contacts(
    map: &Paths,
    arcs: &Arcs,
    segments: &RunIndex,
    tolerance: f64,
    pins: &mut Pins,
) -> (Insertions, Vec<u16>) {
    let mut layer_of_arc = vec![None; arcs.count()];
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_border) {
        arcs.of_path(index).iter().for_each(|used| _ = layer_of_arc[used.arc as usize].get_or_insert(path.layer));
    }
    let layers = 0..=layer_of_arc.iter().flatten().copied().max().unwrap_or(0);
    let is_layer_crossed: Vec<_> = layers.clone().map(|_| AtomicBool::new(false)).collect();
    let flags = || arcs.points.iter().map(|_| AtomicBool::new(false)).collect::<Vec<_>>();
    let (held, crossed, junctions) = (flags(), flags(), Mutex::new(Vec::new()));
    let mark =
        |flags: &[AtomicBool], points: &[u32]| points.iter().for_each(|&at| flags[at as usize].store(true, Relaxed));
    contacts::for_each(&arcs.points, segments, tolerance, |contact| match contact {
        Contact::Crossing([one, other]) => {
            mark(&crossed, &[one, one + 1, other, other + 1]);
            let [layer, other_layer] = [one, other].map(|segment| layer_of_arc[arcs.arc_of(segment)]);
            if let Some(layer) = layer.filter(|_| layer == other_layer) {
                mark(&is_layer_crossed, &[layer.into()]);
            }
        }
        Contact::Touch { segment, point } => {
            let [mut a, mut b] = [segment as usize, segment as usize + 1];
            if arcs.vertices[a] > arcs.vertices[b] {
                (a, b) = (b, a);
            }
            let share = nearest_fraction(arcs.points[point as usize], arcs.points[a], arcs.points[b]);
            if let (true, Ok(mut junctions)) = (share > 0.0 && share < 1.0, junctions.lock()) {
                let ends = (arcs.vertices[a], arcs.vertices[b]);
                junctions.push((ends, share.to_bits(), arcs.vertices[point as usize]));
            } else {
                mark(&held, &[segment, segment + 1, point]);
            }
        }
    });
    for (of_point, of_vertex) in [(held, &mut pins.held), (crossed, &mut pins.crossed)] {
        let marked = arcs.vertices.iter().zip(of_point).filter(|(_, flag)| flag.load(Relaxed));
        marked.for_each(|(&vertex, _)| of_vertex[vertex as usize] = true);
    }
    let mut junctions = junctions.into_inner().unwrap_or_default();
    junctions.sort_unstable();
    junctions.dedup_by_key(|&mut (ends, _, vertex)| (ends, vertex));
    let by_segment = junctions.chunk_by(|a, b| a.0 == b.0);
    let insertions =
        by_segment.map(|on_one| (on_one[0].0, on_one.iter().map(|&(.., vertex)| vertex).collect())).collect();
    (insertions, layers.filter(|&layer| is_layer_crossed[usize::from(layer)].load(Relaxed)).collect())
}
