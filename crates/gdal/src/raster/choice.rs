//! Which of several grids are the terrain.
//!
//! Tiles of one DEM lie side by side, or agree where they overlap. A grid that overlaps another and disagrees with it
//! measures something else, such as snow or slope, and would leave pits and walls if it were merged in.

use std::path::{Path, PathBuf};

use drape_data::Frame;
use drape_data::source::PartKind;
use drape_geometry::plane::Bounds;
use glam::UVec2;

use super::tile::Tile;
use super::{DemOptions, Placement};
use crate::error::{FileError, in_file};
use crate::{Contents, Part};

/// Neighbouring tiles share a margin that is narrower than this share of either.
const LEAST_OVERLAP: f64 = 0.05;
const SAMPLES: u32 = 64;

/// The grids that make up the terrain.
#[derive(Default)]
pub struct TerrainChoice {
    /// In the order given.
    pub tiles: Vec<Part>,
    /// Those that measure something else, each with the address of the tile that it overlaps.
    pub others: Vec<(Part, PathBuf)>,
    /// What was merged.
    pub notes: Vec<String>,
}

/// 2 if a name says that it is terrain, 1 if it may be, and below zero if it suggests other measurements.
pub(crate) fn sounds_like_terrain(name: &str) -> i8 {
    const TERRAIN: &str = "dem dtm dsm dgm mnt elev terrain topo srtm bathy relief orog";
    const HEIGHTS: &str = "z alt altitude height depth";
    const OTHERS: &str = "snow slope aspect hillshade temp precip rain ndvi class canopy tree veg vegetation building \
        flood wave thick error mask diff";
    let name = name.to_lowercase();
    let words = || name.split(|letter: char| !letter.is_alphabetic());
    let has = |hint: &str| words().any(|word| if hint.len() > 3 { word.starts_with(hint) } else { word == hint });
    let has_any = |hints: &str| hints.split_whitespace().any(has);
    [(OTHERS, -2), (TERRAIN, 2), (HEIGHTS, 1)]
        .into_iter()
        .find(|(hints, _)| has_any(hints))
        .map_or(0, |(_, score)| score)
}

struct Candidate {
    part: Part,
    tile: Tile,
    /// In the CRS of the first.
    bounds: Bounds,
}

impl Candidate {
    fn could_hold_heights(&self) -> bool {
        self.tile.scaling.unknown_unit.is_none()
    }
}

/// Two grids, where both have values.
struct Comparison {
    median_difference_m: f64,
    /// From the lowest to the highest value of each.
    reliefs_m: [f64; 2],
    have_same_cells: bool,
    /// How far the coarser may be off the finer, however flat the ground is.
    survey_error_m: f64,
    /// Whether just one of them names a unit that is no length.
    differ_in_kind: bool,
}

impl Comparison {
    fn of(pair: [&Candidate; 2], frame: &Frame) -> Result<Option<Self>, FileError> {
        let area = |bounds: Bounds| bounds.size().max(glam::DVec2::ZERO).element_product();
        let shared = pair[0].bounds.intersection(pair[1].bounds);
        if area(shared) <= LEAST_OVERLAP * area(pair[0].bounds).min(area(pair[1].bounds)) {
            return Ok(None);
        }
        let lattice = Placement::over(shared, UVec2::splat(SAMPLES), frame.crs.clone());
        let [first, second] = pair.map(|Candidate { tile, .. }| in_file(&tile.address, || tile.resample(&lattice)));
        let values = first?.values.into_iter().zip(second?.values).map(|(a, b)| [a, b].map(f64::from));
        let values: Vec<[f64; 2]> = values.filter(|[a, b]| !(a + b).is_nan()).collect();
        let sorted = |value: &dyn Fn(&[f64; 2]) -> f64| {
            let mut sorted: Vec<f64> = values.iter().map(value).collect();
            sorted.sort_by(f64::total_cmp);
            sorted
        };
        // Margins of zeros and untagged voids must not decide.
        let relief = |which: usize| {
            let own = sorted(&|pair| pair[which]);
            own[own.len() * 98 / 100] - own[own.len() * 2 / 100]
        };
        let [cell, other_cell] =
            pair.map(|own| area(own.bounds) / own.tile.placement.size.as_dvec2().element_product());
        if values.len() < SAMPLES as usize {
            return Ok(None);
        }
        // A coarse survey has treetops, another datum, or the mean of a slope. But two low values, such as a polder
        // and the snow on it, are no more alike for that.
        let name_scores = pair.map(|candidate| sounds_like_terrain(&candidate.part.name));
        let coarser_cell_m =
            pair.map(|candidate| f64::from(candidate.tile.stored_cell_m())).into_iter().fold(0.0, f64::max);
        let max_error_m = coarser_cell_m.clamp(10.0, 60.0);
        let survey_error_m = match name_scores[0].min(name_scores[1]) {
            ..0 => 0.0,
            2 => max_error_m,
            _ => max_error_m.min(0.2 * sorted(&|[a, b]| a.abs().min(b.abs()))[values.len() / 2]),
        };
        Ok(Some(Self {
            median_difference_m: sorted(&|[a, b]| (a - b).abs())[values.len() / 2],
            reliefs_m: [relief(0), relief(1)],
            have_same_cells: (cell / other_cell - 1.0).abs() < 0.01,
            survey_error_m: if cell.max(other_cell) > 2.0 * cell.min(other_cell) { survey_error_m } else { 0.0 },
            differ_in_kind: pair[0].could_hold_heights() != pair[1].could_hold_heights(),
        }))
    }

