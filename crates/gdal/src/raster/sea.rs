//! Tells the sea floor from dry land below sea level, such as a polder, an open pit or Death Valley.
//!
//! Heights alone cannot: a depression that the DEM's edge cuts through looks just like a coast. So a map of the sea
//! decides wherever it can, and the shape of a basin only near a coast or in a DEM with no CRS.

use drape_data::{Dem, Grid};

use super::sea_map::{Places, SeaMap, known_basin};
use crate::error::Cause;

/// No polder is lower.
const LOWEST_POLDER_M: f32 = -12.0;
/// No dry land is.
const LOWEST_LAND_M: f32 = -450.0;
/// Nor is the bed of any lake that has such land round it.
const LOWEST_LAKE_BED_M: f32 = -800.0;
/// A shallow sea takes at least this share of the DEM's edge.
const LEAST_OPEN_SHARE: f32 = 0.15;
/// So many cells of a basin are looked up on the map.
const PROBES: usize = 4096;
/// The map lacks the heads of some fjords, which may be so many of its cells from the sea that it has.
const FJORD_CELLS: i32 = 3;

/// What the map says of a basin.
#[derive(Clone, Copy, PartialEq)]
enum Setting {
    /// It is near the sea, or its place is unknown.
    Coastal,
    Inland,
    /// It is a known one, whose water is at this level.
    Lake(f32),
}

/// Ground below zero that hangs together.
struct Basin {
    cells: Vec<u32>,
    lowest_m: f32,
    mean_m: f32,
    /// The heights of its cells on the edge of the DEM.
    edge_m: Vec<f32>,
    setting: Setting,
}

/// The map of the sea, and where a DEM's samples are on it.
struct Geography {
    map: &'static SeaMap,
    places: Places,
}

impl Geography {
    fn is_near_sea(&self, cell: u32, reach: i32) -> bool {
        self.map.has_sea_near(self.places.degrees(cell), reach)
    }

    fn setting(&self, cells: &[u32], lowest: u32) -> Setting {
        let mut probes = cells.iter().step_by(cells.len() / PROBES + 1);
        if let Some(level_m) = known_basin(self.places.degrees(lowest)) {
            if level_m < 0.0 { Setting::Lake(level_m) } else { Setting::Coastal }
        } else if probes.any(|&cell| self.is_near_sea(cell, FJORD_CELLS)) {
            Setting::Coastal
        } else {
            Setting::Inland
        }
    }
}

impl Basin {
    fn new(heights: &Grid<f32>, cells: Vec<u32>, geography: Option<&Geography>) -> Self {
        let height_m = |&cell: &u32| heights.values[cell as usize];
        let lowest = cells.iter().copied().min_by(|a, b| height_m(a).total_cmp(&height_m(b))).unwrap_or(0);
        Self {
            lowest_m: height_m(&lowest),
            mean_m: (cells.iter().map(|cell| f64::from(height_m(cell))).sum::<f64>() / cells.len() as f64) as f32,
            edge_m: cells.iter().filter(|&&cell| heights.is_on_edge(cell)).map(height_m).collect(),
            setting: geography.map_or(Setting::Coastal, |geography| geography.setting(&cells, lowest)),
            cells,
        }
    }

    fn is_surely_sea(&self) -> bool {
        self.lowest_m < if self.edge_m.is_empty() { LOWEST_LAKE_BED_M } else { LOWEST_LAND_M }
    }

    /// A sea is open to the outside, and deepens towards it.
    fn is_likely_sea(&self, edge_cells: u32) -> bool {
        self.setting == Setting::Coastal
            && self.lowest_m < LOWEST_POLDER_M
            && self.edge_m.len() as f32 >= LEAST_OPEN_SHARE * edge_cells as f32
            && self.edge_m.iter().any(|&height_m| height_m < 0.5 * self.lowest_m)
    }

    /// Whether it is another part of a sea that the DEM is known to have. Unlike a bay, a polder has a level floor.
    fn is_bay(&self) -> bool {
        let edge_mean_m = self.edge_m.iter().sum::<f32>() / self.edge_m.len() as f32;
        self.setting == Setting::Coastal
            && !self.edge_m.is_empty()
            && (self.lowest_m < LOWEST_POLDER_M || edge_mean_m < 1.1 * self.mean_m)
    }
}

