//! Coordinate reference systems, always with easting or longitude first.

use std::sync::{Arc, Mutex, OnceLock};

use drape_data::{Crs, EARTH_RADIUS_M, is_one_body, turn};
use drape_geometry::Metric;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use glam::DVec2;

use crate::error::Cause;
use crate::{HeightUnit, library};

/// What GDAL and PROJ can do with a [`Crs`].
pub trait Proj: Sized {
    /// Reads `EPSG:2056`, a bare code, WKT or a PROJ string.
    fn parse(text: &str) -> Result<Self, Cause>;

    /// Longitude and latitude.
    fn wgs84() -> Result<Self, Cause>;

    /// `None` for the placeholders that some formats write where there is no CRS.
    fn of(reference: &SpatialRef) -> Option<Self>;

    /// GDAL's own form of it.
    fn spatial_ref(&self) -> Result<SpatialRef, Cause>;

    /// The text of a `.prj` file.
    fn to_prj(&self) -> Result<String, Cause>;

    /// The unit and direction of its third axis, if it is a compound or a 3D CRS.
    fn vertical_axis(&self) -> Option<HeightUnit>;

    /// The factor that turns a vector layer's Z into metres upwards. It is negative if Z is a depth.
    ///
    /// The vertical axis decides. Without one, Z is in the unit of a projected CRS, and in metres otherwise.
    /// This asks PROJ, so call it once for a layer.
    fn metres_per_z(&self) -> f64;

    /// Longitude and latitude on its own datum.
    fn geographic(&self) -> Result<Self, Cause>;

    /// The degrees that a file most likely means, if it is to be shown in this CRS.
    fn usual_degrees(&self) -> Result<Self, Cause>;

    /// Its code, such as `EPSG:2056`, whether its definition says so or only matches.
    fn code(&self) -> Option<String>;

    /// Whether the two give every position the same coordinates, however they are spelt.
    fn is_same(&self, other: &Self) -> bool;

    /// Moves `points` into `target`. One that has no place there becomes infinite.
    fn transform(&self, target: &Self, points: &mut [DVec2]) -> Result<(), Cause>;

    /// Moves all of `map` into `target`, as [`Proj::transform`] does.
    fn transform_map(&self, target: &Self, map: &mut Paths) -> Result<(), Cause>;

    /// The box in `target` round the area whose corners in this CRS are `corners`. Its longitudes run on across the
    /// antimeridian, and it reaches a pole that the area holds. `None` if part of the area has no place there.
    fn area_in(&self, target: &Self, corners: [DVec2; 4]) -> Result<Option<Bounds>, Cause>;
}

