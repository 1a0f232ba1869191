//! Exports the features that a scene shows, simplified.

use std::path::Path;

use drape_data::source::{ExportLayer, ExportRows};
use drape_data::{Features, FileError, format_count};
use drape_style::shown_features;

use crate::document::Document;
use crate::item::{Content, Item};
use crate::load::TargetFrame;

impl Document {
    /// Writes the features that the visible layers show to `path`, simplified together to within `epsilon_m`.
    ///
    /// Returns notes on what the file lacks. Fails if the loader has no sink.
    pub fn export(&self, path: &Path, epsilon_m: f64) -> Result<Vec<String>, FileError> {
        let Some(sink) = self.loader.sink() else {
            return Err(FileError::new(path, "cannot be written, because the loader has no sink for exports"));
        };
        if self.reads(path) {
            let cause = "is read by this scene, and an export holds less than its source; choose another name";
            return Err(FileError::new(path, cause));
        }
        let mut layers = Vec::new();
        let mut notes = Vec::new();
        for item in &self.items {
            if item.entry.hidden || matches!(item.content, Content::Picture(_) | Content::Grid(_)) {
                continue;
            }
            let layer = self.export_layer(item)?;
            let left_out = layer.is_selected.iter().filter(|&&is_selected| !is_selected).count();
            if left_out > 0 {
                let count = format_count(left_out);
                notes.push(format!("leaves out the rows of `{}` that the scene does not show: {count}", layer.name));
            }
            if left_out < layer.is_selected.len() {
                layers.push(layer);
            }
        }
        if layers.is_empty() {
            return Err(FileError::new(path, "the scene shows no feature to export"));
        }
        notes.extend(sink.export(path, layers, epsilon_m)?);
        Ok(notes)
    }

    fn export_layer(&self, item: &Item) -> Result<ExportLayer, FileError> {
        let address = &item.entry.source;
        if let Some(features) = item.features()
            && !self.loader.source(address)?.has_exportable_rows()
        {
            let frame = &self.dem.frame;
            let mut in_crs = Features { crs: frame.crs.clone(), ..Features::clone(features) };
            in_crs.map_positions(|position| frame.to_crs(position));
            let rows = ExportRows::InMemory(Box::new(in_crs));
            return Ok(ExportLayer { name: item.name(), rows, is_selected: visible_rows(item, features) });
        }

        // The drawn features have lost their ids, field types and M, so the sink takes the rows from the file. That
        // file may have changed since it was opened, so the filter is applied to its rows as they are now.
        let has_terrain = !self.terrain.source.is_empty();
        let target = TargetFrame { frame: self.dem.frame.clone(), ground: has_terrain.then(|| self.dem.extent()) };
        let layers = self.loader.load_features(&item.entry, &target)?;
        let features = layers.first().ok_or_else(|| FileError::new(address, "has no geometry"))?;
        let rows = ExportRows::Dataset {
            address: address.clone(),
            layer: features.name.clone(),
            crs: features.crs.clone(),
            encoding: item.entry.encoding.clone(),
        };
        Ok(ExportLayer { name: item.name(), rows, is_selected: visible_rows(item, features) })
    }
}

/// Tells for each feature whether the filter and the rules show it, and it has geometry on the ground.
fn visible_rows(item: &Item, features: &Features) -> Vec<bool> {
    let shown = shown_features(&item.entry.styling(), features);
    shown.into_iter().zip(features.has_geometry()).map(|(is_shown, has_geometry)| is_shown && has_geometry).collect()
}
