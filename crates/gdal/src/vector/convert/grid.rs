//! The integer grids on which MapInfo files and File Geodatabases store coordinates.
//!
//! By default such a grid spans the world, and so moves vertices by up to centimetres. Here a map keeps the grid of its
//! source, or else gets the finest grid that leaves it room to grow.

use std::path::Path;

use drape_data::{Crs, xml};
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;
use glam::DVec2;

use crate::address;
use crate::address::extension;
use crate::crs::Proj;
use crate::library::quietly;
use crate::vector::changes::WorkingCopy;
use crate::vector::database::query;
use crate::vector::ogr::{MIN_MEASURE, Row, bounds_of};
use crate::vector::read::Source;

/// A MapInfo grid reaches this many steps to either side of its origin.
const MAPINFO_STEPS: f64 = 1e9;
/// Where the header of a `.map` file has its scales and displacements, for X and for Y.
const MAPINFO_GRID_OFFSET: usize = 0x170;
/// A geodatabase's grid has at most about 2⁵² steps, since an `f64` counts that many exactly. This is the exponent.
const GEODATABASE_BITS: i32 = 52;
/// The parameters of a geodatabase's grid. They have the same names in its XML and in GDAL's options.
const GEODATABASE_PARAMETERS: [&str; 10] = [
    "XOrigin",
    "YOrigin",
    "XYScale",
    "ZOrigin",
    "ZScale",
    "MOrigin",
    "MScale",
    "XYTolerance",
    "ZTolerance",
    "MTolerance",
];

/// The positions that a file can store: whole multiples of `step` from `origin`.
#[derive(Clone)]
pub(super) struct Grid {
    /// The file extension of the format: `tab` or `gdb`.
    format: &'static str,
    origin: DVec2,
    step: DVec2,
    /// The area that the grid covers.
    extent: Bounds,
    /// The steps of Z and of M.
    zm_steps: [f64; 2],
    /// The layer creation options that make GDAL use this grid.
    pub layer_options: Vec<String>,
}

impl Grid {
    /// The grid that `layer` is stored on, if it is still in the CRS of its source.
    pub fn for_source(source: &Source, layer: &WorkingCopy) -> Option<Self> {
        let stored = source.dataset.layer(layer.index).ok()?;
        if stored.spatial_ref().as_ref().and_then(Crs::of).is_some_and(|crs| Some(crs) != layer.crs) {
            return None;
        }
        quietly(|| match source.driver_name().as_str() {
            "MapInfo File" if extension(&source.address) == "tab" => Self::read_mapinfo(&source.address),
            "OpenFileGDB" => Self::read_geodatabase(source, &stored.name()),
            _ => None,
        })
    }

    fn read_mapinfo(path: &Path) -> Option<Self> {
        let map = address::sidecar(path, "map")?;
        let pair = |index: usize| {
            let number = |position: usize| {
                Some(f64::from_le_bytes(*map.get(MAPINFO_GRID_OFFSET + 8 * position..)?.first_chunk()?))
            };
            Some(DVec2::new(number(2 * index)?, number(2 * index + 1)?))
        };
        let scale = pair(0)?;
        let displacement = pair(1)?;
        let is_valid = scale.is_finite() && displacement.is_finite() && scale.min_element() > 0.0;
        is_valid.then(|| Self::mapinfo(-displacement / scale, 1.0 / scale))
    }

    fn read_geodatabase(source: &Source, layer: &str) -> Option<Self> {
        let definition = query(&source.dataset, &format!("GetLayerDefinition {layer}")).ok()?.pop()?;
        let root = xml::parse(&definition).ok()?;
        let reference = root.child("SpatialReference")?;
        let numbers = GEODATABASE_PARAMETERS.map(|name| reference.child(name)?.text().trim().parse().ok());
        Self::geodatabase(numbers)
    }

    fn mapinfo(origin: DVec2, step: DVec2) -> Self {
        let extent = Bounds { min: origin - step * MAPINFO_STEPS, max: origin + step * MAPINFO_STEPS };
        let Bounds { min, max } = extent;
        let layer_options = vec![format!("BOUNDS={},{},{},{}", min.x, min.y, max.x, max.y)];
        Self { format: "tab", origin, step, extent, zm_steps: [0.0; 2], layer_options }
    }

    /// `numbers` are in the order of [`GEODATABASE_PARAMETERS`].
    fn geodatabase(numbers: [Option<f64>; 10]) -> Option<Self> {
        let [x, y, scale, _, z_scale, _, m_scale, ..] = numbers;
        let origin = DVec2::new(x?, y?);
        let step = DVec2::splat(1.0 / scale?);
        let options = GEODATABASE_PARAMETERS.iter().zip(numbers);
        Some(Self {
            format: "gdb",
            origin,
            step,
            extent: Bounds { min: origin, max: origin + step * 2.0_f64.powi(GEODATABASE_BITS + 1) },
            zm_steps: [z_scale, m_scale].map(|scale| scale.map_or(0.0, f64::recip)),
            layer_options: options
                .filter_map(|(name, number)| Some(format!("{}={}", name.to_uppercase(), number?)))
                .collect(),
        })
    }

