//! Bounding boxes, distances and exact predicates in the plane.
//!
//! A *chain* is a slice of positions joined by straight segments. Its *chord* is the segment from its first position to
//! its last. All results are in the units of the coordinates; [`ground`](crate::ground) converts them to metres.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

/// An axis-aligned bounding box, which includes its edges.
///
/// ```
/// use drape_geometry::glam::DVec2;
/// use drape_geometry::plane::Bounds;
///
/// let bounds = Bounds::from_points([DVec2::new(1.0, 5.0), DVec2::new(3.0, 2.0)]);
/// assert_eq!(bounds.size(), DVec2::new(2.0, 3.0));
/// assert!(bounds.contains(DVec2::new(3.0, 5.0)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The corner with the smallest x and y.
    pub min: DVec2,
    /// The corner with the largest x and y.
    pub max: DVec2,
}

impl Bounds {
    /// The box that contains no point. It is the identity of [`Bounds::union`].
    pub const EMPTY: Self = Self { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };

    /// The smallest box that contains all `points`.
    pub fn from_points(points: impl IntoIterator<Item = DVec2>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }

    /// The smallest box that contains all of `chain`.
    #[inline]
    pub(crate) fn from_slice(chain: &[DVec2]) -> Self {
        Self::from_points(chain.iter().copied())
    }

    /// The smallest box that contains all `points`, computed on all cores.
    pub(crate) fn from_large_slice(points: &[DVec2]) -> Self {
        points.par_chunks(1 << 16).map(Self::from_slice).reduce(|| Self::EMPTY, Self::union)
    }

    /// The square that reaches `radius` from `centre` along each axis.
    #[inline]
    pub(crate) fn around(centre: DVec2, radius: f64) -> Self {
        Self { min: centre - radius, max: centre + radius }
    }

    /// The smallest box that contains both boxes.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The region that both boxes contain. It is empty if they do not intersect.
    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// This box with `margin` added on every side.
    #[inline]
    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// Whether the boxes have any point in common.
    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    /// Whether `point` is inside the box or on its edge.
    #[inline]
    pub fn contains(self, point: DVec2) -> bool {
        self.intersects(Self { min: point, max: point })
    }

    /// Whether the box contains no point.
    pub fn is_empty(self) -> bool {
        !self.min.cmple(self.max).all()
    }

    /// The width and height of the box.
    pub fn size(self) -> DVec2 {
        self.max - self.min
    }

    /// The centre of the box.
    pub fn centre(self) -> DVec2 {
        (self.min + self.max) * 0.5
    }

    /// The distance from `point` to the box, which is zero for a point inside it.
    pub fn distance(self, point: DVec2) -> f64 {
        (self.min - point).max(point - self.max).max(DVec2::ZERO).length()
    }

    /// The fractions of the way from `start` to `end` at which that segment enters and leaves the box, or `None` if it
    /// misses the box.
    #[inline]
    pub fn clip(self, start: DVec2, end: DVec2) -> Option<[f64; 2]> {
        if self.contains(start) && self.contains(end) {
            return Some([0.0, 1.0]);
        }
        // A tiny step in place of zero keeps the divisions from giving NaN.
        let step = DVec2::select((end - start).cmpeq(DVec2::ZERO), DVec2::splat(1e-300), end - start);
        let at_min = (self.min - start) / step;
        let at_max = (self.max - start) / step;
        let enter = at_min.min(at_max).max_element().max(0.0);
        let leave = at_min.max(at_max).min_element().min(1.0);
        (enter <= leave).then_some([enter, leave])
    }

    /// The four corners, anticlockwise from [`Bounds::min`].
    pub fn corners(self) -> [DVec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.max, self.max.with_x(self.min.x)]
    }
}

/// The indices of vertices that divide `chain` into parts whose boxes are no larger than `max_size`. A single edge is
/// never divided, so it may be larger.
///
/// If the chain needs any break, its two ends are among the results, so that the limit also holds for a ring.
pub fn breaks_within(chain: &[DVec2], max_size: DVec2) -> Vec<usize> {
    let mut breaks = Vec::new();
    let mut part = Bounds::from_points(chain.first().copied());
    for (end, &vertex) in chain.iter().enumerate().skip(1) {
        part = part.union(Bounds::from_points([vertex]));
        if part.size().cmpgt(max_size).any() {
            breaks.push(end - 1);
            part = Bounds::from_points([chain[end - 1], vertex]);
        }
    }
    if !breaks.is_empty() {
        breaks.extend([0, chain.len() - 1]);
    }
    breaks
}

/// A position in a form that can be hashed and sorted.
pub(crate) type PositionKey = [u64; 2];

/// A key that is equal exactly for equal positions.
#[inline]
pub(crate) fn position_key(position: DVec2) -> PositionKey {
    // Adding zero turns −0 into 0.
    (position + 0.0).to_array().map(f64::to_bits)
}

/// A key for the segment between two positions that is the same in both directions.
pub(crate) fn segment_key(start: DVec2, end: DVec2) -> [PositionKey; 2] {
    let [start, end] = [start, end].map(position_key);
    [start.min(end), start.max(end)]
}

