//! Reads all the data of a scene in parallel, and brings it into one frame.
//!
//! The terrain sets that frame, but may itself depend on the layers: height tiles are taken from around them, and so
//! is flat ground. So the layers are first opened in their own CRSs, and are placed once the terrain is known. Layers
//! of web tiles come last, because they are cut to the ground.

use std::sync::Arc;

use drape_data::source::{Landscape, SourceAccess};
use drape_data::{Dem, Features, FileError, Frame};
use rayon::prelude::*;

use super::options::InputOptions;
use super::place::{PlacedLayers, TargetFrame, select_landscape_layers};
use super::read::{UnplacedLayers, frame_for_layers};
use crate::document::Document;
use crate::format::{LayerEntry, Scene, TerrainEntry};
use crate::ground::{flat_ground_for_items, surroundings};
use crate::item::Item;
use crate::loader::Loader;

/// The data of a scene, before it is styled and stacked.
pub(super) struct SceneData {
    pub dem: Arc<Dem>,
    /// The items that each entry of the scene has given, in the order of the entries.
    pub items_by_entry: Vec<Vec<Item>>,
    /// The layers that could not be placed, each with the reason.
    pub skipped: Vec<FileError>,
}

/// The data of one entry, before the frame is known.
enum OpenedEntry {
    Dataset(UnplacedLayers),
    /// The layers come with the terrain.
    Landscape,
    /// The tiles are opened once the ground is known.
    Tiles,
    /// The document that is being extended has the data already.
    Reused(Box<Item>),
}

impl OpenedEntry {
    fn layers(&self) -> Option<&UnplacedLayers> {
        match self {
            Self::Dataset(layers) => Some(layers),
            _ => None,
        }
    }
}

/// One run of the loader.
pub(super) struct SceneReader<'a> {
    loader: &'a Loader,
    scene: &'a Scene,
    options: &'a InputOptions,
    access: SourceAccess,
    /// Whether the terrain is web tiles whose area is chosen to surround the layers.
    terrain_follows_layers: bool,
    /// A document with the same terrain, whose data is used instead of being read again.
    reusable: Option<&'a Document>,
}

impl<'a> SceneReader<'a> {
    /// Prepares to read `scene`. If `base` has the same ground, its terrain and its layers will be reused.
    pub fn new(loader: &'a Loader, scene: &'a Scene, options: &'a InputOptions, base: Option<&'a Document>) -> Self {
        let terrain_follows_layers = scene.terrain.bounds.is_none() && loader.has_tiles(&scene.terrain);
        let mut reader =
            Self { loader, scene, options, access: options.access(), terrain_follows_layers, reusable: None };
        reader.reusable = base.filter(|base| reader.has_same_ground_as(base));
        reader
    }

    /// Returns whether the terrain is taken from the base document, and is not read again.
    pub fn reuses_terrain(&self) -> bool {
        self.reusable.is_some()
    }

    pub fn read(&self) -> Result<SceneData, FileError> {
        let (landscape, opened) = self.read_terrain_and_open_layers()?;
        let (dem, landscape_layers) = match landscape {
            Some(Landscape { dem, layers }) => (Some(Arc::new(dem)), layers.into_iter().map(Arc::new).collect()),
            None => (self.reusable.map(|base| base.dem.clone()), Vec::new()),
        };
        let target = match &dem {
            Some(dem) => TargetFrame::from(&**dem),
            None => {
                TargetFrame { frame: frame_for_layers(opened.iter().filter_map(OpenedEntry::layers)), ground: None }
            }
        };

        let entries = self.scene.layers.par_iter().zip(opened);
        let outcomes: Vec<_> =
            entries.map(|(entry, opened)| self.place_entry(entry, opened, &target, &landscape_layers)).collect();
        let mut items_by_entry = Vec::new();
        let mut skipped = Vec::new();
        for outcome in outcomes {
            let placed = outcome?;
            items_by_entry.push(placed.items);
            skipped.extend(placed.skipped);
        }

        let dem = match dem {
            Some(dem) => dem,
            None => Arc::new(self.flat_ground(target.frame, &items_by_entry)?),
        };
        for (entry, items) in self.scene.layers.iter().zip(&mut items_by_entry) {
            if entry.tiles && items.is_empty() {
                items.push(self.loader.place_tiles(entry, &dem.frame, dem.extent(), &self.access)?);
            }
        }
        Ok(SceneData { dem, items_by_entry, skipped })
    }

    /// Returns whether the terrain of `base`, and so everything that has been placed on it, is valid for this scene.
    fn has_same_ground_as(&self, base: &Document) -> bool {
        // Flat ground grows with every layer, so it is never the same.
        if base.terrain != self.scene.terrain || self.scene.terrain.source.is_empty() {
            return false;
        }
        let needs_terrain_read = |entry: &LayerEntry| {
            self.loader.is_landscape(&entry.source) || (self.terrain_follows_layers && !entry.tiles)
        };
        self.scene.layers.iter().all(|entry| !needs_terrain_read(entry) || find_item(base, entry).is_some())
    }

