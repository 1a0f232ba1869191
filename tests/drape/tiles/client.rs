//! The HTTP client: the requests that it sends, its cache, and its handling of errors.

use std::collections::HashSet;
use std::time::Duration;

use super::hill;
use super::server::{Reply, Server};
use crate::folder::Folder;

/// Returns the arguments that drape the walk over terrain tiles from `address`.
fn scene_args(address: &str) -> String {
    format!("walk.geojson --terrain {address} --allow-network")
}

fn render_args(address: &str) -> String {
    format!("render {} -o view.png --size 160x120 --overwrite", scene_args(address))
}

#[test]
fn the_client_identifies_itself_limits_concurrency_and_fetches_each_tile_once() {
    let server = Server::new(|request| {
        std::thread::sleep(Duration::from_millis(30));
        hill::serve(request).with_header("Cache-Control: max-age=1000")
    });
    let folder = Folder::with_walk();
    folder.assert_shows_the_hill(&scene_args(&server.tile_template()));
    let requests = server.take_requests();
    for request in &requests {
        assert!(request.headers["user-agent"].starts_with("drape/"));
        assert!(request.in_flight <= 4);
    }
    let distinct_paths: HashSet<_> = requests.iter().map(|request| &request.path).collect();
    assert_eq!(distinct_paths.len(), requests.len());

    folder.assert_shows_the_hill(&scene_args(&server.tile_template()));
    assert!(server.take_requests().is_empty());
    folder.assert_shows_the_hill(&format!("{} --no-cache", scene_args(&server.tile_template())));
    let again = server.take_requests();
    assert!(requests.iter().all(|first| again.iter().any(|second| second.path == first.path)));
}

#[test]
fn no_input_file_can_enable_the_network() {
    let server = Server::new(hill::serve);
    let folder = Folder::with_walk();
    let address = server.tile_template();
    folder.write(
        "terrain.toml",
        format!("version = 1\nterrain.source = '{address}'\n[[layer]]\nsource = 'walk.geojson'"),
    );
    folder.write("imagery.toml", format!("version = 1\n[[layer]]\nsource = '{address}'\ntiles = true"));
    folder.write("tiles.json", format!(r#"{{ "tilejson": "3.0.0", "tiles": ["{address}"] }}"#));
    for inputs in ["terrain.toml", "imagery.toml", "walk.geojson --terrain tiles.json", "tiles.json"] {
        folder.assert_refused(&format!("render {inputs} -o view.png"), &["--allow-network"]);
    }
    assert!(server.take_requests().is_empty());
}

#[test]
fn a_stale_tile_is_revalidated_and_still_used_when_the_server_is_gone() {
    let server = Server::new(|request| {
        let reply =
            if request.headers.contains_key("if-none-match") { Reply::new(304, "") } else { hill::serve(request) };
        reply.with_header("Cache-Control: max-age=0").with_header("ETag: \"1\"")
    });
    let folder = Folder::with_walk();
    let address = server.tile_template();
    folder.run_json(&render_args(&address));
    let count = server.take_requests().len();
    folder.assert_shows_the_hill(&scene_args(&address));
    let revalidations = server.take_requests();
    assert_eq!(revalidations.len(), count);
    assert!(revalidations.iter().all(|request| request.headers["if-none-match"] == "\"1\""));
    drop(server);
    folder.assert_shows_the_hill(&scene_args(&address));
}

#[test]
fn no_store_responses_are_not_cached() {
    let server = Server::new(|request| hill::serve(request).with_header("Cache-Control: no-store"));
    let folder = Folder::with_walk();
    folder.run_json(&render_args(&server.tile_template()));
    assert_eq!(folder.run_json("cache")["bytes"], 0);
}

#[test]
fn the_client_waits_for_retry_after() {
    let server = Server::new(|request| match request.number {
        0 => Reply::new(429, "").with_header("Retry-After: 2"),
        1 => Reply::new(503, ""),
        _ => hill::serve(request),
    });
    Folder::with_walk().assert_shows_the_hill(&scene_args(&server.tile_template()));
    let requests = server.take_requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(2));
}

#[test]
fn a_failure_names_the_address_and_the_cause_after_few_tries() {
    // Each case is the server's reply, the text of the error, and the number of requests before the client gives up.
    let cases: [(fn() -> Reply, &str, usize); 5] = [
        (|| Reply::new(500, ""), "500", 4),
        (|| Reply::new(403, ""), "403", 1),
        (|| Reply::new(429, "").with_header("Retry-After: 600"), "600 s", 1),
        (|| Reply::new(200, vec![0; 17 << 20]), "larger than the limit", 1),
        (|| Reply::new(200, "<html>"), "no PNG", 1),
    ];
    for (reply, cause, tries) in cases {
        let server = Server::new(move |_| reply());
        Folder::with_walk().assert_refused(&render_args(&server.tile_template()), &[&server.url(""), cause]);
        assert_eq!(server.take_requests().len(), tries, "{cause}");
    }
}

#[test]
fn an_api_key_is_sent_to_the_server_but_never_printed_or_cached() {
    const KEY: &str = "k3y0fTheUser42";
    let working = Server::new(hill::serve);
    let failing = Server::new(|_| Reply::new(401, ""));
    let folder = Folder::with_walk();
    for server in [working, failing] {
        let address = server.url(&format!("{KEY}/{{z}}/{{x}}/{{y}}.png?token={KEY}"));
        for args in [format!("{} --imagery {address} --json", render_args(&address)), "cache --json".into()] {
            let output = folder.run(&args);
            assert!(!String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).contains(KEY), "{args}");
        }
        assert!(server.take_requests()[0].path.ends_with(KEY));
    }
    let entries: Vec<_> =
        folder.cache_home.path().join("drape").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!entries.is_empty());
    for entry in entries {
        let bytes = std::fs::read(&entry).unwrap();
        assert!(!entry.to_string_lossy().contains(KEY));
        assert!(!String::from_utf8_lossy(&bytes).contains(KEY));
    }
}

#[test]
fn a_login_page_is_not_cached_as_a_tile() {
    let server =
        Server::new(|request| if request.number == 0 { Reply::new(200, "<html>") } else { hill::serve(request) });
    let folder = Folder::with_walk();
    folder.assert_refused(&render_args(&server.tile_template()), &["no PNG"]);
    folder.assert_shows_the_hill(&scene_args(&server.tile_template()));
}

#[test]
fn a_403_from_s3_counts_as_a_missing_tile() {
    let server = Server::new(|request| match request.tile() {
        Some([..=hill::FINEST_ZOOM, _, _]) => hill::serve(request),
        _ => Reply::new(403, "").with_header("Server: AmazonS3"),
    });
    let args = format!("{} --bounds 8.7,59.9,9.4,60.1", scene_args(&server.tile_template()));
    assert!(Folder::with_walk().render_tiles(&args).iter().any(|&(.., height_m)| height_m > 1400.0));
}
