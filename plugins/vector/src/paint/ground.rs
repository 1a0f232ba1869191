//! Extracts the ground's depth from the camera's depth buffer, in frames where that cannot be used as it is.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_render::{Binding, PassKind, PipelineSpec, Target, ViewPass, cleared_depth, colour_attachment};
use drape_shaders::{GROUND, GROUND_MULTISAMPLED};
use drape_terrain::ViewGround;
use wgpu::{CommandEncoder, CompareFunction, TextureView};

/// Matches `GroundTest` in `ground.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GroundTest {
    /// The lowest corner of an external terrain's box, from the eye.
    low: [f32; 3],
    depth_offset: f32,
    /// The highest corner of that box.
    high: [f32; 3],
    depth_scale: f32,
}

/// Marks a camera of the render world for which [`Target::MARKED_DEPTH`] has been drawn.
#[derive(Component, Clone, Copy)]
pub struct MarkedDepth {
    /// If true, only the marked meshes receive paint. If false, everything else does.
    pub are_receivers: bool,
}

/// Whether the ground's depth needs a pass of its own.
///
/// The `drape` program's own frames need none. They paint on everything in the depth buffer, and the composite drops
/// whatever is not on the DEM.
pub fn needs_ground_pass(camera: &ViewPass, ground: ViewGround) -> bool {
    ground != ViewGround::Dem
        || camera.samples > 1
        || camera.view.is_lit
        || camera.view.depth != camera.view.paint_depth()
}

/// The depth texture that layers are painted against.
pub fn ground_depth(camera: &ViewPass, ground: ViewGround) -> TextureView {
    if needs_ground_pass(camera, ground) {
        camera.texture(Target::GROUND_DEPTH)
    } else {
        TextureView::clone(camera.depth.view())
    }
}

/// Writes [`Target::GROUND_DEPTH`] and [`Target::GROUND_SAMPLES`].
pub fn record_ground_pass(
    camera: &ViewPass,
    encoder: &mut CommandEncoder,
    ground: ViewGround,
    marked: Option<MarkedDepth>,
) {
    let view = camera.view;
    let paint_depth = view.paint_depth();
    let scene_depth = TextureView::clone(camera.depth.view());
    let mut test = GroundTest {
        depth_offset: paint_depth.offset as f32,
        depth_scale: paint_depth.scale as f32,
        ..Zeroable::zeroed()
    };

    // Each fragment shader tells ground from other objects by a different texture.
    let (fragment, ground_source) = if let ViewGround::External(bounds) = ground {
        [test.low, test.high] =
            [bounds.min, bounds.max].map(|corner| (corner * view.scale() - view.eye).as_vec3().into());
        // Without marked meshes the texture is not read, but something has to be bound.
        let marked_depth =
            if marked.is_some() { camera.multisampled_texture(Target::MARKED_DEPTH) } else { scene_depth.clone() };
        ("external_fragment", (4, Binding::Texture(marked_depth)))
    } else {
        ("dem_fragment", (3, Binding::Texture(camera.multisampled_texture(Target::SURFACE))))
    };
    let shader = if camera.samples > 1 { GROUND_MULTISAMPLED } else { GROUND };
    let spec = PipelineSpec::new(shader, "fullscreen_vertex", fragment)
        .target(Target::GROUND_SAMPLES.format, None)
        .depth(Target::GROUND_DEPTH.format, CompareFunction::Always, true)
        .constant("SAMPLES", camera.samples)
        .switch("HAS_MARKED", marked.is_some())
        .switch("MARKED_ARE_RECEIVERS", marked.is_some_and(|marked| marked.are_receivers));
    let bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, camera.uniform(test)),
        (2, Binding::Texture(scene_depth)),
        ground_source,
    ];

    let samples = camera.texture(Target::GROUND_SAMPLES);
    let depth = camera.texture(Target::GROUND_DEPTH);
    let colours = [Some(colour_attachment(&samples, true))];
    camera.record(encoder, PassKind::GroundDepth, &colours, Some(cleared_depth(&depth)), |pass| {
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    });
}
