//! Records the searches of the deferred overlay.

use drape_render::{Bindings, PipelineSpec};
use drape_shaders::{DEFERRED, STROKE_MASK};
use wgpu::{BlendOperation, CompareFunction, RenderPass};

use super::build::Search;
use crate::paint::{
    LayerUniform, PaintDraw, Placement, Recorder, Technique, draw_tiles, into_stroke_mask, tile_pipeline,
};
use crate::pyramid::PyramidView;

/// What a search looks for.
#[derive(Clone, Copy, PartialEq)]
pub enum SearchKind {
    Fills,
    Patterns,
    Strokes {
        is_dashed: bool,
        /// Whether any stroke is limited to a range of distances.
        has_distances: bool,
    },
}

/// Paints one quadtree of a layer, by searching it for each pixel.
#[derive(Clone)]
pub struct SearchDraw {
    pub search: Search,
    pub kind: SearchKind,
    /// The layer's pyramid, if it is dense.
    pub pyramid: Option<PyramidView>,
}

impl SearchDraw {
    fn specialise(&self, spec: PipelineSpec) -> PipelineSpec {
        spec.switch("HAS_ONE_WIDTH", self.search.has_one_width)
            .switch("IS_DASHED", matches!(self.kind, SearchKind::Strokes { is_dashed: true, .. }))
            .switch("HAS_DISTANCES", matches!(self.kind, SearchKind::Strokes { has_distances: true, .. }))
            .switch("IS_PATTERN", self.kind == SearchKind::Patterns)
            .switch("IS_DENSE", self.pyramid.is_some())
    }

    fn bindings(&self, recorder: &Recorder, uniform: LayerUniform) -> Bindings {
        let mut bindings = recorder.ground_bindings(uniform);
        bindings.extend(self.search.bindings());
        bindings
    }
}

impl PaintDraw for SearchDraw {
    fn technique(&self) -> Technique {
        Technique::Search
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let mut bindings = self.bindings(recorder, *uniform);
        let fragment = match (self.kind, &self.pyramid) {
            (SearchKind::Strokes { .. }, _) => "stroke_fragment",
            (SearchKind::Patterns, _) | (SearchKind::Fills, None) => "fill_fragment",
            (SearchKind::Fills, Some(pyramid)) => {
                bindings.extend_from_slice(&pyramid.bindings);
                "dense_fill_fragment"
            }
        };
        draw_tiles(recorder, pass, self.specialise(recorder.ground_pipeline(DEFERRED, fragment)), bindings, tiles);
    }
}

/// Repeats some searches, adds up their steps in the stroke mask, and paints the sum as a heatmap.
pub struct HeatmapDraw(pub Vec<(SearchDraw, LayerUniform)>);

impl PaintDraw for HeatmapDraw {
    fn technique(&self) -> Technique {
        Technique::StrokeMask
    }

    fn draw_mask(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        for (draw, uniform) in &self.0 {
            let fragment = match draw.kind {
                SearchKind::Strokes { .. } => "stroke_heat_fragment",
                SearchKind::Fills | SearchKind::Patterns => "fill_heat_fragment",
            };
            let spec = into_stroke_mask(tile_pipeline(DEFERRED, fragment), BlendOperation::Add, CompareFunction::Less);
            draw_tiles(recorder, pass, draw.specialise(spec), draw.bindings(recorder, *uniform), &placement.tiles);
        }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let spec = recorder.ground_pipeline(STROKE_MASK, "heat_fragment");
        draw_tiles(recorder, pass, spec, recorder.stroke_mask_bindings(*uniform), tiles);
    }
}
