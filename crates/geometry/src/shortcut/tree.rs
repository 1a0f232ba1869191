//! The Douglas-Peucker tree of shortcuts across a piece. It is never stored: each node computes its children on demand.

use super::Stretch;
use crate::network::Network;

/// Below this depth, a long stretch is split near its middle, so that a spiral takes O(n log n) time.
const MAX_UNBALANCED_DEPTH: u32 = 24;
/// A stretch with no more points than this is always split at its farthest point.
const MAX_UNBALANCED_POINTS: usize = 128;

/// A single segment that could replace a stretch, as a node of a Douglas-Peucker tree.
#[derive(Clone, Copy, Debug)]
pub struct Shortcut {
    /// The stretch that the shortcut would replace.
    pub stretch: Stretch,
    /// The stretch at the root of the shortcut's tree: a monotone piece, or a whole span.
    pub piece: Stretch,
    /// The point at which the shortcut's two children meet.
    pub splitter: u32,
    /// The depth of the shortcut's children in the tree.
    child_depth: u32,
    /// The largest distance in metres from the stretch to the shortcut, over all the strands of its bundle.
    pub error_m: f64,
}

impl Shortcut {
    /// The root of the tree of `piece`. It is `None` if the piece is a single segment, or follows the leader of a
    /// bundle.
    pub fn across(network: &Network, piece: Stretch) -> Option<Self> {
        if network.bundles.follows(piece.first) { None } else { Self::new(network, piece, piece, 0) }
    }

    fn new(network: &Network, stretch: Stretch, piece: Stretch, depth: u32) -> Option<Self> {
        let point_count = stretch.points().len();
        if point_count < 3 {
            return None;
        }
        let (mut splitter, mut error_m) = stretch.farthest_point(network, stretch.interior());
        for opposite in network.bundles.opposite(stretch) {
            let (point, distance_m) = opposite.farthest_point(network, opposite.interior());
            if distance_m > error_m {
                splitter = network.bundles.leading_point(point as u32) as usize;
                error_m = distance_m;
            }
        }
        if depth > MAX_UNBALANCED_DEPTH && point_count > MAX_UNBALANCED_POINTS {
            let first = stretch.first as usize;
            let middle_half = first + point_count / 4..first + point_count - point_count / 4;
            (splitter, _) = stretch.farthest_point(network, middle_half);
        }
        Some(Self { stretch, piece, splitter: splitter as u32, child_depth: depth + 1, error_m })
    }

    /// The shortcuts on either side of the splitter. A side that is a single segment has none.
    pub fn children(self, network: &Network) -> impl Iterator<Item = Self> {
        let halves = self.stretch.split_at(self.splitter).into_iter();
        halves.filter_map(move |half| Self::new(network, half, self.piece, self.child_depth))
    }

    /// Whether the shortcut would shrink its arc to a point, or coincide with a shortcut that another stretch may take.
    ///
    /// `loop_middle` is called for a closed arc. It gives the point at which that arc could be cut into just two
    /// segments.
    pub(crate) fn collapses(&self, network: &Network, loop_middle: impl FnOnce() -> Option<u32>) -> bool {
        let Stretch { arc, first, last } = self.stretch;
        // A closed arc that has a strand is pinned in three places, so it needs no more care than an open one.
        if !network.arcs.is_closed(arc as usize) || network.bundles.contains(first) {
            return network.bundles.together(self.stretch).any(|stretch| {
                let arc = stretch.arc as usize;
                let must_stay_bent = || network.arcs.is_closed(arc) || network.flattest_twin[arc] != stretch.arc;
                stretch.is_whole_arc(network) && must_stay_bent()
            });
        }

        // The two halves of a loop must not both become straight. The second half stays bent, unless it is a single
        // segment already.
        let range = network.arcs.range(arc as usize);
        let starts_loop = first as usize == range.start;
        let ends_loop = last as usize == range.end - 1;
        let leaves_one_segment = starts_loop && last as usize == range.end - 2;
        leaves_one_segment || (ends_loop && (starts_loop || loop_middle() == Some(first)))
    }
}
