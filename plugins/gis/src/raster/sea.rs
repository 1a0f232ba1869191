//! Tells the sea floor from dry land below sea level, such as a polder or the shores of the Dead Sea.

use drape_data::{Dem, Grid};

/// No polder is lower.
const LOWEST_POLDER_M: f32 = -12.0;
/// No dry land is.
const LOWEST_LAND_M: f32 = -450.0;
/// Nor is the bed of any lake that has such land round it.
const LOWEST_LAKE_BED_M: f32 = -800.0;
/// A shallow sea takes at least this share of the DEM's edge.
const LEAST_OPEN_SHARE: f32 = 0.15;

/// Ground below zero that hangs together.
struct Basin {
    cells: Vec<u32>,
    lowest_m: f32,
    /// The heights of its cells on the edge of the DEM.
    edge_m: Vec<f32>,
}

impl Basin {
    fn new(dem: &Dem, cells: Vec<u32>) -> Self {
        let height_m = |&cell: &u32| dem.overview.values[cell as usize];
        let edge_m = cells.iter().filter(|&&cell| dem.overview.is_on_edge(cell)).map(height_m).collect();
        Self { lowest_m: cells.iter().map(height_m).fold(0.0, f32::min), edge_m, cells }
    }

    fn is_surely_sea(&self) -> bool {
        self.lowest_m < if self.edge_m.is_empty() { LOWEST_LAKE_BED_M } else { LOWEST_LAND_M }
    }

    /// A sea is open to the outside, and deepens towards it.
    fn is_likely_sea(&self, edge_cells: u32) -> bool {
        self.lowest_m < LOWEST_POLDER_M
            && self.edge_m.len() as f32 >= LEAST_OPEN_SHARE * edge_cells as f32
            && self.edge_m.iter().any(|&height_m| height_m < 0.5 * self.lowest_m)
    }
}

/// The samples of the overview that are under the sea. A guess gets a note.
pub(crate) fn sea_floor(dem: &Dem, notes: &mut Vec<String>) -> Option<Grid<bool>> {
    let (heights, is_on_earth) = (&dem.overview, dem.frame.crs.as_ref().is_none_or(|crs| crs.is_on_earth()));
    if dem.range_m[0] >= LOWEST_POLDER_M || !is_on_earth {
        return None;
    }
    let below = Grid::from_fn(heights.size, |x, y| heights.at(x, y) < 0.0);
    let basins: Vec<Basin> = below.regions().map(|cells| Basin::new(dem, cells)).collect();
    if !basins.iter().any(Basin::is_surely_sea) {
        // A DEM that has the sea's surface has no floor for it.
        let has_surface =
            100 * heights.values.iter().filter(|&&height_m| height_m == 0.0).count() > heights.values.len();
        let has_sea = !has_surface && basins.iter().any(|basin| basin.is_likely_sea(2 * heights.size.element_sum()));
        let is_telling =
            |basin: &Basin| basin.lowest_m < LOWEST_POLDER_M && 50 * basin.cells.len() > heights.values.len();
        if !has_sea {
            let note = "has ground below zero, which is drawn as dry land; `--sea true` floods it";
            notes.extend(basins.iter().any(is_telling).then(|| note.into()));
            return None;
        }
        notes.push("has ground below zero, which is drawn as sea floor; `--sea false` keeps it dry".into());
    }
    let seas = basins.into_iter().filter(|basin| basin.is_surely_sea() || !basin.edge_m.is_empty());
    Grid::marking(heights.size, seas.flat_map(|basin| basin.cells))
}

#[cfg(test)]
mod tests {
    use glam::{DAffine2, UVec2};

    use super::*;

    /// Whether the middle of the western edge, and the centre, are under the sea; and how many notes there are.
    fn judged(height_m: impl Fn(f32, f32) -> f32 + Sync) -> ([bool; 2], usize) {
        let heights = Grid::from_fn(UVec2::splat(101), |x, y| height_m(x as f32 / 50.0 - 1.0, y as f32 / 50.0 - 1.0));
        let (dem, mut notes) = (Dem::from_cells(&heights, Default::default(), DAffine2::IDENTITY), Vec::new());
        let floor = sea_floor(&dem, &mut notes);
        ([1, 51].map(|x| floor.as_ref().is_some_and(|floor| floor.at(x, 51))), notes.len())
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
