//! What fills and lines have in common under the paper's three-level method.
//!
//! Near the camera, both are volumes at full detail. Beyond the near threshold (the paper's f2) the volumes are
//! simplified, and beyond the far one (f1) lines become raised polylines and fills a texture. With every block at full
//! detail, this is also the `volumes` overlay.

use drape_render::{Inspection, View};

use crate::build::HybridOptions;
use crate::paint::LayerUniform;
use crate::pyramid::DenseView;
use crate::select::VisibleLayer;

/// A threshold that no ground is beyond.
pub const UNLIMITED_M: f32 = 1e30;

/// One layer and one camera, for which a feature queues its meshes.
#[derive(Clone, Copy)]
pub struct HybridView<'a> {
    pub view: &'a View,
    pub layer: &'a VisibleLayer,
    /// The layer's pyramid, if it is dense.
    pub dense: Option<&'a DenseView>,
    pub inspection: &'a Inspection,
}

impl HybridView<'_> {
    /// The layer's uniform, with the thresholds that suit meshes which were built with `options`.
    pub fn uniform(&self, options: &HybridOptions) -> LayerUniform {
        let mut uniform = LayerUniform { near_m: UNLIMITED_M, far_m: UNLIMITED_M, ..self.layer.uniform };
        if options.epsilon_m.is_some() {
            uniform.near_m = self.layer.thresholds.near_m as f32;
            uniform.far_m = self.layer.thresholds.far_m as f32;
        }
        if let Some(dense) = self.dense {
            dense.apply_to(&mut uniform, self.view);
        }
        if self.inspection.tint {
            // Any level turns tinting on. Each draw then works out the level that it shows.
            uniform.tint = 0;
        }
        uniform
    }
}
