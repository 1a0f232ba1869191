//! Finds out whether the app has lights.

use bevy::light::{EnvironmentMapLight, IrradianceVolume, NotShadowCaster, NotShadowReceiver};
use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResourcePlugin;
use drape_render::{DrapeSystems, Lighting};
use drape_terrain::Terrain;

pub fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, find_lights.before(DrapeSystems::Load))
        .add_plugins(ExtractResourcePlugin::<Lighting>::default());
}

/// Every app has a `GlobalAmbientLight`, so that does not count.
type IsLight = Or<(
    With<DirectionalLight>,
    With<PointLight>,
    With<SpotLight>,
    With<RectLight>,
    With<AmbientLight>,
    With<EnvironmentMapLight>,
    With<IrradianceVolume>,
)>;

fn find_lights(
    lights: Query<(Option<&DirectionalLight>, Option<&PointLight>, Option<&SpotLight>), IsLight>,
    terrains: Query<(Has<NotShadowCaster>, Has<NotShadowReceiver>), With<Terrain>>,
    mut lighting: ResMut<Lighting>,
) {
    let has_shadow_maps = lights.iter().any(|(sun, point, spot)| {
        sun.is_some_and(|light| light.shadow_maps_enabled)
            || point.is_some_and(|light| light.shadow_maps_enabled)
            || spot.is_some_and(|light| light.shadow_maps_enabled)
    });
    let (casts_none, receives_none) = terrains.iter().next().unwrap_or_default();
    lighting.set_if_neq(Lighting {
        has_lights: !lights.is_empty(),
        casts_shadows: has_shadow_maps && !casts_none,
        receives_shadows: !receives_none,
    });
}
