//! Arcs as linked lists, from which vertices leave one shortcut at a time.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use glam::DVec2;

use crate::certificate::{CONTROL, Obstacles};
use crate::network::Network;
use crate::shortcut::{Stretch, farthest};

const GONE: u32 = u32::MAX;

/// Why a shortcut cannot be taken.
pub(super) enum Refusal {
    /// It is too far from the original, would collapse an arc, or sweeps a point that always stays.
    Final,
    /// This point is in the way, for as long as it stays.
    Blocked(u32),
}

/// The map as it stands. Cells are atomic so that disjoint slices of it can be thinned side by side.
pub(super) struct Chains<'a> {
    pub network: &'a Network,
    tolerances_m: &'a [f64],
    /// How many paths run along each arc.
    weights: &'a [u32],
    arc_of: Vec<u32>,
    previous: Vec<AtomicU32>,
    next: Vec<AtomicU32>,
    /// An upper bound on the error of the segment from each point, as the bits of an `f32`.
    errors: Vec<AtomicU32>,
    /// By flattest twin: whether some arc between those two nodes is one segment.
    straight: Vec<AtomicBool>,
}

impl<'a> Chains<'a> {
    /// Starts from the points that are `kept`.
    pub fn new(network: &'a Network, tolerances_m: &'a [f64], weights: &'a [u32], kept: &[bool]) -> Self {
        let cells = |value: u32| kept.iter().map(|_| AtomicU32::new(value)).collect::<Vec<_>>();
        let arcs = 0..network.arcs.count();
        let mut chains = Self {
            network,
            tolerances_m,
            weights,
            arc_of: Vec::with_capacity(kept.len()),
            previous: cells(GONE),
            next: cells(GONE),
            errors: cells(0),
            straight: arcs.clone().map(|_| AtomicBool::new(false)).collect(),
        };
        for arc in arcs {
            let range = network.arcs.range(arc);
            chains.arc_of.resize(range.end, arc as u32);
            for stretch in network.cut_at(arc, kept) {
                chains.link(
                    stretch.first,
                    stretch.last,
                    if stretch.interior().is_empty() { 0.0 } else { tolerances_m[arc] },
                );
            }
            chains.next[range.end - 1].store(range.end as u32 - 1, Relaxed);
        }
        chains
    }

    fn link(&self, first: u32, last: u32, error_m: f64) {
        self.next[first as usize].store(last, Relaxed);
        self.previous[last as usize].store(first, Relaxed);
        self.errors[first as usize].store((error_m as f32).next_up().to_bits(), Relaxed);
        let stretch = self.stretch(first, last);
        if stretch.is_whole_arc(self.network) {
            self.straight[self.network.flattest_twin[stretch.arc as usize] as usize].store(true, Relaxed);
        }
    }

    pub fn position(&self, point: u32) -> DVec2 {
        self.network.arcs.points[point as usize]
    }

    pub fn next(&self, point: u32) -> u32 {
        self.next[point as usize].load(Relaxed)
    }

    pub fn is_kept(&self, point: u32) -> bool {
        point == CONTROL || self.next(point) != GONE
    }

    /// Whether it is not for a method to remove: it stays, or goes when the point that it follows does.
    pub fn is_pinned(&self, point: u32) -> bool {
        self.network.pinned[point as usize] || self.network.bundles.follows(point)
    }

    pub fn kept(&self) -> impl Iterator<Item = u32> {
        (0..self.next.len() as u32).filter(|&point| self.is_kept(point))
    }

