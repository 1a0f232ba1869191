//! Carries Z and M from the original vertices of a path over to its simplified or repaired form.

use glam::DVec2;

use crate::network::Kept;
use crate::paths::Paths;
use crate::plane::{Bounds, nearest_fraction};
use crate::segment_index::SegmentIndex;

/// The X, Y, Z and M of a vertex, as a file stores them.
pub type Vertex = [f64; 4];

/// The X and Y of a vertex.
#[inline]
pub fn position(vertex: &Vertex) -> DVec2 {
    DVec2::new(vertex[0], vertex[1])
}

/// Where a vertex of a changed path comes from, in terms of the path's vertices in its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VertexSource {
    /// The original vertex with this index.
    Original(usize),
    /// A new vertex on the edge between two original ones.
    Between {
        /// The index of the vertex that starts the edge.
        from: usize,
        /// The index of the vertex that ends the edge.
        to: usize,
        /// How far along the edge the new vertex is, from 0 to 1.
        fraction: f64,
        /// The position of the new vertex.
        at: DVec2,
    },
}

impl VertexSource {
    /// The source of each vertex that the simplifier has `kept` of a path whose file has these `vertices`.
    ///
    /// The simplifier never sees invalid positions, so the indices in `kept` skip them. Those in the result do not.
    pub fn from_kept(kept: &[Kept], vertices: &[Vertex]) -> Vec<Self> {
        let position_at = |index: usize| position(&vertices[index]);
        let valid: Vec<usize> =
            (0..vertices.len()).filter(|&index| Paths::is_valid_position(position_at(index))).collect();
        let source_of = |kept: &Kept| match *kept {
            Kept::Original(index) => Self::Original(valid[index]),
            Kept::Inserted { after, at } => {
                let from = valid[after];
                let next_distinct = valid[after..].iter().copied().find(|&to| position_at(to) != position_at(from));
                // The last edge of a ring that does not repeat its start ends at the first vertex.
                let to = next_distinct.unwrap_or(valid[0]);
                Self::Between { from, to, fraction: nearest_fraction(at, position_at(from), position_at(to)), at }
            }
        };
        kept.iter().map(source_of).collect()
    }

    /// Builds the vertex, interpolating Z and M if it is new. `original` looks up the path's vertices by index.
    #[inline]
    pub fn vertex(self, original: impl Fn(usize) -> Vertex) -> Vertex {
        match self {
            Self::Original(index) => original(index),
            Self::Between { from, to, fraction, at } => {
                let start = original(from);
                let end = original(to);
                let interpolate = |axis: usize| start[axis] + (end[axis] - start[axis]) * fraction;
                [at.x, at.y, interpolate(2), interpolate(3)]
            }
        }
    }
}

/// The rings that a feature had before it was repaired. The vertices of its new rings take their Z and M from these.
pub struct OriginalRings {
    /// The vertices of all rings, one ring after another.
    vertices: Vec<Vertex>,
    /// The valid positions of each ring, with the first repeated to close the ring.
    positions: Vec<DVec2>,
    /// For each of `positions`, its index in `vertices`.
    vertex_indices: Vec<usize>,
    /// An index of the segments between `positions`.
    segments: SegmentIndex,
}

impl OriginalRings {
    /// Indexes `rings`, skipping the vertices whose positions are invalid.
    pub fn new<'a>(rings: impl IntoIterator<Item = &'a [Vertex]>) -> Self {
        let mut vertices = Vec::new();
        let mut vertex_indices = Vec::new();
        let mut chains = Vec::new();
        for ring in rings {
            let ring_indices = vertices.len()..vertices.len() + ring.len();
            vertices.extend_from_slice(ring);
            let chain_start = vertex_indices.len();
            let closed = ring_indices.clone().chain(ring_indices.take(1));
            vertex_indices.extend(closed.filter(|&index| Paths::is_valid_position(position(&vertices[index]))));
            chains.push(chain_start..vertex_indices.len());
        }
        let positions: Vec<DVec2> = vertex_indices.iter().map(|&index| position(&vertices[index])).collect();
        let segments = SegmentIndex::from_chains(&positions, chains.into_iter());
        Self { vertices, positions, vertex_indices, segments }
    }

    /// The place on the rings that is nearest to `at`, or `None` if they have no segment.
    ///
    /// The indices in the result count through the vertices of all the rings.
    pub fn nearest_step(&self, at: DVec2) -> Option<VertexSource> {
        // A new vertex nearly always lies on an old edge, so the search starts small and widens.
        let max_radius = 2.0 * self.segments.tree.bounds().union(Bounds::from_points([at])).size().length();
        let mut radii = (0..=5).rev().map(|step| max_radius / 16.0_f64.powi(step));
        let start = radii.find_map(|radius| self.segments.nearest(&self.positions, at, radius, |_| true))?;
        if let Some(end) = [start, start + 1].into_iter().find(|&end| self.positions[end] == at) {
            return Some(VertexSource::Original(self.vertex_indices[end]));
        }
        Some(VertexSource::Between {
            from: self.vertex_indices[start],
            to: self.vertex_indices[start + 1],
            fraction: nearest_fraction(at, self.positions[start], self.positions[start + 1]),
            at,
        })
    }

    /// A vertex at `at`, with the Z and M of the nearest place on the rings.
    pub fn vertex(&self, at: DVec2) -> Vertex {
        match self.nearest_step(at) {
            Some(source) => source.vertex(|index| self.vertices[index]),
            None => [at.x, at.y, 0.0, 0.0],
        }
    }
}
