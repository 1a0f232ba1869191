//! Brings the data of an entry into the scene's frame, as items.

use std::path::Path;
use std::sync::Arc;

use drape_data::{Crs, Features, FileError, Frame};
use drape_gdal::{Draped, Part, Surveyed, place_layer, read_draped};
use drape_geometry::plane::Bounds;

use super::parse_crs;
use super::read::Unplaced;
use crate::draft::Drafter;
use crate::{Content, Embedded, Item, LargeLayers, LayerEntry, Preparation, TerrainEntry, is_demo};

/// What has come of one entry.
#[derive(Default)]
pub struct Placed {
    pub items: Vec<Item>,
    pub skipped: Vec<FileError>,
}

/// What all entries of a scene are placed by.
pub struct Placer<'a> {
    pub terrain: &'a TerrainEntry,
    pub frame: &'a Frame,
    /// The DEM's extent, if there is one.
    pub ground: Option<Bounds>,
    pub demo_layers: Vec<Arc<Features>>,
    pub large_layers: LargeLayers,
    pub embedded: Embedded,
}

/// The entry for one of the layers that `entry` stands for.
fn narrowed(entry: &LayerEntry, layer: &str) -> LayerEntry {
    LayerEntry { layer: Some(layer.to_owned()), ..entry.clone() }
}

impl Placer<'_> {
    /// What cannot be placed is skipped, unless that leaves nothing of the entry.
    pub fn place(&self, entry: &LayerEntry, data: Unplaced) -> Result<Placed, FileError> {
        let placed = match data {
            Unplaced::Kept(kept) => {
                let mut item = Item::new(entry.clone(), kept.content);
                // What is known of a style does not hold for another.
                if kept.entry == *entry {
                    (item.origin, item.style_notes) = (kept.origin, kept.style_notes);
                }
                Placed { items: vec![item], skipped: Vec::new() }
            }
            Unplaced::TileImagery => Placed::default(),
            Unplaced::Demo => self.demo(entry),
            Unplaced::File { images, layers } => self.file(entry, &images, layers)?,
        };
        // A file that gives the terrain is of use even so.
        let is_terrain = !is_demo(&entry.source) && self.terrain.source.contains(&entry.source);
        match placed.skipped.first() {
            Some(error) if placed.items.is_empty() && !is_terrain => Err(error.clone()),
            _ => Ok(placed),
        }
    }

    fn demo(&self, entry: &LayerEntry) -> Placed {
        let mut placed = Placed::default();
        for layer in &self.demo_layers {
            if entry.layer.as_ref().is_none_or(|name| *name == layer.name) {
                placed.items.push(Item::new(narrowed(entry, &layer.name), Content::Features(layer.clone())));
            }
        }
        if placed.items.is_empty() {
            let names: Vec<_> = self.demo_layers.iter().map(|layer| layer.name.as_str()).collect();
            placed
                .skipped
                .push(FileError::new(&entry.source, format!("has no such layer; it has {}", names.join(", "))));
        }
        placed
    }

    fn file(&self, entry: &LayerEntry, images: &[Part], layers: Vec<Surveyed>) -> Result<Placed, FileError> {
        let path = &entry.source;
        let crs = parse_crs(entry.crs.as_ref(), path)?;
        let is_alone = images.len() + layers.len() == 1;
        let images = images.iter().map(|image| self.image(image, crs.as_ref(), path));
        let layers = layers.into_iter().map(|layer| self.layer(layer, path));
        let mut placed = Placed::default();
        for outcome in images.chain(layers) {
            match outcome {
                Ok((_, content)) if is_alone => placed.items.push(Item::new(entry.clone(), content)),
                Ok((name, content)) => placed.items.push(Item::new(narrowed(entry, &name), content)),
                Err(error) => placed.skipped.push(error),
            }
        }
        Ok(placed)
    }

    /// The name and the data of an image in the file at `path`.
    fn image(&self, image: &Part, crs: Option<&Crs>, path: &Path) -> Result<(String, Content), FileError> {
        // An error may be that of a part of the file. Its path has lost any keys, so `path` must too before they compare.
        let blame = |error: FileError| {
            if error.path == FileError::new(path, "").path { error } else { FileError::new(path, error) }
        };
        let content = match read_draped(image, crs, self.frame, self.ground).map_err(blame)? {
            Draped::Image(picture) => Content::Picture(Arc::new(picture)),
            Draped::Grid(grid) => Content::Grid(Arc::new(grid)),
        };
        Ok((image.name.clone(), content))
    }

    /// Likewise for a map.
    fn layer(&self, layer: Surveyed, path: &Path) -> Result<(String, Content), FileError> {
        let blame = |cause| FileError::new(path, cause);
        match layer {
            Surveyed::Small(small) => {
                let features = place_layer(small, self.frame, self.ground).map_err(blame)?;
                Ok((features.name.clone(), Content::Features(Arc::new(features))))
            }
            Surveyed::Large(large) => {
                let placed = large.place(self.frame, self.ground).map_err(blame)?;
                let name = placed.layer.name().to_owned();
                let drafter = Drafter { embedded: self.embedded, ground: self.ground };
                Ok((name, Preparation::start(placed, self.large_layers.cache(), drafter)))
            }
        }
    }
}
