//! Chooses how a changed map gets into its output: by editing a copy of its source, or by conversion.

pub(crate) mod archives;
pub(crate) mod features;
pub(crate) mod flatgeobuf;
pub(crate) mod in_place;
pub(crate) mod left_out;
pub(crate) mod other_layers;
pub(crate) mod prepare;

use std::path::{Path, PathBuf};

use drape_data::output::{Output, is_same_file};
use drape_data::source::PartKind;

use crate::address::extension;
use crate::address::is_archive;
use crate::contents::Contents;
use crate::error::Cause;
use crate::names::UniqueNames;
use crate::output::would_replace;
use crate::vector::changes::input_file::Input;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::convert::Table;
use crate::vector::read::source::{Format, Source};
use crate::vector::save::in_place::ensure_independent;
use crate::vector::save::left_out as unread;
use crate::vector::{convert, edit};
use crate::{address, archive};

enum Route {
    /// The output is the source with this index, edited.
    Edit(usize),
    /// So it is too, but as the only dataset in a new archive, under this name.
    EditAndPack(usize, PathBuf),
    /// The output is this archive, with its maps replaced.
    Repack(PathBuf),
    /// The output is a new archive, with only the chosen layer of this one.
    PackChosen(PathBuf),
    Convert,
}

pub(crate) struct Saver<'a> {
    input: &'a Input,
    layers: &'a [LoadedLayer],
    sources: &'a [Source],
    route: Route,
    /// Whether the output replaces the file that the layers were read from.
    is_in_place: bool,
    /// Whether layers that were not simplified are in the output too.
    keeps_others: bool,
}

impl<'a> Saver<'a> {
    pub fn new(input: &'a Input, target: &Path) -> Self {
        let Input { path, layers, sources, is_one_layer, .. } = input;
        let first = layers[0].source;
        let all: Vec<&LoadedLayer> = layers.iter().collect();
        let has_one_source = layers.iter().all(|layer| layer.source == first);
        let is_editable_as = |name: &Path| has_one_source && edit::is_possible(&sources[first], &all, name);
        let member = match extension(target).as_str() {
            "kmz" => PathBuf::from("doc.kml"),
            _ => convert::zipped_shapefile_name(target),
        };
        // The input may also be a folder of Shapefiles, or name its Shapefile by the table.
        let is_in_place = is_same_file(&address::file_of(path), target)
            || (has_one_source && !is_archive(target) && would_replace(target, &sources[first].address));
        let is_like_input = is_archive(path) && extension(path) == extension(target);
        let route = match is_archive(target) {
            true if is_in_place => Route::Repack(address::file_of(path)),
            true if is_like_input && *is_one_layer => Route::PackChosen(path.clone()),
            true if is_like_input => Route::Repack(path.clone()),
            true if is_editable_as(&member) => Route::EditAndPack(first, member),
            false if is_editable_as(target) => Route::Edit(first),
            _ => Route::Convert,
        };
        Self { input, layers, sources, route, is_in_place, keeps_others: is_in_place || !is_one_layer }
    }

    /// Whether the output is the source with only its geometry changed, and no conversion of it.
    pub fn edits_source(&self) -> bool {
        !matches!(self.route, Route::Convert)
    }

    /// Writes the draft of `output`. Returns notes of what it lacks.
    pub fn save(&self, output: &mut Output) -> Result<Vec<String>, Cause> {
        let (draft, all) = (output.draft(), self.layers.iter().collect::<Vec<_>>());
        if !self.is_in_place {
            ensure_independent(self.layers, self.sources, output)?;
        }
        let mut notes = match &self.route {
            Route::Edit(source) => {
                if !self.is_in_place {
                    copy_descriptions(&self.sources[*source], !self.keeps_others, &draft, output.destination())?;
                }
                self.edit(&self.sources[*source], &all, &draft)?
            }
            Route::EditAndPack(source, member) => {
                let folder = tempfile::tempdir()?;
                let packed = folder.path().join(member);
                let notes = self.edit(&self.sources[*source], &all, &packed)?;
                if extension(&draft) == "zip" {
                    copy_descriptions(&self.sources[*source], !self.keeps_others, &packed, &packed)?;
                }
                archive::pack(folder.path(), &draft)?;
                notes
            }
            Route::Repack(archive) => self.repack(archive, &draft)?,
            Route::PackChosen(archive) => self.pack_chosen(archive, &draft)?,
            Route::Convert if self.is_in_place => self.rewrite_without_loss(&all, &draft)?,
            Route::Convert => self.convert(&all, &draft)?,
        };
        if self.is_in_place {
            in_place::keep_sidecars(output)?;
            crate::output::adopt_shared_prj(output)?;
            return Ok(notes);
        }
        // An edit reads the source again, and must find the rows that were simplified.
        if self.edits_source() && self.input.has_changed() {
            let input = self.input.path.display();
            return Err(
                format!("{input} was changed by another program while it was read; run the command again").into()
            );
        }
        let is_unpacked = is_archive(&self.input.path) && !matches!(self.route, Route::Repack(_));
        if self.keeps_others && (is_unpacked || !self.edits_source()) {
            notes.extend(rasters_left_out(&self.input.path)?);
        }
        notes.extend(other_layers::keep(output)?);
        Ok(notes)
    }

