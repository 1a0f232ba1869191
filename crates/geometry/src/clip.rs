//! Clips lines and rings to a box, one side of the box at a time (Sutherland-Hodgman).

use glam::DVec2;

use crate::plane::Bounds;

/// The half of the plane that lies inside one side of a box.
#[derive(Clone, Copy)]
struct HalfPlane {
    /// 0 if the side limits x, and 1 if it limits y.
    axis: usize,
    limit: f64,
    /// 1 if the inside is above `limit`, and −1 if it is below.
    inward: f64,
}

impl HalfPlane {
    fn sides_of(window: Bounds) -> [Self; 4] {
        [
            Self { axis: 0, limit: window.min.x, inward: 1.0 },
            Self { axis: 0, limit: window.max.x, inward: -1.0 },
            Self { axis: 1, limit: window.min.y, inward: 1.0 },
            Self { axis: 1, limit: window.max.y, inward: -1.0 },
        ]
    }

    fn contains(self, point: DVec2) -> bool {
        (point[self.axis] - self.limit) * self.inward >= 0.0
    }

    /// Where the edge from `start` to `end` crosses the boundary, unless it does not or does so at one of its ends.
    fn crossing(self, start: DVec2, end: DVec2) -> Option<DVec2> {
        if self.contains(start) == self.contains(end) {
            return None;
        }
        // Working from the inside end gives the same point for two neighbours, which run along the edge in opposite
        // directions.
        let [inside, outside] = if self.contains(start) { [start, end] } else { [end, start] };
        if inside[self.axis] == self.limit {
            return None;
        }
        let mut point = inside.lerp(outside, (self.limit - inside[self.axis]) / (outside - inside)[self.axis]);
        point[self.axis] = self.limit;
        Some(point)
    }
}

/// The part of `ring` inside `window`, as one closed ring that may run along the window's sides. It is empty if the
/// ring misses the window.
pub fn clip_ring(mut ring: Vec<DVec2>, window: Bounds) -> Vec<DVec2> {
    for side in HalfPlane::sides_of(window) {
        let mut clipped = Vec::new();
        for (&start, &end) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            if side.contains(start) {
                clipped.push(start);
            }
            clipped.extend(side.crossing(start, end));
        }
        ring = clipped;
    }
    ring.extend(ring.first().copied());
    ring.dedup();
    if ring.len() < 4 { Vec::new() } else { ring }
}

/// The parts of `line` that are inside `window`.
pub fn clip_line(line: Vec<DVec2>, window: Bounds) -> Vec<Vec<DVec2>> {
    let mut parts = vec![line];
    for side in HalfPlane::sides_of(window) {
        let mut clipped = Vec::new();
        for line in parts {
            let mut part = Vec::new();
            for (index, &vertex) in line.iter().enumerate() {
                if index > 0 {
                    part.extend(side.crossing(line[index - 1], vertex));
                }
                if side.contains(vertex) {
                    part.push(vertex);
                } else if !part.is_empty() {
                    clipped.push(std::mem::take(&mut part));
                }
            }
            clipped.push(part);
        }
        clipped.retain(|part| part.len() > 1);
        parts = clipped;
    }
    parts
}
