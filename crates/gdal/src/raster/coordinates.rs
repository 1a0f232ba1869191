//! Reads the arrays of coordinates that netCDF, HDF5 and Zarr files keep beside a grid.
//!
//! GDAL's raster drivers reduce those arrays to an affine transform, or to nothing. Its multidimensional API gives them
//! in full.

use std::path::Path;

use drape_data::{Grid, unit_in_metres};
use gdal::cpl::CslStringList;
use gdal::raster::{Group, MDArray};
use gdal::{Dataset, GdalOpenFlags, Metadata};
use glam::{DVec2, UVec2};

use crate::address::Subdataset;
use crate::dataset;
use crate::library::quietly;

/// The coordinates of a grid's columns, or of its rows.
pub(super) struct Axis {
    /// The coordinate of each cell's centre, in the file's order. There are at least two.
    pub values: Vec<f64>,
    /// The error that the values may have from being stored as `f32`.
    pub rounding_error: f64,
    /// The length of the values' unit, if that is a length.
    pub unit_m: Option<f64>,
    /// Whether the values are longitudes or latitudes.
    pub is_angular: bool,
    /// Whether the values are eastings or longitudes, going by their unit or name.
    pub is_eastward: bool,
}

impl Axis {
    /// Whether a linear transform puts every cell within a twentieth of a cell of its true position.
    pub fn is_even(&self) -> bool {
        let first = self.values[0];
        let last_index = self.values.len() - 1;
        let step = (self.values[last_index] - first) / last_index as f64;
        let tolerance = 0.05 * step.abs() + self.rounding_error;
        self.values.iter().zip(0..).all(|(value, index)| (value - first - step * f64::from(index)).abs() <= tolerance)
    }
}

/// The positions of a grid's cells, in the order in which the file stores them.
#[derive(Default)]
pub(super) struct Coordinates {
    /// The coordinates of the columns and of the rows, if the file has both.
    pub axes: Option<[Axis; 2]>,
    /// The longitude and latitude of every cell, if the file has them. They are NaN for a cell that has no position.
    pub degrees: Option<Grid<DVec2>>,
}

impl Coordinates {
    /// Reads the coordinates of `raster`, which was opened from `address`. They are empty for other formats.
    ///
    /// The arrays of degrees are as large as the grid, so they are read only if `needs_degrees` is set.
    pub fn of(address: &Path, raster: &Dataset, needs_degrees: bool) -> Self {
        if !["netCDF", "HDF5Image", "Zarr"].contains(&raster.driver().short_name().as_str()) {
            return Self::default();
        }
        let (file, variable) = match Subdataset::parse(address) {
            Some(subdataset) => (subdataset.file, subdataset.name),
            None => {
                let variable = raster.rasterband(1).ok().and_then(|band| band.metadata_item("NETCDF_VARNAME", ""));
                (address.to_owned(), variable.unwrap_or_default())
            }
        };
        let path: Vec<&str> = variable.split('/').filter(|name| !name.is_empty()).collect();
        let read = || {
            let file = dataset::open(&file, GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER).ok()?;
            Self::in_group(&file.root_group().ok()?, &path, raster.raster_size(), needs_degrees)
        };
        quietly(read).unwrap_or_default()
    }

    /// Reads the coordinates of the variable at `path` below `group`. If `path` is empty, the variable is the first whose
    /// width and height are `size`.
    fn in_group(group: &Group, path: &[&str], size: (usize, usize), needs_degrees: bool) -> Option<Self> {
        let candidates = match path {
            [] => group.array_names(CslStringList::new()),
            [name] => vec![(*name).to_owned()],
            [child, rest @ ..] => {
                let child = group.open_group(child, CslStringList::new()).ok()?;
                return Self::in_group(&child, rest, size, needs_degrees);
            }
        };
        candidates.iter().find_map(|name| {
            let variable = group.open_md_array(name, CslStringList::new()).ok()?;
            let dimensions = dimensions_of(&variable)?;
            let plane @ [rows, columns] = dimensions.last_chunk()?;
            if (columns.size, rows.size) != size {
                return None;
            }
            let axes = read_axis(group, columns).zip(read_axis(group, rows)).map(<[Axis; 2]>::from);
            let has_angular_axes = axes.iter().flatten().any(|axis| axis.is_angular);
            let degrees = if needs_degrees && !has_angular_axes { read_degrees(group, &variable, plane) } else { None };
            Some(Self { axes, degrees })
        })
    }
}

