//! Tests netCDF grids whose cells are unevenly spaced or curvilinear.

use drape_data::Frame;
use drape_gdal::{Contents, DemOptions, Draped, Proj, read_dem, read_draped};
use glam::DVec2;

use super::height_at;
use crate::samples::*;

const COLUMNS: usize = 31;
const ROWS: usize = 23;

// The tags of netCDF's classic format.
const NC_DIMENSION: u32 = 10;
const NC_VARIABLE: u32 = 11;
const NC_ATTRIBUTE: u32 = 12;
const NC_CHAR: u32 = 2;
const NC_DOUBLE: u32 = 6;

/// An array of a netCDF file. Dimension 0 is called `y` and dimension 1 `x`.
struct Variable {
    name: &'static str,
    dimensions: &'static [u32],
    unit: &'static str,
    values: Vec<f64>,
}

/// Encodes `variables` in netCDF's classic format. GDAL cannot write uneven coordinates through its raster API.
fn netcdf(variables: &[Variable]) -> Vec<u8> {
    let numbers = |numbers: &[u32]| numbers.iter().flat_map(|number| number.to_be_bytes()).collect::<Vec<u8>>();
    let text = |text: &str| {
        [numbers(&[text.len() as u32]), text.into(), vec![0; text.len().next_multiple_of(4) - text.len()]].concat()
    };
    let header = |mut offset: u32| {
        let mut parts = vec![b"CDF\x01".to_vec(), numbers(&[0, NC_DIMENSION, 2])];
        parts.extend([text("y"), numbers(&[ROWS as u32]), text("x"), numbers(&[COLUMNS as u32])]);
        parts.push(numbers(&[0, 0, NC_VARIABLE, variables.len() as u32]));
        for Variable { name, dimensions, unit, values } in variables {
            let length = 8 * values.len() as u32;
            parts.extend([text(name), numbers(&[dimensions.len() as u32]), numbers(dimensions)]);
            parts.extend([numbers(&[NC_ATTRIBUTE, 1]), text("units"), numbers(&[NC_CHAR]), text(unit)]);
            parts.push(numbers(&[NC_DOUBLE, length, offset]));
            offset += length;
        }
        parts.concat()
    };
    let data = variables.iter().flat_map(|variable| &variable.values).flat_map(|value| value.to_be_bytes());
    // The header holds the offsets of the data that follows it, so it is built once to find its length.
    header(header(0).len() as u32).into_iter().chain(data).collect()
}

/// The height of a tilted plane, on which any error in position shows as an error in height.
fn height_m(degrees: DVec2) -> f64 {
    1000.0 + 30.0 * ((degrees.x + 90.0).rem_euclid(360.0) - 100.0) + 100.0 * (degrees.y - 53.0)
}

/// The longitude and latitude of every cell. `position` gets the fractions of the way through the columns and the rows.
fn cell_positions(position: impl Fn(f64, f64) -> DVec2) -> Vec<DVec2> {
    let fraction = |index: usize, count: usize| index as f64 / (count - 1) as f64;
    (0..ROWS * COLUMNS)
        .map(|cell| position(fraction(cell % COLUMNS, COLUMNS), fraction(cell / COLUMNS, ROWS)))
        .collect()
}

/// The variable that has [`height_m`] at each of `positions`.
fn elevation(positions: &[DVec2]) -> Variable {
    Variable {
        name: "elevation",
        dimensions: &[0, 1],
        unit: "m",
        values: positions.iter().copied().map(height_m).collect(),
    }
}

impl Samples {
    /// Asserts that `grid.nc` has the right values at some longitudes and latitudes, both as a DEM and as a draped grid.
    fn assert_in_place(&self, probes: &[[f64; 2]], case: &str) {
        let dem = self.open_dem(&["grid.nc"]);
        let frame = Frame::centred_on(Some(crs("4326")), probes[0].into());
        let part = Contents::of(&self.path("grid.nc")).unwrap().parts.remove(0);
        let Draped::Grid(grid) = read_draped(&part, None, &frame, None).unwrap() else { panic!("{case} is an image") };
        for probe in probes.iter().copied().map(DVec2::from) {
            let error_m = height_at(&dem, probe) - height_m(probe);
            assert!(error_m.abs() < 1.0, "{case}: {error_m} m off at {probe}");
            let cell = (frame.place(probe) - grid.bounds.min) / grid.bounds.size() * grid.values.size.as_dvec2();
            // A draped grid takes the value of the nearest cell, so its error is larger.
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
    for (case, positions) in [
        ("rows", cell_positions(|u, v| DVec2::new(20.0 * u, mercator(v)))),
        ("rows from the north", cell_positions(|u, v| DVec2::new(20.0 * u, 45.0 + 15.0 * stretched(1.0 - v)))),
        ("columns", cell_positions(|u, v| DVec2::new(20.0 * stretched(u), 45.0 + 15.0 * v))),
        ("columns from the east", cell_positions(|u, v| DVec2::new(20.0 * stretched(1.0 - u), mercator(v)))),
        ("across 360°", cell_positions(|u, v| DVec2::new((355.0 + 25.0 * stretched(u)) % 360.0, mercator(v)))),
        ("transposed", cell_positions(|u, v| DVec2::new(20.0 * v, mercator(u)))),
    ] {
        let [across, down] = if case == "transposed" { [1, 0] } else { [0, 1] };
        let units = ["degrees_east", "degrees_north"];
        let x = positions[..COLUMNS].iter().map(|position| position[across]).collect();
        let y = positions.iter().step_by(COLUMNS).map(|position| position[down]).collect();
        let x = Variable { name: "x", dimensions: &[1], unit: units[across], values: x };
        let y = Variable { name: "y", dimensions: &[0], unit: units[down], values: y };
        samples.put("grid.nc", netcdf(&[y, x, elevation(&positions)]));
        samples.assert_in_place(&[[10.0, 53.0], [2.0, 47.0], [18.0, 58.5]], case);
    }
}

#[test]
fn curvilinear_cells_lie_in_their_places_even_across_the_antimeridian() {
    let samples = Samples::new();
    for centre in [10.0, 180.0] {
        let positions = cell_positions(|u, v| {
            let longitude = centre - 8.0 + 12.0 * u + 3.0 * v + 2.0 * v * v;
            DVec2::new((longitude + 180.0) % 360.0 - 180.0, 50.0 + 8.0 * v - 3.0 * u + u * u)
        });
        let [longitudes, latitudes] =
            [("lon", "degrees_east", 0), ("lat", "degrees_north", 1)].map(|(name, unit, axis)| Variable {
                name,
                dimensions: &[0, 1],
                unit,
                values: positions.iter().map(|position| position[axis]).collect(),
            });
        samples.put("grid.nc", netcdf(&[longitudes, latitudes, elevation(&positions)]));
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
