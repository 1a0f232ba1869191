//! Reads the arrays of coordinates that netCDF, HDF5 and Zarr files keep beside a grid.
//!
//! GDAL's raster drivers reduce those to an even transform, or to none. Its multidimensional API gives them whole.

use std::path::{Path, PathBuf};

use drape_data::{Grid, unit_in_metres};
use gdal::cpl::CslStringList;
use gdal::raster::{Group, MDArray};
use gdal::{Dataset, GdalOpenFlags, Metadata};
use glam::{DVec2, UVec2};

use crate::address::Subdataset;
use crate::library::{self, quietly};

/// The coordinates of a grid's columns, or of its rows.
pub(super) struct Axis {
    /// Of the centres of the cells, in the file's order.
    pub values: Vec<f64>,
    /// How far they may be off for having been stored as `f32`.
    pub rounding: f64,
    /// The length of their unit, if that is a length.
    pub unit_m: Option<f64>,
    /// Whether they are longitudes or latitudes.
    pub is_angular: bool,
    /// Whether they are eastings or longitudes, by their unit or name.
    pub is_eastward: bool,
}

/// Where the cells of a grid lie, in the order in which the file stores them.
#[derive(Default)]
pub(super) struct Coordinates {
    /// Those of the columns and of the rows, if both have any.
    pub axes: Option<[Axis; 2]>,
    /// The longitude and latitude of each cell, if the file gives them. They are NaN where it has none.
    pub degrees: Option<Grid<DVec2>>,
}

/// 0 if an array holds longitudes, and 1 if it holds latitudes.
fn geographic_axis(name: &str, array: &MDArray) -> Option<usize> {
    const NAMES: [[&str; 4]; 2] = [["lon", "long", "longitude", "xlong"], ["lat", "lats", "latitude", "xlat"]];
    let unit = array.unit().to_lowercase().replace("degrees", "degree").replace(['_', ' '], "");
    let name = name.to_lowercase();
    let by_unit = ["degreee", "degreen"].iter().position(|start| unit.starts_with(start));
    let by_name = NAMES.iter().position(|names| name.split('_').any(|word| names.contains(&word)));
    by_unit.or(if unit.is_empty() || unit == "degree" { by_name } else { None })
}

/// The names and sizes of an array's dimensions.
fn shape(array: &MDArray) -> Option<Vec<(String, usize)>> {
    Some(array.dimensions().ok()?.iter().map(|dimension| (dimension.name(), dimension.size())).collect())
}

/// The values of an array along its last `rank` dimensions, at the start of any others. NaN stands for no value.
fn read(array: &MDArray, rank: usize) -> Option<Vec<f64>> {
    let mut counts: Vec<usize> = shape(array)?.into_iter().map(|(_, size)| size).collect();
    let outer = counts.len().checked_sub(rank)?;
    counts[..outer].fill(1);
    let number = |name: &str| Some(array.attribute(name).ok()?.read_as_f64());
    let scale = number("scale_factor").unwrap_or(1.0);
    let offset = number("add_offset").unwrap_or(0.0);
    // Zarr often has a fill value of zero, which is a coordinate like any other.
    let no_data = array.no_data_value_as_double().filter(|&value| value != 0.0);
    let values: Vec<f64> = array.read_as(vec![0; counts.len()], counts).ok()?;
    Some(
        values
            .into_iter()
            .map(|value| if Some(value) == no_data { f64::NAN } else { value * scale + offset })
            .collect(),
    )
}

fn read_axis(group: &Group, (name, size): &(String, usize)) -> Option<Axis> {
    let array = group.open_md_array(name, CslStringList::new()).ok()?;
    if *size < 2 || array.num_dimensions() != 1 || array.num_elements() != *size as u64 {
        return None;
    }
    let values = read(&array, 1)?;
    let is_single_precision = array.datatype().numeric_datatype() == gdal_sys::GDALDataType::GDT_Float32;
    let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let geographic = geographic_axis(name, &array);
    Some(Axis {
        values,
        rounding: if is_single_precision { 2.0 * f64::from(f32::EPSILON) * largest } else { 0.0 },
        unit_m: unit_in_metres(&array.unit()),
        is_angular: geographic.is_some(),
        is_eastward: geographic.map_or(["x", "easting"].contains(&name.to_lowercase().as_str()), |axis| axis == 0),
    })
}

