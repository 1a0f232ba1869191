//! Finds crossings and invalid rings.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Fault, FaultKind};
use crate::network::NodedMap;
use crate::network::contacts::{self, Contact};
use crate::paths::{Path, PathKind, Paths};
use crate::plane::crossing_point;
use crate::swept_region::SweptRegion;

/// The crossings and invalid rings of `map`, from which `noded` was built.
pub(super) fn find_faults(map: &Paths, noded: &NodedMap) -> Vec<Fault> {
    let mut faults = contact_faults(map, noded);
    faults.extend(ring_faults(map, noded));
    faults
}

/// The features of `map` that have an invalid ring, in ascending order.
pub(crate) fn features_with_invalid_rings(map: &Paths) -> Vec<u32> {
    let faults = find_faults(map, &NodedMap::new(map));
    let invalid_rings = faults.into_iter().filter(|fault| fault.kind == FaultKind::InvalidRing);
    let mut features: Vec<u32> = invalid_rings.filter_map(|fault| fault.features[0]).collect();
    features.sort_unstable();
    features.dedup();
    features
}

/// Finds the places where segments cross, and where a ring touches itself between its vertices.
fn contact_faults(map: &Paths, noded: &NodedMap) -> Vec<Fault> {
    let arcs = &noded.arcs;
    // Pairs of an arc and a path that runs along it, sorted by arc.
    let mut arc_paths: Vec<(usize, usize)> = Vec::new();
    for path in 0..map.paths.len() {
        arc_paths.extend(arcs.of_path(path).iter().map(|arc_use| (arc_use.arc as usize, path)));
    }
    arc_paths.sort_unstable();
    let paths_through = |point: u32| {
        let wanted_arc = arcs.arc_of(point);
        let from_wanted = &arc_paths[arc_paths.partition_point(|&(arc, _)| arc < wanted_arc)..];
        from_wanted.iter().take_while(move |&&(arc, _)| arc == wanted_arc).map(|&(_, path)| &map.paths[path])
    };

    let faults_at = |contact: Contact| {
        let ([first_point, second_point], position) = match contact {
            Contact::Touch { segment, point } => ([segment, point], arcs.points[point as usize]),
            Contact::Crossing([one, other]) => {
                ([one, other], crossing_point(arcs.segment(one as usize), arcs.segment(other as usize)))
            }
        };
        let mut faults = Vec::new();
        for one in paths_through(first_point) {
            for other in paths_through(second_point) {
                if let Some(kind) = kind_of_contact(contact, one, other) {
                    faults.push(Fault::between(kind, position, one.feature, other.feature));
                }
            }
        }
        faults
    };
    let contacts = contacts::find(&arcs.points, &noded.segments, noded.weld_tolerance, |_| true);
    contacts.into_par_iter().flat_map_iter(faults_at).collect()
}

/// The kind of fault that `contact` is for two paths that pass through it, if it is one. Different paths may touch.
fn kind_of_contact(contact: Contact, one: &Path, other: &Path) -> Option<FaultKind> {
    let are_rings_of_one_feature = one.is_ring() && other.is_ring() && one.feature == other.feature;
    match contact {
        Contact::Touch { .. } => (one.is_ring() && std::ptr::eq(one, other)).then_some(FaultKind::InvalidRing),
        Contact::Crossing(_) if are_rings_of_one_feature => Some(FaultKind::InvalidRing),
        Contact::Crossing(_) => Some(FaultKind::Crossing),
    }
}

/// Finds the rings that are open, have no area or pass through a vertex twice, and the holes that are outside their
/// shells.
fn ring_faults(map: &Paths, noded: &NodedMap) -> Vec<Fault> {
    let arcs = &noded.arcs;
    let mut faults = Vec::new();
    let mut seen = FxHashSet::default();
    let mut current_shell = None;
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_ring() && !path.range().is_empty()) {
        let ring = map.coords_of(path);
        seen.clear();
        let repeated_point = arcs.points_of_path(index).find(|&point| !seen.insert(arcs.vertices[point]));
        let mut fault_position = repeated_point.map(|point| arcs.points[point]);

        if path.kind == PathKind::Shell {
            current_shell = Some(SweptRegion::new(ring));
        } else if fault_position.is_none()
            && let Some(shell) = &mut current_shell
        {
            fault_position = vertex_outside_shell(ring, shell);
        }
        let is_degenerate = ring.first() != ring.last() || seen.len() < 3;
        if fault_position.is_none() && is_degenerate {
            fault_position = Some(ring[0]);
        }
        if let Some(position) = fault_position {
            faults.push(Fault::of_feature(FaultKind::InvalidRing, position, path.feature));
        }
    }
    faults
}

/// The first vertex of `hole` that is not on `shell` itself, if that vertex is outside the shell.
fn vertex_outside_shell(hole: &[DVec2], shell: &mut SweptRegion) -> Option<DVec2> {
    let (vertex, winding) = hole.iter().find_map(|&vertex| Some((vertex, shell.winding_number(vertex)?)))?;
    (winding == 0).then_some(vertex)
}
