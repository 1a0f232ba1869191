//! How much of the sky each place of the DEM can see, which darkens valleys.

use std::borrow::Cow;
use std::f64::consts::TAU;

use bevy::math::{DMat2, DVec2};
use drape_data::Grid;

use crate::horizon::HorizonSweep;
use crate::shading::downsample;

/// Visibility changes slowly over the ground, so it is computed on at most this many samples.
const MAX_SAMPLES: usize = 600_000;
const DIRECTIONS: u32 = 8;
/// Gentler land is treated as if this were its mean slope, so that its valleys show too.
const TARGET_MEAN_SLOPE: f32 = 0.3;
/// The most that slopes are multiplied by to reach [`TARGET_MEAN_SLOPE`].
const MAX_STEEPENING: f32 = 8.0;

/// The visible fraction of the sky, over the whole DEM.
pub struct SkyVisibility {
    pub fractions: Grid<f32>,
    /// The number of overview samples between two samples of `fractions`.
    pub spacing: f64,
}

impl SkyVisibility {
    /// `heights` has the overview's samples, which are `stride` lattice steps apart.
    pub fn new(mut heights: Cow<Grid<f32>>, stride: u32, lattice_from_metres: DMat2, mean_slope: f32) -> Self {
        let mut spacing = 1.0;
        while heights.values.len() > MAX_SAMPLES {
            heights = Cow::Owned(downsample(&heights));
            spacing *= 2.0;
        }

        // Within its sector, a horizon hides a fraction of the sky's dome that is the sine of its angle.
        let steepening = (TARGET_MEAN_SLOPE / mean_slope).clamp(1.0, MAX_STEEPENING);
        let hidden_by_horizon: [f32; 256] = std::array::from_fn(|packed_horizon| {
            let squared = (packed_horizon as f32 / 255.5).powi(2);
            let slope = steepening * squared / (1.0 - squared);
            slope.atan().sin() / DIRECTIONS as f32
        });

        let mut fractions = Grid::filled(heights.size, 1.0);
        for direction in 0..DIRECTIONS {
            let bearing = DVec2::from_angle(TAU * f64::from(direction) / f64::from(DIRECTIONS));
            let samples_per_metre = lattice_from_metres * bearing / (f64::from(stride) * spacing);
            let horizons = HorizonSweep { heights: &heights, samples_per_metre, outside: None }.horizons();
            for (visible, horizon) in fractions.values.iter_mut().zip(horizons.values) {
                *visible -= hidden_by_horizon[usize::from(horizon)];
            }
        }
        Self { fractions, spacing }
    }
}
