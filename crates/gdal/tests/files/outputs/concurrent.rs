//! Runs of drape and other programs that write the same file never destroy each other's work.

use drape_data::FileError;
use drape_data::output::Output;
use drape_gdal::{MapFile, VectorOptions, create_output, write_layers};
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::simplify::select_vertices;

use crate::samples::*;

/// Simplifies `from` into `to`, and calls `interfere` after the draft is written and before it is swapped in.
fn simplify_with_interference(
    samples: &Samples,
    from: &str,
    to: &str,
    overwrite: bool,
    interfere: impl FnOnce(),
) -> Result<(), FileError> {
    let mut outputs = [create_output(&samples.path(to), overwrite)?];
    Output::lock_all(&mut outputs, |_| {});
    let (mut file, map) = MapFile::open(&samples.path(from), &VectorOptions::default())?;
    let simplifier = Simplifier::new().epsilon(100.0).ground_scale(file.scale(&map));
    file.cut(&map, select_vertices(&map, &simplifier, &CpuCompliance).unwrap().kept)?;
    file.write(&mut outputs)?;
    drop(file);
    interfere();
    Output::finish_all(outputs.into())
}

/// Starts a run for each of `layers` before any of them writes, and lets them all write to `to` at once.
fn write_at_once(samples: &Samples, layers: &[&str], to: &str) -> Vec<Result<Vec<String>, FileError>> {
    let mut runs = Vec::new();
    for name in layers {
        let source = format!("{name}.geojson");
        samples.put_map(&source, BEND, "4326", name);
        runs.push((create_output(&samples.path(to), true).unwrap(), samples.layers(&source)));
    }
    std::thread::scope(|scope| {
        let start =
            |(output, layers): (Output, Vec<_>)| scope.spawn(move || write_layers(output, &layers, Some(&crs("4326"))));
        let threads: Vec<_> = runs.into_iter().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn runs_that_each_add_a_layer_to_one_geopackage_all_succeed() {
    let samples = Samples::new();
    for result in write_at_once(&samples, &["a", "b", "c"], "all.gpkg") {
        result.unwrap();
    }
    assert_eq!(samples.sql("all.gpkg", "SELECT table_name FROM gpkg_contents ORDER BY 1"), ["a", "b", "c"]);
    assert_eq!(samples.listing(), "a.geojson all.gpkg b.geojson c.geojson");
}

#[test]
fn of_two_runs_that_write_the_same_layer_only_the_one_in_the_file_succeeds() {
    for (layers, to) in [(["a", "b"], "out.shp"), (["a", "b"], "out.geojson"), (["a", "a"], "out.gpkg")] {
        let samples = Samples::new();
        let results = write_at_once(&samples, &layers, to);
        let succeeded: Vec<&str> =
            layers.into_iter().zip(&results).filter(|(_, result)| result.is_ok()).map(|(name, _)| name).collect();
        assert_eq!(texts(&samples.layer(to), "name"), succeeded, "{to}");
    }
}

#[test]
fn what_another_program_saves_meanwhile_stays() {
    for (name, saved_file) in [("a.geojson", "a.geojson"), ("a.shp", "a.dbf"), ("a.shp", "a.prj"), ("a.zip", "a.zip")] {
        let samples = Samples::new();
        samples.put_map(name, BEND, "4326", "old");
        let before = samples.listing();
        let save = || drop(samples.put(saved_file, "saved"));
        let refusal = simplify_with_interference(&samples, name, name, true, save).unwrap_err();
        assert_mentions(&refusal.cause, &["another program"]);
        assert_eq!(samples.text(saved_file), "saved");
        assert_eq!(samples.listing(), before);
    }
}

#[test]
fn an_edit_that_is_only_in_the_write_ahead_log_stays() {
    let samples = Samples::new();
    samples.put_map("a.gpkg", BEND, "4326", "old");
    samples.sql("a.gpkg", "PRAGMA journal_mode = WAL");
    samples.simplify_at("a.gpkg", "a.gpkg", 0.0, &VectorOptions::default()).unwrap();
    samples.sql("a.gpkg", "PRAGMA journal_mode = WAL");
    let mut editor = None;
    let edit = || {
        let options = gdal::DatasetOptions { open_flags: gdal::GdalOpenFlags::GDAL_OF_UPDATE, ..Default::default() };
        let database = editor.insert(gdal::Dataset::open_ex(samples.path("a.gpkg"), options).unwrap());
        database.execute_sql("UPDATE a SET name = 'saved'", None, gdal::vector::sql::Dialect::DEFAULT).unwrap();
    };
    assert!(simplify_with_interference(&samples, "a.gpkg", "a.gpkg", true, edit).is_err());
    drop(editor);
    assert_eq!(texts(&samples.layer("a.gpkg"), "name"), ["saved"]);
}

#[test]
fn new_fields_are_not_joined_to_shapes_that_were_read_before_them() {
    let samples = Samples::new();
    samples.put_map("a.shp", BEND, "4326", "old");
    let (file, _) = MapFile::open(&samples.path("a.shp"), &VectorOptions::default()).unwrap();
    samples.sql("a.shp", "ALTER TABLE a ADD COLUMN added INTEGER");
    let refusal = file.write(&mut [create_output(&samples.path("b.shp"), false).unwrap()]).unwrap_err();
    assert_mentions(&refusal.cause, &["a.shp was changed"]);
}

#[test]
fn an_output_that_appears_meanwhile_is_not_replaced() {
    for overwrite in [false, true] {
        let samples = Samples::new();
        samples.put_map("a.gpkg", BEND, "4326", "new");
        let save = || drop(samples.put("b.gpkg", "saved"));
        assert!(simplify_with_interference(&samples, "a.gpkg", "b.gpkg", overwrite, save).is_err());
        assert_eq!(samples.text("b.gpkg"), "saved");
    }
}

#[test]
fn the_lock_file_of_a_killed_run_blocks_nobody_and_is_removed() {
    let samples = Samples::new();
    samples.put_map("a.gpkg", BEND, "4326", "a");
    let mut lock_file = String::new();
    let find_lock = || lock_file = samples.listing().split(' ').find(|name| name.contains("lock")).unwrap().to_owned();
    simplify_with_interference(&samples, "a.gpkg", "b.gpkg", true, find_lock).unwrap();
    for next_output in ["b.gpkg", "c.gpkg"] {
        samples.put(&lock_file, "");
        samples.simplify("a.gpkg", next_output);
        assert!(!samples.listing().contains(".drape"));
    }
}
