//! What one camera paints in a frame, from the bottom up.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use drape_render::View;
use drape_style::Quality;
use wgpu::{CommandEncoder, RenderPass};

use super::recorder::Recorder;
use crate::mesh::lattice::LayerUniform;
use crate::paint::screen_tiles::ScreenTiles;

/// How a draw finds its pixels, which decides the passes that it is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Technique {
    /// It needs nothing but the ground's depth.
    Direct,
    /// The same, but its time counts as that of a search.
    Search,
    /// It first writes marks.
    Marks,
    /// It counts in the stencil, and leaves that zero but for the top bit.
    Stencil,
}

/// One kind of thing that goes into the paint.
pub trait PaintDraw: Send + Sync {
    fn technique(&self) -> Technique;

    /// Whether some of its marks come from a compute shader.
    fn scatters(&self) -> bool {
        false
    }

    /// Runs that, before the pass of marks.
    fn scatter(&self, _: &Recorder, _: &mut CommandEncoder, _: &Placement) {}

    /// Writes its marks, within the item's tiles.
    fn mark(&self, _: &Recorder, _: &mut RenderPass, _: &Placement) {}

    /// Blends its colours into the paint.
    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement);
}

/// One kind of thing that goes over the scene after the composite.
pub trait SceneDraw: Send + Sync {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass);
}

/// Where an item lies, on the map and on screen.
pub struct Placement {
    pub uniform: LayerUniform,
    pub tiles: ScreenTiles,
}

pub struct PaintItem {
    pub draw: Box<dyn PaintDraw>,
    pub placement: Placement,
}

#[derive(Default)]
pub struct PaintList {
    pub items: Vec<PaintItem>,
    pub over_scene: Vec<Box<dyn SceneDraw>>,
    /// How many of the map's vertices are drawn as meshes or markers.
    pub vertices: usize,
}

impl PaintList {
    /// Adds an item on top, unless it is out of view.
    pub fn push(&mut self, draw: impl PaintDraw + 'static, uniform: LayerUniform, tiles: ScreenTiles) {
        if !tiles.is_empty() {
            self.items.push(PaintItem { draw: Box::new(draw), placement: Placement { uniform, tiles } });
        }
    }
}

/// The tiles that any of `items` touches.
pub fn tiles_of<'a>(size_px: UVec2, items: impl IntoIterator<Item = &'a PaintItem>) -> ScreenTiles {
    let mut all = ScreenTiles::none(size_px);
    items.into_iter().for_each(|item| all.unite(&item.placement.tiles));
    all
}

/// What one camera draws of the layers in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewPaint(pub(crate) Arc<PaintList>);

impl ViewPaint {
    /// How many of the map's vertices are drawn as meshes or markers.
    pub fn vertices(&self) -> usize {
        self.0.vertices
    }

    /// Whether nothing goes into the paint.
    pub fn is_empty(&self) -> bool {
        self.0.items.is_empty()
    }

    /// Whether it has near fills to smooth, so that [`Target::REGIONS`](drape_render::Target::REGIONS) is written.
    pub(crate) fn has_regions(&self, view: &View) -> bool {
        view.quality != Quality::Fast && self.0.items.iter().any(|item| item.draw.technique() == Technique::Stencil)
    }

    /// Whether any of it takes no light, so that [`Target::UNLIT`](drape_render::Target::UNLIT) is written.
    pub fn has_unlit(&self) -> bool {
        self.0.items.iter().any(|item| item.placement.uniform.unlit > 0.0)
    }
}
