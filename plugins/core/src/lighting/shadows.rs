//! Adds the DEM and the buildings to the shadow maps that `bevy_pbr` has drawn.

use bevy::core_pipeline::Core3d;
use bevy::ecs::query::QueryData;
use bevy::pbr::{LATE_SHADOW_PASS, ShadowView, ViewLightEntities, per_view_shadow_pass, shared_shadow_pass};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::ExtractedView;
use drape_render::{DrapePasses, PassKind, Passes, PassesParam, View, map_from_world};
use drape_terrain::{TerrainDraws, TerrainShadows};
use drape_vector::ViewBuildings;

pub fn plugin(app: &mut App) {
    let passes = (directional_shadow_pass, point_and_spot_shadow_pass)
        .chain()
        .in_set(DrapePasses::Shadows)
        .after(per_view_shadow_pass::<LATE_SHADOW_PASS>)
        .after(shared_shadow_pass::<LATE_SHADOW_PASS>)
        .run_if(|shadows: Res<TerrainShadows>| shadows.casts);
    app.sub_app_mut(RenderApp).add_systems(Core3d, passes);
}

/// One shadow map of one of the app's lights.
#[derive(QueryData)]
struct LightView {
    map: &'static ShadowView,
    extracted: &'static ExtractedView,
}

/// What one camera has selected to cast shadows.
#[derive(QueryData)]
struct Casters {
    view: &'static View,
    terrain: &'static TerrainDraws,
    buildings: &'static ViewBuildings,
}

/// Each camera has its own cascades, which get that camera's casters.
fn directional_shadow_pass(
    camera: ViewQuery<(&ViewLightEntities, Casters)>,
    cascades: Query<LightView>,
    passes: PassesParam,
    mut context: RenderContext,
) {
    let (light_entities, casters) = camera.into_inner();
    let passes = passes.open();
    for cascade in cascades.iter_many(&light_entities.lights) {
        draw_casters(&passes, &mut context, &cascade, &casters);
    }
}

/// All cameras share the maps of point and spot lights. Each map gets the casters of the camera that has the most
/// detail at the light.
fn point_and_spot_shadow_pass(
    light: ViewQuery<LightView>,
    cameras: Query<Casters>,
    passes: PassesParam,
    mut context: RenderContext,
) {
    let light = light.into_inner();
    let light_position = map_from_world(light.extracted.world_from_view.translation());
    let pixel_m = |casters: &CastersItem| casters.view.pixel_m(light_position / casters.view.scale());
    if let Some(casters) = cameras.iter().min_by(|a, b| pixel_m(a).total_cmp(&pixel_m(b))) {
        draw_casters(&passes.open(), &mut context, &light, &casters);
    }
}

fn draw_casters(passes: &Passes, context: &mut RenderContext, light: &LightViewItem, casters: &CastersItem) {
    let ExtractedView { clip_from_world, clip_from_view, world_from_view, .. } = light.extracted;
    let light_from_world = match clip_from_world {
        Some(clip_from_world) => clip_from_world.as_dmat4(),
        None => clip_from_view.as_dmat4() * world_from_view.to_matrix().as_dmat4().inverse(),
    };
    let depth = light.map.depth_attachment.get_attachment(wgpu::StoreOp::Store);
    passes.record(context.command_encoder(), PassKind::Shadows, &[], Some(depth), |pass| {
        casters.terrain.cast_shadow(passes, pass, casters.view, light_from_world);
        casters.buildings.cast_shadow(passes, pass, casters.view, light_from_world);
    });
}
