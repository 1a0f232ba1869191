//! Finds the overlaps and gaps between polygons, with `geo`'s Boolean operations.

use geo::bool_ops::{FillRule, OpType};
use geo::{Area, BooleanOps, InteriorPoint, LineString, MultiPolygon, Polygon};
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fault::{Fault, FaultKind, FaultRegion};
use crate::box_tree::{BoxTree, pack};
use crate::geo_types::{to_line_string, to_position};
use crate::network::{ArcUse, Arcs, NodedMap};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, line_length};

/// `geo` works on a grid of 2³⁰ steps across its input. A region that is thinner than this fraction of the input, which
/// is a few steps, is only a rounding error.
const MIN_RELATIVE_WIDTH: f64 = 4e-9;

/// The overlaps and gaps of `map`, from which `noded` was built. Overlapping parts of one feature count as an invalid
/// ring.
pub(super) fn find_faults(map: &Paths, noded: &NodedMap) -> Vec<FaultRegion> {
    let mut regions = find_overlaps(map, &noded.arcs);
    regions.extend(find_gaps(map, &noded.arcs));
    regions
}

struct Ring {
    points: Vec<DVec2>,
    bounds: Bounds,
}

/// A polygon that has been rebuilt from its arcs, so that it shares exact vertices with its neighbours.
struct WeldedPolygon {
    feature: u32,
    /// The shell comes first.
    rings: Vec<Ring>,
}

impl WeldedPolygon {
    fn bounds(&self) -> Bounds {
        self.rings[0].bounds
    }

    /// A polygon that is the same as this one inside `window`, but lacks most of the vertices outside it.
    fn reduced_to(&self, window: Bounds) -> Polygon {
        // One bit for each side of the window that the position lies beyond.
        let outcode =
            |position: DVec2| position.cmplt(window.min).bitmask() | position.cmpgt(window.max).bitmask() << 2;
        let reduce_ring = |ring: &Ring| {
            let mut kept: Vec<DVec2> = Vec::new();
            for &point in &ring.points {
                // Of three vertices in a row that are beyond the same side, the middle one does not matter.
                if let [.., first, middle] = kept[..]
                    && outcode(first) & outcode(middle) & outcode(point) != 0
                {
                    kept.pop();
                }
                kept.push(point);
            }
            to_line_string(kept)
        };
        let mut rings = self.rings.iter().filter(|ring| ring.bounds.intersects(window)).map(reduce_ring);
        let shell = rings.next().unwrap_or(LineString::empty());
        Polygon::new(shell, rings.collect())
    }
}

/// Describes `region`, which a Boolean operation on input within `input_bounds` has produced, unless it is so thin that
/// it is only a rounding error. `fault_at` builds the fault from a point inside the region.
fn measure_region(region: &Polygon, input_bounds: Bounds, fault_at: impl Fn(DVec2) -> Fault) -> Option<FaultRegion> {
    let outline: Vec<DVec2> = region.exterior().coords().copied().map(to_position).collect();
    let perimeter = line_length(&outline);
    let area = region.unsigned_area();
    if area <= perimeter * MIN_RELATIVE_WIDTH * input_bounds.size().max_element() {
        return None;
    }
    let inside = to_position(region.interior_point()?.0);
    Some(FaultRegion { fault: fault_at(inside), bounds: Bounds::from_slice(&outline), area, perimeter })
}

/// The polygons of `map` whose shells have at least three vertices.
fn welded_polygons(map: &Paths, arcs: &Arcs) -> Vec<WeldedPolygon> {
    let mut polygons: Vec<WeldedPolygon> = Vec::new();
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_ring()) {
        if path.kind == PathKind::Shell {
            polygons.push(WeldedPolygon { feature: path.feature, rings: Vec::new() });
        }
        if let Some(polygon) = polygons.last_mut() {
            let points: Vec<DVec2> = arcs.points_of_path(index).map(|point| arcs.points[point]).collect();
            polygon.rings.push(Ring { bounds: Bounds::from_slice(&points), points });
        }
    }
    polygons.retain(|polygon| polygon.rings[0].points.len() > 2);
    polygons
}

fn find_overlaps(map: &Paths, arcs: &Arcs) -> Vec<FaultRegion> {
    let mut polygons = welded_polygons(map, arcs);
    pack(&mut polygons, &|polygon| polygon.bounds().centre());
    let tree = BoxTree::new(polygons.iter().map(WeldedPolygon::bounds));
    let overlaps_with_later_polygons = |(index, polygon): (usize, &WeldedPolygon)| {
        let mut regions = Vec::new();
        tree.search(&polygon.bounds().into(), |other| {
            if other > index {
                add_overlaps(polygon, &polygons[other], &mut regions);
            }
        });
        regions
    };
    polygons.par_iter().enumerate().flat_map_iter(overlaps_with_later_polygons).collect()
}

