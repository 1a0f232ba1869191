//! One pass over all the cells of a DEM's files, which finds the voids that they do not tag.
//!
//! The result is kept with each tile, so that every later read of any window gives the same voids.

use std::collections::BTreeMap;
use std::ops::Range;

use drape_data::Grid;
use glam::{IVec2, UVec2};

use super::blends::{BlendSearch, MAX_REACH};
use super::tile::Tile;
use super::voids::{Collar, Extremes};
use crate::error::{Cause, FileError, in_file};

/// A file is searched in blocks of so many cells a side, each with a margin.
const BLOCK_SIDE: u32 = 4096;

/// The voids of one file that it does not tag.
#[derive(Default)]
pub(super) struct UntaggedVoids {
    /// Heights that stand for a void wherever they are.
    heights_m: Vec<f32>,
    /// By row, the runs of columns that are voids whatever they hold.
    runs: BTreeMap<u32, Vec<Range<u32>>>,
}

impl UntaggedVoids {
    /// Sets them to NaN in a block of the file's cells that starts at `corner`.
    pub fn erase(&self, heights: &mut Grid<f32>, corner: UVec2) {
        for &void_m in &self.heights_m {
            for height_m in heights.values.iter_mut().filter(|height_m| **height_m == void_m) {
                *height_m = f32::NAN;
            }
        }
        let end = corner + heights.size;
        for (row, runs) in self.runs.range(corner.y..end.y) {
            let values = &mut heights.values[(row - corner.y) as usize * heights.size.x as usize..];
            for run in runs {
                let [first, last] = [run.start, run.end].map(|column| column.clamp(corner.x, end.x) - corner.x);
                values[first as usize..last as usize].fill(f32::NAN);
            }
        }
    }

    fn add_runs(&mut self, runs: impl IntoIterator<Item = (u32, Range<u32>)>) {
        for (row, run) in runs {
            self.runs.entry(row).or_default().push(run);
        }
    }
}

/// Some cells as runs of columns, each with its row.
fn runs_of(mut cells: Vec<UVec2>) -> Vec<(u32, Range<u32>)> {
    cells.sort_unstable_by_key(|cell| (cell.y, cell.x));
    let runs = cells.chunk_by(|a, b| a.y == b.y && b.x <= a.x + 1);
    runs.map(|run| (run[0].y, run[0].x..run[run.len() - 1].x + 1)).collect()
}

/// The first cell and the size of each block of a grid of `size`, row by row.
pub(super) fn blocks(size: UVec2, side: u32) -> impl Iterator<Item = (UVec2, UVec2)> {
    let starts = move |length: u32| (0..length).step_by(side as usize);
    let corners = starts(size.y).flat_map(move |y| starts(size.x).map(move |x| UVec2::new(x, y)));
    corners.map(move |corner| (corner, (size - corner).min(UVec2::splat(side))))
}

/// Finds the blends and the collar of one file. Returns those, and the extremes of its other cells.
fn survey_tile(tile: &Tile, notes: &mut Vec<String>) -> Result<(UntaggedVoids, Extremes), Cause> {
    let size = tile.stored.size;
    let mut voids = UntaggedVoids::default();
    let mut extremes = Extremes::default();
    let mut collar = Collar::new(size);
    // Both are for spikes, and then for pits.
    let mut has_certain_blend = [false; 2];
    let mut suspects = [Vec::new(), Vec::new()];
    let cell_m = tile.stored_cell_m();
    for (corner, span) in blocks(size, BLOCK_SIDE) {
        let first = corner.saturating_sub(UVec2::splat(MAX_REACH));
        let with_margin = (corner + span + MAX_REACH).min(size) - first;
        let marked = tile.read_with_markers(&tile.stored.window(first, with_margin, with_margin))?;
        let search = BlendSearch { heights: &marked, cell_m, scaling: &tile.scaling, marks_voids: tile.marks_voids };
        for blend in search.find() {
            let in_file = blend.cells.iter().map(|cell: &IVec2| first + cell.as_uvec2());
            let runs =
                runs_of(in_file.filter(|cell| cell.cmpge(corner).all() && cell.cmplt(corner + span).all()).collect());
            if blend.is_certain {
                has_certain_blend[usize::from(blend.is_pit)] |= !runs.is_empty();
                voids.add_runs(runs);
            } else {
                suspects[usize::from(blend.is_pit)].extend(runs);
            }
        }

        let mut heights = marked;
        tile.erase_markers(&mut heights);
        voids.erase(&mut heights, first);
        for row in corner.y..corner.y + span.y {
            let start = (row - first.y) as usize * with_margin.x as usize + (corner.x - first.x) as usize;
            let values = &heights.values[start..][..span.x as usize];
            collar.add(UVec2::new(corner.x, row), values);
            for &height_m in values {
                extremes.add(height_m);
            }
        }
    }
    for (runs, is_confirmed) in suspects.into_iter().zip(has_certain_blend) {
        if is_confirmed {
            voids.add_runs(runs);
            notes.push(
                "has voids that resampling has blended into the ground, and all that they spoil is read as void".into(),
            );
        }
    }
    let collar_runs = collar.voids(notes);
    extremes.remove(0.0, collar_runs.iter().map(|(_, run)| run.len() as u64).sum());
    voids.add_runs(collar_runs);
    Ok((voids, extremes))
}

/// Finds the untagged voids of tiles that come from one survey, and makes the tiles read them as voids. Returns whether
/// there are any.
pub(super) fn find_untagged_voids(tiles: &mut [&mut Tile], notes: &mut Vec<String>) -> Result<bool, FileError> {
    let mut extremes = Extremes::default();
    for tile in tiles.iter_mut() {
        let (voids, tile_extremes) = in_file(&tile.address, || survey_tile(tile, notes))?;
        tile.untagged_voids = voids;
        extremes.merge(&tile_extremes);
    }
    let marks_voids = tiles.iter().all(|tile| tile.marks_voids);
    for outlier in extremes.outliers(&tiles[0].scaling, marks_voids) {
        notes.push(outlier.note);
        if outlier.is_void {
            for tile in tiles.iter_mut() {
                tile.untagged_voids.heights_m.push(outlier.metres);
            }
        }
    }
    Ok(tiles.iter().any(|tile| !tile.untagged_voids.heights_m.is_empty() || !tile.untagged_voids.runs.is_empty()))
}
