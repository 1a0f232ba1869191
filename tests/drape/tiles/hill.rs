//! A hill whose height is known everywhere, and helpers that pack it as tiles into folders, archives and replies.

use std::f64::consts::PI;
use std::io::Cursor;

use bevy::math::DVec2;
use drape_data::Crs;
use drape_gdal::Proj;
use gdal::DriverManager;
use gdal::vector::sql::Dialect;
use serde_json::json;

use super::server::{Reply, Request};
use crate::folder::{Folder, feature_collection};

/// The longitude and latitude of the summit. At 60° N, a metre of Web Mercator is half a metre on the ground.
pub const PEAK: DVec2 = DVec2::new(9.03, 60.0);
/// The extent of the tile sets in degrees: west, south, east and north.
pub const BOUNDS: [f64; 4] = [8.95, 59.96, 9.11, 60.04];
/// The highest zoom level that the hill has tiles for.
pub const FINEST_ZOOM: u32 = 11;

/// Returns the height at a longitude and latitude: a Gaussian hill of 1,000 m on a plain at 500 m.
pub fn height_m(degrees: DVec2) -> f64 {
    500.0 + 1000.0 * (-((degrees - PEAK) / DVec2::new(0.04, 0.02)).length_squared()).exp()
}

/// The size and the encoding of a tile.
#[derive(Clone, Copy)]
pub struct Format {
    /// The width and the height in pixels.
    pub side: u32,
    /// Whether heights use Mapbox's Terrain-RGB encoding instead of Terrarium.
    pub is_mapbox: bool,
    /// Whether the file is WebP instead of PNG.
    pub is_webp: bool,
}

/// The most common format of terrain tiles.
pub const TERRARIUM_PNG: Format = Format { side: 256, is_mapbox: false, is_webp: false };

impl Format {
    /// Returns the image file of a tile. `colour` is given the longitude and the latitude of each pixel.
    pub fn encode(self, [zoom, x, y]: [u32; 3], colour: impl Fn(DVec2) -> [u8; 3]) -> Vec<u8> {
        let pixels = image::RgbImage::from_fn(self.side, self.side, |i, j| {
            let within = (DVec2::new(i.into(), j.into()) + 0.5) / f64::from(self.side);
            let world = (DVec2::new(x.into(), y.into()) + within) / f64::from(1 << zoom);
            let latitude = (PI * (1.0 - 2.0 * world.y)).sinh().atan().to_degrees();
            image::Rgb(colour(DVec2::new(world.x * 360.0 - 180.0, latitude)))
        });
        let mut file = Cursor::new(Vec::new());
        if self.is_webp {
            let encoder = image_webp::WebPEncoder::new(&mut file);
            encoder.encode(&pixels, self.side, self.side, image_webp::ColorType::Rgb8).unwrap();
        } else {
            pixels.write_to(&mut file, image::ImageFormat::Png).unwrap();
        }
        file.into_inner()
    }

    /// Returns the image file of a terrain tile. `height_m` is given the longitude and the latitude of each pixel.
    pub fn encode_heights(self, tile: [u32; 3], height_m: impl Fn(DVec2) -> f64) -> Vec<u8> {
        let (offset_m, steps_per_m) = if self.is_mapbox { (10_000.0, 10.0) } else { (32_768.0, 256.0) };
        self.encode(tile, |degrees| {
            let [_, red, green, blue] = (((height_m(degrees) + offset_m) * steps_per_m).round() as u32).to_be_bytes();
            [red, green, blue]
        })
    }

    /// Returns the address and the file of every tile of the hill within [`BOUNDS`], from zoom 8 to [`FINEST_ZOOM`].
    pub fn hill_tiles(self) -> Vec<([u32; 3], Vec<u8>)> {
        let [west, south, east, north] = BOUNDS;
        let at_zoom = |zoom: u32| {
            let column = |longitude: f64| ((longitude / 360.0 + 0.5) * f64::from(1 << zoom)) as u32;
            let row =
                |latitude: f64| ((1.0 - latitude.to_radians().tan().asinh() / PI) / 2.0 * f64::from(1 << zoom)) as u32;
            let rows = row(north)..=row(south);
            (column(west)..=column(east)).flat_map(move |x| rows.clone().map(move |y| [zoom, x, y]))
        };
        (8..=FINEST_ZOOM).flat_map(at_zoom).map(|tile| (tile, self.encode_heights(tile, height_m))).collect()
    }
}

/// Answers a request as a worldwide tile server would, with a 404 for zoom levels above [`FINEST_ZOOM`].
pub fn serve(request: &Request) -> Reply {
    match request.tile() {
        Some(tile @ [..=FINEST_ZOOM, _, _]) => Reply::new(200, TERRARIUM_PNG.encode_heights(tile, height_m)),
        _ => Reply::new(404, ""),
    }
}

