//! Chains on a map whose x repeats round the globe.
//!
//! Files store a shape across the antimeridian in three ways: cut in two, running on past 180°, or jumping to −180°.
//! [`Wrap::unwrap`] turns the third into the second, and then a copy at each whole turn is all that is needed.

use drape_geometry::internal::{Bounds, Path, Paths};
use glam::DVec2;

use crate::Crs;

/// A line that winds round the globe more often than this is drawn only so far.
const MOST_COPIES: i32 = 1000;

#[derive(Clone, Copy)]
pub(super) struct Wrap {
    pub period: f64,
    /// The y of the North Pole, or where the map ends short of it.
    pub pole: f64,
}

impl Wrap {
    pub fn of(crs: &Crs) -> Option<Self> {
        crs.period().map(|period| Self { period, pole: if crs.is_geographic() { period / 4.0 } else { period / 2.0 } })
    }

    /// Takes the jumps out of `chain`. A ring that then goes once round the globe is closed over the nearer pole.
    /// Says whether there were any.
    pub fn unwrap(self, chain: &mut Vec<DVec2>, is_ring: bool) -> bool {
        let bounds = Bounds::of(chain.iter().copied());
        if bounds.size().x <= self.period / 2.0 {
            return false;
        }
        if is_ring && chain.first() != chain.last() {
            chain.push(chain[0]);
        }
        let jumps: Vec<f64> = (1..chain.len()).map(|end| self.jump(chain, end, is_ring, bounds)).collect();
        let mut shift = 0.0;
        for (vertex, jump) in chain[1..].iter_mut().zip(&jumps) {
            shift -= jump;
            vertex.x += shift;
        }
        if is_ring && shift != 0.0 {
            let (first, pole) = (chain[0], self.pole.copysign(bounds.centre().y));
            chain.extend([DVec2::new(first.x + shift, pole), DVec2::new(first.x, pole), first]);
        }
        jumps.iter().any(|&jump| jump != 0.0)
    }

    /// The whole turns in the edge that ends at vertex `end`, unless it really goes the long way.
    fn jump(self, chain: &[DVec2], end: usize, is_ring: bool, bounds: Bounds) -> f64 {
        let (from, to) = (chain[end - 1], chain[end]);
        let turns = ((to.x - from.x) / self.period).round_ties_even() * self.period;
        let short_way = (to.x - from.x - turns).abs();
        let is_jump = if short_way < 1e-9 * self.period {
            // From one side of the map to the other. The top of a box round the world has sides that follow the seam.
            let before = if end > 1 { Some(end - 2) } else { is_ring.then(|| chain.len() - 2) };
            let after = if end + 1 < chain.len() { Some(end + 1) } else { is_ring.then_some(1) };
            let leaves_seam = |next: Option<usize>, seam: f64| next.is_some_and(|next| chain[next].x != seam);
            leaves_seam(before, from.x) && leaves_seam(after, to.x)
        } else {
            match (is_ring, chain.len()) {
                // A band round most of the world is no island across the antimeridian, nor a parallel a flight.
                (true, ..=5) => (bounds.size().y / 4.0..self.period / 8.0).contains(&short_way),
                (true, _) => short_way < self.period / 4.0,
                (false, 2) => from.y != to.y,
                (false, _) => true,
            }
        };
        if is_jump { turns } else { 0.0 }
    }

    /// The whole turns by which a copy of something within `bounds` reaches into `window`.
    pub fn turns_into(self, bounds: Bounds, window: Bounds) -> impl Iterator<Item = f64> {
        let is_inside = window.min.x <= bounds.min.x && bounds.max.x <= window.max.x;
        let first = (((window.min.x - bounds.max.x) / self.period).floor() + 1.0) as i32;
        let last = (((window.max.x - bounds.min.x) / self.period).ceil() - 1.0) as i32;
        let turns = if is_inside { 0..=0 } else { first..=last.min(first.saturating_add(MOST_COPIES)) };
        turns.map(move |turns| f64::from(turns) * self.period)
    }
}

/// How `crs` repeats, if `bounds` are so wide that what they hold may cross the antimeridian.
pub(super) fn wrap_within(crs: Option<&Crs>, bounds: Bounds) -> Option<Wrap> {
    crs.and_then(Wrap::of).filter(|wrap| bounds.size().x > wrap.period / 2.0)
}

/// The vertices of a path, with no jumps.
pub(super) fn unwrapped(map: &Paths, path: &Path, wrap: Option<Wrap>) -> Vec<DVec2> {
    let mut chain = map.of(path).to_vec();
    wrap.inspect(|wrap| _ = wrap.unwrap(&mut chain, path.is_ring()));
    chain
}

/// `chain` with no edge longer than `step`, so that it can bend when projected. An edge gets the same vertices
/// whichever way it runs.
pub(super) fn densified(chain: &[DVec2], step: f64) -> impl Iterator<Item = DVec2> {
    const MOST_PIECES: f64 = 4096.0;
    let edges = chain.windows(2).flat_map(move |edge| {
        let (a, b) = (edge[0], edge[1]);
        let pieces = ((b - a).abs().max_element() / step).ceil().clamp(1.0, MOST_PIECES) as u32;
        let between = move |index: u32| match a.to_array() < b.to_array() {
            true => a + (b - a) * (f64::from(index) / f64::from(pieces)),
            false => b + (a - b) * (f64::from(pieces - index) / f64::from(pieces)),
        };
        (1..pieces).map(between).chain([b])
    });
    chain.first().copied().into_iter().chain(edges)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absurd_longitudes_do_not_overflow_the_count_of_turns() {
        let (wrap, window) = (Wrap { period: 360.0, pole: 90.0 }, Bounds::of([DVec2::ZERO]).grown(10.0));
        for x in [-1e15, 1e15] {
            assert!(wrap.turns_into(Bounds::of([DVec2::new(x, 0.0)]), window).count() <= 1);
        }
    }
}
