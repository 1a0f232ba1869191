//! Tells the sea floor from dry land below sea level, such as a polder, an open pit or Death Valley.
//!
//! Heights alone cannot do that: a depression that is cut by the DEM's edge looks just like a coast. So a
//! [map of the sea](super::sea_map) decides wherever it can. The shape of a basin decides only near a coast, or in a DEM
//! without a CRS.
//!
//! Everything here works on the DEM's overview. A cell is identified by its index in that grid's values.

use drape_data::option_names::SEA;
use drape_data::{Dem, Grid};

use super::sea_map::{OverviewPositions, SeaMap, known_water_level_m};
use crate::error::Cause;

/// No polder is lower than this.
const LOWEST_POLDER_M: f32 = -12.0;

/// No dry land is lower than this.
const LOWEST_LAND_M: f32 = -450.0;

/// No lake that is surrounded by land below sea level has a bed lower than this.
const LOWEST_LAKE_BED_M: f32 = -800.0;

/// A shallow sea takes up at least this fraction of the DEM's edge.
const MIN_EDGE_FRACTION: f32 = 0.15;

/// About this many cells of each basin are looked up on the map of the sea.
const MAX_PROBES: usize = 4096;

/// The map lacks the heads of some fjords. They may be this many of the map's cells from the sea that it has.
const FJORD_REACH: i32 = 3;

/// Sets [`Dem::sea_floor`] and [`Dem::dry_zeros`], and adds a note if it has to guess.
pub(crate) fn find_sea(dem: &mut Dem, notes: &mut Vec<String>) -> Result<(), Cause> {
    let [lowest_m, _] = dem.range_m;
    if lowest_m >= 0.0 || dem.frame.crs.as_ref().is_some_and(|crs| !crs.is_on_earth()) {
        return Ok(());
    }
    let geography = match OverviewPositions::of(dem) {
        Some(positions) => Some(Geography { map: SeaMap::get()?, positions }),
        None => None,
    };
    if lowest_m < LOWEST_POLDER_M {
        dem.sea_floor = sea_floor(&dem.overview, geography.as_ref(), notes);
    }
    if let Some(geography) = geography {
        dem.dry_zeros = dry_zeros(&dem.overview, dem.sea_floor.as_ref(), &geography);
    }
    Ok(())
}

/// What the map says about a basin.
#[derive(Clone, Copy, PartialEq)]
enum Setting {
    /// It is near the sea, or its position is unknown.
    Coastal,
    /// It is far from the sea.
    Inland,
    /// It is a known depression, whose water is at this level.
    Lake { level_m: f32 },
}

/// The map of the sea, and the positions of a DEM's cells on it.
struct Geography {
    map: &'static SeaMap,
    positions: OverviewPositions,
}

impl Geography {
    /// Whether there is sea within `reach` of the map's cells.
    fn is_near_sea(&self, cell: u32, reach: i32) -> bool {
        self.map.has_sea_near(self.positions.degrees(cell), reach)
    }

    fn known_water_level_m(&self, cell: u32) -> Option<f32> {
        known_water_level_m(self.positions.degrees(cell))
    }

    fn setting(&self, cells: &[u32], lowest_cell: u32) -> Setting {
        let mut probes = cells.iter().step_by(cells.len() / MAX_PROBES + 1);
        match self.known_water_level_m(lowest_cell) {
            Some(level_m) if level_m < 0.0 => Setting::Lake { level_m },
            Some(_) => Setting::Coastal,
            None if probes.any(|&cell| self.is_near_sea(cell, FJORD_REACH)) => Setting::Coastal,
            None => Setting::Inland,
        }
    }
}

/// A connected region of ground below zero.
struct Basin {
    cells: Vec<u32>,
    lowest_m: f32,
    mean_m: f32,
    /// The heights of the basin's cells that are on the edge of the DEM.
    edge_heights_m: Vec<f32>,
    setting: Setting,
}

