//! The cache of large maps, as the program uses it.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::folder::*;

const RENDER: &str = "render dem.tif parcels.shp --plain --size 160x120 --overwrite -o";

fn with_parcels() -> Folder {
    let folder = Folder::with_scene();
    folder.parcels("parcels.shp", ORIGIN);
    folder
}

/// The files of the cache, the largest first.
fn files(folder: &Folder) -> Vec<PathBuf> {
    let listing = fs::read_dir(folder.cache_home.path().join("drape")).into_iter().flatten();
    let mut files: Vec<_> = listing.map(|file| file.unwrap().path()).collect();
    files.sort_by_cached_key(|file| std::cmp::Reverse(file.metadata().map_or(0, |facts| facts.len())));
    files
}

/// The picture, and what was said on the way.
fn render(folder: &Folder, adjust: impl FnOnce(&mut Command) -> &mut Command) -> (Vec<[u8; 3]>, String) {
    let run = adjust(&mut folder.command(&format!("{RENDER} view.png"))).output().unwrap();
    let said = String::from_utf8_lossy(&run.stderr).into_owned();
    assert!(run.status.success(), "{said}");
    (folder.pixels("view.png"), said)
}

fn picture(folder: &Folder) -> Vec<[u8; 3]> {
    render(folder, |command| command).0
}

#[test]
fn a_map_is_prepared_once_and_again_when_a_sidecar_changes() {
    let folder = with_parcels();
    let uncached = render(&folder, |command| command.arg("--no-cache")).0;
    assert!(files(&folder).is_empty() && uncached.iter().any(|pixel| pixel[0] > 50));
    assert!(picture(&folder) == uncached);

    // An entry that was made again would be another file, with a time of its own.
    let (entry, link) = (files(&folder).remove(0), folder.cache_home.path().join("link"));
    fs::hard_link(&entry, &link).unwrap();
    assert!(picture(&folder) == uncached);
    let [entry_used, link_used] = [entry, link].map(|file| file.metadata().unwrap().modified().unwrap());
    assert_eq!(entry_used, link_used);

    // Neither its size nor its time of writing tells of this edit.
    let table = folder.path("parcels.dbf");
    let (mut bytes, written) = (fs::read(&table).unwrap(), table.metadata().unwrap().modified().unwrap());
    for at in 0..bytes.len() - 7 {
        if bytes[at..].starts_with(b"#ff0000") {
            bytes[at..at + 7].copy_from_slice(b"#00ff00");
        }
    }
    fs::write(&table, bytes).unwrap();
    fs::File::options().write(true).open(&table).unwrap().set_modified(written).unwrap();
    let edited = picture(&folder);
    assert!(edited.iter().all(|pixel| pixel[0] == 0) && edited.iter().any(|pixel| pixel[1] > 50));

    let listed = folder.json("cache");
    assert!(
        listed["entries"]
            .as_array()
            .unwrap()
            .iter()
            .all(|entry| entry["source"].as_str().unwrap().contains("parcels.shp"))
    );
    assert!(listed["bytes"].as_u64().unwrap() > 8_000_000);
    assert_eq!(folder.json("cache clear")["removed_bytes"], listed["bytes"]);
    assert!(files(&folder).is_empty());
}

#[test]
fn a_kill_two_processes_at_once_and_damage_all_end_in_the_right_picture() {
    let folder = with_parcels();
    let start = |name: &str| folder.command(&format!("{RENDER} {name}")).stderr(Stdio::null()).spawn().unwrap();
    let is_draft = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "draft");
    let mut killed = start("killed.png");
    while !files(&folder).iter().any(|file| is_draft(file) && file.metadata().is_ok_and(|facts| facts.len() > 100_000))
    {
        assert!(killed.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    killed.kill().and(killed.wait()).unwrap();

    for mut process in [start("a.png"), start("b.png")] {
        assert!(process.wait().unwrap().success());
    }
    let right = folder.pixels("a.png");
    assert!(right.iter().any(|pixel| pixel[0] > 50) && folder.pixels("b.png") == right);
    assert!(!files(&folder).iter().any(is_draft));

    for file in files(&folder) {
        let mut bytes = fs::read(&file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 0x10;
        fs::write(file, bytes).unwrap();
    }
    assert!(picture(&folder) == right);
}

#[test]
fn a_cache_that_cannot_take_the_map_gets_a_note_and_a_full_disk_an_error() {
    let folder = with_parcels();
    let (unwritable, said) = render(&folder, |command| command.env("XDG_CACHE_HOME", folder.path("dem.tif")));
    assert!(said.contains("parcels.shp: is prepared anew each time"), "{said}");
    let (too_small, said) = render(&folder, |command| command.env("DRAPE_CACHE_MB", "1"));
    assert!(said.contains("DRAPE_CACHE_MB") && folder.json("cache")["bytes"].as_u64().unwrap() < 1_000_000, "{said}");
    assert!(unwritable == too_small && unwritable.iter().any(|pixel| pixel[0] > 50));

    if cfg!(unix) {
        // No file may grow beyond a few megabytes.
        let script = format!("trap '' XFSZ; ulimit -f 8000; exec \"$0\" {RENDER} full.png");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_drape")]).current_dir(folder.path(""));
        let run = shell.env("XDG_CACHE_HOME", folder.cache_home.path()).output().unwrap();
        let said = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.code() == Some(2) && said.contains("parcels.shp: cannot be prepared in"), "{said}");
        assert!(folder.json("cache")["bytes"].as_u64().unwrap() < 1_000_000);
    }
}

#[cfg(unix)]
#[test]
fn an_edit_in_the_log_of_a_linked_geopackage_shows_and_a_namesake_changes_nothing() {
    let folder = with_parcels();
    folder.json("simplify parcels.shp -o real.gpkg --keep 100% --crs EPSG:32632");
    std::os::unix::fs::symlink(folder.path("real.gpkg"), folder.path("link.gpkg")).unwrap();
    let options = gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
    let editor = gdal::Dataset::open_ex(folder.path("real.gpkg"), options).unwrap();
    let run = |statement: &str| drop(editor.execute_sql(statement, None, gdal::vector::sql::Dialect::DEFAULT).unwrap());
    let has_red = || {
        folder.json("render dem.tif link.gpkg --plain --size 160x120 --overwrite -o view.png");
        folder.pixels("view.png").iter().any(|pixel| pixel[0] > 0)
    };
    run("PRAGMA journal_mode = WAL");
    run("PRAGMA wal_autocheckpoint = 0");
    assert!(has_red());

    let witness = folder.cache_home.path().join("witness");
    fs::hard_link(&files(&folder)[0], &witness).unwrap();
    folder.write("link.txt", "notes");
    assert!(has_red() && std::os::unix::fs::MetadataExt::nlink(&witness.metadata().unwrap()) == 2);

    run("UPDATE parcels SET fill = '#0000ff'");
    assert!(!has_red());
}
