//! Writes the features that a scene shows, simplified.

use std::path::Path;

use drape_data::{Features, FileError};
use drape_gdal::{Excerpt, VectorOptions, create_output, write_excerpts, write_layers};
use drape_style::shown_features;

use crate::{Content, Document, Item, is_demo};

impl Document {
    /// Writes the features that the visible layers show to `path`, simplified together at `epsilon_m`. Returns notes of
    /// what the file lacks.
    ///
    /// What is drawn has lost its ids, its types and its M, and is cut to the ground. So the rows are read again.
    pub fn export(&self, path: &Path, epsilon_m: f64) -> Result<Vec<String>, FileError> {
        if self.reads(path) {
            let cause = "is read by this scene, and an export holds less than its source; choose another name";
            return Err(FileError::new(path, cause));
        }
        let scratch = tempfile::tempdir().map_err(|error| FileError::new(path, error))?;
        let mut excerpts = Vec::new();
        let mut notes = Vec::new();
        for item in &self.items {
            if item.entry.hidden || matches!(item.content, Content::Picture(_) | Content::Grid(_)) {
                continue;
            }
            let excerpt = match item.features() {
                Some(features) if is_demo(&item.entry.source) => self.demo_excerpt(item, features, scratch.path())?,
                _ => self.file_excerpt(item)?,
            };
            let left_out = excerpt.is_chosen.iter().filter(|&&is_chosen| !is_chosen).count();
            if left_out > 0 {
                let count = drape_data::format_count(left_out);
                notes.push(format!("leaves out the rows of `{}` that the scene does not show: {count}", excerpt.name));
            }
            if left_out < excerpt.is_chosen.len() {
                excerpts.push(excerpt);
            }
        }
        if excerpts.is_empty() {
            return Err(FileError::new(path, "the scene shows no feature to export"));
        }
        notes.extend(write_excerpts(create_output(path, true)?, &excerpts, epsilon_m)?);
        Ok(notes)
    }

    fn file_excerpt(&self, item: &Item) -> Result<Excerpt, FileError> {
        // The file may have changed since it was opened, so the filter is put to its rows as they are now.
        let features = self.read_whole(&item.entry)?;
        let shown = shown_features(&item.entry.styling(), &features);
        let is_chosen =
            shown.into_iter().zip(has_geometry(&features)).map(|(is_shown, is_placed)| is_shown && is_placed);
        Ok(Excerpt {
            path: item.entry.source.clone(),
            name: item.name(),
            is_chosen: is_chosen.collect(),
            options: VectorOptions {
                layer: Some(features.name),
                crs: features.crs,
                encoding: item.entry.encoding.clone(),
            },
        })
    }

    /// A demo has no file, so its layer is first written to one in `folder`.
    fn demo_excerpt(&self, item: &Item, features: &Features, folder: &Path) -> Result<Excerpt, FileError> {
        let frame = &self.dem.frame;
        let mut layer = features.clone();
        let points = layer.paths.points.iter_mut().map(|(position, _)| position);
        for position in layer.paths.coords.iter_mut().chain(points) {
            *position = frame.to_crs(*position);
        }
        let path = folder.join(format!("{}.gpkg", item.id));
        write_layers(create_output(&path, true)?, &[layer], frame.crs.as_ref())?;
        let shown = shown_features(&item.entry.styling(), features);
        let is_chosen = shown.into_iter().zip(has_geometry(features)).filter(|&(_, is_written)| is_written);
        let is_chosen = is_chosen.map(|(is_shown, _)| is_shown).collect();
        Ok(Excerpt { path, name: item.name(), is_chosen, options: VectorOptions::default() })
    }
}

/// Whether each feature has anything on the ground.
fn has_geometry(features: &Features) -> impl Iterator<Item = bool> + use<> {
    features.kinds().into_iter().map(|kinds| kinds.has_path() || kinds.has_point())
}
