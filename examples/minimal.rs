//! Drapes a vector file over a DEM: `cargo run --release --example minimal -- dem.tif roads.gpkg`.
//! With no arguments it shows the Alps.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::prelude::*;

fn main() {
    App::new().add_plugins((DefaultPlugins, DrapePlugins)).add_systems(Startup, spawn_scene).run();
}

fn spawn_scene(mut commands: Commands) {
    let argument = |index| std::env::args().nth(index).unwrap_or("demo:alps".into());
    commands.spawn(TerrainFile::new(argument(1)));
    commands.spawn(LayerFile::new(argument(2)));
    // Positions are metres east, north and up, from the centre of the DEM.
    commands.spawn((DrapeCamera, Pose { eye: DVec3::new(0.0, -30_000.0, 15_000.0), target: DVec3::ZERO }));
}
