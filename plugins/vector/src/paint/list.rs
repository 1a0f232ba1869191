//! The list of draws that one camera makes in a frame, and the traits that the features implement to be on it.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use drape_render::View;
use drape_style::Quality;
use wgpu::{CommandEncoder, RenderPass};

use super::recorder::Recorder;
use super::screen_tiles::ScreenTiles;
use super::uniform::LayerUniform;

/// How a draw finds its pixels. This decides which passes it takes part in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Technique {
    /// It needs nothing but the ground's depth.
    Direct,
    /// Like `Direct`, but its time is counted as that of the deferred overlay's search.
    Search,
    /// It first draws into the stroke mask.
    StrokeMask,
    /// It counts in the stencil. It must leave every bit zero except the top one.
    Stencil,
}

/// Something that is drawn into the paint.
pub trait PaintDraw: Send + Sync {
    fn technique(&self) -> Technique;

    /// Whether part of its stroke mask comes from a compute shader.
    fn uses_scatter(&self) -> bool {
        false
    }

    /// Runs that compute shader, before the pass of the stroke mask.
    fn scatter(&self, _recorder: &Recorder, _encoder: &mut CommandEncoder, _placement: &Placement) {}

    /// Draws into the stroke mask. It must stay within the placement's tiles.
    fn draw_mask(&self, _recorder: &Recorder, _pass: &mut RenderPass, _placement: &Placement) {}

    /// Blends its colours into the paint.
    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement);
}

/// Something that is drawn over the scene, after the composite.
pub trait SceneDraw: Send + Sync {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass);
}

/// Where a [`PaintDraw`] lies, on the map and on screen.
pub struct Placement {
    pub uniform: LayerUniform,
    pub tiles: ScreenTiles,
}

pub struct PaintItem {
    pub draw: Box<dyn PaintDraw>,
    pub placement: Placement,
}

/// Draws, from the bottom up.
#[derive(Default)]
pub struct PaintList {
    pub(super) items: Vec<PaintItem>,
    pub(super) over_scene: Vec<Box<dyn SceneDraw>>,
    /// How many of the map's vertices are drawn as meshes or markers.
    pub vertex_count: usize,
}

impl PaintList {
    /// Adds a draw on top of the paint so far, unless it touches no tiles.
    pub fn push(&mut self, draw: impl PaintDraw + 'static, uniform: LayerUniform, tiles: ScreenTiles) {
        if !tiles.is_empty() {
            self.items.push(PaintItem { draw: Box::new(draw), placement: Placement { uniform, tiles } });
        }
    }

    /// Adds a draw that only removes paint, and so needs no tiles to be composited.
    pub fn push_eraser(&mut self, draw: impl PaintDraw + 'static, uniform: LayerUniform, view: &View) {
        let placement = Placement { uniform, tiles: ScreenTiles::empty(view) };
        self.items.push(PaintItem { draw: Box::new(draw), placement });
    }

    pub fn push_over_scene(&mut self, draw: impl SceneDraw + 'static) {
        self.over_scene.push(Box::new(draw));
    }
}

/// The tiles that any of `items` touches.
pub fn touched_tiles<'a>(view: &View, items: impl IntoIterator<Item = &'a PaintItem>) -> ScreenTiles {
    let mut tiles = ScreenTiles::empty(view);
    for item in items {
        tiles.union_with(&item.placement.tiles);
    }
    tiles
}

/// What one camera draws of the layers in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewPaint(pub(super) Arc<PaintList>);

impl ViewPaint {
    /// How many of the map's vertices are drawn as meshes or markers.
    pub fn vertices(&self) -> usize {
        self.0.vertex_count
    }

    /// Whether nothing is drawn into the paint.
    pub fn is_empty(&self) -> bool {
        self.0.items.is_empty()
    }

    /// Whether any of the paint ignores lighting, so that [`Target::UNLIT`](drape_render::Target::UNLIT) is written.
    pub fn has_unlit(&self) -> bool {
        self.0.items.iter().any(|item| item.placement.uniform.unlit > 0.0)
    }

    /// Whether there are near fills to smooth, so that [`Target::REGIONS`](drape_render::Target::REGIONS) is written.
    pub(crate) fn has_regions(&self, view: &View) -> bool {
        view.quality != Quality::Fast && self.0.items.iter().any(|item| item.draw.technique() == Technique::Stencil)
    }
}
