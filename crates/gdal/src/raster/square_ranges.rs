//! Bounds the heights in each square of an overview, for a mosaic whose cells are far finer than some of its files'.
//!
//! A 10 cm survey of a field inside a DEM of a province makes a mosaic of 10¹² cells, which is too many to scan. But every
//! height in the mosaic is interpolated between four cells of one file. So the files' own cells under a square bound it,
//! and each of those needs to be read only about once.

use drape_data::{FileError, Grid};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::mosaic::{EDGE_TOLERANCE, Mosaic};
use super::placed_tile::PlacedTile;
use super::placement::blocks;
use crate::error::{Cause, in_file};

/// What is known so far of the ground in one square of the overview.
#[derive(Clone, Copy)]
struct Square {
    low_m: f32,
    high_m: f32,
    /// Whether one file has heights for the whole square, so that no coarser file shows in it.
    is_covered: bool,
}

/// The lowest and highest height in each of `count` squares, which span `stride` lattice points a side.
///
/// In a square without heights, the lowest is infinite and the highest is negative infinity.
pub(super) fn square_ranges_m(mosaic: &Mosaic, count: UVec2, stride: u32) -> Result<Grid<[f32; 2]>, FileError> {
    let mut squares =
        Grid::filled(count, Square { low_m: f32::INFINITY, high_m: f32::NEG_INFINITY, is_covered: false });
    for placed in &mosaic.tiles {
        in_file(&placed.tile.address, || add_tile(&mut squares, placed, stride))?;
    }
    Ok(Grid { size: count, values: squares.values.into_iter().map(|square| [square.low_m, square.high_m]).collect() })
}

/// Widens the range of each square under `placed` by that file's cells, unless a finer file covers the square.
fn add_tile(squares: &mut Grid<Square>, placed: &PlacedTile, stride: u32) -> Result<(), Cause> {
    // Lattice point 1 is the centre of cell 0, so lattice coordinates are mosaic coordinates plus a half.
    let square_at = |point: DVec2| ((point + 0.5) / f64::from(stride)).as_uvec2().min(squares.size - 1);
    let first = square_at(placed.footprint.min - EDGE_TOLERANCE);
    let last = square_at(placed.footprint.max + EDGE_TOLERANCE);
    let area_in_tile = |square: UVec2| {
        let [min, max] = [square, square + 1].map(|corner| (corner * stride).as_dvec2() - 0.5);
        Bounds::from_points(Bounds { min, max }.corners().map(|corner| placed.tile_coordinates(corner)))
    };

    for (offset, size) in blocks(last - first + 1, placed.samples_per_read(stride)) {
        let start = first + offset;
        let areas = Grid::from_fn(size, |x, y| area_in_tile(start + UVec2::new(x as u32, y as u32)));
        let finite_areas = areas.values.iter().copied().filter(|area| area.size().is_finite());
        let Some((corner, heights)) = placed.read_around(finite_areas.fold(Bounds::EMPTY, Bounds::union))? else {
            continue;
        };
        let widened = Grid::from_fn(size, |x, y| {
            let square = squares.at(start.x as i32 + x, start.y as i32 + y);
            if square.is_covered { square } else { widen(square, placed, areas.at(x, y), &heights, corner) }
        });
        for (row, values) in (start.y..).zip(widened.values.chunks(size.x as usize)) {
            squares.values[(row * squares.size.x + start.x) as usize..][..values.len()].copy_from_slice(values);
        }
    }
    Ok(())
}

/// Widens `square` by the file's cells around `area`, which is the square in tile coordinates. `heights` is the block of
/// the file's cells that starts at `corner`.
fn widen(mut square: Square, placed: &PlacedTile, area: Bounds, heights: &Grid<f32>, corner: UVec2) -> Square {
    let Some((first_cell, span)) = placed.tile.placement.cells_around(area) else { return square };
    square.is_covered = placed.contains(area.min) && placed.contains(area.max);
    let first = first_cell.as_ivec2() - corner.as_ivec2();
    for row in first.y..first.y + span.y as i32 {
        for column in first.x..first.x + span.x as i32 {
            let height_m = heights.at(column, row);
            square.low_m = square.low_m.min(height_m);
            square.high_m = square.high_m.max(height_m);
            square.is_covered &= !height_m.is_nan();
        }
    }
    square
}
