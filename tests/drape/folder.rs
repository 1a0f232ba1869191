//! A temporary folder in which tests write small input files and run the `drape` binary.

use std::path::PathBuf;
use std::process::{Command, Output};

use gdal::raster::Buffer;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use gdal::{Dataset, DriverManager};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::rig::{hills, square};

/// The south-west corner of the standard test DEM, in UTM zone 32N (EPSG:32632).
pub const ORIGIN: [f64; 2] = [500_000.0, 5_500_000.0];

/// The GDAL geotransform of the standard test DEM. Its 100 × 100 cells of 40 m cover 4 km from [`ORIGIN`].
pub const DEM_TRANSFORM: [f64; 6] = [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0];

/// The number of rows and of columns that [`Folder::write_parcels`] writes. A parcel is 25 m wide and has 41 vertices.
pub const PARCELS_PER_SIDE: i32 = 160;

/// A temporary working directory for `drape`, isolated from the user's cache and settings. Dropping it deletes it.
pub struct Folder {
    files: TempDir,
    /// The directory that replaces the user's cache directory. The settings are in its subdirectory `config`.
    pub cache_home: TempDir,
}

/// Returns the text of a GeoJSON feature collection, given the geometry and the properties of each feature.
pub fn feature_collection(epsg: u32, features: &[(Value, Value)]) -> String {
    let features: Vec<_> = features
        .iter()
        .map(|(geometry, properties)| json!({ "type": "Feature", "geometry": geometry, "properties": properties }))
        .collect();
    let crs = json!({ "type": "name", "properties": { "name": format!("EPSG:{epsg}") } });
    json!({ "type": "FeatureCollection", "crs": crs, "features": features }).to_string()
}

/// Returns a GeoJSON polygon with one ring, which it closes. `points` are in metres from [`ORIGIN`].
pub fn geojson_polygon(points: &[(f64, f64)]) -> Value {
    let ring: Vec<_> = points.iter().chain(&points[..1]).map(|(x, y)| [ORIGIN[0] + x, ORIGIN[1] + y]).collect();
    json!({ "type": "Polygon", "coordinates": [ring] })
}

impl Folder {
    /// Creates an empty folder.
    pub fn new() -> Self {
        Self { files: tempfile::tempdir().unwrap(), cache_home: tempfile::tempdir().unwrap() }
    }

    /// Creates a folder with the standard test scene.
    ///
    /// `dem.tif` is 4 km of [`hills`]. `halves.geojson` is a 2 km square in its middle, cut along the diagonal into a
    /// red triangle named `south` and a blue one named `north`.
    pub fn with_scene() -> Self {
        let folder = Self::new();
        folder.write_dem("dem.tif", 32632, DEM_TRANSFORM, 100, |x, y| hills(x, y) as f32);
        let [a, b, c, d] = square(1000., 1000., 2000.);
        let halves = [
            (geojson_polygon(&[a, b, c]), json!({ "name": "south", "fill": "#ff0000" })),
            (geojson_polygon(&[a, c, d]), json!({ "name": "north", "fill": "#0000ff" })),
        ];
        folder.write("halves.geojson", feature_collection(32632, &halves));
        folder
    }

