//! Levels of detail for points.

use drape_geometry::internal::Bounds;
use glam::DVec2;

/// The spacing of the one point that always shows.
const ALONE_M: f32 = 1e9;

/// For each point, how far it is from the one that stands for it when it is left out.
///
/// A marker need not be drawn where its spacing is less than its radius on screen, since another then lies over it. The
/// points are halved again and again, and the last of each group in the file, which is drawn on top, stands for it.
pub fn spacings_m(points: &[DVec2]) -> Vec<f32> {
    let (mut spacings_m, mut order) = (vec![0.0; points.len()], (0..points.len()).collect::<Vec<_>>());
    if let Some(last) = representative(points, &mut order, &mut spacings_m, 0) {
        spacings_m[last] = ALONE_M;
    }
    spacings_m
}

fn representative(points: &[DVec2], group: &mut [usize], spacings_m: &mut [f32], depth: u32) -> Option<usize> {
    // By then the points are too near to each other for any picture to part them.
    const MOST_DEPTH: u32 = 96;
    let bounds = Bounds::of(group.iter().map(|&point| points[point]));
    if group.len() < 2 || bounds.min == bounds.max || depth == MOST_DEPTH {
        return group.iter().copied().max();
    }
    let (axis, mut low_count) = (bounds.size().max_position(), 0);
    for index in 0..group.len() {
        if points[group[index]][axis] < bounds.centre()[axis] {
            group.swap(index, low_count);
            low_count += 1;
        }
    }
    let (low, high) = group.split_at_mut(low_count);
    let [low, high] = [low, high].map(|half| representative(points, half, spacings_m, depth + 1));
    let (Some(hidden), Some(shown)) = (low.min(high), low.max(high)) else { return low.or(high) };
    spacings_m[hidden] = spacings_m[hidden].max(points[hidden].distance(points[shown]) as f32);
    // A point must show for as long as any that it stands for.
    spacings_m[shown] = spacings_m[shown].max(spacings_m[hidden]);
    Some(shown)
}
