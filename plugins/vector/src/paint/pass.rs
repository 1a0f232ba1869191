//! Records a camera's items into the paint.
//!
//! Strokes need a pass for their marks before that of the paint. Items go in runs, in which no two strokes share a
//! tile, and each run takes one pass of each kind. So many small layers cost about as much as one.
//! The buffer of scattered marks is cleared for each run, so a line never gathers the marks of its casing.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{PassKind, Target, ViewPassParam, cleared_depth, colour_attachment, read_only_depth};
use drape_shaders::{FILLS, STROKE_MASK as MARKS_SHADER};
use drape_terrain::ViewGround;
use wgpu::{
    CommandEncoder, CompareFunction, LoadOp, RenderPass, StencilFaceState, StencilOperation, StoreOp, TextureFormat,
};

use super::ground::{MarkedDepth, ground_depth, has_ground_pass, record_ground_pass};
use super::list::{PaintItem, Technique, ViewPaint, tiles_of};
use super::recorder::{MARKS, Recorder, draw_tiles, over_tiles};
use crate::paint::indices::Patterns;
use crate::paint::screen_tiles::ScreenTiles;

/// Beyond this share of the picture, clearing all of a texture is quicker than drawing zeros.
const LEAST_SHARE_TO_CLEAR: f32 = 0.2;

/// The passes of one camera's frame.
struct Painter<'a> {
    recorder: Recorder<'a>,
    items: &'a [PaintItem],
    is_paint_cleared: bool,
    /// Once the stencil is set up: where the last item to use it has left bits set.
    stale_stencil: Option<ScreenTiles>,
}

fn using(technique: Technique, items: &[PaintItem]) -> impl Iterator<Item = &PaintItem> {
    items.iter().filter(move |item| item.draw.technique() == technique)
}

impl Painter<'_> {
    fn size_px(&self) -> UVec2 {
        self.recorder.view.size_px.as_uvec2()
    }

    /// How many of the first `items` can share their passes.
    fn run_length(&self, items: &[PaintItem]) -> usize {
        let mut marked = ScreenTiles::none(self.size_px());
        for (index, item) in items.iter().enumerate().filter(|(_, item)| item.draw.technique() == Technique::Marks) {
            if marked.meets(&item.placement.tiles) {
                return index;
            }
            marked.unite(&item.placement.tiles);
        }
        items.len()
    }

    fn record_marks(&self, encoder: &mut CommandEncoder, run: &[PaintItem]) {
        let (recorder, tiles) = (&self.recorder, tiles_of(self.size_px(), using(Technique::Marks, run)));
        if tiles.is_empty() {
            return;
        }
        let scattering = || run.iter().filter(|item| item.draw.scatters());
        if scattering().next().is_some() {
            encoder.clear_buffer(&recorder.scattered_marks(), 0, None);
        }
        scattering().for_each(|item| item.draw.scatter(recorder, encoder, &item.placement));
        let (marks, clears_all) = (recorder.texture(MARKS), tiles.share() > LEAST_SHARE_TO_CLEAR);
        let (colours, depth) = ([Some(colour_attachment(&marks, clears_all))], read_only_depth(recorder.ground_depth));
        recorder.record(encoder, PassKind::Lines, &colours, Some(depth), |pass| {
            if !clears_all {
                let spec = over_tiles(MARKS_SHADER, "no_colour").target(MARKS.format, None);
                let spec = spec.depth(Target::GROUND_DEPTH.format, CompareFunction::Always, false);
                draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone())], &tiles);
            }
            using(Technique::Marks, run).for_each(|item| item.draw.mark(recorder, pass, &item.placement));
        });
    }

    fn record_paint(&mut self, encoder: &mut CommandEncoder, run: &[PaintItem]) {
        let uses = |technique| using(technique, run).next().is_some();
        let stencil = uses(Technique::Stencil).then(|| self.recorder.texture(stencil_target(&self.recorder)));
        let depth_format = stencil.as_ref().map_or(self.recorder.depth_format, |stencil| stencil.texture().format());
        let recorder =
            Recorder { depth_format, has_regions: self.recorder.has_regions && stencil.is_some(), ..self.recorder };
        let depth = match &stencil {
            Some(stencil) => stencil_attachment(stencil, self.stale_stencil.is_none()),
            None => read_only_depth(recorder.ground_depth),
        };
        let clears = !std::mem::replace(&mut self.is_paint_cleared, true);
        let paint = recorder.texture(Target::PAINT);
        let unlit = recorder.has_unlit.then(|| recorder.texture(Target::UNLIT));
        let regions = recorder.has_regions.then(|| recorder.texture(Target::REGIONS));
        let mut colours = vec![
            Some(colour_attachment(&paint, clears)),
            unlit.as_ref().map(|unlit| colour_attachment(unlit, clears)),
            regions.as_ref().map(|regions| colour_attachment(regions, self.stale_stencil.is_none())),
        ];
        while colours.pop_if(|last| last.is_none()).is_some() {}
        let name = match () {
            () if stencil.is_some() => PassKind::FillVolumes,
            () if uses(Technique::Search) => PassKind::Search,
            () => PassKind::Paint,
        };
        recorder.record(encoder, name, &colours, Some(depth), |pass| {
            if stencil.is_some() && self.stale_stencil.is_none() {
                copy_depth(&recorder, pass, &tiles_of(self.size_px(), self.items));
                self.stale_stencil = Some(ScreenTiles::none(self.size_px()));
            }
            for PaintItem { draw, placement } in run {
                if let Some(stale) = self.stale_stencil.as_mut().filter(|_| draw.technique() == Technique::Stencil) {
                    if stale.meets(&placement.tiles) {
                        zero_stencil(&recorder, pass, stale);
                        *stale = ScreenTiles::none(recorder.view.size_px.as_uvec2());
                    }
                    stale.unite(&placement.tiles);
                }
                draw.paint(&recorder, pass, placement);
            }
        });
    }
}

