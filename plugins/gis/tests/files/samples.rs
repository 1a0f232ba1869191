//! Makes small files in a temporary folder, and reads and simplifies them.

use std::path::PathBuf;

use drape_geometry::Simplifier;
use drape_geometry::internal::{CpuCompliance, select};
use drape_gis::{Features, FileError, MapFile, Output, VectorOptions};
use tempfile::TempDir;

/// A line in degrees, whose middle vertex goes at a tolerance of 100 m.
pub const BEND: &str = "LINESTRING (9 47,9.01 47.0001,9.02 47)";

pub struct Samples(TempDir);

impl Samples {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn listing(&self) -> String {
        let entries = std::fs::read_dir(self.path("")).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names.join(" ")
    }

    /// A map of one feature in `crs`, whose field `name` holds `label`.
    pub fn map(&self, name: &str, wkt: &str, crs: &str, label: &str) {
        let scratch = Self::new();
        let stem = self.path(name).file_stem().unwrap().to_str().unwrap().to_owned();
        let source = scratch.put(&format!("{stem}.csv"), format!("WKT,name\n\"{wkt}\",{label}\n"));
        let options = VectorOptions { crs: drape_gis::Crs::parse(crs).ok(), ..VectorOptions::default() };
        let layers = Features::read(&source, &options).unwrap();
        drape_gis::write_layers(Output::new(&self.path(name), true).unwrap(), &layers, options.crs.as_ref()).unwrap();
    }

    pub fn layers(&self, name: &str) -> Vec<Features> {
        Features::read(&self.path(name), &VectorOptions::default()).unwrap()
    }

    pub fn layer(&self, name: &str) -> Features {
        self.layers(name).remove(0)
    }

    /// Simplifies at 100 m, over whatever is at `to`. Returns all the notes, one a line.
    pub fn simplify_with(&self, from: &str, to: &str, options: &VectorOptions) -> Result<String, FileError> {
        MapFile::check_format(&self.path(to))?;
        let output = Output::new(&self.path(to), true)?;
        let (file, map) = MapFile::open(&self.path(from), options)?;
        let selection = select(&map, &Simplifier::new().epsilon(100.0).metric(file.metric()), &CpuCompliance).unwrap();
        let mut notes = file.notes.clone();
        notes.extend(file.write(output, |path, kept| selection.trace(path, kept))?);
        Ok(notes.join("\n"))
    }

    pub fn simplify(&self, from: &str, to: &str) -> String {
        self.simplify_with(from, to, &VectorOptions::default()).unwrap()
    }
}

/// The values of a field, as text.
pub fn texts(layer: &Features, field: &str) -> Vec<String> {
    layer.column(field).unwrap().values.iter().map(ToString::to_string).collect()
}
