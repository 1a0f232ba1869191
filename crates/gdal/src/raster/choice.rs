//! Decides which of several grids make up the terrain.
//!
//! The tiles of one DEM lie side by side, or agree where they overlap. A grid that overlaps another and disagrees with it
//! measures something else, such as snow depth or slope. Merging it in would leave pits and walls.

use std::path::{Path, PathBuf};

use drape_data::source::PartKind;
use drape_data::{FileError, Frame};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::dem_options::DemOptions;
use super::name_hint::NameHint;
use super::placement::Placement;
use super::tile::Tile;
use crate::contents::Contents;
use crate::error::in_file;
use crate::part::Part;

/// Two grids are compared only if they share more than this fraction of the smaller one. Neighbouring tiles share less.
const MIN_OVERLAP: f64 = 0.05;

/// An overlap is compared at this many points along each side.
const SAMPLES_PER_SIDE: u32 = 64;

/// A set of grids, divided into the terrain and the rest.
#[derive(Default)]
pub struct TerrainChoice {
    /// The grids that make up the terrain, in the order in which they were given.
    pub tiles: Vec<Part>,
    /// The grids that measure something else, each with the address of the terrain tile that it overlaps.
    pub others: Vec<(Part, PathBuf)>,
    /// Notes for the user on the tiles that overlap.
    pub notes: Vec<String>,
}

impl TerrainChoice {
    /// Chooses among the grids of one file that the user has named as the terrain.
    pub(super) fn within_file(address: &Path, options: &DemOptions) -> Result<Self, FileError> {
        let contents = Contents::of(address)?;
        for kind in [PartKind::Dem, PartKind::Grey, PartKind::Image] {
            let grids: Vec<Part> = contents.of_kind(kind).cloned().collect();
            if !grids.is_empty() {
                return Self::among(grids, options);
            }
        }
        Err(FileError::new(address, "is a map, and a DEM is needed"))
    }

    /// Takes all of `grids` as the terrain, except for those that overlap the terrain and disagree with it.
    pub fn among(grids: Vec<Part>, options: &DemOptions) -> Result<Self, FileError> {
        if grids.len() < 2 {
            return Ok(Self { tiles: grids, ..Self::default() });
        }
        let mut choice = Self::default();
        let mut terrain = Vec::new();
        let mut first_frame = None;
        for part in grids {
            let tile = in_file(&part.address, || Tile::open(&part, options, &mut Vec::new()))?;
            let frame = first_frame.get_or_insert_with(|| tile.placement.frame());
            let bounds = in_file(&part.address, || tile.placement.bounds_in(frame))?;
            choice.consider(Candidate { part, tile, bounds }, &mut terrain, frame)?;
        }
        choice.tiles = terrain.into_iter().map(|candidate| candidate.part).collect();
        Ok(choice)
    }

    /// Adds `new` to `terrain` or to [`TerrainChoice::others`]. Tiles that lose to it move from the former to the latter.
    fn consider(&mut self, new: Candidate, terrain: &mut Vec<Candidate>, frame: &Frame) -> Result<(), FileError> {
        let mut losers = Vec::new();
        let mut note = None;
        for (index, old) in terrain.iter().enumerate() {
            let Some(comparison) = Comparison::new(old, &new, frame)? else { continue };
            if comparison.agrees() {
                note.get_or_insert_with(|| overlap_note(old, &new));
            } else if comparison.prefers_second() {
                losers.push(index);
            } else {
                self.others.push((new.part, old.part.address.clone()));
                return Ok(());
            }
        }
        for index in losers.into_iter().rev() {
            self.others.push((terrain.remove(index).part, new.part.address.clone()));
        }
        self.notes.extend(note);
        terrain.push(new);
        Ok(())
    }
}

/// An open grid that may be terrain.
struct Candidate {
    part: Part,
    tile: Tile,
    /// The grid's bounding box in the CRS of the first grid.
    bounds: Bounds,
}

impl Candidate {
    /// False if the grid names a unit that is not a length.
    fn may_hold_heights(&self) -> bool {
        self.tile.scaling.unknown_unit.is_none()
    }

    fn name_hint(&self) -> NameHint {
        NameHint::of(&self.part.name)
    }

    /// The area of one cell in the CRS of the first grid.
    fn cell_area(&self) -> f64 {
        area(self.bounds) / self.tile.placement.cell_count()
    }
}

/// Two grids, sampled where they overlap.
struct Comparison<'a> {
    first: &'a Candidate,
    second: &'a Candidate,
    /// The values of the first and the second grid, at the points where both have one.
    samples_m: Vec<[f64; 2]>,
}

