//! drape in a `bevy_pbr` game: a figure walks over painted hills, with a minimap in the corner.
//!
//! | Input | Does |
//! |---|---|
//! | Click | Sends the figure there. The window's title names the field that it is in. |
//! | G | Switches the ground between the game's own mesh and a DEM that drape draws |
//! | M, H, O | Turn MSAA, HDR and an orthographic projection on and off |

mod cameras;
mod land;
mod walker;

use bevy::prelude::*;
use bevy_drape::DrapePlugins;

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, DrapePlugins))
        .add_plugins((land::plugin, walker::plugin, cameras::plugin))
        .run();
}
