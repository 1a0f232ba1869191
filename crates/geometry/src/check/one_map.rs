//! Finds the faults of a single map.

use super::fault::{Fault, FaultKind, restore_longitudes, sort_faults};
use super::{coverage, lines};
use crate::antimeridian::{LongitudeWindow, UnrolledMap};
use crate::footprints::Footprints;
use crate::ground::GroundScale;
use crate::network::NodedMap;
use crate::paths::Paths;
use crate::plane::Bounds;
use crate::solids::find_solids;

/// Finds the crossings, overlaps, gaps and invalid rings of one layer, sorted by kind and then by feature.
///
/// The polygons of 3D objects, such as buildings, are skipped. `map` must pass [`Paths::validate`].
pub fn find_faults(map: &Paths, scale: &GroundScale) -> Vec<Fault> {
    let solids = find_solids(map, scale);
    if solids.is_empty() {
        return faults_on_globe(map, scale);
    }
    let mut without_solids = Paths::default();
    for path in map.paths.iter().filter(|path| !path.is_ring() || !solids.contains(&path.feature)) {
        without_solids.push_like(path, map.coords_of(path).iter().copied());
    }
    let footprints = Footprints::new(map, |feature| solids.contains(&feature));
    let is_under_solid = |fault: &Fault| footprints.intersects(&fault.point(), Bounds::from_points([fault.at]));
    let mut faults = faults_on_globe(&without_solids, scale);
    faults.retain(|fault| fault.kind != FaultKind::Gap || !is_under_solid(fault));
    faults
}

fn faults_on_globe(map: &Paths, scale: &GroundScale) -> Vec<Fault> {
    match LongitudeWindow::if_needed(&[map], scale.wrap()) {
        Some(window) => restore_longitudes(faults_in_plane(&UnrolledMap::new(map, window).map), window),
        None => faults_in_plane(map),
    }
}

fn faults_in_plane(map: &Paths) -> Vec<Fault> {
    let noded = NodedMap::new(map);
    let mut faults = lines::find_faults(map, &noded);
    faults.extend(coverage::find_faults(map, &noded).into_iter().map(|region| region.fault));
    sort_faults(&mut faults);
    faults
}
