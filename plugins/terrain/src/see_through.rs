//! Finds the meshes whose material is blended, such as water.

use std::collections::HashSet;

use bevy::prelude::*;
use drape_render::{DrapeSystems, Ground};

use crate::receivers::SeeThroughMeshes;

pub fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, find_see_through_meshes.run_if(ground_may_be_meshes).before(DrapeSystems::Load));
}

/// On a DEM only the DEM is painted, so the app's meshes do not matter.
fn ground_may_be_meshes(ground: Res<Ground>) -> bool {
    ground.0.as_ref().is_none_or(|ground| !ground.has_known_heights())
}

fn find_see_through_meshes(
    materials: If<Res<Assets<StandardMaterial>>>,
    meshes: Query<(Entity, &MeshMaterial3d<StandardMaterial>)>,
    mut see_through: ResMut<SeeThroughMeshes>,
) {
    let writes_depth = |mode| matches!(mode, AlphaMode::Opaque | AlphaMode::Mask(_) | AlphaMode::AlphaToCoverage);
    let blended: HashSet<_> =
        materials.iter().filter(|(_, material)| !writes_depth(material.alpha_mode)).map(|(id, _)| id).collect();
    see_through.0.clear();
    if blended.is_empty() {
        return;
    }
    for (entity, material) in &meshes {
        if blended.contains(&material.id()) {
            see_through.0.insert(entity);
        }
    }
}
