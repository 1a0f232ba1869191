//! Drape inside a `bevy_pbr` game.
//!
//! Draped layers are checked against a reference scene, in which ordinary meshes of the same colours lie on the ground.

mod backgrounds;
mod dem;
mod markers;
mod scene;
mod set_ups;
