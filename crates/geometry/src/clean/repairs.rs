//! The report of what cleaning did.

/// What the [`Cleaner`](super::Cleaner) repaired, and what it left. Features are named by their indices.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Repairs {
    /// The number of vertices that were snapped: removed ones that lie within the snapping distance of the repaired
    /// border, and added ones that lie within that distance of the original border.
    pub vertices_snapped: usize,
    /// The largest distance in metres between the original and the repaired border at a snapped vertex.
    pub furthest_m: f64,
    /// The number of gaps and cracks that were given to a neighbour.
    pub gaps_closed: usize,
    /// The number of overlapping regions that were taken away from a feature.
    pub overlaps_removed: usize,
    /// The number of features that had an invalid ring.
    pub made_valid: usize,
    /// The number of gaps that are too wide to be closed.
    pub gaps_left: usize,
    /// The number of pairs of features that still overlap.
    pub overlapping_pairs_left: usize,
    /// The features that have no area left, or never had any.
    pub emptied: Vec<u32>,
    /// The features that were not cleaned: 3D objects, polygons that enclose a pole without being closed over it, and
    /// features with a fixed ring, such as a curve, a `Rect` or a `Triangle`.
    pub skipped: Vec<u32>,
}

impl Repairs {
    /// Adds the repairs of another layer to these.
    pub fn add(&mut self, other: Self) {
        self.vertices_snapped += other.vertices_snapped;
        self.furthest_m = self.furthest_m.max(other.furthest_m);
        self.gaps_closed += other.gaps_closed;
        self.overlaps_removed += other.overlaps_removed;
        self.made_valid += other.made_valid;
        self.gaps_left += other.gaps_left;
        self.overlapping_pairs_left += other.overlapping_pairs_left;
        self.emptied.extend(other.emptied);
        self.skipped.extend(other.skipped);
    }
}
