//! Finds the *suspects*: the polygons near which simplification may have made a gap or an overlap grow.
//!
//! Only the surroundings of suspects are verified with the checker, which is slow. A sound coverage has next to none.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::network::{ArcUse, Arcs, Kept, Network};
use crate::paths::{Path, Paths};

/// An outline that encloses this many times its former area may be that of a gap or an overlap that the checker
/// reports.
const MIN_OUTLINE_GROWTH: f64 = 3.0;

/// The number of polygons of one layer on each side of an arc.
#[derive(Clone, Copy, Default)]
struct Sides {
    left: u32,
    right: u32,
}

/// The features that have a ring that crosses another, runs along one, gained a vertex, or bounds a possible gap or
/// overlap.
///
/// `is_point_kept` has a flag for each point of `network`, and `kept` is what remains of each path of `map`.
pub(super) fn find(map: &Paths, network: &Network, is_point_kept: &[bool], kept: &[Vec<Kept>]) -> Vec<u32> {
    let arcs = &network.arcs;
    let fills_left: Vec<bool> = map.paths.par_iter().map(|path| map.fills_left(path)).collect();
    let rings: Vec<(usize, &Path)> = map.paths.iter().enumerate().filter(|(_, path)| path.is_ring()).collect();
    let mut suspects = Vec::new();
    for layer_rings in rings.chunk_by(|(_, one), (_, other)| one.layer == other.layer) {
        let mut sides = vec![Sides::default(); arcs.count()];
        for &(index, _) in layer_rings {
            for arc_use in arcs.of_path(index) {
                let sides = &mut sides[arc_use.arc as usize];
                if arc_use.side_sign(fills_left[index]) > 0 {
                    sides.left += 1;
                } else {
                    sides.right += 1;
                }
            }
        }

        let mut is_arc_suspect: Vec<bool> = sides.iter().map(|sides| sides.left.max(sides.right) > 1).collect();
        let (_, first_ring) = layer_rings[0];
        if network.crossed_layers.contains(&first_ring.layer) {
            for &arc in &network.crossed_arcs {
                is_arc_suspect[arc as usize] = true;
            }
        }
        for span in network.bundles.spans() {
            is_arc_suspect[span.arc as usize] = true;
        }
        mark_outlines(arcs, &sides, is_point_kept, &mut is_arc_suspect);

        for &(index, ring) in layer_rings {
            let gained_vertex = kept[index].iter().any(|vertex| matches!(vertex, Kept::Inserted { .. }));
            if gained_vertex || arcs.of_path(index).iter().any(|arc_use| is_arc_suspect[arc_use.arc as usize]) {
                suspects.push(ring.feature);
            }
        }
    }
    suspects.dedup();
    suspects
}

/// Marks the arcs of *outlines* that meet another outline, or whose enclosed area has grown. An outline is a cycle of
/// arcs that have more polygons on one side than on the other.
fn mark_outlines(arcs: &Arcs, sides: &[Sides], is_point_kept: &[bool], is_arc_suspect: &mut [bool]) {
    // The arcs of the outlines that leave each node, each directed so that its polygons are on the left.
    let mut outgoing: FxHashMap<u32, Vec<ArcUse>> = FxHashMap::default();
    for (arc, &Sides { left, right }) in (0..).zip(sides) {
        if left != right {
            let arc_use = ArcUse { arc, reversed: left < right };
            let [start, _] = arcs.directed_ends(arc_use);
            outgoing.entry(start).or_default().push(arc_use);
        }
    }
    let outlines_meet_at = |node: &u32| outgoing.get(node).is_some_and(|uses| uses.len() > 1);
    for arc_use in outgoing.values().flatten() {
        is_arc_suspect[arc_use.arc as usize] |= arcs.ends(arc_use.arc as usize).iter().any(outlines_meet_at);
    }

    let mut outline = Vec::new();
    let start_nodes: Vec<u32> = outgoing.keys().copied().collect();
    for mut node in start_nodes {
        outline.clear();
        while let Some(arc_use) = outgoing.get_mut(&node).and_then(Vec::pop) {
            outline.push(arc_use);
            [_, node] = arcs.directed_ends(arc_use);
        }
        let points = || outline.iter().flat_map(|&arc_use| arcs.points_after_start(arc_use));
        let area_before = enclosed_area(points().map(|point| arcs.points[point]));
        let area_after = enclosed_area(points().filter(|&point| is_point_kept[point]).map(|point| arcs.points[point]));
        for arc_use in &outline {
            is_arc_suspect[arc_use.arc as usize] |= area_after > MIN_OUTLINE_GROWTH * area_before;
        }
    }
}

/// The unsigned area of a ring that need not repeat its start.
fn enclosed_area(mut ring: impl Iterator<Item = DVec2>) -> f64 {
    let Some(origin) = ring.next() else { return 0.0 };
    let mut previous = DVec2::ZERO;
    let mut doubled_area = 0.0;
    for position in ring {
        doubled_area += previous.perp_dot(position - origin);
        previous = position - origin;
    }
    doubled_area.abs() / 2.0
}