impl Proj for Crs {
    fn parse(text: &str) -> Result<Self, Cause> {
        library::start();
        crate::proj_database::ensure_usable()?;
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

    fn wgs84() -> Result<Self, Cause> {
        Self::parse("EPSG:4326")
    }

    fn of(reference: &SpatialRef) -> Option<Self> {
        let name = reference.name().unwrap_or_default();
        if !(reference.is_geographic() || reference.is_projected()) || name.starts_with("Undefined") {
            return None;
        }
        let wkt = reference.to_wkt().or_else(|_| reference.to_projjson()).ok()?;
        let metric = if reference.is_geographic() {
            let degrees = reference.angular_units().to_degrees();
            match (reference.semi_major(), reference.semi_minor()) {
                (Ok(equatorial_radius_m), Ok(polar_radius_m)) if !is_one_body(equatorial_radius_m, EARTH_RADIUS_M) => {
                    Metric::OtherBody { degrees, equatorial_radius_m, polar_radius_m }
                }
                _ => Metric::Geographic(degrees),
            }
        } else if ["Pseudo-Mercator", "Auxiliary_Sphere", "+nadgrids=@null"].iter().any(|mark| wkt.contains(mark)) {
            Metric::WebMercator
        } else {
            Metric::Planar(reference.linear_units())
        };
        let name = reference.authority().map_or(name.clone(), |code| format!("{name} ({code})"));
        let radius_m = reference.semi_major().unwrap_or(EARTH_RADIUS_M);
        let polar_radius_m = reference.semi_minor().unwrap_or(radius_m);
        library::take_failure();
        let wkt: Arc<str> = wkt.into();
        Some(Self { unproject: Arc::new(lazy_inverse(wkt.clone())), wkt, radius_m, polar_radius_m, name, metric })
    }

    fn spatial_ref(&self) -> Result<SpatialRef, Cause> {
        let mut reference = SpatialRef::from_definition(&self.wkt)?;
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(reference)
    }

    fn to_prj(&self) -> Result<String, Cause> {
        let reference = self.spatial_ref()?;
        reference.morph_to_esri()?;
        Ok(reference.to_wkt()?)
    }

    fn vertical_axis(&self) -> Option<HeightUnit> {
        // WKT 1 has no form for a 3D CRS, whereas PROJJSON describes every axis in one way.
        let definition = library::quietly(|| self.spatial_ref().ok()?.to_projjson().ok())?;
        find_vertical_axis(&serde_json::from_str(&definition).ok()?)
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
        library::quietly(|| {
            let mut reference = self.spatial_ref().ok()?;
            reference.authority().ok().or_else(|| {
                reference.auto_identify_epsg().ok()?;
                reference.authority().ok().filter(|code| Self::parse(code).is_ok_and(|known| known.is_same(self)))
            })
        })
    }

    fn is_same(&self, other: &Self) -> bool {
        let compare = || {
            let (own, other) = (self.spatial_ref().ok()?, other.spatial_ref().ok()?);
            // A `.prj` has no order of axes, and other names than the EPSG's. Its PROJ string shows through both.
            let have_one_formula = || Some(own.to_proj4().ok()? == other.to_proj4().ok()?);
            let datum = |reference: &SpatialRef| reference.get_attr_value("DATUM", 0).ok().flatten();
            Some(own == other || (have_one_formula()? && datum(&own) == datum(&other)))
        };
        self.wkt == other.wkt || library::quietly(compare).unwrap_or(false)
    }

    fn transform(&self, target: &Self, points: &mut [DVec2]) -> Result<(), Cause> {
        if !points.is_empty() {
            Transform::new(self, target)?.apply(points);
        }
        Ok(())
    }

    fn transform_map(&self, target: &Self, map: &mut Paths) -> Result<(), Cause> {
        Transform::new(self, target).map(|transform| transform.apply_to_map(map))
    }

    fn area_in(&self, target: &Self, corners: [DVec2; 4]) -> Result<Option<Bounds>, Cause> {
        const STEPS: u32 = 16;
        let (transform, area) = (Transform::new(self, target)?, Bounds::from_points(corners));
        if transform.is_identity() {
            return Ok(Some(area));
        }
        let [a, b, c, d] = corners;
        let lattice = unit_lattice(STEPS).map(|share| a.lerp(b, share.x).lerp(d.lerp(c, share.x), share.y));
        let mut points: Vec<DVec2> = lattice.collect();
        transform.apply(&mut points);
        if !points.iter().all(|point| point.is_finite()) {
            return Ok(None);
        }
        let Some(period) = target.period() else { return Ok(Some(Bounds::from_points(points))) };
        let middle = points[points.len() / 2].x;
        let mut bounds = Bounds::from_points(points.iter().map(|&p| p + DVec2::X * turn(p.x, middle, period)));
        if target.is_geographic() && self.period().is_none() {
            let poles = [period / 4.0, -period / 4.0].map(|latitude| DVec2::new(middle, latitude));
            let mut projected = poles;
            target.transform(self, &mut projected)?;
            for (pole, _) in poles.into_iter().zip(projected).filter(|&(_, projected)| area.contains(projected)) {
                bounds = bounds.union(Bounds::from_points([-0.5, 0.5].map(|side| pole + DVec2::X * side * period)));
            }
        }
        Ok(Some(bounds))
    }
}

/// The axis that points up or down in a CRS that is given as PROJJSON.
fn find_vertical_axis(crs: &serde_json::Value) -> Option<HeightUnit> {
    if let Some(components) = crs["components"].as_array() {
        return components.iter().find_map(find_vertical_axis);
    }
    if let Some(unbound) = crs.get("source_crs") {
        return find_vertical_axis(unbound);
    }
    let axes = crs["coordinate_system"]["axis"].as_array()?;
    let axis = axes.iter().find(|axis| axis["direction"] == "up" || axis["direction"] == "down")?;
    // The metre is written by its name alone.
    let metres = axis["unit"]["conversion_factor"].as_f64().unwrap_or(1.0);
    Some(HeightUnit { metres, is_down: Some(axis["direction"] == "down") })
}

/// The way from one CRS into another. Finding it is slow, so it is kept for all of a layer.
#[derive(Default)]
pub(crate) struct Transform(Option<CoordTransform>);

impl Transform {
    pub fn new(from: &Crs, to: &Crs) -> Result<Self, Cause> {
        if from.wkt == to.wkt {
            return Ok(Self(None));
        }
        if !is_one_body(from.radius_m, to.radius_m) {
            return Err(format!("is in {}, which is for another planet or moon than {}", from.name, to.name).into());
        }
        let (from, to) = (from.spatial_ref()?, to.spatial_ref()?);
        Ok(Self((from != to).then(|| CoordTransform::new(&from, &to)).transpose()?))
    }

