//! Sets the terrain's two inputs from what the layers produce.
//!
//! `drape_terrain` knows nothing about layers, and `drape_vector` writes nothing that belongs to the terrain. Only this
//! module connects the two.

use bevy::prelude::*;
use drape_render::DrapeSystems;
use drape_terrain::{PreferGreyTerrain, ReceivedShadowMap};
use drape_vector::{ThematicCover, ViewBuildingShadows};

pub struct TerrainInputsPlugin;

impl Plugin for TerrainInputsPlugin {
    fn build(&self, app: &mut App) {
        app.add_systems(PostUpdate, (grey_under_thematic_maps, receive_building_shadows).after(DrapeSystems::Queue));
    }
}

/// The terrain's own colours would falsify those of a legend.
fn grey_under_thematic_maps(cover: If<Res<ThematicCover>>, mut prefer_grey: If<ResMut<PreferGreyTerrain>>) {
    let ThematicCover(is_covered) = **cover;
    prefer_grey.set_if_neq(PreferGreyTerrain(is_covered));
}

fn receive_building_shadows(mut cameras: Query<(&ViewBuildingShadows, &mut ReceivedShadowMap)>) {
    for (buildings, mut received) in &mut cameras {
        received.0.clone_from(&buildings.0);
    }
}
