//! The methods that GDAL and PROJ add to [`Crs`].

use std::sync::Arc;

use drape_data::{Crs, EARTH_RADIUS_M, is_one_body};
use drape_geometry::Metric;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use gdal::spatial_ref::SpatialRef;
use glam::DVec2;

use super::area::transformed_bounds;
use super::definition::{self, find_vertical_axis};
use super::transform::{Transform, lazy_inverse_projection};
use crate::error::Cause;
use crate::height_unit::HeightUnit;
use crate::library::{self, quietly};

/// Extends [`Crs`] with everything that needs GDAL or PROJ.
///
/// ```
/// use drape_data::Crs;
/// use drape_gdal::Proj;
///
/// let mut points = [glam::DVec2::new(9.0, 0.0)];
/// Crs::wgs84()?.transform(&Crs::parse("EPSG:32632")?, &mut points)?;
/// assert_eq!(points[0].round().to_array(), [500_000.0, 0.0]);
/// # Ok::<(), drape_gdal::Cause>(())
/// ```
pub trait Proj: Sized {
    /// Parses `EPSG:2056`, a bare EPSG code, WKT or a PROJ string. URLs are refused.
    fn parse(text: &str) -> Result<Self, Cause>;

    /// Longitude and latitude on WGS 84, which is EPSG:4326.
    fn wgs84() -> Result<Self, Cause>;

    /// Converts GDAL's form of a CRS. Returns `None` for the placeholders that some formats write when there is no CRS.
    fn of(reference: &SpatialRef) -> Option<Self>;

    /// GDAL's form of this CRS, with the easting or longitude as its first axis.
    fn spatial_ref(&self) -> Result<SpatialRef, Cause>;

    /// The text of a `.prj` file for this CRS, in ESRI's dialect of WKT.
    fn to_prj(&self) -> Result<String, Cause>;

    /// The unit and direction of the third axis, if this is a compound or a 3D CRS.
    fn vertical_axis(&self) -> Option<HeightUnit>;

    /// The factor that converts a vector layer's Z to metres upwards. It is negative if Z is a depth.
    ///
    /// The vertical axis decides. Without one, Z is in the unit of a projected CRS, and in metres otherwise.
    /// This calls PROJ, so do it once for each layer.
    fn metres_per_z(&self) -> f64;

    /// The CRS of longitude and latitude on this CRS's own datum.
    fn geographic(&self) -> Result<Self, Cause>;

    /// The CRS to assume for a file in degrees that is shown in this CRS: WGS 84 on the Earth, and
    /// [`Proj::geographic`] on another body.
    fn usual_degrees(&self) -> Result<Self, Cause>;

    /// The authority code, such as `EPSG:2056`. If the definition has none, it is that of an equivalent known CRS.
    fn code(&self) -> Option<String>;

    /// Whether the two CRSs give every position the same coordinates, however their definitions are spelt.
    fn is_same(&self, other: &Self) -> bool;

    /// Transforms `points` into `target`, in place. A point that does not exist there becomes infinite.
    fn transform(&self, target: &Self, points: &mut [DVec2]) -> Result<(), Cause>;

    /// Applies [`Proj::transform`] to all the vertices and points of `map`.
    fn transform_map(&self, target: &Self, map: &mut Paths) -> Result<(), Cause>;

    /// The bounding box in `target` of the quadrilateral that has `corners` in this CRS.
    ///
    /// Its longitudes continue past the antimeridian, and it reaches a pole that the area contains. Returns `None` if
    /// part of the area does not exist in `target`.
    fn area_in(&self, target: &Self, corners: [DVec2; 4]) -> Result<Option<Bounds>, Cause>;
}

impl Proj for Crs {
    fn parse(text: &str) -> Result<Self, Cause> {
        library::start();
        library::check_proj_database()?;
        let text = text.trim();
        let not_a_crs = || Cause(format!("`{text}` is not a CRS; write it like EPSG:2056"));
        // GDAL would download such a definition.
        if text.starts_with("http") || text.starts_with("/vsi") {
            return Err(not_a_crs());
        }
        let definition = if text.parse::<u32>().is_ok() { format!("EPSG:{text}") } else { text.to_owned() };
        let parsed = SpatialRef::from_definition(&definition);
        library::take_failure();
        parsed.ok().as_ref().and_then(Self::of).ok_or_else(not_a_crs)
    }

    fn wgs84() -> Result<Self, Cause> {
        Self::parse("EPSG:4326")
    }

