//! Stretches of an arc, and the Douglas-Peucker trees of shortcuts across them.

use std::ops::Range;

use glam::{DVec2, DVec3};

use crate::ground::LocalScale;
use crate::network::{Height, Network};

/// Below this depth a long stretch is split near its middle, so that a spiral stays O(n log n).
const BALANCE_DEPTH: u32 = 24;
const BALANCE_POINTS: usize = 128;

/// Part of an arc, from point `first` to point `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The arc.
    pub arc: u32,
    /// Its first point.
    pub first: u32,
    /// Its last point, which is included.
    pub last: u32,
}

impl Stretch {
    /// Its positions.
    pub fn positions(self, network: &Network) -> &[DVec2] {
        &network.arcs.points[self.first as usize..=self.last as usize]
    }

    /// The points between its ends.
    pub fn interior(self) -> Range<usize> {
        self.first as usize + 1..self.last as usize
    }

    /// The parts before and after `point`.
    pub fn split_at(self, point: u32) -> [Self; 2] {
        [Self { last: point, ..self }, Self { first: point, ..self }]
    }

    pub(crate) fn is_whole_arc(self, network: &Network) -> bool {
        network.arcs.range(self.arc as usize) == (self.first as usize..self.last as usize + 1)
    }

    /// How far its points are from its chord, in metres.
    pub(crate) fn deviation_m(self, network: &Network) -> f64 {
        self.farthest(network, self.interior()).1
    }

    /// Which of the points `among` is farthest from its chord, and how far in metres.
    #[inline]
    fn farthest(self, network: &Network, among: Range<usize>) -> (usize, f64) {
        let chain = self.positions(network);
        let first = self.first as usize;
        match network.scale.uniform_along(chain) {
            Some(scale) if network.profiles.of_arc(self.arc).is_empty() => {
                let (index, distance_m) = farthest(chain, among.start - first..among.end - first, scale);
                (first + index, distance_m)
            }
            uniform_scale => {
                let mut worst = (among.start, 0.0);
                for point in among {
                    let distance_m = self.distance_m(network, point, uniform_scale);
                    if distance_m > worst.1 {
                        worst = (point, distance_m);
                    }
                }
                worst
            }
        }
    }

    /// How far `point` is from its chord, in plan or along any path that has heights. `uniform_scale` is the scale of
    /// both axes, unless that must be looked up.
    #[inline]
    pub(crate) fn distance_m(self, network: &Network, point: usize, uniform_scale: Option<DVec2>) -> f64 {
        let points = [point, self.first as usize, self.last as usize];
        let distance_m = |heights: [f64; 3]| {
            let [p, start, end]: [DVec3; 3] = [0, 1, 2].map(|i| network.arcs.points[points[i]].extend(heights[i]));
            match uniform_scale {
                Some(scale) => LocalScale::along_axes(scale).nearest_on_segment(p, [start, end]).0,
                None => network.scale.segment_distance_m(p, [start, end]),
            }
        };
        let arc_start = network.arcs.range(self.arc as usize).start;
        let in_space = network.profiles.of_arc(self.arc).iter().map(|profile| {
            let heights: [Height; 3] = points.map(|point| profile[point - arc_start]);
            distance_m(heights.map(|height| height.z_m)) + heights[0].spread_m
        });
        // A missing height makes a distance NaN, which `max` ignores.
        in_space.fold(distance_m([0.0; 3]), f64::max)
    }
}

/// A segment that could replace a stretch.
#[derive(Clone, Copy, Debug)]
pub struct Shortcut {
    /// What it would replace.
    pub stretch: Stretch,
    /// The root of its tree: a monotone piece, or a whole span.
    pub piece: Stretch,
    /// The point at which its two children meet.
    pub splitter: u32,
    depth: u32,
    /// The largest distance from the stretch to the shortcut, on any strand of its bundle.
    pub error_m: f64,
}

impl Shortcut {
    /// The root of a piece's tree, unless the piece is one segment already, or follows another.
    pub fn across(network: &Network, piece: Stretch) -> Option<Self> {
        if network.bundles.follows(piece.first) { None } else { Self::new(network, piece, piece, 0) }
    }

    fn new(network: &Network, stretch: Stretch, piece: Stretch, depth: u32) -> Option<Self> {
        let count = stretch.positions(network).len();
        if count < 3 {
            return None;
        }
        let (mut splitter, mut error_m) = stretch.farthest(network, stretch.interior());
        for opposite in network.bundles.opposite(stretch) {
            let (point, distance_m) = opposite.farthest(network, opposite.interior());
            if distance_m > error_m {
                splitter = network.bundles.leading_point(point as u32) as usize;
                error_m = distance_m;
            }
        }
        if depth > BALANCE_DEPTH && count > BALANCE_POINTS {
            let first = stretch.first as usize;
            splitter = stretch.farthest(network, first + count / 4..first + count - count / 4).0;
        }
        Some(Self { stretch, piece, splitter: splitter as u32, depth: depth + 1, error_m })
    }

    /// The shortcuts on either side of the splitter.
    pub fn children(self, network: &Network) -> impl Iterator<Item = Self> {
        let halves = self.stretch.split_at(self.splitter).into_iter();
        halves.filter_map(move |half| Self::new(network, half, self.piece, self.depth))
    }

    /// Whether it would give an arc no length, or lie on a shortcut that another stretch may take.
    /// `loop_middle` is where the shortcut's arc, if closed, could be cut into just two segments.
    pub(crate) fn collapses(&self, network: &Network, loop_middle: impl FnOnce() -> Option<u32>) -> bool {
        let Stretch { arc, first, last } = self.stretch;
        let lies_on_twin = |stretch: Stretch| {
            let arc = stretch.arc as usize;
            stretch.is_whole_arc(network) && (network.arcs.is_closed(arc) || network.flattest_twin[arc] != stretch.arc)
        };
        // A loop that has a strand is pinned in three places.
        if !network.arcs.is_closed(arc as usize) || network.bundles.holds(first) {
            return network.bundles.together(self.stretch).any(lies_on_twin);
        }
        let range = network.arcs.range(arc as usize);
        let (from_start, to_end) = (first as usize == range.start, last as usize == range.end - 1);
        // Of a loop's two halves the second yields, unless it is one segment already.
        (to_end && (from_start || loop_middle() == Some(first))) || (from_start && last as usize == range.end - 2)
    }
}

/// Which of `chain[among]` is farthest from the chord of `chain`, and how far, with axes scaled.
#[inline]
pub(crate) fn farthest(chain: &[DVec2], among: Range<usize>, scale: DVec2) -> (usize, f64) {
    let origin = chain[0];
    let chord = (chain[chain.len() - 1] - origin) * scale;
    let along = chord / chord.length_squared().max(f64::MIN_POSITIVE);
    let (mut at, mut most) = (among.start, 0.0);
    for (i, &p) in among.clone().zip(&chain[among]) {
        let p = (p - origin) * scale;
        let squared = (p - chord * p.dot(along).clamp(0.0, 1.0)).length_squared();
        if squared > most {
            (at, most) = (i, squared);
        }
    }
    (at, most.sqrt())
}