    /// Returns the absolute path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.files.path().join(name)
    }

    /// Returns the file in which `drape` keeps the user's API keys on Linux.
    pub fn key_file(&self) -> PathBuf {
        self.cache_home.path().join("config/drape/keys.toml")
    }

    /// Writes a file, and creates its parent directories if they are missing.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    pub fn read_text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Returns the sorted names of the entries at the top level of the folder.
    pub fn file_names(&self) -> Vec<String> {
        let mut names: Vec<_> = std::fs::read_dir(self.files.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Writes a GeoTIFF of `cells` × `cells` heights. `height` is given the centre of each cell, in the file's CRS.
    ///
    /// Returns the open dataset, so that a test can add metadata. The file is complete only once that is dropped.
    pub fn write_dem(
        &self,
        name: &str,
        epsg: u32,
        transform: [f64; 6],
        cells: usize,
        height: impl Fn(f64, f64) -> f32,
    ) -> Dataset {
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut file = driver.create_with_band_type::<f32, _>(self.path(name), cells, cells, 1).unwrap();
        file.set_geo_transform(&transform).unwrap();
        file.set_spatial_ref(&SpatialRef::from_epsg(epsg).unwrap()).unwrap();
        let height_of_cell = |index: usize| {
            let column = (index % cells) as f64 + 0.5;
            let row = (index / cells) as f64 + 0.5;
            let x = transform[0] + column * transform[1] + row * transform[2];
            let y = transform[3] + column * transform[4] + row * transform[5];
            height(x, y)
        };
        let mut heights = Buffer::new((cells, cells), (0..cells * cells).map(height_of_cell).collect());
        file.rasterband(1).unwrap().write((0, 0), (cells, cells), &mut heights).unwrap();
        file
    }

    /// Writes a Shapefile that is just large enough to be streamed.
    ///
    /// It holds [`PARCELS_PER_SIDE`]² parcels with wavy shared borders, which cover 4 km from `origin`. They form a red
    /// and blue chequerboard at half opacity. The field `plot` numbers them row by row.
    pub fn write_parcels(&self, name: &str, origin: [f64; 2]) {
        let driver = DriverManager::get_driver_by_name("ESRI Shapefile").unwrap();
        let mut file = driver.create_vector_only(self.path(name)).unwrap();
        let options = LayerOptions { ty: OGRwkbGeometryType::wkbPolygon, ..LayerOptions::default() };
        let layer = file.create_layer(options).unwrap();
        layer.create_defn_fields(&[("fill", OGRFieldType::OFTString), ("plot", OGRFieldType::OFTInteger)]).unwrap();
        for plot in 0..PARCELS_PER_SIDE * PARCELS_PER_SIDE {
            let column = plot % PARCELS_PER_SIDE;
            let row = plot / PARCELS_PER_SIDE;
            // The ring goes anticlockwise round the parcel, in ten steps along each side.
            let lattice_offset = |step: i32| {
                let along = step % 10;
                let on_each_side = [(along, 0), (10, along), (10 - along, 10), (0, 10 - along)];
                on_each_side[step as usize / 10 % 4]
            };
            // The wave depends only on the lattice point, so neighbours have identical borders.
            let vertex_wkt = |(i, j): (i32, i32)| {
                let u = f64::from(column * 10 + i);
                let v = f64::from(row * 10 + j);
                format!("{} {}", origin[0] + 2.5 * u + (0.7 * v).sin(), origin[1] + 2.5 * v + (0.9 * u).sin())
            };
            let ring: Vec<_> = (0..=40).map(lattice_offset).map(vertex_wkt).collect();
            let mut feature = Feature::new(layer.defn()).unwrap();
            feature.set_geometry(Geometry::from_wkt(&format!("POLYGON (({}))", ring.join(","))).unwrap()).unwrap();
            feature.set_field_string(0, if (column + row) % 2 == 0 { "#ff000080" } else { "#0000ff80" }).unwrap();
            feature.set_field_integer(1, plot).unwrap();
            feature.create(&layer).unwrap();
        }
    }

    /// Returns a command that runs `drape` in the folder, with no display. `args` is split at white space.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_drape"));
        command
            .args(args.split_whitespace())
            .current_dir(self.files.path())
            .env("XDG_CACHE_HOME", self.cache_home.path())
            .env("XDG_CONFIG_HOME", self.cache_home.path().join("config"))
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY");
        command
    }

    /// Runs `drape` and returns its output, whether or not it succeeds.
    pub fn run(&self, args: &str) -> Output {
        self.command(args).output().unwrap()
    }

    /// Runs `drape` with `--json`, asserts that it succeeds, and returns its report.
    pub fn run_json(&self, args: &str) -> Value {
        let output = self.run(&format!("{args} --json"));
        assert!(output.status.success(), "{args}: {}", stderr_of(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Runs `drape` and asserts that it exits with status 2, with all of `words` in its error message. It must print
    /// nothing to standard output, and neither create nor remove a file.
    pub fn assert_refused(&self, args: &str, words: &[&str]) {
        let names_before = self.file_names();
        let output = self.run(args);
        let stderr = stderr_of(&output);
        assert_eq!(output.status.code(), Some(2), "{args}: {}, {stderr}", output.status);
        assert!(words.iter().all(|word| stderr.contains(word)), "{args}: expected {words:?} in: {stderr}");
        assert_eq!(self.file_names(), names_before, "{args}");
        assert!(output.stdout.is_empty(), "{args}: {output:?}");
    }

    /// Returns the RGB pixels of an image file, row by row from the top.
    pub fn read_pixels(&self, name: &str) -> Vec<[u8; 3]> {
        image::open(self.path(name)).unwrap().to_rgb8().pixels().map(|pixel| pixel.0).collect()
    }

    /// Runs `drape render` to write `view.png`, at 320 × 240 pixels with no lighting and no anti-aliasing.
    ///
    /// Returns the colour of each pixel that shows ground, and the position of that ground in the scene's CRS.
    pub fn render_ground(&self, args: &str) -> Vec<([u8; 3], [f64; 3])> {
        let flags = "--plain --quality fast --size 320x240";
        self.run_json(&format!("render {args} -o view.png --ground ground.tif {flags} --overwrite"));
        let ground = Dataset::open(self.path("ground.tif")).unwrap();
        let bands = [1, 2, 3].map(|band| ground.rasterband(band).unwrap().read_band_as::<f64>().unwrap());
        let positions = (0..).map(|index| [0, 1, 2].map(|axis| bands[axis].data()[index]));
        self.read_pixels("view.png").into_iter().zip(positions).filter(|(_, position)| !position[0].is_nan()).collect()
    }
}

/// Returns what a process wrote to standard error.
pub fn stderr_of(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Returns the first `N` numbers of a JSON array.
pub fn numbers<const N: usize>(array: &Value) -> [f64; N] {
    std::array::from_fn(|index| array[index].as_f64().unwrap())
}

/// Asserts that each element of `actual` is within `tolerance` of the same element of `expected`.
#[track_caller]
pub fn assert_near<const N: usize>(actual: [f64; N], expected: [f64; N], tolerance: f64) {
    let is_near = actual.iter().zip(expected).all(|(actual, expected)| (actual - expected).abs() <= tolerance);
    assert!(is_near, "got {actual:?}, expected {expected:?} ± {tolerance}");
}
