//! Reads tiles of heights as a streamed DEM.
//!
//! The DEM's cells are the pixels of the source's finest zoom. Each doubling of a read's stride uses the next coarser
//! zoom, so a distant view fetches only coarse tiles.

use std::path::{Path, PathBuf};

use drape_data::option_names::{IMAGERY, OptionName};
use drape_data::source::{SourceAccess, TileEncoding};
use drape_data::{CellSource, Dem, FileError, Grid};
use drape_geometry::plane::Bounds;
use drape_web::{HALF_WORLD_M, TileMetadata, TileReader, fits_encoding};
use glam::{DVec2, UVec2};

use super::area::{scene_area, web_mercator_placement};
use super::sources::open_tiles;
use crate::error::{Cause, in_file};
use crate::raster::{MAX_LATTICE_CELLS, find_sea, is_void_marker};

const TERRAIN_ENCODING: OptionName = OptionName::new("terrain-encoding");

/// The most samples that the overview has along a side. The first picture waits for it, which takes at most 36 tiles.
const MAX_OVERVIEW_SIDE: f64 = 1200.0;

/// If a source does not give its finest zoom, no zoom is tried whose pixels are smaller than this at the equator.
const MIN_PIXEL_M: f64 = 1.0;

/// Reads the heights of a source of tiles within `degrees`, which are west, south, east and north, or else all of them.
///
/// `encoding` overrides the source's metadata. The DEM is in EPSG:3857, and reads the finer zooms on demand.
pub fn read_tile_dem(
    source: &Path,
    degrees: Option<[f64; 4]>,
    encoding: Option<TileEncoding>,
    access: &SourceAccess,
) -> Result<Dem, FileError> {
    in_file(source, || {
        let mut notes = Vec::new();
        let set = open_tiles(source, access)?;
        let credit = set.metadata.credit.clone();
        let area = scene_area(&set, degrees)?;
        let sample = set.sample(area)?;
        let encoding = choose_encoding(encoding, &set.metadata, &sample.pixels, &mut notes)?;
        let decode_height_m = move |pixel| {
            let height_m = encoding.height_m(pixel);
            if is_void_marker(height_m) { f32::NAN } else { height_m }
        };
        let reader = TileReader::new(set, area, sample, MIN_PIXEL_M / (2.0 * HALF_WORLD_M), decode_height_m)?;

        let mut dem = dem_of_area(source, reader, area)?;
        find_sea(&mut dem, &mut notes)?;
        Ok(Dem { credit, notes, ..dem })
    })
}

/// The user's encoding, or else the source's, or else the first that makes sense of the `sample` tile.
fn choose_encoding(
    users: Option<TileEncoding>,
    metadata: &TileMetadata,
    sample: &Grid<[u8; 4]>,
    notes: &mut Vec<String>,
) -> Result<TileEncoding, Cause> {
    if users.is_none() && metadata.has_custom_encoding {
        return Err("has a custom encoding of heights, and only terrarium and mapbox can be read".into());
    }
    let fitting = TileEncoding::ALL.iter().copied().find(|&encoding| fits_encoding(sample, encoding));
    match (users.or(metadata.encoding), fitting) {
        (Some(named), _) if fits_encoding(sample, named) => Ok(named),
        (Some(named), Some(fitting)) => {
            let remedy = TERRAIN_ENCODING.with_value(fitting.name());
            Err(format!("as {} its heights exist nowhere on the Earth; try {remedy}", named.name()).into())
        }
        (None, Some(fitting)) => {
            notes
                .push(format!("names no encoding, and is read as {}; {TERRAIN_ENCODING} sets another", fitting.name()));
            Ok(fitting)
        }
        (_, None) => {
            Err(format!("its tiles hold no heights, as Terrarium or as Mapbox; {IMAGERY} drapes pictures").into())
        }
    }
}

