//! The grids of whole numbers on which MapInfo and File Geodatabases store coordinates.
//!
//! By default a grid spans the world, and so moves vertices by up to centimetres. A map keeps the grid of its source, or
//! else gets the finest that leaves it room to grow.

use std::path::Path;

use drape_data::{Crs, format_length, xml};
use drape_geometry::check::find_changes;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;
use glam::DVec2;

use crate::address;
use crate::address::extension;
use crate::crs::Proj;
use crate::error::Cause;
use crate::library::quietly;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::convert::table::{Table, bounds_of};
use crate::vector::database::query;
use crate::vector::ogr::flatten::Leaves;
use crate::vector::ogr::row::Row;
use crate::vector::read::source::Source;

/// A MapInfo grid reaches this many steps to either side of its origin.
const MAPINFO_STEPS: f64 = 1e9;
/// Where the header of a `.map` file has its scales and displacements, for X and for Y.
const MAPINFO_GRID_OFFSET: usize = 0x170;
/// A geodatabase's grid reaches 2 to this power steps from its origin, which a 64-bit real counts exactly.
const GEODATABASE_BITS: i32 = 52;
/// Each of a geodatabase's numbers, as its XML and as GDAL's options call it.
const GEODATABASE_NUMBERS: [&str; 10] = [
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

#[derive(Clone)]
pub(crate) struct Grid {
    /// The extension of the format that it is for.
    format: &'static str,
    origin: DVec2,
    step: DVec2,
    /// What it can hold.
    extent: Bounds,
    /// The steps of Z and of M.
    further_steps: [f64; 2],
    /// Asks GDAL for it.
    pub layer_options: Vec<String>,
}

impl Grid {
    /// The grid that `layer` is stored on, if it is still in the CRS of its source.
    pub fn of_source(source: &Source, layer: &LoadedLayer) -> Option<Self> {
        let stored = source.dataset.layer(layer.index).ok()?;
        if stored.spatial_ref().as_ref().and_then(Crs::of).is_some_and(|crs| Some(crs) != layer.crs) {
            return None;
        }
        quietly(|| match source.dataset.driver().short_name().as_str() {
            "MapInfo File" if extension(&source.address) == "tab" => Self::of_mapinfo_source(&source.address),
            "OpenFileGDB" => Self::of_geodatabase_source(source, &stored.name()),
            _ => None,
        })
    }

    fn of_mapinfo_source(path: &Path) -> Option<Self> {
        let map = address::sidecar(path, "map")?;
        let pair = |index: usize| {
            let number = |at: usize| Some(f64::from_le_bytes(*map.get(MAPINFO_GRID_OFFSET + 8 * at..)?.first_chunk()?));
            Some(DVec2::new(number(2 * index)?, number(2 * index + 1)?))
        };
        let (scale, displacement) = (pair(0)?, pair(1)?);
        let is_sound = scale.is_finite() && displacement.is_finite() && scale.min_element() > 0.0;
        is_sound.then(|| Self::mapinfo(-displacement / scale, 1.0 / scale))
    }

    fn of_geodatabase_source(source: &Source, layer: &str) -> Option<Self> {
        let definition = query(&source.dataset, &format!("GetLayerDefinition {layer}")).ok()?.pop()?;
        let root = xml::parse(&definition).ok()?;
        let reference = root.child("SpatialReference")?;
        let numbers = GEODATABASE_NUMBERS.map(|name| reference.child(name)?.text().trim().parse().ok());
        Self::geodatabase(numbers)
    }

    fn mapinfo(origin: DVec2, step: DVec2) -> Self {
        let extent = Bounds { min: origin - step * MAPINFO_STEPS, max: origin + step * MAPINFO_STEPS };
        let Bounds { min, max } = extent;
        let layer_options = vec![format!("BOUNDS={},{},{},{}", min.x, min.y, max.x, max.y)];
        Self { format: "tab", origin, step, extent, further_steps: [0.0; 2], layer_options }
    }

    /// `numbers` are in the order of [`GEODATABASE_NUMBERS`].
    fn geodatabase(numbers: [Option<f64>; 10]) -> Option<Self> {
        let [x, y, scale, _, z_scale, _, m_scale, ..] = numbers;
        let (origin, step) = (DVec2::new(x?, y?), DVec2::splat(1.0 / scale?));
        let options = GEODATABASE_NUMBERS.iter().zip(numbers);
        Some(Self {
            format: "gdb",
            origin,
            step,
            extent: Bounds { min: origin, max: origin + step * 2.0_f64.powi(GEODATABASE_BITS + 1) },
            further_steps: [z_scale, m_scale].map(|scale| scale.map_or(0.0, f64::recip)),
            layer_options: options
                .filter_map(|(name, number)| Some(format!("{}={}", name.to_uppercase(), number?)))
                .collect(),
        })
    }

    /// The grid for `rows` in a file like `path`, if its format has one.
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
        // Even the smallest map can be added to for a kilometre around.
        let min_size = 1000.0 / crs.map_or(1.0, |crs| crs.metric.scale_at(0.0).y);
        let size = bounds.size().max_element().max(min_size);
        if format == "tab" {
            // With a power of ten as the step, coordinates that have few decimals stay as they are.
            let step = 10.0_f64.powf((0.6 * size / MAPINFO_STEPS).log10().ceil());
            let round_length = step * 1e6;
            return Some(Self::mapinfo((bounds.centre() / round_length).round() * round_length, DVec2::splat(step)));
        }
        let (x, scale) = binary_axis(bounds.min.x, size);
        let (y, _) = binary_axis(bounds.min.y, size);
        let [(z, z_scale), (m, m_scale)] =
            further_ranges(rows).map(|[min, max]| binary_axis(min, (max - min).max(1e4)));
        let mut numbers = [None; 10];
        for (number, value) in numbers.iter_mut().zip([x, y, scale, z, z_scale, m, m_scale]) {
            *number = Some(value);
        }
        Self::geodatabase(numbers)
    }

    /// The steps of X, Y, Z and M.
    pub fn steps(&self) -> [f64; 4] {
        [self.step.x, self.step.y, self.further_steps[0], self.further_steps[1]]
    }

    fn snapped(&self, map: &Paths) -> Paths {
        let mut snapped = map.clone();
        for place in snapped.coords.iter_mut().chain(snapped.points.iter_mut().map(|(point, _)| point)) {
            *place = self.origin + ((*place - self.origin) / self.step).round() * self.step;
        }
        snapped
    }

    /// How far storing `map` moves a vertex. It is zero if they are on the grid as nearly as GDAL reads them from it.
    fn shift_m(&self, map: &Paths, crs: Option<&Crs>) -> f64 {
        let snapped = self.snapped(map);
        let places = |map: &Paths| [map.coords.clone(), map.points.iter().map(|&(point, _)| point).collect()].concat();
        let offsets = places(map).into_iter().zip(places(&snapped)).map(|(before, after)| (before - after).abs());
        let largest = offsets.fold(DVec2::ZERO, DVec2::max);
        let bounds = map.bounds();
        let rounding = 1e-14 * (bounds.min.abs().max(bounds.max.abs()).max_element() + bounds.size().max_element());
        if largest.max_element() <= rounding {
            return 0.0;
        }
        (largest * crs.map_or(DVec2::ONE, |crs| crs.metric.scale_at(0.0))).length()
    }

    /// Fails if the grid would change the topology of `table`. Returns a note if it moves vertices.
    pub fn check(&self, table: &Table) -> Result<Option<String>, Cause> {
        let map = paths_of(&table.rows);
        let shift_m = self.shift_m(&map, table.crs.as_ref());
        let is_source_grid = table.source_grid.as_ref().is_some_and(|grid| grid.layer_options == self.layer_options);
        if shift_m == 0.0 || (is_source_grid && table.decimals.is_none()) {
            return Ok(None);
        }
        let shift = format_length(shift_m);
        let scale = table.crs.as_ref().map(|crs| crs.scale_of(&map)).unwrap_or_default();
        if let Some(fault) = find_changes(&map, &self.snapped(&map), &[], &scale, None).faults.first() {
            let (name, at) = (table.name, fault.at);
            return Err(format!(
                "would move the vertices of `{name}` by up to {shift} to store them on its grid, which changes what \
                 touches what at {}, {}; write a .gpkg",
                at.x, at.y
            )
            .into());
        }
        Ok(Some(format!("stores coordinates on a grid, which moves those of `{}` by up to {shift}", table.name)))
    }
}

