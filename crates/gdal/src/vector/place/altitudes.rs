//! Gathers the Z of a layer as it is read, and brings it into the frame.

use drape_data::{Altitudes, Crs, Frame};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::{DVec2, DVec3};

use crate::Proj;
use crate::error::Cause;
use crate::vector::place::chains::{Wrap, densified};
use crate::vector::place::project::{STRAIGHT_DEGREES, placed};

/// Nothing on a map is further up or down, and a greater Z stands for none.
const MOST_Z: f64 = 1e8;

/// The Z of coordinates or of points, up to the last that is not zero.
#[derive(Default)]
pub(crate) struct ZValues(Vec<f32>);

impl ZValues {
    #[inline]
    pub fn set(&mut self, index: usize, z: f64) {
        if z != 0.0 && z.abs() < MOST_Z {
            self.0.resize(index, 0.0);
            self.0.push(z as f32);
        }
    }

    fn padded(mut self, count: usize) -> Vec<f32> {
        self.0.resize(count, 0.0);
        self.0
    }
}

/// Those of a map as it is read.
#[derive(Default)]
pub(crate) struct AltitudeReader {
    pub coord_z: ZValues,
    pub point_z: ZValues,
}

impl AltitudeReader {
    pub fn finish(self, map: &Paths) -> Option<Altitudes> {
        let has_any = !self.coord_z.0.is_empty() || !self.point_z.0.is_empty();
        has_any.then(|| Altitudes {
            paths: map.clone(),
            coord_z: self.coord_z.padded(map.coords.len()),
            point_z: self.point_z.padded(map.points.len()),
        })
    }
}

/// With more vertices along the edges that reprojection would bend. Each goes the short way round.
fn with_short_edges(own: &Altitudes, crs: Option<&Crs>) -> Altitudes {
    let longest_edge = crs.map_or(f64::INFINITY, |crs| STRAIGHT_DEGREES * crs.units_per_degree());
    let (period, mut short) = (crs.and_then(Wrap::for_metric).map(|wrap| wrap.period), Altitudes::default());
    for path in &own.paths.paths {
        let mut vertices: Vec<DVec3> = own.vertices(path).take(1).collect();
        for mut next in own.vertices(path).skip(1) {
            let last = vertices[vertices.len() - 1];
            next.x += period.map_or(0.0, |period| drape_data::turn(next.x, last.x, period));
            let places: Vec<DVec2> = densified(&[last.truncate(), next.truncate()], longest_edge).skip(1).collect();
            let z_at = |step: u32| last.z + (next.z - last.z) * f64::from(step) / places.len() as f64;
            vertices.extend(places.iter().zip(1..).map(|(place, step)| place.extend(z_at(step))));
        }
        short.push(path, &vertices);
    }
    own.points().for_each(|(at, feature)| short.push_point(at, feature));
    short
}

/// Places each vertex as a point of its own, and joins up those that are left.
pub(crate) fn place_altitudes(
    own: &Altitudes,
    crs: Option<&Crs>,
    frame: &Frame,
    ground: Option<Bounds>,
) -> Result<Altitudes, Cause> {
    let own = with_short_edges(own, crs);
    let all = own.paths.coords.iter().copied().chain(own.paths.points.iter().map(|&(at, _)| at));
    let numbered = Paths { points: all.zip(0..).collect(), ..Paths::default() };
    // An edge that crosses the ground must keep both its ends.
    let reach_m = 2.0 * (STRAIGHT_DEGREES.to_radians() * drape_data::EARTH_RADIUS_M);
    let surroundings = ground.filter(|_| crs.is_some()).map(|ground| ground.grown(reach_m));
    let mut places = vec![None; numbered.points.len()];
    for (at, number) in placed(&numbered, numbered.bounds(), crs, frame, surroundings)?.paths.points {
        places[number as usize] = Some(at);
    }

    let unit_m = crs.map_or(1.0, Crs::metres_per_z);
    let lifted = |(place, &z): (&Option<DVec2>, &f32)| Some(place.as_ref()?.extend(f64::from(z) * unit_m));
    let mut altitudes = Altitudes::default();
    for path in &own.paths.paths {
        let vertices: Vec<_> = places[path.range()].iter().zip(&own.coord_z[path.range()]).map(lifted).collect();
        for stretch in vertices.split(|vertex| vertex.is_none() && !path.is_ring()).filter(|own| !own.is_empty()) {
            altitudes.push(path, &stretch.iter().flatten().copied().collect::<Vec<_>>());
        }
    }
    let points = places[own.paths.coords.len()..].iter().zip(&own.point_z).map(lifted);
    for (at, &(_, feature)) in points.zip(&own.paths.points) {
        at.into_iter().for_each(|at| altitudes.push_point(at, feature));
    }
    Ok(altitudes)
}

/// The points, whole polygons and edges of lines whose boxes meet `window`.
pub(crate) fn altitudes_within(all: &Altitudes, window: Bounds) -> Altitudes {
    let mut within = Altitudes::default();
    for part in all.paths.parts() {
        let first = &part[0];
        if first.kind == PathKind::Line {
            let vertices: Vec<DVec3> = all.vertices(first).collect();
            let meets =
                |from: &DVec3, to: &DVec3| window.intersects(Bounds::from_points([from.truncate(), to.truncate()]));
            for stretch in vertices.chunk_by(meets).filter(|stretch| stretch.len() > 1) {
                within.push(first, stretch);
            }
        } else if window.intersects(Bounds::from_points(all.paths.coords_of(first).iter().copied())) {
            for ring in part {
                within.push(ring, &all.vertices(ring).collect::<Vec<_>>());
            }
        }
    }
    for (at, feature) in all.points().filter(|(at, _)| window.contains(at.truncate())) {
        within.push_point(at, feature);
    }
    within
}
