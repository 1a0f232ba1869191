//! Projects geometry that has Z into the frame of a scene.

use drape_data::{Altitudes, Crs, EARTH_RADIUS_M, Frame};
use drape_geometry::antimeridian::{Wrap, turn};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::{DVec2, DVec3};

use super::chains::densified;
use super::project::{MAX_STRAIGHT_DEGREES, project};
use crate::crs::Proj;
use crate::error::Cause;

/// Projects `altitudes` from `crs` into `frame`, with Z in metres. Vertices far from `ground` are dropped.
///
/// Clipping would create vertices that have no Z. So each vertex is projected as a separate point, and those that
/// remain are joined again.
pub(crate) fn project_altitudes(
    altitudes: &Altitudes,
    crs: Option<&Crs>,
    frame: &Frame,
    ground: Option<Bounds>,
) -> Result<Altitudes, Cause> {
    let dense = with_short_edges(altitudes, crs);
    let positions = dense.paths.coords.iter().copied().chain(dense.paths.points.iter().map(|&(point, _)| point));
    let numbered = Paths { points: positions.zip(0..).collect(), ..Paths::default() };
    // An edge that crosses the ground must keep both its ends. Without a CRS, edges can have any length.
    let max_edge_m = 2.0 * (MAX_STRAIGHT_DEGREES.to_radians() * EARTH_RADIUS_M);
    let surroundings = if crs.is_some() { ground.map(|ground| ground.grown(max_edge_m)) } else { None };
    let mut projected = vec![None; numbered.points.len()];
    for (position, number) in project(&numbered, numbered.bounds(), crs, frame, surroundings)?.paths.points {
        projected[number as usize] = Some(position);
    }

    let metres_per_z = crs.map_or(1.0, Crs::metres_per_z);
    let with_z = |(position, &z): (&Option<DVec2>, &f32)| Some(position.as_ref()?.extend(f64::from(z) * metres_per_z));
    let mut result = Altitudes::default();
    for path in &dense.paths.paths {
        let vertices: Vec<_> = projected[path.range()].iter().zip(&dense.coord_z[path.range()]).map(with_z).collect();
        // A line breaks where a vertex is missing, and a ring closes the gap.
        let pieces = vertices.split(|vertex| vertex.is_none() && !path.is_ring());
        for piece in pieces.filter(|piece| !piece.is_empty()) {
            result.push(path, &piece.iter().flatten().copied().collect::<Vec<_>>());
        }
    }
    let points = projected[dense.paths.coords.len()..].iter().zip(&dense.point_z).map(with_z);
    for (point, &(_, feature)) in points.zip(&dense.paths.points) {
        if let Some(point) = point {
            result.push_point(point, feature);
        }
    }
    Ok(result)
}

/// Adds vertices to the edges that projection would bend. Each edge goes the short way round the globe.
fn with_short_edges(altitudes: &Altitudes, crs: Option<&Crs>) -> Altitudes {
    let max_edge_length = crs.map_or(f64::INFINITY, |crs| MAX_STRAIGHT_DEGREES * crs.units_per_degree());
    let period = crs.and_then(Wrap::for_metric).map(|wrap| wrap.period);
    let mut dense = Altitudes::default();
    for path in &altitudes.paths.paths {
        let mut vertices: Vec<DVec3> = altitudes.vertices(path).take(1).collect();
        for mut end in altitudes.vertices(path).skip(1) {
            let start = vertices[vertices.len() - 1];
            end.x += period.map_or(0.0, |period| turn(end.x, start.x, period));
            let positions: Vec<DVec2> =
                densified(&[start.truncate(), end.truncate()], max_edge_length).skip(1).collect();
            let z_at = |step: u32| start.z + (end.z - start.z) * f64::from(step) / positions.len() as f64;
            vertices.extend(positions.iter().zip(1..).map(|(position, step)| position.extend(z_at(step))));
        }
        dense.push(path, &vertices);
    }
    for (point, feature) in altitudes.points() {
        dense.push_point(point, feature);
    }
    dense
}

/// The points, the whole polygons, and the edges of lines whose bounding boxes meet `window`.
pub(crate) fn altitudes_within(altitudes: &Altitudes, window: Bounds) -> Altitudes {
    let mut result = Altitudes::default();
    for part in altitudes.paths.parts() {
        let first = &part[0];
        if first.kind == PathKind::Line {
            let vertices: Vec<DVec3> = altitudes.vertices(first).collect();
            let meets_window =
                |start: &DVec3, end: &DVec3| window.intersects(Bounds::from_points([start.truncate(), end.truncate()]));
            for piece in vertices.chunk_by(meets_window).filter(|piece| piece.len() > 1) {
                result.push(first, piece);
            }
        } else if window.intersects(Bounds::from_points(altitudes.paths.coords_of(first).iter().copied())) {
            for ring in part {
                result.push(ring, &altitudes.vertices(ring).collect::<Vec<_>>());
            }
        }
    }
    for (point, feature) in altitudes.points().filter(|(point, _)| window.contains(point.truncate())) {
        result.push_point(point, feature);
    }
    result
}
