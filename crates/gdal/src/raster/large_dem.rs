//! A DEM that is too large to hold. It keeps an overview, and its cells are read as they are needed.

use drape_data::{CellSource, Dem, FileError};
use glam::UVec2;

use super::blends::HIGHEST_PEAK_M;
use super::mosaic::Mosaic;
use super::void_survey::blocks;
use super::{Grid, square_ranges};

/// The most samples that the overview has a side.
const OVERVIEW_SAMPLES: u32 = 2600;
const CELLS_PER_READ: u32 = 8 << 20;

pub(super) fn streamed(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    let samples = OVERVIEW_SAMPLES.min(mosaic.cell_budget().sqrt() as u32 * 2 / 3);
    let stride = (mosaic.placement.size.max_element() + 2).div_ceil(samples).next_power_of_two();
    let Scan { overview, stray_m, range_m } = if mosaic.is_refined() {
        mosaic.find_untagged_voids(notes)?;
        scan_files(&mosaic, stride)?
    } else {
        // Most DEMs show no sign of untagged voids, and are then read only once.
        let found = scan(&mosaic, stride)?;
        if found.may_have_untagged_voids() && mosaic.find_untagged_voids(notes)? {
            scan(&mosaic, stride)?
        } else {
            found
        }
    };
    let (frame, frame_from_cell) = mosaic.placement.in_own_frame();
    let dem = Dem::from_overview(overview, stride, mosaic.placement.size, frame, frame_from_cell);
    Ok(Dem { stray_m: Some(stray_m), range_m, source: Some(Box::new(mosaic)), ..dem })
}

impl CellSource for Mosaic {
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        if self.only_tile().is_none() {
            let [columns, rows] = [0, 1].map(|axis| {
                let points = (0..size[axis]).map(|sample| first[axis] + sample * stride);
                points.map(|point| point.clamp(1, self.placement.size[axis]) - 1).collect::<Vec<_>>()
            });
            return self.sample(&columns, &rows);
        }
        let mut values = Vec::with_capacity((size.x * size.y) as usize);
        let rows_per_read = (CELLS_PER_READ / (size.x * stride * stride)).max(1);
        for row in (0..size.y).step_by(rows_per_read as usize) {
            let rows = rows_per_read.min(size.y - row);
            let block = Block::read(self, first + UVec2::Y * row * stride, (UVec2::new(size.x, rows) - 1) * stride)?;
            values.extend(
                (0..rows)
                    .flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)))
                    .map(|sample| block.at(sample * stride)),
            );
        }
        Ok(Grid { size, values })
    }
}

/// Part of the lattice at full resolution.
struct Block {
    cells: Grid<f32>,
    shift: glam::IVec2,
}

impl Block {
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

/// What one pass over all the cells finds.
struct Scan {
    overview: Grid<f32>,
    /// How far the cells stray from the overview, in each of its squares.
    stray_m: Grid<f32>,
    range_m: [f32; 2],
}

impl Scan {
    /// An untagged void leaves a collar of zeros, a great step, or a lesser one in a DEM whose heights reach a marker's.
    fn may_have_untagged_voids(&self) -> bool {
        let [low_m, high_m] = self.range_m;
        let max_stray_m = if low_m <= 0.0 || high_m > HIGHEST_PEAK_M { 20.0 } else { 200.0 };
        self.overview.values[0] == 0.0 || self.stray_m.values.iter().any(|&stray_m| stray_m > max_stray_m)
    }
}

/// As [`scan`], in time for the cells of the files and not of the mosaic. Its strays are wider than they need be.
fn scan_files(mosaic: &Mosaic, stride: u32) -> Result<Scan, FileError> {
    let squares = (mosaic.placement.size + stride) / stride;
    let overview = mosaic.samples(UVec2::ZERO, stride, squares + 1)?;
    let ranges_m = square_ranges::ranges_m(mosaic, squares, stride)?;
    let stray_m = Grid::from_fn(squares, |x, y| {
        let [low_m, high_m] = ranges_m.at(x, y);
        // Beside a void the overview is a guess.
        let factor = if overview.square(x, y).iter().any(|height_m| height_m.is_nan()) { 2.0 } else { 1.0 };
        (factor * (high_m - low_m)).max(0.0)
    });
    let widen = |[low_m, high_m]: [f32; 2], range_m: &[f32; 2]| [low_m.min(range_m[0]), high_m.max(range_m[1])];
    Ok(Scan { range_m: ranges_m.values.iter().fold(overview.range(), widen), overview, stray_m })
}

fn scan(mosaic: &Mosaic, stride: u32) -> Result<Scan, FileError> {
    let squares = (mosaic.placement.size + stride) / stride;
    let (mut overview, mut strays) = (Grid::filled(squares + 1, f32::NAN), Grid::filled(squares, 0.0));
    let mut range = [f32::INFINITY, f32::NEG_INFINITY];
    let per_read = (CELLS_PER_READ.isqrt() / stride).max(1);
    for (corner, size) in blocks(squares, per_read) {
        if !mosaic.has_tiles_in(corner * stride, size * stride) {
            continue;
        }
        let block = Block::read(mosaic, corner * stride, size * stride)?;
        let samples = Grid::from_fn(size + 1, |x, y| block.at(UVec2::new(x as u32, y as u32) * stride));
        let found = Grid::from_fn(size, |x, y| {
            let [a, b, c, d] = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| samples.at(x + i, y + j));
            let (mut stray, mut low, mut high) = (0.0_f32, f32::INFINITY, f32::NEG_INFINITY);
            for j in 0..=stride {
                let down = j as f32 / stride as f32;
                let (left, right) = (a + (c - a) * down, b + (d - b) * down);
                for i in 0..=stride {
                    let height = block.at(UVec2::new(x as u32 * stride + i, y as u32 * stride + j));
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
    Ok(Scan { overview, stray_m: strays, range_m: range })
}
