//! Ground that only the finer zooms have.

use bevy::math::DVec2;
use serde_json::json;

use super::hill::{BOUNDS, PEAK, USUAL};
use super::server::{Reply, Server};
use crate::folder::*;
use crate::rig::{BLACK, RED};

/// [`PEAK`] in EPSG:3857.
const PLACE: DVec2 = DVec2::new(1_005_215.0, 8_399_738.0);

/// A plain at 500 m, whose tiles from zoom 14 on are as `fine` says.
fn plain(folder: &Folder, fine: impl Fn([u32; 3]) -> Reply + Send + Sync + 'static) -> Server {
    let server = Server::new(move |request| match request.tile().unwrap() {
        tile @ [..14, _, _] => Reply::new(200, USUAL.heights(tile, |_| 500.0)),
        tile => fine(tile),
    });
    let tilejson = json!({ "tilejson": "3.0.0", "tiles": [server.template()], "maxzoom": 14, "bounds": BOUNDS });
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
        let _server = plain(&folder, move |tile| Reply::new(200, USUAL.heights(tile, height_m)));
        let DVec2 { x, y } = PLACE;
        let east = ring(
            &[(x, y - 400.0), (x + 400.0, y - 400.0), (x + 400.0, y + 400.0), (x, y + 400.0), (x, y - 400.0)]
                .map(|(x, y)| (x - ORIGIN[0], y - ORIGIN[1])),
        );
        let road = json!({ "type": "LineString", "coordinates": [[x - 30.0, y - 400.0], [x - 30.0, y + 400.0]] });
        let layers = [(east, json!({ "fill": "red" })), (road, json!({ "stroke": "red", "stroke-width": 8 }))];
        folder.write("map.geojson", collection(3857, &layers));
        let bounds = BOUNDS.map(|degrees| degrees.to_string()).join(",");
        let view = format!("--bounds {bounds} --eye {x},{},950 --target {x},{y},500", y - 5.0);
        let mut top = folder.render(&format!("map.geojson --terrain plain.json --allow-network {view}"));
        top.retain(|(_, [.., z])| (z - 500.0 - rise_m).abs() < 0.5);
        for (west, east, right) in [(10.0, 80.0, RED), (-31.0, -29.0, RED), (-80.0, -55.0, BLACK)] {
            let mut strip = top.iter().filter(|(_, place)| (west..east).contains(&(place[0] - x))).peekable();
            assert!(strip.peek().is_some() && strip.all(|(colour, _)| *colour == right), "{rise_m} m, from {west}");
        }
    }
}

#[test]
fn a_tile_that_fails_under_a_marker_is_reported() {
    let folder = Folder::new();
    let _server = plain(&folder, |_| Reply::new(401, ""));
    let marker = json!({ "type": "Point", "coordinates": PEAK.to_array() });
    folder.write("hut.geojson", collection(4326, &[(marker, json!({}))]));
    let bounds = BOUNDS.map(|degrees| degrees.to_string()).join(",");
    let scene = format!("--terrain plain.json --allow-network --bounds {bounds} --size 160x120 -o view.png");
    folder.refused(&format!("render hut.geojson {scene}"), &["401"]);
    // The view itself needs no such tile.
    folder.json(&format!("render {scene}"));
}
