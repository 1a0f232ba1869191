//! Chooses the method by which a layer's fills and lines are drawn, and that method's options.

use std::sync::Arc;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_render::DrapeSettings;
use drape_style::{OverlayMethod, Style};

use crate::lod::{FocusedArcs, LayerGeometry, RadiiSource, Refinements, Thresholds};

/// How one layer's fills and lines are drawn.
#[derive(Clone, PartialEq)]
pub enum DrawMethod {
    /// As meshes. This serves both the `hybrid` and the `volumes` overlay.
    Hybrid(HybridOptions),
    /// By a search for each pixel.
    Deferred(RadiiSource, IndexTuning),
}

/// The settings that meshes of fills and lines are built for.
#[derive(Clone, PartialEq)]
pub struct HybridOptions {
    /// `None` if everything is drawn at full detail, which needs no simplified meshes and no far texture.
    pub epsilon_m: Option<f64>,
    /// Rounded up to a power of two, so that dragging its slider seldom rebuilds anything.
    pub exaggeration: f64,
    /// The arcs that keep full detail, in ascending order.
    pub focused_arcs: Arc<[u32]>,
}

/// The parameters of the deferred overlay's index. They trade memory for speed.
#[derive(Resource, Clone, Copy, Debug, PartialEq)]
pub struct IndexTuning {
    /// A pixel searches a cell that is between this many pixels wide and twice as many.
    pub cell_px: f64,
    /// A cell is not subdivided if a pixel takes no more than about this many steps in it, however near the camera is.
    pub leaf_steps: u32,
    /// Lines keep their full width until a pixel covers this many times more ground than it would head-on.
    pub max_stretch: f64,
}

impl Default for IndexTuning {
    fn default() -> Self {
        Self { cell_px: 2.0, leaf_steps: 28, max_stretch: 5.0 }
    }
}

impl IndexTuning {
    fn clamped(self) -> Self {
        Self {
            cell_px: self.cell_px.max(1.0),
            leaf_steps: self.leaf_steps.max(4),
            max_stretch: self.max_stretch.max(1.0),
        }
    }
}

/// The resources that decide each layer's [`DrawMethod`].
#[derive(SystemParam)]
pub struct MethodChooser<'w> {
    settings: Res<'w, DrapeSettings>,
    thresholds: Res<'w, Thresholds>,
    focused: Res<'w, FocusedArcs>,
    refinements: Res<'w, Refinements>,
    tuning: Res<'w, IndexTuning>,
}

impl MethodChooser<'_> {
    /// Returns `None` while the deferred overlay waits for its refinement trees.
    ///
    /// A standalone layer is not simplified, so it is drawn as volumes under every overlay.
    pub fn choose(&self, geometry: &LayerGeometry, style: &Style) -> Option<DrawMethod> {
        let overlay = if geometry.map.is_simplified() { self.settings.overlay } else { OverlayMethod::Volumes };
        if overlay == OverlayMethod::Deferred {
            let radii = self.refinements.radii_for(geometry, style, &self.settings, &self.focused)?;
            return Some(DrawMethod::Deferred(radii, self.tuning.clamped()));
        }
        Some(DrawMethod::Hybrid(HybridOptions {
            epsilon_m: (overlay == OverlayMethod::Hybrid).then_some(self.thresholds.epsilon_m),
            exaggeration: self.settings.exaggeration.max(1.0).log2().ceil().exp2(),
            focused_arcs: self.focused.get(&geometry.map.topology),
        }))
    }
}