impl Basin {
    fn new(heights: &Grid<f32>, cells: Vec<u32>, geography: Option<&Geography>) -> Self {
        let height_m = |&cell: &u32| heights.values[cell as usize];
        let lowest_cell = cells.iter().copied().min_by(|a, b| height_m(a).total_cmp(&height_m(b))).unwrap_or(0);
        let sum_m: f64 = cells.iter().map(|cell| f64::from(height_m(cell))).sum();
        Self {
            lowest_m: height_m(&lowest_cell),
            mean_m: (sum_m / cells.len() as f64) as f32,
            edge_heights_m: cells.iter().filter(|&&cell| heights.is_on_edge(cell)).map(height_m).collect(),
            setting: geography.map_or(Setting::Coastal, |geography| geography.setting(&cells, lowest_cell)),
            cells,
        }
    }

    fn is_lake(&self) -> bool {
        matches!(self.setting, Setting::Lake { .. })
    }

    /// Whether the basin is too deep to be anything but sea.
    fn is_certainly_sea(&self) -> bool {
        let limit_m = if self.edge_heights_m.is_empty() { LOWEST_LAKE_BED_M } else { LOWEST_LAND_M };
        self.lowest_m < limit_m
    }

    /// Whether the basin is shaped like a sea: wide open to the outside of the DEM, and deep towards it. `perimeter` is
    /// the number of cells on the DEM's edge.
    fn is_probably_sea(&self, perimeter: u32) -> bool {
        self.setting == Setting::Coastal
            && self.lowest_m < LOWEST_POLDER_M
            && self.edge_heights_m.len() as f32 >= MIN_EDGE_FRACTION * perimeter as f32
            && self.edge_heights_m.iter().any(|&height_m| height_m < 0.5 * self.lowest_m)
    }

    /// Whether the basin is another part of a sea that the DEM is known to have. A bay deepens towards the DEM's edge,
    /// whereas a polder has a level floor.
    fn is_bay(&self) -> bool {
        if self.setting != Setting::Coastal || self.edge_heights_m.is_empty() {
            return false;
        }
        let edge_mean_m = self.edge_heights_m.iter().sum::<f32>() / self.edge_heights_m.len() as f32;
        self.lowest_m < LOWEST_POLDER_M || edge_mean_m < 1.1 * self.mean_m
    }

    /// Whether one cell of a basin that holds water is under it.
    fn is_flooded(&self, cell: u32, height_m: f32, geography: Option<&Geography>) -> bool {
        let Some(geography) = geography else { return true };
        match self.setting {
            // One basin may hold several lakes at different levels.
            Setting::Lake { level_m } => height_m < geography.known_water_level_m(cell).unwrap_or(level_m),
            // A coarse DEM lacks the dykes that separate polders from the sea.
            Setting::Coastal if height_m > LOWEST_POLDER_M / 2.0 => geography.is_near_sea(cell, 1),
            _ => true,
        }
    }
}

/// Marks the cells that are under water. Returns `None` if there are none.
fn sea_floor(heights: &Grid<f32>, geography: Option<&Geography>, notes: &mut Vec<String>) -> Option<Grid<bool>> {
    let is_below_zero = Grid::from_fn(heights.size, |x, y| heights.at(x, y) < 0.0);
    let basins: Vec<Basin> = is_below_zero.regions().map(|cells| Basin::new(heights, cells, geography)).collect();
    let has_sea = basins.iter().any(Basin::is_certainly_sea) || guess_has_sea(heights, &basins, notes);

    let holds_water = |basin: &&Basin| basin.is_lake() || basin.is_certainly_sea() || (has_sea && basin.is_bay());
    let flooded_cells = basins.iter().filter(holds_water).flat_map(|basin| {
        basin
            .cells
            .iter()
            .copied()
            .filter(move |&cell| basin.is_flooded(cell, heights.values[cell as usize], geography))
    });
    Grid::marking(heights.size, flooded_cells)
}

