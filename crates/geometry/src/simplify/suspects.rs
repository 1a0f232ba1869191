//! Picks the polygons round which a gap or an overlap may have grown. A sound coverage has next to none.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::network::{ArcUse, Arcs, Kept, Network};
use crate::paths::{Path, Paths};

/// An outline that encloses this many times its former area may be that of a gap or an overlap that `check` reports.
const MIN_OUTLINE_GROWTH: f64 = 3.0;

/// The features with a ring that crosses another, runs along one, gained a vertex, or bounds a possible gap or overlap.
///
/// `kept_points` has a flag for each point of `network`, and `kept` is what remains of each path.
pub(super) fn features(map: &Paths, network: &Network, kept_points: &[bool], kept: &[Vec<Kept>]) -> Vec<u32> {
    let arcs = &network.arcs;
    let fills_left: Vec<bool> = map.paths.par_iter().map(|path| map.fills_left(path)).collect();
    let rings: Vec<(usize, &Path)> = map.paths.iter().enumerate().filter(|(_, path)| path.is_ring()).collect();
    let mut suspects = Vec::new();
    for layer in rings.chunk_by(|(_, one), (_, other)| one.layer == other.layer) {
        // How many polygons are on the left and on the right of each arc.
        let mut sides = vec![[0_u32; 2]; arcs.count()];
        for &(index, _) in layer {
            for used in arcs.of_path(index) {
                sides[used.arc as usize][usize::from(used.balance(fills_left[index]) < 0)] += 1;
            }
        }
        let mut is_suspect: Vec<bool> = sides.iter().map(|&[left, right]| left.max(right) > 1).collect();
        let has_crossings = network.crossed_layers.contains(&layer[0].1.layer);
        let crossed = if has_crossings { &network.crossed_arcs[..] } else { &[] };
        for arc in crossed.iter().copied().chain(network.bundles.arcs()) {
            is_suspect[arc as usize] = true;
        }
        mark_outlines(arcs, &sides, kept_points, &mut is_suspect);

        for &(index, ring) in layer {
            let has_gained = kept[index].iter().any(|vertex| matches!(vertex, Kept::Inserted { .. }));
            if has_gained || arcs.of_path(index).iter().any(|used| is_suspect[used.arc as usize]) {
                suspects.push(ring.feature);
            }
        }
    }
    suspects.dedup();
    suspects
}

/// Of the arcs with a polygon on one side only, marks those where outlines meet, and those of outlines that grew.
fn mark_outlines(arcs: &Arcs, sides: &[[u32; 2]], kept_points: &[bool], is_suspect: &mut [bool]) {
    let start = |used: ArcUse| arcs.ends(used.arc as usize)[usize::from(used.reversed)];
    let end = |used: ArcUse| arcs.ends(used.arc as usize)[usize::from(!used.reversed)];
    let mut leaving: FxHashMap<u32, Vec<ArcUse>> = FxHashMap::default();
    for (arc, &[left, right]) in (0..).zip(sides) {
        if left != right {
            let used = ArcUse { arc, reversed: left < right };
            leaving.entry(start(used)).or_default().push(used);
        }
    }
    for &used in leaving.values().flatten() {
        let is_meeting = |node: u32| leaving.get(&node).is_some_and(|uses| uses.len() > 1);
        is_suspect[used.arc as usize] |= is_meeting(start(used)) || is_meeting(end(used));
    }

    let mut outline = Vec::new();
    for mut node in Vec::from_iter(leaving.keys().copied()) {
        outline.clear();
        while let Some(used) = leaving.get_mut(&node).and_then(Vec::pop) {
            outline.push(used);
            node = end(used);
        }
        let points = || outline.iter().flat_map(|&used| arcs.onward(used));
        let before = enclosed_area(points().map(|point| arcs.points[point]));
        let after = enclosed_area(points().filter(|&point| kept_points[point]).map(|point| arcs.points[point]));
        for used in &outline {
            is_suspect[used.arc as usize] |= after > MIN_OUTLINE_GROWTH * before;
        }
    }
}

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
