//! Runs the cleaner on `geo` types.

use geo::{Geometry, GeometryCollection, MultiPolygon, Polygon};

use super::{CleanedPaths, Cleaner, Repairs};
use crate::Error;
use crate::geo_types::to_polygon;
use crate::paths::Paths;

/// The result of [`Cleaner::clean`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// One geometry for each input geometry.
    pub geometries: Vec<Geometry>,
    /// The indices of the geometries that differ from their input, in ascending order.
    pub changed: Vec<u32>,
    /// What was repaired, and what was left.
    pub repairs: Repairs,
}

impl Cleaner {
    /// Repairs the polygons among `geometries` together, as one coverage.
    ///
    /// A `Polygon` that falls into several parts becomes a `MultiPolygon`, and one that has no area left becomes empty.
    /// A collection that changes is flattened, and lists its polygons first. A `Rect` or a `Triangle` stays as it is,
    /// and so does a collection that contains one.
    ///
    /// # Errors
    ///
    /// Fails if a setting is out of range, if a coordinate is not finite, or with [`Error::Tangled`].
    pub fn clean(&self, geometries: &[Geometry]) -> Result<Cleaned, Error> {
        let CleanedPaths { changed, repairs } = self.clean_paths(&Paths::from_geometries(geometries))?;
        let mut geometries = geometries.to_vec();
        for (feature, polygons) in &changed {
            let polygons = polygons.iter().map(|rings| to_polygon(rings.iter().map(Vec::as_slice)));
            let geometry = &mut geometries[*feature as usize];
            *geometry = with_polygons(geometry, polygons.collect());
        }
        Ok(Cleaned { geometries, changed: changed.into_iter().map(|(feature, _)| feature).collect(), repairs })
    }
}

/// Returns `original` with `polygons` in place of the polygons that it had.
fn with_polygons(original: &Geometry, mut polygons: Vec<Polygon>) -> Geometry {
    match original {
        Geometry::Polygon(_) if polygons.len() <= 1 => polygons.pop().unwrap_or_else(Polygon::empty).into(),
        Geometry::GeometryCollection(collection) => {
            let mut members: Vec<Geometry> = polygons.into_iter().map(Geometry::from).collect();
            add_points_and_lines(collection, &mut members);
            Geometry::GeometryCollection(members.into())
        }
        _ => MultiPolygon(polygons).into(),
    }
}

/// Adds everything in `collection` that is not a polygon to `members`, however deeply it is nested.
fn add_points_and_lines(collection: &GeometryCollection, members: &mut Vec<Geometry>) {
    for member in collection {
        match member {
            Geometry::Polygon(_) | Geometry::MultiPolygon(_) => {}
            Geometry::GeometryCollection(nested) => add_points_and_lines(nested, members),
            other => members.push(other.clone()),
        }
    }
}
