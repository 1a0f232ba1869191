//! Chooses how an input file is written to its output, and carries that out.

use std::path::{Path, PathBuf};

use drape_data::output::{Output, is_same_file};

use super::archives::{pack_chosen_layer, repack};
use super::dataset::DatasetWriter;
use super::descriptions::copy_descriptions;
use super::in_place::{ensure_independent, keep_sidecars};
use super::left_out::{conversion_notes, raster_notes};
use super::other_layers::preserve_other_layers;
use crate::address::{self, extension, is_archive};
use crate::archive;
use crate::error::Cause;
use crate::names::UniqueNames;
use crate::output::{adopt_shared_prj, would_replace};
use crate::vector::changes::{InputFile, WorkingCopy};
use crate::vector::convert;
use crate::vector::edit::{self, EditOptions};
use crate::vector::read::Source;

enum Method<'a> {
    /// Edit a copy of this source.
    Edit(&'a Source),
    /// Edit a copy of the source, and make it the only member of a new archive.
    EditAndPack { source: &'a Source, member: PathBuf },
    /// Copy this archive, and replace the maps in it.
    Repack(PathBuf),
    /// Build a new archive from the one chosen layer of the input, which is an archive too.
    PackChosenLayer,
    /// Write the rows anew.
    Convert,
}

/// How one input file is written to one output.
pub(crate) struct SavePlan<'a> {
    input: &'a InputFile,
    layers: Vec<&'a WorkingCopy>,
    method: Method<'a>,
    options: EditOptions,
}

impl<'a> SavePlan<'a> {
    pub fn new(input: &'a InputFile, target: &Path) -> Self {
        let layers: Vec<&WorkingCopy> = input.layers.iter().collect();
        let source = &input.sources[layers[0].source];
        let has_one_source = layers.iter().all(|layer| layer.source == layers[0].source);
        let is_editable_as = |name: &Path| has_one_source && edit::is_possible(source, &layers, name);
        // The input may also be a folder of Shapefiles, or name its Shapefile by the `.dbf`.
        let is_in_place = is_same_file(&address::file_of(&input.path), target)
            || (has_one_source && !is_archive(target) && would_replace(target, &source.address));

        let method = if !is_archive(target) {
            if is_editable_as(target) { Method::Edit(source) } else { Method::Convert }
        } else if is_in_place {
            Method::Repack(address::file_of(&input.path))
        } else if is_archive(&input.path) && extension(&input.path) == extension(target) {
            if input.is_one_layer { Method::PackChosenLayer } else { Method::Repack(input.path.clone()) }
        } else {
            let member =
                if extension(target) == "kmz" { "doc.kml".into() } else { convert::zipped_shapefile_name(target) };
            if is_editable_as(&member) { Method::EditAndPack { source, member } } else { Method::Convert }
        };
        let options = EditOptions { is_in_place, keeps_other_layers: is_in_place || !input.is_one_layer };
        Self { input, layers, method, options }
    }

    /// Whether the output is made by conversion, rather than from a copy of the input.
    pub(super) fn is_conversion(&self) -> bool {
        matches!(self.method, Method::Convert)
    }

    /// Writes the draft of `output`. Returns notes on what it lacks.
    pub fn save(&self, output: &mut Output) -> Result<Vec<String>, Cause> {
        if self.options.is_in_place {
            let notes = self.write_draft(output)?;
            keep_sidecars(output)?;
            adopt_shared_prj(output)?;
            return Ok(notes);
        }
        ensure_independent(self.input, output)?;
        let mut notes = self.write_draft(output)?;
        // An editor reads the source again, and must have found the same rows that were simplified.
        if !self.is_conversion() && self.input.has_changed() {
            let input = self.input.path.display();
            return Err(
                format!("{input} was changed by another program while it was read; run the command again").into()
            );
        }
        let is_unpacked = is_archive(&self.input.path) && !matches!(self.method, Method::Repack(_));
        if self.options.keeps_other_layers && (is_unpacked || self.is_conversion()) {
            notes.extend(raster_notes(&self.input.path)?);
        }
        notes.extend(preserve_other_layers(output)?);
        Ok(notes)
    }

    fn write_draft(&self, output: &Output) -> Result<Vec<String>, Cause> {
        let Self { input, layers, options, .. } = self;
        let draft = output.draft();
        let writer = DatasetWriter { sources: &input.sources, options: *options };
        let is_one_layer = !options.keeps_other_layers;
        match &self.method {
            Method::Edit(source) => {
                if !options.is_in_place {
                    copy_descriptions(source, is_one_layer, &draft, output.destination())?;
                }
                edit::write(source, layers, *options, &draft)
            }
            Method::EditAndPack { source, member } => {
                let folder = tempfile::tempdir()?;
                let file = folder.path().join(member);
                let notes = edit::write(source, layers, *options, &file)?;
                if extension(&draft) == "zip" {
                    copy_descriptions(source, is_one_layer, &file, &file)?;
                }
                archive::pack(folder.path(), &draft)?;
                Ok(notes)
            }
            Method::Repack(archive) => repack(&writer, layers, archive, &draft),
            Method::PackChosenLayer => pack_chosen_layer(&writer, layers, &input.path, &draft),
            Method::Convert if options.is_in_place => writer.rewrite_without_loss(layers, &draft),
            Method::Convert => writer.convert(layers, &draft),
        }
    }
}

/// Converts the layers of all `inputs` into the draft of one output. Returns notes on what it lacks.
pub(crate) fn combine(inputs: &[InputFile], output: &mut Output) -> Result<Vec<String>, Cause> {
    let mut names = UniqueNames::default();
    let mut tables = Vec::new();
    for input in inputs {
        ensure_independent(input, output)?;
        for layer in &input.layers {
            let mut table = convert::table_from_source(layer, &input.sources[layer.source])?;
            table.name = names.take(&layer.name);
            tables.push(table);
        }
    }
    let mut notes = convert::write(tables, &output.draft())?;
    for input in inputs {
        let layers: Vec<&WorkingCopy> = input.layers.iter().collect();
        for note in conversion_notes(&input.sources, &layers)?.into_iter().chain(raster_notes(&input.path)?) {
            notes.push(format!("of {}, {note}", input.path.display()));
        }
    }
    notes.extend(preserve_other_layers(output)?);
    Ok(notes)
}