    fn of(reference: &SpatialRef) -> Option<Self> {
        let mut name = reference.name().unwrap_or_default();
        if !(reference.is_geographic() || reference.is_projected()) || name.starts_with("Undefined") {
            return None;
        }
        if let Ok(code) = reference.authority() {
            name = format!("{name} ({code})");
        }
        // Some CRSs, such as 3D ones, have no form in WKT 1.
        let wkt: Arc<str> = reference.to_wkt().or_else(|_| reference.to_projjson()).ok()?.into();
        let metric = metric_of(reference, &wkt);
        let radius_m = reference.semi_major().unwrap_or(EARTH_RADIUS_M);
        let polar_radius_m = reference.semi_minor().unwrap_or(radius_m);
        // GDAL logs an error for each of those questions that has no answer.
        library::take_failure();
        let unproject = Arc::new(lazy_inverse_projection(wkt.clone()));
        Some(Self { unproject, wkt, radius_m, polar_radius_m, name, metric })
    }

    fn spatial_ref(&self) -> Result<SpatialRef, Cause> {
        definition::spatial_ref(&self.wkt)
    }

    fn to_prj(&self) -> Result<String, Cause> {
        let reference = self.spatial_ref()?;
        reference.morph_to_esri()?;
        Ok(reference.to_wkt()?)
    }

    fn vertical_axis(&self) -> Option<HeightUnit> {
        // WKT 1 cannot express a 3D CRS, whereas PROJJSON describes every axis in the same way.
        let projjson = quietly(|| self.spatial_ref().ok()?.to_projjson().ok())?;
        find_vertical_axis(&serde_json::from_str(&projjson).ok()?)
    }

    fn metres_per_z(&self) -> f64 {
        match self.vertical_axis() {
            Some(axis) if axis.is_down == Some(true) => -axis.metres,
            Some(axis) => axis.metres,
            None if self.is_geographic() => 1.0,
            None => self.spatial_ref().map_or(1.0, |reference| reference.linear_units()),
        }
    }

    fn geographic(&self) -> Result<Self, Cause> {
        Self::of(&self.spatial_ref()?.geog_cs()?).ok_or("its CRS has no longitude and latitude".into())
    }

    fn usual_degrees(&self) -> Result<Self, Cause> {
        if self.is_on_earth() { Self::wgs84() } else { self.geographic() }
    }

    fn code(&self) -> Option<String> {
        quietly(|| {
            let mut reference = self.spatial_ref().ok()?;
            if let Ok(code) = reference.authority() {
                return Some(code);
            }
            // GDAL's identification is loose, so its answer is checked.
            reference.auto_identify_epsg().ok()?;
            reference.authority().ok().filter(|code| Self::parse(code).is_ok_and(|known| known.is_same(self)))
        })
    }

    fn is_same(&self, other: &Self) -> bool {
        self.wkt == other.wkt || quietly(|| are_equivalent(self, other)).unwrap_or(false)
    }

    fn transform(&self, target: &Self, points: &mut [DVec2]) -> Result<(), Cause> {
        if !points.is_empty() {
            Transform::new(self, target)?.apply(points);
        }
        Ok(())
    }

    fn transform_map(&self, target: &Self, map: &mut Paths) -> Result<(), Cause> {
        Transform::new(self, target)?.apply_to_map(map);
        Ok(())
    }

    fn area_in(&self, target: &Self, corners: [DVec2; 4]) -> Result<Option<Bounds>, Cause> {
        transformed_bounds(self, target, corners)
    }
}

/// How to measure distances in a CRS, whose definition is `wkt`.
fn metric_of(reference: &SpatialRef, wkt: &str) -> Metric {
    const WEB_MERCATOR_MARKS: [&str; 3] = ["Pseudo-Mercator", "Auxiliary_Sphere", "+nadgrids=@null"];
    if reference.is_geographic() {
        let degrees = reference.angular_units().to_degrees();
        match (reference.semi_major(), reference.semi_minor()) {
            (Ok(equatorial_radius_m), Ok(polar_radius_m)) if !is_one_body(equatorial_radius_m, EARTH_RADIUS_M) => {
                Metric::OtherBody { degrees, equatorial_radius_m, polar_radius_m }
            }
            _ => Metric::Geographic(degrees),
        }
    } else if WEB_MERCATOR_MARKS.iter().any(|mark| wkt.contains(mark)) {
        Metric::WebMercator
    } else {
        Metric::Planar(reference.linear_units())
    }
}

/// Compares two CRSs whose definitions differ as text. Returns `None` if GDAL cannot tell.
fn are_equivalent(first: &Crs, second: &Crs) -> Option<bool> {
    let first = first.spatial_ref().ok()?;
    let second = second.spatial_ref().ok()?;
    if first == second {
        return Some(true);
    }
    // A `.prj` has no axis order, and uses other names than EPSG does. Neither of those shows in a PROJ string.
    let datum = |reference: &SpatialRef| reference.get_attr_value("DATUM", 0).ok().flatten();
    Some(first.to_proj4().ok()? == second.to_proj4().ok()? && datum(&first) == datum(&second))
}
