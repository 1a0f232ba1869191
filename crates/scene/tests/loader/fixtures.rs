//! The data that the tests load. It lies far from the origin, so that a missing shift into the frame would show.

use std::path::PathBuf;

use drape_data::source::MemorySource;
use drape_data::{Column, Features, FileError, Grid};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use drape_scene::{Document, InputOptions, Item, Loader};
use glam::{DVec2, UVec2};

/// The area of the terrain: a square kilometre.
pub const AREA: Bounds = Bounds { min: DVec2::new(5000.0, 8000.0), max: DVec2::new(6000.0, 9000.0) };

/// Returns a layer with one line, which runs 100 m east from `start`. `start` counts from the corner of [`AREA`].
pub fn line_layer(name: &str, start: [f64; 2]) -> Features {
    let start = AREA.min + DVec2::from(start);
    let mut paths = Paths::default();
    paths.push(PathKind::Line, 0, [start, start + DVec2::X * 100.0]);
    Features { name: name.into(), paths, count: 1, columns: vec![Column::new("lanes", [2_i64])], ..Features::default() }
}

/// Returns a layer with two squares that lie apart, whose field `crop` is `wheat` and `rye`.
pub fn fields() -> Features {
    let mut paths = Paths::default();
    for (feature, offset) in [(0, 100.0), (1, 600.0)] {
        let [a, b, c, d] = Bounds { min: AREA.min + offset, max: AREA.min + offset + 50.0 }.corners();
        paths.push(PathKind::Shell, feature, [a, b, c, d, a]);
    }
    let columns = vec![Column::new("crop", ["wheat", "rye"])];
    Features { name: "fields".into(), paths, count: 2, columns, ..Features::default() }
}

/// Returns a source with the terrain `hill`, the vector layers `roads` and `fields`, and the image `photo`.
pub fn source() -> MemorySource {
    MemorySource::new()
        .with_terrain("hill", Grid::from_fn(UVec2::splat(10), |column, _| column as f32), AREA, None)
        .with_features("roads", line_layer("roads", [200.0, 300.0]))
        .with_features("fields", fields())
        .with_image("photo", Grid::filled(UVec2::splat(2), [255; 4]), AREA)
}

pub fn open_with(loader: &Loader, inputs: &[&str], base: Option<&Document>) -> Result<Document, FileError> {
    let inputs: Vec<PathBuf> = inputs.iter().map(PathBuf::from).collect();
    loader.open(&inputs, &InputOptions { no_cache: true, ..InputOptions::default() }, base)
}

pub fn open(source: MemorySource, inputs: &[&str]) -> Result<Document, FileError> {
    open_with(&Loader::new().with_source(source), inputs, None)
}

pub fn names(document: &Document) -> Vec<String> {
    document.items.iter().map(Item::name).collect()
}

/// Returns the message of the error, and panics if there is none.
pub fn error_of<T>(result: Result<T, FileError>) -> String {
    result.err().expect("it should fail").to_string()
}
