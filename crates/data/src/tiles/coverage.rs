//! Computes the exact fraction of each texel that a polygon covers.
//!
//! This is the signed-area method of font rasterisers. Each edge covers everything to its right, over the height that
//! it spans: positively if it rises, and negatively if it falls. For a closed ring, all but its inside cancels out.

use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

/// A rectangle of texels, from `min` up to but not including `end`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TexelRect {
    pub min: UVec2,
    pub end: UVec2,
}

impl TexelRect {
    /// Returns the square of texels from the origin that has `side` texels along each edge.
    pub fn square(side: u32) -> Self {
        Self { min: UVec2::ZERO, end: UVec2::splat(side) }
    }

    /// Returns the part of this rectangle that `bounds` touches. `bounds` is measured in texels.
    pub fn touched_by(self, bounds: Bounds) -> Self {
        let min = bounds.min.as_uvec2().clamp(self.min, self.end);
        Self { min, end: (bounds.max + 1.0).as_uvec2().clamp(min, self.end) }
    }

    pub fn size(self) -> UVec2 {
        self.end - self.min
    }

    pub fn texel_count(self) -> usize {
        self.size().element_product() as usize
    }

    /// Returns the position of `texel` in the order of [`TexelRect::texels`].
    pub fn index(self, texel: UVec2) -> usize {
        ((texel.y - self.min.y) * self.size().x + texel.x - self.min.x) as usize
    }

    /// Returns the texels, row by row.
    pub fn texels(self) -> impl Iterator<Item = UVec2> {
        (self.min.y..self.end.y).flat_map(move |y| (self.min.x..self.end.x).map(move |x| UVec2::new(x, y)))
    }
}

/// Accumulates the coverage of the rings of one polygon, within one rectangle of texels.
#[derive(Default)]
pub(crate) struct Coverage {
    rect: TexelRect,
    /// For each texel, its coverage minus that of the texel to its left.
    deltas: Vec<f64>,
}

/// Returns the integral of `x.clamp(0, 1)` from minus infinity to `x`.
fn clamp_integral(x: f64) -> f64 {
    let clamped = x.clamp(0.0, 1.0);
    0.5 * clamped * clamped + (x - 1.0).max(0.0)
}

impl Coverage {
    /// Starts a new polygon within `rect`, and reuses the allocation.
    pub fn reset(&mut self, rect: TexelRect) {
        self.rect = rect;
        self.deltas.clear();
        self.deltas.resize(rect.texel_count(), 0.0);
    }

    /// Adds the signed area of `ring`, multiplied by `sign`. The ring is in texels, and need not repeat its start.
    pub fn add_ring(&mut self, ring: &[DVec2], sign: f64) {
        let origin = self.rect.min.as_dvec2();
        let Some(mut from) = ring.last().map(|&last| last - origin) else { return };
        for to in ring.iter().map(|&vertex| vertex - origin) {
            if from.y < to.y {
                self.add_edge(from, to, sign);
            } else if to.y < from.y {
                self.add_edge(to, from, -sign);
            }
            from = to;
        }
    }

    /// Adds the area to the right of the edge from `low` up to `high`.
    fn add_edge(&mut self, low: DVec2, high: DVec2, sign: f64) {
        let size = self.rect.size();
        let x_per_y = (high.x - low.x) / (high.y - low.y);
        for row in low.y as u32..((high.y + 1.0) as u32).min(size.y) {
            // Clip the edge to this row.
            let bottom = low.y.max(row.into());
            let top = high.y.min(f64::from(row) + 1.0);
            let [bottom_x, top_x] = [bottom, top].map(|y| low.x + (y - low.y) * x_per_y);
            let left = bottom_x.min(top_x);
            let right = bottom_x.max(top_x);
            let signed_height = sign * (top - bottom);

            let mut previous_width = 0.0;
            for column in left as u32..((right + 2.0).max(1.0) as u32).min(size.x) {
                // The mean width of the part of this texel that lies to the right of the edge.
                let texel_right = f64::from(column) + 1.0;
                let width = if right - left > 1e-6 {
                    (clamp_integral(texel_right - left) - clamp_integral(texel_right - right)) / (right - left)
                } else {
                    (texel_right - left).clamp(0.0, 1.0)
                };
                self.deltas[(row * size.x + column) as usize] += signed_height * (width - previous_width);
                previous_width = width;
            }
        }
    }

    /// Visits each texel that the polygon touches, with the fraction of it that is covered.
    pub fn visit_covered(&self, mut visit: impl FnMut(UVec2, f32)) {
        let TexelRect { min, end } = self.rect;
        for (y, row) in (min.y..end.y).zip(self.deltas.chunks(self.rect.size().x.max(1) as usize)) {
            let mut coverage = 0.0;
            for (x, delta) in (min.x..).zip(row) {
                coverage += delta;
                if coverage.abs() > 1e-9 {
                    visit(UVec2::new(x, y), coverage.abs().min(1.0) as f32);
                }
            }
        }
    }
}
