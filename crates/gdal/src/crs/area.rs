//! Areas in a CRS.

use drape_data::Crs;
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::transform::Transform;
use crate::error::Cause;

/// The corners of a grid of `steps` by `steps` cells over the unit square, row by row.
///
/// A projection bends the edges of an area, so its four corners are not enough to find its bounds. These points are.
pub(crate) fn unit_lattice(steps: u32) -> impl Iterator<Item = DVec2> {
    let fraction = move |step: u32| f64::from(step) / f64::from(steps);
    (0..=steps).flat_map(move |row| (0..=steps).map(move |column| DVec2::new(fraction(column), fraction(row))))
}

/// Whether the coordinates of `bounds` could be longitudes and latitudes.
pub(crate) fn fits_degrees(bounds: Bounds) -> bool {
    const LIMIT: DVec2 = DVec2::new(360.5, 90.5);
    bounds.min.cmpge(-LIMIT).all() && bounds.max.cmple(LIMIT).all()
}

/// Implements [`Proj::area_in`](super::Proj::area_in).
pub(super) fn transformed_bounds(source: &Crs, target: &Crs, corners: [DVec2; 4]) -> Result<Option<Bounds>, Cause> {
    const STEPS: u32 = 16;
    let transform = Transform::new(source, target)?;
    let source_bounds = Bounds::from_points(corners);
    if transform.is_identity() {
        return Ok(Some(source_bounds));
    }

    let [a, b, c, d] = corners;
    let interpolate = |fraction: DVec2| a.lerp(b, fraction.x).lerp(d.lerp(c, fraction.x), fraction.y);
    let mut points: Vec<DVec2> = unit_lattice(STEPS).map(interpolate).collect();
    transform.apply(&mut points);
    if !points.iter().all(|point| point.is_finite()) {
        return Ok(None);
    }
    let Some(period) = target.period() else { return Ok(Some(Bounds::from_points(points))) };

    // Bring all points to the same side of the antimeridian as the centre.
    let centre_x = points[points.len() / 2].x;
    let mut bounds =
        Bounds::from_points(points.iter().map(|&point| point + DVec2::X * turn(point.x, centre_x, period)));

    // An area that contains a pole spans all longitudes, and the lattice need not hit the pole itself.
    if target.is_geographic() && source.period().is_none() {
        let poles = [period / 4.0, -period / 4.0].map(|latitude| DVec2::new(centre_x, latitude));
        let mut poles_in_source = poles;
        Transform::new(target, source)?.apply(&mut poles_in_source);
        for (pole, pole_in_source) in poles.into_iter().zip(poles_in_source) {
            if source_bounds.contains(pole_in_source) {
                bounds = bounds.union(Bounds::from_points([-0.5, 0.5].map(|side| pole + DVec2::X * side * period)));
            }
        }
    }
    Ok(Some(bounds))
}
