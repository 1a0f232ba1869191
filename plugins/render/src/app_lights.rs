//! Finds out whether the app has `bevy_pbr` lights, which then replace drape's built-in sun.

use bevy::prelude::*;

/// What `bevy_pbr` lights the app has. There are none without Bevy's `PbrPlugin`, or without the `pbr` feature.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct AppLights {
    /// Whether there is any light, even one that is hidden or dark.
    pub has_lights: bool,
    /// Whether any light has shadow maps.
    pub has_shadow_maps: bool,
}

/// Every app has a `GlobalAmbientLight`, so that does not count as a light.
#[cfg(feature = "pbr")]
type IsLight = Or<(
    With<DirectionalLight>,
    With<PointLight>,
    With<SpotLight>,
    With<RectLight>,
    With<AmbientLight>,
    With<bevy::light::EnvironmentMapLight>,
    With<bevy::light::IrradianceVolume>,
)>;

#[cfg(feature = "pbr")]
pub(crate) fn find_lights(
    lights: Query<(Option<&DirectionalLight>, Option<&PointLight>, Option<&SpotLight>), IsLight>,
    mut app_lights: ResMut<AppLights>,
) {
    let has_shadow_maps = lights.iter().any(|(directional, point, spot)| {
        directional.is_some_and(|light| light.shadow_maps_enabled)
            || point.is_some_and(|light| light.shadow_maps_enabled)
            || spot.is_some_and(|light| light.shadow_maps_enabled)
    });
    app_lights.set_if_neq(AppLights { has_lights: !lights.is_empty(), has_shadow_maps });
}
