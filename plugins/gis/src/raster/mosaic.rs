//! Reads heights in metres from one or more DEM files, as one raster.

use drape_geometry::internal::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use super::tile::Tile;
use super::{DemOptions, Grid, Placement, voids};
use crate::Part;
use crate::error::{FileError, in_file};

/// The most cells that a DEM may have along a side.
const MOST_CELLS: u32 = 200_000;

/// The first file sets the CRS and the cells. Where files overlap, the first one wins.
pub(super) struct Mosaic {
    tiles: Vec<Tile>,
    /// Of each tile, in the mosaic's cells.
    footprints: Vec<Bounds>,
    pub placement: Placement,
}

impl Mosaic {
    pub fn open(parts: &[Part], options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let open = |part: &Part| in_file(&part.address, || Tile::open(part, options, notes));
        let tiles: Vec<Tile> = parts.iter().map(open).collect::<Result<_, _>>()?;
        let first = tiles.first().ok_or_else(|| FileError::new("", "no DEM was given"))?.placement.clone();
        let (cell_from_crs, frame) = (first.crs_from_cell.inverse(), first.frame());
        let mut footprints = vec![Bounds { min: DVec2::ZERO, max: first.size.as_dvec2() }];
        for tile in &tiles[1..] {
            let bounds = in_file(&tile.address, || tile.placement.bounds_in(&frame))?;
            footprints.push(Bounds::of(bounds.corners().map(|corner| cell_from_crs.transform_point2(corner))));
        }
        let all = footprints.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        let (corner, end) = ((all.min + 1e-3).floor(), (all.max - 1e-3).ceil());
        if !(end - corner).cmple(DVec2::splat(MOST_CELLS.into())).all() {
            let hint = if parts.len() > 1 { "; are its tiles of one area?" } else { "" };
            let DVec2 { x: width, y: height } = end - corner;
            let cause = format!("the DEM has {width} by {height} cells, and the limit is {MOST_CELLS} a side{hint}");
            return Err(FileError::new(&parts[parts.len() - 1].address, cause));
        }
        for footprint in &mut footprints {
            *footprint = Bounds { min: footprint.min - corner, max: footprint.max - corner };
        }
        let crs_from_cell = first.crs_from_cell * DAffine2::from_translation(corner);
        let placement = Placement { size: (end - corner).as_uvec2(), crs_from_cell, crs: first.crs };
        Ok(Self { tiles, footprints, placement })
    }

    /// The heights of a window of cells, with NaN for voids.
    pub fn read(&self, corner: UVec2, size: UVec2) -> Result<Grid<f32>, FileError> {
        if let [only] = &self.tiles[..] {
            return in_file(&only.address, || only.read(&only.placement.window(corner, size, size)));
        }
        let mut heights = Grid::filled(size, f32::NAN);
        let window = Bounds { min: corner.as_dvec2(), max: (corner + size).as_dvec2() };
        for (tile, footprint) in self.tiles.iter().zip(&self.footprints).filter(|(_, own)| own.meets(window)) {
            let covered = footprint.intersection(window);
            let first = covered.min.floor().as_uvec2().max(corner);
            let span = covered.max.ceil().as_uvec2().min(corner + size).saturating_sub(first);
            if span.min_element() == 0 {
                continue;
            }
            let part = in_file(&tile.address, || tile.resample(&self.placement.window(first, span, span).placement))?;
            for (row, values) in (first.y - corner.y..).zip(part.values.chunks(span.x as usize)) {
                let start = row as usize * size.x as usize + (first.x - corner.x) as usize;
                let empty = heights.values[start..].iter_mut().zip(values).filter(|(height, _)| height.is_nan());
                empty.for_each(|(height, value)| *height = *value);
            }
        }
        Ok(heights)
    }

    /// Looks among `heights`, whose extremes are `range`, for a value that stands for voids. Says whether there is
    /// one, and reads it as a void from then on.
    pub fn learn_void(&mut self, heights: &[f32], range: [f32; 2], notes: &mut Vec<String>) -> bool {
        let marks_voids = self.tiles.iter().all(|tile| tile.marks_voids);
        let Some(outlier) = voids::find(heights, range, self.tiles[0].scaling, marks_voids) else { return false };
        notes.push(outlier.note);
        if outlier.is_void {
            self.tiles.iter_mut().for_each(|tile| tile.untagged_voids_m.push(outlier.metres));
        }
        outlier.is_void
    }
}
