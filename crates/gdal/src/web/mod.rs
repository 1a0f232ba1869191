//! Tiles of web maps, as a DEM and as imagery.

mod dem;
mod imagery;
mod mbtiles;

use std::path::Path;

use drape_data::source::{SourceAccess, TileKind};
use drape_data::{Crs, Dem, FileError};
use drape_geometry::plane::Bounds;
use drape_web::{
    Access, HALF_WORLD_M, SourceKind, TileSet, degrees_from_world, looks_like_heights, world_from_degrees,
};
use glam::DVec2;

pub use self::dem::read_tile_dem;
pub use self::imagery::TileImagery;
use crate::crs::{Proj, Transform, fits_degrees, unit_lattice};
use crate::error::{Cause, in_file};
use crate::{Placement, Surveyed, layer_centre};

const WHOLE_WORLD: Bounds = Bounds { min: DVec2::ZERO, max: DVec2::ONE };

/// Whether a path or an address is spelt like a source of tiles.
pub fn is_tile_source(source: &Path) -> bool {
    SourceKind::of(source).is_some()
}

/// Whether it stands for the open set of heights for the whole Earth.
pub fn is_world(source: &Path) -> bool {
    SourceKind::of(source) == Some(SourceKind::World)
}

fn open(source: &Path, access: &SourceAccess) -> Result<TileSet, Cause> {
    let kind = SourceKind::of(source).ok_or("is no source of tiles")?;
    let access = Access {
        allows_network: crate::network::rule::is_allowed(),
        allows_world: access.allows_world,
        cache: access.cache.clone(),
    };
    Ok(TileSet::open(&kind, &access, |path| mbtiles::open(path).map_err(|cause| cause.to_string()))?)
}

/// What a plain input holds, if it is tiles that GDAL would not read as they are meant.
pub fn kind_of_tiles(source: &Path, access: &SourceAccess) -> Result<Option<TileKind>, FileError> {
    in_file(source, || {
        let is_mbtiles = match SourceKind::of(source) {
            None | Some(SourceKind::World) => return Ok(None),
            // At an address, JSON is far likelier to be a map.
            Some(own @ SourceKind::TileJson(_)) if own.is_remote() => return Ok(None),
            Some(own @ SourceKind::Template(_)) if own.is_remote() => {
                return Err("say what its tiles hold, with --terrain or --imagery".into());
            }
            Some(own) => matches!(own, SourceKind::MbTiles(_)),
        };
        let set = match open(source, access) {
            Ok(set) if set.metadata.are_vectors => return Ok(None),
            Err(_) if is_mbtiles => return Ok(None),
            other => other?,
        };
        if set.metadata.encoding.is_some() {
            return Ok(Some(TileKind::Heights));
        }
        let has_heights = set.sample(set.metadata.area.unwrap_or(WHOLE_WORLD)).map(|(tile, pixels)| {
            looks_like_heights(&pixels, 2.0 * HALF_WORLD_M * tile.area().size().x / f64::from(pixels.size.x))
        });
        Ok(match has_heights {
            Ok(true) => Some(TileKind::Heights),
            _ if is_mbtiles => None,
            other => other.map(|_| Some(TileKind::Imagery))?,
        })
    })
}

fn web_mercator() -> Result<Crs, Cause> {
    Crs::parse("EPSG:3857")
}

impl Surveyed {
    /// As [`degrees_of`] the box round it.
    pub fn degrees(&self) -> Option<[f64; 4]> {
        let (crs, bounds, centre) = match self {
            Self::Small(small) => (&small.crs, small.paths.bounds(), layer_centre(small)),
            Self::Large(large) => (&large.crs, large.extent(), large.centre()),
        };
        // A layer on both sides of 180° spans less than its box does.
        let (Self::Small(small), Some(period)) = (self, crs.as_ref().and_then(Crs::period)) else {
            return degrees_of(bounds, crs.as_ref());
        };
        let places = small.paths.coords.iter().chain(small.paths.points.iter().map(|(at, _)| at));
        degrees_of(
            Bounds::from_points(places.map(|at| at.with_x(at.x + drape_data::turn(at.x, centre.x, period)))),
            crs.as_ref(),
        )
    }
}

/// West, south, east and north of a box in some CRS, or in none if it could be degrees. East is beyond 180° if the box
/// crosses that.
pub fn degrees_of(bounds: Bounds, crs: Option<&Crs>) -> Option<[f64; 4]> {
    const STEPS: u32 = 8;
    if crs.is_none() && !fits_degrees(bounds) {
        return None;
    }
    let lattice = unit_lattice(STEPS).map(|share| bounds.min + share * bounds.size());
    let mut places: Vec<DVec2> = [bounds.centre()].into_iter().chain(lattice).collect();
    Transform::between(crs, Some(&Crs::wgs84().ok()?)).ok()?.apply(&mut places);
    places.retain(|place| place.is_finite());
    let middle = places.first()?.x;
    let degrees = Bounds::from_points(
        places.iter().map(|place| place.with_x(place.x + drape_data::turn(place.x, middle, 360.0))),
    );
    Some([degrees.min.x, degrees.min.y, degrees.max.x, degrees.max.y])
}

/// The part of a source that a scene takes: what is wanted of it, in degrees, or else all.
fn area_of(set: &TileSet, wanted: Option<[f64; 4]>) -> Result<Bounds, Cause> {
    let Some(wanted) = wanted else {
        let area = set.metadata.area.filter(|area| area.size().x < 0.999 || !set.is_remote);
        return Ok(
            area.ok_or("has tiles all over the world; name a map to show on them, or a place with --bounds W,S,E,N")?
        );
    };
    let wanted = Some(world_from_degrees(wanted)).filter(|area| area.size().min_element() > 0.0);
    set.metadata.part_of(wanted.ok_or("has no tiles beyond 85° north or south")?).ok_or_else(|| {
        let [west, south, east, north] = degrees_from_world(set.metadata.area.unwrap_or(WHOLE_WORLD));
        format!("has no tiles there: they span {west:.3},{south:.3} to {east:.3},{north:.3}").into()
    })
}

/// The place in EPSG:3857 of a raster that covers an area of the world, from its northern row down.
fn placement(area: Bounds, size: glam::UVec2) -> Result<Placement, Cause> {
    let metres_from_world = glam::DAffine2::from_scale(DVec2::new(2.0, -2.0) * HALF_WORLD_M)
        * glam::DAffine2::from_translation(DVec2::splat(-0.5));
    let world_from_cell =
        glam::DAffine2::from_translation(area.min) * glam::DAffine2::from_scale(area.size() / size.as_dvec2());
    Ok(Placement { size, crs_from_cell: metres_from_world * world_from_cell, crs: Some(web_mercator()?) })
}

/// Level ground for imagery that is all that a scene has.
pub fn flat_under_tiles(source: &Path, wanted: Option<[f64; 4]>, access: &SourceAccess) -> Result<Dem, FileError> {
    in_file(source, || {
        let place = placement(area_of(&open(source, access)?, wanted)?, glam::UVec2::ONE)?;
        let (frame, bounds) = (place.frame(), place.bounds());
        let extent = Bounds { min: frame.to_local(bounds.min), max: frame.to_local(bounds.max) };
        Ok(Dem::flat(frame, extent))
    })
}
