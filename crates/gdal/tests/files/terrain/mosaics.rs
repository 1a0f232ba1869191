//! Tests mosaics of DEMs that have different resolutions.

use drape_data::Dem;
use drape_gdal::Proj;
use glam::{DVec2, UVec2};

use super::{height_at, on_lattice};
use crate::rasters::{GROUND, UTM};
use crate::samples::*;

/// The centre of [`GROUND`].
const MIDDLE: DVec2 = DVec2::new(502_000.0, 5_202_000.0);

/// The height of a plain that rises gently to the east, at a position in UTM.
fn plain(position: DVec2) -> f64 {
    300.0 + 0.01 * (position.x - MIDDLE.x)
}

/// West, south, east and north of the square that extends `reach` from `centre` each way.
fn square_around(centre: DVec2, reach: f64) -> [f64; 4] {
    [centre.x - reach, centre.y - reach, centre.x + reach, centre.y + reach]
}

fn transformed(position: DVec2, from: &str, to: &str) -> DVec2 {
    let mut positions = [position];
    crs(from).transform(&crs(to), &mut positions).unwrap();
    positions[0]
}

impl Samples {
    /// Writes 40 by 40 cells of the plain around `centre`. A dyke that is 12 m high and four cells wide runs north through it.
    fn write_survey(&self, name: &str, centre: DVec2, cell_m: f64) {
        let height_m =
            |position: DVec2| plain(position) + if (position.x - centre.x).abs() < 2.0 * cell_m { 12.0 } else { 0.0 };
        self.write_surface(name, UTM, square_around(centre, 20.0 * cell_m), 40, height_m);
    }
}

/// How far the ground is above the plain, at a position in UTM.
fn rise_m(dem: &Dem, position: DVec2) -> f64 {
    height_at(dem, transformed(position, UTM, &dem.frame.crs.as_ref().unwrap().wkt)) - plain(position)
}

#[test]
fn the_finest_dem_wins_in_any_order() {
    let samples = Samples::new();
    samples.write_surface("coarse.tif", UTM, GROUND, 20, plain);
    samples.write_surface("medium.tif", UTM, square_around(MIDDLE, 1000.0), 40, |position| plain(position) + 2.0);
    samples.write_survey("fine.tif", MIDDLE, 10.0);
    for names in [["coarse", "medium", "fine"], ["fine", "coarse", "medium"], ["medium", "fine", "coarse"]] {
        let dem = samples.open_dem(&names.map(|name| format!("{name}.tif")).each_ref().map(String::as_str));
        assert_eq!((dem.cells.to_array(), dem.voids.is_some()), ([400, 400], false));
        let rises_m = [0.0, 30.0, 610.0, 1530.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east));
        assert_near(rises_m, [12.0, 0.0, 2.0, 0.0], 1e-3);
    }
}

#[test]
fn a_fine_dem_in_another_crs_keeps_its_detail_and_the_first_file_sets_the_crs() {
    let samples = Samples::new();
    samples.write_surface("coarse.tif", "4326", square_around(transformed(MIDDLE, UTM, "4326"), 0.01), 10, |_| 300.0);
    samples.write_survey("fine.tif", MIDDLE, 8.0);
    for (names, is_in_degrees) in [(["coarse.tif", "fine.tif"], true), (["fine.tif", "coarse.tif"], false)] {
        let dem = samples.open_dem(&names);
        assert_eq!(dem.frame.crs.as_ref().unwrap().is_geographic(), is_in_degrees);
        assert_near([-32.0, 0.0, 32.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east)), [0.0, 12.0, 0.0], 0.01);
        assert_near([rise_m(&dem, MIDDLE + DVec2::X * 500.0)], [-5.0], 0.01);
    }
}

#[test]
fn a_tiny_survey_in_a_wide_dem_is_streamed_and_stays_within_the_error_bounds_of_its_overview() {
    let samples = Samples::new();
    let hills = |position: DVec2| plain(position) + 80.0 * ((position.y - MIDDLE.y) / 700.0).sin();
    samples.write_surface("coarse.tif", UTM, [452_000.0, 5_197_000.0, 552_000.0, 5_207_000.0], 100, hills);
    let centres = [MIDDLE, MIDDLE + DVec2::X * 30_000.0];
    samples.write_survey("a.tif", centres[0], 0.1);
    samples.write_survey("b.tif", centres[1], 0.5);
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
    // The coarse DEM has a sea at zero, which must not make the fine one's zeros pass for ground.
    samples.write_surface(
        "coarse.tif",
        UTM,
        GROUND,
        20,
        |position| if position.x < 500_600.0 { 0.0 } else { plain(position) },
    );
    for void in [f64::NAN, -999.0, 0.0] {
        let height_m = |position: DVec2| if position.distance(MIDDLE) < 100.0 { void } else { plain(position) + 3.0 };
        samples.write_surface("fine.tif", UTM, square_around(MIDDLE, 400.0), 40, height_m);
        let dem = samples.open_dem(&["coarse.tif", "fine.tif"]);
        assert_near([0.0, 250.0].map(|east| rise_m(&dem, MIDDLE + DVec2::X * east)), [0.0, 3.0], 1e-3);
    }
}

#[test]
fn a_survey_of_level_ground_is_terrain_although_the_coarse_dem_is_some_metres_off() {
    let samples = Samples::new();
    samples.write_surface("a.tif", UTM, GROUND, 40, |position| plain(position) + 9.0);
    samples.write_survey("b.tif", MIDDLE, 1.0);
    assert_eq!(samples.choose_terrain(&["a.tif", "b.tif"]).tiles.len(), 2);
}

#[test]
fn a_lidar_survey_near_sea_level_is_terrain_although_the_coarse_dem_has_treetops() {
    let samples = Samples::new();
    samples.write_surface("srtm.tif", UTM, GROUND, 40, |_| 7.0);
    samples.write_surface("lidar.tif", UTM, square_around(MIDDLE, 20.0), 40, |_| 1.0);
    assert_eq!(samples.choose_terrain(&["srtm.tif", "lidar.tif"]).tiles.len(), 2);
}
