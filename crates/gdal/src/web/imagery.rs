//! Reads tiles of pictures, and reprojects them into a scene's frame.

use std::path::{Path, PathBuf};

use drape_data::option_names::CRS;
use drape_data::source::SourceAccess;
use drape_data::{Crs, Dem, FileError, Frame, Grid, Picture, PixelSource};
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use drape_web::{HALF_WORLD_M, TileReader, degrees_from_world, world_from_degrees};
use glam::{DVec2, UVec2};

use super::area::{degrees_of, scene_area, web_mercator_placement};
use super::sources::open_tiles;
use crate::crs::{Proj, Transform};
use crate::error::{Cause, in_file};

/// Positions are projected exactly at this many steps along each side of the ground, and interpolated in between.
const MESH_STEPS: u32 = 256;

/// If a source does not give its finest zoom, no zoom is tried whose pixels are smaller than this at the equator.
const MIN_PIXEL_M: f64 = 0.25;

const TRANSPARENT: [u8; 4] = [0; 4];

/// Imagery from a source of tiles.
pub struct TileImagery {
    /// A picture whose pixels are all read on demand. Its overview is a single transparent pixel.
    pub picture: Picture,
    /// The source's attribution.
    pub credit: Option<String>,
}

impl TileImagery {
    /// Opens a source of tiles for `extent` of `frame`. Fails if the frame has no position on the Earth.
    pub fn open(source: &Path, frame: &Frame, extent: Bounds, access: &SourceAccess) -> Result<Self, FileError> {
        in_file(source, || {
            let set = open_tiles(source, access)?;
            let credit = set.metadata.credit.clone();
            let no_place = || format!("needs a scene that has a place on the Earth; {CRS} gives it one");
            let crs = frame.crs.as_ref().filter(|crs| crs.is_on_earth()).ok_or_else(no_place)?;
            let degrees = degrees_of(frame.bounds_in_crs(extent), Some(crs)).ok_or_else(no_place)?;
            let area = scene_area(&set, Some(degrees))?;
            let sample = set.sample(area)?;

            let [_, south, _, north] = degrees_from_world(area);
            let pixels = TilePixels {
                source: source.to_owned(),
                reader: TileReader::new(set, area, sample, MIN_PIXEL_M / (2.0 * HALF_WORLD_M), premultiply)?,
                mesh: ProjectionMesh::new(frame, crs, extent, area.centre().x)?,
                area,
                world_per_m: (2.0 * HALF_WORLD_M * south.midpoint(north).to_radians().cos()).recip(),
            };
            let picture = Picture {
                bounds: extent,
                pixels: Grid::filled(UVec2::ONE, TRANSPARENT),
                source: Some(Box::new(pixels)),
                notes: Vec::new(),
            };
            Ok(Self { picture, credit })
        })
    }
}

/// Creates level ground for a scene that has nothing but imagery from tiles.
///
/// It covers what the source has within `degrees`, which are west, south, east and north, or else all of the source.
pub fn flat_under_tiles(source: &Path, degrees: Option<[f64; 4]>, access: &SourceAccess) -> Result<Dem, FileError> {
    in_file(source, || {
        let area = scene_area(&open_tiles(source, access)?, degrees)?;
        let placement = web_mercator_placement(area, UVec2::ONE)?;
        let frame = placement.frame();
        let Bounds { min, max } = placement.bounds();
        let extent = Bounds { min: frame.to_local(min), max: frame.to_local(max) };
        Ok(Dem::flat(frame, extent))
    })
}

fn premultiply([red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    let [red, green, blue] = [red, green, blue].map(|channel| (u16::from(channel) * u16::from(alpha) / 255) as u8);
    [red, green, blue, alpha]
}

/// Converts positions in a frame to world coordinates, much faster than PROJ would for each pixel.
struct ProjectionMesh {
    /// The part of the frame that the mesh covers.
    extent: Bounds,
    /// The world coordinates of evenly spaced points across `extent`.
    nodes: Grid<DVec2>,
}

impl ProjectionMesh {
    /// `crs` is the frame's. All nodes are put on the same side of 180° as `centre_x`, which is a world coordinate.
    fn new(frame: &Frame, crs: &Crs, extent: Bounds, centre_x: f64) -> Result<Self, Cause> {
        let node_in_crs = |x, y| {
            frame.to_crs(extent.min + extent.size() * DVec2::new(f64::from(x), f64::from(y)) / f64::from(MESH_STEPS))
        };
        let mut nodes = Grid::from_fn(UVec2::splat(MESH_STEPS + 1), node_in_crs);
        Transform::new(crs, &Crs::wgs84()?)?.apply(&mut nodes.values);
        for node in &mut nodes.values {
            *node = world_from_degrees([node.x, node.y, node.x, node.y]).min;
            node.x += turn(node.x, centre_x, 1.0);
        }
        Ok(Self { extent, nodes })
    }

    /// Converts a position in the frame. One outside the mesh is first moved to its edge.
    #[inline]
    fn world_position(&self, position: DVec2) -> DVec2 {
        let across_extent = ((position - self.extent.min) / self.extent.size()).clamp(DVec2::ZERO, DVec2::ONE);
        let among_nodes = across_extent * f64::from(MESH_STEPS);
        let node = among_nodes.as_ivec2();
        let fraction = among_nodes.fract();
        let along_row = |y| self.nodes.at(node.x, y).lerp(self.nodes.at(node.x + 1, y), fraction.x);
        along_row(node.y).lerp(along_row(node.y + 1), fraction.y)
    }
}

/// A [`PixelSource`] that reads each square from the zoom whose pixels are nearest in size.
struct TilePixels {
    source: PathBuf,
    reader: TileReader<[u8; 4]>,
    mesh: ProjectionMesh,
    /// The part of the source that is shown, in world coordinates.
    area: Bounds,
    /// The length of a metre in world coordinates, at the scene's mean latitude.
    world_per_m: f64,
}

impl PixelSource for TilePixels {
    fn pixel_m(&self) -> f64 {
        (self.reader.world_px(self.reader.max_zoom) * self.world_per_m).recip()
    }

    fn pixels(&self, square: Bounds, side: u32) -> Result<Grid<[u8; 4]>, FileError> {
        let size = UVec2::splat(side);
        let texel_m = square.size().x / f64::from(side);
        let centre = |index: u32| square.min + (UVec2::new(index % side, index / side).as_dvec2() + 0.5) * texel_m;
        let positions: Vec<DVec2> = (0..side * side).map(|index| self.mesh.world_position(centre(index))).collect();
        // The margin keeps rounding from hiding positions on the very edge.
        let shown_area = self.area.grown(1e-12);
        let needed = Bounds::from_points(positions.iter().copied().filter(|&position| shown_area.contains(position)));
        if needed.is_empty() {
            return Ok(Grid::filled(size, TRANSPARENT));
        }

        let zoom = (texel_m * self.world_per_m * f64::from(self.reader.side_px)).recip().log2().round() as u8;
        let window = self.reader.window(zoom, needed).map_err(|cause| FileError::new(&self.source, cause))?;
        let colour_at = |position: DVec2| if shown_area.contains(position) { window.at(position) } else { TRANSPARENT };
        Ok(Grid { size, values: positions.into_iter().map(colour_at).collect() })
    }
}
