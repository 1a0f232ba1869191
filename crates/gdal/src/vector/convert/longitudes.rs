//! Removes the jumps from 180° to −180° from a reprojected map, since most programs draw such an edge round the world.
//!
//! The *period* is one turn round the globe, such as 360. [`turn`] gives the multiple of it that brings one longitude
//! nearest to another.

use drape_geometry::antimeridian::turn;
use drape_geometry::paths::PathKind;
use drape_geometry::vertices::Vertex;

/// The vertices of a line or ring. A hole comes after its shell.
pub(super) struct Chain {
    pub kind: PathKind,
    pub vertices: Vec<Vertex>,
}

/// Lets longitudes run on past 180°, so that no edge of `chains` is longer than half the `period`.
pub(super) fn unwrap_longitudes(chains: &mut [Chain], period: f64) {
    let to_positive = |x: f64| if x < 0.0 { x + period } else { x };
    let has_jumps = |longitude: &dyn Fn(f64) -> f64| {
        let mut edges = chains.iter().flat_map(|chain| chain.vertices.windows(2));
        edges.any(|edge| turn(longitude(edge[1][0]), longitude(edge[0][0]), period) != 0.0)
    };
    if !has_jumps(&|x| x) {
        return;
    }
    // A map that does not also cross 0° fits between 0° and 360° as a whole, so all its parts stay together.
    if !has_jumps(&to_positive) {
        for vertex in chains.iter_mut().flat_map(|chain| &mut chain.vertices) {
            vertex[0] = to_positive(vertex[0]);
        }
        return;
    }
    // Otherwise each chain is unwrapped alone, and then shifted to near 0°, or a hole to near its outer ring.
    let mut shell_centre = 0.0;
    for Chain { kind, vertices } in chains {
        let turns: f64 = vertices.windows(2).map(|edge| turn(edge[1][0], edge[0][0], period)).sum();
        let encloses_pole = *kind != PathKind::Line && turns != 0.0;
        if encloses_pole {
            start_at_antimeridian(vertices, period);
        }
        for index in 1..vertices.len() {
            vertices[index][0] += turn(vertices[index][0], vertices[index - 1][0], period);
        }
        if encloses_pole {
            close_over_pole(vertices, period);
        }
        let (west, east) =
            vertices.iter().fold((f64::MAX, f64::MIN), |(west, east), [x, ..]| (west.min(*x), east.max(*x)));
        let centre = west.midpoint(east);
        let shift = turn(centre, if *kind == PathKind::Hole { shell_centre } else { 0.0 }, period);
        for vertex in vertices {
            vertex[0] += shift;
        }
        if *kind == PathKind::Shell {
            shell_centre = centre + shift;
        }
    }
}

/// Makes a ring that goes round a pole start and end where it crosses 180° nearest to that pole.
fn start_at_antimeridian(ring: &mut Vec<Vertex>, period: f64) {
    let crossing = |(index, edge): (usize, &[Vertex])| {
        let from = edge[0];
        let mut to = edge[1];
        let jump = turn(to[0], from[0], period);
        if jump == 0.0 {
            return None;
        }
        to[0] += jump;
        let fraction = if to[0] == from[0] { 0.0 } else { (jump / 2.0 - from[0]) / (to[0] - from[0]) };
        let mut vertex: Vertex = std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * fraction);
        vertex[0] = -jump / 2.0;
        Some((index, vertex))
    };
    let crossings = ring.windows(2).enumerate().filter_map(crossing);
    let Some((index, vertex)) = crossings.max_by(|(_, a), (_, b)| a[1].abs().total_cmp(&b[1].abs())) else { return };
    *ring = [&[vertex], &ring[index + 1..], &ring[1..=index], &[vertex]].concat();
}

/// Closes a ring that spans all longitudes, by adding two vertices at the pole.
fn close_over_pole(ring: &mut Vec<Vertex>, period: f64) {
    let (Some(&first), Some(&last)) = (ring.first(), ring.last()) else { return };
    let at_pole = |[x, y, z, m]: Vertex| [x, (period / 4.0).copysign(y), z, m];
    ring.extend([at_pole(last), at_pole(first), first]);
}
