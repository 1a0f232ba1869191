//! Writes four views of the Alps, with no window.

use bevy::math::{DVec2, DVec3, UVec2};
use bevy_drape::{DrapePlugins, LayerFile, Pose, Studio, TerrainFile};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut studio = Studio::new(UVec2::new(1280, 720), DrapePlugins)?;
    studio.world_mut().spawn(TerrainFile::new("demo:alps"));
    studio.world_mut().spawn(LayerFile::new("demo:alps"));
    for (name, side) in [("north", DVec2::Y), ("east", DVec2::X), ("south", -DVec2::Y), ("west", -DVec2::X)] {
        studio.look(Pose { eye: (side * 25_000.0).extend(9000.0), target: DVec3::new(0.0, 0.0, 2000.0) });
        studio.picture()?.save(format!("alps-from-{name}.png"))?;
    }
    Ok(())
}
