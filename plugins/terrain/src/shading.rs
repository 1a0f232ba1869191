//! The texture that shades the ground at the DEM's full resolution, however coarse the mesh.

use bevy::math::{DMat2, DVec2};
use bevy::prelude::*;
use drape_data::{Dem, Grid};

use crate::cutout::Cutout;
use crate::quadtree::Field;

/// The sides of a shading texture are multiples of this, so that it halves evenly five times.
const TEXTURE_GRAIN: u32 = 32;

/// How one DEM is coloured.
#[derive(Clone, Copy)]
pub struct Palette {
    /// A typical slope. Slopes are packed relative to it, so that a plain keeps its detail in eight bits.
    pub usual_slope: f32,
    /// The heights between which the tint runs.
    pub tint_m: [f32; 2],
    /// Whether ground at exactly zero is water.
    pub has_sea: bool,
    /// Whether all ground below zero is too, or none. Unset, the DEM says which is.
    is_flooded: Option<bool>,
    /// Whether the sea goes on beyond the DEM.
    pub is_in_ocean: bool,
}

impl Palette {
    pub fn of(dem: &Dem, sea: Option<bool>) -> Self {
        let (heights, size) = (&dem.overview, dem.overview.size.as_ivec2());
        let cells = || {
            (0..heights.values.len() as i32)
                .step_by(heights.values.len() / 40_000 * 2 + 1)
                .map(|i| (i % size.x, i / size.x))
        };
        let zeros = cells().filter(|&(x, y)| heights.at(x, y) == 0.0).count();
        let has_floor = sea.unwrap_or(dem.sea_floor.is_some());
        let has_sea = sea.unwrap_or(has_floor || (zeros * 100 > cells().count() && dem.range_m[1] > 0.0));
        let land = || cells().filter(|&(x, y)| !has_sea || heights.at(x, y) != 0.0);
        let mut sorted: Vec<f32> = land().map(|(x, y)| heights.at(x, y)).collect();
        let sloping = sorted.len().max(1);
        sorted.retain(|&height| height > 0.0 || !has_floor);
        sorted.sort_by(f32::total_cmp);
        let gradient = gradients(dem, heights, dem.stride);
        let mut edge =
            (0..size.x).flat_map(|x| [(x, 0), (x, size.y)]).chain((0..size.y).flat_map(|y| [(0, y), (size.x, y)]));
        Self {
            usual_slope: (land().map(|(x, y)| gradient(x, y).length()).sum::<f32>() / sloping as f32).max(1e-4),
            tint_m: [5, 997].map(|permille| sorted.get(sorted.len() * permille / 1000).copied().unwrap_or(0.0)),
            has_sea,
            is_flooded: sea,
            is_in_ocean: has_sea && edge.all(|(x, y)| heights.at(x, y) == 0.0),
        }
    }

    /// The part of the colour ramp to use: lowlands never turn to snow.
    pub fn ramp(&self) -> [f32; 2] {
        let [low, high] = self.tint_m;
        if high <= low { [0.45; 2] } else { [(low / 8000.0).clamp(0.0, 0.3), (0.55 + high / 7000.0).clamp(0.55, 1.0)] }
    }

    /// The slope that takes the last colour, where colours show slopes.
    pub fn steep_deg(&self) -> f32 {
        let wanted_deg = (2.5 * self.usual_slope).atan().to_degrees();
        [1.0, 2.0, 5.0, 10.0, 20.0, 30.0].into_iter().find(|&round_deg| round_deg >= wanted_deg).unwrap_or(45.0)
    }

    /// Whether ground of some height is under the sea, at a place among the overview's samples.
    fn is_sea(&self, dem: &Dem, height: f32, sample: DVec2) -> bool {
        let is_near = |marks: &Option<Grid<bool>>| {
            let corner = sample.as_ivec2();
            marks.as_ref().is_some_and(|marks| marks.square(corner.x, corner.y).contains(&true))
        };
        if height == 0.0 {
            self.is_flooded.unwrap_or_else(|| self.has_sea && !is_near(&dem.dry_zeros))
        } else {
            height < 0.0 && self.is_flooded.unwrap_or_else(|| is_near(&dem.sea_floor))
        }
    }

    /// What a packed slope is multiplied by. Gentle ground is shaded as if steeper, as on a relief map.
    pub fn slope_scale(&self, exaggeration: f32) -> f32 {
        (self.usual_slope * exaggeration).max((self.usual_slope * 8.0).min(0.16))
    }
}

/// The rise per metre east and north at each sample.
fn gradients<'a>(dem: &Dem, heights: &'a Grid<f32>, stride: u32) -> impl Fn(i32, i32) -> Vec2 + Sync + use<'a> {
    let per_metre: DMat2 = dem.frame_from_lattice.matrix2.inverse().transpose() / f64::from(stride);
    let (per_metre, last) = (per_metre.as_mat2(), heights.size.as_ivec2() - 1);
    move |x, y| {
        let (x, y) = (x.min(last.x), y.min(last.y));
        let run =
            Vec2::new(if x == 0 || x == last.x { 1.0 } else { 2.0 }, if y == 0 || y == last.y { 1.0 } else { 2.0 });
        per_metre
            * (Vec2::new(heights.at(x + 1, y) - heights.at(x - 1, y), heights.at(x, y + 1) - heights.at(x, y - 1))
                / run)
    }
}

/// The texels that `terrain.wgsl` reads. `surroundings` is the DEM's overview, blurred and halved `halvings` times.
pub fn texels(
    dem: &Dem,
    field: &Field,
    palette: &Palette,
    cutout: Option<&Cutout>,
    surroundings: &Grid<f32>,
    halvings: u32,
) -> Grid<[u8; 4]> {
    let (heights, window) = (&field.heights, field.window);
    let gradient = gradients(dem, heights, window.stride);
    let blur = f64::from(1 << halvings);
    let usual_depth_m = palette.usual_slope * (dem.cell_m().element_sum() * blur * f64::from(dem.stride)) as f32 * 0.3;
    let size = heights.size.map(|side| side.next_multiple_of(TEXTURE_GRAIN));
    let surroundings_m =
        surroundings.resampler(size, |own| (window.in_overview(dem, own.x as i32, own.y as i32) + 0.5) / blur - 0.5);
    Grid::from_fn(size, |x, y| {
        let (height, slope) = (heights.at(x, y), gradient(x, y) / palette.usual_slope);
        let packed = slope / (slope.abs() + 1.0) * 127.0 + 127.5;
        let overview = window.in_overview(dem, x, y);
        // Valleys get less of the sky than ridges.
        let above = (height - surroundings_m(x, y)) / usual_depth_m;
        let is_void = dem.voids.as_ref().is_some_and(|voids| voids.at(overview.x as i32, overview.y as i32));
        // Grey would bleed over the edge of what is cut away.
        let is_void = is_void && cutout.is_none_or(|cutout| !cutout.cuts(overview.floor()));
        let is_sea = palette.is_sea(dem, height, overview);
        let openness = if is_sea && height == 0.0 {
            191.0
        } else {
            191.0 + above / (above.abs() + 1.0) * if above > 0.0 { 64.0 } else { 120.0 }
        };
        [packed.x as u8, packed.y as u8, if is_void { 0 } else { openness as u8 }, if is_sea { 0 } else { 255 }]
    })
}
