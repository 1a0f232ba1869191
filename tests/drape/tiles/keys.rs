//! Where the key of a server is kept, and who gets to see it.

use super::hill;
use super::server::{Reply, Server};
use crate::folder::Folder;

const KEY: &str = "k3y0fTheUser42";

fn has_seen_the_key(server: &Server) -> bool {
    let requests = server.take_requests();
    assert!(!requests.is_empty());
    requests.iter().any(|request| request.path.contains(KEY) || request.headers.contains_key("authorization"))
}

fn scene(terrain: &str) -> String {
    format!("version = 1\nterrain.source = '{terrain}'\n[[layer]]\nsource = 'walk.geojson'")
}

#[test]
#[cfg(target_os = "linux")]
fn a_scene_gets_its_key_from_the_settings_and_only_for_that_server() {
    const RENDER: &str = "render scene.toml --allow-network -o view.png --size 160x120 --overwrite";
    let server = Server::new(hill::answer);
    let stranger = Server::new(hill::answer);
    let folder = Folder::with_walk();
    let table = format!("[\"{}\"]", server.url("").trim_end_matches('/'));
    folder.write("scene.toml", scene(&format!("{}?token=${{token}}", server.template())));
    folder.refused(RENDER, &["token = ", &table, "keys.toml"]);

    std::fs::create_dir_all(folder.key_file().parent().unwrap()).unwrap();
    std::fs::write(folder.key_file(), format!("{table}\ntoken = '{KEY}'")).unwrap();
    folder.json(RENDER);
    assert!(has_seen_the_key(&server));

    folder.write("scene.toml", scene(&format!("{}?token=${{token}}", stranger.template())));
    folder.refused(RENDER, &["keys.toml"]);
    assert!(stranger.take_requests().is_empty());
}

#[test]
fn a_redirect_takes_no_key_to_another_server() {
    let other = Server::new(hill::answer);
    let elsewhere = other.url("");
    let first =
        Server::new(move |request| Reply::new(302, "").with(&format!("Location: {elsewhere}{}", &request.path[1..])));
    let address = format!("{}?key={KEY}", first.template()).replace("://", "://me:opensesame@");
    Folder::with_walk().assert_shows_the_hill(&format!("walk.geojson --terrain {address} --allow-network"));
    assert!(has_seen_the_key(&first));
    assert!(!has_seen_the_key(&other));
}

#[test]
fn a_tilejson_takes_no_key_to_another_server_nor_into_the_credits_or_the_cache() {
    let other = Server::new(hill::answer);
    let tilejson = format!(r#"{{ "tiles": ["{}?key={KEY}"], "attribution": "For {KEY}" }}"#, other.template());
    let first = Server::new(move |_| Reply::new(200, tilejson.clone()));
    let folder = Folder::with_walk();
    let address = first.url(&format!("tiles.json?key={KEY}"));
    for _ in ["from the server", "from the cache"] {
        let report =
            folder.json(&format!("render walk.geojson --terrain {address} --allow-network -o view.png --overwrite"));
        assert!(!report.to_string().contains(KEY));
    }
    assert_eq!(first.take_requests().len(), 1);
    assert!(!has_seen_the_key(&other));
    for entry in folder.cache_home.path().join("drape").read_dir().unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(entry.unwrap().path()).unwrap()).contains(KEY));
    }
}

#[test]
fn notes_on_a_remote_map_show_no_key() {
    let folder = Folder::with_walk();
    folder.json("simplify walk.geojson -o walk.gpkg --epsilon 1");
    let file = std::fs::read(folder.path("walk.gpkg")).unwrap();
    // GDAL warns of the file's extension, and the style that we look for beside it is none.
    let server = Server::new(move |request| {
        let body = if request.path.starts_with("/walk.gpkg?") { &file[..] } else { b"no style" };
        let range = request.headers.get("range").and_then(|range| range.strip_prefix("bytes=")?.split_once('-'));
        let Some((first, last)) = range else { return Reply::new(200, body) };
        let first: usize = first.parse().unwrap();
        let last = last.parse::<usize>().unwrap().min(body.len() - 1);
        Reply::new(206, &body[first..=last]).with(&format!("Content-Range: bytes {first}-{last}/{}", body.len()))
    });
    let address = server.url(&format!("walk.gpkg?key=pk.{KEY}.x")).replace("://", "://me:opensesame@");
    let report = folder.json(&format!("info /vsicurl/{address} --allow-network")).to_string();
    assert!(report.contains("walk.qml") && !report.contains(KEY) && !report.contains("opensesame"), "{report}");
}
