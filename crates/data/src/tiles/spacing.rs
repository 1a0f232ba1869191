//! Levels of detail for points.
//!
//! The points are split in half recursively, at the middle of the longest side of their bounding box. Each group is
//! represented by its last point in the file, which is the one drawn on top. Where two groups merge, one of their
//! representatives gives way to the other, and the distance between the two is its *spacing*.

use glam::{DVec2, DVec3};

use super::altitudes::bounding_corners;

/// The spacing of the point that represents all others, and so is always shown.
const ROOT_SPACING_M: f32 = 1e9;
/// After this many splits, the points of a group are too close together for any picture to tell them apart.
const MAX_DEPTH: u32 = 96;

/// Returns the spacing of each point: its distance from the point that represents it when it is left out.
///
/// A marker need not be drawn where its spacing is less than its radius on screen, since another then covers it.
pub fn spacings_m(points: &[DVec2]) -> Vec<f32> {
    spacings_in_3d_m(points.len(), |point| points[point].extend(0.0))
}

/// Like [`spacings_m`], for `count` points in 3D. A point then never represents one that is far above or below it.
pub fn spacings_in_3d_m(count: usize, position_of: impl Fn(usize) -> DVec3) -> Vec<f32> {
    let mut spacings_m = vec![0.0; count];
    let mut points: Vec<usize> = (0..count).collect();
    if let Some(root) = space_group(&position_of, &mut points, &mut spacings_m, 0) {
        spacings_m[root] = ROOT_SPACING_M;
    }
    spacings_m
}

/// Sets the spacings of the points whose indices are in `group`, and returns the index of their representative.
fn space_group(
    position_of: &impl Fn(usize) -> DVec3,
    group: &mut [usize],
    spacings_m: &mut [f32],
    depth: u32,
) -> Option<usize> {
    let [min, max] = bounding_corners(group.iter().map(|&point| position_of(point)));
    if group.len() < 2 || min == max || depth == MAX_DEPTH {
        return group.iter().copied().max();
    }
    let axis = (max - min).max_position();
    let middle = min.midpoint(max)[axis];
    let mut lower_count = 0;
    for index in 0..group.len() {
        if position_of(group[index])[axis] < middle {
            group.swap(index, lower_count);
            lower_count += 1;
        }
    }

    let (lower_half, upper_half) = group.split_at_mut(lower_count);
    let lower = space_group(position_of, lower_half, spacings_m, depth + 1);
    let upper = space_group(position_of, upper_half, spacings_m, depth + 1);
    let (Some(lower), Some(upper)) = (lower, upper) else { return lower.or(upper) };
    let hidden = lower.min(upper);
    let shown = lower.max(upper);
    spacings_m[hidden] = spacings_m[hidden].max(position_of(hidden).distance(position_of(shown)) as f32);
    // A point must stay visible for at least as long as any point that it represents.
    spacings_m[shown] = spacings_m[shown].max(spacings_m[hidden]);
    Some(shown)
}
