//! Brings opened layers into the frame of a scene.

use std::sync::Arc;

use drape_data::source::{LayerData, SourceAccess};
use drape_data::{Dem, Features, FileError, Frame};
use drape_geometry::plane::Bounds;

use super::read::UnplacedLayers;
use crate::auto_style::AutoStyler;
use crate::format::LayerEntry;
use crate::item::{Content, Item};
use crate::loader::Loader;
use crate::preparation::Preparation;

/// The frame that layers are placed in, and the ground that they are cut to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TargetFrame {
    /// The frame of the scene.
    pub frame: Frame,
    /// The extent of the terrain in that frame. With `None`, layers are kept whole.
    pub ground: Option<Bounds>,
}

impl From<&Dem> for TargetFrame {
    fn from(dem: &Dem) -> Self {
        Self { frame: dem.frame.clone(), ground: Some(dem.extent()) }
    }
}

/// The outcome of placing the layers that one entry stands for.
#[derive(Default)]
pub(super) struct PlacedLayers {
    pub items: Vec<Item>,
    /// The layers that could not be placed, each with the reason.
    pub skipped: Vec<FileError>,
}

impl PlacedLayers {
    /// Turns the first reason for skipping a layer into an error, if every layer was skipped.
    pub fn require_any(mut self) -> Result<Self, FileError> {
        if self.items.is_empty() && !self.skipped.is_empty() {
            return Err(self.skipped.swap_remove(0));
        }
        Ok(self)
    }
}

impl Loader {
    /// Places each layer of a dataset as an item of its own.
    pub(super) fn place_layers(
        &self,
        entry: &LayerEntry,
        layers: UnplacedLayers,
        target: &TargetFrame,
    ) -> PlacedLayers {
        let is_only_layer = layers.len() == 1;
        let mut placed = PlacedLayers::default();
        for layer in layers {
            let entry = if is_only_layer { entry.clone() } else { entry_for_layer(entry, layer.name()) };
            match layer.place(&target.frame, target.ground) {
                Ok(data) => placed.items.push(Item::new(entry, self.content_from(data, target))),
                Err(error) => placed.skipped.push(error),
            }
        }
        placed
    }

    /// Opens the web tiles of `entry` as a layer that covers `ground`.
    pub(super) fn place_tiles(
        &self,
        entry: &LayerEntry,
        frame: &Frame,
        ground: Bounds,
        access: &SourceAccess,
    ) -> Result<Item, FileError> {
        let tiles = self.source(&entry.source)?.read_tile_layer(&entry.source, frame, ground, access)?;
        let entry = LayerEntry { credit: entry.credit.clone().or(tiles.credit), ..entry.clone() };
        let target = TargetFrame { frame: frame.clone(), ground: Some(ground) };
        Ok(Item::new(entry, self.content_from(tiles.data, &target)))
    }

    /// Wraps placed data for sharing. For a large layer, this starts its preparation.
    fn content_from(&self, data: LayerData, target: &TargetFrame) -> Content {
        match data {
            LayerData::Features(features) => Content::Features(Arc::new(features)),
            LayerData::Picture(picture) => Content::Picture(Arc::new(picture)),
            LayerData::Grid(grid) => Content::Grid(Arc::new(grid)),
            LayerData::Large(task) => {
                let styler = AutoStyler { loader: self.clone(), ground: target.ground };
                Content::Preparing(Arc::new(Preparation::start(task, styler)))
            }
        }
    }
}

/// Makes items of those layers of a landscape that `entry` stands for. They are in the frame already.
///
/// If no layer has exactly the entry's name, those that start with it match: `streams` finds `streams (derived)`.
pub(super) fn select_landscape_layers(entry: &LayerEntry, layers: &[Arc<Features>]) -> Result<Vec<Item>, FileError> {
    let wanted = entry.layer.as_deref().unwrap_or_default();
    let has_exact_match = layers.iter().any(|layer| layer.name == wanted);
    let mut items = Vec::new();
    for layer in layers {
        let is_wanted = if has_exact_match { layer.name == wanted } else { layer.name.starts_with(wanted) };
        if is_wanted {
            items.push(Item::new(entry_for_layer(entry, &layer.name), Content::Features(layer.clone())));
        }
    }
    if items.is_empty() {
        let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
        return Err(FileError::new(&entry.source, format!("has no such layer; its layers are {}", names.join(", "))));
    }
    Ok(items)
}

/// Narrows an entry that stands for several layers to one of them.
fn entry_for_layer(entry: &LayerEntry, layer_name: &str) -> LayerEntry {
    LayerEntry { layer: Some(layer_name.to_owned()), ..entry.clone() }
}
