//! Which features cover each face.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::faces::{Faces, OUTSIDE};
use super::linework::Linework;

/// How often a ring winds round a face, or passes along an arc.
#[derive(Clone, Copy)]
struct Winding {
    ring: usize,
    turns: i32,
}

/// What a ring does to the faces that it holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Role {
    /// It takes them into, or out of, the polygon whose first ring has this index.
    InPolygon(usize),
    /// It is listed as a hole of a shell that it does not meet. It takes them into, or out of, its whole feature.
    Stray,
    /// Nothing, since it repeats another ring.
    Repeated,
}

/// The features of each face, in order.
///
/// A ring holds all that it winds round, so both lobes of a figure of eight count. A polygon is what an odd number of its
/// rings hold, in whichever order they are listed, and a feature is the union of its polygons.
pub(super) fn of_faces(linework: &Linework, faces: &Faces) -> Vec<Vec<u32>> {
    let windings = windings(linework, faces);
    let roles = roles(linework, &windings);
    let owners = |around: &Vec<Winding>| {
        let mut rings: Vec<(u32, Role)> =
            around.iter().map(|winding| (linework.rings.paths[winding.ring].feature, roles[winding.ring])).collect();
        rings.sort_unstable();
        let by_feature = rings.chunk_by(|(one, _), (other, _)| one == other);
        by_feature.filter(|rings| covers(rings)).map(|rings| rings[0].0).collect()
    };
    windings.iter().map(owners).collect()
}

/// Whether a feature covers a face that these of its `rings` hold. They are sorted.
fn covers(rings: &[(u32, Role)]) -> bool {
    let odd_roles = || rings.chunk_by(PartialEq::eq).filter(|alike| alike.len() % 2 == 1).map(|alike| alike[0].1);
    odd_roles().any(|role| matches!(role, Role::InPolygon(_))) != odd_roles().any(|role| role == Role::Stray)
}

/// The role of each ring.
fn roles(Linework { rings, arcs, .. }: &Linework, windings: &[Vec<Winding>]) -> Vec<Role> {
    let mut shell_of: Vec<usize> = Vec::with_capacity(rings.paths.len());
    for part in rings.parts() {
        shell_of.extend(std::iter::repeat_n(shell_of.len(), part.len()));
    }
    let initial_role = |ring: usize| if shell_of[ring] == ring { Role::InPolygon(ring) } else { Role::Stray };
    let mut roles: Vec<Role> = (0..shell_of.len()).map(initial_role).collect();
    for around in windings {
        for &Winding { ring, .. } in around {
            if roles[ring] == Role::Stray && around.iter().any(|other| other.ring == shell_of[ring]) {
                roles[ring] = Role::InPolygon(shell_of[ring]);
            }
        }
    }

    let mut seen = FxHashSet::default();
    let (strays, others): (Vec<usize>, Vec<usize>) = (0..roles.len()).partition(|&ring| roles[ring] == Role::Stray);
    for ring in others.into_iter().chain(strays) {
        let feature = rings.paths[ring].feature;
        let mut course: Vec<u32> = arcs.of_path(ring).iter().map(|used| used.arc).collect();
        course.sort_unstable();
        if !seen.insert((feature, roles[ring], course.clone())) {
            roles[ring] = Role::Repeated;
        }
        // A stray ring may repeat one of any polygon.
        seen.insert((feature, Role::Stray, course));
    }
    roles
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
