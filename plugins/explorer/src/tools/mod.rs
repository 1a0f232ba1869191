//! The tools of the side panel and the canvas.

mod blocks;
mod compass;
mod controls;
mod costs;
mod filter_field;
mod flights;
mod identify;
mod layers;
pub mod lens;
pub mod measure;
mod scale_bar;
mod scene;
mod search;
mod selection;
pub mod shortcuts;
mod style;
pub mod table;
mod tuning;

use bevy::prelude::*;

pub fn plugin(app: &mut App) {
    app.add_plugins((layers::plugin, identify::plugin, search::plugin, selection::plugin, flights::plugin))
        .add_plugins((tuning::plugin, costs::plugin, blocks::plugin, lens::plugin, measure::plugin))
        .add_plugins((scale_bar::plugin, compass::plugin, shortcuts::plugin, table::plugin));
}
