//! A scene with its data in memory, and the way from a list of inputs to one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::output::is_same_file;
use drape_data::sidecars::is_sidecar_among;
use drape_data::{Dem, Features, FileError};
use drape_gdal::{datasets_in, file_of};
use drape_render::Sun;
use drape_style::{FieldNames, Filter};
use rayon::prelude::*;

use crate::draft::{Drafter, credit_for};
use crate::item::Origin;
use crate::stacking::stacked;
use crate::{
    Bookmark, Camera, Embedded, Framing, InputOptions, Item, LayerEntry, Scene, Settings, Site, TerrainEntry, inputs,
    is_toml, loading,
};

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
        let in_folder = if let [folder] = &named[..] { datasets_in(folder) } else { None };
        let Some(in_folder) = in_folder else { return Self::open_files(&named, options, base, embedded) };
        // A folder whose files do not go together may still be one of Shapefiles.
        Self::open_files(&in_folder, options, base, embedded).or_else(|error| {
            let mut shapefiles = Self::open_files(&named, options, base, embedded).map_err(|_| error.clone())?;
            let note = format!("only its Shapefiles are opened, because of {error}");
            shapefiles.skipped.push(FileError::new(&named[0], note));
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
        let known_entries = scene.layers.len();
        let remarks = inputs::add_files(&mut scene, &files, options)?;
        options.apply_to(&mut scene);

        let loading::Loaded { dem, mut items, mut skipped } =
            loading::load(&scene, remarks.terrain, base, options, embedded)?;
        skipped.extend(remarks.skipped);
        let drafter = Drafter { embedded, ground: (!scene.terrain.source.is_empty()).then(|| dem.extent()) };
        items.par_iter_mut().try_for_each(|of_entry| {
            share_out_filters(of_entry);
            of_entry.par_iter_mut().try_for_each(|item| style_if_new(item, drafter))
        })?;
        let added = items.split_off(known_entries).into_iter().flatten().collect();
        let items = stacked(items, added, &options.imagery);
        if base.is_none() && path.is_none() {
            scene.settings.frame = Some(Framing::Data);
        }
        let Scene { terrain, camera, settings, bookmarks, .. } = scene;
        Ok(Self { terrain, dem, items, camera, settings, bookmarks, path, skipped })
    }

    /// Reads all of a layer again, even one that is streamed.
    pub(crate) fn read_whole(&self, entry: &LayerEntry) -> Result<Features, FileError> {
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
}
