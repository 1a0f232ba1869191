//! Records a camera's draws into the paint.
//!
//! Strokes need a pass for their mask before the pass that paints them. So the draws are split into *runs* in which no
//! two strokes share a screen tile, and each run takes one pass of each kind. Many small layers therefore cost about as
//! much as one. The scatter buffer is cleared for each run, so that a line never picks up the mask of its casing.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{PassKind, Target, ViewPassParam, cleared_depth, colour_attachment, read_only_depth};
use drape_shaders::FILLS;
use drape_terrain::ViewGround;
use wgpu::{
    CommandEncoder, CompareFunction, LoadOp, RenderPass, StencilFaceState, StencilOperation, StoreOp, TextureFormat,
};

use super::ground::{MarkedDepth, ground_depth, needs_ground_pass, record_ground_pass};
use super::indices::IndexBuffers;
use super::list::{PaintItem, Technique, ViewPaint, touched_tiles};
use super::recorder::{Recorder, STROKE_MASK, draw_tiles, tile_pipeline};
use super::screen_tiles::ScreenTiles;

/// Above this fraction of the screen, clearing a whole texture is faster than drawing zeros into part of it.
const MIN_FRACTION_TO_CLEAR: f32 = 0.2;

pub fn paint_pass(
    camera: ViewPassParam,
    view: ViewQuery<(&ViewPaint, &ViewGround, Option<&MarkedDepth>)>,
    shapes: Res<IndexBuffers>,
    mut context: RenderContext,
) {
    let (paint, &ground, marked) = view.into_inner();
    let camera = camera.open();
    // The app's lights reach the DEM through the composite, so that needs its inputs even if nothing is painted.
    let is_lit_dem = camera.view.is_lit && ground == ViewGround::Dem;
    if paint.is_empty() && !is_lit_dem {
        return;
    }

    let encoder = context.command_encoder();
    if needs_ground_pass(&camera, ground) {
        record_ground_pass(&camera, encoder, ground, marked.copied());
    }
    let recorder = Recorder {
        camera: &camera,
        shapes: &shapes,
        ground_depth: &ground_depth(&camera, ground),
        depth_format: Target::GROUND_DEPTH.format,
        has_unlit: paint.has_unlit(),
        has_regions: paint.has_regions(camera.view),
    };
    let mut remaining = &paint.0.items[..];
    let mut painter = Painter { recorder, all_items: remaining, is_paint_cleared: false, dirty_stencil: None };
    while !remaining.is_empty() || !painter.is_paint_cleared {
        let (run, rest) = remaining.split_at(painter.run_length(remaining));
        painter.record_stroke_mask(encoder, run);
        painter.record_paint(encoder, run);
        remaining = rest;
    }
}

/// The state that carries over from one run to the next.
struct Painter<'a> {
    recorder: Recorder<'a>,
    all_items: &'a [PaintItem],
    is_paint_cleared: bool,
    /// The tiles in which earlier draws have left stencil bits set. `None` until the stencil is first used.
    dirty_stencil: Option<ScreenTiles>,
}

fn with_technique(items: &[PaintItem], technique: Technique) -> impl Iterator<Item = &PaintItem> {
    items.iter().filter(move |item| item.draw.technique() == technique)
}

