//! Decides which arcs can have a sliver between them, and how wide that sliver may be.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::ground::GroundScale;
use crate::network::Arcs;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, line_length};

/// A sliver is no wider than this fraction of the tolerance. A wider one cannot become ten times as wide.
pub(crate) const MAX_FRACTION_OF_TOLERANCE: f64 = 0.2;
/// A sliver is no wider than this fraction of the size of the rings on either side.
const MAX_FRACTION_OF_RING: f64 = 0.01;
/// A sliver is no wider than this many average segments of those rings. A wider gap was drawn on purpose.
const MAX_WIDTH_IN_SEGMENTS: f64 = 2.0;

/// A path that bounds a polygon.
#[derive(Clone, Copy)]
struct PathBorder {
    /// The width of the widest sliver that the path can have, in map units.
    max_sliver_width: f64,
    fills_left: bool,
    layer: u16,
}

/// For each path of a map, its properties as a border, or `None` if it bounds no polygon.
///
/// This does not depend on the arcs, so it can be computed while they are being built.
pub(crate) struct PathBorders(Vec<Option<PathBorder>>);

impl PathBorders {
    pub fn new(map: &Paths, scale: &GroundScale, tolerance_m: impl Fn(&Path) -> f64 + Sync) -> Self {
        let to_border = |path: &Path| {
            let chain = map.coords_of(path);
            if !path.is_border || chain.len() < 2 {
                return None;
            }
            let bounds = Bounds::from_slice(chain);
            let tolerance = tolerance_m(path) / scale.at(chain[0].with_y(bounds.centre().y)).largest();
            let max_sliver_width = (MAX_FRACTION_OF_TOLERANCE * tolerance)
                .min(MAX_FRACTION_OF_RING * bounds.size().length())
                .min(MAX_WIDTH_IN_SEGMENTS * line_length(chain) / (chain.len() - 1) as f64);
            Some(PathBorder { max_sliver_width, fills_left: map.fills_left(path), layer: path.layer })
        };
        Self(map.paths.par_iter().map(to_border).collect())
    }
}

/// An arc that bounds one or more polygons.
#[derive(Clone, Copy)]
struct ArcBorder {
    /// The width of the widest sliver that the arc can have, in map units.
    max_sliver_width: f64,
    /// The number of polygons on the arc's left, minus the number on its right.
    balance: i32,
    /// The layer of the first polygon that the arc bounds.
    layer: u16,
    /// The number of polygons of that layer that the arc bounds.
    polygon_count: u32,
}

impl ArcBorder {
    /// Whether two polygons of one layer are on the same side of the arc.
    fn shows_overlap(self) -> bool {
        self.polygon_count > 2 || (self.polygon_count == 2 && self.balance != 0)
    }
}

/// The properties of each arc as a border of polygons.
pub(crate) struct Borders {
    /// `None` for an arc that bounds no polygon.
    by_arc: Vec<Option<ArcBorder>>,
    /// The layers in which polygons lie over each other.
    overlapping_layers: FxHashSet<u16>,
    has_several_layers: bool,
}

impl Borders {
    /// Combines the paths along each arc. `crossed_layers` are the layers in which some borders cross each other.
    pub fn new(path_borders: &PathBorders, arcs: &Arcs, crossed_layers: &[u16]) -> Self {
        let mut by_arc: Vec<Option<ArcBorder>> = vec![None; arcs.count()];
        for (index, path) in path_borders.0.iter().enumerate() {
            let &Some(PathBorder { max_sliver_width, fills_left, layer }) = path else { continue };
            for arc_use in arcs.of_path(index) {
                let unused = ArcBorder { max_sliver_width, balance: 0, layer, polygon_count: 0 };
                let border = by_arc[arc_use.arc as usize].get_or_insert(unused);
                border.polygon_count += u32::from(layer == border.layer);
                border.max_sliver_width = border.max_sliver_width.min(max_sliver_width);
                border.balance += arc_use.side_sign(fills_left);
            }
        }

        let mut layers = by_arc.iter().flatten().map(|border| border.layer);
        let has_several_layers = layers.next().is_some_and(|first| layers.any(|layer| layer != first));
        let overlapping = by_arc.iter().flatten().filter(|border| border.shows_overlap()).map(|border| border.layer);
        let overlapping_layers = overlapping.chain(crossed_layers.iter().copied()).collect();
        Self { by_arc, overlapping_layers, has_several_layers }
    }

    /// How wide a sliver along `arc` may be, in map units. It is zero for an arc that bounds no polygon.
    pub fn max_width(&self, arc: usize) -> f64 {
        self.by_arc[arc].map_or(0.0, |border| border.max_sliver_width)
    }

    /// Whether to search for slivers along `arc`. At least one side of every sliver passes this test, whereas in a
    /// sound coverage only the outline does.
    pub fn needs_search(&self, arc: usize) -> bool {
        self.by_arc[arc].is_some_and(|border| {
            border.max_sliver_width > 0.0 && (self.may_pair_within_layer(border) || self.has_several_layers)
        })
    }

    /// Whether `border` may have a sliver with another border of its own layer.
    ///
    /// Where polygons only lie side by side, whatever is next to a shared border is a polygon, however thin it is.
    fn may_pair_within_layer(&self, border: ArcBorder) -> bool {
        border.balance != 0 || self.overlapping_layers.contains(&border.layer)
    }

    /// How wide a sliver between two arcs may be, or `None` if they cannot have one.
    pub fn max_width_between(&self, arc: usize, other_arc: usize) -> Option<f64> {
        if arc == other_arc {
            return None;
        }
        let one = self.by_arc[arc]?;
        let other = self.by_arc[other_arc]?;
        let may_pair = self.may_pair_within_layer(one) || self.may_pair_within_layer(other) || one.layer != other.layer;
        may_pair.then_some(one.max_sliver_width.min(other.max_sliver_width))
    }

    /// Divides the permitted width of all slivers by `factor`.
    pub(super) fn narrow(&mut self, factor: f64) {
        for border in self.by_arc.iter_mut().flatten() {
            border.max_sliver_width /= factor;
        }
    }
}
