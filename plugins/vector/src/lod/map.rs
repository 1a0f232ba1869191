//! A simplified map, with its pieces grouped into blocks that share a level of detail.
//!
//! The paper lists a piece in every cell of a regular grid that it touches. Here each piece belongs to one block, whose
//! box grows to hold it, and the blocks come from median splits. So every block is about the same amount of work, its
//! pieces can be contiguous in a buffer, and the distance to its box is never more than that to any of its pieces.

use bevy::math::DVec2;
use drape_data::Features;
use drape_geometry::Error;
use drape_geometry::box_tree::split_spatially;
use drape_geometry::plane::Bounds;
use drape_geometry::ranking::{Rank, Ranker};
use drape_geometry::shortcut::Stretch;
use drape_render::{Backend, Box3, Heights, Shared};
use rayon::prelude::*;

use super::compliance::ChosenBackend;
use super::thresholds::Tolerance;
use super::topology::Topology;

const POINTS_PER_BLOCK: usize = 512;
/// On a large map, blocks get more points so that there are about this many of them at most.
const MAX_BLOCKS: usize = 4096;
/// Pieces that span more than this fraction of the ground are grouped separately, so that other blocks stay small.
const LONG_PIECE_FRACTION: f64 = 1.0 / 24.0;
/// Roughly the most blocks that the long pieces are spread over.
const LONG_PIECE_BLOCKS: usize = 256;

/// Neighbouring pieces that share a level of detail.
pub struct Block {
    /// Encloses the pieces and the ground under them.
    pub bounds: Box3,
    /// The indices of the pieces, in ascending order.
    pub pieces: Vec<u32>,
}

/// The result of testing all the shortcuts of a map.
#[derive(Clone, PartialEq)]
pub struct Ranks {
    /// For each point of the network, the smallest tolerances at which it is dropped.
    by_point: Shared<Vec<Rank>>,
    /// Where the compliance test ran.
    pub backend: Backend,
}

impl Ranks {
    /// Tests compliance for tolerances up to `max_epsilon_m`. Without a `test`, the certificate alone decides.
    pub(crate) fn new(topology: &Topology, test: Option<&ChosenBackend>, max_epsilon_m: f64) -> Result<Self, Error> {
        let ranker = Ranker::new(&topology.network, &topology.pieces, test.map(ChosenBackend::compliance));
        Ok(Self {
            by_point: ranker.ranks_up_to(max_epsilon_m)?.into(),
            backend: test.map_or(Backend::Cpu, ChosenBackend::backend),
        })
    }
}

/// One or more layers over one ground, ready to be simplified to any tolerance.
pub struct LodMap {
    /// The arcs and pieces.
    pub topology: Shared<Topology>,
    /// `None` for the map of a standalone layer, which keeps every point.
    pub ranks: Option<Ranks>,
    /// The ground that the blocks enclose.
    pub ground: Shared<dyn Heights>,
    /// Blocks that are adjacent in this list are mostly neighbours on the map.
    pub blocks: Vec<Block>,
    /// For each piece, the box round its whole bundle, clipped to the ground.
    pub(crate) piece_bounds: Vec<Bounds>,
    /// For each piece, the index of its block, or [`LodMap::NO_BLOCK`].
    pub(crate) piece_blocks: Vec<u32>,
}

/// When a group of pieces is too large to be one block.
#[derive(Clone, Copy)]
struct BlockLimits {
    points: usize,
    pieces: usize,
    size_m: f64,
}

impl LodMap {
    /// The block of a piece that lies off the ground.
    pub(crate) const NO_BLOCK: u32 = u32::MAX;

