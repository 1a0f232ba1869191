//! Cuts a map into arcs that meet only at their ends. Where that is impossible, it pins the segments that meet.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::contacts::{self, Contact};
use super::walks::{Insertions, Walks, flag_inserted_vertices};
use super::{Arcs, weld};
use crate::paths::Paths;
use crate::plane::nearest_fraction;
use crate::segment_index::SegmentIndex;

/// Inserting a vertex bends a segment slightly, which can make it touch yet another vertex.
const MAX_INSERTION_ROUNDS: usize = 8;

/// The reasons for which vertices must stay. Each list has a flag for each welded vertex.
pub(super) struct Pins {
    /// The vertex ends a segment that must stay as it is, because it is fixed, or because a vertex that touches it
    /// could not be inserted into it.
    on_frozen_segment: Vec<bool>,
    /// The vertex ends a segment that crosses another.
    on_crossing_segment: Vec<bool>,
    /// The vertex is a node, or a junction in the file, or the caller requires it.
    is_required: Vec<bool>,
}

impl Pins {
    fn new(vertex_count: usize) -> Self {
        Self {
            on_frozen_segment: vec![false; vertex_count],
            on_crossing_segment: vec![false; vertex_count],
            is_required: vec![false; vertex_count],
        }
    }

    /// Makes a welded vertex stay.
    pub fn require(&mut self, vertex: u32) {
        self.is_required[vertex as usize] = true;
    }

    /// For each point, whether it must stay for any reason other than a crossing.
    pub fn unconditional_points(&self, arcs: &Arcs) -> Vec<bool> {
        let mut pinned = flags_by_point(arcs, &self.on_frozen_segment);
        for (is_pinned, &vertex) in pinned.iter_mut().zip(&arcs.vertices) {
            *is_pinned |= self.is_required.get(vertex as usize) == Some(&true);
        }
        pinned
    }

    /// For each point, whether it is on a segment that crosses another.
    pub fn crossing_points(&self, arcs: &Arcs) -> Vec<bool> {
        flags_by_point(arcs, &self.on_crossing_segment)
    }
}

/// Turns a flag for each welded vertex into a flag for each point. A foot, which is a point that was inserted into a
/// segment later, is flagged if both ends of that segment are.
fn flags_by_point(arcs: &Arcs, vertex_flags: &[bool]) -> Vec<bool> {
    let mut flags: Vec<bool> =
        arcs.vertices.iter().map(|&vertex| vertex_flags.get(vertex as usize) == Some(&true)).collect();
    let is_foot = |point: usize| arcs.vertices[point] as usize >= vertex_flags.len();
    let mut segment_end = 0;
    while let Some(first_foot) = (segment_end..flags.len()).find(|&point| is_foot(point)) {
        segment_end = (first_foot..).find(|&point| !is_foot(point)).unwrap_or(first_foot + 1);
        let both_ends_are_flagged = flags[first_foot - 1] && flags[segment_end];
        flags[first_foot..segment_end].fill(both_ends_are_flagged);
    }
    flags
}

/// The arcs of a map after its T-junctions have become shared vertices. The checker needs no more topology than this.
pub(crate) struct NodedMap {
    pub(super) walks: Walks,
    pub arcs: Arcs,
    pub segments: SegmentIndex,
    pub(super) pins: Pins,
    /// Coordinates that are no further apart than this are one vertex.
    pub weld_tolerance: f64,
    /// The layers in which borders of polygons cross each other.
    pub crossed_layers: Vec<u16>,
}

impl NodedMap {
    pub fn new(map: &Paths) -> Self {
        let weld_tolerance = weld::tolerance(&map.coords);
        let mut walks = Walks::new(map, weld::weld(&map.coords, weld_tolerance));
        let mut pins = Pins::new(map.coords.len());
        let mut arcs = Arcs::new(map, &walks, &walks.find_nodes(map, &mut pins.on_frozen_segment));
        let mut segments = arcs.segment_index();
        let mut crossed_layers = Vec::new();

        for _ in 0..MAX_INSERTION_ROUNDS {
            let insertions;
            (insertions, crossed_layers) = process_contacts(map, &arcs, &segments, weld_tolerance, &mut pins);
            if insertions.is_empty() {
                break;
            }
            // Where the two sides of a border have different vertices, the file has junctions. The insertions will
            // merge the two sides, but those junctions must stay.
            let mut nodes: Vec<u32> = arc_ends(&arcs).collect();
            nodes.sort_unstable();
            for same_node in nodes.chunk_by(u32::eq).filter(|same_node| same_node.len() > 2) {
                pins.require(same_node[0]);
            }

            // Free the old arcs before building the new ones, to lower the peak of memory.
            drop((arcs, segments));
            let has_inserted = walks.insert(map, &insertions, &mut pins.on_frozen_segment);
            flag_inserted_vertices(&insertions, &mut pins.on_crossing_segment);
            arcs = Arcs::new(map, &walks, &walks.find_nodes(map, &mut pins.on_frozen_segment));
            segments = arcs.segment_index();
            if !has_inserted {
                break;
            }
        }

        for node in arc_ends(&arcs) {
            pins.require(node);
        }
        Self { walks, arcs, segments, pins, weld_tolerance, crossed_layers }
    }
}

