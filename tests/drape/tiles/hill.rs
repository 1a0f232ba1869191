//! A hill whose height is known everywhere, as tiles in every kind of container.

use std::f64::consts::PI;
use std::io::Cursor;

use bevy::math::DVec2;
use drape_data::Crs;
use drape_gdal::Proj;
use gdal::DriverManager;
use gdal::vector::sql::Dialect;
use serde_json::json;

use super::server::{Reply, Request};
use crate::folder::{Folder, collection};

/// So far north, a metre of Web Mercator is half a metre of the ground.
pub const PEAK: DVec2 = DVec2::new(9.03, 60.0);
pub const BOUNDS: [f64; 4] = [8.95, 59.96, 9.11, 60.04];
pub const FINEST_ZOOM: u32 = 11;

pub fn height_m(degrees: DVec2) -> f64 {
    500.0 + 1000.0 * (-((degrees - PEAK) / DVec2::new(0.04, 0.02)).length_squared()).exp()
}

#[derive(Clone, Copy)]
pub struct Format {
    pub side: u32,
    pub is_mapbox: bool,
    pub is_webp: bool,
}

pub const USUAL: Format = Format { side: 256, is_mapbox: false, is_webp: false };

impl Format {
    /// The file of a tile, from the colour at each longitude and latitude.
    pub fn paint(self, [zoom, x, y]: [u32; 3], colour: impl Fn(DVec2) -> [u8; 3]) -> Vec<u8> {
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

    pub fn heights(self, tile: [u32; 3], height_m: impl Fn(DVec2) -> f64) -> Vec<u8> {
        let (offset_m, per_m) = if self.is_mapbox { (10_000.0, 10.0) } else { (32_768.0, 256.0) };
        self.paint(tile, |degrees| {
            let [_, red, green, blue] = (((height_m(degrees) + offset_m) * per_m).round() as u32).to_be_bytes();
            [red, green, blue]
        })
    }

    /// All tiles of the hill within [`BOUNDS`], from zoom 8 on.
    pub fn all(self) -> Vec<([u32; 3], Vec<u8>)> {
        let [west, south, east, north] = BOUNDS;
        let at_zoom = |zoom: u32| {
            let column = |longitude: f64| ((longitude / 360.0 + 0.5) * f64::from(1 << zoom)) as u32;
            let row =
                |latitude: f64| ((1.0 - latitude.to_radians().tan().asinh() / PI) / 2.0 * f64::from(1 << zoom)) as u32;
            let rows = row(north)..=row(south);
            (column(west)..=column(east)).flat_map(move |x| rows.clone().map(move |y| [zoom, x, y]))
        };
        (8..=FINEST_ZOOM).flat_map(at_zoom).map(|tile| (tile, self.heights(tile, height_m))).collect()
    }
}

/// As a server of the whole world would.
pub fn answer(request: &Request) -> Reply {
    match request.tile() {
        Some(tile @ [..=FINEST_ZOOM, _, _]) => Reply::new(200, USUAL.heights(tile, height_m)),
        _ => Reply::new(404, ""),
    }
}

/// An archive of version 3 with one directory, in which nothing is compressed.
pub fn pmtiles(tiles: &[([u32; 3], Vec<u8>)], metadata: &str) -> Vec<u8> {
    let id = |[zoom, x, y]: [u32; 3]| pmtiles::TileId::from(pmtiles::TileCoord::new(zoom as u8, x, y).unwrap()).value();
    let mut tiles: Vec<(u64, &[u8])> = tiles.iter().map(|(tile, file)| (id(*tile), &file[..])).collect();
    tiles.sort();
    let count = tiles.len();
    let id_steps = (0..count).map(|index| tiles[index].0 - index.checked_sub(1).map_or(0, |last| tiles[last].0));
    let (runs, lengths) = (vec![1; count], tiles.iter().map(|(_, file)| file.len() as u64));
    // Each tile but the first follows the one before it.
    let offsets = (0..count).map(|index| u64::from(index == 0));
    let mut directory = Vec::new();
    for mut number in [count as u64].into_iter().chain(id_steps).chain(runs).chain(lengths).chain(offsets) {
        while number >= 0x80 {
            directory.push(number as u8 | 0x80);
            number >>= 7;
        }
        directory.push(number as u8);
    }
    let files: Vec<u8> = tiles.iter().flat_map(|(_, file)| file.iter().copied()).collect();
    let sections = [&directory[..], metadata.as_bytes(), &[], &files];
    let (mut header, mut offset) = (b"PMTiles\x03".to_vec(), 127);
    for length in sections.map(|section| section.len() as u64) {
        header.extend([offset, length].map(u64::to_le_bytes).concat());
        offset += length;
    }
    header.extend([count as u64; 3].map(u64::to_le_bytes).concat());
    let (clustered, uncompressed, png) = (1, 1, 2);
    header.extend([clustered, uncompressed, uncompressed, png, 8, FINEST_ZOOM as u8]);
    header.extend(BOUNDS.map(|degrees| ((degrees * 1e7) as i32).to_le_bytes()).concat());
    header.resize(127, 0);
    [header, sections.concat()].concat()
}

impl Folder {
    /// With `walk.geojson`, which goes over the hill.
    pub fn with_walk() -> Self {
        let (folder, ends) = (Self::new(), [[PEAK.x - 0.03, PEAK.y - 0.015], [PEAK.x + 0.03, PEAK.y + 0.015]]);
        folder.write(
            "walk.geojson",
            collection(4326, &[(json!({ "type": "LineString", "coordinates": ends }), json!({}))]),
        );
        folder
    }

    /// Its metadata has neither bounds nor zooms.
    pub fn mbtiles(&self, name: &str, tiles: &[([u32; 3], Vec<u8>)]) {
        let file = DriverManager::get_driver_by_name("SQLite").unwrap().create_vector_only(self.path(name)).unwrap();
        let run = |statement: &str| drop(file.execute_sql(statement, None, Dialect::DEFAULT).unwrap());
        run("CREATE TABLE metadata (name TEXT, value TEXT)");
        run("INSERT INTO metadata VALUES ('name', 'hill'), ('format', 'png')");
        run("CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB)");
        for ([zoom, x, y], bytes) in tiles {
            let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            run(&format!("INSERT INTO tiles VALUES ({zoom}, {x}, {}, X'{digits}')", (1 << zoom) - 1 - y));
        }
    }

    /// The colour, the degrees and the height of each pixel of ground, in a scene on tiles.
    pub fn render_tiles(&self, args: &str) -> Vec<([u8; 3], DVec2, f64)> {
        let ground = self.render(args);
        let mut places: Vec<DVec2> = ground.iter().map(|(_, [x, y, _])| DVec2::new(*x, *y)).collect();
        Crs::parse("3857").unwrap().transform(&Crs::wgs84().unwrap(), &mut places).unwrap();
        assert!(places.len() > 5000, "{args}");
        ground.into_iter().zip(places).map(|((colour, [.., z]), degrees)| (colour, degrees, z)).collect()
    }

    /// Every pixel must be true, so a seam would fail.
    pub fn assert_shows_the_hill(&self, args: &str) {
        let ground = self.render_tiles(&format!("{args} --terrain-error 0.25 --sides false"));
        let worst_m = ground.iter().map(|&(_, degrees, z)| (z - height_m(degrees)).abs()).fold(0.0, f64::max);
        assert!(worst_m < 15.0 && ground.iter().any(|&(.., z)| z > 1450.0), "{args}: {worst_m} m off");
    }
}
