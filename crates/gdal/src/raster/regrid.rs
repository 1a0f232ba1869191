//! Presents a grid whose cells are unevenly spaced, or bent, as an even one.
//!
//! The even grid is about twice as fine as the file's finer cells. Each of its cells is looked up in the file when it
//! is read, so a large file is still streamed.

use std::cell::OnceCell;

use drape_data::{Crs, Grid, turn};
use drape_geometry::plane::Bounds;
use glam::{DMat2, DVec2, UVec2, Vec2};

use super::coordinates::Axis;
use super::placement::{Placement, Window};
use crate::crs::Proj;
use crate::error::Cause;

/// The even grid has no more than so many cells for each of the file's along a side, unless it is small anyway.
const MAX_REFINEMENT: f64 = 4.0;
const SMALL_SIDE: f64 = 2000.0;

/// The way from the cells of an even grid to those of a file.
pub(super) enum Regrid {
    /// Columns and rows are straight.
    Axes {
        /// For each even column, and each even row, its place among the file's.
        indices: [Vec<f64>; 2],
        /// Whether the file's rows run from south to north, and its columns from west to east.
        is_transposed: bool,
    },
    /// Each cell has coordinates of its own.
    Mesh {
        /// The centres of the file's cells and a rim round them, among the even cells.
        nodes: Grid<DVec2>,
        /// For each even cell, its place among the file's. It is made for the first read.
        indices: OnceCell<Grid<Vec2>>,
        size: UVec2,
    },
}

impl Axis {
    /// Whether a linear transform puts every cell in its place.
    pub fn is_even(&self) -> bool {
        let first = self.values[0];
        let step = (self.values[self.values.len() - 1] - first) / (self.values.len() - 1) as f64;
        let tolerance = 0.05 * step.abs() + self.rounding;
        self.values.iter().zip(0..).all(|(value, index)| (value - first - step * f64::from(index)).abs() <= tolerance)
    }

    /// The outer edges of its cells, and for each even cell between those, in ascending order, its place on this axis.
    fn evened(mut self) -> Result<([f64; 2], Vec<f64>), Cause> {
        if self.is_angular && self.is_eastward {
            for index in 1..self.values.len() {
                self.values[index] += turn(self.values[index], self.values[index - 1], 360.0);
            }
        }
        let last = self.values.len() - 1;
        let is_descending = self.values[last] < self.values[0];
        if is_descending {
            self.values.reverse();
        }
        let values = &self.values;
        if !values.is_sorted_by(|a, b| a < b) || !(values[last] - values[0]).is_finite() {
            return Err("the coordinates of its rows or columns are missing or out of order".into());
        }
        let is_even = self.is_even();
        let mut edges = [1.5 * values[0] - 0.5 * values[1], 1.5 * values[last] - 0.5 * values[last - 1]];
        if self.is_angular && !self.is_eastward && !is_even {
            edges = edges.map(|latitude| latitude.clamp(-90.0, 90.0));
        }
        let length = edges[1] - edges[0];
        let finest = values.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
        let max_count = (MAX_REFINEMENT * values.len() as f64).max(SMALL_SIDE);
        let count = if is_even { values.len() } else { (2.0 * length / finest).ceil().clamp(1.0, max_count) as usize };
        let index_of = |cell: usize| {
            let centre = edges[0] + length * (cell as f64 + 0.5) / count as f64;
            let next = values.partition_point(|&value| value < centre).clamp(1, last);
            let between = next as f64 - (values[next] - centre) / (values[next] - values[next - 1]);
            let index = if is_even { cell as f64 } else { between.clamp(0.0, last as f64) };
            if is_descending { last as f64 - index } else { index }
        };
        Ok((edges, (0..count).map(index_of).collect()))
    }
}

/// Moves longitudes and latitudes into a CRS in which the grid has no seam and no pole, and returns that.
fn flatten(places: &mut Grid<DVec2>, degrees: Crs) -> Result<Crs, Cause> {
    let known = || places.values.iter().copied().filter(|place| place.is_finite());
    let bounds = Bounds::from_points(known());
    let polar_code = match (bounds.min.y, bounds.max.y) {
        (30.0.., 85.0..) => Some("EPSG:3413"),
        (..-85.0, ..-30.0) => Some("EPSG:3031"),
        _ => None,
    };
    if let Some(code) = polar_code.filter(|_| degrees.is_on_earth()) {
        let polar = Crs::parse(code)?;
        degrees.transform(&polar, &mut places.values)?;
        return Ok(polar);
    }
    let middle = known().map(|place| DVec2::from_angle(place.x.to_radians())).sum::<DVec2>().to_angle().to_degrees();
    for place in &mut places.values {
        place.x += turn(place.x, middle, 360.0);
    }
    Ok(degrees)
}

