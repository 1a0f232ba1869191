//! Which arcs can have a sliver between them, and how wide one may be.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::ground::GroundScale;
use crate::network::Arcs;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, line_length};

/// A sliver is no wider than this fraction of the tolerance. A wider one cannot become ten times as wide.
pub(crate) const FRACTION_OF_TOLERANCE: f64 = 0.2;
/// Nor is it wider than this share of the size of the rings on either side.
const SHARE_OF_RING: f64 = 0.01;
/// Nor is it wider than so many of their segments. Such a gap was drawn on purpose.
const MOST_SEGMENTS_WIDE: f64 = 2.0;

/// An arc as a border of polygons.
#[derive(Clone, Copy)]
struct Border {
    widest: f64,
    /// How many more polygons are on its left than on its right.
    balance: i32,
    layer: u16,
    /// How many polygons it bounds.
    uses: u32,
}

/// For each arc, what it is as a border, if it is one.
pub(crate) struct Borders {
    of_arc: Vec<Option<Border>>,
    /// The layers in which polygons lie over each other.
    stacked_layers: FxHashSet<u16>,
    has_several_layers: bool,
}

/// A path as the border of a polygon.
#[derive(Clone, Copy)]
struct PathBorder {
    widest: f64,
    fills_left: bool,
    layer: u16,
}

/// For each path, what it is as a border, if it is one.
pub(crate) struct PathBorders(Vec<Option<PathBorder>>);

impl PathBorders {
    pub fn new(map: &Paths, scale: &GroundScale, tolerance_m: impl Fn(&Path) -> f64 + Sync) -> Self {
        let as_border = |path: &Path| {
            let chain = Some(map.coords_of(path)).filter(|chain| path.is_border && chain.len() > 1)?;
            let bounds = Bounds::from_points(chain.iter().copied());
            let tolerance = tolerance_m(path) / scale.at(chain[0].with_y(bounds.centre().y)).largest();
            let widest = (FRACTION_OF_TOLERANCE * tolerance)
                .min(SHARE_OF_RING * bounds.size().length())
                .min(MOST_SEGMENTS_WIDE * line_length(chain) / (chain.len() - 1) as f64);
            Some(PathBorder { widest, fills_left: map.fills_left(path), layer: path.layer })
        };
        Self(map.paths.par_iter().map(as_border).collect())
    }
}

impl Borders {
    /// In `crossed_layers` some borders cross each other.
    pub fn new(PathBorders(of_path): &PathBorders, arcs: &Arcs, crossed_layers: &[u16]) -> Self {
        let mut of_arc: Vec<Option<Border>> = vec![None; arcs.count()];
        for (index, own) in of_path.iter().enumerate().filter_map(|(index, own)| Some((index, (*own)?))) {
            for used in arcs.of_path(index) {
                let unused = Border { widest: own.widest, balance: 0, layer: own.layer, uses: 0 };
                let border = of_arc[used.arc as usize].get_or_insert(unused);
                border.uses += u32::from(own.layer == border.layer);
                border.widest = border.widest.min(own.widest);
                border.balance += used.balance(own.fills_left);
            }
        }
        let mut layers = of_arc.iter().flatten().map(|border| border.layer);
        let has_several_layers = layers.next().is_some_and(|first| layers.any(|layer| layer != first));
        let crowded = of_arc
            .iter()
            .flatten()
            .filter(|border| border.uses > 2 || (border.uses == 2 && border.balance != 0))
            .map(|border| border.layer);
        let stacked_layers = crowded.chain(crossed_layers.iter().copied()).collect();
        Self { of_arc, stacked_layers, has_several_layers }
    }

    /// How wide a sliver along `arc` may be, in the map's units. It is zero for a line.
    pub fn widest(&self, arc: usize) -> f64 {
        self.of_arc[arc].map_or(0.0, |border| border.widest)
    }

    /// Of the two sides of any sliver, one at least passes this test. In a sound coverage only the outline does.
    pub fn is_suspect(&self, arc: usize) -> bool {
        self.of_arc[arc].is_some_and(|own| own.widest > 0.0 && (self.is_loose(own) || self.has_several_layers))
    }

    /// Whether it may have a sliver with another border of its own layer. Where polygons lie only side by side, what is
    /// next to a shared border is a polygon, however thin.
    fn is_loose(&self, border: Border) -> bool {
        border.balance != 0 || self.stacked_layers.contains(&border.layer)
    }

    /// How wide a sliver between two arcs may be.
    pub fn widest_between(&self, one: usize, other: usize) -> Option<f64> {
        let (one, other) = self.of_arc[one].zip(self.of_arc[other]).filter(|_| one != other)?;
        (self.is_loose(one) || self.is_loose(other) || one.layer != other.layer).then_some(one.widest.min(other.widest))
    }

    /// Lets only narrower slivers count.
    pub(super) fn narrow(&mut self, factor: f64) {
        self.of_arc.iter_mut().flatten().for_each(|border| border.widest /= factor);
    }
}
