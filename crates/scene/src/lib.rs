//! Turns inputs into entities, and reads and writes scene files and flights.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod asset;
mod checks;
mod demo;
mod document;
mod draft;
mod export;
mod files;
mod flight;
mod format;
mod framing;
mod inputs;
mod item;
mod keys;
mod loading;
mod notes;
mod options;
mod preparing;
mod restyle;
mod stacking;
mod sun_time;
mod surroundings;
mod sync;
mod text;

use bevy::prelude::*;
use drape_render::DrapeSystems;

pub use self::asset::GisFile;
pub use self::demo::{Embedded, is_demo};
pub use self::document::Document;
pub use self::files::{LayerFile, TerrainFile};
pub use self::flight::{Flight, ease, lifted};
pub use self::format::{
    Bookmark, Camera, FlightFile, Framing, LayerEntry, Scene, Settings, TerrainEntry, checked_bounds,
};
pub use self::item::{Content, Item};
pub use self::options::{InputOptions, LargeLayers};
pub use self::preparing::Preparation;
pub use self::sun_time::{Site, SunTime};
pub use self::sync::ItemId;
pub use self::text::is_toml;

/// Reads each [`TerrainFile`] and [`LayerFile`], and keeps entities in step with the [`Document`], if there is one.
pub struct ScenePlugin(pub Embedded);

impl Plugin for ScenePlugin {
    fn build(&self, app: &mut App) {
        let sync = sync::sync_entities.run_if(resource_exists_and_changed::<Document>);
        let preparing = (preparing::collect, preparing::draw_previews).run_if(resource_exists::<Document>);
        if app.world().contains_resource::<AssetServer>() {
            app.init_asset::<GisFile>()
                .init_asset_loader::<asset::GisFileLoader>()
                .add_systems(PostUpdate, asset::report_failures.in_set(DrapeSystems::Load));
        }
        app.insert_resource(self.0)
            .register_type::<TerrainFile>()
            .register_type::<LayerFile>()
            .add_systems(PostUpdate, preparing.in_set(DrapeSystems::Load))
            .add_systems(PostUpdate, sync.before(drape_render::PlaceCamera))
            .add_systems(PostUpdate, (files::load_terrain, files::load_layers).chain().in_set(DrapeSystems::Load));
    }
}
