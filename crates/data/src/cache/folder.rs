//! The folder of entries.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use tempfile::NamedTempFile;

use crate::cache::Store;
use crate::cache::footer::{Head, is_intact};

/// The environment variable that sets the cache's limit, in megabytes.
const LIMIT_VARIABLE: &str = "DRAPE_CACHE_MB";
const USUAL_LIMIT_MB: f64 = 10_000.0;
const ENTRY: &str = "entry";
const DRAFT: &str = "draft";
/// An entry up to this size is checked whole as it is opened, so that damage only costs the time to make it again.
/// The blobs of a larger one are checked as they are read.
const MOST_BYTES_CHECKED_AT_ONCE: u64 = 256 << 20;
const MOST_UNTRIMMED_BYTES: u64 = 8 << 20;

/// What an entry was made from.
#[derive(Clone, Debug)]
pub struct Key {
    /// What it is. A new entry replaces the one that has the same.
    pub subject: String,
    /// The state of all that it was made from. An entry of another version is never given out.
    pub version: String,
}

/// One file of the cache.
#[derive(Clone, Debug)]
pub struct Entry {
    /// What it was made from, for people. None if it is unfinished or damaged.
    pub label: Option<String>,
    /// Its size.
    pub bytes: u64,
    path: PathBuf,
    last_used: SystemTime,
}

/// A folder whose entries go, the least recently used first, when they exceed its limit.
#[derive(Clone, Debug, PartialEq)]
pub struct Cache {
    /// It is made when first written to.
    pub folder: PathBuf,
    /// The most that its entries take.
    pub limit_bytes: u64,
}

impl Entry {
    fn is_draft(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == DRAFT)
    }

    /// A draft is locked for as long as its writer lives.
    fn is_being_written(&self) -> bool {
        self.is_draft() && File::open(&self.path).is_ok_and(|file| file.try_lock().is_err())
    }

    fn remove(&self) -> io::Result<()> {
        fs::remove_file(&self.path).or_else(|error| if self.path.exists() { Err(error) } else { Ok(()) })
    }
}

impl Cache {
    /// `drape` in `$XDG_CACHE_HOME`, or in the platform's like. None for a user who has no home.
    pub fn for_user() -> Option<Self> {
        let named = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        let base = named.or_else(|| Some(directories::BaseDirs::new()?.cache_dir().to_owned()))?;
        let limit_mb = Self::limit_mb_from_env().ok().flatten().unwrap_or(USUAL_LIMIT_MB);
        Some(Self { folder: base.join("drape"), limit_bytes: (limit_mb * 1e6) as u64 })
    }

    /// What `DRAPE_CACHE_MB` says, if it is set.
    pub fn limit_mb_from_env() -> Result<Option<f64>, String> {
        let Some(text) = std::env::var(LIMIT_VARIABLE).ok().filter(|text| !text.trim().is_empty()) else {
            return Ok(None);
        };
        let limit_mb = text.trim().parse().ok().filter(|limit_mb| *limit_mb >= 0.0);
        limit_mb.map(Some).ok_or(format!("{LIMIT_VARIABLE} is `{text}`, and must be a number of megabytes"))
    }

    fn path_of(&self, key: &Key) -> PathBuf {
        let mut hasher = DefaultHasher::new();
        key.subject.hash(&mut hasher);
        self.folder.join(format!("{:016x}.{ENTRY}", hasher.finish()))
    }

    /// The blobs and the root of the entry for `key`, unless that is missing, outdated or damaged.
    pub fn open(&self, key: &Key) -> Option<(Arc<Store>, Vec<u8>)> {
        let found = self.open_untrimmed(key)?;
        // The limit may have been lowered, or a writer killed.
        self.trim().ok();
        Some(found)
    }

    /// What [`Cache::write`] has kept for `key`.
    pub fn read(&self, key: &Key) -> Option<Vec<u8>> {
        self.open_untrimmed(key).map(|(_, root)| root)
    }

    /// Keeps a small entry. Those come by the thousand, so the folder is gone through only once they add up.
    pub fn write(&self, key: &Key, label: &str, bytes: Vec<u8>) -> io::Result<()> {
        // It starts high, so that the first write of a process trims.
        static UNTRIMMED_BYTES: AtomicU64 = AtomicU64::new(u64::MAX / 2);
        let size = bytes.len() as u64;
        self.draft_untrimmed()?.keep_untrimmed(key, label, bytes)?;
        if UNTRIMMED_BYTES.fetch_add(size, Relaxed) + size > MOST_UNTRIMMED_BYTES.min(self.limit_bytes / 1000) {
            UNTRIMMED_BYTES.store(0, Relaxed);
            self.trim()?;
        }
        Ok(())
    }

