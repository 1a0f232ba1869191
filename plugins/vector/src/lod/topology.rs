//! The arcs and pieces of the layers that are simplified together.

use std::ops::Range;

use drape_data::Features;
use drape_geometry::Metric;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::{Path, Paths};
use drape_geometry::shortcut::Stretch;
use drape_render::Shared;

/// Longer pieces are cut, so that one piece near the camera never holds much of the map at full detail.
const MAX_PIECE_POINTS: usize = 128;

/// One or more layers as a single network of arcs, each cut into monotone pieces.
pub struct Topology {
    /// The layers that the network was built from.
    pub layers: Vec<Shared<Features>>,
    /// The arcs of all the layers. A border that several polygons share is one arc.
    pub network: Network,
    /// The pieces, sorted by arc.
    pub pieces: Vec<Stretch>,
}

impl Topology {
    pub(crate) fn new(layers: Vec<Shared<Features>>) -> Self {
        let mut paths = Paths::default();
        for layer in &layers {
            paths.append_layer(&layer.paths);
        }
        let network = Network::new(&paths, &[], Metric::default());
        let pieces = monotone_pieces(&network, MAX_PIECE_POINTS);
        Self { layers, network, pieces }
    }

    /// The paths of one layer, each with its index in the network. Empty if the layer is not part of the network.
    pub(crate) fn paths_of<'a>(
        &self,
        layer: &'a Shared<Features>,
    ) -> impl Iterator<Item = (usize, &'a Path)> + use<'a> {
        let Some(position) = self.layers.iter().position(|member| member == layer) else {
            return (0..).zip(&layer.paths.paths[..0]);
        };
        let first_index: usize = self.layers[..position].iter().map(|member| member.paths.paths.len()).sum();
        (first_index..).zip(&layer.paths.paths[..])
    }

    /// The indices of the pieces of one arc.
    pub(crate) fn pieces_of(&self, arc: u32) -> Range<usize> {
        self.pieces.partition_point(|piece| piece.arc < arc)..self.pieces.partition_point(|piece| piece.arc <= arc)
    }

    /// A piece, and the pieces that are bundled with it. These are simplified in step, so they must share one level.
    pub(crate) fn bundle_of(&self, piece: u32) -> impl Iterator<Item = u32> {
        let index_of = |other: Stretch| self.pieces.partition_point(|piece| piece.first < other.first) as u32;
        let others = self.network.bundles.opposite(self.pieces[piece as usize]).map(index_of);
        std::iter::once(piece).chain(others)
    }

    /// The arcs that some features of a layer use.
    pub(crate) fn arcs_of(&self, layer: &Shared<Features>, features: &[u32]) -> Vec<u32> {
        self.paths_of(layer)
            .filter(|(_, path)| features.contains(&path.feature))
            .flat_map(|(index, _)| self.network.arcs.of_path(index))
            .map(|arc_use| arc_use.arc)
            .collect()
    }
}
