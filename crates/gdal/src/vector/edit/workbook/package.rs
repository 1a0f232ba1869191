//! The members of a workbook's zip, with the changes that are to be made to them.

use std::io::{Cursor, Read};
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use zip::ZipArchive;

use crate::address;
use crate::archive::{ArchiveCopy, Change};
use crate::error::Cause;

/// The zip of a workbook, with pending changes to its members.
pub(super) struct Package {
    original: ZipArchive<Cursor<Vec<u8>>>,
    /// The new text of members, by their names.
    replaced: FxHashMap<String, String>,
    /// The names of the members to copy, or `None` for all.
    kept: Option<FxHashSet<String>>,
}

impl Package {
    pub fn open(address: &Path) -> Result<Self, Cause> {
        let original = ZipArchive::new(Cursor::new(address::read(address)?))?;
        Ok(Self { original, replaced: FxHashMap::default(), kept: None })
    }

    pub fn has(&self, name: &str) -> bool {
        self.original.index_for_name(name).is_some()
    }

    /// The names of the members of the original zip.
    pub fn names(&self) -> Vec<String> {
        self.original.file_names().flatten().map(|name| name.into_owned()).collect()
    }

    /// The current text of the member `name`, including any replacement.
    pub fn text(&mut self, name: &str) -> Result<String, Cause> {
        if let Some(text) = self.replaced.get(name) {
            return Ok(text.clone());
        }
        let mut text = String::new();
        self.original.by_name(name).map_err(|error| format!("{name}: {error}"))?.read_to_string(&mut text)?;
        Ok(text)
    }

    pub fn replace(&mut self, name: &str, text: String) {
        self.replaced.insert(name.to_owned(), text);
    }

    /// Leaves every member that is not among `names` out of the copy.
    pub fn keep_only(&mut self, names: FxHashSet<String>) {
        self.kept = Some(names);
    }

    pub fn is_changed(&self) -> bool {
        !self.replaced.is_empty()
    }

    /// Writes the changed copy to `to`. `from` must be the address that the package was opened from.
    pub fn write(mut self, from: &Path, to: &Path) -> Result<(), Cause> {
        let mut copy = ArchiveCopy::new(from, to)?;
        copy.members(|path, _| {
            let name = path.to_string_lossy().replace('\\', "/");
            if self.kept.as_ref().is_some_and(|kept| !kept.contains(&name)) {
                return Ok(Change::Remove);
            }
            Ok(self.replaced.remove(&name).map_or(Change::Keep, |text| Change::Replace(text.into_bytes())))
        })?;
        copy.finish_with(to, &[])
    }
}
