//! Tests that DEMs are read as their files mean them: voids, units, CRSs, variables and tiles.

use drape_gdal::{DemOptions, place_layer, read_dem};
use gdal::raster::ColorInterpretation;
use gdal::{DriverManager, Metadata};

use crate::rasters::*;
use crate::samples::*;

/// The lowest and the highest height of [`slope`].
const RANGE: [f32; 2] = [900.0, 1290.0];

/// Whether a cell is in the rectangle that the tests turn into voids.
fn is_in_patch(column: usize, row: usize) -> bool {
    (10..15).contains(&column) && (10..20).contains(&row)
}

#[test]
fn alpha_bands_mark_voids_in_one_file_and_in_tiles() {
    let samples = Samples::new();
    let cell = |column, row| if is_in_patch(column, row) { [880.0, 0.0] } else { [slope(column, row), 255.0] };
    for (name, shift) in [("west.tif", 0.0), ("east.tif", 4000.0)] {
        let file = samples.raster(name, UTM, [GROUND[0] + shift, GROUND[1], GROUND[2] + shift, GROUND[3]], cell);
        file.rasterband(2).unwrap().set_color_interpretation(ColorInterpretation::AlphaBand).unwrap();
    }
    for names in [&["west.tif"][..], &["west.tif", "east.tif"]] {
        let dem = samples.open_dem(names);
        assert_eq!((dem.range_m, dem.voids.is_some()), (RANGE, true));
    }
}

#[test]
fn an_isolated_value_is_a_void_and_a_real_pit_or_peak_is_not() {
    let samples = Samples::new();
    for void in [-999.0, -999.9, -99.0, -8888.0, 9999.0, 0.0, -500.0, -5000.0] {
        samples.dem(
            "dem.tif",
            UTM,
            GROUND,
            |column, row| if is_in_patch(column, row) { void } else { slope(column, row) },
        );
        let dem = samples.open_dem(&["dem.tif"]);
        assert_eq!(dem.range_m, RANGE, "{void}");
        assert_mentions(&dem.notes.join("\n"), &[&format!("cells of {void},"), "voids"]);
    }
    let shelf = |column: usize, _| -999.0 + 30.0 * column as f32;
    let quarry = |column, row| if is_in_patch(column, row) { 600.0 } else { slope(column, row) };
    let mast = |column, row| if (column, row) == (5, 5) { 1999.0 } else { slope(column, row) };
    for height in [&shelf as &dyn Fn(usize, usize) -> f32, &quarry, &mast] {
        samples.dem("dem.tif", UTM, GROUND, height);
        assert!(samples.open_dem(&["dem.tif"]).voids.is_none());
    }
}

#[test]
fn a_vertical_crs_gives_the_unit_and_the_direction_unless_the_user_does() {
    let samples = Samples::new();
    samples.dem("feet.tif", "26915+6360", GROUND, |_, _| 1000.0);
    assert_near([samples.open_dem(&["feet.tif"]).range_m[0].into()], [304.8006], 1e-3);
    samples.dem("depth.tif", "32632+5715", GROUND, slope);
    let dem = samples.open_dem(&["depth.tif"]);
    assert_eq!(dem.range_m, [-1290.0, -900.0]);
    assert_mentions(&dem.notes.join("\n"), &["depths", "m-up"]);
    let with_unit = |name: &str, unit: &str| {
        read_dem(&[samples.path(name)], &DemOptions { height_unit: unit.parse().ok(), crs: None }).unwrap().range_m
    };
    assert_eq!((with_unit("depth.tif", "m-up"), with_unit("feet.tif", "m-down")), (RANGE, [-1000.0; 2]));
}

#[test]
fn a_netcdf_file_is_in_degrees_and_its_variable_is_chosen_or_named() {
    let samples = Samples::new();
    let grids = samples.raster("two.tif", "", [350.0, 46.0, 352.0, 48.0], |column, row| [3.0, slope(column, row)]);
    for (band, name) in [(1, "snow"), (2, "elevation")] {
        grids.rasterband(band).unwrap().set_metadata_item("NETCDF_VARNAME", name, "").unwrap();
    }
    grids
        .create_copy(&DriverManager::get_driver_by_name("netCDF").unwrap(), samples.path("a.nc"), &Default::default())
        .unwrap();
    let dem = read_dem(&[samples.path("a.nc")], &DemOptions { crs: Some(crs(UTM)), height_unit: None }).unwrap();
    assert_eq!(dem.range_m, RANGE);
    assert_near(dem.cell_m().to_array(), [3803.0, 5559.0], 5.0);
    assert_mentions(&dem.notes.join("\n"), &["`elevation2` is read and not `snow1`", "a.nc\":snow1"]);
    for quote in ["\"", ""] {
        let address = format!("NETCDF:{quote}{}{quote}:snow1", samples.path("a.nc").display());
        assert_eq!(read_dem(&[address.into()], &DemOptions::default()).unwrap().range_m, [3.0; 2]);
    }
}

#[test]
fn a_grid_without_a_crs_is_in_degrees_if_it_would_be_absurdly_steep_in_metres() {
    let samples = Samples::new();
    samples.dem("alps.tif", "", [8.0, 46.0, 10.0, 48.0], slope);
    samples.dem("garden.tif", "", [0.0, 0.0, 40.0, 40.0], |column, _| column as f32 / 10.0);
    assert_eq!(["alps.tif", "garden.tif"].map(|name| samples.open_dem(&[name]).frame.crs.is_some()), [true, false]);
}

