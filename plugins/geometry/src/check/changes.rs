//! Compares a map with its simplification, whichever tool made that. Features are paired by their order.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, FaultKind, Located, coverage, growth, lines, sort};
use crate::Metric;
use crate::box_tree::Probe;
use crate::certificate::{CONTROL, Obstacles, Swept};
use crate::network::{Noded, weld};
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, key, orient, segment_distance, signed_area};

/// What [`changes`] finds.
pub struct Changes {
    /// The faults that the original did not have.
    pub faults: Vec<Fault>,
    /// The largest distance from an original vertex to its simplified path.
    pub deviation_m: f64,
}

/// What changed in one layer.
pub fn changes(before: &Paths, after: &Paths, control: &[DVec2], metric: Metric, epsilon_m: Option<f64>) -> Changes {
    let (pairs, mut faults) = pair_up(before, after);
    let (old, new) = (Survey::new(before), Survey::new(after));
    faults.extend(new_faults(&old, &new, 1e-9 * before.bounds().size().max_element()));

    let vertices = after.paths.iter().flat_map(|path| after.of(path).iter().map(|&p| (p, path.feature)));
    let vertices = vertices.chain(after.points.iter().copied()).chain(control.iter().map(|&p| (p, CONTROL)));
    let mut seen = FxHashSet::default();
    let owners: Vec<_> = vertices.filter(|vertex| seen.insert(key(vertex.0))).collect();
    let obstacles = Obstacles::new(owners.iter().map(|vertex| vertex.0).zip(0..).collect());
    let rounding = 2.0 * weld::tolerance(before.bounds());
    let originals: FxHashSet<_> = before.coords.iter().map(|&p| key(p)).collect();
    let compare = |&(old, new): &(&Path, &Path)| {
        let (feature, is_ring, old, new) = (old.feature, old.is_ring(), before.of(old), after.of(new));
        let mut swept: Vec<_> =
            swept_over(old, new, is_ring, &obstacles, rounding).into_iter().map(|id| owners[id as usize]).collect();
        // A vertex that has moved, as by rounding, may have gone along with the path.
        let is_swept = |p: DVec2| !swept_over(old, new, is_ring, &Obstacles::new(vec![(p, 0)]), rounding).is_empty();
        swept.retain(|&(at, owner)| {
            originals.contains(&key(at)) || nearest_vertex(before, owner, at).is_none_or(is_swept)
        });
        swept.sort_by_key(|vertex| vertex.1);
        swept.dedup_by(|a, b| a.1 == b.1 && a.1 != CONTROL);
        let fault = |(at, other)| {
            Fault::new(FaultKind::SideChanged, at, feature, if other == CONTROL { feature } else { other })
        };
        let (mut faults, (deviation_m, at)): (Vec<_>, _) =
            (swept.into_iter().map(fault).collect(), deviation(old, new, metric));
        if epsilon_m.is_some_and(|epsilon_m| deviation_m > epsilon_m * (1.0 + 1e-9)) {
            faults.push(Fault::new(FaultKind::TooFar, at, feature, feature));
        }
        (faults, deviation_m)
    };
    let (found, deviations_m): (Vec<_>, Vec<_>) = pairs.par_iter().map(compare).unzip();
    faults.extend(found.concat());
    let deviation_m = deviations_m.into_iter().fold(0.0, f64::max);
    let bounds = before.bounds();
    let least_scale =
        [bounds.min.y, bounds.max.y].map(|y| metric.scale_at(y).min_element()).into_iter().fold(f64::MAX, f64::min);
    faults.extend(changed_junctions(&old, &new, (1.0 + 1e-9) * deviation_m / least_scale));
    let change = growth::Change { before, after, pairs: &pairs, metric, deviation_m };
    faults.extend(change.grown(&old.noded, &old.faults, &new.faults));
    sort(&mut faults);
    Changes { faults, deviation_m }
}

/// The vertex of a feature that is nearest to `p`.
fn nearest_vertex(map: &Paths, feature: u32, p: DVec2) -> Option<DVec2> {
    let paths = map.paths[map.range_of_feature(feature)].iter();
    let points = map.points[map.points.partition_point(|&(_, own)| own < feature)..].iter();
    let of_paths = paths.flat_map(|path| map.of(path));
    let all = of_paths.chain(points.take_while(|&&(_, own)| own == feature).map(|(point, _)| point));
    all.copied().min_by(|a, b| a.distance_squared(p).total_cmp(&b.distance_squared(p)))
}