impl Arcs {
    /// Builds only the arcs of `map`, with T-junctions turned into shared vertices. To simplify the arcs, build a
    /// [`Network`](super::Network) instead.
    pub fn of_map(map: &Paths) -> Self {
        NodedMap::new(map).arcs
    }
}

/// The vertices at both ends of every arc.
fn arc_ends(arcs: &Arcs) -> impl Iterator<Item = u32> {
    (0..arcs.count()).flat_map(|arc| arcs.ends(arc))
}

/// A vertex that lies on a segment. Sorting these groups them by segment, and orders them along it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TJunction {
    /// The vertices at the segment's ends, with the lower number first.
    segment: (u32, u32),
    /// The bits of the fraction of the way along the segment. The bits of positive numbers sort as the numbers do.
    fraction_bits: u64,
    vertex: u32,
}

impl TJunction {
    /// The junction at which `point` touches `segment`, unless the nearest place on the segment is one of its ends.
    fn new(arcs: &Arcs, segment: u32, point: u32) -> Option<Self> {
        let mut start = segment as usize;
        let mut end = start + 1;
        if arcs.vertices[start] > arcs.vertices[end] {
            std::mem::swap(&mut start, &mut end);
        }
        let fraction = nearest_fraction(arcs.points[point as usize], arcs.points[start], arcs.points[end]);
        (fraction > 0.0 && fraction < 1.0).then(|| Self {
            segment: (arcs.vertices[start], arcs.vertices[end]),
            fraction_bits: fraction.to_bits(),
            vertex: arcs.vertices[point as usize],
        })
    }
}

/// Flags that many threads can set at once.
struct SharedFlags(Vec<AtomicBool>);

impl SharedFlags {
    fn new(count: usize) -> Self {
        Self((0..count).map(|_| AtomicBool::new(false)).collect())
    }

    fn set(&self, indices: &[u32]) {
        for &index in indices {
            self.0[index as usize].store(true, Relaxed);
        }
    }

    fn into_indices(self) -> impl Iterator<Item = usize> {
        self.0.into_iter().enumerate().filter_map(|(index, flag)| flag.into_inner().then_some(index))
    }
}

/// Finds all contacts between `arcs`, and adds those that cannot be resolved to `pins`.
///
/// Returns the T-junctions to insert, and the layers in which borders of polygons cross each other.
fn process_contacts(
    map: &Paths,
    arcs: &Arcs,
    segments: &SegmentIndex,
    tolerance: f64,
    pins: &mut Pins,
) -> (Insertions, Vec<u16>) {
    // For each arc that is a border, the first layer that uses it.
    let mut layer_of_arc = vec![None; arcs.count()];
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_border) {
        for arc_use in arcs.of_path(index) {
            layer_of_arc[arc_use.arc as usize].get_or_insert(path.layer);
        }
    }
    let last_layer = layer_of_arc.iter().flatten().copied().max().unwrap_or(0);

    let crossed_layers = SharedFlags::new(usize::from(last_layer) + 1);
    let crossing_points = SharedFlags::new(arcs.points.len());
    let frozen_points = SharedFlags::new(arcs.points.len());
    let junctions = Mutex::new(Vec::new());
    contacts::visit_all(&arcs.points, segments, tolerance, |contact| match contact {
        Contact::Crossing([one, other]) => {
            crossing_points.set(&[one, one + 1, other, other + 1]);
            if let Some(layer) = layer_of_arc[arcs.arc_of(one)]
                && layer_of_arc[arcs.arc_of(other)] == Some(layer)
            {
                crossed_layers.set(&[layer.into()]);
            }
        }
        Contact::Touch { segment, point } => match TJunction::new(arcs, segment, point) {
            Some(junction) => junctions.lock().push(junction),
            None => frozen_points.set(&[segment, segment + 1, point]),
        },
    });
    for point in frozen_points.into_indices() {
        pins.on_frozen_segment[arcs.vertices[point] as usize] = true;
    }
    for point in crossing_points.into_indices() {
        pins.on_crossing_segment[arcs.vertices[point] as usize] = true;
    }

    let mut junctions = junctions.into_inner();
    junctions.sort_unstable();
    junctions.dedup_by_key(|junction| (junction.segment, junction.vertex));
    let insertions = junctions
        .chunk_by(|a, b| a.segment == b.segment)
        .map(|on_segment| (on_segment[0].segment, on_segment.iter().map(|junction| junction.vertex).collect()))
        .collect();
    (insertions, crossed_layers.into_indices().map(|layer| layer as u16).collect())
}
