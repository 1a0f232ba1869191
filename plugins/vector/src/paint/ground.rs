//! Picks the ground out of the camera's depth buffer, where that cannot serve as it is.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_render::{Binding, PassKind, PipelineSpec, Target, ViewPass, cleared_depth, colour_attachment};
use drape_shaders::{GROUND, GROUND_MULTISAMPLED};
use drape_terrain::ViewGround;
use wgpu::{CommandEncoder, CompareFunction, TextureView};

/// `GroundTest` in `ground.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GroundTest {
    low: [f32; 3],
    depth_offset: f32,
    high: [f32; 3],
    depth_scale: f32,
}

/// On a camera of the render world: [`Target::MARKED_DEPTH`] has been drawn for it.
#[derive(Component, Clone, Copy)]
pub struct MarkedDepth {
    /// Whether those meshes alone are ground. If not, they alone are none.
    pub are_receivers: bool,
}

/// Whether the ground has a pass of its own. The program's own frames need none: what is painted on anything but the
/// DEM is dropped by the composite.
pub fn has_ground_pass(camera: &ViewPass, ground: ViewGround) -> bool {
    ground != ViewGround::Dem
        || camera.samples > 1
        || camera.view.is_lit
        || camera.view.depth != camera.view.paint_depth()
}

/// The depth that layers are painted by.
pub fn ground_depth(camera: &ViewPass, ground: ViewGround) -> TextureView {
    if has_ground_pass(camera, ground) {
        camera.texture(Target::GROUND_DEPTH)
    } else {
        TextureView::clone(camera.depth.view())
    }
}

pub fn record_ground_pass(
    camera: &ViewPass,
    encoder: &mut CommandEncoder,
    ground: ViewGround,
    marked: Option<MarkedDepth>,
) {
    let (view, depth) = (camera.view, camera.view.paint_depth());
    let mut test =
        GroundTest { depth_offset: depth.offset as f32, depth_scale: depth.scale as f32, ..Zeroable::zeroed() };
    let scene_depth = TextureView::clone(camera.depth.view());
    let (fragment, evidence) = match ground {
        ViewGround::External(bounds) => {
            [test.low, test.high] =
                [bounds.min, bounds.max].map(|corner| (corner * view.scale() - view.eye).as_vec3().into());
            let marked_depth =
                marked.map_or_else(|| scene_depth.clone(), |_| camera.multisampled_texture(Target::MARKED_DEPTH));
            ("external_fragment", (4, Binding::Texture(marked_depth)))
        }
        _ => ("dem_fragment", (3, Binding::Texture(camera.multisampled_texture(Target::SURFACE)))),
    };
    let spec =
        PipelineSpec::new(if camera.samples > 1 { GROUND_MULTISAMPLED } else { GROUND }, "fullscreen_vertex", fragment)
            .target(Target::GROUND_SAMPLES.format, None)
            .depth(Target::GROUND_DEPTH.format, CompareFunction::Always, true)
            .constant("SAMPLES", camera.samples)
            .switch("HAS_MARKED", marked.is_some())
            .switch("MARKED_ARE_RECEIVERS", marked.is_some_and(|marked| marked.are_receivers));
    let bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, camera.uniform(test)),
        (2, Binding::Texture(scene_depth)),
        evidence,
    ];
    let (samples, depth) = (camera.texture(Target::GROUND_SAMPLES), camera.texture(Target::GROUND_DEPTH));
    camera.record(
        encoder,
        PassKind::GroundDepth,
        &[Some(colour_attachment(&samples, true))],
        Some(cleared_depth(&depth)),
        |pass| {
            camera.set_pipeline(pass, spec, bindings);
            pass.draw(0..3, 0..1);
        },
    );
}
