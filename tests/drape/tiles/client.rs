//! What a server sees of drape, and what drape makes of its answers.

use std::collections::HashSet;
use std::time::Duration;

use super::hill;
use super::server::{Reply, Server};
use crate::folder::Folder;

fn on(address: &str) -> String {
    format!("walk.geojson --terrain {address} --allow-network")
}

fn render_on(address: &str) -> String {
    format!("render {} -o view.png --size 160x120 --overwrite", on(address))
}

#[test]
fn it_says_its_name_asks_once_and_for_little_at_a_time() {
    let server = Server::new(|request| {
        std::thread::sleep(Duration::from_millis(30));
        hill::answer(request).with("Cache-Control: max-age=1000")
    });
    let folder = Folder::with_walk();
    folder.assert_shows_the_hill(&on(&server.template()));
    let requests = server.take_requests();
    assert!(requests.iter().all(|own| own.headers["user-agent"].starts_with("drape/") && own.in_flight <= 4));
    assert_eq!(requests.iter().map(|own| &own.path).collect::<HashSet<_>>().len(), requests.len());

    folder.assert_shows_the_hill(&on(&server.template()));
    assert!(server.take_requests().is_empty());
    folder.assert_shows_the_hill(&format!("{} --no-cache", on(&server.template())));
    let again = server.take_requests();
    assert!(requests.iter().all(|first| again.iter().any(|own| own.path == first.path)));
}

#[test]
fn no_file_can_allow_the_network() {
    let (server, folder) = (Server::new(hill::answer), Folder::with_walk());
    let address = server.template();
    folder.write(
        "terrain.toml",
        format!("version = 1\nterrain.source = '{address}'\n[[layer]]\nsource = 'walk.geojson'"),
    );
    folder.write("imagery.toml", format!("version = 1\n[[layer]]\nsource = '{address}'\ntiles = true"));
    folder.write("tiles.json", format!(r#"{{ "tilejson": "3.0.0", "tiles": ["{address}"] }}"#));
    for inputs in ["terrain.toml", "imagery.toml", "walk.geojson --terrain tiles.json", "tiles.json"] {
        folder.refused(&format!("render {inputs} -o view.png"), &["--allow-network"]);
    }
    assert!(server.take_requests().is_empty());
}

#[test]
fn a_stale_tile_is_checked_and_serves_when_the_server_is_gone() {
    let server = Server::new(|request| {
        let reply =
            if request.headers.contains_key("if-none-match") { Reply::new(304, "") } else { hill::answer(request) };
        reply.with("Cache-Control: max-age=0").with("ETag: \"1\"")
    });
    let (folder, address) = (Folder::with_walk(), server.template());
    folder.json(&render_on(&address));
    let count = server.take_requests().len();
    folder.assert_shows_the_hill(&on(&address));
    let checks = server.take_requests();
    assert!(checks.len() == count && checks.iter().all(|own| own.headers["if-none-match"] == "\"1\""));
    drop(server);
    folder.assert_shows_the_hill(&on(&address));
}

#[test]
fn what_may_not_be_stored_is_not() {
    let (server, folder) = (Server::new(|own| hill::answer(own).with("Cache-Control: no-store")), Folder::with_walk());
    folder.json(&render_on(&server.template()));
    assert_eq!(folder.json("cache")["bytes"], 0);
}

#[test]
fn it_waits_as_long_as_it_is_told() {
    let server = Server::new(|request| match request.number {
        0 => Reply::new(429, "").with("Retry-After: 2"),
        1 => Reply::new(503, ""),
        _ => hill::answer(request),
    });
    Folder::with_walk().assert_shows_the_hill(&on(&server.template()));
    let requests = server.take_requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(2));
}

#[test]
fn a_failure_names_the_address_and_the_cause_after_few_tries() {
    let cases: [(fn() -> Reply, &str, usize); 5] = [
        (|| Reply::new(500, ""), "500", 4),
        (|| Reply::new(403, ""), "403", 1),
        (|| Reply::new(429, "").with("Retry-After: 600"), "600 s", 1),
        (|| Reply::new(200, vec![0; 17 << 20]), "larger than the limit", 1),
        (|| Reply::new(200, "<html>"), "no PNG", 1),
    ];
    for (reply, cause, tries) in cases {
        let server = Server::new(move |_| reply());
        Folder::with_walk().refused(&render_on(&server.template()), &[&server.url(""), cause]);
        assert_eq!(server.take_requests().len(), tries, "{cause}");
    }
}

#[test]
fn a_key_goes_to_the_server_and_nowhere_else() {
    const KEY: &str = "k3y0fTheUser42";
    let working = Server::new(hill::answer);
    let (failing, folder) = (Server::new(|_| Reply::new(401, "")), Folder::with_walk());
    for server in [working, failing] {
        let address = server.url(&format!("{KEY}/{{z}}/{{x}}/{{y}}.png?token={KEY}"));
        for args in [format!("{} --imagery {address} --json", render_on(&address)), "cache --json".into()] {
            let run = folder.run(&args);
            assert!(!String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).contains(KEY), "{args}");
        }
        assert!(server.take_requests()[0].path.ends_with(KEY));
    }
    let entries: Vec<_> =
        folder.cache_home.path().join("drape").read_dir().unwrap().map(|own| own.unwrap().path()).collect();
    assert!(!entries.is_empty());
    for entry in entries {
        let bytes = std::fs::read(&entry).unwrap();
        assert!(!entry.to_string_lossy().contains(KEY) && !String::from_utf8_lossy(&bytes).contains(KEY));
    }
}

#[test]
fn a_login_page_is_not_kept_as_a_tile() {
    let server = Server::new(|own| if own.number == 0 { Reply::new(200, "<html>") } else { hill::answer(own) });
    let folder = Folder::with_walk();
    folder.refused(&render_on(&server.template()), &["no PNG"]);
    folder.assert_shows_the_hill(&on(&server.template()));
}

#[test]
fn a_bucket_may_refuse_the_zooms_that_it_lacks() {
    let server = Server::new(|request| match request.tile() {
        Some([..=hill::FINEST_ZOOM, _, _]) => hill::answer(request),
        _ => Reply::new(403, "").with("Server: AmazonS3"),
    });
    let args = format!("{} --bounds 8.7,59.9,9.4,60.1", on(&server.template()));
    assert!(Folder::with_walk().render_tiles(&args).iter().any(|&(.., height_m)| height_m > 1400.0));
}
