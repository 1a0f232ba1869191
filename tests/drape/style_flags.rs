//! The flags `--style`, `--where` and `--frame`, and the style rules of a scene file.

use serde_json::json;

use crate::folder::*;

const RENDER: &str = "render dem.tif plots.geojson -o view.png --size 160x120 --overwrite";

/// Adds `plots.geojson` to the standard scene: three 400 m squares from west to east, with the given properties.
pub fn with_plots(properties: [serde_json::Value; 3]) -> Folder {
    let folder = Folder::with_scene();
    let plot = |x: f64| geojson_polygon(&crate::rig::square(x, 1800., 400.));
    let plots: Vec<_> = [800., 1800., 2800.].map(plot).into_iter().zip(properties).collect();
    folder.write("plots.geojson", feature_collection(32632, &plots));
    folder
}

/// Renders the plots from above, and returns the colour at the centre of each, and the JSON report.
///
/// `flags` are passed as they are, so they may contain spaces.
pub fn render_plots(folder: &Folder, inputs: &str, flags: &[&str]) -> ([[u8; 3]; 3], serde_json::Value) {
    let camera = "--top-down --eye 502000,5502000,5622 --target 502000,5502000,2000";
    let mut command =
        folder.command(&format!("render {inputs} -o view.png --size 160x120 --overwrite --json {camera}"));
    let output = command.args(flags).output().unwrap();
    assert!(output.status.success(), "{}", stderr_of(&output));
    let pixels = folder.read_pixels("view.png");
    let colours = [40, 80, 120].map(|x| pixels[60 * 160 + x]);
    (colours, serde_json::from_slice(&output.stdout).unwrap())
}

fn farms() -> Folder {
    with_plots([("wood", 10), ("farm", 20), ("a:b", 30)].map(|(kind, area)| json!({ "landuse": kind, "area": area })))
}

#[test]
fn flags_style_and_filter_the_layers_that_they_name() {
    let folder = farms();
    let flags = [
        "--style",
        "PLOTS:fill=#00ff00",
        "--where",
        "plots:landuse = 'wood' OR landuse = 'a:b'",
        "--where",
        "name = 'none'",
        "--plain",
    ];
    let (colours, report) = render_plots(&folder, "dem.tif halves.geojson plots.geojson", &flags);
    assert_eq!(colours, [[0, 255, 0], [0; 3], [0, 255, 0]]);
    assert!(report["notes"].to_string().contains("no feature of `halves` fits"));

    let flags =
        ["--style", "colour-by=area", "--style", "breaks=15,25", "--style", "ramp=greys", "--style", "dash=[4, 2]"];
    let (_, report) = render_plots(&folder, "dem.tif plots.geojson", &flags);
    assert_eq!(report["legend"][2], json!({ "layer": "plots", "label": "25 and over", "colour": "#000000bf" }));
}

#[test]
fn an_invalid_flag_is_refused_with_a_suggestion() {
    let folder = farms();
    for (flag, words) in [
        ("--where landus='a'", ["character 1", "`landuse`"]),
        ("--where plots:area>>1", ["character 6", "`>`"]),
        ("--where plot:area>1", ["no layer `plot`", "`plots`"]),
        ("--style plot:width=1", ["no layer `plot`", "`plots`"]),
        ("--style color=red", ["color=red", "did you mean `colour`"]),
        ("--style fill=rde", ["fill=rde", "not a colour"]),
        ("--style ramp=virdis", ["ramp", "did you mean `viridis`"]),
        ("--style label=aera", ["no field `aera`", "`area`"]),
        ("--style classes=900", ["900", "from 2 to"]),
        ("--style width", ["KEY=VALUE", "width"]),
        ("--frame plts", ["no layer `plts`", "`plots`"]),
    ] {
        folder.assert_refused(&format!("{RENDER} {flag}"), &words);
    }
}

#[test]
fn a_scene_keeps_its_rules_when_it_is_saved() {
    let folder = farms();
    let scene = r#"version = 1
        terrain.source = "dem.tif"
        [[layer]]
        source = "plots.geojson"
        where = "area < 30"
        credit = "Ours"
        style = { fill = "red" }
        rule = [{ name = "Woods", where = "landuse IN ('wood')", style = { fill = "blue", max-distance = "9km" } }]"#;
    folder.write("scene.toml", scene);
    let read = bevy_drape::loader().read_scene(&folder.path("scene.toml")).unwrap();
    bevy_drape::loader().write_scene(read.clone(), &folder.path("saved.toml")).unwrap();
    assert_eq!(bevy_drape::loader().read_scene(&folder.path("saved.toml")).unwrap(), read);
    assert_eq!(render_plots(&folder, "saved.toml", &["--plain"]).0, [[0, 0, 255], [255, 0, 0], [0; 3]]);

    for (original, replacement, words) in
        [("landuse IN", "land_us IN", ["rule 1", "`landuse`"]), ("< 30", "< < 30", ["line 5", "character 8"])]
    {
        folder.write("scene.toml", scene.replace(original, replacement));
        folder.assert_refused("render scene.toml -o wrong.png", &words);
    }
}

#[test]
fn the_initial_view_frames_the_bulk_of_the_data_and_ignores_an_outlier() {
    let folder = Folder::with_scene();
    let street = |from: [f64; 2], to: [f64; 2]| {
        let ends = [from, to].map(|[x, y]| [ORIGIN[0] + x, ORIGIN[1] + y]);
        (json!({ "type": "LineString", "coordinates": ends }), json!({ "stroke": "#ff0000" }))
    };
    let town = (0..60).map(|n| 500.0 + 5.0 * f64::from(n)).map(|x| street([x, 500.], [x, 800.]));
    let outlier = street([800., 800.], [3900., 3900.]);
    folder.write("plots.geojson", feature_collection(32632, &town.chain([outlier]).collect::<Vec<_>>()));
    folder.write("old.toml", "version = 1\nterrain.source = 'dem.tif'\nlayer = [{ source = 'plots.geojson' }]");
    let height_m = |args: &str| numbers::<3>(&folder.run_json(args)["eye"])[2] - 2000.0;
    assert!(height_m(&format!("{RENDER} --plain")) < 600.0);
    assert!(folder.read_pixels("view.png").iter().filter(|pixel| pixel[0] > 100).count() > 160 * 120 / 4);
    let whole_m = height_m(&format!("{RENDER} --frame all"));
    assert!(whole_m > 2500.0);
    // A scene file with no camera frames everything.
    assert_eq!(height_m("render old.toml -o old.png --size 160x120"), whole_m);
    assert!(height_m(&format!("{RENDER} --frame plots halves.geojson")) < 600.0);
}
