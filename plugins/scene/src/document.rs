//! A scene with its data in memory, and the way from a list of inputs to one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::*;
use drape_geometry::internal::Bounds;
use drape_gis::{Cache, Dem, Features, FileError, Picture, file_of, is_same_file};
use drape_overlay::LAYER_COLOURS;

use crate::{
    Bookmark, Camera, Embedded, LayerEntry, Preparation, Scene, Settings, TerrainEntry, inputs, is_toml, loading,
};

/// What the user says of files that do not say it themselves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputOptions {
    /// For files that have none.
    pub crs: Option<String>,
    /// Of their text.
    pub encoding: Option<String>,
    /// Of the DEM.
    pub height_unit: Option<String>,
    /// What becomes of layers that are too large to hold.
    pub large_layers: LargeLayers,
}

/// How layers of a million vertices and more are opened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LargeLayers {
    /// Streamed from the user's cache.
    #[default]
    Cached,
    /// Streamed from a temporary file.
    Uncached,
    /// Read like any other.
    Whole,
}

impl LargeLayers {
    pub(crate) fn cache(self) -> Option<Cache> {
        Cache::of_user().filter(|_| self == Self::Cached)
    }
}

/// The data of a layer, in the scene's frame.
#[derive(Clone)]
pub enum Content {
    /// Lines, polygons and points.
    Features(Arc<Features>),
    /// The same, until they have been prepared.
    Preparing(Arc<Preparation>),
    /// An image.
    Picture(Arc<Picture>),
}

/// Where a new layer goes, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Images,
    Polygons,
    Lines,
    Points,
}

impl Content {
    /// The box round it.
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Features(features) => features.bounds(),
            Self::Preparing(preparation) => preparation.layer().bounds,
            Self::Picture(picture) => picture.bounds,
        }
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Features(features) => &features.notes,
            Self::Preparing(_) => &[],
            Self::Picture(picture) => &picture.notes,
        }
    }

    fn tier(&self) -> Tier {
        let census = match self {
            Self::Picture(_) => return Tier::Images,
            Self::Features(features) => features.census(),
            Self::Preparing(preparation) => preparation.layer().layer.first_rows(),
        };
        match () {
            () if census.polygons > 0 => Tier::Polygons,
            () if census.lines > 0 => Tier::Lines,
            () => Tier::Points,
        }
    }

    /// The field that has the features' names.
    fn name_field(&self) -> Option<String> {
        match self {
            Self::Picture(_) => None,
            Self::Features(features) => features.column("name").map(|column| column.name.clone()),
            Self::Preparing(preparation) => {
                preparation.layer().layer.fields().iter().find(|field| field.eq_ignore_ascii_case("name")).cloned()
            }
        }
    }
}

/// One layer of a [`Document`].
#[derive(Clone)]
pub struct Item {
    /// Tells it from every other of this process.
    pub id: u64,
    /// As it would be saved.
    pub entry: LayerEntry,
    /// Its data.
    pub content: Content,
}

impl Item {
    /// What to call it.
    pub fn name(&self) -> String {
        let LayerEntry { name, layer, source, .. } = &self.entry;
        name.clone().or(layer.clone()).unwrap_or(source.file_stem().unwrap_or_default().to_string_lossy().into())
    }

    /// Its features, unless it is an image or is being prepared.
    pub fn features(&self) -> Option<&Arc<Features>> {
        if let Content::Features(features) = &self.content { Some(features) } else { None }
    }

    /// Gives a layer that has just been opened a colour that no other has, and its points their names.
    fn dress(&mut self, others: &[Self]) {
        const WATER: [&str; 9] = ["river", "stream", "water", "lake", "flow", "hydro", "shore", "coast", "canal"];
        let tier = self.content.tier();
        if tier == Tier::Images {
            return;
        }
        let name = format!("{} {}", self.name(), self.entry.source.file_stem().unwrap_or_default().display());
        let has = |words: &[&str]| words.iter().any(|word| name.to_lowercase().contains(word));
        let uses =
            |colour: &Srgba| others.iter().filter(|other| other.entry.style.colour == Some((*colour).into())).count();
        let [vermilion, blue, green, purple, orange, _, black] = LAYER_COLOURS;
        let violet = Srgba::rgb_u8(0x7b, 0x5a, 0xa6);
        let colour = match () {
            () if has(&WATER) => blue,
            () if has(&["contour"]) => Srgba::rgb_u8(0x8c, 0x5a, 0x2b),
            () if tier == Tier::Points => [black, vermilion, purple].into_iter().min_by_key(uses).unwrap_or(black),
            () if tier == Tier::Polygons => {
                [violet, green, orange, purple].into_iter().min_by_key(uses).unwrap_or(violet)
            }
            () => [vermilion, purple, green, orange, black].into_iter().min_by_key(uses).unwrap_or(black),
        };
        self.entry.style.colour = Some(colour.into());
        self.entry.style.label = self.content.name_field().filter(|_| tier == Tier::Points);
    }
}

