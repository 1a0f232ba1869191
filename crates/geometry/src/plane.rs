//! Boxes, distances and exact predicates in the plane.

use glam::DVec2;
use rayon::prelude::*;

/// An axis-aligned box, edges included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lowest corner.
    pub min: DVec2,
    /// The highest corner.
    pub max: DVec2,
}

impl Bounds {
    /// Holds nothing, and is the identity of [`Bounds::union`].
    pub const EMPTY: Self = Self { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };

    /// The smallest box round `points`.
    pub fn from_points(points: impl IntoIterator<Item = DVec2>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, p| bounds.union(Self { min: p, max: p }))
    }

    /// The same for many points, on all cores.
    pub(crate) fn of_many(points: &[DVec2]) -> Self {
        points
            .par_chunks(1 << 16)
            .map(|some| Self::from_points(some.iter().copied()))
            .reduce(|| Self::EMPTY, Self::union)
    }

    /// The smallest box round both.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// What both boxes hold.
    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// This box with `margin` added on every side.
    #[inline]
    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// Whether the boxes share a point.
    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    /// Whether `point` is inside or on the edge.
    #[inline]
    pub fn contains(self, point: DVec2) -> bool {
        self.intersects(Self { min: point, max: point })
    }

    /// Whether the box holds no point.
    pub fn is_empty(self) -> bool {
        !self.min.cmple(self.max).all()
    }

    /// Width and height.
    pub fn size(self) -> DVec2 {
        self.max - self.min
    }

    /// The middle.
    pub fn centre(self) -> DVec2 {
        (self.min + self.max) * 0.5
    }

    /// The distance from `point`, which is zero inside.
    pub fn distance(self, point: DVec2) -> f64 {
        (self.min - point).max(point - self.max).max(DVec2::ZERO).length()
    }

    /// The shares of the way from `a` to `b` at which that segment enters and leaves the box.
    #[inline]
    pub fn clip(self, a: DVec2, b: DVec2) -> Option<[f64; 2]> {
        if self.contains(a) && self.contains(b) {
            return Some([0.0, 1.0]);
        }
        let step = DVec2::select((b - a).cmpeq(DVec2::ZERO), DVec2::splat(1e-300), b - a);
        let (low, high) = ((self.min - a) / step, (self.max - a) / step);
        let (enter, leave) = (low.min(high).max_element().max(0.0), low.max(high).min_element().min(1.0));
        (enter <= leave).then_some([enter, leave])
    }

    /// The four corners, counter-clockwise from the lowest.
    pub fn corners(self) -> [DVec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.max, self.max.with_x(self.min.x)]
    }
}

/// The indices of vertices that divide `chain` into stretches no larger than `max_size`, but for single edges. If there
/// are any, the first vertex is among them, so that this also holds for a ring.
pub fn breaks_within(chain: &[DVec2], max_size: DVec2) -> Vec<usize> {
    let mut breaks = Vec::new();
    let mut stretch = Bounds::from_points(chain.first().copied());
    for (end, &vertex) in chain.iter().enumerate().skip(1) {
        stretch = stretch.union(Bounds::from_points([vertex]));
        if stretch.size().cmpgt(max_size).any() {
            breaks.push(end - 1);
            stretch = Bounds::from_points([chain[end - 1], vertex]);
        }
    }
    if !breaks.is_empty() {
        breaks.extend([0, chain.len() - 1]);
    }
    breaks
}

/// What equal positions, and only those, have in common.
#[inline]
pub(crate) fn key(p: DVec2) -> [u64; 2] {
    (p + 0.0).to_array().map(f64::to_bits)
}

/// Positive if `p` is left of `a`→`b`, zero if on that line. The sign is exact.
#[inline]
pub(crate) fn orient(a: DVec2, b: DVec2, p: DVec2) -> f64 {
    let coord = |p: DVec2| robust::Coord { x: p.x, y: p.y };
    robust::orient2d(coord(a), coord(b), coord(p))
}

/// Whether two segments cross at a point that is an end of neither. Exact.
#[inline]
pub(crate) fn cross([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> bool {
    let are_opposite = |one: f64, other: f64| (one < 0.0 && other > 0.0) || (one > 0.0 && other < 0.0);
    are_opposite(orient(a, b, c), orient(a, b, d)) && are_opposite(orient(c, d, a), orient(c, d, b))
}

/// Where two segments that cross do so.
pub(crate) fn crossing([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> DVec2 {
    let (before, after) = (orient(c, d, a), orient(c, d, b));
    a + (b - a) * (before / (before - after))
}

/// Where on segment `a`–`b`, from 0 to 1, it comes nearest to `p`.
#[inline]
pub fn nearest_fraction(p: DVec2, a: DVec2, b: DVec2) -> f64 {
    ((p - a).dot(b - a) / (b - a).length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The distance from `p` to segment `a`–`b`.
#[inline]
pub fn segment_distance(p: DVec2, a: DVec2, b: DVec2) -> f64 {
    (p - a - (b - a) * nearest_fraction(p, a, b)).length()
}

/// What edge `a`→`b` adds to the winding number round `p`, or `None` if `p` lies on it. Exact.
#[inline]
pub(crate) fn winding_step(a: DVec2, b: DVec2, p: DVec2) -> Option<i32> {
    if (a.y < p.y && b.y < p.y) || (a.y > p.y && b.y > p.y) {
        return Some(0);
    }
    let side = orient(a, b, p);
    if side == 0.0 && Bounds::from_points([a, b]).contains(p) {
        return None;
    }
    Some(i32::from(a.y <= p.y && b.y > p.y && side > 0.0) - i32::from(b.y <= p.y && a.y > p.y && side < 0.0))
}

/// Whether an odd number of `rings` hold `p`. They need not repeat their starts.
pub fn is_inside<'a>(rings: impl IntoIterator<Item = &'a [DVec2]>, p: DVec2) -> bool {
    let edges = rings.into_iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    let crossed =
        edges.filter(|&(a, b)| (a.y > p.y) != (b.y > p.y) && ((*b - *a).perp_dot(p - *a) > 0.0) == (b.y > a.y));
    crossed.count() % 2 == 1
}

/// The area inside `ring`, positive if it runs counter-clockwise. It need not repeat its start.
pub fn signed_area(ring: &[DVec2]) -> f64 {
    ring.windows(2).map(|edge| (edge[0] - ring[0]).perp_dot(edge[1] - ring[0])).sum::<f64>() / 2.0
}

/// The length of a line.
pub fn line_length(line: &[DVec2]) -> f64 {
    line.windows(2).map(|edge| edge[0].distance(edge[1])).sum()
}

/// The length of a line up to each of its points.
pub fn cumulative_lengths(line: impl IntoIterator<Item = DVec2>) -> impl Iterator<Item = f64> {
    line.into_iter().scan((0.0, None), |(length, previous), point| {
        *length += previous.replace(point).map_or(0.0, |previous: DVec2| previous.distance(point));
        Some(*length)
    })
}
