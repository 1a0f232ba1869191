//! Turns sets of faces into valid polygons.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::faces::{Faces, HalfEdge};
use crate::network::Arcs;
use crate::plane::signed_area;

/// The rings of one polygon. The shell comes first, and each ring repeats its first vertex at its end.
pub type Rings = Vec<Vec<DVec2>>;

/// The polygon of a single face. Its shell runs anticlockwise.
pub(super) fn polygon_of_face(arcs: &Arcs, faces: &Faces, face: u32) -> Rings {
    trace_polygon(arcs, faces, &[face], |other| other == face)
}

/// The polygons that make up the union of the faces `members`. Their shells run anticlockwise.
pub(super) fn union_of_faces(arcs: &Arcs, faces: &Faces, members: &[u32]) -> Vec<Rings> {
    let member_set: FxHashSet<u32> = members.iter().copied().collect();
    let groups = connected_groups(faces, members);
    groups.iter().map(|group| trace_polygon(arcs, faces, group, |face| member_set.contains(&face))).collect()
}

/// Divides the faces `members` into groups that are connected along arcs. Touching at a node does not connect two
/// faces.
pub(super) fn connected_groups(faces: &Faces, members: &[u32]) -> Vec<Vec<u32>> {
    let mut ungrouped: FxHashSet<u32> = members.iter().copied().collect();
    let mut groups = Vec::new();
    for &first in members {
        if !ungrouped.remove(&first) {
            continue;
        }
        let mut group = vec![first];
        let mut visited = 0;
        while let Some(&face) = group.get(visited) {
            group.extend(faces.edges(face).iter().filter_map(|&edge| ungrouped.take(&faces.right(edge))));
            visited += 1;
        }
        groups.push(group);
    }
    groups
}

/// The rings round a connected `group` of faces. `is_inside` must accept those faces, and none of their other
/// neighbours.
fn trace_polygon(arcs: &Arcs, faces: &Faces, group: &[u32], is_inside: impl Fn(u32) -> bool) -> Rings {
    let all_edges = group.iter().flat_map(|&face| faces.edges(face));
    let mut seen = FxHashSet::default();
    let mut rings = Vec::new();
    for &first in all_edges.filter(|&&edge| !is_inside(faces.right(edge))) {
        // A valid ring never passes through a node twice. So whenever the trail returns to a node that is already on
        // it, the loop since that node is cut off as a ring.
        let mut trail: Vec<HalfEdge> = Vec::new();
        let mut trail_index_of_node = FxHashMap::default();
        let mut edge = first;
        while seen.insert(edge) {
            trail_index_of_node.insert(edge.origin(arcs), trail.len());
            trail.push(edge);
            if let Some(&loop_start) = trail_index_of_node.get(&edge.twin().origin(arcs)) {
                // The ring starts where the last edge of the loop ends.
                let mut ring = Vec::from_iter(edge.positions_after_origin(arcs).last());
                for loop_edge in trail.drain(loop_start..) {
                    trail_index_of_node.remove(&loop_edge.origin(arcs));
                    ring.extend(loop_edge.positions_after_origin(arcs));
                }
                rings.push(ring);
            }
            edge = faces.next_on_outline(edge, &is_inside);
        }
    }

    // The shell is the only ring that has a positive area.
    let areas: Vec<f64> = rings.iter().map(|ring| signed_area(ring)).collect();
    if let Some(shell) = (0..rings.len()).max_by(|&a, &b| areas[a].total_cmp(&areas[b])) {
        rings[..=shell].rotate_right(1);
    }
    rings
}
