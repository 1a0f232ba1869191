//! Measures how far the points of a stretch are from its chord.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::Stretch;
use crate::ground::LocalScale;
use crate::network::Network;
use crate::plane::farthest_from_chord;

impl Stretch {
    /// The positions of the stretch's points, including both ends.
    pub fn positions(self, network: &Network) -> &[DVec2] {
        &network.arcs.points[self.points()]
    }

    pub(crate) fn is_whole_arc(self, network: &Network) -> bool {
        network.arcs.range(self.arc as usize) == self.points()
    }

    /// The largest distance in metres from a point of the stretch to its chord.
    pub(crate) fn deviation_m(self, network: &Network) -> f64 {
        let (_, distance_m) = self.farthest_point(network, self.interior());
        distance_m
    }

    /// Which of the `candidates`, a range of the stretch's points, is farthest from the chord, and how far in metres.
    #[inline]
    pub(super) fn farthest_point(self, network: &Network, candidates: Range<usize>) -> (usize, f64) {
        let chain = self.positions(network);
        let uniform_scale = network.scale.uniform_along(chain);
        if let Some(scale) = uniform_scale
            && network.profiles.of_arc(self.arc).is_empty()
        {
            let first = self.first as usize;
            let (index, distance_m) =
                farthest_from_chord(chain, candidates.start - first..candidates.end - first, scale);
            return (first + index, distance_m);
        }

        let mut farthest = candidates.start;
        let mut max_distance_m = 0.0;
        for point in candidates {
            let distance_m = self.distance_to_chord_m(network, point, uniform_scale);
            if distance_m > max_distance_m {
                farthest = point;
                max_distance_m = distance_m;
            }
        }
        (farthest, max_distance_m)
    }

    /// The distance in metres from `point` to the stretch's chord: the largest of the distance in plan, and the
    /// distances in space along each path that has heights here.
    ///
    /// `uniform_scale` is the metres per unit of each axis, or `None` if the scale must be looked up at the point.
    #[inline]
    pub(crate) fn distance_to_chord_m(self, network: &Network, point: usize, uniform_scale: Option<DVec2>) -> f64 {
        let points = [point, self.first as usize, self.last as usize];
        let distance_at_heights_m = |heights_m: [f64; 3]| {
            let [position, start, end]: [DVec3; 3] =
                std::array::from_fn(|index| network.arcs.points[points[index]].extend(heights_m[index]));
            match uniform_scale {
                Some(scale) => LocalScale::along_axes(scale).nearest_on_segment(position, [start, end]).0,
                None => network.scale.segment_distance_m(position, [start, end]),
            }
        };

        let arc_start = network.arcs.range(self.arc as usize).start;
        let mut distance_m = distance_at_heights_m([0.0; 3]);
        for profile in network.profiles.of_arc(self.arc) {
            let heights = points.map(|point| profile[point - arc_start]);
            // A missing height makes the distance NaN, which `max` ignores.
            distance_m = distance_m.max(distance_at_heights_m(heights.map(|height| height.z_m)) + heights[0].spread_m);
        }
        distance_m
    }
}