    /// The identity, where either CRS is unknown.
    pub fn between(from: Option<&Crs>, to: Option<&Crs>) -> Result<Self, Cause> {
        from.zip(to).map_or(Ok(Self(None)), |(from, to)| Self::new(from, to))
    }

    pub fn is_identity(&self) -> bool {
        self.0.is_none()
    }

    /// A point that has no place in the target becomes infinite.
    pub fn apply(&self, points: &mut [DVec2]) {
        let Some(transform) = &self.0 else { return };
        for chunk in points.chunks_mut(1 << 16) {
            let (mut x, mut y): (Vec<f64>, Vec<f64>) = chunk.iter().map(|p| (p.x, p.y)).unzip();
            // An error only says that some points failed, and GDAL has marked those.
            library::quietly(|| transform.transform_coords(&mut x, &mut y, &mut []).ok());
            chunk.iter_mut().zip(x.into_iter().zip(y)).for_each(|(p, moved)| *p = moved.into());
        }
    }

    /// Moves the coordinates of `map`, and its points.
    pub fn apply_to_map(&self, map: &mut Paths) {
        self.apply(&mut map.coords);
        let mut points: Vec<DVec2> = map.points.iter().map(|&(position, _)| position).collect();
        self.apply(&mut points);
        map.points.iter_mut().zip(points).for_each(|((position, _), moved)| *position = moved);
    }
}

/// The way from a CRS to longitude and latitude on its own datum.
struct Inverse {
    transform: Transform,
    degrees_per_unit: f64,
}

// SAFETY: GDAL lets a transformation be used from any thread, as long as it is one at a time.
unsafe impl Send for Inverse {}

impl Inverse {
    fn new(wkt: &str) -> Option<Self> {
        let mut reference = SpatialRef::from_definition(wkt).ok()?;
        let mut geographic = reference.geog_cs().ok()?;
        for reference in [&mut reference, &mut geographic] {
            reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        }
        let transform =
            if reference.is_geographic() { None } else { Some(CoordTransform::new(&reference, &geographic).ok()?) };
        Some(Self { transform: Transform(transform), degrees_per_unit: geographic.angular_units().to_degrees() })
    }
}

/// The inverse of the projection that `wkt` defines. PROJ is asked for it when it is first used.
fn lazy_inverse(wkt: Arc<str>) -> impl Fn(&mut [DVec2]) + Send + Sync {
    let inverse = OnceLock::new();
    move |points: &mut [DVec2]| {
        let inverse = inverse.get_or_init(|| library::quietly(|| Inverse::new(&wkt)).map(Mutex::new));
        let Some(Ok(inverse)) = inverse.as_ref().map(Mutex::lock) else { return points.fill(DVec2::INFINITY) };
        inverse.transform.apply(points);
        for point in points {
            *point *= inverse.degrees_per_unit;
        }
    }
}

/// The points that divide the unit square into `steps` a side, row by row. They stand for an area that a CRS bends.
pub(crate) fn unit_lattice(steps: u32) -> impl Iterator<Item = DVec2> {
    let share = move |step: u32| f64::from(step) / f64::from(steps);
    (0..=steps).flat_map(move |row| (0..=steps).map(move |column| DVec2::new(share(column), share(row))))
}

/// Whether a box could be in longitude and latitude.
pub(crate) fn fits_degrees(bounds: Bounds) -> bool {
    bounds.min.cmpge(DVec2::new(-360.5, -90.5)).all() && bounds.max.cmple(DVec2::new(360.5, 90.5)).all()
}
