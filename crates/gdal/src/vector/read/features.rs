//! Reads whole layers into [`Features`].

use std::path::Path;

use drape_data::{Features, FileError};
use gdal::vector::{Layer, LayerAccess};

use super::batches::BatchReader;
use super::layers::choose_layers;
use super::open::open_sources;
use super::part_modes::rows_to_draw;
use super::source::{Source, VectorOptions};
use crate::error::{Cause, in_file};
use crate::library::take_warnings;
use crate::vector::ogr::{Row, has_geometry_column};

pub(crate) const NO_GEOMETRY: &str = "has no geometry";

/// Reads every layer of a file that has geometry. Fails if there is none.
pub fn read_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    let layers = read_any_layers(path, options)?;
    if layers.is_empty() { Err(FileError::new(path, NO_GEOMETRY)) } else { Ok(layers) }
}

/// Like [`read_layers`], but returns an empty list if no layer has geometry. The file may still have rasters to show.
pub fn read_any_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    read_each_layer(path, options, |layer| read_layer(layer))
}

/// Like [`read_any_layers`], but a KML placemark whose parts differ in `altitudeMode` becomes one feature for each
/// mode.
pub fn read_layers_to_draw(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    read_each_layer(path, options, |layer| {
        let mut reader = BatchReader::new(layer);
        let batch = reader.read_all(rows_to_draw(layer))?;
        reader.into_features(layer, batch)
    })
}

/// Reads all rows of an open layer.
pub(crate) fn read_layer(layer: &mut impl LayerAccess) -> Result<Features, Cause> {
    let mut reader = BatchReader::new(layer);
    let batch = reader.read_all(layer.features().map(Row::from))?;
    reader.into_features(layer, batch)
}

fn read_each_layer(
    path: &Path,
    options: &VectorOptions,
    read: impl Fn(&mut Layer) -> Result<Features, Cause>,
) -> Result<Vec<Features>, FileError> {
    in_file(path, || {
        take_warnings();
        let sources = open_sources(path, options)?;
        let mut layers = Vec::new();
        for location in choose_layers(&sources, path, options.layer.as_deref())? {
            let source = &sources[location.source];
            let mut layer = source.dataset.layer(location.index)?;
            if !has_geometry_column(&layer) {
                continue;
            }
            let features = read(&mut layer)?;
            layers.extend(finish_layer(Features { name: location.name, ..features }, source, options));
        }
        Ok(layers)
    })
}

/// Adds the user's CRS, the source's notes and GDAL's warnings to a layer that was just read. Returns `None` if the
/// layer has no geometry.
pub(crate) fn finish_layer(mut layer: Features, source: &Source, options: &VectorOptions) -> Option<Features> {
    if layer.paths.vertex_count() == 0 {
        return None;
    }
    layer.crs = layer.crs.or(options.crs.clone());
    layer.notes.extend(source.notes.iter().cloned().chain(take_warnings()));
    Some(layer)
}