/// Positive if `point` is left of the line from `start` to `end`, zero if it is on that line, and otherwise negative.
/// The sign is exact.
#[inline]
pub(crate) fn orient(start: DVec2, end: DVec2, point: DVec2) -> f64 {
    let to_coord = |position: DVec2| robust::Coord { x: position.x, y: position.y };
    robust::orient2d(to_coord(start), to_coord(end), to_coord(point))
}

/// Whether two segments cross at a point that is an end of neither. The test is exact.
#[inline]
pub(crate) fn segments_cross([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> bool {
    let signs_differ = |one: f64, other: f64| (one < 0.0 && other > 0.0) || (one > 0.0 && other < 0.0);
    signs_differ(orient(a, b, c), orient(a, b, d)) && signs_differ(orient(c, d, a), orient(c, d, b))
}

/// The point of intersection of two segments that are known to cross.
pub(crate) fn crossing_point([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> DVec2 {
    let side_of_a = orient(c, d, a);
    let side_of_b = orient(c, d, b);
    a + (b - a) * (side_of_a / (side_of_a - side_of_b))
}

/// The fraction of the way from `start` to `end`, from 0 to 1, at which that segment is nearest to `point`.
#[inline]
pub fn nearest_fraction(point: DVec2, start: DVec2, end: DVec2) -> f64 {
    ((point - start).dot(end - start) / (end - start).length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The distance from `point` to the segment from `start` to `end`.
#[inline]
pub fn segment_distance(point: DVec2, start: DVec2, end: DVec2) -> f64 {
    (point - start - (end - start) * nearest_fraction(point, start, end)).length()
}

/// Finds the vertex that is farthest from the chord of `chain`, among those whose indices are `candidates`.
///
/// Returns its index and its distance. Offsets are multiplied by `scale` before they are measured.
#[inline]
pub(crate) fn farthest_from_chord(chain: &[DVec2], candidates: Range<usize>, scale: DVec2) -> (usize, f64) {
    let origin = chain[0];
    let chord = (chain[chain.len() - 1] - origin) * scale;
    let to_fraction = chord / chord.length_squared().max(f64::MIN_POSITIVE);
    let mut farthest = candidates.start;
    let mut max_distance_squared = 0.0;
    for (index, &vertex) in candidates.clone().zip(&chain[candidates]) {
        let offset = (vertex - origin) * scale;
        let distance_squared = (offset - chord * offset.dot(to_fraction).clamp(0.0, 1.0)).length_squared();
        if distance_squared > max_distance_squared {
            farthest = index;
            max_distance_squared = distance_squared;
        }
    }
    (farthest, max_distance_squared.sqrt())
}

/// The index of the inner vertex of `chain` that is farthest from its chord, and that vertex's distance.
#[inline]
pub(crate) fn farthest_inner_vertex(chain: &[DVec2]) -> (usize, f64) {
    farthest_from_chord(chain, 1..chain.len() - 1, DVec2::ONE)
}

/// What the edge from `start` to `end` adds to the winding number round `point`, or `None` if `point` lies on the edge.
/// The result is exact.
#[inline]
pub(crate) fn winding_step(start: DVec2, end: DVec2, point: DVec2) -> Option<i32> {
    if (start.y < point.y && end.y < point.y) || (start.y > point.y && end.y > point.y) {
        return Some(0);
    }
    let side = orient(start, end, point);
    if side == 0.0 && Bounds::from_points([start, end]).contains(point) {
        return None;
    }
    let passes_upwards = start.y <= point.y && end.y > point.y && side > 0.0;
    let passes_downwards = end.y <= point.y && start.y > point.y && side < 0.0;
    Some(i32::from(passes_upwards) - i32::from(passes_downwards))
}

/// Whether `point` is inside an odd number of `rings`. A ring need not repeat its first vertex.
pub fn is_inside<'a>(rings: impl IntoIterator<Item = &'a [DVec2]>, point: DVec2) -> bool {
    let crosses_ray = |&(&start, &end): &(&DVec2, &DVec2)| {
        let spans_height = (start.y > point.y) != (end.y > point.y);
        spans_height && ((end - start).perp_dot(point - start) > 0.0) == (end.y > start.y)
    };
    let edges = rings.into_iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    edges.filter(crosses_ray).count() % 2 == 1
}

/// The area inside `ring`, which is positive if the ring runs anticlockwise. It need not repeat its first vertex.
pub fn signed_area(ring: &[DVec2]) -> f64 {
    ring.windows(2).map(|edge| (edge[0] - ring[0]).perp_dot(edge[1] - ring[0])).sum::<f64>() / 2.0
}

/// The total length of the segments of `line`.
pub fn line_length(line: &[DVec2]) -> f64 {
    line.windows(2).map(|edge| edge[0].distance(edge[1])).sum()
}

/// The length of `line` up to each of its vertices. The first value is zero.
pub fn cumulative_lengths(line: impl IntoIterator<Item = DVec2>) -> impl Iterator<Item = f64> {
    let mut length = 0.0;
    let mut previous: Option<DVec2> = None;
    line.into_iter().map(move |vertex| {
        if let Some(previous) = previous.replace(vertex) {
            length += previous.distance(vertex);
        }
        length
    })
}
