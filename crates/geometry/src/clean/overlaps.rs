//! Takes overlaps away from all but one of their features.

use std::cmp::Reverse;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::overlay::Overlay;

/// How much ground a feature has.
#[derive(Default)]
struct Holding {
    area_m2: f64,
    /// The part of the area that is in narrow overlaps.
    narrow_area_m2: f64,
    /// How many faces it still has.
    faces: usize,
}

/// Removes the narrow overlaps, or all if the cleaner says so. Returns how many faces changed their owners.
pub(super) fn remove(overlay: &mut Overlay) -> usize {
    let overlaps: Vec<u32> = overlay.all_faces().filter(|&face| overlay.owners_of(face).len() > 1).collect();
    let narrow = narrow_overlaps(overlay, &overlaps);
    let takes_wide_ones = overlay.cleaner.takes_all_overlaps && !overlaps.is_empty();
    if narrow.is_empty() && !takes_wide_ones {
        return 0;
    }
    let mut removal = Removal::new(overlay, narrow);

    // A face goes to a neighbour with fewer owners, which by then is settled.
    let mut pending: Vec<u32> = overlaps.iter().copied().filter(|face| removal.narrow.contains(face)).collect();
    pending.sort_by_key(|&face| removal.overlay.owners_of(face).len());
    pending.retain(|&face| !removal.settle_narrow(face, false));
    for face in pending {
        removal.settle_narrow(face, true);
    }
    if takes_wide_ones {
        for face in overlaps {
            let smallest = removal.smallest(removal.overlay.owners_of(face));
            removal.set_owners(face, smallest);
        }
    }
    removal.changed.len()
}

/// How many pairs of features overlap.
pub(super) fn count_pairs(overlay: &Overlay) -> usize {
    let mut pairs = FxHashSet::default();
    for owners in overlay.all_faces().map(|face| overlay.owners_of(face)) {
        for (index, &later) in owners.iter().enumerate() {
            pairs.extend(owners[..index].iter().map(|&earlier| (earlier, later)));
        }
    }
    pairs.len()
}

fn is_subset(some: &[u32], all: &[u32]) -> bool {
    some.len() <= all.len() && some.iter().all(|feature| all.binary_search(feature).is_ok())
}

/// The faces among `overlaps` whose owners have only narrow ground in common there.
///
/// A narrow face alone does not show that. The borders of other features can cut a wide overlap into strips, as nested
/// contours do.
fn narrow_overlaps(overlay: &Overlay, overlaps: &[u32]) -> FxHashSet<u32> {
    if overlay.cleaner.snap_m == 0.0 {
        return FxHashSet::default();
    }
    let mut candidates: Vec<u32> = overlaps.par_iter().copied().filter(|&face| overlay.is_narrow(&[face])).collect();
    candidates.sort_by_key(|&face| Reverse(overlay.owners_of(face).len()));
    let mut narrow: FxHashSet<u32> = candidates.iter().copied().collect();
    for face in candidates {
        let common = common_ground(overlay, face, &narrow);
        if common.is_none_or(|faces| faces.len() > 1 && !overlay.is_narrow(&faces)) {
            narrow.remove(&face);
        }
    }
    narrow
}

/// The connected faces that all the owners of `face` cover. `None` if one of them is not among the `narrow` ones.
fn common_ground(overlay: &Overlay, face: u32, narrow: &FxHashSet<u32>) -> Option<Vec<u32>> {
    let mut found = vec![face];
    let mut seen = FxHashSet::from_iter([face]);
    let mut visited = 0;
    while let Some(&current) = found.get(visited) {
        for other in overlay.neighbours_of(current) {
            if seen.insert(other) && is_subset(overlay.owners_of(face), overlay.owners_of(other)) {
                found.push(*narrow.get(&other)?);
            }
        }
        visited += 1;
    }
    Some(found)
}