    fn edit(&self, source: &Source, layers: &[&LoadedLayer], draft: &Path) -> Result<Vec<String>, Cause> {
        edit::write(source, layers, self.keeps_others, self.is_in_place, draft)
    }

    fn convert(&self, layers: &[&LoadedLayer], draft: &Path) -> Result<Vec<String>, Cause> {
        let tables = layers.iter().map(|layer| table(layer, self.sources, &layer.name));
        let notes = convert::write(tables.collect::<Result<_, _>>()?, draft)?;
        Ok([notes, unread_of(layers, self.sources)?].concat())
    }
}

/// Writes the layers of all `inputs` to one file. Returns notes of what it lacks.
pub(crate) fn together(inputs: &[Input], output: &mut Output) -> Result<Vec<String>, Cause> {
    for input in inputs {
        ensure_independent(&input.layers, &input.sources, output)?;
    }
    let (draft, mut taken) = (output.draft(), UniqueNames::default());
    let layers = || inputs.iter().flat_map(|input| input.layers.iter().map(move |layer| (input, layer)));
    let names: Vec<String> = layers().map(|(_, layer)| taken.take(&layer.name)).collect();
    let tables = layers().zip(&names).map(|((input, layer), name)| table(layer, &input.sources, name));
    let mut notes = convert::write(tables.collect::<Result<_, _>>()?, &draft)?;
    for Input { path, layers, sources, .. } in inputs {
        let own = [unread_of(&layers.iter().collect::<Vec<_>>(), sources)?, rasters_left_out(path)?].concat();
        notes.extend(own.into_iter().map(|note| format!("of {}, {note}", path.display())));
    }
    Ok([notes, other_layers::keep(output)?].concat())
}

fn table<'a>(layer: &'a LoadedLayer, sources: &'a [Source], name: &'a str) -> Result<Table<'a>, Cause> {
    Table::of_layer(name, layer, &sources[layer.source])
}

/// Notes of what converting `layers` leaves behind in their sources.
fn unread_of(layers: &[&LoadedLayer], sources: &[Source]) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let own: Vec<&LoadedLayer> = layers.iter().copied().filter(|layer| layer.source == index).collect();
        if !own.is_empty() {
            notes.extend(unread::of(source, &own)?);
        }
    }
    Ok(notes)
}

fn rasters_left_out(input: &Path) -> Result<Vec<String>, Cause> {
    let parts = Contents::find(input)?.parts.into_iter().filter(|part| part.kind != PartKind::Vector);
    let mut notes: Vec<String> = parts.map(|part| format!("leaves out the raster `{}`", part.name)).collect();
    if address::format_extension(input) == "kmz" {
        let pictures =
            archive::names(input)?.into_iter().filter(|name| !["", "kml"].contains(&extension(name).as_str()));
        notes.extend((pictures.count() > 0).then(|| "leaves out the icons and other files packed in the KMZ".into()));
    }
    Ok(notes)
}

/// Whether converting `source` to its own extension gives its own format again. TopoJSON would become GeoJSON.
fn is_rewritten_whole(source: &Source) -> bool {
    matches!(source.format, Format::Other | Format::Shapefile(_)) && !address::is_json(&source.address)
}

/// Gives `draft` the style and the metadata that lie beside `source`, unless there are already such files beside
/// `place`, where it will go. Those of a file with several layers may be about any of them, so they do not go with one.
fn copy_descriptions(source: &Source, is_one_layer: bool, draft: &Path, place: &Path) -> Result<(), Cause> {
    let endings = ["qml".to_owned(), "qmd".to_owned(), format!("{}.xml", extension(&source.address))];
    let missing = endings.into_iter().filter(|ending| !place.with_extension(ending).exists());
    let descriptions: Vec<_> =
        missing.filter_map(|ending| Some((address::sidecar(&source.address, &ending)?, ending))).collect();
    if descriptions.is_empty() || (is_one_layer && other_layers::has_several(&source.address)) {
        return Ok(());
    }
    for (bytes, ending) in descriptions {
        std::fs::write(draft.with_extension(ending), bytes)?;
    }
    Ok(())
}
