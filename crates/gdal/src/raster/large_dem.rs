//! Streams a DEM that is too large for memory.
//!
//! Only an overview is kept, which has every `stride`-th point of the DEM's lattice (see [`Dem`]). The area between four
//! of its samples is a *square*. For each square, the DEM also records how far the full-resolution heights *stray* from
//! the overview, so that the renderer can bound the ground before it has read it.

use drape_data::{CellSource, Dem, FileError, Grid};
use glam::{IVec2, UVec2};

use super::markers::HIGHEST_PEAK_M;
use super::mosaic::Mosaic;
use super::outliers::is_ordinary_height;
use super::placement::{blocks, cells_of};
use super::square_ranges::square_ranges_m;

/// The most samples that the overview has along a side.
const MAX_OVERVIEW_SIDE: u32 = 2600;

/// About this many cells are read from the files at once.
const CELLS_PER_READ: u32 = 8 << 20;

/// Scans `mosaic` for its overview, and returns a DEM that reads the rest on demand.
pub(super) fn streamed_dem(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    let max_side = MAX_OVERVIEW_SIDE.min(mosaic.cell_budget().sqrt() as u32 * 2 / 3);
    let stride = (mosaic.placement.size.max_element() + 2).div_ceil(max_side).next_power_of_two();
    let Scan { overview, stray_m, range_m } = if mosaic.has_mixed_resolutions() {
        mosaic.find_untagged_voids(notes)?;
        Scan::of_files(&mosaic, stride)?
    } else {
        // Most DEMs show no sign of untagged voids, and are then read only once.
        let scan = Scan::of_cells(&mosaic, stride)?;
        if scan.may_have_untagged_voids(&mosaic) && mosaic.find_untagged_voids(notes)? {
            Scan::of_cells(&mosaic, stride)?
        } else {
            scan
        }
    };
    let (frame, frame_from_cell) = mosaic.placement.frame_and_transform();
    let dem = Dem::from_overview(overview, stride, mosaic.placement.size, frame, frame_from_cell);
    Ok(Dem { stray_m: Some(stray_m), range_m, source: Some(Box::new(mosaic)), ..dem })
}

impl CellSource for Mosaic {
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        if self.only_tile().is_none() {
            let [columns, rows] = [0, 1].map(|axis| {
                let lattice_points = (0..size[axis]).map(|sample| first[axis] + sample * stride);
                lattice_points.map(|point| point.clamp(1, self.placement.size[axis]) - 1).collect::<Vec<_>>()
            });
            return self.sample(&columns, &rows);
        }
        // A single file is read at full resolution, in strips, so that every level has exactly the same heights.
        let mut values = Vec::with_capacity((size.x * size.y) as usize);
        let rows_per_read = (CELLS_PER_READ / (size.x * stride * stride)).max(1);
        for row in (0..size.y).step_by(rows_per_read as usize) {
            let strip_size = UVec2::new(size.x, rows_per_read.min(size.y - row));
            let strip = LatticeBlock::read(self, first + UVec2::Y * row * stride, (strip_size - 1) * stride)?;
            values.extend(cells_of(strip_size).map(|sample| strip.at(sample * stride)));
        }
        Ok(Grid { size, values })
    }
}

/// A rectangle of the DEM's lattice at full resolution.
struct LatticeBlock {
    cells: Grid<f32>,
    /// The position in `cells` of the block's first lattice point. It is −1 on the lattice's rim, which has no cells.
    origin: IVec2,
}

impl LatticeBlock {
    /// Reads the lattice points from `first` to `first + span`, inclusive.
    fn read(mosaic: &Mosaic, first: UVec2, span: UVec2) -> Result<Self, FileError> {
        let cell_of = |point: UVec2| point.saturating_sub(UVec2::ONE).min(mosaic.placement.size - 1);
        let first_cell = cell_of(first);
        let cells = mosaic.read(first_cell, cell_of(first + span) - first_cell + 1)?;
        Ok(Self { cells, origin: first.as_ivec2() - 1 - first_cell.as_ivec2() })
    }

    /// The height at `offset` from the block's first lattice point.
    #[inline]
    fn at(&self, offset: UVec2) -> f32 {
        self.cells.at(offset.x as i32 + self.origin.x, offset.y as i32 + self.origin.y)
    }

    /// Compares all the heights in the square at `corner` with the bilinear interpolation of its four corners.
    fn measure_square(&self, corner: UVec2, stride: u32) -> SquareSummary {
        let [top_left, top_right, bottom_left, bottom_right] =
            [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|offset| self.at(corner + offset * stride));
        let mut stray_m = 0.0_f32;
        let mut low_m = f32::INFINITY;
        let mut high_m = f32::NEG_INFINITY;
        for y in 0..=stride {
            let fraction = y as f32 / stride as f32;
            let left_m = top_left + (bottom_left - top_left) * fraction;
            let right_m = top_right + (bottom_right - top_right) * fraction;
            for x in 0..=stride {
                let height_m = self.at(corner + UVec2::new(x, y));
                stray_m = stray_m.max((height_m - left_m - (right_m - left_m) * x as f32 / stride as f32).abs());
                low_m = low_m.min(height_m);
                high_m = high_m.max(height_m);
            }
        }
        if (top_left + top_right + bottom_left + bottom_right).is_nan() {
            stray_m = stray_beside_void_m(low_m, high_m);
        }
        SquareSummary { stray_m, low_m, high_m }
    }
}

