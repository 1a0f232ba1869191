//! The passes that write marks: lines, the cells round them, and the heatmap.

use drape_shaders::{DEFERRED, STROKES};
use drape_view::{OVER, PipelineSpec};
use wgpu::{
    BlendComponent, BlendFactor, BlendOperation, BlendState, Buffer, CommandEncoder, CompareFunction, RenderPass,
};

use super::scratch::MARKS_FORMAT;
use super::{Brush, LIT, SCENE_DEPTH, texture};
use crate::coats::{Marks, Mesh};
use crate::deferred::Search;
use crate::lattice::{LayerUniform, NO_TINT};
use crate::records::Draws;

fn combine(operation: BlendOperation) -> Option<BlendState> {
    let both = BlendComponent { src_factor: BlendFactor::One, dst_factor: BlendFactor::One, operation };
    Some(BlendState { color: both, alpha: both })
}

fn volumes() -> PipelineSpec {
    PipelineSpec::new(STROKES, "volume_vertex", "volume_fragment")
        .target(MARKS_FORMAT, combine(BlendOperation::Max))
        .cull(wgpu::Face::Front)
        .depth(SCENE_DEPTH, CompareFunction::Less, false)
}

fn quads(vertex: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec::new(STROKES, vertex, fragment).target(MARKS_FORMAT, combine(BlendOperation::Max)).depth(
        SCENE_DEPTH,
        CompareFunction::GreaterEqual,
        false,
    )
}

impl Brush<'_> {
    fn mark(&self, encoder: &mut CommandEncoder, name: &'static str, draw: impl FnOnce(&mut RenderPass)) {
        self.fresh_pass(encoder, name, &self.scratch.marks, self.read_only_depth(), draw);
    }

    pub(super) fn stroke(&self, encoder: &mut CommandEncoder, marks: &Marks, paints: &Buffer, is_dashed: bool) {
        let paints = (3, paints.as_entire_binding());
        let shared = [&self.basics()[..], &[paints.clone(), self.depth()]].concat();
        match marks {
            Marks::Meshes(levels, meshes) => self.mark(encoder, "lines", |pass| {
                for (level, draws) in (0..).zip(&levels[..]).filter(|(_, draws)| !draws.is_empty()) {
                    let own = self.coat.uniform;
                    let tinted = (own.tint != NO_TINT).then(|| self.upload(LayerUniform { tint: level, ..own }));
                    let uniform = (1, tinted.as_ref().unwrap_or(&self.uniform).as_entire_binding());
                    let bindings = [self.stage.camera(), uniform, paints.clone(), self.depth()];
                    let (spec, pattern, bindings) = match meshes[level as usize] {
                        Mesh::Ribbon => {
                            (quads("ribbon_vertex", "ribbon_fragment"), &self.scratch.quads, &bindings[..3])
                        }
                        Mesh::Silhouette => {
                            (quads("silhouette_vertex", "volume_fragment"), &self.scratch.quads, &bindings[..])
                        }
                        Mesh::Volume => (volumes(), &self.scratch.boxes, &bindings[..]),
                    };
                    self.meshes(pass, &spec.switch("IS_DASHED", is_dashed), (draws, pattern), bindings, true);
                }
            }),
            Marks::Search(search) => self.mark(encoder, "search", |pass| {
                let spec = search.stroke_spec().switch("IS_DASHED", is_dashed).target(MARKS_FORMAT, None);
                self.over_ground(pass, spec, shared.iter().cloned().chain(search.bindings()));
            }),
        }
        let bindings = shared.into_iter().chain([texture(5, &self.scratch.marks)]);
        self.scene_pass(encoder, |pass| self.over_ground(pass, self.composite("stroke_fragment", LIT), bindings));
    }

    pub(super) fn cells(&self, encoder: &mut CommandEncoder, draws: &Draws, paints: &Buffer) {
        let bindings = [&self.basics()[..], &[(3, paints.as_entire_binding()), self.depth()]].concat();
        self.mark(encoder, "lines", |pass| {
            self.meshes(pass, &volumes().switch("IS_CONE", true), (draws, &self.scratch.boxes), &bindings, true);
        });
        self.show_marks(encoder, "cell_fragment");
    }

    pub(super) fn heat(&self, encoder: &mut CommandEncoder, searches: &[(LayerUniform, Search, Option<Buffer>)]) {
        self.mark(encoder, "search", |pass| {
            for (uniform, search, paints) in searches {
                let (uniform, fills) =
                    (self.upload(*uniform), PipelineSpec::new(DEFERRED, "whole_view", "fill_fragment"));
                let spec = if paints.is_some() { search.stroke_spec() } else { fills };
                let spec = spec.switch("IS_HEAT", true).target(MARKS_FORMAT, combine(BlendOperation::Add));
                let own = [self.stage.camera(), (1, uniform.as_entire_binding()), self.depth()];
                let paints = paints.iter().map(|paints| (3, paints.as_entire_binding()));
                self.over_ground(pass, spec, own.into_iter().chain(paints).chain(search.bindings()));
            }
        });
        self.show_marks(encoder, "heat_fragment");
    }

    fn show_marks(&self, encoder: &mut CommandEncoder, fragment: &'static str) {
        let bindings = [texture(5, &self.scratch.marks)];
        self.scene_pass(encoder, |pass| self.over_ground(pass, self.composite(fragment, OVER), bindings));
    }

    pub(super) fn stroke_wires(&self, encoder: &mut CommandEncoder, levels: &[Draws], paints: &Buffer) {
        let spec = self.wires(STROKES, "volume_vertex").switch("IS_WIRE", true);
        let bindings = [&self.basics()[..], &[(3, paints.as_entire_binding())]].concat();
        self.scene_pass(encoder, |pass| {
            for draws in levels {
                self.meshes(pass, &spec, (draws, &self.scratch.box_edges), &bindings, true);
            }
        });
    }
}
