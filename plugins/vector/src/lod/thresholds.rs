//! ε, f1 and f2, and the ladder of tolerances above ε.

use std::f64::consts::FRAC_1_SQRT_2;

use bevy::prelude::*;
use drape_data::tiles::SizeClasses;
use drape_render::{DrapeSettings, Ground, View};

/// The far texture has this many texels along the longer side of the ground.
pub const FAR_TEXELS: f64 = 4096.0;
/// How many tolerances the ladder has. Each is twice the one below.
pub const RUNGS: usize = 7;

/// Smaller polygons are filled from a pyramid, whose texels are no larger than pixels. A volume for each would cost far more.
const LEAST_VOLUME_PX: f64 = 16.0;

/// The tolerance of one rung, for ground of this span. The ladder does not depend on ε, so moving ε
/// rebuilds one step and not all.
pub fn rung_m(span_m: f64, rung: usize) -> f64 {
    span_m / (4.0 * FAR_TEXELS) * f64::from(1 << rung)
}

/// Which vertices of a piece stay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tolerance {
    /// All of them.
    Zero,
    /// Those that compliant shortcuts within so many metres leave.
    Epsilon(f64),
    /// Those that certified shortcuts leave. A rung is only drawn where it is under a pixel. Compliance
    /// keeps lines apart, which nobody could see there, and would keep half as many vertices again.
    Rung(f64),
}

/// A cut through the pieces' trees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Step {
    /// Every vertex.
    #[default]
    Original,
    /// At ε.
    Epsilon,
    /// At a rung of the ladder.
    Rung(u8),
}

/// The thresholds of one camera. As a resource, those of the camera with the longest focal length, which ε is made for.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct Thresholds {
    /// The tolerance ε.
    pub epsilon_m: f64,
    /// f2: nearer blocks have full detail.
    pub near_m: f64,
    /// f1: farther blocks are coarse.
    pub far_m: f64,
    /// That camera's focal length.
    pub focal_px: f64,
    span_m: f64,
    /// The furthest threshold that the user has set, or zero.
    furthest_set_m: f64,
}

impl Thresholds {
    /// What is not set follows from a screen error of one pixel: ε is a pixel at f2. At f1 half
    /// the diagonal of a texel is one, which is the most that the far texture moves a border.
    pub fn new(settings: &DrapeSettings, span_m: f64, focal_px: f64) -> Self {
        let [set_epsilon_m, set_near_m, set_far_m] =
            [settings.epsilon_m, settings.near_m, settings.far_m].map(|set| set.filter(|metres| *metres >= 0.0));
        let natural_m = set_near_m.map_or(rung_m(span_m, 0) / 4.0, |near_m| near_m / focal_px);
        let epsilon_m = set_epsilon_m.unwrap_or(natural_m.min(set_far_m.unwrap_or(f64::MAX) / focal_px));
        let near_m = set_near_m.unwrap_or(epsilon_m * focal_px);
        let far_m = set_far_m.unwrap_or(near_m.max(span_m / FAR_TEXELS * FRAC_1_SQRT_2 * focal_px));
        let furthest_set_m = set_far_m.or(set_near_m).unwrap_or(0.0);
        Self { epsilon_m, near_m: near_m.min(far_m), far_m, focal_px, span_m, furthest_set_m }
    }

    /// f1 for a layer that has a pyramid: where a quarter of its features have become small on screen, if that is nearer.
    pub fn pyramid_far_m(&self, classes: &SizeClasses) -> f64 {
        (classes.lower_quartile_m / LEAST_VOLUME_PX * self.focal_px).max(self.furthest_set_m).min(self.far_m)
    }

    /// The thresholds of another camera, which draws the same cut at ε.
    pub(crate) fn for_view(&self, settings: &DrapeSettings, view: &View) -> Self {
        let mut pinned = settings.clone();
        pinned.epsilon_m = Some(self.epsilon_m);
        Self::new(&pinned, self.span_m, view.focal_px)
    }

    /// The coarsest step that is no coarser than ε or than a pixel.
    pub(crate) fn step(&self, pixel_m: f64) -> Step {
        let rung = (0..RUNGS).rev().find(|&rung| rung_m(self.span_m, rung) <= pixel_m);
        rung.filter(|&rung| rung_m(self.span_m, rung) > self.epsilon_m)
            .map_or(Step::Epsilon, |rung| Step::Rung(rung as u8))
    }
}

pub(crate) fn resolve(
    settings: Res<DrapeSettings>,
    ground: Res<Ground>,
    views: Query<&View>,
    mut thresholds: ResMut<Thresholds>,
) {
    let Some(ground) = &ground.0 else { return };
    let longest_px = views.iter().filter(|view| view.is_active).map(|view| view.focal_px).reduce(f64::max);
    let last_px = Some(thresholds.focal_px).filter(|&focal_px| focal_px > 0.0);
    let focal_px = longest_px.or(last_px).unwrap_or_else(|| View::default().focal_px);
    thresholds.set_if_neq(Thresholds::new(&settings, ground.span_m(), focal_px));
}
