//! Finds the *owners* of each face: the features that cover it.
//!
//! A ring contains everything that it winds round, so both lobes of a figure of eight count. A polygon covers whatever
//! an odd number of its rings contain, in whichever order they are listed. A feature covers the union of its polygons.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::faces::{Faces, OUTSIDE};
use super::linework::Linework;

/// How often a ring winds round a face, or how often it runs forwards along an arc.
#[derive(Clone, Copy)]
struct Winding {
    /// The index of the ring's path.
    ring: usize,
    turns: i32,
}

/// The effect of a ring on the faces that it contains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Role {
    /// The ring toggles them in the polygon whose first ring has this index.
    InPolygon(usize),
    /// The ring is listed as a hole of a shell that it does not overlap. It toggles them in its whole feature.
    Stray,
    /// The ring has no effect, because it repeats another.
    Duplicate,
}

/// The owners of each face, in ascending order.
pub(super) fn of_faces(linework: &Linework, faces: &Faces) -> Vec<Vec<u32>> {
    let windings = windings_by_face(linework, faces);
    let roles = ring_roles(linework, &windings);
    let owners_of_face = |windings: &Vec<Winding>| {
        let feature_and_role = |winding: &Winding| (linework.rings.paths[winding.ring].feature, roles[winding.ring]);
        let mut rings: Vec<(u32, Role)> = windings.iter().map(feature_and_role).collect();
        rings.sort_unstable();
        let by_feature = rings.chunk_by(|(one, _), (other, _)| one == other);
        by_feature.filter(|rings| feature_covers_face(rings)).map(|rings| rings[0].0).collect()
    };
    windings.iter().map(owners_of_face).collect()
}

/// Whether a feature covers a face, given the sorted roles of those of its `rings` that contain the face.
fn feature_covers_face(rings: &[(u32, Role)]) -> bool {
    let odd_roles = || rings.chunk_by(PartialEq::eq).filter(|same| same.len() % 2 == 1).map(|same| same[0].1);
    let is_in_a_polygon = odd_roles().any(|role| matches!(role, Role::InPolygon(_)));
    let is_toggled_by_strays = odd_roles().any(|role| role == Role::Stray);
    is_in_a_polygon != is_toggled_by_strays
}

/// The role of each ring. `windings` lists the rings that contain each face.
fn ring_roles(linework: &Linework, windings: &[Vec<Winding>]) -> Vec<Role> {
    let Linework { rings, arcs, .. } = linework;
    let mut shell_of: Vec<usize> = Vec::with_capacity(rings.paths.len());
    for polygon in rings.parts() {
        shell_of.extend(std::iter::repeat_n(shell_of.len(), polygon.len()));
    }

    // A hole is a stray until it is found to have a face in common with its shell.
    let initial_role = |ring: usize| if shell_of[ring] == ring { Role::InPolygon(ring) } else { Role::Stray };
    let mut roles: Vec<Role> = (0..shell_of.len()).map(initial_role).collect();
    for containing in windings {
        for &Winding { ring, .. } in containing {
            if roles[ring] == Role::Stray && containing.iter().any(|other| other.ring == shell_of[ring]) {
                roles[ring] = Role::InPolygon(shell_of[ring]);
            }
        }
    }

    let mut seen = FxHashSet::default();
    let (strays, others): (Vec<usize>, Vec<usize>) = (0..roles.len()).partition(|&ring| roles[ring] == Role::Stray);
    for ring in others.into_iter().chain(strays) {
        let feature = rings.paths[ring].feature;
        let mut ring_arcs: Vec<u32> = arcs.of_path(ring).iter().map(|arc_use| arc_use.arc).collect();
        ring_arcs.sort_unstable();
        if !seen.insert((feature, roles[ring], ring_arcs.clone())) {
            roles[ring] = Role::Duplicate;
        }
        // A stray is also a duplicate if it repeats a ring of any other polygon of its feature.
        seen.insert((feature, Role::Stray, ring_arcs));
    }
    roles
}

/// For each face, the rings that wind round it. They are counted by a breadth-first search from the outside, where none
/// does.
fn windings_by_face(linework: &Linework, faces: &Faces) -> Vec<Vec<Winding>> {
    let Linework { rings, arcs, .. } = linework;
    let mut along_arc: Vec<Vec<Winding>> = vec![Vec::new(); arcs.count()];
    for ring in 0..rings.paths.len() {
        for arc_use in arcs.of_path(ring) {
            along_arc[arc_use.arc as usize].push(Winding { ring, turns: if arc_use.reversed { -1 } else { 1 } });
        }
    }

    let mut windings: Vec<Vec<Winding>> = vec![Vec::new(); faces.count()];
    let mut is_visited = vec![false; faces.count()];
    is_visited[OUTSIDE as usize] = true;
    let mut queue = VecDeque::from([OUTSIDE]);
    while let Some(face) = queue.pop_front() {
        for &edge in faces.edges(face) {
            let neighbour = faces.right(edge);
            if std::mem::replace(&mut is_visited[neighbour as usize], true) {
                continue;
            }
            // Crossing a ring from its left to its right lowers its winding number by one.
            let mut neighbour_windings = windings[face as usize].clone();
            for &Winding { ring, turns } in &along_arc[edge.arc()] {
                let change = if edge.is_reversed() { turns } else { -turns };
                match neighbour_windings.iter_mut().find(|winding| winding.ring == ring) {
                    Some(winding) => winding.turns += change,
                    None => neighbour_windings.push(Winding { ring, turns: change }),
                }
            }
            neighbour_windings.retain(|winding| winding.turns != 0);
            windings[neighbour as usize] = neighbour_windings;
            queue.push_back(neighbour);
        }
    }
    windings
}
