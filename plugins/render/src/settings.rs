//! The resources that panels, flags and programs set. Systems react to any change.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_style::{OverlayMethod, Quality, Refinement};
use strum::{IntoStaticStr, VariantArray};

/// Where the ε-Voronoi compliance test runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// On the GPU if that is real hardware. The CPU is faster than a software adapter.
    #[default]
    Auto,
    /// On the GPU, even if that is a software adapter.
    Gpu,
    /// On the CPU.
    Cpu,
}

impl Backend {
    /// Every backend.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The backend's name on the command line.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How the scene is drawn. Any field can be changed at any time.
///
/// ```
/// use bevy::prelude::*;
/// use drape_render::DrapeSettings;
///
/// fn evening(mut settings: ResMut<DrapeSettings>) {
///     settings.sun_azimuth_deg = 270.0;
///     settings.sun_altitude_deg = 8.0;
///     settings.exaggeration = 1.5;
/// }
/// # bevy::ecs::system::assert_is_system(evening);
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct DrapeSettings {
    /// How layers are drawn.
    pub overlay: OverlayMethod,
    /// The tolerance ε of pieces at medium detail. If `None`, it follows from a screen error of one pixel.
    pub epsilon_m: Option<f64>,
    /// The threshold f2: nearer pieces have full detail. If `None`, it follows from a screen error of one pixel.
    pub near_m: Option<f64>,
    /// The threshold f1: farther pieces are coarse, and are not drawn as volumes. If `None`, it follows from a screen
    /// error of one pixel.
    pub far_m: Option<f64>,
    /// The factor that all heights are multiplied by.
    pub exaggeration: f64,
    /// Where the compliance test runs.
    pub backend: Backend,
    /// The order in which the deferred overlay drops vertices.
    pub refinement: Refinement,
    /// The deferred overlay's screen error, for layers whose style sets none.
    pub tolerance_px: f32,
    /// How far the terrain's mesh may deviate from the DEM, on screen.
    pub terrain_error_px: f32,
    /// The direction of the built-in sun, clockwise from north. It shines only in an app that has no lights of its own.
    pub sun_azimuth_deg: f32,
    /// The height of the built-in sun above the horizon.
    pub sun_altitude_deg: f32,
    /// Whether to draw only the layers, in their exact colours, on black.
    pub plain: bool,
    /// Whether to draw the legend.
    pub legend: bool,
    /// How much work goes into the look of a picture.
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
    /// The factors that apply the exaggeration to a map position. They are always positive.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(1.0, 1.0, self.exaggeration.max(1e-6))
    }
}

/// A disc of ground in which layers have full detail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    /// The centre of the disc, in map coordinates.
    pub centre: DVec2,
    /// The radius of the disc.
    pub radius_m: f64,
}

/// Debug views that show how the methods work.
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
    /// Shows how much work the deferred overlay does for each pixel.
    pub heatmap: bool,
    /// Gives one area full detail.
    pub lens: Option<Lens>,
    /// Chooses detail for this position instead of the camera's. Its height is not exaggerated.
    pub frozen_eye: Option<DVec3>,
}
