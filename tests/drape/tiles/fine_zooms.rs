//! Terrain features that exist only at the finer zoom levels.

use bevy::math::DVec2;
use serde_json::json;

use super::hill::{BOUNDS, PEAK, TERRARIUM_PNG};
use super::server::{Reply, Server};
use crate::folder::*;
use crate::rig::{BLACK, RED};

/// [`PEAK`] in EPSG:3857.
const PEAK_MERCATOR: DVec2 = DVec2::new(1_005_215.0, 8_399_738.0);

/// Serves a plain at 500 m, and writes its TileJSON to `plain.json`. `fine` answers the requests for zoom 14 and above.
fn serve_plain(folder: &Folder, fine: impl Fn([u32; 3]) -> Reply + Send + Sync + 'static) -> Server {
    let server = Server::new(move |request| match request.tile().unwrap() {
        tile @ [..14, _, _] => Reply::new(200, TERRARIUM_PNG.encode_heights(tile, |_| 500.0)),
        tile => fine(tile),
    });
    let tilejson = json!({ "tilejson": "3.0.0", "tiles": [server.tile_template()], "maxzoom": 14, "bounds": BOUNDS });
    folder.write("plain.json", tilejson.to_string());
    server
}

#[test]
fn a_spire_or_a_pit_has_its_full_height_and_is_draped() {
    for rise_m in [150.0, -150.0] {
        let folder = Folder::new();
        let height_m = move |degrees: DVec2| {
            if ((degrees - PEAK) * DVec2::new(55_800.0, 111_400.0)).length() < 40.0 { 500.0 + rise_m } else { 500.0 }
        };
        let _server = serve_plain(&folder, move |tile| Reply::new(200, TERRARIUM_PNG.encode_heights(tile, height_m)));
        let DVec2 { x, y } = PEAK_MERCATOR;
        // A polygon covers the eastern half of the spire, and a road crosses its western half.
        let corners = [(x, y - 400.0), (x + 400.0, y - 400.0), (x + 400.0, y + 400.0), (x, y + 400.0), (x, y - 400.0)];
        let east = geojson_polygon(&corners.map(|(x, y)| (x - ORIGIN[0], y - ORIGIN[1])));
        let road = json!({ "type": "LineString", "coordinates": [[x - 30.0, y - 400.0], [x - 30.0, y + 400.0]] });
        let layers = [(east, json!({ "fill": "red" })), (road, json!({ "stroke": "red", "stroke-width": 8 }))];
        folder.write("map.geojson", feature_collection(3857, &layers));
        let bounds = BOUNDS.map(|degrees| degrees.to_string()).join(",");
        let view = format!("--bounds {bounds} --eye {x},{},950 --target {x},{y},500", y - 5.0);
        let mut top = folder.render_ground(&format!("map.geojson --terrain plain.json --allow-network {view}"));
        top.retain(|(_, [.., z])| (z - 500.0 - rise_m).abs() < 0.5);
        // Strips across the top of the spire, by their offset to the east: the polygon, the road, and bare ground.
        for (west, east, expected) in [(10.0, 80.0, RED), (-31.0, -29.0, RED), (-80.0, -55.0, BLACK)] {
            let strip: Vec<_> = top.iter().filter(|(_, position)| (west..east).contains(&(position[0] - x))).collect();
            assert!(!strip.is_empty(), "{rise_m} m, from {west}");
            assert!(strip.iter().all(|(colour, _)| *colour == expected), "{rise_m} m, from {west}");
        }
    }
}

#[test]
fn a_tile_that_fails_under_a_marker_is_reported() {
    let folder = Folder::new();
    let _server = serve_plain(&folder, |_| Reply::new(401, ""));
    let marker = json!({ "type": "Point", "coordinates": PEAK.to_array() });
    folder.write("hut.geojson", feature_collection(4326, &[(marker, json!({}))]));
    let bounds = BOUNDS.map(|degrees| degrees.to_string()).join(",");
    let scene = format!("--terrain plain.json --allow-network --bounds {bounds} --size 160x120 -o view.png");
    folder.assert_refused(&format!("render hut.geojson {scene}"), &["401"]);
    // Only the marker needs a fine tile, for its height. Without it, the same view renders.
    folder.run_json(&format!("render {scene}"));
}
