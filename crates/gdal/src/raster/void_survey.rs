//! Reads all the cells of a DEM's files once, to find the voids that the files do not tag.
//!
//! There are three kinds: [blended](super::blends) voids, a [collar](super::collar) of zeros, and
//! [outliers](super::outliers). The result is stored in each [`Tile`], so that every later read gives the same voids,
//! whatever its window.

use drape_data::FileError;
use glam::UVec2;

use super::blends::{BlendSearch, MAX_REACH};
use super::collar::CollarSearch;
use super::outliers::Extremes;
use super::placement::blocks;
use super::tile::Tile;
use super::untagged_voids::{Run, UntaggedVoids};
use crate::error::{Cause, in_file};

/// A file is searched in blocks of this many cells a side. Each is read with a margin, for blends that cross its edge.
const BLOCK_SIDE: u32 = 4096;

/// What has been found of blended pits, or of blended spikes, in one file.
#[derive(Default)]
struct BlendEvidence {
    has_certain_blend: bool,
    /// The cells of blends that could be real ground. They become voids only if there is also a certain blend.
    suspects: Vec<Run>,
}

/// Finds the untagged voids of `tiles`, which must be from one survey, and makes the tiles read them as voids from now on.
///
/// Returns whether there are any.
pub(super) fn find_untagged_voids(tiles: &mut [&mut Tile], notes: &mut Vec<String>) -> Result<bool, FileError> {
    let mut extremes = Extremes::default();
    for tile in tiles.iter_mut() {
        let (voids, tile_extremes) = in_file(&tile.address, || survey_tile(tile, notes))?;
        tile.untagged_voids = voids;
        extremes.merge(&tile_extremes);
    }
    let tags_voids = tiles.iter().all(|tile| tile.tags_voids);
    for outlier in extremes.outliers(&tiles[0].scaling, tags_voids) {
        notes.push(outlier.note);
        if outlier.is_void {
            for tile in tiles.iter_mut() {
                tile.untagged_voids.add_height(outlier.height_m);
            }
        }
    }
    Ok(tiles.iter().any(|tile| !tile.untagged_voids.is_empty()))
}

/// Finds the blends and the collar of one file. Returns those, and the extreme heights of its other cells.
fn survey_tile(tile: &Tile, notes: &mut Vec<String>) -> Result<(UntaggedVoids, Extremes), Cause> {
    let size = tile.stored_placement.size;
    let cell_m = tile.stored_cell_m();
    let mut voids = UntaggedVoids::default();
    let mut extremes = Extremes::default();
    let mut collar = CollarSearch::new(size);
    let mut pits = BlendEvidence::default();
    let mut spikes = BlendEvidence::default();

    for (corner, span) in blocks(size, BLOCK_SIDE) {
        let padded_corner = corner.saturating_sub(UVec2::splat(MAX_REACH));
        let padded_span = (corner + span + MAX_REACH).min(size) - padded_corner;
        let mut heights = tile.read_with_markers(&tile.stored_placement.window(padded_corner, padded_span))?;

        let search = BlendSearch { heights: &heights, cell_m, scaling: &tile.scaling, tags_voids: tile.tags_voids };
        let is_in_block = |cell: &UVec2| cell.cmpge(corner).all() && cell.cmplt(corner + span).all();
        for blend in search.find() {
            let cells = blend.cells.iter().map(|cell| padded_corner + cell.as_uvec2());
            let runs = Run::from_cells(cells.filter(is_in_block).collect());
            let evidence = if blend.is_pit { &mut pits } else { &mut spikes };
            if blend.is_certain {
                evidence.has_certain_blend |= !runs.is_empty();
                voids.add_runs(runs);
            } else {
                evidence.suspects.extend(runs);
            }
        }

        tile.erase_markers(&mut heights);
        voids.erase(&mut heights, padded_corner);
        let offset = corner - padded_corner;
        for y in 0..span.y {
            let start = (offset.y + y) as usize * padded_span.x as usize + offset.x as usize;
            let row_m = &heights.values[start..][..span.x as usize];
            collar.add(corner + UVec2::new(0, y), row_m);
            for &height_m in row_m {
                extremes.add(height_m);
            }
        }
    }

    for evidence in [spikes, pits] {
        if evidence.has_certain_blend {
            voids.add_runs(evidence.suspects);
            notes.push(
                "has voids that resampling has blended into the ground, and all that they spoil is read as void".into(),
            );
        }
    }
    let collar_runs = collar.finish(notes);
    extremes.remove(0.0, collar_runs.iter().map(|run| run.columns.len() as u64).sum());
    voids.add_runs(collar_runs);
    Ok((voids, extremes))
}
