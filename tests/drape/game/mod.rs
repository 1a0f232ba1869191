//! Drape inside a `bevy_pbr` game.
//!
//! Draped layers are checked against a reference scene, in which ordinary meshes of the same colours lie on the ground.

mod backgrounds;
mod cameras;
mod dem;
mod receivers;
mod scene;
