//! Gives each narrow gap to one of the features round it.

use std::collections::VecDeque;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::faces::OUTSIDE;
use super::overlay::Overlay;
use crate::footprints::Footprints;
use crate::geo_types::to_polygon;
use crate::plane::Bounds;

/// Closes the narrow gaps, and returns how many there were. A gap that meets `skipped_footprints` stays open.
///
/// A gap goes to a single feature, so that no overlap grows. That is the feature with the longest border along the gap.
/// If two are about equally long, the later feature takes the gap, and so the earlier one keeps its border.
pub(super) fn close(overlay: &mut Overlay, skipped_footprints: &Footprints) -> usize {
    if overlay.cleaner.snap_m == 0.0 {
        return 0;
    }
    let gaps: Vec<u32> = overlay.all_faces().filter(|&face| is_gap(overlay, face, skipped_footprints)).collect();
    let narrow: Vec<u32> = gaps.into_par_iter().filter(|&face| overlay.is_narrow(&[face])).collect();
    merge_pieces_of_each_crack(overlay, &narrow);

    let mut queue: VecDeque<u32> = narrow.into_iter().filter(|&face| !overlay.faces.edges(face).is_empty()).collect();
    // Where cracks meet, a piece may have only bridges round it. It waits until a piece next to it has been filled.
    let mut waiting = FxHashSet::default();
    let mut closed_count = 0;
    while let Some(face) = queue.pop_front() {
        // A neighbour that has a single owner is preferred to an overlap.
        let candidates = overlay.longest_neighbours(face, |_| true);
        let Some((_, new_owner)) = candidates.map(|owners| (owners.len() == 1, owners[owners.len() - 1])).max() else {
            waiting.insert(face);
            continue;
        };
        overlay.owners[face as usize] = vec![new_owner];
        queue.extend(overlay.neighbours_of(face).filter(|neighbour| waiting.remove(neighbour)));
        closed_count += 1;
    }
    closed_count
}

/// Counts the gaps that are left. To do so, it merges the uncovered faces that only a bridge separates.
pub(super) fn count_remaining(overlay: &mut Overlay, skipped_footprints: &Footprints) -> usize {
    let is_uncovered = |&face: &u32| overlay.owners_of(face).is_empty();
    let bridged: Vec<[u32; 2]> = overlay.faces.face_pairs().filter(|pair| pair.iter().all(is_uncovered)).collect();
    overlay.faces.merge(bridged);
    overlay.all_faces().filter(|&face| is_gap(overlay, face, skipped_footprints)).count()
}

/// Whether `face` is enclosed and has no owner.
///
/// A hole that has the same features all round it is meant to be empty, and is not a gap. Nor is a face that meets
/// `skipped_footprints`, which are the polygons that are not being cleaned.
fn is_gap(overlay: &Overlay, face: u32, skipped_footprints: &Footprints) -> bool {
    if face == OUTSIDE || !overlay.owners_of(face).is_empty() {
        return false;
    }
    let mut neighbours = overlay.neighbours_of(face).map(|neighbour| overlay.owners_of(neighbour));
    let Some(first) = neighbours.next() else { return false };
    let is_plain_hole = !first.is_empty() && neighbours.all(|owners| owners == first);
    if is_plain_hole {
        return false;
    }
    if skipped_footprints.is_empty() {
        return true;
    }
    let rings = overlay.polygon_of(face);
    let bounds = Bounds::from_points(rings.iter().flatten().copied());
    !skipped_footprints.intersects(&to_polygon(rings.iter().map(Vec::as_slice)), bounds)
}

/// Merges the neighbouring faces among `pieces` that touch the same features, so that a whole crack goes to one of its
/// sides.
fn merge_pieces_of_each_crack(overlay: &mut Overlay, pieces: &[u32]) {
    let Overlay { linework, faces, .. } = &*overlay;
    let nodes_of = |face: u32| faces.edges(face).iter().map(|edge| edge.origin(&linework.arcs));
    let mut features_at_node: FxHashMap<u32, Vec<u32>> =
        pieces.iter().flat_map(|&piece| nodes_of(piece)).map(|node| (node, Vec::new())).collect();
    for face in overlay.all_faces() {
        for node in nodes_of(face) {
            if let Some(features) = features_at_node.get_mut(&node) {
                features.extend(overlay.owners_of(face));
            }
        }
    }

    let mut features_of_piece: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    for &piece in pieces {
        let mut features: Vec<u32> = nodes_of(piece).flat_map(|node| &features_at_node[&node]).copied().collect();
        features.sort_unstable();
        features.dedup();
        features_of_piece.insert(piece, features);
    }
    let are_one_crack = |[left, right]: &[u32; 2]| {
        features_of_piece.contains_key(left) && features_of_piece.get(left) == features_of_piece.get(right)
    };
    let to_merge: Vec<[u32; 2]> = faces.face_pairs().filter(are_one_crack).collect();
    overlay.faces.merge(to_merge);
}
