//! Lays the paint over the ground in drape's own light, and then draws what stands over it.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, OVER, PassKind, Target, ViewPassParam, read_only_depth};
use drape_shaders::COMPOSITE;
use drape_terrain::ViewGround;

use super::ground::has_ground_pass;
use super::list::{ViewPaint, tiles_of};
use super::recorder::{Recorder, draw_tiles, over_tiles};
use crate::paint::indices::Patterns;

/// Under the app's lights, `bevy_drape_core`'s `lighting` module does this instead.
pub fn composite_pass(camera: ViewPassParam, own: ViewQuery<(&ViewPaint, &ViewGround)>, mut context: RenderContext) {
    let ((paint, &ground), camera) = (own.into_inner(), camera.open());
    if paint.is_empty() || camera.view.is_lit {
        return;
    }
    let (is_masked, has_unlit, has_surface) =
        (has_ground_pass(&camera, ground), paint.has_unlit(), ground == ViewGround::Dem);
    let spec = over_tiles(COMPOSITE, if is_masked { "masked_fragment" } else { "fragment" })
        .target(camera.format, Some(OVER))
        .samples(camera.samples)
        .switch("HAS_UNLIT", has_unlit)
        .switch("HAS_SURFACE", has_surface);
    // The paint stands in for a texture that a switch leaves unread.
    let texture = |target, is_read| Binding::Texture(camera.texture(if is_read { target } else { Target::PAINT }));
    let mut bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, texture(Target::PAINT, true)),
        (2, texture(Target::UNLIT, has_unlit)),
        (3, texture(Target::SURFACE, has_surface)),
    ];
    bindings.extend(is_masked.then(|| (4, texture(Target::GROUND_SAMPLES, true))));
    let tiles = tiles_of(camera.view.size_px.as_uvec2(), &paint.0.items);
    camera.record(
        context.command_encoder(),
        PassKind::Composite,
        &[Some(camera.target.get_color_attachment())],
        None,
        |pass| {
            draw_tiles(&camera, pass, spec, bindings, &tiles);
        },
    );
}

pub fn over_scene_pass(
    camera: ViewPassParam,
    paint: ViewQuery<&ViewPaint>,
    patterns: Res<Patterns>,
    mut context: RenderContext,
) {
    let draws = &paint.into_inner().0.over_scene;
    if draws.is_empty() {
        return;
    }
    let camera = camera.open();
    let (depth, depth_format) = (camera.depth.view(), camera.depth.texture.format());
    let recorder = Recorder {
        camera: &camera,
        patterns: &patterns,
        ground_depth: depth,
        depth_format,
        has_unlit: false,
        has_regions: false,
    };
    let colours = [Some(camera.target.get_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Markers, &colours, Some(read_only_depth(depth)), |pass| {
        draws.iter().for_each(|draw| draw.draw(&recorder, pass));
    });
}
