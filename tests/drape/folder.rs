//! A temporary folder with small files in it, and the program run there.

use std::path::PathBuf;
use std::process::{Command, Output};

use gdal::raster::Buffer;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use gdal::{Dataset, DriverManager};
use serde_json::{Value, json};
use tempfile::TempDir;

/// The south-west corner of the usual DEM, in UTM zone 32.
pub const ORIGIN: [f64; 2] = [500_000.0, 5_500_000.0];

/// Each is 25 m wide, and has 41 vertices.
pub const PARCELS_PER_SIDE: i32 = 160;

pub struct Folder {
    files: TempDir,
    /// Stands in for the user's cache, and holds their settings too.
    pub cache_home: TempDir,
}

/// GeoJSON of geometries with their properties.
pub fn collection(epsg: u32, features: &[(Value, Value)]) -> String {
    let features: Vec<_> =
        features.iter().map(|own| json!({ "type": "Feature", "geometry": own.0, "properties": own.1 })).collect();
    let crs = json!({ "type": "name", "properties": { "name": format!("EPSG:{epsg}") } });
    json!({ "type": "FeatureCollection", "crs": crs, "features": features }).to_string()
}

/// A ring that counts from [`ORIGIN`].
pub fn ring(points: &[(f64, f64)]) -> Value {
    let ring: Vec<_> = points.iter().chain(&points[..1]).map(|p| [ORIGIN[0] + p.0, ORIGIN[1] + p.1]).collect();
    json!({ "type": "Polygon", "coordinates": [ring] })
}

impl Folder {
    pub fn new() -> Self {
        Self { files: tempfile::tempdir().unwrap(), cache_home: tempfile::tempdir().unwrap() }
    }

    /// With `dem.tif`, 4 km of hills, and `halves.geojson`, a red and a blue triangle on it.
    pub fn with_scene() -> Self {
        let folder = Self::new();
        folder.dem("dem.tif", 32632, [ORIGIN[0], 40.0, 0.0, ORIGIN[1] + 4000.0, 0.0, -40.0], 100, |x, y| {
            crate::rig::hills(x, y) as f32
        });
        let [a, b, c, d] = crate::rig::square(1000., 1000., 2000.);
        let halves = [
            (ring(&[a, b, c]), json!({ "name": "south", "fill": "#ff0000" })),
            (ring(&[a, c, d]), json!({ "name": "north", "fill": "#0000ff" })),
        ];
        folder.write("halves.geojson", collection(32632, &halves));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.files.path().join(name)
    }

