//! Chooses how a changed map gets into its output: by editing a copy of its source, or by conversion.

use std::path::{Component, Path, PathBuf};

use super::convert::{self, Table};
use super::input::Input;
use super::loaded_layer::LoadedLayer;
use super::source::{Format, Source};
use super::{edit, other_layers, unread};
use crate::address::{self, is_archive};
use crate::archive::{self, Change};
use crate::contents::{Contents, PartKind};
use crate::error::Cause;
use crate::library::extension;
use crate::names::UniqueNames;
use crate::output::{files_under, is_sidecar_of};
use crate::{Output, is_same_file};

enum Route {
    /// The output is the source with this index, edited.
    Edit(usize),
    /// So it is too, but as the only dataset in a new archive, under this name.
    EditAndPack(usize, PathBuf),
    /// The output is this archive, with its maps replaced.
    Repack(PathBuf),
    Convert,
}

pub(super) struct Saver<'a> {
    input: &'a Path,
    layers: &'a [LoadedLayer],
    sources: &'a [Source],
    route: Route,
    is_in_place: bool,
    /// Whether layers that were not simplified are in the output too.
    keeps_others: bool,
}

impl<'a> Saver<'a> {
    pub fn new(Input { path: input, layers, sources, is_one_layer }: &'a Input, target: &Path) -> Self {
        let first = layers[0].source;
        let all: Vec<&LoadedLayer> = layers.iter().collect();
        let has_one_source = layers.iter().all(|layer| layer.source == first);
        let is_editable_as = |name: &Path| has_one_source && edit::is_possible(&sources[first], &all, name);
        let member = match extension(target).as_str() {
            "kmz" => PathBuf::from("doc.kml"),
            _ => convert::zipped_shapefile_name(target),
        };
        let is_in_place = is_same_file(&address::file_of(input), target);
        let route = match is_archive(target) {
            true if is_in_place => Route::Repack(address::file_of(input)),
            true if is_archive(input) && extension(input) == extension(target) => Route::Repack(input.to_owned()),
            true if is_editable_as(&member) => Route::EditAndPack(first, member),
            false if is_editable_as(target) => Route::Edit(first),
            _ => Route::Convert,
        };
        Self { input, layers, sources, route, is_in_place, keeps_others: is_in_place || !is_one_layer }
    }

    fn edits_source(&self) -> bool {
        !matches!(self.route, Route::Convert)
    }

    /// Writes the draft of `output`. Returns notes of what it lacks.
    pub fn save(&self, output: &mut Output) -> Result<Vec<String>, Cause> {
        let (draft, all) = (output.draft(), self.layers.iter().collect::<Vec<_>>());
        let mut notes = match &self.route {
            Route::Edit(source) => {
                copy_descriptions(&self.sources[*source].address, output)?;
                edit::write(&self.sources[*source], &all, self.keeps_others, &draft)?
            }
            Route::EditAndPack(source, member) => {
                let folder = tempfile::tempdir()?;
                let notes = edit::write(&self.sources[*source], &all, self.keeps_others, &folder.path().join(member))?;
                archive::pack(folder.path(), &draft)?;
                notes
            }
            Route::Repack(archive) => self.repack(archive, &draft)?,
            Route::Convert if self.is_in_place && !self.sources.iter().all(is_rewritten_whole) => {
                return Err("would lose more than vertices if it were changed in place; write to another file".into());
            }
            Route::Convert => self.convert(&all, &draft)?,
        };
        let is_unpacked = is_archive(self.input) && !matches!(self.route, Route::Repack(_));
        if !self.is_in_place && self.keeps_others && (is_unpacked || !self.edits_source()) {
            notes.extend(rasters_left_out(self.input)?);
        }
        if !(self.is_in_place && self.edits_source()) {
            notes.extend(other_layers::keep(output)?);
        }
        Ok(notes)
    }

    fn convert(&self, layers: &[&LoadedLayer], draft: &Path) -> Result<Vec<String>, Cause> {
        let tables = layers.iter().map(|layer| table(layer, self.sources, &layer.name));
        let notes = convert::write(tables.collect::<Result<_, _>>()?, draft)?;
        Ok([notes, unread_of(layers, self.sources, draft)?].concat())
    }