    /// The kept points of `stretch`, whose ends are kept.
    pub fn within(&self, stretch: Stretch) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(stretch.first), move |&point| (point < stretch.last).then(|| self.next(point)))
    }

    pub fn stretch(&self, first: u32, last: u32) -> Stretch {
        Stretch { arc: self.arc_of[first as usize], first, last }
    }

    /// The stretch between the neighbours of `point`, which is kept and not pinned.
    pub fn round(&self, point: u32) -> Stretch {
        self.stretch(self.previous[point as usize].load(Relaxed), self.next(point))
    }

    pub fn tolerance_m(&self, stretch: Stretch) -> f64 {
        self.tolerances_m[stretch.arc as usize]
    }

    /// How many of the file's vertices one point of `stretch` stands for.
    pub fn weight(&self, stretch: Stretch) -> usize {
        self.network.bundles.together(stretch).map(|own| self.weights[own.arc as usize] as usize).sum()
    }

    /// The kept points and the control points, each after its position.
    pub fn obstacle_points(&self) -> Vec<(DVec2, u32)> {
        let control = self.network.control.iter().map(|&p| (p, CONTROL));
        self.kept().map(|point| (self.position(point), point)).chain(control).collect()
    }

    /// The same as an index.
    pub fn obstacles(&self) -> Obstacles {
        Obstacles::new(self.obstacle_points())
    }

    /// Replaces a leading `stretch`, and those opposite, by chords if topology and tolerance allow, and says how many of the file's
    /// vertices went. `chain` is scratch space.
    pub fn straighten(
        &self,
        stretch: Stretch,
        obstacles: &Obstacles,
        chain: &mut Vec<DVec2>,
    ) -> Result<usize, Refusal> {
        let Network { arcs, bundles, .. } = self.network;
        if !bundles.holds(stretch.first) {
            let error_m = self.try_straight(stretch, obstacles, chain)?;
            self.cut_out(stretch, error_m);
        } else if bundles.keeps_slivers(stretch, &arcs.points) {
            let errors_m: Vec<f64> = bundles
                .together(stretch)
                .map(|own| self.try_straight(own, obstacles, chain))
                .collect::<Result<_, _>>()?;
            bundles.together(stretch).zip(errors_m).for_each(|(own, error_m)| self.cut_out(own, error_m));
        } else {
            return Err(Refusal::Final);
        }
        Ok((chain.len() - 2) * self.weight(stretch))
    }

    /// The error of the chord of one strand's stretch, if that is allowed.
    fn try_straight(&self, stretch: Stretch, obstacles: &Obstacles, chain: &mut Vec<DVec2>) -> Result<f64, Refusal> {
        if self.collapses(stretch) {
            return Err(Refusal::Final);
        }
        chain.clear();
        chain.extend(self.within(stretch).map(|point| self.position(point)));
        let error_m = self.error_bound_m(stretch, chain).ok_or(Refusal::Final)?;
        let bundles = &self.network.bundles;
        let counts = |point: u32| {
            (point < stretch.first || point > stretch.last) && self.is_kept(point) && !bundles.goes_with(point, stretch)
        };
        match obstacles.blocker(chain, self.network.clearance(), counts) {
            Some(CONTROL) => Err(Refusal::Final),
            Some(point) if self.network.pinned[point as usize] => Err(Refusal::Final),
            Some(point) => Err(Refusal::Blocked(bundles.leading_point(point))),
            None => Ok(error_m),
        }
    }

    fn cut_out(&self, stretch: Stretch, error_m: f64) {
        let mut point = self.next(stretch.first);
        while point < stretch.last {
            point = self.next[point as usize].swap(GONE, Relaxed);
        }
        self.link(stretch.first, stretch.last, error_m);
    }

    /// Errors add up to a bound that is usually enough. Only near the tolerance are the originals read.
    fn error_bound_m(&self, stretch: Stretch, chain: &[DVec2]) -> Option<f64> {
        let tolerance_m = self.tolerance_m(stretch);
        if tolerance_m.is_infinite() {
            return Some(0.0);
        }
        let step_m = match self.network.scale.uniform_along(chain) {
            Some(scale) if self.network.profiles.of_arc(stretch.arc).is_empty() => {
                farthest(chain, 1..chain.len() - 1, scale).1
            }
            scale => {
                let interior = self.within(stretch).skip(1).take(chain.len() - 2);
                interior.map(|point| stretch.distance_m(self.network, point as usize, scale)).fold(0.0, f64::max)
            }
        };
        let errors = self.within(stretch).take(chain.len() - 1).map(|point| self.errors[point as usize].load(Relaxed));
        let bound_m = step_m + f64::from(f32::from_bits(errors.max().unwrap_or(0)));
        if bound_m <= tolerance_m * 0.99 {
            return Some(bound_m);
        }
        (step_m <= tolerance_m).then(|| stretch.deviation_m(self.network)).filter(|&exact_m| exact_m <= tolerance_m)
    }

    fn collapses(&self, stretch: Stretch) -> bool {
        let arc = stretch.arc as usize;
        if !self.network.arcs.is_closed(arc) {
            return stretch.is_whole_arc(self.network)
                && self.straight[self.network.flattest_twin[arc] as usize].load(Relaxed);
        }
        let range = self.network.arcs.range(arc);
        let (start, end) = (range.start as u32, range.end as u32 - 1);
        (stretch.first == start && self.next(stretch.last) == end)
            || (stretch.last == end && self.next(start) == stretch.first)
    }
}
