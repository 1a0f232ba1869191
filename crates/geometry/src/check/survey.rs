//! The faults and the junctions of one map, and which of them another does not have.

use rustc_hash::FxHashMap;

use super::{Fault, FaultKind, Located, coverage, lines, sort};
use crate::certificate::Obstacles;
use crate::network::Noded;
use crate::paths::Paths;
use crate::plane::{Bounds, key};

/// What is known of one map alone.
pub(super) struct Survey {
    pub noded: Noded,
    pub faults: Vec<Located>,
    junctions: FxHashMap<[u64; 2], Fault>,
}

impl Survey {
    pub fn new(map: &Paths) -> Self {
        let noded = Noded::new(map);
        let at_a_point =
            |fault: Fault| Located { fault, bounds: Bounds::from_points([fault.at]), area: 0.0, perimeter: 0.0 };
        let mut faults: Vec<_> = lines::faults(map, &noded).into_iter().map(at_a_point).collect();
        faults.extend(coverage::faults(map, &noded));
        Self { junctions: junctions(map, &noded), noded, faults }
    }
}

/// The faults that only the `new` map has.
pub(super) fn new_faults(old: &Survey, new: &Survey, rounding: f64) -> Vec<Fault> {
    let sort_of = |found: &Located| (found.fault.kind, found.fault.features);
    let mut known: FxHashMap<_, Vec<Bounds>> = FxHashMap::default();
    old.faults.iter().for_each(|found| known.entry(sort_of(found)).or_default().push(found.bounds));
    let mut counts: FxHashMap<_, usize> = FxHashMap::default();
    new.faults.iter().for_each(|found| *counts.entry(sort_of(found)).or_default() += 1);
    // An old fault may have moved with its lines, so one elsewhere is new only if there are now more.
    let is_new = |found: &&Located| {
        known.get(&sort_of(found)).is_none_or(|old| {
            counts[&sort_of(found)] > old.len() && !old.iter().any(|old| old.grown(rounding).intersects(found.bounds))
        })
    };
    new.faults.iter().filter(is_new).map(|found| found.fault).collect()
}

/// The junctions that only one map has. One that has moved by no more than `reach`, as by rounding, is still the same.
pub(super) fn changed_junctions(old: &Survey, new: &Survey, reach: f64) -> Vec<Fault> {
    let only_in = |own: &Survey, other: &Survey, kind: FaultKind| {
        let alone = own.junctions.iter().filter(|(at, _)| !other.junctions.contains_key(*at));
        let mut faults: Vec<Fault> = alone.map(|(_, fault)| Fault { kind, ..*fault }).collect();
        sort(&mut faults);
        faults
    };
    let (mut lost, gained) = (only_in(old, new, FaultKind::LostJunction), only_in(new, old, FaultKind::NewJunction));
    let places = Obstacles::new(gained.iter().map(|own| own.at).zip(0..).collect());
    let mut is_matched = vec![false; gained.len()];
    lost.retain(|junction| {
        let mut nearest: Option<(f64, usize)> = None;
        places.for_each(&Bounds::from_points([junction.at]).grown(reach).into(), |at, index| {
            let (distance, index) = (at.distance(junction.at), index as usize);
            let is_alike = gained[index].features == junction.features && !is_matched[index];
            if is_alike && nearest.is_none_or(|(least, _)| distance < least) {
                nearest = Some((distance, index));
            }
        });
        if let Some((_, index)) = nearest {
            is_matched[index] = true;
        }
        nearest.is_none()
    });
    lost.extend(gained.into_iter().zip(is_matched).filter(|(_, is_matched)| !is_matched).map(|(own, _)| own));
    lost
}

/// Where three arcs or more meet, each with up to two of the features there.
fn junctions(map: &Paths, noded: &Noded) -> FxHashMap<[u64; 2], Fault> {
    let (arcs, mut degrees) = (&noded.arcs, FxHashMap::<u32, u32>::default());
    (0..arcs.count()).flat_map(|arc| arcs.ends(arc)).for_each(|vertex| *degrees.entry(vertex).or_default() += 1);
    let mut found: FxHashMap<_, Fault> = FxHashMap::default();
    for (index, path) in map.paths.iter().enumerate() {
        let nodes = arcs.of_path(index).iter().flat_map(|used| arcs.ends(used.arc as usize));
        for vertex in nodes.filter(|vertex| degrees[vertex] > 2) {
            let at = map.coords[vertex as usize];
            let first = found.get(&key(at)).and_then(|known| known.features[0]).unwrap_or(path.feature);
            found.insert(key(at), Fault::new(FaultKind::NewJunction, at, first, path.feature));
        }
    }
    found
}