    fn read_terrain_and_open_layers(&self) -> Result<(Option<Landscape>, Vec<OpenedEntry>), FileError> {
        let terrain = &self.scene.terrain;
        let read_terrain = || {
            if self.reuses_terrain() || self.terrain_follows_layers {
                return Ok(None);
            }
            self.loader.read_landscape(terrain, &self.access)
        };
        // Every result is collected, so that the error is that of the first entry whichever thread fails first.
        let open_layers = || self.scene.layers.par_iter().map(|entry| self.open_entry(entry)).collect::<Vec<_>>();
        let (landscape, opened) = rayon::join(read_terrain, open_layers);
        let mut landscape = landscape?;
        let opened = opened.into_iter().collect::<Result<Vec<_>, _>>()?;

        if self.terrain_follows_layers && !self.reuses_terrain() {
            let layers = opened.iter().filter_map(OpenedEntry::layers).flatten();
            let bounds = surroundings(layers.filter_map(|layer| layer.degree_bounds()));
            landscape = self.loader.read_landscape(&TerrainEntry { bounds, ..terrain.clone() }, &self.access)?;
        }
        Ok((landscape, opened))
    }

    fn open_entry(&self, entry: &LayerEntry) -> Result<OpenedEntry, FileError> {
        if let Some(item) = self.reusable.and_then(|base| find_item(base, entry)) {
            return Ok(OpenedEntry::Reused(Box::new(item.clone())));
        }
        let terrain = &self.scene.terrain.source;
        if self.loader.is_landscape(&entry.source) {
            if !terrain.contains(&entry.source) {
                return Err(FileError::new(&entry.source, "its layers need its own terrain; make it the terrain too"));
            }
            return Ok(OpenedEntry::Landscape);
        }
        if entry.tiles {
            return Ok(OpenedEntry::Tiles);
        }
        self.loader.open_layers(entry, terrain, self.options.read_mode, &self.access).map(OpenedEntry::Dataset)
    }

    /// Places the layers of one entry. Those that cannot be placed are skipped, unless that leaves none.
    fn place_entry(
        &self,
        entry: &LayerEntry,
        opened: OpenedEntry,
        target: &TargetFrame,
        landscape_layers: &[Arc<Features>],
    ) -> Result<PlacedLayers, FileError> {
        let items = match opened {
            OpenedEntry::Dataset(layers) => {
                let placed = self.loader.place_layers(entry, layers, target);
                // A file that holds the terrain is of use even if none of its layers are.
                let holds_terrain = self.scene.terrain.source.contains(&entry.source);
                return if holds_terrain { Ok(placed) } else { placed.require_any() };
            }
            OpenedEntry::Landscape => select_landscape_layers(entry, landscape_layers)?,
            OpenedEntry::Tiles => Vec::new(),
            OpenedEntry::Reused(previous) => {
                let mut item = Item::new(entry.clone(), previous.content);
                // Another entry may use the same data with a style of its own, to which the notes do not apply.
                if previous.entry == *entry {
                    item.style_origin = previous.style_origin;
                    item.style_notes = previous.style_notes;
                }
                vec![item]
            }
        };
        Ok(PlacedLayers { items, skipped: Vec::new() })
    }

    /// Makes the ground of a scene that has no terrain.
    fn flat_ground(&self, frame: Frame, items_by_entry: &[Vec<Item>]) -> Result<Dem, FileError> {
        let bounds = self.scene.terrain.bounds;
        let tile_entry = self.scene.layers.iter().find(|entry| entry.tiles);
        if let Some(entry) = tile_entry
            && items_by_entry.iter().all(Vec::is_empty)
        {
            return self.loader.source(&entry.source)?.ground_under_tiles(&entry.source, bounds, &self.access);
        }
        let items = items_by_entry.iter().flatten();
        Ok(flat_ground_for_items(frame, items, tile_entry.is_some(), bounds, self.loader.projector()))
    }
}

/// Finds the item of `document` that has exactly this entry, or else one that has the same data.
fn find_item<'a>(document: &'a Document, entry: &LayerEntry) -> Option<&'a Item> {
    let has_same_data = |item: &&Item| {
        let LayerEntry { source, layer, crs, encoding, .. } = &item.entry;
        *source == entry.source && *layer == entry.layer && *crs == entry.crs && *encoding == entry.encoding
    };
    document.items.iter().find(|item| item.entry == *entry).or_else(|| document.items.iter().find(has_same_data))
}