impl Regrid {
    /// For the coordinates of a file's columns and rows, which are in `crs`.
    pub fn along_axes([columns, rows]: [Axis; 2], crs: Option<Crs>) -> Result<(Self, Placement), Cause> {
        let is_transposed = rows.is_eastward && !columns.is_eastward;
        let [x, y] = if is_transposed { [rows, columns] } else { [columns, rows] };
        let crs_unit_m = match &crs {
            Some(crs) if !crs.is_geographic() => crs.spatial_ref()?.linear_units(),
            _ => 1.0,
        };
        let scale = DVec2::from([&x, &y].map(|axis| axis.unit_m.map_or(1.0, |unit_m| unit_m / crs_unit_m)));
        let crs = match crs {
            None if x.is_angular && y.is_angular => Some(Crs::wgs84()?),
            declared => declared,
        };
        let ([west, east], across) = x.evened()?;
        let ([south, north], up) = y.evened()?;
        let bounds = Bounds { min: DVec2::new(west, south) * scale, max: DVec2::new(east, north) * scale };
        let placement = Placement::over(bounds, UVec2::new(across.len() as u32, up.len() as u32), crs);
        Ok((Self::Axes { indices: [across, up], is_transposed }, placement))
    }

    /// For the longitude and latitude of each of a file's cells, which are in `degrees`.
    pub fn over_mesh(mut centres: Grid<DVec2>, degrees: Crs) -> Result<(Self, Placement), Cause> {
        let crs = flatten(&mut centres, degrees)?;
        let mut nodes = with_rim(&centres);
        let bounds = Bounds::from_points(nodes.values.iter().copied().filter(|place| place.is_finite()));
        let latitude = if crs.is_geographic() { bounds.centre().y } else { 0.0 };
        let to_ground = DVec2::new(latitude.to_radians().cos().max(0.1), 1.0);
        let spacing = Grid::from_fn(centres.size, |x, y| {
            let to = |other: DVec2| ((other - centres.at(x, y)) * to_ground).length();
            to(centres.at(x + 1, y)).min(to(centres.at(x, y + 1)))
        });
        let mut spacings: Vec<f64> = spacing.values.into_iter().filter(|spacing| spacing.is_normal()).collect();
        if spacings.is_empty() || bounds.size().min_element() <= 0.0 {
            return Err("its arrays of longitudes and latitudes give it no place".into());
        }
        let rank = spacings.len() / 20;
        let fine = *spacings.select_nth_unstable_by(rank, f64::total_cmp).1;
        let wanted = 2.0 * bounds.size() * to_ground / fine;
        let max_cells = (2.0 * MAX_REFINEMENT * centres.values.len() as f64).max(SMALL_SIDE * SMALL_SIDE);
        let size = (wanted * (max_cells / wanted.element_product()).sqrt().min(1.0)).min(DVec2::splat(max_cells));
        let size = size.ceil().as_uvec2().max(UVec2::ONE);
        for node in &mut nodes.values {
            *node = (*node - bounds.min) / bounds.size() * size.as_dvec2() - 0.5;
        }
        Ok((Self::Mesh { nodes, indices: OnceCell::new(), size }, Placement::over(bounds, size, Some(crs))))
    }

    /// The values of a `window` of the even grid. `read` gives those of a window of the file's cells, which are
    /// `stored`, and `sample` picks or blends among them. `outside` is for where the file has no cells.
    pub fn read<T: Copy + Send + Sync>(
        &self,
        window: &Window,
        stored: &Placement,
        read: impl FnOnce(&Window) -> Result<Grid<T>, Cause>,
        sample: impl Fn(&Grid<T>, DVec2) -> T,
        outside: T,
    ) -> Result<Grid<T>, Cause> {
        let size = window.placement.size;
        // Not in parallel: the caller holds the file's lock, which other work on rayon's threads may be waiting for.
        let places = || {
            let cells = (0..size.y).flat_map(move |y| (0..size.x).map(move |x| UVec2::new(x, y)));
            let step = window.span.as_dvec2() / size.as_dvec2();
            cells.map(move |cell| self.stored_cell(window.corner + ((cell.as_dvec2() + 0.5) * step).as_uvec2()))
        };
        let area = Bounds::from_points(places().filter(|place| place.is_finite()));
        let Some((corner, span)) = stored.cells_around(area) else { return Ok(Grid::filled(size, outside)) };
        let read_size = if size == window.span { span } else { span.min(UVec2::splat(2 * size.max_element())) };
        let values = read(&stored.window(corner, span, read_size))?;
        let per_cell = read_size.as_dvec2() / span.as_dvec2();
        let value_at = |place: DVec2| {
            if place.is_finite() {
                sample(&values, (place - corner.as_dvec2() + 0.5) * per_cell - 0.5)
            } else {
                outside
            }
        };
        Ok(Grid { size, values: places().map(value_at).collect() })
    }

