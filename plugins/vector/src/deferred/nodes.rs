//! A layer's refinement trees, as texels.

use crate::lod::Topology;
use bevy::prelude::*;
use rustc_hash::FxHashMap;

use crate::lod::refinement::Radii;
use crate::mesh::lattice::Lattice;

pub type Texel = [u32; 4];

const ERROR_STEPS_PER_OCTAVE: f64 = 6.0;
/// The bytes of a node's last word: how far back its left child is, how far ahead its right child and
/// the end of the segment that it generates are, and the logarithm of its error. Zero is no child.
const LEFT: u32 = 0;
const RIGHT: u32 = 8;
const AHEAD: u32 = 16;
const ERROR: u32 = 24;

/// A segment of a tree, by its nodes.
#[derive(Clone, Copy)]
pub struct Segment {
    pub first: u32,
    pub length: u8,
    /// How far ahead its splitter is, or zero.
    pub split: u8,
    /// A stroke's tag; or the batches to the left and to the right of a border.
    pub tags: [u32; 2],
}

pub struct Nodes {
    /// For each point of the layer's arcs: x, y, its radius and its links.
    pub texels: Vec<Texel>,
    /// In ascending order.
    arcs: Vec<u32>,
    ranges: FxHashMap<u32, std::ops::Range<u32>>,
    errors: [f64; 256],
}

impl Nodes {
    pub fn new(radii: &Radii, lattice: Lattice, arcs: impl Iterator<Item = u32>) -> Self {
        let mut arcs: Vec<u32> = arcs.collect();
        arcs.sort_unstable();
        arcs.dedup();
        let (network, mut texels, mut ranges) = (&radii.topology.network, Vec::<Texel>::new(), FxHashMap::default());
        for &arc in &arcs {
            let (points, first) = (network.arcs.range(arc as usize), texels.len());
            let branches = &radii.trees.branches[points.clone()];
            texels.extend(points.zip(branches).map(|(point, branch)| {
                // Two steps more allow for the rounding of positions.
                let error =
                    ((f64::from(branch.error_m) / lattice.quantum_m + 4.0).log2() * ERROR_STEPS_PER_OCTAVE).ceil();
                let [x, y] = lattice.fix(network.arcs.points[point]).as_uvec2().to_array();
                let links = u32::from(branch.ahead) << AHEAD | u32::from(error as u8) << ERROR;
                [x, y, radii.radii_m[point].to_bits(), links]
            }));
            let own = &mut texels[first..];
            let permanent = || (0..branches.len()).filter(|&i| branches[i].back == 0);
            permanent().zip(permanent().skip(1)).for_each(|(i, next)| own[i][3] |= ((next - i) as u32) << AHEAD);
            for (i, branch) in branches.iter().enumerate().filter(|(_, branch)| branch.back > 0) {
                let (before, after) = (i - usize::from(branch.back), i + usize::from(branch.ahead));
                if before + usize::from((own[before][3] >> AHEAD) as u8) == after {
                    own[before][3] |= u32::from(branch.back) << RIGHT;
                } else {
                    own[after][3] |= u32::from(branch.ahead) << LEFT;
                }
            }
            ranges.insert(arc, first as u32..texels.len() as u32);
        }
        Self { texels, arcs, ranges, errors: std::array::from_fn(|i| (i as f64 / ERROR_STEPS_PER_OCTAVE).exp2()) }
    }

    /// The length of line before each node, four to a texel.
    pub fn alongs(&self, topology: &Topology) -> Vec<Texel> {
        let all = crate::mesh::arcs::alongs_m(topology);
        let own = self.arcs.iter().flat_map(|&arc| &all[topology.network.arcs.range(arc as usize)]);
        let mut words: Vec<u32> = own.map(|along_m| along_m.to_bits()).collect();
        words.resize(words.len().next_multiple_of(4), 0);
        words.as_chunks().0.to_vec()
    }

    pub fn at(&self, node: u32) -> IVec2 {
        let [x, y, ..] = self.texels[node as usize];
        UVec2::new(x, y).as_ivec2()
    }

    pub fn ends(&self, segment: Segment) -> [IVec2; 2] {
        [self.at(segment.first), self.at(segment.first + u32::from(segment.length))]
    }

    pub fn radius_m(&self, node: u32) -> f64 {
        f32::from_bits(self.texels[node as usize][2]).into()
    }

    fn byte(&self, node: u32, shift: u32) -> u8 {
        (self.texels[node as usize][3] >> shift) as u8
    }

    /// How far all under a segment may be from it, in steps of the lattice.
    pub fn error(&self, segment: Segment) -> f64 {
        match segment.split {
            0 => 0.0,
            split => self.errors[usize::from(self.byte(segment.first + u32::from(split), ERROR))],
        }
    }

    fn generated(&self, first: u32, tags: [u32; 2]) -> Segment {
        Segment { first, length: self.byte(first, AHEAD), split: self.byte(first, RIGHT), tags }
    }

    /// The roots of an arc's trees.
    pub fn roots(&self, arc: u32, tags: [u32; 2]) -> impl Iterator<Item = Segment> {
        let roots = std::iter::successors(Some(self.generated(self.ranges[&arc].start, tags)), move |root| {
            Some(self.generated(root.first + u32::from(root.length), tags))
        });
        roots.take_while(|root| root.length > 0)
    }

    /// The two halves of a segment that has a splitter.
    pub fn halves(&self, segment: Segment) -> [Segment; 2] {
        let splitter = segment.first + u32::from(segment.split);
        let split = match self.byte(splitter, LEFT) {
            0 => 0,
            back => segment.split - back,
        };
        [Segment { length: segment.split, split, ..segment }, self.generated(splitter, segment.tags)]
    }
}
