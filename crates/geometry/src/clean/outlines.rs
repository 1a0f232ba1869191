//! Turns faces into valid polygons.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::faces::{Faces, Side};
use crate::network::Arcs;
use crate::plane::signed_area;

/// Closed rings, the shell first.
pub type Rings = Vec<Vec<DVec2>>;

/// The polygon of one face. Its shell runs anticlockwise.
pub(super) fn polygon(arcs: &Arcs, faces: &Faces, face: u32) -> Rings {
    outline(arcs, faces, &[face], |other| other == face)
}

/// The polygons that `members` make up.
pub(super) fn polygons(arcs: &Arcs, faces: &Faces, members: &[u32]) -> Vec<Rings> {
    let all: FxHashSet<u32> = members.iter().copied().collect();
    groups(faces, members).iter().map(|group| outline(arcs, faces, group, |face| all.contains(&face))).collect()
}

/// The groups of `members` that hang together along arcs.
pub(super) fn groups(faces: &Faces, members: &[u32]) -> Vec<Vec<u32>> {
    let (mut left_over, mut groups): (FxHashSet<u32>, _) = (members.iter().copied().collect(), Vec::new());
    for &first in members {
        let (mut group, mut visited) = (Vec::from_iter(left_over.take(&first)), 0);
        while let Some(&face) = group.get(visited) {
            group.extend(faces.sides(face).iter().filter_map(|&side| left_over.take(&faces.right(side))));
            visited += 1;
        }
        groups.extend(Some(group).filter(|group| !group.is_empty()));
    }
    groups
}

fn outline(arcs: &Arcs, faces: &Faces, group: &[u32], is_inside: impl Fn(u32) -> bool) -> Rings {
    let sides = group.iter().flat_map(|&face| faces.sides(face)).filter(|&&side| !is_inside(faces.right(side)));
    let (mut seen, mut rings) = (FxHashSet::default(), Vec::new());
    for &first in sides {
        // A valid ring passes no node twice, so each loop is cut off as it closes.
        let (mut side, mut trail, mut left_at) = (first, Vec::<Side>::new(), FxHashMap::default());
        while seen.insert(side) {
            left_at.insert(side.origin(arcs), trail.len());
            trail.push(side);
            if let Some(&start) = left_at.get(&side.twin().origin(arcs)) {
                let end = side.onward(arcs).last();
                let mut ring = Vec::from_iter(end);
                for side in trail.drain(start..) {
                    left_at.remove(&side.origin(arcs));
                    ring.extend(side.onward(arcs));
                }
                rings.push(ring);
            }
            side = faces.next_on_outline(side, &is_inside);
        }
    }
    let areas: Vec<f64> = rings.iter().map(|ring| signed_area(ring)).collect();
    if let Some(shell) = (0..rings.len()).max_by(|&a, &b| areas[a].total_cmp(&areas[b])) {
        rings[..=shell].rotate_right(1);
    }
    rings
}
