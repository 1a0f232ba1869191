//! Gives away *specks*: the narrow scraps that removing overlaps has cut off a polygon.

use rustc_hash::{FxHashMap, FxHashSet};

use super::outlines::connected_groups;
use super::overlay::Overlay;

/// Gives each speck to the neighbour that has the longest border with it. `original_faces` lists the faces that each
/// feature covered before overlaps were removed and gaps were closed.
///
/// Where a polygon has fallen into parts, the largest part stays, and each other part is a speck if it is narrow. The
/// narrow rim that is left of a wide polygon is a speck too, if other features have taken most of that polygon.
pub(super) fn give_away(overlay: &mut Overlay, original_faces: &FxHashMap<u32, Vec<u32>>) {
    if overlay.cleaner.snap_m == 0.0 {
        return;
    }
    for (feature, faces) in overlay.faces_by_owner() {
        let original_faces = original_faces.get(&feature).map_or(&[][..], Vec::as_slice);
        if faces == original_faces {
            continue;
        }
        for face in faces_in_specks(overlay, &faces, original_faces) {
            let is_one_other_feature = |owners: &[u32]| owners.len() == 1 && owners != [feature];
            let new_owners = overlay.longest_neighbours(face, is_one_other_feature).min().map(<[u32]>::to_vec);
            if let Some(new_owners) = new_owners
                && overlay.owners_of(face) == [feature]
            {
                overlay.owners[face as usize] = new_owners;
            }
        }
    }
}

/// Returns the `faces` of one feature that are part of a speck.
fn faces_in_specks(overlay: &Overlay, faces: &[u32], original_faces: &[u32]) -> Vec<u32> {
    let removes_all_overlaps = overlay.cleaner.removes_all_overlaps;
    let parts = connected_groups(&overlay.faces, faces);
    if parts.len() == 1 && !removes_all_overlaps {
        return Vec::new();
    }
    let original_parts = connected_groups(&overlay.faces, original_faces);
    let mut original_part_of_face = FxHashMap::default();
    for (index, part) in original_parts.iter().enumerate() {
        original_part_of_face.extend(part.iter().map(|&face| (face, index)));
    }
    let area_m2 = |part: &[u32]| part.iter().map(|&face| overlay.area_m2(face)).sum::<f64>();
    let mut largest_first: Vec<(f64, Vec<u32>)> = parts.into_iter().map(|part| (area_m2(&part), part)).collect();
    largest_first.sort_by(|(one, _), (other, _)| other.total_cmp(one));

    let mut matched_originals = FxHashSet::default();
    let mut specks = Vec::new();
    for (part_area_m2, part) in largest_first {
        // Each original part is continued by the largest part that is left of it. A scrap continues none, so `all`
        // below is true for it.
        let origins = part.iter().filter_map(|face| original_part_of_face.get(face).copied());
        let continued_originals: Vec<usize> = origins.filter(|&index| matched_originals.insert(index)).collect();
        let is_only_rim_of = |&index: &usize| {
            let original = &original_parts[index];
            removes_all_overlaps && 2.0 * part_area_m2 < area_m2(original) && !overlay.is_narrow(original)
        };
        if continued_originals.iter().all(is_only_rim_of) && overlay.is_narrow(&part) {
            specks.extend(part);
        }
    }
    specks
}
