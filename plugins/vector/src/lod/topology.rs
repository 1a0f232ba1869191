//! The arcs and pieces of the layers that are simplified together.

use std::ops::Range;

use drape_data::Features;
use drape_geometry::Metric;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::{Path, Paths};
use drape_geometry::shortcut::Stretch;
use drape_render::Shared;

/// Longer pieces are cut, so that one piece never holds much of a map at full detail.
const MOST_PIECE_POINTS: usize = 128;

/// All layers as one network of monotone pieces.
pub struct Topology {
    /// The layers that it was built from.
    pub layers: Vec<Shared<Features>>,
    /// Their arcs.
    pub network: Network,
    /// The pieces, in the order of their arcs.
    pub pieces: Vec<Stretch>,
}

impl Topology {
    /// Cuts `layers` into arcs and pieces.
    pub fn new(layers: Vec<Shared<Features>>) -> Self {
        let mut map = Paths::default();
        layers.iter().for_each(|layer| map.append_layer(&layer.paths));
        let network = Network::new(&map, &[], Metric::default());
        Self { pieces: monotone_pieces(&network, MOST_PIECE_POINTS), network, layers }
    }

    /// The paths of one layer, each with its number in the network. None if it is not one of the layers.
    pub fn paths_of<'a>(
        &self,
        layer: &'a Shared<Features>,
    ) -> Option<impl Iterator<Item = (usize, &'a Path)> + Clone + use<'a>> {
        let before = &self.layers[..self.layers.iter().position(|own| own == layer)?];
        Some((before.iter().map(|layer| layer.paths.paths.len()).sum()..).zip(&layer.paths.paths))
    }

    /// The pieces of one arc.
    pub fn pieces_of(&self, arc: u32) -> Range<usize> {
        self.pieces.partition_point(|piece| piece.arc < arc)..self.pieces.partition_point(|piece| piece.arc <= arc)
    }

    /// A piece, and those that go in step with it. They must all have one level.
    pub fn in_step_with(&self, piece: u32) -> impl Iterator<Item = u32> {
        let number = |other: Stretch| self.pieces.partition_point(|piece| piece.first < other.first) as u32;
        std::iter::once(piece).chain(self.network.bundles.opposite(self.pieces[piece as usize]).map(number))
    }

    /// The arcs of some features of a layer.
    pub fn arcs_of(&self, layer: &Shared<Features>, features: &[u32]) -> Vec<u32> {
        let paths = self.paths_of(layer).into_iter().flatten().filter(|(_, path)| features.contains(&path.feature));
        paths.flat_map(|(path, _)| self.network.arcs.of_path(path)).map(|used| used.arc).collect()
    }
}
