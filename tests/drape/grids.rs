//! Single-band rasters that are draped over the terrain, with a colour ramp or a palette and a legend.

use bevy::math::DVec2;
use gdal::DriverManager;
use gdal::raster::{Buffer, ColorEntry, ColorTable, PaletteInterpretation};
use gdal::spatial_ref::SpatialRef;
use serde_json::Value;

use crate::folder::*;
use crate::rig::{BLACK, BLUE, RED};

/// Adds `snow.tif` to the standard scene. It rises from 0 in the west to 4 in the east, and has no data in the north.
fn with_snow() -> Folder {
    let folder = Folder::with_scene();
    folder.write_dem("snow.tif", 32632, DEM_TRANSFORM, 100, |x, y| {
        if y > ORIGIN[1] + 3000.0 { f32::NAN } else { (x - ORIGIN[0]) as f32 / 1000.0 }
    });
    folder
}

/// Returns the colour of the ground pixel that is nearest to `x`, `y`, in metres from [`ORIGIN`].
fn colour_at(pixels: &[([u8; 3], [f64; 3])], x: f64, y: f64) -> [u8; 3] {
    let distance = |position: &[f64; 3]| (position[0] - ORIGIN[0] - x).hypot(position[1] - ORIGIN[1] - y);
    pixels.iter().min_by(|(_, a), (_, b)| distance(a).total_cmp(&distance(b))).unwrap().0
}

