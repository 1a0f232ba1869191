//! Paints a layer by searching its index for each pixel.

use drape_render::{Bindings, DataTexture, Inspection, PipelineSpec, View};
use drape_shaders::DEFERRED;
use drape_style::Style;
use wgpu::{BlendOperation, CompareFunction, RenderPass};

use crate::build::snapshot::LayerResources;
use crate::deferred::build::{Deferred, Search};
use crate::mesh::footprint::Footprint;
use crate::mesh::lattice::LayerUniform;
use crate::paint::list::{PaintDraw, PaintList, Placement, Technique};
use crate::paint::recorder::{Recorder, draw_tiles, over_tiles, to_marks};
use crate::paint::screen_tiles::ScreenTiles;
use crate::pyramid::FarCrowd;

#[derive(Clone, Copy, PartialEq)]
enum Sought {
    Fills,
    Patterns,
    Strokes { is_dashed: bool, is_limited: bool },
}

#[derive(Clone)]
struct SearchDraw {
    search: Search,
    sought: Sought,
    paints: DataTexture,
    crowd: Option<FarCrowd>,
}

impl SearchDraw {
    fn specialised(&self, spec: PipelineSpec) -> PipelineSpec {
        spec.switch("HAS_ONE_WIDTH", self.search.has_one_width)
            .switch("IS_DASHED", matches!(self.sought, Sought::Strokes { is_dashed: true, .. }))
            .switch("HAS_DISTANCES", matches!(self.sought, Sought::Strokes { is_limited: true, .. }))
            .switch("IS_PATTERN", self.sought == Sought::Patterns)
            .switch("IS_CROWD", self.crowd.is_some())
    }

    fn bindings(&self, recorder: &Recorder, uniform: LayerUniform) -> Bindings {
        let mut bindings = recorder.ground_bindings(uniform);
        bindings.extend(self.search.bindings());
        bindings.push((3, self.paints.binding()));
        bindings
    }
}

impl PaintDraw for SearchDraw {
    fn technique(&self) -> Technique {
        Technique::Search
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let mut bindings = self.bindings(recorder, *uniform);
        let fragment = match (self.sought, &self.crowd) {
            (Sought::Strokes { .. }, _) => "stroke_fragment",
            (Sought::Patterns, _) | (Sought::Fills, None) => "fill_fragment",
            (Sought::Fills, Some(crowd)) => {
                bindings.extend(crowd.bindings.iter().cloned());
                "crowd_fill_fragment"
            }
        };
        draw_tiles(recorder, pass, self.specialised(recorder.painting(DEFERRED, fragment)), bindings, tiles);
    }
}

/// The work of all searches, added up.
#[derive(Default)]
pub struct Heatmap(Vec<(SearchDraw, LayerUniform)>);

impl Heatmap {
    pub fn queue(self, list: &mut PaintList, view: &View) {
        if let Some(&(_, uniform)) = self.0.first() {
            list.push(self, LayerUniform { opacity: 1.0, unlit: 1.0, ..uniform }, ScreenTiles::all(view));
        }
    }
}

impl PaintDraw for Heatmap {
    fn technique(&self) -> Technique {
        Technique::Marks
    }

    fn mark(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        for (draw, uniform) in &self.0 {
            let fragment = if matches!(draw.sought, Sought::Strokes { .. }) {
                "stroke_heat_fragment"
            } else {
                "fill_heat_fragment"
            };
            let spec = to_marks(over_tiles(DEFERRED, fragment), BlendOperation::Add, CompareFunction::Less);
            draw_tiles(recorder, pass, draw.specialised(spec), draw.bindings(recorder, *uniform), &placement.tiles);
        }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        recorder.paint_marks(pass, "heat_fragment", placement.uniform, &placement.tiles);
    }
}

/// A layer, as a frame sees it.
pub struct SearchedLayer<'a> {
    pub index: &'a Deferred,
    pub resources: &'a LayerResources,
    pub footprint: &'a Footprint,
    pub far: Option<&'a FarCrowd>,
    pub style: &'a Style,
}

impl SearchedLayer<'_> {
    pub fn queue(&self, list: &mut PaintList, heatmap: &mut Heatmap, view: &View, inspection: &Inspection) {
        let styled = &self.resources.styled;
        let mut uniform = self.index.uniform(view, inspection.lens).styled(self.style);
        if let Some(crowd) = self.far {
            crowd.place(view, &mut uniform);
            // A search for fills blends the pyramid in by itself.
            if self.index.fills.is_none() {
                let pyramid = crowd.draw(view, &self.footprint.fills);
                let tiles = pyramid.tiles.clone();
                list.push(pyramid, uniform, tiles);
            }
        }
        let mut add = |draw: SearchDraw, uniform: LayerUniform, tiles| {
            if inspection.heatmap && uniform.first_paint == 0 {
                heatmap.0.push((draw.clone(), uniform));
            }
            list.push(draw, uniform, tiles);
        };
        let draw = |search: &Search, sought, paints: &DataTexture| SearchDraw {
            search: search.clone(),
            sought,
            paints: paints.clone(),
            crowd: self.far.cloned(),
        };
        for (search, sought) in [(&self.index.fills, Sought::Fills), (&self.index.patterns, Sought::Patterns)] {
            if let Some(search) = search {
                let tiles = ScreenTiles::covering(view, &self.footprint.fills, 0.0);
                add(draw(search, sought, &self.resources.pattern_paints), uniform, tiles);
            }
        }
        let Some(search) = &self.index.strokes else { return };
        let tiles = ScreenTiles::covering(view, &self.footprint.strokes, styled.reach().pixels);
        for pass in styled.stroke_passes() {
            let sought = Sought::Strokes { is_dashed: pass.is_dashed, is_limited: styled.has_limited_strokes() };
            add(draw(search, sought, &self.resources.stroke_paints), uniform.for_strokes(pass), tiles.clone());
        }
    }
}
