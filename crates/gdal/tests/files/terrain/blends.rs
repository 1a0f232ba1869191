//! Tests that voids are found after resampling has blended them into the ground, and that real landforms are kept.

use drape_data::{Dem, Grid};
use gdal::Metadata;
use gdal::raster::ResampleAlg::{self, Average, Bilinear, Cubic, CubicSpline, Lanczos};
use glam::{UVec2, Vec2};

use crate::rasters::{GROUND, UTM};
use crate::samples::Samples;

/// The number of cells along each side of a DEM before it is resampled.
const SIDE: u32 = 64;

/// The height of a smooth hill in the middle of the grid, from 800 m to 1,500 m.
fn hill(x: i32, y: i32) -> f32 {
    800.0 + 700.0 * (-(Vec2::new(x as f32, y as f32) / 32.0 - 1.0).length_squared() * 3.0).exp()
}

impl Samples {
    /// Resamples a grid of [`SIDE`] cells a side to `side` cells, as a program that knows nothing of voids would.
    fn resampled(&self, method: ResampleAlg, side: u32, height_m: impl Fn(i32, i32) -> f32 + Sync) -> Grid<f32> {
        let original = self.write_grid("original.tif", UTM, GROUND, &Grid::from_fn(UVec2::splat(SIDE), height_m));
        let [from, to] = [SIDE, side].map(|side| (side as usize, side as usize));
        let values = original.rasterband(1).unwrap().read_as((0, 0), from, to, Some(method)).unwrap();
        Grid { size: UVec2::splat(side), values: values.into_shape_and_vec().1 }
    }

    /// Writes `heights` to a file without a no-data value, and reads that as a DEM.
    fn dem_of(&self, heights: &Grid<f32>) -> Dem {
        self.write_grid("dem.tif", UTM, GROUND, heights);
        self.open_dem(&["dem.tif"])
    }
}

/// Returns the largest error among the cells that are not voids, and the fraction of cells that are voids.
fn error_and_void_fraction(dem: &Dem, truth: &Grid<f32>) -> (f32, f32) {
    let is_void = |x: i32, y: i32| dem.voids.as_ref().is_some_and(|voids| voids.at(x + 1, y + 1));
    let error = |x, y| if is_void(x, y) { f32::NAN } else { (dem.overview.at(x + 1, y + 1) - truth.at(x, y)).abs() };
    let errors = Grid::from_fn(truth.size, error);
    (errors.range()[1], errors.values.iter().filter(|error| error.is_nan()).count() as f32 / errors.values.len() as f32)
}

#[test]
fn a_blended_void_leaves_no_pit_or_spike_under_any_kernel_scale_or_marker() {
    let samples = Samples::new();
    for method in [Bilinear, Cubic, CubicSpline, Average, Lanczos] {
        for side in [41, 83, 200] {
            let truth = samples.resampled(method, side, hill);
            for marker in [-9999.0, -32768.0, -3.4e38, -999.0, 9999.0, 32767.0] {
                let height_m = |x, y| if (36..49).contains(&x) && (12..24).contains(&y) { marker } else { hill(x, y) };
                let (error_m, void_fraction) =
                    error_and_void_fraction(&samples.dem_of(&samples.resampled(method, side, height_m)), &truth);
                assert!(
                    error_m < 15.0 && void_fraction < 0.2,
                    "{method:?}, {side}, {marker}: {error_m} m off, {void_fraction} void"
                );
            }
        }
    }
}

#[test]
fn tiny_voids_and_voids_along_the_edge_leave_no_pit() {
    let samples = Samples::new();
    let speck = |x: i32, y: i32| (x, y) == (20, 41);
    let diagonal_line = |x: i32, y: i32| (15..45).contains(&x) && y == x / 2 + 5;
    let edge = |x: i32, _: i32| x == 0;
    let corner = |x: i32, y: i32| x + y < 20;
    for (shape, is_void) in
        [&speck as &(dyn Fn(i32, i32) -> bool + Sync), &diagonal_line, &edge, &corner].into_iter().enumerate()
    {
        for (method, side) in [(Bilinear, 83), (Cubic, 57), (Lanczos, 150), (Average, 45)] {
            let blended = samples.resampled(method, side, |x, y| if is_void(x, y) { -9999.0 } else { hill(x, y) });
            let (error_m, void_fraction) =
                error_and_void_fraction(&samples.dem_of(&blended), &samples.resampled(method, side, hill));
            assert!(
                error_m < 15.0 && void_fraction < 0.2,
                "{shape}, {method:?}: {error_m} m off, {void_fraction} void"
            );
        }
    }
}

