//! Finds the meshes whose material is blended, such as water.

use std::collections::HashSet;

use bevy::prelude::*;
use drape_render::{DrapeSystems, Ground};

use crate::receivers::SeeThroughMeshes;

pub fn plugin(app: &mut App) {
    let is_external = |ground: Res<Ground>| ground.0.as_ref().is_none_or(|ground| !ground.has_known_heights());
    app.add_systems(PostUpdate, find.run_if(is_external).before(DrapeSystems::Load));
}

fn find(
    materials: If<Res<Assets<StandardMaterial>>>,
    meshes: Query<(Entity, &MeshMaterial3d<StandardMaterial>)>,
    mut found: ResMut<SeeThroughMeshes>,
) {
    let writes_depth = |mode| matches!(mode, AlphaMode::Opaque | AlphaMode::Mask(_) | AlphaMode::AlphaToCoverage);
    let blended: HashSet<_> =
        materials.iter().filter(|(_, material)| !writes_depth(material.alpha_mode)).map(|(id, _)| id).collect();
    found.0.clear();
    if !blended.is_empty() {
        found
            .0
            .extend(meshes.iter().filter(|(_, material)| blended.contains(&material.id())).map(|(entity, _)| entity));
    }
}