    fn repack(&self, archive: &Path, draft: &Path) -> Result<Vec<String>, Cause> {
        let (folder, names) = (tempfile::tempdir()?, archive::names(archive)?);
        let (mut notes, mut kept, mut unwanted) = (Vec::new(), Vec::new(), Vec::new());
        for (index, source) in self.sources.iter().enumerate() {
            let member = source.address.strip_prefix(archive).unwrap_or(&source.address);
            let own: Vec<&LoadedLayer> = self.layers.iter().filter(|layer| layer.source == index).collect();
            // The other files of a KMZ may link to this one, so it is only emptied.
            if own.is_empty() && !self.keeps_others && source.format != Format::Kml {
                unwanted.push(member);
                continue;
            }
            kept.push(member);
            if self.keeps_others && own.iter().all(|layer| layer.is_unchanged()) {
                continue;
            }
            let is_plain = member.components().all(|step| matches!(step, Component::Normal(_)));
            if !is_plain || !names.iter().any(|name| name == member) {
                return Err(format!("{} cannot be replaced within its archive; write a .gpkg", member.display()).into());
            }
            let path = folder.path().join(member);
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            let has_all_layers = source.dataset.layer_count() == own.len() || !self.keeps_others;
            notes.extend(match edit::is_possible(source, &own, member) {
                true => edit::write(source, &own, self.keeps_others, &path)?,
                false if has_all_layers && is_rewritten_whole(source) => self.convert(&own, &path)?,
                false => {
                    return Err(format!("{} would lose more than vertices; write a .gpkg", member.display()).into());
                }
            });
        }
        let is_same_name = |a: &Path, b: &Path| a.with_extension(extension(a)) == b.with_extension(extension(b));
        let is_part_of =
            |mains: &[&Path], name: &Path| mains.iter().any(|main| name.starts_with(main) || is_sidecar_of(main, name));
        let rewritten = files_under(folder.path());
        let mut new_files = rewritten.clone();
        let mut copy = archive::ArchiveCopy::new(archive, draft)?;
        copy.members(|name, _| {
            let is_stale_index = ["qix", "sbn", "sbx"].contains(&extension(name).as_str())
                && rewritten.iter().any(|main| is_sidecar_of(main, name));
            Ok(match new_files.iter().position(|file| is_same_name(file, name)) {
                Some(index) => Change::Replace(std::fs::read(folder.path().join(new_files.remove(index)))?),
                None if is_stale_index || (is_part_of(&unwanted, name) && !is_part_of(&kept, name)) => Change::Remove,
                None => Change::Keep,
            })
        })?;
        copy.finish_with(folder.path(), &new_files)?;
        Ok(notes)
    }
}

/// Writes the layers of all `inputs` to one file. Returns notes of what it lacks.
pub(super) fn together(inputs: &[Input], output: &mut Output) -> Result<Vec<String>, Cause> {
    let (draft, mut taken) = (output.draft(), UniqueNames::default());
    let layers = || inputs.iter().flat_map(|input| input.layers.iter().map(move |layer| (input, layer)));
    let names: Vec<String> = layers().map(|(_, layer)| taken.take(&layer.name)).collect();
    let tables = layers().zip(&names).map(|((input, layer), name)| table(layer, &input.sources, name));
    let mut notes = convert::write(tables.collect::<Result<_, _>>()?, &draft)?;
    for Input { path, layers, sources, .. } in inputs {
        let own = [unread_of(&layers.iter().collect::<Vec<_>>(), sources, &draft)?, rasters_left_out(path)?].concat();
        notes.extend(own.into_iter().map(|note| format!("of {}, {note}", path.display())));
    }
    Ok([notes, other_layers::keep(output)?].concat())
}

fn table<'a>(layer: &'a LoadedLayer, sources: &'a [Source], name: &'a str) -> Result<Table<'a>, Cause> {
    let definition = sources[layer.source].dataset.layer(layer.index)?;
    Ok(Table::new(name, definition, &layer.rows, layer.crs.as_ref()).rounded_to(layer.decimals))
}

/// Notes of what converting `layers` leaves behind in their sources.
fn unread_of(layers: &[&LoadedLayer], sources: &[Source], draft: &Path) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let own: Vec<&LoadedLayer> = layers.iter().copied().filter(|layer| layer.source == index).collect();
        if !own.is_empty() {
            notes.extend(unread::of(source, &own, draft)?);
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
    matches!(source.format, Format::Other | Format::Shapefile(_)) && !super::is_json(&source.address)
}

/// Gives the output the style and the metadata that lie beside `source`, unless it has its own.
fn copy_descriptions(source: &Path, output: &Output) -> Result<(), Cause> {
    for ending in ["qml".to_owned(), "qmd".to_owned(), format!("{}.xml", extension(source))] {
        let bytes = address::sidecar(source, &ending).filter(|_| !output.target().with_extension(&ending).exists());
        bytes.into_iter().try_for_each(|bytes| std::fs::write(output.draft().with_extension(&ending), bytes))?;
    }
    Ok(())
}
