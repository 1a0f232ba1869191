//! Reads heights in metres from one or more DEM files, as one raster.

use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use super::placed_tile::{PlacedTile, cells_per_cell};
use super::tile::Tile;
use super::void_survey::{blocks, find_untagged_voids};
use super::{DemOptions, Grid, Placement};
use crate::Part;
use crate::crs::Proj;
use crate::error::{FileError, in_file};

/// The most cells that a DEM may have along a side, counted in those of its coarsest file.
const MAX_CELLS: f64 = 200_000.0;
/// The most cells of any size along a side. The GPU counts a lattice in 64ths of a cell, and in 31 bits.
pub(crate) const MAX_LATTICE_CELLS: f64 = (1 << 22) as f64;
/// Cells whose sides differ by a smaller factor count as equally fine.
const SAME_FINENESS: f64 = 1.1;

/// The first file sets the CRS, and the finest the cells. Where files overlap the finer wins, and of equals the first.
pub(super) struct Mosaic {
    /// In the order in which they win.
    pub tiles: Vec<PlacedTile>,
    pub placement: Placement,
}

/// The cells of the finest tile that has the first's CRS. They are divided if a tile in another CRS is finer still.
fn finest_cells(tiles: &[Tile], footprints: &[Bounds]) -> Result<Placement, FileError> {
    let first = &tiles[0].placement;
    let mut finest = first;
    for placement in tiles.iter().map(|tile| &tile.placement) {
        let is_finer = placement.cell_area() * SAME_FINENESS.powi(2) < finest.cell_area();
        if is_finer && placement.crs.as_ref().zip(first.crs.as_ref()).is_none_or(|(a, b)| a.is_same(b)) {
            finest = placement;
        }
    }
    let mut lattice = Placement { crs: first.crs.clone(), ..finest.clone() };
    lattice.crs_from_cell.translation += first.frame().turn(finest.bounds().centre().x);
    let mut parts = DVec2::ONE;
    for (tile, footprint) in tiles.iter().zip(footprints) {
        let near = first.bounds().centre().clamp(footprint.min, footprint.max);
        let density = in_file(&tile.address, || cells_per_cell(&tile.placement, &lattice, near))?;
        parts = parts.max((density + 1.0 - SAME_FINENESS).ceil());
    }
    lattice.crs_from_cell *= DAffine2::from_scale(parts.recip());
    Ok(lattice)
}

impl Mosaic {
    pub fn open(parts: &[Part], options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let open = |part: &Part| in_file(&part.address, || Tile::open(part, options, notes)?.checked_for_heights());
        let tiles: Vec<Tile> = parts.iter().map(open).collect::<Result<_, _>>()?;
        let first = &tiles.first().ok_or_else(|| FileError::new("", "no DEM was given"))?.placement;
        let frame = first.frame();
        let mut footprints = vec![first.bounds()];
        let mut other_crss = Vec::new();
        for tile in &tiles[1..] {
            let bounds = in_file(&tile.address, || tile.placement.bounds_in(&frame))?;
            if bounds.is_empty() {
                return Err(FileError::new(&tile.address, "has no place in the CRS of the first DEM"));
            }
            footprints.push(bounds);
            let Placement { crs, .. } = &tile.placement;
            if !other_crss.contains(&crs) {
                other_crss.push(crs);
                let note = crate::datum_note(crs.as_ref(), frame.crs.as_ref(), tile.placement.bounds().centre());
                notes.extend(note.map(|note| format!("{} {note}", tile.address.display())));
            }
        }

        let mut placement = finest_cells(&tiles, &footprints)?;
        let cell_from_crs = placement.crs_from_cell.inverse();
        let mut cell_footprints = Vec::new();
        for tile in &tiles {
            cell_footprints.push(in_file(&tile.address, || tile.placement.bounds_among(&cell_from_crs, &frame))?);
        }
        let all = cell_footprints.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        // Only cells whose centres are on a tile, or the mosaic would have a rim of voids.
        let corner = (all.min + 1e-3).round();
        let size = ((all.max - 1e-3).round() - corner).max(DVec2::ONE);
        let coarsening = (size.max_element() / MAX_LATTICE_CELLS).ceil();
        placement.size = (size / coarsening).as_uvec2().max(UVec2::ONE);
        placement.crs_from_cell *= DAffine2::from_translation(corner) * DAffine2::from_scale(DVec2::splat(coarsening));

        let mut placed = Vec::new();
        for (tile, footprint) in tiles.into_iter().zip(cell_footprints) {
            let [min, max] = [footprint.min, footprint.max].map(|cell| (cell - corner) / coarsening);
            let address = tile.address.clone();
            placed.push(in_file(&address, || PlacedTile::new(tile, Bounds { min, max }, &placement))?);
        }
        // Compared with the first, so that rounding never parts the tiles of one survey.
        let first_density = placed[0].density.element_product();
        let rank = |tile: &PlacedTile| {
            (first_density / tile.density.element_product()).log(SAME_FINENESS.powi(4)).round() as i32
        };
        placed.sort_by_key(rank);
        for tile in &mut placed {
            tile.rank = rank(tile);
        }
        let mosaic = Self { tiles: placed, placement };

        let file_sizes = mosaic.tiles.iter().map(|placed| placed.tile.stored.size.as_dvec2());
        let coarse_size = file_sizes.fold(mosaic.size_in_coarsest_cells().round(), DVec2::max);
        if !coarse_size.cmple(DVec2::splat(MAX_CELLS)).all() {
            let hint = if parts.len() > 1 { "; are its tiles of one area?" } else { "" };
            let DVec2 { x: width, y: height } = coarse_size;
            let cause = format!("the DEM has {width} by {height} cells, and the limit is {MAX_CELLS} a side{hint}");
            return Err(FileError::new(&parts[parts.len() - 1].address, cause));
        }
        if coarsening > 1.0 {
            notes.push(format!(
                "shows one in {coarsening} of its finest cells each way, as the limit is {MAX_LATTICE_CELLS} a side"
            ));
        }
        Ok(mosaic)
    }