    /// Chooses the grid for `rows` in the file at `path`. Returns `None` if its format has no grid, or the rows no
    /// extent.
    pub fn choose(rows: &[Row], crs: Option<&Crs>, source_grid: Option<&Self>, path: &Path) -> Option<Self> {
        let format = extension(path);
        if !["tab", "gdb"].contains(&format.as_str()) {
            return None;
        }
        let bounds = bounds_of(rows);
        if bounds.is_empty() || !bounds.size().is_finite() {
            return None;
        }
        let fits = |grid: &&Self| {
            grid.format == format && grid.extent.contains(bounds.min) && grid.extent.contains(bounds.max)
        };
        if let Some(grid) = source_grid.filter(fits) {
            return Some(grid.clone());
        }
        // Even the smallest map gets a kilometre of room for later additions.
        let min_size = 1000.0 / crs.map_or(1.0, |crs| crs.metric.scale_at(0.0).y);
        let size = bounds.size().max_element().max(min_size);
        if format == "tab" {
            // With a power of ten as the step, coordinates that have few decimals stay as they are.
            let step = 10.0_f64.powf((0.6 * size / MAPINFO_STEPS).log10().ceil());
            let round_length = step * 1e6;
            return Some(Self::mapinfo((bounds.centre() / round_length).round() * round_length, DVec2::splat(step)));
        }
        let (x, scale) = power_of_two_axis(bounds.min.x, size);
        let (y, _) = power_of_two_axis(bounds.min.y, size);
        let [(z, z_scale), (m, m_scale)] =
            zm_ranges(rows).map(|[min, max]| power_of_two_axis(min, (max - min).max(1e4)));
        let mut numbers = [None; 10];
        for (number, value) in numbers.iter_mut().zip([x, y, scale, z, z_scale, m, m_scale]) {
            *number = Some(value);
        }
        Self::geodatabase(numbers)
    }

    /// The steps of X, Y, Z and M.
    pub fn steps(&self) -> [f64; 4] {
        [self.step.x, self.step.y, self.zm_steps[0], self.zm_steps[1]]
    }

    /// A copy of `map` with every vertex moved to the nearest point of the grid.
    pub fn snapped(&self, map: &Paths) -> Paths {
        let mut snapped = map.clone();
        for position in snapped.coords.iter_mut().chain(snapped.points.iter_mut().map(|(point, _)| point)) {
            *position = self.origin + ((*position - self.origin) / self.step).round() * self.step;
        }
        snapped
    }

    /// How far storing `map` on the grid moves a vertex. It is zero if the vertices are on the grid, apart from
    /// rounding errors.
    pub fn shift_m(&self, map: &Paths, crs: Option<&Crs>) -> f64 {
        let snapped = self.snapped(map);
        let positions =
            |map: &Paths| [map.coords.clone(), map.points.iter().map(|&(point, _)| point).collect()].concat();
        let offsets = positions(map).into_iter().zip(positions(&snapped)).map(|(before, after)| (before - after).abs());
        let largest = offsets.fold(DVec2::ZERO, DVec2::max);
        let bounds = map.bounds();
        let rounding = 1e-14 * (bounds.min.abs().max(bounds.max.abs()).max_element() + bounds.size().max_element());
        if largest.max_element() <= rounding {
            return 0.0;
        }
        (largest * crs.map_or(DVec2::ONE, |crs| crs.metric.scale_at(0.0))).length()
    }
}

/// How far the grid of the file at `path` can move the vertices of `layer`. It still holds after simplifying.
pub(crate) fn grid_shift_m(layer: &WorkingCopy, source: &Source, path: &Path) -> f64 {
    if !["tab", "gdb"].contains(&extension(path).as_str()) {
        return 0.0;
    }
    let source_grid = Grid::for_source(source, layer);
    let Some(grid) = Grid::choose(&layer.rows, layer.crs.as_ref(), source_grid.as_ref(), path) else { return 0.0 };
    if source_grid.is_some_and(|source_grid| source_grid.layer_options == grid.layer_options) {
        return 0.0;
    }
    grid.shift_m(&layer.paths(0), layer.crs.as_ref())
}

/// The origin and the scale of an axis that covers `size` from `min` on, with as much again on either side. The scale
/// is a power of two and the origin is a multiple of a power of two, so that most `f64` values are on the grid
/// exactly.
fn power_of_two_axis(min: f64, size: f64) -> (f64, f64) {
    let rounded_size = 2.0_f64.powf(size.log2().ceil());
    (((min / rounded_size).floor() - 1.0) * rounded_size, 2.0_f64.powi(GEODATABASE_BITS - 2) / rounded_size)
}

/// The lowest and the highest Z of `rows`, and the same for M. Both ranges include zero.
fn zm_ranges(rows: &[Row]) -> [[f64; 2]; 2] {
    let mut ranges = [[0.0_f64; 2]; 2];
    let shapes = rows.iter().flat_map(Row::shapes).filter(|shape| shape.has_z() || shape.has_m());
    for vertex in shapes.flat_map(|shape| shape.vertex_lists()).flatten() {
        for (range, value) in ranges.iter_mut().zip(&vertex[2..]).filter(|(_, value)| value.abs() < -MIN_MEASURE) {
            *range = [range[0].min(*value), range[1].max(*value)];
        }
    }
    ranges
}
