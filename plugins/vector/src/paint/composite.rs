//! Lays the paint over the ground, and then draws what stands above it.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, OVER, PassKind, Target, ViewPassParam, read_only_depth};
use drape_shaders::COMPOSITE;
use drape_terrain::ViewGround;

use super::ground::needs_ground_pass;
use super::indices::IndexBuffers;
use super::list::{ViewPaint, touched_tiles};
use super::recorder::{Recorder, draw_tiles, tile_pipeline};

/// Composites under drape's own sun. Under the app's lights, `bevy_drape_core`'s `lighting` module does it instead.
pub fn composite_pass(camera: ViewPassParam, view: ViewQuery<(&ViewPaint, &ViewGround)>, mut context: RenderContext) {
    let (paint, &ground) = view.into_inner();
    let camera = camera.open();
    if paint.is_empty() || camera.view.is_lit {
        return;
    }
    let is_masked = needs_ground_pass(&camera, ground);
    let has_unlit = paint.has_unlit();
    let has_surface = ground == ViewGround::Dem;
    let spec = tile_pipeline(COMPOSITE, if is_masked { "masked_fragment" } else { "fragment" })
        .target(camera.format, Some(OVER))
        .samples(camera.samples)
        .switch("HAS_UNLIT", has_unlit)
        .switch("HAS_SURFACE", has_surface);

    // A texture that the shader will not read must still be bound, so the paint takes its place.
    let texture = |target| Binding::Texture(camera.texture(target));
    let mut bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, texture(Target::PAINT)),
        (2, texture(if has_unlit { Target::UNLIT } else { Target::PAINT })),
        (3, texture(if has_surface { Target::SURFACE } else { Target::PAINT })),
    ];
    if is_masked {
        bindings.push((4, texture(Target::GROUND_SAMPLES)));
    }

    let tiles = touched_tiles(camera.view, &paint.0.items);
    let colours = [Some(camera.target.get_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Composite, &colours, None, |pass| {
        draw_tiles(&camera, pass, spec, bindings, &tiles);
    });
}

/// Draws markers, elevated lines and wireframes.
pub fn over_scene_pass(
    camera: ViewPassParam,
    paint: ViewQuery<&ViewPaint>,
    shapes: Res<IndexBuffers>,
    mut context: RenderContext,
) {
    let draws = &paint.into_inner().0.over_scene;
    if draws.is_empty() {
        return;
    }
    let camera = camera.open();
    let depth = camera.depth.view();
    let recorder = Recorder {
        camera: &camera,
        shapes: &shapes,
        ground_depth: depth,
        depth_format: camera.depth.texture.format(),
        has_unlit: false,
        has_regions: false,
    };
    let colours = [Some(camera.target.get_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Markers, &colours, Some(read_only_depth(depth)), |pass| {
        for draw in draws {
            draw.draw(&recorder, pass);
        }
    });
}
