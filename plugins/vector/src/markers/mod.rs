//! Points, as markers that face the camera. `markers.wgsl` says how they keep their place among the layers.

pub(crate) mod build;

use drape_render::{Binding, Bindings, DataTexture, PipelineSpec, Target, View};
use drape_shaders::{MARKERS, MARKERS_MULTISAMPLED};
use wgpu::{BlendComponent, BlendFactor, BlendState, CompareFunction, RenderPass, TextureView};

use crate::markers::build::Markers;
use crate::mesh::lattice::LayerUniform;
use crate::mesh::vertices::Draws;
use crate::paint::list::{PaintDraw, PaintItem, PaintList, Placement, SceneDraw, Technique};
use crate::paint::recorder::{Meshes, Recorder};
use crate::paint::screen_tiles::ScreenTiles;

const FADE: BlendComponent = BlendComponent { src_factor: BlendFactor::Zero, ..BlendComponent::OVER };
const ERASE: BlendState = BlendState { color: FADE, alpha: FADE };

/// The points of one layer.
#[derive(Clone)]
pub struct MarkerDraw {
    draws: Draws,
    paints: DataTexture,
    uniform: LayerUniform,
    /// How many items of the paint are under it.
    place: usize,
    is_under_paint: bool,
}

impl MarkerDraw {
    /// Those of a layer that has just been added to `list`, if it has any.
    pub fn new(list: &PaintList, markers: &Markers, view: &View, uniform: LayerUniform) -> Option<Self> {
        let (draws, paints) = (markers.select(view), markers.paints.clone());
        (!draws.is_empty()).then_some(Self { draws, paints, uniform, place: list.items.len(), is_under_paint: false })
    }

    /// Adds the markers of all layers, from the bottom up, once `list` has all their paint.
    pub fn queue_all(mut all: Vec<Self>, list: &mut PaintList, view: &View) {
        let painted = list.items.len();
        for markers in all.iter_mut().rev().filter(|markers| markers.place < painted) {
            markers.is_under_paint = true;
            let placement = Placement { uniform: markers.uniform, tiles: ScreenTiles::none(view.size_px.as_uvec2()) };
            list.items.insert(markers.place, PaintItem { draw: Box::new(markers.clone()), placement });
        }
        for markers in all {
            list.vertices += markers.draws.count();
            list.over_scene.push(Box::new(markers));
        }
    }

    fn spec(recorder: &Recorder, fragment: &'static str) -> PipelineSpec {
        PipelineSpec::new(if recorder.samples > 1 { MARKERS_MULTISAMPLED } else { MARKERS }, "marker_vertex", fragment)
    }

    fn record(&self, recorder: &Recorder, pass: &mut RenderPass, spec: &PipelineSpec, mut bindings: Bindings) {
        bindings.extend(recorder.scene_bindings(self.uniform));
        bindings.push((3, self.paints.binding()));
        bindings.push((5, Binding::Texture(TextureView::clone(recorder.depth.view()))));
        let discs = Meshes { draws: &self.draws, pattern: &recorder.patterns.quads, has_alongs: false };
        recorder.draw_meshes(pass, spec, &bindings, discs);
    }
}

impl PaintDraw for MarkerDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, _: &Placement) {
        let spec = recorder.blending_into_paint(Self::spec(recorder, "erase_fragment"), ERASE, CompareFunction::Always);
        self.record(recorder, pass, &spec, Vec::new());
    }
}

impl SceneDraw for MarkerDraw {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec = recorder.over_scene(Self::spec(recorder, "marker_fragment"), CompareFunction::Always);
        let paint = (6, Binding::Texture(recorder.texture(Target::PAINT)));
        self.record(recorder, pass, &spec.switch("IS_UNDER_PAINT", self.is_under_paint), vec![paint]);
    }
}