/// Returns an uncompressed PMTiles archive of version 3, which has only a root directory.
pub fn pmtiles(tiles: &[([u32; 3], Vec<u8>)], metadata: &str) -> Vec<u8> {
    let id = |[zoom, x, y]: [u32; 3]| pmtiles::TileId::from(pmtiles::TileCoord::new(zoom as u8, x, y).unwrap()).value();
    let mut tiles: Vec<(u64, &[u8])> = tiles.iter().map(|(tile, file)| (id(*tile), &file[..])).collect();
    tiles.sort();
    let count = tiles.len();
    let id_deltas = (0..count).map(|index| tiles[index].0 - index.checked_sub(1).map_or(0, |last| tiles[last].0));
    let run_lengths = vec![1; count];
    let lengths = tiles.iter().map(|(_, file)| file.len() as u64);
    // An offset is stored plus one, and zero means that the tile directly follows the previous one.
    let offsets = (0..count).map(|index| u64::from(index == 0));
    let mut directory = Vec::new();
    // The directory is a sequence of varints.
    for mut number in [count as u64].into_iter().chain(id_deltas).chain(run_lengths).chain(lengths).chain(offsets) {
        while number >= 0x80 {
            directory.push(number as u8 | 0x80);
            number >>= 7;
        }
        directory.push(number as u8);
    }
    let files: Vec<u8> = tiles.iter().flat_map(|(_, file)| file.iter().copied()).collect();
    // The sections are the root directory, the metadata, the leaf directories and the tile data.
    let sections = [&directory[..], metadata.as_bytes(), &[], &files];
    let mut header = b"PMTiles\x03".to_vec();
    // The header is 127 bytes long.
    let mut offset = 127;
    for length in sections.map(|section| section.len() as u64) {
        header.extend([offset, length].map(u64::to_le_bytes).concat());
        offset += length;
    }
    header.extend([count as u64; 3].map(u64::to_le_bytes).concat());
    let clustered = 1;
    let uncompressed = 1;
    let png = 2;
    header.extend([clustered, uncompressed, uncompressed, png, 8, FINEST_ZOOM as u8]);
    header.extend(BOUNDS.map(|degrees| ((degrees * 1e7) as i32).to_le_bytes()).concat());
    header.resize(127, 0);
    [header, sections.concat()].concat()
}

impl Folder {
    /// Creates a folder with `walk.geojson`, a line that crosses the summit of the hill.
    pub fn with_walk() -> Self {
        let folder = Self::new();
        let ends = [[PEAK.x - 0.03, PEAK.y - 0.015], [PEAK.x + 0.03, PEAK.y + 0.015]];
        let walk = json!({ "type": "LineString", "coordinates": ends });
        folder.write("walk.geojson", feature_collection(4326, &[(walk, json!({}))]));
        folder
    }

    /// Writes an MBTiles file whose metadata gives neither its bounds nor its zoom levels.
    pub fn write_mbtiles(&self, name: &str, tiles: &[([u32; 3], Vec<u8>)]) {
        let file = DriverManager::get_driver_by_name("SQLite").unwrap().create_vector_only(self.path(name)).unwrap();
        let run = |statement: &str| drop(file.execute_sql(statement, None, Dialect::DEFAULT).unwrap());
        run("CREATE TABLE metadata (name TEXT, value TEXT)");
        run("INSERT INTO metadata VALUES ('name', 'hill'), ('format', 'png')");
        run("CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB)");
        for ([zoom, x, y], bytes) in tiles {
            let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            // MBTiles counts rows from the south.
            run(&format!("INSERT INTO tiles VALUES ({zoom}, {x}, {}, X'{digits}')", (1 << zoom) - 1 - y));
        }
    }

    /// Renders a scene on tiled terrain. Returns the colour, the longitude and latitude, and the height of each pixel
    /// that shows ground.
    pub fn render_tiles(&self, args: &str) -> Vec<([u8; 3], DVec2, f64)> {
        let ground = self.render_ground(args);
        let mut positions: Vec<DVec2> = ground.iter().map(|(_, [x, y, _])| DVec2::new(*x, *y)).collect();
        Crs::parse("3857").unwrap().transform(&Crs::wgs84().unwrap(), &mut positions).unwrap();
        assert!(positions.len() > 5000, "{args}");
        ground.into_iter().zip(positions).map(|((colour, [.., z]), degrees)| (colour, degrees, z)).collect()
    }

    /// Renders a scene and asserts that its terrain is the hill. Every pixel is checked, so a seam between tiles fails.
    pub fn assert_shows_the_hill(&self, args: &str) {
        let ground = self.render_tiles(&format!("{args} --terrain-error 0.25 --sides false"));
        let worst_m = ground.iter().map(|&(_, degrees, z)| (z - height_m(degrees)).abs()).fold(0.0, f64::max);
        assert!(worst_m < 15.0, "{args}: {worst_m} m off");
        assert!(ground.iter().any(|&(.., z)| z > 1450.0), "{args}: the summit is not in view");
    }
}
