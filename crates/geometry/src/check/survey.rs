//! Collects the faults and junctions of one map, and finds those that another map does not have.

use rustc_hash::FxHashMap;

use super::fault::{Fault, FaultKind, FaultRegion, sort_faults};
use super::{coverage, lines};
use crate::network::NodedMap;
use crate::paths::Paths;
use crate::plane::{Bounds, PositionKey, position_key};
use crate::point_index::PointIndex;

/// The places where three or more arcs meet. Each is stored as the fault that it would be if it were new.
type Junctions = FxHashMap<PositionKey, Fault>;

/// Everything that a comparison needs to know about one of its two maps.
pub(super) struct Survey {
    pub noded: NodedMap,
    pub faults: Vec<FaultRegion>,
    junctions: Junctions,
}

impl Survey {
    pub fn new(map: &Paths) -> Self {
        let noded = NodedMap::new(map);
        let mut faults: Vec<_> = lines::find_faults(map, &noded).into_iter().map(FaultRegion::at_point).collect();
        faults.extend(coverage::find_faults(map, &noded));
        Self { junctions: find_junctions(map, &noded), noded, faults }
    }
}

/// The faults that the `new` map has and the `old` one does not. Regions within `rounding` of each other count as
/// touching.
pub(super) fn new_faults(old: &Survey, new: &Survey, rounding: f64) -> Vec<Fault> {
    let group_of = |region: &FaultRegion| (region.fault.kind, region.fault.features);
    let mut old_bounds: FxHashMap<_, Vec<Bounds>> = FxHashMap::default();
    for region in &old.faults {
        old_bounds.entry(group_of(region)).or_default().push(region.bounds);
    }
    let mut new_counts: FxHashMap<_, usize> = FxHashMap::default();
    for region in &new.faults {
        *new_counts.entry(group_of(region)).or_default() += 1;
    }

    let is_new = |region: &&FaultRegion| {
        let Some(old_bounds) = old_bounds.get(&group_of(region)) else { return true };
        // An old fault may have moved with its lines. So a fault in another place is new only if there are now more of
        // them.
        new_counts[&group_of(region)] > old_bounds.len()
            && !old_bounds.iter().any(|bounds| bounds.grown(rounding).intersects(region.bounds))
    };
    new.faults.iter().filter(is_new).map(|region| region.fault).collect()
}

/// A fault for each junction that only one of the two maps has.
///
/// A junction of the same features that has moved by at most `max_shift` along each axis, as by rounding, is still the
/// same.
pub(super) fn changed_junctions(old: &Survey, new: &Survey, max_shift: f64) -> Vec<Fault> {
    let mut lost = junctions_missing_from(&old.junctions, &new.junctions, FaultKind::LostJunction);
    let gained = junctions_missing_from(&new.junctions, &old.junctions, FaultKind::NewJunction);
    let gained_index = PointIndex::new(gained.iter().map(|junction| junction.at).zip(0..).collect());
    let mut is_matched = vec![false; gained.len()];
    lost.retain(|junction| {
        let mut nearest = None;
        let mut min_distance = f64::INFINITY;
        gained_index.search(&Bounds::around(junction.at, max_shift).into(), |position, index| {
            let index = index as usize;
            let distance = position.distance(junction.at);
            if gained[index].features == junction.features && !is_matched[index] && distance < min_distance {
                nearest = Some(index);
                min_distance = distance;
            }
        });
        if let Some(index) = nearest {
            is_matched[index] = true;
        }
        nearest.is_none()
    });

    let unmatched = gained.into_iter().zip(is_matched).filter(|(_, is_matched)| !is_matched);
    lost.extend(unmatched.map(|(junction, _)| junction));
    lost
}

/// The `junctions` that are not among `others`, as sorted faults of this `kind`.
fn junctions_missing_from(junctions: &Junctions, others: &Junctions, kind: FaultKind) -> Vec<Fault> {
    let missing = junctions.iter().filter(|(key, _)| !others.contains_key(*key));
    let mut faults: Vec<Fault> = missing.map(|(_, fault)| Fault { kind, ..*fault }).collect();
    sort_faults(&mut faults);
    faults
}

/// Finds the junctions of `map`. Each names the first and the last feature that pass through it.
fn find_junctions(map: &Paths, noded: &NodedMap) -> Junctions {
    let arcs = &noded.arcs;
    let mut degrees: FxHashMap<u32, u32> = FxHashMap::default();
    for node in (0..arcs.count()).flat_map(|arc| arcs.ends(arc)) {
        *degrees.entry(node).or_default() += 1;
    }
    let mut junctions = Junctions::default();
    for (index, path) in map.paths.iter().enumerate() {
        let nodes = arcs.of_path(index).iter().flat_map(|arc_use| arcs.ends(arc_use.arc as usize));
        for node in nodes.filter(|node| degrees[node] > 2) {
            let position = map.coords[node as usize];
            let key = position_key(position);
            let first_feature = junctions.get(&key).and_then(|known| known.features[0]).unwrap_or(path.feature);
            junctions.insert(key, Fault::between(FaultKind::NewJunction, position, first_feature, path.feature));
        }
    }
    junctions
}
