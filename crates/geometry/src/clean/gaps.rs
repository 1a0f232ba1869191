//! Gives narrow gaps to a neighbour.

use std::collections::VecDeque;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::faces::OUTSIDE;
use super::outlines;
use super::overlay::Overlay;
use crate::footprints::{self, Footprints};
use crate::plane::Bounds;

/// Closes the narrow gaps, and returns how many they were.
///
/// A gap goes to one feature, so that no overlap grows. Of two with equally long borders the later takes it, and the
/// earlier keeps its course.
pub(super) fn close(overlay: &mut Overlay, passed_over: &Footprints) -> usize {
    if overlay.cleaner.snap_m == 0.0 {
        return 0;
    }
    let gaps: Vec<u32> = overlay.all_faces().filter(|&face| is_gap(overlay, face, passed_over)).collect();
    let narrow: Vec<u32> = gaps.into_par_iter().filter(|&face| overlay.is_narrow(&[face])).collect();
    join_pieces_of_one_crack(overlay, &narrow);

    let mut queue: VecDeque<u32> = narrow.into_iter().filter(|&face| !overlay.faces.sides(face).is_empty()).collect();
    // Where cracks meet, a piece may have only bridges round it. It waits until a piece beside it is filled.
    let mut waiting = FxHashSet::default();
    let mut closed = 0;
    while let Some(face) = queue.pop_front() {
        let neighbours = overlay.longest_neighbours(face, |_| true);
        let Some((_, heir)) = neighbours.map(|owners| (owners.len() == 1, owners[owners.len() - 1])).max() else {
            waiting.insert(face);
            continue;
        };
        overlay.owners[face as usize] = vec![heir];
        queue.extend(overlay.neighbours_of(face).filter(|other| waiting.remove(other)));
        closed += 1;
    }
    closed
}

/// Takes the bridges out of the bare ground that is left, and returns how many gaps that has.
pub(super) fn count_remaining(overlay: &mut Overlay, passed_over: &Footprints) -> usize {
    let is_bare = |&face: &u32| overlay.owners_of(face).is_empty();
    let bare: Vec<[u32; 2]> = overlay.faces.neighbours().filter(|pair| pair.iter().all(is_bare)).collect();
    overlay.faces.join(bare);
    overlay.all_faces().filter(|&face| is_gap(overlay, face, passed_over)).count()
}

/// Whether `face` is bare and enclosed. A hole that has the same polygons all round it is meant to be empty, and
/// the polygons that were `passed_over` keep their ground.
fn is_gap(overlay: &Overlay, face: u32, passed_over: &Footprints) -> bool {
    if face == OUTSIDE || !overlay.owners_of(face).is_empty() {
        return false;
    }
    let mut around = overlay.neighbours_of(face).map(|other| overlay.owners_of(other));
    let lies_between_polygons =
        around.next().is_some_and(|first| first.is_empty() || around.any(|owners| owners != first));
    if !lies_between_polygons || passed_over.is_empty() {
        return lies_between_polygons;
    }
    let rings = outlines::polygon(&overlay.linework.arcs, &overlay.faces, face);
    !passed_over.meet(
        &footprints::polygon(rings.iter().map(Vec::as_slice)),
        Bounds::from_points(rings.iter().flatten().copied()),
    )
}

/// Joins the neighbouring `pieces` that touch the same features, so that a whole crack goes to one of its sides.
fn join_pieces_of_one_crack(overlay: &mut Overlay, pieces: &[u32]) {
    let Overlay { linework, faces, .. } = &*overlay;
    let nodes_of = |face: u32| faces.sides(face).iter().map(|side| side.origin(&linework.arcs));
    let mut features_at: FxHashMap<u32, Vec<u32>> =
        pieces.iter().flat_map(|&piece| nodes_of(piece)).map(|node| (node, Vec::new())).collect();
    for face in overlay.all_faces() {
        for node in nodes_of(face) {
            if let Some(features) = features_at.get_mut(&node) {
                features.extend(overlay.owners_of(face));
            }
        }
    }
    let features_round = |piece: u32| {
        let mut features: Vec<u32> = nodes_of(piece).flat_map(|node| &features_at[&node]).copied().collect();
        features.sort_unstable();
        features.dedup();
        features
    };
    let touched: FxHashMap<u32, Vec<u32>> = pieces.iter().map(|&piece| (piece, features_round(piece))).collect();
    let are_alike = |[left, right]: &[u32; 2]| touched.contains_key(left) && touched.get(left) == touched.get(right);
    let alike: Vec<[u32; 2]> = faces.neighbours().filter(are_alike).collect();
    overlay.faces.join(alike);
}
