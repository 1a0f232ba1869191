//! Notes that say when a datum is unknown, or PROJ knows no shift between two, and how large the error may be.
//!
//! In those cases PROJ silently falls back on a *ballpark* transformation, which uses the longitudes and latitudes of one
//! datum unchanged on the other.

use drape_data::{Crs, EARTH_RADIUS_M};
use drape_geometry::Metric;
use gdal::spatial_ref::{CoordTransform, CoordTransformOptions, SpatialRef};
use glam::DVec2;

use crate::crs::{Proj, Transform};
use crate::library::quietly;

/// The note for data that is transformed from the CRS `from` to the CRS `to`, if that is only approximate or the data's
/// datum is unknown.
///
/// `position` is a place in the data, in `from`. It matters because most shifts are defined for one region only.
pub fn datum_note(from: Option<&Crs>, to: Option<&Crs>, position: DVec2) -> Option<String> {
    let (from, to) = from.zip(to)?;
    quietly(|| ballpark_note(from, to, position)).or_else(|| unknown_datum_note(from))
}

/// The note for data that stays in `crs`, if the datum of that CRS is unknown.
pub fn unknown_datum_note(crs: &Crs) -> Option<String> {
    let datum = quietly(|| Datum::of(crs))?;
    if !crs.is_on_earth() || !datum.is_unknown() {
        return None;
    }
    Some(format!("its datum is unknown, so against other maps it may be off by {}", likely_error(&[&datum])))
}

fn ballpark_note(from: &Crs, to: &Crs, position: DVec2) -> Option<String> {
    if from.wkt == to.wkt || !from.is_on_earth() || !to.is_on_earth() {
        return None;
    }
    let source = Datum::of(from)?;
    let target = Datum::of(to)?;
    if source.is_same(&target) || !is_ballpark(from, to, position)? {
        return None;
    }
    let error = likely_error(&[&source, &target]);
    Some(if source.is_unknown() {
        format!("its datum is unknown, so in {} it may be off by {error}", to.name)
    } else if target.is_unknown() {
        format!("is brought into a CRS whose datum is unknown, so it may be off by {error}")
    } else {
        format!(
            "PROJ knows no shift from the datum of {} to that of {} at this place, so it may be off by {error}",
            from.name, to.name
        )
    })
}

/// The geodetic datum of a CRS.
struct Datum {
    /// The CRS of longitude and latitude on this datum.
    geographic: SpatialRef,
    /// The datum's name in lower case, with spaces between its words.
    name: String,
    /// Whether the CRS's definition includes a shift to WGS 84.
    has_shift: bool,
}

impl Datum {
    fn of(crs: &Crs) -> Option<Self> {
        // Web Mercator is often defined on an unnamed sphere, but always means WGS 84.
        let reference =
            if crs.metric == Metric::WebMercator { Crs::wgs84().ok()?.spatial_ref() } else { crs.spatial_ref() };
        let geographic = reference.ok()?.geog_cs().ok()?;
        let name = geographic.get_attr_value("DATUM", 0).ok()??.to_lowercase().replace('_', " ");
        let has_shift = ["TOWGS84", "PROJ4_GRIDS", "BoundCRS"].iter().any(|node| crs.wkt.contains(node));
        Some(Self { geographic, name, has_shift })
    }

    fn is_unknown(&self) -> bool {
        let is_unnamed = ["unknown", "unnamed", "not specified"].iter().any(|word| self.name.contains(word));
        is_unnamed && !self.has_shift
    }

    fn is_same(&self, other: &Self) -> bool {
        self.name == other.name && self.geographic == other.geographic
    }

    /// Whether the ellipsoid is that of WGS 84 or GRS 80, or a sphere. Few datums on those are far from WGS 84.
    fn has_modern_ellipsoid(&self) -> bool {
        let (Ok(equatorial_m), Ok(polar_m)) = (self.geographic.semi_major(), self.geographic.semi_minor()) else {
            return false;
        };
        equatorial_m == polar_m || (equatorial_m - EARTH_RADIUS_M).abs() < 0.5
    }
}

/// The error of ignoring the shifts between `datums` and WGS 84, worded to follow "it may be off by".
fn likely_error(datums: &[&Datum]) -> &'static str {
    if datums.iter().all(|datum| datum.has_modern_ellipsoid()) {
        "about 2 m, or by up to 300 m if the datum is a local one"
    } else {
        "up to 1000 m, and more on remote islands"
    }
}

/// Whether PROJ uses a ballpark transformation at `position`. Returns `None` if it has no transformation there at all.
///
/// GDAL does not say which transformation it chose. So this forbids ballpark ones, and sees whether the result changes.
fn is_ballpark(from: &Crs, to: &Crs, position: DVec2) -> Option<bool> {
    const TOLERANCE_DEGREES: f64 = 1e-7;
    let mut points = [position];
    Transform::new(from, to).ok()?.apply(&mut points);
    let [default_result] = points;
    if !default_result.is_finite() {
        return None;
    }

    let mut options = CoordTransformOptions::new().ok()?;
    options.set_ballpark_allowed(false).ok()?;
    let mut x = [position.x];
    let mut y = [position.y];
    let strict = CoordTransform::new_with_options(&from.spatial_ref().ok()?, &to.spatial_ref().ok()?, &options)
        .and_then(|transform| transform.transform_coords(&mut x, &mut y, &mut []));
    let tolerance = TOLERANCE_DEGREES * to.units_per_degree();
    Some(strict.is_err() || default_result.distance(DVec2::new(x[0], y[0])) > tolerance)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn note(from: &str, to: &str, [x, y]: [f64; 2]) -> String {
        datum_note(Crs::parse(from).ok().as_ref(), Crs::parse(to).ok().as_ref(), DVec2::new(x, y)).unwrap_or_default()
    }

    #[test]
    fn a_known_shift_or_the_same_datum_needs_no_note() {
        for (from, to, position) in [
            ("4326", "2056", [8.0, 47.0]),
            ("27700", "3857", [400e3, 300e3]),
            ("4269", "4326", [-100.0, 40.0]),
            ("4230", "25832", [9.0, 50.0]),
            ("4326", "25832", [9.0, 50.0]),
            ("4326", "32632+5773", [9.0, 50.0]),
            ("+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121", "4326", [500e3, 5500e3]),
            ("+proj=merc +a=6378137 +b=6378137 +nadgrids=@null", "4326", [0.0, 0.0]),
        ] {
            assert_eq!(note(from, to, position), "", "{from} to {to}");
        }
    }

    #[test]
    fn a_ballpark_transformation_says_how_far_off_it_may_be() {
        for (from, to, position, phrases) in [
            ("+proj=utm +zone=32 +ellps=intl", "4326", [500e3, 5500e3], ["its datum is unknown", "1000 m"]),
            ("4022", "4022", [9.0, 50.0], ["against other maps", "1000 m"]),
            ("4022", "32632", [9.0, 50.0], ["its datum is unknown", "1000 m"]),
            ("4326", "+proj=utm +zone=32 +ellps=GRS80", [9.0, 50.0], ["whose datum is unknown", "2 m"]),
            // The European Datum of 1950 has shifts for Europe alone.
            ("4230", "4326", [140.0, -30.0], ["no shift", "1000 m"]),
        ] {
            let note = note(from, to, position);
            assert!(phrases.iter().all(|phrase| note.contains(phrase)), "{from} to {to}: {note}");
        }
    }
}
