//! Lights the ground and its paint with the app's `bevy_pbr` lights.
//!
//! The paint could also be read by an extension of the ground's material, but that would replace every ground
//! material of a game, and need the paint before the opaque pass. A composite with `bevy_pbr`'s own view bindings
//! leaves the game's meshes as they are, and serves drape's DEM too.

mod composite;
mod marked;
mod shadows;

use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_resource::ExtractResourcePlugin;
use drape_terrain::TerrainShadows;

/// Does nothing in an app without Bevy's `PbrPlugin`.
pub struct LightingPlugin;

impl Plugin for LightingPlugin {
    fn build(&self, app: &mut App) {
        if app.is_plugin_added::<PbrPlugin>() && app.get_sub_app(RenderApp).is_some() {
            app.add_plugins((
                ExtractResourcePlugin::<TerrainShadows>::default(),
                composite::plugin,
                marked::plugin,
                shadows::plugin,
            ));
        }
    }
}
