//! DEMs of different fineness, as one.

use drape_data::Dem;
use drape_gdal::{Contents, DemOptions, Proj, TerrainChoice};
use glam::{DVec2, UVec2};

use super::{height_at, on_lattice};
use crate::rasters::{GROUND, UTM};
use crate::samples::*;

const MIDDLE: DVec2 = DVec2::new(502_000.0, 5_202_000.0);

fn plain(place: DVec2) -> f64 {
    300.0 + 0.01 * (place.x - MIDDLE.x)
}

fn around(centre: DVec2, reach: f64) -> [f64; 4] {
    [centre.x - reach, centre.y - reach, centre.x + reach, centre.y + reach]
}

fn moved(place: DVec2, from: &str, to: &str) -> DVec2 {
    let mut places = [place];
    crs(from).transform(&crs(to), &mut places).unwrap();
    places[0]
}

impl Samples {
    /// 40 by 40 cells of a size, with a dyke of 12 m that is four of them wide and runs north through `centre`.
    fn survey(&self, name: &str, centre: DVec2, cell_m: f64) {
        let height_m = |place: DVec2| plain(place) + if (place.x - centre.x).abs() < 2.0 * cell_m { 12.0 } else { 0.0 };
        self.surface(name, UTM, around(centre, 20.0 * cell_m), 40, height_m);
    }
}

/// How far the ground is above the plain, at a place in UTM.
fn rise_m(dem: &Dem, place: DVec2) -> f64 {
    height_at(dem, moved(place, UTM, &dem.frame.crs.as_ref().unwrap().wkt)) - plain(place)
}

#[test]
fn the_finest_dem_wins_in_any_order() {
    let samples = Samples::new();
    samples.surface("coarse.tif", UTM, GROUND, 20, plain);
    samples.surface("medium.tif", UTM, around(MIDDLE, 1000.0), 40, |place| plain(place) + 2.0);
    samples.survey("fine.tif", MIDDLE, 10.0);
    for names in [["coarse", "medium", "fine"], ["fine", "coarse", "medium"], ["medium", "fine", "coarse"]] {
        let dem = samples.open_dem(&names.map(|name| format!("{name}.tif")).each_ref().map(String::as_str));
        assert_eq!((dem.cells.to_array(), dem.voids.is_some()), ([400, 400], false));
        let rises_m = [0.0, 30.0, 610.0, 1530.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east));
        assert_near(rises_m, [12.0, 0.0, 2.0, 0.0], 1e-3);
    }
}

#[test]
fn it_does_so_from_another_crs_and_the_first_file_still_sets_the_scenes() {
    let samples = Samples::new();
    samples.surface("coarse.tif", "4326", around(moved(MIDDLE, UTM, "4326"), 0.01), 10, |_| 300.0);
    samples.survey("fine.tif", MIDDLE, 8.0);
    for (names, is_in_degrees) in [(["coarse.tif", "fine.tif"], true), (["fine.tif", "coarse.tif"], false)] {
        let dem = samples.open_dem(&names);
        assert_eq!(dem.frame.crs.as_ref().unwrap().is_geographic(), is_in_degrees);
        assert_near([-32.0, 0.0, 32.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east)), [0.0, 12.0, 0.0], 0.01);
        assert_near([rise_m(&dem, MIDDLE + DVec2::X * 500.0)], [-5.0], 0.01);
    }
}

#[test]
fn a_tiny_survey_in_a_wide_dem_is_streamed_within_the_bounds_that_are_given_for_it() {
    let samples = Samples::new();
    let hills = |place: DVec2| plain(place) + 80.0 * ((place.y - MIDDLE.y) / 700.0).sin();
    samples.surface("coarse.tif", UTM, [452_000.0, 5_197_000.0, 552_000.0, 5_207_000.0], 100, hills);
    let centres = [MIDDLE, MIDDLE + DVec2::X * 30_000.0];
    samples.survey("a.tif", centres[0], 0.1);
    samples.survey("b.tif", centres[1], 0.5);
    let dem = samples.open_dem(&["coarse.tif", "a.tif", "b.tif"]);
    assert_eq!(dem.cells.to_array(), [1_000_000, 100_000]);
    assert_near([rise_m(&dem, centres[0]), rise_m(&dem, centres[1])], [12.0; 2], 0.01);
    assert_near([rise_m(&dem, MIDDLE + DVec2::X * 0.5)], [0.0], 0.01);
    for (centre, stride) in centres.into_iter().flat_map(|centre| [1, 16, 256].map(|stride| (centre, stride))) {
        let first = (on_lattice(&dem, centre).as_uvec2() / stride - 32) * stride;
        let heights = dem.read(first, stride, UVec2::splat(65)).unwrap();
        for (index, height_m) in (0..).zip(heights.values) {
            let sample = (first + UVec2::new(index % 65, index / 65) * stride).as_dvec2() / f64::from(dem.stride);
            let stray_m = dem.stray_m.as_ref().unwrap().at(sample.x as i32, sample.y as i32);
            assert!((height_m - dem.overview.bilinear(sample) as f32).abs() <= stray_m + 1e-3, "{sample}");
        }
    }
}

#[test]
fn the_coarse_dem_shows_through_the_voids_of_the_fine_one_tagged_or_not() {
    let samples = Samples::new();
    // Its sea must not make the other's zeros pass for ground.
    samples.surface("coarse.tif", UTM, GROUND, 20, |place| if place.x < 500_600.0 { 0.0 } else { plain(place) });
    for void in [f64::NAN, -999.0, 0.0] {
        let height_m = |place: DVec2| if place.distance(MIDDLE) < 100.0 { void } else { plain(place) + 3.0 };
        samples.surface("fine.tif", UTM, around(MIDDLE, 400.0), 40, height_m);
        let dem = samples.open_dem(&["coarse.tif", "fine.tif"]);
        assert_near([0.0, 250.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east)), [0.0, 3.0], 1e-3);
    }
}

#[test]
fn a_survey_of_level_ground_is_terrain_though_the_coarse_dem_is_some_metres_off() {
    let samples = Samples::new();
    samples.surface("a.tif", UTM, GROUND, 40, |place| plain(place) + 9.0);
    samples.survey("b.tif", MIDDLE, 1.0);
    let grids = ["a.tif", "b.tif"].iter().flat_map(|name| Contents::of(&samples.path(name)).unwrap().parts).collect();
    assert_eq!(TerrainChoice::among(grids, &DemOptions::default()).unwrap().tiles.len(), 2);
}
