//! A DEM in the local frame.

use std::path::PathBuf;

use drape_data::{CellSource, Dem};
use glam::UVec2;

use super::mosaic::Mosaic;
use super::sea::sea_floor;
use super::voids::void_collar;
use super::{Grid, HeightUnit, TerrainChoice};
use crate::{Crs, FileError};

/// A DEM with no more cells than this a side stays in memory whole.
const RESIDENT_CELLS: u32 = 4094;
/// A larger one keeps an overview of at most this many samples a side, and is read as it is needed.
const OVERVIEW_SAMPLES: u32 = 2600;
/// Each costs another read of the whole DEM.
const MOST_UNTAGGED_VOIDS: usize = 3;
const HIGHEST_ON_EARTH_M: f32 = 9000.0;
const CELLS_PER_READ: u32 = 8 << 20;

/// What the user may say of a DEM that its file does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DemOptions {
    /// The CRS, for a file that has none.
    pub crs: Option<Crs>,
    /// The unit of its values, whatever the file says.
    pub height_unit: Option<HeightUnit>,
}

/// Reads one file, or several tiles as one DEM.
pub fn read_dem(paths: &[PathBuf], options: &DemOptions) -> Result<Dem, FileError> {
    let (mut tiles, mut notes) = (Vec::new(), Vec::new());
    for path in paths {
        let choice = TerrainChoice::within(path, options)?;
        tiles.extend(choice.tiles);
        notes.extend(choice.notes);
        notes.extend(choice.others.iter().map(|(other, _)| {
            format!("{} overlaps it with other values, and is no part of the terrain", other.address.display())
        }));
    }
    let mosaic = Mosaic::open(&tiles, options, &mut notes)?;
    let mut dem = match mosaic.placement.size.max_element() {
        ..=RESIDENT_CELLS => resident(mosaic, &mut notes)?,
        _ => streamed(mosaic, &mut notes)?,
    };
    if dem.overview.values[0].is_nan() {
        return Err(FileError::new(
            &paths[0],
            "every cell is void or beyond 30 km; if they are not in metres, pass --height-unit",
        ));
    }
    let is_on_earth = dem.frame.crs.as_ref().is_none_or(Crs::is_on_earth);
    if is_on_earth && dem.range_m[1] > HIGHEST_ON_EARTH_M {
        notes.push("is higher than any mountain; if its unit is another, pass --height-unit".into());
    }
    dem.sea_floor = sea_floor(&dem, &mut notes);
    notes.sort();
    notes.dedup();
    dem.notes = notes;
    Ok(dem)
}

fn resident(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    let mut heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
    if void_collar(&mut heights) {
        notes.push("has a margin of zeros with a cliff all along it, which is read as void".into());
    }
    for _ in 0..MOST_UNTAGGED_VOIDS {
        if !mosaic.learn_void(&heights.values, heights.range(), notes) {
            break;
        }
        heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
        void_collar(&mut heights);
    }
    Ok(mosaic.placement.dem(&heights))
}

fn streamed(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    let stride = (mosaic.placement.size.max_element() + 2).div_ceil(OVERVIEW_SAMPLES).next_power_of_two();
    let (mut overview, mut stray_m, mut range_m) = scan(&mosaic, stride)?;
    for _ in 0..MOST_UNTAGGED_VOIDS {
        if !mosaic.learn_void(&overview.values, range_m, notes) {
            break;
        }
        (overview, stray_m, range_m) = scan(&mosaic, stride)?;
    }
    let (frame, frame_from_cell) = mosaic.placement.in_own_frame();
    let dem = Dem::from_overview(overview, stride, mosaic.placement.size, frame, frame_from_cell);
    Ok(Dem { stray_m: Some(stray_m), range_m, source: Some(Box::new(mosaic)), ..dem })
}

impl CellSource for Mosaic {
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        let mut values = Vec::with_capacity((size.x * size.y) as usize);
        let rows_per_read = (CELLS_PER_READ / (size.x * stride * stride)).max(1);
        for row in (0..size.y).step_by(rows_per_read as usize) {
            let rows = rows_per_read.min(size.y - row);
            let window = Window::read(self, first + UVec2::Y * row * stride, (UVec2::new(size.x, rows) - 1) * stride)?;
            values.extend(
                (0..rows)
                    .flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)))
                    .map(|sample| window.at(sample * stride)),
            );
        }
        Ok(Grid { size, values })
    }
}

/// Part of the lattice at full resolution.
struct Window {
    cells: Grid<f32>,
    shift: glam::IVec2,
}

impl Window {
    fn read(mosaic: &Mosaic, first: UVec2, span: UVec2) -> Result<Self, FileError> {
        let [low, high] =
            [first, first + span].map(|point| point.saturating_sub(UVec2::ONE).min(mosaic.placement.size - 1));
        Ok(Self { cells: mosaic.read(low, high - low + 1)?, shift: first.as_ivec2() - 1 - low.as_ivec2() })
    }

    #[inline]
    fn at(&self, offset: UVec2) -> f32 {
        self.cells.at(offset.x as i32 + self.shift.x, offset.y as i32 + self.shift.y)
    }
}

/// One pass over a large DEM, for its overview, how far it strays from that, and its range.
fn scan(mosaic: &Mosaic, stride: u32) -> Result<(Grid<f32>, Grid<f32>, [f32; 2]), FileError> {
    let squares = (mosaic.placement.size + stride) / stride;
    let (mut overview, mut strays) = (Grid::filled(squares + 1, f32::NAN), Grid::filled(squares, 0.0));
    let mut range = [f32::INFINITY, f32::NEG_INFINITY];
    let per_read = (CELLS_PER_READ.isqrt() / stride).max(1);
    let corners = (0..squares.y)
        .step_by(per_read as usize)
        .flat_map(|y| (0..squares.x).step_by(per_read as usize).map(move |x| UVec2::new(x, y)));
    for corner in corners {
        let size = (squares - corner).min(UVec2::splat(per_read));
        let window = Window::read(mosaic, corner * stride, size * stride)?;
        let samples = Grid::from_fn(size + 1, |x, y| window.at(UVec2::new(x as u32, y as u32) * stride));
        let found = Grid::from_fn(size, |x, y| {
            let [a, b, c, d] = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| samples.at(x + i, y + j));
            let (mut stray, mut low, mut high) = (0.0_f32, f32::INFINITY, f32::NEG_INFINITY);
            for j in 0..=stride {
                let down = j as f32 / stride as f32;
                let (left, right) = (a + (c - a) * down, b + (d - b) * down);
                for i in 0..=stride {
                    let height = window.at(UVec2::new(x as u32 * stride + i, y as u32 * stride + j));
                    stray = stray.max((height - left - (right - left) * i as f32 / stride as f32).abs());
                    (low, high) = (low.min(height), high.max(height));
                }
            }
            // Beside a void the overview is a guess, so allow for the square's whole relief.
            [if (a + b + c + d).is_nan() { (2.0 * (high - low)).max(0.0) } else { stray }, low, high]
        });
        for (x, y) in (0..=size.y).flat_map(|y| (0..=size.x).map(move |x| (x, y))) {
            overview.values[((corner.y + y) * (squares.x + 1) + corner.x + x) as usize] =
                samples.at(x as i32, y as i32);
            if x < size.x && y < size.y {
                let [stray, low, high] = found.at(x as i32, y as i32);
                strays.values[((corner.y + y) * squares.x + corner.x + x) as usize] = stray;
                range = [range[0].min(low), range[1].max(high)];
            }
        }
    }
    Ok((overview, strays, range))
}
