//! The simplified map, and its index of blocks.
//!
//! The paper lists a piece in every cell of a regular grid that it touches. Here each piece has one
//! block, whose box grows to hold it, and blocks come from median cuts. So every block is about as
//! much work, a block's pieces can lie together in one buffer, and the distance to the box is never
//! more than that to any of its pieces.

use bevy::math::DVec2;
use drape_data::Features;
use drape_geometry::Error;
use drape_geometry::box_tree::split_spatially;
use drape_geometry::plane::Bounds;
use drape_geometry::ranking::{Rank, Ranker};
use drape_geometry::shortcut::Stretch;
use drape_render::{Backend, Box3, Heights, Shared};
use rayon::prelude::*;

use crate::lod::{ChosenBackend, Tolerance, Topology};

const POINTS_PER_BLOCK: usize = 512;
const MOST_BLOCKS: usize = 4096;
/// Pieces that span more than this share of the ground get blocks of their own.
const LONG_SHARE: f64 = 1.0 / 24.0;

/// Pieces that share a level of detail.
pub struct Block {
    /// Holds its pieces, and the ground under them.
    pub bounds: Box3,
    /// In ascending order.
    pub pieces: Vec<u32>,
}

/// What the tests of all shortcuts come to.
#[derive(Clone, PartialEq)]
pub struct Ranks {
    /// For each point, the least ε and the least rung at which it goes.
    pub of_point: Shared<Vec<Rank>>,
    /// Where the compliance test ran.
    pub backend: Backend,
}

impl Ranks {
    pub(crate) fn new(topology: &Topology, test: Option<&ChosenBackend>, most_epsilon_m: f64) -> Result<Self, Error> {
        let ranks = Ranker::new(&topology.network, &topology.pieces, test.map(ChosenBackend::compliance))
            .ranks_up_to(most_epsilon_m)?;
        Ok(Self { of_point: ranks.into(), backend: test.map_or(Backend::Cpu, ChosenBackend::backend) })
    }
}

/// The map, ready to be cut at any tolerance.
pub struct LodMap {
    /// Its arcs and pieces.
    pub topology: Shared<Topology>,
    /// None for a layer that is kept apart, and keeps every point.
    pub ranks: Option<Ranks>,
    /// The ground that its blocks enclose.
    pub ground: Shared<dyn Heights>,
    /// Neighbours in this list are mostly neighbours on the map.
    pub blocks: Vec<Block>,
    /// The box of each piece and of those in step with it, as far as it is on the ground.
    pub piece_bounds: Vec<Bounds>,
    /// The block of each piece, or `u32::MAX` if it is off the ground.
    pub block_of: Vec<u32>,
}

impl LodMap {
    /// Sorts the pieces into blocks.
    pub fn new(topology: Shared<Topology>, ranks: Option<Ranks>, ground: Shared<dyn Heights>) -> Self {
        let (network, pieces) = (&topology.network, &topology.pieces);
        // A wide line just off the ground still paints it.
        let reach = ground.extent().grown(ground.span_m() / 100.0);
        let points = |&piece: &Stretch| network.bundles.together(piece).flat_map(|own| own.positions(network)).copied();
        let piece_bounds: Vec<_> =
            pieces.par_iter().map(|piece| Bounds::from_points(points(piece)).intersection(reach)).collect();
        let on_ground = (0..pieces.len() as u32).filter(|&piece| {
            !piece_bounds[piece as usize].is_empty() && !network.bundles.follows(pieces[piece as usize].first)
        });
        let (mut long, mut short): (Vec<_>, Vec<_>) = on_ground
            .partition(|&piece| piece_bounds[piece as usize].size().max_element() > ground.span_m() * LONG_SHARE);

        let most_points = (2 * network.arcs.points.len() / MOST_BLOCKS).max(POINTS_PER_BLOCK);
        let long_pieces = (long.len() / 256).max(1);
        let (mut blocks, mut block_of) = (Vec::new(), vec![u32::MAX; pieces.len()]);
        let mut open = vec![(&mut long[..], long_pieces), (&mut short[..], usize::MAX)];
        while let Some((group, most_pieces)) = open.pop() {
            let points: usize = group.iter().map(|&piece| pieces[piece as usize].interior().len() + 1).sum();
            let area = group.iter().fold(Bounds::EMPTY, |all, &piece| all.union(piece_bounds[piece as usize]));
            let is_sprawling =
                most_pieces == usize::MAX && area.size().max_element() > ground.span_m() * 2.0 * LONG_SHARE;
            if group.len() > 1 && (points > most_points || group.len() > most_pieces || is_sprawling) {
                let (low, high) =
                    split_spatially(group, group.len() / 2, &|&piece| piece_bounds[piece as usize].centre());
                open.extend([(high, most_pieces), (low, most_pieces)]);
            } else if !group.is_empty() {
                let mut own: Vec<u32> = group.iter().flat_map(|&piece| topology.in_step_with(piece)).collect();
                own.sort_unstable();
                own.iter().for_each(|&piece| block_of[piece as usize] = blocks.len() as u32);
                blocks.push(Block { bounds: ground.bounding_box(area), pieces: own });
            }
        }
        Self { topology, ranks, ground, blocks, piece_bounds, block_of }
    }

    /// The map of one layer alone. With no test of compliance, the certificate decides.
    pub fn of_layer(
        layer: Shared<Features>,
        test: Option<&ChosenBackend>,
        ground: Shared<dyn Heights>,
    ) -> Result<Self, Error> {
        let topology = Topology::new(vec![layer]);
        let ranks = Ranks::new(&topology, test, f64::INFINITY)?;
        Ok(Self::new(topology.into(), Some(ranks), ground))
    }

    /// Whether any tolerance drops a point.
    pub fn is_simplified(&self) -> bool {
        self.ranks.is_some()
    }

    /// The points of a piece that stay at a tolerance, ends included.
    pub fn kept(&self, piece: u32, tolerance: Tolerance) -> impl DoubleEndedIterator<Item = (usize, DVec2)> + Clone {
        let stretch = self.topology.pieces[piece as usize];
        let ranks = self.ranks.as_ref().map(|ranks| &ranks.of_point[..]);
        let stays = move |rank: Rank| match tolerance {
            Tolerance::Zero => true,
            Tolerance::Epsilon(metres) => f64::from(rank.compliant_m) > metres,
            Tolerance::Rung(metres) => f64::from(rank.certified_m) > metres,
        };
        let kept = (stretch.first as usize..=stretch.last as usize)
            .filter(move |&point| ranks.is_none_or(|ranks| stays(ranks[point])));
        kept.map(|point| (point, self.topology.network.arcs.points[point]))
    }

    /// What stays of a whole arc.
    pub fn kept_of_arc(&self, arc: u32, tolerance: Tolerance) -> impl Iterator<Item = DVec2> {
        let pieces = self.topology.pieces_of(arc).enumerate();
        // Each piece starts with the point that the one before ended with.
        let kept = pieces.flat_map(move |(index, piece)| self.kept(piece as u32, tolerance).skip(index.min(1)));
        kept.map(|(_, position)| position)
    }
}
