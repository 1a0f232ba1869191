//! Levels of detail for points.

use glam::{DVec2, DVec3};

use crate::tiles::altitudes::corners_of;

/// The spacing of the one point that always shows.
const ALONE_M: f32 = 1e9;

/// For each point, how far it is from the one that stands for it when it is left out.
///
/// A marker need not be drawn where its spacing is less than its radius on screen, since another then lies over it. The
/// points are halved again and again, and the last of each group in the file, which is drawn on top, stands for it.
pub fn spacings_m(points: &[DVec2]) -> Vec<f32> {
    spacings_in_3d_m(points.len(), |point| points[point].extend(0.0))
}

/// As [`spacings_m`] for `count` points in space, so that one does not stand for another that is far above it.
pub fn spacings_in_3d_m(count: usize, position_of: impl Fn(usize) -> DVec3) -> Vec<f32> {
    let mut spacings_m = vec![0.0; count];
    let mut order: Vec<usize> = (0..count).collect();
    if let Some(last) = representative(&position_of, &mut order, &mut spacings_m, 0) {
        spacings_m[last] = ALONE_M;
    }
    spacings_m
}

fn representative(
    position_of: &impl Fn(usize) -> DVec3,
    group: &mut [usize],
    spacings_m: &mut [f32],
    depth: u32,
) -> Option<usize> {
    // By then the points are too near to each other for any picture to part them.
    const MOST_DEPTH: u32 = 96;
    let [min, max] = corners_of(group.iter().map(|&point| position_of(point)));
    if group.len() < 2 || min == max || depth == MOST_DEPTH {
        return group.iter().copied().max();
    }
    let (axis, mut low_count) = ((max - min).max_position(), 0);
    for index in 0..group.len() {
        if position_of(group[index])[axis] < min.midpoint(max)[axis] {
            group.swap(index, low_count);
            low_count += 1;
        }
    }
    let (low, high) = group.split_at_mut(low_count);
    let [low, high] = [low, high].map(|half| representative(position_of, half, spacings_m, depth + 1));
    let (Some(hidden), Some(shown)) = (low.min(high), low.max(high)) else { return low.or(high) };
    spacings_m[hidden] = spacings_m[hidden].max(position_of(hidden).distance(position_of(shown)) as f32);
    // A point must show for as long as any that it stands for.
    spacings_m[shown] = spacings_m[shown].max(spacings_m[hidden]);
    Some(shown)
}