/// The open scene. Entities and settings follow any change to it.
#[derive(Resource, Clone)]
pub struct Document {
    /// Where the ground came from.
    pub terrain: TerrainEntry,
    /// The ground, which is flat if it has no source.
    pub dem: Arc<Dem>,
    /// From the bottom up.
    pub items: Vec<Item>,
    /// The view that it opens with.
    pub camera: Option<Camera>,
    /// How it is drawn.
    pub settings: Settings,
    /// Views to return to.
    pub bookmarks: Vec<Bookmark>,
    /// The scene file that it came from.
    pub path: Option<PathBuf>,
    /// The layers of its files that were left out, and why.
    pub skipped: Vec<FileError>,
}

impl Document {
    /// Opens `inputs`. Unless one is a scene file, they are added to `base`, whose data is not read again.
    /// Large layers may still be on their way: see [`Document::wait_until_prepared`].
    pub fn open(
        inputs: &[PathBuf],
        options: &InputOptions,
        base: Option<&Self>,
        embedded: Embedded,
    ) -> Result<Self, FileError> {
        let (scenes, files): (Vec<_>, Vec<_>) = inputs.iter().partition(|input| is_toml(input));
        let (mut scene, path) = match scenes[..] {
            [] => (base.map(Self::scene).unwrap_or_default(), base.and_then(|base| base.path.clone())),
            [path] => (Scene::read(path)?, Some(path.clone())),
            [_, second, ..] => return Err(FileError::new(second, "only one scene file can be open at a time")),
        };
        let known = scene.layers.len();
        let remarks = inputs::add_files(&mut scene, &files, options)?;
        let InputOptions { crs, encoding, height_unit, large_layers } = options.clone();
        scene.terrain.height_unit = height_unit.or(scene.terrain.height_unit);
        scene.terrain.crs = scene.terrain.crs.or(crs.clone());
        for layer in &mut scene.layers {
            (layer.crs, layer.encoding) =
                (layer.crs.take().or(crs.clone()), layer.encoding.take().or(encoding.clone()));
        }

        let loading::Loaded { dem, mut items, mut skipped } =
            loading::load(&scene, remarks.terrain, base, large_layers, embedded)?;
        skipped.extend(remarks.skipped);
        let mut added: Vec<Item> = items.split_off(known.min(items.len())).into_iter().flatten().collect();
        let mut items: Vec<Item> = items.into_iter().flatten().collect();
        added.sort_by_key(|item| item.content.tier());
        for mut item in added {
            item.dress(&items);
            let under = items.iter().rposition(|other| other.content.tier() <= item.content.tier());
            items.insert(under.map_or(0, |under| under + 1), item);
        }
        let Scene { terrain, camera, settings, bookmarks, .. } = scene;
        Ok(Self { terrain, dem, items, camera, settings, bookmarks, path, skipped })
    }

    /// Reads all of a layer that is streamed.
    pub fn read_whole(&self, entry: &LayerEntry) -> Result<Features, FileError> {
        let ground = (!self.terrain.source.is_empty()).then(|| self.dem.extent());
        loading::read_whole(entry, &self.dem.frame, ground)
    }

    /// What a scene file of it holds.
    pub fn scene(&self) -> Scene {
        let Self { terrain, camera, settings, bookmarks, .. } = self.clone();
        let layers = self.items.iter().map(|item| item.entry.clone()).collect();
        Scene { version: 0, terrain, camera, settings, layers, bookmarks }
    }

    /// Whether the scene reads its terrain or a layer from the file at `path`.
    pub fn reads(&self, path: &Path) -> bool {
        let mut sources = self.terrain.source.iter().chain(self.items.iter().map(|item| &item.entry.source));
        sources.any(|source| is_same_file(&file_of(source), path))
    }

    /// All that was assumed or left out, each with its file.
    pub fn notes(&self) -> Vec<String> {
        let note = |path: &Path, note: &String| FileError::new(path, note).to_string();
        let terrain =
            self.terrain.source.iter().take(1).flat_map(|path| self.dem.notes.iter().map(|own| note(path, own)));
        let layers =
            self.items.iter().flat_map(|item| item.content.notes().iter().map(|own| note(&item.entry.source, own)));
        let mut notes: Vec<_> = terrain.chain(layers).chain(self.skipped.iter().map(FileError::to_string)).collect();
        notes.dedup();
        notes
    }
}
