//! netCDF grids whose cells are unevenly spaced.

use drape_data::Frame;
use drape_gdal::{Contents, DemOptions, Draped, Proj, read_dem, read_draped};
use glam::DVec2;

use super::height_at;
use crate::samples::*;

const COLUMNS: usize = 31;
const ROWS: usize = 23;

/// An array of a netCDF file. Dimension 0 is called `y` and dimension 1 `x`.
struct Variable {
    name: &'static str,
    dimensions: &'static [u32],
    unit: &'static str,
    values: Vec<f64>,
}

/// A file in netCDF's classic format.
fn netcdf(variables: &[Variable]) -> Vec<u8> {
    let numbers = |numbers: &[u32]| numbers.iter().flat_map(|number| number.to_be_bytes()).collect::<Vec<u8>>();
    let text = |text: &str| {
        [numbers(&[text.len() as u32]), text.into(), vec![0; text.len().next_multiple_of(4) - text.len()]].concat()
    };
    let (dimension_list, variable_list, attribute_list, char_type, double_type) = (10, 11, 12, 2, 6);
    let header = |mut offset: u32| {
        let mut parts = vec![b"CDF\x01".to_vec(), numbers(&[0, dimension_list, 2])];
        parts.extend([text("y"), numbers(&[ROWS as u32]), text("x"), numbers(&[COLUMNS as u32])]);
        parts.push(numbers(&[0, 0, variable_list, variables.len() as u32]));
        for Variable { name, dimensions, unit, values } in variables {
            let length = 8 * values.len() as u32;
            parts.extend([text(name), numbers(&[dimensions.len() as u32]), numbers(dimensions)]);
            parts.extend([numbers(&[attribute_list, 1]), text("units"), numbers(&[char_type]), text(unit)]);
            parts.push(numbers(&[double_type, length, offset]));
            offset += length;
        }
        parts.concat()
    };
    let data = variables.iter().flat_map(|variable| &variable.values).flat_map(|value| value.to_be_bytes());
    header(header(0).len() as u32).into_iter().chain(data).collect()
}

/// A tilted plane, on which any misplacement shows.
fn height_m(degrees: DVec2) -> f64 {
    1000.0 + 30.0 * ((degrees.x + 90.0).rem_euclid(360.0) - 100.0) + 100.0 * (degrees.y - 53.0)
}

/// The longitude and latitude of each cell, from how far it is through the columns and the rows.
fn places(place: impl Fn(f64, f64) -> DVec2) -> Vec<DVec2> {
    let fraction = |index: usize, count: usize| index as f64 / (count - 1) as f64;
    (0..ROWS * COLUMNS).map(|cell| place(fraction(cell % COLUMNS, COLUMNS), fraction(cell / COLUMNS, ROWS))).collect()
}

fn elevation(places: &[DVec2]) -> Variable {
    Variable {
        name: "elevation",
        dimensions: &[0, 1],
        unit: "m",
        values: places.iter().copied().map(height_m).collect(),
    }
}

impl Samples {
    /// Checks `grid.nc` as a DEM and as a draped grid, at some longitudes and latitudes.
    fn assert_in_place(&self, probes: &[[f64; 2]], case: &str) {
        let dem = self.open_dem(&["grid.nc"]);
        let frame = Frame::centred_on(Some(crs("4326")), probes[0].into());
        let part = Contents::of(&self.path("grid.nc")).unwrap().parts.remove(0);
        let Draped::Grid(grid) = read_draped(&part, None, &frame, None).unwrap() else { panic!("{case} is an image") };
        for probe in probes.iter().copied().map(DVec2::from) {
            let error_m = height_at(&dem, probe) - height_m(probe);
            assert!(error_m.abs() < 1.0, "{case}: {error_m} m off at {probe}");
            let cell = (frame.place(probe) - grid.bounds.min) / grid.bounds.size() * grid.values.size.as_dvec2();
            // It has the value of the nearest cell.
            let error_m = f64::from(grid.values.at(cell.x as i32, cell.y as i32)) - height_m(probe);
            assert!(error_m.abs() < 70.0, "{case}: draped {error_m} off at {probe}");
        }
    }
}

