//! Tests which ground below zero is under water, at real places.

use drape_data::{Dem, Grid};
use glam::DVec2;

use super::on_lattice;
use crate::samples::Samples;

/// Whether `marks`, which is one of the masks of `dem`, is set at a longitude and latitude.
fn is_marked(dem: &Dem, marks: &Option<Grid<bool>>, degrees: DVec2) -> bool {
    let sample = on_lattice(dem, degrees).round().as_ivec2();
    marks.as_ref().is_some_and(|marks| marks.at(sample.x, sample.y))
}

/// Whether the bottom of a basin is under water, if a DEM's western edge cuts through it at a longitude and latitude.
fn is_flooded(degrees: [f64; 2], lowest_m: f64) -> bool {
    let samples = Samples::new();
    let [west, latitude] = degrees;
    let height_m = |position: DVec2| lowest_m + (300.0 - lowest_m) * ((position.x - west) / 0.04).powi(2);
    samples.write_surface("dem.tif", "4326", [west, latitude - 0.02, west + 0.04, latitude + 0.02], 40, height_m);
    let dem = samples.open_dem(&["dem.tif"]);
    is_marked(&dem, &dem.sea_floor, DVec2::new(west + 0.001, latitude))
}

#[test]
fn a_depression_is_dry_wherever_the_dem_is_cut() {
    for (name, degrees, lowest_m) in [
        ("Death Valley", [-116.82, 36.22], -85.0),
        ("the shore of the Dead Sea", [35.58, 31.6], -430.0),
        ("Qattara", [27.0, 29.6], -133.0),
        ("Turpan", [89.3, 42.67], -154.0),
        ("the Caspian lowland", [47.5, 46.5], -27.0),
        ("Karagiye", [51.79, 43.4], -132.0),
        ("the Salton Sink", [-115.7, 33.3], -70.0),
        ("Lake Assal", [42.42, 11.66], -155.0),
        ("the Hambach mine", [6.5, 50.9], -299.0),
        ("a polder", [4.62, 51.98], -7.0),
    ] {
        assert!(!is_flooded(degrees, lowest_m), "{name}");
    }
}

#[test]
fn a_basin_of_the_same_shape_is_flooded_where_there_is_water() {
    for (name, degrees, lowest_m) in [
        ("off California", [-121.95, 36.6], -85.0),
        ("the same at 238° east", [238.05, 36.6], -85.0),
        ("the head of the Geirangerfjord", [7.17, 62.1], -200.0),
        ("Fiji", [179.98, -16.8], -60.0),
        ("the Caspian Sea", [50.5, 40.3], -100.0),
        ("the bed of the Dead Sea", [35.5, 31.5], -720.0),
    ] {
        assert!(is_flooded(degrees, lowest_m), "{name}");
    }
}

#[test]
fn one_dem_may_have_both_a_sea_and_a_depression_at_its_edges() {
    let samples = Samples::new();
    let height_m = |position: DVec2| match position.x {
        ..-122.0 => 2000.0 * (position.x + 122.0),
        ..-117.2 => 500.0,
        ..-117.0 => 0.0,
        _ => -80.0,
    };
    samples.write_surface("dem.tif", "4326", [-123.0, 36.0, -116.8, 36.4], 62, height_m);
    let dem = samples.open_dem(&["dem.tif"]);
    let at = |longitude: f64| DVec2::new(longitude, 36.2);
    assert_eq!([-122.5, -116.85].map(|longitude| is_marked(&dem, &dem.sea_floor, at(longitude))), [true, false]);
    assert!(is_marked(&dem, &dem.dry_zeros, at(-117.1)));
}

#[test]
fn the_caspian_sea_does_not_flood_its_lowland_nor_the_north_sea_its_polders() {
    let samples = Samples::new();
    samples.write_surface("caspian.tif", "4326", [47.0, 42.0, 51.0, 47.0], 50, |position| {
        -20.0 - 200.0 * (45.0 - position.y).max(0.0)
    });
    let dem = samples.open_dem(&["caspian.tif"]);
    assert_eq!([43.0, 46.5].map(|latitude| is_marked(&dem, &dem.sea_floor, DVec2::new(48.5, latitude))), [true, false]);

    samples.write_surface("holland.tif", "4326", [3.5, 51.95, 4.9, 52.15], 70, |position| {
        -4.0 - 40.0 * (4.2 - position.x).max(0.0)
    });
    let dem = samples.open_dem(&["holland.tif"]);
    assert_eq!(
        [3.7, 4.8].map(|longitude| is_marked(&dem, &dem.sea_floor, DVec2::new(longitude, 52.05))),
        [true, false]
    );
}
