//! The vertices that remain of a simplified path.

use glam::DVec2;

/// One vertex of a simplified path. Indices count from the start of the path's own coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kept {
    /// The path's original coordinate with this index.
    Original(usize),
    /// A new vertex on an original edge. It is a vertex of a neighbouring path that lies on that edge, or the point of
    /// the edge that is opposite a vertex of a border which runs close beside it.
    Inserted {
        /// The vertex lies on the first edge of non-zero length after the coordinate with this index.
        after: usize,
        /// The position of the vertex.
        at: DVec2,
    },
}

impl Kept {
    /// The position of the vertex, given the original coordinates of its path.
    pub fn position(self, path_coords: &[DVec2]) -> DVec2 {
        match self {
            Self::Original(index) => path_coords[index],
            Self::Inserted { at, .. } => at,
        }
    }
}
