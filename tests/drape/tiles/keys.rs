//! API keys: where they are stored, and that they reach only the server that they belong to.

use super::hill;
use super::server::{Reply, Server};
use crate::folder::Folder;

const KEY: &str = "k3y0fTheUser42";

/// Returns whether any new request to `server` carried the key or other credentials. There must be at least one.
fn received_key(server: &Server) -> bool {
    let requests = server.take_requests();
    assert!(!requests.is_empty());
    requests.iter().any(|request| request.path.contains(KEY) || request.headers.contains_key("authorization"))
}

/// Returns a scene file that drapes the walk over the terrain at the given URL.
fn scene(terrain: &str) -> String {
    format!("version = 1\nterrain.source = '{terrain}'\n[[layer]]\nsource = 'walk.geojson'")
}

#[test]
#[cfg(target_os = "linux")]
fn a_scene_gets_its_key_from_the_settings_and_only_for_that_server() {
    const RENDER: &str = "render scene.toml --allow-network -o view.png --size 160x120 --overwrite";
    let server = Server::new(hill::serve);
    let stranger = Server::new(hill::serve);
    let folder = Folder::with_walk();
    let table = format!("[\"{}\"]", server.url("").trim_end_matches('/'));
    folder.write("scene.toml", scene(&format!("{}?token=${{token}}", server.tile_template())));
    folder.assert_refused(RENDER, &["token = ", &table, "keys.toml"]);

    std::fs::create_dir_all(folder.key_file().parent().unwrap()).unwrap();
    std::fs::write(folder.key_file(), format!("{table}\ntoken = '{KEY}'")).unwrap();
    folder.run_json(RENDER);
    assert!(received_key(&server));

    folder.write("scene.toml", scene(&format!("{}?token=${{token}}", stranger.tile_template())));
    folder.assert_refused(RENDER, &["keys.toml"]);
    assert!(stranger.take_requests().is_empty());
}

#[test]
fn a_redirect_does_not_pass_the_key_to_another_server() {
    let other = Server::new(hill::serve);
    let elsewhere = other.url("");
    let first = Server::new(move |request| {
        Reply::new(302, "").with_header(&format!("Location: {elsewhere}{}", &request.path[1..]))
    });
    let address = format!("{}?key={KEY}", first.tile_template()).replace("://", "://me:opensesame@");
    Folder::with_walk().assert_shows_the_hill(&format!("walk.geojson --terrain {address} --allow-network"));
    assert!(received_key(&first));
    assert!(!received_key(&other));
}

#[test]
fn a_key_in_a_tilejson_reaches_no_other_server_nor_the_credits_nor_the_cache() {
    let other = Server::new(hill::serve);
    let tilejson = format!(r#"{{ "tiles": ["{}?key={KEY}"], "attribution": "For {KEY}" }}"#, other.tile_template());
    let first = Server::new(move |_| Reply::new(200, tilejson.clone()));
    let folder = Folder::with_walk();
    let address = first.url(&format!("tiles.json?key={KEY}"));
    for _ in ["from the server", "from the cache"] {
        let report = folder
            .run_json(&format!("render walk.geojson --terrain {address} --allow-network -o view.png --overwrite"));
        assert!(!report.to_string().contains(KEY));
    }
    assert_eq!(first.take_requests().len(), 1);
    assert!(!received_key(&other));
    for entry in folder.cache_home.path().join("drape").read_dir().unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(entry.unwrap().path()).unwrap()).contains(KEY));
    }
}

#[test]
fn notes_on_a_remote_map_show_no_key() {
    let folder = Folder::with_walk();
    folder.run_json("simplify walk.geojson -o walk.gpkg --epsilon 1");
    let file = std::fs::read(folder.path("walk.gpkg")).unwrap();
    // The server answers every other path with text, so the search for a `.qml` sidecar produces a note with a URL.
    // GDAL also warns about the extension of the file.
    let server = Server::new(move |request| {
        let body = if request.path.starts_with("/walk.gpkg?") { &file[..] } else { b"no style" };
        let range = request.headers.get("range").and_then(|range| range.strip_prefix("bytes=")?.split_once('-'));
        let Some((first, last)) = range else { return Reply::new(200, body) };
        let first: usize = first.parse().unwrap();
        let last = last.parse::<usize>().unwrap().min(body.len() - 1);
        Reply::new(206, &body[first..=last]).with_header(&format!("Content-Range: bytes {first}-{last}/{}", body.len()))
    });
    let address = server.url(&format!("walk.gpkg?key=pk.{KEY}.x")).replace("://", "://me:opensesame@");
    let report = folder.run_json(&format!("info /vsicurl/{address} --allow-network")).to_string();
    assert!(report.contains("walk.qml"), "{report}");
    assert!(!report.contains(KEY), "{report}");
    assert!(!report.contains("opensesame"), "{report}");
}
