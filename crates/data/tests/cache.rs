//! Tests that the cache returns exactly what was stored, or nothing, and that it evicts the right files.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::fs;
use std::path::PathBuf;

use drape_data::cache::{Blob, Cache, Key};
use tempfile::TempDir;

fn temporary_cache(limit_bytes: u64) -> (TempDir, Cache) {
    let home = tempfile::tempdir().unwrap();
    let cache = Cache { folder: home.path().join("drape"), limit_bytes };
    (home, cache)
}

fn key(subject: &str, version: &str) -> Key {
    Key { subject: subject.into(), version: version.into() }
}

/// Stores an entry that has one blob, and a root with a zero byte in it. Its label is its subject.
fn store_entry(cache: &Cache, key: &Key, bytes: &[u8]) -> Blob {
    let draft = cache.draft().unwrap();
    let blob = draft.store.put(bytes).unwrap();
    draft.keep(key, &key.subject, b"ro\0ot".to_vec()).unwrap();
    blob
}

fn list_folder(cache: &Cache) -> Vec<PathBuf> {
    fs::read_dir(&cache.folder).unwrap().map(|file| file.unwrap().path()).collect()
}

fn entry_labels(cache: &Cache) -> Vec<String> {
    cache.entries().unwrap().into_iter().map(|entry| entry.label.unwrap_or("?".into())).collect()
}

#[test]
fn a_new_version_replaces_the_old_one_but_open_readers_keep_it() {
    let (_home, cache) = temporary_cache(10_000);
    let old = store_entry(&cache, &key("a", "1"), b"old");
    let (store, root) = cache.open(&key("a", "1")).unwrap();
    assert!(cache.open(&key("a", "2")).is_none() && cache.open(&key("b", "1")).is_none());
    store_entry(&cache, &key("a", "2"), b"new");
    assert_eq!((store.get(old).unwrap(), root), (b"old".to_vec(), b"ro\0ot".to_vec()));
    assert!(cache.open(&key("a", "1")).is_none());
    assert_eq!(entry_labels(&cache), ["a"]);
}

#[test]
fn an_entry_that_is_truncated_or_corrupted_anywhere_never_returns_wrong_data() {
    let (_home, cache) = temporary_cache(10_000);
    let blob = store_entry(&cache, &key("a", "1"), b"some bytes");
    let path = list_folder(&cache).remove(0);
    let intact = fs::read(&path).unwrap();
    for offset in 0..intact.len() {
        let mut changed = intact.clone();
        changed[offset] ^= 0x40;
        for damaged in [&intact[..offset], &changed] {
            fs::write(&path, damaged).unwrap();
            // An entry may still open, since the upper halves of the trailer's checksums are unused.
            if let Some((store, root)) = cache.open(&key("a", "1")) {
                assert_eq!((store.get(blob).unwrap(), root), (b"some bytes".to_vec(), b"ro\0ot".to_vec()));
            }
        }
    }
}

#[test]
fn damage_to_an_open_entry_is_an_error_and_removes_it() {
    let (_home, cache) = temporary_cache(10_000);
    let blob = store_entry(&cache, &key("a", "1"), b"some bytes");
    let (store, _) = cache.open(&key("a", "1")).unwrap();
    fs::write(list_folder(&cache).remove(0), b"some bites").unwrap();
    assert!(store.get(blob).is_err() && store.read_error().unwrap().contains("damaged"));
    assert!(list_folder(&cache).is_empty());
}

#[test]
fn the_least_recently_used_entry_is_evicted_and_an_oversized_one_is_refused() {
    let (_home, cache) = temporary_cache(2500);
    store_entry(&cache, &key("a", ""), &[0; 1000]);
    store_entry(&cache, &key("b", ""), &[0; 1000]);
    cache.open(&key("a", "")).unwrap();
    store_entry(&cache, &key("c", ""), &[0; 1000]);
    assert_eq!(entry_labels(&cache), ["c", "a"]);

    let draft = cache.draft().unwrap();
    let store = draft.store.clone();
    let blob = store.put(&[7; 3000]).unwrap();
    assert!(draft.keep(&key("d", ""), "d", Vec::new()).is_err());
    assert_eq!(store.get(blob).unwrap(), [7; 3000]);
    assert_eq!(entry_labels(&cache), ["c", "a"]);
}

#[test]
fn abandoned_drafts_are_deleted_but_live_drafts_and_other_files_are_not() {
    let (_home, cache) = temporary_cache(10_000);
    let live = cache.draft().unwrap();
    fs::write(cache.folder.join("killed.draft"), "half").unwrap();
    fs::write(cache.folder.join("notes.txt"), "mine").unwrap();
    store_entry(&cache, &key("a", ""), b"a");
    assert!(!cache.folder.join("killed.draft").exists());
    assert!(cache.clear().unwrap() > 0);
    live.keep(&key("b", ""), "b", Vec::new()).unwrap();
    assert_eq!((entry_labels(&cache), list_folder(&cache).len()), (vec!["b".to_owned()], 2));
}
