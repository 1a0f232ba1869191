//! Scene and flight files. The files in `tests/released/` record each released format version, and must never change.

use drape_data::Frame;
use drape_scene::{FlightFile, Site, SunTime};

use crate::folder::*;

const SCENE: &str = include_str!("../released/scene-1.toml");
const FLIGHT: &str = include_str!("../released/flight-1.toml");

#[test]
fn released_files_are_read_and_written_back_unchanged() {
    let folder = Folder::with_scene();
    folder.write("scene.toml", SCENE);
    folder.write("flight.toml", FLIGHT);
    let loader = bevy_drape::loader();
    let scene = loader.read_scene(&folder.path("scene.toml")).unwrap();
    loader.write_scene(scene, &folder.path("scene.toml")).unwrap();
    assert_eq!(folder.read_text("scene.toml"), SCENE);
    let flight = loader.read_flight(&folder.path("flight.toml")).unwrap();
    FlightFile::write(&flight.views, &folder.path("flight.toml")).unwrap();
    assert_eq!(folder.read_text("flight.toml"), FLIGHT);

    let report = folder.run_json("render scene.toml -o view.png --size 64x64");
    assert_eq!(report["overlay"], "deferred");
    assert_near(numbers(&report["eye"]), [502_000.0, 5_499_000.0, 4500.0], 1e-6);
}

#[test]
fn paths_are_relative_to_the_file_wherever_it_is_saved() {
    let folder = Folder::with_scene();
    folder.write("scene.toml", SCENE);
    folder.write("deep/down/scene.toml", "");
    let loader = bevy_drape::loader();
    let scene = loader.read_scene(&folder.path("scene.toml")).unwrap();
    loader.write_scene(scene, &folder.path("deep/down/scene.toml")).unwrap();
    assert!(folder.read_text("deep/down/scene.toml").contains(r#"source = ["../../dem.tif"]"#));
    assert_eq!(folder.run_json("info deep/down/scene.toml")["inputs"][1]["polygons"], 2);
}

#[test]
fn render_and_capture_give_the_same_picture_however_an_editor_saved_the_scene() {
    let folder = Folder::with_scene();
    folder.write("scene.toml", SCENE);
    // At other qualities `render` averages the frames of a still, and `capture` does not.
    folder.run_json("capture scene.toml -o times --quality fast --size 320x240 --frames 1 --png --eye 502000,5499000,4500 --target 502000,5502000,2000");
    let windows = format!("\u{feff}{}", SCENE.replace('\n', "\r\n").replace("\"dem.tif\"", r"'.\dem.tif'"));
    for bytes in [SCENE.into(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
        folder.write("SCENE.TOML", bytes);
        folder.run_json("render SCENE.TOML -o view.png --quality fast --size 320x240 --overwrite");
        assert!(folder.read_pixels("view.png") == folder.read_pixels("times/deferred/00000.png"));
    }
}

#[test]
fn an_error_in_a_scene_gives_its_line_and_suggests_a_correction() {
    let folder = Folder::with_scene();
    for (original, replacement, words) in [
        ("exaggeration", "exageration", ["line 17", "did you mean `exaggeration`"]),
        ("colour-by", "color_by", ["line 42", "did you mean `colour-by`"]),
        ("[[bookmark]]", "[[bookmarks]]", ["line 54", "did you mean `bookmark`"]),
        ("\"deferred\"", "\"defered\"", ["line 13", "did you mean `deferred`"]),
        ("#202020", "#20202z", ["line 36", "not a colour"]),
        ("= 1.5", "= nan", ["line 17", "is not from"]),
        ("\"dem.tif\"", r#""C:\data\dem.tif""#, ["line 4", "single quotes"]),
        ("version = 1", "version = 2\nnovelty = 1", ["version 2", "newer"]),
        ("version = 1", "", ["version = 1", "needs"]),
    ] {
        folder.write("scene.toml", SCENE.replacen(original, replacement, 1));
        folder.assert_refused("render scene.toml -o view.png", &[&["scene.toml"], &words[..]].concat());
    }
}

#[test]
fn the_example_scenes_open() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/scenes")).unwrap() {
        let document = bevy_drape::loader().open(&[entry.unwrap().path()], &Default::default(), None).unwrap();
        assert!(document.items.iter().any(|item| item.features().unwrap().paths.vertex_count() > 50_000));
    }
}

/// Returns the azimuth and the altitude of the sun at `position`, which is in `crs`.
fn sun_at(time: &str, crs: &str, position: [f64; 2]) -> [f32; 2] {
    let loader = bevy_drape::loader();
    let frame = Frame::centred_on(loader.projector().parse_crs(crs).ok(), position.into());
    let sun = time.parse::<SunTime>().unwrap().sun(Site::of_frame(&frame, loader.projector()).unwrap());
    [sun.azimuth_deg, sun.altitude_deg]
}

#[test]
fn the_sun_stands_where_geometry_puts_it() {
    for (time, crs, position, expected) in [
        // At noon of a solstice, its altitude is 90° minus the latitude, plus or minus the tilt of the Earth.
        ("2026-06-21T12:02", "EPSG:4326", [120.0, 46.0], [180.0, 67.44]),
        ("2026-06-21 06:02+02:00", "EPSG:4326", [120.0, 46.0], [180.0, 67.44]),
        ("2026-12-21T15:58:00Z", "EPSG:4326", [-60.0, 30.0], [180.0, 36.56]),
        // At an equinox it sets due west.
        ("2026-03-20T18:07", "EPSG:4326", [0.0, -33.0], [270.0, 0.0]),
        // On this polar map, the meridian of 45° east runs from the pole to the right.
        ("2026-06-21T12:02", "EPSG:3413", [1_085_920.0, 0.0], [90.0, 33.44]),
    ] {
        assert_near(sun_at(time, crs, position).map(f64::from), expected, 0.7);
    }
}