/// The samples that are under water. A guess gets a note.
fn sea_floor(heights: &Grid<f32>, geography: Option<&Geography>, notes: &mut Vec<String>) -> Option<Grid<bool>> {
    let below = Grid::from_fn(heights.size, |x, y| heights.at(x, y) < 0.0);
    let basins: Vec<Basin> = below.regions().map(|cells| Basin::new(heights, cells, geography)).collect();
    let mut has_sea = basins.iter().any(Basin::is_surely_sea);
    if !has_sea {
        // A DEM that has the sea's surface has no floor for it.
        let has_surface =
            100 * heights.values.iter().filter(|&&height_m| height_m == 0.0).count() > heights.values.len();
        has_sea = !has_surface && basins.iter().any(|basin| basin.is_likely_sea(2 * heights.size.element_sum()));
        let is_doubtful = |basin: &Basin| {
            !matches!(basin.setting, Setting::Lake(_))
                && basin.lowest_m < LOWEST_POLDER_M
                && 50 * basin.cells.len() > heights.values.len()
        };
        if has_sea {
            notes.push("has ground below zero, which is drawn as sea floor; `--sea false` keeps it dry".into());
        } else if basins.iter().any(is_doubtful) {
            notes.push("has ground below zero, which is drawn as dry land; `--sea true` floods it".into());
        }
    }
    let is_flooded = |basin: &Basin, cell: u32| {
        let height_m = heights.values[cell as usize];
        match (basin.setting, geography) {
            // One basin may hold several lakes.
            (Setting::Lake(level_m), Some(geography)) => {
                height_m < known_basin(geography.places.degrees(cell)).unwrap_or(level_m)
            }
            // A coarse DEM lacks the dykes that part polders from the sea.
            (Setting::Coastal, Some(geography)) if height_m > LOWEST_POLDER_M / 2.0 => geography.is_near_sea(cell, 1),
            _ => true,
        }
    };
    let has_water = |basin: &&Basin| {
        matches!(basin.setting, Setting::Lake(_)) || basin.is_surely_sea() || (has_sea && basin.is_bay())
    };
    let wet = basins.iter().filter(has_water);
    Grid::marking(
        heights.size,
        wet.flat_map(|basin| basin.cells.iter().copied().filter(move |&cell| is_flooded(basin, cell))),
    )
}

/// The samples at exactly zero that are dry. Most DEMs give the sea's surface that height, but land that slopes down
/// into a depression passes through it too.
fn dry_zeros(heights: &Grid<f32>, sea_floor: Option<&Grid<bool>>, geography: &Geography) -> Option<Grid<bool>> {
    let is_flooded = |cell: u32| sea_floor.is_some_and(|floor| floor.values[cell as usize]);
    let low = Grid::from_fn(heights.size, |x, y| heights.at(x, y) <= 0.0);
    let zeros = low.regions().flat_map(|mut cells| {
        let dry_below = cells.iter().filter(|&&cell| heights.values[cell as usize] < 0.0 && !is_flooded(cell)).count();
        cells.retain(|&cell| heights.values[cell as usize] == 0.0);
        if 10 * dry_below < cells.len() { Vec::new() } else { cells }
    });
    Grid::marking(heights.size, zeros.filter(|&cell| !geography.is_near_sea(cell, 1)))
}

/// Sets which ground at and below zero is under water.
pub(crate) fn find_sea(dem: &mut Dem, notes: &mut Vec<String>) -> Result<(), Cause> {
    if dem.range_m[0] >= 0.0 || dem.frame.crs.as_ref().is_some_and(|crs| !crs.is_on_earth()) {
        return Ok(());
    }
    let geography = match Places::of(dem) {
        Some(places) => Some(Geography { map: SeaMap::get()?, places }),
        None => None,
    };
    if dem.range_m[0] < LOWEST_POLDER_M {
        dem.sea_floor = sea_floor(&dem.overview, geography.as_ref(), notes);
    }
    dem.dry_zeros = geography.and_then(|geography| dry_zeros(&dem.overview, dem.sea_floor.as_ref(), &geography));
    Ok(())
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    /// Whether the middle of the western edge, and the centre, are under the sea; and how many notes there are.
    fn judged(height_m: impl Fn(f32, f32) -> f32 + Sync) -> ([bool; 2], usize) {
        let heights = Grid::from_fn(UVec2::splat(101), |x, y| height_m(x as f32 / 50.0 - 1.0, y as f32 / 50.0 - 1.0));
        let mut notes = Vec::new();
        let floor = sea_floor(&heights, None, &mut notes);
        ([0, 50].map(|x| floor.as_ref().is_some_and(|floor| floor.at(x, 50))), notes.len())
    }

    #[test]
    fn seas_are_flooded_and_depressions_are_not() {
        let depression = |x: f32, y: f32| (2000.0 * x.hypot(y) - 400.0).min(300.0);
        assert_eq!(judged(|x, y| 300.0 - 3000.0 * x.hypot(y)), ([true, false], 0), "an island");
        assert_eq!(judged(|x, _| 40.0 * x + 9.1), ([true, false], 1), "a shallow coast");
        assert_eq!(judged(depression), ([false, false], 1), "a dry basin");
        assert_eq!(judged(|x, y| if x < -0.8 { -2000.0 } else { depression(x, y) }), ([true, false], 0), "both");
        assert_eq!(judged(|x, _| 2.0 * x - 4.0), ([false, false], 0), "a polder");
        assert_eq!(judged(|x, _| if x > 0.5 { 0.0 } else { -20.0 }), ([false, false], 1), "land behind a dyke");
    }
}
