//! A batch of a map as it is set aside, until the map's extent is known.

use bytemuck::pod_collect_to_vec as collect;
use drape_geometry::paths::{Path, Paths};
use glam::DVec2;

use crate::tiles::Altitudes;
use crate::tiles::shapes::{PathHead, join, split};

/// The bytes of some geometry, with the Z of its coordinates and of its points. Those may be empty.
pub(crate) fn to_bytes(batch: &Paths, z_of_coords: &[f32], z_of_points: &[f32]) -> Vec<u8> {
    let head = |path: &Path| {
        let mut head = PathHead::new(path.kind, path.feature, 0);
        head.vertices = path.range().len() as u32;
        head
    };
    let heads: Vec<PathHead> = batch.paths.iter().map(head).collect();
    let positions = batch.coords.iter().chain(batch.points.iter().map(|(position, _)| position));
    let positions: Vec<[f64; 2]> = positions.map(DVec2::to_array).collect();
    let features: Vec<u32> = batch.points.iter().map(|&(_, feature)| feature).collect();
    join([
        bytemuck::cast_slice(&heads),
        bytemuck::cast_slice(&positions),
        bytemuck::cast_slice(&features),
        bytemuck::cast_slice(z_of_coords),
        bytemuck::cast_slice(z_of_points),
    ])
}

/// The geometry that [`to_bytes`] was given.
pub(crate) fn paths_from_bytes(bytes: &[u8]) -> Paths {
    let [heads, positions, point_features] = split(bytes);
    let mut positions = collect::<_, [f64; 2]>(positions).into_iter().map(DVec2::from);
    let mut paths = Paths::default();
    paths.coords.reserve(positions.len());
    for head in collect::<_, PathHead>(heads) {
        paths.push(head.kind(), head.feature, positions.by_ref().take(head.vertices as usize));
    }
    paths.points = positions.zip(collect::<_, u32>(point_features)).collect();
    paths
}

/// The geometry that [`to_bytes`] was given, with its Z. That is zero if it was given none.
pub(crate) fn altitudes_from_bytes(bytes: &[u8]) -> Altitudes {
    let [_, _, _, coord_z, point_z] = split(bytes);
    let mut altitudes =
        Altitudes { paths: paths_from_bytes(bytes), coord_z: collect(coord_z), point_z: collect(point_z) };
    altitudes.coord_z.resize(altitudes.paths.coords.len(), 0.0);
    altitudes.point_z.resize(altitudes.paths.points.len(), 0.0);
    altitudes
}
