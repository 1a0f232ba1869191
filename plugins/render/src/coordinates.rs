//! Converts between map coordinates and Bevy's world.
//!
//! The map has x east, y north and z up. In Bevy's world those are +X, −Z and +Y.

use bevy::math::{DVec3, Vec3};

/// Converts a position or a direction from map coordinates to Bevy's world.
pub fn world_from_map(map: DVec3) -> DVec3 {
    DVec3::new(map.x, map.z, -map.y)
}

/// Converts a position or a direction from Bevy's world to map coordinates.
pub fn map_from_world(world: Vec3) -> DVec3 {
    Vec3::new(world.x, -world.z, world.y).as_dvec3()
}