#[test]
fn uneven_rows_and_columns_lie_in_their_places_in_any_direction() {
    let samples = Samples::new();
    let mercator = |fraction: f64| (0.88 + 0.44 * fraction).sinh().atan().to_degrees();
    let stretched = |fraction: f64| 0.3 * fraction + 0.7 * fraction * fraction;
    for (case, places) in [
        ("rows", places(|u, v| DVec2::new(20.0 * u, mercator(v)))),
        ("rows from the north", places(|u, v| DVec2::new(20.0 * u, 45.0 + 15.0 * stretched(1.0 - v)))),
        ("columns", places(|u, v| DVec2::new(20.0 * stretched(u), 45.0 + 15.0 * v))),
        ("columns from the east", places(|u, v| DVec2::new(20.0 * stretched(1.0 - u), mercator(v)))),
        ("across 360°", places(|u, v| DVec2::new((355.0 + 25.0 * stretched(u)) % 360.0, mercator(v)))),
        ("transposed", places(|u, v| DVec2::new(20.0 * v, mercator(u)))),
    ] {
        let [across, down] = if case == "transposed" { [1, 0] } else { [0, 1] };
        let units = ["degrees_east", "degrees_north"];
        let x = places[..COLUMNS].iter().map(|place| place[across]).collect();
        let y = places.iter().step_by(COLUMNS).map(|place| place[down]).collect();
        let x = Variable { name: "x", dimensions: &[1], unit: units[across], values: x };
        let y = Variable { name: "y", dimensions: &[0], unit: units[down], values: y };
        samples.put("grid.nc", netcdf(&[y, x, elevation(&places)]));
        samples.assert_in_place(&[[10.0, 53.0], [2.0, 47.0], [18.0, 58.5]], case);
    }
}

#[test]
fn so_do_cells_that_each_have_a_longitude_and_a_latitude() {
    let samples = Samples::new();
    for centre in [10.0, 180.0] {
        let places = places(|u, v| {
            let longitude = centre - 8.0 + 12.0 * u + 3.0 * v + 2.0 * v * v;
            DVec2::new((longitude + 180.0) % 360.0 - 180.0, 50.0 + 8.0 * v - 3.0 * u + u * u)
        });
        let [longitudes, latitudes] =
            [("lon", "degrees_east", 0), ("lat", "degrees_north", 1)].map(|(name, unit, axis)| Variable {
                name,
                dimensions: &[0, 1],
                unit,
                values: places.iter().map(|place| place[axis]).collect(),
            });
        samples.put("grid.nc", netcdf(&[longitudes, latitudes, elevation(&places)]));
        samples.assert_in_place(&[[centre, 53.0], [centre - 5.0, 51.0], [centre + 5.0, 55.0]], &centre.to_string());
    }
}

#[test]
fn uneven_axes_in_metres_take_the_users_crs_and_disordered_ones_are_refused() {
    let samples = Samples::new();
    let write = |eastings: Vec<f64>| {
        let heights = (0..ROWS).flat_map(|_| eastings.iter().map(|easting| easting - 500_000.0)).collect();
        let northings = (0..ROWS).map(|row| 5_200_000.0 + 40.0 * row as f64).collect();
        let variables = [
            Variable { name: "elevation", dimensions: &[0, 1], unit: "dm", values: heights },
            Variable { name: "y", dimensions: &[0], unit: "m", values: northings },
            Variable { name: "x", dimensions: &[1], unit: "m", values: eastings },
        ];
        samples.put("grid.nc", netcdf(&variables));
        read_dem(&[samples.path("grid.nc")], &DemOptions { crs: Some(crs("32632")), height_unit: None })
    };
    let mut eastings: Vec<f64> = (0..COLUMNS).map(|column| 500_000.0 + (column * (column + 20)) as f64).collect();
    let dem = write(eastings.clone()).unwrap();
    assert!(dem.frame.crs.as_ref().unwrap().is_same(&crs("32632")));
    assert_near([height_at(&dem, DVec2::new(500_700.0, 5_200_400.0))], [70.0], 0.01);
    eastings.swap(3, 20);
    assert_mentions(&write(eastings).err().unwrap().cause, &["out of order"]);
}