fn stencil_target(recorder: &Recorder) -> Target {
    let has_float_depth = recorder.gpu.device.features().contains(wgpu::Features::DEPTH32FLOAT_STENCIL8);
    let format = if has_float_depth { TextureFormat::Depth32FloatStencil8 } else { TextureFormat::Depth24PlusStencil8 };
    Target { name: "stencil", format }
}

fn stencil_attachment(view: &wgpu::TextureView, clears: bool) -> wgpu::RenderPassDepthStencilAttachment<'_> {
    let load = if clears { LoadOp::Clear(0) } else { LoadOp::Load };
    let stencil_ops = Some(wgpu::Operations { load, store: StoreOp::Store });
    let kept = Some(wgpu::Operations { load: LoadOp::Load, store: StoreOp::Store });
    let cleared = cleared_depth(view);
    wgpu::RenderPassDepthStencilAttachment {
        view,
        stencil_ops,
        depth_ops: if clears { cleared.depth_ops } else { kept },
    }
}

fn copy_depth(recorder: &Recorder, pass: &mut RenderPass, tiles: &ScreenTiles) {
    let spec = recorder.testing(over_tiles(FILLS, "copy_depth"), CompareFunction::Always).depth(
        recorder.depth_format,
        CompareFunction::Always,
        true,
    );
    draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone()), recorder.ground_binding()], tiles);
}

fn zero_stencil(recorder: &Recorder, pass: &mut RenderPass, tiles: &ScreenTiles) {
    let zeroing = StencilFaceState { pass_op: StencilOperation::Zero, ..StencilFaceState::IGNORE };
    let spec = recorder.testing(over_tiles(FILLS, "no_output"), CompareFunction::Always);
    let spec = spec.stencil(wgpu::StencilState { front: zeroing, back: zeroing, read_mask: 0, write_mask: 0xFF });
    draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone())], tiles);
}

pub fn paint_pass(
    camera: ViewPassParam,
    own: ViewQuery<(&ViewPaint, &ViewGround, Option<&MarkedDepth>)>,
    patterns: Res<Patterns>,
    mut context: RenderContext,
) {
    let ((paint, &ground, marked), camera) = (own.into_inner(), camera.open());
    // The app's lights reach the DEM through the composite, painted or not.
    if paint.is_empty() && !(camera.view.is_lit && ground == ViewGround::Dem) {
        return;
    }
    let encoder = context.command_encoder();
    if has_ground_pass(&camera, ground) {
        record_ground_pass(&camera, encoder, ground, marked.copied());
    }
    let recorder = Recorder {
        camera: &camera,
        patterns: &patterns,
        ground_depth: &ground_depth(&camera, ground),
        depth_format: Target::GROUND_DEPTH.format,
        has_unlit: paint.has_unlit(),
        has_regions: paint.has_regions(camera.view),
    };
    let mut rest = &paint.0.items[..];
    let mut painter = Painter { recorder, items: rest, is_paint_cleared: false, stale_stencil: None };
    while !rest.is_empty() || !painter.is_paint_cleared {
        let run;
        (run, rest) = rest.split_at(painter.run_length(rest));
        painter.record_marks(encoder, run);
        painter.record_paint(encoder, run);
    }
}