#[test]
fn real_cliffs_trenches_and_towers_stay_even_beside_a_blended_void() {
    let samples = Samples::new();
    let cliff = |x: i32, y: i32| hill(x, y) + if y > 45 { 1200.0 } else { 0.0 };
    let trench = |x: i32, y: i32| if (44..52).contains(&y) { x as f32 - 4000.0 } else { hill(x, y) };
    let slot = |x: i32, y: i32| hill(x, y) - if y == 48 { 600.0 } else { 0.0 };
    let tower = |x: i32, y: i32| if (x, y) == (20, 48) { 3000.0 } else { hill(x, y) };
    let deep = |x: i32, y: i32| -6000.0 - 4900.0 * (-((y - 48) as f32 / 9.0).powi(2)).exp() + x as f32;
    for (shape, ground) in
        [&cliff as &(dyn Fn(i32, i32) -> f32 + Sync), &trench, &slot, &tower, &deep].into_iter().enumerate()
    {
        for side in [SIDE, 83] {
            let truth = samples.resampled(Bilinear, side, ground);
            assert_eq!(error_and_void_fraction(&samples.dem_of(&truth), &truth), (0.0, 0.0), "{shape}, {side}");
        }
        let with_void = |x, y| if (20..30).contains(&x) && (10..18).contains(&y) { -32768.0 } else { ground(x, y) };
        let dem = samples.dem_of(&samples.resampled(Bilinear, 83, with_void));
        let (error_m, void_fraction) = error_and_void_fraction(&dem, &samples.resampled(Bilinear, 83, ground));
        let reaches_south = dem.voids.unwrap().values[85 * 40..].contains(&true);
        assert!(error_m < 15.0 && void_fraction > 0.0 && !reaches_south, "{shape}: {error_m} m off");
    }
}

#[test]
fn the_neighbours_of_a_void_that_was_never_resampled_are_kept() {
    let is_void = |x: i32, y: i32| (x, y) == (9, 9) || ((20..30).contains(&x) && (40..50).contains(&y));
    let cliff = |x: i32, y: i32| hill(x, y) + if y > 45 { 900.0 } else { 0.0 };
    for marker in [-32768.0, -999.0, 0.0] {
        let heights = Grid::from_fn(UVec2::splat(SIDE), |x, y| if is_void(x, y) { marker } else { cliff(x, y) });
        assert_eq!(
            error_and_void_fraction(&Samples::new().dem_of(&heights), &heights),
            (0.0, 101.0 / 4096.0),
            "{marker}"
        );
    }
}

#[test]
fn a_streamed_dem_has_the_same_voids_in_every_window() {
    let samples = Samples::new();
    let truth = samples.resampled(Cubic, 83, hill);
    let is_void = |x: i32, y: i32| (20..40).contains(&x) && (12..24).contains(&y);
    let patch = samples.resampled(Cubic, 83, |x, y| if is_void(x, y) { -9999.0 } else { hill(x, y) });
    // The void lies across the seam between two blocks of the search.
    let first = 4096 - 40;
    let heights = Grid::from_fn(UVec2::new(4200, 83), |x, y| patch.at(x - first, y));
    samples.write_grid("dem.tif", UTM, [300_000.0, 5_200_000.0, 510_000.0, 5_204_150.0], &heights);
    let dem = samples.open_dem(&["dem.tif"]);
    assert!(dem.stride > 1 && dem.range_m[0] > 790.0 && dem.range_m[1] < 1510.0, "{:?}", dem.range_m);
    for y in 0..83 {
        let row = dem.read(UVec2::new(first as u32 + 1, y + 1), 1, UVec2::new(83, 1)).unwrap();
        assert!((0..83).all(|x| row.at(x, 0).is_nan() || (row.at(x, 0) - truth.at(x, y as i32)).abs() < 15.0), "{y}");
    }
}

#[test]
fn a_funnel_with_a_rounded_tip_is_a_void() {
    let ground_m = |x, y| hill(x, y) + 1200.0;
    let height_m = |x: i32, y: i32| {
        let marker_weight = match (x - 20).pow(2) + (y - 40).pow(2) {
            0 => 0.998,
            1 => 0.985,
            2 => 0.85,
            4 => 0.4,
            5 => 0.25,
            8 => 0.05,
            _ => 0.0,
        };
        ground_m(x, y) + marker_weight * (-999.0 - ground_m(x, y))
    };
    let dem = Samples::new().dem_of(&Grid::from_fn(UVec2::splat(SIDE), height_m));
    let (error_m, void_fraction) = error_and_void_fraction(&dem, &Grid::from_fn(UVec2::splat(SIDE), ground_m));
    assert!(error_m < 15.0 && void_fraction < 0.05, "{error_m} m off, {void_fraction} void");
}

#[test]
fn a_streamed_dem_finds_a_marker_that_its_unit_makes_an_ordinary_height() {
    let samples = Samples::new();
    let height_dm = |x: i32, y: i32| if (101..104).contains(&x) && y > 2 { 9999.0 } else { 8500.0 + y as f32 };
    let bounds = [300_000.0, 5_200_000.0, 510_000.0, 5_200_400.0];
    let file = samples.write_grid("dem.tif", UTM, bounds, &Grid::from_fn(UVec2::new(4200, 8), height_dm));
    file.rasterband(1).unwrap().set_metadata_item("units", "dm", "").unwrap();
    drop(file);
    let dem = samples.open_dem(&["dem.tif"]);
    assert!(dem.stride > 1 && dem.range_m[1] < 851.0, "{:?}", dem.range_m);
}
