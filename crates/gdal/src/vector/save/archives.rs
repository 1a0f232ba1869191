//! Writes a changed map into an archive like the one that it came from.

use std::path::{Component, Path, PathBuf};

use drape_data::output::files_under;
use drape_data::sidecars::{SidecarRole, is_part_of, role_of};

use crate::address::extension;
use crate::archive;
use crate::archive::Change;
use crate::error::Cause;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit;
use crate::vector::read::source::{Format, Source};
use crate::vector::save::{Saver, copy_descriptions, is_rewritten_whole};

/// The path of `address` within `archive`, unless it lies outside it or within a further archive.
fn member_path<'a>(address: &'a Path, archive: &Path) -> Option<&'a Path> {
    let member = address.strip_prefix(archive).ok()?;
    let is_plain = member.components().all(|step| matches!(step, Component::Normal(_)));
    let is_nested = member.ancestors().skip(1).any(|outer| ["zip", "kmz"].contains(&extension(outer).as_str()));
    (is_plain && !is_nested && member.file_name().is_some()).then_some(member)
}

/// The path of `member` under `folder`, whose parent folders are created.
fn place_for(member: &Path, folder: &Path) -> Result<PathBuf, Cause> {
    let path = folder.join(member);
    std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
    Ok(path)
}

impl Saver<'_> {
    /// Writes a copy of `archive` in which the changed maps are replaced.
    pub(crate) fn repack(&self, archive: &Path, draft: &Path) -> Result<Vec<String>, Cause> {
        let folder = tempfile::tempdir()?;
        let mut notes = Vec::new();
        let mut replaced = Vec::new();
        for (index, source) in self.sources.iter().enumerate() {
            let layers: Vec<&LoadedLayer> = self.layers.iter().filter(|layer| layer.source == index).collect();
            if layers.iter().all(|layer| layer.is_unchanged()) {
                continue;
            }
            let Some(member) = member_path(&source.address, archive) else {
                let name = source.address.strip_prefix(archive).unwrap_or(&source.address).display();
                return Err(format!("{name} cannot be replaced within its archive; write a .gpkg").into());
            };
            notes.extend(self.write_member(source, &layers, member, folder.path())?);
            replaced.push(member);
        }

        let is_same_name = |a: &Path, b: &Path| a.with_extension(extension(a)) == b.with_extension(extension(b));
        // The files of a geodatabase are numbered, so old ones would pass for tables of the new.
        let is_outdated = |name: &Path| {
            replaced.iter().any(|main| {
                name.starts_with(main) || (role_of(name) == Some(SidecarRole::Derived) && is_part_of(main, name))
            })
        };
        let mut new_files = files_under(folder.path());
        let mut copy = archive::ArchiveCopy::new(archive, draft)?;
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

    /// Builds a new archive from the one chosen layer of `archive`, and the files that this layer needs.
    pub(crate) fn pack_chosen(&self, archive: &Path, draft: &Path) -> Result<Vec<String>, Cause> {
        let folder = tempfile::tempdir()?;
        let source = &self.sources[self.layers[0].source];
        let name = Path::new(source.address.file_name().unwrap_or_default());
        let member = member_path(&source.address, archive).unwrap_or(name);
        let notes = self.write_member(source, &self.layers.iter().collect::<Vec<_>>(), member, folder.path())?;
        let written = folder.path().join(member);
        copy_descriptions(source, true, &written, &written)?;
        if source.format == Format::Kml {
            // The folder of the source that corresponds to the top of the new archive.
            let top = source.address.ancestors().nth(member.components().count()).unwrap_or(archive);
            for (address, bytes) in edit::kml_dependencies(&std::fs::read(&written)?, &source.address)? {
                if let Some(needed) = member_path(&address, top).filter(|&needed| needed != member) {
                    std::fs::write(place_for(needed, folder.path())?, bytes)?;
                }
            }
        }
        // Readers take the first KML file of a KMZ for its main one.
        let mut files = files_under(folder.path());
        files.sort_by_key(|file| (file != member, file.clone()));
        archive::pack_in_order(folder.path(), &files, draft)?;
        Ok(notes)
    }

    /// Writes `layers`, which are all from `source`, to the path `member` under `folder`.
    fn write_member(
        &self,
        source: &Source,
        layers: &[&LoadedLayer],
        member: &Path,
        folder: &Path,
    ) -> Result<Vec<String>, Cause> {
        let path = place_for(member, folder)?;
        if edit::is_possible(source, layers, member) {
            self.edit(source, layers, &path)
        } else if self.is_in_place {
            self.rewrite_without_loss(layers, &path).map_err(|cause| format!("{} {cause}", member.display()).into())
        } else if is_rewritten_whole(source) {
            self.convert(layers, &path)
        } else {
            Err(format!("{} would lose more than vertices; write a .gpkg", member.display()).into())
        }
    }
}
