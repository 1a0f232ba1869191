//! Pictures from tiles, in any scene's frame.

use std::path::{Path, PathBuf};

use drape_data::source::SourceAccess;
use drape_data::{Crs, FileError, Frame, Grid, Picture, PixelSource};
use drape_geometry::plane::Bounds;
use drape_web::{HALF_WORLD_M, TileReader, degrees_from_world, world_from_degrees};
use glam::{DVec2, UVec2};

use super::{area_of, degrees_of, open};
use crate::crs::{Proj, Transform};
use crate::error::{Cause, in_file};

/// Places are projected on a grid of so many steps over the ground, and interpolated between.
const MESH_STEPS: u32 = 256;
/// A source that does not say its finest zoom is not tried below this, at the equator.
const FINEST_TRIED_M: f64 = 0.25;

/// Imagery from a source of tiles.
pub struct TileImagery {
    /// It has a source of pixels, and no overview to speak of.
    pub picture: Picture,
    /// Whom it is from.
    pub credit: Option<String>,
}

/// From the frame to the square world of the tiles.
struct Projection {
    extent: Bounds,
    places: Grid<DVec2>,
}

impl Projection {
    fn new(frame: &Frame, crs: &Crs, extent: Bounds, middle: f64) -> Result<Self, Cause> {
        let in_crs = |x, y| {
            frame.to_crs(extent.min + extent.size() * DVec2::new(f64::from(x), f64::from(y)) / f64::from(MESH_STEPS))
        };
        let mut places = Grid::from_fn(UVec2::splat(MESH_STEPS + 1), in_crs);
        Transform::new(crs, &Crs::wgs84()?)?.apply(&mut places.values);
        for place in &mut places.values {
            *place = world_from_degrees([place.x, place.y, place.x, place.y]).min;
            place.x += drape_data::turn(place.x, middle, 1.0);
        }
        Ok(Self { extent, places })
    }

    /// Beyond the ground, it is that of the ground's edge.
    #[inline]
    fn world_at(&self, place: DVec2) -> DVec2 {
        let steps =
            ((place - self.extent.min) / self.extent.size()).clamp(DVec2::ZERO, DVec2::ONE) * f64::from(MESH_STEPS);
        let (low, share) = (steps.as_ivec2(), steps.fract());
        let row = |y| self.places.at(low.x, y).lerp(self.places.at(low.x + 1, y), share.x);
        row(low.y).lerp(row(low.y + 1), share.y)
    }
}

struct TilePixels {
    source: PathBuf,
    reader: TileReader<[u8; 4]>,
    projection: Projection,
    /// The part of the world that is shown.
    area: Bounds,
    /// How much of the world's side a metre of the frame is.
    world_per_m: f64,
}

impl PixelSource for TilePixels {
    fn pixel_m(&self) -> f64 {
        (self.reader.world_px(self.reader.max_zoom) * self.world_per_m).recip()
    }

    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError> {
        let (size, texel_m) = (UVec2::splat(side), square.size().x / f64::from(side));
        let centre = |index: u32| square.min + (UVec2::new(index % side, index / side).as_dvec2() + 0.5) * texel_m;
        let places: Vec<DVec2> = (0..side * side).map(|index| self.projection.world_at(centre(index))).collect();
        let is_shown = |place: &DVec2| self.area.grown(1e-12).contains(*place);
        let needed = Bounds::from_points(places.iter().copied().filter(is_shown));
        if needed.is_empty() {
            return Ok(Grid::filled(size, [0; 4]));
        }
        let zoom = (texel_m * self.world_per_m * f64::from(self.reader.side_px)).recip().log2().round() as u8;
        let window = self.reader.window(zoom, needed).map_err(|cause| FileError::new(&self.source, cause))?;
        Ok(Grid {
            size,
            values: places.iter().map(|place| if is_shown(place) { window.at(*place) } else { [0; 4] }).collect(),
        })
    }
}

fn premultiplied([red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    let [red, green, blue] = [red, green, blue].map(|channel| (u16::from(channel) * u16::from(alpha) / 255) as u8);
    [red, green, blue, alpha]
}

impl TileImagery {
    /// For `extent` of `frame`.
    pub fn open(source: &Path, frame: &Frame, extent: Bounds, access: &SourceAccess) -> Result<Self, FileError> {
        in_file(source, || {
            let (set, no_place) =
                (open(source, access)?, "needs a scene that has a place on the Earth; --crs gives it one");
            let crs = frame.crs.as_ref().filter(|crs| crs.is_on_earth()).ok_or(no_place)?;
            let degrees = degrees_of(frame.bounds_in_crs(extent), Some(crs)).ok_or(no_place)?;
            let (area, credit) = (area_of(&set, Some(degrees))?, set.metadata.credit.clone());
            let sample = set.sample(area)?;
            let reader = TileReader::new(set, area, sample, FINEST_TRIED_M / (2.0 * HALF_WORLD_M), premultiplied)?;
            let [_, south, _, north] = degrees_from_world(area);
            let world_per_m = (2.0 * HALF_WORLD_M * south.midpoint(north).to_radians().cos()).recip();
            let projection = Projection::new(frame, crs, extent, area.centre().x)?;
            let pixels = TilePixels { source: source.to_owned(), reader, projection, area, world_per_m };
            let picture = Picture {
                bounds: extent,
                pixels: Grid::filled(UVec2::ONE, [0; 4]),
                source: Some(Box::new(pixels)),
                notes: Vec::new(),
            };
            Ok(Self { picture, credit })
        })
    }
}
