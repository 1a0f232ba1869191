//! Overlaps and gaps between polygons.

use geo::bool_ops::{FillRule, OpType};
use geo::{Area, BooleanOps, Coord, InteriorPoint, LineString, MultiPolygon, Polygon};
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Fault, FaultKind, Located, welded};
use crate::box_tree::{BoxTree, pack};
use crate::network::{Arcs, Noded};
use crate::paths::{PathKind, Paths};
use crate::plane::Bounds;

/// `geo` clips on a grid of 2³⁰ steps. What is thinner than a few of those is its own rounding.
const ROUNDING: f64 = 4e-9;

struct Ring {
    points: Vec<DVec2>,
    bounds: Bounds,
}

struct Shape {
    feature: u32,
    /// The shell first.
    rings: Vec<Ring>,
}

fn line(points: impl IntoIterator<Item = DVec2>) -> LineString {
    points.into_iter().map(|p| Coord { x: p.x, y: p.y }).collect()
}

impl Shape {
    fn bounds(&self) -> Bounds {
        self.rings[0].bounds
    }

    /// The same polygon within `area`, less most of the vertices outside it.
    fn near(&self, area: Bounds) -> Polygon {
        let sides = |p: DVec2| p.cmplt(area.min).bitmask() | p.cmpgt(area.max).bitmask() << 2;
        let mut rings = self.rings.iter().filter(|ring| ring.bounds.intersects(area)).map(|ring| {
            let mut kept: Vec<DVec2> = Vec::new();
            for &p in &ring.points {
                if matches!(kept[..], [.., a, b] if sides(a) & sides(b) & sides(p) != 0) {
                    kept.pop();
                }
                kept.push(p);
            }
            line(kept)
        });
        Polygon::new(rings.next().unwrap_or(line([])), rings.collect())
    }
}

/// `region` as a fault, unless it is only a rounding error of a clip across `span`.
fn substantial(region: &Polygon, span: Bounds, fault_at: impl Fn(DVec2) -> Fault) -> Option<Located> {
    let outline = || region.exterior().coords().map(|c| DVec2::new(c.x, c.y));
    let perimeter: f64 = outline().zip(outline().skip(1)).map(|(a, b)| a.distance(b)).sum();
    let area = region.unsigned_area();
    let is_wide = area > perimeter * ROUNDING * span.size().max_element();
    let at = is_wide.then(|| region.interior_point()).flatten()?;
    Some(Located {
        fault: fault_at(DVec2::new(at.x(), at.y())),
        bounds: Bounds::from_points(outline()),
        area,
        perimeter,
    })
}

pub(super) fn faults(map: &Paths, noded: &Noded) -> Vec<Located> {
    let mut found = overlaps(map, noded);
    found.extend(gaps(map, noded));
    found
}

fn overlaps(map: &Paths, noded: &Noded) -> Vec<Located> {
    let mut shapes: Vec<Shape> = Vec::new();
    for (index, path) in map.paths.iter().enumerate().filter(|(_, path)| path.is_ring()) {
        let points: Vec<_> = welded(noded, index).map(|point| noded.arcs.points[point]).collect();
        if path.kind == PathKind::Shell {
            shapes.push(Shape { feature: path.feature, rings: Vec::new() });
        }
        let bounds = Bounds::from_points(points.iter().copied());
        if let Some(shape) = shapes.last_mut() {
            shape.rings.push(Ring { points, bounds });
        }
    }
    shapes.retain(|shape| shape.rings[0].points.len() > 2);
    if shapes.is_empty() {
        return Vec::new();
    }
    pack(&mut shapes, &|shape| shape.bounds().centre());
    let tree = BoxTree::new(shapes.iter().map(Shape::bounds));
    let with_later = |(index, one): (usize, &Shape)| {
        let mut found = Vec::new();
        tree.for_each(&one.bounds().into(), |other| {
            let (is_later, other) = (other > index, &shapes[other]);
            let [own, others] = [one, other].map(Shape::bounds);
            let shared = own.intersection(others);
            if is_later && shared.size().min_element() > 0.0 {
                let both = one.near(shared).intersection(&other.near(shared));
                let kind = if one.feature == other.feature { FaultKind::InvalidRing } else { FaultKind::Overlap };
                let fault_at = |at| Fault::new(kind, at, one.feature, other.feature);
                let parts = both.iter().filter_map(|part| substantial(part, own.union(others), fault_at));
                found.extend(parts.filter(|part| shared.contains(part.fault.at)));
            }
        });
        found
    };
    shapes.par_iter().enumerate().flat_map_iter(with_later).collect()
}

/// The bare ground that does not reach round the map.
fn gaps(map: &Paths, noded: &Noded) -> Vec<Located> {
    let cycles = outline(&noded.arcs, &balances(map, &noded.arcs));
    if cycles.is_empty() {
        return Vec::new();
    }
    let span = map.bounds();
    let frame = Polygon::new(line(span.grown(0.1 * span.size().max_element()).corners()), Vec::new());
    let bare = frame.boolean_op_with_fill_rule(&MultiPolygon(cycles), OpType::Difference, FillRule::NonZero);
    let fault_at = |at| Fault { kind: FaultKind::Gap, at, features: [None; 2] };
    let parts = bare.iter().filter_map(|part| substantial(part, span, fault_at));
    parts.filter(|part| span.grown(0.05 * span.size().max_element()).contains(part.bounds.min)).collect()
}

/// For each arc, how many more polygons are on its left than on its right.
fn balances(map: &Paths, arcs: &Arcs) -> Vec<i32> {
    let rings = || map.paths.iter().enumerate().filter(|(_, path)| path.is_ring());
    let (mut uses, mut balances) = (vec![0; arcs.count()], vec![0_i32; arcs.count()]);
    rings().flat_map(|(index, _)| arcs.of_path(index)).for_each(|used| uses[used.arc as usize] += 1);
    for (index, path) in rings() {
        // A hole that borders on nothing is meant to be empty.
        if path.kind == PathKind::Shell || arcs.of_path(index).iter().any(|used| uses[used.arc as usize] > 1) {
            let fills_left = map.fills_left(path);
            arcs.of_path(index).iter().for_each(|used| balances[used.arc as usize] += used.balance(fills_left));
        }
    }
    balances
}

/// The borders as cycles. Shared borders cancel, so that only the outline has to be clipped.
fn outline(arcs: &Arcs, balances: &[i32]) -> Vec<Polygon> {
    let mut leaving: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
    for (arc, &balance) in balances.iter().enumerate().filter(|(_, balance)| **balance != 0) {
        leaving
            .entry(arcs.ends(arc)[usize::from(balance < 0)])
            .or_default()
            .extend(std::iter::repeat_n(arc, balance.unsigned_abs() as usize));
    }
    let mut cycles = Vec::new();
    for start in leaving.keys().copied().collect::<Vec<_>>() {
        let (mut vertex, mut cycle) = (start, Vec::new());
        while let Some(arc) = leaving.get_mut(&vertex).and_then(Vec::pop) {
            let (points, from) = (&arcs.points[arcs.range(arc)], cycle.len());
            cycle.extend(points);
            if balances[arc] < 0 {
                cycle[from..].reverse();
            }
            vertex = arcs.ends(arc)[usize::from(balances[arc] > 0)];
        }
        cycles.extend((cycle.len() > 2).then(|| Polygon::new(line(cycle), Vec::new())));
    }
    cycles
}
