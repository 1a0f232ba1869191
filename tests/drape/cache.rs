//! The on-disk cache of large maps, tested through the command line.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::folder::*;

/// A command that renders the parcels. The name of the output must follow it.
const RENDER: &str = "render dem.tif parcels.shp --plain --size 160x120 --overwrite -o";

fn with_parcels() -> Folder {
    let folder = Folder::with_scene();
    folder.write_parcels("parcels.shp", ORIGIN);
    folder
}

/// Returns the files in the cache, largest first.
fn cache_files(folder: &Folder) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.cache_home.path().join("drape")).into_iter().flatten();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort_by_cached_key(|file| std::cmp::Reverse(file_size(file)));
    files
}

/// Returns the size of a file, or 0 if a running process has just removed it.
fn file_size(file: &Path) -> u64 {
    file.metadata().map_or(0, |metadata| metadata.len())
}

/// Renders the parcels with a command that `configure` has changed. Returns the pixels and the standard error.
fn render_with(folder: &Folder, configure: impl FnOnce(&mut Command) -> &mut Command) -> (Vec<[u8; 3]>, String) {
    let output = configure(&mut folder.command(&format!("{RENDER} view.png"))).output().unwrap();
    let stderr = stderr_of(&output);
    assert!(output.status.success(), "{stderr}");
    (folder.read_pixels("view.png"), stderr)
}

fn render(folder: &Folder) -> Vec<[u8; 3]> {
    render_with(folder, |command| command).0
}

#[test]
fn a_map_is_prepared_once_and_again_when_a_sidecar_changes() {
    let folder = with_parcels();
    let (uncached, _) = render_with(&folder, |command| command.arg("--no-cache"));
    assert!(cache_files(&folder).is_empty());
    assert!(uncached.iter().any(|pixel| pixel[0] > 50));
    assert!(render(&folder) == uncached);

    // A rebuilt entry would be a new file, whose modification time would differ from that of the hard link.
    let entry = cache_files(&folder).remove(0);
    let link = folder.cache_home.path().join("link");
    fs::hard_link(&entry, &link).unwrap();
    assert!(render(&folder) == uncached);
    let [entry_modified, link_modified] = [entry, link].map(|file| file.metadata().unwrap().modified().unwrap());
    assert_eq!(entry_modified, link_modified);

    // Turn the red parcels green, without changing the size or the modification time of the attribute table.
    let table = folder.path("parcels.dbf");
    let mut bytes = fs::read(&table).unwrap();
    let modified = table.metadata().unwrap().modified().unwrap();
    for offset in 0..bytes.len() - 7 {
        if bytes[offset..].starts_with(b"#ff0000") {
            bytes[offset..offset + 7].copy_from_slice(b"#00ff00");
        }
    }
    fs::write(&table, bytes).unwrap();
    fs::File::options().write(true).open(&table).unwrap().set_modified(modified).unwrap();
    let edited = render(&folder);
    assert!(edited.iter().all(|pixel| pixel[0] == 0));
    assert!(edited.iter().any(|pixel| pixel[1] > 50));

    let listed = folder.run_json("cache");
    for entry in listed["entries"].as_array().unwrap() {
        assert!(entry["source"].as_str().unwrap().contains("parcels.shp"));
    }
    assert!(listed["bytes"].as_u64().unwrap() > 8_000_000);
    assert_eq!(folder.run_json("cache clear")["removed_bytes"], listed["bytes"]);
    assert!(cache_files(&folder).is_empty());
}