impl Painter<'_> {
    /// How many of the first `items` can share their passes.
    fn run_length(&self, items: &[PaintItem]) -> usize {
        let mut masked = ScreenTiles::empty(self.recorder.view);
        for (index, item) in items.iter().enumerate() {
            if item.draw.technique() == Technique::StrokeMask {
                if masked.intersects(&item.placement.tiles) {
                    return index;
                }
                masked.union_with(&item.placement.tiles);
            }
        }
        items.len()
    }

    fn record_stroke_mask(&self, encoder: &mut CommandEncoder, run: &[PaintItem]) {
        let recorder = &self.recorder;
        let tiles = touched_tiles(recorder.view, with_technique(run, Technique::StrokeMask));
        if tiles.is_empty() {
            return;
        }
        if run.iter().any(|item| item.draw.uses_scatter()) {
            encoder.clear_buffer(&recorder.scatter_buffer(), 0, None);
        }
        for item in run.iter().filter(|item| item.draw.uses_scatter()) {
            item.draw.scatter(recorder, encoder, &item.placement);
        }

        let mask = recorder.texture(STROKE_MASK);
        let clears_whole_mask = tiles.screen_fraction() > MIN_FRACTION_TO_CLEAR;
        let colours = [Some(colour_attachment(&mask, clears_whole_mask))];
        recorder.record(encoder, PassKind::Lines, &colours, Some(read_only_depth(recorder.ground_depth)), |pass| {
            if !clears_whole_mask {
                let spec = tile_pipeline(drape_shaders::STROKE_MASK, "clear_fragment")
                    .target(STROKE_MASK.format, None)
                    .depth(Target::GROUND_DEPTH.format, CompareFunction::Always, false);
                draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone())], &tiles);
            }
            for item in with_technique(run, Technique::StrokeMask) {
                item.draw.draw_mask(recorder, pass, &item.placement);
            }
        });
    }

    fn record_paint(&mut self, encoder: &mut CommandEncoder, run: &[PaintItem]) {
        let uses = |technique| with_technique(run, technique).next().is_some();
        let is_first_stencil_use = self.dirty_stencil.is_none();
        let stencil = uses(Technique::Stencil).then(|| self.recorder.texture(stencil_target(&self.recorder)));
        let (recorder, depth, kind) = match &stencil {
            Some(stencil) => (
                Recorder { depth_format: stencil.texture().format(), ..self.recorder },
                stencil_attachment(stencil, is_first_stencil_use),
                PassKind::FillVolumes,
            ),
            None => (
                Recorder { has_regions: false, ..self.recorder },
                read_only_depth(self.recorder.ground_depth),
                if uses(Technique::Search) { PassKind::Search } else { PassKind::Paint },
            ),
        };

        let clears_paint = !self.is_paint_cleared;
        self.is_paint_cleared = true;
        let paint = recorder.texture(Target::PAINT);
        let unlit = recorder.has_unlit.then(|| recorder.texture(Target::UNLIT));
        let regions = recorder.has_regions.then(|| recorder.texture(Target::REGIONS));
        let mut colours = vec![
            Some(colour_attachment(&paint, clears_paint)),
            unlit.as_ref().map(|unlit| colour_attachment(unlit, clears_paint)),
            regions.as_ref().map(|regions| colour_attachment(regions, is_first_stencil_use)),
        ];
        // The pipelines list no unused targets at the end, and the pass has to match them.
        while colours.pop_if(|last| last.is_none()).is_some() {}

        recorder.record(encoder, kind, &colours, Some(depth), |pass| {
            if stencil.is_some() && is_first_stencil_use {
                copy_ground_depth(&recorder, pass, &touched_tiles(recorder.view, self.all_items));
            }
            for PaintItem { draw, placement } in run {
                if draw.technique() == Technique::Stencil {
                    self.prepare_stencil(&recorder, pass, &placement.tiles);
                }
                draw.paint(&recorder, pass, placement);
            }
        });
    }

    /// Makes sure that the stencil is zero in `tiles`, and notes that the next draw will leave bits set there.
    fn prepare_stencil(&mut self, recorder: &Recorder, pass: &mut RenderPass, tiles: &ScreenTiles) {
        let dirty = self.dirty_stencil.get_or_insert_with(|| ScreenTiles::empty(recorder.view));
        if dirty.intersects(tiles) {
            clear_stencil(recorder, pass, dirty);
            *dirty = ScreenTiles::empty(recorder.view);
        }
        dirty.union_with(tiles);
    }
}

fn stencil_target(recorder: &Recorder) -> Target {
    let has_float_depth = recorder.gpu.device.features().contains(wgpu::Features::DEPTH32FLOAT_STENCIL8);
    let format = if has_float_depth { TextureFormat::Depth32FloatStencil8 } else { TextureFormat::Depth24PlusStencil8 };
    Target { name: "stencil", format }
}

fn stencil_attachment(view: &wgpu::TextureView, clears: bool) -> wgpu::RenderPassDepthStencilAttachment<'_> {
    if clears {
        let stencil_ops = Some(wgpu::Operations { load: LoadOp::Clear(0), store: StoreOp::Store });
        return wgpu::RenderPassDepthStencilAttachment { stencil_ops, ..cleared_depth(view) };
    }
    wgpu::RenderPassDepthStencilAttachment {
        view,
        depth_ops: Some(wgpu::Operations { load: LoadOp::Load, store: StoreOp::Store }),
        stencil_ops: Some(wgpu::Operations { load: LoadOp::Load, store: StoreOp::Store }),
    }
}

/// Copies the ground's depth into the depth-stencil attachment.
fn copy_ground_depth(recorder: &Recorder, pass: &mut RenderPass, tiles: &ScreenTiles) {
    let spec = recorder.depth_stencil_pipeline(tile_pipeline(FILLS, "copy_depth"), CompareFunction::Always);
    let spec = spec.depth(recorder.depth_format, CompareFunction::Always, true);
    let bindings = vec![(0, recorder.paint_uniform.clone()), recorder.ground_depth_binding()];
    draw_tiles(recorder, pass, spec, bindings, tiles);
}

fn clear_stencil(recorder: &Recorder, pass: &mut RenderPass, tiles: &ScreenTiles) {
    let zero = StencilFaceState { pass_op: StencilOperation::Zero, ..StencilFaceState::IGNORE };
    let spec = recorder
        .depth_stencil_pipeline(tile_pipeline(FILLS, "no_output"), CompareFunction::Always)
        .stencil(wgpu::StencilState { front: zero, back: zero, read_mask: 0, write_mask: 0xFF });
    draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone())], tiles);
}
