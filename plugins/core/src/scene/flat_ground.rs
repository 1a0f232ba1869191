//! The flat ground that [`LayerFile`](super::LayerFile)s get in an app that has no terrain.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Frame;
use drape_geometry::plane::Bounds;
use drape_terrain::Terrain;

/// Marks the [`Terrain`] that [`FlatGround`] has spawned.
#[derive(Component)]
pub(super) struct FlatTerrain;

/// The frame and the terrain that stand in for a real terrain.
#[derive(Resource, Default)]
pub(super) struct FlatGround {
    /// The frame that the first layer has set.
    /// It is kept as long as there are layers, so that positions keep their meaning.
    pub frame: Option<Frame>,
    spawned: Option<SpawnedGround>,
}

struct SpawnedGround {
    entity: Entity,
    /// The bounding box of the layers that the ground was made for.
    layer_bounds: Bounds,
    extent: Bounds,
}

impl FlatGround {
    /// Returns the extent of the ground, once there is any.
    pub fn extent(&self) -> Option<Bounds> {
        self.spawned.as_ref().map(|spawned| spawned.extent)
    }

    /// Makes the ground fit `layer_bounds`, and spawns it if need be.
    pub fn fit(&mut self, layer_bounds: Bounds, commands: &mut Commands) {
        let Some(frame) = &self.frame else { return };
        if layer_bounds.is_empty() || self.spawned.as_ref().is_some_and(|spawned| spawned.layer_bounds == layer_bounds)
        {
            return;
        }
        let dem = drape_scene::flat_ground(frame.clone(), layer_bounds);
        let extent = dem.extent();
        self.despawn(commands);
        let entity = commands.spawn((Name::new("Flat ground"), FlatTerrain, Terrain::from_dem(Arc::new(dem)))).id();
        self.spawned = Some(SpawnedGround { entity, layer_bounds, extent });
    }

    /// Despawns the ground, and forgets its frame.
    pub fn clear(&mut self, commands: &mut Commands) {
        self.frame = None;
        self.despawn(commands);
    }

    fn despawn(&mut self, commands: &mut Commands) {
        if let Some(spawned) = self.spawned.take() {
            commands.entity(spawned.entity).try_despawn();
        }
    }
}
