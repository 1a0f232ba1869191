//! Removes a map's jumps without changing its structure, for the algorithms that move or add vertices.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::turn;
use super::window::{LongitudeWindow, has_jumps, without_jumps};
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, PositionKey, position_key};

/// A map whose lines and polygons have been shifted by whole periods, so that each is in one piece and has its centre
/// in a window.
pub(crate) struct ShiftedMap<'a> {
    /// The shifted map, whose coordinates have the same indices as the original's. A ring round a pole is marked as
    /// fixed.
    pub map: Paths,
    original: &'a Paths,
    window: LongitudeWindow,
    /// The original x of each shifted position. Adding a period and subtracting it again can change the last bits.
    original_xs: FxHashMap<PositionKey, f64>,
}

impl<'a> ShiftedMap<'a> {
    pub fn new(original: &'a Paths, window: LongitudeWindow) -> Self {
        let period = window.wrap.period;
        let mut map = original.clone();
        let mut shell_centre = 0.0;
        for path in &mut map.paths {
            let (chain, has_jumps) = without_jumps(original, path, window.wrap);
            let encloses_pole = has_jumps && path.is_ring() && chain.first() != chain.last();
            path.fixed |= encloses_pole;
            if chain.is_empty() {
                continue;
            }
            let centre = Bounds::from_slice(&chain).centre().x;
            let shift = if path.is_hole() { turn(centre, shell_centre, period) } else { window.shift_into(centre) };
            if !path.is_hole() {
                shell_centre = centre + shift;
            }
            for (coord, unwrapped) in map.coords[path.range()].iter_mut().zip(chain) {
                // A single addition gives a shared vertex the same bits in every path.
                coord.x += turn(coord.x, unwrapped.x + shift, period);
            }
        }
        for (point, _) in &mut map.points {
            *point = window.move_inside(*point);
        }
        let pairs = map.coords.iter().zip(&original.coords);
        let original_xs = pairs.map(|(&shifted, original)| (position_key(shifted), original.x)).collect();
        Self { map, original, window, original_xs }
    }

    /// Shifts the new `positions` of a feature back to the longitudes that the file uses for that feature.
    pub fn restore<'p>(&self, feature: u32, positions: impl Iterator<Item = &'p mut DVec2>) {
        let paths = self.original.paths_of_feature(feature);
        let feature_jumps = paths.iter().any(|path| has_jumps(self.original, path, self.window.wrap));
        let indices = || paths.iter().flat_map(Path::range);
        let centre = Bounds::from_points(indices().map(|index| self.original.coords[index])).centre().x;
        let original_positions: FxHashMap<PositionKey, DVec2> =
            indices().map(|index| (position_key(self.map.coords[index]), self.original.coords[index])).collect();

        for position in positions {
            let key = position_key(*position);
            if let Some(&original) = original_positions.get(&key) {
                *position = original;
                continue;
            }
            // A vertex that was taken over from a neighbour gets that neighbour's exact x.
            position.x = self.original_xs.get(&key).copied().unwrap_or(position.x);
            if feature_jumps {
                *position = self.window.move_to_file_range(*position);
            } else {
                position.x += turn(position.x, centre, self.window.wrap.period);
            }
        }
    }
}
