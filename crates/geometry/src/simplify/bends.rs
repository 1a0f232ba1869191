//! Wang-Müller: removes whole bends, the smallest first, so that those that stay keep their curve.

use glam::DVec2;

use super::linked_arcs::Chains;
use crate::plane::signed_area;
use crate::shortcut::{Stretch, farthest};

/// Removes bends until `quota` of the file's vertices are gone, or a round gains too little to go on.
pub(super) fn remove(chains: &Chains, quota: usize) -> usize {
    let (mut removed, mut chain) = (0, Vec::new());
    let mut touched = vec![false; chains.network.pinned.len()];
    // The first stage only takes whole bends. The second thins those that stay, by Douglas-Peucker.
    for split_refused in [false, true] {
        loop {
            let (obstacles, before) = (chains.obstacles(), removed);
            let mut bends = bends(chains);
            bends.sort_by(|a, b| a.0.total_cmp(&b.0));
            // Small bends merge into new ones, which must be weighed before large ones go.
            if quota != usize::MAX && !split_refused {
                bends.truncate(bends.len().div_ceil(2));
            }
            touched.fill(false);
            for (_, bend) in bends {
                let mut open = vec![bend];
                while let Some(stretch) = open.pop() {
                    if !chains.is_kept(stretch.first) || !chains.is_kept(stretch.last) {
                        continue;
                    }
                    let points: Vec<u32> = chains.within(stretch).collect();
                    let inner = &points[1..points.len() - 1];
                    if inner.is_empty() {
                        continue;
                    }
                    let may_go = !inner.iter().any(|&point| touched[point as usize])
                        && inner.len() * chains.weight(stretch) <= quota - removed;
                    if let Some(Ok(weight)) = may_go.then(|| chains.straighten(stretch, &obstacles, &mut chain)) {
                        removed += weight;
                        touched[stretch.first as usize] = true;
                        touched[stretch.last as usize] = true;
                    } else if split_refused {
                        let positions: Vec<_> = points.iter().map(|&point| chains.position(point)).collect();
                        let margin = (points.len() / 16).max(1);
                        open.extend(
                            stretch.split_at(points[farthest(&positions, margin..points.len() - margin, DVec2::ONE).0]),
                        );
                    }
                }
            }
            if (removed - before) * 50 <= obstacles.len() {
                break;
            }
        }
    }
    removed
}

/// Every bend of the map, with its area.
fn bends(chains: &Chains) -> Vec<(f64, Stretch)> {
    let (mut bends, mut points, mut positions) = (Vec::new(), Vec::new(), Vec::new());
    for span in chains.network.leading_spans() {
        points.clear();
        points.extend(chains.within(span));
        positions.clear();
        positions.extend(points.iter().map(|&point| chains.position(point)));
        bends.extend(bends_of(&positions).map(|[first, last]| {
            let scale = chains.network.scale.at(positions[first]).area();
            (signed_area(&positions[first..=last]).abs() * scale, chains.stretch(points[first], points[last]))
        }));
    }
    bends
}

/// The first and last vertex of each bend: a run of vertices that turn the same way, and one more at each end.
pub(super) fn bends_of(chain: &[DVec2]) -> impl Iterator<Item = [usize; 2]> {
    let turns_left = |i: usize| (chain[i] - chain[i - 1]).perp_dot(chain[i + 1] - chain[i]) > 0.0;
    let ends = (1..chain.len() - 1).filter(move |&i| i + 2 == chain.len() || turns_left(i) != turns_left(i + 1));
    ends.scan(0, |first, i| Some([std::mem::replace(first, i), i + 1]))
}
