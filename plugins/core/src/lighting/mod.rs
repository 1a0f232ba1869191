//! Lights the ground and its paint with the app's `bevy_pbr` lights.
//!
//! The paint could instead be read by an extension of the ground's material. But a game would have to replace every
//! ground material, and the paint would be needed before the opaque pass. A composite pass that uses `bevy_pbr`'s own
//! view bindings leaves the game's meshes as they are, and serves drape's DEM too.

mod composite;
mod marked;
mod shadows;

use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_resource::ExtractResourcePlugin;
use drape_terrain::TerrainShadows;

/// Adds the passes that work with `bevy_pbr`. It does nothing in an app without Bevy's `PbrPlugin`.
pub struct LightingPlugin;

impl Plugin for LightingPlugin {
    fn build(&self, app: &mut App) {
        if app.is_plugin_added::<PbrPlugin>() && app.get_sub_app(RenderApp).is_some() {
            app.add_plugins(ExtractResourcePlugin::<TerrainShadows>::default());
            app.add_plugins((composite::plugin, marked::plugin, shadows::plugin));
        }
    }
}