    fn open_untrimmed(&self, key: &Key) -> Option<(Arc<Store>, Vec<u8>)> {
        let path = self.path_of(key);
        let file = File::open(&path).ok()?;
        // A cache that cannot be written is still of use.
        file.set_modified(SystemTime::now()).ok();
        let store = Store::of_file(file).ok()?;
        let head = Head::read(&store).filter(|head| head.subject == key.subject && head.version == key.version)?;
        if head.body.length <= MOST_BYTES_CHECKED_AT_ONCE && !is_intact(&store, head.body) {
            return None;
        }
        store.entry.get_or_init(|| path);
        Some((Arc::new(store), head.root))
    }

    /// Starts a new entry, which no other process sees until it is kept.
    pub fn draft(&self) -> io::Result<Draft> {
        self.trim()?;
        self.draft_untrimmed()
    }

    fn draft_untrimmed(&self) -> io::Result<Draft> {
        let mut folder = fs::DirBuilder::new();
        // It holds copies of the user's maps.
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(&self.folder)?;
        let file = tempfile::Builder::new().prefix("").suffix(&format!(".{DRAFT}")).tempfile_in(&self.folder)?;
        // Where files cannot be locked, no draft counts as abandoned.
        file.as_file().try_lock().ok();
        Ok(Draft { store: Arc::new(Store::of_file(file.as_file().try_clone()?)?), file, cache: self.clone() })
    }

    /// Its files with no labels, the most recently used first.
    fn files(&self) -> io::Result<Vec<Entry>> {
        let listing = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            listing => listing?,
        };
        let entry = |path: PathBuf| {
            path.extension().filter(|&extension| extension == ENTRY || extension == DRAFT)?;
            let facts = path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
            Some(Entry { label: None, bytes: facts.len(), last_used: facts.modified().ok()?, path })
        };
        let mut entries: Vec<_> = listing.flatten().filter_map(|file| entry(file.path())).collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.last_used));
        Ok(entries)
    }

    /// What it holds, the most recently used first.
    pub fn entries(&self) -> io::Result<Vec<Entry>> {
        let label = |path: &Path| Some(Head::read(&Store::of_file(File::open(path).ok()?).ok()?)?.label);
        Ok(self.files()?.into_iter().map(|entry| Entry { label: label(&entry.path), ..entry }).collect())
    }

    /// Removes all but what is being written, and returns how many bytes that was.
    pub fn clear(&self) -> io::Result<u64> {
        let entries = self.files()?.into_iter().filter(|entry| !entry.is_being_written());
        entries.map(|entry| entry.remove().map(|()| entry.bytes)).sum()
    }

    /// Removes the drafts that were abandoned, and the entries beyond the limit.
    fn trim(&self) -> io::Result<()> {
        let mut kept_bytes = 0;
        for entry in self.files()?.iter().filter(|entry| !entry.is_being_written()) {
            if entry.is_draft() || kept_bytes + entry.bytes > self.limit_bytes {
                entry.remove()?;
            } else {
                kept_bytes += entry.bytes;
            }
        }
        Ok(())
    }
}

/// An entry that is being written. If it is dropped, its file goes with the last use of its store.
pub struct Draft {
    /// For its blobs. They can still be read if it cannot be kept.
    pub store: Arc<Store>,
    file: NamedTempFile,
    cache: Cache,
}

impl Draft {
    /// Makes it the entry for `key`. It is not flushed: what a power cut tears fails its checksums.
    pub fn keep(self, key: &Key, label: &str, root: Vec<u8>) -> io::Result<()> {
        let cache = self.cache.clone();
        self.keep_untrimmed(key, label, root).and_then(|()| cache.trim())
    }

    fn keep_untrimmed(self, key: &Key, label: &str, root: Vec<u8>) -> io::Result<()> {
        let (Key { subject, version }, path) = (key.clone(), self.cache.path_of(key));
        Head { label: label.to_owned(), subject, version, root, body: self.store.whole() }.write(&self.store)?;
        if self.store.whole().length > self.cache.limit_bytes {
            return Err(io::Error::other(format!("it is larger than the cache's limit, which {LIMIT_VARIABLE} sets")));
        }
        let file = self.file.persist(&path)?;
        file.unlock().and_then(|()| file.set_modified(SystemTime::now())).ok();
        self.store.entry.get_or_init(|| path);
        Ok(())
    }
}
