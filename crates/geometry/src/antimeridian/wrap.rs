//! Decides which edges of a line or ring jump across the antimeridian, and removes those jumps.

use glam::DVec2;

use crate::Metric;
use crate::plane::Bounds;

/// A line that winds round the globe more often than this gets only this many copies.
const MAX_COPIES: i32 = 1000;
/// The length of the equator, which is the width of Web Mercator.
const EQUATOR_M: f64 = std::f64::consts::TAU * 6_378_137.0;

/// The multiple of `period` that must be added to `x` to bring it nearest to `centre`.
pub fn turn(x: f64, centre: f64, period: f64) -> f64 {
    ((centre - x) / period).round_ties_even() * period
}

/// How a map's x coordinate repeats round the globe.
///
/// ```
/// use drape_geometry::antimeridian::Wrap;
/// use drape_geometry::glam::DVec2;
///
/// let degrees = Wrap { period: 360.0, pole: 90.0 };
/// let mut route = vec![DVec2::new(179.0, -17.0), DVec2::new(-179.0, -16.0)];
/// assert!(degrees.unwrap(&mut route, false));
/// assert_eq!(route[1].x, 181.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrap {
    /// How much x increases once round the globe.
    pub period: f64,
    /// The y of the North Pole, or of the map's top edge in a projection that does not reach the pole.
    pub pole: f64,
}

impl Wrap {
    /// How the coordinates of `metric` repeat, or `None` for a plane.
    pub fn for_metric(metric: impl Into<Metric>) -> Option<Self> {
        match metric.into() {
            Metric::Geographic(degrees) | Metric::OtherBody { degrees, .. } => {
                // A unit such as the grad is stored inexactly, but a whole number of them go round the globe.
                let period = (360e6 / degrees).round() / 1e6;
                Some(Self { period, pole: period / 4.0 })
            }
            Metric::WebMercator => Some(Self { period: EQUATOR_M, pole: EQUATOR_M / 2.0 }),
            Metric::Planar(_) => None,
        }
    }

    /// Removes the jumps from `chain`, and returns whether it had any.
    ///
    /// A ring that turns out to go once round the globe is closed over the nearer pole.
    pub fn unwrap(self, chain: &mut Vec<DVec2>, is_ring: bool) -> bool {
        let has_jumps = self.remove_jumps(chain, is_ring);
        if has_jumps && is_ring && chain.first() != chain.last() {
            self.close_over_pole(chain);
        }
        has_jumps
    }

    /// Shifts vertices by whole periods so that no edge jumps, and returns whether any edge did.
    ///
    /// A ring with jumps gains a closing vertex if it has none. If the ring encloses a pole, that vertex ends up one
    /// period away from the start.
    pub(super) fn remove_jumps(self, chain: &mut Vec<DVec2>, is_ring: bool) -> bool {
        let bounds = Bounds::from_slice(chain);
        if bounds.size().x <= self.period / 2.0 {
            return false;
        }
        let original_len = chain.len();
        if is_ring && chain.first() != chain.last() {
            chain.push(chain[0]);
        }
        let jumps: Vec<f64> = (1..chain.len()).map(|end| self.periods_jumped(chain, end, is_ring, bounds)).collect();
        if jumps.iter().all(|&periods| periods == 0.0) {
            chain.truncate(original_len);
            return false;
        }
        let mut total_periods = 0.0;
        for (vertex, periods) in chain[1..].iter_mut().zip(&jumps) {
            total_periods -= periods;
            vertex.x += total_periods * self.period;
        }
        true
    }

    /// Closes a chain that runs round the globe, by way of the nearer pole.
    pub(super) fn close_over_pole(self, chain: &mut Vec<DVec2>) {
        let pole = self.pole.copysign(Bounds::from_slice(chain).centre().y);
        let first = chain[0];
        let last = chain[chain.len() - 1];
        chain.extend([last.with_y(pole), first.with_y(pole), first]);
    }

    /// The number of periods that the edge ending at vertex `end` jumps by. It is zero for a short edge, and for one
    /// that really does go the long way round. `bounds` is the bounding box of `chain`.
    fn periods_jumped(self, chain: &[DVec2], end: usize, is_ring: bool, bounds: Bounds) -> f64 {
        let from = chain[end - 1];
        let to = chain[end];
        let periods = ((to.x - from.x) / self.period).round_ties_even();
        let short_way = (to.x - from.x - periods * self.period).abs();
        let is_jump = if short_way < 1e-9 * self.period {
            // The edge goes from one side of the map to the other. If a neighbouring edge runs along the side, this is
            // the top or bottom of a box round the world.
            let before = if end > 1 { Some(end - 2) } else { is_ring.then(|| chain.len() - 2) };
            let after = if end + 1 < chain.len() { Some(end + 1) } else { is_ring.then_some(1) };
            let leaves_side =
                |neighbour: Option<usize>, side: f64| neighbour.is_some_and(|index| chain[index].x != side);
            leaves_side(before, from.x) && leaves_side(after, to.x)
        } else if is_ring && chain.len() <= 5 && from.y == to.y {
            // A tall box that nearly closes round the world is a band, such as the tropics, rather than a thin strip.
            let height = bounds.size().y;
            let is_band = height >= self.min_band_height() && short_way < height / 4.0;
            !is_band && short_way < self.period / 8.0
        } else if is_ring {
            short_way < self.period / 4.0
        } else {
            // A line of a single level edge is a parallel, as in a graticule, rather than a route.
            chain.len() > 2 || from.y != to.y
        };
        if is_jump { periods } else { 0.0 }
    }

    /// Every multiple of the period by which something within `bounds` can be shifted so that it reaches into `window`.
    ///
    /// If `bounds` already lies between the window's sides, the only result is zero.
    pub fn turns_into(self, bounds: Bounds, window: Bounds) -> impl Iterator<Item = f64> {
        let is_inside = window.min.x <= bounds.min.x && bounds.max.x <= window.max.x;
        let first = (((window.min.x - bounds.max.x) / self.period).floor() + 1.0) as i32;
        let last = (((window.max.x - bounds.min.x) / self.period).ceil() - 1.0) as i32;
        let periods = if is_inside { 0..=0 } else { first..=last.min(first.saturating_add(MAX_COPIES)) };
        periods.map(move |periods| f64::from(periods) * self.period)
    }

    /// A box that is less tall than this, which is 5°, is never read as a band round the world.
    pub(super) fn min_band_height(self) -> f64 {
        self.period / 72.0
    }

    /// A vertex within this distance of the map's side lies on it. It is 0.0001°, since some files stop short of 180°.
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
        let window = Bounds::around(DVec2::ZERO, 10.0);
        for x in [-1e15, 1e15] {
            assert!(wrap.turns_into(Bounds::from_points([DVec2::new(x, 0.0)]), window).count() <= 1);
        }
    }
}