#[test]
fn the_cache_survives_a_killed_process_concurrent_processes_and_corruption() {
    let folder = with_parcels();
    let start = |name: &str| folder.command(&format!("{RENDER} {name}")).stderr(Stdio::null()).spawn().unwrap();
    let is_unfinished = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "draft");

    // Kill a process while it is writing its cache entry.
    let mut killed = start("killed.png");
    while !cache_files(&folder).iter().any(|file| is_unfinished(file) && file_size(file) > 100_000) {
        assert!(killed.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    killed.kill().unwrap();
    killed.wait().unwrap();

    // Two processes then prepare the same map at the same time.
    for mut process in [start("a.png"), start("b.png")] {
        assert!(process.wait().unwrap().success());
    }
    let expected = folder.read_pixels("a.png");
    assert!(expected.iter().any(|pixel| pixel[0] > 50));
    assert!(folder.read_pixels("b.png") == expected);
    assert!(!cache_files(&folder).iter().any(is_unfinished));

    // Flip one bit in every file of the cache.
    for file in cache_files(&folder) {
        let mut bytes = fs::read(&file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 0x10;
        fs::write(file, bytes).unwrap();
    }
    assert!(render(&folder) == expected);
}

#[test]
fn an_unusable_cache_gives_a_note_and_a_full_disk_gives_an_error() {
    let folder = with_parcels();
    let (unwritable, stderr) = render_with(&folder, |command| command.env("XDG_CACHE_HOME", folder.path("dem.tif")));
    assert!(stderr.contains("parcels.shp: is prepared anew each time"), "{stderr}");
    let (too_small, stderr) = render_with(&folder, |command| command.env("DRAPE_CACHE_MB", "1"));
    assert!(stderr.contains("DRAPE_CACHE_MB"), "{stderr}");
    assert!(folder.run_json("cache")["bytes"].as_u64().unwrap() < 1_000_000);
    assert!(unwritable == too_small);
    assert!(unwritable.iter().any(|pixel| pixel[0] > 50));

    if cfg!(unix) {
        // A file size limit of a few megabytes stands in for a full disk.
        let script = format!("trap '' XFSZ; ulimit -f 8000; exec \"$0\" {RENDER} full.png");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_drape")]).current_dir(folder.path(""));
        let output = shell.env("XDG_CACHE_HOME", folder.cache_home.path()).output().unwrap();
        let stderr = stderr_of(&output);
        assert_eq!(output.status.code(), Some(2), "{stderr}");
        assert!(stderr.contains("parcels.shp: cannot be prepared in"), "{stderr}");
        assert!(folder.run_json("cache")["bytes"].as_u64().unwrap() < 1_000_000);
    }
}

#[cfg(unix)]
#[test]
fn a_linked_geopackage_is_prepared_again_after_a_wal_edit_but_not_for_an_unrelated_file() {
    let folder = with_parcels();
    folder.run_json("simplify parcels.shp -o real.gpkg --keep 100% --crs EPSG:32632");
    std::os::unix::fs::symlink(folder.path("real.gpkg"), folder.path("link.gpkg")).unwrap();
    let options = gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
    let editor = gdal::Dataset::open_ex(folder.path("real.gpkg"), options).unwrap();
    let execute_sql =
        |statement: &str| drop(editor.execute_sql(statement, None, gdal::vector::sql::Dialect::DEFAULT).unwrap());
    let has_red = || {
        folder.run_json("render dem.tif link.gpkg --plain --size 160x120 --overwrite -o view.png");
        folder.read_pixels("view.png").iter().any(|pixel| pixel[0] > 0)
    };
    // Edits now stay in the write-ahead log beside `real.gpkg`, and the GeoPackage itself does not change.
    execute_sql("PRAGMA journal_mode = WAL");
    execute_sql("PRAGMA wal_autocheckpoint = 0");
    assert!(has_red());

    // A file with the same stem is not a sidecar. If the entry were rebuilt, the hard link would be its last name.
    let hard_link = folder.cache_home.path().join("witness");
    fs::hard_link(&cache_files(&folder)[0], &hard_link).unwrap();
    folder.write("link.txt", "notes");
    assert!(has_red());
    assert_eq!(std::os::unix::fs::MetadataExt::nlink(&hard_link.metadata().unwrap()), 2);

    execute_sql("UPDATE parcels SET fill = '#0000ff'");
    assert!(!has_red());
}
