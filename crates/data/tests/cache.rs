//! The cache gives out what was put in, or nothing.
#![expect(clippy::unwrap_used, reason = "tests")]

use std::fs;
use std::path::PathBuf;

use drape_data::cache::{Blob, Cache, Key};
use tempfile::TempDir;

fn cache(limit_bytes: u64) -> (TempDir, Cache) {
    let home = tempfile::tempdir().unwrap();
    let cache = Cache { folder: home.path().join("drape"), limit_bytes };
    (home, cache)
}

fn key(subject: &str, version: &str) -> Key {
    Key { subject: subject.into(), version: version.into() }
}

fn keep(cache: &Cache, key: &Key, bytes: &[u8]) -> Blob {
    let draft = cache.draft().unwrap();
    let blob = draft.store.put(bytes).unwrap();
    draft.keep(key, &key.subject, b"ro\0ot".to_vec()).unwrap();
    blob
}

fn files(cache: &Cache) -> Vec<PathBuf> {
    fs::read_dir(&cache.folder).unwrap().map(|file| file.unwrap().path()).collect()
}

fn labels(cache: &Cache) -> Vec<String> {
    cache.entries().unwrap().into_iter().map(|entry| entry.label.unwrap_or("?".into())).collect()
}

#[test]
fn a_new_version_replaces_the_old_one_which_its_readers_keep() {
    let (_home, cache) = cache(10_000);
    let old = keep(&cache, &key("a", "1"), b"old");
    let (store, root) = cache.open(&key("a", "1")).unwrap();
    assert!(cache.open(&key("a", "2")).is_none() && cache.open(&key("b", "1")).is_none());
    keep(&cache, &key("a", "2"), b"new");
    assert_eq!((store.get(old).unwrap(), root), (b"old".to_vec(), b"ro\0ot".to_vec()));
    assert!(cache.open(&key("a", "1")).is_none());
    assert_eq!(labels(&cache), ["a"]);
}

#[test]
fn an_entry_that_is_cut_or_changed_anywhere_is_not_given_out() {
    let (_home, cache) = cache(10_000);
    let blob = keep(&cache, &key("a", "1"), b"some bytes");
    let path = files(&cache).remove(0);
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x40;
        for damaged in [&whole[..at], &changed] {
            fs::write(&path, damaged).unwrap();
            // The upper halves of the trailer's checksums are not used.
            if let Some((store, root)) = cache.open(&key("a", "1")) {
                assert_eq!((store.get(blob).unwrap(), root), (b"some bytes".to_vec(), b"ro\0ot".to_vec()));
            }
        }
    }
}

#[test]
fn damage_to_an_open_entry_is_an_error_and_removes_it() {
    let (_home, cache) = cache(10_000);
    let blob = keep(&cache, &key("a", "1"), b"some bytes");
    let (store, _) = cache.open(&key("a", "1")).unwrap();
    fs::write(files(&cache).remove(0), b"some bites").unwrap();
    assert!(store.get(blob).is_err() && store.read_error().unwrap().contains("damaged"));
    assert!(files(&cache).is_empty());
}

#[test]
fn the_least_recently_used_go_first_and_one_beyond_the_limit_is_not_kept() {
    let (_home, cache) = cache(2500);
    keep(&cache, &key("a", ""), &[0; 1000]);
    keep(&cache, &key("b", ""), &[0; 1000]);
    cache.open(&key("a", "")).unwrap();
    keep(&cache, &key("c", ""), &[0; 1000]);
    assert_eq!(labels(&cache), ["c", "a"]);

    let draft = cache.draft().unwrap();
    let (store, blob) = (draft.store.clone(), draft.store.put(&[7; 3000]).unwrap());
    assert!(draft.keep(&key("d", ""), "d", Vec::new()).is_err());
    assert_eq!(store.get(blob).unwrap(), [7; 3000]);
    assert_eq!(labels(&cache), ["c", "a"]);
}

#[test]
fn abandoned_drafts_go_but_not_live_ones_nor_other_files() {
    let (_home, cache) = cache(10_000);
    let live = cache.draft().unwrap();
    fs::write(cache.folder.join("killed.draft"), "half").unwrap();
    fs::write(cache.folder.join("notes.txt"), "mine").unwrap();
    keep(&cache, &key("a", ""), b"a");
    assert!(!cache.folder.join("killed.draft").exists());
    assert!(cache.clear().unwrap() > 0);
    live.keep(&key("b", ""), "b", Vec::new()).unwrap();
    assert_eq!((labels(&cache), files(&cache).len()), (vec!["b".to_owned()], 2));
}
