//! Updates a bounding box that is written in a file, such as the `bbox` of GeoJSON.

use drape_geometry::vertices::Vertex;

use crate::vector::changes::Splices;

/// The smallest and the largest of some numbers.
#[derive(Clone, Copy)]
struct Extent {
    min: f64,
    max: f64,
}

impl Extent {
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

/// A bounding box as it is written in a file, and the extent of the vertices that it must now contain.
pub(super) struct BoundingBox<'a> {
    /// The text and the value of the lower limit of each axis, and then of each upper limit.
    limits: Vec<(&'a str, f64)>,
    /// If the box crosses 180°, the longitude in the middle of the range that it does not cover.
    uncovered_longitude: Option<f64>,
    /// The extent along X, Y and Z. X leaves out the longitudes in `beyond_180`.
    extents: [Extent; 3],
    /// The longitudes that are reached by going east across 180°.
    beyond_180: Extent,
}

impl<'a> BoundingBox<'a> {
    /// Parses `limits`: the lower limits of two or more axes, and then the upper ones. Returns `None` if they are not
    /// that.
    pub fn new(limits: impl Iterator<Item = &'a str>) -> Option<Self> {
        let limits: Vec<(&str, f64)> =
            limits.map(|text| Some((text, text.trim().parse().ok()?))).collect::<Option<_>>()?;
        if limits.len() < 4 || !limits.len().is_multiple_of(2) {
            return None;
        }
        let west = limits[0].1;
        let east = limits[limits.len() / 2].1;
        let uncovered_longitude = (-180.0 <= east && east < west && west <= 360.0).then_some((west + east) / 2.0);
        Some(Self { limits, uncovered_longitude, extents: [Extent::EMPTY; 3], beyond_180: Extent::EMPTY })
    }

    /// Extends the new box to contain `vertices`.
    pub fn add(&mut self, vertices: &[Vertex], has_z: bool) {
        for &[x, y, z, _] in vertices {
            if self.uncovered_longitude.is_some_and(|uncovered_longitude| x < uncovered_longitude) {
                self.beyond_180.add(x);
            } else {
                self.extents[0].add(x);
            }
            self.extents[1].add(y);
            if has_z {
                self.extents[2].add(z);
            }
        }
    }

    /// Replaces the text of each limit that has changed.
    pub fn write(mut self, splices: &mut Splices) {
        let (lower, upper) = self.limits.split_at(self.limits.len() / 2);
        let mut new_limits = self.extents.map(|extent| (!extent.is_empty()).then_some([extent.min, extent.max]));
        if !self.beyond_180.is_empty() {
            let west = new_limits[0].map_or(self.beyond_180.min, |[west, _]| west);
            new_limits[0] = Some([west, self.beyond_180.max]);
        }
        // The box of a shape that goes round a pole reaches that pole, although no vertex does.
        let poles = [lower[1].1, upper[1].1].into_iter().filter(|latitude| latitude.abs() == 90.0);
        if lower[0].1 == -180.0 && upper[0].1 == 180.0 {
            for pole in poles {
                self.extents[1].add(pole);
                new_limits[0] = None;
                new_limits[1] = new_limits[1].map(|_| [self.extents[1].min, self.extents[1].max]);
            }
        }
        for ((lower, upper), new_limits) in lower.iter().zip(upper).zip(new_limits) {
            for (&(text, old), new) in [lower, upper].into_iter().zip(new_limits.into_iter().flatten()) {
                if new != old {
                    splices.replace(text, new.to_string());
                }
            }
        }
    }
}
