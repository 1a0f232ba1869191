//! The exact share of each texel that a polygon covers.

use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

/// The texels from `min` up to `end`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Window {
    pub min: UVec2,
    pub end: UVec2,
}

impl Window {
    /// Those of its texels that a box touches.
    pub fn touched_by(self, bounds: Bounds) -> Self {
        let min = bounds.min.as_uvec2().clamp(self.min, self.end);
        Self { min, end: (bounds.max + 1.0).as_uvec2().clamp(min, self.end) }
    }

    pub fn size(self) -> UVec2 {
        self.end - self.min
    }

    pub fn count(self) -> usize {
        self.size().element_product() as usize
    }

    /// The place of a texel among these, row by row.
    pub fn index(self, texel: UVec2) -> usize {
        ((texel.y - self.min.y) * self.size().x + texel.x - self.min.x) as usize
    }

    pub fn texels(self) -> impl Iterator<Item = UVec2> {
        (self.min.y..self.end.y).flat_map(move |y| (self.min.x..self.end.x).map(move |x| UVec2::new(x, y)))
    }
}

/// Each edge shades all that lies to its right, by the height that it rises. The shades of a ring add up to its area.
#[derive(Default)]
pub(crate) struct Coverage {
    window: Window,
    /// For each texel, how much more shade it has than the one to its left.
    rises: Vec<f64>,
}

/// The integral, up to `width`, of a width that is held between none and one texel.
fn swept(width: f64) -> f64 {
    let within = width.clamp(0.0, 1.0);
    0.5 * within * within + (width - 1.0).max(0.0)
}

impl Coverage {
    pub fn restart(&mut self, window: Window) {
        self.window = window;
        self.rises.clear();
        self.rises.resize(window.count(), 0.0);
    }

    /// Adds a ring, or with a `sign` of −1 takes it away.
    pub fn add_ring(&mut self, ring: &[DVec2], sign: f64) {
        let corner = self.window.min.as_dvec2();
        let Some(mut from) = ring.last().map(|&last| last - corner) else { return };
        for to in ring.iter().map(|&to| to - corner) {
            if from.y < to.y {
                self.add_edge(from, to, sign);
            } else if to.y < from.y {
                self.add_edge(to, from, -sign);
            }
            from = to;
        }
    }

    fn add_edge(&mut self, low: DVec2, high: DVec2, sign: f64) {
        let (size, slope) = (self.window.size(), (high.x - low.x) / (high.y - low.y));
        for row in low.y as u32..((high.y + 1.0) as u32).min(size.y) {
            let (bottom, top) = (low.y.max(row.into()), high.y.min(f64::from(row) + 1.0));
            let [a, b] = [bottom, top].map(|y| low.x + (y - low.y) * slope);
            let (left, right, height) = (a.min(b), a.max(b), sign * (top - bottom));
            let mut before = 0.0;
            for column in left as u32..((right + 2.0).max(1.0) as u32).min(size.x) {
                let far_side = f64::from(column) + 1.0;
                let shade = match right - left {
                    run if run > 1e-6 => (swept(far_side - left) - swept(far_side - right)) / run,
                    _ => (far_side - left).clamp(0.0, 1.0),
                };
                self.rises[(row * size.x + column) as usize] += height * (shade - before);
                before = shade;
            }
        }
    }

    /// Visits the texels that are covered, each with its share.
    pub fn for_each(&self, mut visit: impl FnMut(UVec2, f32)) {
        let Window { min, end } = self.window;
        for (y, row) in (min.y..end.y).zip(self.rises.chunks(self.window.size().x.max(1) as usize)) {
            let mut shade = 0.0;
            for (x, rise) in (min.x..).zip(row) {
                shade += rise;
                if shade.abs() > 1e-9 {
                    visit(UVec2::new(x, y), shade.abs().min(1.0) as f32);
                }
            }
        }
    }
}
