//! Crossings and invalid rings.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Fault, FaultKind, welded};
use crate::certificate::Swept;
use crate::network::Noded;
use crate::network::contacts::{self, Contact};
use crate::paths::{PathKind, Paths};
use crate::plane::crossing;

pub(super) fn faults(map: &Paths, noded: &Noded) -> Vec<Fault> {
    let mut found = of_contacts(map, noded);
    found.extend(of_rings(map, noded));
    found
}

/// Where segments cross, or a ring touches itself between its vertices.
fn of_contacts(map: &Paths, noded: &Noded) -> Vec<Fault> {
    let arcs = &noded.arcs;
    let uses =
        (0..map.paths.len()).flat_map(|path| arcs.of_path(path).iter().map(move |used| (used.arc as usize, path)));
    let mut uses: Vec<_> = uses.collect();
    uses.sort_unstable();
    let paths_through = |point: u32| {
        let arc = arcs.arc_of(point);
        let onward = uses[uses.partition_point(|&(own, _)| own < arc)..].iter();
        onward.take_while(move |&&(own, _)| own == arc).map(|&(_, path)| &map.paths[path])
    };
    let faults_of = |contact: Contact| {
        let ([first, second], at) = match contact {
            Contact::Touch { segment, point } => ([segment, point], arcs.points[point as usize]),
            Contact::Crossing([one, other]) => {
                ([one, other], crossing(arcs.segment(one as usize), arcs.segment(other as usize)))
            }
        };
        let mut found = Vec::new();
        for one in paths_through(first) {
            for other in paths_through(second) {
                let kind = match contact {
                    Contact::Touch { .. } if !(one.is_ring() && std::ptr::eq(one, other)) => continue,
                    _ if one.is_ring() && other.is_ring() && one.feature == other.feature => FaultKind::InvalidRing,
                    _ => FaultKind::Crossing,
                };
                found.push(Fault::new(kind, at, one.feature, other.feature));
            }
        }
        found
    };
    let all = contacts::find(&arcs.points, &noded.segments, noded.weld_tolerance, |_| true);
    all.into_par_iter().flat_map_iter(faults_of).collect()
}

/// The rings that are open, have no area or pass a vertex twice, and the holes that are outside their shells.
fn of_rings(map: &Paths, noded: &Noded) -> Vec<Fault> {
    let arcs = &noded.arcs;
    let (mut found, mut seen, mut shell) = (Vec::new(), FxHashSet::default(), None);
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_ring() && !path.range().is_empty()) {
        let ring = map.coords_of(path);
        seen.clear();
        let repeated =
            welded(noded, index).find(|&point| !seen.insert(arcs.vertices[point])).map(|point| arcs.points[point]);
        let is_degenerate = ring.first() != ring.last() || (seen.len() < 3 && repeated.is_none());
        let mut outside = None;
        if path.kind == PathKind::Shell {
            shell = Some(Swept::new(ring));
        } else if let Some(shell) = &mut shell {
            let first_off_the_shell = ring.iter().find_map(|&p| Some((p, shell.winding(p)?)));
            outside = first_off_the_shell.and_then(|(p, winding)| (winding == 0).then_some(p));
        }
        let at = repeated.or(outside).or(is_degenerate.then_some(ring[0]));
        found.extend(at.map(|at| Fault::new(FaultKind::InvalidRing, at, path.feature, path.feature)));
    }
    found
}
