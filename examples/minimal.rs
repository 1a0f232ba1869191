//! A DEM and a map from files: `cargo run --release --example minimal -- dem.tif roads.gpkg`.
//! With no arguments it shows the Alps.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::{DrapeCamera, DrapePlugins, LayerFile, Pose, TerrainFile};

fn main() {
    App::new().add_plugins((DefaultPlugins, DrapePlugins)).add_systems(Startup, spawn).run();
}

fn spawn(mut commands: Commands) {
    let argument = |index| std::env::args().nth(index).unwrap_or("demo:alps".into());
    commands.spawn(TerrainFile::new(argument(1)));
    commands.spawn(LayerFile::new(argument(2)));
    // Positions count from the DEM's centre.
    commands.spawn((DrapeCamera, Pose { eye: DVec3::new(0.0, -30_000.0, 15_000.0), target: DVec3::ZERO }));
}
