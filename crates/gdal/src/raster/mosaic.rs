//! Reads one or more DEM files as a single raster of heights in metres.
//!
//! The mosaic has the CRS of the first file and the cells of the finest, so that a fine survey keeps its detail inside a
//! coarse one. Its cells are never all stored. Each read interpolates the files that lie under it, finest first.

use std::ops::Range;

use drape_data::{FileError, Frame, Grid, without_secrets};
use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use super::dem_options::DemOptions;
use super::placed_tile::{PlacedTile, relative_density};
use super::placement::{Placement, blocks};
use super::tile::Tile;
use super::void_survey::find_untagged_voids;
use crate::crs::Proj;
use crate::datum::datum_note;
use crate::error::in_file;
use crate::part::Part;

/// The most cells that a DEM may have along a side, counted in the cells of its coarsest file.
const MAX_COARSE_CELLS: f64 = 200_000.0;

/// The most cells of any size along a side. The GPU counts positions in 64ths of a cell, and has 31 bits for them.
pub(crate) const MAX_LATTICE_CELLS: f64 = (1 << 22) as f64;

/// Two files count as equally fine if the sides of their cells differ by less than this factor.
const SAME_RESOLUTION: f64 = 1.1;

/// Allows for rounding where the edge of a file falls exactly on the edge or the centre of a cell. It is in cells.
pub(super) const EDGE_TOLERANCE: f64 = 1e-3;

/// Several DEM files on one grid of cells.
pub(super) struct Mosaic {
    /// The files in order of precedence: finest first, and equally fine ones in the order given. It is never empty.
    pub tiles: Vec<PlacedTile>,
    pub placement: Placement,
}

impl Mosaic {
    pub fn open(parts: &[Part], options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let mut tiles = Vec::new();
        for part in parts {
            let tile = in_file(&part.address, || Tile::open(part, options, notes))?;
            tile.check_unit().map_err(|cause| FileError::new(&part.address, cause))?;
            tiles.push(tile);
        }
        let Some(last_part) = parts.last() else { return Err(FileError::new("", "no DEM was given")) };
        let frame = tiles[0].placement.frame();
        let mut placement = finest_cells(&tiles, &frame)?;
        add_datum_notes(&tiles, notes);

        // Extend the finest file's grid over all the files.
        let cell_from_crs = placement.crs_from_cell.inverse();
        let mut footprints = Vec::new();
        for tile in &tiles {
            footprints.push(in_file(&tile.address, || tile.placement.bounds_in_cells(&cell_from_crs, &frame))?);
        }
        let extent = footprints.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        // Rounding keeps only the cells whose centres are on a file. Otherwise the mosaic would have a rim of voids.
        let corner = (extent.min + EDGE_TOLERANCE).round();
        let size = ((extent.max - EDGE_TOLERANCE).round() - corner).max(DVec2::ONE);
        let coarsening = (size.max_element() / MAX_LATTICE_CELLS).ceil();
        placement.size = (size / coarsening).as_uvec2().max(UVec2::ONE);
        placement.crs_from_cell *= DAffine2::from_translation(corner) * DAffine2::from_scale(DVec2::splat(coarsening));

        let mut placed_tiles = Vec::new();
        for (tile, footprint) in tiles.into_iter().zip(footprints) {
            let [min, max] = [footprint.min, footprint.max].map(|cell| (cell - corner) / coarsening);
            let address = tile.address.clone();
            placed_tiles.push(in_file(&address, || PlacedTile::new(tile, Bounds { min, max }, &placement))?);
        }
        sort_finest_first(&mut placed_tiles);

        let mosaic = Self { tiles: placed_tiles, placement };
        mosaic.check_size().map_err(|cause| FileError::new(&last_part.address, cause))?;
        if coarsening > 1.0 {
            notes.push(format!(
                "shows one in {coarsening} of its finest cells each way, as the limit is {MAX_LATTICE_CELLS} a side"
            ));
        }
        Ok(mosaic)
    }

