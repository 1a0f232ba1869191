//! Drape in a `bevy_pbr` game. The judge of its paint is a twin scene, in which meshes of the same colours lie on the
//! ground.

mod backgrounds;
mod dem;
mod markers;
mod scene;
mod set_ups;
