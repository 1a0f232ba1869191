//! Writes changed layers into a zip or KMZ like the one that they came from.

use std::path::{Component, Path, PathBuf};

use drape_data::output::files_under;
use drape_data::sidecars::{SidecarRole, is_part_of, role_of};

use super::dataset::DatasetWriter;
use super::descriptions::copy_descriptions;
use crate::address::extension;
use crate::archive::{self, ArchiveCopy, Change};
use crate::error::Cause;
use crate::vector::changes::WorkingCopy;
use crate::vector::edit::kml_dependencies;
use crate::vector::read::Format;

/// Writes a copy of `archive` to `draft`, in which the datasets that have changed layers are replaced.
pub(super) fn repack(
    writer: &DatasetWriter,
    layers: &[&WorkingCopy],
    archive: &Path,
    draft: &Path,
) -> Result<Vec<String>, Cause> {
    let folder = tempfile::tempdir()?;
    let mut notes = Vec::new();
    let mut replaced = Vec::new();
    for (index, source) in writer.sources.iter().enumerate() {
        let layers: Vec<&WorkingCopy> = layers.iter().copied().filter(|layer| layer.source == index).collect();
        if layers.iter().all(|layer| layer.is_unchanged()) {
            continue;
        }
        let Some(member) = member_path(&source.address, archive) else {
            let name = source.address.strip_prefix(archive).unwrap_or(&source.address).display();
            return Err(format!("{name} cannot be replaced within its archive; write a .gpkg").into());
        };
        notes.extend(writer.write_member(&layers, member, &create_path(folder.path(), member)?)?);
        replaced.push(member);
    }

    let is_same_name = |a: &Path, b: &Path| a.with_extension(extension(a)) == b.with_extension(extension(b));
    // Old spatial indexes go. So do the old files in a geodatabase's folder, which would pass for tables of the new
    // one.
    let is_outdated = |name: &Path| {
        let is_derived = role_of(name) == Some(SidecarRole::Derived);
        replaced.iter().any(|dataset| name.starts_with(dataset) || (is_derived && is_part_of(dataset, name)))
    };
    let mut new_files = files_under(folder.path());
    let mut copy = ArchiveCopy::new(archive, draft)?;
    copy.members(|name, _| {
        Ok(match new_files.iter().position(|file| is_same_name(file, name)) {
            Some(index) => Change::Replace(std::fs::read(folder.path().join(new_files.remove(index)))?),
            None if is_outdated(name) => Change::Remove,
            None => Change::Keep,
        })
    })?;
    copy.finish_with(folder.path(), &new_files)?;
    Ok(notes)
}

/// Builds a new archive at `draft` from the one layer that was chosen from `archive`, and the files that it needs.
pub(super) fn pack_chosen_layer(
    writer: &DatasetWriter,
    layers: &[&WorkingCopy],
    archive: &Path,
    draft: &Path,
) -> Result<Vec<String>, Cause> {
    let folder = tempfile::tempdir()?;
    let source = &writer.sources[layers[0].source];
    let file_name = Path::new(source.address.file_name().unwrap_or_default());
    let member = member_path(&source.address, archive).unwrap_or(file_name);
    let written = create_path(folder.path(), member)?;
    let notes = writer.write_member(layers, member, &written)?;
    copy_descriptions(source, true, &written, &written)?;
    if source.format == Format::Kml {
        // The folder of the source that corresponds to the top of the new archive.
        let top = source.address.ancestors().nth(member.components().count()).unwrap_or(archive);
        for (address, bytes) in kml_dependencies(&std::fs::read(&written)?, &source.address)? {
            if let Some(dependency) = member_path(&address, top).filter(|&dependency| dependency != member) {
                std::fs::write(create_path(folder.path(), dependency)?, bytes)?;
            }
        }
    }
    // Readers take the first KML file of a KMZ for its main one.
    let mut files = files_under(folder.path());
    files.sort_by_key(|file| (file != member, file.clone()));
    archive::pack_in_order(folder.path(), &files, draft)?;
    Ok(notes)
}

/// The path of `address` within `archive`, unless it lies outside it or within a nested archive.
fn member_path<'a>(address: &'a Path, archive: &Path) -> Option<&'a Path> {
    let member = address.strip_prefix(archive).ok()?;
    let stays_inside = member.components().all(|component| matches!(component, Component::Normal(_)));
    let is_nested = member.ancestors().skip(1).any(|ancestor| ["zip", "kmz"].contains(&extension(ancestor).as_str()));
    (stays_inside && !is_nested && member.file_name().is_some()).then_some(member)
}

/// Joins `member` to `folder`, and creates the folders that lead to it.
fn create_path(folder: &Path, member: &Path) -> Result<PathBuf, Cause> {
    let path = folder.join(member);
    std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
    Ok(path)
}
