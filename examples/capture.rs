//! Writes four pictures of the Alps into the working directory, without opening a window.

use bevy::math::{DVec2, DVec3, UVec2};
use bevy_drape::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut studio = Studio::new(UVec2::new(1280, 720), DrapePlugins)?;
    studio.world_mut().spawn(TerrainFile::new("demo:alps"));
    studio.world_mut().spawn(LayerFile::new("demo:alps"));
    for (side, direction) in [("north", DVec2::Y), ("east", DVec2::X), ("south", -DVec2::Y), ("west", -DVec2::X)] {
        studio.look(Pose { eye: (direction * 25_000.0).extend(9000.0), target: DVec3::new(0.0, 0.0, 2000.0) });
        // This waits until the files are loaded and the view has its full detail.
        studio.picture()?.save(format!("alps-from-{side}.png"))?;
    }
    Ok(())
}
