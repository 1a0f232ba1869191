//! Loads one terrain or one layer on its own, for programs that build a scene one entity at a time.

use std::path::Path;
use std::sync::Arc;

use drape_data::source::{LayerKind, ReadMode, SourceAccess};
use drape_data::{Dem, Features, FileError, Frame};

use super::options::InputOptions;
use super::place::{PlacedLayers, TargetFrame, select_landscape_layers};
use super::read::{UnplacedLayers, frame_for_layers};
use crate::auto_style::AutoStyler;
use crate::format::{LayerEntry, TerrainEntry};
use crate::item::{Content, Item};
use crate::loader::Loader;

/// The result of [`Loader::load_layer`].
pub struct LoadedLayer {
    /// The layer. If it is large, it may still be being prepared: see [`Item::finish_preparation`].
    pub item: Item,
    /// The frame that the layer is in.
    pub frame: Frame,
    /// The parts of the dataset that are not in the layer, each with the reason.
    pub skipped: Vec<FileError>,
}

impl Loader {
    /// Loads a terrain without any layers. Of `options`, only `allows_world` and `no_cache` apply.
    pub fn load_terrain(&self, entry: &TerrainEntry, options: &InputOptions) -> Result<Dem, FileError> {
        match self.read_landscape(entry, &options.access())? {
            Some(landscape) => Ok(landscape.dem),
            None => Err(FileError::new("terrain", "has no source")),
        }
    }

    /// Loads all that `entry` stands for as a single layer, and leaves its style as it is.
    ///
    /// The vector layers of a dataset are merged. If it has none, its first raster is loaded. Without a `target`, the
    /// layer is put in a frame that is centred on it. Of `options`, only `no_cache` and `read_mode` apply.
    pub fn load_layer(
        &self,
        entry: &LayerEntry,
        target: Option<&TargetFrame>,
        options: &InputOptions,
    ) -> Result<LoadedLayer, FileError> {
        let access = options.access();
        if entry.tiles {
            return self.load_tile_layer(entry, target, &access);
        }
        let (PlacedLayers { items, skipped }, frame) = if self.is_landscape(&entry.source) {
            self.load_landscape_layers(entry, target, &access)?
        } else {
            self.load_dataset_layers(entry, target, options.read_mode, &access)?
        };
        let content = merge(items).ok_or_else(|| FileError::new(&entry.source, "has no layer to drape"))?;
        Ok(LoadedLayer { item: Item::new(entry.clone(), content), frame, skipped })
    }

    /// Gives `item` an automatic style, unless it has a style or rules already. `target` is what it was loaded for.
    ///
    /// That is the style that QGIS has saved for the layer, the built-in one for OpenStreetMap, or a guess.
    pub fn apply_automatic_style(&self, item: &mut Item, target: Option<&TargetFrame>) {
        item.fill_in_style(&AutoStyler { loader: self.clone(), ground: target.and_then(|target| target.ground) });
    }

    /// Reads the vector layers that `entry` stands for into memory, with one feature for each row of the dataset.
    ///
    /// Fails if none can be placed in `target`.
    pub fn load_features(&self, entry: &LayerEntry, target: &TargetFrame) -> Result<Vec<Arc<Features>>, FileError> {
        let mut layers = self.open_layers(entry, &[], ReadMode::Rows, &SourceAccess::default())?;
        layers.retain(|layer| layer.kind() != LayerKind::Raster);
        if layers.is_empty() {
            return Err(FileError::new(&entry.source, "has no geometry"));
        }
        let placed = self.place_layers(entry, layers, target).require_any()?;
        Ok(placed.items.iter().filter_map(|item| item.features().cloned()).collect())
    }

    fn load_tile_layer(
        &self,
        entry: &LayerEntry,
        target: Option<&TargetFrame>,
        access: &SourceAccess,
    ) -> Result<LoadedLayer, FileError> {
        let Some(TargetFrame { frame, ground: Some(ground) }) = target else {
            return Err(FileError::new(&entry.source, "tiles need a DEM or another layer to say which area to show"));
        };
        let item = self.place_tiles(entry, frame, *ground, access)?;
        Ok(LoadedLayer { item, frame: frame.clone(), skipped: Vec::new() })
    }

    /// The layers of a landscape stay in its own frame, so that they fit that landscape when it is the terrain.
    fn load_landscape_layers(
        &self,
        entry: &LayerEntry,
        target: Option<&TargetFrame>,
        access: &SourceAccess,
    ) -> Result<(PlacedLayers, Frame), FileError> {
        let terrain = TerrainEntry { source: vec![entry.source.clone()], ..TerrainEntry::default() };
        let landscape = self.source(&entry.source)?.read_terrain(&self.terrain_request(&terrain, access)?)?;
        let layers: Vec<Arc<Features>> = landscape.layers.into_iter().map(Arc::new).collect();
        let items = select_landscape_layers(entry, &layers)?;
        let frame = target.map_or(landscape.dem.frame, |target| target.frame.clone());
        Ok((PlacedLayers { items, skipped: Vec::new() }, frame))
    }

    fn load_dataset_layers(
        &self,
        entry: &LayerEntry,
        target: Option<&TargetFrame>,
        mode: ReadMode,
        access: &SourceAccess,
    ) -> Result<(PlacedLayers, Frame), FileError> {
        let (mut layers, left_out) = split_mergeable(self.open_layers(entry, &[], mode, access)?, &entry.source);
        // Only layers in memory can be merged.
        if layers.len() > 1 && layers.iter().any(|layer| layer.kind() == LayerKind::LargeFeatures) {
            layers.clear();
            (layers, _) = split_mergeable(self.open_layers(entry, &[], ReadMode::InMemory, access)?, &entry.source);
        }
        let target = match target {
            Some(target) => target.clone(),
            None => TargetFrame { frame: frame_for_layers([&layers]), ground: None },
        };
        let mut placed = self.place_layers(entry, layers, &target).require_any()?;
        placed.skipped.extend(left_out);
        Ok((placed, target.frame))
    }
}

/// Keeps the layers that can form one layer: all vector layers, or else the first raster.
/// Explains why it drops the rest.
fn split_mergeable(layers: UnplacedLayers, address: &Path) -> (UnplacedLayers, Vec<FileError>) {
    let (mut rasters, mut kept): (Vec<_>, Vec<_>) =
        layers.into_iter().partition(|layer| layer.kind() == LayerKind::Raster);
    if kept.is_empty() && !rasters.is_empty() {
        kept.push(rasters.remove(0));
    }
    let mut left_out = Vec::new();
    for raster in rasters {
        let cause = format!("its image `{}` is left out; load it as a layer of its own, by that name", raster.name());
        left_out.push(FileError::new(address, cause));
    }
    (kept, left_out)
}

/// Merges the data of `items`, which is either a single layer of any kind or several layers of features in memory.
fn merge(mut items: Vec<Item>) -> Option<Content> {
    if items.len() == 1 {
        return items.pop().map(|item| item.content);
    }
    let layers = items.into_iter().filter_map(|item| match item.content {
        Content::Features(features) => Some(Arc::unwrap_or_clone(features)),
        _ => None,
    });
    layers.reduce(Features::merged_with).map(|features| Content::Features(Arc::new(features)))
}