/// Each path with what became of it, and the faults of those that came to nothing.
fn pair_up<'a>(before: &'a Paths, after: &'a Paths) -> (Vec<(&'a Path, &'a Path)>, Vec<Fault>) {
    let by_feature = |map: &'a Paths| map.paths.chunk_by(|a, b| a.feature == b.feature);
    let simplified: FxHashMap<u32, &[Path]> = by_feature(after).map(|paths| (paths[0].feature, paths)).collect();
    let (mut pairs, mut lost) = (Vec::new(), Vec::new());
    for old in by_feature(before) {
        let new = simplified.get(&old[0].feature).copied().unwrap_or_default();
        // Some tools drop or reorder parts. A path then goes to the original that has most of its vertices.
        let mut homes: FxHashMap<[u64; 2], Vec<usize>> = FxHashMap::default();
        for (index, path) in old.iter().enumerate().filter(|_| old.len() > 1) {
            before.of(path).iter().for_each(|&p| homes.entry(key(p)).or_default().push(index));
        }
        let mut taken: Vec<Option<&Path>> = vec![None; old.len()];
        for (index, path) in new.iter().enumerate().filter(|(_, path)| !path.range().is_empty()) {
            let known = after.of(path).iter().filter_map(|&p| homes.get(&key(p))).flatten().copied();
            let mut votes: Vec<_> = known.filter(|&home| taken[home].is_none()).collect();
            votes.sort_unstable();
            let most = votes.chunk_by(|a, b| a == b).max_by_key(|alike| (alike.len(), alike[0] == index));
            if let Some(place) = taken.get_mut(most.map_or(index, |alike| alike[0])) {
                place.get_or_insert(path);
            }
        }
        for (old, new) in old.iter().zip(taken).filter(|(old, _)| !old.range().is_empty()) {
            let is_flat =
                |ring: &[DVec2]| old.is_ring() && ring.array_windows().all(|&[a, b]| orient(ring[0], a, b) == 0.0);
            match new.filter(|new| !is_flat(after.of(new)) || is_flat(before.of(old))) {
                Some(new) => pairs.push((old, new)),
                None => lost.push(Fault::new(FaultKind::Lost, before.of(old)[0], old.feature, old.feature)),
            }
        }
    }
    let kept: FxHashSet<u32> = after.points.iter().map(|point| point.1).collect();
    let gone = before.points.iter().filter(|point| !kept.contains(&point.1));
    lost.extend(gone.map(|&(at, feature)| Fault::new(FaultKind::Lost, at, feature, feature)));
    (pairs, lost)
}

/// What is known of one map alone.
struct Survey {
    noded: Noded,
    faults: Vec<Located>,
    junctions: FxHashMap<[u64; 2], Fault>,
}

impl Survey {
    fn new(map: &Paths) -> Self {
        let noded = Noded::new(map);
        let at_a_point = |fault: Fault| Located { fault, bounds: Bounds::of([fault.at]), area: 0.0, perimeter: 0.0 };
        let mut faults: Vec<_> = lines::faults(map, &noded).into_iter().map(at_a_point).collect();
        faults.extend(coverage::faults(map, &noded));
        Self { junctions: junctions(map, &noded), noded, faults }
    }
}

/// The faults that only the `new` map has.
fn new_faults(old: &Survey, new: &Survey, rounding: f64) -> Vec<Fault> {
    let sort_of = |found: &Located| (found.fault.kind, found.fault.features);
    let mut known: FxHashMap<_, Vec<Bounds>> = FxHashMap::default();
    old.faults.iter().for_each(|found| known.entry(sort_of(found)).or_default().push(found.bounds));
    let mut counts: FxHashMap<_, usize> = FxHashMap::default();
    new.faults.iter().for_each(|found| *counts.entry(sort_of(found)).or_default() += 1);
    // An old fault may have moved with its lines, so one elsewhere is new only if there are now more.
    let is_new = |found: &&Located| {
        known.get(&sort_of(found)).is_none_or(|old| {
            counts[&sort_of(found)] > old.len() && !old.iter().any(|old| old.grown(rounding).meets(found.bounds))
        })
    };
    new.faults.iter().filter(is_new).map(|found| found.fault).collect()
}

/// The junctions that only one map has. One that has moved by no more than `reach`, as by rounding, is still the same.
fn changed_junctions(old: &Survey, new: &Survey, reach: f64) -> Vec<Fault> {
    let only_in = |own: &Survey, other: &Survey, kind: FaultKind| {
        let alone = own.junctions.iter().filter(|(at, _)| !other.junctions.contains_key(*at));
        let mut faults: Vec<Fault> = alone.map(|(_, fault)| Fault { kind, ..*fault }).collect();
        sort(&mut faults);
        faults
    };
    let (mut lost, gained) = (only_in(old, new, FaultKind::LostJunction), only_in(new, old, FaultKind::NewJunction));
    let (places, mut is_matched) =
        (Obstacles::new(gained.iter().map(|own| own.at).zip(0..).collect()), vec![false; gained.len()]);
    lost.retain(|junction| {
        let mut nearest: Option<(f64, usize)> = None;
        places.for_each(&Bounds::of([junction.at]).grown(reach).into(), |at, index| {
            let (distance, index) = (at.distance(junction.at), index as usize);
            let is_alike = gained[index].features == junction.features && !is_matched[index];
            if is_alike && nearest.is_none_or(|(least, _)| distance < least) {
                nearest = Some((distance, index));
            }
        });
        nearest.inspect(|&(_, index)| is_matched[index] = true).is_none()
    });
    lost.into_iter()
        .chain(gained.into_iter().zip(is_matched).filter(|(_, is_matched)| !is_matched).map(|(own, _)| own))
        .collect()
}

