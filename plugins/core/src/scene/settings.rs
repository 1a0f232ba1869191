//! Turns the settings of a scene into the resource and the component that the renderer reads.

use bevy::prelude::*;
use drape_render::DrapeSettings;
use drape_scene::Document;
use drape_terrain::TerrainStyle;

pub(super) fn apply_settings(document: Res<Document>, mut settings: ResMut<DrapeSettings>) {
    let resolved = resolve_settings(&document, &settings);
    settings.set_if_neq(resolved);
}

/// Returns the settings for a document.
/// What it leaves unset has its default, and what no scene can set stays `current`.
fn resolve_settings(document: &Document, current: &DrapeSettings) -> DrapeSettings {
    let scene = &document.settings;
    let map_width_m = document.dem.extent().size().x;
    let narrow = |value: Option<f64>, default: f32| value.map_or(default, |value| value as f32);

    let mut resolved = DrapeSettings::default();
    resolved.backend = current.backend;
    resolved.plain = current.plain;
    resolved.epsilon_m = scene.epsilon.map(|distance| distance.metres(map_width_m));
    resolved.near_m = scene.near.map(|distance| distance.metres(map_width_m));
    resolved.far_m = scene.far.map(|distance| distance.metres(map_width_m));
    resolved.overlay = scene.overlay.unwrap_or(resolved.overlay);
    resolved.exaggeration = scene.exaggeration.unwrap_or(resolved.exaggeration);
    resolved.refinement = scene.refinement.unwrap_or(resolved.refinement);
    resolved.quality = scene.quality.unwrap_or(resolved.quality);
    resolved.legend = scene.legend.unwrap_or(resolved.legend);
    resolved.tolerance_px = narrow(scene.tolerance, resolved.tolerance_px);
    resolved.terrain_error_px = narrow(scene.terrain_error, resolved.terrain_error_px);
    if let Some(sun) = document.timed_sun() {
        resolved.sun_azimuth_deg = sun.azimuth_deg;
        resolved.sun_altitude_deg = sun.altitude_deg;
    } else {
        resolved.sun_azimuth_deg = narrow(scene.sun_azimuth, resolved.sun_azimuth_deg);
        resolved.sun_altitude_deg = narrow(scene.sun_altitude, resolved.sun_altitude_deg);
    }
    resolved
}

/// Returns the look of a document's terrain.
pub(super) fn terrain_style(document: &Document) -> TerrainStyle {
    let scene = &document.settings;
    let [lowest_m, highest_m] = document.dem.range_m;
    let mut style = TerrainStyle::default();
    style.colours = scene.terrain_colours.unwrap_or(style.colours);
    style.sides = scene.sides.unwrap_or(style.sides);
    style.contours_m = scene.contours.map(|interval| interval.metres(f64::from(highest_m - lowest_m)));
    style.sea = scene.sea;
    style
}
