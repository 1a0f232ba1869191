//! Statistics of a DEM that fit the colours and the shading to it.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Dem, Grid};

/// The statistics are taken from about half as many samples as this, or from all samples of a smaller DEM.
const SAMPLE_BUDGET: usize = 40_000;

/// How the colours and the shading are fitted to one DEM.
#[derive(Clone, Copy)]
pub struct Palette {
    /// The mean slope of the land, as rise over run. Slopes are stored relative to it, so that a plain keeps its detail
    /// in eight bits.
    pub mean_slope: f32,
    /// The heights at the two ends of the colour ramp. They leave out the most extreme samples.
    pub tint_range_m: [f32; 2],
    /// Whether the sea surrounds the DEM, and so is drawn on to the horizon.
    pub is_in_ocean: bool,
    /// Whether ground at exactly zero is water.
    has_sea: bool,
    /// `TerrainStyle::sea`. If `None`, the DEM says which of the ground below zero is sea floor.
    sea_override: Option<bool>,
}

impl Palette {
    pub fn new(dem: &Dem, sea_override: Option<bool>) -> Self {
        let heights = &dem.overview;
        let size = heights.size.as_ivec2();
        let step = heights.values.len() / SAMPLE_BUDGET * 2 + 1;
        let mut cells: Vec<_> =
            (0..heights.values.len() as i32).step_by(step).map(|index| (index % size.x, index / size.x)).collect();

        // Without a sea floor, the sea is recognised by over 1% of the samples being exactly zero.
        let zero_count = cells.iter().filter(|&&(x, y)| heights.at(x, y) == 0.0).count();
        let has_flat_sea = zero_count * 100 > cells.len() && dem.range_m[1] > 0.0;
        let has_sea_floor = sea_override.unwrap_or(dem.sea_floor.is_some());
        let has_sea = sea_override.unwrap_or(has_sea_floor || has_flat_sea);
        if has_sea {
            cells.retain(|&(x, y)| heights.at(x, y) != 0.0);
        }

        let gradient = gradient_fn(dem, heights, dem.stride);
        let slope_sum: f32 = cells.iter().map(|&(x, y)| gradient(x, y).length()).sum();
        let mean_slope = (slope_sum / cells.len().max(1) as f32).max(1e-4);

        let mut land_heights: Vec<f32> = cells.iter().map(|&(x, y)| heights.at(x, y)).collect();
        if has_sea_floor {
            land_heights.retain(|&height| height > 0.0);
        }
        land_heights.sort_by(f32::total_cmp);
        let quantile = |permille: usize| land_heights.get(land_heights.len() * permille / 1000).copied().unwrap_or(0.0);

        let first_and_last_rows = (0..size.x).flat_map(|x| [(x, 0), (x, size.y)]);
        let first_and_last_columns = (0..size.y).flat_map(|y| [(0, y), (size.x, y)]);
        let mut border = first_and_last_rows.chain(first_and_last_columns);
        let is_in_ocean = has_sea && border.all(|(x, y)| heights.at(x, y) == 0.0);

        Self { mean_slope, tint_range_m: [quantile(5), quantile(997)], is_in_ocean, has_sea, sea_override }
    }

    /// The part of the natural colour ramp that this DEM uses, so that lowlands never turn to snow.
    pub fn natural_ramp_range(&self) -> [f32; 2] {
        let [low_m, high_m] = self.tint_range_m;
        if high_m <= low_m {
            return [0.45; 2];
        }
        [(low_m / 8000.0).clamp(0.0, 0.3), (0.55 + high_m / 7000.0).clamp(0.55, 1.0)]
    }

    /// The slope that takes the last colour of a slope map. It is a round number, for the legend.
    pub fn max_slope_deg(&self) -> f32 {
        let wanted_deg = (2.5 * self.mean_slope).atan().to_degrees();
        [1.0, 2.0, 5.0, 10.0, 20.0, 30.0].into_iter().find(|&round_deg| round_deg >= wanted_deg).unwrap_or(45.0)
    }

    /// The factor from a stored slope to the one that is shaded. Gentle ground is shaded as if it were steeper, as on a
    /// relief map.
    pub fn shading_slope_scale(&self, exaggeration: f32) -> f32 {
        (self.mean_slope * exaggeration).max((self.mean_slope * 8.0).min(0.16))
    }

    /// Whether ground of the given height is under the sea, at a position in overview samples.
    pub fn is_sea(&self, dem: &Dem, height_m: f32, position: DVec2) -> bool {
        let is_marked = |mask: &Option<Grid<bool>>| {
            let cell = position.as_ivec2();
            mask.as_ref().is_some_and(|mask| mask.square(cell.x, cell.y).contains(&true))
        };
        if height_m == 0.0 {
            self.sea_override.unwrap_or_else(|| self.has_sea && !is_marked(&dem.dry_zeros))
        } else {
            height_m < 0.0 && self.sea_override.unwrap_or_else(|| is_marked(&dem.sea_floor))
        }
    }
}

/// Returns a function from a sample of `heights` to the ground's rise per metre east and north.
pub fn gradient_fn<'a>(dem: &Dem, heights: &'a Grid<f32>, stride: u32) -> impl Fn(i32, i32) -> Vec2 + Sync + use<'a> {
    let per_metre_from_per_sample =
        (dem.frame_from_lattice.matrix2.inverse().transpose() / f64::from(stride)).as_mat2();
    let last = heights.size.as_ivec2() - 1;
    // A central difference spans two samples, but only one at an edge.
    let span = |index: i32, last: i32| if index == 0 || index == last { 1.0 } else { 2.0 };
    move |x, y| {
        let x = x.min(last.x);
        let y = y.min(last.y);
        let rise = vec2(heights.at(x + 1, y) - heights.at(x - 1, y), heights.at(x, y + 1) - heights.at(x, y - 1));
        per_metre_from_per_sample * (rise / vec2(span(x, last.x), span(y, last.y)))
    }
}
