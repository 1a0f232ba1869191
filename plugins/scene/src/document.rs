//! A scene with its data in memory, and the way from a list of inputs to one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::*;
use drape_gis::{
    Cache, Dem, Features, FileError, TileAccess, TileEncoding, datasets_in, file_of, is_same_file, is_sidecar_among,
};
use drape_style::{FieldNames, Filter};
use drape_view::Sun;
use rayon::prelude::*;

use crate::draft::{Drafter, credit_for, layer_colour};
use crate::item::Origin;
use crate::{
    Bookmark, Camera, Embedded, Framing, Item, LayerEntry, Scene, Settings, Site, TerrainEntry, inputs, is_toml,
    loading,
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
    /// The terrain. With any, all other grids are draped over it.
    pub terrain: Vec<PathBuf>,
    /// How its tiles hold heights.
    pub terrain_encoding: Option<TileEncoding>,
    /// How much of those tiles is shown: degrees west, south, east and north.
    pub bounds: Option<[f64; 4]>,
    /// Pictures to drape under all else.
    pub imagery: Vec<PathBuf>,
    /// Whether the user has asked for `world` themselves. A scene file cannot.
    pub allows_world: bool,
    /// What becomes of layers that are too large to hold.
    pub large_layers: LargeLayers,
}

impl InputOptions {
    pub(crate) fn tile_access(&self) -> TileAccess {
        let cache = Cache::of_user().filter(|_| self.large_layers != LargeLayers::Uncached);
        TileAccess { allows_world: self.allows_world, cache }
    }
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

/// Gives a layer that has no style a first draft, and checks that of any other.
fn style_if_new(item: &mut Item, drafter: Drafter) -> Result<(), FileError> {
    if item.entry.style == default() && item.entry.rules.is_empty() {
        item.origin = Origin::Guessed;
        if let Some(features) = item.features() {
            item.adopt(drafter.draft(features, &item.entry.source));
        }
    }
    if item.entry.credit.is_none() {
        item.entry.credit = item.features().and_then(|features| credit_for(features));
    }
    item.check_style()
}

/// An entry for several layers may name fields that only some of them have. To the others, no feature fits.
fn share_out_filters(items: &mut [Item]) {
    let layers: Vec<_> = items.iter().map(|item| item.features().cloned().unwrap_or_default()).collect();
    let names: Vec<_> = layers.iter().map(|features| FieldNames::new(features)).collect();
    for (item, own) in items.iter_mut().zip(&names).filter(|(item, _)| item.features().is_some()) {
        let is_for_others =
            |filter: &Filter| filter.check(own).is_err() && names.iter().any(|other| filter.check(other).is_ok());
        item.entry.hidden |= item.entry.filter.take_if(|filter| is_for_others(filter)).is_some();
        item.entry.rules.retain(|rule| !rule.filter.as_ref().is_some_and(is_for_others));
    }
}

/// Puts the layers of a scene's entries and the `added` ones in order, and gives those that are new their colours.
fn stacked(of_entries: Vec<Vec<Item>>, mut added: Vec<Item>) -> Vec<Item> {
    let coloured = |mut item: Item, others: &[Item]| {
        if item.origin != Origin::Own && item.entry.style.colour.is_none() {
            item.entry.style.colour = layer_colour(&item, others);
        }
        item
    };
    let mut items: Vec<Item> = Vec::new();
    for mut of_entry in of_entries {
        if of_entry.iter().all(|item| item.origin != Origin::Own) {
            of_entry.sort_by_key(Item::tier);
        }
        for item in of_entry {
            items.push(coloured(item, &items));
        }
    }
    added.sort_by_key(Item::tier);
    for item in added {
        let under = items.iter().rposition(|other| other.tier() <= item.tier());
        items.insert(under.map_or(0, |under| under + 1), coloured(item, &items));
    }
    items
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
        let named: Vec<PathBuf> = inputs.iter().filter(|input| !is_sidecar_among(input, inputs)).cloned().collect();
        let Some(in_folder) = <&[PathBuf; 1]>::try_from(&named[..]).ok().and_then(|[folder]| datasets_in(folder))
        else {
            return Self::open_files(&named, options, base, embedded);
        };
        // A folder whose files do not go together may still be one of Shapefiles.
        Self::open_files(&in_folder, options, base, embedded).or_else(|error| {
            let mut shapefiles = Self::open_files(&named, options, base, embedded).map_err(|_| error.clone())?;
            shapefiles
                .skipped
                .push(FileError::new(&named[0], format!("only its Shapefiles are opened, because of {error}")));
            Ok(shapefiles)
        })
    }