    /// Its columns and rows, if all its cells were as large as the largest of any file.
    fn size_in_coarsest_cells(&self) -> DVec2 {
        self.placement.size.as_dvec2() * self.tiles[self.tiles.len() - 1].density
    }

    /// How many cells it is worth holding in memory. A small fine file makes the lattice far larger than that.
    pub fn cell_budget(&self) -> f64 {
        const MIN_BUDGET: f64 = 2048.0 * 2048.0;
        let in_files: f64 =
            self.tiles.iter().map(|placed| placed.tile.placement.size.as_dvec2().element_product()).sum();
        (4.0 * in_files.max(self.size_in_coarsest_cells().element_product())).max(MIN_BUDGET)
    }

    /// Whether its cells are much finer than those of one of its files.
    pub fn is_refined(&self) -> bool {
        self.tiles[self.tiles.len() - 1].density.element_product() < 0.4
    }

    /// Whether any file has cells in a window.
    pub fn has_tiles_in(&self, corner: UVec2, size: UVec2) -> bool {
        let window = Bounds { min: corner.as_dvec2(), max: (corner + size).as_dvec2() };
        self.tiles.iter().any(|tile| tile.footprint.grown(1.0).intersects(window))
    }

    /// The only file, if there is just one.
    pub fn only_tile(&self) -> Option<&Tile> {
        if let [only] = &self.tiles[..] { Some(&only.tile) } else { None }
    }

    /// The heights of a window of cells, with NaN for voids.
    pub fn read(&self, corner: UVec2, size: UVec2) -> Result<Grid<f32>, FileError> {
        if let Some(only) = self.only_tile() {
            return in_file(&only.address, || only.read(&only.placement.window(corner, size, size)));
        }
        let [columns, rows] = [0, 1].map(|axis| (corner[axis]..corner[axis] + size[axis]).collect::<Vec<_>>());
        self.sample(&columns, &rows)
    }

    /// The heights of the cells in some columns and rows, both in ascending order, with NaN for voids. It takes time for
    /// the files' cells under them, however many of the mosaic's lie between.
    pub fn sample(&self, columns: &[u32], rows: &[u32]) -> Result<Grid<f32>, FileError> {
        let mut heights = Grid::filled(UVec2::new(columns.len() as u32, rows.len() as u32), f32::NAN);
        let stride = columns.windows(2).chain(rows.windows(2)).map(|pair| pair[1] - pair[0]).max().unwrap_or(1);
        for tile in &self.tiles {
            let [across, down] = [(columns, 0), (rows, 1)].map(|(cells, axis)| {
                let before = |edge: f64| cells.partition_point(|&cell| f64::from(cell) + 0.5 < edge);
                before(tile.footprint.min[axis] - 1e-3)..before(tile.footprint.max[axis] + 1e-3)
            });
            let covered = UVec2::new(across.len() as u32, down.len() as u32);
            for (corner, size) in blocks(covered, tile.samples_per_read(stride)) {
                let (left, top) = (across.start + corner.x as usize, down.start + corner.y as usize);
                let (width, height) = (size.x as usize, size.y as usize);
                let part =
                    in_file(&tile.tile.address, || tile.sample(&columns[left..][..width], &rows[top..][..height]))?;
                for (row, values) in (top..).zip(part.values.chunks(width)) {
                    for (height_m, value) in heights.values[row * columns.len() + left..].iter_mut().zip(values) {
                        if height_m.is_nan() {
                            *height_m = *value;
                        }
                    }
                }
            }
        }
        Ok(heights)
    }

    /// Looks through all its files for voids that they do not tag, and reads those as voids from then on. Returns
    /// whether there are any.
    pub fn find_untagged_voids(&mut self, notes: &mut Vec<String>) -> Result<bool, FileError> {
        let mut has_any = false;
        // A coarse DEM's sea must not hide a fine one's voids of zero, so each survey is judged alone.
        for survey in self.tiles.chunk_by_mut(|a, b| a.rank == b.rank) {
            let mut tiles: Vec<&mut Tile> = survey.iter_mut().map(|placed| &mut placed.tile).collect();
            has_any |= find_untagged_voids(&mut tiles, notes)?;
        }
        Ok(has_any)
    }
}