/// The heights within one square of the overview.
#[derive(Clone, Copy)]
struct SquareSummary {
    stray_m: f32,
    low_m: f32,
    high_m: f32,
}

/// The stray of a square that has a void at a corner. The overview is only a guess there, so it allows for twice the
/// square's relief.
fn stray_beside_void_m(low_m: f32, high_m: f32) -> f32 {
    (2.0 * (high_m - low_m)).max(0.0)
}

/// The result of one pass over a whole mosaic.
struct Scan {
    overview: Grid<f32>,
    /// For each square, how far the heights in it may be from the overview.
    stray_m: Grid<f32>,
    /// The lowest and the highest height of any cell.
    range_m: [f32; 2],
}

impl Scan {
    fn square_count(mosaic: &Mosaic, stride: u32) -> UVec2 {
        (mosaic.placement.size + stride) / stride
    }

    /// Reads every cell of the mosaic, and measures the strays exactly.
    fn of_cells(mosaic: &Mosaic, stride: u32) -> Result<Self, FileError> {
        let square_count = Self::square_count(mosaic, stride);
        let mut overview = Grid::filled(square_count + 1, f32::NAN);
        let mut stray_m = Grid::filled(square_count, 0.0);
        let mut range_m = [f32::INFINITY, f32::NEG_INFINITY];
        let squares_per_read = (CELLS_PER_READ.isqrt() / stride).max(1);
        for (corner, size) in blocks(square_count, squares_per_read) {
            if !mosaic.has_tiles_in(corner * stride, size * stride) {
                continue;
            }
            let block = LatticeBlock::read(mosaic, corner * stride, size * stride)?;
            for offset in cells_of(size + 1) {
                set(&mut overview, corner + offset, block.at(offset * stride));
            }
            let squares =
                Grid::from_fn(size, |x, y| block.measure_square(UVec2::new(x as u32, y as u32) * stride, stride));
            for (offset, square) in cells_of(size).zip(squares.values) {
                set(&mut stray_m, corner + offset, square.stray_m);
                range_m = [range_m[0].min(square.low_m), range_m[1].max(square.high_m)];
            }
        }
        Ok(Self { overview, stray_m, range_m })
    }

    /// Reads every cell of the files, which may be far fewer than the mosaic's. The strays are only upper bounds.
    fn of_files(mosaic: &Mosaic, stride: u32) -> Result<Self, FileError> {
        let square_count = Self::square_count(mosaic, stride);
        let overview = mosaic.samples(UVec2::ZERO, stride, square_count + 1)?;
        let ranges_m = square_ranges_m(mosaic, square_count, stride)?;
        let stray_m = Grid::from_fn(square_count, |x, y| {
            let [low_m, high_m] = ranges_m.at(x, y);
            if overview.square(x, y).iter().any(|height_m| height_m.is_nan()) {
                stray_beside_void_m(low_m, high_m)
            } else {
                (high_m - low_m).max(0.0)
            }
        });
        let mut range_m = overview.range();
        for [low_m, high_m] in ranges_m.values {
            range_m = [range_m[0].min(low_m), range_m[1].max(high_m)];
        }
        Ok(Self { overview, stray_m, range_m })
    }

    /// Whether the search for untagged voids is worth a second pass over the files.
    ///
    /// Such a void leaves a collar of zeros, or a step. A small step is enough if the DEM reaches a possible marker.
    fn may_have_untagged_voids(&self, mosaic: &Mosaic) -> bool {
        let [low_m, high_m] = self.range_m;
        // In feet or decimetres, a marker such as 9999 is an ordinary height in metres.
        let has_extreme_values = mosaic.tiles.iter().any(|placed| {
            self.range_m.iter().any(|&height_m| !is_ordinary_height(placed.tile.scaling.stored_value(height_m)))
        });
        let may_reach_marker = low_m <= 0.0 || high_m > HIGHEST_PEAK_M || has_extreme_values;
        let max_stray_m = if may_reach_marker { 20.0 } else { 200.0 };
        self.overview.values[0] == 0.0 || self.stray_m.values.iter().any(|&stray_m| stray_m > max_stray_m)
    }
}

fn set(grid: &mut Grid<f32>, cell: UVec2, value: f32) {
    grid.values[(cell.y * grid.size.x + cell.x) as usize] = value;
}
