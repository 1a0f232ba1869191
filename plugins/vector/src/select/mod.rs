//! Chooses, for each camera in each frame, the layers that it shows and the level of detail of each of their blocks.

mod layers;
mod levels;

use bevy::prelude::*;
use drape_render::{DrapeCamera, DrapeSystems};

pub use self::layers::{ViewLayers, VisibleLayer};
pub use self::levels::{BlockDetail, Level, MapLevels, PieceCounts, ViewLevels};

/// Gives each camera its [`ViewLevels`], and the list of layers that the features queue draws for.
pub struct LevelSelectionPlugin;

impl Plugin for LevelSelectionPlugin {
    fn build(&self, app: &mut App) {
        app.register_required_components::<DrapeCamera, ViewLevels>()
            .register_required_components::<DrapeCamera, ViewLayers>()
            .add_systems(
                PostUpdate,
                (levels::select_levels, layers::select_layers).chain().in_set(DrapeSystems::Select),
            );
    }
}
