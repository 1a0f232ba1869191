//! Takes each overlap, which is a face with several owners, away from all but one of them.

use std::cmp::Reverse;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::overlay::Overlay;

/// Removes the narrow overlaps, or all of them if the cleaner is set to. Returns how many faces changed their owners.
pub(super) fn remove(overlay: &mut Overlay) -> usize {
    let overlaps: Vec<u32> = overlay.all_faces().filter(|&face| overlay.owners_of(face).len() > 1).collect();
    let narrow = narrow_overlaps(overlay, &overlaps);
    let removes_wide = overlay.cleaner.removes_all_overlaps && !overlaps.is_empty();
    if narrow.is_empty() && !removes_wide {
        return 0;
    }
    let mut removal = OverlapRemoval::new(overlay, narrow);

    // A face goes to a neighbour that has fewer owners. In this order, that neighbour has been resolved already.
    let mut pending: Vec<u32> = overlaps.iter().copied().filter(|face| removal.narrow.contains(face)).collect();
    pending.sort_by_key(|&face| removal.overlay.owners_of(face).len());
    pending.retain(|&face| !removal.resolve_narrow(face, Attempt::First));
    for face in pending {
        removal.resolve_narrow(face, Attempt::LastResort);
    }
    if removes_wide {
        for face in overlaps {
            let smallest = removal.smallest_of(removal.overlay.owners_of(face));
            removal.set_owners(face, smallest);
        }
    }
    removal.changed.len()
}

/// The number of pairs of features that overlap.
pub(super) fn count_pairs(overlay: &Overlay) -> usize {
    let mut pairs = FxHashSet::default();
    for owners in overlay.all_faces().map(|face| overlay.owners_of(face)) {
        for (index, &later) in owners.iter().enumerate() {
            pairs.extend(owners[..index].iter().map(|&earlier| (earlier, later)));
        }
    }
    pairs.len()
}

/// Whether every one of `some` is among the sorted features `all`.
fn is_subset(some: &[u32], all: &[u32]) -> bool {
    some.len() <= all.len() && some.iter().all(|feature| all.binary_search(feature).is_ok())
}

/// The faces among `overlaps` where the ground that their owners have in common is narrow.
///
/// It is not enough for the face itself to be narrow. The borders of other features can cut a wide overlap into strips,
/// as nested contours do.
fn narrow_overlaps(overlay: &Overlay, overlaps: &[u32]) -> FxHashSet<u32> {
    if overlay.cleaner.snap_m == 0.0 {
        return FxHashSet::default();
    }
    let mut candidates: Vec<u32> = overlaps.par_iter().copied().filter(|&face| overlay.is_narrow(&[face])).collect();
    candidates.sort_by_key(|&face| Reverse(overlay.owners_of(face).len()));
    let mut narrow: FxHashSet<u32> = candidates.iter().copied().collect();
    for face in candidates {
        let common = shared_faces(overlay, face, &narrow);
        if common.is_none_or(|faces| faces.len() > 1 && !overlay.is_narrow(&faces)) {
            narrow.remove(&face);
        }
    }
    narrow
}

/// The faces that are connected to `face` and that all of its owners cover, or `None` if any of them is not `narrow`.
fn shared_faces(overlay: &Overlay, face: u32, narrow: &FxHashSet<u32>) -> Option<Vec<u32>> {
    let mut found = vec![face];
    let mut seen = FxHashSet::from_iter([face]);
    let mut visited = 0;
    while let Some(&current) = found.get(visited) {
        for neighbour in overlay.neighbours_of(current) {
            if seen.insert(neighbour) && is_subset(overlay.owners_of(face), overlay.owners_of(neighbour)) {
                if !narrow.contains(&neighbour) {
                    return None;
                }
                found.push(neighbour);
            }
        }
        visited += 1;
    }
    Some(found)
}

/// How much ground a feature covers.
#[derive(Default)]
struct FeatureExtent {
    /// The feature's area before any overlap was removed.
    area_m2: f64,
    /// The part of that area that is in narrow overlaps.
    narrow_area_m2: f64,
    /// The number of faces that the feature still covers.
    face_count: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// The face may go only to some of its own owners, and only if they also cover a neighbouring face.
    First,
    /// Failing that, it may go to a neighbour that did not cover it, or to its first owner.
    LastResort,
}

