//! Every kind of tile source gives the same terrain: folders, archives, servers and TileJSON.

use serde_json::json;

use super::hill::{self, BOUNDS, Format, PEAK, TERRARIUM_PNG};
use super::server::{Reply, Server};
use crate::folder::{Folder, assert_near, numbers};

#[test]
fn a_folder_is_read_in_every_encoding_format_and_size() {
    for format in [
        TERRARIUM_PNG,
        Format { is_mapbox: true, ..TERRARIUM_PNG },
        Format { side: 512, is_mapbox: true, is_webp: true },
    ] {
        let folder = Folder::with_walk();
        let extension = if format.is_webp { "webp" } else { "png" };
        for ([zoom, x, y], file) in format.hill_tiles() {
            folder.write(&format!("tiles/{zoom}/{x}/{y}.{extension}"), file);
        }
        folder.assert_shows_the_hill("walk.geojson --terrain tiles");
        let wrong_encoding = if format.is_mapbox { "terrarium" } else { "mapbox" };
        let args = format!(
            "render -o no.png --terrain tiles/{{z}}/{{x}}/{{y}}.{extension} --terrain-encoding {wrong_encoding}"
        );
        folder.assert_refused(&args, &["tiles", "nowhere on the Earth"]);
    }
}

#[test]
fn height_archives_are_recognised_as_terrain_and_have_their_true_cell_size() {
    let folder = Folder::with_walk();
    let tiles = TERRARIUM_PNG.hill_tiles();
    folder.write("hill.pmtiles", hill::pmtiles(&tiles, "{}"));
    folder.write_mbtiles("hill.mbtiles", &tiles);
    folder.assert_shows_the_hill("hill.pmtiles");
    folder.assert_shows_the_hill("walk.geojson hill.mbtiles");
    let cell_m = 40_075_017.0 * PEAK.y.to_radians().cos() / f64::from(256 << hill::FINEST_ZOOM);
    assert_near(numbers(&folder.run_json("info hill.pmtiles")["inputs"][0]["cell_m"]), [cell_m; 2], 0.2);

    folder.write("short.pmtiles", &hill::pmtiles(&tiles, "{}")[..2000]);
    folder.assert_refused("render short.pmtiles -o no.png", &["short.pmtiles"]);
    folder.assert_refused("render hill.pmtiles --bounds 20,20,21,21 -o no.png", &["hill.pmtiles", "no tiles there"]);
    folder.assert_refused("render hill.pmtiles --bounds 9,60,10 -o no.png", &["--bounds"]);
}

#[test]
fn a_remote_archive_is_read_by_ranges() {
    let archive = hill::pmtiles(&TERRARIUM_PNG.hill_tiles(), "{}");
    let server = Server::new(move |request| {
        let (first, last) = request.headers["range"].trim_start_matches("bytes=").split_once('-').unwrap();
        let [first, last]: [usize; 2] = [first, last].map(|number| number.parse().unwrap());
        Reply::new(206, &archive[first..=last.min(archive.len() - 1)]).with_header("ETag: \"1\"")
    });
    let folder = Folder::with_walk();
    let address = server.url("hill.pmtiles");
    folder.assert_shows_the_hill(&format!("walk.geojson --terrain {address} --allow-network"));
    // The ranges are cached, so the second run needs no server.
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
            _ => hill::serve(request),
        }
    });
    let folder = Folder::new();
    folder.assert_shows_the_hill(&format!("--terrain {} --allow-network", server.url("html.json")));
    let [html, text, none] = ["html", "text", "none"].map(|name| {
        let address = server.url(&format!("{name}.json"));
        folder.run_json(&format!(
            "render --terrain {address} --allow-network --overlay none --size 320x240 -o {name}.png"
        ));
        folder.read_pixels(&format!("{name}.png"))
    });
    // An attribution in HTML is drawn like its plain text.
    assert!(html == text);
    assert!(html != none);
}

#[test]
fn finer_tiles_load_as_the_camera_approaches_and_a_missing_tile_falls_back_to_its_parent() {
    // The ground is at 500 m. Zoom 15 has only the even columns of tiles, and in those it is at 503 m.
    let server = Server::new(|request| match request.tile().unwrap() {
        tile @ [15, x, _] if x % 2 == 0 => Reply::new(200, TERRARIUM_PNG.encode_heights(tile, |_| 503.0)),
        tile @ [..15, _, _] => Reply::new(200, TERRARIUM_PNG.encode_heights(tile, |_| 500.0)),
        _ => Reply::new(404, ""),
    });
    let folder = Folder::new();
    let tilejson = json!({ "tilejson": "3.0.0", "tiles": [server.tile_template()], "maxzoom": 15, "bounds": BOUNDS });
    folder.write("steps.json", tilejson.to_string());
    folder.render_ground("--terrain steps.json --allow-network");
    assert!(server.take_requests().iter().all(|request| request.tile().unwrap()[0] < 15));

    let tile_m = 40_075_016.686 / f64::from(1 << 15);
    // The camera looks at the border between a missing tile to the west and a raised one to the east.
    let x = 822.0 * tile_m;
    let y = 8_399_738.0;
    let view = format!("--eye {x},{},570 --target {x},{y},500", y - 5.0);
    let ground = folder.render_ground(&format!("--terrain steps.json --allow-network {view}"));
    for (_, [east, _, z]) in ground.into_iter().filter(|(_, position)| (position[0] - x).abs() > 8.0) {
        assert_near([z], [if east > x { 503.0 } else { 500.0 }], 0.1);
    }
    assert!(server.take_requests().len() < 60);
}

#[test]
fn a_map_without_a_dem_gets_a_note_about_world_terrain() {
    let notes = Folder::with_walk().run("render walk.geojson -o view.png --size 160x120").stderr;
    assert!(String::from_utf8_lossy(&notes).contains("--terrain world"));
}
