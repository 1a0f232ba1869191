//! What panels, flags and programs set. Systems react to any change.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_style::{OverlayMethod, Quality, Refinement};

/// Where the ε-Voronoi compliance test runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum Backend {
    /// On the GPU if it is hardware. The CPU beats a software adapter.
    #[default]
    Auto,
    /// On the GPU, whatever it is.
    Gpu,
    /// On the CPU.
    Cpu,
}

impl Backend {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::Gpu, Self::Cpu];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
        }
    }
}

/// How the scene is drawn.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct DrapeSettings {
    /// How layers are drawn.
    pub overlay: OverlayMethod,
    /// The tolerance ε of medium pieces. Unset, this and the two thresholds follow from a screen error of one pixel.
    pub epsilon_m: Option<f64>,
    /// The threshold f2: nearer pieces have full detail.
    pub near_m: Option<f64>,
    /// The threshold f1: farther pieces are coarse, and are not drawn as volumes.
    pub far_m: Option<f64>,
    /// The vertical scale.
    pub exaggeration: f64,
    /// Where the compliance test runs.
    pub backend: Backend,
    /// The order in which the deferred overlay drops vertices.
    pub refinement: Refinement,
    /// The deferred overlay's screen error, for layers that set none.
    pub tolerance_px: f32,
    /// How far the terrain's mesh may be from the DEM, on screen.
    pub terrain_error_px: f32,
    /// Where the sun stands, clockwise from north. This sun shines only in an app with no lights of its own.
    pub sun_azimuth_deg: f32,
    /// How high the sun stands.
    pub sun_altitude_deg: f32,
    /// Only the layers, in their exact colours, on black.
    pub plain: bool,
    /// Whether the legend is drawn.
    pub legend: bool,
    /// How much work goes into the look.
    pub quality: Quality,
}

impl Default for DrapeSettings {
    fn default() -> Self {
        Self {
            overlay: default(),
            epsilon_m: None,
            near_m: None,
            far_m: None,
            exaggeration: 1.0,
            backend: default(),
            refinement: default(),
            tolerance_px: 1.0,
            terrain_error_px: 2.0,
            sun_azimuth_deg: 315.0,
            sun_altitude_deg: 45.0,
            plain: false,
            legend: true,
            quality: default(),
        }
    }
}

impl DrapeSettings {
    /// What a map position is multiplied by.
    #[doc(hidden)]
    pub fn scale(&self) -> DVec3 {
        DVec3::new(1.0, 1.0, self.exaggeration.max(1e-6))
    }
}

/// A disc of ground that has full detail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    /// Its centre.
    pub centre: DVec2,
    /// Its radius.
    pub radius_m: f64,
}

/// Aids for looking into the method.
#[derive(Resource, Clone, Debug, Default, PartialEq)]
pub struct Inspection {
    /// Colours everything by its level of detail.
    pub tint: bool,
    /// Shows the ε-Voronoi cells.
    pub cells: bool,
    /// Shows the original lines over the simplified ones.
    pub original: bool,
    /// Shows the edges of the volumes.
    pub wireframe: bool,
    /// Shows how much work each pixel of the deferred overlay does.
    pub heatmap: bool,
    /// The refinement lens.
    pub lens: Option<Lens>,
    /// Chooses detail for this eye instead of the camera's. Its height is not exaggerated.
    pub frozen_eye: Option<DVec3>,
}
