//! A DEM whose cells are the pixels of a source's finest zoom. Each halving of its samples is the next coarser zoom.

use std::path::{Path, PathBuf};

use drape_data::source::SourceAccess;
use drape_data::source::TileEncoding;
use drape_data::{CellSource, Dem, FileError, Grid};
use drape_geometry::plane::Bounds;
use drape_web::{HALF_WORLD_M, TileReader, fits_encoding};
use glam::{DVec2, UVec2};

use super::{area_of, open, placement};
use crate::error::{Cause, in_file};
use crate::raster::{MAX_LATTICE_CELLS, find_sea, is_void_marker};

/// The first picture waits for an overview of no more samples than this a side: 36 tiles at most.
const OVERVIEW_SAMPLES: f64 = 1200.0;
/// A source that does not say its finest zoom is not tried below this, at the equator.
const FINEST_TRIED_M: f64 = 1.0;
/// The finer zooms are expected to stray from the overview by this share of its relief round a square, and of that square's side.
const STRAY_PER_RELIEF: f32 = 0.6;
const STRAY_PER_SIDE: f32 = 0.35;
const LEAST_STRAY_M: f32 = 4.0;

struct TileCells {
    source: PathBuf,
    reader: TileReader<f32>,
    zoom: u8,
    /// The first cell, and how many there are, among the pixels of that zoom.
    first_px: DVec2,
    cells: UVec2,
}

impl TileCells {
    fn read(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, String> {
        let world_px = self.reader.world_px(self.zoom);
        let place = |sample: UVec2| {
            let cell = (first + sample * stride).clamp(UVec2::ONE, self.cells) - 1;
            (self.first_px + cell.as_dvec2() + 0.5) / world_px
        };
        let area = Bounds { min: place(UVec2::ZERO), max: place(size - 1) };
        let window = self.reader.window(self.zoom.saturating_sub(stride.ilog2() as u8), area)?;
        let samples = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)));
        Ok(Grid { size, values: samples.map(|sample| window.at(place(sample))).collect() })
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

/// Lines and fills are drawn as volumes that must hold the ground, though nobody has seen its finer zooms yet. They are
/// built again if a tile turns out to stray further.
fn likely_strays_m(dem: &Dem) -> Grid<f32> {
    let side_m = (dem.cell_m().max_element() * f64::from(dem.stride)) as f32;
    let ranges = Grid::from_fn(dem.overview.size, |x, y| {
        let row = [-1, 0, 1, 2].map(|i| dem.overview.at(x + i, y));
        [row.into_iter().fold(f32::MAX, f32::min), row.into_iter().fold(f32::MIN, f32::max)]
    });
    Grid::from_fn(dem.overview.size - 1, |x, y| {
        let rows = [-1, 0, 1, 2].map(|j| ranges.at(x, y + j));
        let [low_m, high_m] = rows.into_iter().fold(rows[0], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
        STRAY_PER_RELIEF * (high_m - low_m) + (STRAY_PER_SIDE * side_m).max(LEAST_STRAY_M)
    })
}

fn choose_encoding(
    named: Option<TileEncoding>,
    sample: &Grid<[u8; 4]>,
    notes: &mut Vec<String>,
) -> Result<TileEncoding, Cause> {
    let fitting = TileEncoding::ALL.iter().copied().find(|&encoding| fits_encoding(sample, encoding));
    match (named, fitting) {
        (Some(named), _) if fits_encoding(sample, named) => Ok(named),
        (Some(named), Some(other)) => Err(format!(
            "as {} its heights exist nowhere on the Earth; try --terrain-encoding {}",
            named.name(),
            other.name()
        )
        .into()),
        (None, Some(fitting)) => {
            notes
                .push(format!("names no encoding, and is read as {}; --terrain-encoding sets another", fitting.name()));
            Ok(fitting)
        }
        (_, None) => Err("its tiles hold no heights, as Terrarium or as Mapbox; --imagery drapes pictures".into()),
    }
}

/// The DEM of a source within some degrees west, south, east and north, or else of all of it.
pub fn read_tile_dem(
    source: &Path,
    degrees: Option<[f64; 4]>,
    encoding: Option<TileEncoding>,
    access: &SourceAccess,
) -> Result<Dem, FileError> {
    in_file(source, || {
        let (set, mut notes) = (open(source, access)?, Vec::new());
        let (area, credit) = (area_of(&set, degrees)?, set.metadata.credit.clone());
        let (tile, pixels) = set.sample(area)?;
        let encoding = choose_encoding(encoding.or(set.metadata.encoding), &pixels, &mut notes)?;
        let finest = FINEST_TRIED_M / (2.0 * HALF_WORLD_M);
        let height_m = move |pixel| match encoding.height_m(pixel) {
            void if is_void_marker(void) => f32::NAN,
            height_m => height_m,
        };
        let reader = TileReader::new(set, area, (tile, pixels), finest, height_m)?;

        let longest_px = |zoom: u8| area.size().max_element() * reader.world_px(zoom);
        let zoom = (0..=reader.max_zoom).rev().find(|&zoom| longest_px(zoom) < MAX_LATTICE_CELLS).unwrap_or(0);
        let (world_px, stride) =
            (reader.world_px(zoom), ((longest_px(zoom) / OVERVIEW_SAMPLES).ceil() as u32).next_power_of_two());
        // The overview's samples fall on the middles of its zoom's pixels, and so are not blurred.
        let (step, half_step) = (f64::from(stride), f64::from(stride / 2));
        let first_px = ((area.min * world_px - half_step - 1e-6) / step).ceil() * step + half_step;
        let cells = ((area.max * world_px + 1e-6).floor() - first_px).as_uvec2().max(UVec2::splat(2));
        let place =
            placement(Bounds { min: first_px / world_px, max: (first_px + cells.as_dvec2()) / world_px }, cells)?;

        let tiles = TileCells { source: source.to_owned(), reader, zoom, first_px, cells };
        let overview = tiles.read(UVec2::ZERO, stride, (cells + stride) / stride + 1)?;
        if overview.values.iter().all(|height_m| height_m.is_nan()) {
            return Err("has no heights there".into());
        }
        let (frame, frame_from_cell) = place.frame_and_transform();
        let mut dem = Dem::from_overview(overview, stride, cells, frame, frame_from_cell);
        if stride > 1 {
            dem.stray_m = Some(likely_strays_m(&dem));
            dem.source = Some(Box::new(tiles));
        }
        find_sea(&mut dem, &mut notes)?;
        Ok(Dem { credit, notes, ..dem })
    })
}