/// Where three arcs or more meet, each with up to two of the features there.
fn junctions(map: &Paths, noded: &Noded) -> FxHashMap<[u64; 2], Fault> {
    let (arcs, mut degrees) = (&noded.arcs, FxHashMap::<u32, u32>::default());
    (0..arcs.count()).flat_map(|arc| arcs.ends(arc)).for_each(|vertex| *degrees.entry(vertex).or_default() += 1);
    let mut found: FxHashMap<_, Fault> = FxHashMap::default();
    for (index, path) in map.paths.iter().enumerate() {
        for vertex in arcs
            .of_path(index)
            .iter()
            .flat_map(|used| arcs.ends(used.arc as usize))
            .filter(|vertex| degrees[vertex] > 2)
        {
            let at = map.coords[vertex as usize];
            let first = found.get(&key(at)).and_then(|known| known.features[0]).unwrap_or(path.feature);
            found.insert(key(at), Fault::new(FaultKind::NewJunction, at, first, path.feature));
        }
    }
    found
}

/// The obstacles that the loop out along `old` and back along `new` winds round, and is more than `rounding` from.
fn swept_over(old: &[DVec2], new: &[DVec2], is_ring: bool, obstacles: &Obstacles, rounding: f64) -> Vec<u32> {
    let (mut old, mut new) = (old.to_vec(), new.to_vec());
    if is_ring {
        if signed_area(&old) * signed_area(&new) < 0.0 && new.len() > 4 {
            new.reverse();
        }
        old.pop();
        let start = old.iter().position(|&p| p == new[0]).unwrap_or(0);
        old.rotate_left(start);
        old.extend(old.first().copied());
    }
    // The loop is cut wherever the two share a vertex, so that each search is small.
    let (own, mut cuts): (FxHashSet<_>, _) = (old.iter().map(|&p| key(p)).collect(), vec![(0, 0)]);
    for (j, p) in new.iter().enumerate().take(new.len() - 1).skip(1).filter(|(_, p)| own.contains(&key(**p))) {
        let from = cuts[cuts.len() - 1].0;
        cuts.extend(old[from..].iter().position(|own| own == p).map(|i| (from + i, j)));
    }
    cuts.push((old.len().saturating_sub(1), new.len() - 1));
    let mut windings: FxHashMap<u32, Option<i32>> = FxHashMap::default();
    for pair in cuts.windows(2).filter(|_| !old.is_empty()) {
        let back = new[pair[0].1..=pair[1].1].iter().rev();
        let mut ring: Vec<_> = old[pair[0].0..=pair[1].0].iter().chain(back).copied().collect();
        ring.dedup();
        if ring.len() > 1 && ring.first() == ring.last() {
            ring.pop();
        }
        let mut swept = Swept::new(&ring);
        obstacles.for_each(&Probe::around(&ring, rounding), |p, id| {
            let sum = windings.entry(id).or_insert(Some(0));
            let mut edges = ring.iter().zip(ring.iter().cycle().skip(1));
            let own =
                swept.winding(p).filter(|&own| own == 0 || edges.all(|(&a, &b)| segment_distance(p, a, b) > rounding));
            *sum = sum.zip(own).map(|(sum, own)| sum + own);
        });
    }
    let mut ids: Vec<_> =
        windings.into_iter().filter(|found| found.1.is_some_and(|sum| sum != 0)).map(|found| found.0).collect();
    ids.sort_unstable();
    ids
}

/// The vertex of `old` that is furthest from `new`, and how far.
fn deviation(old: &[DVec2], new: &[DVec2], metric: Metric) -> (f64, DVec2) {
    let (mut worst, mut nearest, segments) = ((0.0, old[0]), 0, (new.len() - 1).max(1));
    for &p in old {
        let (scale, mut least) = (metric.scale_at(p.y), f64::INFINITY);
        // The search starts by the last vertex's segment, and ends at any that is near enough not to matter.
        let first = nearest + segments - 1;
        for segment in (first..first + segments).map(|i| i % segments) {
            let [a, b] = [new[segment], new[(segment + 1).min(new.len() - 1)]].map(|end| (end - p) * scale);
            let distance = segment_distance(DVec2::ZERO, a, b);
            if distance < least {
                (least, nearest) = (distance, segment);
            }
            if least <= worst.0 {
                break;
            }
        }
        if least > worst.0 {
            worst = (least, p);
        }
    }
    worst
}