/// Renders a scene, and returns the label and the colour of each row of its legend.
fn legend(folder: &Folder, args: &str) -> Vec<String> {
    let report = folder.run_json(&format!("render {args} -o legend.png --overwrite --size 320x240"));
    let row = |row: &Value| format!("{} {}", row["label"].as_str().unwrap(), row["colour"].as_str().unwrap());
    report["legend"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn continuous_values_are_coloured_by_a_ramp_or_by_classes() {
    let folder = with_snow();
    let pixels = folder.render_ground("snow.tif dem.tif --top-down");
    // The value there is 2, which gets the middle colour of the default ramp, viridis.
    assert_near(colour_at(&pixels, 2000.0, 1000.0).map(f64::from), [33.0, 145.0, 140.0], 6.0);
    assert_eq!(colour_at(&pixels, 2000.0, 3500.0), BLACK);
    let ends = legend(&folder, "dem.tif snow.tif --style ramp=blues");
    assert_eq!(ends.len(), 2, "{ends:?}");
    assert_eq!(ends[1], "4 #08306b");

    let classed = "dem.tif snow.tif --style breaks=1,3 --style ramp=blue-red";
    assert_eq!(legend(&folder, classed), ["under 1 #042f60", "1 to 3 #f1efed", "3 and over #67001f"]);
    let pixels = folder.render_ground(&format!("{classed} --top-down"));
    assert_eq!(
        [900.0, 1100.0, 3100.0].map(|x| colour_at(&pixels, x, 1000.0)),
        [[4, 47, 96], [241, 239, 237], [103, 0, 31]]
    );
}

#[test]
fn a_flag_or_a_scene_says_which_raster_is_the_terrain() {
    let folder = with_snow();
    let highest_m = |args: &str| {
        let report = folder.run_json(&format!("render {args} -o view.png --overwrite --size 64x48"));
        assert_eq!(report["legend"].as_array().unwrap().len(), 2, "{args}");
        report["heights"][1].as_f64().unwrap().round()
    };
    folder.write("snow.toml", "version = 1\nterrain.source = 'snow.tif'\n[[layer]]\nsource = 'dem.tif'");
    folder.write("dem.toml", "version = 1\nterrain.source = 'dem.tif'");
    let inputs = [
        "snow.tif dem.tif",
        "dem.toml snow.tif",
        "dem.tif --terrain snow.tif",
        "dem.tif snow.tif --terrain snow.tif",
        "snow.toml",
    ];
    // The hills reach 2,090 m, and the snow grid reaches 4.
    assert_eq!(inputs.map(highest_m), [2090.0, 2090.0, 4.0, 4.0, 4.0]);
}

#[test]
fn classes_keep_their_palette_and_their_names_and_are_never_blended() {
    let folder = Folder::with_scene();
    // A raster of two cells with a palette. The end of the block closes the file.
    {
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut file = driver.create_with_band_type::<u8, _>(folder.path("cover.tif"), 2, 1, 1).unwrap();
        file.set_geo_transform(&[ORIGIN[0], 2000.0, 0.0, ORIGIN[1] + 2000.0, 0.0, -2000.0]).unwrap();
        file.set_spatial_ref(&SpatialRef::from_epsg(32632).unwrap()).unwrap();
        let mut band = file.rasterband(1).unwrap();
        let mut table = ColorTable::new(PaletteInterpretation::Rgba);
        table.set_color_entry(1, &ColorEntry::rgba(255, 0, 0, 255));
        table.set_color_entry(2, &ColorEntry::rgba(0, 0, 255, 255));
        band.set_color_table(&table);
        band.write((0, 0), (2, 1), &mut Buffer::new((2, 1), vec![1_u8, 2])).unwrap();
    }
    let names = "<CategoryNames><Category/><Category>Town</Category><Category>Lake</Category></CategoryNames>";
    folder.write(
        "cover.tif.aux.xml",
        format!(r#"<PAMDataset><PAMRasterBand band="1">{names}</PAMRasterBand></PAMDataset>"#),
    );
    assert_eq!(legend(&folder, "dem.tif cover.tif"), ["Town #ff0000", "Lake #0000ff"]);
    let pixels = folder.render_ground("dem.tif cover.tif --top-down");
    assert_eq!([1900.0, 2100.0].map(|x| colour_at(&pixels, x, 1000.0)), [RED, BLUE]);

    let inputs = ["dem.tif", "cover.tif"].map(|name| folder.path(name));
    let document = bevy_drape::loader().open(&inputs, &Default::default(), None).unwrap();
    let grid = document.items[0].grid().unwrap();
    let value_at = |x: f64, y: f64| grid.value_at(document.dem.frame.to_local(DVec2::new(x, y) + DVec2::from(ORIGIN)));
    assert_eq!(value_at(3000.0, 500.0).map(|value| grid.describe(value)).as_deref(), Some("Lake (2)"));
    assert_eq!(value_at(3000.0, 2500.0), None);
}

/// Adds `rain.tif` to the standard scene. It has the same value over the whole DEM.
fn with_constant_grid() -> Folder {
    let folder = Folder::with_scene();
    folder.write_dem("rain.tif", 32632, DEM_TRANSFORM, 100, |_, _| 2.5);
    folder
}

#[test]
fn a_grid_has_no_holes_on_ridges_seen_at_a_grazing_angle() {
    let folder = with_constant_grid();
    let [x, y] = ORIGIN;
    let view = format!("--eye {},{},2400 --target {},{},2000", x + 500.0, y - 500.0, x + 2000.0, y + 2000.0);
    let mut ground = folder.render_ground(&format!("dem.tif rain.tif {view}"));
    ground.retain(|(_, position)| (position[0] - x - 2000.0).abs().max((position[1] - y - 2000.0).abs()) < 1700.0);
    assert!(ground.len() > 5000);
    let (first_colour, _) = ground[0];
    assert_ne!(first_colour, [0; 3]);
    assert!(ground.iter().all(|&(colour, _)| colour == first_colour));
}

#[test]
fn contours_show_through_a_grid() {
    let folder = with_constant_grid();
    let [bare, lined] = ["", "--contours 40"].map(|flag| {
        folder.run_json(&format!("render dem.tif rain.tif --top-down --size 320x320 -o view.png --overwrite {flag}"));
        folder.read_pixels("view.png")
    });
    let darkened = bare.iter().zip(lined).filter(|(bare, lined)| lined[2] < bare[2].saturating_sub(10)).count();
    assert!(darkened > 1500);
}

#[test]
fn a_grid_of_one_value_has_one_row_in_the_legend() {
    assert_eq!(legend(&with_constant_grid(), "dem.tif rain.tif"), ["2.5 #440154"]);
}
