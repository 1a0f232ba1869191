//! Finds the jagged edges of a frame, and blends across them.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, PassKind, PipelineSpec, Target, ViewPassParam, colour_attachment, read_only_depth};
use drape_shaders::SMOOTHING;
use drape_style::Quality;
use drape_terrain::ViewGround;
use wgpu::{CompareFunction, LoadOp, StoreOp, TextureFormat, TextureView};

use crate::buildings::ViewBuildings;
use crate::paint::ViewPaint;

/// For each pixel, which of its sides are edges.
const EDGES: Target = Target { name: "edges", format: TextureFormat::R8Uint };
/// 0 on an edge, and 1 elsewhere. The depth test then spares all other pixels the work of blending.
const EDGE_MASK: Target = Target { name: "edge mask", format: TextureFormat::Depth16Unorm };

/// Smooths two kinds of edge: *skylines*, where the depth jumps, and the *borders* of fills that are drawn as volumes.
pub fn smooth_edges(
    camera: ViewPassParam,
    view: ViewQuery<(&ViewPaint, &ViewGround, Option<&ViewBuildings>)>,
    mut context: RenderContext,
) {
    let (paint, &ground, buildings) = view.into_inner();
    let camera = camera.open();
    // Ground that the app draws is left for the app to anti-alias.
    let finds_skylines = camera.view.quality != Quality::Fast && ground == ViewGround::Dem && camera.samples == 1;
    let finds_borders = paint.has_regions(camera.view);
    if !finds_skylines && !finds_borders {
        return;
    }
    let encoder = context.command_encoder();
    let edges = camera.texture(EDGES);
    let mask = camera.texture(EDGE_MASK);
    let colours = camera.copy_colours(encoder);
    // Only buildings can have edges above the highest ground.
    let top_row = if buildings.is_some_and(ViewBuildings::has_layers) { 0 } else { camera.view.top_of_ground_px };
    let below_sky = URect { min: UVec2::new(0, top_row), max: UVec2::MAX };

    // A texture that the shader will not read must still be bound, so another one of its type takes its place.
    let depth =
        if finds_skylines { TextureView::clone(camera.depth.view()) } else { camera.texture(Target::GROUND_DEPTH) };
    let regions = if finds_borders { camera.texture(Target::REGIONS) } else { colours.clone() };
    let cleared_mask = wgpu::RenderPassDepthStencilAttachment {
        view: &mask,
        depth_ops: Some(wgpu::Operations { load: LoadOp::Clear(1.0), store: StoreOp::Store }),
        stencil_ops: None,
    };
    camera.record(encoder, PassKind::Smoothing, &[Some(colour_attachment(&edges, true))], Some(cleared_mask), |pass| {
        let spec = PipelineSpec::new(SMOOTHING, "fullscreen_vertex", "find_edges")
            .target(EDGES.format, None)
            .depth(EDGE_MASK.format, CompareFunction::Always, true)
            .switch("FINDS_SKYLINES", finds_skylines)
            .switch("FINDS_BORDERS", finds_borders);
        let bindings =
            vec![(0, camera.scene_uniform.clone()), (1, Binding::Texture(depth)), (2, Binding::Texture(regions))];
        camera.scissor(pass, below_sky);
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    });

    let target = [Some(camera.target.get_unsampled_color_attachment())];
    camera.record(encoder, PassKind::Smoothing, &target, Some(read_only_depth(&mask)), |pass| {
        let spec = PipelineSpec::new(SMOOTHING, "fullscreen_vertex", "blend_edges").target(camera.format, None);
        let spec = spec.depth(EDGE_MASK.format, CompareFunction::Equal, false);
        let bindings =
            vec![(0, camera.scene_uniform.clone()), (3, Binding::Texture(edges)), (4, Binding::Texture(colours))];
        camera.scissor(pass, below_sky);
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    });
}
