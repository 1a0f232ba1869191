//! A map with its jumps taken out and its structure unchanged, for the algorithms that move vertices.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::window::without_jumps;
use super::{Window, turn};
use crate::paths::Paths;
use crate::plane::{Bounds, key};

/// A map whose lines and polygons are each in one piece, with their middle in a window.
pub(crate) struct Shifted<'a> {
    /// Its coordinates have the indices of the original's. A ring round a pole is fixed.
    pub map: Paths,
    original: &'a Paths,
    window: Window,
    /// The original x of each position, since adding a period and taking it away again can change the last bits.
    original_xs: FxHashMap<[u64; 2], f64>,
}

impl<'a> Shifted<'a> {
    pub fn new(original: &'a Paths, window: Window) -> Self {
        let mut map = original.clone();
        let mut shell_centre = 0.0;
        for path in &mut map.paths {
            let (chain, has_jumps) = without_jumps(original, path, window.wrap);
            path.fixed |= has_jumps && path.is_ring() && chain.first() != chain.last();
            if chain.is_empty() {
                continue;
            }
            let centre = Bounds::from_points(chain.iter().copied()).centre().x;
            let shift = if path.is_hole() {
                turn(centre, shell_centre, window.wrap.period)
            } else {
                shell_centre = centre + window.turn_into(centre);
                window.turn_into(centre)
            };
            for (coordinate, unwrapped) in map.coords[path.range()].iter_mut().zip(chain) {
                // One addition gives a shared vertex the same bits in every path.
                coordinate.x += turn(coordinate.x, unwrapped.x + shift, window.wrap.period);
            }
        }
        for (point, _) in &mut map.points {
            *point = window.place(*point);
        }
        let original_xs = map.coords.iter().zip(&original.coords).map(|(&new, old)| (key(new), old.x)).collect();
        Self { map, original, window, original_xs }
    }

    /// Takes the new `positions` of a feature back to where the file has that feature.
    pub fn restore<'p>(&self, feature: u32, positions: impl Iterator<Item = &'p mut DVec2>) {
        let paths = &self.original.paths[self.original.range_of_feature(feature)];
        let has_jumps = paths.iter().any(|path| without_jumps(self.original, path, self.window.wrap).1);
        let indices = || paths.iter().flat_map(|path| path.range());
        let centre = Bounds::from_points(indices().map(|index| self.original.coords[index])).centre().x;
        let former: FxHashMap<[u64; 2], DVec2> =
            indices().map(|index| (key(self.map.coords[index]), self.original.coords[index])).collect();
        for position in positions {
            if let Some(&unmoved) = former.get(&key(*position)) {
                *position = unmoved;
                continue;
            }
            position.x = self.original_xs.get(&key(*position)).copied().unwrap_or(position.x);
            if has_jumps {
                *position = self.window.place_in_file(*position);
            } else {
                position.x += turn(position.x, centre, self.window.wrap.period);
            }
        }
    }
}
