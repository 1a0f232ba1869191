//! Writes zip files: new ones, and copies in which some members are changed.

use std::fs::File;
use std::io::{BufWriter, Cursor, Read, Write};
use std::path::{Component, Path, PathBuf};

use drape_data::output::files_under;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::address;
use crate::error::Cause;

type Reader = ZipArchive<Cursor<Vec<u8>>>;
type Writer = ZipWriter<BufWriter<File>>;

/// What to do with one member when an archive is copied.
pub(crate) enum Change {
    /// Copy it without decompressing it.
    Keep,
    /// Write these bytes under its name.
    Replace(Vec<u8>),
    /// Leave it out.
    Remove,
}

/// The paths of the members of the archive at `address`.
pub(crate) fn names(address: &Path) -> Result<Vec<PathBuf>, Cause> {
    open(address)?.file_names().map(|name| Ok(member_path(&name?))).collect()
}

/// Writes a new archive with all the files under `folder`.
pub(crate) fn pack(folder: &Path, destination: &Path) -> Result<(), Cause> {
    pack_in_order(folder, &files_under(folder), destination)
}

/// Writes a new archive with `files`, whose paths are relative to `folder`.
pub(crate) fn pack_in_order(folder: &Path, files: &[PathBuf], destination: &Path) -> Result<(), Cause> {
    add_files_and_finish(create(destination)?, folder, files)
}

/// A copy of an archive that is being written.
pub(crate) struct ArchiveCopy {
    original: Reader,
    writer: Writer,
}

impl ArchiveCopy {
    /// Starts a copy that has the original's comment, but no members yet.
    pub fn new(source: &Path, destination: &Path) -> Result<Self, Cause> {
        let original = open(source)?;
        let mut writer = create(destination)?;
        writer.set_raw_comment(original.comment().into())?;
        Ok(Self { original, writer })
    }

    /// Copies the members in their original order. `change` gets each member's path and a function that reads it.
    pub fn members(
        &mut self,
        mut change: impl FnMut(&Path, &mut dyn FnMut() -> Result<Vec<u8>, Cause>) -> Result<Change, Cause>,
    ) -> Result<(), Cause> {
        let names: Vec<String> =
            self.original.file_names().map(|name| Ok(name?.into_owned())).collect::<Result<_, Cause>>()?;
        for (index, name) in names.iter().enumerate() {
            let mut read = || {
                let mut bytes = Vec::new();
                self.original.by_index(index)?.read_to_end(&mut bytes)?;
                Ok(bytes)
            };
            match change(&member_path(name), &mut read)? {
                Change::Keep => self.writer.raw_copy_file(self.original.by_index_raw(index)?)?,
                Change::Replace(bytes) => add_member(&mut self.writer, name, &bytes)?,
                Change::Remove => {}
            }
        }
        Ok(())
    }

    /// Adds `files`, whose paths are relative to `folder`, and closes the copy.
    pub fn finish_with(self, folder: &Path, files: &[PathBuf]) -> Result<(), Cause> {
        add_files_and_finish(self.writer, folder, files)
    }
}

fn open(address: &Path) -> Result<Reader, Cause> {
    Ok(ZipArchive::new(Cursor::new(address::read(address)?))?)
}

fn create(path: &Path) -> Result<Writer, Cause> {
    Ok(ZipWriter::new(BufWriter::new(File::create(path)?)))
}

/// Normalises a member's name as GDAL does when it lists an archive: with forward slashes, and without `./`.
fn member_path(name: &str) -> PathBuf {
    Path::new(&name.replace('\\', "/")).components().filter(|component| *component != Component::CurDir).collect()
}

fn add_member(writer: &mut Writer, name: &str, bytes: &[u8]) -> Result<(), Cause> {
    let needs_zip64 = bytes.len() as u64 >= u64::from(u32::MAX);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated).large_file(needs_zip64);
    writer.start_file(name, options)?;
    Ok(writer.write_all(bytes)?)
}

fn add_files_and_finish(mut writer: Writer, folder: &Path, files: &[PathBuf]) -> Result<(), Cause> {
    for file in files {
        let name = file.to_string_lossy().replace('\\', "/");
        add_member(&mut writer, &name, &std::fs::read(folder.join(file))?)?;
    }
    Ok(writer.finish()?.flush()?)
}