    /// Where the program keeps the user's keys, on Linux.
    pub fn key_file(&self) -> PathBuf {
        self.cache_home.path().join("config/drape/keys.toml")
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = std::fs::read_dir(self.files.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// A GeoTIFF of `height` at each cell's centre, in its CRS. It is whole once the result is dropped.
    pub fn dem(&self, name: &str, epsg: u32, t: [f64; 6], cells: usize, height: impl Fn(f64, f64) -> f32) -> Dataset {
        let mut file = DriverManager::get_driver_by_name("GTiff")
            .unwrap()
            .create_with_band_type::<f32, _>(self.path(name), cells, cells, 1)
            .unwrap();
        file.set_geo_transform(&t).unwrap();
        file.set_spatial_ref(&SpatialRef::from_epsg(epsg).unwrap()).unwrap();
        let centres = (0..cells * cells).map(|i| ((i % cells) as f64 + 0.5, (i / cells) as f64 + 0.5));
        let heights = centres.map(|(i, j)| height(t[0] + i * t[1] + j * t[2], t[3] + i * t[4] + j * t[5])).collect();
        file.rasterband(1).unwrap().write((0, 0), (cells, cells), &mut Buffer::new((cells, cells), heights)).unwrap();
        file
    }

    /// A Shapefile that is just large enough to be streamed: [`PARCELS_PER_SIDE`]² wavy cells over 4 km from `origin`.
    /// They are red and blue by turns, at half opacity, and each has its number as `plot`.
    pub fn parcels(&self, name: &str, origin: [f64; 2]) {
        let mut file =
            DriverManager::get_driver_by_name("ESRI Shapefile").unwrap().create_vector_only(self.path(name)).unwrap();
        let layer =
            file.create_layer(LayerOptions { ty: OGRwkbGeometryType::wkbPolygon, ..LayerOptions::default() }).unwrap();
        layer.create_defn_fields(&[("fill", OGRFieldType::OFTString), ("plot", OGRFieldType::OFTInteger)]).unwrap();
        for plot in 0..PARCELS_PER_SIDE * PARCELS_PER_SIDE {
            let (column, row) = (plot % PARCELS_PER_SIDE, plot / PARCELS_PER_SIDE);
            let along = |step: i32| {
                [(step % 10, 0), (10, step % 10), (10 - step % 10, 10), (0, 10 - step % 10)][step as usize / 10 % 4]
            };
            let vertex = |(i, j): (i32, i32)| {
                let (u, v) = (f64::from(column * 10 + i), f64::from(row * 10 + j));
                format!("{} {}", origin[0] + 2.5 * u + (0.7 * v).sin(), origin[1] + 2.5 * v + (0.9 * u).sin())
            };
            let ring: Vec<_> = (0..=40).map(along).map(vertex).collect();
            let mut feature = Feature::new(layer.defn()).unwrap();
            feature.set_geometry(Geometry::from_wkt(&format!("POLYGON (({}))", ring.join(","))).unwrap()).unwrap();
            feature.set_field_string(0, if (column + row) % 2 == 0 { "#ff000080" } else { "#0000ff80" }).unwrap();
            feature.set_field_integer(1, plot).unwrap();
            feature.create(&layer).unwrap();
        }
    }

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

    pub fn run(&self, args: &str) -> Output {
        self.command(args).output().unwrap()
    }

    /// Runs a command that must succeed, with `--json`.
    pub fn json(&self, args: &str) -> Value {
        let run = self.run(&format!("{args} --json"));
        assert!(run.status.success(), "{args}: {}", String::from_utf8_lossy(&run.stderr));
        serde_json::from_slice(&run.stdout).unwrap()
    }

    /// Runs a command that must end with status 2, say all of `words`, and leave no file behind.
    pub fn refused(&self, args: &str, words: &[&str]) {
        let (before, run) = (self.names(), self.run(args));
        let said = String::from_utf8_lossy(&run.stderr);
        assert!(
            run.status.code() == Some(2) && words.iter().all(|word| said.contains(word)),
            "{args}: {}, {said}",
            run.status
        );
        assert_eq!((self.names(), run.stdout), (before, Vec::new()), "{args}");
    }

    pub fn pixels(&self, name: &str) -> Vec<[u8; 3]> {
        image::open(self.path(name)).unwrap().to_rgb8().pixels().map(|pixel| pixel.0).collect()
    }

    /// Renders a plain picture whose edges are not blended, and gives the colour and the position of each pixel of ground.
    pub fn render(&self, args: &str) -> Vec<([u8; 3], [f64; 3])> {
        let unblended = "--plain --quality fast --size 320x240";
        self.json(&format!("render {args} -o view.png --ground ground.tif {unblended} --overwrite"));
        let ground = Dataset::open(self.path("ground.tif")).unwrap();
        let bands = [1, 2, 3].map(|band| ground.rasterband(band).unwrap().read_band_as::<f64>().unwrap());
        let positions = (0..).map(|i| [0, 1, 2].map(|axis| bands[axis].data()[i]));
        self.pixels("view.png").into_iter().zip(positions).filter(|(_, position)| !position[0].is_nan()).collect()
    }
}

pub fn numbers<const N: usize>(list: &Value) -> [f64; N] {
    std::array::from_fn(|i| list[i].as_f64().unwrap())
}

pub fn assert_near<const N: usize>(found: [f64; N], right: [f64; N], within: f64) {
    assert!(found.iter().zip(right).all(|(found, right)| (found - right).abs() <= within), "{found:?} for {right:?}");
}
