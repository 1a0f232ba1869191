//! Bounds the heights of a mosaic whose cells are far finer than those of some of its files.
//!
//! A survey of a field at 10 cm within a DEM of a province makes a lattice of a million million cells, which cannot be
//! scanned. But every height on it is a blend of four cells of one file. So the files' cells under each square of the
//! overview bound it, and each of those is read about once.

use drape_data::Grid;
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::mosaic::Mosaic;
use super::placed_tile::PlacedTile;
use super::void_survey::blocks;
use crate::error::{Cause, FileError, in_file};

/// What is known of the ground in one square of the overview.
#[derive(Clone, Copy)]
struct Square {
    range_m: [f32; 2],
    /// Whether one file has heights for all of it, and so hides any coarser ones.
    is_covered: bool,
}

/// Takes the cells of one file into `squares`, each of which spans `stride` points of the lattice.
fn add_tile(squares: &mut Grid<Square>, tile: &PlacedTile, stride: u32) -> Result<(), Cause> {
    // Lattice point 1 is the centre of cell 0.
    let square_at = |place: DVec2| ((place + 0.5) / f64::from(stride)).as_uvec2().min(squares.size - 1);
    let (first, last) = (square_at(tile.footprint.min - 1e-3), square_at(tile.footprint.max + 1e-3));
    let cells_under = |first: UVec2, count: UVec2| {
        let [min, max] = [first, first + count].map(|square| (square * stride).as_dvec2() - 0.5);
        Bounds::from_points(Bounds { min, max }.corners().map(|corner| tile.tile_cell(corner)))
    };
    for (offset, size) in blocks(last - first + 1, tile.samples_per_read(stride)) {
        let start = first + offset;
        let areas = Grid::from_fn(size, |x, y| cells_under(start + UVec2::new(x as u32, y as u32), UVec2::ONE));
        let known = areas.values.iter().copied().filter(|area| area.size().is_finite());
        let Some((corner, heights)) = tile.read_around(known.fold(Bounds::EMPTY, Bounds::union))? else { continue };
        let found = Grid::from_fn(size, |x, y| {
            let mut square = squares.at(start.x as i32 + x, start.y as i32 + y);
            let area = areas.at(x, y);
            let Some((first_cell, span)) = tile.tile.placement.cells_around(area) else { return square };
            if square.is_covered {
                return square;
            }
            square.is_covered = tile.contains(area.min) && tile.contains(area.max);
            let first_cell = (first_cell - corner).as_ivec2();
            for row in first_cell.y..first_cell.y + span.y as i32 {
                for column in first_cell.x..first_cell.x + span.x as i32 {
                    let height_m = heights.at(column, row);
                    square.range_m = [square.range_m[0].min(height_m), square.range_m[1].max(height_m)];
                    square.is_covered &= !height_m.is_nan();
                }
            }
            square
        });
        for (row, values) in (start.y..).zip(found.values.chunks(size.x as usize)) {
            squares.values[(row * squares.size.x + start.x) as usize..][..values.len()].copy_from_slice(values);
        }
    }
    Ok(())
}

/// The lowest and highest height in each of `count` squares of the overview. The first is above the second in a square
/// that has none.
pub(super) fn ranges_m(mosaic: &Mosaic, count: UVec2, stride: u32) -> Result<Grid<[f32; 2]>, FileError> {
    let mut squares = Grid::filled(count, Square { range_m: [f32::INFINITY, f32::NEG_INFINITY], is_covered: false });
    for tile in &mosaic.tiles {
        in_file(&tile.tile.address, || add_tile(&mut squares, tile, stride))?;
    }
    Ok(Grid { size: count, values: squares.values.into_iter().map(|square| square.range_m).collect() })
}