    /// Groups the pieces into blocks.
    pub(crate) fn new(topology: Shared<Topology>, ranks: Option<Ranks>, ground: Shared<dyn Heights>) -> Self {
        let Topology { network, pieces, .. } = &**topology;
        // A wide line just off the ground still paints it.
        let area = ground.extent().grown(ground.span_m() / 100.0);
        let bounds_of = |&piece: &Stretch| {
            let points = network.bundles.together(piece).flat_map(|member| member.positions(network));
            Bounds::from_points(points.copied()).intersection(area)
        };
        let piece_bounds: Vec<Bounds> = pieces.par_iter().map(bounds_of).collect();

        // Only the leader of each bundle is sorted into a block. Its followers then join it there.
        let is_leader_on_ground = |&piece: &u32| {
            !piece_bounds[piece as usize].is_empty() && !network.bundles.follows(pieces[piece as usize].first)
        };
        let long_m = ground.span_m() * LONG_PIECE_FRACTION;
        let (mut long, mut short): (Vec<u32>, Vec<u32>) = (0..pieces.len() as u32)
            .filter(is_leader_on_ground)
            .partition(|&piece| piece_bounds[piece as usize].size().max_element() > long_m);

        let points = (2 * network.arcs.points.len() / MAX_BLOCKS).max(POINTS_PER_BLOCK);
        let short_limits = BlockLimits { points, pieces: usize::MAX, size_m: 2.0 * long_m };
        let long_limits =
            BlockLimits { points, pieces: (long.len() / LONG_PIECE_BLOCKS).max(1), size_m: f64::INFINITY };

        let piece_blocks = vec![Self::NO_BLOCK; pieces.len()];
        let mut map = Self { topology, ranks, ground, blocks: Vec::new(), piece_bounds, piece_blocks };
        map.add_blocks(&mut short, short_limits);
        map.add_blocks(&mut long, long_limits);
        map
    }

    /// Halves `group` until each part is within the limits, and adds the parts as blocks.
    fn add_blocks(&mut self, group: &mut [u32], limits: BlockLimits) {
        if group.is_empty() {
            return;
        }
        let points: usize = group.iter().map(|&piece| self.topology.pieces[piece as usize].interior().len() + 1).sum();
        let area = group.iter().fold(Bounds::EMPTY, |area, &piece| area.union(self.piece_bounds[piece as usize]));
        let is_too_large =
            points > limits.points || group.len() > limits.pieces || area.size().max_element() > limits.size_m;
        if is_too_large && group.len() > 1 {
            let (low, high) =
                split_spatially(group, group.len() / 2, &|&piece| self.piece_bounds[piece as usize].centre());
            self.add_blocks(low, limits);
            self.add_blocks(high, limits);
            return;
        }

        let mut pieces: Vec<u32> = group.iter().flat_map(|&piece| self.topology.bundle_of(piece)).collect();
        pieces.sort_unstable();
        for &piece in &pieces {
            self.piece_blocks[piece as usize] = self.blocks.len() as u32;
        }
        self.blocks.push(Block { bounds: self.ground.bounding_box(area), pieces });
    }

    /// Simplifies one layer on its own. Without a `test` of compliance, the certificate alone decides.
    pub(crate) fn from_layer(
        layer: Shared<Features>,
        test: Option<&ChosenBackend>,
        ground: Shared<dyn Heights>,
    ) -> Result<Self, Error> {
        let topology = Topology::new(vec![layer]);
        let ranks = Ranks::new(&topology, test, f64::INFINITY)?;
        Ok(Self::new(topology.into(), Some(ranks), ground))
    }

    /// Whether a tolerance can drop any points.
    pub(crate) fn is_simplified(&self) -> bool {
        self.ranks.is_some()
    }

    /// The points of a piece that are kept at a tolerance, including both ends. Each has its index in the network.
    pub(crate) fn simplified_piece(
        &self,
        piece: u32,
        tolerance: Tolerance,
    ) -> impl Iterator<Item = (usize, DVec2)> + Clone {
        let stretch = self.topology.pieces[piece as usize];
        let ranks = self.ranks.as_ref().map(|ranks| &ranks.by_point[..]);
        let is_kept = move |rank: Rank| match tolerance {
            Tolerance::Zero => true,
            Tolerance::Compliant(metres) => f64::from(rank.compliant_m) > metres,
            Tolerance::Certified(metres) => f64::from(rank.certified_m) > metres,
        };
        (stretch.first as usize..=stretch.last as usize)
            .filter(move |&point| ranks.is_none_or(|ranks| is_kept(ranks[point])))
            .map(|point| (point, self.topology.network.arcs.points[point]))
    }

    /// The points of a whole arc that are kept at a tolerance.
    pub(crate) fn simplified_arc(&self, arc: u32, tolerance: Tolerance) -> impl Iterator<Item = DVec2> {
        self.topology.pieces_of(arc).enumerate().flat_map(move |(index, piece)| {
            // Every piece after the first starts with the point that the previous one ended with.
            let repeated = index.min(1);
            self.simplified_piece(piece as u32, tolerance).skip(repeated).map(|(_, position)| position)
        })
    }
}
