//! Serialises batches of geometry at full precision, to hold them in scratch storage until the map's extent is known.

use bytemuck::{cast_slice, pod_collect_to_vec};
use drape_geometry::paths::{Path, Paths};
use glam::DVec2;

use super::altitudes::Altitudes;
use super::shapes::{PathHeader, join_arrays, split_arrays};

/// Serialises `batch` with the Z of its coordinates and of its points. Both lists of Z may be empty.
pub(crate) fn to_bytes(batch: &Paths, coord_z: &[f32], point_z: &[f32]) -> Vec<u8> {
    let header = |path: &Path| {
        let mut header = PathHeader::new(path.kind, path.feature, 0);
        header.vertex_count = path.range().len() as u32;
        header
    };
    let headers: Vec<PathHeader> = batch.paths.iter().map(header).collect();
    // The positions of the points follow those of all paths.
    let positions = batch.coords.iter().chain(batch.points.iter().map(|(position, _)| position));
    let positions: Vec<[f64; 2]> = positions.map(DVec2::to_array).collect();
    let point_features: Vec<u32> = batch.points.iter().map(|&(_, feature)| feature).collect();
    join_arrays([
        cast_slice(&headers),
        cast_slice(&positions),
        cast_slice(&point_features),
        cast_slice(coord_z),
        cast_slice(point_z),
    ])
}

/// Reads back the geometry that [`to_bytes`] was given, without its Z.
pub(crate) fn paths_from_bytes(bytes: &[u8]) -> Paths {
    let [headers, positions, point_features] = split_arrays(bytes);
    let mut positions = pod_collect_to_vec::<_, [f64; 2]>(positions).into_iter().map(DVec2::from);
    let mut paths = Paths::default();
    paths.coords.reserve(positions.len());
    for header in pod_collect_to_vec::<_, PathHeader>(headers) {
        paths.push(header.kind(), header.feature, positions.by_ref().take(header.vertex_count as usize));
    }
    paths.points = positions.zip(pod_collect_to_vec::<_, u32>(point_features)).collect();
    paths
}

/// Reads back the geometry that [`to_bytes`] was given, with its Z. If it was given none, every Z is zero.
pub(crate) fn altitudes_from_bytes(bytes: &[u8]) -> Altitudes {
    let paths = paths_from_bytes(bytes);
    let [_, _, _, coord_z, point_z] = split_arrays(bytes);
    let mut coord_z = pod_collect_to_vec(coord_z);
    let mut point_z = pod_collect_to_vec(point_z);
    coord_z.resize(paths.coords.len(), 0.0);
    point_z.resize(paths.points.len(), 0.0);
    Altitudes { paths, coord_z, point_z }
}