    /// Surveys of different fineness differ more than two cuts from one.
    fn agrees(&self) -> bool {
        let share = if self.have_same_cells { 0.03 } else { 0.2 };
        let relief_m = self.reliefs_m[0].max(self.reliefs_m[1]);
        // One may be rounded to whole metres.
        let rounding_m = (0.02 * relief_m).clamp(0.01, 1.0);
        !self.differ_in_kind && self.median_difference_m <= share * relief_m + rounding_m + self.survey_error_m
    }

    /// The first is the terrain, unless the units or names say otherwise, or it is flat beside the second.
    fn prefers_second(&self, pair: [&Candidate; 2]) -> bool {
        if self.differ_in_kind {
            return pair[1].could_hold_heights();
        }
        let [first, second] = pair.map(|candidate| sounds_like_terrain(&candidate.part.name) / 2);
        second > first || (second == first && 10.0 * self.reliefs_m[0] < self.reliefs_m[1])
    }
}

impl TerrainChoice {
    /// The grids of one file that is to be the terrain.
    pub(super) fn within(address: &Path, options: &DemOptions) -> Result<Self, FileError> {
        let contents = Contents::of(address)?;
        let grids =
            [PartKind::Dem, PartKind::Grey, PartKind::Image].map(|kind| contents.of_kind(kind).cloned().collect());
        let grids = grids.into_iter().find(|grids: &Vec<Part>| !grids.is_empty());
        Self::among(grids.ok_or_else(|| FileError::new(address, "is a map, and a DEM is needed"))?, options)
    }

    /// Sets apart each of `grids` that overlaps the terrain and disagrees with it.
    pub fn among(grids: Vec<Part>, options: &DemOptions) -> Result<Self, FileError> {
        if grids.len() < 2 {
            return Ok(Self { tiles: grids, ..Self::default() });
        }
        let (mut kept, mut notes, mut frame): (Vec<Candidate>, _, _) = (Vec::new(), Vec::new(), None);
        let mut others = Vec::new();
        'grids: for part in grids {
            let tile = in_file(&part.address, || Tile::open(&part, options, &mut Vec::new()))?;
            let frame = frame.get_or_insert_with(|| tile.placement.frame());
            let new = Candidate { bounds: in_file(&part.address, || tile.placement.bounds_in(frame))?, part, tile };
            let (mut beaten, mut merged) = (Vec::new(), None);
            for (index, old) in kept.iter().enumerate() {
                match Comparison::of([old, &new], frame)? {
                    Some(comparison) if comparison.agrees() => merged = merged.or(Some(merged_note(old, &new))),
                    Some(comparison) if comparison.prefers_second([old, &new]) => beaten.push(index),
                    Some(_) => {
                        others.push((new.part, old.part.address.clone()));
                        continue 'grids;
                    }
                    None => {}
                }
            }
            others.extend(beaten.into_iter().rev().map(|index| (kept.remove(index).part, new.part.address.clone())));
            notes.extend(merged);
            kept.push(new);
        }
        Ok(Self { tiles: kept.into_iter().map(|candidate| candidate.part).collect(), others, notes })
    }
}

fn merged_note(first: &Candidate, second: &Candidate) -> String {
    let [first, second] = [first, second].map(|candidate| candidate.part.address.display());
    format!(
        "{first} and {second} overlap with like values; the finer is the terrain there, and of equals the file named first wins"
    )
}
