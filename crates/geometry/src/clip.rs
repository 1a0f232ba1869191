//! Cuts lines and rings to a box.

use glam::DVec2;

use crate::plane::Bounds;

/// One side of a window.
#[derive(Clone, Copy)]
struct Side {
    axis: usize,
    at: f64,
    /// 1 if the inside is above `at`, and −1 if it is below.
    inward: f64,
}

impl Side {
    fn all_of(window: Bounds) -> impl Iterator<Item = Self> {
        let pair = move |axis: usize| {
            [Self { axis, at: window.min[axis], inward: 1.0 }, Self { axis, at: window.max[axis], inward: -1.0 }]
        };
        (0..2).flat_map(pair)
    }

    fn admits(self, point: DVec2) -> bool {
        (point[self.axis] - self.at) * self.inward >= 0.0
    }

    /// It is worked out from the end that is inside, so that two neighbours who share the edge get the same point.
    fn crossing(self, a: DVec2, b: DVec2) -> Option<DVec2> {
        let (inside, outside) = if self.admits(a) { (a, b) } else { (b, a) };
        let is_crossed = self.admits(a) != self.admits(b) && inside[self.axis] != self.at;
        is_crossed.then(|| {
            let mut point = inside.lerp(outside, (self.at - inside[self.axis]) / (outside - inside)[self.axis]);
            point[self.axis] = self.at;
            point
        })
    }
}

/// The part of a ring in `window`, as one closed ring that may run along the window's sides. It may be empty.
pub fn clip_ring(mut ring: Vec<DVec2>, window: Bounds) -> Vec<DVec2> {
    for side in Side::all_of(window) {
        let edges = ring.iter().copied().zip(ring.iter().copied().cycle().skip(1));
        ring = edges.flat_map(|(a, b)| [side.admits(a).then_some(a), side.crossing(a, b)]).flatten().collect();
    }
    ring.extend(ring.first().copied());
    ring.dedup();
    if ring.len() < 4 { Vec::new() } else { ring }
}

/// The parts of a line in `window`.
pub fn clip_line(line: Vec<DVec2>, window: Bounds) -> Vec<Vec<DVec2>> {
    let mut pieces = vec![line];
    for side in Side::all_of(window) {
        let mut kept = Vec::new();
        for line in pieces {
            let mut piece = Vec::new();
            for (index, &vertex) in line.iter().enumerate() {
                piece.extend(index.checked_sub(1).and_then(|before| side.crossing(line[before], vertex)));
                if side.admits(vertex) {
                    piece.push(vertex);
                } else if !piece.is_empty() {
                    kept.push(std::mem::take(&mut piece));
                }
            }
            kept.push(piece);
        }
        kept.retain(|piece| piece.len() > 1);
        pieces = kept;
    }
    pieces
}