    /// Where an even cell lies among the file's cells, whose centres are at whole coordinates. NaN if it is outside.
    fn stored_cell(&self, cell: UVec2) -> DVec2 {
        match self {
            Self::Axes { indices: [across, up], is_transposed } => {
                let [x, y] = [across[cell.x as usize], up[cell.y as usize]];
                if *is_transposed { DVec2::new(y, x) } else { DVec2::new(x, y) }
            }
            Self::Mesh { nodes, indices, size } => {
                indices.get_or_init(|| invert(nodes, *size)).at(cell.x as i32, cell.y as i32).as_dvec2()
            }
        }
    }
}

/// Where a node of [`with_rim`] lies among the cells of a grid of `size`.
fn index_of_node(x: i32, y: i32, size: UVec2) -> DVec2 {
    (DVec2::new(x.into(), y.into()) - 1.0).clamp(DVec2::splat(-0.5), size.as_dvec2() - 0.5)
}

/// The centres of some cells, with a ring of nodes on their outer edges.
fn with_rim(centres: &Grid<DVec2>) -> Grid<DVec2> {
    Grid::from_fn(centres.size + 2, |x, y| {
        let index = index_of_node(x, y, centres.size);
        let nearest = index.clamp(DVec2::ZERO, (centres.size - 1).as_dvec2());
        let inner = (nearest + 2.0 * (nearest - index)).as_ivec2();
        let centre = centres.at(nearest.x as i32, nearest.y as i32);
        centre + 0.5 * (centre - centres.at(inner.x, inner.y))
    })
}

/// For each cell of an even grid of `size`, its place among the cells that `nodes` were made from. Each quad of nodes
/// is drawn as two triangles.
fn invert(nodes: &Grid<DVec2>, size: UVec2) -> Grid<Vec2> {
    // A longer triangle spans the seam of a map of the world, or leads to a placeholder for missing coordinates.
    const MAX_STRETCH: f64 = 50.0;
    let stored_size = nodes.size - 2;
    let usual_side = f64::from(size.max_element()) / f64::from(stored_size.min_element());
    let max_side = (MAX_STRETCH * usual_side).min(0.75 * f64::from(size.max_element()));
    let mut indices = Grid::filled(size, Vec2::NAN);
    for (x, y) in (0..=stored_size.y as i32).flat_map(|y| (0..=stored_size.x as i32).map(move |x| (x, y))) {
        for triangle in [[(x, y), (x + 1, y), (x + 1, y + 1)], [(x, y), (x + 1, y + 1), (x, y + 1)]] {
            let corners @ [a, b, c] = triangle.map(|(x, y)| nodes.at(x, y));
            let weights_from_offset = DMat2::from_cols(b - a, c - a).inverse();
            let area = Bounds::from_points(corners);
            if !weights_from_offset.is_finite() || area.size().max_element() > max_side {
                continue;
            }
            let [first_index, second, third] = triangle.map(|(x, y)| index_of_node(x, y, stored_size));
            let index_from_weights = DMat2::from_cols(second - first_index, third - first_index);
            let (first, last) = (area.min.ceil().as_uvec2(), area.max.as_uvec2().min(size - 1));
            for cell in (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| UVec2::new(x, y))) {
                let weights = weights_from_offset * (cell.as_dvec2() - a);
                if weights.min_element() >= -1e-9 && weights.element_sum() <= 1.0 + 1e-9 {
                    indices.values[cell.y as usize * size.x as usize + cell.x as usize] =
                        (first_index + index_from_weights * weights).as_vec2();
                }
            }
        }
    }
    indices
}
