//! The *certificate*: an exact test that a shortcut does not change the map's topology.
//!
//! A shortcut and the stretch that it replaces form a loop. Arcs meet only at their ends, so any segment that crosses
//! the shortcut has an end that the loop winds round. It is therefore enough to show that no other vertex is inside the
//! loop or on it.
//!
//! Two shortcuts that each pass against the *original* vertices cannot cross each other either. Their loops would meet
//! exactly once, and closed curves meet an even number of times. That is why any mix of levels of detail is safe, with
//! no check in each frame.

use crate::box_tree::SearchRegion;
use crate::network::Network;
use crate::point_index::{CONTROL_POINT, PointIndex};
use crate::shortcut::Stretch;
use crate::swept_region::{SEGMENTS_PER_PART, SweptRegion};

/// A long shortcut is refused once this many vertices have been tested against it. Its children are tried instead, so
/// that a spiral does not take quadratic time.
const MAX_TESTED_VERTICES: usize = 2048;

/// Tests shortcuts against the original vertices and the control points of a network.
pub(crate) struct Certifier<'a> {
    pub network: &'a Network,
    control_points: PointIndex,
}

impl<'a> Certifier<'a> {
    pub fn new(network: &'a Network) -> Self {
        let control_points = network.control.iter().map(|&point| (point, CONTROL_POINT)).collect();
        Self { network, control_points: PointIndex::new(control_points) }
    }

    /// Whether straightening `stretch` sweeps over no control point, and over no vertex other than those that are
    /// removed together with it.
    pub fn is_clear(&self, stretch: Stretch) -> bool {
        let region = self.search_region(stretch);
        self.find_other_point(stretch, &region, self.blocker_test(stretch)).is_none()
            && self.avoids_control_points(stretch, &region)
    }

    /// A region that contains everything that could block the shortcut across `stretch`.
    pub fn search_region(&self, stretch: Stretch) -> SearchRegion {
        SearchRegion::around(stretch.positions(self.network), self.network.clearance())
    }

    fn swept_region(&self, stretch: Stretch) -> SweptRegion<'a> {
        SweptRegion::new(stretch.positions(self.network)).with_clearance(self.network.clearance())
    }

    /// Returns a function that tells whether a point of the network blocks the shortcut across `stretch`.
    ///
    /// For a long stretch, the function gives up and returns true after [`MAX_TESTED_VERTICES`] calls.
    pub fn blocker_test(&self, stretch: Stretch) -> impl FnMut(u32) -> bool {
        let Network { arcs, bundles, .. } = self.network;
        let mut swept = self.swept_region(stretch);
        let is_long = stretch.positions(self.network).len() > SEGMENTS_PER_PART;
        let mut tests_left = if is_long { MAX_TESTED_VERTICES } else { usize::MAX };
        move |point| {
            if bundles.is_removed_with(point, stretch) {
                return false;
            }
            tests_left = tests_left.saturating_sub(1);
            tests_left == 0 || swept.contains(arcs.points[point as usize])
        }
    }

    /// The first point of the network in `region` that is not part of `stretch` and that `test` accepts.
    #[inline]
    pub fn find_other_point(
        &self,
        stretch: Stretch,
        region: &SearchRegion,
        mut test: impl FnMut(u32) -> bool,
    ) -> Option<u32> {
        let Network { arcs, segments, .. } = self.network;
        segments.tree.find(region, |leaf| {
            let run = segments.runs[leaf];
            let before_stretch = run.first..(run.last + 1).min(stretch.first);
            let after_stretch = run.first.max(stretch.last + 1)..run.last + 1;
            before_stretch
                .chain(after_stretch)
                .find(|&point| region.contains(arcs.points[point as usize]) && test(point))
        })
    }

    /// Whether straightening `stretch` sweeps over none of the control points in `region`.
    pub fn avoids_control_points(&self, stretch: Stretch, region: &SearchRegion) -> bool {
        let mut swept = self.swept_region(stretch);
        self.control_points.find(region, |position, _| swept.contains(position)).is_none()
    }
}
