//! Bad input is refused with a message that names the file and the cause, and no file is changed.

use std::net::TcpListener;

use serde_json::json;

use crate::folder::*;

#[test]
fn files_that_cannot_be_shown_are_named_with_the_cause() {
    let folder = Folder::with_scene();
    folder.write("empty.gpkg", "");
    folder.write("letter.txt", "Dear reader");
    folder.write("none.geojson", feature_collection(4326, &[(json!(null), json!({ "a": 1 }))]));
    let point_in_chile = json!({ "type": "Point", "coordinates": [-70, -30] });
    folder.write("far.geojson", feature_collection(4326, &[(point_in_chile, json!({}))]));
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
        folder.assert_refused(&format!("render dem.tif {name} -o view.png"), &[name, cause]);
    }
}

#[test]
fn a_truncated_file_is_refused() {
    let folder = Folder::with_scene();
    let squares: Vec<_> = (0..400)
        .map(|i| (geojson_polygon(&crate::rig::square(f64::from(9 * i), 100.0, 5.0)), json!({ "n": i })))
        .collect();
    folder.write("map.geojson", feature_collection(32632, &squares));
    // Each case is the file to open, and the file to truncate, which may be one of its sidecars.
    for (name, truncated) in [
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
            folder.run_json(&format!("simplify map.geojson -o {name} --epsilon 0"));
        }
        let bytes = std::fs::read(folder.path(truncated)).unwrap();
        folder.write(truncated, &bytes[..bytes.len() * 2 / 3]);
        folder.assert_refused(&format!("render {name} -o view.png"), &[name]);
        folder.assert_refused(&format!("simplify {name} -o out.gpkg --epsilon 1"), &[name]);
    }
}

#[test]
fn exceeded_limits_and_invalid_flags_are_refused() {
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
        folder.assert_refused(args, &[word]);
    }
}

#[test]
fn an_output_is_replaced_only_with_overwrite_and_only_on_success() {
    let folder = Folder::with_scene();
    for (args, name) in
        [("render dem.tif --size 32x32 -o", "old.png"), ("simplify halves.geojson --epsilon 1 -o", "old.gpkg")]
    {
        folder.write(name, "precious");
        folder.assert_refused(&format!("{args} {name}"), &[name, "--overwrite"]);
        let with_missing_input = args.replace("dem", "no").replace("halves", "no");
        folder.assert_refused(&format!("{with_missing_input} {name} --overwrite"), &["no such file"]);
        assert_eq!(folder.read_text(name), "precious");
        folder.run_json(&format!("{args} {name} --overwrite"));
        assert!(std::fs::metadata(folder.path(name)).unwrap().len() > 100);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_an_adapter_rendering_fails_clearly_and_simplifying_still_works() {
    let folder = Folder::with_scene();
    // Pointing the Vulkan loader at a missing driver file hides every adapter.
    let run = |args| {
        folder.command(args).env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json").output().unwrap()
    };
    let output = run("render dem.tif -o view.png");
    assert_eq!(output.status.code(), Some(2));
    assert!(stderr_of(&output).contains("no graphics adapter"));
    assert!(run("simplify halves.geojson -o out.gpkg --epsilon 1").status.success());
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_half_way_leaves_the_earlier_output() {
    let folder = Folder::new();
    let rows: String = (0..9000).map(|i| format!("{i},{i}\n")).collect();
    folder.write("map.csv", format!("x,y\n{rows}"));
    for name in ["out.geojson", "out.gpkg", "out.fgb", "out.csv", "out.shp"] {
        folder.write(name, "precious");
        // A file size limit makes the write fail in the same way as a full disk.
        let script =
            format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" simplify map.csv -o {name} --epsilon 1 --overwrite");
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_drape")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2), "{name}: {output:?}");
        assert!(stderr_of(&output).contains(name), "{name}: {output:?}");
        assert_eq!(folder.read_text(name), "precious");
    }
    // The input and the five outputs remain, and no temporary file.
    assert_eq!(folder.file_names().len(), 6);
}

#[test]
fn a_scene_and_the_vrts_that_it_names_reach_no_network_unless_allowed() {
    let folder = Folder::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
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
        folder.assert_refused("info scene.toml", &["--allow-network"]);
        assert!(server.accept().is_err(), "{source}");
    }

    // With the flag, the same file does connect. This shows that the listener would have noticed a connection above.
    let mut allowed = folder
        .command("info remote.vrt --allow-network")
        .env("no_proxy", "*")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let mut connections = 0;
    while allowed.try_wait().unwrap().is_none() {
        if server.accept().is_ok() {
            connections += 1;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(connections > 0);
}

#[test]
fn an_adapter_is_chosen_by_part_of_its_name() {
    let folder = Folder::with_scene();
    let report = folder.run_json("capture dem.tif -o times --frames 1 --size 64x64");
    let name = report["adapter"].as_str().unwrap();
    let render = |wanted: &str| {
        folder.command("render dem.tif -o view.png --size 64x64").env("WGPU_ADAPTER_NAME", wanted).output().unwrap()
    };
    let refused = render("no such card");
    let message = stderr_of(&refused);
    assert_eq!(refused.status.code(), Some(2));
    assert!(message.contains("no such card"), "{message}");
    assert!(message.contains(&name[..4]), "the available adapters should be listed: {message}");
    assert!(render(&name[..4].to_uppercase()).status.success());
}
