//! Keeps a box that a file states true to the coordinates in it.

use drape_geometry::vertices::Vertex;

use crate::vector::changes::splice::Splices;

/// The least and the greatest of some numbers.
#[derive(Clone, Copy)]
struct Span {
    min: f64,
    max: f64,
}

impl Span {
    const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };

    fn add(&mut self, number: f64) {
        if number.is_finite() {
            *self = Self { min: self.min.min(number), max: self.max.max(number) };
        }
    }

    fn is_empty(self) -> bool {
        self.min > self.max
    }
}

/// A box as it is written, and the extent of the vertices that it is to hold.
pub(crate) struct BoundingBox<'a> {
    /// The text and the value of the lower limit of each axis, and then of each upper limit.
    sides: Vec<(&'a str, f64)>,
    /// If the box crosses 180°, the longitude in the middle of what it leaves out.
    gap_x: Option<f64>,
    /// The extent along X, Y and Z. X leaves out what is in `beyond_180`.
    spans: [Span; 3],
    /// The longitudes that are reached by going east across 180°.
    beyond_180: Span,
}

impl<'a> BoundingBox<'a> {
    /// `sides` are the lower limits of two axes or more, and then the upper ones. None if they are not.
    pub fn new(sides: impl Iterator<Item = &'a str>) -> Option<Self> {
        let sides: Vec<(&str, f64)> =
            sides.map(|side| Some((side, side.trim().parse().ok()?))).collect::<Option<_>>()?;
        if sides.len() < 4 || !sides.len().is_multiple_of(2) {
            return None;
        }
        let (west, east) = (sides[0].1, sides[sides.len() / 2].1);
        let gap_x = (-180.0 <= east && east < west && west <= 360.0).then_some((west + east) / 2.0);
        Some(Self { sides, gap_x, spans: [Span::EMPTY; 3], beyond_180: Span::EMPTY })
    }

    /// Makes it hold `vertices`, and their Z if they have that.
    pub fn add(&mut self, vertices: &[Vertex], has_z: bool) {
        for &[x, y, z, _] in vertices {
            if self.gap_x.is_some_and(|gap_x| x < gap_x) {
                self.beyond_180.add(x);
            } else {
                self.spans[0].add(x);
            }
            self.spans[1].add(y);
            if has_z {
                self.spans[2].add(z);
            }
        }
    }

    /// Writes the sides that have moved.
    pub fn write(mut self, splices: &mut Splices) {
        let (lower, upper) = self.sides.split_at(self.sides.len() / 2);
        let mut limits = self.spans.map(|span| (!span.is_empty()).then_some([span.min, span.max]));
        if !self.beyond_180.is_empty() {
            let west = limits[0].map_or(self.beyond_180.min, |[west, _]| west);
            limits[0] = Some([west, self.beyond_180.max]);
        }
        // The box of a shape that goes round a pole reaches that pole, although no vertex does.
        let poles = [lower[1].1, upper[1].1].into_iter().filter(|latitude| latitude.abs() == 90.0);
        if lower[0].1 == -180.0 && upper[0].1 == 180.0 {
            for pole in poles {
                self.spans[1].add(pole);
                limits[0] = None;
                limits[1] = limits[1].map(|_| [self.spans[1].min, self.spans[1].max]);
            }
        }
        for ((lower, upper), limits) in lower.iter().zip(upper).zip(limits) {
            for (&(text, old), new) in [lower, upper].into_iter().zip(limits.into_iter().flatten()) {
                if new != old {
                    splices.replace(text, new.to_string());
                }
            }
        }
    }
}