impl<'a> Comparison<'a> {
    /// Returns `None` if the grids overlap too little to be compared.
    fn new(first: &'a Candidate, second: &'a Candidate, frame: &Frame) -> Result<Option<Self>, FileError> {
        let overlap = first.bounds.intersection(second.bounds);
        if area(overlap) <= MIN_OVERLAP * area(first.bounds).min(area(second.bounds)) {
            return Ok(None);
        }
        let points = Placement::covering(overlap, UVec2::splat(SAMPLES_PER_SIDE), frame.crs.clone());
        let sample = |tile: &Tile| in_file(&tile.address, || tile.resample(&points));
        let pairs = sample(&first.tile)?.values.into_iter().zip(sample(&second.tile)?.values);
        let samples_m: Vec<[f64; 2]> =
            pairs.map(|(a, b)| [a.into(), b.into()]).filter(|[a, b]: &[f64; 2]| !(a + b).is_nan()).collect();
        if samples_m.len() < SAMPLES_PER_SIDE as usize {
            return Ok(None);
        }
        Ok(Some(Self { first, second, samples_m }))
    }

    /// A percentile of some `measure` of each pair of samples.
    fn percentile(&self, percent: usize, measure: impl Fn([f64; 2]) -> f64) -> f64 {
        let mut values: Vec<f64> = self.samples_m.iter().copied().map(measure).collect();
        let rank = values.len() * percent / 100;
        *values.select_nth_unstable_by(rank, f64::total_cmp).1
    }

    /// The range of the values of each grid. Percentiles keep margins of zeros and untagged voids from deciding it.
    fn reliefs_m(&self) -> [f64; 2] {
        [0, 1].map(|grid| self.percentile(98, |pair| pair[grid]) - self.percentile(2, |pair| pair[grid]))
    }

    /// Whether both grids could be surveys of the same ground.
    fn agrees(&self) -> bool {
        if self.first.may_hold_heights() != self.second.may_hold_heights() {
            return false;
        }
        // Surveys of different resolutions differ more than two extracts from the same survey.
        let cell_ratio = self.first.cell_area() / self.second.cell_area();
        let has_same_resolution = (cell_ratio - 1.0).abs() < 0.01;
        let has_similar_resolution = (0.5..=2.0).contains(&cell_ratio);
        let max_fraction_of_relief = if has_same_resolution { 0.03 } else { 0.2 };
        let survey_error_m = if has_similar_resolution { 0.0 } else { self.coarse_survey_error_m() };
        let [first_relief_m, second_relief_m] = self.reliefs_m();
        let relief_m = first_relief_m.max(second_relief_m);
        // One grid may be rounded to whole metres.
        let rounding_m = (0.02 * relief_m).clamp(0.01, 1.0);
        let median_difference_m = self.percentile(50, |[a, b]| (a - b).abs());
        median_difference_m <= max_fraction_of_relief * relief_m + rounding_m + survey_error_m
    }

    /// How far a coarse survey may be from a much finer one, however flat the ground is. It may include treetops, use
    /// another vertical datum, or average over a slope.
    fn coarse_survey_error_m(&self) -> f64 {
        let coarser_cell_m = self.first.tile.stored_cell_m().max(self.second.tile.stored_cell_m());
        let max_error_m = f64::from(coarser_cell_m).clamp(10.0, 60.0);
        match self.first.name_hint().min(self.second.name_hint()) {
            NameHint::Measurement => 0.0,
            NameHint::Terrain => max_error_m,
            // The allowance shrinks with the values. Otherwise low ground would agree with the depth of its snow.
            NameHint::Unknown | NameHint::Heights => {
                max_error_m.min(0.2 * self.percentile(50, |[a, b]| a.abs().min(b.abs())))
            }
        }
    }

    /// Whether the second of two grids that disagree is the terrain.
    ///
    /// Their units decide, or else their names. Otherwise the first wins, unless it is nearly flat beside the second.
    fn prefers_second(&self) -> bool {
        if self.first.may_hold_heights() != self.second.may_hold_heights() {
            return self.second.may_hold_heights();
        }
        // A name like `height` is too weak a hint to decide this.
        let [first_hint, second_hint] = [self.first, self.second].map(|candidate| match candidate.name_hint() {
            NameHint::Heights => NameHint::Unknown,
            hint => hint,
        });
        if first_hint != second_hint {
            return second_hint > first_hint;
        }
        let [first_relief_m, second_relief_m] = self.reliefs_m();
        10.0 * first_relief_m < second_relief_m
    }
}

fn area(bounds: Bounds) -> f64 {
    bounds.size().max(DVec2::ZERO).element_product()
}

fn overlap_note(first: &Candidate, second: &Candidate) -> String {
    let [first, second] = [first, second].map(|candidate| candidate.part.address.to_string_lossy());
    let [first, second] = [first, second].map(|address| drape_data::without_secrets(&address));
    format!(
        "{first} and {second} overlap with similar values; the finer is the terrain there, and if they are equally fine \
         the file named first wins"
    )
}
