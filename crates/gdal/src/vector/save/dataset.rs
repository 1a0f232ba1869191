//! Writes one dataset, whether that is the whole output or a member of an archive.
//!
//! A format that has an editor loses nothing. Any other format is written anew from the rows that GDAL read, and GDAL
//! does not say what else the file held: blocks, styles, schemas, coded values and so on. So such a file replaces its
//! own input only if it can be shown to hold nothing else.

use std::path::Path;

use drape_data::output::files_under;

use super::flatgeobuf::keeps_header;
use super::left_out::conversion_notes;
use crate::error::Cause;
use crate::vector::changes::{InputFile, WorkingCopy};
use crate::vector::convert;
use crate::vector::edit::{self, EditOptions};
use crate::vector::read::{Format, Source, VectorOptions};
use crate::{address, library};

/// Writes layers of one input file. Each method returns notes on what the result lacks.
pub(super) struct DatasetWriter<'a> {
    /// The sources of the input file.
    pub sources: &'a [Source],
    pub options: EditOptions,
}

impl DatasetWriter<'_> {
    /// Converts `layers` to the format that the extension of `path` names.
    pub fn convert(&self, layers: &[&WorkingCopy], path: &Path) -> Result<Vec<String>, Cause> {
        let mut notes = convert_layers(self.sources, layers.iter().copied(), path)?;
        notes.extend(conversion_notes(self.sources, layers)?);
        Ok(notes)
    }

    /// Writes `layers`, which are all from one source, in the format of that source. `member` is its path in its
    /// archive.
    pub fn write_member(&self, layers: &[&WorkingCopy], member: &Path, path: &Path) -> Result<Vec<String>, Cause> {
        let source = &self.sources[layers[0].source];
        if edit::is_possible(source, layers, member) {
            edit::write(source, layers, self.options, path)
        } else if self.options.is_in_place {
            self.rewrite_without_loss(layers, path).map_err(|cause| format!("{} {cause}", member.display()).into())
        } else if converts_to_itself(source) {
            self.convert(layers, path)
        } else {
            Err(format!("{} would lose more than vertices; write a .gpkg", member.display()).into())
        }
    }

    /// Converts `layers` to the format of their source. Fails if that could lose anything that the source holds.
    pub fn rewrite_without_loss(&self, layers: &[&WorkingCopy], path: &Path) -> Result<Vec<String>, Cause> {
        let refusal = |reason: &str| format!("cannot be changed in place, as {reason}; write to another file").into();
        let source = &self.sources[layers[0].source];
        if !converts_to_itself(source) || source.dataset.layer_count() != layers.len() {
            return Err(refusal("it would lose more than vertices"));
        }
        if let Some(loss) = self.convert(layers, path)?.first() {
            return Err(refusal(&format!("the new file {loss}")));
        }
        let is_same_flatgeobuf =
            source.driver_name() == "FlatGeobuf" && keeps_header(&source.address, path) == Some(true);
        if is_same_flatgeobuf || library::quietly(|| is_reproducible(&source.address)).unwrap_or(false) {
            return Ok(Vec::new());
        }
        Err(refusal("it may hold styles, blocks, a schema or metadata that a new file would lack"))
    }
}

fn convert_layers<'a>(
    sources: &'a [Source],
    layers: impl Iterator<Item = &'a WorkingCopy>,
    path: &Path,
) -> Result<Vec<String>, Cause> {
    let tables = layers.map(|layer| convert::table_from_source(layer, &sources[layer.source]));
    convert::write(tables.collect::<Result<_, _>>()?, path)
}

/// Whether converting `source` to its own extension gives its own format again. TopoJSON in a `.json` would become
/// GeoJSON.
fn converts_to_itself(source: &Source) -> bool {
    matches!(source.format, Format::Other | Format::Shapefile(_)) && !address::is_json(&source.address)
}

/// Whether reading the dataset at `address` and writing it again gives exactly the same bytes.
fn is_reproducible(address: &Path) -> Result<bool, Cause> {
    let (original, _) = InputFile::open(address, &VectorOptions::default(), 0, &mut Vec::new())?;
    let folder = tempfile::tempdir()?;
    let copy = folder.path().join(address.file_name().unwrap_or_default());
    convert_layers(&original.sources, original.layers.iter(), &copy)?;
    for file in files_under(folder.path()) {
        if address::read(&address.with_file_name(&file))? != std::fs::read(folder.path().join(&file))? {
            return Ok(false);
        }
    }
    Ok(copy.exists())
}
