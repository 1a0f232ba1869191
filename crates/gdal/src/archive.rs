//! Writes zip files: new ones, and copies with some members changed.

use std::fs::File;
use std::io::{BufWriter, Cursor, Read, Write};
use std::path::{Component, Path, PathBuf};

use drape_data::output::files_under;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::address;
use crate::error::Cause;

type Original = ZipArchive<Cursor<Vec<u8>>>;

/// What becomes of a member.
pub(crate) enum Change {
    Keep,
    Replace(Vec<u8>),
    Remove,
}

impl From<zip::result::ZipError> for Cause {
    fn from(error: zip::result::ZipError) -> Self {
        Self(error.to_string())
    }
}

fn open(address: &Path) -> Result<Original, Cause> {
    Ok(ZipArchive::new(Cursor::new(address::read(address)?))?)
}

/// A member's name as GDAL lists it.
fn as_path(name: &str) -> PathBuf {
    Path::new(&name.replace('\\', "/")).components().filter(|step| *step != Component::CurDir).collect()
}

/// The names of the members of an archive.
pub(crate) fn names(address: &Path) -> Result<Vec<PathBuf>, Cause> {
    open(address)?.file_names().map(|name| Ok(as_path(&name?))).collect()
}

fn add(writer: &mut ZipWriter<BufWriter<File>>, name: &str, bytes: &[u8]) -> Result<(), Cause> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    writer.start_file(name, options.large_file(bytes.len() as u64 >= u64::from(u32::MAX)))?;
    Ok(writer.write_all(bytes)?)
}

fn finish(mut writer: ZipWriter<BufWriter<File>>, folder: &Path, files: &[PathBuf]) -> Result<(), Cause> {
    for file in files {
        add(&mut writer, &file.to_string_lossy().replace('\\', "/"), &std::fs::read(folder.join(file))?)?;
    }
    Ok(writer.finish()?.flush()?)
}

/// Makes an archive of the files in `folder`.
pub(crate) fn pack(folder: &Path, to: &Path) -> Result<(), Cause> {
    pack_in_order(folder, &files_under(folder), to)
}

/// Makes an archive of `files`, which are paths within `folder`.
pub(crate) fn pack_in_order(folder: &Path, files: &[PathBuf], to: &Path) -> Result<(), Cause> {
    finish(ZipWriter::new(BufWriter::new(File::create(to)?)), folder, files)
}

/// A copy of an archive in the making.
pub(crate) struct ArchiveCopy {
    original: Original,
    writer: ZipWriter<BufWriter<File>>,
}

impl ArchiveCopy {
    pub fn new(from: &Path, to: &Path) -> Result<Self, Cause> {
        let (original, mut writer) = (open(from)?, ZipWriter::new(BufWriter::new(File::create(to)?)));
        writer.set_raw_comment(original.comment().into())?;
        Ok(Self { original, writer })
    }

    /// Copies the members in their order. `change` is given each one's name, and a way to read it.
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
            match change(&as_path(name), &mut read)? {
                Change::Keep => self.writer.raw_copy_file(self.original.by_index_raw(index)?)?,
                Change::Replace(bytes) => add(&mut self.writer, name, &bytes)?,
                Change::Remove => {}
            }
        }
        Ok(())
    }

    /// Adds `files`, which are paths within `folder`, and closes the copy.
    pub fn finish_with(self, folder: &Path, files: &[PathBuf]) -> Result<(), Cause> {
        finish(self.writer, folder, files)
    }
}
