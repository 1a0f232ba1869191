//! The cache's folder: finding, adding and evicting its entries.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::footer::Footer;
use super::store::Store;

/// The environment variable that sets the cache's limit, in megabytes.
const LIMIT_VARIABLE: &str = "DRAPE_CACHE_MB";
const DEFAULT_LIMIT_MB: f64 = 10_000.0;
const ENTRY_EXTENSION: &str = "entry";
const DRAFT_EXTENSION: &str = "draft";
/// An entry up to this size is checked in full when it is opened, so that damage only costs the time to rebuild it.
/// The blobs of a larger entry are checked as they are read.
const MAX_BYTES_CHECKED_ON_OPEN: u64 = 256 << 20;
/// [`Cache::write`] evicts old entries only after it has written this much, or a thousandth of the limit.
const MAX_BYTES_BETWEEN_EVICTIONS: u64 = 8 << 20;

/// Identifies a cache entry.
#[derive(Clone, Debug)]
pub struct Key {
    /// What the entry holds, such as the tiles of one file. A new entry replaces any with the same subject.
    pub subject: String,
    /// The state of everything that the entry was made from. An entry with another version is never returned.
    pub version: String,
}

/// One file in the cache's folder.
#[derive(Clone, Debug)]
pub struct Entry {
    /// A description of the entry for people. `None` if the entry is unfinished or damaged.
    pub label: Option<String>,
    /// The size of the file.
    pub bytes: u64,
    path: PathBuf,
    last_used: SystemTime,
}

impl Entry {
    /// Returns the entry at `path` without its label, or `None` if that is not one of the cache's own files.
    fn from_path(path: PathBuf) -> Option<Self> {
        let extension = path.extension()?;
        if extension != ENTRY_EXTENSION && extension != DRAFT_EXTENSION {
            return None;
        }
        let metadata = path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
        Some(Self { label: None, bytes: metadata.len(), last_used: metadata.modified().ok()?, path })
    }

    fn is_draft(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == DRAFT_EXTENSION)
    }

    /// A draft stays locked for as long as the process that writes it is alive.
    fn is_being_written(&self) -> bool {
        self.is_draft() && File::open(&self.path).is_ok_and(|file| file.try_lock().is_err())
    }

    /// Deletes the file. It is no error if another process has done so first.
    fn remove(&self) -> io::Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if self.path.exists() => Err(error),
            _ => Ok(()),
        }
    }
}

/// The error for a value of `DRAPE_CACHE_MB` that is not a size.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{LIMIT_VARIABLE} is `{0}`, but must be a number of megabytes")]
pub struct InvalidCacheLimit(String);

/// A folder of entries with a limit on their total size. The least recently used are evicted first.
#[derive(Clone, Debug, PartialEq)]
pub struct Cache {
    /// The folder, which is created when the first entry is written.
    pub folder: PathBuf,
    /// The greatest total size of the entries.
    pub limit_bytes: u64,
}

