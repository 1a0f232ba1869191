//! The tools of the side panel and of the map. Each is a plugin with its own state.

mod blocks;
mod compass;
mod filter_field;
mod flights;
mod frame_stats;
mod identify;
mod layers;
pub mod lens;
pub mod measure;
mod scale_bar;
mod scene_settings;
mod search;
mod selection;
pub mod shortcuts;
mod style;
pub mod table;
mod tuning;

use bevy::prelude::*;

pub fn plugin(app: &mut App) {
    app.add_plugins((layers::plugin, identify::plugin, search::plugin, selection::plugin, flights::plugin))
        .add_plugins((tuning::plugin, frame_stats::plugin, blocks::plugin, lens::plugin, measure::plugin))
        .add_plugins((scale_bar::plugin, compass::plugin, shortcuts::plugin, table::plugin));
}