    fn check_size(&self) -> Result<(), String> {
        let file_sizes = self.tiles.iter().map(|placed| placed.tile.stored_placement.size.as_dvec2());
        let size = file_sizes.fold(self.size_in_coarsest_cells().round(), DVec2::max);
        if size.cmple(DVec2::splat(MAX_COARSE_CELLS)).all() {
            return Ok(());
        }
        let hint = if self.tiles.len() > 1 { "; are its tiles of one area?" } else { "" };
        Err(format!("the DEM has {} by {} cells, and the limit is {MAX_COARSE_CELLS} a side{hint}", size.x, size.y))
    }

    fn coarsest_tile(&self) -> &PlacedTile {
        &self.tiles[self.tiles.len() - 1]
    }

    /// The columns and rows that the mosaic would have with the cells of its coarsest file.
    fn size_in_coarsest_cells(&self) -> DVec2 {
        self.placement.size.as_dvec2() * self.coarsest_tile().density
    }

    /// The most cells that are worth holding in memory, given how much data the files have. One small, fine file can make
    /// the mosaic far larger than that.
    pub fn cell_budget(&self) -> f64 {
        const MIN_BUDGET: f64 = 2048.0 * 2048.0;
        let cells_in_files: f64 = self.tiles.iter().map(|placed| placed.tile.placement.cell_count()).sum();
        (4.0 * cells_in_files.max(self.size_in_coarsest_cells().element_product())).max(MIN_BUDGET)
    }

    /// Whether the mosaic's cells are much finer than those of at least one file.
    pub fn has_mixed_resolutions(&self) -> bool {
        self.coarsest_tile().density.element_product() < 0.4
    }

    /// Whether any file has cells in or next to the block of `size` cells at `corner`.
    pub fn has_tiles_in(&self, corner: UVec2, size: UVec2) -> bool {
        let block = Bounds { min: corner.as_dvec2(), max: (corner + size).as_dvec2() };
        self.tiles.iter().any(|placed| placed.footprint.grown(1.0).intersects(block))
    }

    /// The mosaic's file, if it has only one. The mosaic's cells are then that file's own.
    pub fn only_tile(&self) -> Option<&Tile> {
        match self.tiles.as_slice() {
            [only] => Some(&only.tile),
            _ => None,
        }
    }

    /// Reads the block of `size` cells at `corner`, with NaN for voids.
    pub fn read(&self, corner: UVec2, size: UVec2) -> Result<Grid<f32>, FileError> {
        if let Some(tile) = self.only_tile() {
            return in_file(&tile.address, || tile.read(&tile.placement.window(corner, size)));
        }
        let columns: Vec<u32> = (corner.x..corner.x + size.x).collect();
        let rows: Vec<u32> = (corner.y..corner.y + size.y).collect();
        self.sample(&columns, &rows)
    }

    /// Reads the cells where some `columns` and `rows` cross, with NaN for voids. Both must be in ascending order.
    ///
    /// The time depends on the number of the files' cells under them, and not on the mosaic's cells in between.
    pub fn sample(&self, columns: &[u32], rows: &[u32]) -> Result<Grid<f32>, FileError> {
        let mut heights = Grid::filled(UVec2::new(columns.len() as u32, rows.len() as u32), f32::NAN);
        let stride = columns.windows(2).chain(rows.windows(2)).map(|pair| pair[1] - pair[0]).max().unwrap_or(1);
        for placed in &self.tiles {
            let Bounds { min, max } = placed.footprint;
            let covered_columns = indices_between(columns, min.x, max.x);
            let covered_rows = indices_between(rows, min.y, max.y);
            let covered_size = UVec2::new(covered_columns.len() as u32, covered_rows.len() as u32);
            for (offset, size) in blocks(covered_size, placed.samples_per_read(stride)) {
                let left = covered_columns.start + offset.x as usize;
                let top = covered_rows.start + offset.y as usize;
                let block_columns = &columns[left..][..size.x as usize];
                let block_rows = &rows[top..][..size.y as usize];
                let block = in_file(&placed.tile.address, || placed.sample(block_columns, block_rows))?;
                fill_voids_from(&mut heights, &block, left, top);
            }
        }
        Ok(heights)
    }