impl Cache {
    /// Returns the user's cache: `drape` in `$XDG_CACHE_HOME`, or else in the platform's cache folder.
    ///
    /// Returns `None` for a user who has no home folder.
    pub fn for_user() -> Option<Self> {
        let base = match std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from) {
            Some(folder) if folder.is_absolute() => folder,
            _ => directories::BaseDirs::new()?.cache_dir().to_owned(),
        };
        let limit_mb = Self::limit_mb_from_env().ok().flatten().unwrap_or(DEFAULT_LIMIT_MB);
        Some(Self { folder: base.join("drape"), limit_bytes: (limit_mb * 1e6) as u64 })
    }

    /// Returns the limit that `DRAPE_CACHE_MB` sets, or `None` if that variable is unset or blank.
    pub fn limit_mb_from_env() -> Result<Option<f64>, InvalidCacheLimit> {
        let text = std::env::var(LIMIT_VARIABLE).unwrap_or_default();
        if text.trim().is_empty() {
            return Ok(None);
        }
        match text.trim().parse() {
            Ok(limit_mb) if limit_mb >= 0.0 => Ok(Some(limit_mb)),
            _ => Err(InvalidCacheLimit(text)),
        }
    }

    /// Returns the entry for `key`, unless it is missing, outdated or damaged.
    ///
    /// It comes as its store of blobs, and the `root` bytes that were given to [`Draft::keep`].
    pub fn open(&self, key: &Key) -> Option<(Arc<Store>, Vec<u8>)> {
        let entry = self.open_without_evicting(key)?;
        // The limit may have been lowered, or a writer may have been killed and left its draft behind.
        self.evict().ok();
        Some(entry)
    }

    /// Returns the bytes that [`Cache::write`] has stored for `key`.
    pub fn read(&self, key: &Key) -> Option<Vec<u8>> {
        self.open_without_evicting(key).map(|(_, root)| root)
    }

    /// Stores a small entry, such as a downloaded tile.
    ///
    /// Such entries come by the thousand, so the folder is listed for eviction only once they have added up.
    pub fn write(&self, key: &Key, label: &str, bytes: Vec<u8>) -> io::Result<()> {
        // This starts high, so that the first write of each process evicts.
        static BYTES_SINCE_EVICTION: AtomicU64 = AtomicU64::new(u64::MAX / 2);
        let size = bytes.len() as u64;
        self.create_draft()?.persist(key, label, bytes)?;
        let written = BYTES_SINCE_EVICTION.fetch_add(size, Relaxed) + size;
        if written > MAX_BYTES_BETWEEN_EVICTIONS.min(self.limit_bytes / 1000) {
            BYTES_SINCE_EVICTION.store(0, Relaxed);
            self.evict()?;
        }
        Ok(())
    }

    /// Starts a new entry. No other process sees it until [`Draft::keep`] is called.
    pub fn draft(&self) -> io::Result<Draft> {
        self.evict()?;
        self.create_draft()
    }

    /// Lists the entries with their labels, the most recently used first.
    pub fn entries(&self) -> io::Result<Vec<Entry>> {
        let mut entries = self.list_files()?;
        for entry in &mut entries {
            entry.label = read_label(&entry.path);
        }
        Ok(entries)
    }

    /// Deletes all entries except the drafts that are being written, and returns how many bytes that frees.
    pub fn clear(&self) -> io::Result<u64> {
        let mut freed_bytes = 0;
        for entry in self.list_files()?.iter().filter(|entry| !entry.is_being_written()) {
            entry.remove()?;
            freed_bytes += entry.bytes;
        }
        Ok(freed_bytes)
    }

    fn entry_path(&self, key: &Key) -> PathBuf {
        let mut hasher = DefaultHasher::new();
        key.subject.hash(&mut hasher);
        self.folder.join(format!("{:016x}.{ENTRY_EXTENSION}", hasher.finish()))
    }

    fn open_without_evicting(&self, key: &Key) -> Option<(Arc<Store>, Vec<u8>)> {
        let path = self.entry_path(key);
        let file = File::open(&path).ok()?;
        // Mark the entry as used. This fails in a read-only cache, which is still of use.
        file.set_modified(SystemTime::now()).ok();
        let store = Store::from_file(file).ok()?;
        let footer = Footer::read(&store)?;
        if footer.subject != key.subject || footer.version != key.version {
            return None;
        }
        if footer.body.length <= MAX_BYTES_CHECKED_ON_OPEN && !footer.is_body_intact(&store) {
            return None;
        }
        store.entry_path.get_or_init(|| path);
        Some((Arc::new(store), footer.root))
    }

    fn create_draft(&self) -> io::Result<Draft> {
        let mut folder = fs::DirBuilder::new();
        // The folder holds copies of the user's maps, so only the user may read it.
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(&self.folder)?;

        let suffix = format!(".{DRAFT_EXTENSION}");
        let file = tempfile::Builder::new().prefix("").suffix(&suffix).tempfile_in(&self.folder)?;
        // On a file system without locks, other processes cannot lock it either, and so never take it for abandoned.
        file.as_file().try_lock().ok();
        let store = Store::from_file(file.as_file().try_clone()?)?;
        Ok(Draft { store: Arc::new(store), file, cache: self.clone() })
    }

    /// Lists the entries and drafts without their labels, the most recently used first.
    fn list_files(&self) -> io::Result<Vec<Entry>> {
        let listing = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            listing => listing?,
        };
        let mut entries: Vec<Entry> = listing.flatten().filter_map(|file| Entry::from_path(file.path())).collect();
        entries.sort_by_key(|entry| Reverse(entry.last_used));
        Ok(entries)
    }

    /// Deletes abandoned drafts, and the entries that do not fit within the limit.
    fn evict(&self) -> io::Result<()> {
        let mut kept_bytes = 0;
        for entry in self.list_files()?.iter().filter(|entry| !entry.is_being_written()) {
            if entry.is_draft() || kept_bytes + entry.bytes > self.limit_bytes {
                entry.remove()?;
            } else {
                kept_bytes += entry.bytes;
            }
        }
        Ok(())
    }
}

fn read_label(path: &Path) -> Option<String> {
    let store = Store::from_file(File::open(path).ok()?).ok()?;
    Some(Footer::read(&store)?.label)
}

/// A cache entry that is being written. Dropping it deletes its file, but its store stays readable while it is in use.
pub struct Draft {
    /// The store for the entry's blobs. They can still be read from it if [`Draft::keep`] fails.
    pub store: Arc<Store>,
    file: NamedTempFile,
    cache: Cache,
}

impl Draft {
    /// Makes this the entry for `key`. [`Cache::open`] will return `root`, from which the caller finds its blobs.
    ///
    /// The file is not synced to disk. If a power cut tears it, it fails its checksums and is rebuilt.
    pub fn keep(self, key: &Key, label: &str, root: Vec<u8>) -> io::Result<()> {
        let cache = self.cache.clone();
        self.persist(key, label, root)?;
        cache.evict()
    }

    fn persist(self, key: &Key, label: &str, root: Vec<u8>) -> io::Result<()> {
        let Key { subject, version } = key.clone();
        Footer { label: label.to_owned(), subject, version, root, body: self.store.whole() }.write(&self.store)?;
        if self.store.whole().length > self.cache.limit_bytes {
            return Err(io::Error::other(format!("it is larger than the cache's limit, which {LIMIT_VARIABLE} sets")));
        }
        let path = self.cache.entry_path(key);
        let file = self.file.persist(&path)?;
        // The entry is in place whether or not these succeed.
        file.unlock().and_then(|()| file.set_modified(SystemTime::now())).ok();
        self.store.entry_path.get_or_init(|| path);
        Ok(())
    }
}