/// Adds each connected region that two polygons have in common to `regions`.
fn add_overlaps(one: &WeldedPolygon, other: &WeldedPolygon, regions: &mut Vec<FaultRegion>) {
    let common_bounds = one.bounds().intersection(other.bounds());
    if common_bounds.size().min_element() <= 0.0 {
        return;
    }
    let kind = if one.feature == other.feature { FaultKind::InvalidRing } else { FaultKind::Overlap };
    let fault_at = |position| Fault::between(kind, position, one.feature, other.feature);
    let input_bounds = one.bounds().union(other.bounds());
    for part in one.reduced_to(common_bounds).intersection(&other.reduced_to(common_bounds)) {
        // Outside the common box, the reduced polygons may overlap where the real ones do not.
        if let Some(region) = measure_region(&part, input_bounds, fault_at)
            && common_bounds.contains(region.fault.at)
        {
            regions.push(region);
        }
    }
}

/// Finds the regions that no polygon covers, other than the one that surrounds the map.
fn find_gaps(map: &Paths, arcs: &Arcs) -> Vec<FaultRegion> {
    let outlines = outline_cycles(arcs, &arc_balances(map, arcs));
    if outlines.is_empty() {
        return Vec::new();
    }
    let bounds = map.bounds();
    let size = bounds.size().max_element();
    let frame = Polygon::new(to_line_string(bounds.grown(0.1 * size).corners()), Vec::new());
    let uncovered = frame.boolean_op_with_fill_rule(&MultiPolygon(outlines), OpType::Difference, FillRule::NonZero);

    let fault_at = |at| Fault { kind: FaultKind::Gap, at, features: [None; 2] };
    let is_clear_of_frame = |region: &FaultRegion| bounds.grown(0.05 * size).contains(region.bounds.min);
    uncovered.iter().filter_map(|part| measure_region(part, bounds, fault_at)).filter(is_clear_of_frame).collect()
}

/// For each arc, the number of polygons on its left minus the number on its right.
///
/// A hole that borders on no other ring is meant to be empty. It is left out, so that it counts as covered.
fn arc_balances(map: &Paths, arcs: &Arcs) -> Vec<i32> {
    let rings = || map.paths.iter().enumerate().filter(|(_, path)| path.is_ring());
    let mut ring_counts = vec![0; arcs.count()];
    for arc_use in rings().flat_map(|(index, _)| arcs.of_path(index)) {
        ring_counts[arc_use.arc as usize] += 1;
    }
    let mut balances = vec![0; arcs.count()];
    for (index, ring) in rings() {
        let uses = arcs.of_path(index);
        if ring.kind == PathKind::Shell || uses.iter().any(|arc_use| ring_counts[arc_use.arc as usize] > 1) {
            let fills_left = map.fills_left(ring);
            for arc_use in uses {
                balances[arc_use.arc as usize] += arc_use.side_sign(fills_left);
            }
        }
    }
    balances
}

/// Joins the arcs into cycles that have the covered ground on their left.
///
/// A shared border has a balance of zero and drops out, so the Boolean operation has to process only the map's outline.
fn outline_cycles(arcs: &Arcs, balances: &[i32]) -> Vec<Polygon> {
    let mut outgoing: FxHashMap<u32, Vec<ArcUse>> = FxHashMap::default();
    for (arc, &balance) in (0..).zip(balances).filter(|&(_, &balance)| balance != 0) {
        let arc_use = ArcUse { arc, reversed: balance < 0 };
        let [start, _] = arcs.directed_ends(arc_use);
        outgoing.entry(start).or_default().extend(std::iter::repeat_n(arc_use, balance.unsigned_abs() as usize));
    }

    let mut cycles = Vec::new();
    let start_nodes: Vec<u32> = outgoing.keys().copied().collect();
    for mut node in start_nodes {
        let mut cycle: Vec<DVec2> = Vec::new();
        while let Some(arc_use) = outgoing.get_mut(&node).and_then(Vec::pop) {
            let positions = arcs.positions(arc_use.arc as usize);
            if arc_use.reversed {
                cycle.extend(positions.iter().rev());
            } else {
                cycle.extend(positions);
            }
            [_, node] = arcs.directed_ends(arc_use);
        }
        if cycle.len() > 2 {
            cycles.push(Polygon::new(to_line_string(cycle), Vec::new()));
        }
    }
    cycles
}
