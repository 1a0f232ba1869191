//! Turns a list of inputs, or a [`Scene`], into a [`Document`].

use std::path::PathBuf;

use drape_data::FileError;
use drape_data::sidecars::is_sidecar_among;
use drape_style::{FieldNames, Filter};
use rayon::prelude::*;

use super::options::InputOptions;
use super::roles::add_inputs;
use super::scene_data::{SceneData, SceneReader};
use super::stacking::stack;
use crate::auto_style::AutoStyler;
use crate::document::Document;
use crate::format::{Framing, Scene, is_toml};
use crate::item::Item;
use crate::loader::Loader;

impl Loader {
    /// Opens DEMs, vector files, images, tiles, a demo, a folder or a scene file, in any order.
    ///
    /// With a `base`, the inputs are added to that document, whose data is not read again. A scene file replaces it.
    ///
    /// Large layers may still be being prepared when this returns. See [`Document::collect_prepared`].
    pub fn open(
        &self,
        inputs: &[PathBuf],
        options: &InputOptions,
        base: Option<&Document>,
    ) -> Result<Document, FileError> {
        // A shell pattern such as `roads.*` also matches the sidecars.
        let inputs: Vec<PathBuf> = inputs.iter().filter(|input| !is_sidecar_among(input, inputs)).cloned().collect();
        let [folder] = &inputs[..] else { return self.open_files(&inputs, options, base) };
        let Some(datasets) = self.source(folder)?.datasets_in_folder(folder) else {
            return self.open_files(&inputs, options, base);
        };
        let error = match self.open_files(&datasets, options, base) {
            Ok(document) => return Ok(document),
            Err(error) => error,
        };
        // The files of the folder do not make a scene together. It may still open as one dataset of Shapefiles.
        let Ok(mut document) = self.open_files(&inputs, options, base) else { return Err(error) };
        document.skipped.push(FileError::new(folder, format!("only its Shapefiles are opened, because of {error}")));
        Ok(document)
    }

    /// Loads the data of a scene that is already in memory.
    ///
    /// Large layers may still be being prepared when this returns. See [`Document::collect_prepared`].
    pub fn load(&self, scene: Scene, options: &InputOptions) -> Result<Document, FileError> {
        self.load_with_inputs(scene, &[], options)
    }

    /// Adds `inputs` to a scene that is already in memory, and loads the result. No input may be a scene file.
    pub fn load_with_inputs(
        &self,
        scene: Scene,
        inputs: &[PathBuf],
        options: &InputOptions,
    ) -> Result<Document, FileError> {
        self.build_document(scene, inputs, options, None)
    }

    fn open_files(
        &self,
        inputs: &[PathBuf],
        options: &InputOptions,
        base: Option<&Document>,
    ) -> Result<Document, FileError> {
        let (scene_files, data_files): (Vec<_>, Vec<_>) = inputs.iter().cloned().partition(|input| is_toml(input));
        let (scene, path) = match (&scene_files[..], base) {
            ([_, second, ..], _) => return Err(FileError::new(second, "only one scene file can be open at a time")),
            ([path], _) => (self.read_scene(path)?, Some(path.clone())),
            ([], Some(base)) => (base.scene(), base.path.clone()),
            ([], None) => {
                let mut scene = Scene::default();
                scene.settings.frame = Some(Framing::Data);
                (scene, None)
            }
        };
        let document = self.build_document(scene, &data_files, options, base)?;
        Ok(Document { path, ..document })
    }

    fn build_document(
        &self,
        mut scene: Scene,
        inputs: &[PathBuf],
        options: &InputOptions,
        base: Option<&Document>,
    ) -> Result<Document, FileError> {
        let original_entry_count = scene.layers.len();
        let roles = add_inputs(self, &mut scene, inputs, options)?;
        options.apply_to(&mut scene);

        let reader = SceneReader::new(self, &scene, options, base);
        let SceneData { dem, mut items_by_entry, mut skipped } = reader.read()?;
        skipped.extend(roles.skipped);
        let mut terrain_notes = match base {
            Some(base) if reader.reuses_terrain() => base.terrain_notes.clone(),
            _ => Vec::new(),
        };
        terrain_notes.extend(roles.terrain_notes.into_iter().filter(|note| !dem.notes.contains(note)));

        let has_terrain = !scene.terrain.source.is_empty();
        let styler = AutoStyler { loader: self.clone(), ground: has_terrain.then(|| dem.extent()) };
        items_by_entry.par_iter_mut().try_for_each(|items| {
            drop_filters_meant_for_siblings(items);
            items.par_iter_mut().try_for_each(|item| {
                item.fill_in_style(&styler);
                item.check_style()
            })
        })?;

        let added_items = items_by_entry.split_off(original_entry_count).into_iter().flatten().collect();
        Ok(Document {
            terrain: scene.terrain,
            dem,
            items: stack(items_by_entry, added_items, &options.imagery),
            camera: scene.camera,
            settings: scene.settings,
            bookmarks: scene.bookmarks,
            path: None,
            terrain_notes,
            skipped,
            loader: self.clone(),
        })
    }
}

/// Adapts the filters of an entry that stands for several layers to each of those layers.
///
/// Such a filter may name fields that only some of the layers have. In the others it matches no feature. So a layer
/// whose `where` is meant for a sibling is hidden, and such a rule is dropped.
fn drop_filters_meant_for_siblings(siblings: &mut [Item]) {
    let features: Vec<_> = siblings.iter().map(|item| item.features().cloned().unwrap_or_default()).collect();
    let fields_by_layer: Vec<_> = features.iter().map(|features| FieldNames::new(features)).collect();
    for (item, fields) in siblings.iter_mut().zip(&fields_by_layer) {
        if item.features().is_none() {
            continue;
        }
        let is_for_sibling = |filter: &Filter| {
            filter.check(fields).is_err() && fields_by_layer.iter().any(|sibling| filter.check(sibling).is_ok())
        };
        if item.entry.filter.as_ref().is_some_and(is_for_sibling) {
            item.entry.filter = None;
            item.entry.hidden = true;
        }
        item.entry.rules.retain(|rule| !rule.filter.as_ref().is_some_and(is_for_sibling));
    }
}
