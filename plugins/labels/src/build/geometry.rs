//! Plane geometry for finding anchors.

use bevy::math::DVec2;
use drape_geometry::paths::{Path, Paths};
use drape_geometry::plane::Bounds;
use rustc_hash::FxHashMap;

/// The horizontal lines that are tried across a polygon: the height of each as a fraction of the polygon's, and the
/// weight of its width. The middle one wins unless another is much wider.
const SCAN_LINES: [(f64, f64); 3] = [(0.5, 1.0), (0.35, 0.7), (0.65, 0.7)];

/// Finds a wide place inside a polygon, within `extent`. `rings` are its shell and its holes.
///
/// Returns the middle of the best interval on any of the [`SCAN_LINES`], and the weighted width of that interval.
pub fn widest_interval(paths: &Paths, rings: &[Path], extent: Bounds) -> Option<(DVec2, f64)> {
    let bounds = Bounds::from_points(paths.coords_of(&rings[0]).iter().copied()).intersection(extent);
    let mut intervals = Vec::new();
    for (fraction, weight) in SCAN_LINES {
        let y = bounds.min.y + fraction * bounds.size().y;
        let mut crossings = Vec::new();
        for edge in rings.iter().flat_map(|ring| paths.coords_of(ring).windows(2)) {
            if (edge[0].y > y) != (edge[1].y > y) {
                let x = edge[0].lerp(edge[1], (y - edge[0].y) / (edge[1].y - edge[0].y)).x;
                crossings.push(x.clamp(extent.min.x, extent.max.x));
            }
        }
        crossings.sort_by(f64::total_cmp);
        for ends in crossings.chunks_exact(2) {
            intervals.push((DVec2::new(ends[0].midpoint(ends[1]), y), weight * (ends[1] - ends[0])));
        }
    }
    intervals.into_iter().max_by(|(_, a), (_, b)| a.total_cmp(b))
}

/// Joins lines that share an end point into longer ones, reversing them where needed.
pub fn join_lines(lines: Vec<&[DVec2]>) -> Vec<Vec<DVec2>> {
    let key = |point: Option<&DVec2>| point.map(|point| point.to_array().map(f64::to_bits));
    let mut lines_by_end = FxHashMap::<_, Vec<usize>>::default();
    for (index, line) in lines.iter().enumerate() {
        for end in [line.first(), line.last()] {
            lines_by_end.entry(key(end)).or_default().push(index);
        }
    }

    let mut unused: Vec<Option<&[DVec2]>> = lines.into_iter().map(Some).collect();
    let mut chains = Vec::new();
    for first in 0..unused.len() {
        let Some(mut chain) = unused[first].take().map(<[DVec2]>::to_vec) else { continue };
        // Extend the chain at its end, then reverse it to extend the other end. The second reversal restores it.
        for _ in 0..2 {
            while let Some(index) = lines_by_end.get_mut(&key(chain.last())).and_then(Vec::pop) {
                match unused[index].take() {
                    Some(next) if next.first() == chain.last() => chain.extend(next.iter().skip(1)),
                    Some(next) => chain.extend(next.iter().rev().skip(1)),
                    None => {}
                }
            }
            chain.reverse();
        }
        chains.push(chain);
    }
    chains
}
