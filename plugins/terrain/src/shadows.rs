//! The shadows that the terrain casts and receives.

use bevy::math::DAffine2;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::extract_resource::ExtractResource;
use drape_render::ShadowMap;

/// The part that the terrain takes in the shadows of the app's `bevy_pbr` lights.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, ExtractResource)]
pub struct TerrainShadows {
    /// Whether the DEM, and the buildings on it, are drawn into the lights' shadow maps.
    pub casts: bool,
    /// Whether the DEM and the paint show shadows.
    pub receives: bool,
}

/// The light of the built-in sun and the sky, baked for the whole DEM. It is `ground_light` in `light.wgsl`.
#[derive(Clone)]
pub struct GroundLight {
    /// Red is the packed horizon towards the sun, and green the fraction of the sky that is visible.
    pub texture: wgpu::TextureView,
    /// From map coordinates to the texture's.
    pub uv_from_map: DAffine2,
}

/// The baked light of the DEM that a camera shows, for shading what stands on the ground.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewGroundLight(pub Option<GroundLight>);

/// An input of the terrain, on each camera: a shadow map of the built-in sun that darkens the DEM.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ReceivedShadowMap(pub Option<ShadowMap>);

#[cfg(feature = "pbr")]
pub(crate) fn update_terrain_shadows(
    terrains: Query<
        (Has<bevy::light::NotShadowCaster>, Has<bevy::light::NotShadowReceiver>),
        With<crate::terrain::Terrain>,
    >,
    lights: Res<drape_render::AppLights>,
    mut shadows: ResMut<TerrainShadows>,
) {
    let (is_not_caster, is_not_receiver) = terrains.iter().next().unwrap_or_default();
    shadows.set_if_neq(TerrainShadows { casts: lights.has_shadow_maps && !is_not_caster, receives: !is_not_receiver });
}
