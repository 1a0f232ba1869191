//! Gives away the specks that the removal of overlaps has cut off their polygons.

use rustc_hash::{FxHashMap, FxHashSet};

use super::outlines;
use super::overlay::Overlay;

/// `former` has the faces of each feature before any was given away.
///
/// Where a polygon has fallen into parts, the largest stays, and each other goes to a neighbour if it is narrow. So does
/// the narrow rim that is left of a wide polygon which others have taken.
pub(super) fn give_away(overlay: &mut Overlay, former: &FxHashMap<u32, Vec<u32>>) {
    if overlay.cleaner.snap_m == 0.0 {
        return;
    }
    for (feature, faces) in overlay.faces_by_owner() {
        let former_faces = former.get(&feature).map_or(&[][..], Vec::as_slice);
        if faces == former_faces {
            continue;
        }
        for face in specks(overlay, &faces, former_faces) {
            let is_other_feature = |owners: &[u32]| owners.len() == 1 && owners != [feature];
            let heir = overlay.longest_neighbours(face, is_other_feature).min().map(<[u32]>::to_vec);
            if let Some(heir) = heir
                && overlay.owners_of(face) == [feature]
            {
                overlay.owners[face as usize] = heir;
            }
        }
    }
}

/// The faces of one feature that are in specks.
fn specks(overlay: &Overlay, faces: &[u32], former_faces: &[u32]) -> Vec<u32> {
    let parts = outlines::groups(&overlay.faces, faces);
    if parts.len() == 1 && !overlay.cleaner.takes_all_overlaps {
        return Vec::new();
    }
    let area_m2 = |part: &[u32]| part.iter().map(|&face| overlay.area_m2(face)).sum::<f64>();
    let former_parts = outlines::groups(&overlay.faces, former_faces);
    let mut former_part_of = FxHashMap::default();
    for (index, part) in former_parts.iter().enumerate() {
        former_part_of.extend(part.iter().map(|&face| (face, index)));
    }
    let mut parts: Vec<(f64, Vec<u32>)> = parts.into_iter().map(|part| (area_m2(&part), part)).collect();
    parts.sort_by(|(one, _), (other, _)| other.total_cmp(one));

    let mut seen = FxHashSet::default();
    let mut specks = Vec::new();
    for (part_area_m2, part) in parts {
        let origins = part.iter().filter_map(|face| former_part_of.get(face)).filter(|&&index| seen.insert(index));
        let largest_of: Vec<&[u32]> = origins.map(|&index| &former_parts[index][..]).collect();
        let is_rim_of = |former: &&[u32]| {
            overlay.cleaner.takes_all_overlaps && 2.0 * part_area_m2 < area_m2(former) && !overlay.is_narrow(former)
        };
        if largest_of.iter().all(is_rim_of) && overlay.is_narrow(&part) {
            specks.extend(part);
        }
    }
    specks
}
