//! Which features cover each face.

use std::collections::VecDeque;

use super::faces::{Faces, OUTSIDE};
use super::linework::Linework;
use crate::paths::PathKind;

/// How often a ring winds round a face, or passes along an arc.
#[derive(Clone, Copy)]
struct Winding {
    ring: usize,
    turns: i32,
}

/// The features of each face, in order.
///
/// A ring holds all that it winds round, so both lobes of a figure of eight count. A polygon is its shell less its
/// holes, and a hole that is wholly outside its shell is a polygon of its own.
pub(super) fn of_faces(linework: &Linework, faces: &Faces) -> Vec<Vec<u32>> {
    let (rings, windings) = (&linework.rings.paths, windings(linework, faces));
    let mut shell_of: Vec<usize> = Vec::with_capacity(rings.len());
    for (index, ring) in rings.iter().enumerate() {
        shell_of.push(shell_of.last().copied().filter(|_| ring.kind == PathKind::Hole).unwrap_or(index));
    }
    let mut is_hole = vec![false; rings.len()];
    for around in &windings {
        for &Winding { ring, .. } in around.iter().filter(|own| shell_of[own.ring] != own.ring) {
            is_hole[ring] |= around.iter().any(|other| other.ring == shell_of[ring]);
        }
    }
    let owners = |around: &Vec<Winding>| {
        let is_cut_out = |shell: usize| around.iter().any(|own| is_hole[own.ring] && shell_of[own.ring] == shell);
        let shells = around.iter().filter(|own| !is_hole[own.ring] && !is_cut_out(own.ring));
        let mut features: Vec<u32> = shells.map(|own| rings[own.ring].feature).collect();
        features.sort_unstable();
        features.dedup();
        features
    };
    windings.iter().map(owners).collect()
}

/// The rings that wind round each face, as they are counted on the way in from outside.
fn windings(Linework { rings, arcs, .. }: &Linework, faces: &Faces) -> Vec<Vec<Winding>> {
    let mut along: Vec<Vec<Winding>> = vec![Vec::new(); arcs.count()];
    for ring in 0..rings.paths.len() {
        for used in arcs.of_path(ring) {
            along[used.arc as usize].push(Winding { ring, turns: if used.reversed { -1 } else { 1 } });
        }
    }
    let (mut windings, mut is_known) = (vec![Vec::<Winding>::new(); faces.count()], vec![false; faces.count()]);
    is_known[OUTSIDE as usize] = true;
    let mut open = VecDeque::from([OUTSIDE]);
    while let Some(face) = open.pop_front() {
        for &side in faces.sides(face) {
            let beyond = faces.right(side);
            if std::mem::replace(&mut is_known[beyond as usize], true) {
                continue;
            }
            let mut around = windings[face as usize].clone();
            for &Winding { ring, turns } in &along[side.arc()] {
                let turns = if side.is_reversed() { turns } else { -turns };
                match around.iter_mut().find(|own| own.ring == ring) {
                    Some(own) => own.turns += turns,
                    None => around.push(Winding { ring, turns }),
                }
            }
            around.retain(|own| own.turns != 0);
            windings[beyond as usize] = around;
            open.push_back(beyond);
        }
    }
    windings
}
