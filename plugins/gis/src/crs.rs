//! Coordinate reference systems, always with easting or longitude first.

use std::sync::Arc;

use drape_geometry::Metric;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use glam::DVec2;

use crate::error::Cause;
use crate::library;

/// A coordinate reference system. Unlike GDAL's own, it can cross threads.
#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    wkt: Arc<str>,
    /// Its name, with its code if it has one.
    pub name: String,
    /// How the simplifier measures in it.
    pub metric: Metric,
}

impl Crs {
    /// Reads `EPSG:2056`, a bare code, WKT or a PROJ string.
    pub fn parse(text: &str) -> Result<Self, Cause> {
        library::start();
        let text = text.trim();
        let definition = if text.parse::<u32>().is_ok() { format!("EPSG:{text}") } else { text.to_owned() };
        let is_url = definition.starts_with("http") || definition.starts_with("/vsi");
        let parsed = SpatialRef::from_definition(if is_url { "" } else { &definition });
        library::take_failure();
        parsed
            .ok()
            .and_then(|parsed| Self::of(&parsed))
            .ok_or_else(|| format!("`{text}` is not a CRS; write it like EPSG:2056").into())
    }

    /// Longitude and latitude.
    pub fn wgs84() -> Result<Self, Cause> {
        Self::parse("EPSG:4326")
    }

    /// `None` for the placeholders that some formats write where there is no CRS.
    pub(crate) fn of(reference: &SpatialRef) -> Option<Self> {
        let name = reference.name().unwrap_or_default();
        if !(reference.is_geographic() || reference.is_projected()) || name.starts_with("Undefined") {
            return None;
        }
        let wkt = reference.to_wkt().or_else(|_| reference.to_projjson()).ok()?;
        let metric = if reference.is_geographic() {
            Metric::Geographic(reference.angular_units().to_degrees())
        } else if ["Pseudo-Mercator", "Auxiliary_Sphere", "+nadgrids=@null"].iter().any(|mark| wkt.contains(mark)) {
            Metric::WebMercator
        } else {
            Metric::Planar(reference.linear_units())
        };
        let name = reference.authority().map_or(name.clone(), |code| format!("{name} ({code})"));
        library::take_failure();
        Some(Self { wkt: wkt.into(), name, metric })
    }

    pub(crate) fn spatial_ref(&self) -> Result<SpatialRef, Cause> {
        let mut reference = SpatialRef::from_definition(&self.wkt)?;
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(reference)
    }

    /// Whether its coordinates are angles.
    pub fn is_geographic(&self) -> bool {
        matches!(self.metric, Metric::Geographic(_))
    }

    /// Whether the two give every position the same coordinates, however they are spelt.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let compare = || {
            let (own, other) = (self.spatial_ref().ok()?, other.spatial_ref().ok()?);
            // A `.prj` has no order of axes, and other names than the EPSG's. Its PROJ string shows through both.
            let have_one_formula = || Some(own.to_proj4().ok()? == other.to_proj4().ok()?);
            let datum = |reference: &SpatialRef| reference.get_attr_value("DATUM", 0).ok().flatten();
            Some(own == other || (have_one_formula()? && datum(&own) == datum(&other)))
        };
        self.wkt == other.wkt || library::quietly(compare).unwrap_or(false)
    }

    /// Moves `points` into `target`. One that has no place there becomes infinite.
    pub fn transform(&self, target: &Self, points: &mut [DVec2]) -> Result<(), Cause> {
        if self.wkt == target.wkt || points.is_empty() {
            return Ok(());
        }
        let (from, to) = (self.spatial_ref()?, target.spatial_ref()?);
        if from == to {
            return Ok(());
        }
        let transform = CoordTransform::new(&from, &to)?;
        for chunk in points.chunks_mut(1 << 16) {
            let (mut x, mut y): (Vec<f64>, Vec<f64>) = chunk.iter().map(|p| (p.x, p.y)).unzip();
            // An error only says that some points failed, and GDAL has marked those.
            transform.transform_coords(&mut x, &mut y, &mut []).ok();
            chunk.iter_mut().zip(x.into_iter().zip(y)).for_each(|(p, moved)| *p = moved.into());
        }
        library::take_failure();
        Ok(())
    }

    /// Metres on the ground for one unit of x and of y, near `at`.
    pub(crate) fn ground_scale(&self, at: DVec2) -> DVec2 {
        let nominal = self.metric.scale_at(at.y);
        let Metric::Planar(unit) = self.metric else { return nominal };
        let step = 100.0 / unit;
        let mut probes = [at, at + DVec2::X * step, at + DVec2::Y * step];
        if Self::wgs84().and_then(|degrees| self.transform(&degrees, &mut probes)).is_err() {
            return nominal;
        }
        let metres_per_degree = Metric::Geographic(1.0).scale_at(probes[0].y);
        let measured = DVec2::from([1, 2].map(|i| ((probes[i] - probes[0]) * metres_per_degree).length() / step));
        // A national grid's metres are what its users mean by metres. Only a gross scale is undone.
        let off = (measured / nominal - 1.0).abs().max_element();
        if measured.is_finite() && off > 0.02 && off < 0.99 { measured } else { nominal }
    }
}

/// Whether a box could be in longitude and latitude.
pub(crate) fn fits_degrees(bounds: drape_geometry::internal::Bounds) -> bool {
    bounds.min.cmpge(DVec2::new(-360.5, -90.5)).all() && bounds.max.cmple(DVec2::new(360.5, 90.5)).all()
}
