//! Adds the DEM and the buildings to the shadow maps that `bevy_pbr` has drawn.

use bevy::core_pipeline::Core3d;
use bevy::pbr::{LATE_SHADOW_PASS, ShadowView, ViewLightEntities, per_view_shadow_pass, shared_shadow_pass};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::ExtractedView;
use drape_render::{DrapePasses, PassKind, Passes, PassesParam, View, map_from_world};
use drape_terrain::{TerrainDraws, TerrainShadows};
use drape_vector::ViewBuildings;

pub fn plugin(app: &mut App) {
    let passes = (sun_shadows, lamp_shadows)
        .chain()
        .after(per_view_shadow_pass::<LATE_SHADOW_PASS>)
        .after(shared_shadow_pass::<LATE_SHADOW_PASS>)
        .in_set(DrapePasses::Shadows)
        .run_if(|lighting: Res<TerrainShadows>| lighting.casts);
    app.sub_app_mut(RenderApp).add_systems(Core3d, passes);
}

fn record(
    passes: &Passes,
    context: &mut RenderContext,
    (map, light): (&ShadowView, &ExtractedView),
    (view, draws, buildings): (&View, &TerrainDraws, &ViewBuildings),
) {
    let from_parts = || light.clip_from_view.as_dmat4() * light.world_from_view.to_matrix().as_dmat4().inverse();
    let light_from_world = light.clip_from_world.map_or_else(from_parts, |matrix| matrix.as_dmat4());
    let depth = map.depth_attachment.get_attachment(wgpu::StoreOp::Store);
    passes.record(context.command_encoder(), PassKind::Shadows, &[], Some(depth), |pass| {
        draws.cast_shadow(passes, pass, view, light_from_world);
        buildings.cast_shadow(passes, pass, view, light_from_world);
    });
}

/// Each camera has its own cascades, and they get its own patches.
fn sun_shadows(
    camera: ViewQuery<(&ViewLightEntities, &View, &TerrainDraws, &ViewBuildings)>,
    cascades: Query<(&ShadowView, &ExtractedView)>,
    passes: PassesParam,
    mut context: RenderContext,
) {
    let ((lights, view, draws, buildings), passes) = (camera.into_inner(), passes.open());
    for cascade in cascades.iter_many(&lights.lights) {
        record(&passes, &mut context, cascade, (view, draws, buildings));
    }
}

/// All cameras share the maps of point and spot lights. Each gets the patches of the camera that sees it largest.
fn lamp_shadows(
    lamp: ViewQuery<(&ShadowView, &ExtractedView)>,
    cameras: Query<(&View, &TerrainDraws, &ViewBuildings)>,
    passes: PassesParam,
    mut context: RenderContext,
) {
    let (map, light) = lamp.into_inner();
    let pixel_m = |view: &View| view.pixel_m(map_from_world(light.world_from_view.translation()) / view.scale());
    if let Some(camera) = cameras.iter().min_by(|(a, ..), (b, ..)| pixel_m(a).total_cmp(&pixel_m(b))) {
        record(&passes.open(), &mut context, (map, light), camera);
    }
}
