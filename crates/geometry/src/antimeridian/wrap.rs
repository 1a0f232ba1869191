//! Which edges of a chain jump across the antimeridian.

use glam::DVec2;

use crate::Metric;
use crate::plane::Bounds;

/// A line that winds round the globe more often than this is drawn only so far.
const MAX_COPIES: i32 = 1000;
/// The width of Web Mercator.
const EQUATOR_M: f64 = std::f64::consts::TAU * 6_378_137.0;

/// The whole periods that bring `x` nearest to `centre`.
pub fn turn(x: f64, centre: f64, period: f64) -> f64 {
    ((centre - x) / period).round_ties_even() * period
}

/// How a map's x repeats round the globe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrap {
    /// How far x runs once round the globe.
    pub period: f64,
    /// The y of the North Pole, or where the map ends short of it.
    pub pole: f64,
}

impl Wrap {
    /// How the coordinates of `metric` repeat, if they do.
    pub fn for_metric(metric: impl Into<Metric>) -> Option<Self> {
        match metric.into() {
            Metric::Geographic(degrees) | Metric::OtherBody { degrees, .. } => {
                let period = (360e6 / degrees).round() / 1e6;
                Some(Self { period, pole: period / 4.0 })
            }
            Metric::WebMercator => Some(Self { period: EQUATOR_M, pole: EQUATOR_M / 2.0 }),
            Metric::Planar(_) => None,
        }
    }

    /// Takes the jumps out of `chain`. A ring that then goes once round the globe is closed over the nearer pole.
    /// Returns whether there were any jumps.
    pub fn unwrap(self, chain: &mut Vec<DVec2>, is_ring: bool) -> bool {
        let has_jumps = self.remove_jumps(chain, is_ring);
        if has_jumps && is_ring && chain.first() != chain.last() {
            self.close_over_pole(chain);
        }
        has_jumps
    }

    /// Shifts vertices by whole periods, so that no edge jumps. Returns whether any did.
    ///
    /// A ring with jumps gains its closing vertex if it lacks it. That is a period from its start if it encloses a pole.
    pub(super) fn remove_jumps(self, chain: &mut Vec<DVec2>, is_ring: bool) -> bool {
        let bounds = Bounds::from_points(chain.iter().copied());
        if bounds.size().x <= self.period / 2.0 {
            return false;
        }
        let count = chain.len();
        if is_ring && chain.first() != chain.last() {
            chain.push(chain[0]);
        }
        let jumps: Vec<f64> = (1..chain.len()).map(|end| self.jump(chain, end, is_ring, bounds)).collect();
        if jumps.iter().all(|&jump| jump == 0.0) {
            chain.truncate(count);
            return false;
        }
        let mut turns = 0.0;
        for (vertex, jump) in chain[1..].iter_mut().zip(&jumps) {
            turns -= jump;
            vertex.x += turns * self.period;
        }
        true
    }

    /// Closes a chain that runs round the globe, by way of the nearer pole.
    pub(super) fn close_over_pole(self, chain: &mut Vec<DVec2>) {
        let pole = self.pole.copysign(Bounds::from_points(chain.iter().copied()).centre().y);
        let first = chain[0];
        let last = chain[chain.len() - 1];
        chain.extend([last.with_y(pole), first.with_y(pole), first]);
    }

    /// The number of periods in the edge that ends at vertex `end`, or zero if that edge really goes the long way.
    fn jump(self, chain: &[DVec2], end: usize, is_ring: bool, bounds: Bounds) -> f64 {
        let from = chain[end - 1];
        let to = chain[end];
        let turns = ((to.x - from.x) / self.period).round_ties_even();
        let short_way = (to.x - from.x - turns * self.period).abs();
        let is_jump = if short_way < 1e-9 * self.period {
            // From one side of the map to the other. The top of a box round the world has sides that follow the seam.
            let before = if end > 1 { Some(end - 2) } else { is_ring.then(|| chain.len() - 2) };
            let after = if end + 1 < chain.len() { Some(end + 1) } else { is_ring.then_some(1) };
            let leaves_seam = |next: Option<usize>, seam: f64| next.is_some_and(|next| chain[next].x != seam);
            leaves_seam(before, from.x) && leaves_seam(after, to.x)
        } else if is_ring && chain.len() <= 5 && from.y == to.y {
            // A tall box that nearly closes round the world is a band, such as the tropics, and not a thin strip.
            let height = bounds.size().y;
            let is_band = height >= self.period / 72.0 && short_way < height / 4.0;
            !is_band && short_way < self.period / 8.0
        } else if is_ring {
            short_way < self.period / 4.0
        } else {
            // A line of one level edge is a parallel, and not a flight.
            chain.len() > 2 || from.y != to.y
        };
        if is_jump { turns } else { 0.0 }
    }

    /// The whole periods by which a copy of something within `bounds` reaches into `window`.
    pub fn turns_into(self, bounds: Bounds, window: Bounds) -> impl Iterator<Item = f64> {
        let is_inside = window.min.x <= bounds.min.x && bounds.max.x <= window.max.x;
        let first = (((window.min.x - bounds.max.x) / self.period).floor() + 1.0) as i32;
        let last = (((window.max.x - bounds.min.x) / self.period).ceil() - 1.0) as i32;
        let turns = if is_inside { 0..=0 } else { first..=last.min(first.saturating_add(MAX_COPIES)) };
        turns.map(move |turns| f64::from(turns) * self.period)
    }

    /// How near to the side of the map a vertex must be to lie on it: 0.0001°, since some files stop short of 180°.
    pub(super) fn seam_tolerance(self) -> f64 {
        1.01e-4 / 360.0 * self.period
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absurd_longitudes_do_not_overflow_the_count_of_turns() {
        let wrap = Wrap { period: 360.0, pole: 90.0 };
        let window = Bounds::from_points([DVec2::ZERO]).grown(10.0);
        for x in [-1e15, 1e15] {
            assert!(wrap.turns_into(Bounds::from_points([DVec2::new(x, 0.0)]), window).count() <= 1);
        }
    }
}