/// The arrays of longitudes and latitudes that have the rows and columns of `variable`. Those that it names come first.
fn read_degrees(group: &Group, variable: &MDArray, plane: &[(String, usize)]) -> Option<Grid<DVec2>> {
    let named = variable.attribute("coordinates").map(|names| names.read_as_string()).unwrap_or_default();
    let mut names: Vec<String> = named.split_whitespace().map(str::to_owned).collect();
    names.extend(group.array_names(CslStringList::new()));
    let read_matching = |axis: usize| {
        names.iter().find_map(|name| {
            let array = group.open_md_array(name, CslStringList::new()).ok()?;
            if geographic_axis(name, &array) == Some(axis) && shape(&array)?.ends_with(plane) {
                read(&array, 2)
            } else {
                None
            }
        })
    };
    let place = |(longitude, latitude): (f64, f64)| {
        if longitude.abs() <= 720.0 && latitude.abs() <= 90.0 { DVec2::new(longitude, latitude) } else { DVec2::NAN }
    };
    let values = read_matching(0)?.into_iter().zip(read_matching(1)?).map(place).collect();
    Some(Grid { size: UVec2::new(plane[1].1 as u32, plane[0].1 as u32), values })
}

impl Coordinates {
    /// Those of the grid that `dataset` was opened from. Arrays of degrees are read only if it `needs_degrees`.
    pub fn of(address: &Path, dataset: &Dataset, needs_degrees: bool) -> Self {
        if !["netCDF", "HDF5Image", "Zarr"].contains(&dataset.driver().short_name().as_str()) {
            return Self::default();
        }
        let (file, variable): (PathBuf, _) = match Subdataset::parse(address) {
            Some(subdataset) => (subdataset.file, Some(subdataset.name)),
            None => {
                (address.into(), dataset.rasterband(1).ok().and_then(|band| band.metadata_item("NETCDF_VARNAME", "")))
            }
        };
        let read_file = || {
            let file = library::open(&file, GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER).ok()?;
            let root = file.root_group().ok()?;
            let steps: Vec<&str> =
                variable.iter().flat_map(|path| path.split('/')).filter(|step| !step.is_empty()).collect();
            Self::in_group(&root, &steps, dataset.raster_size(), needs_degrees)
        };
        quietly(read_file).unwrap_or_default()
    }

    /// Those of the variable at `path` below `group`. With no path, it is the first that has the raster's size.
    fn in_group(group: &Group, path: &[&str], (width, height): (usize, usize), needs_degrees: bool) -> Option<Self> {
        let names = match path {
            [] => group.array_names(CslStringList::new()),
            [name] => vec![(*name).to_owned()],
            [inner, rest @ ..] => {
                return Self::in_group(
                    &group.open_group(inner, CslStringList::new()).ok()?,
                    rest,
                    (width, height),
                    needs_degrees,
                );
            }
        };
        names.iter().find_map(|name| {
            let variable = group.open_md_array(name, CslStringList::new()).ok()?;
            let dimensions = shape(&variable)?;
            let plane @ [rows, columns] = dimensions.last_chunk()?;
            if (columns.1, rows.1) != (width, height) {
                return None;
            }
            let axes = read_axis(group, columns).zip(read_axis(group, rows)).map(<[Axis; 2]>::from);
            let has_angular_axes = axes.iter().flatten().any(|axis| axis.is_angular);
            let degrees = if needs_degrees && !has_angular_axes { read_degrees(group, &variable, plane) } else { None };
            Some(Self { axes, degrees })
        })
    }
}
