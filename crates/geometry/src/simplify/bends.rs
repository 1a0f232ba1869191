//! The Wang-Müller method: removes whole bends, the smallest first, so that the bends that stay keep their curve.
//!
//! A *bend* is a run of vertices that all turn the same way, together with one more vertex at each end.

use glam::DVec2;

use super::linked_arcs::LinkedArcs;
use crate::plane::{farthest_from_chord, signed_area};
use crate::point_index::PointIndex;
use crate::shortcut::Stretch;

/// A stage ends when a round removes no more than one vertex for this many points of the map.
const MAX_POINTS_PER_REMOVAL: usize = 50;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// A bend is removed whole or not at all.
    WholeBends,
    /// A bend that cannot be removed whole is thinned by Douglas-Peucker.
    SplitBends,
}

/// Removes bends until `quota` vertices are gone, or until further rounds gain too little. Returns how many vertices
/// were removed.
///
/// Vertices are counted as in the input, so a point on a shared border counts once for each path that has it.
pub(super) fn remove(arcs: &LinkedArcs, quota: usize) -> usize {
    let mut removed = 0;
    for stage in [Stage::WholeBends, Stage::SplitBends] {
        loop {
            let mut bends = bends_by_area(arcs);
            // Removing small bends merges their neighbours into new ones, which must be weighed before large bends go.
            if quota != usize::MAX && stage == Stage::WholeBends {
                bends.truncate(bends.len().div_ceil(2));
            }
            let obstacles = arcs.obstacle_index();
            let removed_in_round = remove_in_one_round(arcs, &obstacles, bends, stage, quota - removed);
            removed += removed_in_round;
            if removed_in_round * MAX_POINTS_PER_REMOVAL <= obstacles.len() {
                break;
            }
        }
    }
    removed
}

/// Tries each of `bends` once, and returns how many of the input's vertices were removed. That is at most `quota`.
fn remove_in_one_round(
    arcs: &LinkedArcs,
    obstacles: &PointIndex,
    bends: Vec<Stretch>,
    stage: Stage,
    quota: usize,
) -> usize {
    // The ends of this round's shortcuts. A bend with one of them inside it has changed its shape since it was weighed.
    let mut is_shortcut_end = vec![false; arcs.network.arcs.points.len()];
    let mut scratch = Vec::new();
    let mut removed = 0;
    for bend in bends {
        let mut pending = vec![bend];
        while let Some(stretch) = pending.pop() {
            if !arcs.is_kept(stretch.first) || !arcs.is_kept(stretch.last) {
                continue;
            }
            let points: Vec<u32> = arcs.kept_within(stretch).collect();
            let interior = &points[1..points.len() - 1];
            if interior.is_empty() {
                continue;
            }
            let is_unchanged = !interior.iter().any(|&point| is_shortcut_end[point as usize]);
            let fits_quota = interior.len() * arcs.vertices_per_point(stretch) <= quota - removed;
            if is_unchanged
                && fits_quota
                && let Ok(vertices) = arcs.straighten(stretch, obstacles, &mut scratch)
            {
                removed += vertices;
                is_shortcut_end[stretch.first as usize] = true;
                is_shortcut_end[stretch.last as usize] = true;
            } else if stage == Stage::SplitBends {
                // Never splitting very near an end keeps the recursion shallow.
                let margin = (points.len() / 16).max(1);
                let positions: Vec<DVec2> = points.iter().map(|&point| arcs.position(point)).collect();
                let (farthest, _) = farthest_from_chord(&positions, margin..points.len() - margin, DVec2::ONE);
                pending.extend(stretch.split_at(points[farthest]));
            }
        }
    }
    removed
}

/// All the bends of the map as it stands, from the smallest area to the largest.
fn bends_by_area(arcs: &LinkedArcs) -> Vec<Stretch> {
    let mut bends = Vec::new();
    let mut points = Vec::new();
    let mut positions = Vec::new();
    for span in arcs.network.leading_spans() {
        points.clear();
        points.extend(arcs.kept_within(span));
        positions.clear();
        positions.extend(points.iter().map(|&point| arcs.position(point)));
        for [first, last] in bends_of(&positions) {
            let area_m2 = signed_area(&positions[first..=last]).abs() * arcs.network.scale.at(positions[first]).area();
            bends.push((area_m2, arcs.stretch(points[first], points[last])));
        }
    }
    bends.sort_by(|(one, _), (other, _)| one.total_cmp(other));
    bends.into_iter().map(|(_, bend)| bend).collect()
}

/// The indices of the first and last vertex of each bend of `chain`. Consecutive bends overlap by one segment.
pub(super) fn bends_of(chain: &[DVec2]) -> impl Iterator<Item = [usize; 2]> {
    let turns_left =
        |vertex: usize| (chain[vertex] - chain[vertex - 1]).perp_dot(chain[vertex + 1] - chain[vertex]) > 0.0;
    let ends_run = move |&vertex: &usize| vertex + 2 == chain.len() || turns_left(vertex) != turns_left(vertex + 1);
    let mut first = 0;
    (1..chain.len() - 1).filter(ends_run).map(move |last_turn| {
        let bend = [first, last_turn + 1];
        first = last_turn;
        bend
    })
}
