//! The tolerance ε, the distances f1 and f2 at which the level changes, and the coarser tolerances above ε.

use std::f64::consts::FRAC_1_SQRT_2;

use bevy::prelude::*;
use drape_data::tiles::SizeClasses;
use drape_render::{DrapeSettings, Ground, View};

/// The number of texels that the far texture has along the longer side of the ground.
pub const FAR_TEXELS: f64 = 4096.0;
/// The number of fixed tolerances for distant geometry. Each is twice the one before.
pub const COARSE_LOD_COUNT: usize = 7;
/// Polygons that are smaller on screen are filled from a pyramid, whose texels are no larger than pixels.
/// Drawing a volume for each would cost far more.
const MIN_VOLUME_PX: f64 = 16.0;

/// The tolerance of a coarse LOD, on ground whose longer side is `span_m`.
///
/// It does not depend on ε, so a change of ε rebuilds one LOD of a mesh rather than all of them.
pub fn coarse_tolerance_m(span_m: f64, lod: usize) -> f64 {
    span_m / (4.0 * FAR_TEXELS) * f64::from(1 << lod)
}

/// Decides which vertices of a piece are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tolerance {
    /// Keeps every vertex.
    Zero,
    /// Takes the compliant shortcuts that are within this many metres.
    Compliant(f64),
    /// Takes the certified shortcuts that are within this many metres.
    ///
    /// This is only drawn where the tolerance is under a pixel. Compliance keeps lines apart, which nobody could see
    /// there, and it would keep half as many vertices again.
    Certified(f64),
}

/// One of the versions in which a mesh is built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MeshLod {
    /// With every vertex.
    #[default]
    Original,
    /// Simplified to ε.
    Epsilon,
    /// Simplified to the [`coarse_tolerance_m`] with this index.
    Coarse(u8),
}

/// The tolerance and the distances that decide a camera's levels of detail.
///
/// Each camera has its own thresholds, but all share one ε. The resource holds those of the camera with the longest
/// focal length, for which ε is chosen.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct Thresholds {
    /// The tolerance ε.
    pub epsilon_m: f64,
    /// The threshold f2. Nearer blocks have full detail.
    pub near_m: f64,
    /// The threshold f1. Farther blocks are coarse.
    pub far_m: f64,
    /// The camera's focal length.
    pub focal_px: f64,
    /// The longer side of the ground.
    span_m: f64,
    /// The farther of the thresholds that the user has set, or zero.
    user_threshold_m: f64,
}

impl Thresholds {
    /// Takes what `settings` specifies, and derives the rest from a screen error of one pixel.
    ///
    /// At f2, ε covers one pixel. At f1, half the diagonal of a texel does, which is the most that the far texture
    /// can move a border.
    pub fn new(settings: &DrapeSettings, span_m: f64, focal_px: f64) -> Self {
        let [user_epsilon_m, user_near_m, user_far_m] = [settings.epsilon_m, settings.near_m, settings.far_m]
            .map(|setting| setting.filter(|&metres| metres >= 0.0));

        let default_epsilon_m = match user_near_m {
            Some(near_m) => near_m / focal_px,
            None => coarse_tolerance_m(span_m, 0) / 4.0,
        };
        let pixel_at_far_m = user_far_m.unwrap_or(f64::MAX) / focal_px;
        let epsilon_m = user_epsilon_m.unwrap_or(default_epsilon_m.min(pixel_at_far_m));
        let near_m = user_near_m.unwrap_or(epsilon_m * focal_px);
        let far_m = user_far_m.unwrap_or(near_m.max(span_m / FAR_TEXELS * FRAC_1_SQRT_2 * focal_px));
        Self {
            epsilon_m,
            near_m: near_m.min(far_m),
            far_m,
            focal_px,
            span_m,
            user_threshold_m: user_far_m.or(user_near_m).unwrap_or(0.0),
        }
    }

    /// The threshold f1 of a dense layer. It is brought in to where a quarter of the layer's features have become small
    /// on screen, but no nearer than a threshold that the user has set.
    pub(crate) fn dense_far_m(&self, classes: &SizeClasses) -> f64 {
        (classes.lower_quartile_m / MIN_VOLUME_PX * self.focal_px).max(self.user_threshold_m).min(self.far_m)
    }

    /// The thresholds of another camera that draws the same ε.
    pub(crate) fn for_view(&self, settings: &DrapeSettings, view: &View) -> Self {
        let mut settings = settings.clone();
        settings.epsilon_m = Some(self.epsilon_m);
        Self::new(&settings, self.span_m, view.focal_px)
    }

    /// The coarsest LOD whose tolerance is within a pixel of this size. It is never finer than ε.
    pub(crate) fn lod_for_pixel(&self, pixel_m: f64) -> MeshLod {
        match (0..COARSE_LOD_COUNT).rev().find(|&lod| coarse_tolerance_m(self.span_m, lod) <= pixel_m) {
            Some(lod) if coarse_tolerance_m(self.span_m, lod) > self.epsilon_m => MeshLod::Coarse(lod as u8),
            _ => MeshLod::Epsilon,
        }
    }
}

/// Derives the [`Thresholds`] resource from the settings, the ground and the sharpest active camera.
pub fn update_thresholds(
    settings: Res<DrapeSettings>,
    ground: Res<Ground>,
    views: Query<&View>,
    mut thresholds: ResMut<Thresholds>,
) {
    let Some(ground) = &ground.0 else { return };
    let active_focals_px = views.iter().filter(|view| view.is_active).map(|view| view.focal_px);
    let focal_px = match active_focals_px.reduce(f64::max) {
        Some(longest_px) => longest_px,
        None if thresholds.focal_px > 0.0 => thresholds.focal_px,
        None => View::default().focal_px,
    };
    thresholds.set_if_neq(Thresholds::new(&settings, ground.span_m(), focal_px));
}
