//! A layer's refinement trees, packed into texels.
//!
//! There is one node for each point of an arc. Inserting a point splits a segment in two, and the point is called that
//! segment's *splitter*. Each node *generates* the segment that starts at it when it is inserted. Nodes refer to each
//! other by small offsets along their arc.

use std::ops::Range;

use bevy::prelude::*;
use rustc_hash::FxHashMap;

use crate::lod::{Radii, Topology};
use crate::mesh::Lattice;
use crate::mesh::arcs::arc_lengths_m;

pub type Texel = [u32; 4];

/// Must match `deferred.wgsl`.
const ERROR_STEPS_PER_OCTAVE: f64 = 6.0;

// The positions of the four bytes in a node's last word. An offset of zero means that there is no such child.
/// How far back the node's left child is.
const LEFT_SHIFT: u32 = 0;
/// How far ahead the node's right child is.
const RIGHT_SHIFT: u32 = 8;
/// How far ahead the segment that the node generates ends.
const AHEAD_SHIFT: u32 = 16;
/// The logarithm of the node's error.
const ERROR_SHIFT: u32 = 24;

/// A segment between two nodes of a tree.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The address of the node at its start.
    pub first: u32,
    /// How many nodes ahead its end is.
    pub length: u8,
    /// How many nodes ahead its splitter is, or zero if it cannot be split.
    pub splitter_offset: u8,
    /// For a stroke, its tag comes first. For a border, the batches to its left and to its right.
    pub tags: [u32; 2],
}

impl Segment {
    /// The address of the node that splits the segment.
    pub fn splitter(self) -> Option<u32> {
        (self.splitter_offset > 0).then(|| self.first + u32::from(self.splitter_offset))
    }
}

/// The nodes of some arcs.
pub struct Nodes {
    pub texels: Vec<Texel>,
    /// In ascending order, which is also the order of their nodes.
    arcs: Vec<u32>,
    addresses_by_arc: FxHashMap<u32, Range<u32>>,
    /// The error that each value of the error byte stands for, in steps of the lattice.
    error_table: [f64; 256],
}

impl Nodes {
    /// `arcs` may have duplicates.
    pub fn new(radii: &Radii, lattice: Lattice, arcs: impl Iterator<Item = u32>) -> Self {
        let mut arcs: Vec<u32> = arcs.collect();
        arcs.sort_unstable();
        arcs.dedup();

        let mut texels = Vec::new();
        let mut addresses_by_arc = FxHashMap::default();
        for &arc in &arcs {
            let first = texels.len() as u32;
            push_arc(radii, lattice, arc, &mut texels);
            addresses_by_arc.insert(arc, first..texels.len() as u32);
        }
        let error_table = std::array::from_fn(|byte| (byte as f64 / ERROR_STEPS_PER_OCTAVE).exp2());
        Self { texels, arcs, addresses_by_arc, error_table }
    }

    /// The length of its arc before each node, packed four to a texel.
    pub fn length_texels(&self, topology: &Topology) -> Vec<Texel> {
        let by_point = arc_lengths_m(topology);
        let by_node = self.arcs.iter().flat_map(|&arc| &by_point[topology.network.arcs.range(arc as usize)]);
        let mut words: Vec<u32> = by_node.map(|length_m| length_m.to_bits()).collect();
        words.resize(words.len().next_multiple_of(4), 0);
        words.as_chunks().0.to_vec()
    }

    pub fn position(&self, node: u32) -> IVec2 {
        let [x, y, ..] = self.texels[node as usize];
        UVec2::new(x, y).as_ivec2()
    }

    pub fn ends(&self, segment: Segment) -> [IVec2; 2] {
        [self.position(segment.first), self.position(segment.first + u32::from(segment.length))]
    }

    /// The distance from the camera within which a node is active.
    pub fn radius_m(&self, node: u32) -> f64 {
        f32::from_bits(self.texels[node as usize][2]).into()
    }

    fn link_byte(&self, node: u32, shift: u32) -> u8 {
        (self.texels[node as usize][3] >> shift) as u8
    }

    /// How far from a segment any of its refinements can be, in steps of the lattice.
    pub fn error(&self, segment: Segment) -> f64 {
        segment.splitter().map_or(0.0, |splitter| self.error_table[usize::from(self.link_byte(splitter, ERROR_SHIFT))])
    }

    fn generated_by(&self, node: u32, tags: [u32; 2]) -> Segment {
        Segment {
            first: node,
            length: self.link_byte(node, AHEAD_SHIFT),
            splitter_offset: self.link_byte(node, RIGHT_SHIFT),
            tags,
        }
    }

    /// The segments of an arc at its coarsest, each of which is the root of a tree.
    pub fn roots(&self, arc: u32, tags: [u32; 2]) -> impl Iterator<Item = Segment> {
        let first = self.generated_by(self.addresses_by_arc[&arc].start, tags);
        let next = move |root: &Segment| Some(self.generated_by(root.first + u32::from(root.length), tags));
        std::iter::successors(Some(first), next).take_while(|root| root.length > 0)
    }

    /// The two segments that a segment with a splitter is split into.
    pub fn halves(&self, segment: Segment) -> [Segment; 2] {
        let splitter = segment.first + u32::from(segment.splitter_offset);
        let splitter_offset = match self.link_byte(splitter, LEFT_SHIFT) {
            0 => 0,
            back => segment.splitter_offset - back,
        };
        let first_half = Segment { length: segment.splitter_offset, splitter_offset, ..segment };
        [first_half, self.generated_by(splitter, segment.tags)]
    }
}

/// Appends the nodes of one arc.
fn push_arc(radii: &Radii, lattice: Lattice, arc: u32, texels: &mut Vec<Texel>) {
    let arcs = &radii.topology.network.arcs;
    let points = arcs.range(arc as usize);
    let branches = &radii.trees.branches[points.clone()];
    let first = texels.len();
    texels.extend(points.zip(branches).map(|(point, branch)| {
        // The added steps allow for the rounding of positions to the lattice.
        let error_steps = f64::from(branch.error_m) / lattice.step_m + 4.0;
        let error_byte = (error_steps.log2() * ERROR_STEPS_PER_OCTAVE).ceil() as u8;
        let links = u32::from(branch.ahead) << AHEAD_SHIFT | u32::from(error_byte) << ERROR_SHIFT;
        let [x, y] = lattice.snap(arcs.points[point]).as_uvec2().to_array();
        [x, y, radii.radii_m[point].to_bits(), links]
    }));
    let nodes = &mut texels[first..];

    // A point that is never dropped splits no segment. It generates the one to the next such point.
    let permanent = || (0..branches.len()).filter(|&index| branches[index].back == 0);
    for (index, next) in permanent().zip(permanent().skip(1)) {
        nodes[index][3] |= ((next - index) as u32) << AHEAD_SHIFT;
    }

    // Any other point splits a segment, and is a child of whichever end of that was inserted last.
    for (index, branch) in branches.iter().enumerate().filter(|(_, branch)| branch.back > 0) {
        let start = index - usize::from(branch.back);
        let end = index + usize::from(branch.ahead);
        let is_generated_by_start = start + usize::from((nodes[start][3] >> AHEAD_SHIFT) as u8) == end;
        if is_generated_by_start {
            nodes[start][3] |= u32::from(branch.back) << RIGHT_SHIFT;
        } else {
            nodes[end][3] |= u32::from(branch.ahead) << LEFT_SHIFT;
        }
    }
}
