//! Converts areas between a scene's CRS, degrees, and the world coordinates of [`drape_web`].

use drape_data::Crs;
use drape_data::option_names::BOUNDS;
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use drape_web::{HALF_WORLD_M, TileSet, degrees_from_world, world_from_degrees};
use glam::{DAffine2, DVec2, UVec2};

use crate::crs::{Proj, Transform, fits_degrees, unit_lattice};
use crate::error::Cause;
use crate::raster::Placement;
use crate::vector::{Surveyed, layer_centre};

/// All that tiles can cover, in world coordinates.
pub(super) const WHOLE_WORLD: Bounds = Bounds { min: DVec2::ZERO, max: DVec2::ONE };

impl Surveyed {
    /// The layer's bounding box, as [`degrees_of`] gives it.
    pub fn degrees(&self) -> Option<[f64; 4]> {
        let layer = match self {
            Self::Large(survey) => return degrees_of(survey.extent(), survey.crs.as_ref()),
            Self::Small(layer) => layer,
        };
        let crs = layer.crs.as_ref();
        let Some(period) = crs.and_then(Crs::period) else { return degrees_of(layer.paths.bounds(), crs) };
        // A layer that crosses 180° spans less than the plain bounding box of its coordinates.
        let points = layer.paths.points.iter().map(|(position, _)| position);
        degrees_of(bounds_around(layer.paths.coords.iter().chain(points), layer_centre(layer).x, period), crs)
    }
}

/// Converts a box in `crs` to west, south, east and north in degrees. East is beyond 180° if the box crosses that.
///
/// A box without a CRS is taken to be in degrees if it could be. Returns `None` if the box has no place on the Earth.
pub fn degrees_of(bounds: Bounds, crs: Option<&Crs>) -> Option<[f64; 4]> {
    const STEPS: u32 = 8;
    if crs.is_none() && !fits_degrees(bounds) {
        return None;
    }
    // The centre comes first, so that the other points are wrapped towards it.
    let mut points = vec![bounds.centre()];
    points.extend(unit_lattice(STEPS).map(|fraction| bounds.min + fraction * bounds.size()));
    Transform::between(crs, Some(&Crs::wgs84().ok()?)).ok()?.apply(&mut points);
    points.retain(|point| point.is_finite());
    let Bounds { min, max } = bounds_around(&points, points.first()?.x, 360.0);
    Some([min.x, min.y, max.x, max.y])
}

/// The bounding box of `points`, after each is wrapped to within half a `period` of `centre_x`.
fn bounds_around<'a>(points: impl IntoIterator<Item = &'a DVec2>, centre_x: f64, period: f64) -> Bounds {
    Bounds::from_points(points.into_iter().map(|point| point.with_x(point.x + turn(point.x, centre_x, period))))
}

/// The part of a source that a scene uses, in world coordinates. It is what the source has within `degrees`, which are
/// west, south, east and north. Without those, it is all that the source has.
pub(super) fn scene_area(set: &TileSet, degrees: Option<[f64; 4]>) -> Result<Bounds, Cause> {
    let metadata = &set.metadata;
    let Some(degrees) = degrees else {
        return match metadata.area {
            Some(area) if !(set.is_remote && metadata.spans_all_longitudes()) => Ok(area),
            _ => {
                let bounds = BOUNDS.with_value("W,S,E,N");
                Err(format!("has tiles all over the world; name a map to show on them, or a place with {bounds}")
                    .into())
            }
        };
    };
    let wanted = world_from_degrees(degrees);
    if !wanted.size().cmpgt(DVec2::ZERO).all() {
        return Err("has no tiles beyond 85° north or south".into());
    }
    metadata.covered_part(wanted).ok_or_else(|| {
        let [west, south, east, north] = degrees_from_world(metadata.area.unwrap_or(WHOLE_WORLD));
        format!("has no tiles there: they span {west:.3},{south:.3} to {east:.3},{north:.3}").into()
    })
}

/// The placement in EPSG:3857 of a raster that covers `area` in world coordinates. Its first row is the northern one.
pub(super) fn web_mercator_placement(area: Bounds, size: UVec2) -> Result<Placement, Cause> {
    let metres_from_world =
        DAffine2::from_scale(DVec2::new(2.0, -2.0) * HALF_WORLD_M) * DAffine2::from_translation(DVec2::splat(-0.5));
    let world_from_cell = DAffine2::from_translation(area.min) * DAffine2::from_scale(area.size() / size.as_dvec2());
    Ok(Placement { size, crs_from_cell: metres_from_world * world_from_cell, crs: Some(Crs::parse("EPSG:3857")?) })
}
