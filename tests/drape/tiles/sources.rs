//! Every kind of source gives the same hill.

use bevy::math::DVec2;
use serde_json::json;

use super::hill::{self, BOUNDS, Format, PEAK, USUAL};
use super::server::{Reply, Server};
use crate::folder::{Folder, assert_near, numbers};

#[test]
fn a_folder_is_read_in_every_encoding_format_and_size() {
    for format in [USUAL, Format { is_mapbox: true, ..USUAL }, Format { side: 512, is_mapbox: true, is_webp: true }] {
        let (folder, ending) = (Folder::with_walk(), if format.is_webp { "webp" } else { "png" });
        for ([zoom, x, y], file) in format.all() {
            folder.write(&format!("tiles/{zoom}/{x}/{y}.{ending}"), file);
        }
        folder.assert_shows_the_hill("walk.geojson --terrain tiles");
        let wrong = if format.is_mapbox { "terrarium" } else { "mapbox" };
        let args = format!("render -o no.png --terrain tiles/{{z}}/{{x}}/{{y}}.{ending} --terrain-encoding {wrong}");
        folder.refused(&args, &["tiles", "nowhere on the Earth"]);
    }
}

#[test]
fn archives_of_heights_are_terrain_with_no_flag_and_have_their_true_size() {
    let (folder, tiles) = (Folder::with_walk(), USUAL.all());
    folder.write("hill.pmtiles", hill::pmtiles(&tiles, "{}"));
    folder.mbtiles("hill.mbtiles", &tiles);
    folder.assert_shows_the_hill("hill.pmtiles");
    folder.assert_shows_the_hill("walk.geojson hill.mbtiles");
    let cell_m = 40_075_017.0 * PEAK.y.to_radians().cos() / f64::from(256 << hill::FINEST_ZOOM);
    assert_near(numbers(&folder.json("info hill.pmtiles")["inputs"][0]["cell_m"]), [cell_m; 2], 0.2);

    folder.write("short.pmtiles", &hill::pmtiles(&tiles, "{}")[..2000]);
    folder.refused("render short.pmtiles -o no.png", &["short.pmtiles"]);
    folder.refused("render hill.pmtiles --bounds 20,20,21,21 -o no.png", &["hill.pmtiles", "no tiles there"]);
    folder.refused("render hill.pmtiles --bounds 9,60,10 -o no.png", &["--bounds"]);
}

#[test]
fn a_remote_archive_is_read_by_ranges() {
    let archive = hill::pmtiles(&USUAL.all(), "{}");
    let server = Server::new(move |request| {
        let (first, last) = request.headers["range"].trim_start_matches("bytes=").split_once('-').unwrap();
        let [first, last]: [usize; 2] = [first, last].map(|number| number.parse().unwrap());
        Reply::new(206, &archive[first..=last.min(archive.len() - 1)]).with("ETag: \"1\"")
    });
    let (folder, address) = (Folder::with_walk(), server.url("hill.pmtiles"));
    folder.assert_shows_the_hill(&format!("walk.geojson --terrain {address} --allow-network"));
    drop(server);
    folder.assert_shows_the_hill(&format!("walk.geojson --terrain {address} --allow-network"));
}

#[test]
fn a_tilejson_gives_the_tiles_their_bounds_and_a_credit() {
    let server = Server::new(|request| {
        let tilejson = |attribution: &str| {
            let tiles = ["{z}/{x}/{y}.png"];
            let json = json!({ "tilejson": "3.0.0", "tiles": tiles, "bounds": BOUNDS, "maxzoom": 11, "attribution": attribution });
            Reply::new(200, json.to_string())
        };
        match request.path.as_str() {
            "/html.json" => tilejson("<a href=\"x\">&copy; Survey</a>"),
            "/text.json" => tilejson("© Survey"),
            "/none.json" => tilejson(""),
            _ => hill::answer(request),
        }
    });
    let folder = Folder::new();
    folder.assert_shows_the_hill(&format!("--terrain {} --allow-network", server.url("html.json")));
    let [html, text, none] = ["html", "text", "none"].map(|name| {
        let address = server.url(&format!("{name}.json"));
        folder.json(&format!("render --terrain {address} --allow-network --overlay none --size 320x240 -o {name}.png"));
        folder.pixels(&format!("{name}.png"))
    });
    assert!(html == text && html != none);
}

#[test]
fn finer_tiles_come_as_the_camera_nears_and_a_missing_one_is_its_parents() {
    // Only zoom 15 has a step of 3 m, and only in every other column of tiles.
    let server = Server::new(|request| match request.tile().unwrap() {
        tile @ [15, x, _] if x % 2 == 0 => Reply::new(200, USUAL.heights(tile, |_| 503.0)),
        tile @ [..15, _, _] => Reply::new(200, USUAL.heights(tile, |_| 500.0)),
        _ => Reply::new(404, ""),
    });
    let folder = Folder::new();
    let tilejson = json!({ "tilejson": "3.0.0", "tiles": [server.template()], "maxzoom": 15, "bounds": BOUNDS });
    folder.write("steps.json", tilejson.to_string());
    folder.render("--terrain steps.json --allow-network");
    assert!(server.take_requests().iter().all(|request| request.tile().unwrap()[0] < 15));

    let tile_m = 40_075_016.686 / f64::from(1 << 15);
    let DVec2 { x, y } = DVec2::new(822.0 * tile_m, 8_399_738.0);
    let view = format!("--eye {x},{},570 --target {x},{y},500", y - 5.0);
    let ground = folder.render(&format!("--terrain steps.json --allow-network {view}"));
    for (_, [east, _, z]) in ground.into_iter().filter(|(_, place)| (place[0] - x).abs() > 8.0) {
        assert_near([z], [if east > x { 503.0 } else { 500.0 }], 0.1);
    }
    assert!(server.take_requests().len() < 60);
}

#[test]
fn a_map_with_no_dem_is_offered_the_world() {
    let notes = Folder::with_walk().run("render walk.geojson -o view.png --size 160x120").stderr;
    assert!(String::from_utf8_lossy(&notes).contains("--terrain world"));
}