/// Guesses from the shapes of shallow `basins` whether one of them is sea floor, and adds a note on the guess.
fn guess_has_sea(heights: &Grid<f32>, basins: &[Basin], notes: &mut Vec<String>) -> bool {
    let cell_count = heights.values.len();
    // A DEM that shows the surface of the sea, at exactly zero, does not also show its floor.
    let shows_surface = 100 * heights.values.iter().filter(|&&height_m| height_m == 0.0).count() > cell_count;
    let perimeter = 2 * heights.size.element_sum();
    if !shows_surface && basins.iter().any(|basin| basin.is_probably_sea(perimeter)) {
        let keep_dry = SEA.with_value("false");
        notes.push(format!("has ground below zero, which is drawn as sea floor; {keep_dry} keeps it dry"));
        return true;
    }
    let is_conspicuous =
        |basin: &Basin| !basin.is_lake() && basin.lowest_m < LOWEST_POLDER_M && 50 * basin.cells.len() > cell_count;
    if basins.iter().any(is_conspicuous) {
        let flood = SEA.with_value("true");
        notes.push(format!("has ground below zero, which is drawn as dry land; {flood} floods it"));
    }
    false
}

/// Marks the cells at exactly zero that are dry land. Returns `None` if there are none.
///
/// Most DEMs give the surface of the sea that height. But land that slopes down into a depression also passes through it.
fn dry_zeros(heights: &Grid<f32>, sea_floor: Option<&Grid<bool>>, geography: &Geography) -> Option<Grid<bool>> {
    let height_m = |cell: u32| heights.values[cell as usize];
    let is_flooded = |cell: u32| sea_floor.is_some_and(|sea_floor| sea_floor.values[cell as usize]);
    let is_low = Grid::from_fn(heights.size, |x, y| heights.at(x, y) <= 0.0);
    let mut dry_cells = Vec::new();
    for mut region in is_low.regions() {
        let depression_size = region.iter().filter(|&&cell| height_m(cell) < 0.0 && !is_flooded(cell)).count();
        region.retain(|&cell| height_m(cell) == 0.0);
        // A few cells below zero beside a wide expanse of zeros are noise at the edge of a sea.
        if 10 * depression_size >= region.len() {
            dry_cells.extend(region.into_iter().filter(|&cell| !geography.is_near_sea(cell, 1)));
        }
    }
    Grid::marking(heights.size, dry_cells)
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    /// Classifies ground that has no CRS, where x and y run from −1 to 1. Returns whether the middle of the western edge
    /// and the centre are flooded, and the number of notes.
    fn classify(height_m: impl Fn(f32, f32) -> f32 + Sync) -> ([bool; 2], usize) {
        let heights = Grid::from_fn(UVec2::splat(101), |x, y| height_m(x as f32 / 50.0 - 1.0, y as f32 / 50.0 - 1.0));
        let mut notes = Vec::new();
        let floor = sea_floor(&heights, None, &mut notes);
        ([0, 50].map(|x| floor.as_ref().is_some_and(|floor| floor.at(x, 50))), notes.len())
    }

    #[test]
    fn seas_are_flooded_and_depressions_are_not() {
        let depression = |x: f32, y: f32| (2000.0 * x.hypot(y) - 400.0).min(300.0);
        assert_eq!(classify(|x, y| 300.0 - 3000.0 * x.hypot(y)), ([true, false], 0), "an island");
        assert_eq!(classify(|x, _| 40.0 * x + 9.1), ([true, false], 1), "a shallow coast");
        assert_eq!(classify(depression), ([false, false], 1), "a dry basin");
        assert_eq!(classify(|x, y| if x < -0.8 { -2000.0 } else { depression(x, y) }), ([true, false], 0), "both");
        assert_eq!(classify(|x, _| 2.0 * x - 4.0), ([false, false], 0), "a polder");
        assert_eq!(classify(|x, _| if x > 0.5 { 0.0 } else { -20.0 }), ([false, false], 1), "land behind a dyke");
    }
}
