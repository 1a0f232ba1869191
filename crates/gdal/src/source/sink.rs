//! GDAL as the sink of a scene's exports.

use std::path::{Path, PathBuf};

use drape_data::FileError;
use drape_data::source::{ExportLayer, ExportRows, Sink};

use crate::output::create_output;
use crate::vector::{Excerpt, VectorOptions, write_excerpts, write_layers};

/// Writes any vector format that `drape simplify` writes. The extension of the path chooses the format.
#[derive(Clone, Copy, Debug, Default)]
pub struct GdalSink;

impl Sink for GdalSink {
    fn export(&self, path: &Path, layers: Vec<ExportLayer>, epsilon_m: f64) -> Result<Vec<String>, FileError> {
        let scratch = tempfile::tempdir().map_err(|error| FileError::new(path, error))?;
        let mut excerpts = Vec::new();
        for (index, layer) in layers.into_iter().enumerate() {
            excerpts.push(excerpt_of(layer, scratch.path().join(format!("{index}.gpkg")))?);
        }
        write_excerpts(create_output(path, true)?, &excerpts, epsilon_m)
    }
}

/// Excerpts are cut from files, so a layer in memory is first written to `scratch_file`.
fn excerpt_of(layer: ExportLayer, scratch_file: PathBuf) -> Result<Excerpt, FileError> {
    let ExportLayer { name, rows, is_selected } = layer;
    match rows {
        ExportRows::Dataset { address, layer, crs, encoding } => {
            let options = VectorOptions { layer: Some(layer), crs, encoding };
            Ok(Excerpt { path: address, options, name, is_chosen: is_selected })
        }
        ExportRows::InMemory(features) => {
            write_layers(create_output(&scratch_file, true)?, std::slice::from_ref(&*features), features.crs.as_ref())?;
            // Features that have no geometry are not written, so the file has fewer rows.
            let rows = is_selected.into_iter().zip(features.has_geometry());
            let is_chosen = rows.filter(|&(_, is_written)| is_written).map(|(is_selected, _)| is_selected).collect();
            Ok(Excerpt { path: scratch_file, options: VectorOptions::default(), name, is_chosen })
        }
    }
}