    /// Searches all the files for voids that they do not tag, and reads those as voids from now on. Returns whether there
    /// are any.
    pub fn find_untagged_voids(&mut self, notes: &mut Vec<String>) -> Result<bool, FileError> {
        let mut has_any = false;
        // Each resolution is judged alone, or the sea of a coarse DEM would make a fine one's voids of zero look real.
        for survey in self.tiles.chunk_by_mut(|a, b| a.resolution_class == b.resolution_class) {
            let mut tiles: Vec<&mut Tile> = survey.iter_mut().map(|placed| &mut placed.tile).collect();
            has_any |= find_untagged_voids(&mut tiles, notes)?;
        }
        Ok(has_any)
    }
}

/// The grid of the finest tile that has the first tile's CRS, whose `frame` is given. Its size is not meaningful yet.
///
/// If a tile in another CRS is finer still, the cells are divided until they are as fine as that one's.
fn finest_cells(tiles: &[Tile], frame: &Frame) -> Result<Placement, FileError> {
    let first = &tiles[0].placement;
    let mut finest = first;
    for placement in tiles.iter().map(|tile| &tile.placement) {
        let is_finer = placement.cell_area() * SAME_RESOLUTION.powi(2) < finest.cell_area();
        if is_finer && placement.crs.as_ref().zip(first.crs.as_ref()).is_none_or(|(a, b)| a.is_same(b)) {
            finest = placement;
        }
    }
    let mut cells = Placement { crs: first.crs.clone(), ..finest.clone() };
    cells.crs_from_cell.translation += frame.turn(finest.bounds().centre().x);

    let mut divisions = DVec2::ONE;
    for tile in tiles {
        let footprint = in_file(&tile.address, || tile.placement.bounds_in(frame))?;
        if footprint.is_empty() {
            return Err(FileError::new(&tile.address, "has no place in the CRS of the first DEM"));
        }
        let nearest_point = first.bounds().centre().clamp(footprint.min, footprint.max);
        let density = in_file(&tile.address, || relative_density(&tile.placement, &cells, nearest_point))?;
        divisions = divisions.max((density + 1.0 - SAME_RESOLUTION).ceil());
    }
    cells.crs_from_cell *= DAffine2::from_scale(divisions.recip());
    Ok(cells)
}

/// Adds a note for each CRS among the later tiles that can be transformed to the first tile's only approximately.
fn add_datum_notes(tiles: &[Tile], notes: &mut Vec<String>) {
    let mut checked = Vec::new();
    for Tile { address, placement, .. } in &tiles[1..] {
        let crs = placement.crs.as_ref();
        if checked.contains(&crs) {
            continue;
        }
        checked.push(crs);
        if let Some(note) = datum_note(crs, tiles[0].placement.crs.as_ref(), placement.bounds().centre()) {
            notes.push(format!("{} {note}", without_secrets(&address.to_string_lossy())));
        }
    }
}

/// Sets the [`PlacedTile::resolution_class`] of each tile, and sorts by it. Tiles of one class keep their order.
fn sort_finest_first(tiles: &mut [PlacedTile]) {
    // The classes are centred on the first tile, so that rounding never separates the tiles of its survey.
    let first_density = tiles[0].density.element_product();
    for tile in tiles.iter_mut() {
        let relative_cell_area = first_density / tile.density.element_product();
        tile.resolution_class = relative_cell_area.log(SAME_RESOLUTION.powi(4)).round() as i32;
    }
    tiles.sort_by_key(|tile| tile.resolution_class);
}

/// The indices of the ascending `cells` whose centres lie from `min` to `max`.
fn indices_between(cells: &[u32], min: f64, max: f64) -> Range<usize> {
    let count_before = |edge: f64| cells.partition_point(|&cell| f64::from(cell) + 0.5 < edge);
    count_before(min - EDGE_TOLERANCE)..count_before(max + EDGE_TOLERANCE)
}

/// Copies `block` into `heights` at the column `left` and the row `top`, wherever `heights` is still NaN.
fn fill_voids_from(heights: &mut Grid<f32>, block: &Grid<f32>, left: usize, top: usize) {
    let width = heights.size.x as usize;
    for (row, block_row) in (top..).zip(block.values.chunks(block.size.x as usize)) {
        for (height_m, &block_height_m) in heights.values[row * width + left..].iter_mut().zip(block_row) {
            if height_m.is_nan() {
                *height_m = block_height_m;
            }
        }
    }
}