/// How far writing `layer` to `path` can move its vertices, however many of them are removed first.
pub(crate) fn grid_shift_m(layer: &LoadedLayer, source: &Source, path: &Path) -> f64 {
    if !["tab", "gdb"].contains(&extension(path).as_str()) {
        return 0.0;
    }
    let source_grid = Grid::of_source(source, layer);
    match Grid::choose(&layer.rows, layer.crs.as_ref(), source_grid.as_ref(), path) {
        Some(grid) if source_grid.is_none_or(|kept| kept.layer_options != grid.layer_options) => {
            grid.shift_m(&paths_of(&layer.rows), layer.crs.as_ref())
        }
        _ => 0.0,
    }
}

fn paths_of(rows: &[Row]) -> Paths {
    let (mut map, mut leaves) = (Paths::default(), Leaves::default());
    for (row, feature) in rows.iter().zip(0..) {
        leaves.add(row, feature, &mut map);
    }
    map
}

/// The origin and the scale of an axis that holds `size` from `min` on, with as much again to either side. Both are
/// powers of two, or multiples of one, so most 64-bit reals are on it exactly.
fn binary_axis(min: f64, size: f64) -> (f64, f64) {
    let block = 2.0_f64.powf(size.log2().ceil());
    (((min / block).floor() - 1.0) * block, 2.0_f64.powi(GEODATABASE_BITS - 2) / block)
}

/// The lowest and the highest Z of `rows`, and the same for M. Both ranges include zero.
fn further_ranges(rows: &[Row]) -> [[f64; 2]; 2] {
    let mut ranges = [[0.0_f64; 2]; 2];
    let shapes = rows.iter().flat_map(Row::shapes).filter(|shape| shape.has_z() || shape.has_m());
    for vertex in shapes.flat_map(|shape| shape.lists()).flatten() {
        // A Shapefile marks a missing M by a number below −10³⁸.
        for (range, value) in ranges.iter_mut().zip(&vertex[2..]).filter(|(_, value)| value.abs() < 1e38) {
            *range = [range[0].min(*value), range[1].max(*value)];
        }
    }
    ranges
}