#[derive(PartialEq)]
struct Dimension {
    name: String,
    size: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Angle {
    Longitude,
    Latitude,
}

/// Whether `array` holds longitudes or latitudes. Its unit decides, or its name if the unit gives no direction.
fn angle_in(name: &str, array: &MDArray) -> Option<Angle> {
    // CF allows `degrees_east`, `degree_E`, `degreesE` and so on.
    let unit = array.unit().to_lowercase().replace("degrees", "degree").replace(['_', ' '], "");
    let name = name.to_lowercase();
    let is_named =
        |names: [&str; 4]| (unit.is_empty() || unit == "degree") && name.split('_').any(|word| names.contains(&word));
    if unit.starts_with("degreee") || is_named(["lon", "long", "longitude", "xlong"]) {
        Some(Angle::Longitude)
    } else if unit.starts_with("degreen") || is_named(["lat", "lats", "latitude", "xlat"]) {
        Some(Angle::Latitude)
    } else {
        None
    }
}

fn dimensions_of(array: &MDArray) -> Option<Vec<Dimension>> {
    let dimensions = array.dimensions().ok()?;
    Some(dimensions.iter().map(|dimension| Dimension { name: dimension.name(), size: dimension.size() }).collect())
}

/// Reads the last `rank` dimensions of an array, at index zero of any others. Missing values become NaN.
fn read_values(array: &MDArray, rank: usize) -> Option<Vec<f64>> {
    let mut counts: Vec<usize> = dimensions_of(array)?.iter().map(|dimension| dimension.size).collect();
    let outer_rank = counts.len().checked_sub(rank)?;
    counts[..outer_rank].fill(1);

    let attribute = |name: &str| Some(array.attribute(name).ok()?.read_as_f64());
    let scale = attribute("scale_factor").unwrap_or(1.0);
    let offset = attribute("add_offset").unwrap_or(0.0);
    // Zarr often has a fill value of zero, which is also a valid coordinate.
    let no_data = array.no_data_value_as_double().filter(|&value| value != 0.0);
    let mut values: Vec<f64> = array.read_as(vec![0; counts.len()], counts).ok()?;
    for value in &mut values {
        *value = if Some(*value) == no_data { f64::NAN } else { *value * scale + offset };
    }
    Some(values)
}

/// Reads the coordinate variable of a dimension, which by convention has the dimension's name.
fn read_axis(group: &Group, Dimension { name, size }: &Dimension) -> Option<Axis> {
    let array = group.open_md_array(name, CslStringList::new()).ok()?;
    if *size < 2 || array.num_dimensions() != 1 || array.num_elements() != *size as u64 {
        return None;
    }
    let values = read_values(&array, 1)?;
    let is_single_precision = array.datatype().numeric_datatype() == gdal_sys::GDALDataType::GDT_Float32;
    let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let angle = angle_in(name, &array);
    Some(Axis {
        values,
        rounding_error: if is_single_precision { 2.0 * f64::from(f32::EPSILON) * largest } else { 0.0 },
        unit_m: unit_in_metres(&array.unit()),
        is_angular: angle.is_some(),
        is_eastward: match angle {
            Some(angle) => angle == Angle::Longitude,
            None => ["x", "easting"].contains(&name.to_lowercase().as_str()),
        },
    })
}

/// Reads the two-dimensional arrays of longitudes and latitudes that have the rows and columns in `plane`.
///
/// The arrays that `variable` lists in its `coordinates` attribute are preferred to the group's others.
fn read_degrees(group: &Group, variable: &MDArray, plane: &[Dimension; 2]) -> Option<Grid<DVec2>> {
    let listed = variable.attribute("coordinates").map(|names| names.read_as_string()).unwrap_or_default();
    let mut names: Vec<String> = listed.split_whitespace().map(str::to_owned).collect();
    names.extend(group.array_names(CslStringList::new()));
    let read_angles = |angle: Angle| {
        names.iter().find_map(|name| {
            let array = group.open_md_array(name, CslStringList::new()).ok()?;
            let matches = angle_in(name, &array) == Some(angle) && dimensions_of(&array)?.ends_with(plane);
            if matches { read_values(&array, 2) } else { None }
        })
    };
    let longitudes = read_angles(Angle::Longitude)?;
    let latitudes = read_angles(Angle::Latitude)?;
    let position = |(longitude, latitude): (f64, f64)| {
        if longitude.abs() <= 720.0 && latitude.abs() <= 90.0 { DVec2::new(longitude, latitude) } else { DVec2::NAN }
    };
    let [rows, columns] = plane;
    Some(Grid {
        size: UVec2::new(columns.size as u32, rows.size as u32),
        values: longitudes.into_iter().zip(latitudes).map(position).collect(),
    })
}