/// Lays a DEM's cells over `area`, and fetches its overview.
fn dem_of_area(source: &Path, reader: TileReader<f32>, area: Bounds) -> Result<Dem, Cause> {
    /// Keeps rounding from dropping a pixel whose edge is exactly on that of the area.
    const TOLERANCE_PX: f64 = 1e-6;
    let longest_side_px = |zoom: u8| area.size().max_element() * reader.world_px(zoom);
    let zoom = (0..=reader.max_zoom).rev().find(|&zoom| longest_side_px(zoom) < MAX_LATTICE_CELLS).unwrap_or(0);
    let world_px = reader.world_px(zoom);
    let stride = ((longest_side_px(zoom) / MAX_OVERVIEW_SIDE).ceil() as u32).next_power_of_two();

    // The cells are aligned so that the overview's samples fall on the centres of its own zoom's pixels, and are not blurred.
    let step = f64::from(stride);
    let half_step = f64::from(stride / 2);
    let first_px = ((area.min * world_px - half_step - TOLERANCE_PX) / step).ceil() * step + half_step;
    let size = ((area.max * world_px + TOLERANCE_PX).floor() - first_px).as_uvec2().max(UVec2::splat(2));
    let covered = Bounds { min: first_px / world_px, max: (first_px + size.as_dvec2()) / world_px };
    let (frame, frame_from_cell) = web_mercator_placement(covered, size)?.frame_and_transform();

    let cells = TileCells { source: source.to_owned(), reader, zoom, first_px, size };
    let overview = cells.read(UVec2::ZERO, stride, (size + stride) / stride + 1)?;
    if overview.values.iter().all(|height_m| height_m.is_nan()) {
        return Err("has no heights there".into());
    }
    let mut dem = Dem::from_overview(overview, stride, size, frame, frame_from_cell);
    if stride > 1 {
        dem.stray_m = Some(estimate_strays_m(&dem));
        dem.source = Some(Box::new(cells));
    }
    Ok(dem)
}

/// Estimates how far the finer zooms will be from the overview in each of its squares.
///
/// Lines and fills are drawn as volumes that must contain the ground, although the finer zooms have not been read yet. If
/// a tile turns out to stray further than this, the volumes are built again.
fn estimate_strays_m(dem: &Dem) -> Grid<f32> {
    /// The allowance for rough ground, as a fraction of the relief around a square.
    const PER_RELIEF: f32 = 0.6;
    /// The allowance for detail that the overview cannot show at all, as a fraction of a square's side.
    const PER_SIDE: f32 = 0.35;
    const MIN_STRAY_M: f32 = 4.0;
    /// The samples around a square, relative to its first corner.
    const NEIGHBOURHOOD: [i32; 4] = [-1, 0, 1, 2];

    let side_m = (dem.cell_m().max_element() * f64::from(dem.stride)) as f32;
    let union = |a: [f32; 2], b: [f32; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let empty = [f32::MAX, f32::MIN];
    let row_ranges = Grid::from_fn(dem.overview.size, |x, y| {
        NEIGHBOURHOOD.map(|offset| [dem.overview.at(x + offset, y); 2]).into_iter().fold(empty, union)
    });
    Grid::from_fn(dem.overview.size - 1, |x, y| {
        let [low_m, high_m] = NEIGHBOURHOOD.map(|offset| row_ranges.at(x, y + offset)).into_iter().fold(empty, union);
        PER_RELIEF * (high_m - low_m) + (PER_SIDE * side_m).max(MIN_STRAY_M)
    })
}

/// The cells of a DEM, read from tiles.
struct TileCells {
    source: PathBuf,
    reader: TileReader<f32>,
    /// The zoom whose pixels are the cells.
    zoom: u8,
    /// The first cell, among all the pixels of the world at that zoom.
    first_px: DVec2,
    /// The number of columns and rows.
    size: UVec2,
}

impl TileCells {
    /// Implements [`CellSource::samples`].
    fn read(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, String> {
        let world_px = self.reader.world_px(self.zoom);
        let world_position = |sample: UVec2| {
            let cell = (first + sample * stride).clamp(UVec2::ONE, self.size) - 1;
            (self.first_px + cell.as_dvec2() + 0.5) / world_px
        };
        let area = Bounds { min: world_position(UVec2::ZERO), max: world_position(size - 1) };
        let window = self.reader.window(self.zoom.saturating_sub(stride.ilog2() as u8), area)?;
        let samples = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)));
        Ok(Grid { size, values: samples.map(|sample| window.at(world_position(sample))).collect() })
    }
}

impl CellSource for TileCells {
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        self.read(first, stride, size).map_err(|cause| FileError::new(&self.source, cause))
    }

    fn is_remote(&self) -> bool {
        self.reader.set.is_remote
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_custom_encoding_is_refused_rather_than_guessed() {
        let metadata = TileMetadata::from_json(&serde_json::json!({ "encoding": "custom", "blueFactor": 0.25 }));
        let tile = Grid::filled(UVec2::ONE, [1, 150, 0, 255]);
        let choose = |users| choose_encoding(users, &metadata, &tile, &mut Vec::new());
        assert!(choose(None).unwrap_err().0.contains("custom encoding"));
        assert_eq!(choose(Some(TileEncoding::Mapbox)).unwrap(), TileEncoding::Mapbox);
    }
}
