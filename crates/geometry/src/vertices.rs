//! Carries Z and M from a path's vertices over to what becomes of it.

use glam::DVec2;

use crate::network::Kept;
use crate::paths::Paths;
use crate::plane::{Bounds, nearest_fraction};
use crate::segment_index::RunIndex;

/// X, Y, Z and M.
pub type Vertex = [f64; 4];

/// A vertex's X and Y.
#[inline]
pub fn position(vertex: &Vertex) -> DVec2 {
    DVec2::new(vertex[0], vertex[1])
}

/// One vertex of a simplified path, in terms of the path's vertices in its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VertexSource {
    /// Its own vertex with this index.
    Original(usize),
    /// A point between two of its own.
    Between {
        /// The one before.
        from: usize,
        /// The one after.
        to: usize,
        /// How much of the way it is.
        fraction: f64,
        /// Where it is.
        at: DVec2,
    },
}

impl VertexSource {
    /// What is `kept` of a path with these `vertices`. That counts only those that are finite, and steps count all.
    pub fn from_kept(kept: &[Kept], vertices: &[Vertex]) -> Vec<Self> {
        let place = |index: usize| position(&vertices[index]);
        let finite: Vec<usize> = (0..vertices.len()).filter(|&index| Paths::is_valid_position(place(index))).collect();
        let step = |kept: &Kept| match *kept {
            Kept::Original(index) => Self::Original(finite[index]),
            Kept::Inserted { after, at } => {
                let from = finite[after];
                let to = finite[after..].iter().copied().find(|&to| place(to) != place(from)).unwrap_or(finite[0]);
                Self::Between { from, to, fraction: nearest_fraction(at, place(from), place(to)), at }
            }
        };
        kept.iter().map(step).collect()
    }

    /// The vertex, with Z and M interpolated. `own` gives the path's vertices by their index.
    #[inline]
    pub fn vertex(self, own: impl Fn(usize) -> Vertex) -> Vertex {
        match self {
            Self::Original(index) => own(index),
            Self::Between { from, to, fraction, at } => {
                let (start, end) = (own(from), own(to));
                let between = |axis: usize| start[axis] + (end[axis] - start[axis]) * fraction;
                [at.x, at.y, between(2), between(3)]
            }
        }
    }
}

/// A feature's rings before it was repaired, from which the new ones take their Z and M.
pub struct OriginalRings {
    /// Those of all the rings, in order.
    vertices: Vec<Vertex>,
    /// The finite vertices of each ring, with the first repeated to close it.
    positions: Vec<DVec2>,
    /// For each of `positions`, its index in `vertices`.
    indices: Vec<usize>,
    segments: RunIndex,
}

impl OriginalRings {
    /// Vertices that are not finite are left out.
    pub fn new<'a>(rings: impl IntoIterator<Item = &'a [Vertex]>) -> Self {
        let (mut vertices, mut indices, mut chains) = (Vec::new(), Vec::new(), Vec::new());
        for ring in rings {
            let ring_indices = vertices.len()..vertices.len() + ring.len();
            vertices.extend_from_slice(ring);
            let chain_start = indices.len();
            let closed = ring_indices.clone().chain(ring_indices.take(1));
            indices.extend(closed.filter(|&index| Paths::is_valid_position(position(&vertices[index]))));
            chains.push(chain_start..indices.len());
        }
        let positions: Vec<DVec2> = indices.iter().map(|&index| position(&vertices[index])).collect();
        Self { segments: RunIndex::of_chains(&positions, chains.into_iter()), vertices, positions, indices }
    }

    /// The place on the rings that is nearest to `at`. Its indices count through the vertices of all the rings.
    pub fn nearest_step(&self, at: DVec2) -> Option<VertexSource> {
        let whole_reach = 2.0 * self.segments.tree.bounds().union(Bounds::from_points([at])).size().length();
        let mut reaches = (0..=5).rev().map(|step| whole_reach / 16.0_f64.powi(step));
        let start = reaches.find_map(|reach| self.segments.nearest(&self.positions, at, reach, |_| true))?;
        if let Some(end) = [start, start + 1].into_iter().find(|&end| self.positions[end] == at) {
            return Some(VertexSource::Original(self.indices[end]));
        }
        let fraction = nearest_fraction(at, self.positions[start], self.positions[start + 1]);
        Some(VertexSource::Between { from: self.indices[start], to: self.indices[start + 1], fraction, at })
    }

    /// A vertex at `at`, with the Z and M of the nearest place on them.
    pub fn vertex(&self, at: DVec2) -> Vertex {
        self.nearest_step(at).map_or([at.x, at.y, 0.0, 0.0], |step| step.vertex(|index| self.vertices[index]))
    }
}