#[test]
fn a_dem_of_mars_or_the_moon_uses_that_bodys_radius() {
    let samples = Samples::new();
    samples.dem("mars.tif", "+proj=longlat +R=3396190", [137.0, -0.5, 138.0, 0.5], slope);
    let mars = samples.open_dem(&["mars.tif"]);
    assert_near(mars.cell_m().to_array(), [1481.9; 2], 0.1);
    samples.put("crater.geojson", r#"{"type": "Point", "coordinates": [137.6, 0]}"#);
    let crater = place_layer(samples.layer("crater.geojson"), &mars.frame, Some(mars.extent())).unwrap();
    assert_near(crater.paths.points[0].0.to_array(), [5927.5, 0.0], 0.1);

    let moon = samples.dem("moon.tif", "+proj=eqc +R=1737400", [0.0, 0.0, 4000.0, 4000.0], slope);
    moon.rasterband(1).unwrap().set_offset(1_737_400.0).unwrap();
    drop(moon);
    let moon = samples.open_dem(&["moon.tif"]);
    assert_eq!((moon.range_m, moon.cell_m().round().to_array()), (RANGE, [100.0; 2]));
}

#[test]
fn a_grid_that_overlaps_the_terrain_and_disagrees_is_not_merged() {
    let samples = Samples::new();
    let [west, south, east, north] = GROUND;
    samples.dem("a.tif", UTM, GROUND, slope);
    samples.dem("beside.tif", UTM, [east - 100.0, south, east + 3900.0, north], |_, _| 5.0);
    samples.dem("alike.tif", UTM, [west + 2000.0, south, east + 2000.0, north], |column, row| slope(column + 20, row));
    samples.dem("b.tif", UTM, [west - 500.0, south - 500.0, east + 500.0, north + 500.0], |column, _| {
        column as f32 / 10.0
    });
    samples.dem("tree_height.tif", UTM, GROUND, |_, row| 50.0 * row as f32);
    samples.dem("polder.tif", UTM, GROUND, |column, _| column as f32 / 20.0);
    samples.dem("rain.tif", UTM, GROUND, |_, row| 50.0 * row as f32);
    for (names, terrain, others, note) in [
        (["a.tif", "beside.tif"], "a beside", "", ""),
        (["a.tif", "alike.tif"], "a alike", "", "named first wins"),
        (["a.tif", "b.tif"], "a", "b", ""),
        (["b.tif", "a.tif"], "a", "b", ""),
        (["a.tif", "tree_height.tif"], "a", "tree_height", ""),
        (["polder.tif", "b.tif"], "polder", "b", ""),
        (["rain.tif", "a.tif"], "a", "rain", ""),
    ] {
        let choice = samples.choose_terrain(&names);
        assert_eq!(choice.tiles.iter().map(|tile| tile.name.as_str()).collect::<Vec<_>>().join(" "), terrain);
        assert_eq!(choice.others.iter().map(|(grid, _)| grid.name.as_str()).collect::<String>(), others);
        assert_eq!(choice.notes.len(), usize::from(!note.is_empty()));
        assert_mentions(&choice.notes.concat(), &[note]);
    }
}

#[test]
fn tiles_join_across_the_antimeridian() {
    let samples = Samples::new();
    samples.dem("west.tif", "4326", [179.0, -17.0, 180.0, -16.0], |_, _| 10.0);
    samples.dem("east.tif", "4326", [-180.0, -17.0, -179.0, -16.0], |_, _| 20.0);
    let dem = samples.open_dem(&["west.tif", "east.tif"]);
    assert_eq!((dem.cells.to_array(), dem.range_m, dem.voids.is_some()), ([80, 40], [10.0, 20.0], false));
}

#[test]
fn the_standard_name_of_a_sea_floor_selects_its_variable_and_points_down() {
    let samples = Samples::new();
    let grids = samples.raster("two.tif", "", [8.0, 46.0, 10.0, 48.0], |column, row| [0.3, slope(column, row)]);
    grids.rasterband(2).unwrap().set_metadata_item("standard_name", "sea_floor_depth_below_geoid", "").unwrap();
    grids
        .create_copy(&DriverManager::get_driver_by_name("netCDF").unwrap(), samples.path("a.nc"), &Default::default())
        .unwrap();
    assert_eq!(samples.open_dem(&["a.nc"]).range_m, [-1290.0, -900.0]);
}

#[test]
fn suspicious_values_that_are_kept_get_a_note() {
    let samples = Samples::new();
    samples.dem("mesa.tif", UTM, GROUND, |column, row| if is_in_patch(column, row) { slope(column, row) } else { 0.0 });
    assert_mentions(&samples.open_dem(&["mesa.tif"]).notes.concat(), &["read as ground; if they are voids"]);
    samples.dem("decimetres.tif", UTM, GROUND, |column, row| 10.0 * slope(column, row));
    assert_mentions(&samples.open_dem(&["decimetres.tif"]).notes.concat(), &["higher than any mountain"]);
}