    fn open_files(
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
        let InputOptions { crs, encoding, height_unit, .. } = options.clone();
        scene.terrain.height_unit = height_unit.or(scene.terrain.height_unit);
        scene.terrain.encoding = options.terrain_encoding.or(scene.terrain.encoding);
        scene.terrain.bounds = options.bounds.or(scene.terrain.bounds);
        scene.terrain.crs = scene.terrain.crs.or(crs.clone());
        for layer in &mut scene.layers {
            (layer.crs, layer.encoding) =
                (layer.crs.take().or(crs.clone()), layer.encoding.take().or(encoding.clone()));
        }

        let loading::Loaded { dem, mut items, mut skipped } =
            loading::load(&scene, remarks.terrain, base, options, embedded)?;
        skipped.extend(remarks.skipped);
        let drafter = Drafter { embedded, ground: (!scene.terrain.source.is_empty()).then(|| dem.extent()) };
        items.par_iter_mut().try_for_each(|of_entry| {
            share_out_filters(of_entry);
            of_entry.par_iter_mut().try_for_each(|item| style_if_new(item, drafter))
        })?;
        let added = items.split_off(known.min(items.len())).into_iter().flatten().collect();
        let mut items = stacked(items, added);
        items.sort_by_key(|item| !options.imagery.contains(&item.entry.source));
        if base.is_none() && path.is_none() {
            scene.settings.frame = Some(Framing::Data);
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

    /// The sun at the scene's time, if it has one.
    pub fn timed_sun(&self) -> Option<Sun> {
        Some(self.settings.sun_time?.sun(Site::of(&self.dem.frame)?))
    }

    /// Whether it has no terrain, but a place on the Earth that `world` could give one to.
    pub fn could_take_world(&self) -> bool {
        self.terrain.source.is_empty() && self.dem.frame.crs.as_ref().is_some_and(|crs| crs.is_on_earth())
    }

    fn ground_note(&self) -> Option<String> {
        let TerrainEntry { bounds, encoding, .. } = &self.terrain;
        let has_tiles = self.terrain.tiles().is_some()
            || (self.terrain.source.is_empty() && self.items.iter().any(|item| item.entry.tiles));
        if (bounds.is_some() || encoding.is_some()) && !has_tiles {
            return Some("bounds and an encoding are for terrain from tiles, and are not used".into());
        }
        self.could_take_world().then(|| {
            "there is no DEM, so the ground is flat; --terrain world fetches heights for it from the network".into()
        })
    }

    fn sun_note(&self) -> Option<String> {
        let time = self.settings.sun_time?;
        let Some(Sun { altitude_deg, .. }) = self.timed_sun() else {
            return Some(
                "the sun's time is not used, as the scene has no place on the Earth; --crs gives it one".into(),
            );
        };
        let remarks = [
            time.is_solar().then_some("is read as local solar time, as it has no offset such as +02:00"),
            (altitude_deg <= 0.0).then_some("falls at night, so all is in shade"),
        ];
        let remarks: Vec<&str> = remarks.into_iter().flatten().collect();
        (!remarks.is_empty()).then(|| format!("the sun's time {}", remarks.join("; it ")))
    }

    /// All that was assumed or left out, each with its file.
    pub fn notes(&self) -> Vec<String> {
        let note = |path: &Path, note: &String| FileError::new(path, note).to_string();
        let terrain =
            self.terrain.source.iter().take(1).flat_map(|path| self.dem.notes.iter().map(|own| note(path, own)));
        let layers = self.items.iter().flat_map(|item| item.notes().map(|own| note(&item.entry.source, own)));
        let mut told = std::collections::HashSet::new();
        let all = terrain
            .chain(layers)
            .chain(self.skipped.iter().map(FileError::to_string))
            .chain(self.sun_note())
            .chain(self.ground_note());
        all.filter(|note| told.insert(note.clone())).collect()
    }
}