struct OverlapRemoval<'a, 'b> {
    overlay: &'a mut Overlay<'b>,
    /// The faces that are narrow overlaps.
    narrow: FxHashSet<u32>,
    extents: FxHashMap<u32, FeatureExtent>,
    /// The faces whose owners have changed.
    changed: FxHashSet<u32>,
}

impl<'a, 'b> OverlapRemoval<'a, 'b> {
    fn new(overlay: &'a mut Overlay<'b>, narrow: FxHashSet<u32>) -> Self {
        let covered: Vec<u32> = overlay.all_faces().filter(|&face| !overlay.owners_of(face).is_empty()).collect();
        let areas_m2: Vec<f64> = covered.par_iter().map(|&face| overlay.area_m2(face)).collect();
        let mut extents: FxHashMap<u32, FeatureExtent> = FxHashMap::default();
        for (face, area_m2) in covered.into_iter().zip(areas_m2) {
            for &owner in overlay.owners_of(face) {
                let extent = extents.entry(owner).or_default();
                extent.area_m2 += area_m2;
                extent.face_count += 1;
                if narrow.contains(&face) {
                    extent.narrow_area_m2 += area_m2;
                }
            }
        }
        Self { overlay, narrow, extents, changed: FxHashSet::default() }
    }

    /// Tries to give a narrow overlap to fewer features, and returns whether it is now resolved.
    fn resolve_narrow(&mut self, face: u32, attempt: Attempt) -> bool {
        let Some(owners) = self.choose_owners(face, attempt) else { return false };
        self.set_owners(face, owners);
        true
    }

    /// The features that should cover the narrow overlap `face`, or `None` if this attempt cannot decide that.
    fn choose_owners(&self, face: u32, attempt: Attempt) -> Option<Vec<u32>> {
        let overlay = &*self.overlay;
        let owners = overlay.owners_of(face);
        let is_wide_overlap = |other: u32| overlay.owners_of(other).len() > 1 && !self.narrow.contains(&other);
        let borders_wide_overlap = overlay.neighbours_of(face).any(is_wide_overlap);

        let small_owners: Vec<u32> = owners.iter().copied().filter(|&owner| self.is_small(owner)).collect();
        if !small_owners.is_empty() {
            if borders_wide_overlap {
                // Cutting a hole in the other owners would narrow their own overlap, which the next pass would then
                // remove.
                return None;
            }
            let has_no_other_face = |owner: &u32| self.extents[owner].face_count == 1;
            let would_vanish: Vec<u32> = small_owners.iter().copied().filter(has_no_other_face).collect();
            return Some(if would_vanish.is_empty() { self.smallest_of(&small_owners) } else { would_vanish });
        }

        // Of two features with about equally long borders, the earlier takes the face, and so keeps its border.
        let are_fewer = |others: &[u32]| others.len() < owners.len() && is_subset(others, owners);
        if let Some(new_owners) = overlay.longest_neighbours(face, are_fewer).min() {
            return Some(new_owners.to_vec());
        }
        if attempt == Attempt::First || borders_wide_overlap {
            return None;
        }
        let any_neighbour = overlay.longest_neighbours(face, |others| others.len() == 1).min();
        Some(any_neighbour.unwrap_or(&owners[..1]).to_vec())
    }

    /// Whether a feature would lose most of its area if it gave up its narrow overlaps. Such a feature keeps them.
    fn is_small(&self, feature: u32) -> bool {
        let extent = &self.extents[&feature];
        extent.face_count == 1 || 2.0 * extent.narrow_area_m2 > extent.area_m2
    }

    /// A list of owners that holds just the smallest of `features`.
    fn smallest_of(&self, features: &[u32]) -> Vec<u32> {
        let area_m2 = |feature: &u32| self.extents[feature].area_m2;
        Vec::from_iter(features.iter().copied().min_by(|a, b| area_m2(a).total_cmp(&area_m2(b))))
    }

    fn set_owners(&mut self, face: u32, owners: Vec<u32>) {
        if owners == self.overlay.owners_of(face) {
            return;
        }
        for &owner in &owners {
            self.extents.entry(owner).or_default().face_count += 1;
        }
        for former_owner in std::mem::replace(&mut self.overlay.owners[face as usize], owners) {
            self.extents.entry(former_owner).or_default().face_count -= 1;
        }
        self.changed.insert(face);
    }
}
