//! Keeps apart the halves of a feature that its file has cut at 180°.
//!
//! In a [`Window`] the halves lie side by side, so cleaning would merge them into one polygon that jumps across the
//! antimeridian. Most programs draw such a polygon the long way round the globe. Each half is therefore cleaned as a
//! feature of its own.

use super::window::{Window, without_jumps};
use crate::paths::{Path, Paths};
use crate::plane::Bounds;

/// The polygons of a map, with a separate feature for each side of the antimeridian that a feature lies on.
pub(crate) struct Halves {
    /// The rings, whose features are numbered consecutively.
    pub map: Paths,
    /// For each feature of `map`, the original feature that it is part of. The values are in ascending order.
    pub original_features: Vec<u32>,
}

impl Halves {
    pub fn new(original: &Paths, window: Window) -> Self {
        let mut halves = Self { map: Paths::default(), original_features: Vec::new() };
        for paths in original.paths.chunk_by(|a, b| a.feature == b.feature) {
            // A feature that jumps already may go on doing so, and one with a fixed ring is skipped as a whole.
            let stays_whole = paths.iter().any(|path| path.fixed || without_jumps(original, path, window.wrap).1);
            let mut polygons: Vec<(f64, &[Path])> = Vec::new();
            for rings in paths.chunk_by(|_, next| next.is_hole()) {
                let shell = original.coords_of(&rings[0]);
                if !rings[0].is_ring() {
                    continue;
                } else if stays_whole || shell.is_empty() {
                    polygons.push((0.0, rings));
                } else {
                    polygons.push((window.turn_into(Bounds::from_points(shell.iter().copied()).centre().x), rings));
                }
            }
            // Adding zero makes −0 and 0 sort together.
            polygons.sort_by(|(a, _), (b, _)| (a + 0.0).total_cmp(&(b + 0.0)));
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