struct Removal<'a, 'b> {
    overlay: &'a mut Overlay<'b>,
    narrow: FxHashSet<u32>,
    holdings: FxHashMap<u32, Holding>,
    /// The faces that have lost owners.
    changed: FxHashSet<u32>,
}

impl<'a, 'b> Removal<'a, 'b> {
    fn new(overlay: &'a mut Overlay<'b>, narrow: FxHashSet<u32>) -> Self {
        let covered: Vec<u32> = overlay.all_faces().filter(|&face| !overlay.owners_of(face).is_empty()).collect();
        let areas_m2: Vec<f64> = covered.par_iter().map(|&face| overlay.area_m2(face)).collect();
        let mut holdings: FxHashMap<u32, Holding> = FxHashMap::default();
        for (face, area_m2) in covered.into_iter().zip(areas_m2) {
            for &owner in overlay.owners_of(face) {
                let holding = holdings.entry(owner).or_default();
                holding.area_m2 += area_m2;
                holding.faces += 1;
                if narrow.contains(&face) {
                    holding.narrow_area_m2 += area_m2;
                }
            }
        }
        Self { overlay, narrow, holdings, changed: FxHashSet::default() }
    }

    /// Gives a narrow overlap to fewer features, and returns whether it could.
    ///
    /// Of two with equally long borders the earlier takes it, and so keeps its course. As the `last_resort`, the face goes
    /// to a neighbour that did not cover it, or to its first owner.
    fn settle_narrow(&mut self, face: u32, last_resort: bool) -> bool {
        let overlay = &*self.overlay;
        let owners = overlay.owners_of(face);
        let is_wide = |other: u32| overlay.owners_of(other).len() > 1 && !self.narrow.contains(&other);
        let borders_on_wide_overlap = overlay.neighbours_of(face).any(is_wide);
        let small: Vec<u32> = owners.iter().copied().filter(|&owner| self.is_small(owner)).collect();

        let heirs = if small.is_empty() {
            let are_fewer = |others: &[u32]| others.len() < owners.len() && is_subset(others, owners);
            let mut heirs = overlay.longest_neighbours(face, are_fewer).min();
            if heirs.is_none() && last_resort && !borders_on_wide_overlap {
                heirs = overlay.longest_neighbours(face, |others| others.len() == 1).min().or(Some(&owners[..1]));
            }
            heirs.map(<[u32]>::to_vec)
        } else if borders_on_wide_overlap {
            // A hole in the features below would leave their own overlap narrower, and next to be removed.
            None
        } else {
            let has_no_other_face = |owner: &u32| self.holdings[owner].faces == 1;
            let dependent: Vec<u32> = small.iter().copied().filter(has_no_other_face).collect();
            Some(if dependent.is_empty() { self.smallest(&small) } else { dependent })
        };
        let Some(heirs) = heirs else { return false };
        self.set_owners(face, heirs);
        true
    }

    /// Whether a feature would lose most of its ground with the narrow overlaps. Such a one keeps them.
    fn is_small(&self, feature: u32) -> bool {
        let holding = &self.holdings[&feature];
        holding.faces == 1 || 2.0 * holding.narrow_area_m2 > holding.area_m2
    }

    /// The smallest of `features`, as the only owner of a face.
    fn smallest(&self, features: &[u32]) -> Vec<u32> {
        let area_m2 = |feature: &u32| self.holdings[feature].area_m2;
        Vec::from_iter(features.iter().copied().min_by(|a, b| area_m2(a).total_cmp(&area_m2(b))))
    }

    fn set_owners(&mut self, face: u32, owners: Vec<u32>) {
        if owners == self.overlay.owners_of(face) {
            return;
        }
        for &owner in &owners {
            self.holdings.entry(owner).or_default().faces += 1;
        }
        for former in std::mem::replace(&mut self.overlay.owners[face as usize], owners) {
            self.holdings.entry(former).or_default().faces -= 1;
        }
        self.changed.insert(face);
    }
}
