//! Each refusal names the file and the cause, and leaves all files as they were.

use std::net::TcpListener;

use serde_json::json;

use crate::folder::*;

#[test]
fn files_that_cannot_be_shown_are_named_with_the_cause() {
    let folder = Folder::with_scene();
    folder.write("empty.gpkg", "");
    folder.write("letter.txt", "Dear reader");
    folder.write("none.geojson", collection(4326, &[(json!(null), json!({ "a": 1 }))]));
    folder
        .write("far.geojson", collection(4326, &[(json!({ "type": "Point", "coordinates": [-70, -30] }), json!({}))]));
    folder.write("words.csv", "lon,lat\n9,49.6\n9,north\n");
    for (name, cause) in [
        ("missing.shp", "no such file"),
        ("empty.gpkg", "empty"),
        ("letter.txt", "not a DEM, map or image"),
        ("none.geojson", "no geometry"),
        ("far.geojson", "misses the DEM"),
        ("words.csv", "line 3"),
        ("demo:moon", "demo"),
    ] {
        folder.refused(&format!("render dem.tif {name} -o view.png"), &[name, cause]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_never_shown_as_whole() {
    let folder = Folder::with_scene();
    let squares: Vec<_> =
        (0..400).map(|i| (ring(&crate::rig::square(f64::from(9 * i), 100.0, 5.0)), json!({ "n": i }))).collect();
    folder.write("map.geojson", collection(32632, &squares));
    for (name, cut) in [
        ("a.shp", "a.shp"),
        ("b.shp", "b.dbf"),
        ("c.shp", "c.shx"),
        ("d.gpkg", "d.gpkg"),
        ("e.fgb", "e.fgb"),
        ("f.kml", "f.kml"),
        ("g.geojson", "g.geojson"),
        ("dem.tif", "dem.tif"),
    ] {
        if !folder.path(name).exists() {
            folder.json(&format!("simplify map.geojson -o {name} --epsilon 0"));
        }
        let bytes = std::fs::read(folder.path(cut)).unwrap();
        folder.write(cut, &bytes[..bytes.len() * 2 / 3]);
        folder.refused(&format!("render {name} -o view.png"), &[name]);
        folder.refused(&format!("simplify {name} -o out.gpkg --epsilon 1"), &[name]);
    }
}

#[test]
fn limits_and_bad_flags_are_refused() {
    let folder = Folder::with_scene();
    folder.write("huge.vrt", r#"<VRTDataset rasterXSize="900000" rasterYSize="900000"><GeoTransform>0,1,0,0,0,-1</GeoTransform><VRTRasterBand dataType="Float32" band="1"/></VRTDataset>"#);
    for (args, word) in [
        ("render huge.vrt -o view.png", "limit"),
        ("render dem.tif -o view.png --size 99999x10", "limit"),
        ("capture dem.tif -o times --frames 100001", "100000"),
        ("render demo:island,vertices=1e12 -o view.png", "vertices"),
        ("render dem.tif -o view.png --eye 1,2 --target 1,2,3", "three numbers"),
        ("render dem.tif -o view.png --eye 1,2,3 --target 1,2,3", "same point"),
        ("render dem.tif -o view.png --epsilon fast", "not a distance"),
        ("render dem.tif -o view.png --exaggeration nan", "number"),
        ("render dem.tif -o view.jpg", ".png"),
        ("--plain render dem.tif -o view.png", "belongs after `render`"),
        ("--backend cpu render no.tif -o view.png", "no such file"),
        ("render dem.tif -o nowhere/view.png", "does not exist"),
        ("simplify halves.geojson -o out.gpkg", "--epsilon"),
        ("simplify halves.geojson -o out.xyz --epsilon 1", "out.xyz"),
        ("simplify halves.geojson -o out.gpkg --epsilon 1 --layer other", "no layer `other`"),
    ] {
        folder.refused(args, &[word]);
    }
}

#[test]
fn an_output_is_replaced_only_on_request_and_only_by_a_whole_one() {
    let folder = Folder::with_scene();
    for (args, name) in
        [("render dem.tif --size 32x32 -o", "old.png"), ("simplify halves.geojson --epsilon 1 -o", "old.gpkg")]
    {
        folder.write(name, "precious");
        folder.refused(&format!("{args} {name}"), &[name, "--overwrite"]);
        folder.refused(
            &format!("{} {name} --overwrite", args.replace("dem", "no").replace("halves", "no")),
            &["no such file"],
        );
        assert_eq!(folder.text(name), "precious");
        folder.json(&format!("{args} {name} --overwrite"));
        assert!(std::fs::metadata(folder.path(name)).unwrap().len() > 100);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_drawing_says_so_and_simplifying_still_works() {
    let folder = Folder::with_scene();
    let run = |args| {
        folder.command(args).env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json").output().unwrap()
    };
    let drawing = run("render dem.tif -o view.png");
    assert!(
        drawing.status.code() == Some(2) && String::from_utf8_lossy(&drawing.stderr).contains("no graphics adapter")
    );
    assert!(run("simplify halves.geojson -o out.gpkg --epsilon 1").status.success());
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_half_way_leaves_the_earlier_output() {
    let folder = Folder::new();
    folder.write("map.csv", (0..9000).fold("x,y\n".to_owned(), |text, i| format!("{text}{i},{i}\n")));
    for name in ["out.geojson", "out.gpkg", "out.fgb", "out.csv", "out.shp"] {
        folder.write(name, "precious");
        // A limit on the size of files fails a write as a full disk does.
        let script =
            format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" simplify map.csv -o {name} --epsilon 1 --overwrite");
        let run = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_drape")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert!(run.status.code() == Some(2) && String::from_utf8_lossy(&run.stderr).contains(name), "{name}: {run:?}");
        assert_eq!(folder.text(name), "precious");
    }
    assert_eq!(folder.names().len(), 6);
}

#[test]
fn a_scene_and_the_vrts_that_it_names_reach_no_network_unless_allowed() {
    let (folder, server) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    server.set_nonblocking(true).unwrap();
    let url = format!("http://{}/dem.tif", server.local_addr().unwrap());
    let vrt = |source: &str| {
        format!(
            r#"<VRTDataset rasterXSize="9" rasterYSize="9"><GeoTransform>0,1,0,0,0,-1</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"#
        )
    };
    folder.write("remote.vrt", vrt(&format!("/vsicurl/{url}")));
    folder.write("nested.vrt", vrt("remote.vrt"));
    folder.write("map.vrt", format!(r#"<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"#));
    for (table, source) in
        [("[terrain]", &*url), ("[terrain]", "remote.vrt"), ("[terrain]", "nested.vrt"), ("[[layer]]", "map.vrt")]
    {
        folder.write("scene.toml", format!("version = 1\n{table}\nsource = \"{source}\""));
        folder.refused("info scene.toml", &["--allow-network"]);
        assert!(server.accept().is_err(), "{source}");
    }
    let mut allowed = folder
        .command("info remote.vrt --allow-network")
        .env("no_proxy", "*")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let mut calls = 0;
    while allowed.try_wait().unwrap().is_none() {
        calls += usize::from(server.accept().is_ok());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(calls > 0);
}

#[test]
fn an_adapter_is_chosen_by_part_of_its_name() {
    let folder = Folder::with_scene();
    let name = folder.json("capture dem.tif -o times --frames 1 --size 64x64")["adapter"].as_str().unwrap().to_owned();
    let render = |wanted: &str| {
        folder.command("render dem.tif -o view.png --size 64x64").env("WGPU_ADAPTER_NAME", wanted).output().unwrap()
    };
    let refused = render("no such card");
    let message = String::from_utf8_lossy(&refused.stderr);
    assert!(refused.status.code() == Some(2) && message.contains("no such card") && message.contains(&name[..4]));
    assert!(render(&name[..4].to_uppercase()).status.success());
}
