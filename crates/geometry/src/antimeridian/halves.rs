//! Keeps apart the halves of a feature that its file has cut at 180°.
//!
//! In a [`LongitudeWindow`] the halves lie side by side, so cleaning would merge them into one polygon that jumps
//! across the antimeridian. Most programs draw such a polygon the long way round the globe. Each half is therefore
//! cleaned as a feature of its own.

use super::window::{LongitudeWindow, has_jumps};
use crate::paths::{Path, Paths, parts_of};

/// The polygons of a map, with a separate feature for each side of the antimeridian that a feature lies on.
pub(crate) struct Halves {
    /// The rings, whose features are numbered consecutively.
    pub map: Paths,
    /// For each feature of `map`, the original feature that it is part of. The values are in ascending order.
    pub original_features: Vec<u32>,
}

impl Halves {
    pub fn new(original: &Paths, window: LongitudeWindow) -> Self {
        let mut halves = Self { map: Paths::default(), original_features: Vec::new() };
        for paths in original.paths.chunk_by(|a, b| a.feature == b.feature) {
            // A feature that jumps already may go on doing so, and one with a fixed ring is skipped as a whole.
            let stays_whole = paths.iter().any(|path| path.fixed || has_jumps(original, path, window.wrap));
            let shift_of = |shell: &Path| {
                if stays_whole || shell.range().is_empty() {
                    return 0.0;
                }
                // Adding zero turns −0 into 0, so that they sort together.
                window.shift_into(original.bounds_of(shell).centre().x) + 0.0
            };
            let polygons = parts_of(paths).filter(|part| part[0].is_ring());
            let mut polygons: Vec<(f64, &[Path])> = polygons.map(|rings| (shift_of(&rings[0]), rings)).collect();
            polygons.sort_by(|(a, _), (b, _)| a.total_cmp(b));

            for half in polygons.chunk_by(|(a, _), (b, _)| a == b) {
                let feature = halves.original_features.len() as u32;
                halves.original_features.push(paths[0].feature);
                for ring in half.iter().flat_map(|(_, rings)| *rings) {
                    let mut renumbered = *ring;
                    renumbered.feature = feature;
                    halves.map.push_copy(original, &renumbered);
                }
            }
        }
        halves
    }
}
