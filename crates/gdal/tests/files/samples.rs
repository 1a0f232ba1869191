//! Makes small files in a temporary folder, and reads and simplifies them.

use std::path::PathBuf;

use drape_data::{Features, FileError};
use drape_gdal::{MapFile, Proj, VectorOptions, create_output, read_layers};
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::simplify::select_vertices;
use gdal::vector::LayerAccess;
use tempfile::TempDir;

/// A line in degrees, whose middle vertex goes at a tolerance of 100 m.
pub const BEND: &str = "LINESTRING (9 47,9.01 47.0001,9.02 47)";

/// A temporary folder of test files. Every method takes the name of a file in it.
pub struct Samples(TempDir);

impl Samples {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and returns its path.
    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// Writes an archive. Each of `members` is a name in the archive, and the sample file to store under it.
    pub fn put_zip(&self, name: &str, members: &[(&str, &str)]) {
        let mut archive = zip::ZipWriter::new(std::fs::File::create(self.path(name)).unwrap());
        for (member, file) in members {
            archive.start_file(*member, zip::write::SimpleFileOptions::default()).unwrap();
            std::io::Write::write_all(&mut archive, &self.bytes(file)).unwrap();
        }
        archive.finish().unwrap();
    }

    /// The content of one member of an archive.
    pub fn member(&self, archive: &str, member: &str) -> Vec<u8> {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(self.path(archive)).unwrap()).unwrap();
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut archive.by_name(member).unwrap(), &mut bytes).unwrap();
        bytes
    }

    /// Runs `statement` on a database. Returns each row of the result, with `|` between its values.
    pub fn sql(&self, name: &str, statement: &str) -> Vec<String> {
        let open_flags = gdal::GdalOpenFlags::GDAL_OF_UPDATE | gdal::GdalOpenFlags::GDAL_OF_VECTOR;
        let database =
            gdal::Dataset::open_ex(self.path(name), gdal::DatasetOptions { open_flags, ..Default::default() }).unwrap();
        let result = database.execute_sql(statement, None, gdal::vector::sql::Dialect::DEFAULT).unwrap();
        let Some(mut result) = result else { return Vec::new() };
        let joined = |row: gdal::vector::Feature| {
            let values = (0..row.field_count()).map(|field| row.field_as_string(field).unwrap().unwrap_or_default());
            values.collect::<Vec<_>>().join("|")
        };
        result.features().map(joined).collect()
    }

    /// Each layer's name and its count of vertices, as in `roads 2, rails 3`.
    pub fn vertex_counts(&self, name: &str) -> String {
        let layers =
            self.layers(name).into_iter().map(|layer| format!("{} {}", layer.name, layer.paths.vertex_count()));
        layers.collect::<Vec<_>>().join(", ")
    }

    /// The sorted names of all files in the folder, separated by spaces.
    pub fn listing(&self) -> String {
        let entries = std::fs::read_dir(self.path("")).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names.join(" ")
    }

    /// Writes a map of one feature in `crs`, whose field `name` holds `label`.
    pub fn put_map(&self, name: &str, wkt: &str, crs: &str, label: &str) {
        let scratch = Self::new();
        let stem = self.path(name).file_stem().unwrap().to_str().unwrap().to_owned();
        let source = scratch.put(&format!("{stem}.csv"), format!("WKT,name\n\"{wkt}\",{label}\n"));
        let options = VectorOptions { crs: drape_data::Crs::parse(crs).ok(), ..VectorOptions::default() };
        let layers = read_layers(&source, &options).unwrap();
        drape_gdal::write_layers(create_output(&self.path(name), true).unwrap(), &layers, options.crs.as_ref())
            .unwrap();
    }

    pub fn layers(&self, name: &str) -> Vec<Features> {
        read_layers(&self.path(name), &VectorOptions::default()).unwrap()
    }

    /// The first layer of a file.
    pub fn layer(&self, name: &str) -> Features {
        self.layers(name).remove(0)
    }

    /// Simplifies with a tolerance of 100 m, and replaces whatever is at `to`. Returns all the notes, one to a line.
    pub fn simplify_with(&self, from: &str, to: &str, options: &VectorOptions) -> Result<String, FileError> {
        self.simplify_at(from, to, 100.0, options)
    }

    /// Like [`Samples::simplify_with`], at a tolerance of `epsilon_m`.
    pub fn simplify_at(
        &self,
        from: &str,
        to: &str,
        epsilon_m: f64,
        options: &VectorOptions,
    ) -> Result<String, FileError> {
        MapFile::check_format(&self.path(to))?;
        let mut output = create_output(&self.path(to), true)?;
        let (mut file, map) = MapFile::open(&self.path(from), options)?;
        let selection =
            select_vertices(&map, &Simplifier::new().epsilon(epsilon_m).ground_scale(file.scale(&map)), &CpuCompliance)
                .unwrap();
        file.cut(&map, selection.kept)?;
        let notes = [file.notes.clone(), file.write(std::slice::from_mut(&mut output))?].concat();
        drop(file);
        output.finish()?;
        Ok(notes.into_iter().map(|note| note.cause).collect::<Vec<_>>().join("\n"))
    }

    /// Like [`Samples::simplify_with`], with default options. Panics if that fails.
    pub fn simplify(&self, from: &str, to: &str) -> String {
        self.simplify_with(from, to, &VectorOptions::default()).unwrap()
    }
}

/// The values of a field, as text.
pub fn texts(layer: &Features, field: &str) -> Vec<String> {
    layer.column(field).unwrap().to_vec().iter().map(ToString::to_string).collect()
}

pub fn only_layer(name: &str) -> VectorOptions {
    VectorOptions { layer: Some(name.into()), ..VectorOptions::default() }
}

pub fn crs(text: &str) -> drape_data::Crs {
    drape_data::Crs::parse(text).unwrap()
}

#[track_caller]
pub fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in: {text}");
    }
}

#[track_caller]
pub fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N], tolerance: f64) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}
